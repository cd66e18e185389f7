//! The stationary iteration x += β P⁻¹(b − A x).

use super::Stop;
use super::run::Run;
use crate::memory::Array;
use crate::{Result, Scalar};

pub(super) fn iterate<T: Scalar>(run: &mut Run<'_, T>, [r, next]: &mut [Array<T>; 2], x: &mut [T]) -> Result<Stop> {
    let norm = run.first_residual(x, r)?;
    let mut stop = run.record(norm)?;
    loop {
        if let Some(stop) = stop.or_else(|| levelled_off(run.history).then_some(Stop::Stagnated)) {
            return Ok(stop);
        }
        run.operators.precondition(r, next)?;
        run.space.combine(run.settings.beta, next, 1.0, x);
        let norm = run.residual(next, r)?;
        stop = run.record(norm)?;
        if stop != Some(Stop::Breakdown) {
            x.copy_from_slice(next);
        }
    }
}

/// Whether the residual has neither fallen nor risen for hundreds of steps. It may swing widely on
/// its way down, so the peaks of long windows are compared.
fn levelled_off(history: &[f64]) -> bool {
    const WINDOW: usize = 100;
    const WINDOWS: usize = 4;
    if history.len() < WINDOWS * WINDOW || !history.len().is_multiple_of(WINDOW) {
        return false;
    }
    let recent = history[history.len() - WINDOWS * WINDOW..].chunks(WINDOW);
    let mut peaks = recent.map(|window| window.iter().copied().fold(0.0, f64::max));
    peaks.next().is_some_and(|first| peaks.all(|peak| (0.999 * first..2.0 * first).contains(&peak)))
}
