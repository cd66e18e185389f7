//! A sparse matrix as a list of entries.

use hsspc::{Csr, Result, Scalar};

use super::fault::Parsed;
use super::values::{Numbers, Value, as_count};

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
