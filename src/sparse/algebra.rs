//! Sums, transposes and products with vectors.
//!
//! Those of `sprs` abort the process when memory runs out. `cargo bench --bench sprs` compares the speeds.

use super::{Csr, CsrView, Op, RowBuilder, UnsortedCsr};
use crate::memory::Array;
use crate::{Result, Scalar, Threads, memory};

impl Op {
    /// What this makes of a 1 by 1 matrix.
    #[inline(always)]
    pub(crate) fn of<T: Scalar>(self, value: T) -> T {
        if self == Op::Plain { value } else { value.conjugate() }
    }
}

impl<T: Scalar> CsrView<'_, T> {
    /// The diagonal, with zeros where it is not stored.
    pub fn diagonal(self) -> Result<Vec<T>> {
        self.diagonal_array().map(Array::into_vec)
    }

    pub(crate) fn diagonal_array(self) -> Result<Array<T>> {
        memory::collect((0..self.rows()).map(|i| self.get(i, i)))
    }

    /// The conjugate transpose.
    pub fn adjoint(self) -> Result<Csr<T>> {
        UnsortedCsr::adjoint_of(self.unsorted(), &Threads::default()).map(UnsortedCsr::into_sorted)
    }

    /// `own`·self + `theirs`·`other`, on the union of the two patterns.
    ///
    /// # Panics
    /// If the shapes differ.
    pub fn combine(self, own: T, other: CsrView<'_, T>, theirs: T) -> Result<Csr<T>> {
        assert_eq!((self.rows(), self.columns()), (other.rows(), other.columns()));
        let mut sum = RowBuilder::new(self.rows(), self.columns(), self.entries() + other.entries())?;
        for i in 0..self.rows() {
            let mut rest = other.row_entries(i).peekable();
            for (j, v) in self.row_entries(i) {
                while let Some((k, w)) = rest.next_if(|entry| entry.0 < j) {
                    sum.push(k as u32, theirs * w);
                }
                let same = rest.next_if(|entry| entry.0 == j);
                sum.push(j as u32, same.map_or(own * v, |(_, w)| own * v + theirs * w));
            }
            rest.for_each(|(k, w)| sum.push(k as u32, theirs * w));
            sum.end_row();
        }
        sum.finish()
    }

    /// y = A x.
    ///
    /// # Panics
    /// If a vector is too short.
    pub fn multiply(self, x: &[T], y: &mut [T]) {
        for (i, y) in y[..self.rows()].iter_mut().enumerate() {
            *y = self.row_dot(i, x);
        }
    }

    /// Row `i` times `x`.
    #[inline(always)]
    pub(crate) fn row_dot(self, i: usize, x: &[T]) -> T {
        self.row_entries(i).map(|(j, v)| v * x[j]).sum()
    }

    /// y = Aᴴ x.
    ///
    /// # Panics
    /// If a vector is too short.
    pub fn multiply_adjoint(self, x: &[T], y: &mut [T]) {
        y[..self.columns()].fill(T::ZERO);
        for (i, &x) in x[..self.rows()].iter().enumerate() {
            self.add_adjoint_row(i, x, y);
        }
    }

    /// Adds `x` times the conjugate of row `i` to `y`.
    #[inline(always)]
    pub(crate) fn add_adjoint_row(self, i: usize, x: T, y: &mut [T]) {
        self.row_entries(i).for_each(|(j, v)| y[j] += v.conjugate() * x);
    }
}
