//! The matching of rows to columns whose entries have the largest product, and the scaling that goes with it.
//!
//! With −log|aᵢⱼ| as the cost of an entry, this is an assignment problem, solved by shortest augmenting paths. Its dual
//! variables scale the matched entries to one and no other above one (Duff and Koster 2001).
//! Costs are rounded to whole steps. A mesh has many matchings that are equally good, and the search must not try them all.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::scaling::PivotScaling;
use crate::memory::Array;
use crate::{CsrView, Result, Scalar, memory};

const NONE: u32 = u32::MAX;
/// The cost of a stored zero, and the distance of a column that is not reached.
const INFINITE: i64 = i64::MAX / 2;
/// The distance of a column from which no free one can ever be reached.
const DEAD_END: i64 = -1;
/// The steps of the cost in a factor of two. A matched entry is scaled to within one step of one.
const STEPS: f64 = 4.0;
/// The binary exponent of the largest scale, so that the product of two is still a number.
const LARGEST_EXPONENT: f64 = 510.0;
/// A scaled diagonal entry above this needs no partner.
const STRONG: f64 = 0.5;

pub(super) struct Matching {
    /// The row of each column. If the pattern is singular, those that are left over are paired in order.
    pub row_of: Array<u32>,
    /// The logarithms of the scales, in steps.
    row_dual: Array<i64>,
    column_dual: Array<i64>,
}

impl Matching {
    pub fn new<T: Scalar>(matrix: CsrView<'_, T>) -> Result<Self> {
        let n = matrix.rows();
        let (row_start, column, values) = matrix.parts();
        let mut search = Search {
            row_start,
            column,
            cost: memory::collect(values.iter().map(|value| cost(value.modulus())))?,
            matching: Self {
                row_of: memory::filled(n, NONE)?,
                row_dual: memory::zeros(n)?,
                column_dual: memory::zeros(n)?,
            },
            column_of: memory::filled(n, NONE)?,
            distance: memory::filled(n, INFINITE)?,
            reached_from: memory::zeros(n)?,
            reached: memory::with_capacity(n)?,
            nearest: memory::with_capacity(n)?,
            farther: BinaryHeap::new(),
        };
        search.match_greedily();
        let mut left_over = memory::with_capacity(n)?;
        for row in 0..n as u32 {
            if search.column_of[row as usize] == NONE && !search.augment(row)? {
                left_over.push(row);
            }
        }
        if !left_over.is_empty() {
            search.tighten_columns();
        }
        let free = search.matching.row_of.iter_mut().filter(|row| **row == NONE);
        free.zip(left_over).for_each(|(slot, row)| *slot = row);
        Ok(search.matching)
    }

    /// About the peak memory of [`Self::new`].
    pub fn bytes_to_make<T: Scalar>(matrix: CsrView<'_, T>) -> usize {
        (matrix.entries() + 10 * matrix.rows()) * size_of::<f64>()
    }

    /// A `symmetric` scaling takes the geometric mean of the two, which also leaves no entry above one.
    pub fn scaling(&self, symmetric: bool) -> Result<PivotScaling> {
        let duals = || self.row_dual.iter().zip(&self.column_dual).map(|(&row, &column)| (row as f64, column as f64));
        let offset = duals().map(|(row, column)| row - column).sum::<f64>() / (2 * self.row_of.len()) as f64;
        let exponents = || {
            duals().map(
                |(row, column)| if symmetric { [(row + column) / 2.0; 2] } else { [row - offset, column + offset] },
            )
        };
        let scales = |side: usize| {
            memory::collect(
                exponents().map(|pair| (pair[side] / STEPS).clamp(-LARGEST_EXPONENT, LARGEST_EXPONENT).exp2()),
            )
        };
        Ok(PivotScaling { rows: scales(0)?, columns: scales(1)? })
    }

    /// For a Hermitian matrix: the partner of each unknown in a 2 by 2 pivot, or itself. The cycles of the matching
    /// are cut into pairs (Duff and Pralet 2005).
    pub fn partners<T: Scalar>(&self, matrix: CsrView<'_, T>) -> Result<Array<u32>> {
        let n = self.row_of.len();
        let weakness = |i: u32| {
            let i = i as usize;
            cost(matrix.get(i, i).modulus()) - self.row_dual[i] - self.column_dual[i]
        };
        let (mut partner, mut cycle) = (memory::filled(n, NONE)?, memory::with_capacity(n)?);
        for first in 0..n as u32 {
            let mut next = first;
            cycle.clear();
            while partner[next as usize] == NONE {
                partner[next as usize] = next;
                cycle.push(next);
                next = self.row_of[next as usize];
            }
            // An odd cycle leaves one unknown alone, which should be that with the best diagonal.
            let best = (0..cycle.len()).min_by_key(|&k| weakness(cycle[k]));
            cycle.rotate_left(best.map_or(0, |best| best + 1));
            for &[a, b] in cycle.as_chunks().0.iter().filter(|pair| pair.iter().any(|&i| weakness(i) > cost(STRONG))) {
                (partner[a as usize], partner[b as usize]) = (b, a);
            }
        }
        Ok(partner)
    }
}

fn cost(size: f64) -> i64 {
    ((-STEPS * size.min(f64::MAX).log2()).floor() as i64).min(INFINITE)
}

/// No entry costs less than the duals of its row and column, and a matched one costs just that.
struct Search<'a> {
    row_start: &'a [u32],
    column: &'a [u32],
    cost: Array<i64>,
    matching: Matching,
    column_of: Array<u32>,
    /// From the row where the search began to each column.
    distance: Array<i64>,
    reached_from: Array<u32>,
    reached: Array<u32>,
    /// The columns at the least distance, in the order that they were found, and the others with their distances.
    nearest: Array<u32>,
    farther: BinaryHeap<Reverse<(i64, u32)>>,
}

impl Search<'_> {
    /// The columns and the costs of the non-zeros in a row.
    #[inline]
    fn entries<'a>(
        row_start: &[u32],
        column: &'a [u32],
        cost: &'a [i64],
        row: usize,
    ) -> impl Iterator<Item = (usize, i64)> + Clone + use<'a> {
        let span = row_start[row] as usize..row_start[row + 1] as usize;
        column[span.clone()]
            .iter()
            .zip(&cost[span])
            .map(|(&j, &cost)| (j as usize, cost))
            .filter(|entry| entry.1 < INFINITE)
    }

    /// Gives each column the largest dual that its entries allow.
    fn tighten_columns(&mut self) {
        let Matching { row_dual, column_dual, .. } = &mut self.matching;
        column_dual.fill(INFINITE);
        for (row, &own) in row_dual.iter().enumerate() {
            Self::entries(self.row_start, self.column, &self.cost, row)
                .for_each(|(j, cost)| column_dual[j] = column_dual[j].min(cost - own));
        }
        column_dual.iter_mut().filter(|dual| **dual == INFINITE).for_each(|dual| *dual = 0);
    }

    /// Gives each row the column of a largest entry if that is free, and its diagonal if there is a choice.
    fn match_greedily(&mut self) {
        self.tighten_columns();
        let Matching { row_of, row_dual, column_dual } = &mut self.matching;
        for (row, dual) in row_dual.iter_mut().enumerate() {
            let entries =
                Self::entries(self.row_start, self.column, &self.cost, row).map(|(j, cost)| (j, cost - column_dual[j]));
            *dual = entries.clone().map(|entry| entry.1).min().unwrap_or(0);
            let free = entries.filter(|&(j, excess)| excess == *dual && row_of[j] == NONE);
            if let Some((j, _)) = free.min_by_key(|&(j, _)| j != row) {
                (self.column_of[row], row_of[j]) = (j as u32, row as u32);
            }
        }
    }

    /// Matches the row `first` along the cheapest alternating path to a free column, if there is one.
    fn augment(&mut self, first: u32) -> Result<bool> {
        let (end, length) = self.nearest_free_column(first)?;
        let Matching { row_of, row_dual, column_dual } = &mut self.matching;
        if end == NONE {
            self.reached.iter().for_each(|&column| self.distance[column as usize] = DEAD_END);
            return Ok(false);
        }
        row_dual[first as usize] += length;
        for &column in &self.reached {
            let gain = length - std::mem::replace(&mut self.distance[column as usize], INFINITE);
            if gain > 0 {
                column_dual[column as usize] -= gain;
                row_dual[row_of[column as usize] as usize] += gain;
            }
        }
        let mut column = end;
        while column != NONE {
            let row = self.reached_from[column as usize];
            row_of[column as usize] = row;
            column = std::mem::replace(&mut self.column_of[row as usize], column);
        }
        Ok(true)
    }

    /// Dijkstra's search, which goes breadth first among equals. Returns the column and its distance.
    fn nearest_free_column(&mut self, first: u32) -> Result<(u32, i64)> {
        let Matching { row_of, row_dual, column_dual } = &self.matching;
        self.reached.clear();
        self.nearest.clear();
        self.farther.clear();
        let (mut row, mut so_far, mut visited, mut best) = (first as usize, 0, 0, (NONE, INFINITE));
        loop {
            for (j, cost) in Self::entries(self.row_start, self.column, &self.cost, row) {
                let distance = so_far + cost - row_dual[row] - column_dual[j];
                if self.distance[j] == DEAD_END || distance >= self.distance[j].min(best.1) {
                    continue;
                }
                if std::mem::replace(&mut self.distance[j], distance) == INFINITE {
                    self.reached.push(j as u32);
                }
                self.reached_from[j] = row as u32;
                if row_of[j] == NONE {
                    best = (j as u32, distance);
                } else if distance == so_far {
                    self.nearest.push(j as u32);
                } else {
                    self.farther.try_reserve(1).map_err(|_| memory::exhausted(size_of_val(self.farther.as_slice())))?;
                    self.farther.push(Reverse((distance, j as u32)));
                }
            }
            while visited == self.nearest.len() {
                let Some(Reverse((distance, j))) = self.farther.pop() else { return Ok(best) };
                self.nearest.extend((distance == self.distance[j as usize]).then_some(j));
                so_far = distance;
            }
            if so_far >= best.1 {
                return Ok(best);
            }
            (row, visited) = (row_of[self.nearest[visited] as usize] as usize, visited + 1);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{Csr, random};

    /// Entries over twelve decades, in the first `columns` and on a cycle through them.
    fn scattered(n: usize, columns: usize) -> Csr<f64> {
        let entry = |k: usize| {
            let column = if k.is_multiple_of(4) { k / 4 + 1 } else { random::mix((n * 999 + k) as u64) as usize };
            (k / 4, column % columns, 1e6f64.powf(random::uniform(n as u64, k as u64)))
        };
        Csr::from_triplets(n, n, (0..4 * n).map(entry)).unwrap()
    }

    #[test]
    fn matched_entries_come_near_one_and_no_other_is_larger() {
        for (n, missing) in (1..60).map(|n| (n, 0)).chain([(500, 0), (40, 1), (500, 100)]) {
            let matrix = scattered(n, n - missing);
            let matching = Matching::new(matrix.view()).unwrap();
            let PivotScaling { rows, columns } = matching.scaling(false).unwrap();
            let scaled = |i: usize, j: usize| matrix.view().get(i, j) * rows[i] * columns[j];
            assert!(matrix.view().triplets().all(|(i, j, _)| scaled(i, j) < 1.0 + 1e-12));
            let ones =
                (0..n).filter(|&j| scaled(matching.row_of[j] as usize, j) > 0.99 * (-STEPS.recip()).exp2()).count();
            let mut matched = matching.row_of.to_vec();
            matched.sort_unstable();
            assert!(ones == n - missing && matched.into_iter().eq(0..n as u32), "{n}: {ones}");
        }
    }
}
