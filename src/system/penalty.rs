//! Penalty rows, whose huge diagonal imposes a value, and the typical diagonal that they must not drag.

use crate::backend::{Backend, MatrixView};
use crate::memory::Array;
use crate::sparse::abs1;
use crate::{CsrView, Result, Scalar, memory};

/// A penalty exceeds the typical diagonal by this factor, and the rest of its own row by a tenth of it.
/// The diagonal of one element type varies by less than 100, and a penalty below 1e4 imposes little.
const PENALTY: f64 = 1e4;

/// The typical entry of the `diagonal` of `a`, and which rows are penalties. Zeros count for nothing.
pub(super) fn find<T: Scalar>(
    backend: &dyn Backend<T>,
    a: MatrixView<'_, T>,
    diagonal: &[f64],
) -> Result<(f64, Array<bool>)> {
    let positive = || diagonal.iter().copied().filter(|&entry| entry > 0.0);
    let mut ends = [positive().fold(0.0, f64::max), positive().map(f64::recip).fold(0.0, f64::max)];
    backend.max(&mut ends)?;
    if ends[0] * ends[1] <= PENALTY {
        return Ok((backend.typical(diagonal)?.unwrap_or(1.0), memory::filled(diagonal.len(), false)?));
    }
    let rest = |i: usize| a.local.row_entries(i).filter(|entry| entry.0 != i).map(|entry| abs1(entry.1)).sum::<f64>();
    let rest = memory::collect((0..diagonal.len()).map(rest))?;
    let dominant = |i: usize| diagonal[i] > 0.1 * PENALTY * rest[i];
    // Penalties can outnumber the other rows, so a median would not do. A lumped mass has no rest, and must count.
    let ordinary = memory::collect((0..rest.len()).filter(|&i| rest[i] == 0.0 || !dominant(i)).map(|i| diagonal[i]))?;
    let typical = match backend.typical(&ordinary)? {
        Some(typical) => typical,
        None => backend.typical(diagonal)?.unwrap_or(1.0),
    };
    Ok((typical, memory::collect((0..rest.len()).map(|i| dominant(i) && diagonal[i] > PENALTY * typical))?))
}

/// Whether row `k` of C pins its pressure by a penalty. `q` is that row's entry of the Schur diagonal.
pub(super) fn pins<T: Scalar>(c: CsrView<'_, T>, k: usize, q: f64, typical_q: f64) -> bool {
    let beside = || c.row_entries(k).filter(|entry| entry.0 != k).map(|entry| abs1(entry.1)).sum::<f64>();
    q > PENALTY * PENALTY * typical_q && q - c.get(k, k).modulus() + beside() < q / PENALTY
}
