//! The driver's runs of a Krylov method, on the system with weighted rows and without its null vectors.

use std::ops::ControlFlow;

use super::{Assessment, Driver};
use crate::krylov::{Iteration, Operators, Settings, Side, Stop, Workspace};
use crate::memory::Array;
use crate::options::Solver;
use crate::preconditioner::watch::{Guard, Halt, Watchdog};
use crate::{Op, Result, Scalar, memory};

/// Refinement aims this far below what is needed, since the error need not fall as fast as the residual.
const SAFETY: f64 = 0.5;

/// Whether the iteration tests the preconditioned residual.
pub(super) fn tests_left(settings: &Settings) -> bool {
    settings.iteration == Iteration::Gmres && settings.side == Side::Left
}

/// The operators of one run.
struct Weighted<'a, 'd, T: Scalar> {
    driver: &'a mut Driver<'d, T>,
    /// The factors of the rows, and room for a residual without them.
    weights: Option<Array<f64>>,
    unweighted: Array<T>,
    /// Whether the preconditioner's output is tested, and so must stay as published.
    tests_left: bool,
    /// The first output of the preconditioner, if it is known already.
    first_direction: Option<Array<T>>,
    /// The iterate that this run corrects, and what its own residuals are relative to.
    base: Option<&'a [T]>,
    unit: f64,
    /// The latest iterate, if the caller wants to see them.
    iterate: Array<T>,
    watchdog: Watchdog,
    residuals: Vec<f64>,
    halt: Option<Halt>,
    /// A failure within the monitor, which cannot return one.
    failure: Result<()>,
}

impl<'d, T: Scalar> Driver<'d, T> {
    /// Runs the caller's choice of method from `x`, with outlying rows weighted back into scale.
    pub(super) fn iterate(&mut self, workspace: &mut Workspace<T>, x: &mut [T]) -> Result<Halt> {
        let (backend, solver) = (self.backend.clone(), self.goal.solver);
        let rtol = self.tolerance.max(f64::EPSILON);
        let settings = Settings { rtol, max_iterations: self.steps_left(), ..self.goal.settings.clone() };
        if solver == Solver::Minres {
            self.impose_boundary_rows(x)?;
        }
        self.centre(x)?;
        // A right-hand side that is all imbalance leaves only rounding, which must be balanced in turn.
        let mut b = memory::copied(self.b)?;
        self.balance(&mut b)?;

        // Weights would take away the symmetry that CG and MINRES need.
        let weights = self.scales.outliers().filter(|_| self.guards_scales && settings.iteration != Iteration::Cg);
        let weights = weights.map(memory::copied).transpose()?;
        let mut run = Weighted::new(self, &settings, weights, x)?;
        run.transform_rows(&mut b)?;
        let outcome = match solver {
            Solver::Minres => workspace.solve_by_minres(&settings, &*backend, &mut run, &b, x)?,
            _ => workspace.solve(&settings, &*backend, &mut run, &b, x)?,
        };
        let tests_left = run.tests_left;
        let halt = run.end(outcome.iterations, outcome.stop)?;
        if tests_left {
            self.centre(x)?;
        }
        Ok(halt)
    }

    /// Corrects `x` by flexible GMRES, with each field's rows weighted by its load, as far as its `state` calls for.
    pub(super) fn refine(&mut self, workspace: &mut Workspace<T>, state: Assessment<T>, x: &mut [T]) -> Result<Halt> {
        let Assessment { residual: mut r, mut correction, excess, balanced, .. } = state;
        let (backend, restart) = (self.backend.clone(), self.goal.settings.restart);
        let rtol = (SAFETY / excess).max(f64::EPSILON);
        let settings = Settings { rtol, max_iterations: self.steps_left(), restart, ..Settings::default() };
        let weights = correction.as_ref().map(|_| self.field_weights(x)).transpose()?;
        let defect = backend.norm(&r, Some(&self.scales.row))?;
        let mut run = Weighted::new(self, &settings, weights, x)?;
        run.weigh(&mut r);
        let before = backend.norm(&r, None)?;
        correction.iter_mut().flatten().for_each(|z| *z = z.times(before.recip()));
        (run.first_direction, run.base, run.unit) = (correction, Some(&*x), balanced);

        let mut d = memory::zeros(x.len())?;
        let outcome = workspace.approximate(&settings, &*backend, &mut run, &r, &mut d)?;
        let Driver { singularity, scales, .. } = &*run.driver;
        let has_drifted = singularity.is_suspect(backend.norm(&d, Some(&scales.unknown))? / defect);
        // A huge correction that no search has accounted for may lie along a null vector.
        if has_drifted && run.watchdog.minds_plateaus && run.halt != Some(Halt::Stop(Stop::Stopped)) {
            return run.end(outcome.iterations, outcome.stop).map(|_| Halt::Plateau);
        }
        d.iter_mut().zip(&*x).for_each(|(d, &x)| *d += x);
        // Taking a huge null vector out of the caller's iterate has left its rounding behind.
        run.driver.centre(&mut d)?;
        let mut r = run.driver.residual(&d)?;
        run.transform_rows(&mut r)?;
        let after = backend.norm(&r, None)?;
        let halt = run.end(outcome.iterations, outcome.stop)?;
        if after <= before {
            x.copy_from_slice(&d);
        }
        let has_gained = after < 0.5 * (1.0 + SAFETY) * before;
        Ok(if halt == Halt::Stop(Stop::Converged) && !has_gained { Halt::Stop(Stop::Stagnated) } else { halt })
    }

    /// Boundary rows that keep their columns leave a matrix Hermitian only on vectors that are zero there. The residuals
    /// of MINRES are such vectors once `x` satisfies those rows.
    fn impose_boundary_rows(&mut self, x: &mut [T]) -> Result<()> {
        let ones = memory::collect(self.scales.is_boundary.iter().map(|&flag| T::real(flag.into())))?;
        let diagonal = self.product(Op::Plain, &ones)?;
        for i in (0..x.len()).filter(|&i| ones[i] * diagonal[i] != T::ZERO) {
            x[i] = self.b[i] * diagonal[i].reciprocal();
        }
        Ok(())
    }

    /// What the solve is held to, if there is a refreshed or a stronger preconditioner to turn to.
    pub(super) fn guard(&mut self) -> Result<Option<Guard>> {
        // Whoever names another iteration wants to see just how that fares.
        let (may_set_up, is_default) = (self.goal.may_set_up, self.goal.solver == Solver::Fgmres);
        Ok(self.caller.preconditioner()?.guard().filter(|guard| may_set_up && (guard.lags || is_default)))
    }
}

impl<'a, 'd, T: Scalar> Weighted<'a, 'd, T> {
    fn new(driver: &'a mut Driver<'d, T>, settings: &Settings, weights: Option<Array<f64>>, x: &[T]) -> Result<Self> {
        let minds_plateaus =
            driver.guards_scales && driver.singularity.minds_plateaus() && settings.iteration != Iteration::Stationary;
        let (tolerance, most) = (settings.rtol, settings.max_iterations);
        Ok(Self {
            watchdog: Watchdog { guard: driver.guard()?, minds_plateaus, tolerance, most },
            unweighted: memory::zeros(weights.as_ref().map_or(0, |weights| weights.len()))?,
            weights,
            tests_left: tests_left(settings),
            first_direction: None,
            base: None,
            unit: 1.0,
            iterate: memory::copied(if driver.goal.shows_iterates { x } else { &[] })?,
            residuals: Vec::new(),
            halt: None,
            failure: Ok(()),
            driver,
        })
    }

    /// Counts the `steps`, and says why the run halted.
    fn end(self, steps: usize, stop: Stop) -> Result<Halt> {
        self.driver.steps += steps;
        let by_caller = self.halt == Some(Halt::Stop(Stop::Stopped));
        self.failure.map(|()| self.halt.filter(|_| by_caller || stop == Stop::Stopped).unwrap_or(Halt::Stop(stop)))
    }

    fn weigh(&self, y: &mut [T]) {
        y.iter_mut().zip(self.weights.iter().flatten()).for_each(|(y, &weight)| *y = y.times(weight));
    }

    /// Takes the imbalance out of a residual or a product, and weighs its rows.
    fn transform_rows(&mut self, y: &mut [T]) -> Result<()> {
        self.driver.balance(y).map(|()| self.weigh(y))
    }

    /// Shows a step to the caller. One that wants to see iterates gets their true residual, and not the weighted one.
    fn show(&mut self, step: usize, residual: f64) -> Result<ControlFlow<()>> {
        let Self { driver, iterate, base, .. } = self;
        memory::reserve(&mut driver.history, 1)?;
        driver.history.push(residual);
        if !driver.goal.shows_iterates {
            return Ok(driver.caller.monitor(step, residual, None));
        }
        iterate.iter_mut().zip(base.unwrap_or_default()).for_each(|(correction, &x)| *correction += x);
        let r = driver.residual(iterate)?;
        let residual = driver.backend.norm(&r, None)? / driver.b_norm.max(f64::MIN_POSITIVE);
        Ok(driver.caller.monitor(step, residual, Some(iterate)))
    }
}

impl<T: Scalar> Operators<T> for Weighted<'_, '_, T> {
    fn multiply(&mut self, x: &[T], y: &mut [T]) -> Result<()> {
        self.driver.caller.multiply(Op::Plain, x, y)?;
        self.transform_rows(y)
    }

    fn precondition(&mut self, r: &[T], z: &mut [T]) -> Result<()> {
        let mut r = r;
        if let Some(direction) = self.first_direction.take() {
            z.copy_from_slice(&direction);
            return Ok(());
        }
        if let Some(weights) = &self.weights {
            self.unweighted.iter_mut().zip(r).zip(weights).for_each(|((to, r), weight)| *to = r.times(weight.recip()));
            r = &self.unweighted;
        }
        self.driver.precondition(Op::Plain, r, z)?;
        if self.tests_left { Ok(()) } else { self.driver.centre(z) }
    }

    fn iterate(&mut self) -> Option<&mut [T]> {
        self.driver.goal.shows_iterates.then_some(&mut self.iterate)
    }

    fn monitor(&mut self, step: usize, residual: f64) -> ControlFlow<()> {
        self.residuals.push(residual);
        // Step 0 of a later run is the last step of the one before.
        let is_new = step > 0 || self.driver.history.is_empty() && self.driver.goal.after.is_none();
        if is_new && self.halt != Some(Halt::Stop(Stop::Stopped)) {
            match self.show(self.driver.steps + step, self.unit * residual) {
                Ok(ControlFlow::Continue(())) => {}
                flow => (self.halt, self.failure) = (Some(Halt::Stop(Stop::Stopped)), flow.map(drop)),
            }
        }
        self.halt = self.halt.or_else(|| self.watchdog.halts(&self.residuals));
        if self.halt.is_some() { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    }
}
