//! What the ranks of a distributed run exchange. PETSc carries every message, through the adapter's callbacks.
//!
//! An unknown is known to other ranks by its *address*: its owner, and its place there. Addresses ascend as global
//! indices do, but need no table of all ranks to be looked up. Unless it says otherwise, every call here is collective.

mod assembly;
mod communicator;
mod gather;
pub(crate) mod interface;
mod numbering;
mod parcels;
mod relocation;
mod star;
mod subdomain;

pub(crate) use assembly::Assembly;
pub(crate) use communicator::{Communicator, Operation, host_status};
pub(crate) use numbering::Numbering;
pub(crate) use parcels::{Parcels, Route, Rows};
pub(crate) use relocation::{Handover, Relocation};
pub(crate) use star::Star;
pub(crate) use subdomain::Subdomain;

#[inline(always)]
pub(crate) fn address(rank: usize, place: usize) -> u64 {
    (rank as u64) << 32 | place as u64
}

#[inline(always)]
pub(crate) fn owner(address: u64) -> usize {
    (address >> 32) as usize
}

#[inline(always)]
pub(crate) fn place(address: u64) -> usize {
    address as u32 as usize
}
