//! The least-squares commutator L⁻¹ (BD⁻¹FD⁻¹Bᴴ + γC) L⁻¹ with L = BD⁻¹Bᴴ + C, which stands for the inverse of
//! γ⁻¹C + BF⁻¹Bᴴ (Elman, Howle, Shadid, Shuttleworth and Tuminaro 2006).

use super::laplacian;
use crate::backend::Matrix;
use crate::memory::Array;
use crate::method::block_triangle::OffDiagonal;
use crate::method::builder::Builder;
use crate::method::inverse::{Boxed, Inverse};
use crate::method::parts::{MatrixId, Parts};
use crate::sparse::Update;
use crate::{Op, Result, Scalar};

/// The most copies of the system that making a commutator takes, at one time or another.
pub(crate) const COPIES: f64 = 2.4;

/// The operator F that is commuted with the gradient.
#[derive(Clone, Copy)]
pub(super) enum Commuted {
    /// F is S + `drag`·D, which leaves the viscous part to another term, and γ is `drag`.
    Inviscid { drag: f64 },
    /// F is all of A, and γ is 1.
    Whole,
    /// F is all of A, and D holds its node blocks.
    OnNodeBlocks,
}

struct Commutator<T> {
    laplacian: Boxed<T>,
    upper: MatrixId,
    /// D⁻¹FD⁻¹.
    middle: MatrixId,
    lower: MatrixId,
    stabilisation: Option<MatrixId>,
    velocities: [Array<T>; 2],
}

impl<T: Scalar> Inverse<T> for Commutator<T> {
    fn apply(&mut self, parts: &mut Parts<T>, op: Op, r: &mut [T], z: &mut [T]) -> Result<()> {
        let (up, down) = if op == Op::Plain { (self.upper, self.lower) } else { (self.lower, self.upper) };
        let [gradient, force] = &mut self.velocities;
        self.laplacian.apply(parts, op, r, z)?;
        parts.multiply(up, op, Update::Set, z, gradient)?;
        parts.multiply(self.middle, op, Update::Set, gradient, force)?;
        match self.stabilisation {
            Some(stabilisation) => parts.multiply(stabilisation, op, Update::Set, z, r)?,
            None => r.fill(T::ZERO),
        }
        parts.multiply(down, op, Update::Subtract, force, r)?;
        self.laplacian.apply(parts, op, r, z)
    }
}

/// `held` is the block that the preconditioner already holds.
pub(super) fn build<T: Scalar>(builder: &mut Builder<'_, '_, T>, f: Commuted, held: OffDiagonal) -> Result<Boxed<T>> {
    builder.check_copies(COPIES)?;
    let (backend, system) = (builder.backend, builder.system);
    let [a, upper, lower, c] = system.blocks.views();
    let (laplacian, middle) = if let Commuted::OnNodeBlocks = f {
        let inverse = system.inverse_node_blocks()?;
        let laplacian = laplacian::inverse_with_blocks(builder, inverse.view())?;
        (laplacian, backend.product(inverse.view(), backend.product(a, inverse.view())?.view())?)
    } else {
        let laplacian = laplacian::inverse(builder, system.inverse_d()?)?;
        // The solver of L may have taken the room.
        builder.check_copies(COPIES)?;
        (laplacian, scaled_middle(builder, f)?)
    };
    let gamma = if let Commuted::Inviscid { drag } = f { drag } else { 1.0 };
    let stabilised = gamma > 0.0 && !c.is_zero(backend)?;
    Ok(Box::new(Commutator {
        laplacian,
        upper: if let OffDiagonal::Upper(packed) = held { packed } else { builder.pack(upper)? },
        middle: builder.pack(middle.view())?,
        lower: if let OffDiagonal::Lower(packed) = held { packed } else { builder.pack(lower)? },
        stabilisation: stabilised.then(|| builder.pack(c.scaled_rows(|_| T::real(gamma))?.view())).transpose()?,
        velocities: [builder.parts().vector(upper.rows.owned)?, builder.parts().vector(upper.rows.owned)?],
    }))
}

/// D⁻¹FD⁻¹, with the D of the Laplacian at hand, which may lag behind.
fn scaled_middle<T: Scalar>(builder: &Builder<'_, '_, T>, f: Commuted) -> Result<Matrix<T>> {
    let (a, inverse) = (builder.system.blocks.a.view(), &builder.resources.parts.mobility);
    let mut inviscid = None;
    if let Commuted::Inviscid { drag } = f {
        inviscid.insert(a.part(builder.backend, -1.0)?).add_to_diagonal(|i| T::real(drag * builder.system.d[i]))?;
    }
    let unscaled = inviscid.as_ref().map_or(a, Matrix::view);
    let of_column = unscaled.extend(inverse)?;
    unscaled.mapped(builder.backend.threads(), |i, j, v| v.times(inverse[i] * of_column[j]))
}
