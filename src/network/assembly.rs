//! Rows go to their owners, who add up those that meet, as in PETSc's `MatAssemblyBegin`.

use std::sync::Arc;

use super::{Communicator, Numbering, Parcels, Route, owner, place};
use crate::memory::Array;
use crate::sparse::{SparseAccumulator, UnsortedCsr, UnsortedView};
use crate::{Result, Scalar, memory};

/// Can be repeated for new values on the same patterns.
pub(crate) struct Assembly {
    communicator: Arc<Communicator>,
    /// The rows and the columns that this rank owns in the result.
    shape: (usize, usize),
    /// Whether the columns of the result ascend.
    sorted: bool,
    route: Route,
}

impl Assembly {
    pub(crate) fn new(communicator: &Arc<Communicator>, shape: (usize, usize), sorted: bool) -> Self {
        Self { communicator: communicator.clone(), shape, sorted, route: Route::default() }
    }

    /// The owned rows of the sum of all ranks' `parts`, whose `rows` and `columns` have these distinct addresses. The
    /// columns of the result are the owned ones, and then the ghosts that it comes with.
    pub(crate) fn run<T: Scalar>(
        &mut self,
        part: UnsortedView<'_, T>,
        rows: &[u64],
        columns: &[u64],
    ) -> Result<(UnsortedCsr<T>, Numbering)> {
        let (rank, (owned_rows, owned_columns)) = (self.communicator.rank(), self.shape);
        let filled = || (0..part.rows()).filter(|&i| !part.span(i).is_empty());
        let mut leaving = memory::collect(filled().filter(|&i| owner(rows[i]) != rank))?;
        leaving.sort_by_key(|&i| owner(rows[i]));
        let sent = leaving.iter().map(|&i| part.span(i).len()).sum();
        let mut parcels = Parcels::for_rows::<T>(leaving.len(), sent)?;
        for i in leaving {
            let entries = part.row_entries(i).map(|(j, v)| (columns[j], v));
            parcels.push_row(owner(rows[i]), place(rows[i]) as u32, entries)?;
        }
        let arrived = parcels.deliver_rows::<T>(&self.communicator, &mut self.route)?;

        // The terms of each row: this rank's own, and a list of those that arrived.
        let (mut own, mut used) = (memory::filled(owned_rows, None)?, memory::filled(columns.len(), false)?);
        let has_ghosts = columns.iter().any(|&j| owner(j) != rank);
        for i in filled().filter(|&i| owner(rows[i]) == rank) {
            own[place(rows[i])] = Some(i as u32);
            part.row(i).0.iter().filter(|_| has_ghosts).for_each(|&j| used[j as usize] = true);
        }
        let mut others = memory::collect(0..arrived.len())?;
        others.sort_by_key(|&k| arrived.label(k));

        let known = columns.iter().zip(used).filter(|&(&j, used)| used && owner(j) != rank).map(|(&j, _)| j);
        let ghosts = arrived.columns_beside(&memory::collect(known)?, |j| owner(j) != rank)?;
        let local =
            |j: u64| if owner(j) == rank { place(j) } else { owned_columns + ghosts.find(j).unwrap_or(0) } as u32;
        let renumbered = memory::collect(columns.iter().map(|&j| local(j)))?;

        let width = owned_columns + ghosts.len();
        let mut whole = UnsortedCsr::with_room(owned_rows, width, part.entries() - sent + arrived.entries())?;
        let (mut terms, mut sum) = (UnsortedCsr::with_room(2, width, 0)?, SparseAccumulator::new(width)?);
        let (mut others, mut scratch) = (&others[..], Array::new());
        for (i, own) in own.into_iter().enumerate() {
            let count = others.iter().take_while(|&&k| arrived.label(k) == i).count();
            let is_sum = count + usize::from(own.is_some()) != 1;
            let target = if is_sum { &mut terms } else { &mut whole };
            if let Some(own) = own {
                target.push_row(part.row_entries(own as usize).map(|(j, v)| (true, renumbered[j], v)))?;
            }
            for &k in others.split_off(..count).unwrap_or_default() {
                target.push_row(arrived.row(k).map(|(j, v)| (true, local(j), v)))?;
            }
            if is_sum {
                let rows = terms.view();
                whole.push_all(sum.sum((0..rows.rows()).map(|k| (T::ONE, rows.row(k)))))?;
                terms.clear();
            }
            if self.sorted {
                whole.sort_last_row(&mut scratch)?;
            }
        }
        Ok((whole, ghosts))
    }
}
