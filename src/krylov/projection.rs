//! The small least-squares problem of GMRES, kept triangular by Givens rotations.

use crate::memory::Array;
use crate::{Result, Scalar, memory};

/// A pivot this far below its column shows that the operator is singular on the Krylov space.
const SINGULAR: f64 = 1e-15;

/// min ‖βe₁ − H y‖ for a Hessenberg matrix H that grows by columns.
#[derive(Default)]
pub(super) struct Projection<T> {
    /// The upper triangle, column after column.
    triangle: Array<T>,
    /// The cosine, which may be complex, and the sine of each rotation.
    rotations: Array<(T, f64)>,
    rhs: Array<T>,
    solution: Array<T>,
}

/// The entries in the first `columns` of a triangle.
fn packed(columns: usize) -> usize {
    columns.saturating_mul(columns + 1) / 2
}

fn make_room<V>(vector: &mut Array<V>, len: usize) -> Result<()> {
    memory::reserve(vector, len.saturating_sub(vector.len()))
}

impl<T: Scalar> Projection<T> {
    pub fn reserve(&mut self, columns: usize) -> Result<()> {
        make_room(&mut self.triangle, packed(columns))?;
        make_room(&mut self.rotations, columns)?;
        make_room(&mut self.rhs, columns + 1)?;
        make_room(&mut self.solution, columns)
    }

    pub fn bytes(&self) -> usize {
        (self.triangle.capacity() + 4 * self.rhs.capacity()) * size_of::<T>()
    }

    /// Starts again from a residual of length `norm`.
    pub fn restart(&mut self, norm: f64) {
        self.rotations.clear();
        self.rhs.clear();
        self.rhs.push(T::real(norm));
    }

    pub fn columns(&self) -> usize {
        self.rotations.len()
    }

    /// The next column down to its diagonal, zeroed, for the caller to fill before [`Self::accept`].
    pub fn next_column(&mut self) -> Result<&mut [T]> {
        let j = self.columns();
        self.reserve(j + 1)?;
        self.triangle.truncate(packed(j));
        self.triangle.resize(packed(j + 1), T::ZERO);
        Ok(&mut self.triangle[packed(j)..])
    }

    /// Takes in the next column, with `below` under its diagonal, and returns the least residual.
    /// A column that depends on the others is refused.
    pub fn accept(&mut self, below: f64) -> Option<f64> {
        let j = self.columns();
        let column = &mut self.triangle[packed(j)..];
        let mut largest: f64 = 0.0;
        for (i, &(cosine, sine)) in self.rotations.iter().enumerate() {
            let (upper, lower) = (column[i], column[i + 1]);
            column[i] = cosine.conjugate() * upper + lower.times(sine);
            column[i + 1] = cosine * lower - upper.times(sine);
            largest = largest.max(column[i].modulus());
        }
        let pivot = column[j].modulus().hypot(below);
        if pivot <= (SINGULAR * largest).max(f64::MIN_POSITIVE) {
            return None;
        }
        let (cosine, sine) = (column[j].times(pivot.recip()), below / pivot);
        column[j] = T::real(pivot);
        self.rotations.push((cosine, sine));
        let last = self.rhs[j];
        self.rhs[j] = cosine.conjugate() * last;
        self.rhs.push(last.times(-sine));
        Some(last.modulus() * sine)
    }

    /// The minimiser over the first `columns`.
    pub fn solve(&mut self, columns: usize) -> &[T] {
        self.solution.clear();
        self.solution.extend_from_slice(&self.rhs[..columns]);
        for j in (0..columns).rev() {
            let column = &self.triangle[packed(j)..packed(j + 1)];
            let weight = self.solution[j].times(column[j].re().recip());
            self.solution[j] = weight;
            self.solution[..j].iter_mut().zip(column).for_each(|(y, &entry)| *y -= entry * weight);
        }
        &self.solution
    }
}
