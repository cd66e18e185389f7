//! Unknowns change their owner, as under PETSc's `PCTELESCOPE`.

use std::sync::Arc;

use super::gather::Gather;
use super::interface::Notice;
use super::{Assembly, Communicator, Numbering, Star, address};
use crate::memory::Array;
use crate::sparse::{UnsortedCsr, UnsortedView};
use crate::{Result, Scalar, memory};

/// A rank gives its first unknowns to a lower one, so that the global order stays.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Handover {
    pub heir: usize,
    pub unknowns: usize,
}

impl Handover {
    /// All `unknowns` go to the first of this rank's group of `ranks`.
    pub(crate) fn within_group(communicator: &Communicator, ranks: usize, unknowns: usize) -> Self {
        Self { heir: communicator.rank() / ranks * ranks, unknowns }
    }

    /// The new address of each of the `owned` unknowns, and how many this rank then owns. The `last` ones, if all are
    /// handed over, come after the other unknowns of all ranks with the same heir.
    pub(crate) fn addresses(
        self,
        communicator: &Communicator,
        owned: usize,
        last: usize,
    ) -> Result<(Array<u64>, usize)> {
        let rank = communicator.rank();
        let leaving = if self.heir == rank { 0 } else { self.unknowns };
        let split = |unknowns: usize| [unknowns.saturating_sub(last), last.min(unknowns)].map(|count| count as u64);
        let notice = (leaving > 0).then(|| Notice { rank: self.heir, words: split(leaving) });
        let (mut arriving, staying) = (communicator.announce(notice.as_slice())?, split(owned - leaving));
        // Each count becomes the place at which those unknowns start.
        let mut next = 0;
        let own = [0, 1].map(|side| {
            let own = next;
            next += staying[side];
            arriving.iter_mut().for_each(|sender| next += std::mem::replace(&mut sender.words[side], next));
            own
        });
        let there = communicator.announce(&arriving)?.first().map_or([0; 2], |reply| reply.words);
        let run = |rank: usize, starts: [u64; 2], counts: [u64; 2]| {
            let places = (starts[0]..starts[0] + counts[0]).chain(starts[1]..starts[1] + counts[1]);
            places.map(move |place| address(rank, place as usize))
        };
        Ok((memory::collect(run(self.heir, there, split(leaving)).chain(run(rank, own, staying)))?, next as usize))
    }
}

/// The leaves of its star forest are the unknowns where they were, and the roots where they go.
pub(crate) struct Relocation {
    pub star: Arc<Star>,
    pub addresses: Array<u64>,
    assembly: Assembly,
    /// The quicker way, if everything goes to the first rank.
    gather: Option<Gather>,
}

impl Relocation {
    /// See [`Handover::addresses`].
    pub(crate) fn new(communicator: &Arc<Communicator>, handover: Handover, owned: usize, last: usize) -> Result<Self> {
        let (addresses, owned) = handover.addresses(communicator, owned, last)?;
        let star = Arc::new(Star::new(communicator, owned, &addresses)?);
        Ok(Self { star, addresses, assembly: Assembly::new(communicator, (owned, owned), true), gather: None })
    }

    /// Everything goes to the first rank. All ranks or none have some `last` unknowns, perhaps 0 of them.
    pub(crate) fn to_first(communicator: &Arc<Communicator>, owned: usize, last: Option<usize>) -> Result<Self> {
        let relocation = Self::new(communicator, Handover { heir: 0, unknowns: owned }, owned, last.unwrap_or(0))?;
        Ok(Self { gather: Some(Gather::new(owned, last)), ..relocation })
    }

    /// Refuses to gather a matrix of this many `entries` unless the first rank has the `memory` to receive it. It is
    /// not collective.
    pub(crate) fn check_room<T>(communicator: &Communicator, entries: f64, memory: usize) -> Result<()> {
        // An array that grows may be copied.
        let needed = if communicator.rank() == 0 { entries as usize * 2 * (4 + size_of::<T>()) } else { 0 };
        memory::check_limit("gathering the matrix", needed, memory)?;
        if memory::could_allocate(needed) { Ok(()) } else { Err(memory::exhausted(needed)) }
    }

    /// How many unknowns this rank owns afterwards.
    pub(crate) fn owned(&self) -> usize {
        self.star.roots
    }

    /// Takes `width` values for each unknown to the new owners.
    pub(crate) fn forth<V: Copy + Default>(&self, width: usize, values: &[V]) -> Result<Array<V>> {
        let mut moved = memory::zeros(width * self.owned())?;
        self.star.to_roots(width, values, &mut moved).map(|()| moved)
    }

    /// Takes a value for each unknown back to the old owners.
    pub(crate) fn back<V: Copy + Default>(&self, moved: &[V]) -> Result<Array<V>> {
        let mut values = memory::zeros(self.star.leaves)?;
        self.star.to_leaves(1, moved, &mut values).map(|()| values)
    }

    /// The rows of a square matrix at their new owners, sorted, and its ghosts there. The leaves of `halo` are its
    /// ghosts here. Every matrix that one relocation moves must have the same pattern.
    pub(crate) fn matrix<T: Scalar>(
        &mut self,
        local: UnsortedView<'_, T>,
        halo: Option<&Star>,
    ) -> Result<(UnsortedCsr<T>, Numbering)> {
        let columns = halo.map(|halo| halo.extended(1, &self.addresses)).transpose()?;
        let (columns, Star { communicator, roots, .. }) = (columns.as_ref().unwrap_or(&self.addresses), &*self.star);
        match &mut self.gather {
            Some(gather) => Ok((gather.run(communicator, local, columns, *roots)?, Numbering::new(Array::new())?)),
            None => self.assembly.run(local, &self.addresses, columns),
        }
    }
}
