//! What a factorization would cost, on one process or many.

use crate::backend::{Backend, MatrixView};
use crate::inner::direct::{Forecast, NO_COMPONENT};
use crate::method;
use crate::system::System;
use crate::{Result, Scalar, memory};

/// The rates of the work were fitted to guesses, which on Taylor-Hood flows in 3D are this many times the count.
const USUAL_EXCESS: f64 = 1.5;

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
    /// Whether the operations and the fill are those of an ordering, and no guess.
    pub is_counted: bool,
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
            is_counted: false,
        })
    }

    /// For the whole canonical system.
    pub(super) fn of_system<T: Scalar>(system: &System<'_, T>) -> Result<Self> {
        if system.backend.everywhere(system.is_stored_tightly())? {
            return Self::of(system.backend, system.source);
        }
        Self::of(system.backend, system.blocks.stack()?.view())
    }

    /// The same with a count, where `self` is for the whole system.
    pub(super) fn counted<T: Scalar>(self, system: &System<'_, T>) -> Result<Self> {
        let backend = system.backend;
        let labels = if system.components.nodal && system.is_saddle() { &system.components.label[..] } else { &[] };
        let count = if backend.everywhere(system.is_stored_tightly())? {
            let mut of_rows = memory::filled(system.source.rows.owned, NO_COMPONENT)?;
            system.velocity.iter().zip(labels).for_each(|(i, &label)| of_rows[i] = label);
            backend.count_factor(system.source, &of_rows)?
        } else {
            backend.count_factor(system.blocks.stack()?.view(), labels)?
        };
        Ok(count.map_or(self, |[entries, flops]| Self {
            flops_per_entry: flops / self.entries,
            fill: entries / self.entries,
            is_counted: true,
            ..self
        }))
    }

    /// The operations for each entry as a usual guess would have them.
    pub(super) fn as_guessed(self) -> f64 {
        self.flops_per_entry * if self.is_counted { USUAL_EXCESS } else { 1.0 }
    }

    /// For the pressure Laplacian, without forming it, where `self` is for the whole system. Its separators hold the
    /// pressures' share of the system's, times the width of its stencil.
    pub(super) fn of_laplacian<T: Scalar>(self, system: &System<'_, T>) -> Result<Self> {
        let [lengths, rows] = system.backend.totals(method::sample_laplacian(system)?)?;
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
