//! The one model that ranks the recipes: the work of a set-up, plus that of a step times the steps to expect.
//!
//! Work is counted in the bytes that could be moved in its time, and leaves out the intake that all recipes share. The
//! rates are rounded from set-ups and solves of 3D flows with 8 to 80 entries in a row, and hold to about a third.

use super::forecast::FactorCost;
use super::profile::{FactorCosts, Profile};
use super::proposal::Proposal;
use super::thresholds::*;
use super::{coupled, steps};
use crate::inner::{FactorKind, Kind};
use crate::options::Method;

/// Work for each entry and for each unknown of a matrix.
#[derive(Clone, Copy)]
struct Rate(f64, f64);

/// The rates of a set-up and of an application.
#[derive(Clone, Copy)]
struct Rates {
    setup: Rate,
    apply: Rate,
}

/// The product with the system, and the orthogonalisation.
const OUTER_STEP: Rate = Rate(12.0, 160.0);
const CLASSICAL_MULTIGRID: Rates = Rates { setup: Rate(640.0, 3_200.0), apply: Rate(32.0, 480.0) };
const SCALAR_INCOMPLETE: Rates = Rates { setup: Rate(200.0, 2_400.0), apply: Rate(16.0, 400.0) };
const COUPLED_MULTIGRID: Rates = Rates { setup: Rate(600.0, 49_000.0), apply: Rate(10.0, 1_200.0) };
const SUPERNODAL_INCOMPLETE: Rates = Rates { setup: Rate(600.0, 20_000.0), apply: Rate(8.0, 800.0) };
/// The same for a matrix that stays in the cache, from six 3D systems of 1,000 to 4,000 unknowns.
const SUPERNODAL_IN_CACHE: Rates = Rates { setup: Rate(300.0, 5_000.0), apply: Rate(4.0, 300.0) };
/// On those, a block triangle with incomplete factors takes this share of its work.
const TRIANGLE_IN_CACHE: f64 = 0.6;
/// An estimate: keeping or dropping single entries takes several times as long.
const SCALAR_THRESHOLD: Rates = Rates { setup: Rate(4_000.0, 40_000.0), apply: Rate(40.0, 1_600.0) };
/// Forming the pressure Laplacian with its solver, and one cycle.
const LAPLACIAN: Rates = Rates { setup: Rate(400.0, 6_000.0), apply: Rate(22.0, 160.0) };
/// The products of a commutator. Without mass its set-up takes twice this, to form S and for a probe.
const COMMUTATOR: Rates = Rates { setup: Rate(200.0, 1_000.0), apply: Rate(10.0, 60.0) };
/// Ordering and solving for each entry of the system, and one operation of the factorization.
const DIRECT: f64 = 1_100.0;
/// The small fronts of a small 3D system add this for each entry of the factor.
const SMALL_FRONTS: f64 = 30.0;
const FLOP: f64 = 0.12;
/// The share of that which new values do not repeat, a solve for each entry of the forecast's factor, and the steps that
/// a loop takes with the factors of earlier matrices.
const ORDERING: f64 = 0.5;
const FACTOR_ENTRY: f64 = 10.0;
const STEPS_WITH_OLD_FACTORS: f64 = 6.0;
/// Cutting and measuring new values, and the share of an iterative solver's set-up that they repeat.
const INTAKE: Rate = Rate(120.0, 2_000.0);
const REFRESH: f64 = 0.7;
/// The work of a threshold factor grows as this power of one over their drop tolerance: 1.3 times from 0.03 to
/// 0.012, and 3 times to 0.003.
const FILL_POWER: f64 = 0.45;

impl Rate {
    fn of(self, matrix: FactorCost) -> f64 {
        self.0 * matrix.entries + self.1 * matrix.rows
    }
}

/// The work of a step beside the preconditioner.
pub(super) fn outer_step(profile: &Profile) -> f64 {
    OUTER_STEP.of(profile.costs.system)
}

pub(super) fn laplacian_cycle(profile: &Profile) -> f64 {
    LAPLACIAN.apply.of(profile.costs.laplacian)
}

/// The work that a recipe is expected to take.
#[derive(Clone, Copy)]
pub(super) struct Work {
    pub setup: f64,
    /// A set-up for new values, with the intake.
    pub refresh: f64,
    pub solve: f64,
    /// The steps of that solve.
    pub steps: f64,
}

/// The expected work of one solve, with its share of a set-up.
pub(super) fn expected(proposal: Proposal, profile: &Profile) -> f64 {
    let Work { setup, solve, .. } = Work::new(proposal, profile);
    let doubt = if factorizes(proposal) {
        0.0
    } else {
        profile.costs.handicap * if profile.is_small_and_plain() { SLIGHT_DOUBT } else { DOUBT }
    };
    doubt + setup / profile.sharing + solve
}

pub(super) fn factorizes(proposal: Proposal) -> bool {
    (proposal.method, proposal.kind) == (Method::Shift, Kind::Direct)
}

impl Work {
    pub(super) fn new(proposal: Proposal, profile: &Profile) -> Self {
        let (FactorCosts { system, velocity, handicap, .. }, intake) = (profile.costs, INTAKE.of(profile.costs.system));
        let [setup, apply] = match proposal {
            _ if factorizes(proposal) => {
                let repeated = if profile.bends() { IN_DOUBLE_PRECISION } else { 1.0 };
                let fronts = if profile.is_small_and_plain() { SMALL_FRONTS * system.fill } else { 0.0 };
                let per_entry = DIRECT + fronts + FLOP * repeated * profile.factor_flops_per_entry();
                let apply = FACTOR_ENTRY * system.fill * system.entries * handicap;
                let setup = per_entry * system.entries * handicap + profile.costs.dense_rows * apply;
                // The first solve is part of that. In a loop the factors are mostly those of an earlier matrix.
                let steps = STEPS_WITH_OLD_FACTORS * (1.0 - profile.sharing.recip());
                let solve = steps * (outer_step(profile) + apply);
                let refresh = intake + setup - ORDERING * DIRECT * system.entries * handicap;
                return Self { setup, refresh, solve, steps };
            }
            // Under MINRES the block diagonal takes its steps in any case, so a factor of A must only beat a cycle's.
            Proposal { kind: Kind::Direct, .. } => {
                [(FLOP * velocity.flops() + 0.5 * DIRECT * velocity.entries) * handicap, 0.0]
            }
            _ if proposal == coupled::for_small_systems() => {
                [SUPERNODAL_IN_CACHE.setup, SUPERNODAL_IN_CACHE.apply].map(|rate| rate.of(system))
            }
            _ if proposal.is_coupled(profile) => coupled(proposal, profile),
            _ => by_blocks(proposal, profile),
        };
        let steps = steps::expected(proposal, profile) * steps::off_a_mesh(profile);
        let is_light = proposal.kind == Kind::Incomplete && proposal.method.is_triangular();
        let share = if is_light && profile.is_small_and_plain() { TRIANGLE_IN_CACHE } else { 1.0 };
        let (setup, step) = (share * (setup + profile.costs.dense_rows * apply), share * (outer_step(profile) + apply));
        Self { setup, refresh: intake + REFRESH * setup, solve: steps * step, steps }
    }
}

/// The set-up and the application of a solver for the whole saddle point matrix.
fn coupled(proposal: Proposal, profile: &Profile) -> [f64; 2] {
    let Rates { setup, apply } = match (proposal.kind, proposal.factor) {
        (Kind::Amg, _) => COUPLED_MULTIGRID,
        (_, FactorKind::Supernodal) => SUPERNODAL_INCOMPLETE,
        _ => SCALAR_THRESHOLD,
    };
    let fill =
        if proposal.drop_tolerance > 0.0 { (USUAL_SMOOTHER / proposal.drop_tolerance).powf(FILL_POWER) } else { 1.0 };
    let [setup, apply] = [setup, apply].map(|rate| fill * rate.of(profile.costs.system));
    // Each vector takes eight cycles to find, and then the coarse levels are made again.
    let vectors = proposal.adaptive_vectors as f64;
    [setup + vectors * (8.0 * (outer_step(profile) + apply) + setup / 6.0), apply]
}

/// The same for a block triangle, or for a system without constraints.
fn by_blocks(proposal: Proposal, profile: &Profile) -> [f64; 2] {
    let Rates { setup, apply } = if proposal.kind == Kind::Amg { CLASSICAL_MULTIGRID } else { SCALAR_INCOMPLETE };
    // Components that nothing couples share one solver, and their entries are the lesser part of the system's.
    let coupling = if profile.is_saddle() { 100.0 * profile.a.cross_coupling.max(profile.a.rotation) } else { 1.0 };
    let share = |Rate(entry, unknown)| Rate(0.5 * (1.0 + coupling.min(1.0)) * entry, unknown).of(profile.costs.system);
    // Convection needs fill in a factor and in a smoother.
    let extra = if proposal.drop_tolerance > 0.0 { CONVECTIVE_DROP_TOLERANCE / proposal.drop_tolerance } else { 1.0 };
    let fill = (1.0 + (profile.a.skew / LIKELY_SKEW).min(1.0)) * extra;
    // Q solves with the Laplacian twice in a commutator, and once for a mass term. Both fade in, so that no cliff arises.
    let (saddle, inertia) = (f64::from(profile.is_saddle()), profile.inertia());
    let commutator = saddle * profile.convection().powi(4);
    let (cycles, FactorCosts { system, laplacian, .. }) = ((2.0 * commutator).max(saddle * inertia), profile.costs);
    [
        fill * share(setup)
            + cycles.min(1.0) * LAPLACIAN.setup.of(laplacian)
            + commutator * (2.0 - inertia) * COMMUTATOR.setup.of(system),
        extra.sqrt() * share(apply) + cycles * laplacian_cycle(profile) + commutator * COMMUTATOR.apply.of(system),
    ]
}
