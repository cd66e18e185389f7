//! The entry points, and the arrays that are kept from one solve to the next.

use std::ops::{Deref, DerefMut};

use super::gmres::Gmres;
use super::run::Run;
use super::vector::Space;
use super::{
    Iteration, OneProcess, Operators, Outcome, Reduction, Settings, Stop, cg, fit, minres, norm_squared, stationary,
};
use crate::memory::Array;
use crate::{Error, Result, Scalar, Threads, memory};

/// The memory of the iterative methods. It grows as a solve needs it, and is kept for the next.
pub struct Workspace<T> {
    threads: Threads,
    scratch: Vectors<T>,
    gmres: Gmres<T>,
    history: Array<f64>,
}

/// The entry point that a run came through.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Mode {
    Solve,
    Minres,
    Approximate,
}

impl<T: Scalar> Workspace<T> {
    /// An empty workspace whose vector operations run on `threads`.
    pub fn new(threads: Threads) -> Self {
        Self { threads, scratch: Vectors::default(), gmres: Gmres::default(), history: Array::new() }
    }

    /// Allocates now all that a solve for `n` local unknowns with these settings can need.
    pub fn reserve(&mut self, n: usize, settings: &Settings) -> Result<()> {
        self.history.clear();
        memory::reserve(&mut self.history, settings.max_iterations.saturating_add(1))?;
        match settings.iteration {
            Iteration::Cg => self.scratch.first(4, n).map(drop),
            Iteration::Stationary => self.scratch.first(2, n).map(drop),
            Iteration::Fgmres | Iteration::Gmres => {
                self.scratch.first(2, n)?;
                self.gmres.reserve(n, settings, self.threads.count())
            }
        }
    }

    /// The memory held.
    pub fn bytes(&self) -> usize {
        self.scratch.bytes() + self.gmres.bytes() + self.history.capacity() * size_of::<f64>()
    }

    /// The relative residuals of the latest solve, from step 0.
    pub fn history(&self) -> &[f64] {
        &self.history
    }

    /// Solves A x = b from the first guess in `x`, and leaves the last finite iterate there.
    /// Convergence is confirmed on a residual computed afresh. Collective over `reduction`.
    pub fn solve(
        &mut self,
        settings: &Settings,
        reduction: &dyn Reduction,
        operators: &mut dyn Operators<T>,
        b: &[T],
        x: &mut [T],
    ) -> Result<Outcome> {
        self.run(Mode::Solve, settings, reduction, operators, b, x)
    }

    /// [`Self::solve`] by MINRES, whatever method the `settings` name. The matrix must be Hermitian, and the
    /// preconditioner fixed, Hermitian and positive definite.
    pub fn solve_by_minres(
        &mut self,
        settings: &Settings,
        reduction: &dyn Reduction,
        operators: &mut dyn Operators<T>,
        b: &[T],
        x: &mut [T],
    ) -> Result<Outcome> {
        self.run(Mode::Minres, settings, reduction, operators, b, x)
    }

    /// Like [`Self::solve`], but starts from zero and trusts the recurrence, which saves products.
    pub fn approximate(
        &mut self,
        settings: &Settings,
        reduction: &dyn Reduction,
        operators: &mut dyn Operators<T>,
        b: &[T],
        x: &mut [T],
    ) -> Result<Outcome> {
        x.fill(T::ZERO);
        self.run(Mode::Approximate, settings, reduction, operators, b, x)
    }

    /// [`fit::add_best_combination`] on one process, in the basis of GMRES.
    pub(crate) fn add_best_combination(
        &mut self,
        [vectors, images]: [&[Array<T>]; 2],
        target: &mut [T],
        y: &mut [T],
    ) -> Result<()> {
        let space = Space { threads: &self.threads, reduction: &OneProcess };
        fit::add_best_combination(space, [vectors, images], self.gmres.basis.first(vectors.len(), y.len())?, target, y)
    }

    fn run(
        &mut self,
        mode: Mode,
        settings: &Settings,
        reduction: &dyn Reduction,
        operators: &mut dyn Operators<T>,
        b: &[T],
        x: &mut [T],
    ) -> Result<Outcome> {
        let (n, confirm) = (b.len(), mode != Mode::Approximate);
        if x.len() != n {
            return Err(Error::input(format!("b has {n} entries and x has {}; give both the system's size", x.len())));
        }
        self.history.clear();
        let space = Space { threads: &self.threads, reduction };
        let [squares, guesses] = space.total(n, &|range| {
            let has_guess = confirm && x[range.clone()].iter().any(|&x| x != T::ZERO);
            [norm_squared(&b[range]), f64::from(has_guess)]
        })?;
        let (reference, from_zero) = (space.root(b, squares)?, guesses == 0.0);
        let (target, history) = (settings.rtol, &mut self.history);
        let mut run = Run { settings, space, operators, b, reference, from_zero, confirm, target, history };
        let stop = match settings.iteration {
            _ if reference == 0.0 => {
                x.fill(T::ZERO);
                run.reference = 1.0;
                run.record(0.0)?;
                Stop::Converged
            }
            _ if mode == Mode::Minres => run.recur(minres::descend, self.scratch.array(n)?, x)?,
            Iteration::Cg => run.recur(cg::descend, self.scratch.array(n)?, x)?,
            Iteration::Stationary => stationary::iterate(&mut run, self.scratch.array(n)?, x)?,
            Iteration::Fgmres | Iteration::Gmres => self.gmres.iterate(&mut run, self.scratch.array(n)?, x)?,
        };
        Ok(run.outcome(stop))
    }
}

/// Vectors of one length, allocated when first asked for.
#[derive(Default)]
pub(super) struct Vectors<T>(Array<Array<T>>);

impl<T: Scalar> Vectors<T> {
    /// The first `count` vectors, of `n` entries each.
    pub fn first(&mut self, count: usize, n: usize) -> Result<&mut [Array<T>]> {
        self.first_on(count, n, &Threads::default())
    }

    /// The same, where the `threads` share the page faults of new ones.
    pub fn first_on(&mut self, count: usize, n: usize, threads: &Threads) -> Result<&mut [Array<T>]> {
        if self.0.first().is_some_and(|vector| vector.len() != n) {
            self.0.clear();
        }
        while self.0.len() < count {
            memory::reserve(&mut self.0, 1)?;
            self.0.push(memory::tabulate(n, n, threads, |_| T::ZERO)?);
        }
        Ok(&mut self.0[..count])
    }

    fn array<const N: usize>(&mut self, n: usize) -> Result<&mut [Array<T>; N]> {
        Ok(&mut self.first(N, n)?.as_chunks_mut().0[0])
    }

    pub fn bytes(&self) -> usize {
        self.0.iter().map(|vector| size_of_val(vector.as_slice())).sum()
    }
}

impl<T> Deref for Vectors<T> {
    type Target = [Array<T>];

    fn deref(&self) -> &Self::Target {
        &self.0
    }
}

impl<T> DerefMut for Vectors<T> {
    fn deref_mut(&mut self) -> &mut Self::Target {
        &mut self.0
    }
}
