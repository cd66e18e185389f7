//! The inverse of a diagonal matrix.

use super::{Report, Solver};
use crate::memory::Array;
use crate::{Error, Op, Result, Scalar};

pub(crate) struct Diagonal<T>(Array<T>);

impl<T: Scalar> Diagonal<T> {
    /// Zeros are passed over if the matrix is `maybe_singular`.
    pub(crate) fn new(mut diagonal: Array<T>, maybe_singular: bool) -> Result<Self> {
        for (i, entry) in diagonal.iter_mut().enumerate() {
            if *entry != T::ZERO {
                *entry = entry.reciprocal();
            } else if !maybe_singular {
                return Err(Error::breakdown(format!("row {i} of the block is zero; raise alpha")));
            }
        }
        Ok(Self(diagonal))
    }
}

impl<T: Scalar> Solver<T> for Diagonal<T> {
    fn solve(&mut self, op: Op, b: &[T], x: &mut [T]) -> Result<()> {
        x.iter_mut().zip(b).zip(&self.0).for_each(|((x, &b), &inverse)| *x = op.of(inverse) * b);
        Ok(())
    }

    fn report(&self) -> Report {
        let bytes = size_of_val(&self.0[..]);
        Report {
            description: "a diagonal".into(),
            entries: self.0.len(),
            bytes,
            traffic: 3 * bytes,
            ..Report::default()
        }
    }
}
