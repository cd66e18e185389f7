//! Arrays of machine numbers, as MATLAB and NumPy store them.

use super::budget::Budget;
use super::fault::Parsed;
use super::table::{Kind, Table};
use super::values::Numbers;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Class {
    Float,
    Signed,
    Unsigned,
}

/// The type of one number, of up to eight bytes.
#[derive(Clone, Copy)]
pub(super) struct Element {
    pub class: Class,
    pub width: usize,
    pub is_little_endian: bool,
}

pub(super) fn unsigned(bytes: &[u8], is_little_endian: bool) -> u64 {
    let append = |sum: u64, &byte: &u8| sum << 8 | u64::from(byte);
    if is_little_endian { bytes.iter().rev().fold(0, append) } else { bytes.iter().fold(0, append) }
}

impl Element {
    pub fn decode(self, bytes: &[u8], budget: &mut Budget) -> Parsed<Vec<f64>> {
        // The bytes themselves have been paid for.
        budget.spend(bytes.len() / self.width * (size_of::<f64>() - self.width))?;
        let unused = 64 - 8 * self.width as u32;
        let number = |bytes| match (self.class, unsigned(bytes, self.is_little_endian)) {
            (Class::Float, bits) if self.width == 4 => f32::from_bits(bits as u32).into(),
            (Class::Float, bits) => f64::from_bits(bits),
            (Class::Signed, bits) => ((bits << unused) as i64 >> unused) as f64,
            (Class::Unsigned, bits) => bits as f64,
        };
        Ok(bytes.chunks_exact(self.width).map(number).collect())
    }
}

/// Takes `length` bytes off the front.
pub(super) fn take<'a>(bytes: &mut &'a [u8], length: usize) -> Parsed<&'a [u8]> {
    let left = bytes.len();
    bytes
        .split_off(..length)
        .ok_or_else(|| format!("a header calls for {length} bytes where {left} are left; it is cut short"))
}

pub(super) fn product(shape: &[usize]) -> usize {
    shape.iter().fold(1, |product, &size| product.saturating_mul(size))
}

/// The numbers as a table, if at most two dimensions are longer than 1.
pub(super) fn shaped(kind: Kind, shape: &[usize], is_by_columns: bool, numbers: Numbers) -> Parsed<Table> {
    if product(shape) != numbers.len() {
        return Err(format!(
            "it has {} numbers where its shape calls for {}; it is damaged",
            numbers.len(),
            product(shape)
        ));
    }
    numbers.check_finite()?;
    match Vec::from_iter(shape.iter().copied().filter(|&size| size != 1))[..] {
        [] | [_] => Ok(Table::column(kind, numbers)),
        [rows, _] if is_by_columns => Ok(Table::by_columns(kind, rows, numbers)),
        [_, width] => Ok(Table::by_rows(kind, width, numbers)),
        ref long => Err(format!("it has {} dimensions; reshape it to a column or a matrix", long.len())),
    }
}
