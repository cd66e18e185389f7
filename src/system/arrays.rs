//! The large arrays of a system. Its blocks become one matrix in them, and the next set-up of a loop fills them again.

use super::{System, split};
use crate::backend::{Blocks, Ghosts, Matrix, SpareArrays};
use crate::{Result, Scalar, memory};

#[derive(Default)]
pub(crate) struct Arrays<T> {
    pub(super) blocks: [SpareArrays<T>; 4],
    /// Those of the blocks as one matrix.
    pub(super) ghosts: Option<Ghosts>,
}

impl<T: Scalar> Arrays<T> {
    pub(crate) fn bytes(&self) -> usize {
        self.blocks.iter().map(SpareArrays::bytes).sum()
    }
}

impl<T: Scalar> System<'_, T> {
    /// Takes the blocks away, until [`Self::restore`]. That makes room for a factorization.
    pub(crate) fn release(&mut self) -> Result<Blocks<T>> {
        let [velocity, pressure] = [self.velocity.layout, self.pressure.layout].map(|field| Matrix::zero(field, field));
        let nothing = Blocks::diagonal(velocity?, pressure?)?;
        self.released = true;
        Ok(std::mem::replace(&mut self.blocks, nothing))
    }

    /// Releases the blocks, as one matrix.
    pub(crate) fn release_as_whole(&mut self) -> Result<Matrix<T>> {
        let Blocks { a, upper, lower, c } = self.release()?;
        let start = memory::copied(if self.keeps_arrays { a.local.view().parts().0 } else { &[] })?;
        let mut whole = a;
        if self.is_saddle() {
            let others = [upper.view(), lower.view(), c.view()];
            whole = whole.stacked_with(others, self.spare.ghosts.take(), self.backend.threads())?;
            self.spare.ghosts = Some(whole.ghosts.clone());
        }
        if self.keeps_arrays {
            let a = SpareArrays { start, ..SpareArrays::default() };
            self.spare.blocks = [a, SpareArrays::of(upper), SpareArrays::of(lower), SpareArrays::of(c)];
        }
        Ok(whole)
    }

    /// Takes back the arrays of the `whole` matrix, which were those of A.
    pub(crate) fn keep_arrays_of(&mut self, whole: Matrix<T>) {
        let a = &mut self.spare.blocks[0];
        (_, a.column, a.value) = whole.local.into_parts();
    }

    /// Brings the blocks back if they were released.
    pub(crate) fn restore(&mut self) -> Result<()> {
        if self.released {
            let (fields, arrays) = ([&self.velocity, &self.pressure], std::mem::take(&mut self.spare.blocks));
            self.blocks = split::cut(self.backend, &self.partition, fields, &self.row_scale, arrays)?;
            self.released = false;
        }
        Ok(())
    }

    pub(crate) fn into_arrays(mut self) -> Arrays<T> {
        if self.keeps_arrays && !self.released {
            let Blocks { a, upper, lower, c } = self.blocks;
            self.spare.blocks = [a, upper, lower, c].map(SpareArrays::of);
        }
        self.spare
    }
}
