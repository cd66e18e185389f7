//! Storage by compressed rows with 32-bit indices. Columns are sorted and distinct in every row.

use std::ops::{Deref, DerefMut, Range};

use sprs::CsMatBase;

use crate::memory::Array;
use crate::{Error, Result, Scalar, memory};

/// A sparse matrix.
#[derive(Clone, Debug, PartialEq)]
pub struct Csr<T>(CsMatBase<T, u32, Storage<u32>, Storage<u32>, Storage<T>, u32>);

/// An array as `sprs` wants it.
#[derive(Clone, Debug, PartialEq)]
struct Storage<V>(Array<V>);

impl<V> Deref for Storage<V> {
    type Target = [V];

    #[inline(always)]
    fn deref(&self) -> &[V] {
        &self.0
    }
}

impl<V> DerefMut for Storage<V> {
    fn deref_mut(&mut self) -> &mut [V] {
        &mut self.0
    }
}

/// A borrowed sparse matrix. The columns ascend in every row, except in the crate's own working
/// matrices, for which `SORTED` is false and the methods that search or merge rows do not exist.
#[derive(Clone, Copy, Debug)]
pub struct CsrView<'a, T, const SORTED: bool = true> {
    columns: usize,
    row_start: &'a [u32],
    column: &'a [u32],
    value: &'a [T],
}

/// Borrowed rows whose columns may come in any order.
pub(crate) type UnsortedView<'a, T> = CsrView<'a, T, false>;

impl<T: Scalar> Csr<T> {
    /// Wraps arrays that this crate made, whose columns are sorted, distinct and in range.
    #[allow(unsafe_code)]
    pub(crate) fn from_sorted(columns: usize, row_start: Array<u32>, column: Array<u32>, value: Array<T>) -> Self {
        let shape = (row_start.len() - 1, columns);
        // SAFETY: the callers build the structure in order, and debug builds check it below.
        // Checking always would add a pass over every intermediate matrix of a set-up.
        let matrix =
            unsafe { CsMatBase::new_unchecked(sprs::CSR, shape, Storage(row_start), Storage(column), Storage(value)) };
        debug_assert!(matrix.check_compressed_structure().is_ok());
        Self(matrix)
    }

    /// The matrix with the given (row, column, value) entries; duplicates are summed.
    pub fn from_triplets(
        rows: usize,
        columns: usize,
        entries: impl IntoIterator<Item = (usize, usize, T)>,
    ) -> Result<Self> {
        if rows.max(columns) > i32::MAX as usize {
            return Err(Error::input(format!(
                "a {rows} by {columns} matrix is too large for one process; distribute it with MPI"
            )));
        }
        let mut list = Array::new();
        for (i, j, value) in entries {
            if i >= rows || j >= columns {
                return Err(Error::input(format!(
                    "entry ({i}, {j}) lies outside the {rows} by {columns} matrix; indices start at 0"
                )));
            }
            memory::reserve(&mut list, 1)?;
            list.push((i as u32, j as u32, value));
        }
        list.sort_unstable_by_key(|&(i, j, _)| (i, j));
        let mut builder = RowBuilder::new(rows, columns, list.len())?;
        let mut sums = list.chunk_by(|a, b| (a.0, a.1) == (b.0, b.1)).peekable();
        for i in 0..rows as u32 {
            while let Some(same) = sums.next_if(|same| same[0].0 == i) {
                builder.push(same[0].1, same.iter().map(|entry| entry.2).sum());
            }
            builder.end_row();
        }
        builder.finish()
    }

    /// The square matrix with this diagonal.
    pub fn from_diagonal(diagonal: &[T]) -> Result<Self> {
        let n = diagonal.len() as u32;
        Ok(Self::from_sorted(
            diagonal.len(),
            memory::collect(0..=n)?,
            memory::collect(0..n)?,
            memory::copied(diagonal)?,
        ))
    }

    /// The matrix without entries.
    pub fn zero(rows: usize, columns: usize) -> Result<Self> {
        Ok(Self::from_sorted(columns, memory::zeros(rows + 1)?, Array::new(), Array::new()))
    }

    /// Borrows the matrix.
    #[inline]
    pub fn view(&self) -> CsrView<'_, T> {
        CsrView {
            columns: self.0.cols(),
            row_start: self.0.indptr().into_raw_storage(),
            column: self.0.indices(),
            value: self.0.data(),
        }
    }

    /// The number of rows.
    pub fn rows(&self) -> usize {
        self.0.rows()
    }

    /// The number of columns.
    pub fn columns(&self) -> usize {
        self.0.cols()
    }

    /// The number of stored entries.
    pub fn entries(&self) -> usize {
        self.0.nnz()
    }

    /// The stored values, row after row.
    pub fn values_mut(&mut self) -> &mut [T] {
        self.0.data_mut()
    }

    /// Replaces each entry by `change(row, column, value)`.
    pub fn map_in_place(&mut self, change: impl Fn(usize, usize, T) -> T) {
        for (i, mut row) in self.0.outer_iterator_mut().enumerate() {
            row.iter_mut().for_each(|(j, value)| *value = change(i, j, *value));
        }
    }

    /// The row starts, columns and values.
    pub fn into_parts(self) -> (Vec<u32>, Vec<u32>, Vec<T>) {
        let (row_start, column, value) = self.into_arrays();
        (row_start.into_vec(), column.into_vec(), value.into_vec())
    }

    pub(crate) fn into_arrays(self) -> (Array<u32>, Array<u32>, Array<T>) {
        let (row_start, column, value) = self.0.into_raw_storage();
        (row_start.0, column.0, value.0)
    }
}

impl<'a, T: Scalar> CsrView<'a, T> {
    /// Wraps arrays whose columns were checked to be sorted, distinct and in range.
    pub(crate) fn from_sorted(columns: usize, row_start: &'a [u32], column: &'a [u32], value: &'a [T]) -> Self {
        Self { columns, row_start, column, value }
    }

    /// The same rows, with at least as many `columns`.
    pub(crate) fn with_columns(self, columns: usize) -> Self {
        assert!(columns >= self.columns);
        Self { columns, ..self }
    }

    /// The entry at (`i`, `j`), zero if it is not stored.
    #[inline]
    pub fn get(self, i: usize, j: usize) -> T {
        let (column, value) = self.row(i);
        column.binary_search(&(j as u32)).map_or(T::ZERO, |k| value[k])
    }

    /// The same rows, for code that works whatever the order of their columns.
    #[inline(always)]
    pub(crate) fn unsorted(self) -> UnsortedView<'a, T> {
        UnsortedView::from_unsorted(self.columns, self.row_start, self.column, self.value)
    }

    /// An owned copy.
    pub fn to_csr(self) -> Result<Csr<T>> {
        let (row_start, column) = (memory::copied(self.row_start)?, memory::copied(self.column)?);
        Ok(Csr::from_sorted(self.columns, row_start, column, memory::copied(self.value)?))
    }
}

impl<'a, T: Scalar> UnsortedView<'a, T> {
    /// Wraps arrays whose columns are distinct and in range.
    #[inline(always)]
    pub(super) fn from_unsorted(columns: usize, row_start: &'a [u32], column: &'a [u32], value: &'a [T]) -> Self {
        Self { columns, row_start, column, value }
    }
}

impl<'a, T: Scalar, const SORTED: bool> CsrView<'a, T, SORTED> {
    /// The number of rows.
    #[inline]
    pub fn rows(self) -> usize {
        self.row_start.len() - 1
    }

    /// The number of columns.
    #[inline]
    pub fn columns(self) -> usize {
        self.columns
    }

    /// The number of stored entries.
    #[inline]
    pub fn entries(self) -> usize {
        self.value.len()
    }

    /// The row starts, columns and values.
    #[inline]
    pub fn parts(self) -> (&'a [u32], &'a [u32], &'a [T]) {
        (self.row_start, self.column, self.value)
    }

    /// Where row `i` lies in the arrays of columns and values.
    #[inline(always)]
    pub fn span(self, i: usize) -> Range<usize> {
        self.row_start[i] as usize..self.row_start[i + 1] as usize
    }

    /// The columns and values of row `i`.
    #[inline(always)]
    pub fn row(self, i: usize) -> (&'a [u32], &'a [T]) {
        let span = self.span(i);
        (&self.column[span.clone()], &self.value[span])
    }

    /// The (column, value) pairs of row `i`.
    #[inline(always)]
    pub fn row_entries(
        self,
        i: usize,
    ) -> impl DoubleEndedIterator<Item = (usize, T)> + ExactSizeIterator + Clone + use<'a, T, SORTED> {
        let (column, value) = self.row(i);
        column.iter().zip(value).map(|(&j, &v)| (j as usize, v))
    }

    /// Every entry as (row, column, value).
    pub fn triplets(self) -> impl Iterator<Item = (usize, usize, T)> + use<'a, T, SORTED> {
        (0..self.rows()).flat_map(move |i| self.row_entries(i).map(move |(j, v)| (i, j, v)))
    }

    /// The memory that the matrix takes.
    pub fn bytes(self) -> usize {
        size_of_val(self.row_start) + size_of_val(self.column) + size_of_val(self.value)
    }
}

/// Builds a matrix row by row, with ascending columns in each.
pub(crate) struct RowBuilder<T> {
    columns: usize,
    row_start: Array<u32>,
    column: Array<u32>,
    value: Array<T>,
}

impl<T: Scalar> RowBuilder<T> {
    /// Starts with room for at most `entries`.
    pub(crate) fn new(rows: usize, columns: usize, entries: usize) -> Result<Self> {
        let mut row_start = memory::with_capacity(rows + 1)?;
        row_start.push(0);
        Ok(Self { columns, row_start, column: memory::with_capacity(entries)?, value: memory::with_capacity(entries)? })
    }

    #[inline(always)]
    pub(crate) fn push(&mut self, column: u32, value: T) {
        self.column.push(column);
        self.value.push(value);
    }

    #[inline(always)]
    pub(crate) fn end_row(&mut self) {
        self.row_start.push(self.column.len() as u32);
    }

    pub(crate) fn finish(self) -> Result<Csr<T>> {
        check_entry_count(self.column.len())?;
        Ok(Csr::from_sorted(self.columns, self.row_start, self.column, self.value))
    }
}

/// Refuses a number of entries that 32-bit row starts cannot address.
pub(crate) fn check_entry_count(entries: usize) -> Result<()> {
    if entries > u32::MAX as usize {
        return Err(Error::new(
            crate::ErrorKind::OutOfMemory,
            format!("a matrix of {entries} entries is too large for one process; distribute the system with MPI"),
        ));
    }
    Ok(())
}
