//! Fills in whatever the options leave on `auto`, which turns a method into a recipe.

use super::forecast::FactorCost;
use super::profile::Profile;
use super::proposal::Proposal;
use super::shifts;
use super::thresholds::*;
use super::work;
use crate::Options;
use crate::inner::{CoarseningKind, FactorKind, Kind, SolverSettings};
use crate::options::{Block, Method, Scaling, Schur, Triangle};
use crate::recipe::{ConstraintBlock, Form, Recipe};
use crate::system::{Definiteness, Measures};

impl Proposal {
    pub(super) fn complete(self, profile: &Profile, options: &Options) -> Recipe {
        let (method, chosen) = (self.method, options.method == Method::Auto);
        let mut solvers = [const { None }; Block::ALL.len()];
        for &block in blocks(method, profile.is_saddle()).iter().filter(|&&block| block != Block::Pressure) {
            solvers[block as usize] = Some(self.solver(block, profile, options));
        }
        let exact = solvers[Block::Velocity as usize].as_ref().is_some_and(|solver| solver.kind == Kind::Direct);
        let mut estimate = shifts::estimate(profile, method, chosen && exact);
        let drops_fill = self.is_coupled(profile) && matches!(self.kind, Kind::Incomplete | Kind::Amg);
        if chosen && drops_fill && profile.is_singular() && profile.native {
            estimate[0] = shifts::BESIDE_DROPPED_FILL * profile.identity.ratio[0];
        }
        if options.definite {
            estimate[0] += shifts::to_make_definite(profile, method);
        }
        let (estimate, scaling) = if self.as_given { ([0.0; 2], Scaling::None) } else { (estimate, options.scaling) };
        let alpha =
            [options.alpha.unwrap_or(estimate[0]), options.pressure_alpha.or(options.alpha).unwrap_or(estimate[1])];

        let constraint = (method.is_triangular() && profile.is_saddle()).then(|| ConstraintBlock {
            form: match options.triangle {
                _ if options.definite => Form::Diagonal,
                Triangle::Auto if chosen => Form::Upper,
                Triangle::Upper => Form::Upper,
                _ => Form::Lower,
            },
            schur: schur(profile, options, self.at_most == Kind::Direct, alpha[0] / profile.identity.ratio[0]),
            gamma: options.gamma.unwrap_or(1.0),
            lag: options.schur_lag.unwrap_or(if chosen { LAPLACIAN_LAG } else { 0.0 }),
        });
        let schur = constraint.map(|constraint| constraint.schur);
        if blocks(method, profile.is_saddle()).contains(&Block::Pressure) && schur != Some(Schur::Mass) {
            solvers[Block::Pressure as usize] = Some(self.pressure_solver(schur, profile, options));
        }
        // Without the halving, the P of `auto` is close to 𝒜 and can stand in for a solve.
        let halve = options.halve.unwrap_or(!chosen || method != Method::Shift);
        let deflate = options.deflate.unwrap_or(chosen || method == Method::Shift && options.alpha.is_none());
        let is_direct = solvers[Block::System as usize].as_ref().is_some_and(|solver| solver.kind == Kind::Direct);
        let as_given =
            is_direct && (alpha, scaling) == ([0.0; 2], Scaling::None) && deflate && !halve && !options.definite;
        let (sigma, order) = (options.sigma, options.order);
        Recipe { method, alpha, scaling, sigma, order, halve, deflate, as_given, constraint, solvers }
    }

    /// The solver of any block but the pressure's.
    fn solver(self, block: Block, profile: &Profile, options: &Options) -> SolverSettings {
        let mut solver = options.inner_solver(block);
        let unfilled = solver.fill_levels == 0 && solver.drop_tolerance == 0.0;
        let is_open = unfilled && (solver.kind, solver.factor) == (Kind::Auto, FactorKind::Scalar);
        if solver.kind == Kind::Auto {
            solver.kind = self.kind;
        }
        let mut drop_tolerance = self.drop_tolerance;
        if solver.kind == Kind::Auto {
            let alternates = matches!(self.method, Method::Hss | Method::Ghss | Method::Phss | Method::Pghss);
            let coupled = profile.is_saddle() && (block == Block::System || block == Block::Skew && alternates);
            let cost = if coupled { profile.costs.system } else { profile.costs.velocity };
            let regular = profile.a.definiteness() == Definiteness::Positive;
            let elliptic = profile.a.kappa < MASS_DOMINATED && !coupled && block != Block::Skew;
            solver.kind = self.by_forecast(cost.flops_per_entry <= self.affordable(regular), elliptic);
            drop_tolerance = if coupled { SADDLE_DROP_TOLERANCE } else { 0.0 };
        }
        let FactorCost { rows, entries, .. } = profile.costs.system;
        let is_viscous = block == Block::Velocity && profile.a.kappa < HEAVY_MASS && entries >= LONG_ROWS * rows;
        if self.kind == Kind::Incomplete && self.at_most == Kind::Direct && is_viscous && drop_tolerance == 0.0 {
            drop_tolerance = VISCOUS_DROP_TOLERANCE;
        }
        if is_open && (self.kind, block) == (Kind::Incomplete, Block::Velocity) && profile.is_nearly_diagonal() {
            solver.factor = FactorKind::Chebyshev;
        }
        // Only aggregates can hold the rotations of a solid.
        let has_rotations = profile.a.couples_components() && (profile.has_near_null || profile.bends());
        // Interpolation within each component misses the couplings of a system of conservation laws.
        let is_system = profile.a.couples_components() && profile.components > 3 && !profile.is_saddle();
        let is_primal = block == Block::Velocity || block == Block::System && !profile.is_saddle();
        if solver.kind == Kind::Amg
            && solver.coarsening == CoarseningKind::Auto
            && profile.native
            && (has_rotations || is_system)
            && is_primal
        {
            solver.coarsening = CoarseningKind::Aggregation;
            if has_rotations && solver.adaptive_vectors == 0 && !profile.has_near_null {
                solver.adaptive_vectors = ROTATIONS;
            }
        }
        if solver.adaptive_vectors == 0 {
            solver.adaptive_vectors = self.adaptive_vectors;
        }
        if profile.distributed {
            solver.overlap = solver.overlap.max(self.overlap);
        }
        if unfilled && (self.kind == Kind::Amg || matches!(solver.kind, Kind::Incomplete | Kind::Krylov)) {
            solver.drop_tolerance = drop_tolerance;
            if self.factor == FactorKind::Supernodal {
                solver.factor = self.factor;
            }
        }
        solver
    }

    /// The solver of a matrix on the pressures. `schur` is the approximation that it is part of, if any.
    fn pressure_solver(self, schur: Option<Schur>, profile: &Profile, options: &Options) -> SolverSettings {
        let (mut solver, [system, laplacian]) =
            (options.inner_solver(Block::Pressure), [profile.costs.system, profile.costs.laplacian]);
        if solver.kind == Kind::Auto {
            // Rotation makes L so anisotropic that multigrid may take any number of steps (`factor-rotating`).
            let anisotropic = schur == Some(Schur::LscNodal) && laplacian.flops() <= ROTATING_FLOPS * system.entries;
            let is_spatial = self.method.is_triangular() && laplacian.dimension > SPATIAL;
            let affordable = if is_spatial { SPATIAL_LAPLACIAN_FLOPS } else { self.affordable(true) };
            solver.kind = self.by_forecast(anisotropic || laplacian.flops_per_entry <= affordable, true);
        }
        // How often an application solves with L as the main term of Q, and not as a correction.
        let solves = match schur {
            Some(Schur::Lsc) => 2.0,
            Some(Schur::CahouetChabard) => 1.0,
            Some(Schur::Brinkman) => f64::from(profile.a.kappa >= MASS_DOMINATED),
            _ => 0.0,
        };
        let added = solves * work::laplacian_cycle(profile);
        let repays = solves > 0.0 && added <= SECOND_CYCLE_SHARE * work::outer_step(profile);
        if options.method == Method::Auto && repays && matches!(solver.kind, Kind::Amg | Kind::Krylov) {
            solver.cycles = solver.cycles.max(2);
        }
        solver
    }

    /// The operations for each entry up to which a block is factorized.
    fn affordable(self, regular: bool) -> f64 {
        if self.method.is_triangular() && regular { BLOCK_FLOPS } else { BLOCK_FLOPS_ALTERNATING }
    }

    fn by_forecast(self, cheap_to_factorize: bool, elliptic: bool) -> Kind {
        match self.at_most {
            Kind::Direct if cheap_to_factorize => Kind::Direct,
            Kind::Direct | Kind::Amg if elliptic => Kind::Amg,
            _ => Kind::Incomplete,
        }
    }
}

/// The blocks that a method solves with.
fn blocks(method: Method, saddle: bool) -> &'static [Block] {
    let all: &[Block] = match method {
        Method::Shift => return &[Block::System],
        Method::ModifiedHssLike => &[Block::Velocity, Block::Pressure],
        _ => &[Block::Velocity, Block::Skew, Block::Pressure],
    };
    &all[..all.len() - usize::from(!saddle)]
}

/// The approximation of the Schur complement. `alpha` is the shift in M, relative to diag(A), and `roomy` says
/// that no candidate has run out of memory.
fn schur(profile: &Profile, options: &Options, roomy: bool, alpha: f64) -> Schur {
    let Measures { kappa, rotation, contrast, .. } = profile.a;
    let chosen = options.method == Method::Auto;
    // Short of memory, `auto` rather does without a commutator than without the method.
    let commutes = (roomy && profile.fits_commutator || !chosen) && !options.definite;
    let (convective, mass) = (commutes && profile.convection() == 1.0, kappa + alpha);
    let slender = profile.drag.is_some_and(|drag| drag * profile.costs.system.length.powi(2) >= SLENDER);
    let is_stabilised = profile.constraints.is_some_and(|constraints| constraints.c_share >= DOMINANT_C);
    match options.schur {
        Schur::Auto if profile.has_schur => Schur::Given,
        Schur::Auto if options.gamma.is_some() => Schur::Identity,
        Schur::Auto if is_stabilised && mass < MASS_DOMINATED && !convective => Schur::StabilisedMass,
        Schur::Auto if commutes && rotation >= NOTABLE_ROTATION => Schur::LscNodal,
        Schur::Auto if convective && mass >= NOTABLE_MASS => Schur::Lsc,
        Schur::Auto if commutes && contrast > EXTREMELY_VARYING && mass < NOTABLE_MASS => Schur::Lsc,
        Schur::Auto if convective && mass < UNIFORM_MASS => Schur::LscConvection,
        Schur::Auto if mass >= UNIFORM_MASS || alpha > 2.0 * shifts::REGULARISING && kappa < 0.1 * mass => {
            Schur::CahouetChabard
        }
        Schur::Auto if !chosen || slender || contrast > STRONGLY_VARYING => Schur::Brinkman,
        Schur::Auto => Schur::Mass,
        named => named,
    }
}
