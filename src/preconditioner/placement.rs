//! Where the rows of a distributed system lie while the preconditioner is made and applied.
//!
//! They stay with the caller, with two exceptions. Unknowns that belong to a node of the rank before go there, so that
//! nothing further on meets a part of a node. And a numbering that scatters the mesh over the ranks leaves each with
//! most of the matrix as its overlap, so that the first is as quick alone.

use super::ready::Inputs;
use crate::backend::{Backend, Matrix, MatrixView};
use crate::memory::Array;
use crate::network::{Handover, Relocation};
use crate::system::{Coordinates, CutNodes, Declarations, FieldLabels, Given};
use crate::{Result, Scalar, memory};

/// A numbering is scattered if a rank's rows reach this share of all unknowns,
const MOST_OF_ALL: f64 = 0.7;
/// or if this share of them are its ghosts, and these outnumber its rows. Slabs of a cube with 18 quadratic elements
/// a side stay below both on any number of ranks.
const MANY_OF_ALL: f64 = 0.3;
/// The copies of the matrix that the first rank must have room for, to set up alone.
const COPIES: usize = 6;

#[derive(Default)]
pub(super) struct Placement {
    is_decided: bool,
    pub moves: Option<Move>,
}

pub(super) struct Move {
    pub relocation: Relocation,
    /// What is handed over, unless the first rank gets everything.
    cut: Option<CutNodes>,
}

/// The inputs of a set-up at their new owners.
pub(super) struct Moved<T> {
    pub matrix: Matrix<T>,
    pub declared: Declarations<T>,
    given: [Option<Matrix<T>>; 4],
}

impl<T: Scalar> Moved<T> {
    pub(super) fn given(&self) -> Given<'_, T> {
        let [mass, weight, schur, schur_hint] = self.given.each_ref().map(|given| given.as_ref().map(Matrix::view));
        Given { mass, weight, schur, schur_hint }
    }
}

impl Placement {
    /// Decides whether the first rank works alone, unless that is known for this pattern.
    pub(super) fn review<T: Scalar>(
        &mut self,
        backend: &dyn Backend<T>,
        matrix: MatrixView<'_, T>,
        limit: usize,
    ) -> Result<()> {
        let was_decided = std::mem::replace(&mut self.is_decided, true);
        let Some(halo) = matrix.ghosts.halo.as_ref().filter(|_| !was_decided) else { return Ok(()) };
        let [owned, ghosts, total] = [halo.roots as f64, halo.leaves as f64, matrix.rows.total as f64];
        let reaches_most = 4.0 * ghosts > owned && owned + ghosts > MOST_OF_ALL * total;
        let scattered = reaches_most || ghosts > owned.max(MANY_OF_ALL * total);
        let [scattered, entries] = backend.totals([scattered.into(), matrix.local.entries() as f64])?;
        // Whoever names one of PETSc's solvers wants it on all ranks.
        let fits = || Relocation::check_room::<T>(&halo.communicator, COPIES as f64 / 2.0 * entries, limit).is_ok();
        if scattered > 0.0 && backend.is_native() && backend.everywhere(fits())? {
            self.moves =
                Some(Move { relocation: Relocation::to_first(&halo.communicator, halo.roots, None)?, cut: None });
        }
        Ok(())
    }

    /// Gives each node one owner.
    pub(super) fn join_nodes<T: Scalar>(
        &mut self,
        backend: &dyn Backend<T>,
        owned: usize,
        cut: CutNodes,
    ) -> Result<()> {
        let relocation =
            backend.communicator().map(|communicator| Relocation::new(communicator, cut.handover, owned, 0));
        self.moves = relocation.transpose()?.map(|relocation| Move { relocation, cut: Some(cut) });
        Ok(())
    }
}

impl Move {
    /// What the view says of it.
    pub(super) fn note(&self) -> &'static str {
        match self.cut {
            Some(_) => "ranks that begin within a node have handed its unknowns to the rank before",
            None => "the numbering scatters neighbours over the ranks, so the first works alone; partition the mesh",
        }
    }

    pub(super) fn carry<T: Scalar>(&mut self, inputs: &Inputs<'_, T>) -> Result<Moved<T>> {
        let (backend, n, Given { mass, weight, schur, schur_hint }) =
            (&**inputs.backend, inputs.matrix.rows.owned, inputs.given);
        let (rows, pressures) = self.cut.map_or((0, 0), |cut| (cut.handover.unknowns, cut.pressures));
        let of_weight =
            if weight.is_some_and(|weight| weight.rows.total == inputs.matrix.rows.total) { 0 } else { pressures };
        let mut given = [None, None, None, None];
        let leading =
            [(mass, rows - pressures), (weight, rows - of_weight), (schur, pressures), (schur_hint, pressures)];
        for (slot, (matrix, leading)) in given.iter_mut().zip(leading) {
            let carry = |matrix: MatrixView<'_, T>| moved(backend, &mut self.of(matrix.rows.owned, leading)?, matrix);
            *slot = matrix.map(carry).transpose()?;
        }

        let Declarations { pressure, components, fields, null_space, near_null_space, coordinates } = inputs.declared;
        let relocation = &self.relocation;
        let labels = |labels: &[u8]| {
            let moved = relocation.forth(1, &memory::collect(labels.iter().map(|&label| u32::from(label)))?)?;
            memory::collect(moved.into_iter().map(|label| label as u8))
        };
        let indices = |indices: &Vec<usize>| {
            let mut flags = memory::zeros(n)?;
            indices.iter().for_each(|&i| flags[i] = 1);
            memory::collect(labels(&flags)?.into_iter().enumerate().filter(|flag| flag.1 == 1).map(|flag| flag.0))
        };
        let vectors = |vectors: &[Vec<T>]| {
            vectors.iter().map(|vector| relocation.forth(1, vector).map(Array::into_vec)).collect::<Result<_>>()
        };
        let named =
            |fields: &FieldLabels| Ok(FieldLabels { label: labels(&fields.label)?, names: fields.names.clone() });
        // Points for whole nodes cannot belong to a part of one.
        let points = |given: &Coordinates| {
            let relocation = self.of(given.points(), if given.points() == n { rows } else { 0 })?;
            Ok(Coordinates { values: relocation.forth(given.dimension, &given.values)?, ..*given })
        };
        let declared = Declarations {
            pressure: pressure.as_ref().map(indices).transpose()?.map(Array::into_vec),
            components: components.as_ref().map(|given| labels(given)).transpose()?,
            fields: fields.as_ref().map(named).transpose()?,
            null_space: vectors(null_space)?,
            near_null_space: vectors(near_null_space)?,
            coordinates: coordinates.as_ref().map(points).transpose()?,
        };
        Ok(Moved { matrix: moved(backend, &mut self.relocation, inputs.matrix)?, declared, given })
    }

    /// The same move for `owned` other things, of which the `leading` ones go with a cut node.
    fn of(&self, owned: usize, leading: usize) -> Result<Relocation> {
        let communicator = &self.relocation.star.communicator;
        match self.cut {
            Some(cut) => {
                Relocation::new(communicator, Handover { unknowns: leading.min(owned), ..cut.handover }, owned, 0)
            }
            None => Relocation::to_first(communicator, owned, None),
        }
    }
}

fn moved<T: Scalar>(
    backend: &dyn Backend<T>,
    relocation: &mut Relocation,
    matrix: MatrixView<'_, T>,
) -> Result<Matrix<T>> {
    let (rows, ghosts) = relocation.matrix(matrix.local.unsorted(), matrix.ghosts.halo.as_deref())?;
    let layout = backend.layout(relocation.owned())?;
    Matrix::new(backend, rows.into_sorted(), layout, layout, ghosts.addresses)
}
