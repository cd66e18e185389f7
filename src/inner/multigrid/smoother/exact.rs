//! The exact solve on the coarsest level, as a product with its dense inverse.

use std::slice::from_mut;

use super::{LevelProblem, LevelVectors, Smoother};
use crate::inner::dense_inverse::DenseInverse;
use crate::inner::incomplete::component_matrix::MOST as MOST_COMPONENTS;
use crate::inner::incomplete::scatter::Equilibration;
use crate::inner::multigrid::galerkin::ZERO_ENERGY;
use crate::inner::{InnerProblem, Report};
use crate::sparse::{Permutation, Precision, RowRanges, SellMatrix, Update, abs1};
use crate::{Op, Result, Scalar, memory};

/// A level of at most this many unknowns is inverted.
pub(super) const LARGEST_DENSE: usize = 80;

pub(super) struct ExactSolve<T: Scalar> {
    inverse: SellMatrix<T>,
    places: Permutation,
    scaling: Equilibration<T>,
}

impl<T: Scalar> ExactSolve<T> {
    /// Inverts the scaled matrix. If it is singular, one unknown for each null vector is set to 0.
    pub(super) fn new(level: LevelProblem<'_, T>) -> Result<Self> {
        let (InnerProblem { matrix, structure, .. }, n) = (level.problem, level.diagonal.len());
        let weight = |i: usize| if structure.maybe_singular { level.magnitude[i] } else { abs1(level.diagonal[i]) };
        let scaling = Equilibration::to_unit((0..n).map(|i| T::real(weight(i))))?;
        let (mut dense, mut kept) = (memory::zeros::<T>(n * n)?, memory::filled(n, true)?);
        let mut inverter = DenseInverse::new(n)?;
        // Dependent unknowns lose both row and column, which keeps the inverse of a Hermitian matrix so.
        loop {
            dense.fill(T::ZERO);
            for (i, j, v) in matrix.triplets().filter(|&(i, j, _)| kept[i] && kept[j]) {
                dense[i * n + j] = scaling.left[i] * v * scaling.right[j];
            }
            // The last pivot gathers the rounding of every unknown.
            let dependent = inverter.invert(&mut dense, ZERO_ENERGY * n as f64);
            if !dependent.iter().any(|&i| kept[i]) {
                break;
            }
            dependent.iter().for_each(|&i| kept[i] = false);
        }
        let (mut inverse, ranges) = (SellMatrix::default(), RowRanges::even(n, 1));
        SellMatrix::pack(from_mut(&mut inverse), &ranges, (n, n * n), Precision::Double, &|mut rows, _, staged| {
            rows.try_for_each(|i| staged[0].push_row((0..n).map(|j| (kept[i] & kept[j], j as u32, dense[i * n + j]))))
        })?;
        Ok(Self { inverse, places: Permutation::from_order(memory::collect(0..n as u32)?)?, scaling })
    }
}

impl<T: Scalar> Smoother<T> for ExactSolve<T> {
    fn name(&self) -> &'static str {
        "an exact solve"
    }

    fn numbering(&self) -> (&Permutation, &Equilibration<T>) {
        (&self.places, &self.scaling)
    }

    /// The solve leaves none.
    fn residual(&self, _: Op, _: usize, vectors: &mut LevelVectors<T>) {
        vectors.r.fill(T::ZERO);
    }

    fn relax(&self, op: Op, lanes: usize, r: &mut [T]) {
        let copy = &mut [T::ZERO; MOST_COMPONENTS * LARGEST_DENSE][..r.len()];
        copy.copy_from_slice(r);
        self.inverse.multiply(op, Update::Set, lanes, copy, r);
    }

    fn postsmooth(&self, _: Op, _: usize, _: &mut LevelVectors<T>) {}

    fn refresh(&mut self, level: LevelProblem<'_, T>) -> Result<bool> {
        *self = Self::new(level)?;
        Ok(true)
    }

    fn cost(&self, lanes: usize) -> Report {
        let inverse = &self.inverse;
        Report {
            entries: inverse.entries(),
            bytes: inverse.bytes(),
            traffic: inverse.traffic(lanes),
            ..Report::default()
        }
    }
}
