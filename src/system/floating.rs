//! Bodies that neither a wall nor a mass holds, but only constraints. They make A singular, though the system is not.

use super::scan::{net_share, total_size};
use crate::backend::{Backend, Blocks, Link, MatrixView, Pieces};
use crate::memory::Array;
use crate::{CsrView, Result, Scalar, memory};

/// A row that sums to less than this share of its entries does not resist a translation. That allows for a matrix
/// saved in single precision.
const CANCELS: f64 = 1e-6;

fn resists<T: Scalar>(a: CsrView<'_, T>, row: usize) -> bool {
    net_share(a.row(row).1) > CANCELS
}

pub(super) fn resists_anywhere<T: Scalar>(a: CsrView<'_, T>) -> bool {
    (0..a.rows()).any(|row| resists(a, row))
}

/// Whether a translation of some connected piece of A meets no resistance but that of the constraints. `anywhere` says
/// whether A resists one on any process.
pub(super) fn is_held_by_constraints<T: Scalar>(
    backend: &dyn Backend<T>,
    blocks: &Blocks<T>,
    anywhere: bool,
) -> Result<bool> {
    let (a, lower) = (blocks.a.view(), blocks.lower.view());
    let held = if anywhere { spread(a, |row| resists(a.local, row))? } else { memory::filled(a.rows.owned, false)? };
    let translation = memory::collect(held.iter().map(|&held| T::real(f64::from(!held))))?;
    let image = lower.times(backend, &translation)?;
    // The divergence of a translation is zero, and a multiplier's trace of it is a good part of its row.
    let is_felt = image.iter().enumerate().any(|(k, value)| value.modulus() > 0.01 * total_size(lower.local.row(k).1));
    backend.everywhere(!is_felt).map(|nowhere| !nowhere)
}

/// Which rows of `a` are connected to a `marked` one.
fn spread<T: Scalar>(a: MatrixView<'_, T>, marked: impl Fn(usize) -> bool) -> Result<Array<bool>> {
    let mut pieces = Pieces::new(a.local.columns())?;
    a.local.triplets().filter(|entry| entry.2 != T::ZERO).for_each(|(i, j, _)| pieces.join(i, j, Link::Same));
    let names = memory::collect((0..a.rows.owned).map(|i| if marked(i) { 0 } else { 2 }))?;
    memory::collect(pieces.least(a.ghosts.halo.as_deref(), &names, 1)?[..names.len()].iter().map(|&least| least == 0))
}
