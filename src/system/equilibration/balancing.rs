//! Osborne's balancing, which makes each row as large as its column by a diagonal similarity.

use super::normalise;
use crate::backend::{Backend, Matrix, MatrixView};
use crate::memory::Array;
use crate::{Result, Scalar, memory};

/// The sweeps end at this mean excess, or once they gain little, since they would go on to scale the wind away.
const SMOOTH: f64 = 0.025;
const MOST_SWEEPS: usize = 60;

pub(super) struct Balancing<'a, T> {
    backend: &'a dyn Backend<T>,
    pivots: &'a [f64],
    /// The size of each entry over its pivots, which shows nothing of a scaling but the ratios of rows to columns.
    sizes: Matrix<T>,
}

impl<'a, T: Scalar> Balancing<'a, T> {
    /// There are `pivots` for all local columns.
    pub(super) fn new(backend: &'a dyn Backend<T>, matrix: MatrixView<'_, T>, pivots: &'a [f64]) -> Result<Self> {
        let inverse = |&pivot: &f64| if pivot == 0.0 { 0.0 } else { pivot.abs().powf(-0.5) };
        let inverse = memory::collect(pivots.iter().map(inverse))?;
        let sizes = matrix.mapped(backend.threads(), |i, j, v| T::real(v.modulus() * inverse[i] * inverse[j]))?;
        Ok(Self { backend, pivots: &pivots[..matrix.rows.owned], sizes })
    }

    /// The mean size of the logarithm of each row over its column once these `ratios` are undone, and the logarithms.
    pub(super) fn excess(&self, ratios: &[f64]) -> Result<(f64, Array<f64>)> {
        let sizes = self.sizes.view();
        let root = |&ratio: &f64| T::real(if ratio == 0.0 { 1.0 } else { ratio.abs().sqrt() });
        let roots = memory::collect(ratios.iter().map(root))?;
        let rows = sizes.times(self.backend, &roots)?;
        let columns =
            sizes.adjoint_times(self.backend, &memory::collect(roots.iter().map(|root| root.reciprocal()))?)?;
        // A boundary row cannot be as large as its column.
        let is_coupled = |i: usize| sizes.local.row_entries(i).any(|(j, value)| j != i && value != T::ZERO);
        let log = |i: usize| (rows[i].re() / columns[i].re() / roots[i].modulus_squared()).ln();
        let logs = (0..roots.len()).map(|i| Some(log(i)).filter(|log| log.is_finite() && is_coupled(i)).unwrap_or(0.0));
        let logs = memory::collect(logs)?;
        Ok((self.backend.total(logs.iter().map(|log| log.abs().min(2.0)).sum())? / sizes.rows.total as f64, logs))
    }

    /// The ratios that balance the matrix, if they take most of its excess away.
    pub(super) fn ratios(&self) -> Result<Option<Array<f64>>> {
        let mut ratios = memory::filled(self.pivots.len(), 1.0)?;
        let (mut mean, mut logs) = self.excess(&ratios)?;
        let at_first = mean;
        // A scaling of the rows alone, or of the columns alone, shows in the diagonal.
        for power in [1, -1] {
            let mut start = memory::collect(self.pivots.iter().map(|pivot| pivot.abs().powi(power)))?;
            normalise(self.backend, &mut start)?;
            let excess = self.excess(&start)?;
            if excess.0 < mean {
                ((mean, logs), ratios) = (excess, start);
            }
        }
        let mut before = f64::INFINITY;
        for _ in 0..MOST_SWEEPS {
            if mean <= SMOOTH || mean > 0.97 * before {
                break;
            }
            ratios.iter_mut().zip(&logs).for_each(|(ratio, log)| *ratio *= (0.8 * log).exp());
            before = mean;
            (mean, logs) = self.excess(&ratios)?;
        }
        Ok((3.0 * mean < at_first).then_some(ratios))
    }
}
