//! A diagonal that stands for the pressure mass matrix over the viscosity, which the caller need not supply.

use crate::memory::Array;
use crate::method::builder::Builder;
use crate::method::inverse::Inverse;
use crate::system::Auxiliary;
use crate::{Op, Result, Scalar, krylov, memory};

/// A diagonal that is scaled to the Schur complement on one pressure, and how far it misses there.
struct Fit {
    diagonal: Array<f64>,
    misfit: f64,
}

/// The diagonal of BD⁻¹Bᴴ + C, times a Rayleigh quotient of the Schur complement on a rough pressure. The diagonal
/// of the host's pressure matrix takes its place if that fits the same sample better.
pub(super) fn diagonal<T: Scalar>(
    builder: &mut Builder<'_, '_, T>,
    velocity: &mut dyn Inverse<T>,
) -> Result<Array<f64>> {
    let (backend, system) = (builder.backend, builder.system);
    let p = system.pressure.layout.probe(5, &system.q)?;
    let image = schur_times(builder, velocity, &p)?;
    let fit = |mut diagonal: Array<f64>| -> Result<Fit> {
        let mut scaled = memory::collect(p.iter().zip(&diagonal).map(|(p, &entry)| p.times(entry)))?;
        let (above, below) = (krylov::dot(&p, &image), krylov::dot(&p, &scaled));
        let [re, im, below] = backend.totals([above.re(), above.im(), below.re()])?;
        let quotient = re.hypot(im) / below;
        let quotient = if quotient.is_normal() { quotient } else { 1.0 };
        diagonal.iter_mut().for_each(|entry| *entry *= quotient);
        scaled.iter_mut().zip(&image).for_each(|(scaled, &image)| *scaled = scaled.times(quotient) - image);
        Ok(Fit { diagonal, misfit: backend.norm_over(&scaled, &system.q)? })
    };
    let own = fit(memory::copied(&system.q)?)?;
    if let Some(hint) = builder.resources.given.schur_hint
        && backend.everywhere(hint.rows.owned == system.named_pressures())?
    {
        let hint = system.field_matrix(Auxiliary::Schur, hint)?.local.view().diagonal_array()?;
        if backend.everywhere(!hint.contains(&T::ZERO))? {
            let theirs = fit(memory::collect(hint.into_iter().map(T::modulus))?)?;
            if theirs.misfit < 0.9 * own.misfit {
                builder.notes.add("Q", "its diagonal term is that of the host's pressure matrix");
                return Ok(theirs.diagonal);
            }
        }
    }
    Ok(own.diagonal)
}

/// The diagonal of BD⁻¹Bᴴ, times a Rayleigh quotient of BM⁻¹Bᴴ on a rough pressure.
pub(super) fn beside_c<T: Scalar>(
    builder: &mut Builder<'_, '_, T>,
    velocity: &mut dyn Inverse<T>,
) -> Result<Array<f64>> {
    let (backend, system, [_, upper, lower, _]) = (builder.backend, builder.system, builder.system.blocks.views());
    let d = lower.extend(&system.d)?;
    let through_velocities = |k| lower.local.row_entries(k).map(|(j, v)| v.modulus_squared() / d[j]).sum::<f64>();
    // A floor keeps Q regular at a pressure that no velocity reaches.
    let diagonal = memory::collect(system.q.iter().enumerate().map(|(k, q)| through_velocities(k).max(1e-14 * q)))?;
    let p = system.pressure.layout.probe::<T>(5, &diagonal)?;
    let (mut force, mut u) = (upper.times(backend, &p)?, memory::zeros(upper.rows.owned)?);
    velocity.apply(builder.parts(), Op::Plain, &mut force, &mut u)?;
    let energy = backend.total(p.iter().zip(&diagonal).map(|(p, entry)| p.modulus_squared() * entry).sum())?;
    let quotient = backend.dot(&p, &lower.times(backend, &u)?)?.modulus() / energy;
    memory::collect(diagonal.iter().map(|entry| entry * if quotient.is_normal() { quotient } else { 1.0 }))
}

/// (C + BM⁻¹Bᴴ) p, where `velocity` is M⁻¹.
pub(super) fn schur_times<T: Scalar>(
    builder: &mut Builder<'_, '_, T>,
    velocity: &mut dyn Inverse<T>,
    p: &[T],
) -> Result<Array<T>> {
    let (backend, [_, upper, lower, c]) = (builder.backend, builder.system.blocks.views());
    let (mut force, mut u) = (upper.times(backend, p)?, memory::zeros(upper.rows.owned)?);
    velocity.apply(builder.parts(), Op::Plain, &mut force, &mut u)?;
    let mut image = c.times(backend, p)?;
    image.iter_mut().zip(lower.times(backend, &u)?).for_each(|(image, minus_divergence)| *image -= minus_divergence);
    Ok(image)
}
