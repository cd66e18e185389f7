//! The Q of the block triangular methods, which stands for the Schur complement C + BA⁻¹Bᴴ.
//!
//! The derived approximations rest on the generalized splitting A = G + K + S, where G is viscous, K ≈ κD is a mass
//! or a drag, and D = diag(A). Each has the form Q⁻¹ = w Mₚ⁻¹ + T. Here Mₚ is the diagonal of [`pressure_mass`],
//! which answers for G, and T is an inertial term that answers for the rest. L(X) is the Laplacian BX⁻¹Bᴴ + C.

mod commutator;
mod drag;
mod laplacian;
mod pinned;
mod pressure_mass;

pub(crate) use commutator::COPIES as COMMUTATOR_COPIES;
pub(super) use drag::Drag;

use commutator::Commuted;

use super::block_triangle::OffDiagonal;
use super::builder::Builder;
use super::inverse::{Boxed, Inverse};
use super::parts::Parts;
use crate::backend::{Matrix, MatrixView};
use crate::inner::Structure;
use crate::memory::Array;
use crate::options::{Block, Schur};
use crate::recipe::ConstraintBlock;
use crate::system::Auxiliary;
use crate::{Error, ErrorKind, Op, Result, Scalar, memory};

/// What is left of the viscous term at κ = 1. It keeps Q invertible where L is not.
const LEAST_VISCOUS: f64 = 0.01;

/// The two terms of a derived Q⁻¹.
struct Terms<T> {
    /// w, the weight of Mₚ⁻¹. A drag or a commutator overlaps that term, so beside them w is fitted to the gallery's flows.
    viscous: f64,
    /// T, as a factor and an inverse.
    inertial: Option<(f64, Boxed<T>)>,
}

/// Q⁻¹. `velocity` is M⁻¹, `shift` is the shift in M, and `off_diagonal` is the block that P already holds.
pub(super) fn build<T: Scalar>(
    builder: &mut Builder<'_, '_, T>,
    constraint: ConstraintBlock,
    velocity: &mut dyn Inverse<T>,
    shift: &Matrix<T>,
    off_diagonal: OffDiagonal,
) -> Result<Boxed<T>> {
    let terms = match constraint.schur {
        Schur::Given => return given(builder),
        Schur::Identity => return scaled_identity(builder, constraint.gamma),
        Schur::CahouetChabard => cahouet_chabard(builder, shift)?,
        Schur::Brinkman => brinkman(builder, velocity)?,
        Schur::Lsc => least_squares_commutator(builder, off_diagonal)?,
        Schur::LscConvection => commutator_of_convection(builder, velocity, off_diagonal)?,
        Schur::LscNodal => commutator_on_node_blocks(builder, off_diagonal)?,
        Schur::StabilisedMass => return stabilised_mass(builder, velocity),
        _ => mass_alone(),
    };
    let weight = terms.viscous.max(LEAST_VISCOUS);
    let viscous = memory::collect(pressure_mass::diagonal(builder, velocity)?.into_iter().map(|mass| weight / mass))?;
    let copy = builder.parts().vector(if terms.inertial.is_some() { viscous.len() } else { 0 })?;
    pinned::corrected(builder, velocity, Box::new(Sum { viscous, inertial: terms.inertial, copy }))
}

/// `mass`: Q⁻¹ = Mₚ⁻¹, which is spectrally equivalent for Stokes flow (Silvester and Wathen 1994).
fn mass_alone<T>() -> Terms<T> {
    Terms { viscous: 1.0, inertial: None }
}

/// `cahouet-chabard`: Q⁻¹ = (1 − κ) Mₚ⁻¹ + (κ + α) L(D)⁻¹, for a time step (Cahouet and Chabard 1988).
/// The shift α in M acts as more mass.
fn cahouet_chabard<T: Scalar>(builder: &mut Builder<'_, '_, T>, shift: &Matrix<T>) -> Result<Terms<T>> {
    let system = builder.system;
    let shares = shift.local.view().parts().2.iter().zip(&system.d).map(|(shift, d)| shift.re() / d);
    let (kappa, alpha) = (system.measures.kappa, builder.backend.typical(&memory::collect(shares)?)?.unwrap_or(0.0));
    Ok(Terms {
        viscous: 1.0 - kappa,
        inertial: Some((kappa + alpha, laplacian::inverse(builder, system.inverse_d()?)?)),
    })
}

/// `brinkman`: Q⁻¹ = 0.55 (1 − κ) Mₚ⁻¹ + 1.3 L(K)⁻¹, where K is the local [`Drag`]. This is the formula of Cahouet and
/// Chabard for Brinkman's equations, in which the walls of a narrow domain act as a porous medium does. Mₚ is fitted to
/// the whole Schur complement, so weights of 1 would count the drag twice, and take up to a third more steps.
fn brinkman<T: Scalar>(builder: &mut Builder<'_, '_, T>, velocity: &mut dyn Inverse<T>) -> Result<Terms<T>> {
    let Drag { mobility, .. } = Drag::measure(builder, velocity)?;
    let viscous = 0.55 * (1.0 - builder.system.measures.kappa);
    Ok(Terms { viscous, inertial: Some((1.3, laplacian::inverse(builder, mobility)?)) })
}

/// `lsc`: Q⁻¹ = 0.2 Mₚ⁻¹ + L(D)⁻¹ (BD⁻¹AD⁻¹Bᴴ + C) L(D)⁻¹, the least-squares commutator (Elman, Howle, Shadid,
/// Shuttleworth and Tuminaro 2006). Since D holds the viscosity, it is also the scaled BFBT of May and Moresi 2008.
fn least_squares_commutator<T: Scalar>(builder: &mut Builder<'_, '_, T>, held: OffDiagonal) -> Result<Terms<T>> {
    Ok(Terms { viscous: 0.2, inertial: Some((1.0, commutator::build(builder, Commuted::Whole, held)?)) })
}

/// `lsc-convection`: Q⁻¹ = 0.7 Mₚ⁻¹ + L(D)⁻¹ (BD⁻¹(S + fD)D⁻¹Bᴴ + fC) L(D)⁻¹, where f is the mean [`Drag`]. It
/// commutes only what Mₚ does not answer for, so its steps do not grow with the mesh as those of `lsc` do.
fn commutator_of_convection<T: Scalar>(
    builder: &mut Builder<'_, '_, T>,
    velocity: &mut dyn Inverse<T>,
    held: OffDiagonal,
) -> Result<Terms<T>> {
    let inviscid = Commuted::Inviscid { drag: Drag::measure(builder, velocity)?.mean };
    Ok(Terms { viscous: 0.7, inertial: Some((1.0, commutator::build(builder, inviscid, held)?)) })
}

/// `lsc-nodal`: Q⁻¹ = 0.05 Mₚ⁻¹ plus the commutator of `lsc` with the node blocks of A as D. Those blocks hold a
/// Coriolis force, which the diagonal misses.
fn commutator_on_node_blocks<T: Scalar>(builder: &mut Builder<'_, '_, T>, held: OffDiagonal) -> Result<Terms<T>> {
    if !builder.system.components.nodal {
        let message = "schur=lsc-nodal needs velocity components on common nodes; declare them, or use schur=lsc";
        return Err(Error::new(ErrorKind::InvalidOption, message));
    }
    Ok(Terms { viscous: 0.05, inertial: Some((1.0, commutator::build(builder, Commuted::OnNodeBlocks, held)?)) })
}

/// `stabilised-mass`: Q = Mₚ + C, where Mₚ leaves C out. For Biot's equations this is the fixed-stress split.
fn stabilised_mass<T: Scalar>(builder: &mut Builder<'_, '_, T>, velocity: &mut dyn Inverse<T>) -> Result<Boxed<T>> {
    let (system, mass) = (builder.system, pressure_mass::beside_c(builder, velocity)?);
    let mut q = system.blocks.c.view().to_matrix()?;
    q.add_to_diagonal(|i| T::real(mass[i]))?;
    let inverse = explicit(builder, &q, system.constraints.c_is_hermitian)?;
    pinned::corrected(builder, velocity, inverse)
}

/// `given`: the caller's Q.
fn given<T: Scalar>(builder: &mut Builder<'_, '_, T>) -> Result<Boxed<T>> {
    let Some(given) = builder.resources.given.schur else {
        let message = "schur=given needs the auxiliary matrix 'schur'; supply it, or use schur=auto";
        return Err(Error::new(ErrorKind::InvalidOption, message));
    };
    let (backend, q) = (builder.backend, builder.system.field_matrix(Auxiliary::Schur, given)?);
    let skew = MatrixView::combine(q.view(), backend, 1.0, backend.adjoint(q.view())?.view(), -1.0)?;
    let largest = |matrix: &Matrix<T>| matrix.local.view().parts().2.iter().map(|v| v.modulus()).fold(0.0, f64::max);
    explicit(builder, &q, backend.everywhere(largest(&skew) <= 1e-13 * largest(&q))?)
}

/// `identity`: Q = I/γ, as in Liu, Chen and Song 2014.
fn scaled_identity<T: Scalar>(builder: &mut Builder<'_, '_, T>, gamma: f64) -> Result<Boxed<T>> {
    let [_, identity] = builder.system.identity(builder.recipe.scaling)?;
    explicit(builder, &Matrix::from_weights(builder.system.pressure.layout, gamma.recip(), &identity)?, true)
}

fn explicit<T: Scalar>(builder: &mut Builder<'_, '_, T>, q: &Matrix<T>, hermitian: bool) -> Result<Boxed<T>> {
    let structure = Structure { hermitian, maybe_singular: builder.system.null.count() > 0, ..Structure::default() };
    Ok(Box::new(builder.solver(Block::Pressure, "Q", q.view(), &structure)?))
}

/// Q⁻¹ = diag(`viscous`) + `inertial`.
struct Sum<T> {
    viscous: Array<f64>,
    inertial: Option<(f64, Boxed<T>)>,
    copy: Array<T>,
}

impl<T: Scalar> Inverse<T> for Sum<T> {
    fn apply(&mut self, parts: &mut Parts<T>, op: Op, r: &mut [T], z: &mut [T]) -> Result<()> {
        let mut weight = 0.0;
        z.fill(T::ZERO);
        if let Some((factor, inertial)) = &mut self.inertial {
            self.copy.copy_from_slice(r);
            inertial.apply(parts, op, &mut self.copy, z)?;
            weight = *factor;
        }
        z.iter_mut().zip(&*r).zip(&self.viscous).for_each(|((z, r), &viscous)| *z = z.times(weight) + r.times(viscous));
        Ok(())
    }
}
