//! A table as a matrix: rows of `row column value`, or all its entries.

use super::entries::Entries;
use super::fault::{Fault, Parsed};
use super::table::{DOUBTFUL_COMMAS, Kind, Role, Table};
use super::values::{MOST_ROWS, Value, as_count};

/// The rows of a table that are entries of a matrix.
#[derive(Clone)]
struct Triplets<'a> {
    table: &'a Table,
    /// The rows above them, and the numbers in those.
    skipped: (usize, usize),
    width: usize,
    count: usize,
    /// The columns of the row, the column and the value.
    places: [usize; 3],
    imaginary: Option<usize>,
}

impl<'a> Triplets<'a> {
    fn of(table: &'a Table) -> Parsed<Self> {
        // Up to three sizes may stand above the entries, on one line or on one each.
        let usual = table.rows().take(4).last().map_or(3, |row| row.1).max(3);
        let narrow = table.rows().take(3).take_while(|row| row.1 < usual && table.kind == Kind::Text);
        let skipped = narrow.fold((0, 0), |(rows, numbers), row| (rows + 1, numbers + row.1));
        let skipped = if skipped.1 <= 3 { skipped } else { (0, 0) };
        table.ragged_row(skipped.0).map_or(Ok(()), Err)?;
        let (line, width) = table.rows().nth(skipped.0).unwrap_or((1, 1));
        let (places, imaginary) = Self::columns(table, width).ok_or_else(|| match width {
            1 => "it holds no matrix, only a column of numbers; give lines of 'row column value'".into(),
            _ => table.fault(
                line,
                format!(
                    "{width} numbers, so it holds no matrix; give lines of 'row column value', with a fourth number if \
                     complex, or head the columns row, col and val"
                ),
            ),
        })?;
        if imaginary.is_some() && table.has_doubtful_commas {
            return Err(DOUBTFUL_COMMAS.into());
        }
        Ok(Self { table, skipped, width, count: (table.numbers.len() - skipped.1) / width, places, imaginary })
    }

    fn columns(table: &Table, width: usize) -> Option<([usize; 3], Option<usize>)> {
        let position = |role| table.position(role).filter(|&k| k < width);
        if let (Some(row), Some(column)) = (position(Role::Row), position(Role::Column)) {
            let value = position(Role::Value).or(position(Role::Other))?;
            let mut others = (0..width).filter(|&k| k > value && table.roles.get(k) == Some(&Role::Other));
            let is_bare = position(Role::Value).is_none() && width == 4;
            return Some(([row, column, value], position(Role::Imaginary).or(others.next().filter(|_| is_bare))));
        }
        let first = usize::from(position(Role::Counter) == Some(0));
        matches!(width - first, 3 | 4)
            .then(|| ([first, first + 1, first + 2], (width - first == 4).then_some(first + 3)))
    }

    fn get(&self, k: usize) -> (f64, f64, Value) {
        let (numbers, start) = (&self.table.numbers, self.skipped.1 + k * self.width);
        let [row, column, (re, im)] = self.places.map(|place| numbers.get(start + place));
        (row.0, column.0, (re, self.imaginary.map(|place| numbers.re[start + place]).or(im)))
    }

    fn fault(&self, k: usize, cause: impl std::fmt::Display) -> Fault {
        self.table.fault(self.table.rows().nth(self.skipped.0 + k).map_or(0, |row| row.0), cause)
    }

    fn without_first(&self) -> Self {
        let skipped = (self.skipped.0 + 1, self.skipped.1 + self.width);
        Self { skipped, count: self.count - 1, ..self.clone() }
    }

    /// The least index, the last row and the last column.
    fn extent(&self) -> Parsed<[usize; 3]> {
        (0..self.count).try_fold([MOST_ROWS, 0, 0], |[least, rows, columns], k| {
            let (row, column, _) = self.get(k);
            let index = |number: f64| {
                let cause = || format!("{number} is no index; give lines of 'row column value', counted from 0 or 1");
                as_count(number).ok_or_else(|| self.fault(k, cause()))
            };
            let (i, j) = (index(row)?, index(column)?);
            Ok([least.min(i).min(j), rows.max(i), columns.max(j)])
        })
    }

    /// Whether the first row gives the sizes, as `n n entries` or MATLAB's `n n 0`.
    fn begins_with_sizes(&self) -> Parsed<bool> {
        if self.count < 2 || self.skipped.0 > 0 || self.width != 3 {
            return Ok(false);
        }
        let ((rows, columns, (third, _)), rest) = (self.get(0), self.without_first());
        let [_, last_row, last_column] = rest.extent()?;
        if rows < last_row as f64 || columns < last_column as f64 || as_count(third).is_none() {
            return Ok(false);
        }
        let is_sizes = third == 0.0 || third == rest.count as f64;
        if !is_sizes && rows == columns && third >= rows {
            let cause = format!(
                "this is ambiguous, since it may be an entry, or announce {third} where {} follow; if the file is \
                 whole, put '{rows} {rows} ENTRIES' with the right count above all entries",
                rest.count
            );
            return Err(self.fault(0, cause));
        }
        Ok(is_sizes)
    }

    /// The rows and columns that the numbers above the entries announce.
    fn announced(&self) -> Parsed<Option<(usize, usize)>> {
        let sizes: Option<Vec<_>> = self.table.numbers.re[..self.skipped.1].iter().map(|&x| as_count(x)).collect();
        let line = self.table.rows().next().map_or(1, |row| row.0);
        match sizes.as_deref() {
            Some(&[]) => Ok(None),
            Some(&[count]) if count == self.count => Ok(None),
            Some(&[size]) => Ok(Some((size, size))),
            Some(&[size, other]) if other == size || other == self.count => Ok(Some((size, size))),
            Some(&[rows, columns, count]) if count == self.count || count == 0 => Ok(Some((rows, columns))),
            _ => Err(self.table.fault(
                line,
                format!(
                    "these are not the sizes of a square matrix of the {} entries that follow; the file is cut short, \
                     or this line is wrong",
                    self.count
                ),
            )),
        }
    }

    fn entries(&self, (rows, columns): (usize, usize), base: u8) -> Parsed<Entries> {
        let mut matrix = Entries::new(rows, columns);
        for k in 0..self.count {
            let (row, column, value) = self.get(k);
            // A last entry of zero only marks the size.
            if k + 1 == self.count && (row, column) == (rows as f64, columns as f64) && is_zero(value) {
                break;
            }
            matrix.push(matrix.place(row, column, base).map_err(|fault| self.fault(k, fault))?, value);
        }
        Ok(matrix)
    }

    /// Any index 0 shows that they count from 0, since otherwise the first row and column would be empty.
    fn matrix(self, warnings: &mut Vec<Fault>) -> Parsed<Entries> {
        let triplets = if self.begins_with_sizes()? { self.without_first() } else { self };
        let [least, last_row, last_column] = triplets.extent()?;
        let base = u8::from(least > 0);
        let size = last_row.max(last_column) + usize::from(base == 0);
        let announced = triplets.announced()?;
        if announced.is_none() && last_row != last_column {
            warnings.push(format!(
                "the rows end at {last_row} and the columns at {last_column}; it is taken as square, but may be cut short"
            ));
        }
        if triplets.table.roles.is_empty() && triplets.table.numbers.re.starts_with(&[0.0, 1.0, 2.0]) {
            warnings.push(triplets.fault(0, "0 1 2 is taken as an entry; remove it if it numbers the columns"));
        }
        triplets.entries(announced.unwrap_or((size, size)), base)
    }
}

fn is_zero((re, im): Value) -> bool {
    re == 0.0 && im.is_none_or(|im| im == 0.0)
}

/// The matrix that the table shows in full, without its zeros, if all rows are equally wide.
pub(super) fn full(table: &Table) -> Option<Entries> {
    let (rows, width) = table.shape()?;
    let mut matrix = Entries::new(rows, width);
    for k in (0..rows * width).filter(|&k| !is_zero(table.numbers.get(k))) {
        matrix.push(((k / width) as u32, (k % width) as u32), table.numbers.get(k));
    }
    Some(matrix)
}

pub(super) fn matrix(table: &Table, warnings: &mut Vec<Fault>) -> Parsed<Entries> {
    let is_headed =
        table.position(Role::Row).and(table.position(Role::Column)).or(table.position(Role::Counter)).is_some();
    match table.shape() {
        Some((0, _)) => Err("it holds no matrix, nor any number; write it again".into()),
        Some((rows, width)) if rows == width && !is_headed && (rows > 1 || table.kind != Kind::Text) => {
            let fills_its_rows =
                |matrix: Entries| (0..matrix.rows).all(|i| matrix.places.iter().any(|place| place.0 as usize == i));
            let as_triplets = Triplets::of(table).and_then(|triplets| triplets.matrix(&mut Vec::new()));
            if table.kind == Kind::Text && as_triplets.is_ok_and(fills_its_rows) {
                return Err(format!(
                    "{rows} lines of {rows} numbers are ambiguous, since they may be a full matrix or its entries; head \
                     the columns row, col and val, or write Matrix Market"
                ));
            }
            Ok(full(table).unwrap_or_default())
        }
        _ => Triplets::of(table)?.matrix(warnings),
    }
}

/// The matrix that MATLAB's `spconvert` makes, which need not be square.
pub(super) fn converted(table: &Table) -> Parsed<Entries> {
    let triplets = Triplets::of(table)?;
    let [_, rows, columns] = triplets.extent()?;
    triplets.entries((rows, columns), 1)
}
