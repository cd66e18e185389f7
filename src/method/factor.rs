//! The inverse of one two by two factor, by the cheapest way that its blocks allow.

use super::block_triangle::{BlockTriangle, OffDiagonal};
use super::builder::Builder;
use super::inverse::{Boxed, Inverse};
use super::parts::{MatrixId, Parts, SolverId};
use crate::backend::{Backend, Blocks, Matrix, MatrixView};
use crate::inner::Structure;
use crate::memory::Array;
use crate::options::Block;
use crate::sparse::Update;
use crate::{Op, Result, Scalar, memory};

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Symmetry {
    /// The factor is Hermitian or, if it is block triangular, its diagonal blocks are.
    Hermitian,
    /// It is Hermitian once the constraint rows are negated.
    Saddle,
    None,
}

/// `block` and `name` are those of the factor's velocity part, or of all of it if it stays whole.
pub(super) fn invert<T: Scalar>(
    builder: &mut Builder<'_, '_, T>,
    factor: Blocks<T>,
    symmetry: Symmetry,
    block: Block,
    name: &'static str,
) -> Result<Boxed<T>> {
    let (backend, [a, upper, lower, c]) = (builder.backend, factor.views());
    let hermitian = symmetry != Symmetry::None;
    let (velocity, pressure) =
        (builder.velocity_structure(hermitian)?, Structure { hermitian, ..Structure::default() });
    let off_diagonal = match (upper.is_zero(backend)?, lower.is_zero(backend)?) {
        (true, true) => OffDiagonal::None,
        (false, true) => OffDiagonal::Upper(builder.pack(upper)?),
        (true, false) => OffDiagonal::Lower(builder.pack(lower)?),
        (false, false) if a.is_diagonal(backend)? => return Reduced::boxed(builder, &factor, &pressure),
        (false, false) => {
            let constraints = if symmetry == Symmetry::Hermitian { 0 } else { c.rows.owned };
            let structure = match symmetry {
                Symmetry::Hermitian => pressure,
                _ => Structure { constraints, ..velocity },
            };
            let whole = factor.stack()?;
            drop(factor);
            return Ok(Box::new(builder.solver(block, name, whole, &structure)?));
        }
    };
    let velocity = builder.solver(block, name, a, &velocity)?;
    if !builder.system.is_saddle() {
        return Ok(Box::new(velocity));
    }
    let pressure = builder.solver(Block::Pressure, "of that factor", c, &pressure)?;
    Ok(Box::new(BlockTriangle {
        velocities: a.rows.owned,
        velocity: Box::new(velocity),
        pressure: Box::new(pressure),
        off_diagonal,
    }))
}

/// C + B diag(`inverse`) Bᴴ.
pub(super) fn schur_complement<T: Scalar>(
    backend: &dyn Backend<T>,
    blocks: &Blocks<T>,
    inverse: impl Fn(usize) -> T + Sync,
) -> Result<Matrix<T>> {
    let (lower, upper) =
        backend.threads().both(|| blocks.lower.view().pruned(|_| -T::ONE), || blocks.upper.view().pruned(&inverse));
    let (lower, upper) = (lower?, upper?);
    let mut product = backend.product(lower.view(), upper.view())?;
    drop((lower, upper));
    let c = blocks.c.view();
    if !c.is_diagonal(backend)? {
        return MatrixView::combine(product.view(), backend, 1.0, c, 1.0);
    }
    product.add_to_diagonal(|i| c.local.get(i, i))?;
    Ok(product)
}

/// [E Bᴴ; −B C] with a diagonal E, solved through the pressure matrix C + BE⁻¹Bᴴ.
struct Reduced<T> {
    inverse: Array<T>,
    upper: MatrixId,
    lower: MatrixId,
    pressure: SolverId,
}

impl<T: Scalar> Reduced<T> {
    fn boxed(builder: &mut Builder<'_, '_, T>, factor: &Blocks<T>, structure: &Structure<T>) -> Result<Boxed<T>> {
        let inverse = memory::collect(factor.a.local.view().diagonal_array()?.into_iter().map(T::reciprocal))?;
        let schur = schur_complement(builder.backend, factor, |i| inverse[i])?;
        let pressure = builder.solver(Block::Pressure, "reduced from the second factor", schur.view(), structure)?;
        let (upper, lower) = (builder.pack(factor.upper.view())?, builder.pack(factor.lower.view())?);
        Ok(Box::new(Self { inverse, upper, lower, pressure }))
    }
}

impl<T: Scalar> Inverse<T> for Reduced<T> {
    fn apply(&mut self, parts: &mut Parts<T>, op: Op, r: &mut [T], z: &mut [T]) -> Result<()> {
        let ((r_u, r_p), (z_u, z_p)) = (r.split_at_mut(self.inverse.len()), z.split_at_mut(self.inverse.len()));
        let (down, up) = if op == Op::Plain { (self.lower, self.upper) } else { (self.upper, self.lower) };
        let divide = |from: &[T], to: &mut [T]| {
            to.iter_mut().zip(from).zip(&self.inverse).for_each(|((to, &from), &inverse)| *to = op.of(inverse) * from);
        };
        divide(r_u, z_u);
        parts.multiply(down, op, Update::Subtract, z_u, r_p)?;
        parts.solve(self.pressure, op, r_p, z_p)?;
        parts.multiply(up, op, Update::Subtract, z_p, r_u)?;
        divide(r_u, z_u);
        Ok(())
    }
}
