//! A subdomain for each thread, and the separator between them.

use super::{UnsortedView, abs1};
use crate::memory::Array;
use crate::{Result, Scalar, Threads, memory};

/// Up to this share of the entries in the separator, balancing the interiors saves less than a second cut costs.
const THIN_SEPARATOR: f64 = 0.06;
const RUNS_PER_THREAD: usize = 128;

/// An order cut into interiors, which do not touch one another, and a separator after them.
#[derive(Clone, Debug, Default)]
pub(crate) struct DomainDecomposition {
    pub order: Array<u32>,
    /// Where each interior and the separator start, and the end.
    pub bounds: Vec<usize>,
}

impl DomainDecomposition {
    /// Cuts a banded order into [`Interiors`]. The unknowns from `first_constraint` on stay behind their earlier
    /// neighbours.
    pub(crate) fn new<T: Scalar>(
        matrix: UnsortedView<'_, T>,
        order: Array<u32>,
        first_constraint: usize,
        threads: &Threads,
    ) -> Result<Self> {
        let n = order.len();
        let waits = |i: usize, is_separated: &[bool]| {
            i >= first_constraint && matrix.row_entries(i).any(|(j, _)| j < first_constraint && is_separated[j])
        };
        let Some(Interiors { of, count }) = Interiors::new(matrix, || order.iter().copied(), &waits, threads)? else {
            return Ok(Self { order, bounds: vec![0, n, n] });
        };
        let mut bounds = vec![0; count + 2];
        of.iter().for_each(|&p| bounds[usize::from(p) + 1] += 1);
        (1..bounds.len()).for_each(|p| bounds[p] += bounds[p - 1]);
        let (mut next, mut sorted) = (bounds.clone(), memory::zeros(n)?);
        for &i in &order {
            let place = &mut next[usize::from(of[i as usize])];
            sorted[*place] = i;
            *place += 1;
        }
        Ok(Self { order: sorted, bounds })
    }
}

/// One part of the unknowns for each thread, or fewer if the separator between them would outweigh one.
pub(crate) struct Interiors {
    /// The interior of each unknown, or `count` for the separator.
    pub of: Array<u8>,
    pub count: usize,
}

/// Whether an unknown must join the separator, given which ones are in it.
pub(crate) type Waits<'a> = &'a (dyn Fn(usize, &[bool]) -> bool + Sync);

impl Interiors {
    /// Cuts across a `sweep` through the unknowns. Those that it leaves out go with their strongest neighbour.
    pub(crate) fn new<T: Scalar, I: Iterator<Item = u32>>(
        matrix: UnsortedView<'_, T>,
        sweep: impl Fn() -> I,
        waits: Waits<'_>,
        threads: &Threads,
    ) -> Result<Option<Self>> {
        let mut count = threads.parts_for(matrix.entries() / 2).min(u8::MAX.into());
        while count > 1 {
            let cut = |allowance: f64| {
                let mut of = even_parts(matrix, &sweep, count, allowance, threads)?;
                separate(matrix, &mut of, count as u8, threads)?;
                let is_separated = memory::collect(of.iter().map(|&part| usize::from(part) == count))?;
                // Those that may wait come last, so the threads take runs in turn.
                let parts = threads.parts_for(matrix.entries());
                let mut shares = Vec::from_iter((0..parts).map(|_| Vec::new()));
                let run = of.len().div_ceil(RUNS_PER_THREAD * parts);
                of.chunks_mut(run).enumerate().for_each(|(k, piece)| shares[k % parts].push((k * run, piece)));
                threads.each(shares, |runs| {
                    for (i, part) in runs.into_iter().flat_map(|(first, piece)| (first..).zip(piece)) {
                        *part = if waits(i, &is_separated) { count as u8 } else { *part };
                    }
                });
                Ok(Self { of, count })
            };
            let is_worthwhile = |cut: &Self| cut.separator().count() * (count + 1) <= matrix.rows();
            let first: Self = cut(0.0)?;
            if is_worthwhile(&first) {
                let separated = first.separator().map(|i| matrix.span(i).len()).sum::<usize>();
                let share = separated as f64 / matrix.entries() as f64;
                let balanced = (share > THIN_SEPARATOR).then(|| cut(share)).transpose()?;
                return Ok(balanced.filter(is_worthwhile).or(Some(first)));
            }
            count /= 2;
        }
        Ok(None)
    }

    fn separator(&self) -> impl Iterator<Item = usize> {
        (0..self.of.len()).filter(|&i| usize::from(self.of[i]) == self.count)
    }
}

/// The part of each unknown, so that all have as many entries once the separator has taken its share, the `allowance`,
/// from all but the first.
fn even_parts<T: Scalar, I: Iterator<Item = u32>>(
    matrix: UnsortedView<'_, T>,
    sweep: &impl Fn() -> I,
    parts: usize,
    allowance: f64,
    threads: &Threads,
) -> Result<Array<u8>> {
    const LEFT_OUT: u8 = u8::MAX;
    let (mut swept, length) = (memory::filled(matrix.rows(), LEFT_OUT)?, |i: u32| matrix.span(i as usize).len());
    let total = sweep().map(length).sum::<usize>();
    let first = (total as f64 * (1.0 - allowance)) as usize / parts;
    let (mut current, mut entries, mut limit) = (0, 0, first + 1);
    for i in sweep() {
        if entries >= limit {
            (current, limit) = (current + 1, limit + (total - first) / (parts - 1) + 1);
        }
        swept[i as usize] = current;
        entries += length(i);
    }
    // Any other neighbour may lie several cells away on a coarse level, which would double the separator.
    let of_strongest = |i: usize| {
        let placed = matrix.row_entries(i).map(|(j, v)| (swept[j], abs1(v))).filter(|entry| entry.0 != LEFT_OUT);
        placed.fold((0, -1.0), |best, other| if other.1 > best.1 { other } else { best }).0
    };
    let mut part = memory::copied(&swept)?;
    let trailing = swept.iter().position(|&own| own == LEFT_OUT).unwrap_or(part.len());
    threads.pieces(&mut part[trailing..], matrix.entries() - total, |rows, piece| {
        rows.zip(piece).filter(|row| *row.1 == LEFT_OUT).for_each(|(k, part)| *part = of_strongest(trailing + k));
    });
    Ok(part)
}

/// Moves unknowns from their `part` to the separator, whose number is `parts`, until no two others touch.
fn separate<T: Scalar>(matrix: UnsortedView<'_, T>, part: &mut [u8], parts: u8, threads: &Threads) -> Result<()> {
    let touches = |i: usize| matrix.row(i).0.iter().any(|&j| part[j as usize] != part[i]);
    let is_at_edge = memory::tabulate(part.len(), matrix.entries(), threads, touches)?;
    for i in (0..part.len()).filter(|&i| is_at_edge[i]) {
        let (own, neighbours) = (part[i], matrix.row(i).0);
        if own == parts {
            continue;
        }
        if neighbours.iter().any(|&j| part[j as usize] < own) {
            part[i] = parts;
        } else {
            neighbours.iter().for_each(|&j| part[j as usize] = if part[j as usize] == own { own } else { parts });
        }
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::sparse::testing::Grid;

    #[test]
    fn interiors_do_not_touch_and_stay_even_beside_a_thick_separator() {
        let (grid, threads) = (Grid::new([30, 30, 14]).matrix::<f64>(), Threads::new(2).unwrap());
        let wide = grid.view().product(grid.view(), &threads).unwrap();
        let (matrix, n) = (wide.view().unsorted(), wide.rows());
        // A fifth of the unknowns is left out, as the constraints are.
        let sweep = || (0..n as u32).filter(|i| i % 5 != 0);
        let cut = Interiors::new(matrix, sweep, &|_, _| false, &threads).unwrap().unwrap();
        let touches = |i: usize| matrix.row(i).0.iter().any(|&j| cut.of[i] + cut.of[j as usize] == 1);
        assert!(!(0..n).any(touches));
        let sizes = [0, 1, 2].map(|part| cut.of.iter().filter(|&&own| own == part).count());
        assert!(10 * sizes[0].abs_diff(sizes[1]) < sizes[0] && 5 * sizes[2] < n, "{sizes:?}");
    }
}
