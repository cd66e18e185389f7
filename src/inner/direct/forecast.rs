//! The cost of a factorization, guessed without ordering or counted with it.
//!
//! Nested dissection halves the graph again and again, and a piece with separator s costs about s²
//! entries and s³ operations. A breadth-first sweep from a corner shows the separator of a piece of
//! every size at once: it is the level at which the sweep has covered half of that many vertices.

use super::analysis::{self, Pattern, Pivots};
use super::dense_degree;
use crate::memory::Array;
use crate::sparse::prefetch_all;
use crate::{CsrView, Result, Scalar, Threads, memory};

/// Factor entries for each squared separator, fitted to 2D and 3D meshes.
const ENTRIES_PER_SQUARE: f64 = 1.7;
/// Operations for each cubed separator, fitted likewise.
const FLOPS_PER_CUBE: f64 = 3.0;

/// What a factorization would cost, by a guess. That is too high where the levels are much fatter than the separators,
/// as for discontinuous pressures or edge elements in 3D.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Forecast {
    /// The entries of L; an LU has twice as many.
    pub factor_entries: f64,
    /// The operations of a Cholesky factorization; an LU takes twice as many.
    pub flops: f64,
    /// The unknowns in the largest separator.
    pub separator: f64,
    /// The dimension that the graph appears to have.
    pub dimension: f64,
}

impl Forecast {
    /// The mean with a sweep from the other end, which counts for little if it is far worse.
    fn blend(self, other: Self) -> Self {
        let mean = |own: f64, other: f64, power: i32| (own * other.min(own * 1.5f64.powi(power))).sqrt();
        Self {
            factor_entries: mean(self.factor_entries, other.factor_entries, 2),
            flops: mean(self.flops, other.flops, 3),
            separator: mean(self.separator, other.separator, 1),
            dimension: mean(self.dimension, other.dimension, 1),
        }
    }

    /// No more than a dense factorization of this `size`.
    fn capped(self, size: usize) -> Self {
        let size = size as f64;
        Self {
            factor_entries: self.factor_entries.min(size.powi(2) / 2.0),
            flops: self.flops.min(size.powi(3) / 3.0),
            ..self
        }
    }
}

/// The entries of L and the operations of a Cholesky factorization, in the order that the solver would take. Rows may
/// have the `labels` of equally long components. This takes about ten times as long as a guess.
pub(crate) fn count(pattern: Pattern<'_>, labels: &[u8], threads: &Threads) -> Result<[f64; 2]> {
    analysis::count(pattern, Pivots::Diagonal { labels }, threads)
}

/// Guesses the cost of factorizing `matrix`, whose columns beyond its rows are ignored.
pub(crate) fn forecast<T: Scalar>(matrix: CsrView<'_, T>) -> Result<Forecast> {
    forecast_pattern(matrix.columns(), Pattern::of(matrix))
}

/// The same for the pattern of a matrix with this many `columns`.
pub(crate) fn forecast_pattern(columns: usize, Pattern { row_start, column }: Pattern<'_>) -> Result<Forecast> {
    let (n, length) = (row_start.len() - 1, |i: usize| (row_start[i + 1] - row_start[i]) as usize);
    let mut search = BreadthFirstSearch {
        row_start,
        column,
        open: memory::zeros(n.max(columns))?,
        queue: memory::zeros(n + 1)?,
        level_end: memory::with_capacity(n)?,
    };
    let dense = dense_degree(n);
    (0..n).for_each(|i| search.open[i] = u8::from(length(i) <= dense));

    let mut total = Forecast { dimension: 1.0, ..Forecast::default() };
    // The shortest rows tend to lie in corners.
    let corner = (0..n).filter(|&i| length(i) > 1).min_by_key(|&i| length(i));
    for seed in corner.into_iter().chain(0..n) {
        if search.open[seed] != 0 {
            let part = search.measure_component(seed as u32)?;
            total.factor_entries += part.factor_entries;
            total.flops += part.flops;
            if part.separator > total.separator {
                (total.separator, total.dimension) = (part.separator, part.dimension);
            }
        }
    }
    let triangle = (column.len() + n) as f64 / 2.0;
    total.factor_entries = total.factor_entries.max(triangle);
    total.flops = total.flops.max(total.factor_entries.powi(2) / n.max(1) as f64);
    Ok(total)
}

/// A breadth-first search along the rows.
struct BreadthFirstSearch<'a> {
    row_start: &'a [u32],
    column: &'a [u32],
    /// 1 for the vertices that may still be entered.
    open: Array<u8>,
    queue: Array<u32>,
    level_end: Array<u32>,
}

impl<'a> BreadthFirstSearch<'a> {
    fn row(&self, vertex: u32) -> &'a [u32] {
        &self.column[self.row_start[vertex as usize] as usize..self.row_start[vertex as usize + 1] as usize]
    }

    /// Closes what can be reached from `seed`, and returns how many vertices that is. It ends early, one level after that
    /// of the vertex at place `last`.
    fn run(&mut self, seed: u32, last: usize) -> usize {
        self.level_end.clear();
        (self.queue[0], self.open[seed as usize]) = (seed, 0);
        let (mut head, mut tail) = (0, 1);
        while head < tail {
            let end = tail;
            self.level_end.push(end as u32);
            if head > last {
                break;
            }
            for place in head..end {
                if place + 8 < tail {
                    prefetch_all(self.row(self.queue[place + 8]));
                }
                let (row, open, queue) = (self.row(self.queue[place]), &mut self.open[..], &mut self.queue[..]);
                for &next in row {
                    if open[next as usize] != 0 {
                        (open[next as usize], queue[tail]) = (0, next);
                        tail += 1;
                    }
                }
            }
            head = end;
        }
        tail
    }

    fn measure_component(&mut self, seed: u32) -> Result<Forecast> {
        let size = self.run(seed, usize::MAX);
        if size < 16 {
            return Ok(Forecast::default());
        }
        let from_seed = self.measure(size);
        let members = memory::copied(&self.queue[..size])?;
        // A boundary row leads nowhere, so the second sweep must not start at one.
        let corner = members.iter().rev().copied().find(|&vertex| self.row(vertex).len() > 1).unwrap_or(seed);
        members.iter().for_each(|&vertex| self.open[vertex as usize] = 1);
        // No separator lies beyond the middle.
        let reached = self.run(corner, size / 2);
        members.iter().for_each(|&vertex| self.open[vertex as usize] = 0);
        Ok(if 2 * reached > size { self.measure(size).blend(from_seed) } else { from_seed }.capped(size))
    }

    /// The level that holds the vertex at `place` of the queue.
    fn level_at(&self, place: usize) -> std::ops::Range<usize> {
        let level = self.level_end.partition_point(|&end| end as usize <= place);
        level.checked_sub(1).map_or(0, |before| self.level_end[before] as usize)..self.level_end[level] as usize
    }

    /// The share of the middle level that touches later ones. Only that share separates: the rest
    /// lies inside high-order elements.
    fn separating_share(&mut self, size: usize) -> f64 {
        let middle = self.level_at(size / 2);
        let has_later = self.level_end.last().is_some_and(|&end| middle.end < end as usize);
        let later = middle.end..if has_later { self.level_at(middle.end).end } else { middle.end };
        const LATER: u8 = 2;
        self.queue[later.clone()].iter().for_each(|&vertex| self.open[vertex as usize] = LATER);
        let touches = |&&vertex: &&u32| self.row(vertex).iter().any(|&next| self.open[next as usize] == LATER);
        let touching = self.queue[middle.clone()].iter().filter(touches).count();
        self.queue[later].iter().for_each(|&vertex| self.open[vertex as usize] = 0);
        (touching as f64 / middle.len() as f64).max(0.2)
    }

    /// Adds up the dissection of the `size` vertices of the last sweep.
    fn measure(&mut self, size: usize) -> Forecast {
        let share = self.separating_share(size);
        let separator_of = |piece: usize| share * self.level_at(piece / 2).len().min(piece) as f64;
        let (mut squares, mut cubes) = (0.0, 0.0);
        for halvings in 0..size.ilog2() {
            let (pieces, separator) = ((1usize << halvings) as f64, separator_of(size >> halvings));
            squares += pieces * separator.powi(2);
            cubes += pieces * separator.powi(3);
        }
        // In d dimensions a separator grows as the piece to the power 1 − 1/d.
        let growth = (separator_of(size / 2) / separator_of(size / 32)).log2() / 4.0;
        Forecast {
            factor_entries: ENTRIES_PER_SQUARE * squares,
            flops: FLOPS_PER_CUBE * cubes,
            separator: separator_of(size),
            dimension: 1.0 / (1.0 - if growth > 0.0 { growth.min(0.9) } else { 0.0 }),
        }
    }
}
