//! Aggregates of a scalar operator's graph, and the smoothed partition of unity on them (Vaněk, Mandel and Brezina 1996).

use crate::inner::multigrid::convection::symmetric_part;
use crate::inner::multigrid::peers::Peers;
use crate::memory::Array;
use crate::network::Numbering;
use crate::sparse::{SparseAccumulator, UnsortedCsr, UnsortedView, diagonal, larger};
use crate::{Result, Threads, memory};

pub(super) const UNASSIGNED: u32 = u32::MAX;

/// A scaled coupling is strong above this share of the strongest at either end, and above the least in any case.
/// A lower share gives smaller coarse levels, but lets aggregates cross stretched cells.
const STRONG_SHARE: f64 = 0.25;
const LEAST_STRONG: f64 = 0.01;
/// The damping of the Jacobi step, against a spectral radius of at most 2. On twenty 3D flows and solids this takes 0.93
/// of the steps of the textbook's 2/3, since wide stencils stay well below that radius. From 1 on the steps grow again.
const DAMPING: f64 = 0.85;
/// Weights below this share of their row's largest are dropped. A share of 0.25 takes 7% more steps.
const TRUNCATION: f64 = 0.15;
/// The same for the restriction of a stabilised flow, whose first coarse level is large. On four such flows this takes
/// up to two more steps and 0.9 of the time. With Taylor-Hood elements it takes up to five more, and gains nothing.
/// A single weight for each vertex did not converge on collocated finite volumes.
const SHARP_TRUNCATION: f64 = 0.5;

pub(super) struct Aggregates {
    /// The aggregate of each vertex. One without strong couplings has none, and is left to the smoother.
    pub of: Array<u32>,
    /// The weight of each aggregate at each vertex.
    pub weights: UnsortedCsr<f64>,
    /// How many are this rank's own. They come first, and hold no vertex of another.
    pub own: usize,
    /// The address of each.
    pub names: Array<u64>,
}

/// What the vertices of a graph are to the rows of a level.
pub(super) struct Vertices<'a> {
    pub peers: Peers<'a>,
    /// The place in the address of this rank's first aggregate.
    pub first: usize,
    pub of_row: &'a dyn Fn(usize) -> Option<usize>,
    /// Whether the operator lacks some of the couplings of a vertex that this rank owns.
    pub is_cut_off: &'a dyn Fn(usize) -> bool,
}

impl Aggregates {
    /// Aggregates the vertices of `operator`'s symmetric part in the order of the `sweep`.
    pub(super) fn new(
        operator: UnsortedView<'_, f64>,
        sweep: &[u32],
        vertices: Vertices<'_>,
        threads: &Threads,
    ) -> Result<Self> {
        let (mut strong, scale) = filtered(&symmetric_part(operator, threads)?, threads)?;
        let (Vertices { peers, first, of_row, is_cut_off }, mut owned) = (vertices, memory::filled(scale.len(), true)?);
        peers.borrowed().filter_map(of_row).for_each(|vertex| owned[vertex] = false);
        // The end of a subdomain is no wall, so the weights must sum to one there.
        for i in (0..scale.len()).filter(|&i| peers.0.is_some() && is_cut_off(i)) {
            let span = strong.view().span(i);
            if let [diagonal, couplings @ ..] = &mut strong.value[span]
                && !couplings.is_empty()
            {
                *diagonal = -couplings.iter().sum::<f64>();
            }
        }
        let (strong, mut of, mut count) = (strong.view(), memory::filled(scale.len(), UNASSIGNED)?, 0);
        for &root in sweep.iter().filter(|&&root| owned[root as usize]) {
            let neighbourhood = strong.row(root as usize).0;
            if neighbourhood.len() > 1 && neighbourhood.iter().all(|&j| of[j as usize] == UNASSIGNED) {
                neighbourhood.iter().filter(|&&j| owned[j as usize]).for_each(|&j| of[j as usize] = count);
                count += 1;
            }
        }
        let nearest = |i: usize| {
            let assigned = strong.row_entries(i).filter(|entry| of[entry.0] != UNASSIGNED);
            assigned.min_by(|a, b| (a.1 * scale[a.0]).total_cmp(&(b.1 * scale[b.0]))).map_or(UNASSIGNED, |e| of[e.0])
        };
        let is_left = |i: usize| of[i] == UNASSIGNED && owned[i];
        let mut of = memory::collect((0..of.len()).map(|i| if is_left(i) { nearest(i) } else { of[i] }))?;

        let name = |row: usize| {
            peers.address(of_row(row).map_or(UNASSIGNED, |vertex| of[vertex].saturating_add(first as u32)) as usize)
        };
        let theirs = peers.fetch(1, |row, to| to[0] = name(row))?;
        let foreign =
            Numbering::new(memory::collect(theirs.iter().copied().filter(|&name| name as u32 != UNASSIGNED))?)?;
        for (vertex, name) in peers.borrowed().zip(theirs).filter_map(|(row, name)| Some((of_row(row)?, name))) {
            of[vertex] = foreign.find(name).map_or(UNASSIGNED, |k| count + k as u32);
        }
        let (own, count) = (count as usize, count as usize + foreign.len());

        let weights = UnsortedCsr::build((of.len(), count), 4 * of.len(), threads, &|mut rows, weights| {
            let mut accumulator = SparseAccumulator::new(count)?;
            rows.try_for_each(|i| {
                // Half of the row's absolute sum is its diagonal, or more where that would let the step diverge.
                let step = -2.0 * DAMPING / strong.row(i).1.iter().map(|value| value.abs()).sum::<f64>();
                let terms = std::iter::once((i, 1.0)).chain(strong.row_entries(i).map(|(j, value)| (j, step * value)));
                let terms = terms.filter(|term| of[term.0] != UNASSIGNED && of[i] != UNASSIGNED);
                let row = accumulator.sum(terms.map(|(j, factor)| (factor, (&of[j..=j], &[1.0][..]))));
                push_truncated(row, TRUNCATION, weights)
            })
        })?;
        let names = memory::collect((first..first + own).map(|k| peers.address(k)).chain(foreign.addresses))?;
        Ok(Self { of, weights, own, names })
    }

    /// The largest weights of each vertex.
    pub(super) fn sharp_weights(&self, threads: &Threads) -> Result<UnsortedCsr<f64>> {
        let weights = self.weights.view();
        UnsortedCsr::build((weights.rows(), weights.columns()), weights.entries(), threads, &|mut rows, sharp| {
            rows.try_for_each(|i| push_truncated(weights.row(i), SHARP_TRUNCATION, sharp))
        })
    }

    pub(super) fn count(&self) -> usize {
        self.weights.columns
    }
}

/// Appends a row without the weights below this `share` of its largest. It keeps its sum.
fn push_truncated((aggregates, values): (&[u32], &[f64]), share: f64, weights: &mut UnsortedCsr<f64>) -> Result<()> {
    let least = share * values.iter().fold(0.0, |most, value| larger(most, value.abs()));
    let kept: f64 = values.iter().filter(|value| value.abs() > least).sum();
    let rescaled = if kept > 0.0 { values.iter().sum::<f64>() / kept } else { 1.0 };
    weights.push_row(aggregates.iter().zip(values).map(|(&j, &value)| (value.abs() > least, j, value * rescaled)))
}

/// The strong couplings, with the rest of each row lumped into its diagonal, and one over the root of each diagonal.
fn filtered(operator: &UnsortedCsr<f64>, threads: &Threads) -> Result<(UnsortedCsr<f64>, Array<f64>)> {
    let (operator, n) = (operator.view(), operator.columns);
    let mut scale = diagonal(operator, threads)?;
    scale.iter_mut().for_each(|entry| *entry = entry.abs().max(f64::MIN_POSITIVE).sqrt().recip());
    let strength = |i: usize, (j, value): (usize, f64)| if i == j { 0.0 } else { -value * scale[i] * scale[j] };
    let strongest = memory::tabulate(n, operator.entries(), threads, |i| {
        operator.row_entries(i).map(|e| strength(i, e)).fold(0.0, larger)
    })?;
    let strong = UnsortedCsr::build((n, n), operator.entries() / 2, threads, &|mut rows, strong| {
        rows.try_for_each(|i| {
            let (first, mut rest) = (strong.value.len(), 0.0);
            strong.push_entry(i as u32, 0.0)?;
            strong.push_row(operator.row_entries(i).map(|(j, value)| {
                let wanted =
                    strength(i, (j, value)) > larger(LEAST_STRONG, STRONG_SHARE * strongest[i].min(strongest[j]));
                rest += if wanted { 0.0 } else { value };
                (wanted, j as u32, value)
            }))?;
            strong.value[first] = rest;
            Ok(())
        })
    })?;
    Ok((strong, scale))
}
