//! A few GMRES steps on a random problem, to see whether a preconditioner works.

use std::ops::ControlFlow;

use crate::krylov::{Iteration, Operators, Settings, Workspace};
use crate::memory::Array;
use crate::method::{Inverse, Parts};
use crate::system::System;
use crate::{Op, Result, Scalar, memory};

const STEPS: usize = 20;
/// The reduction that the forecast is for, and the one that ends a probe early.
const TARGET: f64 = 1e-8;
const CONVINCING: f64 = 1e-5;
/// A method that theory trusts passes at once if this many steps bring this reduction.
const GLANCE: (usize, f64) = (5, 0.1);

/// The system with its rows weighted alike, so that no block hides the other.
struct Weighted<'a, 's, T: Scalar> {
    system: &'a System<'s, T>,
    inverse: &'a mut dyn Inverse<T>,
    parts: &'a mut Parts<T>,
    root: Array<f64>,
    copy: Array<T>,
    trusted: bool,
}

impl<T: Scalar> Operators<T> for Weighted<'_, '_, T> {
    fn multiply(&mut self, x: &[T], y: &mut [T]) -> Result<()> {
        self.system.times(x, y)?;
        y.iter_mut().zip(&self.root).for_each(|(y, root)| *y = y.times(root.recip()));
        Ok(())
    }

    fn precondition(&mut self, r: &[T], z: &mut [T]) -> Result<()> {
        self.copy.iter_mut().zip(r).zip(&self.root).for_each(|((copy, r), &root)| *copy = r.times(root));
        self.inverse.apply(self.parts, Op::Plain, &mut self.copy, z)
    }

    fn monitor(&mut self, step: usize, residual: f64) -> ControlFlow<()> {
        let settled = self.trusted && step == GLANCE.0 && residual <= GLANCE.1 || step >= STEPS / 2 && residual > 0.5;
        if settled { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    }
}

/// The memory of a probe.
pub(super) fn bytes<T: Scalar>(system: &System<'_, T>) -> usize {
    (STEPS + 10) * system.source.rows.owned * size_of::<T>()
}

/// The GMRES steps that a solve would take, judging by the later steps of a probe; `None` if
/// the method is `trusted` and its first steps give no cause for doubt.
pub(super) fn expected_steps<T: Scalar>(
    system: &System<'_, T>,
    inverse: &mut dyn Inverse<T>,
    parts: &mut Parts<T>,
    trusted: bool,
) -> Result<Option<f64>> {
    let backend = system.backend;
    let root = memory::collect(system.d.iter().chain(&system.q).map(|weight| weight.sqrt()))?;
    let mut x = system.velocity.layout.probe(6, &system.d)?;
    memory::reserve(&mut x, system.q.len())?;
    x.extend(system.pressure.layout.probe::<T>(7, &system.q)?);
    let (mut b, copy) = (memory::zeros(x.len())?, memory::zeros(x.len())?);
    let mut weighted = Weighted { system, inverse, parts, root, copy, trusted };
    weighted.multiply(&x, &mut b)?;

    let settings = Settings {
        iteration: Iteration::Gmres,
        rtol: CONVINCING,
        max_iterations: STEPS,
        restart: STEPS,
        ..Settings::default()
    };
    let mut workspace = Workspace::new(backend.threads().clone());
    workspace.approximate(&settings, backend, &mut weighted, &b, &mut x)?;
    let history = workspace.history();
    let (steps, last) = (history.len().saturating_sub(1), history.last().copied().unwrap_or(0.0));
    if last <= TARGET {
        return Ok(Some(steps as f64));
    }
    if trusted && steps == GLANCE.0 && last <= GLANCE.1 {
        return Ok(None);
    }
    // The first steps remove the rough part of the error, and flatter any preconditioner.
    let rate = (history[steps / 2] / last).ln() / steps.div_ceil(2) as f64;
    Ok(Some(if rate > 0.0 { steps as f64 + (last / TARGET).ln() / rate } else { f64::INFINITY }))
}
