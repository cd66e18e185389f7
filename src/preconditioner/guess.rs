//! A first guess from earlier solutions (Fischer 1998): the caller's own, plus the combination of the latest few that
//! leaves the least residual with the current matrix. Counted work decides whether it goes on being made.

use super::Ready;
use super::solve::not_set_up;
use crate::backend::Multiplier;
use crate::krylov::{Outcome, Stop, Workspace};
use crate::memory::Array;
use crate::options::Method;
use crate::sparse::Update;
use crate::threads::share;
use crate::{Csr, Op, Options, Result, Scalar, memory, random};

/// The solutions that `auto` keeps. docs/options.md has the steps for other numbers.
const KEPT: usize = 8;
/// A preconditioner that needs no more steps than this is as good as exact, and leaves nothing to save.
/// The direct solver takes one or two.
const EXACT_STEPS: usize = 2;
/// Projections that do not pay may waste the work of one solve, and then this share of all steps. This is a policy.
const ALLOWANCE: f64 = 0.03;
/// A combination may be this many times as long as any correction that the iteration has made for a residual of its
/// size. Beyond that it is taken for null vectors, which no residual shows and extrapolation would blow up.
/// In 300 solves of a singular diffusion problem, 1 refused sound combinations and took 2.6 times the steps of 2 to 100.
/// The last solution was 1.06 times its proper length with 4, 5 times with 100, and 1e7 times without a limit.
const OVERREACH: f64 = 4.0;

/// What earlier solves have left for the next.
#[derive(Default)]
pub(super) struct EarlierSolves<T> {
    /// The latest first.
    solutions: Vec<Array<T>>,
    /// Their weighted products with the current matrix. Those that are still to be formed are empty.
    images: Vec<Array<T>>,
    /// A hash of the matrix and the right-hand side of the latest solve, once there are solutions.
    system: u64,
    /// The longest scaled correction so far, for a residual of length 1.
    reach: f64,
    /// The steps of the latest solve without a projection, and the fall of the logarithm of the residual in each.
    plain_steps: f64,
    plain_rate: f64,
    /// The work, in steps, that projections have cost beyond what they saved and were allowed.
    waste: f64,
    latest: Option<Projection>,
}

#[derive(Clone, Copy)]
struct Projection {
    /// The fall of the logarithm of the residual; 0 if the combination was refused.
    gain: f64,
    /// The work, in steps of the iteration.
    cost: f64,
}

/// The system of one solve.
pub(super) struct Equations<'a, T: Scalar> {
    ready: &'a Ready<T>,
    matrix: &'a Csr<T>,
    b: &'a [T],
    rtol: f64,
}

/// How many solutions to keep. Whoever names a method wants to see just how that fares.
pub(super) fn vectors(options: &Options) -> usize {
    options.guess_vectors.unwrap_or(if options.method == Method::Auto { KEPT } else { 0 })
}

impl<'a, T: Scalar> Equations<'a, T> {
    pub(super) fn new(ready: &'a Option<Ready<T>>, matrix: &'a Option<Csr<T>>, b: &'a [T], rtol: f64) -> Result<Self> {
        let (ready, matrix) = ready.as_ref().zip(matrix.as_ref()).ok_or_else(not_set_up)?;
        Ok(Self { ready, matrix, b, rtol })
    }

    fn hash(&self) -> u64 {
        let (values, threads) = (self.matrix.view().parts().2, self.ready.parts.backend.threads());
        let parts = threads.parts_for(values.len());
        let of_parts = threads.map(parts, |k| random::hash(0, &values[share(values.len(), parts, k)]));
        random::hash(random::hash(0, self.b), &of_parts[..])
    }

    /// The length of a residual, in the norm that the iteration tests.
    fn norm(&self, r: &[T]) -> Result<f64> {
        self.ready.parts.backend.norm(r, self.ready.scales.outliers())
    }

    /// The scaled distance from `x` to `other`, which is used up.
    fn distance(&self, x: &[T], other: &mut [T]) -> Result<f64> {
        other.iter_mut().zip(x).for_each(|(other, &x)| *other -= x);
        self.ready.parts.backend.norm(other, Some(&self.ready.scales.unknown))
    }

    /// r = b − K x. Returns its length.
    fn residual(&self, matrix: &mut Multiplier<T>, x: &[T], r: &mut [T]) -> Result<f64> {
        r.copy_from_slice(self.b);
        matrix.multiply(Op::Plain, Update::Subtract, x, r)?;
        self.norm(r)
    }

    fn weigh(&self, r: &mut [T]) {
        r.iter_mut()
            .zip(self.ready.scales.outliers().unwrap_or_default())
            .for_each(|(r, &weight)| *r = r.times(weight));
    }
}

impl<T: Scalar> EarlierSolves<T> {
    pub(super) fn forget_matrix(&mut self) {
        self.images.iter_mut().for_each(|list| list.clear());
    }

    /// A sentence for the view, if the latest solve tried a projection.
    pub(super) fn describe(&self) -> Option<String> {
        self.latest.map(|Projection { gain, cost }| {
            format!("earlier solutions cut the first residual by {:.1e}, for the work of {cost:.1} steps", gain.exp())
        })
    }

    /// Improves the first guess `x` where that has been paying, and returns a copy of it for [`Self::end`].
    /// The same system twice in a row is left alone and gives `None`, for its solve is wanted for its own sake.
    pub(super) fn begin(
        &mut self,
        equations: &Equations<'_, T>,
        matrix: &mut Multiplier<T>,
        workspace: &mut Workspace<T>,
        x: &mut [T],
    ) -> Result<Option<Array<T>>> {
        self.latest = None;
        if !self.solutions.is_empty() {
            let system = equations.hash();
            if std::mem::replace(&mut self.system, system) == system {
                return Ok(None);
            } else if self.waste < self.plain_steps {
                self.latest = self.project(equations, matrix, workspace, x)?;
            }
        }
        memory::copied(x).map(Some)
    }

    /// Adds the best combination to `x`, unless there is nothing to solve.
    fn project(
        &mut self,
        equations: &Equations<'_, T>,
        matrix: &mut Multiplier<T>,
        workspace: &mut Workspace<T>,
        x: &mut [T],
    ) -> Result<Option<Projection>> {
        let (mut r, mut improved) = (memory::zeros(x.len())?, memory::copied(x)?);
        let (before, load) = (equations.residual(matrix, x, &mut r)?, equations.norm(equations.b)?);
        if load == 0.0 || before <= equations.rtol * load {
            return Ok(None);
        }
        let products = self.form_images(equations, matrix)? + 2;
        equations.weigh(&mut r);
        workspace.add_best_combination([&self.solutions, &self.images], &mut r, &mut improved)?;
        // The weights of nearly equal solutions are large, so their rounding is checked.
        let after = equations.residual(matrix, &improved, &mut r)?;
        r.copy_from_slice(x);
        let is_sound = after < before && equations.distance(&improved, &mut r)? <= OVERREACH * self.reach * before;
        if is_sound {
            x.copy_from_slice(&improved);
        }
        // Gram-Schmidt passes four times over the earlier images, for each image and for the residual.
        let bytes = products * matrix.bytes() + 2 * (self.images.len() + 2).pow(2) * size_of_val(x);
        let cost = bytes as f64 / (matrix.bytes() + equations.ready.parts.traffic()) as f64;
        Ok(Some(Projection { gain: if is_sound { (before / after).ln() } else { 0.0 }, cost }))
    }

    /// Forms the images that are missing, and returns how many were.
    fn form_images(&mut self, equations: &Equations<'_, T>, matrix: &mut Multiplier<T>) -> Result<usize> {
        let mut formed = 0;
        for (solution, image) in self.solutions.iter().zip(&mut self.images).filter(|(_, image)| image.is_empty()) {
            memory::reserve(image, solution.len())?;
            image.resize(solution.len(), T::ZERO);
            matrix.multiply(Op::Plain, Update::Set, solution, image)?;
            equations.weigh(image);
            formed += 1;
        }
        Ok(formed)
    }

    /// Learns from a solve that went from `start`, with the relative residual `first`, to `x`. Keeps at most `vectors`.
    pub(super) fn end(
        &mut self,
        equations: &Equations<'_, T>,
        (mut start, first): (Array<T>, f64),
        (x, outcome): (&[T], Outcome),
        vectors: usize,
    ) -> Result<()> {
        if outcome.stop != Stop::Converged {
            return Ok(());
        }
        let steps = outcome.iterations as f64;
        let rate = (first / outcome.residual.max(f64::EPSILON)).ln() / steps;
        if let Some(Projection { gain, cost }) = self.latest {
            // The plain rate may be out of date, and the present one may have suffered from the projection.
            let expected = (((first / equations.rtol).max(1.0).ln() + gain) / self.plain_rate).ceil();
            let saved = (expected - steps).min(gain / if steps > 0.0 { rate } else { self.plain_rate });
            self.waste += cost - saved.max(0.0);
        } else if outcome.iterations > EXACT_STEPS {
            (self.plain_steps, self.plain_rate) = (steps, rate);
        } else {
            return Ok(());
        }
        self.waste = (self.waste - ALLOWANCE * steps).max(0.0);
        if outcome.iterations == 0 {
            return Ok(());
        }
        let correction = equations.distance(x, &mut start)?;
        self.reach = self.reach.max(correction / (first * equations.norm(equations.b)?));
        if self.solutions.is_empty() {
            self.system = equations.hash();
        }
        start.copy_from_slice(x);
        for (list, newest) in [(&mut self.solutions, start), (&mut self.images, Array::new())] {
            list.truncate(vectors - 1);
            list.insert(0, newest);
        }
        Ok(())
    }
}
