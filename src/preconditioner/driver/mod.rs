//! The one driver of every solve, whichever interface calls it.
//!
//! It iterates, or takes over from the caller's own Krylov method. Then it tests the iterate, and goes on until that
//! passes: by iterative refinement, without the null vectors of a singular matrix, or with a stronger recipe.

mod convergence;
mod fields;
mod iteration;
mod null_spaces;
mod singular;

use std::ops::ControlFlow;
use std::sync::Arc;
use std::time::Instant;

use convergence::Assessment;
use iteration::tests_left;
use null_spaces::NullSpaces;
pub(super) use singular::Singularity;

use super::watch::Halt;
use super::{Preconditioner, Ready};
use crate::backend::Backend;
use crate::krylov::{Iteration, Outcome, Settings, Stop, Workspace};
use crate::memory::Array;
use crate::options::{Imbalance, Solver};
use crate::system::Scales;
use crate::{Error, ErrorKind, Op, Options, Result, Scalar, memory};

/// The limit on the steps ends all other runs, but not those that take none, as where a norm underflows.
const MOST_IDLE_RUNS: usize = 4;

/// The owner of the operator K and of the preconditioner. Under MPI all calls but the first are collective.
pub(crate) trait Caller<T: Scalar> {
    /// The driver never holds this across another call, so a caller's callbacks may use the preconditioner too.
    fn preconditioner(&mut self) -> Result<&mut Preconditioner<T>>;

    /// y = Kx or Kᴴx.
    fn multiply(&mut self, op: Op, x: &[T], y: &mut [T]) -> Result<()>;

    /// Takes the declared null space of K or of Kᴴ out of `x`.
    fn remove_null_space(&mut self, op: Op, x: &mut [T]) -> Result<()>;

    fn set_up(&mut self) -> Result<()>;

    /// Sees each step with its relative residual, and with its `iterate` if the [`Goal`] asks for that.
    fn monitor(&mut self, step: usize, residual: f64, iterate: Option<&[T]>) -> ControlFlow<()>;
}

/// What a caller asks for, and what it has to offer. It is the same on every process.
pub(crate) struct Goal {
    pub settings: Settings,
    pub solver: Solver,
    pub absolute_tolerance: f64,
    pub imbalance: Imbalance,
    /// Whether K is the adjoint of the matrix of the set-up.
    pub op: Op,
    pub has_adjoint: bool,
    pub has_null_space: bool,
    /// Whether declaring a null space says that the part of b outside the range is to be dropped, as in PETSc.
    pub null_space_projects: bool,
    pub may_set_up: bool,
    pub shows_iterates: bool,
    /// Whether the caller's own convergence test has the last word, unless rows out of scale blind it.
    pub has_own_test: bool,
    /// How the caller's own Krylov method halted and after how many steps, if it has run.
    pub after: Option<(Halt, usize)>,
}

impl Goal {
    /// A solve with the outer iteration of the `options`.
    pub(crate) fn new(options: &Options) -> Self {
        Self {
            settings: options.outer.clone(),
            solver: options.solver(),
            absolute_tolerance: options.absolute_tolerance,
            imbalance: options.imbalance,
            op: Op::Plain,
            has_adjoint: true,
            has_null_space: false,
            null_space_projects: false,
            may_set_up: true,
            shows_iterates: false,
            has_own_test: false,
            after: None,
        }
    }

    /// The relative residual that the two tolerances ask for, where b has this norm.
    pub(crate) fn tolerance(&self, b_norm: f64) -> f64 {
        self.settings.rtol.max(if b_norm > 0.0 { self.absolute_tolerance / b_norm } else { 0.0 })
    }
}

/// One solve.
pub(crate) struct Driver<'a, T: Scalar> {
    caller: &'a mut dyn Caller<T>,
    goal: &'a Goal,
    backend: Arc<dyn Backend<T>>,
    /// Those of the latest set-up, and whether the solve looks beyond the plain residual norm.
    scales: Arc<Scales>,
    guards_scales: bool,
    b: &'a [T],
    b_norm: f64,
    tolerance: f64,
    null_spaces: NullSpaces,
    singularity: Singularity<T>,
    /// The steps so far, those of the caller's method included, and how many came before the latest set-up.
    steps: usize,
    steps_before_setup: usize,
    /// The relative residuals of the driver's own steps.
    history: Array<f64>,
}

/// The kind of a run of a Krylov method.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Run {
    OfCaller,
    Iteration,
    Refinement,
}

enum Next {
    Iterate,
    Refine,
    End(Stop),
}

/// How a solve ended.
pub(crate) struct Ending {
    pub outcome: Outcome,
    /// ‖b − Kx‖.
    pub residual_norm: f64,
    /// Whether the next set-up would change the preconditioner, even for the same matrix.
    pub wants_setup: bool,
    pub status: Result<()>,
}

impl<'a, T: Scalar> Driver<'a, T> {
    pub(crate) fn new(caller: &'a mut dyn Caller<T>, goal: &'a Goal, b: &'a [T]) -> Result<Self> {
        let Ready { parts, scales, guards_scales, free_constants, .. } = caller.preconditioner()?.current()?;
        let (backend, scales, guards_scales) = (parts.backend.clone(), scales.clone(), *guards_scales);
        let constants = Some(free_constants.clone()).filter(|constants| !constants.is_empty());
        let b_norm = backend.norm(b, None)?;
        let singularity = caller.preconditioner()?.singularity.clone();
        Ok(Self {
            caller,
            goal,
            backend,
            scales,
            guards_scales,
            b,
            b_norm,
            tolerance: goal.tolerance(b_norm),
            null_spaces: NullSpaces { declared: [goal.has_null_space; 2], constants },
            singularity,
            steps: goal.after.map_or(0, |(_, steps)| steps),
            steps_before_setup: 0,
            history: Array::new(),
        })
    }

    /// An empty one, for the threads of the set-up.
    pub(crate) fn workspace(&self) -> Workspace<T> {
        Workspace::new(self.backend.threads().clone())
    }

    /// Whether a Krylov method that tests the plain residual would stall at an imbalance or, if it `goes_unchecked`,
    /// would miss some rows.
    pub(crate) fn is_hopeless(&mut self, goes_unchecked: bool) -> Result<bool> {
        if goes_unchecked && self.scales.outliers().is_some() {
            return Ok(true);
        }
        // Confirming the null spaces takes products, which a balanced right-hand side can do without.
        if !self.is_imbalanced()? {
            return Ok(false);
        }
        self.confirm_null_spaces()?;
        self.is_imbalanced()
    }

    /// Solves from the guess in `x`, and records the solve in the statistics. A failure leaves the best iterate in `x`.
    pub(crate) fn solve(mut self, workspace: &mut Workspace<T>, x: &mut [T]) -> Result<Ending> {
        let (start, Goal { solver, settings, .. }) = (Instant::now(), self.goal);
        if matches!(solver, Solver::Gmres | Solver::Minres) && self.caller.preconditioner()?.statistics().varies {
            let message = format!(
                "an inner Krylov solve makes the preconditioner vary, which solver={solver} cannot follow; use solver=fgmres"
            );
            return Err(Error::new(ErrorKind::InvalidOption, message));
        }
        self.confirm_null_spaces()?;
        let mut guess = memory::copied(x)?;
        let (mut stop, mut state) = self.drive(workspace, &mut guess, x)?;
        if !matches!(stop, Stop::Converged | Stop::Stopped) && !self.history.is_empty() && !self.is_better(x, &guess)? {
            x.copy_from_slice(&guess);
            state = self.assess(x, false)?;
        }
        // Rounding is an excuse only for a tolerance that double precision can express.
        if stop == Stop::Converged && self.tolerance < f64::EPSILON && state.balanced > self.tolerance {
            stop = Stop::Stagnated;
        }

        let outcome = Outcome { stop, iterations: self.steps, residual: state.balanced };
        let status = match self.goal.imbalance == Imbalance::Refuse && self.is_inconsistent(stop, &state) {
            true => Err(inconsistent(state.imbalance)),
            false => outcome.into_result(&Settings { rtol: self.tolerance, ..settings.clone() }),
        };
        let pc = self.caller.preconditioner()?;
        if stop == Stop::Converged && self.goal.may_set_up {
            let spent = self.steps_before_setup;
            pc.note_solve(self.steps - spent, settings.max_iterations.saturating_sub(spent));
        }
        self.singularity.largest_load = self.singularity.largest_load.max(self.b_norm);
        (pc.history, pc.singularity) = (self.history, self.singularity);
        let statistics = &mut pc.statistics;
        (statistics.iterations, statistics.residual, statistics.imbalance) = (self.steps, state.plain, state.imbalance);
        statistics.solve_seconds = start.elapsed().as_secs_f64();
        let explain = |error: Error| state.shortfall.iter().fold(pc.explain(error), |error, note| error.and(note));
        let status = status.map_err(|error| if stop == Stop::Stopped { error } else { explain(error) });
        Ok(Ending { outcome, residual_norm: state.plain * self.b_norm, wants_setup: pc.carried.wants_setup(), status })
    }

    /// Goes on until `x` passes the convergence test or nothing more can be done. The `guess` is set to zero if it is
    /// ruined, or may have drifted along a null vector.
    fn drive(&mut self, workspace: &mut Workspace<T>, guess: &mut [T], x: &mut [T]) -> Result<(Stop, Assessment<T>)> {
        let (mut halt, mut run) = match self.goal.after {
            Some((halt, _)) => (self.centre(x).map(|()| halt)?, Run::OfCaller),
            None => (self.iterate(workspace, x)?, Run::Iteration),
        };
        let mut idle_runs = 0;
        loop {
            let state = self.assess(x, run == Run::Refinement || halt != Halt::Stop(Stop::Converged))?;
            let steps = self.steps;
            match self.decide(workspace, (halt, run), &state, guess, x)? {
                Next::End(stop) => return Ok((stop, state)),
                _ if idle_runs == MOST_IDLE_RUNS => return Ok((Stop::Stagnated, state)),
                Next::Refine => (halt, run) = (self.refine(workspace, state, x)?, Run::Refinement),
                Next::Iterate => {
                    if self.is_ruined(x)? || !self.is_better_than_zero(x)? {
                        x.fill(T::ZERO);
                    }
                    (halt, run) = (self.iterate(workspace, x)?, Run::Iteration);
                }
            }
            idle_runs += usize::from(self.steps == steps);
        }
    }

    /// What follows a `run` that has come to a `halt` in this `state`. It finds null vectors and sets up on the way.
    fn decide(
        &mut self,
        workspace: &mut Workspace<T>,
        (halt, run): (Halt, Run),
        state: &Assessment<T>,
        guess: &mut [T],
        x: &mut [T],
    ) -> Result<Next> {
        // The published methods end by their own norm, whichever that is.
        let is_published = !self.guards_scales && run == Run::Iteration && tests_left(&self.goal.settings);
        let has_stalled = matches!(halt, Halt::Plateau | Halt::Stop(Stop::Stagnated)) && !state.passes();
        let is_huge = self.singularity.is_suspect(state.gain);
        let is_misled = has_stalled || self.singularity.is_suspect(state.correction_gain);
        if is_published && halt == Halt::Stop(Stop::Converged)
            || is_misled && !is_huge && self.is_only_null_vectors(state)
        {
            return Ok(Next::End(Stop::Converged));
        } else if halt == Halt::Stop(Stop::Stopped) && !state.passes() {
            return Ok(Next::End(Stop::Stopped));
        } else if self.finds_null_vector(workspace, has_stalled, state)? {
            guess.fill(T::ZERO);
            x.fill(T::ZERO);
            return Ok(Next::Iterate);
        }
        // A huge iterate has a huge rounding, which proves nothing unless the search has shown the matrix to be regular.
        let is_in_doubt = state.passes() && state.needs_rounding && self.singularity.is_suspect(state.gain);
        let is_stationary = self.goal.settings.iteration == Iteration::Stationary;
        Ok(match if is_in_doubt { Halt::Stop(Stop::Stagnated) } else { halt } {
            _ if state.passes() && !is_in_doubt => Next::End(Stop::Converged),
            _ if self.steps_left() == 0 => Next::End(Stop::IterationLimit),
            Halt::Stop(Stop::Converged) if run != Run::OfCaller || self.is_better_than_zero(x)? => Next::Refine,
            Halt::Stop(_) if run == Run::OfCaller => Next::Iterate,
            Halt::Stop(_) if self.is_ruined(guess)? => {
                guess.fill(T::ZERO);
                Next::Iterate
            }
            Halt::Stop(Stop::Stagnated) if run == Run::Iteration && !is_stationary && !is_in_doubt => Next::Refine,
            Halt::Stop(_) | Halt::Slow if self.guard()?.is_some() && self.operator_is_finite()? => {
                self.move_on(workspace, state.balanced).map(|()| Next::Iterate)?
            }
            Halt::Stop(stop) => Next::End(stop),
            Halt::Slow | Halt::Plateau => Next::Iterate,
        })
    }

    /// Sets up a refreshed or a stronger preconditioner, since the one at hand only reached this `residual`.
    fn move_on(&mut self, workspace: &mut Workspace<T>, residual: f64) -> Result<()> {
        let steps = self.steps - std::mem::replace(&mut self.steps_before_setup, self.steps);
        self.caller.preconditioner()?.move_on(steps, residual);
        *workspace = self.workspace();
        self.caller.set_up()?;
        let Ready { scales, guards_scales, .. } = self.caller.preconditioner()?.current()?;
        (self.scales, self.guards_scales) = (scales.clone(), *guards_scales);
        Ok(())
    }

    /// No recipe cures a NaN that comes from the operator or the right-hand side.
    fn operator_is_finite(&mut self) -> Result<bool> {
        Ok(self.weighted_residual(self.b)?.is_finite())
    }

    /// Whether `x` is so large that it would leave its rounding in every later iterate.
    fn is_ruined(&self, x: &[T]) -> Result<bool> {
        let [size, load] = self.scaled_norms(self.goal.op, x, self.b)?;
        Ok(size.is_nan() || self.singularity.is_suspect(size / load))
    }

    fn is_better_than_zero(&mut self, x: &[T]) -> Result<bool> {
        self.is_better(x, &memory::zeros(x.len())?)
    }

    fn is_better(&mut self, x: &[T], other: &[T]) -> Result<bool> {
        let (own, other) = (self.weighted_residual(x)?, self.weighted_residual(other)?);
        Ok(own <= other || own.is_finite() && other.is_nan())
    }

    /// The norm of the residual that the iteration minimises.
    fn weighted_residual(&mut self, x: &[T]) -> Result<f64> {
        let mut r = self.residual(x)?;
        self.balance(&mut r)?;
        self.weighted_norm(&r)
    }

    /// The norm of `r` with its outlying rows weighted back into scale.
    fn weighted_norm(&self, r: &[T]) -> Result<f64> {
        self.backend.norm(r, self.scales.outliers())
    }

    /// b − Kx.
    fn residual(&mut self, x: &[T]) -> Result<Array<T>> {
        let mut r = self.product(Op::Plain, x)?;
        r.iter_mut().zip(self.b).for_each(|(r, &b)| *r = b - *r);
        Ok(r)
    }

    fn product(&mut self, op: Op, x: &[T]) -> Result<Array<T>> {
        let mut y = memory::zeros(x.len())?;
        self.caller.multiply(op, x, &mut y).map(|()| y)
    }

    /// z = P⁻¹r for K, or for Kᴴ.
    fn precondition(&mut self, op: Op, r: &[T], z: &mut [T]) -> Result<()> {
        self.caller.preconditioner()?.apply_counted(if op == self.goal.op { Op::Plain } else { Op::Adjoint }, r, z)
    }

    fn steps_left(&self) -> usize {
        self.goal.settings.max_iterations.saturating_sub(self.steps)
    }
}

fn inconsistent(imbalance: f64) -> Error {
    Error::new(
        ErrorKind::Inconsistent,
        format!(
            "the system is singular and inconsistent: {imbalance:.1e} of the right-hand side lies outside the range of \
             the matrix, and x solves the rest; make the net inflow or source of each enclosed region zero, free a \
             boundary, or set imbalance=project to accept this x"
        ),
    )
}
