//! The graph of the nodes and a sweep through it, which both the supernodes and the aggregates follow.

use super::UnsortedProblem;
use super::nodes::Nodes;
use crate::memory::Array;
use crate::sparse::ordering::reverse_cuthill_mckee;
use crate::sparse::{UnsortedCsr, UnsortedView};
use crate::{Result, Scalar, memory};

const SAMPLES: usize = 500;
/// Looking up the mirror images of more rows than one in this many would show in the time of a small system.
const LEAST_STRIDE: usize = 17;
/// A wind prevails if this share of its flux through the front has one sign. In a graded duct, a sweep with the wind
/// takes 30 steps and one against it 42. Sorting each front downwind too moved four flows by −3 to +2 steps.
const PREVAILING: f64 = 0.3;

pub(crate) struct NodeGraph {
    pub nodes: Nodes,
    /// See [`Nodes::operator`].
    pub operator: UnsortedCsr<f64>,
    /// The nodes in the order of a front that moves through the mesh, with the wind if one prevails.
    pub sweep: Array<u32>,
}

impl NodeGraph {
    pub(super) fn new<T: Scalar>(problem: UnsortedProblem<'_, T>) -> Result<Self> {
        let nodes = Nodes::new(problem)?;
        let operator = nodes.operator(problem)?;
        let mut sweep = if is_sweep(problem.matrix, &nodes) {
            memory::collect(0..nodes.count() as u32)?
        } else if problem.structure.components.nodal || problem.primal() == problem.matrix.rows() {
            reverse_cuthill_mckee(operator.view())?
        } else {
            // Only the constraints may tie the components to one another, as on a staggered grid.
            let mut seen = memory::filled(nodes.count(), false)?;
            let order = reverse_cuthill_mckee(problem.matrix)?;
            let order = order.into_iter().filter_map(|i| nodes.of.get(i as usize).copied());
            memory::collect(order.filter(|&node| !std::mem::replace(&mut seen[node as usize], true)))?
        };
        if !problem.structure.hermitian && runs_upwind(operator.view(), &sweep)? {
            sweep.reverse();
        }
        Ok(Self { nodes, operator, sweep })
    }
}

/// Whether the `sweep` mostly runs against the wind, judging by the skew part of some rows of the `operator`.
fn runs_upwind(operator: UnsortedView<'_, f64>, sweep: &[u32]) -> Result<bool> {
    let mut turn = memory::zeros::<u32>(sweep.len())?;
    sweep.iter().zip(0..).for_each(|(&node, k)| turn[node as usize] = k);
    let (mut against, mut all) = (0.0, 0.0);
    for i in (0..sweep.len()).step_by((sweep.len() / SAMPLES).max(LEAST_STRIDE) | 1) {
        let diagonal = operator.search(i, i).abs().max(f64::MIN_POSITIVE);
        // A node depends more on those upwind of it than they do on it.
        let from_later =
            |(j, v): (usize, f64)| (operator.search(j, i) - v) * if turn[j] > turn[i] { 1.0 } else { -1.0 };
        let flux = operator.row_entries(i).map(from_later).sum::<f64>() / diagonal;
        (against, all) = (against + flux, all + flux.abs());
    }
    Ok(against > PREVAILING * all)
}

/// Whether sample rows reach only a few planes of nodes, and nearly every node has a neighbour just before it.
fn is_sweep<T: Scalar>(matrix: UnsortedView<'_, T>, nodes: &Nodes) -> bool {
    let (primal, count) = (nodes.of.len(), nodes.count() as f64);
    let narrow = (8.0 * count.powf(2.0 / 3.0)).min(count / 2.0);
    [0..primal, primal..matrix.rows()].into_iter().all(|rows| {
        let (mut sampled, mut wide, mut sources) = (0, 0, 0);
        for i in rows.clone().step_by((rows.len() / SAMPLES) | 1) {
            let neighbours = || matrix.row(i).0.iter().filter_map(|&j| nodes.of.get(j as usize).copied());
            let (first, last) = (neighbours().min().unwrap_or(0), neighbours().max().unwrap_or(0));
            sampled += 1;
            wide += usize::from(f64::from(last - first) > narrow);
            sources += usize::from(nodes.of.get(i).is_some_and(|&own| first >= own));
        }
        10 * wide <= sampled && 10 * sources <= sampled
    })
}
