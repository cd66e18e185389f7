//! Components of a coupled velocity in any order, grown from the unknowns of one node.
//!
//! A annihilates a constant in each component. So a row's couplings with its own component sum to minus its diagonal,
//! and those with any other sum to nothing.

use std::cmp::Reverse;

use super::growth::{Growth, MOST_SEEDS, Rule};
use super::measures::sample_rows;
use crate::backend::{Backend, MatrixView, Mirror, Subset};
use crate::inner::Components;
use crate::memory::Array;
use crate::{CsrView, Result, Scalar, memory, random};

/// The longest rows of a sample are those of inner vertices, whose columns no other node comes near.
const SAMPLES: usize = 500;
const LONGEST: usize = 5;
/// The rows of a node share more of their columns than this, and by this much more than other rows do.
const ALIKE: f64 = 0.5;
const GAP: f64 = 0.1;
/// The unknowns of a node repel each other's label by this share of the diagonal. A ban would be too much, since some
/// nodes on a wall have the same columns as their neighbours.
const REPULSION: f64 = 0.3;
const SWEEPS: usize = 3;

/// The columns of a row, each as one hashed bit. Comparing these is far quicker than merging the lists.
struct Sketch {
    parities: [u64; 8],
    length: f32,
}

impl Sketch {
    fn new(columns: &[u32]) -> Self {
        let mut parities = [0; 8];
        let bits = columns.iter().map(|&j| random::mix(j.into()) % 512);
        bits.for_each(|bit| parities[bit as usize / 64] ^= 1 << (bit % 64));
        Self { parities, length: columns.len() as f32 }
    }

    /// Whether three quarters of the columns are about the same.
    fn resembles(&self, other: &Self) -> bool {
        let differing: u32 = self.parities.iter().zip(other.parities).map(|(a, b)| (a ^ b).count_ones()).sum();
        let allowed = self.length + other.length - 1.5 * self.length.max(other.length);
        // Columns that share a bit cancel.
        (differing as f32) * (1.0 + allowed / 400.0) < allowed
    }
}

/// The rule by which an unknown takes the label, from 1 on, that H couples it to most. The clearer that is, the sooner
/// it joins.
struct Strongest<'a> {
    /// The root of each local column's diagonal.
    root: &'a [f64],
    /// Those of the owned rows.
    sketches: Array<Sketch>,
    count: usize,
    /// Minus the scaled couplings of each owned unknown with each label.
    sums: Array<f64>,
}

impl Strongest<'_> {
    fn sums(&self, i: usize) -> &[f64] {
        &self.sums[i * self.count..][..self.count]
    }
}

impl<T: Scalar> Rule<T> for Strongest<'_> {
    fn offer(&mut self, i: usize, j: usize, [value, mirror]: [T; 2], label: f64) -> f64 {
        let is_one_node = self.sketches.get(j).is_some_and(|other| other.resembles(&self.sketches[i]));
        let coupling = 0.5 * (value + mirror).re() / (self.root[i] * self.root[j]).max(f64::MIN_POSITIVE);
        self.sums[i * self.count + label as usize - 1] -= coupling + if is_one_node { REPULSION } else { 0.0 };
        best_label(self.sums(i)).1
    }

    fn choose(&self, i: usize) -> f64 {
        best_label(self.sums(i)).0
    }
}

/// The label with the largest of these `sums`, and its lead over the next, or over zero.
fn best_label(sums: &[f64]) -> (f64, f64) {
    let (label, first, second) = (1..).zip(sums).fold((1, 0.0, 0.0), |(label, first, second), (k, &sum)| {
        if sum > first { (k, sum, first) } else { (label, first, sum.max(second)) }
    });
    (label.into(), first - second)
}

/// The components of `a`, or none. It is the block of the caller's matrix `source` on these `unknowns`.
pub(super) fn grow<T: Scalar>(
    backend: &dyn Backend<T>,
    a: MatrixView<'_, T>,
    source: CsrView<'_, T>,
    unknowns: &Subset,
) -> Result<Components> {
    let n = a.rows.owned;
    let (gap, mut node) = clearest_node(source, unknowns, sample_rows(n, SAMPLES).collect());
    let Some(mut is_chosen) = backend.holds_largest(gap, GAP)? else { return Ok(Components::default()) };
    let count = backend.count(if is_chosen { node.len() } else { 0 })?;
    let (mirror, diagonal) = (Mirror::new(backend, a)?, a.local.diagonal_array()?);
    let diagonal = memory::collect(diagonal.into_iter().map(T::modulus))?;
    let root = memory::collect(a.extend(&diagonal)?.iter().map(|entry| entry.sqrt()))?;
    let sketches = memory::collect(unknowns.iter().map(|i| Sketch::new(source.row(i).0)))?;
    let mut growth = Growth::new(&mirror, Strongest { root: &root, sketches, count, sums: memory::zeros(count * n)? })?;
    for _ in 0..MOST_SEEDS {
        let seeds = node.into_iter().zip((1..).map(f64::from)).filter(|_| is_chosen);
        growth.spread(backend, &Vec::from_iter(seeds), 0.0)?;
        let open = memory::collect(
            (0..n).filter(|&i| growth.label[i] == 0.0 && growth.rule.sums(i).iter().all(|&sum| sum == 0.0)),
        )?;
        let (gap, next) = clearest_node(source, unknowns, sample_rows(open.len(), SAMPLES).map(|k| open[k]).collect());
        let Some(chosen) = backend.holds_largest(if next.len() == count { gap } else { 0.0 }, GAP)? else { break };
        (node, is_chosen) = (next, chosen);
    }

    let mut sizes = [0.0; 4];
    growth.label[..n].iter().for_each(|&label| sizes[label as usize] += 1.0);
    if backend.totals(sizes)?[1..=count].iter().any(|&size| 2.0 * size * (count as f64) < a.rows.total as f64) {
        return Ok(Components::default());
    }
    // The front saw only some neighbours of each unknown, and now all have labels.
    let (mut label, mut sums) = (memory::copied(&growth.label[..n])?, vec![0.0; count]);
    for _ in 0..SWEEPS {
        let mut all = memory::copied(&a.extend(&label)?)?;
        for i in 0..n {
            sums.fill(0.0);
            let labelled = a.local.row_entries(i).filter(|&(j, _)| j != i && all[j] != 0.0);
            labelled.for_each(|(j, value)| sums[all[j] as usize - 1] -= value.re());
            let (best, lead) = best_label(&sums);
            if all[i] == 0.0 || lead > 0.3 * diagonal[i] {
                all[i] = best;
            }
        }
        all.truncate(n);
        label = all;
    }
    Ok(Components { count, label: memory::collect(label.into_iter().map(|label| label as u8 - 1))?, nodal: false })
}

/// The node that stands out most among the longest of these `rows`, and by how much. Most of them must have as many
/// unknowns. The caller's rows serve, since stored zeros and pressures make those of a node more alike.
fn clearest_node<T: Scalar>(source: CsrView<'_, T>, unknowns: &Subset, mut rows: Vec<usize>) -> (f64, Vec<usize>) {
    let columns = |k: usize| source.row(unknowns.index[k] as usize).0;
    let neighbours = |k: usize| columns(k).iter().filter_map(|j| unknowns.index.binary_search(j).ok());
    let node_of = |k: usize| {
        // The entries within a node may be zeros that were dropped.
        let mut near = Vec::from_iter(neighbours(k).take(2).flat_map(neighbours).chain(neighbours(k)));
        near.sort_unstable();
        near.dedup();
        let mut near = Vec::from_iter(near.into_iter().map(|l| (likeness(columns(k), columns(l)), l)));
        near.sort_by(|a, b| b.0.total_cmp(&a.0));
        let gaps = (2..near.len().min(4)).filter(|&size| near[size - 1].0 > ALIKE);
        let (gap, size) =
            gaps.map(|size| (near[size - 1].0 - near[size].0, size)).max_by(|a, b| a.0.total_cmp(&b.0))?;
        let mut node = Vec::from_iter(near[..size].iter().map(|twin| twin.1));
        node.sort_unstable();
        let are_alike = likeness(columns(node[0]), columns(node[size - 1])) > ALIKE;
        (gap > GAP && are_alike).then_some((gap, node))
    };
    rows.sort_by_key(|&k| Reverse(columns(k).len()));
    let nodes = Vec::from_iter(rows.into_iter().take(LONGEST).filter_map(node_of));
    let is_usual = |size: usize| 2 * nodes.iter().filter(|node| node.1.len() == size).count() > LONGEST;
    nodes.iter().filter(|node| is_usual(node.1.len())).max_by(|a, b| a.0.total_cmp(&b.0)).cloned().unwrap_or_default()
}

/// The share of the longer of two ascending lists that the other holds too.
pub(super) fn likeness<V: Ord>(first: &[V], second: &[V]) -> f64 {
    let (mut k, mut l, mut common) = (0, 0, 0);
    while let (Some(a), Some(b)) = (first.get(k), second.get(l)) {
        (k, l, common) = (k + usize::from(a <= b), l + usize::from(b <= a), common + usize::from(a == b));
    }
    common as f64 / first.len().max(second.len()).max(1) as f64
}

/// The node of each unknown, if the `components` go node by node and walls have left gaps. Otherwise it is empty.
pub(super) fn consecutive_nodes<T: Scalar>(
    backend: &dyn Backend<T>,
    a: CsrView<'_, T>,
    Components { count, label, .. }: &Components,
) -> Result<Array<u32>> {
    let (mut nodes, mut next, mut whole) = (memory::with_capacity(label.len())?, 0, 0);
    for run in label.chunk_by(|a, b| a < b) {
        whole += usize::from(run.len() == *count) * count;
        for k in 0..run.len() {
            // Two nodes that have lost unknowns may follow each other by chance.
            let is_coupled = |i: usize| a.row(i).0.binary_search(&(i as u32 - 1)).is_ok();
            next += u32::from(k == 0 || run.len() < *count && !is_coupled(nodes.len()));
            nodes.push(next - 1);
        }
    }
    let [whole, all] = backend.totals([whole as f64, label.len() as f64])?;
    Ok(if whole > 0.6 * all { nodes } else { Array::new() })
}
