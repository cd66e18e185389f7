//! How the levels of a hierarchy are chosen. The cycle knows a coarsening only by its trait.

mod aggregation;
mod classical;

use super::level::LevelProblem;
use crate::inner::{CoarseningKind, InnerProblem, Structure};
use crate::memory::Array;
use crate::sparse::{Permutation, UnsortedCsr};
use crate::{Result, Scalar};

/// A way to form the transfer operators between the levels.
pub(super) trait Coarsening<T: Scalar> {
    /// The order in which the finest level keeps the unknowns of `problem`, or `None` to use the
    /// caller's arrays as they are, and the structure of the matrix in that order.
    fn finest_level(&self, problem: InnerProblem<'_, T>) -> Result<(Option<Permutation>, Structure<T>)>;

    /// The factor on each coarse correction. Rough interpolation gives the coarse level too much energy, and so too
    /// small a solution.
    fn overcorrection(&self) -> f64 {
        1.0
    }

    /// The space below `level`, which lies `depth` levels below the finest. `None` ends the
    /// hierarchy, and leaves the level to its smoother.
    fn coarsen(&self, level: LevelProblem<'_, T>, depth: usize) -> Result<Option<CoarseSpace<T>>>;
}

/// The transfer operators to a coarser level, whose matrix is RAP.
pub(super) struct CoarseSpace<T> {
    /// P has a row for each fine unknown.
    pub prolongation: UnsortedCsr<T>,
    /// R has a row for each coarse unknown. It need not be Pᴴ.
    pub restriction: UnsortedCsr<T>,
    /// What is known of RAP, or of this rank's own unknowns of it. It may only be called Hermitian if R keeps it so.
    pub structure: Structure<T>,
    /// The coarse unknowns of all ranks, and whether any of them are constraints.
    pub size: usize,
    pub saddle: bool,
    /// The address of each column of P, which matters only if ranks share the level. Its borrowed rows then do not.
    pub names: Array<u64>,
}

/// The coarsening that the settings ask for. The classical one cannot treat constraints, whose rows say nothing about
/// which errors are smooth.
pub(super) fn choose<T: Scalar>(problem: InnerProblem<'_, T>) -> &'static dyn Coarsening<T> {
    match problem.settings.coarsening {
        CoarseningKind::Auto | CoarseningKind::Classical if problem.structure.constraints == 0 => &classical::Classical,
        _ => &aggregation::Aggregation,
    }
}
