//! The pressure Laplacian L = BX⁻¹Bᴴ + C, inverted on the complement of its constant null vectors.

use crate::backend::MatrixView;
use crate::inner::Structure;
use crate::memory::Array;
use crate::method::builder::Builder;
use crate::method::deflation::Deflated;
use crate::method::factor::schur_complement;
use crate::method::inverse::Boxed;
use crate::method::parts::SolverId;
use crate::options::Block;
use crate::{Result, Scalar};

/// L⁻¹, where X⁻¹ is the diagonal `mobility`.
///
/// In a time loop B and C stay and the mobility hardly moves. Within the recipe's lag the old solver is then kept,
/// and with it the old mobility, which the parts hold in any case.
pub(super) fn inverse<T: Scalar>(builder: &mut Builder<'_, '_, T>, mobility: Array<f64>) -> Result<Boxed<T>> {
    let (system, lag) = (builder.system, builder.recipe.constraint.map_or(0.0, |constraint| constraint.lag));
    let old = &builder.resources.parts.mobility;
    let close =
        old.len() == mobility.len() && old.iter().zip(&mobility).all(|(old, new)| (old - new).abs() <= lag * new);
    let origin = system.blocks.views()[1..].iter().fold(0, |hash, block| block.value_hash(hash ^ block.fingerprint()));
    let may_keep = lag > 0.0 && system.same_structure && builder.backend.everywhere(close)?;
    let settings = builder.recipe.solver(Block::Pressure);
    let solver = match may_keep.then(|| builder.parts().take_over(origin, &settings)).transpose()?.flatten() {
        Some(solver) => solver,
        None => {
            builder.check_laplacian()?;
            let laplacian = schur_complement(builder.backend, &system.blocks, |i| T::real(mobility[i]))?;
            let hermitian = system.constraints.adjoint_pair && system.constraints.c_is_hermitian;
            let solver = solver(builder, laplacian.view(), hermitian)?;
            builder.parts().set_origin(solver, origin);
            builder.parts().mobility = mobility;
            solver
        }
    };
    Deflated::project(Box::new(solver), &system.null, 0.0)
}

/// L⁻¹, where X⁻¹ is the block diagonal `mobility`.
pub(super) fn inverse_with_blocks<T: Scalar>(
    builder: &mut Builder<'_, '_, T>,
    mobility: MatrixView<'_, T>,
) -> Result<Boxed<T>> {
    let (backend, [_, upper, lower, c]) = (builder.backend, builder.system.blocks.views());
    builder.check_laplacian()?;
    let product = backend.product(lower, backend.product(mobility, upper)?.view())?;
    let laplacian = MatrixView::combine(product.view(), backend, -1.0, c, 1.0)?;
    Deflated::project(Box::new(solver(builder, laplacian.view(), false)?), &builder.system.null, 0.0)
}

fn solver<T: Scalar>(builder: &mut Builder<'_, '_, T>, l: MatrixView<'_, T>, hermitian: bool) -> Result<SolverId> {
    builder.solver(Block::Pressure, "L", l, &Structure { hermitian, maybe_singular: true, ..Structure::default() })
}
