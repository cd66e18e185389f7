//! A star forest, PETSc's `PetscSF`: each leaf on this rank stands for a root on some rank.

#![allow(unsafe_code)]

use std::ffi::{c_int, c_void};
use std::sync::Arc;

use super::communicator::{Communicator, host_status, listed};
use super::interface::{HSS_ADD_TO_ROOTS, HSS_TO_LEAVES, HSS_TO_ROOTS, Messages};
use crate::memory::Array;
use crate::{Result, Scalar, memory};

/// The exchanges take `width` items for each root and each leaf. An item is a number of 4 bytes or more.
pub(crate) struct Star {
    pub communicator: Arc<Communicator>,
    forest: *mut c_void,
    pub roots: usize,
    pub leaves: usize,
}

// SAFETY: see `Messages`.
unsafe impl Send for Star {}
// SAFETY: see `Messages`.
unsafe impl Sync for Star {}

impl Star {
    /// The forest with this many `roots` here, and a leaf for each of the `addresses`.
    pub(crate) fn new(communicator: &Arc<Communicator>, roots: usize, addresses: &[u64]) -> Result<Self> {
        communicator.stop_if_any_failed()?;
        let (Messages { create_star, context, .. }, mut forest) = (communicator.messages, std::ptr::null_mut());
        // SAFETY: there are this many addresses.
        host_status(unsafe { create_star(context, roots, addresses.as_ptr(), addresses.len(), &mut forest) })?;
        Ok(Self { communicator: communicator.clone(), forest, roots, leaves: addresses.len() })
    }

    /// The rank and the root of each leaf of this rank's roots, by rank and then as that rank has its leaves. It is not
    /// collective.
    pub(crate) fn readers(&self) -> Result<Array<(u32, u32)>> {
        // SAFETY: the forest is live.
        let readers = listed(|readers| unsafe { (self.communicator.messages.list_readers)(self.forest, readers) })?;
        memory::collect(readers.iter().map(|reader| (reader.rank as u32, reader.words[0] as u32)))
    }

    /// Copies each root to its leaves.
    pub(crate) fn to_leaves<V: Copy>(&self, width: usize, roots: &[V], leaves: &mut [V]) -> Result<()> {
        self.exchange(HSS_TO_LEAVES, width, roots, leaves)
    }

    /// Copies each leaf to its root, which must have no other.
    pub(crate) fn to_roots<V: Copy>(&self, width: usize, leaves: &[V], roots: &mut [V]) -> Result<()> {
        self.exchange(HSS_TO_ROOTS, width, leaves, roots)
    }

    /// Adds the leaves to their roots. PETSc does so in the order of the ranks, so the sums repeat bit for bit.
    pub(crate) fn add_to_roots<T: Scalar>(&self, width: usize, leaves: &[T], roots: &mut [T]) -> Result<()> {
        self.exchange(HSS_ADD_TO_ROOTS, width, leaves, roots)
    }

    /// The `roots`, and after them the leaves.
    pub(crate) fn extended<V: Copy + Default>(&self, width: usize, roots: &[V]) -> Result<Array<V>> {
        let mut all = memory::zeros(roots.len() + width * self.leaves)?;
        let (own, leaves) = all.split_at_mut(roots.len());
        own.copy_from_slice(roots);
        self.to_leaves(width, roots, leaves).map(|()| all)
    }

    fn exchange<V: Copy>(&self, direction: c_int, width: usize, from: &[V], to: &mut [V]) -> Result<()> {
        let (roots, leaves) = if direction == HSS_TO_LEAVES { (from.len(), to.len()) } else { (to.len(), from.len()) };
        assert!(roots == width * self.roots && leaves == width * self.leaves && size_of::<V>().is_multiple_of(4));
        self.communicator.stop_if_any_failed()?;
        let (Messages { exchange, context, .. }, bytes) = (self.communicator.messages, width * size_of::<V>());
        // SAFETY: the forest is live, and each buffer has an item of this size for each of its roots or leaves.
        host_status(unsafe {
            exchange(context, self.forest, direction, bytes, from.as_ptr().cast(), to.as_mut_ptr().cast())
        })
    }
}

impl Drop for Star {
    fn drop(&mut self) {
        // SAFETY: the forest is live, and is not used again.
        unsafe { (self.communicator.messages.destroy_star)(self.forest) };
    }
}
