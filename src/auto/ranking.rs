//! From the profile of a system to a list of recipes, the most promising first.

use std::fmt;

use super::profile::Profile;
use super::proposal::Proposal;
use super::thresholds::*;
use super::{coupled, work};
use crate::inner::{FactorKind, Kind, SmootherKind, SolverSettings};
use crate::options::{Block, Method};
use crate::system::{Definiteness, Measures};
use crate::{Error, ErrorKind, Options, Result};

const LEAST_WORK: &str = "it has the least expected work";

/// How much checking a candidate needs.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Confidence {
    /// It needs none.
    Sure,
    /// It gets a few steps of a probe, unless they go badly.
    Likely,
    /// It gets a whole probe.
    Doubtful,
}

/// One place on the list.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Candidate {
    pub proposal: Proposal,
    pub confidence: Confidence,
    pub reason: &'static str,
}

impl Candidate {
    fn new(method: Method, kind: Kind, confidence: Confidence, reason: &'static str) -> Self {
        Self { proposal: Proposal::new(method, kind), confidence, reason }
    }

    /// Whether it can be expected to succeed where `slow` took too many steps.
    pub(super) fn outdoes(&self, slow: Self, profile: &Profile) -> bool {
        let (own, theirs) = (self.proposal, slow.proposal);
        let is_stronger = match (own.kind, theirs.kind) {
            (_, Kind::Direct) => own.as_given && !theirs.as_given,
            (Kind::Direct, _) => true,
            (Kind::Amg, Kind::Amg) | (Kind::Incomplete, Kind::Incomplete) if theirs.is_coupled(profile) => true,
            (Kind::Amg, _) => profile.is_saddle() && !profile.is_singular(),
            _ => false,
        };
        own.method == Method::Shift && own.at_most == Kind::Direct && is_stronger
    }

    fn dropping(mut self, drop_tolerance: f64) -> Self {
        self.proposal.drop_tolerance = drop_tolerance;
        self
    }
}

impl fmt::Display for Candidate {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Proposal { method, kind, drop_tolerance, as_given, .. } = self.proposal;
        write!(f, "{method} with inner={kind}")?;
        if as_given {
            write!(f, " on the matrix as given")?;
        }
        if drop_tolerance > 0.0 { write!(f, " at drop tolerance {drop_tolerance:.3}") } else { Ok(()) }
    }
}

/// The candidates that the options allow. A named method has one, and then leaner ones in case memory runs short.
pub(super) fn rank(profile: &Profile, options: &Options) -> Result<Vec<Candidate>> {
    let method = options.method;
    let can_be_definite = method == Method::ModifiedHssLike || method == Method::Shift && !profile.is_saddle();
    let is_supernodal =
        |solver: SolverSettings| solver.factor == FactorKind::Supernodal || solver.smoother == SmootherKind::Supernodal;
    if options.definite && Block::ALL.iter().any(|&block| is_supernodal(options.inner_solver(block))) {
        let message = "the supernodal factor is not Hermitian, as MINRES, SYMMLQ and CG (definite=true) need; leave \
                       inner_factor and inner_smoother at their defaults, or use GMRES";
        return Err(Error::new(ErrorKind::InvalidOption, message));
    } else if method == Method::Auto {
        let list = if options.definite { definite(profile) } else { general(profile, options) };
        return Ok(with_leaner_last(respecting(options, list), profile, options));
    } else if options.definite && !can_be_definite {
        let message = format!(
            "method={method} is not positive definite, as MINRES, SYMMLQ and CG (definite=true) need; use method=auto \
             or modified-hss-like, or use GMRES"
        );
        return Err(Error::new(ErrorKind::InvalidOption, message));
    }
    let named = Candidate::new(method, Kind::Auto, Confidence::Sure, "the options name it");
    Ok(with_leaner_last(vec![named], profile, options))
}

/// Moves the recipe that a loop has `at_hand` to the front, unless a weaker one would clearly serve the loop better. The
/// list is for a single solve, and a change of recipe takes a new set-up and new arrays.
pub(super) fn prefer(at_hand: Proposal, list: &mut [Candidate], profile: &Profile) {
    let Some(place) = list.iter().position(|candidate| candidate.proposal == at_hand) else { return };
    let in_loop = |k: usize| work::expected(list[k].proposal, &Profile { sharing: SOLVES_PER_SETUP, ..*profile });
    if place > 0 && list[place].outdoes(list[0], profile) && in_loop(place) <= CLEARLY_CHEAPER * in_loop(0) {
        list[..=place].rotate_right(1);
        list[0].reason = "it has served the loop so far";
    }
}

/// Appends the first iterative candidate again with fewer demands on memory, wherever that makes another recipe.
fn with_leaner_last(mut list: Vec<Candidate>, profile: &Profile, options: &Options) -> Vec<Candidate> {
    let Some(&first) = list.iter().find(|candidate| candidate.proposal.kind != Kind::Direct) else { return list };
    let mut previous = first.proposal.complete(profile, options);
    for at_most in [Kind::Amg, Kind::Incomplete] {
        let proposal = Proposal { at_most, ..first.proposal };
        let recipe = proposal.complete(profile, options);
        if recipe != previous {
            list.push(Candidate { proposal, reason: "the stronger inner solvers did not fit into memory", ..first });
        }
        previous = recipe;
    }
    list
}

/// All recipes that may suit the system, by their expected work.
fn general(profile: &Profile, options: &Options) -> Vec<Candidate> {
    use Confidence::{Doubtful, Sure};
    let mut list = block_methods(profile).to_vec();
    let is_divergence = profile.constraints.is_some_and(|constraints| constraints.is_divergence);
    let is_tried = profile.a.definiteness() == Definiteness::Positive || profile.is_singular() && is_divergence;
    let confidence = if is_tried && profile.native { Sure } else { Doubtful };
    let whole = |proposal| Candidate { proposal, confidence, reason: LEAST_WORK };
    if profile.is_saddle() && profile.native {
        list.extend(coupled::multigrid(profile).map(whole));
    }
    if profile.is_singular() || profile.is_saddle() && !profile.native {
        list.extend(coupled::incomplete(profile).map(whole));
    } else if !profile.is_saddle() {
        let incomplete = Candidate::new(Method::Shift, Kind::Incomplete, Doubtful, LEAST_WORK);
        list.extend([SADDLE_DROP_TOLERANCE, FINE_DROP_TOLERANCE].map(|tolerance| incomplete.dropping(tolerance)));
    }
    if profile.is_small_and_plain() && Block::ALL.iter().all(|&block| options.inner_solver(block).kind == Kind::Auto) {
        list.push(Candidate { proposal: coupled::for_small_systems(), confidence: Sure, reason: LEAST_WORK });
    }
    let shifted = Candidate::new(Method::Shift, Kind::Direct, Sure, LEAST_WORK);
    let as_given = Candidate { proposal: Proposal { as_given: true, ..shifted.proposal }, ..shifted };
    match options.alpha {
        Some(_) => list.push(shifted),
        None if profile.is_tiny_and_unfamiliar() => list.extend([as_given, shifted]),
        None => list.extend([shifted, as_given]),
    }
    sort_by_work(&mut list, profile);
    if let Some(place) = list.iter().position(|candidate| candidate.proposal.as_given && profile.lacks_diagonal) {
        list[..=place].rotate_right(1);
        list[0].reason = "the diagonal has zeros that belong to no constraint";
    }
    if profile.is_saddle() {
        list.push(Candidate::new(Method::Shift, Kind::Incomplete, Doubtful, "nothing else fits into memory"));
    }
    list
}

/// The recipes that are positive definite. No probe could lead to a better one, so none is made.
fn definite(profile: &Profile) -> Vec<Candidate> {
    let mut list =
        block_methods(profile).map(|candidate| Candidate { confidence: Confidence::Sure, ..candidate }).to_vec();
    list.push(Candidate::new(list[0].proposal.method, Kind::Direct, Confidence::Sure, LEAST_WORK));
    sort_by_work(&mut list, profile);
    list
}

fn sort_by_work(list: &mut [Candidate], profile: &Profile) {
    list.sort_by(|a, b| work::expected(a.proposal, profile).total_cmp(&work::expected(b.proposal, profile)));
    list.iter_mut()
        .skip(1)
        .for_each(|candidate| candidate.reason = "the cheaper recipes were not enough, or did not fit");
}

/// The block triangle, or the matrix itself if it has no constraints, with multigrid and with an incomplete factor.
fn block_methods(profile: &Profile) -> [Candidate; 2] {
    let method = if profile.is_saddle() { Method::ModifiedHssLike } else { Method::Shift };
    let drop_tolerance = if profile.a.skew >= CONVECTIVE { CONVECTIVE_DROP_TOLERANCE } else { 0.0 };
    let mut pair = [
        Candidate::new(method, Kind::Amg, Confidence::Doubtful, LEAST_WORK),
        Candidate::new(method, Kind::Incomplete, Confidence::Doubtful, LEAST_WORK).dropping(drop_tolerance),
    ];
    let is_local = work::expected(pair[1].proposal, profile) < work::expected(pair[0].proposal, profile);
    pair[usize::from(is_local)].confidence = confidence(profile, is_local);
    pair
}

/// How far theory vouches for the cheaper of the block methods, which `is_local` if it has no coarse levels.
fn confidence(profile: &Profile, is_local: bool) -> Confidence {
    let Measures { skew, kappa, rotation, contrast, .. } = profile.a;
    let saddle = profile.is_saddle();
    let textbook = profile.constraints.is_none_or(|c| c.correlation > TEXTBOOK_CORRELATION && !c.c_is_negative);
    let covered = profile.a.definiteness() == Definiteness::Positive
        && !profile.is_held_by_constraints
        && textbook
        && rotation < NOTABLE_ROTATION;
    // The host's multigrid can stall on a strongly varying viscosity, above all if the components are unknown.
    let untried = saddle && !is_local && contrast > STRONGLY_VARYING && !profile.native;
    match skew {
        _ if !covered || untried => Confidence::Doubtful,
        ..CONVECTIVE => Confidence::Sure,
        _ if profile.convection() < 1.0 => Confidence::Sure,
        ..SAFE_SKEW_WITH_MASS if kappa >= MASS_DOMINATED => Confidence::Sure,
        ..LIKELY_SKEW if !saddle => Confidence::Sure,
        ..LIKELY_SKEW => Confidence::Likely,
        _ => Confidence::Doubtful,
    }
}

/// Keeps the candidates that use the inner solvers that the caller asks for.
fn respecting(options: &Options, mut list: Vec<Candidate>) -> Vec<Candidate> {
    let [velocity, pressure, whole] =
        [Block::Velocity, Block::Pressure, Block::System].map(|block| options.inner_solver(block).kind);
    let is_whole = |candidate: &Candidate| candidate.proposal.method == Method::Shift;
    let blocks_only = whole == Kind::Auto && (velocity, pressure) != (Kind::Auto, Kind::Auto);
    let (has_blocks, has_whole) = (!list.iter().all(is_whole), list.iter().any(is_whole));
    let asked = |candidate: &Candidate| if is_whole(candidate) { whole } else { velocity };
    list.retain(|candidate| match (is_whole(candidate), asked(candidate)) {
        (true, Kind::Auto) => !(blocks_only && has_blocks),
        (false, _) if whole == Kind::Direct && has_whole => false,
        (_, Kind::Auto) => true,
        (_, Kind::Krylov) | (false, Kind::Direct) => candidate.proposal.kind == Kind::Incomplete,
        (_, kind) => candidate.proposal.kind == kind,
    });
    // Whoever gives one block a solver of its own expects a method that has blocks.
    if whole == Kind::Amg && [velocity, pressure].iter().any(|&kind| kind != Kind::Auto && kind != whole) {
        list.sort_by_key(is_whole);
    }
    for candidate in list.iter_mut().filter(|candidate| asked(candidate) != Kind::Auto) {
        (candidate.proposal.kind, candidate.reason) = (asked(candidate), "the options ask for this inner solver");
    }
    list
}
