//! Matrices whose entries do not come row by row: coordinate triplets and compressed columns.

use super::{
    Assembled, BY_COLUMNS, Base, EntryOrder, Index, canonical, check_index_count, check_pattern, check_size,
    cure_for_range, first_outside,
};
use crate::memory::Array;
use crate::{Csr, Error, Result, Scalar, memory};

/// Copies coordinate triplets in any order, summing duplicates in the order given.
pub fn triplets<I: Index, T: Scalar>(
    rows: usize,
    columns: usize,
    row: &[I],
    column: &[I],
    value: &[T],
    base: Base,
) -> Result<Csr<T>> {
    Ok(Assembled::from_triplets(rows, columns, row, column, value, base)?.matrix)
}

/// Copies compressed columns, whose rows may come in any order and may repeat. `base` applies to `column_start` too.
pub fn columns<I: Index, T: Scalar>(
    rows: usize,
    column_start: &[I],
    row: &[I],
    value: &[T],
    base: Base,
) -> Result<Csr<T>> {
    Ok(Assembled::from_columns(rows, column_start, row, value, base)?.matrix)
}

impl<T: Scalar> Assembled<T> {
    /// From coordinate triplets, as [`triplets`] takes them.
    pub fn from_triplets<I: Index>(
        rows: usize,
        columns: usize,
        row: &[I],
        column: &[I],
        value: &[T],
        base: Base,
    ) -> Result<Self> {
        check_size(rows, columns, value.len())?;
        for (name, index, size) in [("row", row, rows), ("column", column, columns)] {
            check_index_count(name, index.len(), value.len())?;
            if let Some(k) = first_outside(index, size, base) {
                return Err(Error::input(format!(
                    "{name} index {} of entry {} lies outside {}; {}",
                    index[k],
                    base.number(k),
                    base.range(size),
                    cure_for_range(index, size, base)
                )));
            }
        }
        into_rows(rows, columns, row, column.iter().map(|j| j.offset(base) as u32), value, base)
    }

    /// From compressed columns, as [`columns`] takes them.
    pub fn from_columns<I: Index>(rows: usize, column_start: &[I], row: &[I], value: &[T], base: Base) -> Result<Self> {
        check_pattern(BY_COLUMNS, rows, column_start, row, value.len(), base)?;
        let lengths = column_start.windows(2).map(|ends| (ends[1].offset(base) - ends[0].offset(base)) as usize);
        let column = lengths.zip(0..).flat_map(|(length, j)| std::iter::repeat_n(j, length));
        into_rows(rows, column_start.len() - 1, row, column, value, base)
    }
}

/// A counting sort of checked entries, whose columns count from 0.
fn into_rows<I: Index, T: Scalar>(
    rows: usize,
    columns: usize,
    row: &[I],
    column: impl Iterator<Item = u32>,
    value: &[T],
    base: Base,
) -> Result<Assembled<T>> {
    let mut row_start: Array<u32> = memory::zeros(rows + 1)?;
    row.iter().for_each(|i| row_start[i.offset(base) as usize + 1] += 1);
    (0..rows).for_each(|i| row_start[i + 1] += row_start[i]);
    let (mut next, mut places) = (memory::copied(&row_start)?, memory::with_capacity(value.len())?);
    let (mut sorted_column, mut sorted_value) = (memory::zeros(value.len())?, memory::zeros(value.len())?);
    for ((i, j), &value) in row.iter().zip(column).zip(value) {
        let place = &mut next[i.offset(base) as usize];
        (sorted_column[*place as usize], sorted_value[*place as usize]) = (j, value);
        places.push(*place);
        *place += 1;
    }
    let Assembled { matrix, order } = canonical(columns, row_start, sorted_column, sorted_value, base)?;
    if let EntryOrder::Scattered(within_rows) = order {
        places.iter_mut().for_each(|place| *place = within_rows[*place as usize]);
    }
    let is_stored = places.is_sorted_by(|a, b| a < b);
    Ok(Assembled { matrix, order: if is_stored { EntryOrder::Stored } else { EntryOrder::Scattered(places) } })
}
