//! How an iteration ended.

use super::{Iteration, Settings};
use crate::{Error, ErrorKind, Result};

/// Why an iteration ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Stop {
    /// The tolerance was met.
    Converged,
    /// The most steps allowed were taken.
    IterationLimit,
    /// The residual grew without bound.
    Diverged,
    /// The residual stopped falling.
    Stagnated,
    /// The recurrence met a NaN or an infinity, or an indefinite operator where it needs a definite one.
    Breakdown,
    /// The monitor asked to stop.
    Stopped,
}

/// The end of an iteration.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Outcome {
    /// Why it ended.
    pub stop: Stop,
    /// The steps taken.
    pub iterations: usize,
    /// The relative residual of the last iterate, in the norm that the method tests.
    pub residual: f64,
}

impl Outcome {
    /// Success if the iteration converged, and else the cause and the cure.
    pub fn into_result(&self, settings: &Settings) -> Result<()> {
        let (kind, cause, cure) = match (self.stop, settings.iteration) {
            (Stop::Converged, _) => return Ok(()),
            (Stop::IterationLimit, _) => {
                (ErrorKind::NotConverged, "reached its limit", "raise max_iterations or restart")
            }
            (Stop::Diverged, _) => (
                ErrorKind::Diverged,
                "diverged",
                "use solver=fgmres, which needs no convergent splitting, or change alpha",
            ),
            (Stop::Stagnated, Iteration::Stationary) => (
                ErrorKind::Stagnated,
                "stagnated",
                "if the Hermitian part is singular, set beta below 1; else use solver=fgmres or raise rtol",
            ),
            (Stop::Stagnated, _) => (
                ErrorKind::Stagnated,
                "stagnated",
                "raise rtol if rounding allows no less; else raise restart, or check that a singular system is consistent",
            ),
            (Stop::Breakdown, Iteration::Cg) => (
                ErrorKind::Breakdown,
                "broke down",
                "MINRES needs a finite Hermitian matrix and a positive definite preconditioner, and conjugate gradients \
                 need a definite matrix too, so use solver=fgmres",
            ),
            (Stop::Breakdown, _) => (
                ErrorKind::Breakdown,
                "met a NaN or an infinity",
                "check the right-hand side and the first guess, then raise alpha",
            ),
            (Stop::Stopped, _) => {
                (ErrorKind::Stopped, "was stopped by the monitor", "solve again from this iterate to go on")
            }
        };
        let Self { iterations, residual, .. } = self;
        let place = format!("at step {iterations}, with a relative residual of {residual:.2e}");
        Err(Error::new(kind, format!("the iteration {cause} {place} (the tolerance is {:.1e}); {cure}", settings.rtol)))
    }
}
