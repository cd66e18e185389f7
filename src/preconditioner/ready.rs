//! A preconditioner that is set up: the method, inside all that leads to it from the caller's vectors.

use std::sync::Arc;

use super::Statistics;
use super::drift::Sketch;
use super::placement::Placement;
use crate::auto::{self, Decisions, Ledger, Prices, Upkeep, Watch};
use crate::backend::{Backend, Matrix, MatrixView};
use crate::memory::{Array, Pool};
use crate::method::{Inverse, Parts, Resources};
use crate::network::Star;
use crate::notes::Notes;
use crate::options::Scaling;
use crate::system::{
    Analysis, Border, Condensation, CutNodes, Declarations, FreeConstants, Given, NullSpace, Scales, System, triangle,
};
use crate::{Error, ErrorKind, Op, Options, Result, Scalar, memory};

/// What outlives a set-up, to speed up the next.
#[derive(Default)]
pub(super) struct Carried {
    pub analysis: Analysis,
    pub decisions: Decisions,
    pub placement: Placement,
    pub ledger: Ledger,
    pub pool: Pool,
}

impl Carried {
    /// Whether a solve has called for another preconditioner.
    pub(super) fn wants_setup(&self) -> bool {
        self.decisions.has_moved_on() || self.ledger.is_spent()
    }
}

#[derive(Clone, Copy)]
pub(super) struct Inputs<'a, T: Scalar> {
    pub backend: &'a Arc<dyn Backend<T>>,
    pub matrix: MatrixView<'a, T>,
    pub given: Given<'a, T>,
    pub declared: &'a Declarations<T>,
    pub options: &'a Options,
    pub memory_limit: usize,
    pub action: Upkeep,
}

pub(super) struct Ready<T: Scalar> {
    pub size: usize,
    pub entries: usize,
    /// The options that build this very preconditioner, and those of every recipe that was ranked.
    pub recipe: Options,
    pub ranked: Vec<Options>,
    pub verdict: String,
    pub watch: Option<Watch>,
    pub prices: Prices,
    /// Whether the recipe is that of the set-up before.
    pub is_as_before: bool,
    /// Those of this set-up alone.
    pub statistics: Statistics,
    pub sketch: Sketch,
    pub parts: Parts<T>,
    pub scales: Arc<Scales>,
    /// Whether a solve looks beyond the plain residual norm. The papers' settings ask for that norm alone.
    pub guards_scales: bool,
    pub free_constants: FreeConstants,
    inverse: Box<dyn Inverse<T>>,
    condensation: Condensation<T>,
    border: Border<T>,
    pub null_space: NullSpace<T>,
    /// The input without its null vectors, for the adjoint.
    projected: Array<T>,
    /// The way to where the rows have been placed, unless that is with the caller, and both vectors there.
    moved: Option<(Arc<Star>, [Array<T>; 2])>,
}

impl<T: Scalar> Ready<T> {
    /// Takes over what it can of `previous`.
    pub(super) fn new(
        inputs: Inputs<'_, T>,
        previous: Option<Self>,
        carried: &mut Carried,
        notes: &mut Notes,
    ) -> Result<Self> {
        let Inputs { backend, matrix, options, .. } = inputs;
        let mut parts = previous.map(|previous| previous.parts);
        let completed = triangle::complete(&**backend, matrix, options.storage)?;
        let inputs = Inputs { matrix: completed.as_ref().map_or(matrix, Matrix::view), ..inputs };
        carried.placement.review(&**backend, inputs.matrix, inputs.memory_limit)?;
        if carried.placement.moves.is_none() {
            carried.analysis.may_move_rows = true;
            match Self::in_place(inputs, &mut parts, carried, notes)? {
                Ok(made) => return Ok(made),
                Err(cut) => carried.placement.join_nodes(&**backend, matrix.rows.owned, cut)?,
            }
        }

        let bug = || Error::new(ErrorKind::Internal, "the rows could not be placed");
        let moves = carried.placement.moves.as_mut().ok_or_else(bug)?;
        let moved = moves.carry(&inputs)?;
        (*notes, carried.analysis.may_move_rows) = (Notes::default(), false);
        notes.add("rows", moves.note());
        let inputs = Inputs { matrix: moved.matrix.view(), given: moved.given(), declared: &moved.declared, ..inputs };
        let ready = Self::in_place(inputs, &mut parts, carried, notes)?.map_err(|_| bug())?;
        let relocation = &carried.placement.moves.as_ref().ok_or_else(bug)?.relocation;
        let ready = Self {
            scales: Arc::new(ready.scales.moved_back(relocation)?),
            free_constants: ready.free_constants.moved_back(relocation)?,
            moved: Some((relocation.star.clone(), [memory::zeros(ready.size)?, memory::zeros(ready.size)?])),
            size: matrix.rows.owned,
            ..ready
        };
        Ok(ready)
    }

    /// Sets up with the rows where they are, and takes over the `previous` parts.
    fn in_place(
        Inputs { backend, matrix, given, declared, options, memory_limit, action }: Inputs<'_, T>,
        previous: &mut Option<Parts<T>>,
        carried: &mut Carried,
        notes: &mut Notes,
    ) -> Result<std::result::Result<Self, CutNodes>> {
        // What cannot be refreshed goes first, so that the new arrays take its place.
        let mut start_afresh = || {
            previous.iter_mut().for_each(Parts::clear);
            Pool::abandon();
        };
        if action == Upkeep::Build {
            start_afresh();
        }
        let analysis = (&mut carried.analysis, &mut start_afresh as _);
        let mut system =
            match System::new(&**backend, matrix, (declared, given), options, memory_limit, analysis, notes)? {
                Ok(system) => system,
                Err(cut) => return Ok(Err(cut)),
            };
        let mut parts = previous.take().unwrap_or_else(|| Parts::new(backend.clone()));
        parts.recycle();
        let given = system.admit(given)?;
        if options.definite {
            system.check_hermitian()?;
        }
        let mut condensation = system.condensation(options.definite)?;
        let mut resources = Resources { given, parts: &mut parts, memory_limit, finest_only: action == Upkeep::Finest };
        let built = auto::build(&mut system, &mut resources, options, &mut carried.decisions, notes)?;
        let mut base = options.clone();
        base.merge_fields = if system.merged { Some(true) } else { options.merge_fields };
        let (mut inverse, mut dense) = (built.inverse, &system.border);
        let none = Default::default();
        if built.recipe.as_given {
            (condensation, dense) = (Condensation::identity(matrix.rows.owned, backend.threads().clone())?, &none);
        }
        let room = resources.available(&system);
        let mut rest = |r: &[T], z: &mut [T]| {
            condensation.apply(Op::Plain, r, z, |r, z| inverse.apply(&mut parts, Op::Plain, r, z))
        };
        let border = Border::new(&**backend, matrix, dense, (options.definite, room), &mut rest)?;
        // Exact factors know better than the fields whether anything is free.
        let is_exact =
            built.recipe.as_given && backend.count(parts.reports().filter(|part| part.2.is_regular).count())? > 0;
        let null_space = NullSpace::new(&system, &declared.null_space)?;
        if !declared.null_space.is_empty() {
            let (given, used) = (declared.null_space.len(), null_space.count());
            notes.add("null space", format!("{used} of {given} declared vectors are independent null vectors"));
        }

        let statistics = Statistics {
            unknowns: matrix.rows.total as usize,
            pressures: system.pressure.layout.total as usize,
            boundary_rows: system.fixed.layout.total as usize,
            null_vectors: system
                .null
                .count()
                .saturating_sub(system.border.layout.total as usize)
                .max(null_space.count()),
            alpha: built.recipe.alpha[0],
            pressure_alpha: built.recipe.alpha[1],
            analyses: usize::from(!system.same_structure),
            ..Statistics::default()
        };
        // Removing null vectors on one side would spoil the symmetry.
        let null_space = if options.definite { NullSpace::default() } else { null_space };
        let size = matrix.rows.owned;
        let ready = Self {
            size,
            entries: matrix.local.entries(),
            recipe: built.recipe.as_options(&base),
            ranked: built.ranked.iter().map(|recipe| recipe.as_options(&base)).collect(),
            verdict: built.verdict,
            watch: built.watch,
            prices: built.prices,
            is_as_before: built.is_as_before && system.same_structure,
            statistics,
            sketch: Sketch::default(),
            parts,
            scales: Arc::new(Scales::new(&system)?),
            guards_scales: built.recipe.scaling == Scaling::Auto,
            free_constants: if is_exact { FreeConstants::default() } else { FreeConstants::new(&system)? },
            inverse,
            condensation,
            border,
            projected: memory::zeros(if null_space.count() > 0 { size } else { 0 })?,
            null_space,
            moved: None,
        };
        Ok(Ok(ready))
    }

    pub(super) fn apply(&mut self, op: Op, r: &[T], z: &mut [T]) -> Result<()> {
        let Some((star, [mut moved_r, mut moved_z])) = self.moved.take() else { return self.apply_in_place(op, r, z) };
        let outcome = star.to_roots(1, r, &mut moved_r).and_then(|()| self.apply_in_place(op, &moved_r, &mut moved_z));
        let outcome = outcome.and_then(|()| star.to_leaves(1, &moved_z, z));
        self.moved = Some((star, [moved_r, moved_z]));
        outcome
    }

    fn apply_in_place(&mut self, op: Op, r: &[T], z: &mut [T]) -> Result<()> {
        let Self { parts, inverse, condensation, border, null_space, projected, .. } = self;
        let backend = parts.backend.clone();
        let mut r = r;
        if op == Op::Adjoint && null_space.count() > 0 {
            projected.copy_from_slice(r);
            null_space.remove_from(&*backend, projected)?;
            r = projected;
        }
        border.apply(&*backend, op, r, z, &mut |r, z| {
            condensation.apply(op, r, z, |r, z| inverse.apply(parts, op, r, z))
        })?;
        if op == Op::Plain { null_space.remove_from(&*backend, z) } else { Ok(()) }
    }

    pub(super) fn bytes(&self) -> usize {
        let vectors = (self.null_space.count() + 1) * self.size * size_of::<T>();
        self.parts.bytes()
            + self.condensation.bytes()
            + self.border.bytes()
            + self.scales.bytes()
            + self.sketch.bytes()
            + vectors
    }
}
