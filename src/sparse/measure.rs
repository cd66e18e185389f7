//! Cheap measures of entries, for the inner loops of a set-up.

use std::ops::Range;

use super::{CsrView, UnsortedView};
use crate::memory::Array;
use crate::{Result, Scalar, Threads, memory};

/// Entries below this share of the diagonal are the round-off of an assembly.
pub(crate) const ROUND_OFF: f64 = 1e-12;

/// This many entries and a copy of them fit into any second-level cache.
pub(crate) const CACHED_ENTRIES: usize = 4096;

/// Like [`f64::max`] in one instruction, since it need not look for NaN.
#[inline(always)]
pub(crate) fn larger(a: f64, b: f64) -> f64 {
    if b > a { b } else { a }
}

/// |re| + |im|, as LAPACK's CABS1. It measures an entry well enough and needs no square root.
#[inline(always)]
pub(crate) fn abs1<T: Scalar>(value: T) -> f64 {
    if T::IS_COMPLEX { value.re().abs() + value.im().abs() } else { value.re().abs() }
}

/// A number that is not zero over its modulus: exactly ±1 for a real one.
#[inline(always)]
pub(crate) fn phase<T: Scalar>(value: T) -> T {
    if T::IS_COMPLEX {
        T::from_parts(value.re() / value.modulus(), value.im() / value.modulus())
    } else {
        T::real(value.re().signum())
    }
}

/// The diagonal of a matrix whose rows need not be sorted.
pub(crate) fn diagonal<T: Scalar>(matrix: UnsortedView<'_, T>, threads: &Threads) -> Result<Array<T>> {
    memory::tabulate(matrix.rows(), matrix.entries(), threads, |i| matrix.search(i, i))
}

impl<T: Scalar, const SORTED: bool> CsrView<'_, T, SORTED> {
    /// Cuts `rows` into runs that stay in the cache, so that several loops over each are one pass over the matrix.
    pub(crate) fn cached_runs(self, rows: Range<usize>) -> impl Iterator<Item = Range<usize>> {
        let length = (CACHED_ENTRIES * self.rows() / self.entries().max(1)).max(1);
        rows.clone().step_by(length).map(move |first| first..rows.end.min(first + length))
    }

    /// Where the entries of some `rows` lie.
    pub(crate) fn span_of(self, rows: Range<usize>) -> Range<usize> {
        self.parts().0[rows.start] as usize..self.parts().0[rows.end] as usize
    }
}

impl<T: Scalar> UnsortedView<'_, T> {
    /// The entry at (`i`, `j`) in a row that need not be sorted, or zero.
    #[inline(always)]
    pub(crate) fn search(self, i: usize, j: usize) -> T {
        let (column, value) = self.row(i);
        column.iter().position(|&k| k == j as u32).map_or(T::ZERO, |place| value[place])
    }
}
