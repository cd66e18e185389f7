//! The matrices that a shift multiplies: the scaled identity, and the weight W.

use super::{Given, System};
use crate::backend::{Blocks, Matrix};
use crate::memory::Array;
use crate::options::{Method, Scaling};
use crate::{Result, Scalar, memory};

impl<T: Scalar> System<'_, T> {
    /// The diagonal that stands for I in the formulas, on the velocities and on the pressures. A method on the
    /// scaled system F^-½ 𝒜 F^-½ is the same method on 𝒜 with F in the place of I.
    pub(crate) fn identity(&self, scaling: Scaling) -> Result<[Array<f64>; 2]> {
        let diagonal = |block: &Matrix<T>| -> Result<Array<f64>> {
            let entries = block.local.view().diagonal_array()?.into_iter().map(T::modulus);
            memory::collect(entries.map(|entry| if entry == 0.0 { 1.0 } else { entry }))
        };
        Ok(match scaling {
            Scaling::None => [memory::filled(self.d.len(), 1.0)?, memory::filled(self.q.len(), 1.0)?],
            Scaling::Diagonal => [diagonal(&self.blocks.a)?, diagonal(&self.blocks.c)?],
            Scaling::Auto => [memory::copied(&self.d)?, memory::copied(&self.q)?],
        })
    }

    /// W: the caller's, or diag(A) beside the diagonal of the Schur complement.
    pub(crate) fn weight(&self, given: Given<'_, T>) -> Result<Blocks<T>> {
        given.weight.map_or_else(|| self.diagonal_blocks([&self.d, &self.q]), |weight| self.weight_matrix(weight))
    }

    /// What `method` multiplies its α by.
    pub(crate) fn unit_shift(&self, method: Method, scaling: Scaling, given: Given<'_, T>) -> Result<Blocks<T>> {
        match method.is_weighted() {
            true => self.weight(given),
            false => self.identity(scaling).and_then(|[u, p]| self.diagonal_blocks([&u, &p])),
        }
    }

    fn diagonal_blocks(&self, [u, p]: [&[f64]; 2]) -> Result<Blocks<T>> {
        let (velocity, pressure) = (self.velocity.layout, self.pressure.layout);
        Blocks::diagonal(Matrix::from_weights(velocity, 1.0, u)?, Matrix::from_weights(pressure, 1.0, p)?)
    }
}
