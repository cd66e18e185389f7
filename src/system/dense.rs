//! The search for dense rows and columns.

use crate::backend::{Backend, MatrixView};
use crate::memory::Array;
use crate::{Result, Scalar, memory, random};

/// A row or a column is long with more non-zeros than this many times √n. Its product with itself then costs as much as
/// some applications of a preconditioner.
const TIMES_ROOT: f64 = 2.0;
/// A dense one also has this many times the entries of an ordinary row. If there are more than a few such, they may be
/// the vertices of a high-order mesh, without which the rest is singular, and so they need the larger factor.
const TIMES_ORDINARY: [f64; 2] = [20.0, 60.0];
const FEW: usize = 16;
/// The columns are counted in a sample of the rows, in which the shortest long one has about this many entries.
const SAMPLED: f64 = 40.0;

/// Which of the owned unknowns have a dense row or a dense column. Only couplings to unknowns with under half as many
/// count. So a dense block, as of boundary elements, has none, and neither do ordinary rows that many dense columns cross.
pub(super) fn find<T: Scalar>(backend: &dyn Backend<T>, matrix: MatrixView<'_, T>) -> Result<Array<bool>> {
    let (local, n, long) = (matrix.local, matrix.rows.owned, TIMES_ROOT * (matrix.rows.total as f64).sqrt());
    let one_in = (long / SAMPLED).ceil().max(1.0);
    let last_drawn = u64::MAX / one_in as u64;
    let sample = || (0..n).filter(|&i| random::mix(matrix.rows.first + i as u64) <= last_drawn);
    let mut degree = column_counts(matrix, sample(), |_, _| one_in)?;
    degree.iter_mut().enumerate().for_each(|(i, degree)| *degree = degree.max(local.span(i).len() as f64));
    let largest = backend.largest(degree.iter().copied().fold(0.0, f64::max))?;
    if largest <= long {
        return memory::filled(n, false);
    }

    let degree = matrix.extend(&degree)?;
    let outweighs = |i: usize, j: usize| degree[i] > long.max(2.0 * degree[j]);
    let own_entries = |i: usize| local.row_entries(i).filter(|&(j, _)| !outweighs(j, i)).count() as f64;
    let lengths = sample().filter(|&i| local.span(i).len() > 1).map(|i| own_entries(i).min(long));
    let [entries, rows] = backend.totals(lengths.fold([0.0; 2], |[sum, count], length| [sum + length, count + 1.0]))?;
    let [for_few, for_many] = TIMES_ORDINARY.map(|factor| long.max(factor * entries / rows.max(1.0)));
    if largest <= for_few {
        return memory::filled(n, false);
    }

    let mut counts = column_counts(matrix, 0..n, |i, j| f64::from(outweighs(j, i)))?;
    for (i, count) in counts.iter_mut().enumerate().filter(|&(i, _)| degree[i] > for_few) {
        *count =
            count.max(local.row_entries(i).filter(|&(j, value)| value != T::ZERO && outweighs(i, j)).count() as f64);
    }
    let is_few = backend.count(counts.iter().filter(|&&count| count > for_few).count())? <= FEW;
    memory::collect(counts.iter().map(|&count| count > if is_few { for_few } else { for_many }))
}

/// For each owned column, the sum of the `weight` of its non-zeros in these `rows` of every process.
fn column_counts<T: Scalar>(
    matrix: MatrixView<'_, T>,
    rows: impl Iterator<Item = usize>,
    weight: impl Fn(usize, usize) -> f64,
) -> Result<Array<f64>> {
    let mut counts = memory::zeros::<f64>(matrix.local.columns())?;
    for i in rows {
        matrix.local.row_entries(i).filter(|entry| entry.1 != T::ZERO).for_each(|(j, _)| counts[j] += weight(i, j));
    }
    let (owned, ghosts) = counts.split_at_mut(matrix.columns.owned);
    matrix.ghosts.halo.iter().try_for_each(|halo| halo.add_to_roots(1, ghosts, owned))?;
    counts.truncate(matrix.columns.owned);
    Ok(counts)
}
