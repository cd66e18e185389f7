//! Compressed sparse rows, their algebra, and the kernels that stream them.

mod accumulator;
mod algebra;
mod csr;
pub mod intake;
mod interiors;
pub mod market;
mod measure;
pub(crate) mod ordering;
mod packed;
mod prefetch;
mod product;
mod schedule;
mod sell;
#[cfg(test)]
pub(crate) mod testing;
mod unsorted;

pub(crate) use accumulator::SparseAccumulator;
pub use csr::{Csr, CsrView};
pub(crate) use csr::{RowBuilder, UnsortedView, check_entry_count};
pub(crate) use interiors::{DomainDecomposition, Interiors};
pub(crate) use measure::{CACHED_ENTRIES, ROUND_OFF, abs1, diagonal, larger, phase};
pub(crate) use ordering::Permutation;
pub(crate) use packed::{Packed, Update};
pub(crate) use prefetch::{prefetch, prefetch_all};
pub(crate) use schedule::LevelSchedule;
pub(crate) use sell::{RowRanges, RowReader, SellMatrix, Term, Triangularity};
pub(crate) use unsorted::UnsortedCsr;

/// Which of a matrix and its adjoint acts.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Op {
    /// The matrix itself.
    Plain,
    /// Its conjugate transpose.
    Adjoint,
}

/// The precision in which a preconditioner may keep its entries. Arithmetic is always double.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Precision {
    /// Single precision where range and conditioning allow it.
    Auto,
    /// Double precision.
    Double,
}
