//! When an iteration should halt before it has converged, and what `auto` learns from each solve.

use super::{Preconditioner, Stale};
use crate::Scalar;
use crate::auto::Watch;
use crate::krylov::Stop;

/// A residual is on a plateau if the latest third of the steps, and at least this many,
const PLATEAU_STEPS: usize = 10;
/// have not brought it below this share of its least value before them.
const PLATEAU: f64 = 0.999;
/// The host's method is given this many steps before its rate is held against it.
const TRIAL_STEPS: usize = 50;

/// Why an iteration halted.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Halt {
    Stop(Stop),
    /// The residual has ceased to fall, as that of an inconsistent system does.
    Plateau,
    /// A refreshed or a stronger preconditioner would get there sooner.
    Slow,
}

/// What a solve is held to.
#[derive(Clone, Copy)]
pub(super) struct Guard {
    watch: Watch,
    /// Whether the preconditioner is that of an earlier matrix, and so must leave half of the steps to a fresh one.
    pub lags: bool,
}

/// Watches an iteration that has the `most` steps to reach its `tolerance`.
pub(super) struct Watchdog {
    pub guard: Option<Guard>,
    pub minds_plateaus: bool,
    pub tolerance: f64,
    pub most: usize,
}

/// The least of the latest third of the `residuals`, and the least before them.
fn latest_and_earlier(residuals: &[f64]) -> [f64; 2] {
    let latest = PLATEAU_STEPS.max(residuals.len().saturating_sub(1) / 3);
    let (early, late) = residuals.split_at(residuals.len().saturating_sub(latest));
    [late, early].map(|residuals| residuals.iter().copied().fold(f64::INFINITY, f64::min))
}

impl Watchdog {
    /// `residuals` are the relative ones from step 0.
    pub(super) fn halts(&self, residuals: &[f64]) -> Option<Halt> {
        let step = residuals.len().saturating_sub(1);
        let [late, early] = latest_and_earlier(residuals);
        let is_slow =
            |guard: Guard| guard.lags && 2 * step >= self.most || guard.watch.says_move_on(residuals, self.tolerance);
        if self.minds_plateaus && late > PLATEAU * early {
            Some(Halt::Plateau)
        } else {
            (step < self.most && self.guard.is_some_and(is_slow)).then_some(Halt::Slow)
        }
    }

    /// Whether the latest rate would not reach the tolerance in the steps that are left. On an inconsistent system, the
    /// estimate of MINRES goes on falling like that while its iterate grows.
    fn creeps(&self, residuals: &[f64]) -> bool {
        let (step, [late, early]) = (residuals.len().saturating_sub(1), latest_and_earlier(residuals));
        let thirds_left = 3.0 * self.most.saturating_sub(step) as f64 / step as f64;
        step >= TRIAL_STEPS && late > 0.5 * early && late * (late / early).powf(thirds_left) > self.tolerance
    }
}

impl<T: Scalar> Preconditioner<T> {
    /// There is none if the preconditioner is frozen, or fresh and without a stronger recipe.
    pub(super) fn guard(&self) -> Option<Guard> {
        let (ledger, ready) = (&self.carried.ledger, self.ready.as_ref().filter(|_| !self.options.reuse)?);
        let watch = if ledger.lags() { Some(ledger.watch()) } else { ready.watch };
        watch.map(|watch| Guard { watch, lags: ledger.lags() })
    }

    /// Notes a solve that converged in these `steps` of the `most` that it had.
    pub(super) fn note_solve(&mut self, steps: usize, most: usize) {
        if let Some(place) = (!self.options.reuse).then(|| self.carried.ledger.note_solve(steps, most)).flatten() {
            self.carried.decisions.buy(place);
        }
    }

    /// Tells `auto` how a solve by the caller's own Krylov method went. If those `steps` have cost more than a refresh
    /// or a stronger recipe would, the next [`setup`](Self::setup) makes that, even for the same matrix, and this
    /// returns `true`. Until then [`apply`](Self::apply) stays as it is. After such a report, a set-up for slightly
    /// changed values may keep the preconditioner.
    pub fn report_solve(&mut self, steps: usize, converged: bool) -> bool {
        if self.guard().is_some_and(|guard| guard.watch.regrets(steps, converged) || guard.lags && !converged) {
            let ending = if converged { "took" } else { "did not converge in" };
            self.give_up(&format!("the caller's solve {ending} {steps} steps"));
        } else if converged {
            self.note_solve(steps, usize::MAX);
        }
        self.carried.wants_setup()
    }

    /// Notes a `step` of the host's own Krylov method, and says whether that should halt.
    pub(crate) fn watch_host(
        &mut self,
        (step, most): (usize, usize),
        (residual, tolerance): (f64, f64),
        may_set_up: bool,
    ) -> Option<Halt> {
        self.history.resize(step, residual);
        self.history.push(residual);
        let minds_plateaus = self.singularity.minds_plateaus();
        let watchdog = Watchdog { guard: self.guard().filter(|_| may_set_up), minds_plateaus, tolerance, most };
        watchdog.halts(&self.history).or(watchdog.creeps(&self.history).then_some(Halt::Plateau))
    }

    /// Gives up the preconditioner, with which these `steps` only reached this `residual`.
    pub(super) fn move_on(&mut self, steps: usize, residual: f64) {
        self.give_up(&format!("{steps} steps of a solve only reached {residual:.1e}"));
        self.stale = self.stale.max(Stale::Values);
    }

    /// Has the next set-up refresh a preconditioner that lags, or else take a stronger recipe for this `reason`.
    fn give_up(&mut self, reason: &str) {
        match self.carried.ledger.lags() {
            true => self.carried.ledger.give_up(),
            false => self.carried.decisions.move_on(reason),
        }
    }
}
