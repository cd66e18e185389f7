//! The sparse accumulator, which sums scaled sparse rows.

use crate::memory::Array;
use crate::{Result, Scalar, memory};

/// The work arrays for one sum at a time.
pub(crate) struct SparseAccumulator<T> {
    /// These have room for every column, of which only the start is ever touched.
    column: Array<u32>,
    value: Array<T>,
    /// For each column its value so far, which is zero between sums, and the latest sum that had it.
    dense: Array<T>,
    marker: Array<u32>,
    stamp: u32,
}

impl<T: Scalar> SparseAccumulator<T> {
    pub(crate) fn new(columns: usize) -> Result<Self> {
        let (column, value) = (memory::with_capacity(columns + 1)?, memory::with_capacity(columns)?);
        Ok(Self { column, value, dense: memory::zeros(columns)?, marker: memory::zeros(columns)?, stamp: 0 })
    }

    /// The columns and values of the sum of factor·row over `terms`, in the order that they came.
    #[inline(always)]
    pub(crate) fn sum<'a>(&mut self, terms: impl Iterator<Item = (T, (&'a [u32], &'a [T]))>) -> (&[u32], &[T]) {
        self.add(terms);
        self.collect()
    }

    /// The same by ascending column.
    #[inline(always)]
    pub(crate) fn sorted_sum<'a>(&mut self, terms: impl Iterator<Item = (T, (&'a [u32], &'a [T]))>) -> (&[u32], &[T]) {
        self.add(terms);
        self.column.sort_unstable();
        self.collect()
    }

    /// No branch asks whether a column is new, since the processor cannot foresee that.
    #[inline(always)]
    #[allow(unsafe_code)]
    fn add<'a>(&mut self, terms: impl Iterator<Item = (T, (&'a [u32], &'a [T]))>) {
        if self.stamp == u32::MAX {
            self.marker.fill(0);
            self.stamp = 0;
        }
        self.stamp += 1;
        let (markers, stamp, columns, mut len) = (&mut self.marker[..], self.stamp, self.column.as_mut_ptr(), 0);
        let dense = &mut self.dense[..markers.len()];
        for (factor, (column, value)) in terms {
            for (&j, &v) in column.iter().zip(value) {
                let is_new = std::mem::replace(&mut markers[j as usize], stamp) != stamp;
                dense[j as usize] += factor * v;
                // SAFETY: `len` counts distinct columns, and there is room for one more than all.
                unsafe { columns.add(len).write(j) };
                len += usize::from(is_new);
            }
        }
        // SAFETY: each place was written before `len` passed it.
        unsafe { self.column.set_len(len) };
    }

    #[inline(always)]
    fn collect(&mut self) -> (&[u32], &[T]) {
        let dense = &mut self.dense[..];
        self.value.clear();
        self.value.extend(self.column.iter().map(|&j| std::mem::take(&mut dense[j as usize])));
        (&self.column, &self.value)
    }
}
