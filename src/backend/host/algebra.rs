//! The adjoint and the product of distributed matrices: an exchange of rows around the local kernel.

use super::Host;
use crate::backend::{Ghosts, Layout, Matrix, MatrixView};
use crate::memory::Array;
use crate::network::{Assembly, Route, Subdomain, owner, place};
use crate::sparse::UnsortedCsr;
use crate::{Csr, Result, Scalar, memory};

fn addresses<T: Scalar>(matrix: MatrixView<'_, T>) -> Result<Array<u64>> {
    memory::collect((0..matrix.local.columns()).map(|j| matrix.address(j)))
}

/// The rows of the local adjoint that belong to ghosts go to their owners.
pub(super) fn adjoint<T: Scalar>(host: &Host, matrix: MatrixView<'_, T>) -> Result<Matrix<T>> {
    let (rows, columns, local) = (matrix.columns, matrix.rows, matrix.local.adjoint()?);
    let Some(halo) = &matrix.ghosts.halo else { return Ok(Matrix { local, rows, columns, ghosts: Ghosts::default() }) };
    let own = memory::collect(columns.base..columns.base + columns.owned as u64)?;
    let mut assembly = Assembly::new(&host.communicator, (rows.owned, columns.owned), true);
    let (local, ghosts) = assembly.run(local.view().unsorted(), &addresses(matrix)?, &own)?;
    Ok(Matrix { local: local.into_sorted(), rows, columns, ghosts: Ghosts::within(halo, columns, ghosts.addresses)? })
}

pub(super) fn product<T: Scalar>(host: &Host, left: MatrixView<'_, T>, right: MatrixView<'_, T>) -> Result<Matrix<T>> {
    let Some(halo) = &left.ghosts.halo else {
        return Ok(Matrix { rows: left.rows, ..right.with_local(left.local.product(right.local, &host.threads)?) });
    };
    let (extended, ghosts) = with_borrowed_rows(right, &Subdomain::new(halo.clone(), addresses(left)?)?)?;
    let (row_start, mut column, value) = left.local.product(extended.view(), &host.threads)?.into_arrays();
    let (columns, ghosts) = (right.columns, drop_unused(right.columns.owned, &ghosts, &mut column)?);
    let local = Csr::from_sorted(columns.owned + ghosts.len(), row_start, column, value);
    Ok(Matrix { local, rows: left.rows, columns, ghosts: Ghosts::within(halo, columns, ghosts)? })
}

/// The owned rows of `matrix` and then those that the `subdomain` borrows, with the ghosts of both.
fn with_borrowed_rows<T: Scalar>(matrix: MatrixView<'_, T>, subdomain: &Subdomain) -> Result<(Csr<T>, Array<u64>)> {
    let (Layout { owned, .. }, local, rank) = (matrix.columns, matrix.local, subdomain.rank());
    let addressed = |(j, v): (usize, T)| (matrix.address(j), v);
    let fetched =
        subdomain.fetch_rows(&mut Route::default(), |loan| local.row_entries(loan.root as usize).map(addressed))?;
    let ghosts = fetched.columns_beside(&matrix.ghosts.index, |j| owner(j) != rank)?;
    let column = |j: u64| if owner(j) == rank { place(j) } else { owned + ghosts.place(j) } as u32;
    let renumbered = memory::collect((0..local.columns()).map(|j| column(matrix.address(j))))?;

    let (entries, mut scratch) = (local.entries() + fetched.entries(), Array::new());
    let mut rows = UnsortedCsr::with_room(local.rows() + fetched.len(), owned + ghosts.len(), entries)?;
    (0..local.rows()).try_for_each(|i| rows.push_row(local.row_entries(i).map(|(j, v)| (true, renumbered[j], v))))?;
    for k in 0..fetched.len() {
        rows.push_row(fetched.row(k).map(|(j, v)| (true, column(j), v)))?;
        rows.sort_last_row(&mut scratch)?;
    }
    Ok((rows.into_sorted(), ghosts.addresses))
}

/// Renumbers the ghost columns that occur, and returns their addresses.
fn drop_unused(owned: usize, ghosts: &[u64], column: &mut [u32]) -> Result<Array<u64>> {
    let mut place = memory::filled(ghosts.len(), None)?;
    column.iter().filter_map(|&j| (j as usize).checked_sub(owned)).for_each(|ghost| place[ghost] = Some(0));
    let mut used = memory::with_capacity(ghosts.len())?;
    for (place, &address) in place.iter_mut().zip(ghosts).filter(|(place, _)| place.is_some()) {
        *place = Some((owned + used.len()) as u32);
        used.push(address);
    }
    column.iter_mut().filter(|j| **j as usize >= owned).for_each(|j| *j = place[*j as usize - owned].unwrap_or(0));
    Ok(used)
}
