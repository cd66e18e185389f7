//! A solve that `auto` watches. If it turns out too slow, it goes on with a preconditioner that is refreshed or stronger.

use std::ops::ControlFlow;

use super::outer::{Ending, Monitor, Product};
use super::{Preconditioner, Stale};
use crate::auto::Watch;
use crate::krylov::{Iteration, Stop, Workspace};
use crate::{Op, Result, Scalar};

/// What a solve is held to.
#[derive(Clone, Copy)]
pub(super) struct Guard {
    watch: Watch,
    /// Whether the preconditioner is that of an earlier matrix, and so must leave half of the steps to a fresh one.
    lags: bool,
}

impl Guard {
    /// Whether to stop a solve with these `residuals` that has the `most` steps to reach its `tolerance`.
    fn says_stop(self, residuals: &[f64], tolerance: f64, most: usize) -> bool {
        let step = residuals.len().saturating_sub(1);
        step < most && (self.lags && 2 * step >= most || self.watch.says_move_on(residuals, tolerance))
    }
}

impl<T: Scalar> Preconditioner<T> {
    /// Iterates under the options, and sets up anew each time that the preconditioner is given up.
    pub(super) fn iterate_watched(
        &mut self,
        product: &mut Product<'_, T>,
        workspace: &mut Workspace<T>,
        monitor: &mut Monitor<'_>,
        b: &[T],
        x: &mut [T],
    ) -> Result<Ending<T>> {
        let (mut settings, mut spent) = (self.loosened(&self.options.outer, b)?, 0);
        loop {
            // Whoever names another iteration wants to see just how that fares.
            let guard = self.guard().filter(|guard| guard.lags || settings.iteration == Iteration::Fgmres);
            let mut gave_up = false;
            let mut watching = watched(guard, settings.rtol, settings.max_iterations, &mut gave_up);
            let both = &mut |step: usize, residual: f64| {
                monitor(spent + step, residual)?;
                watching(step, residual)
            };
            let mut ending = self.iterate((product, Op::Plain), workspace, both, &settings, b, x)?;
            drop(watching);
            let (steps, stop) = (ending.outcome.iterations, ending.outcome.stop);
            ending.outcome.iterations += spent;
            let goes_on = match stop {
                Stop::Stopped => gave_up,
                _ if settings.iteration == Iteration::Stationary && !guard.is_some_and(|guard| guard.lags) => false,
                _ => self.ends_badly(steps, settings.max_iterations, stop == Stop::Converged),
            };
            if !goes_on {
                return Ok(ending);
            }
            (spent, settings.max_iterations) = (spent + steps, settings.max_iterations.saturating_sub(steps));
            self.move_on();
            *workspace = Workspace::new(self.native()?.0.clone());
            self.setup()?;
        }
    }

    /// There is none if the preconditioner is frozen, or fresh and without a stronger recipe.
    pub(super) fn guard(&self) -> Option<Guard> {
        let (ledger, ready) = (&self.carried.ledger, self.ready.as_ref().filter(|_| !self.options.reuse)?);
        let watch = if ledger.lags() { Some(ledger.watch()) } else { ready.watch };
        watch.map(|watch| Guard { watch, lags: ledger.lags() })
    }

    /// Notes a watched solve that took these `steps` of the `most` that it had. Returns whether it has failed with the
    /// preconditioner of an earlier matrix, so that [`Self::move_on`] and a set-up may yet rescue it.
    pub(crate) fn ends_badly(&mut self, steps: usize, most: usize, converged: bool) -> bool {
        if !converged || self.options.reuse {
            return self.guard().is_some_and(|guard| guard.lags) && steps < most;
        }
        let bought = self.carried.ledger.note_solve(steps, most);
        bought.into_iter().for_each(|place| self.carried.decisions.buy(place));
        false
    }

    /// Whether the next set-up would change the preconditioner, even for the same matrix.
    pub(crate) fn wants_setup(&self) -> bool {
        self.carried.wants_setup()
    }

    /// Tells `auto` how a solve by the caller's own Krylov method went. If those `steps` have cost more than a refresh
    /// or a stronger recipe would, the next [`setup`](Self::setup) makes that, even for the same matrix, and this
    /// returns `true`. Until then [`apply`](Self::apply) stays as it is. After such a report, a set-up for slightly
    /// changed values may keep the preconditioner.
    pub fn report_solve(&mut self, steps: usize, converged: bool) -> bool {
        match self.guard().filter(|guard| guard.watch.regrets(steps, converged) || guard.lags && !converged) {
            Some(guard) if guard.lags => self.carried.ledger.give_up(),
            Some(_) => {
                let ending = if converged { "took" } else { "did not converge in" };
                self.carried.decisions.move_on(&format!("the caller's solve {ending} {steps} steps"));
            }
            None => _ = self.ends_badly(steps, usize::MAX, converged),
        }
        self.wants_setup()
    }

    /// Notes a step of the host's own Krylov method, and says whether to give up the preconditioner.
    pub(crate) fn watches_host(&mut self, step: usize, most: usize, residual: f64, tolerance: f64) -> bool {
        self.history.resize(step, residual);
        self.history.push(residual);
        self.guard().is_some_and(|guard| guard.says_stop(&self.history, tolerance, most))
    }

    /// Has the next set-up refresh a preconditioner that lags, or else take a stronger recipe.
    pub(crate) fn move_on(&mut self) {
        let (steps, residual) = (self.history.len().saturating_sub(1), self.history.last().copied().unwrap_or(1.0));
        match self.carried.ledger.lags() {
            true => self.carried.ledger.give_up(),
            false => self.carried.decisions.move_on(&format!("{steps} steps of a solve only reached {residual:.1e}")),
        }
        self.stale = self.stale.max(Stale::Values);
    }
}

/// A monitor that stops an iteration when the `guard` says so, and then sets `gave_up`.
pub(super) fn watched(
    guard: Option<Guard>,
    tolerance: f64,
    most: usize,
    gave_up: &mut bool,
) -> impl FnMut(usize, f64) -> ControlFlow<()> {
    let mut residuals = Vec::new();
    move |_, residual| {
        residuals.push(residual);
        *gave_up = guard.is_some_and(|guard| guard.says_stop(&residuals, tolerance, most));
        if *gave_up { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    }
}
