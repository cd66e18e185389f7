//! The options, and the one table that names and describes them.

mod choices;
mod form;
mod spelling;
mod table;

pub use choices::{
    Block, BoundaryRows, Imbalance, InnerPrecision, Method, Order, Scaling, Schur, Solver, Storage, Triangle,
};
pub(crate) use form::nearest;
pub use spelling::respell;
pub use table::{Entry, Group, table};

use crate::krylov::Iteration;
use crate::sparse::Precision;
use crate::{Result, inner, krylov};

/// Every setting of a preconditioner.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Options {
    /// The method.
    pub method: Method,
    /// The shift α; `None` estimates it.
    pub alpha: Option<f64>,
    /// The shift on the pressure block; `None` takes α if that is given, and else estimates it.
    pub pressure_alpha: Option<f64>,
    /// K is σ times the `mass` matrix, or times the identity if none is given.
    pub sigma: Option<f64>,
    /// Q is I/γ.
    pub gamma: Option<f64>,
    /// The scaling.
    pub scaling: Scaling,
    /// The treatment of boundary rows.
    pub boundary_rows: BoundaryRows,
    /// The form of `hss-like` and `modified-hss-like`.
    pub triangle: Triangle,
    /// The approximation of the Schur complement.
    pub schur: Schur,
    /// The relative change of the weights in the pressure Laplacian up to which a set-up keeps its solver.
    pub schur_lag: Option<f64>,
    /// Whether `shift` keeps its factor ½.
    pub halve: Option<bool>,
    /// Whether the solver of the shifted matrix passes over null vectors.
    pub deflate: Option<bool>,
    /// Whether two fields that form no saddle point are treated as one matrix.
    pub merge_fields: Option<bool>,
    /// Whether the preconditioner must be Hermitian positive definite.
    pub definite: bool,
    /// The treatment of a net inflow into an enclosed region.
    pub imbalance: Imbalance,
    /// The order of alternating factors.
    pub order: Order,
    /// How much of the matrix is handed over.
    pub storage: Storage,
    /// The number of velocity components, interleaved node by node; `None` infers them.
    pub components: Option<usize>,
    /// The precision of what is stored.
    pub precision: Precision,
    /// Whether a set-up for new values of the same size keeps the old preconditioner.
    pub reuse: bool,
    /// How many solves the caller expects with this pattern; `None` if that is not known.
    pub solves: Option<usize>,
    /// The most memory that a set-up may take, in MiB; `None` for 80% of what the machine has.
    pub memory_limit: Option<f64>,
    /// The number of threads.
    pub threads: usize,
    /// The outer iteration of [`Preconditioner::solve`](crate::Preconditioner::solve).
    pub outer: krylov::Settings,
    /// The length of a residual at which the outer iteration stops, even if its relative tolerance asks for less.
    pub absolute_tolerance: f64,
    /// How many earlier solutions a solve keeps to improve its first guess; `None` decides by the method.
    pub guess_vectors: Option<usize>,
    /// Whether MINRES takes the place of conjugate gradients. [`Iteration`] is closed to new variants, and the two
    /// methods ask the same of all around them.
    minres: bool,
    all_blocks: inner::SolverSettings,
    inner_precision: InnerPrecision,
    own: [OwnSettings; Block::ALL.len()],
}

/// The inner options that were set for one block alone.
#[derive(Clone, Debug, Default, PartialEq)]
struct OwnSettings {
    kind: Option<inner::Kind>,
    inner_precision: Option<InnerPrecision>,
    factor: Option<inner::FactorKind>,
    drop_tolerance: Option<f64>,
    fill_levels: Option<usize>,
    cycles: Option<usize>,
    coarsening: Option<inner::CoarseningKind>,
    adaptive_vectors: Option<usize>,
    smoother: Option<inner::SmootherKind>,
    overlap: Option<usize>,
    rtol: Option<f64>,
    max_iterations: Option<usize>,
    preconditioner: Option<inner::KrylovPreconditioner>,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            method: Method::Auto,
            alpha: None,
            pressure_alpha: None,
            sigma: None,
            gamma: None,
            scaling: Scaling::Auto,
            boundary_rows: BoundaryRows::Eliminate,
            triangle: Triangle::Auto,
            schur: Schur::Auto,
            schur_lag: None,
            halve: None,
            deflate: None,
            merge_fields: None,
            definite: false,
            imbalance: Imbalance::Refuse,
            order: Order::HermitianFirst,
            storage: Storage::General,
            components: None,
            precision: Precision::Auto,
            reuse: false,
            solves: None,
            memory_limit: None,
            threads: 1,
            outer: krylov::Settings::default(),
            absolute_tolerance: 0.0,
            guess_vectors: None,
            minres: false,
            all_blocks: inner::SolverSettings::default(),
            inner_precision: InnerPrecision::Auto,
            own: Default::default(),
        }
    }
}

impl Options {
    /// Sets an option by name. On an error nothing changes.
    ///
    /// ```
    /// let mut options = hsspc::Options::default();
    /// options.set("alpha", "0.25")?;
    /// assert_eq!(options.alpha, Some(0.25));
    /// assert!(options.set("method", "hs").unwrap_err().message().contains("did you mean 'hss'"));
    /// # Ok::<(), hsspc::Error>(())
    /// ```
    pub fn set(&mut self, name: &str, value: &str) -> Result<()> {
        Entry::named(name)?.set(self, value)
    }

    /// The value of an option, in a form that [`Self::set`] takes.
    pub fn get(&self, name: &str) -> Result<String> {
        Ok(Entry::named(name)?.get(self))
    }

    /// The name and value of each option that differs from its default.
    pub fn changed(&self) -> impl Iterator<Item = (&'static str, String)> {
        table().filter_map(|entry| {
            let value = entry.get(self);
            (value != entry.default_value()).then_some((entry.name(), value))
        })
    }

    /// The outer iteration.
    pub fn solver(&self) -> Solver {
        match self.outer.iteration {
            Iteration::Fgmres => Solver::Fgmres,
            Iteration::Gmres => Solver::Gmres,
            Iteration::Cg if self.minres => Solver::Minres,
            Iteration::Cg => Solver::Cg,
            Iteration::Stationary => Solver::Stationary,
        }
    }

    /// Chooses the outer iteration.
    pub fn set_solver(&mut self, solver: Solver) {
        self.minres = solver == Solver::Minres;
        self.outer.iteration = match solver {
            Solver::Fgmres => Iteration::Fgmres,
            Solver::Gmres => Iteration::Gmres,
            Solver::Cg | Solver::Minres => Iteration::Cg,
            Solver::Stationary => Iteration::Stationary,
        };
    }

    /// These options with all that the outer iteration demands of the preconditioner.
    pub(crate) fn for_setup(&self) -> Self {
        Self { definite: self.definite || self.solver() == Solver::Minres, ..self.clone() }
    }

    /// The inner solve of one block: its own options, then those for all blocks, then defaults.
    pub fn inner_solver(&self, block: Block) -> inner::SolverSettings {
        let (own, all) = (&self.own[block as usize], &self.all_blocks);
        let kind = own.kind.unwrap_or(all.kind);
        inner::SolverSettings {
            kind,
            precision: match own.inner_precision.unwrap_or(self.inner_precision) {
                InnerPrecision::Auto if kind != inner::Kind::Direct => self.precision,
                InnerPrecision::Single => Precision::Auto,
                _ => Precision::Double,
            },
            factor: own.factor.unwrap_or(all.factor),
            drop_tolerance: own.drop_tolerance.unwrap_or(all.drop_tolerance),
            fill_levels: own.fill_levels.unwrap_or(all.fill_levels),
            cycles: own.cycles.unwrap_or(all.cycles),
            coarsening: own.coarsening.unwrap_or(all.coarsening),
            adaptive_vectors: own.adaptive_vectors.unwrap_or(all.adaptive_vectors),
            smoother: own.smoother.unwrap_or(all.smoother),
            overlap: own.overlap.unwrap_or(all.overlap),
            rtol: own.rtol.unwrap_or(all.rtol),
            max_iterations: own.max_iterations.unwrap_or(all.max_iterations),
            preconditioner: own.preconditioner.unwrap_or(all.preconditioner),
        }
    }

    /// [`Self::inner_solver`] without the parts of multigrid.
    pub fn inner(&self, block: Block) -> inner::Settings {
        self.inner_solver(block).into()
    }

    /// These options with no inner options but those that it takes to give each block its solver.
    pub(crate) fn with_solvers(&self, solvers: &[Option<inner::SolverSettings>; Block::ALL.len()]) -> Self {
        fn unless<V: PartialEq>(usual: V, value: V) -> Option<V> {
            (value != usual).then_some(value)
        }
        let own = solvers.clone().map(|solver| {
            let (Some(solver), usual) = (solver, inner::SolverSettings::default()) else {
                return OwnSettings::default();
            };
            let implied = if solver.kind == inner::Kind::Direct { Precision::Double } else { self.precision };
            let inner_precision =
                if solver.precision == Precision::Double { InnerPrecision::Double } else { InnerPrecision::Single };
            OwnSettings {
                kind: Some(solver.kind),
                inner_precision: (solver.precision != implied).then_some(inner_precision),
                factor: unless(usual.factor, solver.factor),
                drop_tolerance: unless(usual.drop_tolerance, solver.drop_tolerance),
                fill_levels: unless(usual.fill_levels, solver.fill_levels),
                cycles: unless(usual.cycles, solver.cycles),
                coarsening: unless(usual.coarsening, solver.coarsening),
                adaptive_vectors: unless(usual.adaptive_vectors, solver.adaptive_vectors),
                smoother: unless(usual.smoother, solver.smoother),
                overlap: unless(usual.overlap, solver.overlap),
                rtol: unless(usual.rtol, solver.rtol),
                max_iterations: unless(usual.max_iterations, solver.max_iterations),
                preconditioner: unless(usual.preconditioner, solver.preconditioner),
            }
        });
        Self {
            all_blocks: inner::SolverSettings::default(),
            inner_precision: InnerPrecision::Auto,
            own,
            ..self.clone()
        }
    }

    /// Whether one set-up serves both: they differ at most in `reuse`, `imbalance` and the outer iteration, and agree on
    /// whether the preconditioner must be definite.
    pub fn same_preconditioner(&self, other: &Self) -> bool {
        let Self { absolute_tolerance, guess_vectors, minres, reuse, imbalance, .. } = *self;
        let outer = self.outer.clone();
        self.for_setup()
            == Self { outer, absolute_tolerance, guess_vectors, minres, reuse, imbalance, ..other.for_setup() }
    }

    /// Whether the two differ at most in the tolerances, which Newton's method may set anew for each solve.
    pub(crate) fn same_but_for_tolerances(&self, other: &Self) -> bool {
        let outer = krylov::Settings { rtol: self.outer.rtol, ..other.outer.clone() };
        *self == Self { outer, absolute_tolerance: self.absolute_tolerance, ..other.clone() }
    }
}
