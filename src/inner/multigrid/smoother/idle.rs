//! The smoother of a rank that has no rows of a level.

use super::{LevelProblem, LevelVectors, Smoother};
use crate::inner::Report;
use crate::inner::incomplete::scatter::Equilibration;
use crate::sparse::Permutation;
use crate::{Op, Result, Scalar};

#[derive(Default)]
pub(super) struct Idle<T>(Permutation, Equilibration<T>);

impl<T: Scalar> Smoother<T> for Idle<T> {
    fn name(&self) -> &'static str {
        "smoothing by other ranks"
    }

    fn numbering(&self) -> (&Permutation, &Equilibration<T>) {
        (&self.0, &self.1)
    }

    fn residual(&self, _: Op, _: usize, _: &mut LevelVectors<T>) {}

    fn relax(&self, _: Op, _: usize, _: &mut [T]) {}

    fn refresh(&mut self, _: LevelProblem<'_, T>) -> Result<bool> {
        Ok(true)
    }

    fn cost(&self, _: usize) -> Report {
        Report::default()
    }
}
