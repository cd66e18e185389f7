//! MINRES (Paige and Saunders 1975) for a Hermitian matrix and a positive definite preconditioner P.
//!
//! It minimises the residual in the norm of P⁻¹, which may be far from the plain one. So the residual itself is carried
//! along and tested.

use std::mem::swap;

use super::Stop;
use super::run::Run;
use crate::memory::Array;
use crate::{Result, Scalar};

/// Runs the recurrence to its end, in units of the first residual so that no product overflows.
pub(super) fn descend<T: Scalar>(
    run: &mut Run<'_, T>,
    vectors: &mut [Array<T>; 7],
    unit: f64,
    x: &mut [T],
) -> Result<Stop> {
    // The Lanczos vectors q are orthonormal under P⁻¹, and z is P⁻¹q. The iterate moves along the directions d.
    let [r, q_before, q, q_next, z, d_before, d] = vectors;
    let space = run.space;
    [&mut *q_before, d_before, d].into_iter().for_each(|vector| vector.fill(T::ZERO));
    space.divide(r, unit);
    q.copy_from_slice(r);
    run.operators.precondition(q, z)?;
    let mut beta = space.inner(q, z)?.sqrt();
    if !(beta > 0.0 && beta.is_finite()) {
        return Ok(Stop::Breakdown);
    }
    // The latest reflection, what it left of the next column of the tridiagonal matrix, and the minimised norm.
    let (mut cosine, mut sine, mut delta_bar, mut epsilon, mut phi_bar) = (-1.0, 0.0, 0.0, 0.0, beta);
    loop {
        space.divide(q, beta);
        space.divide(z, beta);
        run.operators.multiply(z, q_next)?;
        space.combine(1.0, q_next, -beta, q_before);
        let alpha = space.inner(z, q_next)?;
        space.combine(1.0, q_next, -alpha, q);

        let (delta, gamma_bar) = (cosine * delta_bar + sine * alpha, sine * delta_bar - cosine * alpha);
        space.combine(-epsilon, d_before, -delta, d);
        space.combine(1.0, d_before, 1.0, z);
        swap(d_before, d);

        run.operators.precondition(q_next, z)?;
        // An indefinite preconditioner shows as the root of a negative number.
        beta = space.inner(q_next, z)?.sqrt();
        let gamma = gamma_bar.hypot(beta);
        if !gamma.is_normal() {
            return Ok(if gamma.is_finite() { Stop::Stagnated } else { Stop::Breakdown });
        }
        (epsilon, delta_bar) = (sine * beta, -cosine * beta);
        (cosine, sine) = (gamma_bar / gamma, beta / gamma);
        let phi = cosine * phi_bar;
        phi_bar *= sine;

        space.divide(d, gamma);
        space.combine(1.0, x, phi * unit, d);
        space.combine(sine * sine, r, -phi / gamma, q_next);
        if let Some(stop) = run.record(space.norm(r)? * unit)? {
            return Ok(stop);
        }
        swap(q_before, q);
        swap(q, q_next);
    }
}
