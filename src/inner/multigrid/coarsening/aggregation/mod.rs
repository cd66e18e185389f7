//! Smoothed aggregation by nodes, for a vector field and for a whole saddle point matrix.
//!
//! The fields are aggregated apart. With Pᵤ for the primal [`modes`], and Pₚ and Z for the coarse [`pressure`] and the
//! velocity that it drives, the prolongation is [Pᵤ, Z; 0, Pₚ] and the restriction is [Pᵤ, 0; 0, Pₚ]ᴴ. For a
//! stabilised flow Z is zero, and the restriction has fewer weights.

mod aggregates;
mod modes;
mod pressure;

use aggregates::{Aggregates, Vertices};
use modes::Modes;
use pressure::{CoarsePressures, Stabilisation};

use super::{CoarseSpace, Coarsening};
use crate::inner::multigrid::level::LevelProblem;
use crate::inner::node_graph::NodeGraph;
use crate::inner::nodes::pivot_estimates;
use crate::inner::{InnerProblem, Structure};
use crate::sparse::{Permutation, UnsortedCsr};
use crate::{Result, Scalar, memory};

/// A coarse level with more than this share of the unknowns would cost more than it helps.
const LEAST_COARSENING: f64 = 0.7;

/// On twelve 3D flows and solids this saves up to two steps. A graded duct takes two more, and four more at 1.25.
const OVERCORRECTION: f64 = 1.1;

pub(super) struct Aggregation;

impl<T: Scalar> Coarsening<T> for Aggregation {
    fn finest_level(&self, problem: InnerProblem<'_, T>) -> Result<(Option<Permutation>, Structure<T>)> {
        Ok((None, problem.structure.copied()?))
    }

    fn overcorrection(&self) -> f64 {
        OVERCORRECTION
    }

    fn coarsen(&self, level: LevelProblem<'_, T>, depth: usize) -> Result<Option<CoarseSpace<T>>> {
        let (problem, n) = (level.problem, level.diagonal.len());
        let (primal, threads, NodeGraph { nodes, operator, sweep }) =
            (problem.primal(), problem.threads, level.graph()?);
        let (peers, near_null) = (level.peers, &problem.structure.near_null);
        let vertices =
            Vertices { peers, first: 0, of_row: &|row| Some(*nodes.of.get(row)? as usize), is_cut_off: &|_| false };
        let aggregates = Aggregates::new(operator.view(), sweep, vertices, threads)?;
        let mut modes = Modes::new(problem.structure, near_null, nodes, &aggregates)?;
        let pivots = pivot_estimates(problem, level.diagonal)?;
        let vote = if depth == 0 { pressure::vote_on_ruling(problem, peers, &pivots) } else { 0.0 };
        let [all_modes, all_primal, all_constraints, votes] =
            peers.totals([modes.count() as f64, peers.owned(0..primal), peers.owned(primal..n), vote])?;
        if all_modes > LEAST_COARSENING * all_primal {
            // A coarse level of translations alone is better than none.
            modes = Modes::new(problem.structure, &[], nodes, &aggregates)?;
        }
        let stabilisation = match depth {
            0 if votes > 0.0 => Stabilisation::Ruling,
            0 => Stabilisation::Slight,
            _ => Stabilisation::Inherited,
        };
        let pressures = (all_constraints > 0.0)
            .then(|| CoarsePressures::new(level, &pivots, stabilisation, modes.count()))
            .transpose()?;
        let (own_modes, constraints) = (modes.count(), pressures.as_ref().map_or(0, |coarse| coarse.aggregates.own));
        let [all] = peers.totals([(own_modes + constraints) as f64])?;
        if all == 0.0 || all > LEAST_COARSENING * (all_primal + all_constraints) {
            return Ok(None);
        }

        modes.borrow(peers, nodes, &aggregates)?;
        let of_modes = (0..own_modes).map(|m| peers.address(m)).chain(modes.foreign.iter().copied());
        let of_pressures = pressures.as_ref().map_or(&[][..], |coarse| &coarse.aggregates.names);
        let names = memory::collect(of_modes.chain(of_pressures.iter().copied()))?;
        let (first_pressure, size) = (modes.count() as u32, names.len());
        let of_pressures = pressures.as_ref().map(|coarse| &coarse.aggregates.weights);
        let by_fields = |of_nodes: &UnsortedCsr<f64>, of_pressures: Option<&UnsortedCsr<f64>>| {
            UnsortedCsr::build((n, size), 4 * n, threads, &|mut rows, part| {
                rows.try_for_each(|i| match (i.checked_sub(primal), of_pressures) {
                    (Some(k), Some(pressures)) => {
                        let weights = pressures.view().row_entries(k);
                        part.push_row(weights.map(|(j, weight)| (true, first_pressure + j as u32, T::real(weight))))
                    }
                    _ => {
                        modes.interpolate(i, of_nodes.view().row_entries(nodes.of[i] as usize), part)?;
                        part.push_all((&[], &[]))
                    }
                })
            })
        };
        let uncoupled = by_fields(&aggregates.weights, of_pressures)?;
        let restriction = match pressures.as_ref().filter(|_| stabilisation == Stabilisation::Ruling) {
            Some(coarse) => {
                let [of_nodes, of_pressures] =
                    [&aggregates, &coarse.aggregates].map(|field| field.sharp_weights(threads));
                UnsortedCsr::adjoint_of(by_fields(&of_nodes?, Some(&of_pressures?))?.view(), threads)?
            }
            None => UnsortedCsr::adjoint_of(uncoupled.view(), threads)?,
        };
        let prolongation = match pressures.as_ref().and_then(|coarse| coarse.driven.as_ref()) {
            None => uncoupled,
            Some(driven) => UnsortedCsr::build(
                (n, size),
                uncoupled.column.len() + driven.column.len(),
                threads,
                &|mut rows, whole| {
                    rows.try_for_each(|i| {
                        if i < primal {
                            driven
                                .view()
                                .row_entries(i)
                                .try_for_each(|(j, v)| whole.push_entry(first_pressure + j as u32, v))?;
                        }
                        whole.push_all(uncoupled.view().row(i))
                    })
                },
            )?,
        };
        let structure =
            Structure { hermitian: problem.structure.hermitian && pressures.is_none(), constraints, ..modes.coarse };
        Ok(Some(CoarseSpace {
            prolongation,
            restriction,
            structure,
            size: all as usize,
            saddle: pressures.is_some(),
            names,
        }))
    }
}
