//! The factors L·D·Vᴴ, front by front, and solves with them.

use std::ops::Range;

use faer::traits::math_utils::conj;

use super::analysis::Subtrees;
use super::dense::triangle::{self, TILE};
use super::dense::{Trapezoid, vectorized};
use crate::memory::Array;
use crate::{Op, Result, Scalar, Stored, Threads, memory};

/// The sizes of one factorized front.
#[derive(Clone, Copy)]
struct FrontSizes {
    rows: u32,
    pivots: u32,
    /// How many of the first rows are the subtrees' own unknowns; the others are the trunk's.
    own: u32,
    /// How many of the first rows list their equation, because rows were exchanged.
    exchanged: u32,
}

/// D⁻¹, in the order of elimination.
#[derive(Default)]
pub(super) struct InverseDiagonal<T> {
    pub diagonal: Array<T>,
    /// Where each Hermitian 2 by 2 block starts, and the entry below its diagonal.
    pub pairs: Array<(u32, T)>,
}

/// The factors of fronts that one thread works through.
#[derive(Default)]
pub(super) struct SubtreeFactor<T, S> {
    records: Array<FrontSizes>,
    /// For each front its unknowns and then its listed equations, counted from the first own
    /// unknown or from the first of the trunk.
    indices: Array<u32>,
    pub inverse: InverseDiagonal<T>,
    /// L, and V unless it equals L.
    pub triangles: [Array<S>; 2],
    /// The unknowns that no other thread touches meanwhile.
    own: Range<usize>,
    /// Where the trunk's unknowns start, if this is a branch.
    first_shared: usize,
    /// A branch's copy of the trunk's unknowns.
    trunk: Array<T>,
    /// Room for the unknowns of the largest front.
    gathered: Array<[T; TILE]>,
}

/// Which triangle a substitution reads. Rows were exchanged in L alone.
#[derive(Clone, Copy)]
struct Substitution {
    triangle: usize,
    exchanges: bool,
}

/// A factorization: independent branches of the tree, and last the trunk that joins them.
#[derive(Default)]
pub(super) struct MultifrontalFactor<T, S> {
    pub parts: Vec<SubtreeFactor<T, S>>,
    pub hermitian: bool,
}

impl<T: Scalar, S: Stored<T>> MultifrontalFactor<T, S> {
    /// Overwrites `x`, which is in the order of the analysis, with the solution.
    pub fn solve(&mut self, op: Op, x: &mut [T], threads: &Threads) {
        let left = Substitution { triangle: 0, exchanges: true };
        let right = Substitution { triangle: usize::from(!self.hermitian), exchanges: false };
        let (down, up) = if op == Op::Plain { (left, right) } else { (right, left) };
        let Some((trunk, branches)) = self.parts.split_last_mut() else { return };
        let first_shared = branches.first().map_or(0, |branch| branch.first_shared);

        threads.each(with_own(branches, x), |(branch, own)| {
            branch.trunk.fill(T::ZERO);
            branch.forward(down, op, own);
        });
        for branch in branches.iter() {
            x[first_shared..].iter_mut().zip(&branch.trunk).for_each(|(x, &update)| *x += update);
        }
        trunk.forward(down, op, x);
        trunk.backward(up, x);
        let (x, shared) = x.split_at_mut(first_shared);
        threads.each(with_own(branches, x), |(branch, own)| {
            branch.trunk.copy_from_slice(shared);
            branch.backward(up, own);
        });
    }

    pub fn entries(&self) -> usize {
        self.parts.iter().flat_map(|part| &part.triangles).map(|list| list.len()).sum()
    }

    /// The memory of everything but the entries.
    pub fn overhead(&self) -> usize {
        let bytes = |part: &SubtreeFactor<T, S>| {
            let InverseDiagonal { diagonal, pairs } = &part.inverse;
            size_of_val(&*part.records) + size_of_val(&*part.indices) + size_of_val(&**diagonal) + size_of_val(&**pairs)
        };
        self.parts.iter().map(bytes).sum()
    }
}

/// Pairs each branch with its own piece of `x`.
fn with_own<'a, T, S>(
    branches: &'a mut [SubtreeFactor<T, S>],
    mut x: &'a mut [T],
) -> impl Iterator<Item = (&'a mut SubtreeFactor<T, S>, &'a mut [T])> {
    branches.iter_mut().map(move |branch| {
        let own;
        (own, x) = std::mem::take(&mut x).split_at_mut(branch.own.len());
        (branch, own)
    })
}

impl FrontSizes {
    fn index_count(self) -> usize {
        (self.rows + self.exchanged) as usize
    }

    fn stored_len(self) -> usize {
        triangle::stored_len(self.rows as usize, self.pivots as usize)
    }

    /// The front's own unknowns, those of the trunk, and the equations that `substitution` must heed.
    #[inline(always)]
    fn lists(self, indices: &[u32], substitution: Substitution) -> [&[u32]; 3] {
        let (own, rows) = (self.own as usize, self.rows as usize);
        [
            &indices[..own],
            &indices[own..rows],
            &indices[rows..if substitution.exchanges { self.index_count() } else { rows }],
        ]
    }
}

#[inline(always)]
fn gather<T: Copy>(from: &[T], indices: &[u32], to: &mut [T]) {
    to.iter_mut().zip(indices).for_each(|(to, &index)| *to = from[index as usize]);
}

#[inline(always)]
fn scatter<T: Copy>(from: &[T], indices: &[u32], to: &mut [T]) {
    from.iter().zip(indices).for_each(|(&from, &index)| to[index as usize] = from);
}

#[inline(always)]
fn multiply<T: Scalar>(op: Op, diagonal: &[T], values: &mut [T]) {
    values.iter_mut().zip(diagonal).for_each(|(value, &factor)| *value *= op.of(factor));
}

/// The first tiles of `room`, enough for `rows`, with zeros beyond those.
#[inline(always)]
fn tiles_for<T: Scalar>(room: &mut [[T; TILE]], rows: u32) -> &mut [[T; TILE]] {
    let tiles = &mut room[..(rows as usize).div_ceil(TILE)];
    tiles[tiles.len() - 1] = [T::ZERO; TILE];
    tiles
}

impl<T: Scalar, S: Stored<T>> SubtreeFactor<T, S> {
    /// Empties the factor, and makes room for this many `triangles` of the `subtrees`.
    pub fn reset(&mut self, subtrees: &Subtrees, triangles: usize) -> Result<()> {
        self.records.clear();
        self.indices.clear();
        self.inverse.diagonal.clear();
        self.inverse.pairs.clear();
        self.triangles.iter_mut().for_each(|list| list.clear());
        self.own = subtrees.own.clone();
        self.trunk = memory::zeros(subtrees.shared.len())?;
        self.first_shared = subtrees.shared.start;
        memory::reserve(&mut self.records, subtrees.fronts.len())?;
        memory::reserve(&mut self.indices, triangles * subtrees.size.indices)?;
        memory::reserve(&mut self.inverse.diagonal, subtrees.own.len())?;
        self.triangles[..triangles]
            .iter_mut()
            .try_for_each(|triangle| memory::reserve(triangle, subtrees.size.entries + triangle::SLACK))
    }

    /// Keeps the first `pivots` columns of an eliminated front, whose inverses are already listed.
    pub fn append(
        &mut self,
        panels: &[&[S]],
        shape: Trapezoid,
        pivots: usize,
        unknowns: &[u32],
        equations: &[u32],
    ) -> Result<()> {
        if pivots == 0 {
            return Ok(());
        }
        let (rows, first, end) = (unknowns.len(), self.own.start as u32, self.first_shared as u32);
        let equations = if unknowns.starts_with(equations) { &[] } else { equations };
        let own = unknowns.partition_point(|&k| k < end) as u32;
        self.records.push(FrontSizes {
            rows: rows as u32,
            pivots: pivots as u32,
            own,
            exchanged: equations.len() as u32,
        });
        memory::reserve(&mut self.indices, rows + equations.len())?;
        for list in [unknowns, equations] {
            self.indices.extend(list.iter().map(|&k| k - if k < end { first } else { end }));
        }
        let reciprocals = &self.inverse.diagonal[self.inverse.diagonal.len() - pivots..];
        for (side, (triangle, &panel)) in self.triangles.iter_mut().zip(panels).enumerate() {
            memory::reserve(triangle, triangle::stored_len(rows, pivots))?;
            let scale = |k: usize| if side == 0 { S::one() } else { conj(&S::narrow(reciprocals[k])) };
            triangle::append(triangle, (panel, shape), rows, pivots, scale);
        }
        Ok(())
    }

    /// Makes the factor ready for solves.
    pub fn finish(&mut self, triangles: usize) -> Result<()> {
        for triangle in &mut self.triangles[..triangles] {
            memory::reserve(triangle, triangle::SLACK)?;
            triangle.extend([S::default(); triangle::SLACK]);
        }
        let largest = self.records.iter().map(|record| record.rows as usize).max();
        self.gathered = memory::zeros(largest.unwrap_or(0).div_ceil(TILE))?;
        Ok(())
    }

    /// Solves with a triangle and then with the diagonal.
    fn forward(&mut self, substitution: Substitution, op: Op, x: &mut [T]) {
        vectorized(
            #[inline(always)]
            || {
                let (mut stored, mut indices) = (&self.triangles[substitution.triangle][..], &self.indices[..]);
                let (mut pairs, mut first) = (&self.inverse.pairs[..], 0);
                for &record in &self.records {
                    let ([own, shared, equations], pivots) =
                        (record.lists(indices, substitution), record.pivots as usize);
                    let tiles = tiles_for(&mut self.gathered, record.rows);
                    gather(x, own, tiles.as_flattened_mut());
                    gather(x, equations, tiles.as_flattened_mut());
                    gather(&self.trunk, shared, &mut tiles.as_flattened_mut()[own.len()..]);
                    triangle::forward(stored, pivots, tiles);
                    let values = tiles.as_flattened_mut();
                    let (diagonal, mut done) = (&self.inverse.diagonal[first..][..pivots], 0);
                    while let Some(&(place, below)) = pairs.first().filter(|pair| (pair.0 as usize) < first + pivots) {
                        let k = place as usize - first;
                        multiply(op, &diagonal[done..k], &mut values[done..]);
                        let (x, y) = (values[k], values[k + 1]);
                        values[k] = diagonal[k] * x + below.conjugate() * y;
                        values[k + 1] = below * x + diagonal[k + 1] * y;
                        (pairs, done) = (&pairs[1..], k + 2);
                    }
                    multiply(op, &diagonal[done..], &mut values[done..]);
                    first += pivots;
                    scatter(values, own, x);
                    scatter(&values[own.len()..], shared, &mut self.trunk);
                    (stored, indices) = (&stored[record.stored_len()..], &indices[record.index_count()..]);
                }
            },
        );
    }

    /// Solves with the adjoint of a triangle.
    fn backward(&mut self, substitution: Substitution, x: &mut [T]) {
        vectorized(
            #[inline(always)]
            || {
                let stored = &*self.triangles[substitution.triangle];
                let (mut entry, mut index) = (stored.len() - triangle::SLACK, self.indices.len());
                for &record in self.records.iter().rev() {
                    (entry, index) = (entry - record.stored_len(), index - record.index_count());
                    let ([own, shared, equations], pivots) =
                        (record.lists(&self.indices[index..], substitution), record.pivots as usize);
                    let tiles = tiles_for(&mut self.gathered, record.rows);
                    gather(x, own, tiles.as_flattened_mut());
                    gather(&self.trunk, shared, &mut tiles.as_flattened_mut()[own.len()..]);
                    triangle::backward(&stored[entry..], pivots, tiles);
                    scatter(tiles.as_flattened(), if equations.is_empty() { &own[..pivots] } else { equations }, x);
                }
            },
        );
    }
}
