//! The norms in which a residual is judged, so that neither units nor penalty rows can hide an error.

use super::System;
use super::fields::Fields;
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
    /// Which rows hold no more than a diagonal entry.
    pub is_boundary: Array<bool>,
    pub fields: Fields,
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
        let of_column = system.matrix().extend(&unknown)?;
        for i in system.border.iter().chain(system.fixed.iter().filter(|&i| diagonal[i] == T::ZERO)) {
            let entries = system.matrix().local.row_entries(i).map(|(j, v)| v.modulus() / of_column[j]);
            let size = entries.fold(0.0, f64::hypot);
            let is_border = system.border.index.binary_search(&(i as u32)).is_ok();
            row[i] = if is_border && size > 0.0 { size.recip() } else { system.constraint_scale / unknown[i] };
        }
        drop(of_column);
        let mut is_boundary = memory::filled(diagonal.len(), false)?;
        system.fixed.iter().for_each(|i| is_boundary[i] = true);
        for i in (0..row.len()).filter(|_| system.equilibration.is_some()) {
            let [of_row, of_column] = system.factors(i);
            (row[i], unknown[i]) = (row[i] * of_row.abs(), unknown[i] / of_column.abs());
        }
        Ok(Self { row, unknown, outliers: outliers(system)?, is_boundary, fields: fields.clone() })
    }

    /// The same for the unknowns as they lay before a `relocation`.
    pub(crate) fn moved_back(&self, relocation: &Relocation) -> Result<Self> {
        let labels =
            self.fields.label.iter().zip(&self.is_boundary).map(|(&field, &flag)| [field.into(), u32::from(flag)]);
        let (labels, mut fields) = (relocation.back(&memory::collect(labels)?)?, self.fields.clone());
        fields.label = memory::collect(labels.iter().map(|label| label[0] as u8))?;
        Ok(Self {
            row: relocation.back(&self.row)?,
            unknown: relocation.back(&self.unknown)?,
            outliers: self.outliers().map(|weights| relocation.back(weights)).transpose()?,
            is_boundary: memory::collect(labels.iter().map(|label| label[1] == 1))?,
            fields,
        })
    }

    pub(crate) fn outliers(&self) -> Option<&[f64]> {
        self.outliers.as_ref().map(Array::as_ref)
    }

    pub(crate) fn bytes(&self) -> usize {
        self.row.len() * (18 + 8 * usize::from(self.outliers.is_some()))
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
    weights.iter_mut().enumerate().for_each(|(i, weight)| *weight *= system.factors(i)[0].abs());
    Ok((!system.backend.everywhere(weights.iter().all(|&weight| weight == 1.0))?).then_some(weights))
}
