//! Steps of x += (LU)⁻¹(b − Ax) with incomplete factors, for a matrix with convection.

use std::slice::from_mut;

use super::{LEEWAY, LevelProblem, LevelVectors, Smoother};
use crate::inner::incomplete::Fill;
use crate::inner::incomplete::factor::{IncompleteFactor, next_shift};
use crate::inner::incomplete::scatter::Equilibration;
use crate::inner::{InnerProblem, Report, SmootherKind};
use crate::sparse::Term::{Output, Vector};
use crate::sparse::{Permutation, RowRanges, SellMatrix, Triangularity};
use crate::{Op, Result, Scalar, memory, random};

/// Above this mesh Péclet number, factors without fill are too poor, and even those with some may
/// amplify an error.
pub(super) const STRONG_CONVECTION: f64 = 2.2;

/// The diagonal is shifted until, after this many steps on a random error, one more does not
/// enlarge it, or until the shift is this large.
const TRIAL_STEPS: usize = 6;
const LARGEST_SHIFT: f64 = 4.0;

pub(super) struct Ilu<T: Scalar> {
    factor: IncompleteFactor<T>,
    /// The matrix, in the numbering and the scaling of the factors.
    matrix: SellMatrix<T>,
    places: Permutation,
    /// The mesh Péclet number up to which the steps are known to be stable.
    stable_up_to: f64,
}

impl<T: Scalar> Ilu<T> {
    pub(super) fn new(level: LevelProblem<'_, T>, fill_levels: u8) -> Result<Self> {
        let (problem, mut shift) = (level.problem, 0.0);
        loop {
            let natural = memory::collect(0..problem.matrix.rows() as u32)?;
            let factor = IncompleteFactor::new(problem, natural, Fill::Levels(fill_levels), shift)?;
            shift = next_shift(factor.shift);
            let mut smoother = Self {
                places: Permutation::from_order(memory::collect(factor.rows())?)?,
                factor,
                matrix: SellMatrix::new(Triangularity::General, problem.threads),
                stable_up_to: level.peclet.max(STRONG_CONVECTION),
            };
            smoother.pack(level)?;
            if shift > LARGEST_SHIFT || smoother.is_stable(level, STRONG_CONVECTION)? {
                return Ok(smoother);
            }
        }
    }

    fn pack(&mut self, level: LevelProblem<'_, T>) -> Result<()> {
        let InnerProblem { matrix, settings, threads, .. } = level.problem;
        let ranges = RowRanges::even(matrix.rows(), threads.parts_for(matrix.entries()));
        let sides = self.factor.scaling.sides(&self.places);
        SellMatrix::pack_scaled(from_mut(&mut self.matrix), matrix, sides, &ranges, settings.precision)
    }

    /// Whether repeated smoothing lets no error grow. If the fill was chosen for the convection,
    /// that is taken for granted up to the Péclet number `trusted`.
    fn is_stable(&self, level: LevelProblem<'_, T>, trusted: f64) -> Result<bool> {
        if level.problem.settings.smoother == SmootherKind::Auto && level.peclet <= trusted {
            return Ok(true);
        }
        let mut vectors = LevelVectors::zeros(self.places.old.len())?;
        vectors.x.iter_mut().zip(0..).for_each(|(error, i)| *error = T::real(random::uniform(3, i)));
        let mut step = || {
            self.postsmooth(Op::Plain, 1, &mut vectors);
            vectors.x.iter().map(|x| x.modulus_squared()).sum::<f64>()
        };
        let settled = (0..TRIAL_STEPS).fold(0.0, |_, _| step());
        Ok(settled.is_finite() && step() <= settled)
    }
}

impl<T: Scalar> Smoother<T> for Ilu<T> {
    fn name(&self) -> &'static str {
        "incomplete LU smoothing"
    }

    fn numbering(&self) -> (&Permutation, &Equilibration<T>) {
        (&self.places, &self.factor.scaling)
    }

    fn residual(&self, op: Op, lanes: usize, LevelVectors { b, x, r }: &mut LevelVectors<T>) {
        self.matrix.residual(op, lanes, Vector(b).into(), x, r);
    }

    fn relax(&self, op: Op, lanes: usize, r: &mut [T]) {
        self.factor.triangles.solve(op, lanes, Output, r);
    }

    fn refresh(&mut self, level: LevelProblem<'_, T>) -> Result<bool> {
        if level.peclet > LEEWAY * self.stable_up_to || !self.factor.refresh(level.problem)? {
            return Ok(false);
        }
        self.pack(level)?;
        self.is_stable(level, self.stable_up_to)
    }

    fn cost(&self, lanes: usize) -> Report {
        Report {
            entries: self.matrix.entries(),
            bytes: self.factor.bytes() + self.matrix.bytes() + self.places.bytes(),
            traffic: 2 * (self.factor.triangles.traffic(lanes) + self.matrix.traffic(lanes)),
            ..Report::default()
        }
    }
}
