//! The caller's arrays, checked and made canonical. Messages count rows and columns as the caller does.
//!
//! Each check is a branch-free pass; only a failed one goes back to find the place.

mod assembled;
mod scattered;

use std::fmt::Display;

pub use assembled::Assembled;
pub(crate) use assembled::EntryOrder;
pub use scattered::{columns, triplets};

use crate::memory::Array;
use crate::{Csr, CsrView, Error, Result, Scalar, memory};

/// The most rows or columns of a matrix on one process.
pub const MAX_SIZE: usize = i32::MAX as usize;
/// The most entries of a matrix on one process.
pub const MAX_ENTRIES: usize = u32::MAX as usize;

/// An integer type in which a caller keeps indices.
pub trait Index: Copy + Ord + Display {
    /// The index counted from 0, or a number above [`MAX_ENTRIES`] if it lies below `base`.
    fn offset(self, base: Base) -> u64;
}

macro_rules! index {
    ($($type:ty),+) => {$(
        impl Index for $type {
            #[inline(always)]
            fn offset(self, base: Base) -> u64 {
                (self as u64).wrapping_sub(base as u64)
            }
        }
    )+};
}

index!(i32, i64, u32, usize);

/// The number of the first row, column and entry.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Base {
    /// As in C and Rust.
    Zero = 0,
    /// As in Fortran.
    One = 1,
}

impl Base {
    /// The base 0 or 1.
    pub fn new(first: i32) -> Result<Self> {
        match first {
            0 => Ok(Self::Zero),
            1 => Ok(Self::One),
            _ => Err(Error::input(format!("index_base is {first}; pass 0 or 1, the number of the first row"))),
        }
    }

    /// The caller's number for the zero-based `index`.
    fn number(self, index: usize) -> usize {
        index + self as usize
    }

    fn other(self) -> Self {
        if self == Self::Zero { Self::One } else { Self::Zero }
    }

    fn range(self, size: usize) -> String {
        format!("{} to {}", self.number(0), self.number(size) as i64 - 1)
    }
}

/// The words for what a compressed matrix groups its entries by, and for the index that each entry has.
#[derive(Clone, Copy)]
struct Compression {
    group: &'static str,
    index: &'static str,
}

const BY_ROWS: Compression = Compression { group: "row", index: "column" };
const BY_COLUMNS: Compression = Compression { group: "column", index: "row" };

/// Copies compressed rows, sorting the columns of each and summing duplicates. `base` applies to `row_start` too.
///
/// ```
/// use hsspc::sparse::intake::{self, Base};
///
/// let matrix = intake::matrix(2, &[1, 4, 5], &[2, 1, 2, 2], &[1.0, 4.0, 0.5, 3.0], Base::One)?;
/// assert_eq!(matrix.view().get(0, 1), 1.5);
/// # Ok::<(), hsspc::Error>(())
/// ```
pub fn matrix<I: Index, T: Scalar>(
    columns: usize,
    row_start: &[I],
    column: &[I],
    value: &[T],
    base: Base,
) -> Result<Csr<T>> {
    Ok(Assembled::from_rows(columns, row_start, column, value, base)?.matrix)
}

impl<T: Scalar> Assembled<T> {
    /// From compressed rows, as [`matrix`] takes them.
    pub fn from_rows<I: Index>(columns: usize, row_start: &[I], column: &[I], value: &[T], base: Base) -> Result<Self> {
        check_pattern(BY_ROWS, columns, row_start, column, value.len(), base)?;
        let narrowed = |indices: &[I]| memory::collect(indices.iter().map(|index| index.offset(base) as u32));
        canonical(columns, narrowed(row_start)?, narrowed(column)?, memory::copied(value)?, base)
    }
}

/// Sorts zero-based rows, sums their duplicates and checks the values. `base` serves only the messages.
fn canonical<T: Scalar>(
    columns: usize,
    mut row_start: Array<u32>,
    mut column: Array<u32>,
    mut value: Array<T>,
    base: Base,
) -> Result<Assembled<T>> {
    let order = match rows_ascend(&row_start, &column) {
        true => EntryOrder::Stored,
        false => EntryOrder::Scattered(sort_and_sum(&mut row_start, &mut column, &mut value)?),
    };
    let matrix = Csr::from_sorted(columns, row_start, column, value);
    check_values(matrix.view(), base)?;
    Ok(Assembled { matrix, order })
}

/// Checks zero-based compressed rows whose columns already ascend, and borrows them.
pub fn borrowed<'a, T: Scalar>(
    columns: usize,
    row_start: &'a [u32],
    column: &'a [u32],
    value: &'a [T],
) -> Result<CsrView<'a, T>> {
    check_pattern(BY_ROWS, columns, row_start, column, value.len(), Base::Zero)?;
    let matrix = CsrView::from_sorted(columns, row_start, column, value);
    if !rows_ascend(row_start, column) {
        let row = (0..matrix.rows()).find(|&i| !matrix.row(i).0.is_sorted_by(|a, b| a < b)).unwrap_or_default();
        return Err(Error::input(format!(
            "the columns of row {row} do not ascend; sort them and sum duplicates, or have the matrix copied"
        )));
    }
    check_values(matrix, Base::Zero)?;
    Ok(matrix)
}

/// A list of distinct unknowns, counted from 0 and in the given order. `name` says what they are, such as
/// "pressure", and `size` is the number of unknowns if that is known.
pub fn indices<I: Index>(name: &str, list: &[I], size: Option<usize>, base: Base) -> Result<Vec<usize>> {
    let size = size.unwrap_or(MAX_SIZE);
    if let Some(k) = first_outside(list, size, base) {
        return Err(Error::input(format!(
            "{name} index {} at position {} lies outside {}; {}",
            list[k],
            base.number(k),
            base.range(size),
            cure_for_range(list, size, base)
        )));
    }
    let offsets = memory::collect(list.iter().map(|index| index.offset(base) as usize))?;
    if !offsets.is_sorted_by(|a, b| a < b) {
        let mut places = memory::collect(offsets.iter().copied().zip(0..))?;
        places.sort_unstable();
        if let Some(&[(_, first), (_, second)]) = places.windows(2).find(|pair| pair[0].0 == pair[1].0) {
            return Err(Error::input(format!(
                "{name} index {} is repeated, at positions {} and {}; list each unknown once",
                list[first],
                base.number(first),
                base.number(second)
            )));
        }
    }
    Ok(offsets.into_vec())
}

/// The component of each unknown, counted from 0.
pub fn labels<I: Index>(list: &[I], base: Base) -> Result<Vec<u8>> {
    const COMPONENTS: usize = u8::MAX as usize;
    match first_outside(list, COMPONENTS, base) {
        None => memory::collect(list.iter().map(|label| label.offset(base) as u8)).map(Array::into_vec),
        Some(k) => Err(Error::input(format!(
            "component label {} in row {} lies outside {}; {}",
            list[k],
            base.number(k),
            base.range(COMPONENTS),
            cure_for_range(list, COMPONENTS, base)
        ))),
    }
}

/// Refuses a vector that holds NaN or infinity.
pub fn check_vector<T: Scalar>(name: &str, vector: &[T], base: Base) -> Result<()> {
    match first_not_finite(vector) {
        None => Ok(()),
        Some(k) => Err(Error::input(format!(
            "{name} holds {} in row {}; every value must be finite, so check the code that fills it",
            kind_of(vector[k]),
            base.number(k)
        ))),
    }
}

/// Refuses a matrix that holds NaN or infinity.
pub fn check_values<T: Scalar>(matrix: CsrView<'_, T>, base: Base) -> Result<()> {
    let (row_start, column, value) = matrix.parts();
    match first_not_finite(value) {
        None => Ok(()),
        Some(k) => Err(Error::input(format!(
            "the matrix holds {} in row {}, column {}; every value must be finite, so check its assembly",
            kind_of(value[k]),
            base.number(row_of(k, row_start, Base::Zero)),
            base.number(column[k] as usize)
        ))),
    }
}

/// Refuses sizes that 32-bit indices cannot address.
pub fn check_size(rows: usize, columns: usize, entries: usize) -> Result<()> {
    if rows.max(columns) <= MAX_SIZE && entries <= MAX_ENTRIES {
        return Ok(());
    }
    Err(Error::input(format!(
        "a {rows} by {columns} matrix of {entries} entries is too large for one process, which takes {MAX_SIZE} rows \
         and {MAX_ENTRIES} entries; check the sizes, or distribute the system with MPI"
    )))
}

fn check_pattern<I: Index>(
    by: Compression,
    size: usize,
    start: &[I],
    index: &[I],
    values: usize,
    base: Base,
) -> Result<()> {
    check_size(start.len().saturating_sub(1), size, index.len())?;
    check_index_count(by.index, index.len(), values)?;
    check_starts(by.group, start, values, base)?;
    match first_outside(index, size, base) {
        None => Ok(()),
        Some(k) => Err(Error::input(format!(
            "{} index {} in {} {} lies outside {}; {}",
            by.index,
            index[k],
            by.group,
            base.number(row_of(k, start, base)),
            base.range(size),
            cure_for_range(index, size, base)
        ))),
    }
}

fn check_index_count(name: &str, indices: usize, values: usize) -> Result<()> {
    if indices == values {
        return Ok(());
    }
    Err(Error::input(format!(
        "there are {indices} {name} indices but {values} values; pass one of each for every entry"
    )))
}

/// `group` is "row" or "column".
fn check_starts<I: Index>(group: &str, start: &[I], entries: usize, base: Base) -> Result<()> {
    let (Some(first), Some(last)) = (start.first(), start.last()) else {
        return Err(Error::input(format!("{group}_start is empty; it needs one item for each {group} and one more")));
    };
    if first.offset(base) != 0 {
        let cure = if first.offset(base.other()) == 0 {
            format!("the arrays look {first}-based, so pass index_base = {first}")
        } else {
            format!("the first {group} must start at index_base")
        };
        return Err(Error::input(format!(
            "{group}_start begins with {first} but index_base is {}; {cure}",
            base as u8
        )));
    }
    if !start.is_sorted() {
        let k = start.windows(2).position(|pair| pair[1] < pair[0]).unwrap_or_default();
        return Err(Error::input(format!(
            "{group}_start falls from {} to {} in {group} {}; it must hold the running count of entries, not the \
             {group} lengths",
            start[k],
            start[k + 1],
            base.number(k)
        )));
    }
    if last.offset(base) != entries as u64 {
        return Err(Error::input(format!(
            "{group}_start ends with {last}, which makes {} entries, but nnz is {entries}; check n, and pass exactly \
             the entries that the {group}s hold",
            last.offset(base)
        )));
    }
    Ok(())
}

/// The row that holds the zero-based `entry`.
fn row_of<I: Index>(entry: usize, row_start: &[I], base: Base) -> usize {
    row_start.partition_point(|start| start.offset(base) <= entry as u64) - 1
}

/// The place of the first item that is `bad`. Blocks without an early exit let the search vectorise.
#[inline(always)]
fn first_where<V: Copy>(items: &[V], bad: impl Fn(V) -> bool) -> Option<usize> {
    const BLOCK: usize = 1024;
    let block = items.chunks(BLOCK).position(|block| block.iter().fold(false, |any, &item| any | bad(item)))?;
    (block * BLOCK..items.len()).find(|&k| bad(items[k]))
}

fn first_outside<I: Index>(indices: &[I], size: usize, base: Base) -> Option<usize> {
    // Comparing halves lets 32-bit indices stay in 32-bit lanes.
    let size = size.min(MAX_SIZE) as u32;
    first_where(indices, |index| {
        let offset = index.offset(base);
        (offset as u32 >= size) | (size_of::<I>() > 4 && offset >> 32 != 0)
    })
}

fn first_not_finite<T: Scalar>(values: &[T]) -> Option<usize> {
    first_where(values, |value| !value.finite())
}

fn kind_of<T: Scalar>(value: T) -> &'static str {
    if value.re().is_nan() || value.im().is_nan() { "NaN" } else { "infinity" }
}

fn cure_for_range<I: Index>(indices: &[I], size: usize, base: Base) -> String {
    if first_outside(indices, size, base.other()).is_none() {
        format!("these indices look {}-based, but index_base is {}", base.other() as u8, base as u8)
    } else {
        "check the indices, their integer type and the size".into()
    }
}

/// Whether the columns of every row are sorted and distinct: they then fail to rise only where a row begins.
fn rows_ascend(row_start: &[u32], column: &[u32]) -> bool {
    let falls: u32 = column.iter().zip(column.iter().skip(1)).map(|(a, b)| u32::from(b <= a)).sum();
    let beginnings = row_start.windows(2).filter(|row| 0 < row[0] && row[0] < row[1]).map(|row| row[0] as usize);
    falls as usize == beginnings.filter(|&k| column[k] <= column[k - 1]).count()
}

/// Sorts each row and sums its duplicates in the order given, in place. Returns the place that each entry went to.
fn sort_and_sum<T: Scalar>(row_start: &mut [u32], column: &mut Array<u32>, value: &mut Array<T>) -> Result<Array<u32>> {
    let longest = row_start.windows(2).map(|row| (row[1] - row[0]) as usize).max().unwrap_or(0);
    // A key is the column above the entry's place in its row.
    let mut keys: Array<u64> = memory::with_capacity(longest)?;
    let mut given: Array<T> = memory::with_capacity(longest)?;
    let (mut places, mut start, mut kept) = (memory::zeros(value.len())?, 0, 0);
    for end in &mut row_start[1..] {
        let span = start..*end as usize;
        start = span.end;
        keys.clear();
        keys.extend(column[span.clone()].iter().zip(0..).map(|(&j, place)| u64::from(j) << 32 | place));
        keys.sort_unstable();
        given.clear();
        given.extend_from_slice(&value[span.clone()]);
        for same in keys.chunk_by(|a, b| a >> 32 == b >> 32) {
            column[kept] = (same[0] >> 32) as u32;
            value[kept] = same.iter().map(|&key| given[key as u32 as usize]).sum();
            same.iter().for_each(|&key| places[span.start + key as u32 as usize] = kept as u32);
            kept += 1;
        }
        *end = kept as u32;
    }
    column.truncate(kept);
    value.truncate(kept);
    column.shrink_to_fit();
    value.shrink_to_fit();
    Ok(places)
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Every way to fill three rows of up to two entries from three columns.
    #[test]
    fn agrees_with_triplets_and_borrows_just_what_is_canonical() {
        let rows: Vec<Vec<u32>> =
            [vec![]].into_iter().chain((0..3).map(|j| vec![j])).chain((0..9).map(|k| vec![k / 3, k % 3])).collect();
        for code in 0..rows.len().pow(3) {
            let chosen = [0, 1, 2].map(|i| rows[code / rows.len().pow(i) % rows.len()].clone());
            let column = chosen.concat();
            let row_start = [0, 1, 2, 3].map(|i| chosen[..i].concat().len() as u32);
            let value: Vec<f64> = (0..column.len()).map(|k| f64::from(1 << k)).collect();
            let triplets = (0..column.len()).map(|k| (row_of(k, &row_start, Base::Zero), column[k] as usize, value[k]));
            let expected = Csr::from_triplets(3, 3, triplets).unwrap();

            let from_one = |indices: &[u32]| indices.iter().map(|&index| i64::from(index) + 1).collect::<Vec<_>>();
            assert_eq!(matrix(3, &from_one(&row_start), &from_one(&column), &value, Base::One).unwrap(), expected);
            let transpose = columns(3, &from_one(&row_start), &from_one(&column), &value, Base::One).unwrap();
            assert_eq!(transpose.view().adjoint().unwrap(), expected);
            let row: Vec<u32> = (0..column.len()).map(|k| row_of(k, &row_start, Base::Zero) as u32).collect();
            assert_eq!(super::triplets(3, 3, &column, &row, &value, Base::Zero).unwrap(), transpose);
            let other: Vec<f64> = value.iter().map(|value| value + 0.5).collect();
            let layouts = |value: &[f64]| {
                let rows = Assembled::from_rows(3, &row_start, &column, value, Base::Zero);
                let columns = Assembled::from_columns(3, &row_start, &column, value, Base::Zero);
                let triplets = Assembled::from_triplets(3, 3, &column, &row, value, Base::Zero);
                [rows, columns, triplets].map(Result::unwrap)
            };
            for (Assembled { mut matrix, order }, fresh) in layouts(&value).into_iter().zip(layouts(&other)) {
                order.refill(&mut matrix, &other, Base::Zero).unwrap();
                assert_eq!(matrix, fresh.matrix);
            }
            let canonical = chosen.iter().all(|row| row.is_sorted_by(|a, b| a < b));
            let view = borrowed(3, &row_start, &column, &value);
            assert_eq!(view.and_then(CsrView::to_csr).ok(), canonical.then_some(expected));
        }
    }

    #[test]
    fn finds_a_fault_beyond_the_first_block() {
        let mut vector = vec![0.0; 3000];
        vector[2500] = f64::NAN;
        assert!(check_vector("b", &vector, Base::One).unwrap_err().message().starts_with("b holds NaN in row 2501"));
    }
}
