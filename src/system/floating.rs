//! Bodies that neither a wall nor a mass holds, but only constraints. They make A singular, though the system is not.

use super::scan::{net_share, total_size};
use crate::backend::{Backend, Blocks, Link, MatrixView, Pieces};
use crate::{Result, Scalar, memory};

/// A row that sums to less than this share of its entries does not resist a translation. That allows for a matrix
/// saved in single precision.
const CANCELS: f64 = 1e-6;

/// Whether a translation of some connected piece of A meets no resistance but that of the constraints. Unless there
/// may be `several` bodies, A is taken to be one.
pub(super) fn is_held_by_constraints<T: Scalar>(
    backend: &dyn Backend<T>,
    blocks: &Blocks<T>,
    several: bool,
) -> Result<bool> {
    let (a, lower) = (blocks.a.view(), blocks.lower.view());
    let resists = |i: usize| net_share(a.local.row(i).1) > CANCELS;
    let held = match several {
        true => spread(a, resists)?,
        false if backend.everywhere(!(0..a.rows.owned).any(resists))? => memory::filled(a.rows.owned, false)?,
        false => return Ok(false),
    };
    let translation = memory::collect(held.iter().map(|&held| T::real(f64::from(!held))))?;
    let image = lower.times(backend, &translation)?;
    // The divergence of a translation is zero, and a multiplier's trace of it is a good part of its row.
    let is_felt = image.iter().enumerate().any(|(k, value)| value.modulus() > 0.01 * total_size(lower.local.row(k).1));
    backend.everywhere(!is_felt).map(|nowhere| !nowhere)
}

/// Which rows of `a` are connected to a `marked` one.
fn spread<T: Scalar>(a: MatrixView<'_, T>, marked: impl Fn(usize) -> bool) -> Result<Vec<bool>> {
    let mut pieces = Pieces::new(a.local.columns())?;
    a.local.triplets().filter(|entry| entry.2 != T::ZERO).for_each(|(i, j, _)| pieces.join(i, j, Link::Same));
    let names = memory::collect((0..a.rows.owned).map(|i| if marked(i) { 0 } else { 2 }))?;
    memory::collect(pieces.least(a.ghosts.halo.as_deref(), &names, 1)?[..names.len()].iter().map(|&least| least == 0))
}
