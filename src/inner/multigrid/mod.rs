//! Algebraic multigrid: a V-cycle over a [`Coarsening`] and a [`smoother::Smoother`] on each level.
//!
//! On several ranks each runs the same code on its subdomain. A [`Seam`] joins their smoothers, and a [`Junction`] their
//! transfer operators.

mod adaptive;
mod coarsening;
mod convection;
mod cycle;
mod descent;
mod galerkin;
mod junction;
pub(super) mod level;
mod peers;
mod reuse;
mod seam;
pub(super) mod smoother;
#[cfg(test)]
mod tests;

use std::sync::Arc;

pub(crate) use junction::LEAST_ROWS;

use coarsening::Coarsening;
use cycle::{Level, Transfer, v_cycle};
use descent::{Descent, room};
use junction::Junction;
use level::LevelMatrix;
use peers::Peers;
use reuse::RowSummary;
use seam::Seam;
use smoother::Smoother;

use super::incomplete::component_matrix::ComponentMatrix;
use super::incomplete::scatter::LocalScatter;
use super::{CoarseningKind, InnerProblem, Report, SmootherKind, Solver, SolverSettings, Structure};
use crate::network::Subdomain;
use crate::sparse::{Permutation, RowRanges, SellMatrix, UnsortedView};
use crate::{Op, Result, Scalar, memory};

struct Multigrid<T: Scalar> {
    scatter: LocalScatter,
    /// The renumbering of the finest level.
    order: Option<Permutation>,
    levels: Vec<Level<T>>,
    /// Transfer k joins level k to level k + 1.
    transfers: Vec<Transfer<T>>,
    /// The unknowns of each level on all ranks, and one in how many ranks holds a part of it.
    sizes: Vec<(usize, usize)>,
    cycles: usize,
    /// See [`Coarsening::overcorrection`].
    overcorrection: f64,
    /// The values for which the interpolation was chosen, and after a refresh those of the coarse levels.
    interpolated: RowSummary,
    coarsened: Option<RowSummary>,
}

/// The `settings` under which a rank without constraints treats a saddle point matrix as the others do.
pub(crate) fn for_saddle_points(settings: &SolverSettings) -> SolverSettings {
    SolverSettings { coarsening: CoarseningKind::Aggregation, smoother: SmootherKind::Supernodal, ..settings.clone() }
}

pub(crate) fn build<T: Scalar>(problem: InnerProblem<'_, T>) -> Result<Box<dyn Solver<T>>> {
    build_on(problem, None)
}

/// With a `subdomain`, the problem is on its rows, and the ranks build one hierarchy together. Its right-hand sides
/// must be zero on the borrowed rows, and its solutions hold on the others. `whole` is the size of the whole matrix.
#[inline(never)]
pub(crate) fn build_on<T: Scalar>(
    problem: InnerProblem<'_, T>,
    subdomain: Option<(&Arc<Subdomain>, usize)>,
) -> Result<Box<dyn Solver<T>>> {
    let (coarsening, peers) = (coarsening::choose(problem), Peers(subdomain.map(|(subdomain, _)| &**subdomain)));
    let mut multigrid = Multigrid::new(problem, subdomain, coarsening, None)?;
    let wanted = problem.settings.adaptive_vectors;
    if wanted > 0 && !multigrid.transfers.is_empty() {
        let completed = multigrid.complete();
        peers.together(completed)?;
        let mut structure = problem.structure.copied()?;
        structure.near_null.extend(adaptive::slow_errors(problem, peers, &mut multigrid, wanted)?);
        // Only the coarse levels change.
        let finest = multigrid.levels.into_iter().next().map(|level| level.smoother);
        drop(multigrid.transfers);
        multigrid = Multigrid::new(InnerProblem { structure: &structure, ..problem }, subdomain, coarsening, finest)?;
    }
    Ok(Box::new(multigrid))
}

impl<T: Scalar> Multigrid<T> {
    /// `finest` is the smoother of the finest level, if there is one already.
    fn new(
        problem: InnerProblem<'_, T>,
        subdomain: Option<(&Arc<Subdomain>, usize)>,
        coarsening: &dyn Coarsening<T>,
        finest: Option<Box<dyn Smoother<T>>>,
    ) -> Result<Self> {
        let (whole, mut subdomain) =
            (subdomain.map_or(problem.matrix.rows(), |(_, size)| size), subdomain.map(|s| s.0.clone()));
        let (peers, components) = (Peers(subdomain.as_deref()), problem.structure.components.count);
        let by_nodes = smoother::is_supernodal(problem) || problem.settings.coarsening == CoarseningKind::Aggregation;
        let mut shared = if by_nodes { None } else { ComponentMatrix::find(problem)? };
        if !by_nodes && components > 1 && !peers.everywhere(shared.is_some())? {
            shared = None;
        }
        // A matrix that the components share needs neither their labels nor near-null vectors.
        let Structure { hermitian, maybe_singular, .. } = *problem.structure;
        let scalar = Structure { hermitian, maybe_singular, ..Structure::default() };
        let structure = if shared.is_some() { &scalar } else { problem.structure };
        let problem = InnerProblem { structure, ..ComponentMatrix::reduce(shared.as_ref(), problem) };
        peers.together(room(problem, 0, problem.matrix.unsorted()))?;

        let (order, structure) = coarsening.finest_level(problem)?;
        let callers = |i: u32| order.as_ref().map_or(i, |order| order.old[i as usize]);
        if let Some(given) = subdomain.as_mut().filter(|_| shared.is_some() || order.is_some()) {
            let first = |i: u32| shared.as_ref().map_or(i, |shared| shared.unknowns[i as usize * components]);
            let rows = (0..problem.matrix.rows() as u32).map(|i| first(callers(i)));
            *given = Arc::new(given.on_rows(rows, shared.is_none())?);
        }
        let matrix = LevelMatrix::finest(problem, order.as_ref())?;
        let interpolated = RowSummary::new(&matrix, problem.threads)?;
        let in_lanes = shared.as_ref().map_or(1, |shared| shared.components);
        let mut descent = Descent {
            problem,
            coarsening,
            lanes: in_lanes.next_power_of_two(),
            levels: Vec::new(),
            transfers: Vec::new(),
            sizes: vec![(whole / in_lanes, 1)],
        };
        descent.run(matrix, structure, subdomain, finest)?;
        let Descent { levels, transfers, sizes, .. } = descent;
        let rows = levels[0].smoother.numbering().0.old.iter().map(|&i| callers(i));
        let scatter = LocalScatter::new(rows, shared.as_ref(), problem.threads)?;
        let (cycles, overcorrection) = (problem.settings.cycles.max(1), coarsening.overcorrection());
        let mut multigrid =
            Self { scatter, order, levels, transfers, sizes, cycles, overcorrection, interpolated, coarsened: None };
        (0..multigrid.transfers.len()).try_for_each(|k| multigrid.pack_transfer(k, 1.0, problem))?;
        Ok(multigrid)
    }

    /// Packs P and R below level `k`, for the places and the scalings of the levels that they
    /// join. The coarser level stands for `factor` times its matrix.
    fn pack_transfer(&mut self, k: usize, factor: f64, problem: InnerProblem<'_, T>) -> Result<()> {
        let Transfer { galerkin, restriction, prolongation } = &mut self.transfers[k];
        let root = (factor / self.overcorrection).sqrt();
        let [(fine, finer), (coarse, coarser)] = [k, k + 1].map(|k| self.levels[k].smoother.numbering());
        let undo = |scale: &[T]| memory::collect(scale.iter().map(|s| s.times(root).reciprocal()));
        let pack = |target: &mut SellMatrix<T>, matrix: UnsortedView<'_, T>, sides: [(&Permutation, &[T]); 2]| {
            let ranges = RowRanges::even(matrix.rows(), problem.threads.parts_for(matrix.entries()));
            SellMatrix::pack_scaled(std::slice::from_mut(target), matrix, sides, &ranges, problem.settings.precision)
        };
        let leaves = galerkin.junction.as_ref().map(Junction::numbering).transpose()?;
        let (coarse, coarser) = leaves.as_ref().map_or((coarse, coarser), |(places, scaling)| (places, scaling));
        pack(prolongation, galerkin.prolongation.view(), [(fine, &undo(&finer.right)?), (coarse, &coarser.right)])?;
        pack(restriction, galerkin.restriction.view(), [(coarse, &coarser.left), (fine, &undo(&finer.left)?)])
    }

    /// Gives the smoother of level `k` new values. Returns `false` if it must be built anew.
    fn refresh_smoother(&mut self, k: usize, matrix: &LevelMatrix<'_, T>, problem: InnerProblem<'_, T>) -> bool {
        let Level { smoother, seam, structure, .. } = &mut self.levels[k];
        smoother.refresh(matrix.problem(problem, structure, Seam::peers(seam))) == Ok(true)
    }

    /// Computes the levels below the `finest` for its new values, with the old transfer operators. A rank whose
    /// smoothers are not `fit` goes on through the levels that it shares.
    fn refresh_coarse_levels(
        &mut self,
        problem: InnerProblem<'_, T>,
        finest: LevelMatrix<'_, T>,
        mut fit: bool,
    ) -> Result<bool> {
        let mut matrix = finest;
        for k in 0..self.transfers.len() {
            if !fit && self.levels[k].seam.is_none() {
                return Ok(false);
            }
            let coarser = self.transfers[k].galerkin.recompute(&matrix, problem.threads)?;
            let finer = std::mem::replace(&mut matrix, coarser);
            if k > 0 {
                self.transfers[k - 1].galerkin.keep_pattern(finer);
            }
            fit = fit && self.refresh_smoother(k + 1, &matrix, problem);
            if fit {
                self.pack_transfer(k, 1.0, problem)?;
            }
        }
        if let Some(last) = self.transfers.last_mut() {
            last.galerkin.keep_pattern(matrix);
        }
        Ok(fit)
    }

    fn peers(&self) -> Peers<'_> {
        Seam::peers(&self.levels[0].seam)
    }
}

impl<T: Scalar> Solver<T> for Multigrid<T> {
    fn solve(&mut self, op: Op, b: &[T], x: &mut [T]) -> Result<()> {
        let Level { smoother, vectors, .. } = &mut self.levels[0];
        self.scatter.forward(op, smoother.numbering().1, b, &mut vectors.b);
        for k in 0..self.cycles {
            v_cycle(&mut self.levels, &mut self.transfers, op, self.scatter.lanes, k == 0)?;
        }
        let Level { smoother, vectors, .. } = &self.levels[0];
        self.scatter.reverse(op, smoother.numbering().1, &vectors.x, x);
        Ok(())
    }

    fn refresh(&mut self, problem: InnerProblem<'_, T>) -> Result<bool> {
        let shared = self.scatter.find_again(problem)?;
        let may_go_on = self.scatter.components == 1 || self.peers().everywhere(shared.is_some())?;
        let Some(shared) = shared.filter(|_| may_go_on) else { return Ok(false) };
        let problem = ComponentMatrix::reduce(shared.as_ref(), problem);
        let finest = LevelMatrix::finest(problem, self.order.as_ref())?;
        let summary = RowSummary::new(&finest, problem.threads)?;
        let coarsened = self.coarsened.get_or_insert_with(|| self.interpolated.clone());
        let reusable = self.interpolated.compare(coarsened, &summary, Seam::peers(&self.levels[0].seam))?;
        if !reusable.interpolation {
            return Ok(false);
        }
        let mut fit = self.refresh_smoother(0, &finest, problem);
        // Only a definite matrix is judged by its rows. Convection that is slight beside the
        // diffusion of a row can still rule the coarse levels.
        let is_definite = self.levels.get(1).is_some_and(|level| level.structure.hermitian);
        let lagging = (problem.finest_only && !self.transfers.is_empty()).then_some(reusable.mean_factor);
        match reusable.factor.filter(|_| is_definite).or(lagging.flatten()) {
            Some(factor) if fit => self.pack_transfer(0, factor, problem)?,
            Some(_) => {}
            None => {
                self.coarsened = Some(summary);
                fit = self.refresh_coarse_levels(problem, finest, fit)?;
            }
        }
        self.peers().everywhere(fit)
    }

    fn complete(&mut self) -> Result<()> {
        self.levels[0].smoother.complete()
    }

    fn report(&self) -> Report {
        let lanes = self.scatter.lanes;
        let bytes =
            self.scatter.bytes() + self.order.as_ref().map_or(0, Permutation::bytes) + self.interpolated.bytes();
        let mut report = Report { bytes, ..Report::default() };
        for Level { smoother, seam, vectors, structure } in &self.levels {
            let Report { entries, bytes, traffic, .. } = smoother.cost(lanes);
            report.entries += entries;
            report.bytes += bytes + 3 * size_of_val(&vectors.x[..]) + structure.components.label.len();
            report.bytes += seam.as_ref().map_or(0, Seam::bytes);
            report.traffic += traffic;
        }
        for Transfer { galerkin, restriction, prolongation } in &self.transfers {
            report.bytes += galerkin.bytes() + restriction.bytes() + prolongation.bytes();
            report.traffic += restriction.traffic(lanes) + prolongation.traffic(lanes);
        }
        report.traffic = report.traffic * self.cycles + self.scatter.traffic::<T>();
        let ranks = self.peers().0.map_or(1, |subdomain| subdomain.communicator().size());
        let sizes = Vec::from_iter(self.sizes.iter().map(|&(size, stride)| match ranks.div_ceil(stride) {
            1 => size.to_string(),
            holders => format!("{size} ({holders} ranks)"),
        }));
        let finest = &self.levels[0].smoother;
        // It is that of this rank's part, if it has one.
        let complexity = match finest.cost(lanes).entries {
            0 => String::new(),
            entries => format!(", operator complexity {:.2}", report.entries as f64 / entries as f64),
        };
        report.description = format!(
            "multigrid, {} V-cycle{} with {} on {} unknowns{complexity}{}",
            self.cycles,
            if self.cycles == 1 { "" } else { "s" },
            finest.name(),
            sizes.join(", "),
            self.scatter.description()
        );
        report
    }
}
