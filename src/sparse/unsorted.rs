//! The working matrices of a set-up: compressed rows whose columns may come in any order.

use std::ops::Range;

use super::csr::check_entry_count;
use super::{Csr, UnsortedView};
use crate::memory::Array;
use crate::threads::share;
use crate::{Result, Scalar, Threads, memory};

/// Appends a range of rows to a matrix, and sets one item for each of them.
type AppendRows<'a, V, T> = &'a (dyn Fn(Range<usize>, &mut [V], &mut UnsortedCsr<T>) -> Result<()> + Sync);

/// Compressed rows with distinct columns. Leaving them unsorted saves a third of a sparse product.
#[derive(Clone, Debug, Default)]
pub(crate) struct UnsortedCsr<T> {
    pub columns: usize,
    pub start: Array<u32>,
    pub column: Array<u32>,
    pub value: Array<T>,
}

impl<T: Scalar> UnsortedCsr<T> {
    /// No rows yet, and room for `rows` of them with `entries` in all.
    pub(crate) fn with_room(rows: usize, columns: usize, entries: usize) -> Result<Self> {
        let mut start = memory::with_capacity(rows + 1)?;
        start.push(0);
        Ok(Self { columns, start, column: memory::with_capacity(entries)?, value: memory::with_capacity(entries)? })
    }

    /// The matrix whose rows `fill` appends, one range on each thread. `entries` is an estimate.
    pub(crate) fn build(
        (rows, columns): (usize, usize),
        entries: usize,
        threads: &Threads,
        fill: &(dyn Fn(Range<usize>, &mut Self) -> Result<()> + Sync),
    ) -> Result<Self> {
        Self::build_beside(&mut vec![(); rows], columns, entries, threads, &|rows, _, matrix| fill(rows, matrix))
    }

    /// Like [`Self::build`], with a row for each of `items`, which `fill` sets as it goes.
    pub(crate) fn build_beside<V: Send>(
        items: &mut [V],
        columns: usize,
        entries: usize,
        threads: &Threads,
        fill: AppendRows<'_, V, T>,
    ) -> Result<Self> {
        let (rows, parts) = (items.len(), threads.parts_for(entries));
        let size = rows.div_ceil(parts).max(1);
        let mut whole = Self::with_room(rows, columns, entries)?;
        let mut others =
            (1..parts).map(|_| Self::with_room(size, columns, entries / parts)).collect::<Result<Vec<_>>>()?;
        let mut outcomes = vec![Ok(()); parts];
        let jobs = std::iter::once(&mut whole).chain(&mut others).zip(items.chunks_mut(size)).zip(&mut outcomes);
        threads.each(jobs.enumerate(), |(k, ((piece, items), outcome))| {
            // Neighbouring pieces would share a cache line with the lengths that every row changes.
            let mut own = std::mem::take(piece);
            *outcome = fill(k * size..k * size + items.len(), items, &mut own);
            *piece = own;
        });
        outcomes.into_iter().collect::<Result<()>>()?;
        others.iter().try_for_each(|piece| whole.append(piece, threads))?;
        Ok(whole)
    }

    /// The conjugate transpose, with ascending columns. Each thread takes a range of its rows.
    pub(crate) fn adjoint_of(matrix: UnsortedView<'_, T>, threads: &Threads) -> Result<Self> {
        let (rows, parts) = (matrix.columns(), threads.parts_for(matrix.entries()));
        let mut start = memory::zeros::<u32>(rows + 1)?;
        matrix.parts().1.iter().for_each(|&j| start[j as usize + 1] += 1);
        let mut total = 0;
        start[1..].iter_mut().for_each(|count| total += std::mem::replace(count, total));
        let (mut column, mut value) = (memory::zeros(matrix.entries())?, memory::zeros(matrix.entries())?);
        let mut rest = (&mut start[1..], &mut column[..], &mut value[..]);
        let pieces = (0..parts).map(|k| share(rows, parts, k)).map(|range| {
            let next = rest.0.split_off_mut(..range.len()).unwrap_or_default();
            let [first, end] = [&*next, &*rest.0].map(|starts| starts.first().map(|&place| place as usize));
            let len = first.map_or(0, |first| end.unwrap_or(matrix.entries()) - first);
            let (column, value) = (rest.1.split_off_mut(..len), rest.2.split_off_mut(..len));
            (range.start, first.unwrap_or(0), next, column.unwrap_or_default(), value.unwrap_or_default())
        });
        threads.each(pieces, |(first_row, first_place, next, column, value)| {
            for i in 0..matrix.rows() {
                for (j, v) in matrix.row_entries(i) {
                    if let Some(next) = next.get_mut(j.wrapping_sub(first_row)) {
                        let place = *next as usize - first_place;
                        (column[place], value[place]) = (i as u32, v.conjugate());
                        *next += 1;
                    }
                }
            }
        });
        Ok(Self { columns: matrix.rows(), start, column, value })
    }

    fn append(&mut self, other: &Self, threads: &Threads) -> Result<()> {
        let offset = self.column.len();
        check_entry_count(offset + other.column.len())?;
        self.reserve(other.column.len())?;
        let Self { start, column, value, .. } = self;
        let mut indices = || {
            start.extend(other.start[1..].iter().map(|&place| place + offset as u32));
            column.extend_from_slice(&other.column);
        };
        let mut values = || value.extend_from_slice(&other.value);
        threads.each([&mut values as &mut (dyn FnMut() + Send), &mut indices], |copy| copy());
        Ok(())
    }

    #[inline(always)]
    fn reserve(&mut self, entries: usize) -> Result<()> {
        memory::reserve(&mut self.column, entries)?;
        memory::reserve(&mut self.value, entries)
    }

    /// Appends an entry to the row that the next [`Self::push_row`] ends.
    #[inline(always)]
    pub(crate) fn push_entry(&mut self, column: u32, value: T) -> Result<()> {
        self.reserve(1)?;
        self.column.push(column);
        self.value.push(value);
        Ok(())
    }

    /// Appends a whole row.
    #[inline(always)]
    pub(crate) fn push_all(&mut self, (column, value): (&[u32], &[T])) -> Result<()> {
        self.push_row(column.iter().zip(value).map(|(&j, &v)| (true, j, v)))
    }

    /// Appends a row of those (wanted, column, value) that are wanted.
    #[inline(always)]
    pub(crate) fn push_row(&mut self, entries: impl ExactSizeIterator<Item = (bool, u32, T)>) -> Result<()> {
        Self::push_each([self], entries.map(|(wanted, j, v)| ([wanted], j, v)))
    }

    /// Appends the wanted entries left of column `diagonal` to one matrix, and those right of it
    /// to the other.
    #[inline(always)]
    pub(crate) fn push_triangles(
        triangles: [&mut Self; 2],
        diagonal: u32,
        entries: impl ExactSizeIterator<Item = (bool, u32, T)>,
    ) -> Result<()> {
        Self::push_each(
            triangles,
            entries.map(|(wanted, j, v)| ([wanted & (j < diagonal), wanted & (j > diagonal)], j, v)),
        )
    }

    /// Writes every entry and advances only past the wanted: a branch would be mispredicted.
    #[inline(always)]
    #[allow(unsafe_code)]
    fn push_each<const N: usize>(
        mut targets: [&mut Self; N],
        entries: impl ExactSizeIterator<Item = ([bool; N], u32, T)>,
    ) -> Result<()> {
        let most = entries.len();
        for target in &mut targets {
            assert_eq!(target.column.len(), target.value.len());
            target.reserve(most)?;
        }
        let mut ends =
            targets.each_mut().map(|rows| (rows.column.as_mut_ptr(), rows.value.as_mut_ptr(), rows.column.len()));
        for (wanted, j, v) in entries.take(most) {
            for ((column, value, len), wanted) in ends.iter_mut().zip(wanted) {
                // SAFETY: both arrays have room for `most` more items, and no more are written.
                unsafe { (*column.add(*len), *value.add(*len)) = (j, v) };
                *len += usize::from(wanted);
            }
        }
        for (target, (_, _, len)) in targets.into_iter().zip(ends) {
            // SAFETY: `len` only passed places that were written.
            unsafe {
                target.column.set_len(len);
                target.value.set_len(len);
            }
            if len > u32::MAX as usize {
                check_entry_count(len)?;
            }
            target.start.push(len as u32);
        }
        Ok(())
    }

    /// Makes the columns of the latest row ascend.
    #[inline]
    pub(crate) fn sort_last_row(&mut self, scratch: &mut Array<(u32, T)>) -> Result<()> {
        let first = self.start[self.start.len() - 2] as usize;
        let (column, value) = (&mut self.column[first..], &mut self.value[first..]);
        if !column.is_sorted() {
            scratch.clear();
            memory::reserve(scratch, column.len())?;
            scratch.extend(column.iter().copied().zip(value.iter().copied()));
            // The row is made of a few ascending runs, which this sort merges.
            scratch.sort_by_key(|entry| entry.0);
            column.iter_mut().zip(value).zip(&*scratch).for_each(|((j, v), entry)| (*j, *v) = *entry);
        }
        Ok(())
    }

    /// Forgets the rows and keeps their room.
    pub(crate) fn clear(&mut self) {
        self.start.truncate(1);
        self.column.clear();
        self.value.clear();
    }

    /// Frees the values and keeps the pattern, for [`Self::multiply_again`].
    pub(crate) fn forget_values(&mut self) {
        self.value = Array::new();
    }

    /// See [`memory::trim`].
    pub(crate) fn trim(&mut self) {
        memory::trim(&mut self.column);
        memory::trim(&mut self.value);
    }

    pub(crate) fn bytes(&self) -> usize {
        size_of_val(&self.start[..]) + size_of_val(&self.column[..]) + size_of_val(&self.value[..])
    }

    /// Borrows the rows.
    #[inline(always)]
    pub(crate) fn view(&self) -> UnsortedView<'_, T> {
        UnsortedView::from_unsorted(self.columns, &self.start, &self.column, &self.value)
    }

    /// Hands over rows that were pushed with ascending columns.
    pub(crate) fn into_sorted(self) -> Csr<T> {
        Csr::from_sorted(self.columns, self.start, self.column, self.value)
    }
}

impl UnsortedCsr<f64> {
    /// The same matrix with values of type `T`.
    pub(crate) fn into_scalar<T: Scalar>(self) -> Result<UnsortedCsr<T>> {
        let Self { columns, start, column, value } = self;
        Ok(UnsortedCsr { columns, start, column, value: memory::collect(value.into_iter().map(T::real))? })
    }
}
