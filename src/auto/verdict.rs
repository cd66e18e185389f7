//! The first line of the view: what kind of problem this is and how it is solved, in plain words.

use super::profile::Profile;
use super::thresholds::*;
use crate::inner::{FactorKind, Kind};
use crate::options::{Block, Method};
use crate::recipe::{Form, Recipe};
use crate::system::{Definiteness, Measures};

pub(super) fn verdict(profile: &Profile, recipe: &Recipe) -> String {
    format!("{}; solved by {}", problem(profile), solution(recipe))
}

fn problem(profile: &Profile) -> String {
    let Measures { skew, kappa, rotation, contrast, .. } = profile.a;
    let is_flow = profile.is_flow && profile.constraints.is_some_and(|constraints| constraints.is_divergence);
    let subject = match profile.is_saddle() {
        true if is_flow => "flow or incompressible solid",
        true => "constrained system",
        false => "system without constraints",
    };
    let balance = match profile.a.definiteness() {
        Definiteness::Indefinite => "A is indefinite",
        Definiteness::Singular => "A is singular",
        _ if profile.is_held_by_constraints => "constraints alone hold a body",
        _ if kappa >= MASS_DOMINATED && skew < SAFE_SKEW_WITH_MASS => "mass, drag or walls strengthen the diagonal",
        _ if skew >= LIKELY_SKEW => "convection dominates",
        _ if skew >= CONVECTIVE => "convection and diffusion both matter",
        _ => "diffusion dominates",
    };
    let varying = if contrast > STRONGLY_VARYING { ", coefficients or cells vary strongly" } else { "" };
    // Newton terms couple the components just as a Coriolis force does.
    let coupled = if rotation >= NOTABLE_ROTATION { ", the components have skew couplings" } else { "" };
    format!("{subject}, {balance}{coupled}{varying}")
}

fn solution(recipe: &Recipe) -> String {
    let solver = |block: Block| match recipe.solver(block).kind {
        Kind::Direct => "a sparse factorization",
        Kind::Amg => "multigrid",
        Kind::Krylov => "an inner iteration",
        _ if recipe.solver(block).factor == FactorKind::Chebyshev => "a polynomial",
        _ => "an incomplete factorization",
    };
    match (recipe.method, recipe.constraint) {
        (Method::Shift, _) => format!("{} for the whole matrix", solver(Block::System)),
        (Method::ModifiedHssLike, None) => format!("{} for the whole matrix", solver(Block::Velocity)),
        (Method::ModifiedHssLike, Some(constraint)) => {
            let form = if constraint.form == Form::Diagonal { "diagonal" } else { "triangle" };
            let (velocity, schur) = (solver(Block::Velocity), constraint.schur);
            format!("a block {form}, with {velocity} for A and the '{schur}' Schur approximation")
        }
        (method, _) => format!("the {method} splitting, with {} for its first factor", solver(Block::Velocity)),
    }
}
