//! The rows of one rank, widened by some layers of its neighbours'.

use std::sync::Arc;

use super::Structure;
use super::nodes::through_primal;
use super::records::Records;
use crate::memory::Array;
use crate::network::{Numbering, Route, Star, Subdomain, address, owner, place};
use crate::sparse::{Permutation, UnsortedCsr, UnsortedView, diagonal};
use crate::{Result, Scalar, Threads, memory};

/// The subdomain keeps the global order, but with the constraints last.
pub(crate) struct Overlap {
    pub subdomain: Arc<Subdomain>,
    /// From the owned unknowns and then the borrowed ones, to the rows of the subdomain.
    rows: Permutation,
    borrowed: Numbering,
    /// The row of each column of the owned rows.
    of_column: Array<u32>,
    /// The rows before the constraints, if any rank has constraints.
    primal: Option<usize>,
    route: Route,
}

/// The owned rows of a square matrix, whose `ghosts` are the leaves of the `halo`.
#[derive(Clone, Copy)]
pub(crate) struct OwnedRows<'a, T> {
    pub local: UnsortedView<'a, T>,
    pub halo: &'a Arc<Star>,
    pub ghosts: &'a [u64],
    /// Whether any rank has constraints.
    pub saddle: bool,
}

impl<T: Scalar> OwnedRows<'_, T> {
    /// The unknowns of other ranks within this many `layers`, and the exchange for them.
    fn reach(self, layers: usize) -> Result<(Arc<Star>, Numbering)> {
        let Star { communicator, roots, .. } = &**self.halo;
        let own = || (0..*roots).map(|j| address(communicator.rank(), j));
        let columns = memory::collect(own().chain(self.ghosts.iter().copied()))?;
        let (mut star, mut reached) = (self.halo.clone(), Numbering::new(memory::copied(self.ghosts)?)?);
        for _ in 1..layers {
            let inner = Subdomain::new(star, memory::collect(own().chain(reached.addresses.iter().copied()))?)?;
            let entries = |root: u32| self.local.row_entries(root as usize).map(|(j, v)| (columns[j], v));
            let fetched = inner.fetch_rows(&mut Route::default(), |loan| entries(loan.root))?;
            reached = fetched.columns_beside(&reached.addresses, |j| owner(j) != communicator.rank())?;
            star = Arc::new(Star::new(communicator, *roots, &reached.addresses)?);
        }
        Ok((star, reached))
    }
}

impl Overlap {
    /// Also returns what the owners' `structure` says of the subdomain.
    pub(crate) fn new<T: Scalar>(
        own: OwnedRows<'_, T>,
        layers: usize,
        structure: &Structure<T>,
    ) -> Result<(Self, Structure<T>)> {
        let ((star, borrowed), rank, owned) = (own.reach(layers)?, own.halo.communicator.rank(), own.halo.roots);
        let records = Records::of(structure, rank, owned)?.carried(|width, own| star.extended(width, own))?;
        let (below, size) = (owned + borrowed.addresses.partition_point(|&j| owner(j) < rank), owned + borrowed.len());
        let of_kind = |is_constraint: bool| {
            let records = &records;
            (owned..below)
                .chain(0..owned)
                .chain(below..size)
                .filter(move |&j| records.is_constraint(j) == is_constraint)
        };
        let mut order = memory::with_capacity(size)?;
        order.extend(of_kind(false).chain(of_kind(true)).map(|j| j as u32));
        let structure = records.structure(structure, order.iter().map(|&j| j as usize))?;
        let named =
            |&j: &u32| (j as usize).checked_sub(owned).map_or(address(rank, j as usize), |k| borrowed.addresses[k]);
        let subdomain = Arc::new(Subdomain::new(star, memory::collect(order.iter().map(named))?)?);
        let rows = Permutation::from_order(order)?;
        let columns = (0..owned).chain(own.ghosts.iter().map(|&ghost| owned + borrowed.place(ghost)));
        let of_column = memory::collect(columns.map(|j| rows.new[j]))?;
        let primal = own.saddle.then_some(size - structure.constraints);
        Ok((Self { subdomain, rows, borrowed, of_column, primal, route: Route::default() }, structure))
    }

    /// The row of each owned unknown.
    pub(crate) fn owned_rows(&self) -> &[u32] {
        &self.rows.new[..self.subdomain.star.roots]
    }

    /// The matrix of the subdomain, from every rank's `local` rows, which have the same pattern at every call.
    pub(crate) fn matrix<T: Scalar>(&mut self, local: UnsortedView<'_, T>, sorted: bool) -> Result<UnsortedCsr<T>> {
        let Self { subdomain, rows: Permutation { old, new }, borrowed, of_column, route, .. } = self;
        let (owned, rank) = (local.rows(), subdomain.rank());
        let addressed = |(j, v): (usize, T)| (subdomain.addresses[of_column[j] as usize], v);
        let fetched = subdomain.fetch_rows(route, |loan| local.row_entries(loan.root as usize).map(addressed))?;
        let mut matrix = UnsortedCsr::with_room(old.len(), old.len(), local.entries() + fetched.entries())?;
        let mut scratch = Array::new();
        for i in old.iter().map(|&i| i as usize) {
            match i.checked_sub(owned) {
                None => matrix.push_row(local.row_entries(i).map(|(j, v)| (true, of_column[j], v)))?,
                Some(k) => matrix.push_row(fetched.row(k).map(|(j, v)| {
                    let column = if owner(j) == rank { Some(place(j)) } else { borrowed.find(j).map(|k| owned + k) };
                    (column.is_some(), new[column.unwrap_or(0)], v)
                }))?,
            }
            if sorted {
                matrix.sort_last_row(&mut scratch)?;
            }
        }
        self.primal.into_iter().try_for_each(|primal| self.stabilise(&mut matrix, primal))?;
        Ok(matrix)
    }

    /// A borrowed constraint has lost velocities, and with them a part of its pivot, which its diagonal gets instead.
    /// On eight ranks that took a steady flow from 42 steps to 28, and stiff inclusions from 68 to 49.
    fn stabilise<T: Scalar>(&self, matrix: &mut UnsortedCsr<T>, primal: usize) -> Result<()> {
        let (view, subdomain) = (matrix.view(), &self.subdomain);
        let mut pivots = diagonal(view, &Threads::default())?;
        pivots.truncate(primal);
        pivots.iter_mut().filter(|pivot| **pivot == T::ZERO).for_each(|pivot| *pivot = T::real(f64::INFINITY));
        let pivot = |row: usize| if row < primal { 0.0 } else { through_primal(view, row, &pivots) };
        let whole = subdomain.fetch(1, |row, to| to[0] = pivot(row))?;
        let lost = subdomain.borrowed.iter().map(|&row| row as usize).zip(whole).filter(|&(row, _)| row >= primal);
        for (row, lost) in memory::collect(lost.map(|(row, whole)| (row, whole - pivot(row))))? {
            let own = matrix.view().span(row).find(|&k| matrix.column[k] as usize == row);
            own.inspect(|&k| matrix.value[k] += T::real(lost));
        }
        Ok(())
    }

    /// A value for each row of the subdomain, from one for each `owned` unknown.
    pub(crate) fn widened<V: Copy + Default>(&self, owned: &[V]) -> Result<Array<V>> {
        let all = self.subdomain.star.extended(1, owned)?;
        memory::collect(self.rows.old.iter().map(|&j| all[j as usize]))
    }

    pub(crate) fn bytes(&self) -> usize {
        self.subdomain.bytes() + self.rows.bytes() + size_of_val(&self.of_column[..]) + 12 * self.borrowed.len()
    }
}
