//! A system with the matrices that the methods can take beside it.

use std::ops::Range;

use crate::krylov::norm_squared;
use crate::memory::Array;
use crate::{Auxiliary, Csr, Preconditioner, Result, Scalar, memory};

/// The system [A Bᴴ; −B C] x = b, with the velocities first. There may be no constraints.
#[derive(Clone, Debug, PartialEq)]
pub struct Problem<T = f64> {
    /// The whole matrix.
    pub matrix: Csr<T>,
    /// The right-hand side.
    pub rhs: Vec<T>,
    /// The size of A.
    pub velocities: usize,
    /// K, the part of A that GHSS moves into the second factor.
    pub mass: Option<Csr<T>>,
    /// W, where the source of the problem names one.
    pub weight: Option<Csr<T>>,
    /// The pressure mass matrix over the viscosity, which stands for the Schur complement.
    pub schur: Option<Csr<T>>,
}

impl<T: Scalar> Problem<T> {
    pub(super) fn new(matrix: Csr<T>, rhs: Array<T>, velocities: usize) -> Self {
        Self { matrix, rhs: rhs.into_vec(), velocities, mass: None, weight: None, schur: None }
    }

    /// The problem whose solution is all ones.
    pub(super) fn solved_by_ones(matrix: Csr<T>, velocities: usize) -> Result<Self> {
        let rhs = memory::collect((0..matrix.rows()).map(|i| matrix.view().row(i).1.iter().copied().sum()))?;
        Ok(Self::new(matrix, rhs, velocities))
    }

    /// The number of unknowns.
    pub fn size(&self) -> usize {
        self.rhs.len()
    }

    /// The constraint unknowns.
    pub fn pressure(&self) -> Range<usize> {
        self.velocities..self.size()
    }

    /// The problem scaled on both sides by the root of its diagonal, with zeros replaced by one
    /// (Benzi and Golub 2004, 2.6). The papers measure residuals in this system.
    pub fn scaled(mut self) -> Result<Self> {
        let diagonal = self.matrix.view().diagonal()?;
        let factor =
            memory::collect(diagonal.iter().map(|&d| if d == T::ZERO { 1.0 } else { d.modulus().powf(-0.5) }))?;
        let of_system = [Some(&mut self.matrix), self.mass.as_mut(), self.weight.as_mut()].into_iter().flatten();
        let of_pressures = self.schur.as_mut().map(|schur| (schur, &factor[self.velocities..]));
        for (matrix, factor) in of_system.map(|matrix| (matrix, &factor[..])).chain(of_pressures) {
            matrix.map_in_place(|i, j, value| value.times(factor[i] * factor[j]));
        }
        self.rhs.iter_mut().zip(factor).for_each(|(b, factor)| *b = b.times(factor));
        Ok(self)
    }

    /// The same equations with the constraint rows negated: [A Bᴴ; B −C], as most codes assemble them.
    pub fn with_negated_constraints(mut self) -> Self {
        let velocities = self.velocities;
        self.matrix.map_in_place(|i, _, value| if i < velocities { value } else { -value });
        self.rhs[velocities..].iter_mut().for_each(|b| *b = -*b);
        self
    }

    /// A preconditioner that has the matrix, the pressures and these options, and is not yet set up.
    pub fn preconditioner(&self, options: &[(&str, &str)]) -> Result<Preconditioner<T>> {
        let mut preconditioner = Preconditioner::new();
        for (name, value) in options {
            preconditioner.set_option(name, value)?;
        }
        preconditioner.set_matrix(self.matrix.view().to_csr()?)?;
        preconditioner.set_pressure(Some(&memory::collect(self.pressure())?))?;
        Ok(preconditioner)
    }

    /// Hands K, W and Q, as far as the problem has them, to a preconditioner.
    pub fn give_auxiliaries(&self, preconditioner: &mut Preconditioner<T>) -> Result<()> {
        let roles = [(Auxiliary::Mass, &self.mass), (Auxiliary::Weight, &self.weight), (Auxiliary::Schur, &self.schur)];
        for (role, matrix) in roles {
            preconditioner.set_auxiliary(role, matrix.as_ref().map(|matrix| matrix.view().to_csr()).transpose()?)?;
        }
        Ok(())
    }

    /// ‖b − 𝒜x‖/‖b‖.
    ///
    /// # Panics
    /// If `x` is too short.
    pub fn residual(&self, x: &[T]) -> f64 {
        let product = |i| self.matrix.view().row_entries(i).map(|(j, value)| value * x[j]).sum::<T>();
        let squares: f64 = self.rhs.iter().enumerate().map(|(i, &b)| (b - product(i)).modulus_squared()).sum();
        (squares / norm_squared(&self.rhs)).sqrt()
    }
}
