//! The first pass over the caller's rows.

use crate::backend::{Backend, MatrixView};
use crate::memory::Array;
use crate::sparse::abs1;
use crate::threads::share;
use crate::{Error, Result, Scalar, memory, network};

/// The stored entries that have held a non-zero since the pattern was first seen, and the diagonal.
///
/// Stored zeros cost work and hide structure. But dropping just the zeros of the moment would
/// change the pattern whenever a sum happens to cancel, and with it every analysis.
#[derive(Default)]
pub(crate) struct LiveEntries {
    fingerprint: u64,
    pub flags: Array<bool>,
}

pub(super) struct Scan<T> {
    pub diagonal: Array<T>,
    /// The sum of |re| + |im| over the rest of each row.
    pub off_diagonal: Array<f64>,
    /// Whether the live entries of this process are those of the previous set-up.
    pub same_pattern: bool,
}

impl<T: Scalar> Scan<T> {
    /// It is not collective.
    pub(super) fn new(backend: &dyn Backend<T>, matrix: MatrixView<'_, T>, live: &mut LiveEntries) -> Result<Self> {
        let (local, n) = (matrix.local, matrix.rows.owned);
        let fingerprint = matrix.fingerprint();
        let known = live.fingerprint == fingerprint && live.flags.len() == local.entries();
        if !known {
            *live = LiveEntries {
                fingerprint,
                flags: memory::tabulate(local.entries(), local.entries() / 8, backend.threads(), |_| false)?,
            };
        }
        let (mut diagonal, mut off_diagonal) = (memory::zeros::<T>(n)?, memory::zeros::<f64>(n)?);

        let parts = backend.threads().parts_for(local.entries());
        let mut grew = vec![false; parts];
        let mut rest = (&mut live.flags[..], &mut diagonal[..], &mut off_diagonal[..]);
        let jobs = grew.iter_mut().enumerate().map(|(part, grew)| {
            let rows = share(n, parts, part);
            let entries = local.span_of(rows.clone()).len();
            let flags = rest.0.split_off_mut(..entries).unwrap_or_default();
            let diagonal = rest.1.split_off_mut(..rows.len()).unwrap_or_default();
            (rest.2.split_off_mut(..rows.len()).unwrap_or_default(), diagonal, flags, rows, grew)
        });
        backend.threads().each(jobs, |(off_diagonal, diagonal, flags, rows, grew)| {
            let (first, mut any_new) = (local.span_of(rows.clone()).start, false);
            for run in local.cached_runs(rows.clone()) {
                let span = local.span_of(run.clone());
                for (flag, &v) in flags[span.start - first..].iter_mut().zip(&local.parts().2[span]) {
                    any_new |= !*flag & (v != T::ZERO);
                    *flag |= v != T::ZERO;
                }
                for i in run {
                    let (column, value) = local.row(i);
                    let left = column.iter().map(|&j| u32::from(j < i as u32)).sum::<u32>() as usize;
                    let stored = column.get(left) == Some(&(i as u32));
                    if stored {
                        diagonal[i - rows.start] = value[left];
                        flags[local.span(i).start - first + left] = true;
                    }
                    off_diagonal[i - rows.start] =
                        total_size(&value[..left]) + total_size(&value[left + usize::from(stored)..]);
                }
            }
            *grew = any_new;
        });
        if !diagonal.iter().zip(&off_diagonal).all(|(diagonal, rest)| diagonal.finite() && rest.is_finite()) {
            return Err(not_finite(matrix));
        }
        Ok(Self { diagonal, off_diagonal, same_pattern: known && !grew.contains(&true) })
    }

    /// Whether the diagonal entry so outweighs its row that it must be a penalty or a boundary row.
    pub(super) fn is_dominant(&self, i: usize) -> bool {
        self.diagonal[i].re().abs() > 1e3 * self.off_diagonal[i]
    }
}

fn not_finite<T: Scalar>(matrix: MatrixView<'_, T>) -> Error {
    Error::input(match matrix.local.triplets().find(|entry| !entry.2.finite()) {
        Some((i, j, value)) => format!(
            "the matrix holds {value} in row {}, {}; every value must be finite, so check its assembly",
            matrix.rows.first + i as u64,
            match j < matrix.columns.owned {
                true => format!("column {}", matrix.columns.first + j as u64),
                false => format!("in a column of rank {}", network::owner(matrix.address(j))),
            }
        ),
        None => "the entries of the matrix are so large that their sums overflow; scale it down".into(),
    })
}

#[inline(always)]
pub(super) fn total_size<T: Scalar>(values: &[T]) -> f64 {
    values.iter().map(|&v| abs1(v)).sum()
}

/// The size of the sum of `values`, as a share of the sum of their sizes.
#[inline]
pub(super) fn net_share<T: Scalar>(values: &[T]) -> f64 {
    values.iter().copied().sum::<T>().modulus() / total_size(values).max(f64::MIN_POSITIVE)
}
