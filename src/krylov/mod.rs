//! Iterative methods over operators, on one process or many.

mod basis;
mod cg;
mod fit;
mod gmres;
mod minres;
mod outcome;
mod projection;
mod run;
mod stationary;
#[cfg(test)]
mod tests;
mod vector;
mod workspace;

use std::ops::ControlFlow;

pub use outcome::{Outcome, Stop};
pub(crate) use vector::{dot, norm_squared};
pub use workspace::Workspace;

use crate::Result;

/// A system and its preconditioner, on the unknowns that this process owns.
pub trait Operators<T> {
    /// y = A x.
    fn multiply(&mut self, x: &[T], y: &mut [T]) -> Result<()>;

    /// z = P⁻¹ r.
    fn precondition(&mut self, r: &[T], z: &mut [T]) -> Result<()>;

    /// Room into which flexible GMRES writes each step's iterate before it calls [`Self::monitor`], if that is wanted.
    fn iterate(&mut self) -> Option<&mut [T]> {
        None
    }

    /// Sees every step, from step 0, and may end the iteration. All processes must answer alike.
    fn monitor(&mut self, _step: usize, _relative_residual: f64) -> ControlFlow<()> {
        ControlFlow::Continue(())
    }
}

/// Sums over the processes that share a vector.
pub trait Reduction {
    /// Replaces each of `values` by its sum over all processes.
    fn sum(&self, values: &mut [f64]) -> Result<()>;
}

/// The [`Reduction`] of a vector that one process holds whole.
#[derive(Clone, Copy, Debug, Default)]
pub struct OneProcess;

impl Reduction for OneProcess {
    fn sum(&self, _: &mut [f64]) -> Result<()> {
        Ok(())
    }
}

/// An iterative method.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Iteration {
    /// Flexible GMRES, preconditioned on the right.
    Fgmres,
    /// GMRES with a fixed preconditioner.
    Gmres,
    /// Conjugate gradients.
    Cg,
    /// x += β P⁻¹(b − A x).
    Stationary,
}

/// Where GMRES applies the preconditioner, and which residual it tests.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Side {
    /// On the right; tests ‖r‖/‖b‖.
    Right,
    /// On the left; tests ‖P⁻¹r‖/‖P⁻¹b‖.
    Left,
    /// On the left, but forms the iterate at every step and tests ‖r‖/‖b‖.
    LeftTrue,
}

/// How to iterate and when to stop.
#[derive(Clone, Debug, PartialEq)]
pub struct Settings {
    /// The method.
    pub iteration: Iteration,
    /// The side, for [`Iteration::Gmres`].
    pub side: Side,
    /// The relative residual to reach.
    pub rtol: f64,
    /// The most steps to take.
    pub max_iterations: usize,
    /// The steps between restarts of GMRES; 0 for none.
    pub restart: usize,
    /// The relaxation β of the stationary iteration.
    pub beta: f64,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            iteration: Iteration::Fgmres,
            side: Side::Right,
            rtol: 1e-8,
            max_iterations: 1000,
            restart: 100,
            beta: 1.0,
        }
    }
}
