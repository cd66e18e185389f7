//! Classical coarsening (Ruge and Stüben 1987): the coarse unknowns are some of the fine ones, the
//! others are interpolated along strong couplings within their component, and R = Pᴴ.

mod interpolate;
mod near_null;
mod splitting;
mod strength;

use splitting::Splitting;
use strength::Strength;

use super::{CoarseSpace, Coarsening};
use crate::inner::multigrid::convection::{self, MILD_CONVECTION};
use crate::inner::multigrid::level::LevelProblem;
use crate::inner::{Components, InnerProblem, Structure};
use crate::memory::Array;
use crate::sparse::ordering::{is_banded, reverse_cuthill_mckee};
use crate::sparse::{Permutation, ROUND_OFF, UnsortedCsr, abs1};
use crate::{CsrView, Result, Scalar, memory};

/// A level whose every row sums to this share of its diagonal needs no coarser one.
const WELL_CONDITIONED: f64 = 0.3;

/// A coarser level that keeps more than this share of the unknowns does not pay.
const SLOWEST_COARSENING: f64 = 0.85;

/// The finest matrix is worth copying once this share of its entries is round-off.
const NOTABLE_ROUND_OFF: f64 = 0.05;

pub(super) struct Classical;

impl<T: Scalar> Coarsening<T> for Classical {
    fn finest_level(&self, problem: InnerProblem<'_, T>) -> Result<(Option<Permutation>, Structure<T>)> {
        let (order, given, n) = (finest_order(problem.matrix)?, problem.structure, problem.matrix.rows());
        let old = || (0..n).map(|i| order.as_ref().map_or(i, |order| order.old[i] as usize));
        let label = memory::collect(old().filter_map(|i| given.components.label.get(i).copied()))?;
        let (components, vectors) = (Components { label, nodal: false, ..given.components }, given.near_null.iter());
        let near_null = vectors.map(|vector| memory::collect(old().map(|i| vector[i]))).collect::<Result<_>>()?;
        Ok((order, Structure { components, nodes: Array::new(), near_null, ..*given }))
    }

    fn coarsen(&self, level: LevelProblem<'_, T>, depth: usize) -> Result<Option<CoarseSpace<T>>> {
        let InnerProblem { matrix, structure, threads, .. } = level.problem;
        let symmetric =
            (level.peclet > MILD_CONVECTION).then(|| convection::symmetric_part(matrix, threads)).transpose()?;
        let couplings = symmetric.as_ref().map_or(matrix, UnsortedCsr::view);
        let mut strength = Strength::new(couplings, level.diagonal, &structure.components.label, threads)?;
        drop(symmetric);
        let (peers, rows) = (level.peers, matrix.rows());
        peers.fill(&mut strength.excess)?;
        let splitting = Splitting::new(strength.couplings.view(), depth == 0, peers)?;
        let is_smooth = strength.excess.iter().any(|&excess| excess < WELL_CONDITIONED);
        let [smooth, size, rows] = peers.totals([is_smooth.into(), splitting.own as f64, peers.owned(0..rows)])?;
        if smooth == 0.0 || size == 0.0 || size > SLOWEST_COARSENING * rows {
            return Ok(None);
        }
        let mut prolongation = interpolate::weights(&strength, &splitting, threads)?.into_scalar()?;
        let near_null = near_null::fit(&mut prolongation, &structure.near_null, &splitting, &strength.excess)?;
        drop(strength);

        let labels = structure.components.label.iter().zip(&splitting.number);
        let label =
            memory::collect(labels.filter(|(_, number)| (**number as usize) < splitting.own).map(|(label, _)| *label))?;
        let components = Components { label, ..structure.components };
        let restriction = UnsortedCsr::adjoint_of(prolongation.view(), threads)?;
        Ok(Some(CoarseSpace {
            prolongation,
            restriction,
            structure: Structure { components, nodes: Array::new(), near_null, ..*structure },
            size: size as usize,
            saddle: false,
            names: splitting.names,
        }))
    }
}

/// A banded order, in which one sweep picks regular coarse grids, unless the caller's matrix serves as it is.
fn finest_order<T: Scalar>(matrix: CsrView<'_, T>) -> Result<Option<Permutation>> {
    let n = matrix.rows();
    if !is_banded(matrix) {
        return Permutation::from_order(reverse_cuthill_mckee(matrix)?).map(Some);
    }
    let (mut entries, mut round_off) = (0, 0);
    for i in (0..n).step_by(61) {
        let least = ROUND_OFF * abs1(matrix.get(i, i));
        entries += matrix.span(i).len();
        round_off += matrix.row(i).1.iter().filter(|&&v| abs1(v) <= least).count();
    }
    let notable = round_off as f64 > NOTABLE_ROUND_OFF * entries as f64;
    notable.then(|| Permutation::from_order(memory::collect(0..n as u32)?)).transpose()
}
