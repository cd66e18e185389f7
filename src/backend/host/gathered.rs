//! A matrix that the first rank solves with alone.

use std::sync::Arc;

use super::local::Local;
use crate::backend::Request;
use crate::inner::records::Records;
use crate::inner::{InnerProblem, Report, Solver, Structure};
use crate::memory::Array;
use crate::network::{Relocation, Star};
use crate::{Op, Result, Scalar, memory};

pub(super) struct Gathered<T> {
    relocation: Relocation,
    halo: Arc<Star>,
    structure: Structure<T>,
    solver: Local<T>,
    /// The whole right-hand side and solution.
    vectors: [Array<T>; 2],
}

impl<T: Scalar> Gathered<T> {
    /// The matrix has this many `entries` on all ranks, and constraints on some if it is a `saddle` point. A refresh
    /// must follow.
    pub(super) fn new(request: Request<'_, T>, halo: &Arc<Star>, entries: f64, saddle: bool) -> Result<Self> {
        let (communicator, owned, given) = (&halo.communicator, halo.roots, request.structure);
        communicator.agree(Relocation::check_room::<T>(communicator, entries, request.memory))?;
        let relocation = Relocation::to_first(communicator, owned, saddle.then_some(given.constraints))?;
        let records =
            Records::of(given, communicator.rank(), owned)?.carried(|width, own| relocation.forth(width, own))?;
        Ok(Self {
            structure: records.structure(given, 0..relocation.owned())?,
            vectors: [memory::zeros(relocation.owned())?, memory::zeros(relocation.owned())?],
            solver: Local::new(request.block, ", on the first rank"),
            halo: halo.clone(),
            relocation,
        })
    }
}

impl<T: Scalar> Solver<T> for Gathered<T> {
    fn solve(&mut self, op: Op, b: &[T], x: &mut [T]) -> Result<()> {
        let [whole_b, whole_x] = &mut self.vectors;
        self.relocation.star.to_roots(1, b, whole_b)?;
        self.solver.solve(op, whole_b, whole_x)?;
        self.relocation.star.to_leaves(1, whole_x, x)
    }

    fn refresh(&mut self, problem: InnerProblem<'_, T>) -> Result<bool> {
        let whole = self.relocation.matrix(problem.matrix.unsorted(), Some(&self.halo))?.0.into_sorted();
        let memory = problem.memory.saturating_sub(whole.view().bytes());
        self.solver.refresh(InnerProblem { matrix: whole.view(), structure: &self.structure, memory, ..problem })
    }

    fn complete(&mut self) -> Result<()> {
        self.solver.complete()
    }

    fn report(&self) -> Report {
        let own = self.solver.report();
        Report {
            bytes: own.bytes + 2 * size_of_val(&self.vectors[0][..]) + size_of_val(&self.relocation.addresses[..]),
            ..own
        }
    }
}
