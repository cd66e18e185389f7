//! What joins a level that ranks share to the next coarser one, which may lie on fewer of them.

use std::sync::Arc;

use super::coarsening::CoarseSpace;
use super::seam::{Holds, copy, unscaled};
use super::smoother::Smoother;
use crate::inner::Structure;
use crate::inner::incomplete::scatter::Equilibration;
use crate::inner::overlap::{Overlap, OwnedRows};
use crate::inner::records::Records;
use crate::memory::Array;
use crate::network::{self, Assembly, Handover, Star, Subdomain, owner};
use crate::sparse::{Permutation, UnsortedCsr, UnsortedView};
use crate::{Op, Result, Scalar, memory};

/// Ranks merge until each has this many unknowns of a level. With fewer, the overlap is most of a subdomain.
pub(crate) const LEAST_ROWS: usize = 1_500;

pub(super) struct Junction<T> {
    /// Its leaves are the columns of this rank's prolongation, and its roots the coarse unknowns that the rank owns.
    star: Star,
    addresses: Array<u64>,
    assembly: Assembly,
    /// One rank in this many holds a part of the coarse level.
    pub stride: usize,
    saddle: bool,
    /// The coarse subdomain, unless one rank has the whole level.
    overlap: Option<Overlap>,
    /// What is known of the coarse unknowns, until the first matrix has shown which of them are borrowed.
    structure: Option<Structure<T>>,
    /// The coarse vector that R writes and P reads.
    pub leaves: Array<T>,
    roots: Array<T>,
}

impl<T: Scalar> Junction<T> {
    /// Completes the `space` of this rank's `fine` subdomain, whose level lies on one rank in `stride`. Afterwards P has
    /// its owners' rows for the borrowed unknowns, R leaves those out, and the structure is that of the owned unknowns.
    pub(super) fn new(fine: &Subdomain, space: &mut CoarseSpace<T>, mut stride: usize, lanes: usize) -> Result<Self> {
        let (communicator, rank) = (fine.communicator(), fine.rank());
        let CoarseSpace { prolongation, restriction, names, structure, size, saddle } = space;
        fine.complete(prolongation, 0, names)?;
        *restriction = on_owned(restriction.view(), fine, names.len())?;
        let (own, before) = (names.iter().filter(|&&name| owner(name) == rank).count(), stride);
        while stride < communicator.size() && *size < LEAST_ROWS * communicator.size().div_ceil(stride) {
            stride *= 2;
        }
        let mut star = Star::new(communicator, own, names)?;
        let mut addresses = std::mem::take(names);
        if stride > before {
            let handover = Handover::within_group(communicator, stride, own);
            let (moved, owned) = handover.addresses(communicator, own, structure.constraints)?;
            let names = addresses;
            addresses = memory::zeros(names.len())?;
            star.to_leaves(1, &moved, &mut addresses)?;
            star = Star::new(communicator, owned, &addresses)?;
            let records = Records::of(structure, rank, own)?.carried(|width, records| {
                let (mut leaves, mut roots) = (memory::zeros(width * names.len())?, memory::zeros(width * owned)?);
                for (leaf, &name) in names.iter().enumerate().filter(|(_, name)| owner(**name) == rank) {
                    copy(width, T::ONE, (records, network::place(name)), (&mut leaves, leaf));
                }
                star.add_to_roots(width, &leaves, &mut roots).map(|()| roots)
            })?;
            *structure = records.structure(structure, 0..owned)?;
        }
        Ok(Self {
            assembly: Assembly::new(communicator, (star.roots, star.roots), false),
            leaves: memory::zeros(star.leaves * lanes)?,
            roots: memory::zeros(star.roots * lanes)?,
            structure: Some(std::mem::take(structure)),
            saddle: *saddle,
            overlap: None,
            star,
            addresses,
            stride,
        })
    }

    /// The matrix of the coarse subdomain and the magnitudes of its diagonal, from each rank's `part` of RAP.
    pub(super) fn assemble(
        &mut self,
        part: UnsortedView<'_, T>,
        sizes: &[f64],
    ) -> Result<(UnsortedCsr<T>, Array<f64>)> {
        let (rows, ghosts) = self.assembly.run(part, &self.addresses, &self.addresses)?;
        let (mut magnitude, communicator) = (memory::zeros(self.star.roots)?, &self.star.communicator);
        self.star.add_to_roots(1, sizes, &mut magnitude)?;
        if let Some(structure) = self.structure.as_mut().filter(|_| self.stride < communicator.size()) {
            let halo = Arc::new(Star::new(communicator, self.star.roots, &ghosts.addresses)?);
            let own = OwnedRows { local: rows.view(), halo: &halo, ghosts: &ghosts.addresses, saddle: self.saddle };
            let overlap;
            (overlap, *structure) = Overlap::new(own, 1, structure)?;
            self.overlap = Some(overlap);
        }
        match &mut self.overlap {
            Some(overlap) => Ok((overlap.matrix(rows.view(), false)?, overlap.widened(&magnitude)?)),
            None => Ok((rows, magnitude)),
        }
    }

    /// The coarse subdomain and its structure. This follows the first [`Self::assemble`].
    pub(super) fn below(&mut self) -> (Option<Arc<Subdomain>>, Structure<T>) {
        (self.overlap.as_ref().map(|overlap| overlap.subdomain.clone()), self.structure.take().unwrap_or_default())
    }

    /// The leaves are neither renumbered nor scaled.
    pub(super) fn numbering(&self) -> Result<(Permutation, Equilibration<T>)> {
        let places = Permutation::from_order(memory::collect(0..self.star.leaves as u32)?)?;
        Ok((places, Equilibration::to_unit(std::iter::repeat_n(T::ONE, self.star.leaves))?))
    }

    fn row(overlap: &Option<Overlap>, root: usize) -> u32 {
        overlap.as_ref().map_or(root as u32, |overlap| overlap.owned_rows()[root])
    }

    /// Sums the leaves of all ranks into the right-hand side `b` of the `coarse` smoother.
    pub(super) fn collect(&mut self, coarse: &dyn Smoother<T>, op: Op, lanes: usize, b: &mut [T]) -> Result<()> {
        self.roots.fill(T::ZERO);
        self.star.add_to_roots(lanes, &self.leaves, &mut self.roots)?;
        let unscaled = unscaled(coarse, op, Holds::Residual);
        for root in 0..self.star.roots {
            let (place, factor) = unscaled(Self::row(&self.overlap, root));
            copy(lanes, factor.reciprocal(), (&self.roots, root), (b, place));
        }
        Ok(())
    }

    /// Hands the solution `x` of the `coarse` smoother to the leaves of all ranks.
    pub(super) fn spread(&mut self, coarse: &dyn Smoother<T>, op: Op, lanes: usize, x: &[T]) -> Result<()> {
        let unscaled = unscaled(coarse, op, Holds::Solution);
        for root in 0..self.star.roots {
            let (place, factor) = unscaled(Self::row(&self.overlap, root));
            copy(lanes, factor, (x, place), (&mut self.roots, root));
        }
        self.star.to_leaves(lanes, &self.roots, &mut self.leaves)
    }

    pub(super) fn bytes(&self) -> usize {
        let vectors = size_of_val(&self.leaves[..]) + size_of_val(&self.roots[..]) + size_of_val(&self.addresses[..]);
        vectors + self.overlap.as_ref().map_or(0, Overlap::bytes)
    }
}

/// `restriction` without its borrowed columns, and with this many `rows`.
fn on_owned<T: Scalar>(restriction: UnsortedView<'_, T>, fine: &Subdomain, rows: usize) -> Result<UnsortedCsr<T>> {
    let mut owned = UnsortedCsr::with_room(rows, restriction.columns(), restriction.entries())?;
    for i in 0..restriction.rows() {
        owned.push_row(restriction.row_entries(i).map(|(j, v)| (fine.owns(j), j as u32, v)))?;
    }
    (restriction.rows()..rows).try_for_each(|_| owned.push_all((&[], &[]))).map(|()| owned)
}
