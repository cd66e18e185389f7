//! The backend of one process, on this crate's own kernels.

use std::sync::Arc;

use super::{Backend, Matrix, MatrixView, Request};
use crate::inner::direct::{Forecast, Pattern};
use crate::inner::{self, FactorKind, Kind, Solver};
use crate::krylov::Reduction;
use crate::memory::Pool;
use crate::network::Communicator;
use crate::{Result, Scalar, Threads};

pub(crate) struct Native(pub Threads);

impl Reduction for Native {
    fn sum(&self, _: &mut [f64]) -> Result<()> {
        Ok(())
    }
}

impl<T: Scalar> Backend<T> for Native {
    fn communicator(&self) -> Option<&Arc<Communicator>> {
        None
    }

    fn is_native(&self) -> bool {
        true
    }

    fn threads(&self) -> &Threads {
        &self.0
    }

    fn adjoint(&self, matrix: MatrixView<'_, T>) -> Result<Matrix<T>> {
        matrix.local.adjoint().map(Matrix::whole)
    }

    fn product(&self, left: MatrixView<'_, T>, right: MatrixView<'_, T>) -> Result<Matrix<T>> {
        left.local.product(right.local, &self.0).map(Matrix::whole)
    }

    fn forecast(&self, matrix: MatrixView<'_, T>) -> Result<Forecast> {
        inner::direct::forecast(matrix.local)
    }

    fn count_factor(&self, matrix: MatrixView<'_, T>, labels: &[u8]) -> Result<Option<[f64; 2]>> {
        inner::direct::count(Pattern::of(matrix.local), labels, &self.0).map(Some)
    }

    fn solver(&self, request: Request<'_, T>, previous: Option<Box<dyn Solver<T>>>) -> Result<Box<dyn Solver<T>>> {
        let (settings, problem) = (request.settings, request.problem(&self.0));
        if let Some(mut solver) = previous {
            if solver.refresh(problem) == Ok(true) {
                return Ok(solver);
            }
            Pool::abandon();
        }
        match settings.kind {
            Kind::Incomplete if settings.factor == FactorKind::Supernodal => inner::supernodal::build(problem),
            Kind::Incomplete if settings.factor == FactorKind::Chebyshev => inner::chebyshev::build(problem),
            Kind::Incomplete => inner::incomplete::build(problem),
            Kind::Amg => inner::multigrid::build(problem),
            _ => inner::direct::build(problem),
        }
    }
}
