//! The steps that a recipe is expected to take to 1e-8. Each cause of trouble is a factor that grows smoothly from 1.
//!
//! The factors are rough fits to the sweeps that they name. They need only be right near a crossover, and the watch
//! catches the rest.

use super::coupled;
use super::profile::Profile;
use super::proposal::Proposal;
use super::thresholds::*;
use crate::inner::Kind;
use crate::system::{Definiteness, Measures};

/// The steps on Stokes flow of a block triangle with multigrid and of the coupled multigrid, and on a scalar problem.
const TRIANGLE: f64 = 22.0;
const COUPLED: f64 = 13.0;
const SCALAR: f64 = 8.0;
/// Without coarse levels, each layer of unknowns that A⁻¹ reaches across takes this many steps (`mass`,
/// `mass-convective`).
const STEPS_PER_LAYER: f64 = 2.6;
/// The same for the long rows of quadratic elements, whose cells hold two layers and whose factors get some fill.
const STEPS_PER_QUADRATIC_LAYER: f64 = 2.0;
/// The same with a supernodal factor, which takes 11 to 28 steps on small plain systems with 5 to 20 layers.
const STEPS_PER_LAYER_WITH_FILL: f64 = 1.5;
/// The factor for what the theory of a method rules out. It is a policy, which puts the method behind those that have one.
const OUTSIDE_THEORY: f64 = 20.0;

pub(super) fn expected(proposal: Proposal, profile: &Profile) -> f64 {
    let Measures { skew, kappa, contrast, row_length, .. } = profile.a;
    if proposal == coupled::for_small_systems() {
        let layers = if profile.is_saddle() { profile.costs.system.length } else { profile.reach() };
        return STEPS_PER_LAYER_WITH_FILL * layers.max(6.0);
    } else if proposal.is_coupled(profile) {
        // The pressure reaches across the domain, whatever mass there is. No aggregate holds the null space of a
        // singular A.
        let steps = match proposal.kind == Kind::Amg && !profile.is_singular() {
            true => {
                // A Newton step at ‖S‖/‖H‖ = 0.9 and κ = 0.43 takes 12 steps, no more than Stokes flow.
                let wind = skew.min(4.0) / (1.0 + kappa / MASS_DOMINATED);
                // Stabilised flows take 8 to 10, and other time steps 10 to 12.
                let stabilised = profile.constraints.map_or(0.0, |constraints| constraints.c_share);
                let plain = COUPLED * (1.0 - (0.25 * stabilised).max(0.15 * profile.inertia()));
                plain * (1.0 + wind) * (1.0 + profile.thinness()) * (1.0 + contrast / 1e3).sqrt().min(2.0)
            }
            false if proposal.kind == Kind::Amg => 1.2 * STEPS_PER_LAYER * profile.costs.system.length,
            false => STEPS_PER_LAYER * profile.costs.system.length,
        };
        return scaled_by_fill(proposal, steps, profile);
    }
    let factor = |troubles: &[f64]| troubles.iter().product::<f64>();
    // Q gains by its Laplacian as mass comes to dominate, to about 16 steps. As A becomes its diagonal, Q becomes exact:
    // at κ = 0.95 a staggered grid takes 9.
    let by_mass = (1.0 + 0.33 * profile.inertia()) * (1.0 + 0.9 * kappa.powi(3));
    let (steps, further) = match profile.is_saddle() {
        true => (TRIANGLE / by_mass * factor(&transport(profile)), factor(&stiffness(profile))),
        false => (SCALAR * (1.0 + skew * skew), 1.0),
    };
    let is_quadratic = profile.is_saddle() && row_length >= LONG_ROWS;
    let per_layer = if is_quadratic { STEPS_PER_QUADRATIC_LAYER } else { STEPS_PER_LAYER };
    further * if proposal.kind == Kind::Incomplete { steps.hypot(per_layer * profile.reach()) } else { steps }
}

/// The factor on the steps of every recipe where the constraints are no divergence and the graph is no mesh. On the KKT
/// matrix of a quadratic program, whose graph has dimension 9, a block triangle takes over 300 steps.
pub(super) fn off_a_mesh(profile: &Profile) -> f64 {
    let is_algebraic = profile.constraints.is_some_and(|constraints| !constraints.is_divergence);
    1.0 + f64::from(is_algebraic) * (profile.costs.system.dimension / 5.0).powi(6).min(OUTSIDE_THEORY)
}

/// A third of the drop tolerance saves a fifth of the `steps` (`coupled-tolerance`). A penalty needs a tolerance
/// below its least eigenvalue, and has the steps grow as that falls short (`coupled-grad-div`).
fn scaled_by_fill(proposal: Proposal, steps: f64, profile: &Profile) -> f64 {
    let tolerance = if proposal.drop_tolerance > 0.0 { proposal.drop_tolerance } else { USUAL_SMOOTHER };
    let penalty = profile.penalty().map_or(1.0, |least| 1.0 + 0.06 / least + 2.0 * (tolerance / least).powi(2));
    steps * (tolerance / USUAL_SMOOTHER).powf(0.2) * penalty
}

/// What spoils the Q of a block triangle, as factors on its steps.
fn transport(profile: &Profile) -> [f64; 2] {
    [
        // From 25 steps at 0.25, `skew-steady` takes 28 at 1.5 and 57 at 7.4.
        1.0 + (profile.reynolds() / 5.0).powf(1.5),
        // `coupled-rotation` takes 28 steps at 0.23, and 80 at 2.1.
        1.0 + 1.2 * profile.a.rotation * profile.reach(),
    ]
}

/// The same for what also spoils its solver for A.
fn stiffness(profile: &Profile) -> [f64; 8] {
    let Measures { kappa, contrast, cross_coupling, .. } = profile.a;
    let constraints = profile.constraints.unwrap_or_default();
    // Where mass dominates, the Schur complement is a Laplacian whatever the rest of A is.
    let viscous = (1.0 + (2.0 * kappa / MASS_DOMINATED).powi(2)).recip();
    let outside = |applies: bool, weight: f64| if applies { 1.0 + weight * OUTSIDE_THEORY } else { 1.0 };
    [
        // In `contrast-blobs` 20 steps become 27 at a contrast of 21, and 51 at 340.
        (1.0 + viscous * contrast / 60.0).sqrt().min(4.0),
        // A stress form costs nothing in a cube, but the contrast may miss its inclusions (`coupled-stress`).
        1.0 + viscous * (2.5 * cross_coupling).powi(2),
        // A penalty hides the viscosity from a scalar smoother (`coupled-grad-div`).
        profile.penalty().map_or(1.0, |least| 1.0 + 0.06 / least),
        // In a sheet or a beam it costs 5 to 15 times the steps, even if flat cells make its entries small.
        1.0 + viscous * (50.0 * cross_coupling).min(1.0) * 5.0 * profile.thinness(),
        // On a stabilised flow the triangle stalls once the correlation has fallen to a half.
        constraints.correlation.max(0.1).powi(-4),
        outside(!profile.is_flow, viscous),
        outside(profile.a.definiteness() != Definiteness::Positive, 1.0),
        outside(profile.is_held_by_constraints, 1.0),
    ]
}
