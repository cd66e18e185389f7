//! One of this crate's own solvers, on whatever rows a rank has come to hold. It may have none.

use crate::backend::{Backend, Ghosts, MatrixView, Native, Request};
use crate::inner::{InnerProblem, Report, Solver};
use crate::options::Block;
use crate::{Op, Result, Scalar};

pub(super) struct Local<T> {
    block: Block,
    /// Where the view says that it runs.
    place: String,
    solver: Option<Box<dyn Solver<T>>>,
}

impl<T: Scalar> Local<T> {
    /// A refresh must follow.
    pub(super) fn new(block: Block, place: &str) -> Self {
        Self { block, place: place.into(), solver: None }
    }
}

impl<T: Scalar> Solver<T> for Local<T> {
    fn solve(&mut self, op: Op, b: &[T], x: &mut [T]) -> Result<()> {
        let outcome = self.solver.as_mut().map_or(Ok(()), |solver| solver.solve(op, b, x));
        super::poison_on_failure(outcome, x);
        Ok(())
    }

    /// It builds the solver anew if need be, since the other ranks may keep theirs.
    fn refresh(&mut self, problem: InnerProblem<'_, T>) -> Result<bool> {
        let (InnerProblem { matrix, structure, settings, threads, memory, finest_only }, none) =
            (problem, Ghosts::default());
        if matrix.rows() > 0 {
            let matrix = MatrixView::whole(matrix, &none);
            let request = Request { block: self.block, matrix, structure, settings, memory, finest_only };
            self.solver = Some(Native(threads.clone()).solver(request, self.solver.take())?);
        }
        Ok(true)
    }

    fn complete(&mut self) -> Result<()> {
        self.solver.as_mut().map_or(Ok(()), |solver| solver.complete())
    }

    fn report(&self) -> Report {
        let nothing = || Report { description: "the library's own solver".into(), ..Report::default() };
        let own = self.solver.as_ref().map_or_else(nothing, |solver| solver.report());
        Report { description: format!("{}{}", own.description, self.place), ..own }
    }
}
