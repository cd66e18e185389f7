//! An inner solver that PETSc makes and keeps.

use std::ffi::{CStr, c_int, c_void};
use std::sync::Arc;

use super::interface::{self, HSS_TEXT_BYTES, Rows, SolverReport, SolverRequest, Solvers, Vectors};
use super::{Host, poison_on_failure};
use crate::backend::{Backend, Layout, MatrixView, Request};
use crate::inner::{Components, InnerProblem, Kind, Report, Solver};
use crate::memory::Array;
use crate::network::{Communicator, host_status};
use crate::options::Block;
use crate::sparse::RowBuilder;
use crate::{Csr, CsrView, Error, ErrorKind, Op, Result, Scalar, memory};

pub(super) struct Ksp {
    communicator: Arc<Communicator>,
    callbacks: Solvers,
    /// The host's solver; null until it is prepared.
    solver: *mut c_void,
    block: Block,
    layout: Layout,
    /// The global columns of the ghosts.
    ghosts: Array<u64>,
    saddle: bool,
    /// How many unknowns in a row form a node; 1 unless they are coupled, and numbered so on every process.
    node_size: usize,
    /// The component of each local column, if multigrid is to see each component alone.
    separate_components: Option<Array<f64>>,
    report: Report,
}

// SAFETY: see `Messages`.
unsafe impl Send for Ksp {}

/// The number by which the host knows a kind of solver.
fn kind_number(kind: Kind) -> c_int {
    match kind {
        Kind::Incomplete => interface::HSS_INCOMPLETE,
        Kind::Amg => interface::HSS_MULTIGRID,
        _ => interface::HSS_DIRECT,
    }
}

/// The number by which the host knows a block.
pub(super) fn block_number(block: Block) -> c_int {
    match block {
        Block::Velocity => interface::HSS_VELOCITY,
        Block::Pressure => interface::HSS_PRESSURE,
        Block::Skew => interface::HSS_SKEW,
        Block::System => interface::HSS_SYSTEM,
    }
}

impl Ksp {
    pub(super) fn new<T: Scalar>(host: &Host, request: Request<'_, T>) -> Result<Self> {
        let (backend, Request { block, matrix, structure, settings, .. }): (&dyn Backend<T>, _) = (host, request);
        let saddle = backend.count(structure.constraints)? > 0;
        let Components { count, label, nodal } = &structure.components;
        // A near-null space couples the components, so multigrid must see them together, and as nodes if it can.
        let has_near_null = !structure.near_null.is_empty();
        let has_nodes = *nodal || has_near_null && *count > 0 && label.len().is_multiple_of(*count);
        let interleaved = has_nodes && label.iter().enumerate().all(|(i, &label)| usize::from(label) == i % count);
        // Components that are not coupled need no telling apart, and inferred labels may be wrong on some process.
        let coupled = if *count > 1 && !saddle { coupled_components(backend, matrix, label)? } else { None };
        let node_size = if backend.everywhere(interleaved && coupled.is_some())? { *count } else { 1 };
        // Without nodes PETSc cannot be told the components, and would interpolate one from another. By Korn's
        // inequality a Hermitian matrix is spectrally equivalent to its blocks of one component each.
        let separates =
            settings.kind == Kind::Amg && structure.hermitian && node_size == 1 && !host.is_configured(block);
        let separate_components = coupled.filter(|_| separates && !has_near_null);
        let mut ksp = Self {
            communicator: host.communicator.clone(),
            callbacks: host.solvers,
            solver: std::ptr::null_mut(),
            block,
            layout: matrix.rows,
            ghosts: memory::copied(&matrix.global_columns()?[matrix.rows.owned..])?,
            saddle,
            node_size,
            separate_components,
            report: Report::default(),
        };
        ksp.refresh(request.problem(&host.threads))?;
        Ok(ksp)
    }
}

impl<T: Scalar> Solver<T> for Ksp {
    fn solve(&mut self, op: Op, b: &[T], x: &mut [T]) -> Result<()> {
        assert!(b.len() == self.layout.owned && x.len() == b.len());
        self.communicator.stop_if_any_failed()?;
        // SAFETY: the solver is live, and the vectors have its size and its scalar type.
        let status =
            unsafe { (self.callbacks.solve)(self.solver, op == Op::Adjoint, b.as_ptr().cast(), x.as_mut_ptr().cast()) };
        poison_on_failure(host_status(status), x);
        Ok(())
    }

    fn refresh(&mut self, problem: InnerProblem<'_, T>) -> Result<bool> {
        let (InnerProblem { matrix, structure, settings, .. }, Layout { first, owned, total, .. }) =
            (problem, self.layout);
        let separated =
            self.separate_components.as_deref().map(|label| without_cross_couplings(matrix, label)).transpose()?;
        let (row_start, column, value) = separated.as_ref().map_or(matrix, Csr::view).parts();
        let vectors = if self.saddle { &[][..] } else { &structure.near_null };
        let mut near_null = memory::with_capacity(vectors.len() * owned)?;
        vectors.iter().for_each(|vector| near_null.extend_from_slice(&vector[..owned]));
        let request = SolverRequest {
            matrix: Rows {
                first,
                total,
                owned,
                ghost_count: self.ghosts.len(),
                ghosts: self.ghosts.as_ptr(),
                row_start: row_start.as_ptr(),
                column: column.as_ptr(),
                value: value.as_ptr().cast(),
            },
            near_null_space: Vectors { count: vectors.len(), value: near_null.as_mut_ptr().cast() },
            block: block_number(self.block),
            kind: kind_number(settings.kind),
            hermitian: structure.hermitian,
            saddle: self.saddle,
            maybe_singular: structure.maybe_singular,
            constraints: structure.constraints,
            node_size: self.node_size,
            cycles: settings.cycles,
            fill_levels: settings.fill_levels,
        };
        // The host keeps a copy of the matrix, and its solver is at least as large.
        self.communicator.agree(memory::check_limit("PETSc's solver", 2 * matrix.bytes(), problem.memory))?;

        let Solvers { prepare, context, .. } = self.callbacks;
        let mut report =
            SolverReport { failed: false, out_of_memory: false, varies: false, entries: 0, text: [0; HSS_TEXT_BYTES] };
        // SAFETY: the request describes arrays that outlive the call, and the solver is null or live.
        host_status(unsafe { prepare(context, &request, &mut self.solver, &mut report) })?;
        let text = report.text.map(|letter| letter as u8);
        let text = CStr::from_bytes_until_nul(&text).unwrap_or_default().to_string_lossy().into_owned();
        if report.failed {
            let kind = if report.out_of_memory { ErrorKind::OutOfMemory } else { ErrorKind::Breakdown };
            return Err(Error::new(kind, text).shared());
        }
        let (entries, varies) = (report.entries, report.varies);
        let traffic = entries * (size_of::<T>() + size_of::<u32>());
        self.report = Report {
            description: text,
            entries,
            bytes: matrix.bytes() + traffic,
            traffic,
            varies,
            ..Report::default()
        };
        Ok(true)
    }

    fn report(&self) -> Report {
        // SAFETY: a solver that reports has been prepared.
        Report { iterations: unsafe { (self.callbacks.steps)(self.solver) }, ..self.report.clone() }
    }
}

/// The component of each local column, if most rows are coupled to other components than their own.
fn coupled_components<T: Scalar>(
    backend: &dyn Backend<T>,
    matrix: MatrixView<'_, T>,
    label: &[u8],
) -> Result<Option<Array<f64>>> {
    let label = memory::copied(&matrix.extend(&memory::collect(label.iter().map(|&c| f64::from(c)))?)?)?;
    let is_coupled = |&i: &usize| matrix.local.row_entries(i).any(|(j, v)| label[j] != label[i] && v != T::ZERO);
    let coupled = backend.count((0..matrix.rows.owned).filter(is_coupled).count())?;
    Ok((2 * coupled as u64 > matrix.rows.total).then_some(label))
}

fn without_cross_couplings<T: Scalar>(matrix: CsrView<'_, T>, label: &[f64]) -> Result<Csr<T>> {
    let mut rows = RowBuilder::new(matrix.rows(), matrix.columns(), matrix.entries())?;
    for i in 0..matrix.rows() {
        matrix.row_entries(i).filter(|&(j, _)| label[j] == label[i]).for_each(|(j, v)| rows.push(j as u32, v));
        rows.end_row();
    }
    rows.finish()
}

impl Drop for Ksp {
    /// Only marks the solver. Destroying it is collective, and this process may be unwinding alone.
    fn drop(&mut self) {
        if !self.solver.is_null() {
            // SAFETY: the solver is live, and is not used again.
            unsafe { (self.callbacks.release)(self.solver) };
        }
    }
}
