//! The rows of a distributed matrix that one process owns.

use std::sync::Arc;

use super::{Backend, Layout};
use crate::memory::{Array, Slice};
use crate::network::Star;
use crate::{Csr, CsrView, Result, Scalar, Threads, memory, random};

/// The columns that other processes own. In the local rows they follow the owned ones.
#[derive(Clone, Default)]
pub(crate) struct Ghosts {
    /// Their addresses, ascending.
    pub index: Arc<Array<u64>>,
    pub halo: Option<Arc<Star>>,
}

impl Ghosts {
    /// These ghosts, which come from a matrix with the given `halo`. Unlike [`Matrix::new`], this does not ask whether
    /// any process still has one.
    pub(crate) fn within(halo: &Star, columns: Layout, index: Array<u64>) -> Result<Self> {
        let halo = Arc::new(Star::new(&halo.communicator, columns.owned, &index)?);
        Ok(Self { index: Arc::new(index), halo: Some(halo) })
    }
}

/// The owned rows of a matrix.
pub(crate) struct Matrix<T> {
    pub local: Csr<T>,
    pub rows: Layout,
    pub columns: Layout,
    pub ghosts: Ghosts,
}

/// A borrowed [`Matrix`].
#[derive(Clone, Copy)]
pub(crate) struct MatrixView<'a, T> {
    pub local: CsrView<'a, T>,
    pub rows: Layout,
    pub columns: Layout,
    pub ghosts: &'a Ghosts,
}

impl<T: Scalar> Matrix<T> {
    /// Joins rows whose columns are the owned ones and then `ghosts`.
    pub(crate) fn new(
        backend: &dyn Backend<T>,
        local: Csr<T>,
        rows: Layout,
        columns: Layout,
        ghosts: Array<u64>,
    ) -> Result<Self> {
        let halo = backend.halo(columns, &ghosts)?;
        Ok(Self { local, rows, columns, ghosts: Ghosts { index: Arc::new(ghosts), halo } })
    }

    /// A matrix that one process holds whole.
    pub(crate) fn whole(local: Csr<T>) -> Self {
        let (rows, columns) = (Layout::whole(local.rows()), Layout::whole(local.columns()));
        Self { local, rows, columns, ghosts: Ghosts::default() }
    }

    pub(crate) fn from_diagonal(layout: Layout, diagonal: &[T]) -> Result<Self> {
        Ok(Self { local: Csr::from_diagonal(diagonal)?, rows: layout, columns: layout, ghosts: Ghosts::default() })
    }

    /// `factor` times the real `diagonal`.
    pub(crate) fn from_weights(layout: Layout, factor: f64, diagonal: &[f64]) -> Result<Self> {
        Self::from_diagonal(layout, &memory::collect(diagonal.iter().map(|&d| T::real(factor * d)))?)
    }

    pub(crate) fn view(&self) -> MatrixView<'_, T> {
        MatrixView { local: self.local.view(), rows: self.rows, columns: self.columns, ghosts: &self.ghosts }
    }
}

impl<'a, T: Scalar> MatrixView<'a, T> {
    /// A view of a matrix that one process holds whole; `ghosts` is empty.
    pub(crate) fn whole(local: CsrView<'a, T>, ghosts: &'a Ghosts) -> Self {
        Self { local, rows: Layout::whole(local.rows()), columns: Layout::whole(local.columns()), ghosts }
    }

    /// Other entries on the same rows, columns and ghosts.
    pub(crate) fn with_local(self, local: Csr<T>) -> Matrix<T> {
        Matrix { local, rows: self.rows, columns: self.columns, ghosts: self.ghosts.clone() }
    }

    /// A copy with each entry replaced by `change(row, column, value)`.
    pub(crate) fn mapped(self, threads: &Threads, change: impl Fn(usize, usize, T) -> T + Sync) -> Result<Matrix<T>> {
        let (local, (start, column, _)) = (self.local, self.local.parts());
        let values = || -> Result<Array<T>> {
            let mut values = memory::with_capacity(local.entries())?;
            (0..local.rows()).for_each(|i| values.extend(local.row_entries(i).map(|(j, v)| change(i, j, v))));
            Ok(values)
        };
        let (values, column) = threads.both(values, || memory::copied(column));
        Ok(self.with_local(Csr::from_sorted(local.columns(), memory::copied(start)?, column?, values?)))
    }

    pub(crate) fn to_matrix(self) -> Result<Matrix<T>> {
        Ok(self.with_local(self.local.to_csr()?))
    }

    /// A value for every local column, from one for every owned column. Collective.
    pub(crate) fn extend<'x, V: Copy + Default>(self, owned: &'x [V]) -> Result<Slice<'x, V>> {
        self.ghosts.halo.as_ref().map_or(Ok(Slice::Borrowed(owned)), |halo| halo.extended(1, owned).map(Slice::Owned))
    }

    /// [`Self::extend`] for flags.
    pub(crate) fn extend_flags(self, owned: Array<bool>) -> Result<Array<bool>> {
        if self.ghosts.halo.is_none() {
            return Ok(owned);
        }
        let owned = memory::collect(owned.into_iter().map(u32::from))?;
        memory::collect(self.extend(&owned)?.iter().map(|&flag| flag != 0))
    }

    /// A hash of this process's part of the pattern.
    pub(crate) fn fingerprint(self) -> u64 {
        let (row_start, column, _) = self.local.parts();
        let ghosts = random::hash(self.columns.first ^ self.columns.base, &self.ghosts.index[..]);
        random::hash(random::hash(ghosts, row_start), column)
    }

    /// A hash of this process's values, on top of `seed`.
    pub(crate) fn value_hash(self, seed: u64) -> u64 {
        random::hash(seed, self.local.parts().2)
    }

    /// The global index of every local column. Collective.
    pub(crate) fn global_columns(self) -> Result<Array<u64>> {
        let Layout { first, owned, .. } = self.columns;
        let own = memory::collect(first..first + owned as u64)?;
        match &self.ghosts.halo {
            Some(halo) => halo.extended(1, &own),
            None => Ok(own),
        }
    }

    /// The address of local column `j`.
    #[inline]
    pub(crate) fn address(self, j: usize) -> u64 {
        match j.checked_sub(self.columns.owned) {
            None => self.columns.base + j as u64,
            Some(ghost) => self.ghosts.index[ghost],
        }
    }
}
