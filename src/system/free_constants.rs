//! Constant pressures that the system leaves free, on the caller's vectors. A solve keeps them at mean zero, and
//! keeps out of its residual the net inflow that no solution can match.

use std::sync::Arc;

use super::regions::NOWHERE;
use super::{ConstantModes, Counted, Scales, System};
use crate::backend::{Backend, MatrixView};
use crate::memory::Array;
use crate::network::Relocation;
use crate::sparse::{ROUND_OFF, abs1};
use crate::{Result, Scalar, memory};

/// The scaled image of a constant, relative to the constant, above which an operator does not leave it free.
/// It allows for entries of six digits.
const FREE: f64 = 1e-5;

/// The null vectors on either side. A density that varies, for one, leaves a constant only on one of them.
#[derive(Clone, Default)]
pub(crate) struct FreeConstants {
    right: Side,
    left: Side,
    /// The squared norm of each right null vector.
    squares: Arc<Array<f64>>,
}

#[derive(Clone, Default)]
struct Side {
    modes: ConstantModes,
    /// The caller's index of each pressure, and the factor that makes its unknown or its row canonical.
    pressures: Arc<Array<(u32, f64)>>,
}

impl FreeConstants {
    pub(crate) fn new<T: Scalar>(system: &System<'_, T>) -> Result<Self> {
        let side = |modes: &ConstantModes, factor: &dyn Fn(usize) -> f64| -> Result<Side> {
            let pressures = system.pressure.iter().take(modes.pressures()).map(|i| (i as u32, factor(i)));
            Ok(Side { modes: modes.clone(), pressures: Arc::new(memory::collect(pressures)?) })
        };
        let mut squares = system.free[0].size.clone();
        if system.equilibration.is_some() && !squares.is_empty() {
            let terms = memory::collect(system.pressure.iter().map(|i| T::real(system.factors(i)[1].powi(2))))?;
            let sums = system.free[0].totals(system.backend, Counted::Fully, &terms)?;
            squares = Arc::new(memory::collect(sums.into_iter().map(T::re))?);
        }
        Ok(Self {
            squares,
            right: side(&system.free[0], &|i| system.factors(i)[1].recip())?,
            left: side(&system.free[1], &|i| system.factors(i)[0] * system.row_scale[i])?,
        })
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.right.modes.count() + self.left.modes.count() == 0
    }

    /// The same for the unknowns as they lay before a `relocation`.
    pub(crate) fn moved_back(self, relocation: &Relocation) -> Result<Self> {
        Ok(Self { right: self.right.moved_back(relocation)?, left: self.left.moved_back(relocation)?, ..self })
    }

    /// These constants, if there are any and the operator of the solve leaves them free too. It may be another
    /// matrix than that of the set-up, and a dense row may hold the mean.
    pub(crate) fn confirmed<T: Scalar>(
        &self,
        backend: &dyn Backend<T>,
        scales: &Scales,
        mut product: impl FnMut(&[T], &mut [T]) -> Result<()>,
    ) -> Result<Option<Self>> {
        let (right, n) = (&self.right.modes, scales.row.len());
        if self.is_empty() {
            return Ok(None);
        }
        let (mut x, mut image) = (memory::zeros(n)?, memory::zeros(n)?);
        let free = if right.count() > 0 {
            self.right.change(&mut x, |p| {
                right.subtract(Counted::Fully, &memory::filled(right.count(), [-1.0, 0.0])?, p);
                Ok(())
            })?;
            product(&x, &mut image)?;
            backend.norm(&image, Some(&scales.row))? <= FREE * backend.norm(&x, Some(&scales.unknown))?
        } else {
            // No vector has an image with a net inflow.
            let squares = memory::collect(scales.unknown.iter().map(|scale| scale * scale))?;
            product(&backend.layout(n)?.probe(5, &squares)?, &mut image)?;
            x.copy_from_slice(&image);
            self.balance(backend, &mut x)?;
            x.iter_mut().zip(&image).for_each(|(x, &whole)| *x -= whole);
            backend.norm(&x, Some(&scales.row))? <= ROUND_OFF * backend.norm(&image, Some(&scales.row))?
        };
        Ok(free.then(|| self.clone()))
    }

    /// Whether this process's rows of C in another `matrix` leave the constants as free as they were. Collective,
    /// also where there are none.
    pub(crate) fn stay_free<T: Scalar>(&self, matrix: MatrixView<'_, T>) -> Result<bool> {
        let Side { modes, pressures } = &self.right;
        let members = || pressures.iter().zip(modes.members()).filter(|(_, member)| member.0 != NOWHERE);
        let mut null = memory::zeros::<f64>(matrix.rows.owned)?;
        members().for_each(|(&(i, factor), _)| null[i as usize] = factor.recip());
        let null = matrix.extend(&null)?;
        Ok(members().all(|(&(i, _), _)| {
            let of_c = matrix.local.row_entries(i as usize).map(|(j, value)| value.times(null[j]));
            let (sum, size) = of_c.fold((T::ZERO, 0.0), |(sum, size), value| (sum + value, size + abs1(value)));
            abs1(sum) <= 1e-13 * size
        }))
    }

    /// Makes the net inflow of each region zero in the residual or right-hand side `r`. Collective.
    pub(crate) fn balance<T: Scalar>(&self, backend: &dyn Backend<T>, r: &mut [T]) -> Result<()> {
        let modes = &self.left.modes;
        self.left.change(r, |rows| {
            let mut inflow = memory::zeros(modes.count())?;
            modes.sum(backend, Counted::Fully, rows, &mut inflow)?;
            modes.subtract(Counted::ByShare, &inflow, rows);
            Ok(())
        })
    }

    /// Makes `x` orthogonal to the null vectors, which mostly is to make the mean pressure of each region zero. Collective.
    pub(crate) fn centre<T: Scalar>(&self, backend: &dyn Backend<T>, x: &mut [T]) -> Result<()> {
        let modes = &self.right.modes;
        self.right.change(x, |p| {
            let mut means = memory::zeros(modes.count())?;
            let products = p.iter().zip(self.right.pressures.iter()).map(|(p, (_, factor))| p.times(factor.powi(-2)));
            modes.sum(backend, Counted::Fully, &memory::collect(products)?, &mut means)?;
            means.iter_mut().zip(self.squares.iter()).for_each(|(sum, size)| *sum = sum.map(|part| part / size));
            modes.subtract(Counted::Fully, &means, p);
            Ok(())
        })
    }
}

impl Side {
    fn moved_back(self, relocation: &Relocation) -> Result<Self> {
        if self.modes.count() == 0 {
            return Ok(self);
        }
        // A factor is never zero, so that marks the other unknowns.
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

    /// Lets `change` work on the canonical pressures of `vector`, if there is any constant.
    fn change<T: Scalar>(&self, vector: &mut [T], change: impl FnOnce(&mut [T]) -> Result<()>) -> Result<()> {
        if self.modes.count() == 0 {
            return Ok(());
        }
        let places = || self.pressures.iter().map(|&(i, factor)| (i as usize, factor));
        let mut pressures = memory::collect(places().map(|(i, factor)| vector[i].times(factor)))?;
        change(&mut pressures)?;
        places().zip(pressures).for_each(|((i, factor), value)| vector[i] = value.times(factor.recip()));
        Ok(())
    }
}
