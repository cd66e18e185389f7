//! The numerical factorization: fronts are assembled and eliminated from the leaves to the roots.
//!
//! What a front leaves for its parent waits on a stack. Levels of the tree take turns between two
//! stacks, so that a front writes its contribution block in its final place while it reads its children's.

use super::analysis::Subtrees;
use super::assembly::ScaledEntries;
use super::dense::{Aligned, CHUNK, PanelProduct, RelativeIndices, Trapezoid, chunk_start};
use super::factor::{MultifrontalFactor, SubtreeFactor};
use super::front::{Front, Pivoting};
use super::stack::{ContributionBlock, Destination, Stack};
use crate::memory::Array;
use crate::{Error, Result, Scalar, Stored, Threads, memory};

/// Unless delays are unlimited, a factorization ends when delayed pivots have added this many times the entries so far
/// to the area of its fronts, which is when each pivot has been delayed about once.
const TOLERATED_GROWTH: usize = 2;
/// The trouble may be confined to the first fronts, so half of the planned entries and this area are always tolerated.
const LEAST_TOLERATED: usize = 1 << 20;

/// All that the numeric phase of a factorization is given.
#[derive(Clone, Copy)]
pub(super) struct NumericFactorization<'a, T> {
    pub source: ScaledEntries<'a, T>,
    pub pivoting: Pivoting,
    /// Whether to go on however many pivots are delayed, as long as the memory lasts.
    pub unlimited_delays: bool,
    /// The bytes that it takes as planned, and those that it may take.
    pub planned_memory: usize,
    pub memory: usize,
}

impl<T: Scalar> NumericFactorization<'_, T> {
    /// Fills `factor`, reusing its arrays. Returns the first unknown whose pivot was negligible.
    pub fn run<S: Stored<T>>(self, factor: &mut MultifrontalFactor<T, S>, threads: &Threads) -> Result<Option<u32>> {
        let all_subtrees = &self.source.analysis.subtrees;
        factor.hermitian = self.pivoting.hermitian;
        factor.parts.resize_with(all_subtrees.len(), SubtreeFactor::default);
        let Some((trunk, branches)) = factor.parts.split_last_mut() else { return Ok(None) };

        let mut outcomes: Vec<_> = branches.iter().map(|_| Ok(Contributions::default())).collect();
        threads.each(branches.iter_mut().zip(all_subtrees).zip(&mut outcomes), |((part, subtrees), outcome)| {
            *outcome = Worker::new(self, subtrees, part, &[]).and_then(|worker| worker.run(&Threads::default()));
        });
        let branches = outcomes.into_iter().collect::<Result<Vec<_>>>()?;
        let trunk = Worker::new(self, &all_subtrees[branches.len()], trunk, &branches)?.run(threads)?;
        Ok(branches.iter().chain([&trunk]).find_map(|contributions| contributions.null_pivot))
    }

    /// Refuses to go on when delayed pivots have added too much `area` to the fronts so far, or when the entries that
    /// each triangle has `stored`, with those `added` to the current front, outgrow the memory.
    fn check_growth(
        &self,
        subtrees: &Subtrees,
        area: usize,
        [stored, added]: [usize; 2],
        entry_bytes: usize,
    ) -> Result<()> {
        if !self.unlimited_delays && area > TOLERATED_GROWTH * stored + subtrees.size.entries / 2 + LEAST_TOLERATED {
            return Err(Error::breakdown("too many pivots were delayed"));
        }
        let entries = stored.saturating_sub(subtrees.size.entries) + added;
        let branches = (self.source.analysis.subtrees.len() - 1).max(1);
        let needed = self.planned_memory + branches * self.pivoting.triangles() * entries * entry_bytes;
        memory::check_limit("the sparse factorization, with its delayed pivots,", needed, self.memory)
    }
}

/// The contribution blocks that a worker leaves for the trunk, and its first null pivot.
#[derive(Default)]
struct Contributions<S> {
    stacks: [Stack<S>; 2],
    null_pivot: Option<u32>,
}

/// The global indices of the rows and columns of the current front.
#[derive(Default)]
struct FrontIndices {
    unknowns: Array<u32>,
    /// One for each candidate.
    equations: Array<u32>,
    /// The row that each of its unknowns had before any was exchanged.
    row_of: Array<u32>,
}

/// Factorizes the subtrees of one thread.
struct Worker<'a, T, S> {
    numeric: NumericFactorization<'a, T>,
    subtrees: &'a Subtrees,
    part: &'a mut SubtreeFactor<T, S>,
    /// The contribution blocks of the branches' roots, sorted so that the next to be needed come last.
    inherited: Array<ContributionBlock<'a, S>>,
    own: Contributions<S>,
    panels: Aligned<S>,
    indices: FrontIndices,
    relative: RelativeIndices,
    /// What delayed pivots have added to the area of the fronts.
    growth: usize,
}

impl<'a, T: Scalar, S: Stored<T>> Worker<'a, T, S> {
    fn new(
        numeric: NumericFactorization<'a, T>,
        subtrees: &'a Subtrees,
        part: &'a mut SubtreeFactor<T, S>,
        branches: &'a [Contributions<S>],
    ) -> Result<Self> {
        let (analysis, triangles) = (numeric.source.analysis, numeric.pivoting.triangles());
        let mut inherited = Array::new();
        for stack in branches.iter().flat_map(|branch| &branch.stacks) {
            memory::reserve(&mut inherited, stack.iter(analysis).len())?;
            inherited.extend(stack.iter(analysis));
        }
        inherited.sort_unstable_by_key(|contribution| std::cmp::Reverse(contribution.parent));

        let size = &subtrees.size;
        part.reset(subtrees, triangles)?;
        let stack = |parity: usize| Stack::with_capacity(triangles * size.stacks[parity]);
        Ok(Self {
            numeric,
            subtrees,
            part,
            inherited,
            own: Contributions { stacks: [stack(0)?, stack(1)?], null_pivot: None },
            panels: Aligned::with_capacity(2 * size.panel)?,
            indices: FrontIndices { row_of: memory::zeros(analysis.order.len())?, ..FrontIndices::default() },
            relative: RelativeIndices::default(),
            growth: 0,
        })
    }

    fn run(mut self, threads: &Threads) -> Result<Contributions<S>> {
        for front in self.subtrees.fronts.clone() {
            self.process(front, threads)?;
        }
        self.part.finish(self.numeric.pivoting.triangles())?;
        Ok(self.own)
    }

    fn process(&mut self, front: usize, threads: &Threads) -> Result<()> {
        let NumericFactorization { source, pivoting, .. } = self.numeric;
        let (analysis, triangles) = (source.analysis, pivoting.triangles());
        let [even, odd] = &mut self.own.stacks;
        let (below, stack) = if analysis.fronts[front].odd_level { (even, odd) } else { (odd, even) };
        let stacked = below.iter(analysis).take_while(|contribution| contribution.parent == front).count();
        let later = self.inherited.partition_point(|contribution| contribution.parent > front);
        let children = self.inherited[later..].iter().copied().chain(below.iter(analysis).take(stacked));

        self.indices.list(
            children.clone().map(|child| child.delayed),
            analysis.pivots(front),
            analysis.border(front),
        )?;
        let FrontIndices { unknowns, equations, row_of } = &mut self.indices;
        let (rows, candidates) = (unknowns.len(), equations.len());
        if candidates > analysis.pivots(front).len() {
            let planned_rows = analysis.pivots(front).len() + analysis.border(front).len();
            let stored = self.part.triangles[0].len();
            let added = rows.pow(2) - planned_rows.pow(2);
            self.growth += added;
            self.numeric.check_growth(self.subtrees, self.growth, [stored, added], size_of::<S>())?;
        }

        let shape = Trapezoid::panel(rows);
        let panel_len = shape.start(candidates + CHUNK / 2);
        let (panels, scratch) = self.panels.first(2 * (panel_len + shape.height))?.split_at_mut(2 * panel_len);
        panels.chunks_exact_mut(panel_len).take(triangles).for_each(|panel| shape.clear(panel, candidates));
        source.assemble(front, row_of, panels.split_at_mut(panel_len).into(), shape);
        for child in children.clone() {
            let targets = panels[..triangles * panel_len].chunks_exact_mut(panel_len);
            child.add_to(Destination::Candidates, (targets, shape), (row_of, candidates), &mut self.relative)?;
        }

        let (lower, upper) = panels.split_at_mut(panel_len);
        let (inverse, null_pivot) = (&mut self.part.inverse, &mut self.own.null_pivot);
        memory::reserve(&mut inverse.diagonal, candidates)?;
        memory::reserve(&mut inverse.pairs, candidates / 2)?;
        let pivots = Front { lower, upper, scratch, shape, unknowns, equations, inverse, null_pivot, pivoting }
            .eliminate(threads);
        let panels = [&*lower, &*upper];

        if pivots < rows {
            if candidates == rows {
                let row = analysis.row_order()[equations[pivots] as usize];
                return Err(Error::breakdown(format!("the factorization found no pivot for row {row}; raise alpha")));
            }
            let packed = Trapezoid::packed(rows - pivots);
            let values = stack.push(front, &unknowns[pivots..candidates], triangles * packed.len())?;
            for (side, target) in values.chunks_exact_mut(packed.len()).enumerate() {
                let (left, right) = (&panels[side][pivots..], &panels[1 - side][pivots..]);
                let product = PanelProduct { left, right, stride: shape.stride(0), depth: pivots };
                write_contribution(product, target, rows - pivots, candidates - pivots, threads);
            }
            for child in children.clone() {
                let targets = (values.chunks_exact_mut(packed.len()), packed);
                child.add_to(Destination::Border { pivots }, targets, (row_of, candidates), &mut self.relative)?;
            }
        }
        drop(children);
        below.pop(stacked);
        self.inherited.truncate(later);
        self.part.append(&panels[..triangles], shape, pivots, unknowns, equations)
    }
}

impl FrontIndices {
    /// Lists the unknowns of a front. Delayed ones come first, so that each child keeps its order.
    fn list<'a>(
        &mut self,
        delayed: impl Iterator<Item = &'a [u32]>,
        pivots: std::ops::Range<usize>,
        border: &[u32],
    ) -> Result<()> {
        self.equations.clear();
        for list in delayed {
            memory::reserve(&mut self.equations, list.len())?;
            self.equations.extend_from_slice(list);
        }
        memory::reserve(&mut self.equations, pivots.len())?;
        self.equations.extend(pivots.map(|k| k as u32));
        self.unknowns.clear();
        memory::reserve(&mut self.unknowns, self.equations.len() + border.len())?;
        self.unknowns.extend(self.equations.iter().chain(border));
        self.unknowns.iter().zip(0..).for_each(|(&k, row)| self.row_of[k as usize] = row);
        Ok(())
    }
}

/// Writes minus the `product` of the pivots' columns into a triangle of this `size`. Its first
/// columns are the `delayed` candidates, which lie after the pivots and are already up to date.
fn write_contribution<T, S: Stored<T>>(
    product: PanelProduct<'_, S>,
    target: &mut [S],
    size: usize,
    delayed: usize,
    threads: &Threads,
) {
    let shape = Trapezoid::packed(size);
    product.subtract_lower(target, shape, 0..size, true, threads);
    for column in 0..delayed {
        let (rows, from) = (chunk_start(column)..size, (product.depth + column) * product.stride);
        target[shape.origin(column)..][rows.clone()].copy_from_slice(&product.left[from..][rows]);
    }
}
