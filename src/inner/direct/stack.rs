//! Contribution blocks, the Schur complements of fronts, that wait for their parents.

use std::ops::{AddAssign, Range};

use super::analysis::SymbolicAnalysis;
use super::dense::{Aligned, CHUNK, RelativeIndices, Trapezoid};
use crate::memory::Array;
use crate::{Result, memory};

/// What a front leaves: triangles on the candidates that found no pivot, and then on its border.
struct StackEntry {
    front: usize,
    /// Where the triangles start. They follow a spare chunk, and at least one more follows them.
    start: usize,
    delayed: Range<usize>,
}

#[derive(Default)]
pub(super) struct Stack<S> {
    entries: Array<StackEntry>,
    values: Aligned<S>,
    top: usize,
    delayed: Array<u32>,
}

/// A contribution block as its parent sees it.
#[derive(Clone, Copy)]
pub(super) struct ContributionBlock<'a, S> {
    pub parent: usize,
    pub delayed: &'a [u32],
    border: &'a [u32],
    values: &'a [S],
}

/// The columns of a front that contribution blocks are added to.
#[derive(Clone, Copy)]
pub(super) enum Destination {
    /// Its panels.
    Candidates,
    /// Its own contribution block, which starts at the row after its pivots.
    Border { pivots: usize },
}

impl<S: Copy + Default> Stack<S> {
    pub fn with_capacity(len: usize) -> Result<Self> {
        Ok(Self { values: Aligned::with_capacity(len)?, ..Self::default() })
    }

    /// Makes room for the `len` values of the contribution block of `front`.
    pub fn push(&mut self, front: usize, delayed: &[u32], len: usize) -> Result<&mut [S]> {
        let (start, first) = (self.top, self.delayed.len());
        memory::reserve(&mut self.delayed, delayed.len())?;
        memory::reserve(&mut self.entries, 1)?;
        self.delayed.extend_from_slice(delayed);
        self.entries.push(StackEntry { front, start, delayed: first..self.delayed.len() });
        self.top += len;
        Ok(&mut self.values.first(self.top + 2 * CHUNK)?[start + CHUNK..][..len])
    }

    /// Forgets the last `count` contribution blocks.
    pub fn pop(&mut self, count: usize) {
        let kept = self.entries.len() - count;
        if let Some(first) = self.entries.drain(kept..).next() {
            self.top = first.start;
            self.delayed.truncate(first.delayed.start);
        }
    }

    /// The contribution blocks, from the top down.
    pub fn iter<'a>(
        &'a self,
        analysis: &'a SymbolicAnalysis,
    ) -> impl ExactSizeIterator<Item = ContributionBlock<'a, S>> + Clone {
        self.entries.iter().rev().map(|entry| ContributionBlock {
            parent: analysis.fronts[entry.front].parent as usize,
            delayed: &self.delayed[entry.delayed.clone()],
            border: analysis.border(entry.front),
            values: &self.values.as_slice()[entry.start..],
        })
    }
}

impl<S: Copy + Default + AddAssign> ContributionBlock<'_, S> {
    /// Adds the columns that belong to `destination`, one triangle to each of `targets`. The parent
    /// has this many `candidates`, and `row_of` gives the row that each unknown has in it.
    pub fn add_to(
        self,
        destination: Destination,
        (targets, shape): (std::slice::ChunksExactMut<'_, S>, Trapezoid),
        (row_of, candidates): (&[u32], usize),
        relative: &mut RelativeIndices,
    ) -> Result<()> {
        let row = |&unknown: &u32| row_of[unknown as usize];
        let size = self.delayed.len() + self.border.len();
        let inner = self.border.partition_point(|unknown| (row(unknown) as usize) < candidates);
        let split = self.delayed.len() + inner;
        let (columns, lists, offset) = match destination {
            Destination::Candidates => (0..split, [self.delayed, self.border], 0),
            Destination::Border { pivots } => (split..size, [&[][..], &self.border[inner..]], pivots as u32),
        };
        relative.set(columns.start..size, lists[0].iter().chain(lists[1]).map(|unknown| row(unknown) - offset))?;
        let own = Trapezoid::packed(size);
        for (side, target) in targets.enumerate() {
            relative.add((&self.values[side * own.len()..], own), columns.clone(), (target, shape));
        }
        Ok(())
    }
}
