//! All that `auto` knows of a system, as plain numbers that are the same on every process.

use super::forecast::FactorCost;
use super::thresholds::*;
use crate::backend::{Blocks, Matrix};
use crate::inner::Kind;
use crate::method::{COMMUTATOR_COPIES, Resources};
use crate::options::{Block, Method, Scaling};
use crate::system::{Constraints, Definiteness, Measures, System};
use crate::{Options, Result, Scalar, memory};

#[derive(Clone, Copy, Debug)]
pub(super) struct Profile {
    /// The measures of A.
    pub a: Measures,
    /// The components of the velocity, or 0 if they are not known.
    pub components: usize,
    /// The constraint blocks, if the system is a saddle point.
    pub constraints: Option<Constraints>,
    /// Whether the system is Hermitian once its constraint rows are negated.
    pub hermitian: bool,
    pub costs: FactorCosts,
    /// How the scaled identity and W compare with the diagonal of the system.
    pub identity: ShiftUnits,
    pub weight: ShiftUnits,
    /// Whether the constraints act throughout the domain.
    pub is_flow: bool,
    /// Whether there are zeros on the diagonal that no constraint explains.
    pub lacks_diagonal: bool,
    /// Whether only constraints hold some body.
    pub is_held_by_constraints: bool,
    /// Whether the caller has supplied near-null vectors.
    pub has_near_null: bool,
    /// Whether the caller has supplied Q.
    pub has_schur: bool,
    /// Whether the memory limit leaves room to form a commutator.
    pub fits_commutator: bool,
    /// Whether inner solvers are this crate's own.
    pub native: bool,
    /// Whether the rows lie on several processes.
    pub distributed: bool,
    /// How many solves one set-up is expected to serve.
    pub sharing: f64,
    /// The mean drag of the velocity block, once a solver for it has shown that.
    pub drag: Option<f64>,
}

/// The forecasts, which depend on the pattern alone.
#[derive(Clone, Copy, Debug)]
pub(super) struct FactorCosts {
    pub system: FactorCost,
    /// Of A, where the options leave its solver to a forecast. Otherwise it is that of the system.
    pub velocity: FactorCost,
    pub laplacian: FactorCost,
    /// By what factor the ranks speed up an iteration more than a factorization.
    pub handicap: f64,
    /// The dense rows, each of which costs a set-up one application.
    pub dense_rows: f64,
}

/// How the matrix that α multiplies compares with the system.
#[derive(Clone, Copy, Debug)]
pub(super) struct ShiftUnits {
    /// The typical ratio of the system's diagonal to its own, on the velocities and on the pressures.
    pub ratio: [f64; 2],
    /// The least eigenvalue of H relative to it, as far as a constant vector shows one; else 0.
    pub least_eigenvalue: f64,
}

impl FactorCosts {
    pub(super) fn new<T: Scalar>(system: &System<'_, T>, options: &Options) -> Result<Self> {
        let whole = FactorCost::of_system(system)?;
        let open = [Block::Velocity, Block::Skew].iter().any(|&block| options.inner_solver(block).kind == Kind::Auto);
        let splits = options.definite || !matches!(options.method, Method::Auto | Method::Shift);
        let own = system.is_saddle() && open && splits;
        let velocity = if own { FactorCost::of(system.backend, system.blocks.a.view())? } else { whole };
        let handicap = system.backend.handicap_of_factorization(system.source)?;
        let dense_rows = system.border.layout.total as f64;
        Ok(Self { system: whole, velocity, laplacian: whole.of_laplacian(system)?, handicap, dense_rows })
    }
}

impl Profile {
    pub(super) fn new<T: Scalar>(
        system: &System<'_, T>,
        resources: &Resources<'_, T>,
        options: &Options,
        costs: FactorCosts,
    ) -> Result<Self> {
        let (given, scaling) = (resources.given, options.scaling);
        let units = |method: Method, is_diagonal_of_system: bool| match is_diagonal_of_system {
            true => Ok(ShiftUnits::NATURAL),
            false => ShiftUnits::new(system, &system.unit_shift(method, scaling, given)?),
        };
        // The solver of A is there by then, and takes about one more copy.
        let commutator = ((COMMUTATOR_COPIES + 1.0) * system.blocks.bytes() as f64) as usize;
        let votes = [commutator > resources.available(system), lacks_diagonal(system)].map(f64::from);
        let [lacks_room, lacks_diagonal] = system.backend.totals(votes)?.map(|count| count > 0.0);
        Ok(Self {
            a: system.measures,
            components: system.components.count,
            constraints: system.is_saddle().then_some(system.constraints),
            hermitian: system.is_hermitian(),
            costs,
            identity: units(Method::Hss, scaling == Scaling::Auto)?,
            weight: units(Method::Phss, given.weight.is_none())?,
            is_flow: system.fields.is_flow,
            lacks_diagonal,
            is_held_by_constraints: system.is_held_by_constraints,
            has_near_null: !system.near_null.is_empty(),
            has_schur: given.schur.is_some(),
            fits_commutator: !lacks_room,
            native: system.backend.is_native(),
            distributed: system.source.ghosts.halo.is_some(),
            sharing: options
                .solves
                .map_or(1.0, |solves| solves as f64 / (1.0 + (solves - 1) as f64 / SOLVES_PER_SETUP)),
            drag: None,
        })
    }

    pub(super) fn is_saddle(&self) -> bool {
        self.constraints.is_some()
    }

    /// The operations for each entry that factorizing the system takes. An LU takes twice those of the forecast.
    pub(super) fn factor_flops_per_entry(&self) -> f64 {
        self.costs.system.as_guessed() * if self.hermitian { 1.0 } else { 2.0 }
    }

    /// By how much the dimension of the graph falls short of that of the space: 0 for a cube, which measures 2.6 or
    /// more, about 0.7 for a plate and 1.2 for a beam.
    pub(super) fn thinness(&self) -> f64 {
        (self.components.min(3) as f64 - 0.4 - self.costs.system.dimension).max(0.0)
    }

    /// The layers of unknowns across which A⁻¹ acts. A mass term shortens that to some cells.
    pub(super) fn reach(&self) -> f64 {
        (self.costs.system.length.powi(-2) + self.a.kappa / 8.0).sqrt().recip()
    }

    /// About the Reynolds number on that length.
    pub(super) fn reynolds(&self) -> f64 {
        self.a.skew * self.reach()
    }

    /// How far convection has come to repay a commutator, from 0 to 1. That also follows a consistent mass matrix better
    /// than a Laplacian does, and so pays sooner in a short time step.
    pub(super) fn convection(&self) -> f64 {
        (self.reynolds() / NOTABLE_REYNOLDS / (1.0 - 0.75 * self.a.kappa)).min(1.0)
    }

    /// How far mass has come to dominate, from 0 to 1.
    pub(super) fn inertia(&self) -> f64 {
        (self.a.kappa / MASS_DOMINATED).min(1.0)
    }

    /// Whether this is a thin solid, whose softest motion is to bend.
    pub(super) fn bends(&self) -> bool {
        self.thinness() > THIN && self.a.couples_components()
    }

    /// Whether A has null vectors on a patch, as a curl-curl operator does.
    pub(super) fn is_singular(&self) -> bool {
        self.is_saddle() && self.a.definiteness() == Definiteness::Singular
    }

    /// The least eigenvalue on a patch, if a penalty on the divergence is what makes it small.
    pub(super) fn penalty(&self) -> Option<f64> {
        (self.a.is_penalised() && !self.is_singular()).then_some(self.a.least_eigenvalue.abs())
    }

    /// Whether A is the block of a saddle point matrix, and so near its diagonal that a short polynomial inverts it.
    pub(super) fn is_nearly_diagonal(&self) -> bool {
        let Measures { skew, kappa, least_eigenvalue, row_length, .. } = self.a;
        (self.native && self.is_saddle() && STENCILS.contains(&row_length))
            && (skew < CONVECTIVE && kappa.min(least_eigenvalue) >= NEARLY_DIAGONAL)
    }

    /// Whether this is a small flow or transport problem in space, on one process, without any known cause of trouble.
    pub(super) fn is_small_and_plain(&self) -> bool {
        let FactorCost { entries, dimension, .. } = self.costs.system;
        let Measures { skew, contrast, rotation, .. } = self.a;
        let is_paired = |c: Constraints| c.correlation > TEXTBOOK_CORRELATION || c.is_stabilised;
        let is_sound = |c: Constraints| c.is_divergence && !c.c_is_negative && is_paired(c);
        (self.native && !self.distributed && entries <= SMALL && dimension > SPATIAL)
            && (self.a.definiteness() == Definiteness::Positive && !self.a.couples_components())
            && (skew < SAFE_SKEW_WITH_MASS && rotation < NOTABLE_ROTATION && contrast < STRONGLY_VARYING)
            && self.constraints.is_none_or(|c| is_sound(c) && self.is_flow && !self.is_held_by_constraints)
    }

    /// Whether the fields may be a wrong guess, and would save a factorization next to nothing if they were right.
    pub(super) fn is_tiny_and_unfamiliar(&self) -> bool {
        let is_sound = |c: Constraints| c.is_divergence && (c.correlation > TEXTBOOK_CORRELATION || c.is_stabilised);
        let is_familiar = self.a.definiteness() == Definiteness::Positive && self.constraints.is_none_or(is_sound);
        !is_familiar && self.costs.system.entries <= TINY
    }

    pub(super) fn shift_units(&self, method: Method) -> ShiftUnits {
        if method.is_weighted() { self.weight } else { self.identity }
    }
}

impl ShiftUnits {
    pub(super) const NATURAL: Self = Self { ratio: [1.0; 2], least_eigenvalue: 0.0 };

    fn new<T: Scalar>(system: &System<'_, T>, unit: &Blocks<T>) -> Result<Self> {
        let ratio = |diagonal: &[f64], block: &Matrix<T>| -> Result<f64> {
            let ratios = diagonal.iter().enumerate().map(|(i, d)| block.local.view().get(i, i).modulus() / d);
            Ok(system.backend.typical(&memory::collect(ratios)?)?.map_or(1.0, f64::recip))
        };
        // A weight that is itself a stiffness matrix is as small on smooth vectors as H is.
        let least_eigenvalue = match quotient_of_constant(system, &unit.a)? {
            of_weight @ 1e-8..0.5 => (quotient_of_constant(system, &system.blocks.a)? / of_weight).min(1.0),
            _ => 0.0,
        };
        Ok(Self { ratio: [ratio(&system.d, &unit.a)?, ratio(&system.q, &unit.c)?], least_eigenvalue })
    }
}

/// Whether an owned row without a diagonal entry is coupled to its own field, which a semidefinite A or C would not be.
fn lacks_diagonal<T: Scalar>(system: &System<'_, T>) -> bool {
    let in_block = |block: &Matrix<T>, weights: &[f64]| {
        let local = block.local.view();
        let is_coupled = |i: usize| local.row(i).1.iter().any(|entry| entry.modulus() > 1e-8 * weights[i]);
        (0..local.rows()).any(|i| local.get(i, i) == T::ZERO && is_coupled(i))
    };
    system.merged && in_block(&system.blocks.a, &system.d) || in_block(&system.blocks.c, &system.q)
}

/// The sum of a matrix's entries over that of its diagonal, without the penalty rows.
fn quotient_of_constant<T: Scalar>(system: &System<'_, T>, matrix: &Matrix<T>) -> Result<f64> {
    let local = matrix.local.view();
    let rows = || (0..local.rows()).filter(|&i| !system.penalties[i]);
    let sums = [rows().flat_map(|i| local.row(i).1).map(|v| v.re()).sum(), rows().map(|i| local.get(i, i).re()).sum()];
    let [entries, diagonal] = system.backend.totals(sums)?;
    Ok(if diagonal > 0.0 { entries / diagonal } else { 1.0 })
}
