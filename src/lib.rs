//! Hermitian/skew-Hermitian splitting (HSS) preconditioners for saddle point systems and for
//! non-Hermitian positive definite ones.

mod error;
mod lanes;
mod memory;
mod notes;
mod random;
mod scalar;
mod threads;

pub mod sparse;

pub mod krylov;

mod network;

pub mod inner;

pub mod options;

mod backend;

mod system;

// The program shares these two with the library. They are no part of its interface.
#[doc(hidden)]
pub mod output;
#[doc(hidden)]
pub mod part;

mod recipe;

mod method;

mod auto;

mod preconditioner;

pub mod gallery;

mod ffi;

pub use error::{Error, ErrorKind, Result};
pub use options::Options;
pub use preconditioner::{Preconditioner, Statistics};
pub use scalar::{Complex64, Scalar, Stored};
pub use sparse::{Csr, CsrView, Op};
pub use system::Auxiliary;
pub use threads::Threads;
