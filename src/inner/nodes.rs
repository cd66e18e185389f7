//! The nodes of a vector field, and the sizes of the pivots of a saddle point matrix.

use super::UnsortedProblem;
use crate::memory::Array;
use crate::sparse::{UnsortedCsr, UnsortedView, abs1};
use crate::{Result, Scalar, memory};

/// The first unknowns of a node that give it its couplings. Further ones are rotations on a coarse level.
const TRANSLATIONS: usize = 3;

/// The diagonals of neighbours differ by less than this factor unless the material jumps.
const JUMP: f64 = 20.0;

/// The primal unknowns, grouped into nodes. Where nothing is known of nodes, each unknown is one.
pub(crate) struct Nodes {
    /// The node of each primal unknown.
    pub of: Array<u32>,
    start: Array<u32>,
    members: Array<u32>,
}

impl Nodes {
    pub(super) fn new<T: Scalar>(problem: UnsortedProblem<'_, T>) -> Result<Self> {
        let (structure, primal) = (problem.structure, problem.primal());
        let of = if structure.nodes.len() == primal {
            memory::copied(&structure.nodes)?
        } else if structure.components.nodal && structure.components.label.len() == primal {
            structure.components.nodes()?
        } else {
            memory::collect(0..primal as u32)?
        };
        Self::from_map(of)
    }

    /// Groups the unknowns by the node `of` each.
    pub(super) fn from_map(of: Array<u32>) -> Result<Self> {
        let count = of.iter().max().map_or(0, |&last| last as usize + 1);
        let (mut start, mut members) = (memory::zeros::<u32>(count + 2)?, memory::zeros(of.len())?);
        of.iter().for_each(|&node| start[node as usize + 2] += 1);
        (2..start.len()).for_each(|k| start[k] += start[k - 1]);
        for (&node, i) in of.iter().zip(0..) {
            members[start[node as usize + 1] as usize] = i;
            start[node as usize + 1] += 1;
        }
        start.pop();
        Ok(Self { of, start, members })
    }

    pub(super) fn count(&self) -> usize {
        self.start.len() - 1
    }

    /// The unknowns of `node`, ascending.
    pub(super) fn members(&self, node: usize) -> &[u32] {
        &self.members[self.start[node] as usize..self.start[node + 1] as usize]
    }

    /// The scalar operator on the nodes: the sum of A's couplings within each component. For the stress form that
    /// is a Laplacian. Each row is turned by the phase of its diagonal, which makes the entries real.
    pub(super) fn operator<T: Scalar>(&self, problem: UnsortedProblem<'_, T>) -> Result<UnsortedCsr<f64>> {
        let (matrix, labels, count) = (problem.matrix, &problem.structure.components.label, self.count());
        let label = |i: usize| u64::from(labels.get(i).copied().unwrap_or(0));
        // One load gives the node and the component of a column. A constraint's matches no row.
        let key = |j: usize| self.of.get(j).map_or(u64::MAX, |&node| label(j) << 32 | u64::from(node));
        let keys = memory::collect((0..matrix.rows()).map(key))?;
        let entries = matrix.entries() / matrix.rows().max(1) * count / 2;
        let turn = |i: usize| match T::IS_COMPLEX.then(|| matrix.search(i, i)) {
            Some(diagonal) => diagonal.conjugate().times(diagonal.modulus().max(f64::MIN_POSITIVE).recip()),
            None => T::ONE,
        };
        let within = |i: usize| {
            let (turn, own) = (turn(i), keys[i] >> 32);
            let keyed = matrix.row_entries(i).map(|(j, value)| (keys[j], value));
            keyed.map(move |(key, value)| (key >> 32 == own, key as u32, (turn * value).re()))
        };
        if self.members.len() == count && self.start.windows(2).all(|ends| ends[0] < ends[1]) {
            // With one unknown to a node there is nothing to sum.
            return UnsortedCsr::build((count, count), 2 * entries, problem.threads, &|mut nodes, operator| {
                let row = |node: usize| within(self.members[node] as usize).map(|(own, j, v)| (own & (v != 0.0), j, v));
                nodes.try_for_each(|node| operator.push_row(row(node)))
            });
        }
        UnsortedCsr::build((count, count), entries, problem.threads, &|mut nodes, operator| {
            let (mut sum, mut touched) = (memory::zeros::<f64>(count)?, Vec::new());
            nodes.try_for_each(|node| {
                for &i in self.members(node).iter().take(TRANSLATIONS) {
                    for (_, neighbour, value) in within(i as usize).filter(|entry| entry.0) {
                        if sum[neighbour as usize] == 0.0 {
                            touched.push(neighbour);
                        }
                        sum[neighbour as usize] += value;
                    }
                }
                // A sum that passed through zero is listed twice, and is zero the second time.
                let row = touched.drain(..).map(|j| (j, std::mem::take(&mut sum[j as usize])));
                operator.push_row(row.map(|(j, value)| (value != 0.0, j, value)))
            })
        })
    }
}

/// What each pivot will be, roughly: the diagonal of A, and for a constraint that of BD⁻¹Bᴴ + C.
pub(super) fn pivot_estimates<T: Scalar>(problem: UnsortedProblem<'_, T>, diagonal: &[T]) -> Result<Array<T>> {
    let (matrix, primal) = (problem.matrix, problem.primal());
    let mut pivots = memory::copied(diagonal)?;
    for i in (0..primal).filter(|&i| diagonal[i] == T::ZERO) {
        let row = matrix.row_entries(i).filter(|entry| entry.0 < primal).map(|entry| abs1(entry.1)).fold(0.0, f64::max);
        pivots[i] = T::real(if row > 0.0 { row } else { 1.0 });
    }
    let (of_primal, of_constraints) = pivots.split_at_mut(primal);
    problem.threads.pieces(of_constraints, matrix.entries() / 8, |rows, piece| {
        for (i, pivot) in rows.map(|k| primal + k).zip(piece) {
            let schur = through_primal(matrix, i, of_primal) + abs1(diagonal[i]);
            *pivot = T::real(if schur > 0.0 { schur } else { 1.0 });
        }
    });
    Ok(pivots)
}

/// The diagonal entry of BD⁻¹Bᴴ in the row of a `constraint`, where D holds the `pivots` of the primal unknowns.
pub(super) fn through_primal<T: Scalar>(matrix: UnsortedView<'_, T>, constraint: usize, pivots: &[T]) -> f64 {
    matrix.row_entries(constraint).filter_map(|(j, v)| Some(v.modulus_squared() / abs1(*pivots.get(j)?))).sum()
}

/// Lowers the `pivots` of the primal unknowns that border on a much softer material. An element that is stiff in only
/// a part has a matrix of low rank, so these pivots collapse to the soft scale, and what is dropped must be small on that.
/// Stiff inclusions at a contrast of 1e6 then take 93 steps in place of 189.
pub(super) fn soften_at_jumps<T: Scalar>(problem: UnsortedProblem<'_, T>, pivots: &mut [T]) -> Result<()> {
    let (primal, labels) = (problem.primal(), &problem.structure.components.label);
    let sizes = memory::collect(pivots[..primal].iter().map(|&pivot| abs1(pivot)))?;
    let least = sizes.iter().copied().fold(f64::INFINITY, f64::min);
    problem.threads.pieces(&mut pivots[..primal], problem.matrix.entries(), |rows, piece| {
        for (i, pivot) in rows.zip(piece).filter(|&(i, _)| sizes[i] > JUMP * least) {
            let neighbours = problem.matrix.row(i).0.iter().map(|&j| j as usize);
            let alike = neighbours.filter(|&j| j < primal && labels.get(j) == labels.get(i));
            let softest = alike.map(|j| sizes[j]).fold(sizes[i], f64::min);
            if sizes[i] > JUMP * softest {
                *pivot = pivot.times((3.0 * softest / sizes[i]).max(1e-6));
            }
        }
    });
    Ok(())
}
