//! From a recipe and a system to the inverse of a preconditioner, once for every backend. Nothing here chooses.
//!
//! With 𝒜 = [A Bᴴ; −B C] and Ω the shift αI or αW, the nine methods have three shapes:
//! - [`alternating`]: P = (M₁ + Ω)(2Ω)⁻¹(M₂ + Ω) with 𝒜 = M₁ + M₂, split into Hermitian and
//!   skew-Hermitian parts; [`shift`] is the case M₁ = 0;
//! - [`block_alternating`]: the same product, with M₁ upper and M₂ lower block triangular;
//! - [`triangular`]: P = [M 0; −B Q], with the Q of [`schur`].

mod alternating;
mod block_alternating;
mod block_triangle;
mod builder;
mod deflation;
mod factor;
mod inverse;
mod parts;
mod schur;
mod shift;
mod triangular;

pub(crate) use builder::{Resources, sample_laplacian};
pub(crate) use inverse::{Boxed, Inverse};
pub(crate) use parts::Parts;
pub(crate) use schur::COMMUTATOR_COPIES;

use builder::Builder;

use crate::notes::Notes;
use crate::options::Method;
use crate::recipe::Recipe;
use crate::system::System;
use crate::{Result, Scalar};

/// A preconditioner of the canonical system, and what there is to say of how it was built.
pub(crate) struct Built<T: Scalar> {
    pub inverse: Boxed<T>,
    pub notes: Notes,
}

/// Builds `recipe`. Every process gets the same error, if any has one.
pub(crate) fn build<T: Scalar>(
    recipe: &Recipe,
    system: &mut System<'_, T>,
    resources: &mut Resources<'_, T>,
) -> Result<Built<T>> {
    let (backend, mut notes) = (system.backend, Notes::default());
    prepare(system, resources)?;
    let inverse = backend.together_if_short(match recipe.method {
        Method::Hss | Method::Ghss | Method::Phss | Method::Pghss => {
            alternating::build(&mut Builder::new(recipe, system, resources, &mut notes))
        }
        Method::Lhss | Method::PengLi => {
            block_alternating::build(&mut Builder::new(recipe, system, resources, &mut notes))
        }
        Method::HssLike | Method::ModifiedHssLike => {
            triangular::build(&mut Builder::new(recipe, system, resources, &mut notes))
        }
        _ => shift::build(recipe, system, resources, &mut notes),
    })?;
    Ok(Built { inverse, notes })
}

/// The mean drag coefficient that the velocity block M of a block triangular `recipe` shows, relative to its diagonal.
/// The solver that this takes stays at hand for a [`build`] with the same M.
pub(crate) fn mean_drag<T: Scalar>(
    recipe: &Recipe,
    system: &mut System<'_, T>,
    resources: &mut Resources<'_, T>,
) -> Result<f64> {
    prepare(system, resources)?;
    let mut notes = Notes::default();
    let builder = &mut Builder::new(recipe, system, resources, &mut notes);
    let drag = triangular::velocity_block(builder).and_then(|(mut m, _)| schur::Drag::measure(builder, &mut *m));
    Ok(system.backend.together_if_short(drag)?.mean)
}

fn prepare<T: Scalar>(system: &mut System<'_, T>, resources: &mut Resources<'_, T>) -> Result<()> {
    resources.parts.recycle();
    system.backend.together_if_short(system.restore())
}
