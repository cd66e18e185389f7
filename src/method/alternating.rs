//! `hss`, `ghss`, `phss` and `pghss`: P = (H − K + Ω)(2Ω)⁻¹(S + K + Ω), with Ω = αI or αW.
//!
//! H and S are the Hermitian and skew-Hermitian parts of the whole system, and K is zero for
//! `hss` and `phss` (Bai, Golub and Ng 2003; Benzi and Golub 2004; Benzi 2009).

use super::builder::Builder;
use super::factor::{self, Symmetry};
use super::inverse::{Boxed, Inverse};
use super::parts::{MatrixId, Parts};
use crate::backend::{Blocks, Matrix, MatrixView};
use crate::inner::Kind;
use crate::options::{Block, Method, Order};
use crate::sparse::Update;
use crate::{Error, ErrorKind, Op, Result, Scalar, memory};

/// P⁻¹ = second⁻¹ · 2Ω · first⁻¹.
pub(super) struct Alternating<T> {
    factors: [Boxed<T>; 2],
    twice_shift: MatrixId,
}

impl<T: Scalar> Alternating<T> {
    /// `factors` are the one with H and the one with S; the options say which comes first.
    pub(super) fn boxed(
        builder: &mut Builder<'_, '_, T>,
        mut factors: [Boxed<T>; 2],
        shift: MatrixView<'_, T>,
    ) -> Result<Boxed<T>> {
        if builder.recipe.order == Order::SkewFirst {
            factors.reverse();
        }
        let twice_shift = builder.pack(shift.scaled_rows(|_| T::real(2.0))?.view())?;
        Ok(Box::new(Self { factors, twice_shift }))
    }
}

impl<T: Scalar> Inverse<T> for Alternating<T> {
    fn apply(&mut self, parts: &mut Parts<T>, op: Op, r: &mut [T], z: &mut [T]) -> Result<()> {
        let first = usize::from(op == Op::Adjoint);
        self.factors[first].apply(parts, op, r, z)?;
        parts.multiply(self.twice_shift, op, Update::Set, z, r)?;
        self.factors[1 - first].apply(parts, op, r, z)
    }
}

/// The shift of a method that divides by it.
pub(super) fn positive_shift<T: Scalar>(builder: &Builder<'_, '_, T>) -> Result<Blocks<T>> {
    let shift = builder.shift()?;
    let ([velocity, pressure], method) = (builder.recipe.alpha, builder.recipe.method);
    if velocity > 0.0 && (pressure > 0.0 || !builder.system.is_saddle() || method == Method::HssLike) {
        return Ok(shift);
    }
    let name = if velocity > 0.0 { "pressure_alpha" } else { "alpha" };
    Err(Error::new(
        ErrorKind::InvalidOption,
        format!("method={method} divides by {name}, which is 0; make it positive or auto"),
    ))
}

pub(super) fn build<T: Scalar>(builder: &mut Builder<'_, '_, T>) -> Result<Boxed<T>> {
    builder.reserve_copies(4.5)?;
    let backend = builder.backend;
    let generalized = matches!(builder.recipe.method, Method::Ghss | Method::Pghss);
    let mass = generalized.then(|| builder.mass()).transpose()?;
    let shift = positive_shift(builder)?;
    let [mut h, mut s] = split_system(builder)?;
    if let Some(mass) = mass {
        h.a = h.a.view().combine(backend, 1.0, mass.view(), -1.0)?;
        let mass = lumped_if_inexact(builder, mass, &shift)?;
        s.a = s.a.view().combine(backend, 1.0, mass.view(), 1.0)?;
    }
    let (h, s) = (h.combine(backend, 1.0, &shift, 1.0)?, s.combine(backend, 1.0, &shift, 1.0)?);

    let plain_shift = shift.upper.view().is_zero(backend)?;
    let symmetry = if builder.system.is_hermitian() && plain_shift { Symmetry::Saddle } else { Symmetry::None };
    let first = factor::invert(builder, h, Symmetry::Hermitian, Block::Velocity, "H - K + shift")?;
    let second = factor::invert(builder, s, symmetry, Block::Skew, "S + K + shift")?;
    Alternating::boxed(builder, [first, second], shift.stack()?.view())
}

fn split_system<T: Scalar>(builder: &Builder<'_, '_, T>) -> Result<[Blocks<T>; 2]> {
    let (backend, system) = (builder.backend, builder.system);
    let blocks = &system.blocks;
    if !system.constraints.adjoint_pair {
        let adjoint = blocks.adjoint(backend)?;
        return Ok([blocks.combine(backend, 0.5, &adjoint, 0.5)?, blocks.combine(backend, 0.5, &adjoint, -0.5)?]);
    }
    let [h_a, s_a] = blocks.a.view().split(backend, system.measures.is_hermitian())?;
    let [h_c, s_c] = blocks.c.view().split(backend, system.constraints.c_is_hermitian)?;
    let (upper, lower) = (blocks.upper.view().to_matrix()?, blocks.lower.view().to_matrix()?);
    Ok([Blocks::diagonal(h_a, h_c)?, Blocks { a: s_a, upper, lower, c: s_c }])
}

/// With inexact solves, a diagonal K lets the second factor reduce to the pressures (Benzi 2009).
fn lumped_if_inexact<T: Scalar>(
    builder: &mut Builder<'_, '_, T>,
    mass: Matrix<T>,
    shift: &Blocks<T>,
) -> Result<Matrix<T>> {
    let (backend, system) = (builder.backend, builder.system);
    let inexact = builder.recipe.solver(Block::Pressure).kind != Kind::Direct;
    let reducible = system.is_saddle() && system.measures.is_hermitian() && shift.a.view().is_diagonal(backend)?;
    if !(inexact && reducible) || mass.view().is_diagonal(backend)? {
        return Ok(mass);
    }
    let local = mass.local.view();
    let sums = memory::collect((0..local.rows()).map(|i| local.row(i).1.iter().map(|v| v.re()).sum::<f64>()))?;
    let diagonal = memory::collect(local.diagonal_array()?.into_iter().map(T::re))?;
    builder.notes.add("K", "lumped in the second factor");
    // Row sums vanish or go negative at the vertices of quadratic elements.
    if backend.everywhere(sums.iter().zip(&diagonal).all(|(sum, diagonal)| *sum >= 0.1 * diagonal))? {
        return Matrix::from_weights(mass.rows, 1.0, &sums);
    }
    let [total, trace] = backend.totals([sums.iter().sum(), diagonal.iter().sum()])?;
    Matrix::from_weights(mass.rows, if total > 0.0 { total / trace } else { 1.0 }, &diagonal)
}
