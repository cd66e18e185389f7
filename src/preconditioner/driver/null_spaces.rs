//! The null vectors of the operator. Those on the right stay out of x. Those on the left mark the imbalance, which is
//! the part of b outside the range, and stays out of the residual.

use super::Driver;
use crate::system::FreeConstants;
use crate::{Op, Result, Scalar, memory, random};

/// The scaled image of a declared vector, relative to the vector, above which it is no null vector. This allows for
/// entries of six digits.
const DECLARED_NULL: f64 = 1e-5;

/// Those that the caller and the set-up know of.
pub(super) struct NullSpaces {
    /// Whether the caller's null space holds for K and for Kᴴ.
    pub declared: [bool; 2],
    pub constants: Option<FreeConstants>,
}

impl<T: Scalar> Driver<'_, T> {
    pub(super) fn has_left_null_vectors(&self) -> bool {
        let (NullSpaces { declared, constants }, left) = (&self.null_spaces, Op::Adjoint as usize);
        declared[left] || constants.is_some() || !self.singularity.found[left].is_empty()
    }

    /// Drops the null vectors that the operator does not annihilate, since removing them would keep the solution out of reach.
    pub(super) fn confirm_null_spaces(&mut self) -> Result<()> {
        if self.goal.has_null_space {
            let right = self.declaration_holds(Op::Plain)?;
            let left = if self.goal.has_adjoint { self.declaration_holds(Op::Adjoint)? } else { right };
            self.null_spaces.declared = [right, left];
        }
        if let Some(constants) = self.null_spaces.constants.take() {
            let product = |x: &[T], y: &mut [T]| self.caller.multiply(Op::Plain, x, y);
            self.null_spaces.constants = constants.confirmed(&*self.backend, &self.scales, product)?;
        }
        [Op::Plain, Op::Adjoint].into_iter().try_for_each(|op| self.confirm_found(op))
    }

    /// Tries the declared null space of K or Kᴴ on the part of a random vector that lies in it.
    fn declaration_holds(&mut self, op: Op) -> Result<bool> {
        let seed = 12 + self.backend.rank() as u64;
        let mut inside = memory::collect((0..self.b.len() as u64).map(|i| T::real(0.5 + random::uniform(seed, i))))?;
        let mut rest = memory::copied(&inside)?;
        self.caller.remove_null_space(op, &mut rest)?;
        inside.iter_mut().zip(rest).for_each(|(whole, rest)| *whole -= rest);
        let image = self.product(op, &inside)?;
        let [size, defect] = self.scaled_norms(op, &inside, &image)?;
        Ok(defect < DECLARED_NULL * size)
    }

    /// The norms of `x` and of its `image` under K or Kᴴ, with the matrix scaled to a unit diagonal.
    pub(super) fn scaled_norms(&self, op: Op, x: &[T], image: &[T]) -> Result<[f64; 2]> {
        let Self { backend, scales, .. } = self;
        if op == self.goal.op {
            return Ok([backend.norm(x, Some(&scales.unknown))?, backend.norm(image, Some(&scales.row))?]);
        }
        let over = |x: &[T], by: &[f64]| {
            backend.norm(&memory::collect(x.iter().zip(by).map(|(x, by)| x.times(by.recip())))?, None)
        };
        Ok([over(x, &scales.row)?, over(image, &scales.unknown)?])
    }

    /// Takes the caller's null space of K or Kᴴ out of `x`, and says whether there is one.
    pub(super) fn remove_declared(&mut self, op: Op, x: &mut [T]) -> Result<bool> {
        let is_declared = self.null_spaces.declared[op as usize];
        if is_declared { self.caller.remove_null_space(op, x).map(|()| true) } else { Ok(false) }
    }

    /// Takes the right null vectors out of `x`.
    pub(super) fn centre(&mut self, x: &mut [T]) -> Result<()> {
        self.null_spaces.constants.iter().try_for_each(|constants| constants.centre(&*self.backend, x))?;
        self.remove_found(Op::Plain, x)?;
        self.remove_declared(Op::Plain, x).map(drop)
    }

    /// Takes the imbalance out of `r`.
    pub(super) fn balance(&mut self, r: &mut [T]) -> Result<()> {
        self.remove_declared(Op::Adjoint, r)?;
        self.null_spaces.constants.iter().try_for_each(|constants| constants.balance(&*self.backend, r))?;
        self.remove_found(Op::Adjoint, r)
    }

    fn remove_found(&self, op: Op, x: &mut [T]) -> Result<()> {
        self.singularity.found[op as usize].iter().try_for_each(|vector| vector.remove_from(&*self.backend, x))
    }
}
