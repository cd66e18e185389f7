//! The making of the levels, from the finest down.

use std::sync::Arc;

use super::coarsening::{CoarseSpace, Coarsening};
use super::cycle::{Level, Transfer};
use super::galerkin::GalerkinProduct;
use super::junction::Junction;
use super::level::LevelMatrix;
use super::peers::Peers;
use super::seam::Seam;
use super::smoother::{self, LevelVectors, Smoother};
use crate::inner::{InnerProblem, Structure};
use crate::network::Subdomain;
use crate::sparse::{SellMatrix, Triangularity, UnsortedView};
use crate::{Result, Scalar, memory};

/// What setting up a level takes at its peak: copies of its matrix, and numbers for each unknown.
const PEAK: (usize, usize) = (4, 32);
/// The same without the supernodal factors, which adapt their fill to what is left.
const PEAK_BESIDE_SUPERNODES: (usize, usize) = (2, 48);

/// The fields are those of [`Multigrid`](super::Multigrid). The transfer operators are not packed yet.
pub(super) struct Descent<'a, T: Scalar> {
    pub problem: InnerProblem<'a, T>,
    pub coarsening: &'a dyn Coarsening<T>,
    pub lanes: usize,
    pub levels: Vec<Level<T>>,
    pub transfers: Vec<Transfer<T>>,
    pub sizes: Vec<(usize, usize)>,
}

/// The memory that the smoother of a level with this `matrix` may take, beside what is `held` above it.
pub(super) fn room<T: Scalar>(problem: InnerProblem<'_, T>, held: usize, matrix: UnsortedView<'_, T>) -> Result<usize> {
    let supernodal = smoother::is_supernodal(problem);
    let (copies, vectors) = if supernodal { PEAK_BESIDE_SUPERNODES } else { PEAK };
    let needed = held + copies * matrix.bytes() + vectors * matrix.rows() * size_of::<T>();
    memory::check_limit("multigrid", needed, problem.memory)?;
    Ok(problem.memory - if supernodal { needed } else { held })
}

impl<T: Scalar> Descent<'_, T> {
    /// Starts from the finest level, whose smoother may be at hand.
    pub(super) fn run(
        &mut self,
        mut matrix: LevelMatrix<'_, T>,
        mut structure: Structure<T>,
        mut subdomain: Option<Arc<Subdomain>>,
        mut finest: Option<Box<dyn Smoother<T>>>,
    ) -> Result<()> {
        let (Self { problem, coarsening, lanes, levels, transfers, sizes }, mut held) = (self, 0);
        let (supernodal, threads) = (smoother::is_supernodal(*problem), problem.threads);
        loop {
            let (peers, depth, memory) =
                (Peers(subdomain.as_deref()), levels.len(), room(*problem, held, matrix.view()));
            // Ranks that share the level hear of a lack of memory with the smoother.
            let own = if peers.0.is_some() { memory.clone().unwrap_or(0) } else { memory.clone()? };
            let level = matrix.problem(InnerProblem { memory: own, ..*problem }, &structure, peers);
            // The coarsening comes first, so that its work arrays are gone before the smoother's are made.
            let space = if smoother::is_exact(level, supernodal) { None } else { coarsening.coarsen(level, depth)? };
            let made = memory.and_then(|_| finest.take().map_or_else(|| smoother::new(level, supernodal, depth), Ok));
            let smoother = peers.together(made)?;
            held += smoother.cost(1).bytes;
            matrix.graph.take();
            levels.push(Level {
                vectors: LevelVectors::zeros(smoother.numbering().0.old.len() * *lanes)?,
                seam: subdomain.clone().map(|rows| Seam::new(rows, *lanes, !supernodal || depth > 0)).transpose()?,
                smoother,
                structure: Structure { near_null: Vec::new(), ..structure },
            });
            let Some(mut space) = space else { break };

            let stride = sizes[depth].1;
            let junction = peers.0.map(|rows| Junction::new(rows, &mut space, stride, *lanes)).transpose()?;
            sizes.push((space.size, junction.as_ref().map_or(stride, |junction| junction.stride)));
            let CoarseSpace { prolongation, restriction, structure: below, .. } = space;
            let (mut galerkin, coarser) = GalerkinProduct::new(restriction, &matrix, prolongation, junction, threads)?;
            (subdomain, structure) = galerkin.junction.as_mut().map_or((None, below), Junction::below);
            let finer = std::mem::replace(&mut matrix, coarser);
            if let Some(above) = transfers.last_mut() {
                above.galerkin.keep_pattern(finer);
            }
            held += 2 * galerkin.bytes();
            let [restriction, prolongation] = [(); 2].map(|()| SellMatrix::new(Triangularity::General, threads));
            transfers.push(Transfer { galerkin, restriction, prolongation });
        }
        if let Some(last) = transfers.last_mut() {
            last.galerkin.keep_pattern(matrix);
        }
        Ok(())
    }
}
