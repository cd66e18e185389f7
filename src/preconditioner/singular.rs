//! The search for a left null vector, which proves that a stalled solve has no solution.

use super::Ready;
use crate::backend::Multiplier;
use crate::krylov::{OneProcess, Operators, Settings, Workspace, norm_squared};
use crate::memory::Array;
use crate::sparse::Update;
use crate::{Op, Result, Scalar, memory};

/// The scaled ‖Kᴴy‖/‖y‖ below which y is a null vector. Regular systems with a condition number above the inverse
/// of this cannot be told from singular ones in double precision at the default tolerance.
const NULL: f64 = 1e-10;

/// Kᴴ with its rows scaled, so that no field's units hide another's residual.
struct Adjoint<'a, T: Scalar> {
    matrix: &'a mut Multiplier<T>,
    ready: &'a mut Ready<T>,
    scratch: Array<T>,
}

impl<T: Scalar> Operators<T> for Adjoint<'_, T> {
    fn multiply(&mut self, x: &[T], y: &mut [T]) -> Result<()> {
        self.matrix.multiply(Op::Adjoint, Update::Set, x, y)?;
        y.iter_mut().zip(&self.ready.scales.unknown).for_each(|(y, scale)| *y = y.times(scale.recip()));
        Ok(())
    }

    fn precondition(&mut self, r: &[T], z: &mut [T]) -> Result<()> {
        let scaled = r.iter().zip(&self.ready.scales.unknown);
        self.scratch.iter_mut().zip(scaled).for_each(|(to, (r, &scale))| *to = r.times(scale));
        self.ready.apply(Op::Adjoint, &self.scratch, z)
    }
}

/// A vector that Kᴴ annihilates, if one shows within `steps`: what is left of `y` after solving Kᴴd = Kᴴy and
/// taking d away. The least residual of an inconsistent system is such a vector, so a stalled one is a good start.
pub(super) fn left_null_vector<T: Scalar>(
    matrix: &mut Multiplier<T>,
    ready: &mut Ready<T>,
    workspace: &mut Workspace<T>,
    mut steps: usize,
    mut y: Array<T>,
) -> Result<Option<Array<T>>> {
    let size = |y: &[T], ready: &Ready<T>| {
        y.iter().zip(&ready.scales.row).map(|(y, row)| y.times(row.recip()).modulus_squared()).sum::<f64>().sqrt()
    };
    let (mut image, mut d) = (memory::zeros(y.len())?, memory::zeros(y.len())?);
    let mut adjoint = Adjoint { matrix, ready, scratch: memory::zeros(y.len())? };
    let at_first = size(&y, adjoint.ready);
    loop {
        adjoint.multiply(&y, &mut image)?;
        let (now, defect) = (size(&y, adjoint.ready), norm_squared(&image).sqrt());
        if !(now > 1e-6 * at_first && defect.is_finite()) {
            return Ok(None);
        } else if defect <= NULL * now {
            return Ok(Some(y));
        } else if steps == 0 {
            return Ok(None);
        }
        // Each round changes the size of y, and with it what counts as small.
        let settings = Settings { rtol: 0.3 * NULL * now / defect, max_iterations: steps, ..Settings::default() };
        let outcome = workspace.approximate(&settings, &OneProcess, &mut adjoint, &image, &mut d)?;
        y.iter_mut().zip(&d).for_each(|(y, &d)| *y -= d);
        steps = steps.saturating_sub(outcome.iterations.max(1));
    }
}
