//! The inverse of a small dense matrix, from faer's LU factorization with complete pivoting.

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::lu::full_pivoting::factor::{lu_in_place, lu_in_place_scratch};
use faer::{MatMut, Par};

use crate::memory::Array;
use crate::sparse::abs1;
use crate::{Result, Scalar, memory};

/// The work arrays for inverting matrices of one size.
pub(crate) struct DenseInverse<T> {
    factors: Array<T>,
    solution: Array<T>,
    /// The pivot rows, their inverse permutation, and the same for the columns.
    permutations: [Array<usize>; 4],
    scratch: MemBuffer,
}

impl<T: Scalar> DenseInverse<T> {
    pub(crate) fn new(n: usize) -> Result<Self> {
        let needed = lu_in_place_scratch::<usize, T>(n, n, Par::Seq, Default::default());
        Ok(Self {
            factors: memory::zeros(n * n)?,
            solution: memory::zeros(n)?,
            permutations: [memory::zeros(n)?, memory::zeros(n)?, memory::zeros(n)?, memory::zeros(n)?],
            scratch: MemBuffer::try_new(needed).map_err(|_| memory::exhausted(needed.size_bytes()))?,
        })
    }

    /// Replaces `matrix`, stored by rows or by columns, by its inverse. Pivots of at most
    /// `negligible` count as zero, and a singular matrix gets a generalized inverse G with AGA = A.
    /// Returns the stored rows or columns that depend on the others.
    pub(crate) fn invert(&mut self, matrix: &mut [T], negligible: f64) -> &[usize] {
        let Self { factors, solution, permutations: [rows, row_places, columns, column_places], scratch } = self;
        let n = solution.len();
        factors.copy_from_slice(matrix);
        let (view, stack) = (MatMut::from_column_major_slice_mut(factors, n, n), MemStack::new(scratch));
        lu_in_place(view, rows, row_places, columns, column_places, Par::Seq, stack, Default::default());
        // A NaN is not negligible: it must reach the result.
        let rank = (0..n).position(|k| abs1(factors[k * n + k]) <= negligible.max(f64::MIN_POSITIVE)).unwrap_or(n);
        (0..rank).for_each(|k| factors[k * n + k] = factors[k * n + k].reciprocal());
        matrix.fill(T::ZERO);
        // faer's own inverse knows no rank, and its products allocate without reporting a failure.
        let x = &mut solution[..rank];
        for first in 0..rank {
            x.fill(T::ZERO);
            x[first] = T::ONE;
            for k in first..rank {
                let (known, lower) = (x[k], &factors[k * n..][k + 1..rank]);
                x[k + 1..].iter_mut().zip(lower).for_each(|(x, &l)| *x -= l * known);
            }
            for k in (0..rank).rev() {
                let (known, upper) = (x[k] * factors[k * n + k], &factors[k * n..][..k]);
                x.iter_mut().zip(upper).for_each(|(x, &u)| *x -= u * known);
                matrix[rows[first] * n + columns[k]] = known;
            }
        }
        &columns[rank..]
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Complex64;
    use crate::sparse::testing::{distance, vector};

    fn product<T: Scalar>(a: &[T], b: &[T], n: usize) -> Vec<T> {
        (0..n * n).map(|place| (0..n).map(|k| a[place / n * n + k] * b[k * n + place % n]).sum()).collect()
    }

    fn check<T: Scalar>(n: usize, rank: usize) {
        let mut thin = vector::<T>(2, n * n);
        thin[rank * n..].fill(T::ZERO);
        let matrix = product(&vector(1, n * n), &thin, n);
        let mut inverse = matrix.clone();
        assert_eq!(DenseInverse::new(n).unwrap().invert(&mut inverse, 1e-12).len(), n - rank);
        assert!(distance(&product(&product(&matrix, &inverse, n), &matrix, n), &matrix) < 1e-11, "{n} {rank}");
    }

    #[test]
    fn regular_and_singular_matrices_are_inverted_on_their_range() {
        for (n, rank) in [(1, 1), (2, 1), (3, 3), (19, 19), (19, 12)] {
            check::<f64>(n, rank);
            check::<Complex64>(n, rank);
        }
    }

    #[test]
    fn a_zero_matrix_stays_zero() {
        for n in [0, 3] {
            let mut matrix = vec![0.0; n * n];
            assert_eq!(DenseInverse::new(n).unwrap().invert(&mut matrix, 0.0).len(), n);
            assert_eq!(matrix, vec![0.0; n * n]);
        }
    }
}
