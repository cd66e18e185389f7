//! A matrix laid out for repeated products.

use std::ops::RangeInclusive;
use std::slice::from_mut;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;

use super::sell::RowSource;
use super::{CsrView, Op, Precision, RowRanges, SellMatrix, Triangularity, abs1, larger};
use crate::{Result, Scalar, Threads};

/// Under [`Precision::Auto`], entries below this share of the largest in their row are dropped.
/// Nearly half of a divergence matrix can be such round-off.
const NEGLIGIBLE: f64 = 1e-13;

/// Where the largest entry of a row may lie for single precision to hold all that is kept.
const SINGLE_RANGE: RangeInclusive<f64> = f32::MIN_POSITIVE as f64 / NEGLIGIBLE..=f32::MAX as f64;

/// What a product does to its output.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Update {
    /// y = A x
    Set,
    /// y += A x
    Add,
    /// y −= A x
    Subtract,
}

/// A matrix laid out for repeated products.
pub(crate) struct Packed<T: Scalar> {
    sell: SellMatrix<T>,
    /// If above 1, `sell` is a scalar matrix that acts on this many interleaved components.
    lanes: usize,
    precision: Precision,
}

impl<T: Scalar> Packed<T> {
    pub(crate) fn new(matrix: CsrView<'_, T>, precision: Precision, threads: &Threads) -> Result<Self> {
        let mut packed = Self { sell: SellMatrix::new(Triangularity::General, threads), lanes: 1, precision };
        packed.refresh(matrix).map(|()| packed)
    }

    /// Takes another matrix into the same arrays. Its pattern may differ.
    pub(crate) fn refresh(&mut self, matrix: CsrView<'_, T>) -> Result<()> {
        if self.precision == Precision::Auto {
            let lanes = [3, 2].into_iter().find(|&lanes| seems_shared(matrix, lanes));
            for lanes in lanes.into_iter().chain([1]) {
                if self.pack_rounded(matrix, lanes)? {
                    return Ok(());
                }
            }
        }
        self.lanes = 1;
        self.pack(matrix, Precision::Double, &|mut rows, _, staged| {
            rows.try_for_each(|i| staged[0].push_row(matrix.row_entries(i).map(|(j, v)| (v != T::ZERO, j as u32, v))))
        })
    }

    /// Packs in single precision and without round-off. Returns `false` if the values lie outside
    /// its range, or if `lanes` components do not share one matrix.
    fn pack_rounded(&mut self, matrix: CsrView<'_, T>, lanes: usize) -> Result<bool> {
        let fits = AtomicBool::new(true);
        self.lanes = lanes;
        self.pack(matrix, Precision::Auto, &|mut nodes, _, staged| {
            nodes.try_for_each(|node| {
                let (column, value) = if fits.load(Relaxed) { matrix.row(node * lanes) } else { Default::default() };
                let largest = largest(value);
                if !(largest == 0.0 || SINGLE_RANGE.contains(&largest)) || !is_shared(matrix, lanes, node, largest) {
                    fits.store(false, Relaxed);
                }
                let node_of = |j: u32| if lanes == 3 { j / 3 } else { j >> (lanes - 1) };
                let entries = column.iter().zip(value);
                staged[0].push_row(entries.map(|(&j, &v)| (abs1(v) > NEGLIGIBLE * largest, node_of(j), v)))
            })
        })?;
        Ok(fits.into_inner())
    }

    fn pack(&mut self, matrix: CsrView<'_, T>, precision: Precision, source: RowSource<'_, T>) -> Result<()> {
        let [rows, columns, entries] = [matrix.rows(), matrix.columns(), matrix.entries()].map(|n| n / self.lanes);
        let ranges = RowRanges::even(rows, self.sell.threads().parts_for(matrix.entries()));
        SellMatrix::pack(from_mut(&mut self.sell), &ranges, (columns, entries), precision, source)
    }

    /// Updates `y` with the product of the matrix, or its adjoint, and `x`.
    pub(crate) fn multiply(&self, op: Op, update: Update, x: &[T], y: &mut [T]) {
        self.sell.multiply(op, update, self.lanes, x, y);
    }

    /// The entries that are stored.
    pub(crate) fn entries(&self) -> usize {
        self.sell.entries()
    }

    /// The memory that the matrix takes, which is also what one product reads.
    pub(crate) fn bytes(&self) -> usize {
        self.sell.bytes()
    }
}

#[inline(always)]
fn largest<T: Scalar>(values: &[T]) -> f64 {
    values.iter().fold(0.0, |largest, &v| larger(largest, abs1(v)))
}

/// Whether a few nodes suggest that `lanes` interleaved components share one matrix.
fn seems_shared<T: Scalar>(matrix: CsrView<'_, T>, lanes: usize) -> bool {
    let nodes = matrix.rows() / lanes;
    let agrees = |node| is_shared(matrix, lanes, node, largest(matrix.row(node * lanes).1));
    matrix.rows().is_multiple_of(lanes)
        && matrix.columns().is_multiple_of(lanes)
        && (0..nodes).step_by(nodes / 16 + 1).all(agrees)
}

/// Whether each row of a node is the first moved along by its component, to single precision.
#[inline(always)]
fn is_shared<T: Scalar>(matrix: CsrView<'_, T>, lanes: usize, node: usize, largest: f64) -> bool {
    let (least, first) = (NEGLIGIBLE * largest, node * lanes);
    let notable = |i: usize| matrix.row_entries(i).filter(move |entry| abs1(entry.1) > least);
    let aligned = |j: usize| if lanes == 3 { j.is_multiple_of(3) } else { j.is_multiple_of(2) };
    (1..lanes).all(|c| {
        let same = |(j, v): (usize, T), (k, w): (usize, T)| {
            (k == j + c) & aligned(j) & (abs1(v - w) <= 1e-8 * abs1(v) + least)
        };
        let (own, other) = (matrix.row_entries(first), matrix.row_entries(first + c));
        own.len() == other.len() && own.zip(other).fold(true, |all, (a, b)| all & same(a, b))
            || notable(first).count() == notable(first + c).count()
                && notable(first).zip(notable(first + c)).all(|(a, b)| same(a, b))
    })
}

#[cfg(test)]
mod tests;
