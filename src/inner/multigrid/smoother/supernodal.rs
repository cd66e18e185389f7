//! Steps of x += (LU)⁻¹(b − Ax) with supernodal incomplete factors, which also smooth a whole saddle point matrix.

use std::slice::from_mut;

use super::{LevelProblem, LevelVectors, Smoother};
use crate::inner::incomplete::scatter::Equilibration;
use crate::inner::supernodal::{Accuracy, SupernodalFactor};
use crate::inner::{InnerProblem, Report};
use crate::sparse::Term::Vector;
use crate::sparse::{Permutation, RowRanges, SellMatrix, Triangularity};
use crate::{Op, Result, Scalar};

/// A level of at most this many unknowns is factorized completely, in a few milliseconds.
pub(super) const LARGEST_FACTORIZED: usize = 1_000;

/// On which sides of the coarse correction a level is smoothed.
#[derive(Clone, Copy, PartialEq)]
enum Steps {
    /// The finest level is smoothed only afterwards. A step before would double the cost, and not halve the cycles.
    After,
    BeforeAndAfter,
    /// The coarsest level is solved at once.
    Exact,
}

pub(super) struct Supernodal<T: Scalar> {
    factor: SupernodalFactor<T>,
    /// The matrix, in the numbering and the scaling of the factors.
    matrix: SellMatrix<T>,
    steps: Steps,
    /// Whether the factors are still to be computed.
    pending: bool,
}

impl<T: Scalar> Supernodal<T> {
    pub(super) fn new(level: LevelProblem<'_, T>, depth: usize) -> Result<Self> {
        let (accuracy, steps) = match depth {
            _ if super::is_exact(level, true) => (Accuracy::Complete, Steps::Exact),
            0 => (Accuracy::Smoother, Steps::After),
            _ => (Accuracy::Smoother, Steps::BeforeAndAfter),
        };
        let factor = SupernodalFactor::new(level.problem, level.graph()?, level.diagonal, accuracy)?;
        let mut smoother = Self {
            factor,
            matrix: SellMatrix::new(Triangularity::General, level.problem.threads),
            steps,
            pending: false,
        };
        smoother.pack(level).map(|()| smoother)
    }

    /// Copies the level's matrix. The factors of the finest level are the largest array of a set-up, so they wait for
    /// [`Smoother::complete`], when the caller may have freed its matrix.
    fn pack(&mut self, level: LevelProblem<'_, T>) -> Result<()> {
        let InnerProblem { matrix, settings, threads, .. } = level.problem;
        let ranges = RowRanges::even(matrix.rows(), threads.parts_for(matrix.entries()));
        let sides = self.factor.scaling.sides(&self.factor.places);
        SellMatrix::pack_scaled(from_mut(&mut self.matrix), matrix, sides, &ranges, settings.precision)?;
        self.pending = self.steps == Steps::After;
        match self.steps {
            Steps::After => Ok(()),
            Steps::BeforeAndAfter => self.factor.eliminate_packed(&self.matrix),
            Steps::Exact => self.factor.eliminate(matrix),
        }
    }

    fn step(&self, op: Op, vectors: &mut LevelVectors<T>) {
        self.residual(op, 1, vectors);
        self.relax(op, 1, &mut vectors.r);
        vectors.correct();
    }
}

impl<T: Scalar> Smoother<T> for Supernodal<T> {
    fn name(&self) -> &'static str {
        "supernodal incomplete LU smoothing"
    }

    fn numbering(&self) -> (&Permutation, &Equilibration<T>) {
        (&self.factor.places, &self.factor.scaling)
    }

    fn residual(&self, op: Op, _: usize, LevelVectors { b, x, r }: &mut LevelVectors<T>) {
        self.matrix.residual(op, 1, Vector(b).into(), x, r);
    }

    fn relax(&self, op: Op, _: usize, r: &mut [T]) {
        self.factor.solve(op, r);
    }

    fn presmooth(&self, op: Op, _: usize, zero_guess: bool, vectors: &mut LevelVectors<T>) {
        let idle = self.steps == Steps::After && op == Op::Plain;
        match (idle, zero_guess) {
            (true, true) => {
                vectors.x.fill(T::ZERO);
                return vectors.r.copy_from_slice(&vectors.b);
            }
            (true, false) => {}
            (false, true) => {
                vectors.x.copy_from_slice(&vectors.b);
                self.factor.solve(op, &mut vectors.x);
            }
            (false, false) => self.step(op, vectors),
        }
        if self.steps != Steps::Exact {
            self.residual(op, 1, vectors);
        }
    }

    fn postsmooth(&self, op: Op, _: usize, vectors: &mut LevelVectors<T>) {
        if self.steps == Steps::BeforeAndAfter || self.steps == Steps::After && op == Op::Plain {
            self.step(op, vectors);
        }
    }

    fn refresh(&mut self, level: LevelProblem<'_, T>) -> Result<bool> {
        self.factor.rescale(level.problem, level.diagonal)?;
        self.pack(level).map(|()| true)
    }

    fn complete(&mut self) -> Result<()> {
        if std::mem::take(&mut self.pending) { self.factor.eliminate_packed(&self.matrix) } else { Ok(()) }
    }

    fn cost(&self, _: usize) -> Report {
        let (factor, steps) = (self.factor.report(), 1 + usize::from(self.steps == Steps::BeforeAndAfter));
        Report {
            entries: self.matrix.entries(),
            bytes: factor.bytes + self.matrix.bytes(),
            traffic: steps * (factor.traffic + self.matrix.traffic(1)),
            ..Report::default()
        }
    }
}
