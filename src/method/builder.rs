//! What every shape needs while it is built: the shift, the mass matrix, memory and the inner solvers.

use super::parts::{MatrixId, Parts, SolverId, SolverRequest};
use crate::backend::{Backend, Blocks, Matrix, MatrixView, Request};
use crate::inner::{CoarseningKind, Kind, KrylovPreconditioner, SmootherKind, SolverSettings, Structure};
use crate::notes::Notes;
use crate::options::Block;
use crate::recipe::Recipe;
use crate::system::{Auxiliary, Given, System, sample_rows};
use crate::{Result, Scalar, memory};

/// What a method is built with, beside the system.
pub(crate) struct Resources<'a, T: Scalar> {
    pub given: Given<'a, T>,
    pub parts: &'a mut Parts<T>,
    /// The bytes that the whole set-up may take.
    pub memory_limit: usize,
    /// Whether multigrid that is taken over may keep its coarse levels.
    pub finest_only: bool,
}

impl<T: Scalar> Resources<'_, T> {
    /// The memory that the limit leaves.
    pub(crate) fn available(&self, system: &System<'_, T>) -> usize {
        self.memory_limit.saturating_sub(system.bytes() + self.parts.bytes())
    }
}

/// The entries in a sample of this process's rows of the pressure Laplacian BBᴴ + C, and the number of those rows.
pub(crate) fn sample_laplacian<T: Scalar>(system: &System<'_, T>) -> Result<[f64; 2]> {
    let [_, upper, lower, c] = system.blocks.views().map(|block| block.local);
    let (mut last_sample, mut sums) = (memory::zeros::<u8>(upper.columns().max(c.columns()))?, [0.0; 2]);
    for (i, sample) in sample_rows(lower.rows(), 32).zip(1..) {
        let owned = lower.row(i).0.iter().filter(|&&j| (j as usize) < upper.rows());
        let neighbours = owned.flat_map(|&j| upper.row(j as usize).0).chain(c.row(i).0);
        let distinct = neighbours.filter(|&&j| std::mem::replace(&mut last_sample[j as usize], sample) != sample);
        sums = [sums[0] + distinct.count() as f64, sums[1] + 1.0];
    }
    Ok(sums)
}

/// A matrix for a solver. One that is handed over is freed as soon as the solver can do without it.
pub(super) trait HoldsMatrix<T> {
    fn view(&self) -> MatrixView<'_, T>;
}

impl<T: Scalar> HoldsMatrix<T> for Matrix<T> {
    fn view(&self) -> MatrixView<'_, T> {
        self.view()
    }
}

impl<T: Scalar> HoldsMatrix<T> for MatrixView<'_, T> {
    fn view(&self) -> MatrixView<'_, T> {
        *self
    }
}

pub(super) struct Builder<'a, 'r, T: Scalar> {
    pub recipe: &'a Recipe,
    pub system: &'a System<'a, T>,
    pub backend: &'a dyn Backend<T>,
    pub resources: &'a mut Resources<'r, T>,
    pub notes: &'a mut Notes,
    /// The memory of the matrices that the shape holds while it is built.
    pub transient: usize,
}

impl<'a, 'r, T: Scalar> Builder<'a, 'r, T> {
    pub(super) fn new(
        recipe: &'a Recipe,
        system: &'a System<'a, T>,
        resources: &'a mut Resources<'r, T>,
        notes: &'a mut Notes,
    ) -> Self {
        Self { recipe, system, backend: system.backend, resources, notes, transient: 0 }
    }

    pub(super) fn parts(&mut self) -> &mut Parts<T> {
        self.resources.parts
    }

    fn available(&self) -> usize {
        self.resources.available(self.system).saturating_sub(self.transient)
    }

    /// Refuses to go on without room for `copies` copies of the system's blocks, and returns their bytes.
    pub(super) fn check_copies(&self, copies: f64) -> Result<usize> {
        let bytes = (copies * self.system.blocks.bytes() as f64) as usize;
        let checked = memory::check_limit(&format!("method={}", self.recipe.method), bytes, self.available());
        self.backend.agree(checked).map(|()| bytes)
    }

    /// Refuses to form a pressure Laplacian that has no room. Long columns of B make it far larger than the system.
    pub(super) fn check_laplacian(&self) -> Result<()> {
        let [lengths, rows] = sample_laplacian(self.system)?;
        let entries = (lengths / rows.max(1.0)) as usize * self.system.pressure.len();
        let bytes = self.system.blocks.bytes().max(entries * (size_of::<T>() + size_of::<u32>()));
        self.backend.agree(memory::check_limit("the pressure Laplacian", bytes, self.available()))
    }

    /// Sets that room aside until the shape is built.
    pub(super) fn reserve_copies(&mut self, copies: f64) -> Result<()> {
        self.check_copies(copies).map(|bytes| self.transient += bytes)
    }

    pub(super) fn pack(&mut self, matrix: MatrixView<'_, T>) -> Result<MatrixId> {
        self.resources.parts.add_matrix(matrix, self.recipe.precision())
    }

    /// K: the caller's, times σ if that is set; else σI; else κ diag(A).
    pub(super) fn mass(&mut self) -> Result<Matrix<T>> {
        let (layout, d) = (self.system.velocity.layout, &self.system.d);
        match (self.resources.given.mass, self.recipe.sigma) {
            (Some(mass), sigma) => {
                let mass = self.system.field_matrix(Auxiliary::Mass, mass)?;
                mass.view().scaled_rows(|_| T::real(sigma.unwrap_or(1.0)))
            }
            (None, Some(sigma)) => Matrix::from_diagonal(layout, &memory::filled(d.len(), T::real(sigma))?),
            (None, None) => {
                // This is no more than H can give up and stay semidefinite.
                let kappa = self.system.measures.kappa.min(self.system.measures.least_eigenvalue).max(0.0);
                self.notes.add("K", format!("derived, {kappa:.3} diag(A)"));
                Matrix::from_weights(layout, kappa, d)
            }
        }
    }

    /// The shift αW or αI of the method, with its own α on the pressures.
    pub(super) fn shift(&self) -> Result<Blocks<T>> {
        let Recipe { method, scaling, alpha: [u, p], .. } = *self.recipe;
        let mut shift = self.system.unit_shift(method, scaling, self.resources.given)?;
        let between = (u * p).sqrt();
        for (block, alpha) in
            [(&mut shift.a, u), (&mut shift.upper, between), (&mut shift.lower, between), (&mut shift.c, p)]
        {
            block.local.values_mut().iter_mut().for_each(|v| *v = v.times(alpha));
        }
        Ok(shift)
    }

    /// The structure of a matrix on the velocities.
    pub(super) fn velocity_structure(&self, hermitian: bool) -> Result<Structure<T>> {
        Ok(Structure {
            hermitian,
            maybe_singular: self.recipe.deflate,
            components: self.system.components.copied()?,
            nodes: memory::copied(&self.system.nodes)?,
            near_null: self.system.near_null.iter().map(|vector| memory::copied(vector)).collect::<Result<_>>()?,
            ..Structure::default()
        })
    }

    /// Warns of what multigrid cannot do on a whole saddle point matrix, and puts something else in its place.
    fn fit_to_saddle_point(&mut self, block: Block, settings: &mut SolverSettings) {
        let scalar_smoother = !matches!(settings.smoother, SmootherKind::Auto | SmootherKind::Supernodal);
        if !self.backend.is_native() {
            self.notes.warn(format!(
                "multigrid was asked for on the {block} block, a saddle point matrix that PETSc's solvers cannot \
                 coarsen; an incomplete factor stands in for it. Use method=modified-hss-like to have multigrid on A"
            ));
            settings.preconditioner = KrylovPreconditioner::Incomplete;
            settings.kind = if settings.kind == Kind::Krylov { Kind::Krylov } else { Kind::Incomplete };
        } else if settings.coarsening == CoarseningKind::Classical || scalar_smoother {
            self.notes.warn(format!(
                "multigrid was asked for on the {block} block with a coarsening or a smoother that cannot treat a \
                 saddle point matrix; aggregation and the supernodal smoother stand in for them"
            ));
        }
    }

    /// Makes the recipe's solver of `block` for `matrix`, which the view calls `name`.
    pub(super) fn solver(
        &mut self,
        block: Block,
        name: &'static str,
        matrix: impl HoldsMatrix<T>,
        structure: &Structure<T>,
    ) -> Result<SolverId> {
        let begun = self.begin_solver(block, name, matrix.view(), structure);
        drop(matrix);
        let made = begun.and_then(|id| self.resources.parts.complete(id).map(|()| id));
        self.backend.together(made).map_err(|error| error.within(format_args!("the {block} block {name}")))
    }

    fn begin_solver(
        &mut self,
        block: Block,
        name: &'static str,
        matrix: MatrixView<'_, T>,
        structure: &Structure<T>,
    ) -> Result<SolverId> {
        let (mut settings, given) = (self.recipe.solver(block), self.resources.given);
        let by_weight = settings.kind == Kind::Krylov && settings.preconditioner == KrylovPreconditioner::Weight;
        let weight = match block {
            _ if !by_weight => None,
            Block::Pressure => None,
            _ if matrix.rows.total == self.system.velocity.layout.total => Some(self.system.weight(given)?.a),
            _ => Some(self.system.weight(given)?.stack()?),
        };
        let cycles = settings.kind == Kind::Amg
            || settings.kind == Kind::Krylov && settings.preconditioner == KrylovPreconditioner::Amg;
        let unusual = (settings.coarsening, settings.smoother) != (CoarseningKind::Auto, SmootherKind::Auto);
        if cycles && (unusual || !self.backend.is_native()) && self.backend.count(structure.constraints)? > 0 {
            self.fit_to_saddle_point(block, &mut settings);
        }
        // A matrix on the pressures is made for the occasion, beside all that is counted.
        let made_for_this = if block == Block::Pressure { matrix.local.bytes() } else { 0 };
        let memory = self.available().saturating_sub(made_for_this);
        self.resources.parts.add_solver(SolverRequest {
            name,
            request: Request {
                block,
                matrix,
                structure,
                settings: &settings,
                memory,
                finest_only: self.resources.finest_only,
            },
            shift: self.recipe.alpha,
            weight: weight.as_ref().map(Matrix::view),
        })
    }
}
