//! Several right-hand sides in one call.

use super::{Preconditioner, Statistics};
use crate::sparse::intake::Base;
use crate::{Error, ErrorKind, Result, Scalar};

/// Solves for one right-hand side.
type SolveOne<'a, T> = dyn FnMut(&mut Preconditioner<T>, &[T], &mut [T]) -> Result<()> + 'a;

impl<T: Scalar> Preconditioner<T> {
    /// Solves for each right-hand side in `b` from its first guess in `x`, with one set-up. One that does not converge
    /// keeps its best iterate and does not hold up the others; the error is that of the first such.
    /// The statistics then hold the sum of the steps and times, and the largest residual and imbalance.
    pub fn solve_many(&mut self, b: &[&[T]], x: &mut [&mut [T]]) -> Result<()> {
        self.solve_each(b, x, Base::Zero, &mut Self::solve)
    }

    /// [`Self::solve_many`] by `solve_one`, with rows and columns counted from `base` in messages.
    pub(crate) fn solve_each(
        &mut self,
        b: &[&[T]],
        x: &mut [&mut [T]],
        base: Base,
        solve_one: &mut SolveOne<'_, T>,
    ) -> Result<()> {
        let count = b.len();
        if x.len() != count {
            let guesses = x.len();
            return Err(Error::input(format!(
                "b has {count} columns but x has {guesses}; pass a first guess for each"
            )));
        }
        let place = |k: usize, error: Error| match count {
            1 => error,
            _ => error.within(format_args!("column {}", k + base as usize)),
        };
        for (k, (b, x)) in b.iter().zip(&*x).enumerate() {
            self.check_solve(b, x, base).map_err(|error| place(k, error))?;
        }

        let (mut total, mut first_failure, mut failures) = (Statistics::default(), None, 0);
        let outcome = b.iter().zip(x).enumerate().try_for_each(|(k, (b, x))| {
            self.statistics.set_solve(&Statistics::default());
            let outcome = solve_one(self, b, x);
            total.add_solve(&self.statistics);
            match outcome {
                Err(error) if error.kind() == ErrorKind::Stopped => Err(place(k, error)),
                // A set-up that broke down would do so again.
                Err(error) if is_numerical(error.kind()) && self.is_current() => {
                    first_failure.get_or_insert(place(k, error));
                    failures += 1;
                    Ok(())
                }
                outcome => outcome,
            }
        });
        self.statistics.set_solve(&total);
        outcome?;
        match first_failure {
            Some(error) if failures > 1 => Err(error.and(&format!("{failures} of the {count} columns failed"))),
            Some(error) => Err(error),
            None => Ok(()),
        }
    }
}

fn is_numerical(kind: ErrorKind) -> bool {
    use ErrorKind::{Breakdown, Diverged, Inconsistent, NotConverged, Stagnated};
    matches!(kind, Breakdown | NotConverged | Diverged | Stagnated | Inconsistent)
}

impl Statistics {
    fn set_solve(&mut self, other: &Self) {
        let Self { iterations, residual, imbalance, solve_seconds, .. } = *other;
        *self = Self { iterations, residual, imbalance, solve_seconds, ..*self };
    }

    fn add_solve(&mut self, other: &Self) {
        self.iterations += other.iterations;
        self.solve_seconds += other.solve_seconds;
        // A NaN must show.
        if other.residual > self.residual || other.residual.is_nan() {
            self.residual = other.residual;
        }
        self.imbalance = self.imbalance.max(other.imbalance);
    }
}
