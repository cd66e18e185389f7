//! When a solve has shown that another recipe would cost less.

use super::profile::Profile;
use super::proposal::Proposal;
use super::thresholds::{HOPELESS_AFTER, PATIENCE};
use super::work;

/// Tells from the residuals of a solve whether to give up its recipe for the next.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Watch {
    /// The expected work of the next recipe, in steps of this one.
    pub(super) next_in_steps: f64,
}

impl Watch {
    /// `traffic` is that of one application of the recipe at hand.
    pub(super) fn new(next: Proposal, profile: &Profile, traffic: f64) -> Self {
        Self { next_in_steps: work::expected(next, profile) / (traffic + work::outer_step(profile)) }
    }

    /// Whether a finished solve of this many `steps` has cost more than the next recipe would have, or a good part of
    /// that in vain.
    pub(crate) fn regrets(self, steps: usize, converged: bool) -> bool {
        steps as f64 > self.next_in_steps * if converged { 1.0 } else { PATIENCE }
    }

    /// Whether the steps so far have cost a good part of the next recipe, and those still to come would cost more
    /// than all of it. `history` holds the residuals from step 0, and `target` is the one to reach.
    pub(crate) fn says_move_on(self, history: &[f64], target: f64) -> bool {
        let steps = history.len().saturating_sub(1);
        // A residual that stalls this low is held up by rounding, which no recipe cures.
        if steps < 10 || history[steps] < 1e-10 {
            return false;
        }
        // GMRES tends to speed up, so only the latest third of the steps counts.
        let rate = (history[steps - steps / 3] / history[steps]).ln() / (steps / 3) as f64;
        let exceeds = |times: f64| (history[steps] / target).ln() > rate * times * self.next_in_steps;
        let patience = PATIENCE * self.next_in_steps;
        steps as f64 >= patience && exceeds(1.0) || steps as f64 >= HOPELESS_AFTER.max(patience / 4.0) && exceeds(2.0)
    }
}
