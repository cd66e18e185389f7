//! Solvers for one matrix, behind one trait.
//!
//! Each `build` is never inlined, so that other crates link to its instances and do not compile the solver anew.

pub(crate) mod chebyshev;
pub(crate) mod dense_inverse;
pub(crate) mod diagonal;
pub(crate) mod direct;
pub(crate) mod incomplete;
#[doc(hidden)]
pub mod kernels;
pub(crate) mod multigrid;
mod node_graph;
mod nodes;
pub(crate) mod overlap;
pub(crate) mod records;
mod settings;
pub(crate) mod supernodal;

pub use settings::{CoarseningKind, FactorKind, Kind, KrylovPreconditioner, Settings, SmootherKind, SolverSettings};

use crate::memory::Array;
use crate::sparse::UnsortedView;
use crate::{CsrView, Op, Result, Scalar, Threads, memory};

/// An exact or approximate inverse of one matrix.
pub(crate) trait Solver<T: Scalar>: Send {
    /// x = M⁻¹b or M⁻ᴴb, whatever `x` held. Unless [`Report::varies`], this is a fixed linear
    /// map whose adjoint is exact, and [`Op::Plain`] allocates nothing.
    fn solve(&mut self, op: Op, b: &[T], x: &mut [T]) -> Result<()>;

    /// Takes new values on the pattern and [`Structure`] that the solver was built for, keeping
    /// its analysis and its arrays. Returns `false`, as may an error, if it must be built anew.
    fn refresh(&mut self, _problem: InnerProblem<'_, T>) -> Result<bool> {
        Ok(false)
    }

    /// Finishes a set-up or a refresh, and must come before a solve. It reads the matrix no more, so the caller can
    /// free that first to make room.
    fn complete(&mut self) -> Result<()> {
        Ok(())
    }

    fn report(&self) -> Report;
}

/// What a solver is and what it costs.
#[derive(Clone, Debug, Default)]
pub(crate) struct Report {
    /// One line for the view.
    pub description: String,
    /// Entries kept in factors or on all levels.
    pub entries: usize,
    /// Memory held.
    pub bytes: usize,
    /// Bytes that one solve reads and writes.
    pub traffic: usize,
    /// Krylov steps since set-up.
    pub iterations: usize,
    /// Whether the map differs from one solve to the next.
    pub varies: bool,
    /// Whether a complete factorization has shown the matrix to be regular.
    pub is_regular: bool,
}

/// A matrix to invert, and all that a solver may draw on.
#[derive(Clone, Copy)]
pub(crate) struct InnerProblem<'a, T, const SORTED: bool = true> {
    pub matrix: CsrView<'a, T, SORTED>,
    pub structure: &'a Structure<T>,
    pub settings: &'a SolverSettings,
    pub threads: &'a Threads,
    /// The bytes that set-up may allocate. A solver that needs more refuses before it allocates.
    pub memory: usize,
    /// Whether a refresh of multigrid may leave the coarse levels as they are.
    pub finest_only: bool,
}

/// A problem whose matrix may have its columns in any order, as the coarse levels of multigrid do.
type UnsortedProblem<'a, T> = InnerProblem<'a, T, false>;

impl<T: Scalar, const SORTED: bool> InnerProblem<'_, T, SORTED> {
    /// The number of unknowns before the constraints.
    fn primal(&self) -> usize {
        self.matrix.rows() - self.structure.constraints
    }
}

impl<'a, T: Scalar> InnerProblem<'a, T> {
    /// The same settings and resources for another matrix.
    fn with_matrix(self, matrix: UnsortedView<'a, T>, structure: &'a Structure<T>) -> UnsortedProblem<'a, T> {
        let Self { settings, threads, memory, finest_only, .. } = self;
        InnerProblem { matrix, structure, settings, threads, memory, finest_only }
    }

    fn unsorted(self) -> UnsortedProblem<'a, T> {
        self.with_matrix(self.matrix.unsorted(), self.structure)
    }
}

/// What is known of a matrix beyond its entries. The matrix is in the caller's units and order.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Structure<T> {
    /// Whether the matrix is Hermitian, to rounding, once its constraint rows are negated.
    pub hermitian: bool,
    /// How many of the last unknowns are constraints of a shifted [A Bᴴ; −B C].
    pub constraints: usize,
    /// Whether the matrix may be singular to rounding. The solve must then stay bounded, and be
    /// accurate on right-hand sides in the range.
    pub maybe_singular: bool,
    /// Whether the rows may come in any order and in any units, so that the diagonal is no guide.
    pub is_arbitrary: bool,
    /// The velocity components of the unknowns before the constraints.
    pub components: Components,
    /// The node of each of those unknowns, counted without gaps. It is empty unless it says more than `components`.
    pub nodes: Array<u32>,
    /// Vectors that the matrix nearly annihilates; none stands for a constant in each component.
    pub near_null: Vec<Array<T>>,
}

/// The split of a vector field into components.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Components {
    /// How many there are; 0 for a scalar field or when nothing is known.
    pub count: usize,
    /// The component of each unknown; empty when `count` is 0.
    pub label: Array<u8>,
    /// Whether the components are equally long, and their k-th unknowns together form node k.
    pub nodal: bool,
}

impl<T: Scalar> Structure<T> {
    pub(crate) fn copied(&self) -> Result<Self> {
        let near_null = self.near_null.iter().map(|vector| memory::copied(vector)).collect::<Result<_>>()?;
        Ok(Self { components: self.components.copied()?, nodes: memory::copied(&self.nodes)?, near_null, ..*self })
    }
}

impl Components {
    /// The node of each unknown, if the components are `nodal`.
    pub(crate) fn nodes(&self) -> Result<Array<u32>> {
        let mut seen = [0; 256];
        memory::collect(self.label.iter().map(|&label| {
            seen[usize::from(label)] += 1;
            seen[usize::from(label)] - 1
        }))
    }

    pub(crate) fn copied(&self) -> Result<Self> {
        Ok(Self { label: memory::copied(&self.label)?, ..*self })
    }
}
