//! Symmetric Gauss-Seidel, for a matrix that is Hermitian or nearly so.

use super::{LEEWAY, LevelProblem, LevelVectors, MILD_CONVECTION, Smoother};
use crate::inner::incomplete::scatter::Equilibration;
use crate::inner::incomplete::triangles::Triangles;
use crate::inner::{InnerProblem, Report, SmootherKind};
use crate::sparse::Term::{Output, Vector};
use crate::sparse::{DomainDecomposition, LevelSchedule, Permutation, SellMatrix, Update, abs1};
use crate::{Op, Result, Scalar, memory};

/// The scaled matrix, kept as I + L + U.
pub(super) struct GaussSeidel<T: Scalar> {
    triangles: Triangles<T>,
    schedule: LevelSchedule,
    scaling: Equilibration<T>,
}

impl<T: Scalar> GaussSeidel<T> {
    pub(super) fn new(level: LevelProblem<'_, T>) -> Result<Self> {
        let InnerProblem { matrix, threads, .. } = level.problem;
        let natural = memory::collect(0..matrix.rows() as u32)?;
        let DomainDecomposition { order, bounds } = DomainDecomposition::new(matrix, natural, matrix.rows(), threads)?;
        let schedule = LevelSchedule::new(&order, &bounds, &|i| matrix.row(i).0, threads)?;
        let mut smoother = Self { triangles: Triangles::new(threads), schedule, scaling: Equilibration::default() };
        smoother.pack(level).map(|()| smoother)
    }

    fn pack(&mut self, level: LevelProblem<'_, T>) -> Result<()> {
        let InnerProblem { matrix, settings, .. } = level.problem;
        let LevelSchedule { places, ranges } = &self.schedule;
        let pivot = |&i: &u32| match level.diagonal[i as usize] {
            zero if zero == T::ZERO => T::real(matrix.row(i as usize).1.iter().map(|&v| abs1(v)).sum()),
            entry => entry,
        };
        self.scaling = Equilibration::to_unit(places.old.iter().map(pivot))?;
        SellMatrix::pack_scaled(&mut self.triangles.0, matrix, self.scaling.sides(places), ranges, settings.precision)
    }
}

impl<T: Scalar> Smoother<T> for GaussSeidel<T> {
    fn name(&self) -> &'static str {
        "symmetric Gauss-Seidel smoothing"
    }

    fn numbering(&self) -> (&Permutation, &Equilibration<T>) {
        (&self.schedule.places, &self.scaling)
    }

    fn residual(&self, op: Op, lanes: usize, LevelVectors { b, x, r }: &mut LevelVectors<T>) {
        let (lower, upper) = self.triangles.under(op);
        lower.residual(op, lanes, Vector(b).minus(Vector(x)), x, r);
        upper.multiply(op, Update::Subtract, lanes, x, r);
    }

    fn relax(&self, op: Op, lanes: usize, r: &mut [T]) {
        self.triangles.solve(op, lanes, Output, r);
    }

    fn presmooth(&self, op: Op, lanes: usize, zero_guess: bool, vectors: &mut LevelVectors<T>) {
        if !zero_guess {
            self.postsmooth(op, lanes, vectors);
        }
        let (b, x, r) = (Vector(&vectors.b), &mut vectors.x, &mut vectors.r);
        let (lower, upper) = self.triangles.under(op);
        // The residual needs (I + U)x, which is the result of the forward sweep from a zero guess.
        if zero_guess {
            lower.solve(op, lanes, b.into(), r);
            upper.solve(op, lanes, Vector(r).into(), x);
        } else {
            r.copy_from_slice(x);
            upper.multiply(op, Update::Add, lanes, x, r);
        }
        lower.residual(op, lanes, b.minus(Output), x, r);
    }

    fn postsmooth(&self, op: Op, lanes: usize, LevelVectors { b, x, r }: &mut LevelVectors<T>) {
        // The backward sweep needs b − Lx, which the forward sweep left as x + Ux₀.
        let (lower, upper) = self.triangles.under(op);
        upper.multiply(op, Update::Set, lanes, x, r);
        lower.solve(op, lanes, Vector(b).minus(Vector(r)), x);
        upper.solve(op, lanes, Output.plus(Vector(r)), x);
    }

    fn refresh(&mut self, level: LevelProblem<'_, T>) -> Result<bool> {
        if level.problem.settings.smoother == SmootherKind::Auto && level.peclet > LEEWAY * MILD_CONVECTION {
            return Ok(false);
        }
        self.pack(level).map(|()| true)
    }

    fn cost(&self, lanes: usize) -> Report {
        let rows = self.scaling.left.len();
        Report {
            entries: self.triangles.entries() + rows,
            bytes: self.triangles.bytes() + self.schedule.places.bytes() + 2 * rows * size_of::<T>(),
            traffic: 3 * self.triangles.traffic(lanes) + 4 * rows * lanes * size_of::<T>(),
            ..Report::default()
        }
    }
}
