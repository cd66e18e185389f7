//! A distributed matrix made ready for repeated products.

use std::sync::Arc;

use super::{Backend, MatrixView};
use crate::memory::Array;
use crate::network::Star;
use crate::sparse::{Packed, Precision, Update};
use crate::{Op, Result, Scalar, memory};

pub(crate) struct Multiplier<T: Scalar> {
    local: Packed<T>,
    halo: Option<Arc<Star>>,
    /// Owned columns, then ghosts; empty without a halo.
    extended: Array<T>,
}

impl<T: Scalar> Multiplier<T> {
    pub(crate) fn new(backend: &dyn Backend<T>, matrix: MatrixView<'_, T>, precision: Precision) -> Result<Self> {
        let halo = matrix.ghosts.halo.clone();
        let extended = memory::zeros(if halo.is_some() { matrix.local.columns() } else { 0 })?;
        Ok(Self { local: Packed::new(matrix.local, precision, backend.threads())?, halo, extended })
    }

    /// Takes new values on the same pattern.
    pub(crate) fn refresh(&mut self, matrix: MatrixView<'_, T>) -> Result<()> {
        self.local.refresh(matrix.local)
    }

    pub(crate) fn multiply(&mut self, op: Op, update: Update, x: &[T], y: &mut [T]) -> Result<()> {
        match (&self.halo, op) {
            (None, _) => self.local.multiply(op, update, x, y),
            (Some(halo), Op::Plain) => {
                let (owned, ghosts) = self.extended.split_at_mut(x.len());
                owned.copy_from_slice(x);
                halo.to_leaves(1, x, ghosts)?;
                self.local.multiply(op, update, &self.extended, y);
            }
            (Some(halo), Op::Adjoint) => {
                self.extended[..y.len()].copy_from_slice(y);
                self.extended[y.len()..].fill(T::ZERO);
                self.local.multiply(op, update, x, &mut self.extended);
                let (owned, ghosts) = self.extended.split_at(y.len());
                y.copy_from_slice(owned);
                halo.add_to_roots(1, ghosts, y)?;
            }
        }
        Ok(())
    }

    pub(crate) fn bytes(&self) -> usize {
        self.local.bytes() + size_of_val(&self.extended[..])
    }
}
