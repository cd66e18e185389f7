//! Deflation of constant pressures that are null vectors, and a coarse correction for those that nearly are.

use super::inverse::{Boxed, Inverse};
use super::parts::Parts;
use crate::memory::Array;
use crate::system::{ConstantModes, Counted};
use crate::{Op, Result, Scalar, memory};

/// An inverse, plus `gain`·1·1ᵀ for each constant. The pressures are the last unknowns.
pub(super) struct Deflated<T> {
    rest: Boxed<T>,
    constants: ConstantModes,
    gain: Array<T>,
    /// Whether `rest` is kept away from the constants, on both sides.
    deflated: bool,
    sums: Array<[f64; 2]>,
    excess: Array<[f64; 2]>,
}

impl<T: Scalar> Deflated<T> {
    /// `rest` on the complement of the constants, and `gain` over the Schur diagonal on them.
    pub(super) fn project(rest: Boxed<T>, constants: &ConstantModes, gain: f64) -> Result<Boxed<T>> {
        Self::boxed(
            rest,
            constants,
            memory::collect(constants.weight.iter().map(|weight| T::real(gain / weight)))?,
            true,
        )
    }

    /// `rest` with a coarse correction on the constants.
    pub(super) fn correct(rest: Boxed<T>, constants: &ConstantModes, gain: Array<T>) -> Result<Boxed<T>> {
        Self::boxed(rest, constants, gain, false)
    }

    fn boxed(rest: Boxed<T>, constants: &ConstantModes, gain: Array<T>, deflated: bool) -> Result<Boxed<T>> {
        if gain.is_empty() {
            return Ok(rest);
        }
        let (sums, excess) = (memory::zeros(gain.len())?, memory::zeros(gain.len())?);
        Ok(Box::new(Self { rest, constants: constants.clone(), gain, deflated, sums, excess }))
    }
}

impl<T: Scalar> Inverse<T> for Deflated<T> {
    fn apply(&mut self, parts: &mut Parts<T>, op: Op, r: &mut [T], z: &mut [T]) -> Result<()> {
        let Self { rest, constants, gain, deflated, sums, excess } = self;
        let first = r.len() - constants.pressures();
        constants.sum(&*parts.backend, Counted::Fully, &r[first..], sums)?;
        if *deflated {
            constants.subtract(Counted::ByShare, sums, &mut r[first..]);
        }
        rest.apply(parts, op, r, z)?;
        excess.fill([0.0; 2]);
        if *deflated {
            constants.sum(&*parts.backend, Counted::ByShare, &z[first..], excess)?;
        }
        for ((excess, &[re, im]), &gain) in excess.iter_mut().zip(&*sums).zip(&*gain) {
            let wanted = op.of(gain) * T::from_parts(re, im);
            *excess = [excess[0] - wanted.re(), excess[1] - wanted.im()];
        }
        constants.subtract(Counted::Fully, excess, &mut z[first..]);
        Ok(())
    }
}
