//! The outer iteration, on one process or many: rounds of a Krylov method until every test is met.

use std::ops::ControlFlow;
use std::time::Instant;

use super::Ready;
use crate::backend::Backend;
use crate::krylov::{Iteration, Operators, Outcome, Settings, Side, Stop, Workspace};
use crate::memory::Array;
use crate::system::FreeConstants;
use crate::{Op, Result, Scalar, memory};

/// y = Kx.
pub(crate) type Product<'a, T> = dyn FnMut(&[T], &mut [T]) -> Result<()> + 'a;
pub(super) type Monitor<'a> = dyn FnMut(usize, f64) -> ControlFlow<()> + 'a;

/// A field's residual may exceed the tolerance by this factor before the claim of convergence counts as false.
/// This is a policy: the two norms weigh the rows differently, and a sound solve should not pay for that.
pub(crate) const FALSE_CLAIM: f64 = 100.0;
/// The least relative residual that is worth asking for.
const ROUNDING: f64 = 1e-14;

/// One solve. It stands for the system with weighted rows, and without its free constants.
pub(super) struct OuterIteration<'a, T: Scalar> {
    pub ready: &'a mut Ready<T>,
    pub product: &'a mut Product<'a, T>,
    pub monitor: &'a mut Monitor<'a>,
    pub history: &'a mut Array<f64>,
    pub settings: &'a Settings,
    /// Whether MINRES takes the place of conjugate gradients.
    pub minres: bool,
    /// Whether the product is that of the matrix or of its adjoint.
    pub op: Op,
    pub state: State<T>,
}

/// What changes from round to round.
#[derive(Default)]
pub(super) struct State<T> {
    weights: Option<Array<f64>>,
    constants: Option<FreeConstants>,
    scratch: Array<T>,
    pub steps: usize,
    pub applications: usize,
    pub apply_seconds: f64,
}

/// How a solve ended.
pub(super) struct Ending<T> {
    pub outcome: Outcome,
    /// b − Kx, and its plain relative norm.
    pub residual: Array<T>,
    pub plain: f64,
    /// The share of the right-hand side that free constants keep from being matched.
    pub imbalance: f64,
    /// The plain relative residual without that share.
    pub balanced: f64,
}

impl<T: Scalar> Operators<T> for OuterIteration<'_, T> {
    fn multiply(&mut self, x: &[T], y: &mut [T]) -> Result<()> {
        (self.product)(x, y)?;
        self.transform_rows(y)
    }

    fn precondition(&mut self, r: &[T], z: &mut [T]) -> Result<()> {
        let (start, State { weights, constants, scratch, .. }, mut r) = (Instant::now(), &mut self.state, r);
        if let Some(weights) = weights {
            scratch.iter_mut().zip(r).zip(weights).for_each(|((to, r), weight)| *to = r.times(weight.recip()));
            r = scratch;
        }
        self.ready.apply(self.op, r, z)?;
        // On the left, the norm of z is what is tested, and must stay as published.
        if let Some(constants) = constants.as_ref().filter(|_| tests_true_residual(self.settings)) {
            constants.centre(&*self.ready.parts.backend, z)?;
        }
        self.state.applications += 1;
        self.state.apply_seconds += start.elapsed().as_secs_f64();
        Ok(())
    }

    fn monitor(&mut self, step: usize, residual: f64) -> ControlFlow<()> {
        if step == 0 && !self.history.is_empty() {
            return ControlFlow::Continue(());
        }
        self.history.push(residual);
        (self.monitor)(self.state.steps + step, residual)
    }
}

fn tests_true_residual(settings: &Settings) -> bool {
    settings.iteration != Iteration::Gmres || settings.side != Side::Left
}

impl<T: Scalar> OuterIteration<'_, T> {
    /// Iterates until the residual meets the tolerance with its outlying rows weighted back into scale, then until
    /// every field does, then until the plain residual does too, as far as rounding lets it.
    pub(super) fn solve(&mut self, workspace: &mut Workspace<T>, b: &[T], x: &mut [T]) -> Result<Ending<T>> {
        let (backend, rtol) = (self.ready.parts.backend.clone(), self.settings.rtol);
        self.state.constants =
            self.ready.free_constants.confirmed(&*backend, &self.ready.scales, &mut *self.product)?;
        let outliers = self.ready.scales.outliers().filter(|_| self.ready.guards_scales);
        // Weights would take the symmetry that CG and MINRES need; the check of the fields stands in for them.
        let outliers = outliers.filter(|_| self.settings.iteration != Iteration::Cg).map(memory::copied).transpose()?;
        self.weigh_by(outliers)?;
        let outcome = self.round(workspace, self.settings.clone(), b, x)?;
        let mut ending = self.assess(outcome, b, x)?;
        if !tests_true_residual(self.settings) {
            return Ok(ending);
        }

        let (flexible, mut before) =
            (Settings { iteration: Iteration::Fgmres, ..self.settings.clone() }, f64::INFINITY);
        while ending.outcome.stop == Stop::Converged && self.ready.guards_scales {
            let worst = self.worst_field(&ending, b, x)?;
            if worst <= FALSE_CLAIM * rtol {
                break;
            }
            if worst >= 0.5 * before {
                ending.outcome = Outcome { stop: Stop::Stagnated, residual: worst, ..ending.outcome };
                break;
            }
            self.weigh_by(Some(self.ready.scales.field_weights(&*backend, b, x)?))?;
            let mut more = self.round(workspace, flexible.clone(), b, x)?;
            // Rounding may stop a field short of the tolerance; the next check says whether that is near enough.
            if more.stop == Stop::Stagnated {
                more.stop = Stop::Converged;
            }
            (ending, before) = (self.assess(more, b, x)?, worst);
        }

        let excess = |ending: &Ending<T>| if ending.imbalance < 0.9 * rtol { ending.plain } else { ending.balanced };
        while ending.outcome.stop == Stop::Converged && excess(&ending) > rtol {
            let (before, reached) = (excess(&ending), ending.outcome.residual);
            let tighter = (0.3 * reached * rtol / before).max(ROUNDING);
            if tighter >= reached || self.state.steps >= self.settings.max_iterations {
                break;
            }
            let mut more = self.round(workspace, Settings { rtol: tighter, ..flexible.clone() }, b, x)?;
            if more.residual <= reached && more.stop != Stop::Stopped {
                more.stop = Stop::Converged;
            }
            ending = self.assess(more, b, x)?;
            if excess(&ending) >= 0.5 * before {
                break;
            }
        }
        Ok(ending)
    }

    /// The worst relative residual of any field, without the imbalance.
    fn worst_field(&self, ending: &Ending<T>, b: &[T], x: &[T]) -> Result<f64> {
        let (backend, mut residual) = (&*self.ready.parts.backend, memory::copied(&ending.residual)?);
        self.state.constants.iter().try_for_each(|constants| constants.balance(backend, &mut residual))?;
        Ok(self.ready.scales.field_residual(backend, [b, x, &residual])?.relative)
    }

    /// The factors of the rows in the latest round.
    fn weights(&self) -> Option<&[f64]> {
        self.state.weights.as_ref().map(Array::as_ref)
    }

    fn weigh_by(&mut self, weights: Option<Array<f64>>) -> Result<()> {
        self.state.scratch = memory::zeros(weights.as_ref().map_or(0, |list| list.len()))?;
        self.state.weights = weights;
        Ok(())
    }

    /// Takes the imbalance out of a vector in the range of K, and weighs its rows.
    fn transform_rows(&self, y: &mut [T]) -> Result<()> {
        self.state.constants.iter().try_for_each(|constants| constants.balance(&*self.ready.parts.backend, y))?;
        y.iter_mut().zip(self.weights().unwrap_or_default()).for_each(|(y, &weight)| *y = y.times(weight));
        Ok(())
    }

    /// One run of the Krylov method, within the steps that are left.
    fn round(&mut self, workspace: &mut Workspace<T>, mut settings: Settings, b: &[T], x: &mut [T]) -> Result<Outcome> {
        let (backend, mut b) = (self.ready.parts.backend.clone(), memory::copied(b)?);
        let centre = |state: &State<T>, x: &mut [T]| state.constants.iter().try_for_each(|c| c.centre(&*backend, x));
        // A right-hand side that is all imbalance leaves only rounding, which must be balanced in turn.
        self.state.constants.iter().try_for_each(|constants| constants.balance(&*backend, &mut b))?;
        self.transform_rows(&mut b)?;
        centre(&self.state, x)?;
        settings.max_iterations = settings.max_iterations.saturating_sub(self.state.steps);
        let outcome = match settings.iteration {
            Iteration::Cg if self.minres => workspace.solve_by_minres(&settings, &*backend, self, &b, x)?,
            _ => workspace.solve(&settings, &*backend, self, &b, x)?,
        };
        if !tests_true_residual(&settings) {
            centre(&self.state, x)?;
        }
        self.state.steps += outcome.iterations;
        Ok(Outcome { iterations: self.state.steps, ..outcome })
    }

    fn assess(&mut self, outcome: Outcome, b: &[T], x: &[T]) -> Result<Ending<T>> {
        let (backend, mut residual) = (self.ready.parts.backend.clone(), memory::zeros(b.len())?);
        (self.product)(x, &mut residual)?;
        residual.iter_mut().zip(b).for_each(|(r, &b)| *r = b - *r);
        let plain = relative_norm(&*backend, &residual, b, None)?;
        let Some(constants) = &self.state.constants else {
            return Ok(Ending { outcome, residual, plain, imbalance: 0.0, balanced: plain });
        };
        let mut part = memory::copied(&residual)?;
        constants.balance(&*backend, &mut part)?;
        let balanced = relative_norm(&*backend, &part, b, None)?;
        part.iter_mut().zip(&residual).for_each(|(part, &whole)| *part = whole - *part);
        let imbalance = relative_norm(&*backend, &part, b, self.ready.scales.outliers())?;
        Ok(Ending { outcome, residual, plain, imbalance, balanced })
    }
}

/// ‖Wr‖/‖Wb‖, where W holds the `weights` if there are any.
pub(super) fn relative_norm<T: Scalar>(
    backend: &dyn Backend<T>,
    r: &[T],
    b: &[T],
    weights: Option<&[f64]>,
) -> Result<f64> {
    let residual = backend.norm(r, weights)?;
    Ok(if residual == 0.0 { 0.0 } else { residual / backend.norm(b, weights)? })
}
