//! The choices that describe an inner solver.

use crate::sparse::Precision;

/// A family of inner solvers.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    /// Chosen from the matrix.
    Auto,
    /// A sparse factorization.
    Direct,
    /// An incomplete Cholesky or LU factorization.
    Incomplete,
    /// Algebraic multigrid cycles.
    Amg,
    /// CG or GMRES to a loose tolerance.
    Krylov,
}

/// The preconditioner of an inner Krylov solve.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum KrylovPreconditioner {
    /// An incomplete factorization.
    Incomplete,
    /// Algebraic multigrid.
    Amg,
    /// An exact solve with the weight W.
    Weight,
}

/// A way to form the coarse levels of multigrid.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum CoarseningKind {
    /// Chosen from the matrix.
    Auto,
    /// Coarse unknowns are picked among the fine ones, after Ruge and Stüben.
    Classical,
    /// Smoothed aggregation by nodes, which also coarsens a whole saddle point matrix.
    Aggregation,
}

/// A smoother for the levels of multigrid.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum SmootherKind {
    /// Chosen for each level from its mesh Péclet number.
    Auto,
    /// Symmetric Gauss-Seidel.
    GaussSeidel,
    /// Incomplete LU without fill.
    Ilu0,
    /// Incomplete LU with one level of fill.
    Ilu1,
    /// The supernodal incomplete LU with a drop tolerance, which also smooths a whole saddle point matrix.
    Supernodal,
}

/// A kind of incomplete factorization.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum FactorKind {
    /// It keeps or drops single entries, and is Hermitian if the matrix is.
    Scalar,
    /// It keeps or drops dense columns of eight rows, by a drop tolerance.
    Supernodal,
    /// A Chebyshev polynomial in the scaled matrix stands in for the factors, which suits a matrix that mass dominates.
    Chebyshev,
}

/// How to solve with one block.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct SolverSettings {
    /// The family.
    pub kind: Kind,
    /// The precision of what is stored.
    pub precision: Precision,
    /// The kind of incomplete factorization.
    pub factor: FactorKind,
    /// If positive, an incomplete factor keeps the entries above this, relative to the diagonal.
    pub drop_tolerance: f64,
    /// Otherwise it keeps this many levels of fill.
    pub fill_levels: usize,
    /// The multigrid cycles in one solve.
    pub cycles: usize,
    /// How multigrid forms its coarse levels.
    pub coarsening: CoarseningKind,
    /// How many near-null vectors multigrid finds by relaxation, beside those that it is given.
    pub adaptive_vectors: usize,
    /// What multigrid smooths with.
    pub smoother: SmootherKind,
    /// Under MPI, the layers of its neighbours' rows that each rank factorizes or smooths with.
    pub overlap: usize,
    /// The relative residual at which a Krylov solve stops.
    pub rtol: f64,
    /// The most steps of a Krylov solve.
    pub max_iterations: usize,
    /// The preconditioner of a Krylov solve.
    pub preconditioner: KrylovPreconditioner,
}

impl Default for SolverSettings {
    fn default() -> Self {
        Self {
            kind: Kind::Auto,
            precision: Precision::Auto,
            factor: FactorKind::Scalar,
            drop_tolerance: 0.0,
            fill_levels: 0,
            cycles: 1,
            coarsening: CoarseningKind::Auto,
            adaptive_vectors: 0,
            smoother: SmootherKind::Auto,
            overlap: 1,
            rtol: 0.1,
            max_iterations: 200,
            preconditioner: KrylovPreconditioner::Incomplete,
        }
    }
}

/// The part of [`SolverSettings`] that callers can build and match in full. It never gains a field.
#[derive(Clone, Debug, PartialEq)]
pub struct Settings {
    /// The family.
    pub kind: Kind,
    /// The precision of what is stored.
    pub precision: Precision,
    /// If positive, an incomplete factor keeps the entries above this, relative to the diagonal.
    pub drop_tolerance: f64,
    /// Otherwise it keeps this many levels of fill.
    pub fill_levels: usize,
    /// The multigrid cycles in one solve.
    pub cycles: usize,
    /// The relative residual at which a Krylov solve stops.
    pub rtol: f64,
    /// The most steps of a Krylov solve.
    pub max_iterations: usize,
    /// The preconditioner of a Krylov solve.
    pub preconditioner: KrylovPreconditioner,
}

impl From<SolverSettings> for Settings {
    fn from(all: SolverSettings) -> Self {
        let SolverSettings { kind, precision, drop_tolerance, fill_levels, cycles, .. } = all;
        let SolverSettings { rtol, max_iterations, preconditioner, .. } = all;
        Self { kind, precision, drop_tolerance, fill_levels, cycles, rtol, max_iterations, preconditioner }
    }
}

impl Default for Settings {
    fn default() -> Self {
        SolverSettings::default().into()
    }
}
