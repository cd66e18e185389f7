//! All that depends on the pattern alone: the order of the unknowns and the shape of every front.

mod band;
mod dissection;
mod graph;
mod minimum_degree;
mod schedule;
mod tree;

use std::ops::Range;

pub(super) use graph::Pivots;
pub(crate) use graph::{NO_COMPONENT, Pattern};

use super::dense::{CHUNK, Trapezoid, triangle};
use crate::memory::Array;
use crate::sparse::Permutation;
use crate::{Error, ErrorKind, Result, Threads, memory};
use graph::{Graph, Lists};
use tree::{NONE, Tree};

/// Minimum degree gets a try when dissection leaves more operations than this for each edge. It
/// then takes a tenth of the time at most, and wins on graphs that are not meshes.
const FLOPS_WORTH_A_SECOND_ORDERING: f64 = 30_000.0;

/// Unknowns are numbered in the planned order of elimination, and fronts in that of processing.
#[derive(Default)]
pub(super) struct SymbolicAnalysis {
    /// The column of the matrix that each unknown is.
    pub order: Array<u32>,
    /// The unknown that each column of the matrix is.
    pub position: Array<u32>,
    /// The same for the rows, if they are matched to other columns than their own.
    matched: Option<Permutation>,
    pub fronts: Array<FrontNode>,
    borders: Array<u32>,
    /// Branches that can be factorized at once, and last the trunk.
    pub subtrees: Vec<Subtrees>,
    /// The name of the ordering.
    pub method: &'static str,
    /// The operations of a Hermitian factorization.
    pub flops: f64,
}

/// A front's place in the tree.
pub(super) struct FrontNode {
    pivots: Range<u32>,
    border: Range<usize>,
    /// `u32::MAX` for a root.
    pub parent: u32,
    /// Whether an odd number of fronts lie above it.
    pub odd_level: bool,
}

/// The consecutive fronts of one thread: a branch, which is a set of whole subtrees, or the trunk above all branches.
pub(super) struct Subtrees {
    pub fronts: Range<usize>,
    /// The unknowns that a branch eliminates; all of them for the trunk.
    pub own: Range<usize>,
    /// The unknowns of the trunk, which branches share; none for the trunk itself.
    pub shared: Range<usize>,
    pub size: StorageSizes,
}

/// The lengths of a thread's arrays for one triangle, with some room for delayed pivots.
#[derive(Default)]
pub(super) struct StorageSizes {
    pub entries: usize,
    pub indices: usize,
    pub panel: usize,
    pub stacks: [usize; 2],
}

impl SymbolicAnalysis {
    pub fn new(pattern: Pattern<'_>, pivots: Pivots<'_>, threads: &Threads) -> Result<Self> {
        let graph = Graph::new(pattern, pivots)?;
        let (tree, method) = order(&graph, threads)?;
        let schedule = schedule::schedule(&tree, threads.count())?;
        let mut sequence = memory::with_capacity(schedule.iter().map(|list| list.len()).sum())?;
        sequence.extend(schedule.iter().flatten());
        let mut analysis = Self {
            order: memory::with_capacity(pattern.rows())?,
            position: memory::zeros(pattern.rows())?,
            matched: None,
            fronts: memory::with_capacity(sequence.len())?,
            borders: memory::with_capacity(tree.fronts().map(|(_, supernode)| supernode.border).sum())?,
            subtrees: Vec::new(),
            method,
            flops: tree.flops(),
        };
        analysis.number(&graph, &tree, &sequence)?;
        analysis.subtrees = analysis.divide(&schedule)?;
        if let Pivots::Matched { row_of } = pivots {
            let rows = memory::collect(analysis.order.iter().map(|&column| row_of[column as usize]))?;
            analysis.matched = Some(Permutation::from_order(rows)?);
        }
        Ok(analysis)
    }

    /// The row of the matrix that is planned to eliminate each unknown.
    #[inline]
    pub fn row_order(&self) -> &[u32] {
        self.matched.as_ref().map_or(&self.order, |rows| &rows.old)
    }

    /// The unknown that each row of the matrix is planned to eliminate.
    #[inline]
    pub fn row_position(&self) -> &[u32] {
        self.matched.as_ref().map_or(&self.position, |rows| &rows.new)
    }

    /// Numbers the unknowns of the supernodes in `sequence`, and lists their borders in those numbers.
    fn number(&mut self, graph: &Graph, tree: &Tree, sequence: &[u32]) -> Result<()> {
        let mut front_of = memory::filled(tree.supernodes.len(), NONE)?;
        sequence.iter().zip(0..).for_each(|(&id, front)| front_of[id as usize] = front);
        // Within a front, vertices that the same descendant meets first stay together. That keeps
        // the rows of a child in long runs.
        let met_by = |vertex: u32| tree.first_neighbour[vertex as usize].min(tree.supernode_of[vertex as usize]);
        let by_neighbour =
            Lists::new(tree.supernodes.len(), (0..graph.len() as u32).map(|vertex| (met_by(vertex), vertex)))?;
        let with_front = |&vertex: &u32| {
            (front_of[tree.supernodes[tree.supernode_of[vertex as usize] as usize].merged_into as usize], vertex)
        };
        let members = Lists::new(sequence.len(), by_neighbour.all().iter().map(with_front))?;

        let mut rank = memory::zeros::<u32>(graph.len())?;
        let mut first_unknown = memory::with_capacity(graph.len() + 1)?;
        for (&id, front) in sequence.iter().zip(0..) {
            let first = self.order.len() as u32;
            for &vertex in members.get(front) {
                rank[vertex as usize] = first_unknown.len() as u32;
                first_unknown.push(self.order.len() as u32);
                self.order.extend(graph.members.get(vertex));
            }
            let parent = tree.parent(id).map_or(NONE, |parent| front_of[parent as usize]);
            self.fronts.push(FrontNode {
                pivots: first..self.order.len() as u32,
                border: 0..0,
                parent,
                odd_level: false,
            });
        }
        first_unknown.push(self.order.len() as u32);
        self.order.iter().zip(0..).for_each(|(&row, k)| self.position[row as usize] = k);

        let mut ranks = memory::with_capacity(graph.len())?;
        for (front, &id) in sequence.iter().enumerate().rev() {
            ranks.clear();
            ranks.extend(tree.border(id).iter().map(|&vertex| rank[vertex as usize]));
            ranks.sort_unstable();
            let first = self.borders.len();
            for run in ranks.chunk_by(|a, b| a + 1 == *b) {
                self.borders.extend(first_unknown[run[0] as usize]..first_unknown[run[0] as usize + run.len()]);
            }
            let odd_level = self.fronts.get(self.fronts[front].parent as usize).is_some_and(|parent| !parent.odd_level);
            (self.fronts[front].border, self.fronts[front].odd_level) = (first..self.borders.len(), odd_level);
        }
        Ok(())
    }

    /// Describes the subtrees of each list in the `schedule`.
    fn divide(&self, schedule: &[Array<u32>]) -> Result<Vec<Subtrees>> {
        let n = self.order.len();
        let first_unknown = |front: usize| self.fronts.get(front).map_or(n, |node| node.pivots.start as usize);
        let first_shared = first_unknown(self.fronts.len() - schedule.last().map_or(0, |list| list.len()));
        let (mut all, mut fronts) = (Vec::new(), 0..0);
        for list in schedule {
            fronts = fronts.end..fronts.end + list.len();
            let (own, shared) = if all.len() + 1 < schedule.len() {
                (first_unknown(fronts.start)..first_unknown(fronts.end), first_shared..n)
            } else {
                (0..n, n..n)
            };
            all.push(Subtrees { fronts: fronts.clone(), own, shared, size: self.measure(fronts.clone())? });
        }
        Ok(all)
    }

    /// Walks through `fronts` as the factorization will.
    fn measure(&self, fronts: Range<usize>) -> Result<StorageSizes> {
        let (mut size, mut heights) = (StorageSizes::default(), [0; 2]);
        let mut of_children = memory::zeros::<usize>(fronts.len())?;
        for front in fronts.clone() {
            let (node, pivots, border) = (&self.fronts[front], self.pivots(front).len(), self.border(front).len());
            let (rows, parity, contribution) =
                (pivots + border, usize::from(node.odd_level), Trapezoid::packed(border).len());
            size.entries += triangle::stored_len(rows, pivots);
            size.indices += rows;
            size.panel = size.panel.max(Trapezoid::panel(rows).start(pivots + CHUNK));
            heights[parity] += contribution;
            heights[1 - parity] -= of_children[front - fronts.start];
            size.stacks[parity] = size.stacks[parity].max(heights[parity]);
            if let Some(sum) = of_children.get_mut(node.parent as usize - fronts.start) {
                *sum += contribution;
            }
        }
        let [even, odd] = &mut size.stacks;
        for len in [&mut size.entries, &mut size.indices, &mut size.panel, even, odd] {
            *len += *len / 12;
        }
        Ok(size)
    }

    /// The unknowns that `front` is planned to eliminate.
    #[inline]
    pub fn pivots(&self, front: usize) -> Range<usize> {
        self.fronts[front].pivots.start as usize..self.fronts[front].pivots.end as usize
    }

    /// The later unknowns that its pivots are coupled to, in ascending order.
    #[inline]
    pub fn border(&self, front: usize) -> &[u32] {
        &self.borders[self.fronts[front].border.clone()]
    }

    /// About the peak memory of [`Self::new`].
    pub fn bytes_to_make(pattern: Pattern<'_>) -> usize {
        (pattern.column.len() + 40 * pattern.rows()) * size_of::<u32>()
    }

    pub fn bytes(&self) -> usize {
        let orders = 2 * size_of_val(&*self.order) + self.matched.as_ref().map_or(0, Permutation::bytes);
        orders + size_of_val(&*self.fronts) + size_of_val(&*self.borders)
    }

    /// The peak memory of a factorization with this many triangles and bytes in an entry.
    pub fn bytes_needed(&self, triangles: usize, entry: usize) -> usize {
        let bytes = |Subtrees { size, .. }: &Subtrees| {
            let values = triangles * (size.entries + size.stacks[0] + size.stacks[1]) + 2 * size.panel;
            values * entry + (triangles * size.indices + self.order.len()) * size_of::<u32>()
        };
        self.subtrees.iter().map(bytes).sum()
    }
}

/// The entries of L and the operations that an analysis would come to.
pub(super) fn count(pattern: Pattern<'_>, pivots: Pivots<'_>, threads: &Threads) -> Result<[f64; 2]> {
    let tree = order(&Graph::new(pattern, pivots)?, threads)?.0;
    let entries: usize = tree.fronts().map(|(_, front)| triangle::stored_len(front.rows(), front.pivots)).sum();
    Ok([entries as f64, tree.flops()])
}

/// The tree of the better ordering, and its name.
fn order(graph: &Graph, threads: &Threads) -> Result<(Tree, &'static str)> {
    let tree = Tree::new(graph, &dissection::dissect(graph, threads)?)?;
    if tree.flops() > FLOPS_WORTH_A_SECOND_ORDERING * graph.adjacent.len() as f64
        && let Some(ordering) = minimum_degree::order_if_cheaper(graph, tree.flops())?
    {
        return Ok((Tree::new(graph, &ordering)?, "minimum degree"));
    }
    Ok((tree, "nested dissection"))
}

fn check_index_range(edges: usize) -> Result<()> {
    if edges <= i32::MAX as usize {
        return Ok(());
    }
    Err(Error::new(ErrorKind::OutOfMemory, "the matrix is too large to factorize; use inner=incomplete or inner=amg"))
}
