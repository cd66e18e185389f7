//! The sparse accumulator, which sums scaled sparse rows.

use crate::memory::Array;
use crate::{Result, Scalar, memory};

/// The work arrays for one sum at a time.
pub(crate) struct SparseAccumulator<T> {
    /// These have room for every column, of which only the start is ever touched.
    column: Array<u32>,
    value: Array<T>,
    /// For each column, `base` plus its place in the sum. Raising `base` voids them all at once.
    marker: Array<u32>,
    base: u32,
}

impl<T: Scalar> SparseAccumulator<T> {
    pub(crate) fn new(columns: usize) -> Result<Self> {
        assert!(columns <= i32::MAX as usize);
        let (column, value) = (memory::with_capacity(columns)?, memory::with_capacity(columns)?);
        Ok(Self { column, value, marker: memory::zeros(columns)?, base: 1 })
    }

    /// The columns and values of the sum of factor·row over `terms`, in the order that they came.
    #[inline(always)]
    #[allow(unsafe_code)]
    pub(crate) fn sum<'a>(&mut self, terms: impl Iterator<Item = (T, (&'a [u32], &'a [T]))>) -> (&[u32], &[T]) {
        self.base += self.column.len() as u32;
        if self.base > i32::MAX as u32 {
            self.marker.fill(0);
            self.base = 1;
        }
        let (markers, base, mut len) = (&mut self.marker[..], self.base, 0);
        let (columns, sums) = (self.column.as_mut_ptr(), self.value.as_mut_ptr());
        // SAFETY: a column takes a new place only once, so `len` stays within the room. Earlier
        // sums left their markers below `base`, so any other names a place that was written.
        unsafe {
            for (factor, (column, value)) in terms {
                for (&j, &v) in column.iter().zip(value) {
                    let marker = &mut markers[j as usize];
                    if *marker >= base {
                        *sums.add((*marker - base) as usize) += factor * v;
                    } else {
                        (*columns.add(len), *sums.add(len), *marker) = (j, factor * v, base + len as u32);
                        len += 1;
                    }
                }
            }
            self.column.set_len(len);
            self.value.set_len(len);
        }
        (&self.column, &self.value)
    }

    /// The entries of the latest sum by ascending column.
    #[inline(always)]
    pub(crate) fn sorted(&mut self) -> impl ExactSizeIterator<Item = (u32, T)> {
        self.column.sort_unstable();
        self.column.iter().map(|&j| (j, self.value[(self.marker[j as usize] - self.base) as usize]))
    }
}
