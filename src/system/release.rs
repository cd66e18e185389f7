//! A system gives up its blocks to make room for a factorization, and cuts them again if another recipe needs them.

use super::{System, equilibration, split};
use crate::backend::{Blocks, Ghosts, Matrix, Partition, RowStarts};
use crate::{Result, Scalar};

/// What cutting and stacking the blocks has found out, which holds while the live entries and the roles do.
#[derive(Default)]
pub(super) struct Shape {
    /// For the rows of the velocities and of the pressures.
    pub starts: [RowStarts; 2],
    /// Those of the blocks as one matrix.
    pub ghosts: Option<Ghosts>,
    /// The entries of that matrix, if there has been one. It is made in the arrays of A, which then need not move.
    pub stacked_entries: usize,
}

impl<T: Scalar> System<'_, T> {
    /// Takes the blocks away, until [`Self::restore`].
    pub(crate) fn release(&mut self) -> Result<Blocks<T>> {
        let [velocity, pressure] = [self.velocity.layout, self.pressure.layout].map(|field| Matrix::zero(field, field));
        let nothing = Blocks::diagonal(velocity?, pressure?)?;
        self.released = true;
        Ok(std::mem::replace(&mut self.blocks, nothing))
    }

    /// Releases the blocks, as one matrix.
    pub(crate) fn release_as_whole(&mut self) -> Result<Matrix<T>> {
        let Blocks { a, upper, lower, c } = self.release()?;
        if !self.is_saddle() {
            return Ok(a);
        }
        let others = [upper.view(), lower.view(), c.view()];
        let whole = a.stacked_with(others, self.shape.ghosts.take(), self.backend.threads())?;
        (self.shape.ghosts, self.shape.stacked_entries) = (Some(whole.ghosts.clone()), whole.local.entries());
        Ok(whole)
    }

    /// Brings the blocks back if they were released.
    pub(crate) fn restore(&mut self) -> Result<()> {
        if self.released {
            let fields = [&self.velocity, &self.pressure];
            let source = equilibration::view(self.equilibration.as_ref(), self.source);
            let partition = Partition { source, live: Some(self.live), map: self.map.clone() };
            self.blocks = split::cut(self.backend, &partition, fields, &self.row_scale, self.shape)?;
            self.released = false;
        }
        Ok(())
    }
}
