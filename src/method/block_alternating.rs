//! `lhss` and `peng-li`: P = [αI + A₁, Bᴴ; 0, αI + C] [αI + A₂, 0; −B, αI] / 2α, with A = A₁ + A₂.
//!
//! A₁ is the Hermitian part of A for `lhss` (Liu 2012), and all of A for `peng-li` (Peng and
//! Li 2010). The papers have C = 0; here it joins the first factor, as it does in `hss`.

use super::alternating::{Alternating, positive_shift};
use super::builder::Builder;
use super::factor::{self, Symmetry};
use super::inverse::Boxed;
use crate::backend::{Blocks, Matrix};
use crate::options::{Block, Method};
use crate::{Result, Scalar};

pub(super) fn build<T: Scalar>(builder: &mut Builder<'_, '_, T>) -> Result<Boxed<T>> {
    builder.reserve_copies(4.0)?;
    let shift = positive_shift(builder)?;
    let (backend, system) = (builder.backend, builder.system);
    let Blocks { a, upper, lower, c } = &system.blocks;

    let (splits, hermitian) = (builder.recipe.method == Method::Lhss, system.measures.is_hermitian());
    let [first, second] = a.view().split(backend, hermitian || !splits)?;
    let first = Blocks { upper: upper.view().to_matrix()?, ..Blocks::diagonal(first, c.view().to_matrix()?)? };
    let second =
        Blocks { lower: lower.view().to_matrix()?, ..Blocks::diagonal(second, Matrix::zero(c.rows, c.rows)?)? };
    let (first, second) = (first.combine(backend, 1.0, &shift, 1.0)?, second.combine(backend, 1.0, &shift, 1.0)?);

    let hermitian_blocks = (splits || hermitian) && system.constraints.c_is_hermitian;
    let symmetry = if hermitian_blocks { Symmetry::Hermitian } else { Symmetry::None };
    let first =
        factor::invert(builder, first, symmetry, Block::Velocity, if splits { "H + shift" } else { "A + shift" })?;
    let second =
        factor::invert(builder, second, Symmetry::None, Block::Skew, if splits { "S + shift" } else { "shift" })?;
    Alternating::boxed(builder, [first, second], shift.stack()?.view())
}
