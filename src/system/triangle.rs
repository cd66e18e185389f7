//! Matrices of which the caller stores one triangle.

use crate::backend::{Backend, Matrix, MatrixView};
use crate::options::Storage;
use crate::{Error, Result, Scalar};

/// Whether any process has a non-zero below the diagonal, and whether any has one above it.
/// Each is 1 or 0, for this process.
pub(super) fn occupied_sides<T: Scalar>(matrix: MatrixView<'_, T>) -> [f64; 2] {
    let mut found = [0.0; 2];
    for (i, j, _) in matrix.local.triplets().filter(|&(i, j, v)| i != j && v != T::ZERO) {
        found[usize::from(matrix.address(j) > matrix.address(i))] = 1.0;
        if found == [1.0; 2] {
            break;
        }
    }
    found
}

/// The whole matrix, unless `matrix` is that already.
pub(crate) fn complete<T: Scalar>(
    backend: &dyn Backend<T>,
    matrix: MatrixView<'_, T>,
    storage: Storage,
) -> Result<Option<Matrix<T>>> {
    if storage == Storage::General {
        return Ok(None);
    }
    if !backend.totals(occupied_sides(matrix))?.contains(&0.0) {
        return Err(Error::input(format!(
            "storage={storage} takes one triangle, but the matrix has entries on both sides of its diagonal; \
             pass one side only, or set storage=general"
        )));
    }
    let mut mirror = backend.adjoint(matrix)?;
    mirror.local.map_in_place(|i, j, v| match storage {
        _ if i == j => T::ZERO,
        Storage::Symmetric => v.conjugate(),
        _ => v,
    });
    MatrixView::combine(matrix, backend, 1.0, mirror.view(), 1.0).map(Some)
}
