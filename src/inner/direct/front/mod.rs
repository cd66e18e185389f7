//! The partial factorization of one dense front, with threshold pivoting.
//!
//! The first unknowns of a front are candidates for elimination, and the others are its border. It
//! is kept as two panels, one column for each candidate: `lower` holds the columns from the
//! diagonal down, and `upper` the conjugated rows to the right of it. Elimination turns them into
//! L and Uᴴ. A Hermitian front needs no `upper` of its own, and keeps L·D there. Its D has 2 by 2 blocks
//! where the diagonal offers no pivot.

mod pair;

use std::ops::Range;

use faer::traits::math_utils::{self, conj, from_f64};

use super::dense::{CHUNK, PanelProduct, Trapezoid, chunk_start, one_turn_at_a_time, vectorized};
use super::factor::InverseDiagonal;
use crate::sparse::abs1;
use crate::{Scalar, Stored, Threads, lanes};

/// How pivots are chosen.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Pivoting {
    /// Whether to factorize as LDLᴴ, which takes pivots from the diagonal or in pairs.
    pub hermitian: bool,
    /// A pivot must be at least this share of the largest entry in its column.
    pub threshold: f64,
    /// A row and a column with no entry above this are rounding noise. Their pivot is set to one.
    pub negligible: f64,
}

impl Pivoting {
    /// How many triangles are computed.
    pub fn triangles(self) -> usize {
        if self.hermitian { 1 } else { 2 }
    }
}

/// A root cannot pass a pivot on, so it lowers its threshold, down to this.
const LOWEST_THRESHOLD: f64 = 1e-7;

pub(super) struct Front<'a, T, S> {
    pub lower: &'a mut [S],
    pub upper: &'a mut [S],
    /// Room for one column of each panel.
    pub scratch: &'a mut [S],
    pub shape: Trapezoid,
    /// The unknown of each column, border included.
    pub unknowns: &'a mut [u32],
    /// The equation in the row of each candidate.
    pub equations: &'a mut [u32],
    /// Receives the inverse of each pivot, in room that was reserved.
    pub inverse: &'a mut InverseDiagonal<T>,
    /// Receives the first unknown whose pivot was negligible.
    pub null_pivot: &'a mut Option<u32>,
    pub pivoting: Pivoting,
}

impl<T: Scalar, S: Stored<T>> Front<'_, T, S> {
    fn candidates(&self) -> usize {
        self.equations.len()
    }

    /// Eliminates the candidates that have a stable pivot, moves them to the start, and counts
    /// them. The other candidates are brought up to date; the border is not.
    pub fn eliminate(&mut self, threads: &Threads) -> usize {
        let block = if self.shape.height > 1024 { 64 } else { 32 };
        // The candidates lack the updates from the pivots `pending..done`.
        let (mut pending, mut done) = (0, 0);
        while done < self.candidates() {
            let (before, mut untried) = (done, self.candidates());
            while done < untried {
                if vectorized(
                    #[inline(always)]
                    || self.try_pivot(pending, done),
                ) {
                    done += 1;
                } else if self.pivoting.hermitian && self.try_pair(pending, done) {
                    done += 2;
                } else {
                    untried -= 1;
                    self.swap_candidates(done, untried);
                }
                if done - pending >= block {
                    self.update_candidates(pending, done, threads);
                    pending = done;
                }
            }
            if done == before {
                if self.candidates() < self.unknowns.len() || self.pivoting.threshold < LOWEST_THRESHOLD {
                    break;
                }
                self.pivoting.threshold /= 16.0;
            }
        }
        self.update_candidates(pending, done, threads);
        done
    }

    /// Subtracts the outer products of the pivots `first..end` from the candidates after them.
    fn update_candidates(&mut self, first: usize, end: usize, threads: &Threads) {
        if first == end || end == self.candidates() {
            return;
        }
        let (shape, stride, depth) = (self.shape, self.shape.stride(0), end - first);
        let columns = end..self.candidates();
        let (left, lower) = self.lower[first * stride..].split_at_mut(depth * stride);
        let (right, upper) = self.upper[first * stride..].split_at_mut(depth * stride);
        PanelProduct { left, right, stride, depth }.subtract_lower(lower, shape, columns.clone(), false, threads);
        if !self.pivoting.hermitian {
            PanelProduct { left: right, right: left, stride, depth }
                .subtract_lower(upper, shape, columns, false, threads);
        }
    }

    /// Eliminates candidate `j` if that is stable. Otherwise it only leaves its column in the scratch.
    #[inline(always)]
    fn try_pivot(&mut self, pending: usize, j: usize) -> bool {
        let Pivoting { hermitian, threshold, negligible } = self.pivoting;
        let (top, height, stride) = (chunk_start(j), self.shape.height, self.shape.stride(0));
        let (column, row) = (top..height, height + top..2 * height);
        updated_column(self.lower, self.upper, stride, pending..j, j, &mut self.scratch[column.clone()]);
        let mut pivot = self.scratch[j].widen();
        if hermitian {
            pivot = T::real(pivot.re());
        }
        clear_through(j - top, &mut self.scratch[column.clone()]);

        let size = abs1(pivot);
        if size <= negligible && !exceeds(&self.scratch[column.clone()], negligible) {
            if !hermitian {
                updated_column(self.upper, self.lower, stride, pending..j, j, &mut self.scratch[row.clone()]);
                clear_through(j - top, &mut self.scratch[row.clone()]);
                if exceeds(&self.scratch[row.clone()], negligible) {
                    return false;
                }
            }
            self.null_pivot.get_or_insert(self.unknowns[j]);
            pivot = T::ONE;
        } else if exceeds(&self.scratch[column.clone()], size / threshold) {
            let Some(better) = self.pivot_from_another_row(j, pivot) else { return false };
            pivot = better;
        }

        let (reciprocal, place) = (pivot.reciprocal(), j * stride + top..j * stride + height);
        if !hermitian {
            updated_column(self.upper, self.lower, stride, pending..j, j, &mut self.scratch[row.clone()]);
            clear_through(j - top, &mut self.scratch[row.clone()]);
        }
        store(&self.scratch[if hermitian { column.clone() } else { row }], S::one(), &mut self.upper[place.clone()]);
        store(&self.scratch[column], S::narrow(reciprocal), &mut self.lower[place]);
        self.inverse.diagonal.push(reciprocal);
        true
    }

    /// The later candidate with the largest entry in column `j`, which is in the scratch.
    fn largest_candidate(&self, j: usize) -> Option<usize> {
        let size = |i: usize| self.scratch[i].widen().modulus_squared();
        (j + 1..self.candidates()).max_by(|&a, &b| size(a).total_cmp(&size(b)))
    }

    /// Moves the largest candidate entry of column `j`, which is in the scratch, to the diagonal.
    #[inline(never)]
    fn pivot_from_another_row(&mut self, j: usize, diagonal: T) -> Option<T> {
        if self.pivoting.hermitian {
            return None;
        }
        let best = self.largest_candidate(j)?;
        let border = &self.scratch[self.candidates()..self.unknowns.len()];
        let limit = self.scratch[best].widen().modulus_squared() / self.pivoting.threshold.powi(2);
        if border.iter().any(|entry| entry.widen().modulus_squared() > limit) {
            return None;
        }
        let stride = self.shape.stride(0);
        (0..=j).for_each(|k| self.lower.swap(k * stride + j, k * stride + best));
        (j + 1..=best)
            .for_each(|k| swap_conjugated(&mut self.upper[j * stride + k], &mut self.lower[k * stride + best]));
        (best + 1..self.unknowns.len()).for_each(|k| self.upper.swap(j * stride + k, best * stride + k));
        self.equations.swap(j, best);
        Some(std::mem::replace(&mut self.scratch[best], S::narrow(diagonal)).widen())
    }

    /// Exchanges the rows and the columns of the candidates `a` ≤ `b`.
    fn swap_candidates(&mut self, a: usize, b: usize) {
        if a == b {
            return;
        }
        let (stride, rows) = (self.shape.stride(0), self.unknowns.len());
        for panel in [&mut *self.lower, &mut *self.upper] {
            (0..a).for_each(|k| panel.swap(k * stride + a, k * stride + b));
            let (before, from_b) = panel.split_at_mut(b * stride);
            before[a * stride..][b + 1..rows].swap_with_slice(&mut from_b[b + 1..rows]);
        }
        self.lower.swap(a * stride + a, b * stride + b);
        // Between the two, entries cross the diagonal.
        let corner = a * stride + b;
        for (in_column, in_row) in (a + 1..b).map(|k| (a * stride + k, k * stride + b)) {
            if self.pivoting.hermitian {
                (self.lower[in_column], self.lower[in_row]) = (conj(&self.lower[in_row]), conj(&self.lower[in_column]));
            } else {
                swap_conjugated(&mut self.lower[in_column], &mut self.upper[in_row]);
                swap_conjugated(&mut self.upper[in_column], &mut self.lower[in_row]);
            }
        }
        if self.pivoting.hermitian {
            self.lower[corner] = conj(&self.lower[corner]);
        } else {
            swap_conjugated(&mut self.lower[corner], &mut self.upper[corner]);
        }
        self.unknowns.swap(a, b);
        self.equations.swap(a, b);
    }
}

fn swap_conjugated<T, S: Stored<T>>(a: &mut S, b: &mut S) {
    (*a, *b) = (conj(b), conj(a));
}

/// Column `j` of `panel` from the chunk of its diagonal down, with the `pending` updates applied.
#[inline(always)]
fn updated_column<T, S: Stored<T>>(
    panel: &[S],
    other: &[S],
    stride: usize,
    pending: Range<usize>,
    j: usize,
    column: &mut [S],
) {
    let (first, top) = (pending.start * stride, chunk_start(j));
    let product =
        PanelProduct { left: &panel[first + top..], right: &other[first + j..], stride, depth: pending.len() };
    product.subtract_column(&panel[j * stride + top..][..column.len()], column);
}

/// Zeroes the first entries of `column`, up to and including lane `last`.
#[inline(always)]
fn clear_through<T, S: Stored<T>>(last: usize, column: &mut [S]) {
    let chunk = &mut column.as_chunks_mut::<CHUNK>().0[0];
    let old = *chunk;
    *chunk = lanes::from_fn(|lane| if lane as u32 > last as u32 { old[lane] } else { S::default() });
}

#[inline(always)]
fn exceeds<T, S: Stored<T>>(column: &[S], limit: f64) -> bool {
    let limit: S::Real = from_f64(limit);
    column
        .as_chunks::<CHUNK>()
        .0
        .iter()
        .any(|chunk| chunk.iter().fold(false, |found, entry| found | (math_utils::abs1(entry) > limit)))
}

/// `target` = `column` · `factor`.
#[inline(always)]
fn store<T, S: Stored<T>>(column: &[S], factor: S, target: &mut [S]) {
    for (chunk, target) in column.as_chunks::<CHUNK>().0.iter().zip(target.as_chunks_mut::<CHUNK>().0) {
        *target = lanes::from_fn(|lane| flushed(chunk[lane] * factor));
        one_turn_at_a_time();
    }
}

/// Zero for an entry whose products could be subnormal, and so slow.
#[inline(always)]
fn flushed<T, S: Stored<T>>(entry: S) -> S {
    let tiny: S::Real = from_f64(if size_of::<S::Real>() == size_of::<f32>() { 1e-15 } else { 1e-140 });
    if math_utils::abs1(&entry) < tiny { S::default() } else { entry }
}
