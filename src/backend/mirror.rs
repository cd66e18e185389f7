//! Single entries of the adjoint of a square matrix, without transposing it.

use super::{Backend, Matrix, MatrixView};
use crate::sparse::RowBuilder;
use crate::{Result, Scalar};

/// A matrix with the mirror images of its entries.
pub(crate) struct Mirror<'a, T> {
    pub matrix: MatrixView<'a, T>,
    /// The entries of the adjoint in ghost columns.
    foreign: Option<Matrix<T>>,
}

impl<'a, T: Scalar> Mirror<'a, T> {
    /// Collective.
    pub(crate) fn new(backend: &dyn Backend<T>, matrix: MatrixView<'a, T>) -> Result<Self> {
        if matrix.ghosts.halo.is_none() {
            return Ok(Self { matrix, foreign: None });
        }
        let (local, n) = (matrix.local, matrix.rows.owned);
        let of_ghosts = |i: usize| local.row_entries(i).skip(local.row(i).0.partition_point(|&j| (j as usize) < n));
        let mut rows = RowBuilder::new(n, local.columns(), (0..n).map(|i| of_ghosts(i).count()).sum())?;
        for i in 0..n {
            of_ghosts(i).for_each(|(j, value)| rows.push(j as u32, value));
            rows.end_row();
        }
        Ok(Self { matrix, foreign: Some(backend.adjoint(matrix.with_local(rows.finish()?).view())?) })
    }

    /// The entry of the adjoint in the owned row `i` and the local column `j`.
    #[inline]
    pub(crate) fn get(&self, i: usize, j: usize) -> T {
        let n = self.matrix.rows.owned;
        match &self.foreign {
            Some(foreign) if j >= n => {
                let ghost = foreign.ghosts.index.binary_search(&self.matrix.address(j));
                ghost.map_or(T::ZERO, |ghost| foreign.local.view().get(i, n + ghost))
            }
            _ => self.matrix.local.get(j, i).conjugate(),
        }
    }

    /// The column, and the entry of the matrix and of its adjoint, for each entry of row `i` off the diagonal.
    pub(crate) fn pairs(&self, i: usize) -> impl Iterator<Item = (usize, [T; 2])> {
        self.matrix.local.row_entries(i).filter(move |entry| entry.0 != i).map(move |(j, v)| (j, [v, self.get(i, j)]))
    }
}
