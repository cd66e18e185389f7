//! The scaled entries of the matrix, as the fronts take them.

use super::analysis::SymbolicAnalysis;
use super::dense::Trapezoid;
use super::scaling::PivotScaling;
use crate::memory::Array;
use crate::sparse::{prefetch, prefetch_all};
use crate::{CsrView, Result, Scalar, Stored, memory};

/// How many rows before its use a row is fetched. The order of elimination jumps through memory.
const ROWS_AHEAD: usize = 4;
/// Likewise for the single entries of a column.
const ENTRIES_AHEAD: usize = 32;

/// The entries of a matrix on and below the diagonal of its new order, column by column.
pub(super) struct ColumnIndex {
    start: Array<u32>,
    /// The unknown of each entry's row, and its place among the values of the matrix.
    entries: Array<(u32, u32)>,
}

impl ColumnIndex {
    pub fn new<T: Scalar>(matrix: CsrView<'_, T>, analysis: &SymbolicAnalysis) -> Result<Self> {
        let (n, position) = (matrix.rows(), analysis.position.as_slice());
        let mut found = memory::zeros((0..n).map(|i| matrix.span(i).len()).max().unwrap_or(0))?;
        // Lists the (column, place) of row `i` up to the diagonal, without a branch to mispredict.
        let up_to_diagonal = |i: usize, found: &mut [(u32, u32)]| {
            let (mut count, diagonal) = (0, analysis.row_position()[i]);
            for (place, &j) in matrix.span(i).zip(matrix.row(i).0) {
                found[count] = (position[j as usize], place as u32);
                count += usize::from(position[j as usize] <= diagonal);
            }
            count
        };
        let mut start = memory::zeros::<u32>(n + 2)?;
        for i in 0..n {
            let count = up_to_diagonal(i, &mut found);
            found[..count].iter().for_each(|&(column, _)| start[column as usize + 2] += 1);
        }
        (2..n + 2).for_each(|k| start[k] += start[k - 1]);
        let mut entries = memory::zeros(start[n + 1] as usize)?;
        for (k, &i) in analysis.row_order().iter().enumerate() {
            if let Some(&soon) = analysis.row_order().get(k + ROWS_AHEAD) {
                prefetch_all(matrix.row(soon as usize).0);
            }
            let count = up_to_diagonal(i as usize, &mut found);
            for &(column, place) in &found[..count] {
                let next = &mut start[column as usize + 1];
                entries[*next as usize] = (k as u32, place);
                *next += 1;
            }
        }
        Ok(Self { start, entries })
    }

    pub fn bytes(&self) -> usize {
        size_of_val(&*self.start) + size_of_val(&*self.entries)
    }
}

/// A matrix in the order and the units of its factorization.
#[derive(Clone, Copy)]
pub(super) struct ScaledEntries<'a, T> {
    pub matrix: CsrView<'a, T>,
    pub analysis: &'a SymbolicAnalysis,
    pub scaling: &'a PivotScaling,
    /// `None` for a Hermitian matrix, whose rows are its columns.
    pub columns: Option<&'a ColumnIndex>,
}

impl<T: Scalar> ScaledEntries<'_, T> {
    /// Writes the columns and rows of the pivots of `front` into its panels.
    pub fn assemble<S: Stored<T>>(self, front: usize, row_of: &[u32], [lower, upper]: [&mut [S]; 2], shape: Trapezoid) {
        for k in self.analysis.pivots(front) {
            let origin = shape.origin(row_of[k] as usize);
            match self.columns {
                Some(columns) => {
                    self.write_row(k, row_of, &mut upper[origin..]);
                    self.write_column(columns, k, row_of, &mut lower[origin..]);
                }
                None => self.write_row(k, row_of, &mut lower[origin..]),
            }
        }
    }

    /// Writes the conjugate of row `k` from the diagonal on.
    #[inline(never)]
    fn write_row<S: Stored<T>>(&self, k: usize, row_of: &[u32], target: &mut [S]) {
        let (order, position) = (self.analysis.row_order(), self.analysis.position.as_slice());
        if let Some(&soon) = order.get(k + ROWS_AHEAD) {
            self.matrix.prefetch_row(soon as usize);
        }
        let (own_scale, scales) = (self.scaling.rows[k], self.scaling.columns.as_slice());
        for (j, value) in self.matrix.row_entries(order[k] as usize) {
            let other = position[j] as usize;
            if other >= k {
                target[row_of[other] as usize] = S::narrow(value.times(own_scale).times(scales[other]).conjugate());
            }
        }
    }

    /// Writes column `k` from the diagonal down.
    #[inline(never)]
    fn write_column<S: Stored<T>>(&self, columns: &ColumnIndex, k: usize, row_of: &[u32], target: &mut [S]) {
        let (values, entries) = (self.matrix.parts().2, columns.entries.as_slice());
        let (own_scale, scales) = (self.scaling.columns[k], self.scaling.rows.as_slice());
        for entry in columns.start[k] as usize..columns.start[k + 1] as usize {
            if let Some(&(_, soon)) = entries.get(entry + ENTRIES_AHEAD) {
                prefetch(values.as_ptr().wrapping_add(soon as usize));
            }
            let (other, place) = (entries[entry].0 as usize, entries[entry].1 as usize);
            target[row_of[other] as usize] = S::narrow(values[place].times(scales[other]).times(own_scale));
        }
    }
}
