//! Reading a packed matrix back, step by step.

use std::ops::Range;

use super::kernel::{narrow_offsets, wide_offsets};
use super::{ColumnEncoding, SellMatrix, SellSlice, ThreadPart, WIDTH};
use crate::lanes::{self, from_fn};
use crate::{Scalar, Stored};

/// What has not been read of a part's arrays.
struct Unread<'a, T: Scalar> {
    part: &'a ThreadPart<T>,
    slices: std::slice::Iter<'a, SellSlice>,
    steps: Range<usize>,
    groups: Range<usize>,
    runs: Range<usize>,
}

impl<'a, T: Scalar> Unread<'a, T> {
    fn all_of(part: &'a ThreadPart<T>) -> Self {
        Self {
            part,
            slices: part.indices.slices.iter(),
            steps: 0..part.single.len() + part.double.len(),
            groups: 0..part.indices.offsets.len(),
            runs: 0..part.indices.firsts.len(),
        }
    }

    /// The row, column and value of the entries in the next step of `slice`. Padding has the value zero.
    #[inline(always)]
    fn step(&mut self, slice: &SellSlice) -> [(usize, usize, T); WIDTH] {
        let ThreadPart { indices, single, double, .. } = self.part;
        let offsets = match slice.columns {
            ColumnEncoding::Narrow => narrow_offsets(&indices.offsets[take(&mut self.groups, 1)]),
            ColumnEncoding::Wide => {
                let low = take(&mut self.groups, 2);
                wide_offsets(&indices.offsets[low], &indices.offsets[low + 1])
            }
            ColumnEncoding::Consecutive => {
                let first = indices.firsts[take(&mut self.runs, 1)] as usize;
                from_fn(|k| first + k)
            }
        };
        let (step, last) = (take(&mut self.steps, 1), usize::from(slice.height) - 1);
        let values = double.get(step).copied().unwrap_or_else(|| lanes::map(single[step], Stored::widen));
        from_fn(|k| (slice.first_row as usize + k.min(last), slice.base as usize + offsets[k], values[k]))
    }

    /// The next slice, if it starts before row `end`.
    #[inline(always)]
    fn slice_before(&mut self, end: usize) -> Option<&'a SellSlice> {
        self.slices.as_slice().first().filter(|slice| (slice.first_row as usize) < end)?;
        self.slices.next()
    }

    fn skip(&mut self, slice: &SellSlice) {
        let steps = slice.steps as usize;
        self.steps.start += steps;
        match slice.columns {
            ColumnEncoding::Narrow => self.groups.start += steps,
            ColumnEncoding::Wide => self.groups.start += 2 * steps,
            ColumnEncoding::Consecutive => self.runs.start += steps,
        }
    }
}

/// Reads the rows of a matrix in their order. It must have been packed on [`super::RowRanges::even`] ranges.
pub(crate) struct RowReader<'a, T: Scalar>(Vec<Unread<'a, T>>);

impl<T: Scalar> SellMatrix<T> {
    /// A reader at row `first`, a multiple of eight.
    pub(crate) fn rows_from(&self, first: usize) -> RowReader<'_, T> {
        let mut parts = Vec::from_iter(self.parts.iter().map(Unread::all_of));
        for part in &mut parts {
            while let Some(slice) = part.slice_before(first) {
                part.skip(slice);
            }
        }
        RowReader(parts)
    }
}

impl<T: Scalar> RowReader<'_, T> {
    /// Visits the entries and the padding of the rows before `end`, a multiple of eight.
    #[inline(always)]
    pub(crate) fn read_until(&mut self, end: usize, mut visit: impl FnMut(usize, usize, T)) {
        for part in &mut self.0 {
            while let Some(slice) = part.slice_before(end) {
                for _ in 0..slice.steps {
                    for (row, column, value) in part.step(slice) {
                        visit(row, column, value);
                    }
                }
            }
        }
    }
}

/// Cuts `count` places off the start of `range`, and returns the first of them.
#[inline(always)]
fn take(range: &mut Range<usize>, count: usize) -> usize {
    range.start += count;
    range.start - count
}
