//! What a loop keeps of its preconditioner when the values change. Work is counted in steps of the recipe at hand.
//!
//! A *period* lasts from one matrix to the next, and a *cycle* from one refresh to the next. The preconditioner is kept
//! while the next period is expected to cost less than the mean of its cycle, the refresh included. That makes the mean
//! least, if the steps only grow.

use std::fmt;

use super::profile::Profile;
use super::proposal::Proposal;
use super::thresholds::{DOUBT, SMALL, SOLVES_PER_SETUP};
use super::watch::Watch;
use super::work::{self, Work};
use crate::inner::Kind;

/// Values that have drifted further than this are another problem, whatever the steps have shown.
const FARTHEST: f64 = 0.1;
/// The share of a refresh of multigrid that its finest level takes, with the intake.
const FINEST_SHARE: f64 = 0.75;
/// Building anew is considered once a refresh leaves this many times the steps of the latest build.
const WORN: f64 = 1.3;
/// Unless it is announced or small, a loop buys no factorization with more fill than this, about that of a 2D mesh.
const MOST_FILL: f64 = 8.0;

/// What a set-up does for new values on the same pattern.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum Upkeep {
    Keep,
    /// Multigrid keeps its coarse levels.
    Finest,
    /// The solvers keep their orderings, aggregates and interpolation.
    Refresh,
    #[default]
    Build,
}

impl fmt::Display for Upkeep {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Keep => "kept everything",
            Self::Finest => "refreshed all but the coarse levels",
            Self::Refresh => "refreshed the values",
            Self::Build => "built anew",
        })
    }
}

/// What the ways of upkeep cost for one recipe.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Prices {
    pub(super) refresh: f64,
    pub(super) finest: f64,
    pub(super) build: f64,
    /// Whether a refresh takes so little time that nothing is risked to save it.
    pub(super) is_trifling: bool,
    pub(super) expected_steps: f64,
    pub(super) offer: Option<Offer>,
}

/// The stronger recipe that would serve a loop best.
#[derive(Clone, Copy, Debug)]
pub(super) struct Offer {
    /// Its place on the list.
    pub place: usize,
    pub setup: f64,
    pub refresh: f64,
    pub solve: f64,
}

impl Prices {
    /// An application of the recipe at `hand` moves this much `traffic`. The `stronger` ones come with their places.
    pub(super) fn new(
        hand: Proposal,
        stronger: impl Iterator<Item = (usize, Proposal)>,
        profile: &Profile,
        traffic: f64,
    ) -> Self {
        let waiting = if hand.kind == Kind::Direct { profile.costs.handicap } else { 1.0 };
        let (own, step) = (Work::new(hand, profile), waiting * traffic + work::outer_step(profile));
        let in_loop = &Profile { sharing: SOLVES_PER_SETUP, ..*profile };
        let has_small_factor = profile.costs.system.fill <= MOST_FILL || profile.costs.system.entries <= SMALL;
        let is_lean = |&(_, next): &(usize, Proposal)| next.kind != Kind::Direct || has_small_factor;
        let best = stronger
            .filter(is_lean)
            .min_by(|a, b| work::expected(a.1, in_loop).total_cmp(&work::expected(b.1, in_loop)));
        Self {
            refresh: own.refresh / step,
            finest: own.refresh / step * if hand.kind == Kind::Amg { FINEST_SHARE } else { 1.0 },
            build: own.setup.max(own.refresh) / step,
            is_trifling: own.refresh <= DOUBT,
            expected_steps: own.steps,
            offer: best.map(|(place, next)| {
                let Work { setup, refresh, solve, .. } = Work::new(next, in_loop);
                Offer { place, setup: setup / step, refresh: refresh / step, solve: solve / step }
            }),
        }
    }
}

/// The solves of one period.
#[derive(Clone, Copy, Debug, Default)]
struct Period {
    solves: f64,
    steps: f64,
    /// Whether one of them had too few steps left to be rescued by a refresh.
    is_tight: bool,
    /// Whether it began in the middle of a solve.
    is_partial: bool,
}

/// The accounts of a loop. All processes keep the same.
#[derive(Clone, Debug, Default)]
pub(crate) struct Ledger {
    prices: Prices,
    /// What began the period, and how far the values had then drifted from those of the preconditioner.
    action: Upkeep,
    drift: f64,
    period: Period,
    /// The periods of the cycle, and their cost.
    cycle: (f64, f64),
    /// The steps of a solve just after the latest refresh of any kind, the latest of all levels, and the latest build.
    fresh: [f64; 3],
    /// The steps that a solve gains for each unit of drift.
    slope: f64,
    /// Whether a solve has given up a preconditioner that was kept.
    is_spent: bool,
    solves_since_build: f64,
    /// What the offer would have saved so far.
    saving: f64,
}

impl Ledger {
    /// Starts a period. A `drift` of 0 goes with any action but [`Upkeep::Keep`].
    pub(crate) fn begin(&mut self, action: Upkeep, drift: f64, prices: Prices) {
        let is_partial = std::mem::take(&mut self.is_spent);
        (self.prices, self.action, self.drift, self.period) =
            (prices, action, drift, Period { is_partial, ..Period::default() });
        match action {
            Upkeep::Keep => return,
            Upkeep::Finest => self.cycle = (0.0, prices.finest),
            Upkeep::Refresh => self.cycle = (0.0, prices.refresh),
            Upkeep::Build => (self.cycle, self.solves_since_build) = ((0.0, prices.refresh), 0.0),
        }
        if action != Upkeep::Build {
            self.saving += self.cycle.1 - prices.offer.map_or(0.0, |offer| offer.refresh);
        }
        // One bad experience must not rule out keeping for good.
        self.slope *= 0.9;
    }

    /// Whether the preconditioner at hand is that of an earlier matrix.
    pub(crate) fn lags(&self) -> bool {
        self.action == Upkeep::Keep && self.drift > 0.0
    }

    pub(crate) fn is_spent(&self) -> bool {
        self.is_spent
    }

    /// When a solve should stop, to go on after a refresh.
    pub(crate) fn watch(&self) -> Watch {
        Watch { next_in_steps: self.prices.refresh + self.fresh[0] }
    }

    /// Has the next set-up refresh a preconditioner that [lags](Self::lags).
    pub(crate) fn give_up(&mut self) {
        (self.is_spent, self.slope) = (true, self.slope.max(self.prices.refresh / self.drift));
    }

    /// Notes a solve that took these `steps` of the `most` that it had. Returns the place of a stronger recipe once that
    /// would have saved half of its set-up.
    pub(crate) fn note_solve(&mut self, steps: usize, most: usize) -> Option<usize> {
        let Period { solves, steps: all, is_tight, .. } = &mut self.period;
        (*solves, *all, *is_tight) = (*solves + 1.0, *all + steps as f64, *is_tight || most < 3 * steps + 30);
        self.solves_since_build += 1.0;
        let Offer { place, setup, solve, .. } = self.prices.offer?;
        // What is harder than expected for one recipe tends to be so for the other. A lag costs both alike.
        let steps = if self.lags() { self.fresh[0].min(steps as f64) } else { steps as f64 };
        let harder = (steps / self.prices.expected_steps).max(1.0).sqrt();
        self.saving = (self.saving + steps - harder * solve).max(-setup);
        (self.solves_since_build > 1.0 && self.saving > 0.5 * setup).then(|| {
            self.saving = 0.0;
            place
        })
    }

    /// Ends the period, and chooses for values that have this `drift` from those of the preconditioner. It is infinite
    /// if something rules keeping out.
    pub(crate) fn decide(&mut self, drift: f64) -> Upkeep {
        let (Period { solves, steps, is_tight, is_partial }, Prices { refresh, finest, build, .. }) =
            (self.period, self.prices);
        let latest = if is_partial { self.fresh[0] } else { steps / solves.max(1.0) };
        if solves > 0.0 && !self.is_spent {
            self.cycle = (self.cycle.0 + 1.0, self.cycle.1 + latest * solves);
            match self.action {
                Upkeep::Keep if self.lags() => self.slope = (latest - self.fresh[0]).max(0.0) / self.drift,
                Upkeep::Keep => {}
                Upkeep::Finest => self.fresh[0] = latest,
                Upkeep::Refresh => self.fresh[..2].fill(latest),
                Upkeep::Build => self.fresh.fill(latest),
            }
        }
        let ([fresh, refreshed, built], (periods, cost)) = (self.fresh, self.cycle);
        // Only a solve that is watched can make good a preconditioner that turns out too old.
        let is_safe = solves > 0.0 && !is_tight && !self.is_spent && !self.prices.is_trifling && drift <= FARTHEST;
        if drift == 0.0 || is_safe && solves * (fresh + self.slope * drift) * periods <= cost {
            Upkeep::Keep
        } else if refreshed > WORN * built + 1.0 && (refreshed - built) * self.solves_since_build > build {
            Upkeep::Build
        } else if is_safe && (fresh - refreshed) * solves * periods < refresh - finest && finest < refresh {
            Upkeep::Finest
        } else {
            Upkeep::Refresh
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const PRICES: Prices =
        Prices { refresh: 20.0, finest: 20.0, build: 30.0, is_trifling: false, expected_steps: 10.0, offer: None };

    /// The actions of a loop whose values drift by 0.01 a period, and whose solves take `steps` at a drift.
    fn actions(prices: Prices, most: usize, steps: impl Fn(f64) -> f64) -> Vec<Upkeep> {
        let (mut ledger, mut action, mut drift) = (Ledger::default(), Upkeep::Build, 0.0);
        let period = |_| {
            ledger.begin(action, drift, prices);
            ledger.note_solve(steps(drift).round() as usize, most);
            action = ledger.decide(drift + 0.01);
            drift = if action == Upkeep::Keep { drift + 0.01 } else { 0.0 };
            action
        };
        (0..60).map(period).collect()
    }

    fn refreshes(actions: &[Upkeep]) -> usize {
        actions.iter().filter(|&&action| action != Upkeep::Keep).count()
    }

    /// With g more steps in each period, a cycle of √(2·refresh/g) periods costs least.
    #[test]
    fn cycles_have_about_the_cheapest_length() {
        for growth in [1.0, 4.0, 10.0] {
            let length = 60.0 / refreshes(&actions(PRICES, 1000, |drift| 10.0 + 100.0 * growth * drift)) as f64;
            assert!((length - (2.0 * PRICES.refresh / growth).sqrt()).abs() <= 1.0, "{length} at {growth}");
        }
    }

    #[test]
    fn nothing_is_kept_for_ever_or_without_room_for_a_rescue() {
        assert!(refreshes(&actions(PRICES, 1000, |_| 10.0)) >= 5);
        assert_eq!(refreshes(&actions(PRICES, 20, |_| 10.0)), 60);
        assert_eq!(refreshes(&actions(Prices { is_trifling: true, ..PRICES }, 1000, |_| 10.0)), 60);
    }

    #[test]
    fn coarse_levels_lag_while_that_costs_no_steps() {
        let actions = actions(Prices { finest: 12.0, ..PRICES }, 1000, |drift| 10.0 + 300.0 * drift);
        assert!(actions.contains(&Upkeep::Finest) && !actions.contains(&Upkeep::Refresh));
    }

    #[test]
    fn a_worn_hierarchy_is_built_anew() {
        let mut ledger = Ledger::default();
        for (action, steps, next) in [(Upkeep::Build, 10, Upkeep::Refresh), (Upkeep::Refresh, 30, Upkeep::Build)] {
            ledger.begin(action, 0.0, PRICES);
            ledger.note_solve(steps, 1000);
            assert_eq!(ledger.decide(f64::INFINITY), next);
        }
    }

    #[test]
    fn a_stronger_recipe_is_bought_only_if_it_saves_steps() {
        for (solve, expected) in [(4.0, Some(8)), (11.0, None)] {
            let offer = Some(Offer { place: 3, setup: 100.0, refresh: 20.0, solve });
            let mut ledger = Ledger::default();
            ledger.begin(Upkeep::Build, 0.0, Prices { offer, ..PRICES });
            assert_eq!((0..100).position(|_| ledger.note_solve(10, 1000) == Some(3)), expected);
        }
    }
}
