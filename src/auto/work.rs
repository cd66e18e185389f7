//! The one model that ranks the recipes: the work of a set-up, plus that of a step times the steps to expect.
//!
//! Work is counted in the bytes that could be moved in its time, and leaves out the intake that all recipes share. The
//! rates are rounded from set-ups and solves of 3D flows with 8 to 80 entries in a row, and hold to about a third.

use super::forecast::FactorCost;
use super::profile::Profile;
use super::proposal::Proposal;
use super::steps;
use super::thresholds::*;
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
const COUPLED_MULTIGRID: Rates = Rates { setup: Rate(600.0, 52_000.0), apply: Rate(10.0, 1_200.0) };
const SUPERNODAL_INCOMPLETE: Rates = Rates { setup: Rate(600.0, 20_000.0), apply: Rate(8.0, 800.0) };
/// An estimate: keeping or dropping single entries takes several times as long.
const SCALAR_THRESHOLD: Rates = Rates { setup: Rate(4_000.0, 40_000.0), apply: Rate(40.0, 1_600.0) };
/// Forming the pressure Laplacian with its solver, and one cycle.
const LAPLACIAN: Rates = Rates { setup: Rate(400.0, 6_000.0), apply: Rate(22.0, 160.0) };
/// Ordering and solving for each entry of the system, and one operation of the factorization.
const DIRECT: f64 = 1_100.0;
const FLOP: f64 = 0.12;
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

/// The expected work of a set-up and one solve.
pub(super) fn expected(proposal: Proposal, profile: &Profile) -> f64 {
    let [setup, apply] = match proposal {
        Proposal { method: Method::Shift, kind: Kind::Direct, .. } => return direct(profile),
        // Under MINRES the block diagonal takes its steps in any case, so a factor of A must only beat a cycle's.
        Proposal { kind: Kind::Direct, .. } => {
            let cost = profile.costs.velocity;
            [(FLOP * cost.flops() + 0.5 * DIRECT * cost.entries) * profile.costs.handicap, 0.0]
        }
        _ if proposal.is_coupled(profile) => coupled(proposal, profile),
        _ => by_blocks(proposal, profile),
    };
    DOUBT * profile.costs.handicap
        + setup
        + steps::expected(proposal, profile) * steps::off_a_mesh(profile) * (outer_step(profile) + apply)
}

fn direct(profile: &Profile) -> f64 {
    let repeated = if profile.bends() { IN_DOUBLE_PRECISION } else { 1.0 };
    (DIRECT + FLOP * repeated * profile.factor_flops_per_entry())
        * profile.costs.system.entries
        * profile.costs.handicap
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
    // Q solves with the Laplacian twice in a commutator, and once for a mass term.
    let cycles = f64::from(profile.is_saddle())
        * (2.0 * (profile.a.skew / NOTABLE_SKEW).min(1.0)).max((profile.a.kappa / MASS_DOMINATED).min(1.0));
    [
        fill * share(setup) + cycles.min(1.0) * LAPLACIAN.setup.of(profile.costs.laplacian),
        extra.sqrt() * share(apply) + cycles * laplacian_cycle(profile),
    ]
}
