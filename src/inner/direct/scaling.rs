//! Row and column scales that make pivots comparable whatever the caller's units.

use super::analysis::SymbolicAnalysis;
use crate::inner::Structure;
use crate::memory::Array;
use crate::sparse::larger;
use crate::{CsrView, Result, Scalar, memory};

/// A scaled entry beyond this shows that the diagonal is no guide to the units.
const OUT_OF_PROPORTION: f64 = 100.0;
/// Each balancing sweep halves the exponent of the imbalance.
const MOST_SWEEPS: usize = 12;
/// A balanced diagonal entry, or the product of an entry with its mirror image, may make a pivot from this size on.
const USABLE: f64 = 1e-3;
/// Delayed pivots can make up for one row in this many that has neither.
const FEW: usize = 100;

/// The factorization is that of diag(rows) · M · diag(columns).
#[derive(Default)]
pub(super) struct PivotScaling {
    pub rows: Array<f64>,
    pub columns: Array<f64>,
}

fn larger_part<T: Scalar>(value: T) -> f64 {
    value.re().abs().max(value.im().abs())
}

/// 1/√`square`, or 0 where that says nothing.
fn scale_for(square: f64) -> f64 {
    if square.is_normal() { square.sqrt().recip() } else { 0.0 }
}

/// Zeroes the `guide` of constraints that nobody declared, whose diagonal is only a small shift.
fn without_hidden_constraints<T: Scalar>(matrix: CsrView<'_, T>, guide: &[f64]) -> Result<Array<f64>> {
    const SIGNIFICANT: f64 = 1e-3;
    let couplings = |i: usize| {
        matrix
            .row_entries(i)
            .filter(move |&(j, _)| j != i)
            .map(move |(j, value)| (j, larger_part(value) * guide[i] * guide[j]))
    };
    let dwarfed = memory::collect((0..guide.len()).map(|i| {
        let above = |limit: f64| couplings(i).filter(|coupling| coupling.1 > limit).count();
        4 * above(OUT_OF_PROPORTION) > 3 * above(SIGNIFICANT)
    }))?;
    // Between two dwarfed rows, as where A is diagonal, the smaller diagonal is taken for the shift.
    let hidden = |i: usize| {
        dwarfed[i] && couplings(i).any(|(j, entry)| entry > OUT_OF_PROPORTION && (!dwarfed[j] || guide[j] <= guide[i]))
    };
    memory::collect((0..guide.len()).map(|i| if hidden(i) { 0.0 } else { guide[i] }))
}

impl PivotScaling {
    /// Scales the diagonal to one, and that of the Schur complement for the constraints. There is no such scaling if
    /// many rows can expect no pivot there.
    pub fn by_diagonal<T: Scalar>(matrix: CsrView<'_, T>, structure: &Structure<T>) -> Result<Option<Self>> {
        let n = matrix.rows();
        let primal = n - structure.constraints;
        let diagonal = memory::collect((0..n).map(|i| larger_part(matrix.get(i, i))))?;
        let guide = memory::collect((0..n).map(|i| if i < primal { scale_for(diagonal[i]) } else { 0.0 }))?;
        let (mut scaling, largest) = Self::from_guide(matrix, structure.hermitian, &diagonal, &guide)?;
        if largest > OUT_OF_PROPORTION {
            let guide = without_hidden_constraints(matrix, &guide)?;
            scaling = Self::from_guide(matrix, structure.hermitian, &diagonal, &guide)?.0;
        }
        if largest > OUT_OF_PROPORTION || scaling.rows.contains(&0.0) || scaling.columns.contains(&0.0) {
            scaling.balance(matrix)?;
            if FEW * scaling.rows_without_pivot(matrix, structure.hermitian) > n {
                return Ok(None);
            }
        }
        Ok(Some(scaling))
    }

    /// Negates the rows of the last `constraints`, and lists the scales in the order of the `analysis`.
    pub fn arranged(mut self, constraints: usize, analysis: &SymbolicAnalysis) -> Result<Self> {
        self.rows.iter_mut().rev().take(constraints).for_each(|scale| *scale = -*scale);
        let ordered = |scales: &[f64], order: &[u32]| memory::collect(order.iter().map(|&i| scales[i as usize]));
        Ok(Self { rows: ordered(&self.rows, analysis.row_order())?, columns: ordered(&self.columns, &analysis.order)? })
    }

    /// Two rows without a diagonal can be exchanged. A `hermitian` matrix does better to have such pairs planned.
    fn rows_without_pivot<T: Scalar>(&self, matrix: CsrView<'_, T>, hermitian: bool) -> usize {
        let scaled = |i: usize, j: usize| larger_part(matrix.get(i, j)) * self.rows[i] * self.columns[j];
        let serves =
            |i: usize, j: usize| scaled(i, j) * scaled(j, i) >= USABLE && (!hermitian || scaled(j, j) >= USABLE);
        let has_partner = |i: usize| matrix.row_entries(i).any(|(j, _)| serves(i, j));
        (0..matrix.rows()).filter(|&i| scaled(i, i) < USABLE && !has_partner(i)).count()
    }

    /// Takes the scales of `guide`, and where it has a zero, those that give the coupling to the
    /// guided unknowns unit length. Also returns the largest scaled entry among the guided or among the others.
    fn from_guide<T: Scalar>(
        matrix: CsrView<'_, T>,
        hermitian: bool,
        diagonal: &[f64],
        guide: &[f64],
    ) -> Result<(Self, f64)> {
        let (mut rows, mut columns) = (memory::copied(guide)?, memory::copied(diagonal)?);
        let mut largest = 0.0f64;
        let first_unguided = guide.iter().position(|&scale| scale == 0.0).unwrap_or(guide.len());
        for (i, &own) in guide.iter().enumerate() {
            let scaled = matrix.row_entries(i).map(|(j, value)| larger_part(value) * guide[j]);
            if own == 0.0 {
                rows[i] = scale_for(diagonal[i] + scaled.map(|entry| entry * entry).sum::<f64>());
                continue;
            }
            largest = largest.max(own * scaled.fold(0.0, |most, entry| if entry > most { entry } else { most }));
            if !hermitian {
                let tail = matrix.row_entries(i).rev().take_while(|&(j, _)| j >= first_unguided);
                tail.filter(|&(j, _)| guide[j] == 0.0)
                    .for_each(|(j, value)| columns[j] += (larger_part(value) * own).powi(2));
            }
        }
        for (j, column) in columns.iter_mut().enumerate() {
            *column = if hermitian || guide[j] != 0.0 || *column == diagonal[j] { rows[j] } else { scale_for(*column) };
        }
        for i in (first_unguided..guide.len()).filter(|&i| guide[i] == 0.0) {
            let tail = matrix.row_entries(i).rev().take_while(|&(j, _)| j >= first_unguided);
            largest = tail.map(|(j, value)| larger_part(value) * rows[i] * columns[j]).fold(largest, larger);
        }
        Ok((Self { rows, columns }, largest))
    }

    /// Ruiz's iteration, which takes the largest entry of every row and column towards one.
    fn balance<T: Scalar>(&mut self, matrix: CsrView<'_, T>) -> Result<()> {
        self.rows.iter_mut().chain(&mut self.columns).filter(|scale| **scale == 0.0).for_each(|scale| *scale = 1.0);
        let n = matrix.rows();
        let mut largest = memory::zeros::<f64>(2 * n)?;
        for _ in 0..MOST_SWEEPS {
            largest.fill(0.0);
            for (i, j, value) in matrix.triplets() {
                let entry = larger_part(value) * self.rows[i] * self.columns[j];
                largest[i] = largest[i].max(entry);
                largest[n + j] = largest[n + j].max(entry);
            }
            let scales = self.rows.iter_mut().chain(&mut self.columns);
            scales.zip(&largest).filter(|(_, most)| most.is_normal()).for_each(|(scale, most)| *scale /= most.sqrt());
            if largest.iter().all(|most| !most.is_normal() || (0.25..4.0).contains(most)) {
                break;
            }
        }
        Ok(())
    }
}
