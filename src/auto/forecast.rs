//! What a factorization would cost, on one process or many.

use crate::backend::{Backend, MatrixView};
use crate::inner::direct::Forecast;
use crate::system::{System, sample_rows};
use crate::{Result, Scalar, memory};

/// The cost of a Cholesky factor of one matrix. An LU takes twice as much.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct FactorCost {
    /// The rows and the entries of the matrix.
    pub rows: f64,
    pub entries: f64,
    pub flops_per_entry: f64,
    /// The entries of the factor over those of the matrix.
    pub fill: f64,
    /// The dimension that the graph appears to have.
    pub dimension: f64,
    /// The layers of unknowns along the longest side of the domain.
    pub length: f64,
}

impl FactorCost {
    pub(super) fn of<T: Scalar>(backend: &dyn Backend<T>, matrix: MatrixView<'_, T>) -> Result<Self> {
        let Forecast { flops, factor_entries, separator, dimension } = backend.forecast(matrix)?;
        let entries = backend.count(matrix.local.entries())?.max(1) as f64;
        let length = matrix.rows.total as f64 / separator.max(1.0);
        Ok(Self {
            rows: matrix.rows.total as f64,
            entries,
            flops_per_entry: flops / entries,
            fill: factor_entries / entries,
            dimension,
            length,
        })
    }

    /// For the whole canonical system.
    pub(super) fn of_system<T: Scalar>(system: &System<'_, T>) -> Result<Self> {
        if system.backend.everywhere(system.is_stored_tightly())? {
            return Self::of(system.backend, system.source);
        }
        Self::of(system.backend, system.blocks.stack()?.view())
    }

    /// For the pressure Laplacian, without forming it, where `self` is for the whole system. Its separators hold the
    /// pressures' share of the system's, times the width of its stencil.
    pub(super) fn of_laplacian<T: Scalar>(self, system: &System<'_, T>) -> Result<Self> {
        let [_, upper, lower, c] = system.blocks.views().map(|block| block.local);
        let (mut last_sample, mut sums) = (memory::zeros::<u8>(upper.columns().max(c.columns()))?, [0.0; 2]);
        for (i, sample) in sample_rows(lower.rows(), 32).zip(1..) {
            let owned = lower.row(i).0.iter().filter(|&&j| (j as usize) < upper.rows());
            let neighbours = owned.flat_map(|&j| upper.row(j as usize).0).chain(c.row(i).0);
            let distinct = neighbours.filter(|&&j| std::mem::replace(&mut last_sample[j as usize], sample) != sample);
            sums = [sums[0] + distinct.count() as f64, sums[1] + 1.0];
        }
        let [lengths, rows] = system.backend.totals(sums)?;
        let (stencil, pressures) = (lengths / rows.max(1.0), system.pressure.layout.total as f64);
        let width = ((stencil.powf(self.dimension.min(3.0).recip()) - 1.0) / 2.0).max(1.0);
        let share = (width * pressures / (pressures + system.velocity.layout.total as f64).max(1.0)).min(1.0);
        let entries = (stencil * pressures).max(1.0);
        let scaled = |per_entry: f64, power: i32| per_entry * self.entries * share.powi(power) / entries;
        Ok(Self {
            rows: pressures,
            entries,
            flops_per_entry: scaled(self.flops_per_entry, 3),
            fill: scaled(self.fill, 2),
            ..self
        })
    }

    pub(super) fn flops(self) -> f64 {
        self.flops_per_entry * self.entries
    }
}
