//! What the host backend and the PETSc adapter hand each other.
//!
//! `cbindgen` writes `src/petsc/host.h` from this file and `src/ffi/host/`, so the comments are for C programmers too.

use std::ffi::{c_char, c_int, c_void};

use crate::network::interface::Messages;

/// The room for a short text, such as the description of a solver.
pub const HSS_TEXT_BYTES: usize = 256;

/// The block of an inner solve is the velocity block,
pub const HSS_VELOCITY: c_int = 0;
/// a matrix on the pressures,
pub const HSS_PRESSURE: c_int = 1;
/// the skew-Hermitian factor,
pub const HSS_SKEW: c_int = 2;
/// or the whole system.
pub const HSS_SYSTEM: c_int = 3;

/// An inner solver is a factorization,
pub const HSS_DIRECT: c_int = 0;
/// an incomplete factorization,
pub const HSS_INCOMPLETE: c_int = 1;
/// or algebraic multigrid.
pub const HSS_MULTIGRID: c_int = 2;

/// The owned rows of a square matrix. Column j is the global column `first + j` if j < `owned`,
/// and else `ghosts[j - owned]`. The ghosts ascend. They are addresses, as in `create_star`, in the rows that the
/// adapter gives, and global columns in those that it gets.
#[repr(C)]
pub struct Rows {
    pub first: u64,
    pub total: u64,
    pub owned: usize,
    pub ghost_count: usize,
    pub ghosts: *const u64,
    pub row_start: *const u32,
    pub column: *const u32,
    pub value: *const c_void,
}

/// Vectors of the owned rows, one after another.
#[repr(C)]
pub struct Vectors {
    pub count: usize,
    pub value: *mut c_void,
}

/// A matrix for PETSc to invert, and the kind of solver that is wanted.
#[repr(C)]
pub struct SolverRequest {
    pub matrix: Rows,
    pub near_null_space: Vectors,
    pub block: c_int,
    pub kind: c_int,
    /// Whether the matrix is Hermitian once its constraint rows are negated.
    pub hermitian: bool,
    /// Whether any rank has constraint rows.
    pub saddle: bool,
    /// Whether the matrix may be singular to rounding.
    pub maybe_singular: bool,
    /// How many of this rank's rows are constraints. They come last.
    pub constraints: usize,
    pub node_size: usize,
    pub cycles: usize,
    pub fill_levels: usize,
}

/// What came of a request. All but the entries are the same on every rank.
#[repr(C)]
pub struct SolverReport {
    pub failed: bool,
    pub out_of_memory: bool,
    /// Whether the solver is a Krylov method, and so no fixed linear map.
    pub varies: bool,
    pub entries: usize,
    /// The description of the solver, or the reason why it failed.
    pub text: [c_char; HSS_TEXT_BYTES],
}

/// What the library needs of the adapter.
#[repr(C)]
pub struct Callbacks {
    pub messages: Messages,
    pub solvers: Solvers,
}

/// PETSc's solvers. A callback that returns an int is collective, and returns a PETSc error code.
#[derive(Clone, Copy)]
#[repr(C)]
pub struct Solvers {
    pub context: *mut c_void,
    /// Whether PETSc has a distributed factorization.
    pub factorizes: bool,
    /// Whether the user wants a KSP to solve with this block.
    pub is_configured: unsafe extern "C" fn(context: *mut c_void, block: c_int) -> bool,
    /// Makes `*solver` if it is NULL, and else gives it new values on its pattern.
    pub prepare: unsafe extern "C" fn(
        context: *mut c_void,
        request: *const SolverRequest,
        solver: *mut *mut c_void,
        report: *mut SolverReport,
    ) -> c_int,
    pub solve: unsafe extern "C" fn(solver: *mut c_void, adjoint: bool, b: *const c_void, x: *mut c_void) -> c_int,
    /// The Krylov steps of a solver since it was prepared.
    pub steps: unsafe extern "C" fn(solver: *mut c_void) -> usize,
    /// Marks a solver as unused on this rank.
    pub release: unsafe extern "C" fn(solver: *mut c_void),
}

// SAFETY: see `Messages`.
unsafe impl Send for Solvers {}
// SAFETY: see `Messages`.
unsafe impl Sync for Solvers {}
