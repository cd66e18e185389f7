//! The search for null vectors that neither the caller nor the set-up knows of. One shows as a residual that stalls, or
//! as an iterate or a correction that is huge.

use std::sync::Arc;

use super::{Assessment, Driver};
use crate::backend::Backend;
use crate::krylov::{Operators, Settings, Workspace};
use crate::memory::Array;
use crate::{Op, Result, Scalar, memory, random};

/// The scaled ‖Kv‖/‖v‖ below which v is a null vector to rounding.
const NULL: f64 = 1e-13;
/// Without the scaling, Kv must be below this share of its terms.
const CANCELLED: f64 = 1e-6;
/// A scaled ‖x‖/‖b‖ above this may come from a null vector. It lies below the inverse of the direct solver's shift, and
/// above the condition number of most regular systems.
const SUSPECT_GAIN: f64 = 1e8;
/// A search that leaves less than this share of its start has found nothing.
const VANISHED: f64 = 1e-6;
/// A search may take this many steps more than the solve has.
const EXTRA_STEPS: usize = 60;
/// Each costs two reductions in every step, and four vectors of memory.
const MOST_VECTORS: usize = 12;

/// What solves have learnt of a matrix that may be singular.
#[derive(Clone, Default)]
pub(in crate::preconditioner) struct Singularity<T> {
    /// The null vectors of K and of Kᴴ that searches have found.
    pub(super) found: [Vec<Arc<NullVector<T>>>; 2],
    /// The largest gain that no null vector accounts for.
    regular_gain: f64,
    /// Whether a residual has stalled with no null vector to account for it. GMRES can idle and then converge.
    stalls_are_idle: bool,
    /// The largest ‖b‖ so far.
    pub(super) largest_load: f64,
}

impl<T> Singularity<T> {
    pub(in crate::preconditioner) fn minds_plateaus(&self) -> bool {
        !self.stalls_are_idle
    }

    pub(super) fn is_suspect(&self, gain: f64) -> bool {
        gain > SUSPECT_GAIN.max(100.0 * self.regular_gain)
    }
}

pub(super) struct NullVector<T> {
    vector: Array<T>,
    /// The direction in which it is taken out, whose inner product with it is 1.
    direction: Array<T>,
}

impl<T: Scalar> NullVector<T> {
    pub(super) fn remove_from(&self, backend: &dyn Backend<T>, x: &mut [T]) -> Result<()> {
        let amount = backend.dot(&self.vector, x)?;
        x.iter_mut().zip(&self.direction).for_each(|(x, &direction)| *x -= amount * direction);
        Ok(())
    }
}

enum Search<T> {
    Found(Array<T>),
    Vanished,
    Undecided,
}

/// K or Kᴴ with its rows scaled, so that no field's units hide another's residual.
struct Scaled<'a, 'd, T: Scalar> {
    driver: &'a mut Driver<'d, T>,
    op: Op,
    weights: Array<f64>,
    scratch: Array<T>,
}

impl<T: Scalar> Operators<T> for Scaled<'_, '_, T> {
    fn multiply(&mut self, x: &[T], y: &mut [T]) -> Result<()> {
        self.driver.caller.multiply(self.op, x, y)?;
        y.iter_mut().zip(&self.weights).for_each(|(y, &weight)| *y = y.times(weight));
        Ok(())
    }

    fn precondition(&mut self, r: &[T], z: &mut [T]) -> Result<()> {
        let unweighted = r.iter().zip(&self.weights).map(|(r, weight)| r.times(weight.recip()));
        self.scratch.iter_mut().zip(unweighted).for_each(|(to, r)| *to = r);
        self.driver.precondition(self.op, &self.scratch, z)
    }
}

impl<T: Scalar> Driver<'_, T> {
    /// Whether the error estimate is all that fails in this `state`, and null vectors beyond those found account for it.
    pub(super) fn is_only_null_vectors(&self, state: &Assessment<T>) -> bool {
        let found = self.singularity.found[Op::Adjoint as usize].len();
        state.residuals_pass && (found == MOST_VECTORS || found > 0 && state.relative_error < 0.01)
    }

    /// Searches if the iteration `has_stalled` or its `state` is suspect, and says whether it has found a null vector.
    pub(super) fn finds_null_vector(
        &mut self,
        workspace: &mut Workspace<T>,
        has_stalled: bool,
        state: &Assessment<T>,
    ) -> Result<bool> {
        let gain = state.gain.max(state.correction_gain);
        self.singularity.stalls_are_idle |= has_stalled;
        let has_room = self.singularity.found[Op::Adjoint as usize].len() < MOST_VECTORS;
        if !(has_stalled || self.singularity.is_suspect(gain))
            || !(self.goal.has_adjoint && has_room && state.balanced.is_finite())
        {
            return Ok(false);
        }
        // The least weighted residual of an inconsistent system, weighted once more, is a left null vector.
        let scales = self.scales.clone();
        let square = |i: usize| scales.outliers().map_or(1.0, |weights| weights[i].powi(2));
        let unit = (state.balanced * self.b_norm).max(f64::MIN_POSITIVE).recip();
        let start = memory::collect(state.residual.iter().enumerate().map(|(i, r)| r.times(unit).times(square(i))))?;
        let left = match self.search(workspace, Op::Adjoint, start)? {
            Search::Undecided => return Ok(false),
            Search::Found(left) if self.adopt(Op::Adjoint, &left, &square)? => left,
            _ => {
                self.singularity.regular_gain = self.singularity.regular_gain.max(gain);
                return Ok(false);
            }
        };
        // If the matrix is Hermitian, this search ends at once.
        if let Search::Found(right) = self.search(workspace, Op::Plain, left)? {
            self.adopt(Op::Plain, &right, &|_| 1.0)?;
        }
        self.singularity.stalls_are_idle = false;
        Ok(true)
    }

    /// Takes a null `vector` of K or Kᴴ out of all that follows, unless it is known already. The projection is orthogonal
    /// in the norm whose weights have these `squares`.
    fn adopt(&mut self, op: Op, vector: &[T], squares: &dyn Fn(usize) -> f64) -> Result<bool> {
        let mut direction = memory::collect(vector.iter().enumerate().map(|(i, v)| v.times(squares(i).recip())))?;
        let whole = self.backend.dot(vector, &direction)?.modulus();
        // The direction must not bring back what the other vectors have taken out.
        if op == Op::Adjoint { self.balance(&mut direction) } else { self.centre(&mut direction) }?;
        let overlap = self.backend.dot(vector, &direction)?;
        if overlap.modulus() <= VANISHED * whole {
            return Ok(false);
        }
        direction.iter_mut().for_each(|entry| *entry *= overlap.reciprocal());
        let vector = memory::copied(vector)?;
        self.singularity.found[op as usize].push(Arc::new(NullVector { vector, direction }));
        Ok(true)
    }

    /// Solves Kd = Kv, or the same with Kᴴ, and takes d from `v`. Only a null vector is left.
    fn search(&mut self, workspace: &mut Workspace<T>, op: Op, mut v: Array<T>) -> Result<Search<T>> {
        let (backend, mut steps, is_forward) = (self.backend.clone(), self.steps + EXTRA_STEPS, op == self.goal.op);
        let weight = |(row, unknown): (&f64, &f64)| if is_forward { *row } else { unknown.recip() };
        let weights = memory::collect(self.scales.row.iter().zip(&self.scales.unknown).map(weight))?;
        let mut scaled = Scaled { driver: self, op, weights, scratch: memory::zeros(v.len())? };
        let (mut d, mut first_size) = (memory::zeros(v.len())?, None);
        loop {
            let mut image = scaled.driver.product(op, &v)?;
            let [size, defect] = scaled.driver.scaled_norms(op, &v, &image)?;
            if size <= VANISHED * *first_size.get_or_insert(size) {
                return Ok(Search::Vanished);
            } else if defect <= NULL * size {
                return Ok(if scaled.driver.cancels(op, &v, &image)? { Search::Found(v) } else { Search::Vanished });
            } else if steps == 0 || !defect.is_finite() {
                return Ok(Search::Undecided);
            }
            // Each round changes the size of v, and with it what counts as small.
            let rtol = (0.3 * NULL * size / defect).max(0.1 * VANISHED);
            let settings = Settings { rtol, max_iterations: steps, ..Settings::default() };
            image.iter_mut().zip(&scaled.weights).for_each(|(image, &weight)| *image = image.times(weight));
            let outcome = workspace.approximate(&settings, &*backend, &mut scaled, &image, &mut d)?;
            v.iter_mut().zip(&d).for_each(|(v, &d)| *v -= d);
            steps = steps.saturating_sub(outcome.iterations.max(1));
        }
    }

    /// Whether the terms of the `image` of `v` cancel. Beside a tiny diagonal entry, the scaling alone makes it small.
    fn cancels(&mut self, op: Op, v: &[T], image: &[T]) -> Result<bool> {
        let floor = VANISHED * self.backend.norm(v, None)?;
        let term = |(i, v): (usize, &T)| T::real((v.modulus() + floor) * random::uniform(13, i as u64));
        let terms = self.product(op, &memory::collect(v.iter().enumerate().map(term))?)?;
        Ok(self.backend.norm(image, None)? <= CANCELLED * self.backend.norm(&terms, None)?)
    }

    /// Forgets the null vectors of earlier solves from the first on that this operator does not annihilate.
    pub(super) fn confirm_found(&mut self, op: Op) -> Result<()> {
        for found in std::mem::take(&mut self.singularity.found[op as usize]) {
            if op == Op::Adjoint && !self.goal.has_adjoint {
                break;
            }
            let image = self.product(op, &found.vector)?;
            let [size, defect] = self.scaled_norms(op, &found.vector, &image)?;
            if defect > 10.0 * NULL * size || defect.is_nan() {
                break;
            }
            self.singularity.found[op as usize].push(found);
        }
        Ok(())
    }
}
