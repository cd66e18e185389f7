//! What the methods share during one solve: the system, the history and the tests for stopping.

use super::vector::Space;
use super::{Operators, Outcome, Settings, Stop};
use crate::memory::Array;
use crate::{Result, Scalar, memory};

/// Growth of the residual that counts as divergence. A convergent splitting may grow for a while.
const DIVERGENCE: f64 = 1e10;

/// Once a recurrence has claimed too much, it must reach this share of the tolerance.
const MARGIN: f64 = 0.5;

/// Runs a short recurrence from the residual in the first of its vectors, whose length is given.
type Descent<T, const N: usize> = fn(&mut Run<'_, T>, &mut [Array<T>; N], f64, &mut [T]) -> Result<Stop>;

pub(super) struct Run<'a, T> {
    pub settings: &'a Settings,
    pub space: Space<'a>,
    pub operators: &'a mut dyn Operators<T>,
    pub b: &'a [T],
    /// The length that residuals are relative to.
    pub reference: f64,
    /// Whether the first guess is zero on every process.
    pub from_zero: bool,
    /// Whether what a recurrence claims is checked on the residual itself.
    pub confirm: bool,
    /// The relative residual at which a recurrence claims convergence.
    pub target: f64,
    pub history: &'a mut Array<f64>,
}

impl<T: Scalar> Run<'_, T> {
    /// r = b − A x. Returns ‖r‖.
    pub fn residual(&mut self, x: &[T], r: &mut [T]) -> Result<f64> {
        self.operators.multiply(x, r)?;
        self.space.combine(-1.0, r, 1.0, self.b);
        self.space.norm(r)
    }

    /// [`Self::residual`] of the first guess.
    pub fn first_residual(&mut self, x: &[T], r: &mut [T]) -> Result<f64> {
        if !self.from_zero {
            return self.residual(x, r);
        }
        r.copy_from_slice(self.b);
        Ok(self.reference)
    }

    /// Runs a short recurrence, and again from its true residual for as long as it claims too much.
    pub fn recur<const N: usize>(
        &mut self,
        descend: Descent<T, N>,
        vectors: &mut [Array<T>; N],
        x: &mut [T],
    ) -> Result<Stop> {
        let mut norm = self.first_residual(x, &mut vectors[0])?;
        let mut stop = self.record(norm)?;
        loop {
            if let Some(stop) = stop {
                return Ok(stop);
            }
            let (claim, before) = (descend(self, vectors, norm, x)?, norm);
            if !self.confirm {
                return Ok(claim);
            }
            norm = self.residual(x, &mut vectors[0])?;
            stop = self.judge(Some(claim), before, norm);
        }
    }

    /// Counts a step that left a residual of length `norm`, and says whether it is the last.
    pub fn record(&mut self, norm: f64) -> Result<Option<Stop>> {
        let (step, relative) = (self.history.len(), norm / self.reference);
        if !relative.is_finite() && step > 0 {
            return Ok(Some(Stop::Breakdown));
        }
        memory::reserve(self.history, 1)?;
        self.history.push(relative);
        let interrupted = self.operators.monitor(step, relative).is_break();
        Ok(match relative {
            _ if relative <= self.target => Some(Stop::Converged),
            _ if !relative.is_finite() => Some(Stop::Breakdown),
            _ if relative > DIVERGENCE * self.history[0].max(1.0) => Some(Stop::Diverged),
            _ if interrupted => Some(Stop::Stopped),
            _ => self.at_limit().then_some(Stop::IterationLimit),
        })
    }

    /// Holds the `claim` of a recurrence against the `norm` of the residual itself, which was
    /// `before` when the recurrence began. Without a verdict the recurrence begins anew.
    pub fn judge(&mut self, claim: Option<Stop>, before: f64, norm: f64) -> Option<Stop> {
        /// A cycle of GMRES that gains less would need millions of repeats.
        const LEAST_GAIN: f64 = 1e-5;
        let relative = norm / self.reference;
        if !relative.is_finite() {
            return Some(Stop::Breakdown);
        }
        if let Some(last) = self.history.last_mut() {
            *last = relative;
        }
        let required = match claim {
            _ if relative <= self.settings.rtol => return Some(Stop::Converged),
            None => 1.0 - LEAST_GAIN,
            Some(Stop::Converged) if self.at_limit() => return Some(Stop::IterationLimit),
            Some(Stop::Converged) => {
                self.target = MARGIN * self.settings.rtol;
                0.9
            }
            Some(stop) => return Some(stop),
        };
        (norm > required * before).then_some(Stop::Stagnated)
    }

    pub fn outcome(&self, stop: Stop) -> Outcome {
        let residual = self.history.last().copied().unwrap_or(f64::NAN);
        Outcome { stop, iterations: self.history.len().saturating_sub(1), residual }
    }

    fn at_limit(&self) -> bool {
        self.history.len() > self.settings.max_iterations
    }
}
