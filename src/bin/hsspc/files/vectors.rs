//! A table or a sparse matrix as vectors, or as a list of whole numbers.

use hsspc::Scalar;

use super::contents::Data;
use super::entries::Entries;
use super::fault::{Fault, Parsed};
use super::table::{DOUBTFUL_COMMAS, Kind, Role, Table};
use super::values::{Numbers, Value};

/// Empty columns cost a sparse file nothing, so only this bounds what its header can make us allocate.
const MOST_SPARSE_COLUMNS: usize = 64;

/// Vectors of one size.
#[derive(Debug)]
pub struct Vectors {
    count: usize,
    size: usize,
    /// One vector after another.
    numbers: Numbers,
}

impl Vectors {
    fn gather(count: usize, size: usize, entry: impl Fn(usize, usize) -> Value) -> Self {
        Self { count, size, numbers: (0..count * size).map(|k| entry(k / size, k % size)).collect() }
    }

    pub fn is_complex(&self) -> bool {
        self.numbers.is_complex()
    }

    pub fn columns<T: Scalar>(&self) -> Vec<Vec<T>> {
        let column = |j: usize| (0..self.size).map(|i| self.numbers.scalar(j * self.size + i)).collect();
        (0..self.count).map(column).collect()
    }
}

fn mismatch(found: usize, size: usize) -> Fault {
    format!("the vector has {found} entries, but the matrix has {size} rows")
}

fn misshapen(rows: usize, columns: usize, size: usize) -> Fault {
    match rows.min(columns) {
        1 => mismatch(rows.max(columns), size),
        _ => format!("it holds a {rows} by {columns} matrix; give a column of {size} entries for each vector"),
    }
}

/// Vectors of `size` entries. Beside a complex system, two plain columns are real and imaginary parts.
pub(super) fn of(data: &Data, size: usize, is_complex: bool, warnings: &mut Vec<Fault>) -> Parsed<Vectors> {
    match data {
        Data::Sparse(matrix) => of_entries(matrix, size),
        Data::Table(table) if table.kind == Kind::Text => of_text(table, size, is_complex, warnings),
        Data::Table(table) => match table.shape() {
            Some((rows, width)) if rows == size => {
                Ok(Vectors::gather(width, size, |j, i| table.numbers.get(i * width + j)))
            }
            Some((rows, width)) if width == size => {
                Ok(Vectors::gather(rows, size, |j, i| table.numbers.get(j * size + i)))
            }
            Some((rows, width)) => Err(misshapen(rows, width, size)),
            None => Err(table.ragged_row(0).unwrap_or_default()),
        },
        Data::Unread(fault) => Err(fault.clone()),
    }
}

fn of_entries(matrix: &Entries, size: usize) -> Parsed<Vectors> {
    let (rows, columns, by_columns) = (matrix.rows, matrix.columns, matrix.rows == size);
    let count = if by_columns { columns } else { rows };
    let is_full = count * size.max(1) <= matrix.places.len();
    let is_narrow = count == 1 || count < size && count <= MOST_SPARSE_COLUMNS;
    if !by_columns && columns != size || !is_full && !is_narrow {
        return Err(misshapen(rows, columns, size));
    }
    let zeros = |part: &[f64]| vec![0.0; if part.is_empty() { 0 } else { count * size }];
    let mut numbers = Numbers { re: vec![0.0; count * size], im: zeros(&matrix.numbers.im) };
    for (sums, part) in [(&mut numbers.re, &matrix.numbers.re), (&mut numbers.im, &matrix.numbers.im)] {
        for (&(i, j), value) in matrix.places.iter().zip(part) {
            let (vector, entry) = if by_columns { (j, i) } else { (i, j) };
            sums[vector as usize * size + entry as usize] += value;
        }
    }
    numbers.check_finite().map(|()| Vectors { count, size, numbers })
}

/// Whether the first of several columns only numbers the rows.
fn has_counter(table: &Table, width: usize) -> bool {
    let first = table.numbers.re.first().copied().unwrap_or(-1.0);
    let counts = table.numbers.re.iter().step_by(width).zip(0..).all(|(&number, k)| number == first + f64::from(k));
    width > 1 && (first == 0.0 || first == 1.0) && counts
}

fn of_text(table: &Table, size: usize, is_complex: bool, warnings: &mut Vec<Fault>) -> Parsed<Vectors> {
    let (numbers, shape) = (&table.numbers, table.shape());
    let first_width = table.rows().next().map_or(0, |row| row.1);
    let may_be_wrapped = table.roles.len() < 2 || table.is_line();
    if numbers.len() == size && may_be_wrapped {
        if shape.is_some_and(|(rows, width)| rows > 2 && width == 2 && has_counter(table, width)) {
            return Err(mismatch(size / 2, size));
        }
        return Ok(Vectors::gather(1, size, |_, i| numbers.get(i)));
    }
    if table.has_doubtful_commas && !shape.is_some_and(|(rows, width)| rows == 1 || width > 2) {
        return Err(DOUBTFUL_COMMAS.into());
    }
    // A first line may give the length, or the rows and the columns.
    let announced = match numbers.re[..first_width] {
        [length] if length == size as f64 => Some(1),
        [rows, columns] if rows == size as f64 && columns >= 1.0 => Some(columns as usize),
        [1.0, length] if length == size as f64 => Some(1),
        _ => None,
    };
    let fits = |&count: &usize| count.checked_mul(size) == Some(numbers.len() - first_width);
    let is_in_rows = |&count: &usize| count == 1 || table.rows().skip(1).all(|row| row.1 == count);
    if let Some(count) =
        announced.filter(fits).filter(is_in_rows).filter(|_| shape.is_none_or(|(rows, _)| rows != size))
    {
        return Ok(Vectors::gather(count, size, |j, i| numbers.get(first_width + i * count + j)));
    }
    match shape {
        Some((rows, width)) if rows == size => Ok(of_columns(table, (rows, width), is_complex, warnings)),
        Some((rows, width)) if width == size && rows > 0 => {
            Ok(Vectors::gather(rows, size, |j, i| numbers.get(j * size + i)))
        }
        Some((rows, width)) if rows > 1 && width > 1 => Err(format!(
            "it has {rows} lines of {width} numbers, but the matrix has {size} rows; give {size} numbers in all, or \
             {size} lines with a column for each vector"
        )),
        None if table.rows().count() == size => Err(table.ragged_row(0).unwrap_or_default()),
        _ => Err(match table.last_title.filter(|_| numbers.len() + 1 == size) {
            Some(line) => {
                format!("{}; if line {line} is the first, write it as a plain number", mismatch(size - 1, size))
            }
            None => mismatch(numbers.len(), size),
        }),
    }
}

fn of_columns(table: &Table, (size, width): (usize, usize), is_complex: bool, warnings: &mut Vec<Fault>) -> Vectors {
    let numbers = &table.numbers;
    let pair = |re: usize, im: usize| {
        Vectors::gather(1, size, |_, i| (numbers.re[i * width + re], Some(numbers.re[i * width + im])))
    };
    let is_numbered = width > 1 && table.position(Role::Counter) == Some(0);
    let may_be_pair = |first: usize| width - first == 2 && !numbers.is_complex();
    match (table.position(Role::Value), table.position(Role::Imaginary)) {
        (Some(re), Some(im)) if re.max(im) < width => return pair(re, im),
        _ if is_complex && may_be_pair(0) && !is_numbered => return pair(0, 1),
        _ => {}
    }
    let first = usize::from(is_numbered || size > 2 && has_counter(table, width));
    if first == 1 && table.roles.is_empty() {
        warnings.push("the first column only counts the lines, and is left out".into());
    }
    if may_be_pair(first) && is_complex {
        return pair(first, first + 1);
    }
    if may_be_pair(first) && table.roles.is_empty() {
        warnings.push(
            "two columns are ambiguous, and are taken as two vectors; head them re and im if they are one complex vector"
                .into(),
        );
    }
    Vectors::gather(width - first, size, |j, i| numbers.get(i * width + first + j))
}

/// A list of whole numbers, in a row, in a column or wrapped.
pub(super) fn whole_numbers(data: &Data) -> Parsed<Vec<i64>> {
    let (numbers, first, step) = match data {
        Data::Sparse(matrix) if matrix.rows == 1 || matrix.columns == 1 => (&matrix.numbers, 0, 1),
        Data::Sparse(Entries { rows, columns, .. }) => {
            return Err(format!("it holds a {rows} by {columns} matrix; give a single column"));
        }
        Data::Table(table) => list_in(table).map(|(first, step)| (&table.numbers, first, step))?,
        Data::Unread(fault) => return Err(fault.clone()),
    };
    if numbers.is_complex() {
        return Err("it has two numbers for each index; write one index on each line".into());
    }
    let whole = |(k, &index): (usize, &f64)| match index.fract() {
        0.0 => Ok(index as i64),
        _ => Err(format!("entry {} is {index}, which is no index; write whole numbers", k + 1)),
    };
    numbers.re.iter().skip(first).step_by(step).enumerate().map(whole).collect()
}

/// The first number of the list that a table holds, and the step to the next.
fn list_in(table: &Table) -> Parsed<(usize, usize)> {
    let (numbers, is_text) = (&table.numbers.re, table.kind == Kind::Text);
    match table.shape() {
        Some((_, 2)) if table.roles.len() == 2 && has_counter(table, 2) => Ok((1, 2)),
        _ if table.is_line() && table.roles.len() < 2 => Ok((0, 1)),
        Some((_, 2)) if is_text => Err("two numbers on each line are ambiguous, since the first may count the lines; \
            write one index on each line"
            .into()),
        Some((rows, width)) if !is_text || table.roles.len() > 1 => {
            Err(format!("it has {rows} rows of {width} numbers; give a single column"))
        }
        None if table.rows().next().is_some_and(|row| row.1 == 1) => match numbers[0] == (numbers.len() - 1) as f64 {
            true => Ok((1, 1)),
            false => Err(table.ragged_row(0).unwrap_or_default()),
        },
        _ => Ok((0, 1)),
    }
}
