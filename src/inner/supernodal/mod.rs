//! A threshold incomplete LU factorization on supernodes of eight rows, for any matrix and for saddle points.
//!
//! The rows of a supernode share one list of columns, and each column is kept or dropped whole. So every step of the
//! elimination and of the solves is a dense vector operation, and pivoting within a supernode is free.

mod eliminate;
mod order;
mod panel;
mod pattern;
mod rows;
mod source;
#[cfg(test)]
mod tests;

use std::sync::atomic::AtomicBool;

use eliminate::Elimination;
use panel::WIDTH;
use rows::SubdomainRows;
use source::Source;

use super::incomplete::scatter::{Equilibration, LocalScatter};
use super::node_graph::NodeGraph;
use super::nodes::{pivot_estimates, soften_at_jumps};
use super::{InnerProblem, Report, Solver, UnsortedProblem};
use crate::memory::Array;
use crate::sparse::{DomainDecomposition, Permutation, Precision, SellMatrix, UnsortedView, diagonal};
use crate::{Op, Result, Scalar, Stored, Threads, memory};

/// The compensations that are tried in turn, until the elimination is stable.
const COMPENSATIONS: [f64; 4] = [0.0, 0.1, 0.4, 2.0];
/// The drop tolerance unless one is given, for the long rows of finite elements and for the short ones of finite
/// volumes. On 3D flows, set-up plus solve changes by less than a fifth from half of it to one and a half times it.
const TOLERANCE: f64 = 0.03;
const TOLERANCE_FOR_SHORT_ROWS: f64 = 0.06;
const SHORT_ROWS: usize = 16;
/// Without coarse levels more fill pays: on collocated finite volumes 0.06 takes 271 steps, 0.02 takes 117 and 0.007 71.
const TOLERANCE_ALONE: f64 = 0.015;
/// The most columns that a supernode keeps on average: this many, and twice the length of a row of the matrix.
const COLUMN_BUDGET: f64 = 160.0;
/// With fewer columns than this to a supernode, the factors are of no use.
const LEAST_COLUMNS: usize = 24;

/// How much of the fill stays.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Accuracy {
    /// What the settings ask for, or else what suits a smoother.
    Smoother,
    /// The same for a solver without coarse levels.
    Solver,
    /// All that matters, in double precision. This is for the coarsest level of multigrid.
    Complete,
}

enum Parts<T: Scalar> {
    Single(Vec<SubdomainRows<T::Single>>),
    Double(Vec<SubdomainRows<T>>),
}

/// The factors of left·A·right, in their own order.
pub(super) struct SupernodalFactor<T: Scalar> {
    pub places: Permutation,
    pub scaling: Equilibration<T>,
    parts: Parts<T>,
    accuracy: Accuracy,
    tolerance: f64,
    /// Whether the settings left the tolerance open.
    adapts: bool,
    /// See [`Elimination::budget`].
    budget: f64,
    row_length: f64,
    /// The place in [`COMPENSATIONS`] of the one that succeeded.
    rung: usize,
    threads: Threads,
}

impl<T: Scalar> SupernodalFactor<T> {
    /// Chooses the order and the scaling. An elimination must follow.
    pub(super) fn new(
        problem: UnsortedProblem<'_, T>,
        graph: &NodeGraph,
        diagonal: &[T],
        accuracy: Accuracy,
    ) -> Result<Self> {
        let (matrix, pivots) = (problem.matrix, pivot_estimates(problem, diagonal)?);
        let DomainDecomposition { order, bounds } = order::elimination_order(problem, graph, &pivots)?;
        fn parts<S: Default>(bounds: &[usize]) -> Vec<SubdomainRows<S>> {
            bounds.windows(2).map(|ends| SubdomainRows { first: ends[0], end: ends[1], ..Default::default() }).collect()
        }
        let single = accuracy != Accuracy::Complete && problem.settings.precision == Precision::Auto;
        let mut factor = Self {
            places: Permutation::from_order(order)?,
            scaling: Equilibration::default(),
            parts: if single { Parts::Single(parts(&bounds)) } else { Parts::Double(parts(&bounds)) },
            accuracy,
            tolerance: match problem.settings.drop_tolerance {
                _ if accuracy == Accuracy::Complete => 1e-7,
                0.0 if accuracy == Accuracy::Solver => TOLERANCE_ALONE,
                0.0 if matrix.entries() < SHORT_ROWS * matrix.rows() => TOLERANCE_FOR_SHORT_ROWS,
                0.0 => TOLERANCE,
                given => given,
            },
            adapts: problem.settings.drop_tolerance == 0.0,
            budget: 0.0,
            row_length: matrix.entries() as f64 / matrix.rows().max(1) as f64,
            rung: 0,
            threads: problem.threads.clone(),
        };
        factor.scale(problem, pivots).map(|()| factor)
    }

    /// Prepares for new values in the old order and the old arrays. An elimination must follow.
    pub(super) fn rescale(&mut self, problem: UnsortedProblem<'_, T>, diagonal: &[T]) -> Result<()> {
        self.scale(problem, pivot_estimates(problem, diagonal)?)
    }

    fn scale(&mut self, problem: UnsortedProblem<'_, T>, mut pivots: Array<T>) -> Result<()> {
        if self.accuracy != Accuracy::Complete {
            soften_at_jumps(problem, &mut pivots)?;
        }
        let n = problem.matrix.rows();
        self.scaling = Equilibration::to_unit(self.places.old.iter().map(|&i| pivots[i as usize]))?;
        let (single, complete) = (matches!(self.parts, Parts::Single(_)), self.accuracy == Accuracy::Complete);
        let column_bytes = WIDTH * size_of::<T>() / (1 + usize::from(single)) + size_of::<u32>();
        let supernodes = n.div_ceil(WIDTH).max(1);
        let work = (self.threads.count() * column_bytes + 4 * size_of::<T>()) * n;
        let least = work + LEAST_COLUMNS.min(n) * supernodes * column_bytes;
        memory::check_limit("the supernodal incomplete factorization", least, problem.memory)?;
        let wanted = match problem.settings.drop_tolerance {
            0.0 if !complete => COLUMN_BUDGET + 2.0 * self.row_length,
            _ => (n + WIDTH).min(4_000) as f64,
        };
        self.budget = wanted.min(((problem.memory - work) / column_bytes / supernodes) as f64);
        Ok(())
    }

    /// Factorizes `matrix`, which is that of the problem.
    pub(super) fn eliminate(&mut self, matrix: UnsortedView<'_, T>) -> Result<()> {
        self.climb_ladder(|places, scaling| Source::Given(matrix, places, scaling))
    }

    /// Factorizes a copy that is packed in the order and the scaling of the factors.
    pub(super) fn eliminate_packed(&mut self, matrix: &SellMatrix<T>) -> Result<()> {
        self.climb_ladder(|_, _| Source::Packed(matrix))
    }

    fn climb_ladder<'a>(
        &'a mut self,
        source: impl FnOnce(&'a Permutation, &'a Equilibration<T>) -> Source<'a, T>,
    ) -> Result<()> {
        let complete = self.accuracy == Accuracy::Complete;
        let source = source(&self.places, &self.scaling);
        loop {
            let given_up = AtomicBool::new(false);
            let elimination = Elimination {
                source,
                rows: self.places.old.len(),
                row_length: self.row_length,
                // A matrix that needs compensation is far from diagonally dominant, and repays more fill too.
                tolerance: self.tolerance / if self.rung > 0 && self.adapts { 2.0 } else { 1.0 },
                budget: self.budget,
                compensation: COMPENSATIONS[self.rung],
                negligible: if complete { 1e-7 } else { 1e-4 },
                given_up: (!complete && self.rung + 1 < COMPENSATIONS.len()).then_some(&given_up),
                smooths: self.accuracy == Accuracy::Smoother,
            };
            let stable = match &mut self.parts {
                Parts::Single(parts) => eliminate_all(&elimination, parts, &self.threads)?,
                Parts::Double(parts) => eliminate_all(&elimination, parts, &self.threads)?,
            };
            if stable {
                return Ok(());
            }
            self.rung += 1;
        }
    }

    /// Replaces `x`, which is in the order and the scaling of the factors, by the solution.
    pub(super) fn solve(&self, op: Op, x: &mut [T]) {
        match &self.parts {
            Parts::Single(parts) => rows::solve(parts, &self.threads, op, x),
            Parts::Double(parts) => rows::solve(parts, &self.threads, op, x),
        }
    }

    pub(super) fn report(&self) -> Report {
        fn sizes<S>(parts: &[SubdomainRows<S>]) -> (usize, usize) {
            (parts.iter().map(SubdomainRows::columns).sum(), parts.iter().map(SubdomainRows::bytes).sum())
        }
        let (columns, factors) = match &self.parts {
            Parts::Single(parts) => sizes(parts),
            Parts::Double(parts) => sizes(parts),
        };
        let vector = self.places.old.len() * size_of::<T>();
        let mut description = format!("supernodal incomplete LU with drop tolerance {:e}", self.tolerance);
        if self.rung > 0 {
            description += &format!(", diagonal compensated by {}", COMPENSATIONS[self.rung]);
        }
        Report {
            description,
            entries: columns * WIDTH,
            bytes: factors + self.places.bytes() + 2 * vector,
            traffic: factors + 4 * vector,
            ..Report::default()
        }
    }
}

/// Eliminates the subdomains side by side, and then the separator. Returns `false` if that was unstable.
fn eliminate_all<T: Scalar, S: Stored<T>>(
    elimination: &Elimination<'_, T>,
    parts: &mut [SubdomainRows<S>],
    threads: &Threads,
) -> Result<bool> {
    let Some((separator, interiors)) = parts.split_last_mut() else { return Ok(true) };
    let mut outcomes: Vec<_> = interiors.iter().map(|_| Ok(None)).collect();
    threads.each(interiors.iter_mut().zip(&mut outcomes), |(rows, outcome)| *outcome = elimination.run(rows, &[]));
    let Some(eliminated) = outcomes.into_iter().collect::<Result<Option<Vec<_>>>>()? else { return Ok(false) };
    let earlier: Vec<_> = interiors.iter().zip(&eliminated).collect();
    Ok(elimination.run(separator, &earlier)?.is_some())
}

/// The factorization as a solver of its own.
struct Supernodal<T: Scalar> {
    factor: SupernodalFactor<T>,
    scatter: LocalScatter,
    work: Array<T>,
}

#[inline(never)]
pub(crate) fn build<T: Scalar>(problem: InnerProblem<'_, T>) -> Result<Box<dyn Solver<T>>> {
    let problem = problem.unsorted();
    let diagonal = diagonal(problem.matrix, problem.threads)?;
    let mut factor = SupernodalFactor::new(problem, &NodeGraph::new(problem)?, &diagonal, Accuracy::Solver)?;
    factor.eliminate(problem.matrix)?;
    let scatter = LocalScatter::new::<T>(factor.places.old.iter().copied(), None, problem.threads)?;
    Ok(Box::new(Supernodal { work: memory::zeros(scatter.len())?, factor, scatter }))
}

impl<T: Scalar> Solver<T> for Supernodal<T> {
    fn solve(&mut self, op: Op, b: &[T], x: &mut [T]) -> Result<()> {
        self.scatter.forward(op, &self.factor.scaling, b, &mut self.work);
        self.factor.solve(op, &mut self.work);
        self.scatter.reverse(op, &self.factor.scaling, &self.work, x);
        Ok(())
    }

    fn refresh(&mut self, problem: InnerProblem<'_, T>) -> Result<bool> {
        let problem = problem.unsorted();
        self.factor.rescale(problem, &diagonal(problem.matrix, problem.threads)?)?;
        self.factor.eliminate(problem.matrix).map(|()| true)
    }

    fn report(&self) -> Report {
        let factor = self.factor.report();
        Report {
            bytes: factor.bytes + self.scatter.bytes() + size_of_val(&self.work[..]),
            traffic: factor.traffic + self.scatter.traffic::<T>(),
            ..factor
        }
    }
}
