//! The messages that the PETSc adapter carries for the library.
//!
//! `cbindgen` writes `src/petsc/host.h` from this file too, so the comments are also for C programmers.

#![allow(unsafe_code)]

use std::ffi::{c_int, c_void};

/// A reduction forms the sum,
pub const HSS_SUM: c_int = 0;
/// or the maximum.
pub const HSS_MAXIMUM: c_int = 1;

/// An exchange copies each root to its leaves,
pub const HSS_TO_LEAVES: c_int = 0;
/// copies each leaf to its root,
pub const HSS_TO_ROOTS: c_int = 1;
/// or adds the leaves, which are made of doubles, to their roots.
pub const HSS_ADD_TO_ROOTS: c_int = 2;

/// Two numbers that go to a rank, or come from one.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[repr(C)]
pub struct Notice {
    pub rank: usize,
    pub words: [u64; 2],
}

/// Takes a list whose length is not known beforehand.
#[repr(C)]
pub struct Sink {
    pub list: *mut c_void,
    pub push: unsafe extern "C" fn(list: *mut c_void, notice: Notice),
}

/// What the library needs of MPI and of PETSc's star forests. A callback that returns an int returns a PETSc error
/// code, and is collective unless it says otherwise.
#[derive(Clone, Copy)]
#[repr(C)]
pub struct Messages {
    pub context: *mut c_void,
    pub rank: usize,
    pub size: usize,
    /// How many of the ranks share this one's memory.
    pub ranks_on_node: usize,
    /// Reduces each value over all ranks or, for a `prefix`, over those before this one. The first rank then gets 0.
    pub reduce: unsafe extern "C" fn(
        context: *mut c_void,
        operation: c_int,
        prefix: bool,
        values: *mut f64,
        count: usize,
    ) -> c_int,
    pub broadcast: unsafe extern "C" fn(context: *mut c_void, root: usize, data: *mut c_void, bytes: usize) -> c_int,
    /// Sends each notice to its rank, and lists those that arrive.
    pub announce:
        unsafe extern "C" fn(context: *mut c_void, notices: *const Notice, count: usize, arrived: Sink) -> c_int,
    /// Makes a star forest. The address of a leaf's root has the rank in its upper 32 bits, and the place in its lower.
    pub create_star: unsafe extern "C" fn(
        context: *mut c_void,
        roots: usize,
        addresses: *const u64,
        leaves: usize,
        star: *mut *mut c_void,
    ) -> c_int,
    /// Lists each leaf of this rank's roots, as its rank and the root. It is not collective.
    pub list_readers: unsafe extern "C" fn(star: *mut c_void, readers: Sink) -> c_int,
    /// Exchanges items whose size is a multiple of 4 bytes.
    pub exchange: unsafe extern "C" fn(
        context: *mut c_void,
        star: *mut c_void,
        direction: c_int,
        item_bytes: usize,
        from: *const c_void,
        to: *mut c_void,
    ) -> c_int,
    /// Frees a star forest without any message, so that a rank may do so alone.
    pub destroy_star: unsafe extern "C" fn(star: *mut c_void),
}

// SAFETY: the adapter calls a handle from one thread at a time, and a distributed run starts no threads, so every
// callback runs on the thread that the host called from.
unsafe impl Send for Messages {}
// SAFETY: as above.
unsafe impl Sync for Messages {}
