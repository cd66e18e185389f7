//! The coarse constraints of a saddle point matrix.
//!
//! They are aggregates of the Laplacian L = BD⁻¹Bᴴ + C. A coarse pressure is prolonged together with the velocity
//! −½D⁻¹Bᴴp that it drives, but restricted alone. That gives the coarse matrix a stabilising C of its own, whatever
//! the aggregates are (after Notay 2017, who transforms the matrix first). A stabilised flow has such a C already, and on
//! its finest level drives nothing.

use super::aggregates::{Aggregates, Vertices};
use crate::inner::UnsortedProblem;
use crate::inner::multigrid::level::LevelProblem;
use crate::inner::multigrid::peers::Peers;
use crate::inner::node_graph::NodeGraph;
use crate::memory::Array;
use crate::sparse::{SparseAccumulator, UnsortedCsr, UnsortedView, abs1, larger};
use crate::{Result, Scalar, Threads, memory};

/// The share of D⁻¹Bᴴp that a coarse pressure drives.
const DRIVEN: f64 = 0.5;
/// Entries of the driven velocity below this share of their row's largest are dropped. On ten hard flows that
/// takes the same steps as a share of 0.25.
const TRUNCATION: f64 = 0.5;
/// A flow is stabilised if a Laplacian C makes this share of the pivots. At 0.65 to 0.9, aggregating on C alone saves
/// an eighth of the set-up, and driving nothing a fifteenth of the whole time. Neither costs more than two steps.
const RULING_SHARE: f64 = 0.5;
const SAMPLES: usize = 500;

/// What the C of a level is to its Laplacian.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Stabilisation {
    /// It is a small part, or none.
    Slight,
    /// It is the larger part, on the finest level.
    Ruling,
    /// It holds the Laplacian of the level above, and is far sparser than this level's own.
    Inherited,
}

pub(super) struct CoarsePressures<T> {
    pub aggregates: Aggregates,
    /// The velocity that each drives, unless the stabilisation is [`Stabilisation::Ruling`].
    pub driven: Option<UnsortedCsr<T>>,
}

impl<T: Scalar> CoarsePressures<T> {
    /// `pivots` starts with D. This rank has `first` coarse unknowns before its pressures.
    pub(super) fn new(
        level: LevelProblem<'_, T>,
        pivots: &[T],
        stabilisation: Stabilisation,
        first: usize,
    ) -> Result<Self> {
        let LevelProblem { problem, peers, .. } = level;
        let (matrix, primal, threads) = (problem.matrix, problem.primal(), problem.threads);
        let gradient = (stabilisation != Stabilisation::Ruling).then(|| gradient(problem, pivots)).transpose()?;
        let gradient = gradient.as_ref().map(UnsortedCsr::view);
        let whole = stabilisation == Stabilisation::Slight;
        let laplacian = laplacian(problem, gradient.filter(|_| whole))?;
        // A borrowed velocity may reach pressures outside the subdomain.
        let is_cut_off = &|k: usize| whole && matrix.row(primal + k).0.iter().any(|&j| !peers.owns(j as usize));
        let vertices = Vertices { peers, first, of_row: &|row| row.checked_sub(primal), is_cut_off };
        let mut aggregates = Aggregates::new(laplacian.view(), &sweep(level)?, vertices, threads)?;
        drop(laplacian);
        // A velocity feels the least difference between the weights of its pressures.
        peers.0.iter().try_for_each(|rows| rows.complete(&mut aggregates.weights, primal, &mut aggregates.names))?;
        let driven = gradient.map(|gradient| driven(gradient, primal, &aggregates, threads)).transpose()?;
        Ok(Self { aggregates, driven })
    }
}

/// The entries in the rows of the constraints.
fn constraint_entries<T: Scalar>(problem: UnsortedProblem<'_, T>) -> usize {
    problem.matrix.span_of(problem.primal()..problem.matrix.rows()).len()
}

/// D⁻¹Bᴴ, and below it the identity with a minus, so that L is minus the constraint rows times this.
fn gradient<T: Scalar>(problem: UnsortedProblem<'_, T>, pivots: &[T]) -> Result<UnsortedCsr<T>> {
    let (matrix, primal) = (problem.matrix, problem.primal());
    let shape = (matrix.rows(), matrix.rows() - primal);
    UnsortedCsr::build(shape, constraint_entries(problem), problem.threads, &|mut rows, gradient| {
        rows.try_for_each(|i| match i.checked_sub(primal) {
            Some(own) => gradient.push_all((&[own as u32], &[-T::ONE])),
            None => {
                let inverse = pivots[i].reciprocal();
                gradient.push_row(
                    matrix.row_entries(i).map(|(j, v)| (j >= primal, j.wrapping_sub(primal) as u32, inverse * v)),
                )
            }
        })
    })
}

/// L, or without the [`gradient`] its C alone. Each row is turned by its diagonal, which also takes a minus away.
fn laplacian<T: Scalar>(
    problem: UnsortedProblem<'_, T>,
    gradient: Option<UnsortedView<'_, T>>,
) -> Result<UnsortedCsr<f64>> {
    let (matrix, primal) = (problem.matrix, problem.primal());
    let (count, first) = (matrix.rows() - primal, if gradient.is_some() { 0 } else { primal as u32 });
    // Long columns of B make L far larger than the system. It cannot have more entries than their squares.
    if let Some(gradient) = gradient {
        let (entry, most) =
            (size_of::<f64>() + size_of::<u32>(), (0..primal).map(|i| gradient.span(i).len().pow(2)).sum::<usize>());
        if most.saturating_mul(entry) > problem.memory {
            memory::check_limit("the pressure Laplacian", matrix.estimate_product(gradient)? * entry, problem.memory)?;
        }
    }
    UnsortedCsr::build((count, count), constraint_entries(problem), problem.threads, &|mut rows, laplacian| {
        let mut accumulator = SparseAccumulator::new(count)?;
        rows.try_for_each(|k| {
            let row = matrix.row(primal + k);
            let (columns, values) = gradient.map_or(row, |gradient| accumulator.sum(gradient.terms(row)));
            let own = columns.iter().position(|&j| j == first + k as u32).map_or(T::ONE, |place| values[place]);
            let turn = own.conjugate().times(own.modulus().max(f64::MIN_POSITIVE).recip());
            let entries = columns.iter().zip(values);
            laplacian.push_row(entries.map(|(&j, &v)| (j >= first, j.wrapping_sub(first), (turn * v).re())))
        })
    })
}

/// The pressures in the order in which the sweep through the nodes meets them. The unknowns of a node meet the same.
fn sweep<T: Scalar>(level: LevelProblem<'_, T>) -> Result<Array<u32>> {
    let (NodeGraph { nodes, sweep, .. }, matrix) = (level.graph()?, level.problem.matrix);
    let (primal, all) = (level.problem.primal() as u32, matrix.rows() as u32);
    let mut listed = memory::collect((0..all).map(|i| i < primal))?;
    let mut order = memory::with_capacity((all - primal) as usize)?;
    let mut list = |j: u32| {
        if !std::mem::replace(&mut listed[j as usize], true) {
            order.push(j - primal);
        }
    };
    for &i in sweep.iter().filter_map(|&node| nodes.members(node as usize).first()) {
        matrix.row(i as usize).0.iter().for_each(|&j| list(j));
    }
    (primal..all).for_each(list);
    Ok(order)
}

/// The `primal` velocities that each of the `aggregates` drives.
fn driven<T: Scalar>(
    gradient: UnsortedView<'_, T>,
    primal: usize,
    aggregates: &Aggregates,
    threads: &Threads,
) -> Result<UnsortedCsr<T>> {
    let weights = aggregates.weights.clone().into_scalar::<T>()?;
    let weights = weights.view();
    UnsortedCsr::build((primal, aggregates.count()), 4 * primal, threads, &|mut rows, driven| {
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
    })
}

/// This rank's vote on [`Stabilisation::Ruling`]. It is positive if most of the `pivots` of its constraints come from a
/// C whose rows about sum to zero.
pub(super) fn vote_on_ruling<T: Scalar>(problem: UnsortedProblem<'_, T>, peers: Peers<'_>, pivots: &[T]) -> f64 {
    let (matrix, primal) = (problem.matrix, problem.primal());
    let stride = ((matrix.rows() - primal) / SAMPLES) | 1;
    let share = |i: usize| {
        let sum: T = matrix.row_entries(i).filter(|entry| entry.0 >= primal).map(|entry| entry.1).sum();
        (abs1(matrix.search(i, i)) - abs1(sum)).max(0.0) / abs1(pivots[i])
    };
    let rows = (primal..matrix.rows()).step_by(stride).filter(|&i| peers.owns(i));
    rows.map(|i| share(i) - RULING_SHARE).sum::<f64>() * stride as f64
}
