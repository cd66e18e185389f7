//! Restarted GMRES (Saad and Schultz 1986), preconditioned on either side, and its flexible form.

use super::basis::{GramSchmidt, add_combination};
use super::projection::Projection;
use super::run::Run;
use super::workspace::Vectors;
use super::{Iteration, Settings, Side, Stop};
use crate::memory::Array;
use crate::{Result, Scalar};

/// The arrays of one cycle.
#[derive(Default)]
pub(super) struct Gmres<T> {
    pub basis: Vectors<T>,
    /// The preconditioned basis, which only the flexible form keeps.
    directions: Vectors<T>,
    gram_schmidt: GramSchmidt<T>,
    projection: Projection<T>,
}

/// The length of a residual in the norm that GMRES minimises and in the one that it tests.
#[derive(Clone, Copy)]
struct Norms {
    minimised: f64,
    tested: f64,
}

fn is_flexible(settings: &Settings) -> bool {
    settings.iteration == Iteration::Fgmres
}

fn side(settings: &Settings) -> Side {
    if is_flexible(settings) { Side::Right } else { settings.side }
}

fn cycle_length(settings: &Settings) -> usize {
    match settings.restart {
        0 => settings.max_iterations,
        restart => restart.min(settings.max_iterations),
    }
}

impl<T: Scalar> Gmres<T> {
    pub fn reserve(&mut self, n: usize, settings: &Settings, threads: usize) -> Result<()> {
        let length = cycle_length(settings).min(u32::MAX as usize);
        self.projection.reserve(length)?;
        self.gram_schmidt.reserve(length, threads)?;
        self.basis.first(length + 1, n)?;
        self.directions.first(if is_flexible(settings) { length } else { 0 }, n).map(drop)
    }

    pub fn bytes(&self) -> usize {
        self.basis.bytes() + self.directions.bytes() + self.projection.bytes()
    }

    pub fn iterate(&mut self, run: &mut Run<'_, T>, scratch: &mut [Array<T>; 2], x: &mut [T]) -> Result<Stop> {
        let mut norms = self.begin(run, &mut scratch[0], x)?;
        let mut stop = run.record(norms.tested)?;
        loop {
            if let Some(stop) = stop {
                return Ok(stop);
            }
            self.projection.restart(norms.minimised);
            let claim = self.cycle(run, scratch, norms.minimised, x)?;
            if let (Some(claim), false) = (claim, run.confirm) {
                let moved = self.advance(run, self.projection.columns(), &mut scratch[0], x)?;
                return Ok(if moved { claim } else { Stop::Breakdown });
            }
            let before = norms;
            norms = self.settle(run, scratch, before, x)?;
            // Progress is that of the minimised norm, the only one that must fall.
            stop = run.judge(claim, norms.tested * (before.minimised / norms.minimised), norms.tested);
        }
    }

    /// Puts the first residual at the head of the basis.
    fn begin(&mut self, run: &mut Run<'_, T>, r: &mut Array<T>, x: &[T]) -> Result<Norms> {
        let norm = run.first_residual(x, r)?;
        let norms = self.start_basis(run, r, norm)?;
        if side(run.settings) == Side::Left && run.from_zero {
            run.reference = norms.minimised;
        } else if side(run.settings) == Side::Left {
            run.operators.precondition(run.b, r)?;
            run.reference = run.space.norm(r)?;
        }
        Ok(norms)
    }

    /// Puts the residual `r` of length `norm`, preconditioned if on the left, at the head of the basis.
    fn start_basis(&mut self, run: &mut Run<'_, T>, r: &mut Array<T>, norm: f64) -> Result<Norms> {
        let head = &mut self.basis.first(1, r.len())?[0];
        if side(run.settings) == Side::Right {
            std::mem::swap(head, r);
            return Ok(Norms { minimised: norm, tested: norm });
        }
        run.operators.precondition(r, head)?;
        let minimised = run.space.norm(head)?;
        Ok(Norms { minimised, tested: if side(run.settings) == Side::Left { minimised } else { norm } })
    }

    /// Takes Arnoldi steps until a restart is due, or until there is a reason to stop.
    fn cycle(&mut self, run: &mut Run<'_, T>, scratch: &mut [Array<T>; 2], norm: f64, x: &[T]) -> Result<Option<Stop>> {
        run.space.divide(&mut self.basis[0], norm);
        for j in 0..cycle_length(run.settings) {
            let [r, trial] = scratch;
            let below = self.arnoldi_step(run, j, r)?;
            if !below.is_finite() {
                return Ok(Some(Stop::Breakdown));
            }
            let Some(mut norm) = self.projection.accept(below) else { break };
            if side(run.settings) == Side::LeftTrue {
                trial.copy_from_slice(x);
                add_combination(run.space, &self.basis, self.projection.solve(j + 1), trial);
                norm = run.residual(trial, r)?;
            }
            if let Some(iterate) = run.operators.iterate().filter(|_| is_flexible(run.settings)) {
                iterate.copy_from_slice(x);
                add_combination(run.space, &self.directions, self.projection.solve(j + 1), iterate);
            }
            let stop = run.record(norm)?;
            if stop.is_some() || below == 0.0 {
                return Ok(stop);
            }
        }
        Ok(None)
    }

    /// Adds vector `j + 1` to the basis, and returns the Hessenberg entry below the diagonal.
    fn arnoldi_step(&mut self, run: &mut Run<'_, T>, j: usize, between: &mut [T]) -> Result<f64> {
        let (n, threads) = (between.len(), run.space.threads);
        let (basis, new) = self.basis.first_on(j + 2, n, threads)?.split_at_mut(j + 1);
        let w = &mut new[0];
        if side(run.settings) == Side::Right {
            let z =
                if is_flexible(run.settings) { &mut self.directions.first_on(j + 1, n, threads)?[j] } else { between };
            run.operators.precondition(&basis[j], z)?;
            run.operators.multiply(z, w)?;
        } else {
            run.operators.multiply(&basis[j], between)?;
            run.operators.precondition(between, w)?;
        }
        self.gram_schmidt.extend(run.space, basis, w, self.projection.next_column()?)
    }

    /// Adds to `x` the correction from the first `columns` steps, unless it overflows.
    fn advance(&mut self, run: &mut Run<'_, T>, columns: usize, scratch: &mut [T], x: &mut [T]) -> Result<bool> {
        let weights = self.projection.solve(columns);
        if !weights.iter().all(|weight| weight.finite()) {
            return Ok(false);
        }
        if is_flexible(run.settings) {
            add_combination(run.space, &self.directions, weights, x);
        } else if side(run.settings) != Side::Right {
            add_combination(run.space, &self.basis, weights, x);
        } else {
            // The vector after the last one used is free.
            let (basis, free) = self.basis.split_at_mut(columns);
            free[0].fill(T::ZERO);
            add_combination(run.space, basis, weights, &mut free[0]);
            run.operators.precondition(&free[0], scratch)?;
            run.space.combine(1.0, x, 1.0, scratch);
        }
        Ok(true)
    }

    /// Ends a cycle: moves `x`, and puts its residual at the head of the basis. On a singular system
    /// the last steps may have made things worse, and are then dropped.
    fn settle(
        &mut self,
        run: &mut Run<'_, T>,
        scratch: &mut [Array<T>; 2],
        before: Norms,
        x: &mut [T],
    ) -> Result<Norms> {
        let [r, trial] = scratch;
        let mut columns = self.projection.columns();
        while columns > 0 {
            trial.copy_from_slice(x);
            if self.advance(run, columns, r, trial)? {
                let norm = run.residual(trial, r)?;
                if norm <= before.tested || (side(run.settings) != Side::Right && norm.is_finite()) {
                    x.copy_from_slice(trial);
                    return self.start_basis(run, r, norm);
                }
            }
            columns /= 2;
        }
        Ok(before)
    }
}
