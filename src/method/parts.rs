//! The inner solvers and packed matrices of one preconditioner. Shapes refer to them by handle,
//! so that the next set-up can take them over, and the view can list them.

use std::sync::Arc;

use crate::backend::{Backend, Iterative, MatrixView, Multiplier, Request};
use crate::inner::diagonal::Diagonal;
use crate::inner::{Kind, KrylovPreconditioner, Report, Solver, SolverSettings, Structure};
use crate::memory::{Array, Pool};
use crate::options::Block;
use crate::sparse::{Precision, Update};
use crate::{Op, Result, Scalar, memory};

#[derive(Clone, Copy)]
pub(crate) struct SolverId(usize);

#[derive(Clone, Copy)]
pub(crate) struct MatrixId(usize);

/// All that must be the same for a solver to be refreshed instead of built.
#[derive(PartialEq)]
struct Key<T> {
    block: Block,
    pattern: u64,
    structure: Structure<T>,
    settings: SolverSettings,
}

struct Slot<T: Scalar> {
    block: Block,
    /// What the matrix is, in the symbols of the method.
    name: &'static str,
    key: Option<Key<T>>,
    /// A hash of all that the matrix was made from, if its maker left one.
    origin: Option<u64>,
    /// The shifts in the matrix, as long as the set-up that made the solver lasts.
    current: Option<[f64; 2]>,
    solver: Box<dyn Solver<T>>,
    /// The iteration that `solver` preconditions, if there is one.
    iteration: Option<Iterative<T>>,
}

/// A solver to make. The kind in its settings is not `Auto`.
pub(super) struct SolverRequest<'a, T> {
    pub name: &'static str,
    pub request: Request<'a, T>,
    /// The shifts in the matrix, which with its name tell it from the others of one set-up.
    pub shift: [f64; 2],
    /// For a Krylov solve preconditioned by W: that matrix, or `None` for the block's own diagonal.
    pub weight: Option<MatrixView<'a, T>>,
}

struct Product<T: Scalar> {
    multiplier: Multiplier<T>,
    pattern: (u64, Precision),
    values: u64,
}

pub(crate) struct Parts<T: Scalar> {
    pub backend: Arc<dyn Backend<T>>,
    solvers: Vec<Slot<T>>,
    matrices: Vec<Product<T>>,
    vector_bytes: usize,
    /// What the previous set-up made and this one has not taken over.
    spare: Vec<Slot<T>>,
    spare_matrices: Vec<Product<T>>,
    /// Whether any process may have spares, and whether any may hold a solver or a matrix. All agree on both.
    may_have_spares: bool,
    is_in_use: bool,
    /// The weights of the latest pressure Laplacian.
    pub(super) mobility: Array<f64>,
}

impl<T: Scalar> Parts<T> {
    pub(crate) fn new(backend: Arc<dyn Backend<T>>) -> Self {
        Self {
            backend,
            solvers: Vec::new(),
            matrices: Vec::new(),
            vector_bytes: 0,
            spare: Vec::new(),
            spare_matrices: Vec::new(),
            may_have_spares: false,
            is_in_use: false,
            mobility: Array::new(),
        }
    }

    /// Empties the list, and keeps its items for a set-up that asks for their like.
    pub(crate) fn recycle(&mut self) {
        self.spare.extend(self.solvers.drain(..).filter(|slot| slot.key.is_some()).map(|slot| Slot {
            origin: slot.origin.filter(|_| slot.iteration.is_none()),
            iteration: None,
            ..slot
        }));
        self.may_have_spares |= std::mem::take(&mut self.is_in_use);
        self.spare_matrices.append(&mut self.matrices);
        self.vector_bytes = 0;
    }

    /// Frees everything.
    pub(crate) fn clear(&mut self) {
        self.recycle();
        self.drop_spares();
    }

    /// Frees what the set-up has not taken over, and forgets the inner iterations of its probes.
    pub(crate) fn end_setup(&mut self) {
        self.drop_spares();
        self.solvers.iter_mut().for_each(|slot| slot.current = None);
        self.reset_counts();
    }

    pub(crate) fn reset_counts(&mut self) {
        self.solvers.iter_mut().flat_map(|slot| &mut slot.iteration).for_each(Iterative::reset_count);
    }

    fn drop_spares(&mut self) {
        self.may_have_spares = false;
        self.spare.clear();
        self.spare_matrices.clear();
    }

    /// The solver of the previous set-up that came from `origin`, if every process has it.
    pub(super) fn take_over(&mut self, origin: u64, settings: &SolverSettings) -> Result<Option<SolverId>> {
        let as_asked = |slot: &Slot<T>| slot.key.as_ref().is_some_and(|key| key.settings == *settings);
        let same = self.spare.iter().position(|slot| slot.origin == Some(origin) && as_asked(slot));
        let everywhere = self.backend.everywhere(same.is_some())?;
        self.is_in_use = true;
        Ok(same.filter(|_| everywhere).map(|k| {
            self.solvers.push(self.spare.remove(k));
            SolverId(self.solvers.len() - 1)
        }))
    }

    pub(super) fn set_origin(&mut self, id: SolverId, origin: u64) {
        self.solvers[id.0].origin = Some(origin);
    }

    pub(super) fn add_solver(&mut self, wanted: SolverRequest<'_, T>) -> Result<SolverId> {
        self.is_in_use = true;
        let SolverRequest { name, mut request, shift, weight } = wanted;
        let Request { block, matrix, structure, settings, .. } = request;
        let mut slot = |key, solver, iteration| {
            self.solvers.push(Slot { block, name, key, origin: None, current: Some(shift), solver, iteration });
            SolverId(self.solvers.len() - 1)
        };
        let backend = &*self.backend;
        let key_for = |request: Request<'_, T>, settings| -> Result<Key<T>> {
            Ok(Key { block, pattern: request.matrix.fingerprint(), structure: request.structure.copied()?, settings })
        };
        let place_of = |key: &Key<T>| self.spare.iter().position(|spare| spare.key.as_ref() == Some(key));
        let mut key = key_for(request, settings.clone())?;
        let [off_diagonal, mut lacking] =
            backend.totals([!matrix.is_diagonal_here(), place_of(&key).is_none()].map(f64::from))?;
        if off_diagonal == 0.0 {
            let solver = Diagonal::new(matrix.local.diagonal_array()?, structure.maybe_singular)?;
            return Ok(slot(None, Box::new(solver), None));
        }

        let mut iteration = None;
        let hermitian = Structure { hermitian: true, ..Structure::default() };
        if settings.kind == Kind::Krylov {
            let mut fixed = settings.clone();
            let definite = structure.hermitian && backend.count(structure.constraints)? == 0;
            let bytes = Iterative::bytes_for(matrix, definite);
            backend.agree(memory::check_limit("the inner Krylov method", bytes, request.memory))?;
            request.memory -= bytes;
            iteration = Some(Iterative::new(self.backend.clone(), matrix, definite, settings)?);
            fixed.kind = match (settings.preconditioner, weight) {
                (KrylovPreconditioner::Incomplete, _) => Kind::Incomplete,
                (KrylovPreconditioner::Amg, _) => Kind::Amg,
                (KrylovPreconditioner::Weight, Some(weight)) if !weight.is_diagonal(backend)? => {
                    (request.matrix, request.structure) = (weight, &hermitian);
                    Kind::Direct
                }
                (KrylovPreconditioner::Weight, weight) => {
                    let solver = Diagonal::new(weight.unwrap_or(matrix).local.diagonal_array()?, true)?;
                    return Ok(slot(None, Box::new(solver), iteration));
                }
            };
            key = key_for(request, fixed)?;
            lacking = backend.total(place_of(&key).is_none().into())?;
        }

        let previous = match place_of(&key).map(|k| self.spare.remove(k)) {
            previous if lacking == 0.0 => previous,
            _ => {
                Pool::abandon();
                self.spare.clear();
                self.spare_matrices.clear();
                None
            }
        };
        let solver = match previous {
            Some(same) if same.name == name && same.current == Some(shift) => same.solver,
            _ => backend.solver(Request { settings: &key.settings, ..request }, previous.map(|slot| slot.solver))?,
        };
        Ok(slot(Some(key), solver, iteration))
    }

    /// See [`Solver::complete`].
    pub(super) fn complete(&mut self, id: SolverId) -> Result<()> {
        // A solver that failed here must not be taken over.
        self.solvers[id.0].solver.complete().inspect_err(|_| self.solvers[id.0].key = None)
    }

    pub(super) fn add_matrix(&mut self, matrix: MatrixView<'_, T>, precision: Precision) -> Result<MatrixId> {
        self.is_in_use = true;
        let (pattern, values) = ((matrix.fingerprint(), precision), matrix.value_hash(0));
        let alike = self.spare_matrices.first().is_some_and(|spare| spare.pattern == pattern);
        // A halo is collective, so either all processes keep theirs or none does.
        let everywhere = self.may_have_spares && self.backend.everywhere(alike)?;
        let multiplier = match everywhere.then(|| self.spare_matrices.remove(0)) {
            Some(spare) if spare.values == values => spare.multiplier,
            Some(mut spare) => spare.multiplier.refresh(matrix).map(|()| spare.multiplier)?,
            None => {
                self.spare_matrices.clear();
                Multiplier::new(&*self.backend, matrix, precision)?
            }
        };
        self.matrices.push(Product { multiplier, pattern, values });
        Ok(MatrixId(self.matrices.len() - 1))
    }

    /// A vector for a shape to work in.
    pub(super) fn vector(&mut self, n: usize) -> Result<Array<T>> {
        self.vector_bytes += n * size_of::<T>();
        memory::zeros(n)
    }

    pub(super) fn solve(&mut self, id: SolverId, op: Op, b: &[T], x: &mut [T]) -> Result<()> {
        let Slot { solver, iteration, .. } = &mut self.solvers[id.0];
        match iteration {
            Some(iteration) => iteration.solve(&mut **solver, op, b, x),
            None => solver.solve(op, b, x),
        }
    }

    pub(super) fn multiply(&mut self, id: MatrixId, op: Op, update: Update, x: &[T], y: &mut [T]) -> Result<()> {
        self.matrices[id.0].multiplier.multiply(op, update, x, y)
    }

    pub(crate) fn reports(&self) -> impl Iterator<Item = (Block, &'static str, Report)> + '_ {
        self.solvers.iter().map(|slot| {
            let report = slot.solver.report();
            (
                slot.block,
                slot.name,
                if let Some(iteration) = &slot.iteration { iteration.report(report) } else { report },
            )
        })
    }

    /// About the bytes that one application moves.
    pub(crate) fn traffic(&self) -> usize {
        let matrices: usize = self.matrices.iter().map(|product| product.multiplier.bytes()).sum();
        matrices + self.reports().map(|(.., report)| report.traffic).sum::<usize>()
    }

    pub(crate) fn bytes(&self) -> usize {
        let solvers: usize = self.reports().map(|(.., report)| report.bytes).sum();
        let matrices: usize = self.matrices.iter().map(|product| product.multiplier.bytes()).sum();
        solvers + matrices + self.vector_bytes + size_of_val(&self.mobility[..])
    }
}
