//! Sums, scalings and single products of distributed matrices, from their local rows.

use std::sync::Arc;

use super::{Backend, Matrix, MatrixView};
use crate::memory::Array;
use crate::sparse::{RowBuilder, UnsortedCsr};
use crate::threads::share;
use crate::{Csr, Result, Scalar, memory};

impl<T: Scalar> MatrixView<'_, T> {
    /// A x, for use once or twice. [`Multiplier`](super::Multiplier) serves repeated products.
    pub(crate) fn times(self, backend: &dyn Backend<T>, x: &[T]) -> Result<Array<T>> {
        let (local, x) = (self.local, self.extend(x)?);
        memory::tabulate(self.rows.owned, local.entries(), backend.threads(), |i| local.row_dot(i, &x))
    }

    /// Aᴴx, for use once or twice.
    pub(crate) fn adjoint_times(self, backend: &dyn Backend<T>, x: &[T]) -> Result<Array<T>> {
        self.adjoint_times_beside(backend, x, &mut vec![(); self.rows.owned], |_| ())
    }

    /// Ax and Aᴴx for a square matrix, in one pass.
    pub(crate) fn both_times(self, backend: &dyn Backend<T>, x: &[T]) -> Result<[Array<T>; 2]> {
        let (local, all, mut forward) = (self.local, self.extend(x)?, memory::zeros(self.rows.owned)?);
        let backward = self.adjoint_times_beside(backend, x, &mut forward, |i| local.row_dot(i, &all))?;
        Ok([forward, backward])
    }

    /// Aᴴx, which sets the item of each row to its `measure` as it goes.
    fn adjoint_times_beside<V: Send>(
        self,
        backend: &dyn Backend<T>,
        x: &[T],
        mut items: &mut [V],
        measure: impl Fn(usize) -> V + Sync,
    ) -> Result<Array<T>> {
        let (local, parts) = (self.local, backend.threads().parts_for(self.local.entries()));
        let mut partial = vec![Ok(Array::new()); parts];
        let pieces = (0..parts).map(|part| share(local.rows(), parts, part));
        let pieces = pieces.map(|rows| (items.split_off_mut(..rows.len()).unwrap_or_default(), rows));
        backend.threads().each(pieces.zip(&mut partial), |((items, rows), partial)| {
            *partial = memory::zeros(local.columns());
            let Ok(y) = partial else { return };
            for (i, item) in rows.zip(items) {
                *item = measure(i);
                local.add_adjoint_row(i, x[i], y);
            }
        });
        let mut y = partial.swap_remove(0)?;
        for other in partial {
            y.iter_mut().zip(other?).for_each(|(y, other)| *y += other);
        }
        if let Some(halo) = &self.ghosts.halo {
            let (owned, ghosts) = y.split_at_mut(self.columns.owned);
            halo.add_to_roots(1, ghosts, owned)?;
        }
        y.truncate(self.columns.owned);
        Ok(y)
    }

    /// `own`·self + `theirs`·`other`.
    pub(crate) fn combine(self, backend: &dyn Backend<T>, own: f64, other: Self, theirs: f64) -> Result<Matrix<T>> {
        let (own, theirs) = (T::real(own), T::real(theirs));
        let (wider, narrower) = if self.ghosts.halo.is_some() { (self, other) } else { (other, self) };
        let same = |halo| wider.ghosts.halo.as_ref().is_some_and(|wider| Arc::ptr_eq(wider, halo));
        if narrower.ghosts.halo.as_ref().is_none_or(same) {
            let [first, second] = [self, other].map(|matrix| matrix.local.with_columns(wider.local.columns()));
            return Ok(wider.with_local(first.combine(own, second, theirs)?));
        }
        let mut ghosts = memory::collect(self.ghosts.index.iter().chain(other.ghosts.index.iter()).copied())?;
        ghosts.sort_unstable();
        ghosts.dedup();
        let sum = self.on_ghosts(&ghosts)?.view().combine(own, other.on_ghosts(&ghosts)?.view(), theirs)?;
        Matrix::new(backend, sum, self.rows, self.columns, ghosts)
    }

    /// The local rows with their ghost columns renumbered for a longer list of `ghosts`.
    fn on_ghosts(self, ghosts: &[u64]) -> Result<Csr<T>> {
        let owned = self.columns.owned;
        let place = memory::collect(self.ghosts.index.iter().map(|g| owned + ghosts.partition_point(|h| h < g)))?;
        let mut rows = RowBuilder::new(self.rows.owned, owned + ghosts.len(), self.local.entries())?;
        for i in 0..self.rows.owned {
            for (j, v) in self.local.row_entries(i) {
                rows.push(j.checked_sub(owned).map_or(j, |ghost| place[ghost]) as u32, v);
            }
            rows.end_row();
        }
        rows.finish()
    }

    /// (A + `sign`·Aᴴ)/2: the Hermitian part for 1, the skew-Hermitian part for −1.
    pub(crate) fn part(self, backend: &dyn Backend<T>, sign: f64) -> Result<Matrix<T>> {
        self.mean_with(backend, &backend.adjoint(self)?, sign)
    }

    /// The Hermitian and the skew-Hermitian part, of a matrix that may be known to be `hermitian`.
    pub(crate) fn split(self, backend: &dyn Backend<T>, hermitian: bool) -> Result<[Matrix<T>; 2]> {
        if hermitian {
            return Ok([self.to_matrix()?, Matrix::zero(self.rows, self.columns)?]);
        }
        let adjoint = backend.adjoint(self)?;
        Ok([self.mean_with(backend, &adjoint, 1.0)?, self.mean_with(backend, &adjoint, -1.0)?])
    }

    fn mean_with(self, backend: &dyn Backend<T>, other: &Matrix<T>, sign: f64) -> Result<Matrix<T>> {
        MatrixView::combine(self, backend, 0.5, other.view(), 0.5 * sign)
    }

    /// diag(`factor`)·A.
    pub(crate) fn scaled_rows(self, factor: impl Fn(usize) -> T) -> Result<Matrix<T>> {
        let mut scaled = self.to_matrix()?;
        scaled.local.map_in_place(|i, _, v| factor(i) * v);
        Ok(scaled)
    }

    /// diag(`factor`)·A without the entries that are only the rounding of a sum that cancels.
    pub(crate) fn pruned(self, factor: impl Fn(usize) -> T) -> Result<Matrix<T>> {
        let mut kept = UnsortedCsr::with_room(self.rows.owned, self.local.columns(), self.local.entries())?;
        for i in 0..self.rows.owned {
            let least = 1e-28 * self.local.row(i).1.iter().map(|v| v.modulus_squared()).sum::<f64>();
            let factor = factor(i);
            kept.push_row(
                self.local.row_entries(i).map(|(j, v)| (v.modulus_squared() >= least, j as u32, factor * v)),
            )?;
        }
        Ok(self.with_local(kept.into_sorted()))
    }

    /// Whether no process holds a non-zero off the diagonal.
    pub(crate) fn is_diagonal(self, backend: &dyn Backend<T>) -> Result<bool> {
        backend.everywhere(self.is_diagonal_here())
    }

    pub(crate) fn is_diagonal_here(self) -> bool {
        self.local.triplets().all(|(i, j, v)| i == j || v == T::ZERO)
    }

    /// Whether no process holds a non-zero.
    pub(crate) fn is_zero(self, backend: &dyn Backend<T>) -> Result<bool> {
        backend.everywhere(self.local.parts().2.iter().all(|&v| v == T::ZERO))
    }
}

impl<T: Scalar> Matrix<T> {
    /// Adds `shift(i)` to each diagonal entry, in place if they are all stored.
    pub(crate) fn add_to_diagonal(&mut self, shift: impl Fn(usize) -> T) -> Result<()> {
        let (local, n) = (self.local.view(), self.rows.owned);
        let place = |i: usize| local.row(i).0.binary_search(&(i as u32)).ok().map(|k| local.span(i).start + k);
        let places = memory::collect((0..n).map_while(place))?;
        if places.len() == n {
            let values = self.local.values_mut();
            places.into_iter().enumerate().for_each(|(i, k)| values[k] += shift(i));
        } else {
            let (start, column) = (memory::collect(0..=n as u32)?, memory::collect(0..n as u32)?);
            let diagonal = Csr::from_sorted(local.columns(), start, column, memory::collect((0..n).map(shift))?);
            self.local = local.combine(T::ONE, diagonal.view(), T::ONE)?;
        }
        Ok(())
    }
}
