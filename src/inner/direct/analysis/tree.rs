//! The tree of fronts that an ordering of the vertices leads to.

use super::graph::Graph;
use crate::memory::Array;
use crate::{Result, memory};

pub(super) const NONE: u32 = u32::MAX;

/// The time to store an entry of the factors and to read it in a few solves, in units of the time to
/// add an entry of a contribution block to its parent.
const COST_OF_ENTRY: usize = 8;
/// The fixed time for each front, in the same units.
const COST_OF_FRONT: usize = 2000;

/// Vertices in the order of elimination.
pub(super) struct Ordering {
    pub vertices: Array<u32>,
    /// For each place, whether its vertex is known to belong to the front of the one before.
    pub joined: Array<bool>,
}

/// Vertices that are eliminated together.
#[derive(Clone, Copy)]
pub(super) struct Supernode {
    pub parent: u32,
    /// The supernode that took this one in, or else itself.
    pub merged_into: u32,
    /// The unknowns that are eliminated, those of merged supernodes included.
    pub pivots: usize,
    /// The unknowns of the border.
    pub border: usize,
    /// Where the border's vertices start and end in their list.
    span: (usize, usize),
    first_child: u32,
    next_sibling: u32,
}

/// Supernodes, children before their parents.
pub(super) struct Tree {
    pub supernodes: Array<Supernode>,
    /// The supernode of each vertex.
    pub supernode_of: Array<u32>,
    /// The first supernode that each vertex is adjacent to.
    pub first_neighbour: Array<u32>,
    borders: Array<u32>,
}

impl Supernode {
    pub fn rows(&self) -> usize {
        self.pivots + self.border
    }

    /// The operations of a Hermitian elimination.
    pub fn flops(&self) -> f64 {
        ((self.rows() as f64).powi(3) - (self.border as f64).powi(3)) / 3.0
    }

    /// Whether the zeros that `child` would store as a part of this supernode cost less than a front
    /// of its own.
    fn should_absorb(&self, child: &Self) -> bool {
        let zeros = child.pivots * (self.rows() - child.border);
        let cost_of_zero = COST_OF_ENTRY + self.rows() / 12;
        zeros * cost_of_zero <= child.border * child.border / 2 + COST_OF_FRONT
    }
}

impl Tree {
    /// Finds the border of each supernode, the union of its neighbours and of its children's borders.
    pub fn new(graph: &Graph, ordering: &Ordering) -> Result<Self> {
        let count = graph.len();
        let mut place = memory::zeros::<u32>(count)?;
        ordering.vertices.iter().zip(0..).for_each(|(&vertex, k)| place[vertex as usize] = k);
        let mut tree = Self {
            supernodes: Array::new(),
            supernode_of: memory::zeros(count)?,
            first_neighbour: memory::filled(count, NONE)?,
            borders: Array::new(),
        };
        // The last supernode that met each vertex; `NONE`, which is larger than all, once it is eliminated.
        let mut met = memory::zeros::<u32>(count)?;
        // The supernodes whose border starts at each place.
        let mut waiting = memory::filled(count, NONE)?;
        let mut start = 0;
        while start < count {
            let end = (start + 1..count).find(|&k| !ordering.joined[k]).unwrap_or(count);
            let (id, first) = (tree.supernodes.len() as u32, tree.borders.len());
            let members = &ordering.vertices[start..end];
            members.iter().for_each(|&vertex| (met[vertex as usize], tree.supernode_of[vertex as usize]) = (NONE, id));

            let mut first_child = NONE;
            for &head in &waiting[start..end] {
                let mut next = head;
                while let Some(child) = tree.supernodes.get_mut(next as usize) {
                    child.parent = id;
                    let (from, to) = child.span;
                    next = std::mem::replace(&mut child.next_sibling, std::mem::replace(&mut first_child, next));
                    memory::reserve(&mut tree.borders, to - from)?;
                    let listed = tree.borders.len();
                    tree.borders.extend_from_within(from..to);
                    keep_unmet(&mut tree.borders, listed, &mut met, id + 1);
                }
            }
            let inherited = tree.borders.len();
            for &vertex in members {
                memory::reserve(&mut tree.borders, graph.neighbours(vertex).len())?;
                let listed = tree.borders.len();
                tree.borders.extend_from_slice(graph.neighbours(vertex));
                keep_unmet(&mut tree.borders, listed, &mut met, id + 1);
            }
            for &vertex in &tree.borders[inherited..] {
                tree.first_neighbour[vertex as usize] = tree.first_neighbour[vertex as usize].min(id);
            }

            let weight = |vertices: &[u32]| vertices.iter().map(|&vertex| graph.weight(vertex)).sum();
            let (pivots, border) = (weight(members), weight(&tree.borders[first..]));
            let earliest = tree.borders[first..].iter().map(|&vertex| place[vertex as usize]).min();
            let next_sibling = earliest.map_or(NONE, |k| std::mem::replace(&mut waiting[k as usize], id));
            let span = (first, tree.borders.len());
            memory::reserve(&mut tree.supernodes, 1)?;
            tree.supernodes.push(Supernode {
                parent: NONE,
                merged_into: id,
                pivots,
                border,
                span,
                first_child,
                next_sibling,
            });
            tree.absorb_children(id as usize);
            start = end;
        }
        for id in (0..tree.supernodes.len()).rev() {
            tree.supernodes[id].merged_into = tree.supernodes[tree.supernodes[id].merged_into as usize].merged_into;
        }
        Ok(tree)
    }

    /// Merges into the newest supernode those of its children that are cheaper so.
    fn absorb_children(&mut self, id: usize) {
        let (earlier, supernode) = self.supernodes.split_at_mut(id);
        let supernode = &mut supernode[0];
        // The child before it goes first, as it is often the previous vertex of the same separator.
        if let Some(child) =
            earlier.last_mut().filter(|child| child.parent == id as u32 && supernode.should_absorb(child))
        {
            (child.merged_into, supernode.pivots) = (id as u32, supernode.pivots + child.pivots);
            let (from, to) = std::mem::take(&mut child.span);
            self.borders.drain(from..to);
            supernode.span = (from, self.borders.len());
        }
        let mut next = supernode.first_child;
        while let Some(child) = earlier.get_mut(next as usize) {
            if child.merged_into == next && supernode.should_absorb(child) {
                (child.merged_into, supernode.pivots) = (id as u32, supernode.pivots + child.pivots);
            }
            next = child.next_sibling;
        }
    }

    /// The supernodes that were not merged, each of which becomes a front.
    pub fn fronts(&self) -> impl DoubleEndedIterator<Item = (u32, &Supernode)> + Clone {
        self.supernodes
            .iter()
            .enumerate()
            .map(|(id, supernode)| (id as u32, supernode))
            .filter(|(id, supernode)| supernode.merged_into == *id)
    }

    /// The front above the front `id`.
    pub fn parent(&self, id: u32) -> Option<u32> {
        self.supernodes.get(self.supernodes[id as usize].parent as usize).map(|parent| parent.merged_into)
    }

    pub fn border(&self, id: u32) -> &[u32] {
        let (from, to) = self.supernodes[id as usize].span;
        &self.borders[from..to]
    }

    pub fn flops(&self) -> f64 {
        self.fronts().map(|(_, supernode)| supernode.flops()).sum()
    }
}

/// Drops from `list[from..]` the vertices that were met at `now` or later, and marks the others.
#[inline(always)]
fn keep_unmet(list: &mut Array<u32>, from: usize, met: &mut [u32], now: u32) {
    let (tail, mut kept) = (&mut list[from..], 0);
    for k in 0..tail.len() {
        let vertex = tail[k];
        let last = met[vertex as usize];
        (tail[kept], met[vertex as usize]) = (vertex, last.max(now));
        kept += usize::from(last < now);
    }
    list.truncate(from + kept);
}
