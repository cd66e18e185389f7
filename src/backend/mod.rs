//! The operations that a method needs from the machine that holds the matrix.
//!
//! Each process sees its own rows, with the columns of other processes appended as ghosts.
//! Vectors are slices of the owned entries. Every call here is collective.

mod algebra;
mod blocks;
mod graph;
pub(crate) mod host;
mod iterative;
mod matrix;
mod mirror;
mod multiplier;
mod native;
mod reduce;
mod select;

use std::sync::Arc;

pub(crate) use blocks::Blocks;
pub(crate) use graph::{Link, Pieces};
pub(crate) use iterative::Iterative;
pub(crate) use matrix::{Ghosts, Matrix, MatrixView};
pub(crate) use mirror::Mirror;
pub(crate) use multiplier::Multiplier;
pub(crate) use native::Native;
pub(crate) use select::{ColumnMap, Partition, RowStarts, Subset};

use crate::inner::direct::Forecast;
use crate::inner::{InnerProblem, Solver, SolverSettings, Structure};
use crate::krylov::Reduction;
use crate::network::Communicator;
use crate::options::Block;
use crate::{Result, Scalar, Threads};

/// The consecutive part of a distributed index range that this process owns.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Layout {
    pub first: u64,
    pub owned: usize,
    pub total: u64,
    /// The [address](crate::network) of the first owned index.
    pub base: u64,
}

impl Layout {
    /// The layout of `n` unknowns on one process.
    pub(crate) fn whole(n: usize) -> Self {
        Self { first: 0, owned: n, total: n as u64, base: 0 }
    }

    /// The indices of both, with those of `self` first on each process.
    pub(crate) fn joined(self, other: Self) -> Self {
        Self {
            first: self.first + other.first,
            owned: self.owned + other.owned,
            total: self.total + other.total,
            ..self
        }
    }
}

/// A square matrix to invert. The kind of solver is direct, incomplete or multigrid.
#[derive(Clone, Copy)]
pub(crate) struct Request<'a, T> {
    pub block: Block,
    pub matrix: MatrixView<'a, T>,
    pub structure: &'a Structure<T>,
    pub settings: &'a SolverSettings,
    /// The bytes that this process may allocate.
    pub memory: usize,
    /// See [`InnerProblem::finest_only`].
    pub finest_only: bool,
}

impl<'a, T: Scalar> Request<'a, T> {
    /// The problem of this process's rows.
    fn problem(self, threads: &'a Threads) -> InnerProblem<'a, T> {
        let Self { matrix, structure, settings, memory, finest_only, .. } = self;
        InnerProblem { matrix: matrix.local, structure, settings, threads, memory, finest_only }
    }
}

/// One process, or the processes of a host library.
pub(crate) trait Backend<T: Scalar>: Reduction + Send + Sync {
    /// The ranks, unless this is one process by itself.
    fn communicator(&self) -> Option<&Arc<Communicator>>;

    /// Whether all inner solvers are this crate's own.
    fn is_native(&self) -> bool;

    fn threads(&self) -> &Threads;

    /// The conjugate transpose.
    fn adjoint(&self, matrix: MatrixView<'_, T>) -> Result<Matrix<T>>;

    fn product(&self, left: MatrixView<'_, T>, right: MatrixView<'_, T>) -> Result<Matrix<T>>;

    /// What factorizing the whole matrix would cost.
    fn forecast(&self, matrix: MatrixView<'_, T>) -> Result<Forecast>;

    /// See [`direct::count`](crate::inner::direct::count). There is no count of a graph that is too large to gather.
    fn count_factor(&self, matrix: MatrixView<'_, T>, labels: &[u8]) -> Result<Option<[f64; 2]>>;

    /// By what factor more ranks speed up an iteration with `matrix` more than its factorization.
    fn handicap_of_factorization(&self, _matrix: MatrixView<'_, T>) -> Result<f64> {
        Ok(1.0)
    }

    /// Makes a solver. `previous` is one made for the same pattern, structure and settings.
    fn solver(&self, request: Request<'_, T>, previous: Option<Box<dyn Solver<T>>>) -> Result<Box<dyn Solver<T>>>;
}
