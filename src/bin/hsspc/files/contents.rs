//! What a file holds, whatever its format.

use hsspc::{Csr, Result, Scalar};

use super::source::Budget;
use super::table::Table;
use super::{Fault, Parsed, Precision};

/// The most rows or columns that the library's indices can count.
pub(super) const MOST_ROWS: usize = i32::MAX as usize;

/// A real part, and an imaginary one if the number is complex.
pub(super) type Value = (f64, Option<f64>);

/// `number` as a size or a zero-based index.
pub(super) fn as_count(number: f64) -> Option<usize> {
    (number.fract() == 0.0 && (0.0..=MOST_ROWS as f64).contains(&number)).then_some(number as usize)
}

/// Real or complex numbers.
#[derive(Clone, Debug, Default, PartialEq)]
pub(super) struct Numbers {
    pub re: Vec<f64>,
    /// Empty if they are real.
    pub im: Vec<f64>,
}

impl Numbers {
    pub fn len(&self) -> usize {
        self.re.len()
    }

    pub fn is_complex(&self) -> bool {
        !self.im.is_empty()
    }

    /// One complex number makes them all complex.
    pub fn push(&mut self, (re, im): Value) {
        if im.is_some() || self.is_complex() {
            self.im.resize(self.re.len(), 0.0);
            self.im.push(im.unwrap_or(0.0));
        }
        self.re.push(re);
    }

    pub fn get(&self, k: usize) -> Value {
        (self.re[k], self.im.get(k).copied())
    }

    pub fn scalar<T: Scalar>(&self, k: usize) -> T {
        let (re, im) = self.get(k);
        T::from_parts(re, im.unwrap_or(0.0))
    }

    pub fn check_finite(&self) -> Parsed<()> {
        match [&self.re, &self.im].iter().find_map(|part| part.iter().position(|number| !number.is_finite())) {
            Some(k) => Err(format!("value {} is not finite; mend the program that wrote it", k + 1)),
            None => Ok(()),
        }
    }
}

impl FromIterator<Value> for Numbers {
    fn from_iter<I: IntoIterator<Item = Value>>(values: I) -> Self {
        let mut numbers = Self::default();
        values.into_iter().for_each(|value| numbers.push(value));
        numbers
    }
}

impl From<Vec<f64>> for Numbers {
    fn from(re: Vec<f64>) -> Self {
        Self { re, im: Vec::new() }
    }
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Symmetry {
    General,
    Symmetric,
    Skew,
    Hermitian,
}

impl Symmetry {
    /// The first row that a full matrix stores of column `j`.
    pub fn first_stored_row(self, j: usize) -> usize {
        match self {
            Self::General => 0,
            Self::Skew => j + 1,
            Self::Symmetric | Self::Hermitian => j,
        }
    }

    /// The entry across the diagonal, if that is implied.
    pub fn mirror(self, (re, im): Value) -> Option<Value> {
        match self {
            Self::General => None,
            Self::Symmetric => Some((re, im)),
            Self::Skew => Some((-re, im.map(|im| -im))),
            Self::Hermitian => Some((re, im.map(|im| -im))),
        }
    }
}

/// A matrix entry by entry. It may have a single row or column.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Entries {
    pub(super) rows: usize,
    pub(super) columns: usize,
    pub(super) places: Vec<(u32, u32)>,
    pub(super) numbers: Numbers,
    /// Whether the file says if it stores the whole matrix or a triangle.
    pub(super) declares_symmetry: bool,
}

impl Entries {
    pub(super) fn new(rows: usize, columns: usize) -> Self {
        Self { rows, columns, ..Self::default() }
    }

    /// The zero-based place of a row and a column that are counted from `base`.
    pub(super) fn place(&self, row: f64, column: f64, base: u8) -> Parsed<(u32, u32)> {
        let index = |name: &str, number: f64, size: usize| match as_count(number - f64::from(base)) {
            Some(index) if index < size => Ok(index as u32),
            _ => Err(format!("there is no {name} {number}; this file counts its {size} {name}s from {base}")),
        };
        Ok((index("row", row, self.rows)?, index("column", column, self.columns)?))
    }

    pub(super) fn push(&mut self, place: (u32, u32), value: Value) {
        self.places.push(place);
        self.numbers.push(value);
    }

    /// Also adds the entry that the symmetry implies.
    pub(super) fn push_mirrored(&mut self, (i, j): (u32, u32), value: Value, symmetry: Symmetry) {
        self.push((i, j), value);
        if let Some(mirrored) = symmetry.mirror(value).filter(|_| i != j) {
            self.push((j, i), mirrored);
        }
    }

    pub fn size(&self) -> usize {
        self.rows
    }

    pub fn is_complex(&self) -> bool {
        self.numbers.is_complex()
    }

    pub fn into_csr<T: Scalar>(self) -> Result<Csr<T>> {
        let triplet = |(k, &(i, j)): (usize, &(u32, u32))| (i as usize, j as usize, self.numbers.scalar(k));
        Csr::from_triplets(self.rows, self.columns, self.places.iter().enumerate().map(triplet))
    }
}

/// For each entry of compressed rows or columns, the one that it lies in. `starts` are counted from `base`.
pub(super) fn expand_starts(starts: &[f64], base: u8, entries: usize) -> Parsed<Vec<usize>> {
    let fault = || format!("the pointers do not rise from {base} to the {entries} entries; the file is damaged");
    let mut lines = Vec::new();
    for (line, &start) in starts.iter().enumerate() {
        let most = if line == 0 { 0 } else { entries };
        let start = as_count(start - f64::from(base)).filter(|start| (lines.len()..=most).contains(start));
        lines.resize(start.ok_or_else(fault)?, line.saturating_sub(1));
    }
    if lines.len() == entries { Ok(lines) } else { Err(fault()) }
}

#[derive(Debug, PartialEq)]
pub(super) enum Data {
    Sparse(Entries),
    Table(Table),
    /// Why one of several things was not read. That matters only if it is asked for.
    Unread(Fault),
}

#[derive(Debug, PartialEq)]
pub(super) struct Item {
    pub name: String,
    pub data: Data,
}

#[derive(Debug)]
pub struct Contents {
    pub(super) items: Vec<Item>,
    /// Whether the order of the items says more than their names, as in PETSc's files.
    pub(super) is_sequence: bool,
    /// Whether it comes from a language that counts from 1.
    pub(super) is_from_matlab: bool,
    pub(super) warnings: Vec<Fault>,
    pub(super) budget: Budget,
    /// That of PETSc's binary scalars, if it was given.
    pub(super) precision: Option<Precision>,
}

impl Contents {
    pub(super) fn new(budget: &Budget, precision: Option<Precision>) -> Self {
        let (items, warnings, budget) = (Vec::new(), Vec::new(), budget.clone());
        Self { items, is_sequence: false, is_from_matlab: false, warnings, budget, precision }
    }

    /// An item without a name is called by its position, from 1.
    pub(super) fn add(&mut self, name: &str, data: Data) -> Parsed<()> {
        self.budget.spend(2 * size_of::<Item>() + name.len())?;
        let name = if name.is_empty() { (self.items.len() + 1).to_string() } else { name.into() };
        self.items.push(Item { name, data });
        Ok(())
    }
}
