//! What a level does by itself. The cycle knows a smoother only by its trait.

mod exact;
mod gauss_seidel;
mod idle;
mod ilu;
mod supernodal;

use super::convection::MILD_CONVECTION;
use super::level::LevelProblem;
use crate::inner::incomplete::scatter::Equilibration;
use crate::inner::{InnerProblem, Report, SmootherKind};
use crate::memory::Array;
use crate::sparse::Permutation;
use crate::{Op, Result, Scalar, memory};
use exact::{ExactSolve, LARGEST_DENSE};
use gauss_seidel::GaussSeidel;
use idle::Idle;
use ilu::{Ilu, STRONG_CONVECTION};
use supernodal::{LARGEST_FACTORIZED, Supernodal};

/// A smoother takes new values while their convection is at most this multiple of what it was chosen for.
const LEEWAY: f64 = 1.5;

/// The relaxation on one level. It keeps the level's matrix in a numbering and a scaling of its
/// own choice, and the cycle hands it vectors in those, with `lanes` of them interleaved.
///
/// The cycle has an exact adjoint if pre-smoothing under [`Op::Adjoint`] is the adjoint of
/// post-smoothing under [`Op::Plain`], and the other way round.
pub(crate) trait Smoother<T: Scalar>: Send {
    /// What the view calls it.
    fn name(&self) -> &'static str;

    /// The places of the level's unknowns in the smoother's vectors, and the scaling by place.
    fn numbering(&self) -> (&Permutation, &Equilibration<T>);

    /// r = b − Ax.
    fn residual(&self, op: Op, lanes: usize, vectors: &mut LevelVectors<T>);

    /// Replaces the residual `r` by the correction of one step.
    fn relax(&self, op: Op, lanes: usize, r: &mut [T]);

    /// Smooths `x`, which counts as zero if `zero_guess`, and leaves the residual in `r`.
    fn presmooth(&self, op: Op, lanes: usize, zero_guess: bool, vectors: &mut LevelVectors<T>) {
        if zero_guess {
            vectors.x.copy_from_slice(&vectors.b);
            self.relax(op, lanes, &mut vectors.x);
        } else {
            self.postsmooth(op, lanes, vectors);
        }
        self.residual(op, lanes, vectors);
    }

    /// Smooths `x` after the coarse correction. It may overwrite `r`.
    fn postsmooth(&self, op: Op, lanes: usize, vectors: &mut LevelVectors<T>) {
        self.residual(op, lanes, vectors);
        self.relax(op, lanes, &mut vectors.r);
        vectors.correct();
    }

    /// Takes new values on the same pattern, and keeps its places. Returns `false` if it must be built anew.
    fn refresh(&mut self, level: LevelProblem<'_, T>) -> Result<bool>;

    /// See [`Solver::complete`](crate::inner::Solver::complete).
    fn complete(&mut self) -> Result<()> {
        Ok(())
    }

    /// The entries of the level's matrix, the memory held, and the traffic of pre- and post-smoothing.
    fn cost(&self, lanes: usize) -> Report;
}

/// The right-hand side, the solution and the residual of one level.
pub(crate) struct LevelVectors<T> {
    pub b: Array<T>,
    pub x: Array<T>,
    pub r: Array<T>,
}

impl<T: Scalar> LevelVectors<T> {
    pub(crate) fn zeros(len: usize) -> Result<Self> {
        Ok(Self { b: memory::zeros(len)?, x: memory::zeros(len)?, r: memory::zeros(len)? })
    }

    /// x += r.
    pub(crate) fn correct(&mut self) {
        self.x.iter_mut().zip(&self.r).for_each(|(x, &r)| *x += r);
    }
}

/// Whether a hierarchy for `problem` is smoothed by supernodal factors. No other smoother can treat constraints.
pub(super) fn is_supernodal<T: Scalar>(problem: InnerProblem<'_, T>) -> bool {
    problem.settings.smoother == SmootherKind::Supernodal || problem.structure.constraints > 0
}

/// Whether a `level` is solved by its smoother, so that no coarser one is needed.
pub(super) fn is_exact<T: Scalar>(level: LevelProblem<'_, T>, supernodal: bool) -> bool {
    level.peers.0.is_none() && level.diagonal.len() <= if supernodal { LARGEST_FACTORIZED } else { LARGEST_DENSE }
}

/// The smoother for a `level` that lies `depth` below the finest.
pub(super) fn new<T: Scalar>(
    level: LevelProblem<'_, T>,
    supernodal: bool,
    depth: usize,
) -> Result<Box<dyn Smoother<T>>> {
    match supernodal {
        _ if level.diagonal.is_empty() => Ok(Box::new(Idle::default())),
        true => Ok(Box::new(Supernodal::new(level, depth)?)),
        false => scalar(level),
    }
}

/// The scalar smoother that the settings ask for, or an exact solve if the level is small enough.
pub(crate) fn scalar<T: Scalar>(level: LevelProblem<'_, T>) -> Result<Box<dyn Smoother<T>>> {
    if is_exact(level, false) {
        return Ok(Box::new(ExactSolve::new(level)?));
    }
    Ok(match level.problem.settings.smoother {
        SmootherKind::Auto if level.peclet <= MILD_CONVECTION => Box::new(GaussSeidel::new(level)?),
        // Gauss-Seidel diverges once convection dominates.
        SmootherKind::Auto => Box::new(Ilu::new(level, u8::from(level.peclet > STRONG_CONVECTION))?),
        SmootherKind::GaussSeidel => Box::new(GaussSeidel::new(level)?),
        SmootherKind::Ilu0 => Box::new(Ilu::new(level, 0)?),
        SmootherKind::Ilu1 | SmootherKind::Supernodal => Box::new(Ilu::new(level, 1)?),
    })
}
