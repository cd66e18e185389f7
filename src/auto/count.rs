//! When the guess of a factorization's cost is worth replacing by a count.

use super::forecast::FactorCost;
use super::profile::{FactorCosts, Profile};
use super::proposal::Proposal;
use super::work;
use crate::inner::Kind;
use crate::options::Method;
use crate::system::System;
use crate::{Result, Scalar};

/// The guess may well be this many times higher than is usual, and at worst this many.
const LIKELY_EXCESS: f64 = 2.0;
const WORST_EXCESS: f64 = 8.0;
/// The usual guess for a cube of n unknowns is this times n². Few meshes take more, whatever their elements.
const FLOPS_OF_CUBE: f64 = 30.0;
/// A count adds a sixth to an iterative solve and often changes nothing, so it must promise to save this factor.
const LEAST_GAIN: f64 = 1.3;

/// Replaces the guess for the whole system by a count, if a factorization may then beat the `rival`. If another recipe
/// `has_failed`, a count costs little beside what is lost, and even a slight chance is enough.
pub(super) fn count_if_close<T: Scalar>(
    system: &System<'_, T>,
    profile: &mut Profile,
    rival: Proposal,
    has_failed: bool,
    memory: usize,
) -> Result<()> {
    let guess = profile.costs.system;
    if guess.is_counted || rival.kind == Kind::Direct {
        return Ok(());
    }
    let (excess, gain) = if has_failed { (WORST_EXCESS, 1.0) } else { (LIKELY_EXCESS, LEAST_GAIN) };
    let share = (FLOPS_OF_CUBE * guess.rows.powi(2) / guess.flops()).min(1.0) / excess;
    let (flops_per_entry, fill) = (share * guess.flops_per_entry, share.powf(2.0 / 3.0) * guess.fill);
    let costs = FactorCosts { system: FactorCost { flops_per_entry, fill, ..guess }, ..profile.costs };
    let least = work::expected(Proposal::new(Method::Shift, Kind::Direct), &Profile { costs, ..*profile });
    // No factor fits where a second copy of the matrix does not.
    if gain * least < work::expected(rival, profile)
        && system.backend.everywhere(2 * system.blocks.bytes() <= memory)?
    {
        profile.costs.system = guess.counted(system)?;
    }
    Ok(())
}
