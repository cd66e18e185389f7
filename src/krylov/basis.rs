//! Classical Gram-Schmidt against a Krylov basis: two passes over memory and two reductions a step.

use super::vector::{SAFE_SQUARES, Space, dot, dots, norm_squared};
use crate::memory::Array;
use crate::{Result, Scalar, memory};

/// Entries of the new vector that stay in the first-level cache while the basis streams past.
const BLOCK: usize = 1024;

/// Basis vectors that are streamed together.
const GROUP: usize = 4;

/// With an orthonormal basis, Pythagoras predicts the square of the remainder's length. A relative
/// error above this shows that orthogonality is going, long before GMRES suffers from it.
const DEFECT: f64 = 1e-7;

/// The sums of one pass, kept so that a step allocates nothing.
#[derive(Default)]
pub(super) struct GramSchmidt<T> {
    /// For each thread: the real and imaginary part of each overlap, then the sum of squares.
    sums: Array<f64>,
    overlap: Array<T>,
}

impl<T: Scalar> GramSchmidt<T> {
    /// Makes room for a basis of `vectors`.
    pub fn reserve(&mut self, vectors: usize, threads: usize) -> Result<()> {
        self.sums.clear();
        self.overlap.clear();
        memory::reserve(&mut self.sums, (2 * vectors + 1) * threads)?;
        memory::reserve(&mut self.overlap, vectors)
    }

    /// Makes `w` a unit vector orthogonal to `basis`, adds its components along the basis to
    /// `column`, and returns the length of the remainder: zero if that is only rounding.
    pub fn extend(&mut self, space: Space<'_>, basis: &[Array<T>], w: &mut [T], column: &mut [T]) -> Result<f64> {
        self.reserve(basis.len(), space.threads.count())?;
        let mut squares = self.project(space, basis, w)?;
        let mut unit = 1.0;
        if !SAFE_SQUARES.contains(&squares) {
            unit = space.root(w, squares)?;
            if unit == 0.0 || !unit.is_finite() {
                return Ok(unit);
            }
            space.divide(w, unit);
            squares = self.project(space, basis, w)?;
        }
        let mut remainder = self.remove(space, basis, w, column, unit)?;
        let defect = (squares - norm_squared(&self.overlap) - remainder).abs() + f64::EPSILON * squares;
        if defect > DEFECT * remainder {
            self.project(space, basis, w)?;
            remainder = self.remove(space, basis, w, column, unit)?;
        }
        if remainder <= f64::EPSILON * f64::EPSILON * squares {
            return Ok(0.0);
        }
        space.divide(w, remainder.sqrt());
        Ok(remainder.sqrt() * unit)
    }

    /// Finds the overlaps of `w` with the basis, and returns ‖w‖².
    fn project(&mut self, space: Space<'_>, basis: &[Array<T>], w: &mut [T]) -> Result<f64> {
        let squares = sweep(space, &mut self.sums, 2 * basis.len(), w, &|start, block, sums| {
            add_overlaps(basis, start, block, sums);
        })?;
        self.overlap.clear();
        self.overlap.extend(self.sums.as_chunks().0[..basis.len()].iter().map(|&[re, im]| T::from_parts(re, im)));
        Ok(squares)
    }

    /// Moves the overlaps from `w` into `column`, and returns the new ‖w‖².
    fn remove(
        &mut self,
        space: Space<'_>,
        basis: &[Array<T>],
        w: &mut [T],
        column: &mut [T],
        unit: f64,
    ) -> Result<f64> {
        column.iter_mut().zip(&self.overlap).for_each(|(entry, overlap)| *entry += overlap.times(unit));
        let overlap = &self.overlap;
        sweep(space, &mut self.sums, 0, w, &|start, block, _| add_block(basis, overlap, -1.0, start, block))
    }
}

/// y += Σ `weights`ₖ `basis`ₖ.
pub(super) fn add_combination<T: Scalar>(space: Space<'_>, basis: &[Array<T>], weights: &[T], y: &mut [T]) {
    space.threads.pieces(y, y.len().saturating_mul(weights.len()), |range, piece| {
        for (k, block) in piece.chunks_mut(BLOCK).enumerate() {
            add_block(basis, weights, 1.0, range.start + k * BLOCK, block);
        }
    });
}

/// Work on the block of a vector that starts at an index, which adds to some sums.
type Visit<'a, T> = dyn Fn(usize, &mut [T], &mut [f64]) + Sync + 'a;

/// Visits `w` block by block. Leaves the `count` totals at the start of `sums`, and returns ‖w‖².
fn sweep<T: Scalar>(
    space: Space<'_>,
    sums: &mut Array<f64>,
    count: usize,
    w: &mut [T],
    visit: &Visit<'_, T>,
) -> Result<f64> {
    let parts = space.threads.parts_for(w.len().saturating_mul(GROUP));
    let size = w.len().div_ceil(parts).max(1);
    sums.clear();
    sums.resize((count + 1) * parts, 0.0);
    space.threads.each(w.chunks_mut(size).zip(sums.chunks_mut(count + 1)).enumerate(), |(part, (piece, sums))| {
        for (k, block) in piece.chunks_mut(BLOCK).enumerate() {
            visit(part * size + k * BLOCK, block, sums);
            sums[count] += norm_squared(block);
        }
    });
    let (totals, others) = sums.split_at_mut(count + 1);
    for other in others.chunks(count + 1) {
        totals.iter_mut().zip(other).for_each(|(total, sum)| *total += sum);
    }
    space.reduction.sum(totals)?;
    Ok(totals[count])
}

fn add_overlaps<T: Scalar>(basis: &[Array<T>], start: usize, block: &[T], sums: &mut [f64]) {
    let range = start..start + block.len();
    let mut slots = sums.as_chunks_mut().0.iter_mut();
    let mut add = |overlap: T| {
        if let Some([re, im]) = slots.next() {
            *re += overlap.re();
            *im += overlap.im();
        }
    };
    let (groups, rest) = basis.as_chunks::<GROUP>();
    for group in groups {
        dots(group.each_ref().map(|v| &v[range.clone()]), block).into_iter().for_each(&mut add);
    }
    rest.iter().for_each(|v| add(dot(&v[range.clone()], block)));
}

fn add_block<T: Scalar>(basis: &[Array<T>], weights: &[T], sign: f64, start: usize, block: &mut [T]) {
    let range = start..start + block.len();
    let (groups, rest) = basis[..weights.len()].as_chunks::<GROUP>();
    let (group_weights, rest_weights) = weights.as_chunks::<GROUP>();
    for (group, weights) in groups.iter().zip(group_weights) {
        let [a, b, c, d] = group.each_ref().map(|v| &v[range.clone()]);
        let [p, q, r, s] = weights.map(|weight| weight.times(sign));
        for ((((y, &a), &b), &c), &d) in block.iter_mut().zip(a).zip(b).zip(c).zip(d) {
            *y += (p * a + q * b) + (r * c + s * d);
        }
    }
    for (v, weight) in rest.iter().zip(rest_weights) {
        let weight = weight.times(sign);
        block.iter_mut().zip(&v[range.clone()]).for_each(|(y, &v)| *y += weight * v);
    }
}
