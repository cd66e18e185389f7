//! The adapter's matrices, read in place.

use std::sync::Arc;

use crate::backend::host::interface::Rows;
use crate::backend::{Backend, Ghosts, Layout, MatrixView};
use crate::ffi::pointer;
use crate::memory::MEBIBYTE;
use crate::network::address;
use crate::sparse::intake::{self, Base};
use crate::{Csr, CsrView, Result, Scalar, memory};

/// The host's rows of a square matrix.
pub(super) struct Borrowed<'a, T> {
    local: Local<'a, T>,
    layout: Layout,
    ghosts: Ghosts,
}

enum Local<'a, T> {
    InPlace(CsrView<'a, T>),
    /// PETSc lets a program wrap arrays whose columns do not ascend.
    Sorted(Csr<T>),
}

impl<T: Scalar> Borrowed<'_, T> {
    /// It is not collective, and [`Self::connect`] must follow.
    ///
    /// # Safety
    /// The arrays of `rows` have the lengths that it states, and outlive the result.
    pub(super) unsafe fn new(backend: &dyn Backend<T>, rows: &Rows) -> Result<Self> {
        let layout =
            Layout { first: rows.first, owned: rows.owned, total: rows.total, base: address(backend.rank(), 0) };
        // SAFETY: promised by the caller.
        let (ghosts, row_start, column, value) = unsafe {
            let row_start = pointer::slice("row_start", rows.row_start, rows.owned + 1)?;
            let entries = row_start[rows.owned] as usize;
            let ghosts = pointer::slice("ghosts", rows.ghosts, rows.ghost_count)?;
            let column = pointer::slice("column", rows.column, entries)?;
            (ghosts, row_start, column, pointer::slice("value", rows.value.cast::<T>(), entries)?)
        };
        let columns = rows.owned + ghosts.len();
        let local = match intake::borrowed(columns, row_start, column, value) {
            Ok(view) => Local::InPlace(view),
            Err(_) => {
                let widen = |indices: &[u32]| memory::collect(indices.iter().map(|&j| i64::from(j)));
                Local::Sorted(intake::matrix(columns, &widen(row_start)?, &widen(column)?, value, Base::Zero)?)
            }
        };
        let ghosts = Ghosts { halo: None, index: Arc::new(memory::copied(ghosts)?) };
        Ok(Self { local, layout, ghosts })
    }

    pub(super) fn connect(&mut self, backend: &dyn Backend<T>) -> Result<()> {
        backend.halo(self.layout, &self.ghosts.index).map(|halo| self.ghosts.halo = halo)
    }

    /// The bytes that a set-up allocates at most between two votes. Most of them are never touched.
    pub(super) fn headroom(&self) -> usize {
        let local = self.view().local;
        16 * local.bytes() + 1024 * local.columns() + 256 * MEBIBYTE
    }

    pub(super) fn view(&self) -> MatrixView<'_, T> {
        let local = match &self.local {
            Local::InPlace(view) => *view,
            Local::Sorted(matrix) => matrix.view(),
        };
        MatrixView { local, rows: self.layout, columns: self.layout, ghosts: &self.ghosts }
    }
}
