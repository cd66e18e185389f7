//! The recipes that treat the whole saddle point matrix at once, in place of a block triangle.

use super::profile::Profile;
use super::proposal::Proposal;
use super::thresholds::*;
use crate::inner::{FactorKind, Kind};
use crate::options::Method;

/// The coupled multigrid as it suits the system, and then with a stronger smoother.
pub(super) fn multigrid(profile: &Profile) -> [Proposal; 2] {
    let is_solid = profile.a.couples_components() && profile.a.skew < NOTABLE_SKEW;
    let vectors = |wanted: bool| if wanted && !profile.has_near_null { ROTATIONS } else { 0 };
    let has_inclusions = is_solid && profile.a.contrast > EXTREMELY_VARYING && profile.a.kappa < NOTABLE_MASS;
    let usual = if has_inclusions || is_solid && profile.bends() { RIGID_SMOOTHER } else { USUAL_SMOOTHER };
    let tolerance = profile.penalty().map_or(usual, |least| (PENALTY_SMOOTHER * least).clamp(0.003, usual));
    let first = Proposal {
        // Left open, the tolerance also follows the length of the rows.
        drop_tolerance: if tolerance < USUAL_SMOOTHER { tolerance } else { 0.0 },
        adaptive_vectors: vectors(is_solid && (profile.bends() || profile.is_held_by_constraints)),
        overlap: if profile.thinness() > THIN || profile.penalty().is_some() { 2 } else { 1 },
        ..Proposal::new(Method::Shift, Kind::Amg)
    };
    [first, Proposal { drop_tolerance: tolerance / 3.0, adaptive_vectors: vectors(is_solid), overlap: 2, ..first }]
}

/// An incomplete factor without coarse levels, which a domain of a few cells across does not need.
pub(super) fn for_small_systems() -> Proposal {
    Proposal {
        factor: FactorKind::Supernodal,
        drop_tolerance: USUAL_SMOOTHER,
        ..Proposal::new(Method::Shift, Kind::Incomplete)
    }
}

/// Incomplete factors at two drop tolerances.
pub(super) fn incomplete(profile: &Profile) -> [Proposal; 2] {
    let (factor, tolerance) = match profile.native {
        true => (FactorKind::Supernodal, SUPERNODAL_DROP_TOLERANCE),
        false => (FactorKind::Scalar, SADDLE_DROP_TOLERANCE),
    };
    [tolerance, FINE_DROP_TOLERANCE].map(|drop_tolerance| Proposal {
        factor,
        drop_tolerance,
        ..Proposal::new(Method::Shift, Kind::Incomplete)
    })
}
