//! Solves, for callers without a Krylov method of their own and for hosts whose own has fallen short.

use std::ops::ControlFlow;
use std::time::Instant;

use super::guess::{self, Equations};
use super::hosted::Limits;
use super::outer::{Ending, Monitor, OuterIteration, Product, State, relative_norm};
use super::watch::watched;
use super::{Preconditioner, Ready, singular};
use crate::backend::{Ghosts, Matrix, MatrixView, Multiplier};
use crate::krylov::{self, Iteration, Outcome, Settings, Side, Stop, Workspace};
use crate::options::{Imbalance, Solver, Storage};
use crate::sparse::intake::{self, Base};
use crate::sparse::{Precision, Update};
use crate::system::{FieldResidual, check_length, triangle};
use crate::{CsrView, Error, ErrorKind, Op, Result, Scalar, memory};

/// A scaled residual below this share of the scaled solution is the rounding of the product.
const BACKWARD_ROUNDING: f64 = 1e-14;
/// A solve that rounding has stopped is accepted only below this relative residual, in every field.
const USABLE: f64 = 1e-5;

/// What solves keep from one to the next.
pub(super) struct Outer<T: Scalar> {
    matrix: Option<Multiplier<T>>,
    workspace: Workspace<T>,
}

impl<T: Scalar> Outer<T> {
    pub(super) fn forget_matrix(&mut self) {
        self.matrix = None;
    }
}

impl<T: Scalar> Preconditioner<T> {
    /// Solves the system from the first guess in `x`, setting up first if need be. If it does not
    /// converge, the error says why and `x` holds the best iterate.
    pub fn solve(&mut self, b: &[T], x: &mut [T]) -> Result<()> {
        self.solve_monitored(b, x, &mut |_, _| ControlFlow::Continue(()))
    }

    /// [`solve`](Self::solve) with a `monitor` that gets each step and its relative residual,
    /// from step 0, and may stop the iteration.
    #[inline(never)]
    pub fn solve_monitored(
        &mut self,
        b: &[T],
        x: &mut [T],
        monitor: &mut dyn FnMut(usize, f64) -> ControlFlow<()>,
    ) -> Result<()> {
        self.check_solve(b, x, Base::Zero)?;
        self.setup()?;
        let (start, settings) = (Instant::now(), self.outer_settings(b)?);
        let (mut matrix, mut workspace) = self.take_outer()?;
        let ending = self.solve_from_earlier(&mut matrix, &mut workspace, monitor, &settings, b, x);
        self.outer = Some(Outer { matrix: Some(matrix), workspace });
        self.conclude(&ending?, &settings, start)
    }

    pub(super) fn check_solve(&self, b: &[T], x: &[T], base: Base) -> Result<()> {
        [("b", b), ("the first guess x", x)].into_iter().try_for_each(|(name, vector)| {
            check_length(name, vector.len(), self.size.unwrap_or(vector.len()))?;
            intake::check_vector(name, vector, base)
        })
    }

    /// Solves by flexible GMRES on any backend, from the first guess in `x`, with the host's `product`. It goes to
    /// the tolerance or as near as rounding allows. Free constants end at mean zero, and an imbalance is an error unless
    /// the options project it out. The statistics hold the steps in any case. Collective.
    pub(crate) fn solve_hosted(
        &mut self,
        (product, op): (&mut Product<'_, T>, Op),
        Limits { tolerance: rtol, steps: max_iterations, may_move_on }: Limits,
        b: &[T],
        x: &mut [T],
    ) -> Result<()> {
        let (start, settings) = (Instant::now(), Settings { rtol, max_iterations, ..Settings::default() });
        let backend = self.current()?.parts.backend.clone();
        let mut workspace = Workspace::new(backend.threads().clone());
        self.history.clear();
        let (guard, mut gave_up) = (self.guard().filter(|_| may_move_on), false);
        let watching = &mut watched(guard, rtol, max_iterations, &mut gave_up);
        let mut ending = self.iterate((product, op), &mut workspace, watching, &settings, b, x)?;
        let scales = &self.current()?.scales;
        let rounding = BACKWARD_ROUNDING * backend.norm(x, Some(&scales.unknown))?;
        if ending.outcome.stop == Stop::Stagnated
            && backend.norm(&ending.residual, Some(&scales.row))? <= rounding
            && self.field_residual(b, x, &ending.residual)?.relative <= USABLE
        {
            ending.outcome.stop = Stop::Converged;
        }
        let Outcome { stop, iterations, .. } = ending.outcome;
        if stop == Stop::Stopped || may_move_on && self.ends_badly(iterations, max_iterations, stop == Stop::Converged)
        {
            ending.outcome.stop = Stop::Stopped;
            self.move_on();
        }
        self.conclude(&ending, &settings, start)
    }

    /// The field that `x` satisfies worst, by its residual `r`, in a norm that no change of units affects. A claim
    /// of convergence is plainly false if this exceeds the tolerance [`FALSE_CLAIM`](super::outer::FALSE_CLAIM)
    /// times. Collective.
    pub(crate) fn field_residual(&self, b: &[T], x: &[T], r: &[T]) -> Result<FieldResidual> {
        let ready = self.current()?;
        ready.scales.field_residual(&*ready.parts.backend, [b, x, r])
    }

    pub(super) fn current(&self) -> Result<&Ready<T>> {
        self.ready.as_ref().ok_or_else(not_set_up)
    }

    /// [`Self::solve_packed`] from a first guess that earlier solutions may improve.
    fn solve_from_earlier(
        &mut self,
        matrix: &mut Multiplier<T>,
        workspace: &mut Workspace<T>,
        monitor: &mut Monitor<'_>,
        settings: &Settings,
        b: &[T],
        x: &mut [T],
    ) -> Result<Ending<T>> {
        let (vectors, mut start) = (guess::vectors(&self.options), None);
        if vectors > 0 {
            let equations = Equations::new(&self.ready, &self.matrix, b, settings.rtol)?;
            start = self.earlier.begin(&equations, matrix, workspace, x)?;
        }
        let ending = self.solve_packed(matrix, workspace, monitor, settings, b, x)?;
        if let (Some(start), Some(&first)) = (start, self.history.first()) {
            let equations = Equations::new(&self.ready, &self.matrix, b, settings.rtol)?;
            self.earlier.end(&equations, (start, first), (x, ending.outcome), vectors)?;
        }
        Ok(ending)
    }

    fn solve_packed(
        &mut self,
        matrix: &mut Multiplier<T>,
        workspace: &mut Workspace<T>,
        monitor: &mut Monitor<'_>,
        settings: &Settings,
        b: &[T],
        x: &mut [T],
    ) -> Result<Ending<T>> {
        self.history.clear();
        self.impose_boundary_rows(b, x);
        let product = &mut |x: &[T], y: &mut [T]| matrix.multiply(Op::Plain, Update::Set, x, y);
        let mut ending = self.iterate_watched(product, workspace, monitor, b, x)?;
        let is_left = settings.iteration == Iteration::Gmres && settings.side == Side::Left;
        if ending.outcome.stop == Stop::Converged
            && !is_left
            && ending.balanced > settings.rtol
            && !self.matrix.as_ref().is_some_and(|k| is_rounding(k.view(), settings.rtol, b, x, &ending.residual))
        {
            ending.outcome = Outcome { stop: Stop::Stagnated, residual: ending.balanced, ..ending.outcome };
        }

        // An inconsistent system shows as a residual that has stopped falling.
        let Outcome { stop, iterations, residual } = ending.outcome;
        let late = self.history.get(self.history.len() * 2 / 3).copied().unwrap_or(0.0);
        if matches!(stop, Stop::Converged | Stop::Stopped) || stop == Stop::IterationLimit && residual <= 0.9 * late {
            return Ok(ending);
        }
        let ready = self.ready.as_mut().ok_or_else(not_set_up)?;
        let weights = ready.scales.outliers().map(memory::copied).transpose()?;
        let weight = |i: usize| weights.as_ref().map_or(1.0, |weights| weights[i].powi(2));
        let start = memory::collect(ending.residual.iter().enumerate().map(|(i, r)| r.times(weight(i))))?;
        // The diagnosis may cost half as much as the solve did.
        let Some(y) = singular::left_null_vector(matrix, ready, workspace, (iterations / 2).max(20), start)? else {
            return Ok(ending);
        };
        let mut outside = memory::collect(y.iter().enumerate().map(|(i, y)| y.times(weight(i).recip())))?;
        let amount = krylov::dot(&y, b) * krylov::dot(&y, &outside).reciprocal();
        outside.iter_mut().for_each(|entry| *entry *= amount);
        let backend = ready.parts.backend.clone();
        let imbalance = relative_norm(&*backend, &outside, b, weights.as_ref().map(AsRef::as_ref))?;
        if imbalance <= settings.rtol {
            return Ok(ending);
        }
        // The stalled iterate has drifted along the null vector, so the part of b within the range is solved anew.
        let inside = memory::collect(b.iter().zip(&outside).map(|(&b, &outside)| b - outside))?;
        let product = &mut |x: &[T], y: &mut [T]| matrix.multiply(Op::Plain, Update::Set, x, y);
        x.fill(T::ZERO);
        self.history.clear();
        let mut ending = self.iterate((product, Op::Plain), workspace, monitor, settings, &inside, x)?;
        ending.residual.iter_mut().zip(outside).for_each(|(r, outside)| *r += outside);
        let plain = relative_norm(&*backend, &ending.residual, b, None)?;
        Ok(Ending { plain, imbalance: imbalance.hypot(ending.imbalance), ..ending })
    }

    /// Boundary rows that keep their columns leave a matrix Hermitian only on vectors that are zero there. The residuals
    /// of MINRES are such vectors once `x` satisfies those rows.
    fn impose_boundary_rows(&self, b: &[T], x: &mut [T]) {
        let is_needed = self.options.solver() == Solver::Minres && self.options.storage == Storage::General;
        let Some(matrix) = self.matrix.as_ref().filter(|_| is_needed) else { return };
        for i in 0..matrix.rows() {
            let mut entries = matrix.view().row_entries(i).filter(|&(_, value)| value != T::ZERO);
            if let (Some((j, diagonal)), None) = (entries.next(), entries.next())
                && j == i
            {
                x[i] = b[i] * diagonal.reciprocal();
            }
        }
    }

    pub(super) fn iterate(
        &mut self,
        (product, op): (&mut Product<'_, T>, Op),
        workspace: &mut Workspace<T>,
        monitor: &mut Monitor<'_>,
        settings: &Settings,
        b: &[T],
        x: &mut [T],
    ) -> Result<Ending<T>> {
        let settings = &self.loosened(settings, b)?;
        let mut iteration = OuterIteration {
            ready: self.ready.as_mut().ok_or_else(not_set_up)?,
            product: &mut |x, y| product(x, y),
            monitor: &mut |step, residual| monitor(step, residual),
            history: &mut self.history,
            settings,
            minres: self.options.solver() == Solver::Minres,
            op,
            state: State::default(),
        };
        let ending = iteration.solve(workspace, b, x);
        self.statistics.applications += iteration.state.applications;
        self.statistics.apply_seconds += iteration.state.apply_seconds;
        ending
    }

    /// Records a solve, and turns its ending into a status.
    fn conclude(&mut self, ending: &Ending<T>, settings: &Settings, start: Instant) -> Result<()> {
        let Ending { outcome, plain, imbalance, .. } = *ending;
        let statistics = &mut self.statistics;
        (statistics.iterations, statistics.residual, statistics.imbalance) = (outcome.iterations, plain, imbalance);
        statistics.solve_seconds = start.elapsed().as_secs_f64();
        // Until the iteration has converged, what looks like an imbalance may be its own error.
        if outcome.stop == Stop::Converged && self.options.imbalance == Imbalance::Refuse {
            let misses = imbalance > settings.rtol || imbalance >= 0.9 * settings.rtol && plain > settings.rtol;
            if misses {
                return Err(Error::new(
                    ErrorKind::Inconsistent,
                    format!(
                        "the system is singular and inconsistent: {imbalance:.1e} of the right-hand side lies outside \
                         the range of the matrix, and x solves the rest; make the net inflow of each enclosed region \
                         zero, free a boundary, or set imbalance=project to accept this x"
                    ),
                ));
            }
        }
        let verdict = outcome.into_result(settings);
        verdict.map_err(|error| if outcome.stop == Stop::Stopped { error } else { self.notes.explain(error) })
    }

    /// The `settings` with the relative tolerance that the absolute one allows for this `b`. Collective.
    pub(super) fn loosened(&self, settings: &Settings, b: &[T]) -> Result<Settings> {
        let absolute = self.options.absolute_tolerance;
        let length = if absolute > 0.0 { self.current()?.parts.backend.norm(b, None)? } else { 0.0 };
        let rtol = if length > 0.0 { settings.rtol.max(absolute / length) } else { settings.rtol };
        Ok(Settings { rtol, ..settings.clone() })
    }

    fn outer_settings(&self, b: &[T]) -> Result<Settings> {
        let settings = self.loosened(&self.options.outer, b)?;
        let solver = self.options.solver();
        if self.statistics().varies && matches!(solver, Solver::Gmres | Solver::Minres) {
            let message = format!(
                "inner=krylov makes the preconditioner vary, which solver={solver} cannot follow; use solver=fgmres"
            );
            return Err(Error::new(ErrorKind::InvalidOption, message));
        }
        Ok(settings)
    }

    /// The packed matrix and the workspace of the previous solve, or new ones.
    fn take_outer(&mut self) -> Result<(Multiplier<T>, Workspace<T>)> {
        let backend = self.native()?;
        let Outer { matrix: packed, workspace } =
            self.outer.take().unwrap_or_else(|| Outer { matrix: None, workspace: Workspace::new(backend.0.clone()) });
        if let Some(packed) = packed {
            return Ok((packed, workspace));
        }
        let ghosts = Ghosts::default();
        let matrix = MatrixView::whole(self.matrix.as_ref().ok_or_else(not_set_up)?.view(), &ghosts);
        let completed = triangle::complete(&*backend, matrix, self.options.storage)?;
        let matrix = completed.as_ref().map_or(matrix, Matrix::view);
        Ok((Multiplier::new(&*backend, matrix, Precision::Double)?, workspace))
    }
}

pub(super) fn not_set_up() -> Error {
    Error::new(ErrorKind::OutOfOrder, "the preconditioner is not set up; call setup before solve")
}

/// Whether each row of the `residual` is within `rtol` of `b`, or is only the rounding of its own large entries.
fn is_rounding<T: Scalar>(matrix: CsrView<'_, T>, rtol: f64, b: &[T], x: &[T], residual: &[T]) -> bool {
    let allowed = rtol * b.iter().map(|b| b.modulus()).fold(0.0, f64::hypot);
    let size = |i: usize| matrix.row_entries(i).map(|(j, v)| (v * x[j]).modulus()).sum::<f64>();
    residual.iter().enumerate().all(|(i, r)| r.modulus() <= allowed + BACKWARD_ROUNDING * size(i))
}
