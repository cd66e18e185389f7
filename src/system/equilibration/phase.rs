//! A complex factor that all entries have in common.

use crate::backend::{Backend, MatrixView};
use crate::sparse::phase;
use crate::system::measures::sample_rows;
use crate::system::scan::Scan;
use crate::{Complex64, Result, Scalar};

/// The factor that undoes it. An entry times its mirror image is real in a real or a Hermitian matrix. Where a frequency
/// makes A truly complex, that still holds for the constraints, so these decide if there are any.
pub(super) fn common<T: Scalar>(
    backend: &dyn Backend<T>,
    matrix: MatrixView<'_, T>,
    scan: &Scan<T>,
) -> Result<Option<T>> {
    if !T::IS_COMPLEX {
        return Ok(None);
    }
    let (local, n) = (matrix.local, matrix.rows.owned);
    let square = |value: T| Complex64::new(phase(value).re(), phase(value).im()).powi(2);
    // For other rows, for constraints and for the diagonal: a sum of squared phases, and their number.
    let mut sums = [[0.0; 3]; 3];
    let mut add = |k: usize, value: T| {
        if value.modulus().is_normal() {
            sums[k] = [sums[k][0] + square(value).re, sums[k][1] + square(value).im, sums[k][2] + 1.0];
        }
    };
    for i in sample_rows(n, 200).filter(|&i| scan.off_diagonal[i] > 0.0) {
        let products = local.row_entries(i).filter(|&(j, _)| j < n && j != i).map(|(j, v)| v * local.get(j, i));
        let largest = products.max_by(|a, b| a.modulus().total_cmp(&b.modulus()));
        add(usize::from(scan.diagonal[i] == T::ZERO), largest.unwrap_or(T::ZERO));
        add(2, scan.diagonal[i]);
    }
    backend.sum(sums.as_flattened_mut())?;
    let [of_others, of_constraints, of_diagonal] = sums.map(|[re, im, count]| Complex64::new(re, im) / count.max(1.0));
    let fourth_power = if sums[1][2] > 0.0 { of_constraints } else { of_others };
    let is_plain = fourth_power.arg().abs() < 1e-6 && of_diagonal.re > 1e-12 - 1.0;
    if fourth_power.norm() < 1.0 - 1e-9 || is_plain {
        return Ok(None);
    }
    // That leaves a factor of i open, which the diagonal settles.
    let turn = Complex64::cis(-fourth_power.arg() / 4.0);
    let turn = if (of_diagonal * turn * turn).re < 0.0 { turn * Complex64::I } else { turn };
    Ok(Some(T::from_parts(turn.re, turn.im)))
}
