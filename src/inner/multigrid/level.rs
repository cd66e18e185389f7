//! The matrix of a level, as the set-up holds it.

use std::sync::OnceLock;

use super::convection;
use super::peers::Peers;
use crate::inner::node_graph::NodeGraph;
use crate::inner::{InnerProblem, Structure, UnsortedProblem};
use crate::memory::Array;
use crate::sparse::{Permutation, ROUND_OFF, UnsortedCsr, UnsortedView, abs1, diagonal};
use crate::{Result, Scalar, memory};

/// The matrix of one level, in the order that the coarsening chose and in the caller's units.
pub(crate) struct LevelMatrix<'a, T> {
    pub storage: LevelRows<'a, T>,
    pub diagonal: Array<T>,
    /// The size of the terms that were summed into each diagonal entry.
    pub magnitude: Array<f64>,
    /// Made when the coarsening or the smoother first asks for it.
    pub graph: OnceLock<NodeGraph>,
}

pub(crate) enum LevelRows<'a, T> {
    Borrowed(UnsortedView<'a, T>),
    Owned(UnsortedCsr<T>),
}

/// All that a coarsening or a smoother is told about one level.
#[derive(Clone, Copy)]
pub(crate) struct LevelProblem<'a, T> {
    /// The matrix and the structure are those of the level.
    pub problem: UnsortedProblem<'a, T>,
    pub diagonal: &'a [T],
    /// See [`LevelMatrix::magnitude`].
    pub magnitude: &'a [f64],
    /// An estimate of the mesh Péclet number, which is 0 for a Hermitian matrix. No saddle point solver needs it.
    pub peclet: f64,
    pub peers: Peers<'a>,
    graph: &'a OnceLock<NodeGraph>,
}

impl<'a, T: Scalar> LevelProblem<'a, T> {
    pub(crate) fn graph(self) -> Result<&'a NodeGraph> {
        match self.graph.get() {
            Some(graph) => Ok(graph),
            None => NodeGraph::new(self.problem).map(|graph| self.graph.get_or_init(|| graph)),
        }
    }
}

impl<'a, T: Scalar> LevelMatrix<'a, T> {
    /// The problem's matrix. With an `order` it is renumbered, and its round-off is moved to the
    /// diagonal, which keeps a singular matrix so.
    pub(crate) fn finest(problem: InnerProblem<'a, T>, order: Option<&Permutation>) -> Result<Self> {
        let (source, threads) = (problem.matrix.unsorted(), problem.threads);
        let mut diagonal = diagonal(source, threads)?;
        let sizes = memory::collect(diagonal.iter().map(|&entry| abs1(entry)))?;
        let Some(order) = order else {
            return Ok(Self {
                storage: LevelRows::Borrowed(source),
                diagonal,
                magnitude: sizes,
                graph: OnceLock::new(),
            });
        };
        let n = sizes.len();
        let matrix =
            UnsortedCsr::build_beside(&mut diagonal, n, source.entries() + n, threads, &|rows, diagonal, matrix| {
                for (row, diagonal) in rows.zip(diagonal) {
                    order.old.get(row + 8).inspect(|&&soon| source.prefetch_row(soon as usize));
                    let (i, first, mut rest) = (order.old[row] as usize, matrix.value.len(), T::ZERO);
                    matrix.push_entry(row as u32, T::ZERO)?;
                    matrix.push_row(source.row_entries(i).map(|(j, v)| {
                        let wanted = (j != i) & ((abs1(v) > ROUND_OFF * sizes[i]) | (abs1(v) > ROUND_OFF * sizes[j]));
                        rest += v.times(f64::from(!wanted));
                        (wanted, order.new[j], v)
                    }))?;
                    (matrix.value[first], *diagonal) = (rest, rest);
                }
                Ok(())
            })?;
        let magnitude = memory::collect(diagonal.iter().map(|&entry| abs1(entry)))?;
        Ok(Self { storage: LevelRows::Owned(matrix), diagonal, magnitude, graph: OnceLock::new() })
    }

    /// Describes this level, which has the given `structure`, with the settings of the `whole` problem.
    pub(crate) fn problem<'b>(
        &'b self,
        whole: InnerProblem<'b, T>,
        structure: &'b Structure<T>,
        peers: Peers<'b>,
    ) -> LevelProblem<'b, T> {
        let Self { diagonal, magnitude, graph, .. } = self;
        let peclet = if structure.hermitian || structure.constraints > 0 {
            0.0
        } else {
            convection::peclet(self.view(), diagonal)
        };
        LevelProblem { problem: whole.with_matrix(self.view(), structure), diagonal, magnitude, peclet, peers, graph }
    }

    pub(crate) fn view(&self) -> UnsortedView<'_, T> {
        match &self.storage {
            LevelRows::Borrowed(matrix) => *matrix,
            LevelRows::Owned(matrix) => matrix.view(),
        }
    }
}
