//! What a host's own Krylov method needs of the library: a fair norm before it runs, and a check after it.

use super::Preconditioner;
use super::outer::{FALSE_CLAIM, Product, relative_norm};
use crate::system::FieldResidual;
use crate::{Error, ErrorKind, Op, Result, Scalar, memory};

/// A host that asks for more digits than rounding allows is not held to more than these.
const SMALLEST_TOLERANCE: f64 = 1e-13;

/// A system as the host holds it. Every call that takes one is collective.
pub(crate) struct HostedSystem<'a, T> {
    /// The product with the matrix of the set-up or one like it; with its adjoint if `op` says so.
    pub product: &'a mut Product<'a, T>,
    pub op: Op,
    pub b: &'a [T],
}

/// When the library's own iteration stops.
#[derive(Clone, Copy)]
pub(crate) struct Limits {
    /// The relative residual to reach.
    pub tolerance: f64,
    pub steps: usize,
    /// Whether it also stops when `auto` wants a stronger recipe, which the next set-up builds.
    pub may_move_on: bool,
}

/// How the host's iteration ended.
#[derive(Clone, Copy)]
pub(crate) struct Claim {
    /// The relative residual that it was to reach.
    pub tolerance: f64,
    /// Whether it says that it got there. If not, it broke down.
    pub converged: bool,
    /// Whether the program expects the plain residual to meet the tolerance, though another one was tested.
    pub promises_plain: bool,
    pub steps_left: usize,
}

/// What the check of a claim found and did.
#[derive(Default)]
pub(crate) struct Verdict {
    /// The steps of the library's own iteration.
    pub steps: usize,
    /// The plain norm of the final residual.
    pub residual_norm: f64,
    /// A clause for the view.
    pub note: String,
}

impl<T: Scalar> Preconditioner<T> {
    /// Factors that bring outlying rows back into scale, if there are such rows.
    pub(crate) fn row_weights(&self) -> Result<Option<&[f64]>> {
        Ok(self.current()?.scales.outliers())
    }

    /// Whether the host's operator leaves constant pressures free, so that [`Self::balance`] applies.
    pub(crate) fn has_free_constants(&self, product: &mut Product<'_, T>) -> Result<bool> {
        let ready = self.current()?;
        Ok(ready.free_constants.confirmed(&*ready.parts.backend, &ready.scales, product)?.is_some())
    }

    /// Takes the net inflow of each enclosed region out of a right-hand side or a product. Collective.
    pub(crate) fn balance(&self, rows: &mut [T]) -> Result<()> {
        let ready = self.current()?;
        ready.free_constants.balance(&*ready.parts.backend, rows)
    }

    /// Solves from zero, in the place of a direct solver.
    pub(crate) fn solve_for_host(
        &mut self,
        system: &mut HostedSystem<'_, T>,
        limits: Limits,
        x: &mut [T],
        verdict: &mut Verdict,
    ) -> Result<()> {
        x.fill(T::ZERO);
        let outcome = self.go_on(system, limits, x, verdict);
        let (residual, imbalance) = (self.statistics.residual, self.statistics.imbalance);
        verdict.note = format!("{} steps of FGMRES within the PC, to a residual of {residual:.1e}", verdict.steps);
        match outcome {
            // The last steps of Newton's method have right-hand sides whose rounding is an imbalance of this size.
            Err(error) if error.kind() == ErrorKind::Inconsistent && imbalance <= limits.tolerance.sqrt() => Ok(()),
            outcome => outcome,
        }
    }

    /// Checks a claim against the true residual of each field, and goes on from `x` if it is false. It fails if
    /// fewer than half of the claimed digits are true in the end, or if a breakdown could not be made good.
    pub(crate) fn verify(
        &mut self,
        system: &mut HostedSystem<'_, T>,
        claim: Claim,
        x: &mut [T],
        verdict: &mut Verdict,
    ) -> Result<()> {
        let tolerance = claim.tolerance.max(SMALLEST_TOLERANCE);
        let (before, plain) = self.true_residual(system, x, verdict)?;
        verdict.note = format!("the true residual was {:.1e} in the worst field, {}", before.relative, before.field);
        // Rows that were weighted down can still matter, as the constraints do beside a large hydrostatic pressure.
        let misses_plain = match claim.promises_plain {
            true => plain > tolerance,
            false => plain > FALSE_CLAIM * tolerance && self.row_weights()?.is_some(),
        };
        if claim.converged && before.relative <= FALSE_CLAIM * tolerance && !misses_plain {
            return Ok(());
        }

        let (hosts, hosts_norm) = (memory::copied(x)?, verdict.residual_norm);
        if before.relative > 1.0 {
            x.fill(T::ZERO);
        }
        let limits = Limits { tolerance, steps: claim.steps_left, may_move_on: false };
        let outcome = self.go_on(system, limits, x, verdict);
        let mut worst = self.true_residual(system, x, verdict)?.0.relative;
        let Verdict { note, steps, .. } = verdict;
        *note = format!("{note}, so {steps} steps of FGMRES within the PC brought it to {worst:.1e}");
        let Err(error) = outcome else { return Ok(()) };
        if worst > before.relative {
            x.copy_from_slice(&hosts);
            (worst, verdict.residual_norm) = (before.relative, hosts_norm);
        }
        let is_inconsistent = error.kind() == ErrorKind::Inconsistent;
        let is_usable = worst <= tolerance.sqrt().max(FALSE_CLAIM * tolerance);
        if claim.converged && is_usable && !(is_inconsistent && claim.promises_plain) {
            return Ok(());
        }
        if is_inconsistent {
            return Err(error);
        }
        let error = match error.kind() {
            ErrorKind::NotConverged => {
                Error::new(error.kind(), "it ran out of steps; raise -ksp_max_it, or try -pc_hss_inner direct")
            }
            _ => error,
        };
        let how = if claim.converged { "claimed convergence" } else { "broke down" };
        let FieldResidual { relative, field } = before;
        Err(error.within(format_args!(
            "the Krylov method {how} at a true residual of {relative:.1e} in the field '{field}', and going on failed"
        )))
    }

    fn go_on(
        &mut self,
        system: &mut HostedSystem<'_, T>,
        limits: Limits,
        x: &mut [T],
        verdict: &mut Verdict,
    ) -> Result<()> {
        self.statistics.iterations = 0;
        let outcome = self.solve_hosted((system.product, system.op), limits, system.b, x);
        verdict.steps = self.statistics.iterations;
        outcome
    }

    /// The worst field of the residual of `x`, and its plain relative norm.
    fn true_residual(
        &self,
        system: &mut HostedSystem<'_, T>,
        x: &[T],
        verdict: &mut Verdict,
    ) -> Result<(FieldResidual, f64)> {
        let (backend, mut r) = (&*self.current()?.parts.backend, memory::zeros(x.len())?);
        (system.product)(x, &mut r)?;
        r.iter_mut().zip(system.b).for_each(|(r, &b)| *r = b - *r);
        verdict.residual_norm = backend.norm(&r, None)?;
        Ok((self.field_residual(system.b, x, &r)?, relative_norm(backend, &r, system.b, None)?))
    }
}
