//! Undoes a scaling of rows and columns, so that all later stages see a matrix as it was assembled.
//!
//! Two things mark such a matrix. Its entries are about as large as their mirror images, which fixes the ratio of each
//! row's factor to its column's ([`symmetry`]). And its inner rows annihilate constants, which fixes their product
//! ([`constants`]). A sample of rows tells that a matrix has both marks, and it is then left alone.

mod balancing;
mod constants;
mod phase;
mod symmetry;

pub(super) use constants::{Constants, constants};
pub(super) use symmetry::votes;

use super::scan::Scan;
use crate::backend::{Backend, Matrix, MatrixView};
use crate::memory::Array;
use crate::{Result, Scalar, memory};

/// A smaller matrix has too few inner rows to show how it was assembled, and no coarse levels to gain from it.
pub(super) const LEAST_ROWS: u64 = 200;

/// The caller's matrix with each entry multiplied by `phase` and by the factors of its `row` and its `column`.
pub(super) struct Equilibration<T> {
    pub phase: T,
    pub row: Array<f64>,
    pub column: Array<f64>,
    pub matrix: Matrix<T>,
    /// Whether it is more than the phase.
    pub has_factors: bool,
}

impl<T: Scalar> Equilibration<T> {
    fn new(
        backend: &dyn Backend<T>,
        source: MatrixView<'_, T>,
        phase: T,
        [row, column]: [Array<f64>; 2],
    ) -> Result<Self> {
        let of_column = source.extend(&column)?;
        let of_column = &of_column[..];
        let matrix = source.mapped(backend.threads(), |i, j, v| phase * v.times(row[i] * of_column[j]))?;
        let has_factors = !backend.everywhere(row.iter().chain(&column).all(|&factor| factor == 1.0))?;
        Ok(Self { phase, row, column: memory::copied(&column)?, matrix, has_factors })
    }

    /// The equilibration that makes `source` as nearly Hermitian as it was assembled, unless it is so. The `sample` holds
    /// the [`votes`] of all processes.
    pub(super) fn for_symmetry(
        backend: &dyn Backend<T>,
        source: MatrixView<'_, T>,
        (scan, mut sample): (&Scan<T>, [f64; 5]),
        pressures: Option<&[usize]>,
    ) -> Result<Option<Self>> {
        let (phase, ones) = (phase::common(backend, source, scan)?, || memory::filled(source.rows.owned, 1.0));
        let turned = phase.map(|phase| Self::new(backend, source, phase, [ones()?, ones()?])).transpose()?;
        let matrix = view(turned.as_ref(), source);
        if turned.is_some() {
            sample = backend.totals(votes(matrix, &matrix.local.diagonal_array()?))?;
        }
        let Some(ratio) = symmetry::ratios(backend, matrix, (scan, sample), pressures)? else { return Ok(turned) };
        drop(turned);
        // Mostly one side alone was scaled, and its other side still annihilates constants.
        let [as_given, scaled] =
            [constants::defect(backend, source, &ones()?), constants::defect(backend, source, &ratio)];
        let factors = match scaled? < 0.9 * as_given? {
            true => [ones()?, ratio],
            false => [memory::collect(ratio.iter().map(|ratio| ratio.recip()))?, ones()?],
        };
        Self::new(backend, source, phase.unwrap_or(T::ONE), factors).map(Some)
    }

    /// The `earlier` equilibration of `source`, if there is one, and then the same `factor` on both sides.
    pub(super) fn on_both_sides(
        backend: &dyn Backend<T>,
        source: MatrixView<'_, T>,
        earlier: Option<Self>,
        factor: &[f64],
    ) -> Result<Self> {
        let (phase, mut sides) = match earlier {
            Some(Self { phase, row, column, .. }) => (phase, [row, column]),
            None => (T::ONE, [memory::filled(factor.len(), 1.0)?, memory::filled(factor.len(), 1.0)?]),
        };
        sides.iter_mut().flat_map(|side| side.iter_mut().zip(factor)).for_each(|(own, factor)| *own *= factor);
        Self::new(backend, source, phase, sides)
    }
}

/// The `equilibrated` matrix if there is one, or else the `source`.
pub(super) fn view<'a, T: Scalar>(
    equilibrated: Option<&'a Equilibration<T>>,
    source: MatrixView<'a, T>,
) -> MatrixView<'a, T> {
    equilibrated.map_or(source, |equilibrated| equilibrated.matrix.view())
}

/// Divides `factors` by their typical size, so that the caller's units stay on average. Those that are zero or not
/// finite become 1.
fn normalise<T: Scalar>(backend: &dyn Backend<T>, factors: &mut [f64]) -> Result<()> {
    let sizes = memory::collect(factors.iter().map(|factor| if factor.is_normal() { factor.abs() } else { 0.0 }))?;
    let typical = backend.typical(&sizes)?.unwrap_or(1.0);
    factors.iter_mut().for_each(|factor| *factor = if factor.is_normal() { *factor / typical } else { 1.0 });
    Ok(())
}
