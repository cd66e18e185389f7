//! The numbers that `auto` chooses a recipe by. Those of the model are in `work` and `steps`, the fitted shifts in
//! `shifts`, and a probe's length in `probe`.
//!
//! The comments name sweeps of `benches/thresholds/sweep.py`, each of which sets two recipes against each other along a
//! family of problems. Its times are those of one set-up and one solve to 1e-8, and move by a fifth between runs.
//! A constant that is not a measured crossover is called a policy, a definition or an estimate.

/// The work that is added to every iterative recipe. This is a policy: some milliseconds buy the safest method.
pub(super) const DOUBT: f64 = 4e7;
/// The same where nothing speaks against iterating, on a system of at most this many entries, which stays in the cache.
pub(super) const SLIGHT_DOUBT: f64 = 5e6;
pub(super) const SMALL: f64 = 3e5;
/// With at most this many entries, any way to factorize takes a few milliseconds.
pub(super) const TINY: f64 = 2e4;
/// A block is factorized if that takes fewer operations than this for each of its entries. In `factor-laplacian-3d`
/// this turns to multigrid at 16³ cells, where the two are level; at 32³ multigrid takes under 0.7 of the time.
/// In the plane (`factor-laplacian`) it keeps the factor, and the two are level up to 384² cells.
pub(super) const BLOCK_FLOPS: f64 = 1_000.0;
/// The same for the pressure Laplacian of a graph above this dimension. With Taylor-Hood elements it has 60 entries in a
/// row, and from 12³ to 16³ cells multigrid takes 0.8 to 0.95 of the time on Brinkman flows and a time step.
pub(super) const SPATIAL_LAPLACIAN_FLOPS: f64 = 250.0;
pub(super) const SPATIAL: f64 = 2.4;
/// The alternating methods get more as a policy, since their small shifts magnify the errors of other solvers.
pub(super) const BLOCK_FLOPS_ALTERNATING: f64 = 50_000.0;
/// As a policy, the pressure Laplacian of a rotating flow is factorized up to this many operations for each entry of
/// the system.
pub(super) const ROTATING_FLOPS: f64 = 40_000.0;

/// Above this contrast the drag varies too much for a diagonal Q. In `contrast-layers`, `brinkman` takes over from
/// `mass` between 110 and 340. In `contrast-blobs` the two are level throughout.
pub(super) const STRONGLY_VARYING: f64 = 100.0;

/// Above this contrast only a commutator follows stiff inclusions. At 1e6 in `contrast-extreme`, `lsc` takes 12 steps
/// and `brinkman` 34. Weights from the root of the viscosity (Rudi, Stadler and Ghattas 2017) took 19.
pub(super) const EXTREMELY_VARYING: f64 = 1e4;

/// Convection below this Reynolds number does not repay a commutator. In steady flows the crossover lies at 1 to 4
/// (`commutator`, `commutator-2d`), and in time steps at 1 to 0.3 (`commutator-step`). The value is at the low end,
/// because a needless commutator costs 1.2 to 2.3 times, and a missing one has no bound.
pub(super) const NOTABLE_REYNOLDS: f64 = 1.0;
/// By definition a body below this ‖S‖/‖H‖ may be a solid.
pub(super) const NOTABLE_SKEW: f64 = 2e-3;
/// By definition convection matters above this ‖S‖/‖H‖. In `commutator-2d` the 19 steps of a diagonal Q become 25 at
/// 0.009, and 54 at 0.03.
pub(super) const CONVECTIVE: f64 = 0.02;
/// Up to this ‖S‖/‖H‖, the first recipe needs no probe if mass dominates. In `fill-convective` it passes
/// [`ACCEPTABLE_STEPS`] between 1 and 2.
pub(super) const SAFE_SKEW_WITH_MASS: f64 = 1.0;
/// Up to this ‖S‖/‖H‖, a steady flow needs only a short probe. In `skew-steady` multigrid passes [`ACCEPTABLE_STEPS`]
/// between 0.32 and 0.65. A system without constraints needs none: `skew-transport` takes at most 7 steps up to 1.2.
pub(super) const LIKELY_SKEW: f64 = 0.5;
/// Above this rotation, the node blocks must stand for D. In `rotation`, `lsc-nodal` is level with `lsc-convection` at
/// 0.02, and takes half its steps and 0.7 of its time at 0.08 and at 0.15.
pub(super) const NOTABLE_ROTATION: f64 = 0.1;
/// By definition the theory of the block triangle says nothing below this correlation of B₁ and B₂.
pub(super) const TEXTBOOK_CORRELATION: f64 = 0.9;

/// Above this κ, a flow counts as a time step. In `commutator-mass`, `lsc` is level with `lsc-convection` up to 0.03,
/// and ahead from 0.1.
pub(super) const NOTABLE_MASS: f64 = 0.02;
/// Above this κ, mass dominates: multigrid gains little over an incomplete factor. That takes over between 0.03 and 0.11 in `mass`, and
/// draws level between 0.08 and 0.22 in `mass-staggered`.
pub(super) const MASS_DOMINATED: f64 = 0.1;
/// Above this κ, the response of A to a constant load oscillates, and a uniform K does better. In `uniform-mass`,
/// `cahouet-chabard` takes fewer steps than `brinkman` from between 0.29 and 0.6.
pub(super) const UNIFORM_MASS: f64 = 0.5;
/// The mean drag times the squared length of the domain, which is near 8 in a cube without mass. Above this value the
/// Schur complement has small eigenvalues that a diagonal misses. In `length`, a duct passes it between two and three
/// heights, which is where `brinkman` takes over from `mass`.
pub(super) const SLENDER: f64 = 15.0;

/// The fill of an incomplete factor of A under convection. In `fill-convective` it is level with no fill up to
/// ‖S‖/‖H‖ = 0.3, and takes 99 steps in place of 176 at 2. Other tolerances are not swept.
pub(super) const CONVECTIVE_DROP_TOLERANCE: f64 = 0.03;
/// The same where viscosity still counts beside the mass. On Brinkman flows with P2-P1 elements and κ from 0.02 to 0.08
/// it takes 0.65 to 0.85 of the steps of a factor without fill, and about as much of the time.
pub(super) const VISCOUS_DROP_TOLERANCE: f64 = 0.01;
/// From κ = 0.24 that fill gains nothing, and neither does it on the 8 entries in a row of a staggered grid.
pub(super) const HEAVY_MASS: f64 = 0.2;
pub(super) const LONG_ROWS: f64 = 16.0;
/// From this κ and least eigenvalue, a polynomial stands in for the factor of A. In `polynomial` it takes 0.83 to 0.93 of
/// the time from κ = 0.14 on. Below this value its solves are the dearer ones, which would tell in a loop.
pub(super) const NEARLY_DIAGONAL: f64 = 0.3;
/// It does so for these lengths of a row. The factor of a tridiagonal A is exact, and saves a fifth of the steps on
/// Darcy flow. With the 15 entries of linear elements in space, a polynomial of degree 2 took twice the steps.
pub(super) const STENCILS: std::ops::Range<f64> = 4.0..8.0;
/// An incomplete factor of a saddle point matrix needs some fill. In `fill-saddle` this one takes 30 to 57 steps, where
/// a factor without fill takes 262 or more. Other tolerances are not swept.
pub(super) const SADDLE_DROP_TOLERANCE: f64 = 0.025;
/// As a policy, the last try before a complete factorization has about a tenth of that tolerance.
pub(super) const FINE_DROP_TOLERANCE: f64 = 0.002;

/// As a policy, a second cycle on L may add this share to each step. It saves 6% of the steps in `second-cycle`, and
/// 16% in `second-cycle-darcy`, and took no longer in either.
pub(super) const SECOND_CYCLE_SHARE: f64 = 0.25;
/// As a policy, this relative change of a weight in L is not worth a new solver.
pub(super) const LAPLACIAN_LAG: f64 = 0.1;
/// As a policy, a time loop keeps its recipe without a new probe up to this relative change of a measure.
pub(super) const ALIKE: f64 = 0.3;
/// Beyond that it turns to a weaker recipe only if that is this many times cheaper, which the model cannot tell from less.
pub(super) const CLEARLY_CHEAPER: f64 = 1.5;

/// As a policy, a probe passes if it expects no more steps than this, which fit into one cycle of the default GMRES.
pub(super) const ACCEPTABLE_STEPS: f64 = 90.0;

/// By definition C dominates above this share of the Schur complement's diagonal.
pub(super) const DOMINANT_C: f64 = 0.9;
/// By definition a body is thin if its graph falls this far short of a full dimension.
pub(super) const THIN: f64 = 0.3;
/// The near-null vectors that multigrid finds for a solid whose rigid motions are not given.
pub(super) const ROTATIONS: usize = 3;
/// The drop tolerance that the supernodal smoother takes by itself for finite elements.
pub(super) const USUAL_SMOOTHER: f64 = 0.03;
/// Under a penalty it gets this share of the least eigenvalue on a patch. With a grad-div term of 30 times the
/// viscosity (`coupled-grad-div`), the usual tolerance takes 135 steps, 0.6 of the eigenvalue 40, and this
/// share 28. At 200 times the viscosity 0.4 takes 90 steps, and this share 68.
pub(super) const PENALTY_SMOOTHER: f64 = 0.3;
/// Stiff inclusions and thin bodies move almost rigidly, which only fill follows. Half the usual tolerance takes 0.5 to
/// 0.85 of their steps (`coupled-stress`) in no more time, and a seventh more memory. This lies between the two.
pub(super) const RIGID_SMOOTHER: f64 = 0.02;
/// The supernodal factor of a matrix with a singular A. On edge elements 0.015 takes 74 to 85 steps and 0.006 takes 37
/// to 52, in the same time.
pub(super) const SUPERNODAL_DROP_TOLERANCE: f64 = 0.006;

/// A body that bends is too ill-conditioned for factors in single precision. They are made again in double, at twice the cost.
pub(super) const IN_DOUBLE_PRECISION: f64 = 3.0;
/// As a policy, a solve is not given up before it has cost this share of the next recipe.
pub(super) const PATIENCE: f64 = 0.4;
/// A solve whose residual promises more than twice the cost of the next recipe is given up after this many steps.
pub(super) const HOPELESS_AFTER: f64 = 40.0;
/// As an estimate, a time loop makes this many solves between two refreshes.
pub(super) const SOLVES_PER_SETUP: f64 = 8.0;
