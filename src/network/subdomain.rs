//! The rows that a rank works on: its own, and some that it borrows from its neighbours.

use std::sync::Arc;

use super::{Communicator, Parcels, Route, Rows, Star, owner, place};
use crate::memory::Array;
use crate::sparse::UnsortedCsr;
use crate::{Result, Scalar, memory};

pub(crate) struct Subdomain {
    /// Its roots are the owned unknowns, and its leaves the borrowed ones by ascending address.
    pub star: Arc<Star>,
    /// The address of each row.
    pub addresses: Array<u64>,
    /// The row of each leaf.
    pub borrowed: Array<u32>,
    /// Each loan of an owned row.
    pub lent: Array<Loan>,
}

#[derive(Clone, Copy)]
pub(crate) struct Loan {
    pub reader: u32,
    pub root: u32,
    pub row: u32,
}

impl Subdomain {
    /// It is not collective.
    pub(crate) fn new(star: Arc<Star>, addresses: Array<u64>) -> Result<Self> {
        let (rank, mut row_of_root) = (star.communicator.rank(), memory::zeros(star.roots)?);
        let mut borrowed = memory::with_capacity(star.leaves)?;
        for (&address, row) in addresses.iter().zip(0..) {
            if owner(address) == rank { row_of_root[place(address)] = row } else { borrowed.push(row) }
        }
        borrowed.sort_by_key(|&row| addresses[row as usize]);
        let loan = |(reader, root): (u32, u32)| Loan { reader, root, row: row_of_root[root as usize] };
        let lent = memory::collect(star.readers()?.into_iter().map(loan))?;
        Ok(Self { star, addresses, borrowed, lent })
    }

    /// These `rows` in their order. Unless they are `all`, every rank must choose alike among those that it shares.
    pub(crate) fn on_rows(&self, rows: impl Iterator<Item = u32>, all: bool) -> Result<Self> {
        let addresses = memory::collect(rows.map(|row| self.addresses[row as usize]))?;
        if all {
            return Self::new(self.star.clone(), addresses);
        }
        let mut borrowed = memory::collect(addresses.iter().copied().filter(|&j| owner(j) != self.rank()))?;
        borrowed.sort_unstable();
        Self::new(Arc::new(Star::new(self.communicator(), self.star.roots, &borrowed)?), addresses)
    }

    pub(crate) fn communicator(&self) -> &Arc<Communicator> {
        &self.star.communicator
    }

    #[inline]
    pub(crate) fn rank(&self) -> usize {
        self.communicator().rank()
    }

    #[inline]
    pub(crate) fn owns(&self, row: usize) -> bool {
        owner(self.addresses[row]) == self.rank()
    }

    /// The `width` values that the owners `write` for their rows, in the order of the borrowed ones.
    pub(crate) fn fetch<V: Copy + Default>(&self, width: usize, write: impl Fn(usize, &mut [V])) -> Result<Array<V>> {
        let (mut roots, mut leaves) =
            (memory::zeros(width * self.star.roots)?, memory::zeros(width * self.star.leaves)?);
        self.lent.iter().for_each(|loan| write(loan.row as usize, &mut roots[width * loan.root as usize..][..width]));
        self.star.to_leaves(width, &roots, &mut leaves).map(|()| leaves)
    }

    /// Gives the borrowed rows among the first ones, for which there are `values`, those of their owners.
    pub(crate) fn fill<V: Copy + Default>(&self, values: &mut [V]) -> Result<()> {
        let fetched = self.fetch(1, |row, value| value[0] = values.get(row).copied().unwrap_or_default())?;
        for (&row, theirs) in self.borrowed.iter().zip(fetched) {
            values.get_mut(row as usize).into_iter().for_each(|value| *value = theirs);
        }
        Ok(())
    }

    /// The `entries` that the owners have for their rows, in the order of the borrowed ones.
    pub(crate) fn fetch_rows<T: Scalar, R: ExactSizeIterator<Item = (u64, T)>>(
        &self,
        route: &mut Route,
        entries: impl Fn(Loan) -> R,
    ) -> Result<Rows<T>> {
        let mut parcels =
            Parcels::for_rows::<T>(self.lent.len(), self.lent.iter().map(|&loan| entries(loan).len()).sum())?;
        self.lent.iter().try_for_each(|&loan| parcels.push_row(loan.reader as usize, 0, entries(loan)))?;
        parcels.deliver_rows(self.communicator(), route)
    }

    /// Gives `matrix`, whose rows are those of the subdomain from the `first` on, its owners' entries in the borrowed
    /// ones. Its columns have these `names`, to which new ones are added.
    pub(crate) fn complete<T: Scalar>(
        &self,
        matrix: &mut UnsortedCsr<T>,
        first: usize,
        names: &mut Array<u64>,
    ) -> Result<()> {
        let own = matrix.view();
        let entries = |loan: Loan| {
            let (columns, values) = (loan.row as usize).checked_sub(first).map_or((&[][..], &[][..]), |i| own.row(i));
            columns.iter().zip(values).map(|(&j, &v)| (names[j as usize], v))
        };
        let fetched = self.fetch_rows(&mut Route::default(), entries)?;
        let all = fetched.columns_beside(names, |_| true)?;
        let mut column = memory::filled(all.len(), None)?;
        names.iter().zip(0..).for_each(|(&name, j)| column[all.place(name)] = Some(j));
        memory::reserve(names, all.len() - names.len())?;
        let column = memory::collect(column.into_iter().zip(&all.addresses).map(|(known, &name)| {
            known.unwrap_or_else(|| {
                names.push(name);
                names.len() as u32 - 1
            })
        }))?;

        let mut leaf = memory::filled(self.addresses.len(), None)?;
        self.borrowed.iter().zip(0..).for_each(|(&row, k): (_, u32)| leaf[row as usize] = Some(k));
        let mut whole = UnsortedCsr::with_room(own.rows(), names.len(), own.entries() + fetched.entries())?;
        for (i, leaf) in leaf[first..].iter().enumerate() {
            match leaf {
                Some(k) => {
                    whole.push_row(fetched.row(*k as usize).map(|(name, v)| (true, column[all.place(name)], v)))?
                }
                None => whole.push_all(own.row(i))?,
            }
        }
        *matrix = whole;
        Ok(())
    }

    pub(crate) fn bytes(&self) -> usize {
        size_of_val(&self.addresses[..]) + size_of_val(&self.borrowed[..]) + size_of_val(&self.lent[..])
    }
}
