//! The norms in which a residual is judged, so that neither units nor penalty rows can hide an error.

use super::System;
use super::fields::Fields;
use crate::backend::Backend;
use crate::memory::Array;
use crate::network::Relocation;
use crate::{Result, Scalar, memory};

/// A row is out of scale if it is this many times larger or smaller than a typical one.
const OUT_OF_SCALE: f64 = 1e4;

/// The scaling that gives the caller's matrix a unit diagonal, in A and in the Schur complement.
pub(crate) struct Scales {
    /// The factor of each of the caller's rows. A boundary or penalty row counts like the value that it imposes.
    pub row: Array<f64>,
    /// The factor of each unknown.
    pub unknown: Array<f64>,
    /// Factors that leave the rows alone but for those far out of scale; `None` if there are none such.
    outliers: Option<Array<f64>>,
    fields: Fields,
}

/// The field that a solution satisfies worst.
#[derive(Clone, Debug)]
pub(crate) struct FieldResidual {
    /// Its scaled residual, relative to all that drives it.
    pub relative: f64,
    pub field: String,
}

impl Scales {
    pub(crate) fn new<T: Scalar>(system: &System<'_, T>) -> Result<Self> {
        let System { velocity, pressure, fields, diagonal, .. } = system;
        let typical = |i: usize| if system.named_pressure[i] { system.typical_q } else { system.typical_d };
        let mut unknown = memory::collect((0..diagonal.len()).map(|i| typical(i).sqrt()))?;
        let imposing = |i: usize| if diagonal[i] == T::ZERO { 0.0 } else { unknown[i] / diagonal[i].modulus() };
        let mut row = memory::collect((0..diagonal.len()).map(imposing))?;
        let canonical = velocity.iter().zip(&system.d).chain(pressure.iter().zip(&system.q));
        for ((i, weight), _) in canonical.zip(&system.penalties).filter(|(_, penalty)| !**penalty) {
            unknown[i] = weight.sqrt();
            row[i] = system.row_scale[i].abs() / unknown[i];
        }
        // Dense and empty rows have no diagonal to speak of, so their entries decide.
        let of_column = system.source.extend(&unknown)?;
        for i in system.border.iter().chain(system.fixed.iter().filter(|&i| diagonal[i] == T::ZERO)) {
            let entries = system.source.local.row_entries(i).map(|(j, v)| v.modulus() / of_column[j]);
            let size = entries.fold(0.0, f64::hypot);
            let is_border = system.border.index.binary_search(&(i as u32)).is_ok();
            row[i] = if is_border && size > 0.0 { size.recip() } else { system.constraint_scale / unknown[i] };
        }
        drop(of_column);
        Ok(Self { row, unknown, outliers: outliers(system)?, fields: fields.clone() })
    }

    /// The same for the unknowns as they lay before a `relocation`.
    pub(crate) fn moved_back(self, relocation: &Relocation) -> Result<Self> {
        let (Self { row, unknown, outliers, mut fields }, back) = (self, |values: Array<f64>| relocation.back(&values));
        let label = back(memory::collect(fields.label.iter().map(|&field| field.into()))?)?;
        fields.label = memory::collect(label.into_iter().map(|field| field as u8))?;
        Ok(Self { row: back(row)?, unknown: back(unknown)?, outliers: outliers.map(back).transpose()?, fields })
    }

    pub(crate) fn outliers(&self) -> Option<&[f64]> {
        self.outliers.as_ref().map(Array::as_ref)
    }

    pub(crate) fn bytes(&self) -> usize {
        self.row.len() * (17 + 8 * usize::from(self.outliers.is_some()))
    }

    /// The worst field of the residual `r` of `x`. Collective.
    pub(crate) fn field_residual<T: Scalar>(
        &self,
        backend: &dyn Backend<T>,
        [b, x, r]: [&[T]; 3],
    ) -> Result<FieldResidual> {
        let norms = self.field_norms(backend, [b, x, r])?;
        let relative = norms.iter().map(|&[residual, load]| match residual / load {
            _ if residual == 0.0 => 0.0,
            ratio if ratio.is_nan() => f64::INFINITY,
            ratio => ratio,
        });
        let (field, relative) = relative.enumerate().fold((0, 0.0), |a, b| if b.1 > a.1 { b } else { a });
        Ok(FieldResidual { relative, field: self.fields.list[field].name.clone() })
    }

    /// Factors for the rows under which every field's residual counts as in [`Self::field_residual`].
    pub(crate) fn field_weights<T: Scalar>(&self, backend: &dyn Backend<T>, b: &[T], x: &[T]) -> Result<Array<f64>> {
        let norms = self.field_norms(backend, [b, x, b])?;
        memory::collect(self.row.iter().enumerate().map(|(i, row)| row / norms[self.fields.of(i)][1]))
    }

    /// For each field: its residual, and what drives its family, which is the right-hand side and the other families.
    fn field_norms<T: Scalar>(&self, backend: &dyn Backend<T>, [b, x, r]: [&[T]; 3]) -> Result<Vec<[f64; 2]>> {
        let list = &self.fields.list;
        let mut squares = vec![[0.0; 3]; list.len()];
        for (i, (&row, &unknown)) in self.row.iter().zip(&self.unknown).enumerate() {
            let terms = [b[i].times(row), x[i].times(unknown), r[i].times(row)];
            squares[self.fields.of(i)].iter_mut().zip(terms).for_each(|(sum, term)| *sum += term.modulus_squared());
        }
        backend.sum(squares.as_flattened_mut())?;
        let load = |family: usize| {
            let members = list.iter().zip(&squares).filter(|(field, _)| field.family == family);
            let loads = members.map(|(field, own)| {
                let others = (0..list.len()).filter(|&g| list[g].family != family);
                own[0] + others.map(|g| field.driven_by[g].powi(2) * squares[g][1]).sum::<f64>()
            });
            loads.sum::<f64>().sqrt()
        };
        let loads: Vec<f64> = list.iter().map(|field| load(field.family)).collect();
        // A family that nothing drives has no scale of its own.
        let largest = loads.iter().copied().fold(f64::MIN_POSITIVE, f64::max);
        Ok(squares
            .iter()
            .zip(loads)
            .map(|(own, load)| [own[2].sqrt(), if load > 0.0 { load } else { largest }])
            .collect())
    }
}

/// Factors for the caller's rows, if some are so out of scale that a plain residual norm would see nothing else, or
/// not see them at all.
fn outliers<T: Scalar>(system: &System<'_, T>) -> Result<Option<Array<f64>>> {
    let mut weights = memory::filled(system.diagonal.len(), 1.0)?;
    let relative = |i: usize| system.diagonal[i].modulus() / system.typical_d;
    let in_scale = OUT_OF_SCALE.recip()..OUT_OF_SCALE;
    for i in system.fixed.iter().filter(|&i| relative(i) > 0.0 && !in_scale.contains(&relative(i))) {
        weights[i] = relative(i).recip();
    }
    let balance = (system.typical_d / system.typical_q).sqrt() * system.constraint_scale;
    if system.is_saddle() && !(1e-2..1e5).contains(&balance) {
        system.pressure.iter().for_each(|i| weights[i] = balance / 100.0);
    }
    let (of_velocity, of_pressure) = system.penalties.split_at(system.velocity.len());
    for (i, _) in system.velocity.iter().zip(of_velocity).filter(|(_, penalty)| **penalty) {
        weights[i] = relative(i).recip();
    }
    for ((i, q), _) in system.pressure.iter().zip(&system.q).zip(of_pressure).filter(|(_, penalty)| **penalty) {
        weights[i] *= system.typical_q / q;
    }
    Ok((!system.backend.everywhere(weights.iter().all(|&weight| weight == 1.0))?).then_some(weights))
}
