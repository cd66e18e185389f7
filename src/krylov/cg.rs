//! Conjugate gradients in the Polak-Ribière form, which bears a slightly varying preconditioner.

use super::run::Run;
use super::{Stop, dot};
use crate::memory::Array;
use crate::{Result, Scalar};

/// Runs the recurrence to its end, in units of the first residual so that no product overflows.
pub(super) fn descend<T: Scalar>(
    run: &mut Run<'_, T>,
    [r, z, p, q]: &mut [Array<T>; 4],
    unit: f64,
    x: &mut [T],
) -> Result<Stop> {
    let (space, n) = (run.space, x.len());
    space.divide(r, unit);
    run.operators.precondition(r, p)?;
    let mut energy = space.inner(r, p)?;
    loop {
        run.operators.multiply(p, q)?;
        let curvature = space.inner(p, q)?;
        let step = energy / curvature;
        if !(step > 0.0 && step.is_finite()) {
            return Ok(Stop::Breakdown);
        }
        space.combine(1.0, x, step * unit, p);
        space.combine(1.0, r, -step, q);
        if let Some(stop) = run.record(space.norm(r)? * unit)? {
            return Ok(stop);
        }
        run.operators.precondition(r, z)?;
        let sums = space.total(n, &|i| [&*r, &*q].map(|v| dot(&v[i.clone()], &z[i.clone()]).re()))?;
        energy = sums[0];
        space.combine(-sums[1] / curvature, p, 1.0, z);
    }
}
