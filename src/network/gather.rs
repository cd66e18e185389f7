//! All rows of a matrix go to the first rank, straight into the arrays that they stay in.

use std::ops::Range;
use std::sync::Arc;

use super::{Communicator, Route, place};
use crate::memory::Array;
use crate::sparse::{UnsortedCsr, UnsortedView, check_entry_count};
use crate::{Result, Scalar};

/// Can be repeated for new values on the same patterns.
pub(super) struct Gather {
    /// The rows of one run come from all ranks in turn, and then those of the next.
    runs: Vec<(Range<usize>, Route)>,
}

impl Gather {
    /// On all ranks or on none, some `last` of the `owned` rows make a run of their own.
    pub(super) fn new(owned: usize, last: Option<usize>) -> Self {
        let first = owned - last.unwrap_or(0);
        let runs = std::iter::once(0..first).chain(last.map(|_| first..owned));
        Self { runs: runs.map(|rows| (rows, Route::default())).collect() }
    }

    /// The sorted whole of `size` rows from each rank's `part`, whose `columns` have these addresses on the first.
    pub(super) fn run<T: Scalar>(
        &mut self,
        communicator: &Arc<Communicator>,
        part: UnsortedView<'_, T>,
        columns: &[u64],
        size: usize,
    ) -> Result<UnsortedCsr<T>> {
        let (is_sender, mut scratch) = (communicator.rank() > 0, Array::new());
        let mut whole = UnsortedCsr::with_room(size.max(2 * part.rows()), size, part.entries() + part.rows())?;
        for (rows, route) in &mut self.runs {
            for i in rows.clone() {
                // A row travels behind an entry that holds its length.
                if is_sender {
                    whole.push_all((&[part.span(i).len() as u32], &[T::ZERO]))?;
                }
                whole.push_row(part.row_entries(i).map(|(j, v)| (true, place(columns[j]) as u32, v)))?;
                whole.sort_last_row(&mut scratch)?;
            }
            let UnsortedCsr { start, column, value, .. } = &mut whole;
            let (own, mut end) = (column.len(), if is_sender { 0 } else { column.len() });
            route.append_to_first(communicator, column)?;
            for arrived in route.append_to_first(communicator, value)? {
                let mut next = own + arrived.start;
                while next < own + arrived.end {
                    let row = next + 1..next + 1 + column[next] as usize;
                    column.copy_within(row.clone(), end);
                    value.copy_within(row.clone(), end);
                    (next, end) = (row.end, end + row.len());
                    start.push(end as u32);
                }
            }
            check_entry_count(end)?;
            column.truncate(end);
            value.truncate(end);
            if is_sender {
                whole.clear();
            }
        }
        if is_sender { UnsortedCsr::with_room(0, 0, 0) } else { Ok(whole) }
    }
}
