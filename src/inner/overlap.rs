//! The rows of one rank, widened by those of its ghosts: a subdomain with an overlap of 1.

use std::sync::Arc;

use super::Structure;
use super::records::Records;
use crate::network::{Numbering, Route, Star, Subdomain, address, owner, place};
use crate::sparse::{Permutation, UnsortedCsr, UnsortedView};
use crate::{Result, Scalar, memory};

/// The subdomain keeps the global order, but with the constraints last.
pub(crate) struct Overlap {
    pub subdomain: Arc<Subdomain>,
    /// From the owned unknowns and then the ghosts, to the rows of the subdomain.
    pub rows: Permutation,
    ghosts: Numbering,
    route: Route,
}

impl Overlap {
    /// The leaves of `halo` are the `ghosts`. Also returns what the owners' `structure` says of the subdomain.
    pub(crate) fn new<T: Scalar>(
        halo: Arc<Star>,
        ghosts: Numbering,
        structure: &Structure<T>,
    ) -> Result<(Self, Structure<T>)> {
        let (rank, owned) = (halo.communicator.rank(), halo.roots);
        let records = Records::of(structure, rank, owned)?.carried(|width, own| halo.extended(width, own))?;
        let below = owned + ghosts.addresses.partition_point(|&ghost| owner(ghost) < rank);
        let ascending = (owned..below).chain(0..owned).chain(below..owned + ghosts.len());
        let of_kind = |is_constraint| ascending.clone().filter(|&j| records.is_constraint(j) == is_constraint).count();
        let mut order = memory::zeros(owned + ghosts.len())?;
        let mut next = [0, of_kind(false)];
        for j in ascending {
            let next = &mut next[usize::from(records.is_constraint(j))];
            order[*next] = j as u32;
            *next += 1;
        }
        let structure = records.structure(structure, order.iter().map(|&j| j as usize))?;
        let of_column = |j: usize| j.checked_sub(owned).map_or(address(rank, j), |ghost| ghosts.addresses[ghost]);
        let subdomain = Subdomain::new(halo, memory::collect(order.iter().map(|&j| of_column(j as usize)))?)?;
        let rows = Permutation::from_order(order)?;
        Ok((Self { subdomain: Arc::new(subdomain), rows, ghosts, route: Route::default() }, structure))
    }

    /// The row of each owned unknown.
    pub(crate) fn owned_rows(&self) -> &[u32] {
        &self.rows.new[..self.subdomain.star.roots]
    }

    /// The matrix of the subdomain, from every rank's `local` rows, which have the same pattern at every call.
    pub(crate) fn matrix<T: Scalar>(&mut self, local: UnsortedView<'_, T>, sorted: bool) -> Result<UnsortedCsr<T>> {
        let Self { subdomain, rows: Permutation { old, new }, ghosts, route } = self;
        let (owned, rank) = (local.rows(), subdomain.rank());
        let addressed = |(j, v): (usize, T)| (subdomain.addresses[new[j] as usize], v);
        let fetched = subdomain.fetch_rows(route, |loan| local.row_entries(loan.root as usize).map(addressed))?;
        let mut matrix = UnsortedCsr::with_room(old.len(), old.len(), local.entries() + fetched.entries())?;
        let mut scratch = Vec::new();
        for i in old.iter().map(|&i| i as usize) {
            match i.checked_sub(owned) {
                None => matrix.push_row(local.row_entries(i).map(|(j, v)| (true, new[j], v)))?,
                Some(ghost) => matrix.push_row(fetched.row(ghost).map(|(j, v)| {
                    let column = if owner(j) == rank { Some(place(j)) } else { ghosts.find(j).map(|k| owned + k) };
                    (column.is_some(), new[column.unwrap_or(0)], v)
                }))?,
            }
            if sorted {
                matrix.sort_last_row(&mut scratch)?;
            }
        }
        Ok(matrix)
    }

    /// A value for each row of the subdomain, from one for each `owned` unknown.
    pub(crate) fn widened<V: Copy + Default>(&self, owned: &[V]) -> Result<Vec<V>> {
        let all = self.subdomain.star.extended(1, owned)?;
        memory::collect(self.rows.old.iter().map(|&j| all[j as usize]))
    }

    pub(crate) fn bytes(&self) -> usize {
        self.subdomain.bytes() + self.rows.bytes() + size_of_val(&self.ghosts.addresses[..])
    }
}
