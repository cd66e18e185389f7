//! Constant pressures that the system leaves free, on the caller's vectors. A solve keeps them at mean zero, and
//! keeps out of its residual the net inflow that no solution can match.

use std::sync::Arc;

use super::regions::NOWHERE;
use super::{ConstantModes, Counted, Scales, System};
use crate::backend::{Backend, MatrixView};
use crate::memory::Array;
use crate::network::Relocation;
use crate::sparse::abs1;
use crate::{Result, Scalar, memory};

/// The scaled image of a constant, relative to the constant, above which an operator does not leave it free.
/// It allows for entries of six digits.
const FREE: f64 = 1e-5;

#[derive(Clone, Default)]
pub(crate) struct FreeConstants {
    modes: ConstantModes,
    /// The caller's index of each pressure, and the factor that makes its row canonical.
    pressures: Arc<Array<(u32, f64)>>,
}

impl FreeConstants {
    pub(crate) fn new<T: Scalar>(system: &System<'_, T>) -> Result<Self> {
        if system.free.count() == 0 {
            return Ok(Self::default());
        }
        let pressures = memory::collect(system.pressure.iter().map(|i| (i as u32, system.row_scale[i])))?;
        Ok(Self { modes: system.free.clone(), pressures: Arc::new(pressures) })
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.modes.count() == 0
    }

    /// The same for the unknowns as they lay before a `relocation`.
    pub(crate) fn moved_back(self, relocation: &Relocation) -> Result<Self> {
        if self.modes.count() == 0 {
            return Ok(self);
        }
        // The factor of a row is never zero, so that marks the other unknowns.
        let mut records = memory::zeros::<[f64; 3]>(relocation.owned())?;
        for (&(i, scale), &(constant, share)) in self.pressures.iter().zip(self.modes.members()) {
            records[i as usize] = [scale, constant.into(), share];
        }
        let records = relocation.back(&records)?;
        let pressures = || (0..).zip(&records).filter(|(_, record)| record[0] != 0.0);
        let members = memory::collect(pressures().map(|(_, &[_, constant, share])| (constant as u32, share)))?;
        let pressures = memory::collect(pressures().map(|(i, record)| (i, record[0])))?;
        Ok(Self { modes: self.modes.with_members(members), pressures: Arc::new(pressures) })
    }

    /// These constants, if there are any and the operator of the solve leaves them free too. It may be another
    /// matrix than that of the set-up, and a dense row may hold the mean.
    pub(crate) fn confirmed<T: Scalar>(
        &self,
        backend: &dyn Backend<T>,
        scales: &Scales,
        mut product: impl FnMut(&[T], &mut [T]) -> Result<()>,
    ) -> Result<Option<Self>> {
        if self.modes.count() == 0 {
            return Ok(None);
        }
        let (mut one, mut image) = (memory::zeros(scales.row.len())?, memory::zeros(scales.row.len())?);
        self.change(&mut one, false, |p| {
            self.modes.subtract(Counted::Fully, &memory::filled(self.modes.count(), [-1.0, 0.0])?, p);
            Ok(())
        })?;
        product(&one, &mut image)?;
        let free = backend.norm(&image, Some(&scales.row))? <= FREE * backend.norm(&one, Some(&scales.unknown))?;
        Ok(free.then(|| self.clone()))
    }

    /// Whether this process's rows of C in another `matrix` leave the constants as free as they were. Collective,
    /// also where there are none.
    pub(crate) fn stay_free<T: Scalar>(&self, matrix: MatrixView<'_, T>) -> Result<bool> {
        let members = || self.pressures.iter().zip(self.modes.members()).filter(|(_, member)| member.0 != NOWHERE);
        let mut is_member = memory::filled(matrix.rows.owned, false)?;
        members().for_each(|(&(i, _), _)| is_member[i as usize] = true);
        let is_member = matrix.extend_flags(is_member)?;
        Ok(members().all(|(&(i, _), _)| {
            let of_c = matrix.local.row_entries(i as usize).filter(|entry| is_member[entry.0]);
            let (sum, size) = of_c.fold((T::ZERO, 0.0), |(sum, size), (_, value)| (sum + value, size + abs1(value)));
            abs1(sum) <= 1e-13 * size
        }))
    }

    /// Makes the net inflow of each region zero in the residual or right-hand side `r`. Collective.
    pub(crate) fn balance<T: Scalar>(&self, backend: &dyn Backend<T>, r: &mut [T]) -> Result<()> {
        self.change(r, true, |rows| {
            let mut inflow = memory::zeros(self.modes.count())?;
            self.modes.sum(backend, Counted::Fully, rows, &mut inflow)?;
            self.modes.subtract(Counted::ByShare, &inflow, rows);
            Ok(())
        })
    }

    /// Makes the mean pressure of each region zero. Collective.
    pub(crate) fn centre<T: Scalar>(&self, backend: &dyn Backend<T>, x: &mut [T]) -> Result<()> {
        self.change(x, false, |p| {
            let mut means = memory::zeros(self.modes.count())?;
            self.modes.sum(backend, Counted::Fully, p, &mut means)?;
            means.iter_mut().zip(self.modes.size.iter()).for_each(|(sum, size)| *sum = sum.map(|part| part / size));
            self.modes.subtract(Counted::Fully, &means, p);
            Ok(())
        })
    }

    /// Lets `change` work on the pressures of `vector`, which are made canonical if they are `rows`.
    fn change<T: Scalar>(
        &self,
        vector: &mut [T],
        rows: bool,
        change: impl FnOnce(&mut [T]) -> Result<()>,
    ) -> Result<()> {
        let places = || self.pressures.iter().map(|&(i, scale)| (i as usize, if rows { scale } else { 1.0 }));
        let mut pressures = memory::collect(places().map(|(i, scale)| vector[i].times(scale)))?;
        change(&mut pressures)?;
        places().zip(pressures).for_each(|((i, scale), value)| vector[i] = value.times(scale.recip()));
        Ok(())
    }
}
