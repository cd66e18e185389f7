//! PETSc's binary format: big-endian matrices, vectors and index sets, one after another.
//!
//! A file does not say how wide its scalars are. They are as wide as makes the next object, or the end of the
//! file, follow them. That leaves open whether they are real, or complex at half the precision.

use super::contents::{Contents, Data, Precision};
use super::entries::Entries;
use super::fault::{Fault, Parsed, UNKNOWN_FORMAT};
use super::table::{Kind, Table};
use super::values::{MOST_ROWS, Numbers};

pub(super) const MATRIX: i32 = 1_211_216;
pub(super) const VECTOR: i32 = 1_211_214;
pub(super) const INDEX_SET: i32 = 1_211_218;

/// In place of the number of entries, this marks a dense matrix.
pub(super) const DENSE: i32 = -1;

const OTHER_PRECISION: &str = "the file is damaged, or needs another --petsc-precision";

fn integer(bytes: &[u8]) -> i64 {
    bytes[1..].iter().fold(i64::from(bytes[0] as i8), |sum, &byte| sum << 8 | i64::from(byte))
}

/// A number of IEEE 754 in any of the three precisions.
fn real(bytes: &[u8]) -> f64 {
    let bits = bytes.iter().fold(0, |bits, &byte| bits << 8 | u128::from(byte));
    match bytes.len() {
        4 => f32::from_bits(bits as u32).into(),
        8 => f64::from_bits(bits as u64),
        _ => {
            let (sign, exponent) = (if bits >> 127 == 0 { 1.0 } else { -1.0 }, (bits >> 112) as i32 & 0x7fff);
            let significand = (1 << 112 | bits & ((1 << 112) - 1)) as f64 / 2f64.powi(112);
            sign * significand * f64::from(exponent - 16383).exp2()
        }
    }
}

/// The bytes of an index, if this is a PETSc file.
pub(super) fn index_width(bytes: &[u8]) -> Option<usize> {
    let is_class = |head: &[u8]| [MATRIX, VECTOR, INDEX_SET].map(i64::from).contains(&integer(head));
    [4, 8].into_iter().find(|&width| bytes.get(..width).is_some_and(is_class))
}

pub(super) fn read(bytes: &[u8], contents: &mut Contents) -> Parsed<()> {
    let index = index_width(bytes).ok_or(UNKNOWN_FORMAT)?;
    contents.is_sequence = true;
    Reader { bytes, place: 0, index, scalar: None, precision: contents.precision }.objects(contents)
}

/// What a file with scalars of this `width` leaves in doubt, unless its precision is given.
fn doubt(width: usize) -> Option<&'static str> {
    match width {
        4 => Some("read as real singles; --petsc-precision single confirms that they are not doubles cut short"),
        8 => Some("read as real doubles; --petsc-precision double confirms that, and single reads complex singles"),
        16 => Some("read as complex doubles; --petsc-precision double confirms that, and quadruple reads real ones"),
        _ => None,
    }
}

struct Reader<'a> {
    bytes: &'a [u8],
    place: usize,
    index: usize,
    /// The width of the scalars, while it is known. Real vectors of labels may follow a complex system.
    scalar: Option<usize>,
    precision: Option<Precision>,
}

impl<'a> Reader<'a> {
    fn objects(mut self, contents: &mut Contents) -> Parsed<()> {
        let (mut has_vector, mut first_width) = (false, None);
        while self.place < self.bytes.len() {
            self.scalar = self.scalar.filter(|_| !has_vector);
            let data = match i32::try_from(self.integer()?) {
                Ok(MATRIX) => Data::Sparse(self.matrix()?),
                Ok(VECTOR) => {
                    let count = self.size()?;
                    has_vector = true;
                    Data::Table(Table::column(Kind::Array, self.scalars(count)?))
                }
                Ok(INDEX_SET) => {
                    let count = self.size()?;
                    let indices = self.integers(count, "indices")?.map(|index| (index as f64, None));
                    Data::Table(Table::column(Kind::IndexSet, indices.collect()))
                }
                _ => {
                    self.place -= self.index;
                    return Err(self.fail(format!("no matrix, vector or index set starts here; {OTHER_PRECISION}")));
                }
            };
            first_width = first_width.or(self.scalar);
            contents.add("", data)?;
        }
        let doubt = first_width.filter(|_| self.precision.is_none()).and_then(doubt);
        contents.warnings.extend(doubt.map(|doubt| format!("it does not record its precision, and is {doubt}")));
        Ok(())
    }

    fn matrix(&mut self) -> Parsed<Entries> {
        let (rows, columns, count) = (self.size()?, self.size()?, self.integer()?);
        let (places, numbers);
        if count == i64::from(DENSE) {
            numbers = self.scalars(rows * columns)?;
            places = (0..rows * columns).map(|k| ((k / columns) as u32, (k % columns) as u32)).collect();
        } else {
            let lengths = self.integers(rows, "row lengths")?;
            if lengths.clone().try_fold(0i64, |sum, length| sum.checked_add(length).filter(|_| length >= 0))
                != Some(count)
            {
                return Err(self.fail(format!("the row lengths do not add up to the header's {count} entries")));
            }
            let column = self.integers(count as u64, "column indices")?;
            if let Some(j) = column.clone().find(|j| !(0..columns as i64).contains(j)) {
                return Err(self.fail(format!("there is no column {j} among {columns}; the file is damaged")));
            }
            numbers = self.scalars(count as u64)?;
            let row = lengths.zip(0..).flat_map(|(length, i)| std::iter::repeat_n(i, length as usize));
            places = row.zip(column.map(|j| j as u32)).collect();
        }
        Ok(Entries { places, numbers, ..Entries::new(rows as usize, columns as usize) })
    }

    fn scalars(&mut self, count: u64) -> Parsed<Numbers> {
        let mut numbers = Numbers::default();
        let usual = self.precision.unwrap_or(Precision::Double) as usize;
        let width = self.scalar.or_else(|| self.fitting_width(count)).unwrap_or(usual);
        let part = if self.precision.is_some() || matches!(width, 8 | 16) { usual } else { width.min(16) };
        self.scalar = Some(width);
        for (k, bytes) in self.take(count, width, "values")?.enumerate() {
            let (re, im) = bytes.split_at(part);
            let (re, im) = (real(re), (!im.is_empty()).then(|| real(im)));
            if !(re.is_finite() && im.is_none_or(f64::is_finite)) {
                return Err(self.fail(format!("value {k} of the {count} before here is not finite; {OTHER_PRECISION}")));
            }
            numbers.push((re, im));
        }
        Ok(numbers)
    }

    fn fitting_width(&self, count: u64) -> Option<usize> {
        let widths = self.precision.map_or(vec![8, 16, 4, 32], |part| vec![part as usize, 2 * part as usize]);
        widths.into_iter().find(|&width| {
            let length = usize::try_from(count).unwrap_or(usize::MAX).saturating_mul(width);
            let rest = self.bytes[self.place..].get(length..);
            rest.is_some_and(|rest| rest.is_empty() || index_width(rest) == Some(self.index))
        })
    }

    fn size(&mut self) -> Parsed<u64> {
        let size = self.integer()?;
        let valid = u64::try_from(size).ok().filter(|&size| size <= MOST_ROWS as u64);
        valid.ok_or_else(|| self.fail(format!("the header claims a size of {size}, outside 0 to {MOST_ROWS}")))
    }

    fn integer(&mut self) -> Parsed<i64> {
        Ok(self.integers(1, "more number")?.sum())
    }

    fn integers(&mut self, count: u64, what: &str) -> Parsed<impl Iterator<Item = i64> + Clone + use<'a>> {
        Ok(self.take(count, self.index, what)?.map(integer))
    }

    fn take(&mut self, count: u64, width: usize, what: &str) -> Parsed<std::slice::ChunksExact<'a, u8>> {
        let rest = &self.bytes[self.place..];
        if count > (rest.len() / width) as u64 {
            let cause = format!("the header calls for {count} {what}, more than the file can hold; it is cut short");
            return Err(self.fail(cause));
        }
        self.place += count as usize * width;
        Ok(rest[..count as usize * width].chunks_exact(width))
    }

    fn fail(&self, cause: impl std::fmt::Display) -> Fault {
        format!("byte {}: {cause}", self.place)
    }
}
