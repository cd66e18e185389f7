//! A declared list of pressures that the diagonal contradicts.

use super::roles::{Classifier, Role};
use crate::memory::Array;
use crate::notes::Notes;
use crate::{Result, Scalar, memory};

/// The pressures to use: those `declared`, unless the diagonal shows that they are counted from the wrong base.
/// `roles` knows only the boundary rows so far.
pub(super) fn corrected<T: Scalar>(
    classifier: &Classifier<'_, T>,
    roles: &[Role],
    declared: Array<bool>,
    notes: &mut Notes,
) -> Result<Array<bool>> {
    let (backend, n) = (classifier.backend, roles.len());
    let Some((marked, _)) = classifier.marked_by_diagonal(roles)? else { return Ok(declared) };
    let rows = || (0..n).filter(|&i| roles[i] == Role::Velocity);
    // What a list says of the row beyond the end of this process is not known here.
    let unseen = |i: usize| backend.processes() > 1 && marked[i];
    let moved = |i: usize, by: isize| i.checked_add_signed(by).and_then(|j| declared.get(j).copied());
    let misfits = |by: isize| rows().filter(|&i| moved(i, by).unwrap_or_else(|| unseen(i)) != marked[i]).count() as f64;
    if backend.everywhere(rows().all(|i| declared[i] == marked[i]))? {
        return Ok(declared);
    }
    let vanishes = |i: usize| classifier.scan.diagonal[i] == T::ZERO;
    let [too_high, too_low, missed, needless] = backend.totals([
        misfits(1),
        misfits(-1),
        rows().filter(|&i| vanishes(i) && !declared[i]).count() as f64,
        rows().filter(|&i| declared[i] && !marked[i]).count() as f64,
    ])?;
    if too_high.min(too_low) == 0.0 {
        let (by, fault, base) = if too_high == 0.0 { (1, "high", 0) } else { (-1, "low", 1) };
        notes.warn(format!(
            "the list of pressures is off by one: each index is one too {fault} for the diagonal, so the shifted list \
             is used; count the pressures from {base} here"
        ));
        let is_pressure = |i: usize| if roles[i] == Role::Velocity { marked[i] } else { moved(i, by) == Some(true) };
        return memory::collect((0..n).map(is_pressure));
    }
    if missed > 0.0 && needless > 0.0 {
        notes.warn(format!(
            "the list of pressures leaves out {missed} rows with a zero diagonal, and holds {needless} that look like \
             velocities; check the list, or leave it out to have the pressures detected"
        ));
    }
    Ok(declared)
}
