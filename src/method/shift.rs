//! `shift`: P = (𝒜 + αW)/2, which is `pghss` with K = H.

use super::builder::{Builder, Resources};
use super::deflation::Deflated;
use super::inverse::{Boxed, Inverse};
use super::parts::Parts;
use crate::backend::{Blocks, Matrix};
use crate::inner::Structure;
use crate::notes::Notes;
use crate::options::Block;
use crate::recipe::Recipe;
use crate::system::System;
use crate::{Op, Result, Scalar};

const NAME: &str = "with its shift";

struct Doubled<T>(Boxed<T>);

impl<T: Scalar> Inverse<T> for Doubled<T> {
    fn apply(&mut self, parts: &mut Parts<T>, op: Op, r: &mut [T], z: &mut [T]) -> Result<()> {
        self.0.apply(parts, op, r, z)?;
        z.iter_mut().for_each(|z| *z = z.times(2.0));
        Ok(())
    }
}

/// Unlike the other shapes this takes the system mutably, since it frees the blocks to make room for their factor.
pub(super) fn build<T: Scalar>(
    recipe: &Recipe,
    system: &mut System<'_, T>,
    resources: &mut Resources<'_, T>,
    notes: &mut Notes,
) -> Result<Boxed<T>> {
    if recipe.as_given {
        Builder::new(recipe, system, resources, notes).check_copies(1.0)?;
        drop(system.release()?);
        return as_given(&mut Builder::new(recipe, system, resources, notes));
    }
    let (builder, saddle) = (Builder::new(recipe, system, resources, notes), system.is_saddle());
    let weight_is_given = builder.resources.given.weight.is_some();
    builder.check_copies(if weight_is_given { 3.0 } else { f64::from(saddle) })?;
    let shift = builder.shift()?;
    let hermitian = system.is_hermitian() && (!weight_is_given || shift.upper.view().is_zero(system.backend)?);
    let whole = shifted(system, shift, weight_is_given)?;

    let mut builder = Builder::new(recipe, system, resources, notes);
    builder.transient = whole.local.view().bytes();
    let structure = Structure { constraints: system.pressure.len(), ..builder.velocity_structure(hermitian)? };
    let mut inverse: Boxed<T> = Box::new(builder.solver(Block::System, NAME, whole, &structure)?);
    if recipe.halve {
        inverse = Box::new(Doubled(inverse));
    }
    // A tiny shift would magnify a free constant pressure by 1/α.
    if recipe.deflate { Deflated::project(inverse, &system.null, 1.0) } else { Ok(inverse) }
}

/// A factorization of the caller's own matrix, which acts on the caller's vectors.
fn as_given<T: Scalar>(builder: &mut Builder<'_, '_, T>) -> Result<Boxed<T>> {
    let (system, backend) = (builder.system, builder.backend);
    let hermitian = system.is_hermitian() && system.source.part(backend, -1.0)?.view().is_zero(backend)?;
    let structure = Structure { hermitian, maybe_singular: true, is_arbitrary: true, ..Structure::default() };
    Ok(Box::new(builder.solver(Block::System, "as given", system.source, &structure)?))
}

/// 𝒜 + `shift`, which is diagonal unless it is `general`. Releases the blocks.
fn shifted<T: Scalar>(system: &mut System<'_, T>, shift: Blocks<T>, general: bool) -> Result<Matrix<T>> {
    if general {
        return system.release()?.combine(system.backend, 1.0, &shift, 1.0)?.stack();
    }
    let mut whole = system.release_as_whole()?;
    let (u, p) = (shift.a.local.view().parts().2, shift.c.local.view().parts().2);
    whole.add_to_diagonal(|i| i.checked_sub(u.len()).map_or_else(|| u[i], |k| p[k]))?;
    Ok(whole)
}
