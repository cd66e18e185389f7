//! Components of a coupled velocity in an arbitrary order, grown along its strongest couplings.
//!
//! In the stress form each unknown is tied most strongly to its own component. Weaker ties may
//! cross over, so two groups are never joined if they hold unknowns of one node.

use std::collections::BTreeMap;

use super::measures::sample_rows;
use crate::backend::{Backend, Link, MatrixView, Pieces, Subset};
use crate::inner::Components;
use crate::memory::Array;
use crate::network::owner;
use crate::{CsrView, Result, Scalar, memory};

/// The shares of a row's strongest negative coupling at which groups are joined, in turn.
const THRESHOLDS: [f64; 7] = [0.95, 0.75, 0.55, 0.4, 0.28, 0.18, 0.08];

/// `source` is the caller's matrix, whose stored zeros make the rows of a node alike.
pub(super) fn grow<T: Scalar>(
    backend: &dyn Backend<T>,
    a: MatrixView<'_, T>,
    source: CsrView<'_, T>,
    velocity: &Subset,
) -> Result<Components> {
    let own = grow_alone(a.local, source, velocity)?;
    let mut votes = [own.count as f64, if a.rows.owned > 0 { -(own.count as f64) } else { -3.0 }];
    backend.max(&mut votes)?;
    if votes[0] == 0.0 || votes[0] != -votes[1] {
        return Ok(Components::default());
    }
    let own = Components { count: votes[0] as usize, ..own };
    if a.ghosts.halo.is_none() { Ok(own) } else { matched(a, own) }
}

/// Each process has numbered its `own` components. Each is the same as the one that it pulls at most in a neighbour.
fn matched<T: Scalar>(a: MatrixView<'_, T>, mut own: Components) -> Result<Components> {
    let (n, label) = (a.rows.owned, memory::collect(own.label.iter().map(|&label| u32::from(label)))?);
    let (label, mut pieces) = (a.extend(&label)?, Pieces::new(a.local.columns())?);
    // For each neighbour and each own component: the pull at each of its components, and an entry that shows it.
    let mut pulls = BTreeMap::<_, [(f64, usize, usize); 3]>::new();
    for (i, j, v) in a.local.triplets().filter(|entry| entry.1 >= n) {
        let pull = &mut pulls.entry((owner(a.address(j)), label[i])).or_default()[label[j] as usize];
        *pull = (pull.0 - v.re(), i, j);
    }
    let strongest = pulls.values().filter_map(|pulls| pulls.iter().max_by(|a, b| a.0.total_cmp(&b.0)));
    // A neighbour that is only touched at an edge may show no pull at all.
    let least = 0.2 * strongest.clone().map(|pull| pull.0).fold(0.0, f64::max);
    strongest.filter(|pull| pull.0 > least).for_each(|&(_, i, j)| pieces.join(i, j, Link::Same));
    let mut firsts = [None; 3];
    (0..n).for_each(|i| pieces.join(*firsts[label[i] as usize].get_or_insert(i), i, Link::Same));
    let names = pieces.labels(a)?;
    let before = |i: usize| firsts.iter().flatten().filter(|&&first| names[first] < names[i]).count();
    own.label.iter_mut().enumerate().for_each(|(i, label)| *label = before(i) as u8);
    Ok(own)
}

/// The components of this process's own block.
fn grow_alone<T: Scalar>(a: CsrView<'_, T>, source: CsrView<'_, T>, velocity: &Subset) -> Result<Components> {
    let n = a.rows();
    let pattern = |i: usize| source.row(velocity.index[i] as usize).0;
    let twins = |i: usize| {
        let alike =
            pattern(i).iter().filter(move |&&j| (j as usize) < source.rows() && source.row(j as usize).0 == pattern(i));
        alike.filter_map(|j| velocity.index.binary_search(j).ok())
    };
    let nodes_of = |count: usize| sample_rows(n, 100).filter(|&i| twins(i).count() == count).count();
    let Some(count) = [3, 2].into_iter().find(|&count| 5 * nodes_of(count) > n.min(100)) else {
        return Ok(Components::default());
    };
    // Both are rings: of the unknowns of a node, and of those of a group.
    let mut next_twin = memory::collect(0..n as u32)?;
    for (i, next) in next_twin.iter_mut().enumerate().filter(|(i, _)| twins(*i).count() == count) {
        *next = twins(i).find(|&j| j > i).or_else(|| twins(i).next()).unwrap_or(i) as u32;
    }
    let mut groups =
        Groups { pieces: Pieces::new(n)?, next: memory::collect(0..n as u32)?, size: memory::filled(n, 1)?, next_twin };

    let pull = |i: usize| a.row_entries(i).filter(move |entry| entry.0 != i && entry.0 < n).map(|(j, v)| (j, -v.re()));
    let strongest = memory::collect((0..n).map(|i| pull(i).map(|entry| entry.1).fold(f64::MIN_POSITIVE, f64::max)))?;
    for (above, threshold) in std::iter::once(f64::INFINITY).chain(THRESHOLDS).zip(THRESHOLDS) {
        for (i, strongest) in strongest.iter().enumerate() {
            pull(i)
                .filter(|entry| (threshold..above).contains(&(entry.1 / strongest)))
                .for_each(|(j, _)| groups.join(i, j));
        }
    }

    let roots = memory::collect((0..n).map(|i| groups.pieces.root(i).0))?;
    let is_large = |&i: &usize| roots[i] == i && groups.size[i] as usize * count * 10 > 8 * n;
    let large: Vec<usize> = (0..n).filter(is_large).collect();
    if large.len() != count {
        return Ok(Components::default());
    }
    let known = |i: usize| large.iter().position(|&root| root == roots[i]);
    let nearest = |i: usize| pull(i).filter(|entry| known(entry.0).is_some()).max_by(|a, b| a.1.total_cmp(&b.1));
    let label = |i: usize| known(i).or_else(|| known(nearest(i)?.0)).unwrap_or(0) as u8;
    Ok(Components { count, label: memory::collect((0..n).map(label))?, nodal: false })
}

struct Groups {
    pieces: Pieces,
    next: Array<u32>,
    /// Valid at the roots.
    size: Array<u32>,
    next_twin: Array<u32>,
}

impl Groups {
    fn join(&mut self, i: usize, j: usize) {
        let (first, second) = (self.pieces.root(i).0, self.pieces.root(j).0);
        let (small, large) = if self.size[first] <= self.size[second] { (first, second) } else { (second, first) };
        if small != large && !self.share_a_node(small, large) {
            self.pieces.join(small, large, Link::Same);
            self.next.swap(small, large);
            self.size[small.min(large)] = self.size[small] + self.size[large];
        }
    }

    fn share_a_node(&mut self, small: usize, large: usize) -> bool {
        let Self { pieces, next, next_twin, .. } = self;
        // Large groups that overlap at all do so nearly everywhere.
        ring(next, small)
            .take(2_000)
            .any(|member| ring(next_twin, member).skip(1).take(2).any(|twin| pieces.root(twin).0 == large))
    }
}

fn ring(next: &[u32], start: usize) -> impl Iterator<Item = usize> + '_ {
    std::iter::successors(Some(start), move |&i| Some(next[i] as usize).filter(|&j| j != start))
}
