//! The backend of many processes, on callbacks that the PETSc adapter supplies.

#![allow(unsafe_code)]

mod algebra;
mod forecast;
mod gathered;
pub(crate) mod interface;
mod ksp;
mod local;
mod schwarz;

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use gathered::Gathered;
use interface::{Callbacks, Solvers};
use ksp::{Ksp, block_number};
use local::Local;
use schwarz::Schwarz;

use super::{Backend, Matrix, MatrixView, Request};
use crate::inner::direct::Forecast;
use crate::inner::{Kind, Solver, multigrid};
use crate::krylov::Reduction;
use crate::network::Communicator;
use crate::options::Block;
use crate::{Error, ErrorKind, Result, Scalar, Threads};

/// On one rank MUMPS takes about this many times as long as this crate's factorization (`docs/direct-solver.md`).
const SLOWDOWN_OF_HOST: f64 = 4.0;
/// As an estimate, its speed grows as this power of the ranks, so that it draws level on ten.
const SCALING_OF_HOST: f64 = 0.6;
/// Below this many entries it does not gain from more ranks at all, as an estimate.
const LEAST_FOR_HOST: f64 = 1e6;

/// A pressure matrix is gathered if it has at most this share of the entries that one rank holds of the system.
const SMALL_SHARE: f64 = 0.125;

/// Two ranks take about 1.5 times less time than one for 3D flows whose overlap would allow 1.85.
const EFFICIENCY: f64 = 0.8;

/// The ranks of one PC, and the solvers that PETSc offers on them.
pub(crate) struct Host {
    communicator: Arc<Communicator>,
    solvers: Solvers,
    /// Only the calling thread works, since the ranks already fill the machine.
    threads: Threads,
    /// The entries of the system that this rank holds.
    system_entries: AtomicUsize,
}

impl Host {
    pub(crate) fn new(Callbacks { messages, solvers }: Callbacks) -> Self {
        let communicator = Arc::new(Communicator::new(messages));
        Self { communicator, solvers, threads: Threads::default(), system_entries: AtomicUsize::new(0) }
    }

    /// Runs `work` so that a failure on one process ends it on all, and gives all of them its outcome.
    pub(crate) fn collectively(&self, work: impl FnOnce() -> Result<()>) -> Result<()> {
        self.communicator.set_up(work)
    }

    /// Notes how many entries of the system this process holds.
    pub(crate) fn set_system_entries(&self, entries: usize) {
        self.system_entries.store(entries, Relaxed);
    }

    /// Whether the user has asked for the host's solver on this block.
    fn is_configured(&self, block: Block) -> bool {
        let Solvers { is_configured, context, .. } = self.solvers;
        // SAFETY: the callback only reads the host's settings.
        unsafe { is_configured(context, block_number(block)) }
    }

    /// How many times sooner than the first rank alone the host factorizes a matrix with this many `entries`.
    fn gain_of_host(&self, entries: f64) -> f64 {
        let offered = self.solvers.factorizes && entries >= LEAST_FOR_HOST;
        f64::from(offered) * (self.communicator.size() as f64).powf(SCALING_OF_HOST) / SLOWDOWN_OF_HOST
    }

    /// This crate's solver for the request, still without values, or `None` if a KSP takes it.
    fn own_solver<T: Scalar>(&self, request: Request<'_, T>) -> Result<Option<Box<dyn Solver<T>>>> {
        let (backend, Request { block, matrix, structure, settings, .. }): (&dyn Backend<T>, _) = (self, request);
        let (ranks, rows) = (self.communicator.size() as f64, matrix.rows.total as usize);
        let halo = match &matrix.ghosts.halo {
            _ if self.is_configured(block) => return Ok(None),
            None => return Ok(Some(Box::new(Local::new(block, "")))),
            Some(halo) => halo,
        };
        let sizes = [matrix.local.entries(), self.system_entries.load(Relaxed), structure.constraints];
        let [entries, of_system, constraints] = backend.totals(sizes.map(|size| size as f64))?;
        let gathers = match settings.kind {
            // That is a small part of any rank's work, and a solver that is whole takes fewer steps.
            _ if block == Block::Pressure && ranks * entries <= SMALL_SHARE * of_system => true,
            Kind::Incomplete => false,
            Kind::Amg => rows < multigrid::LEAST_ROWS,
            _ if self.gain_of_host(entries) > 1.0 => return Ok(None),
            _ => true,
        };
        Ok(Some(match gathers {
            true => Box::new(Gathered::new(request, halo, entries, constraints > 0.0)?),
            false => Box::new(Schwarz::new(request, halo, constraints > 0.0)?),
        }))
    }
}

impl Reduction for Host {
    fn sum(&self, values: &mut [f64]) -> Result<()> {
        self.communicator.sum(values)
    }
}

impl<T: Scalar> Backend<T> for Host {
    fn communicator(&self) -> Option<&Arc<Communicator>> {
        Some(&self.communicator)
    }

    fn is_native(&self) -> bool {
        !Block::ALL.iter().any(|&block| self.is_configured(block))
    }

    fn threads(&self) -> &Threads {
        &self.threads
    }

    fn adjoint(&self, matrix: MatrixView<'_, T>) -> Result<Matrix<T>> {
        algebra::adjoint(self, matrix)
    }

    fn product(&self, left: MatrixView<'_, T>, right: MatrixView<'_, T>) -> Result<Matrix<T>> {
        algebra::product(self, left, right)
    }

    fn forecast(&self, matrix: MatrixView<'_, T>) -> Result<Forecast> {
        forecast::forecast(self, matrix)
    }

    fn count_factor(&self, matrix: MatrixView<'_, T>, labels: &[u8]) -> Result<Option<[f64; 2]>> {
        forecast::count(self, matrix, labels)
    }

    fn handicap_of_factorization(&self, matrix: MatrixView<'_, T>) -> Result<f64> {
        if matrix.ghosts.halo.is_none() {
            return Ok(1.0);
        }
        // An iteration goes at the pace of the subdomains, which their overlap has widened.
        let sizes = [matrix.local.columns(), matrix.local.entries()].map(|size| size as f64);
        let [widened, entries] = <dyn Backend<T>>::totals(self, sizes)?;
        let speed_up = EFFICIENCY * self.communicator.size() as f64 * matrix.rows.total as f64 / widened;
        Ok(match self.is_configured(Block::System) {
            true => SLOWDOWN_OF_HOST,
            false => (speed_up / self.gain_of_host(entries).max(1.0)).max(1.0),
        })
    }

    fn solver(&self, request: Request<'_, T>, previous: Option<Box<dyn Solver<T>>>) -> Result<Box<dyn Solver<T>>> {
        let Request { matrix, settings, .. } = request;
        let problem = request.problem(&self.threads);
        let solver = previous.map_or_else(|| self.own_solver(request), |solver| Ok(Some(solver)));
        let mut outcome = solver.and_then(|own| own.map(|mut own| own.refresh(problem).map(|_| own)).transpose());
        // Factors that do not fit on one rank may on all.
        if settings.kind == Kind::Direct && matrix.ghosts.halo.is_some() && self.solvers.factorizes {
            let lacks_memory =
                |error: Error| if error.kind() == ErrorKind::OutOfMemory { Ok(None) } else { Err(error) };
            outcome = self.communicator.together(outcome).or_else(lacks_memory);
        }
        outcome?.map_or_else(|| Ok(Box::new(Ksp::new(self, request)?) as Box<dyn Solver<T>>), Ok)
    }
}

/// A process must not leave an application that the others go on with, so its failure travels in `x`.
fn poison_on_failure<T: Scalar>(outcome: Result<()>, x: &mut [T]) {
    if outcome.is_err() {
        x.fill(T::real(f64::NAN));
    }
}
