//! Near-null vectors from the matrix alone, as in adaptive smoothed aggregation (Brezina and others 2004).
//!
//! What a cycle fails to remove from the solution of Ax = 0 is what its coarse levels lack. For a slender or a stiff
//! body that is bending, which is a rigid motion on each aggregate.

use super::peers::Peers;
use crate::inner::nodes::pivot_estimates;
use crate::inner::{InnerProblem, Solver};
use crate::krylov::{Operators, Settings, Workspace};
use crate::memory::Array;
use crate::sparse::{Packed, Precision, Update, diagonal};
use crate::{Op, Result, Scalar, memory, random};

/// The GMRES steps that purify each vector. Unlike the cycle alone, they converge even if the smoother does not.
const STEPS: usize = 7;

/// The matrix with its rows weighted alike, and the cycle. Residuals are zero on the borrowed rows.
struct Weighted<'a, T: Scalar> {
    matrix: Packed<T>,
    cycle: &'a mut dyn Solver<T>,
    peers: Peers<'a>,
    root: Array<f64>,
    scratch: Array<T>,
}

impl<T: Scalar> Operators<T> for Weighted<'_, T> {
    fn multiply(&mut self, x: &[T], y: &mut [T]) -> Result<()> {
        self.scratch.copy_from_slice(x);
        self.peers.fill(&mut self.scratch)?;
        self.matrix.multiply(Op::Plain, Update::Set, &self.scratch, y);
        self.peers.borrowed().for_each(|row| y[row] = T::ZERO);
        y.iter_mut().zip(&self.root).for_each(|(y, root)| *y = y.times(root.recip()));
        Ok(())
    }

    fn precondition(&mut self, r: &[T], z: &mut [T]) -> Result<()> {
        self.scratch.iter_mut().zip(r).zip(&self.root).for_each(|((to, r), &root)| *to = r.times(root));
        self.cycle.solve(Op::Plain, &self.scratch, z)
    }
}

/// The primal parts of `count` errors that `cycle` leaves.
pub(super) fn slow_errors<T: Scalar>(
    problem: InnerProblem<'_, T>,
    peers: Peers<'_>,
    cycle: &mut dyn Solver<T>,
    count: usize,
) -> Result<Vec<Array<T>>> {
    let (n, primal, threads) = (problem.matrix.rows(), problem.primal(), problem.threads);
    let pivots = pivot_estimates(problem.unsorted(), &diagonal(problem.matrix.unsorted(), threads)?)?;
    let root = memory::collect(pivots.iter().map(|pivot| pivot.modulus().sqrt()))?;
    let matrix = Packed::new(problem.matrix, Precision::Auto, threads)?;
    let mut weighted = Weighted { matrix, cycle, peers, root, scratch: memory::zeros(n)? };
    let (mut workspace, mut image, mut removed) =
        (Workspace::new(threads.clone()), memory::zeros(n)?, memory::zeros(n)?);
    let settings = Settings { rtol: 1e-6, max_iterations: STEPS, ..Settings::default() };
    (0..count as u64)
        .map(|seed| {
            // The response to a random load is rich in smooth errors from the start.
            let load = |i: usize| {
                T::real(if i < primal && peers.owns(i) { random::uniform(10 + seed, peers.address(i)) } else { 0.0 })
            };
            let mut error = memory::zeros(n)?;
            weighted.precondition(&memory::collect((0..n).map(load))?, &mut error)?;
            weighted.multiply(&error, &mut image)?;
            workspace.approximate(&settings, &peers, &mut weighted, &image, &mut removed)?;
            let mut left =
                memory::collect(error.iter().zip(&removed).take(primal).map(|(&error, &part)| error - part))?;
            peers.fill(&mut left).map(|()| left)
        })
        .collect()
}
