//! The coarse constraints of a saddle point matrix.
//!
//! They are aggregates of the Laplacian L = BD⁻¹Bᴴ + C. A coarse pressure is prolonged together with the velocity
//! −½D⁻¹Bᴴp that it drives, but restricted alone. That gives the coarse matrix a stabilising C of its own, whatever
//! the aggregates are (after Notay 2017, who transforms the matrix first).

use super::aggregates::{Aggregates, Vertices};
use crate::inner::UnsortedProblem;
use crate::inner::multigrid::peers::Peers;
use crate::inner::nodes::Nodes;
use crate::sparse::{SparseAccumulator, UnsortedCsr, abs1, larger};
use crate::{Result, Scalar, memory};

/// The share of D⁻¹Bᴴp that a coarse pressure drives.
const DRIVEN: f64 = 0.5;
/// Entries of the driven velocity below this share of their row's largest are dropped. On six hard flows that
/// takes the same steps as a share of 0.1.
const TRUNCATION: f64 = 0.25;
/// A Laplacian C stands for all of L if it makes this share of the pivots. On stabilised flows with 0.65 to 0.9 that
/// saves an eighth of the set-up and takes no more steps; in a graded duct 16 in place of 25.
const RULING_SHARE: f64 = 0.5;
const SAMPLES: usize = 500;

pub(super) struct CoarsePressures<T> {
    pub aggregates: Aggregates,
    /// The velocity that each drives.
    pub driven: UnsortedCsr<T>,
    /// Whether this is the finest level, and a Laplacian C rules its constraints.
    pub is_stabilised: bool,
}

impl<T: Scalar> CoarsePressures<T> {
    /// `pivots` starts with D, and `sweep` is the order in which the primal nodes were aggregated. This rank has `first` coarse
    /// unknowns before its pressures.
    pub(super) fn new(
        problem: UnsortedProblem<'_, T>,
        peers: Peers<'_>,
        pivots: &[T],
        nodes: &Nodes,
        sweep: &[u32],
        depth: usize,
        first: usize,
    ) -> Result<Self> {
        let (matrix, primal, threads) = (problem.matrix, problem.primal(), problem.threads);
        let count = matrix.rows() - primal;
        let coupling = (primal..matrix.rows()).map(|i| matrix.span(i).len()).sum();
        // D⁻¹Bᴴ, and below it the identity with a minus, so that L is minus the constraint rows times this.
        let gradient = UnsortedCsr::build((matrix.rows(), count), coupling, threads, &|mut rows, gradient| {
            rows.try_for_each(|i| match i.checked_sub(primal) {
                Some(own) => gradient.push_all((&[own as u32], &[-T::ONE])),
                None => {
                    let inverse = pivots[i].reciprocal();
                    gradient.push_row(
                        matrix.row_entries(i).map(|(j, v)| (j >= primal, j.wrapping_sub(primal) as u32, inverse * v)),
                    )
                }
            })
        })?;
        let gradient = gradient.view();
        // The C of a coarse level holds the Laplacian of the one above, and is far sparser than its own.
        let whole = depth == 0 && !is_ruled_by_laplacian(problem, peers, pivots);
        let laplacian = UnsortedCsr::build((count, count), coupling, threads, &|mut rows, laplacian| {
            let mut accumulator = SparseAccumulator::new(count)?;
            rows.try_for_each(|k| {
                // Turning the row by its diagonal also takes the minus away.
                let (row, first) = (matrix.row(primal + k), if whole { 0 } else { primal as u32 });
                let (columns, values) = if whole { accumulator.sum(gradient.terms(row)) } else { row };
                let own = columns.iter().position(|&j| j == first + k as u32).map_or(T::ONE, |place| values[place]);
                let turn = own.conjugate().times(own.modulus().max(f64::MIN_POSITIVE).recip());
                let entries = columns.iter().zip(values);
                laplacian.push_row(entries.map(|(&j, &v)| (j >= first, j.wrapping_sub(first), (turn * v).re())))
            })
        })?;

        let mut listed = memory::filled(count, false)?;
        let mut order = memory::with_capacity(count)?;
        let mut list = |k: u32| {
            if !std::mem::replace(&mut listed[k as usize], true) {
                order.push(k);
            }
        };
        for &i in sweep.iter().flat_map(|&node| nodes.members(node as usize)) {
            gradient.row(i as usize).0.iter().for_each(|&k| list(k));
        }
        (0..count as u32).for_each(list);
        // A borrowed velocity may reach pressures outside the subdomain.
        let is_cut_off = &|k: usize| whole && matrix.row(primal + k).0.iter().any(|&j| !peers.owns(j as usize));
        let vertices = Vertices { peers, first, of_row: &|row| row.checked_sub(primal), is_cut_off };
        let mut aggregates = Aggregates::new(laplacian.view(), &order, vertices, threads)?;
        drop(laplacian);
        // A velocity feels the least difference between the weights of its pressures.
        peers.0.iter().try_for_each(|rows| rows.complete(&mut aggregates.weights, primal, &mut aggregates.names))?;

        let weights = aggregates.weights.clone().into_scalar::<T>()?;
        let weights = weights.view();
        let driven = UnsortedCsr::build((primal, aggregates.count()), 6 * primal, threads, &|mut rows, driven| {
            let mut accumulator = SparseAccumulator::new(aggregates.count())?;
            rows.try_for_each(|i| {
                let terms = gradient.row_entries(i).map(|(k, v)| (v.times(-DRIVEN), weights.row(k)));
                let (columns, values) = accumulator.sum(terms);
                let least = TRUNCATION * values.iter().fold(0.0, |most, &value| larger(most, abs1(value)));
                // What is dropped is spread over the rest, so that a constant pressure still drives nothing.
                let (lost, kept) = values.iter().fold((T::ZERO, 0.0), |(lost, kept), &value| {
                    if abs1(value) > least { (lost, kept + abs1(value)) } else { (lost + value, kept) }
                });
                driven.push_row(
                    columns.iter().zip(values).map(|(&j, &v)| (abs1(v) > least, j, v + lost.times(abs1(v) / kept))),
                )
            })
        })?;
        Ok(Self { aggregates, driven, is_stabilised: depth == 0 && !whole })
    }
}

/// Whether most of the `pivots` of this rank's constraints come from a C whose rows about sum to zero.
fn is_ruled_by_laplacian<T: Scalar>(problem: UnsortedProblem<'_, T>, peers: Peers<'_>, pivots: &[T]) -> bool {
    let (matrix, primal) = (problem.matrix, problem.primal());
    let rows = (primal..matrix.rows()).step_by(((matrix.rows() - primal) / SAMPLES) | 1).filter(|&i| peers.owns(i));
    let share = |i: usize| {
        let sum: T = matrix.row_entries(i).filter(|entry| entry.0 >= primal).map(|entry| entry.1).sum();
        (abs1(matrix.search(i, i)) - abs1(sum)).max(0.0) / abs1(pivots[i])
    };
    rows.map(|i| share(i) - RULING_SHARE).sum::<f64>() > 0.0
}
