//! Solves with the matrix that the preconditioner holds.

use std::ops::ControlFlow;

use super::Preconditioner;
use super::driver::{Caller, Driver, Ending, Goal};
use super::guess::{self, Equations};
use crate::backend::{Ghosts, Matrix, MatrixView, Multiplier};
use crate::krylov::Workspace;
use crate::sparse::intake::{self, Base};
use crate::sparse::{Precision, Update};
use crate::system::{check_length, triangle};
use crate::{Error, ErrorKind, Op, Result, Scalar};

type Monitor<'a> = dyn FnMut(usize, f64) -> ControlFlow<()> + 'a;

/// What solves keep from one to the next.
pub(super) struct Outer<T: Scalar> {
    matrix: Option<Multiplier<T>>,
    workspace: Workspace<T>,
}

impl<T: Scalar> Outer<T> {
    pub(super) fn forget_matrix(&mut self) {
        self.matrix = None;
    }
}

/// A preconditioner with its own matrix, as the driver sees it.
struct Standalone<'a, 'm, T: Scalar> {
    pc: &'a mut Preconditioner<T>,
    matrix: &'a mut Multiplier<T>,
    monitor: &'a mut Monitor<'m>,
}

impl<T: Scalar> Caller<T> for Standalone<'_, '_, T> {
    fn preconditioner(&mut self) -> Result<&mut Preconditioner<T>> {
        Ok(self.pc)
    }

    fn multiply(&mut self, op: Op, x: &[T], y: &mut [T]) -> Result<()> {
        self.matrix.multiply(op, Update::Set, x, y)
    }

    fn remove_null_space(&mut self, _: Op, x: &mut [T]) -> Result<()> {
        let ready = self.pc.current()?;
        ready.null_space.remove_from(&*ready.parts.backend, x)
    }

    fn set_up(&mut self) -> Result<()> {
        self.pc.setup()
    }

    fn monitor(&mut self, step: usize, residual: f64, _: Option<&[T]>) -> ControlFlow<()> {
        (self.monitor)(step, residual)
    }
}

impl<T: Scalar> Preconditioner<T> {
    /// Solves the system from the first guess in `x`, setting up first if need be. If it does not
    /// converge, the error says why and `x` holds the best iterate.
    pub fn solve(&mut self, b: &[T], x: &mut [T]) -> Result<()> {
        self.solve_monitored(b, x, &mut |_, _| ControlFlow::Continue(()))
    }

    /// [`solve`](Self::solve) with a `monitor` that gets each step and its relative residual,
    /// from step 0, and may stop the iteration.
    #[inline(never)]
    pub fn solve_monitored(
        &mut self,
        b: &[T],
        x: &mut [T],
        monitor: &mut dyn FnMut(usize, f64) -> ControlFlow<()>,
    ) -> Result<()> {
        self.check_solve(b, x, Base::Zero)?;
        self.setup()?;
        let (mut matrix, mut workspace) = self.take_outer()?;
        let ending = self.solve_from_earlier(&mut matrix, &mut workspace, monitor, b, x);
        self.outer = Some(Outer { matrix: Some(matrix), workspace });
        ending?.status
    }

    pub(super) fn check_solve(&self, b: &[T], x: &[T], base: Base) -> Result<()> {
        [("b", b), ("the first guess x", x)].into_iter().try_for_each(|(name, vector)| {
            check_length(name, vector.len(), self.size.unwrap_or(vector.len()))?;
            intake::check_vector(name, vector, base)
        })
    }

    /// Solves from a first guess that earlier solutions may improve.
    fn solve_from_earlier(
        &mut self,
        matrix: &mut Multiplier<T>,
        workspace: &mut Workspace<T>,
        monitor: &mut Monitor<'_>,
        b: &[T],
        x: &mut [T],
    ) -> Result<Ending> {
        let goal = Goal { has_null_space: self.current()?.null_space.count() > 0, ..Goal::new(&self.options) };
        let rtol = goal.tolerance(self.current()?.parts.backend.norm(b, None)?);
        let (vectors, mut start) = (guess::vectors(&self.options), None);
        if vectors > 0 {
            start = self.earlier.begin(&Equations::new(&self.ready, &self.matrix, b, rtol)?, matrix, workspace, x)?;
        }
        let ending = Driver::new(&mut Standalone { pc: self, matrix, monitor }, &goal, b)?.solve(workspace, x)?;
        if let (Some(start), Some(&first)) = (start, self.history.first()) {
            let equations = Equations::new(&self.ready, &self.matrix, b, rtol)?;
            self.earlier.end(&equations, (start, first), (x, ending.outcome), vectors)?;
        }
        Ok(ending)
    }

    /// The packed matrix and the workspace of the previous solve, or new ones.
    fn take_outer(&mut self) -> Result<(Multiplier<T>, Workspace<T>)> {
        let backend = self.native()?;
        let Outer { matrix: packed, workspace } =
            self.outer.take().unwrap_or_else(|| Outer { matrix: None, workspace: Workspace::new(backend.0.clone()) });
        if let Some(packed) = packed {
            return Ok((packed, workspace));
        }
        let ghosts = Ghosts::default();
        let matrix = MatrixView::whole(self.matrix.as_ref().ok_or_else(not_set_up)?.view(), &ghosts);
        let completed = triangle::complete(&*backend, matrix, self.options.storage)?;
        let matrix = completed.as_ref().map_or(matrix, Matrix::view);
        Ok((Multiplier::new(&*backend, matrix, Precision::Double)?, workspace))
    }
}

pub(super) fn not_set_up() -> Error {
    Error::new(ErrorKind::OutOfOrder, "the preconditioner is not set up; call setup before solve")
}
