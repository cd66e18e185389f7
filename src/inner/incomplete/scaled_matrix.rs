//! The matrix as the elimination reads it: renumbered, scaled to a diagonal of size 1, and split.

use crate::inner::UnsortedProblem;
use crate::memory::Array;
use crate::sparse::{Permutation, ROUND_OFF, UnsortedCsr, UnsortedView, abs1, diagonal};
use crate::{Result, Scalar, memory};

/// The scaled matrix, with its constraint rows negated so that a Hermitian system stays so.
pub(super) struct ScaledMatrix<T> {
    /// The factor of each row. That of its column is the absolute value.
    pub scale: Array<f64>,
    pub diagonal: Array<T>,
    pub upper: UnsortedCsr<T>,
    /// The adjoint of the strict lower triangle, unless that is `upper`.
    lower: Option<UnsortedCsr<T>>,
}

impl<T: Scalar> ScaledMatrix<T> {
    pub fn new(problem: UnsortedProblem<'_, T>, order: &Permutation) -> Result<Self> {
        let (matrix, threads) = (problem.matrix, problem.threads);
        let (n, entries) = (matrix.rows(), diagonal(matrix, threads)?);
        let velocities = n - problem.structure.constraints;
        let by_unknown = unit_scale(matrix, &entries, velocities)?;
        let signed = |&i: &u32| by_unknown[i as usize] * if (i as usize) < velocities { 1.0 } else { -1.0 };
        let scale = memory::collect(order.old.iter().map(signed))?;
        let unit = |(&i, s): (&u32, &f64)| entries[i as usize].times(*s).times(s.abs());
        let diagonal = memory::collect(order.old.iter().zip(&scale).map(unit))?;
        let triangle = |upper: bool| {
            UnsortedCsr::build((n, n), matrix.entries() / 2, threads, &|mut rows, triangle| {
                rows.try_for_each(|i| {
                    order.old.get(i + 8).inspect(|&&soon| matrix.prefetch_row(soon as usize));
                    let own = scale[i];
                    triangle.push_row(matrix.row_entries(order.old[i] as usize).map(|(j, v)| {
                        let (column, value) = (order.new[j], v.times(own).times(by_unknown[j]));
                        let inside = if upper { column > i as u32 } else { column < i as u32 };
                        (inside & (abs1(value) > ROUND_OFF), column, value)
                    }))
                })
            })
        };
        let lower = if problem.structure.hermitian {
            None
        } else {
            Some(UnsortedCsr::adjoint_of(triangle(false)?.view(), threads)?)
        };
        Ok(Self { upper: triangle(true)?, lower, scale, diagonal })
    }

    /// The upper triangle, then the adjoint of the lower if it differs.
    #[inline(always)]
    pub fn sides(&self) -> impl Iterator<Item = UnsortedView<'_, T>> {
        std::iter::once(self.upper.view()).chain(self.lower.as_ref().map(UnsortedCsr::view))
    }

    pub fn is_constraint(&self, i: usize) -> bool {
        self.scale[i] < 0.0
    }

    /// The number of size 1 in whose direction pivot `i` should lie.
    #[inline(always)]
    pub fn direction(&self, i: usize) -> T {
        match self.diagonal[i] {
            _ if self.is_constraint(i) => -T::ONE,
            entry if entry == T::ZERO => T::ONE,
            entry => entry,
        }
    }
}

/// The factors that bring the diagonal to size 1; for a constraint, that of the Schur complement.
fn unit_scale<T: Scalar>(matrix: UnsortedView<'_, T>, diagonal: &[T], velocities: usize) -> Result<Array<f64>> {
    let mut scale = memory::collect(diagonal.iter().map(|entry| entry.modulus().sqrt().recip()))?;
    for i in 0..scale.len() {
        if i >= velocities || scale[i].is_infinite() {
            let eliminated = matrix.row_entries(i).filter(|&(j, _)| j < velocities && diagonal[j] != T::ZERO);
            let schur: f64 = eliminated.map(|(j, v)| v.times(scale[j]).modulus_squared()).sum();
            let largest = || matrix.row(i).1.iter().map(|&v| abs1(v)).fold(0.0, f64::max);
            let weight = Some(schur + diagonal[i].modulus()).filter(|&weight| weight > 0.0).unwrap_or_else(largest);
            scale[i] = if weight > 0.0 { weight.sqrt().recip() } else { 1.0 };
        }
    }
    Ok(scale)
}
