//! Finished columns of a unit lower triangular factor, stored in the order that solves read them.
//!
//! The columns of a front come in groups of [`TILE`]; a group is a sequence of tiles from its
//! diagonal down; a tile holds its columns one after another. The last group may be narrower.

use std::mem::MaybeUninit;

use super::{Trapezoid, one_turn_at_a_time, vectorized};
use crate::memory::Array;
use crate::sparse::prefetch;
use crate::{Scalar, Stored, lanes};

/// The rows and columns of a full tile.
pub const TILE: usize = 8;
/// Kernels read a narrow tile as if it were full, so this many finite entries must follow the last.
pub const SLACK: usize = TILE * TILE;

/// How many bytes before their use entries are fetched.
const AHEAD: isize = 1536;

/// The entries that `pivots` columns of a front of `rows` take.
pub fn stored_len(rows: usize, pivots: usize) -> usize {
    let (height, full) = (rows.next_multiple_of(TILE), pivots / TILE * TILE);
    full * (2 * height + TILE - full) / 2 + (pivots - full) * (height - full)
}

/// Appends the first `pivots` columns of `panel`, each times its `scale`, to room that was reserved.
#[allow(unsafe_code)]
pub fn append<T, S: Stored<T>>(
    store: &mut Array<S>,
    (panel, shape): (&[S], Trapezoid),
    rows: usize,
    pivots: usize,
    scale: impl Fn(usize) -> S,
) {
    vectorized(
        #[inline(always)]
        || {
            let (stride, len) = (shape.stride(0), stored_len(rows, pivots));
            let end = store.len() + len;
            let mut room = &mut store.spare_capacity_mut().as_chunks_mut::<TILE>().0[..len / TILE];
            for first in (0..pivots).step_by(TILE) {
                let width = TILE.min(pivots - first);
                let scales: [S; TILE] = lanes::from_fn(|column| scale(first + column.min(width - 1)));
                let columns = &panel[first * stride + first..];
                for top in (0..rows - first).step_by(TILE) {
                    let tile;
                    (tile, room) = room.split_at_mut(width);
                    for (column, (slot, scale)) in tile.iter_mut().zip(scales).enumerate() {
                        let piece = &columns[column * stride + top..][..TILE];
                        *slot = lanes::from_fn(|row| MaybeUninit::new(piece[row] * scale));
                        one_turn_at_a_time();
                    }
                }
            }
            assert!(room.is_empty());
            // SAFETY: all of the room was just written, which saves zeroing the factor first.
            unsafe { store.set_len(end) };
        },
    );
}

/// The tile that starts at column `place`. Those that lie `ahead` bytes from it are fetched.
#[inline(always)]
fn tile_at<S>(stored: &[[S; TILE]], place: usize, ahead: isize) -> &[[S; TILE]; TILE] {
    let tile: &[[S; TILE]; TILE] = stored[place..].first_chunk().expect("the factor ends with slack");
    for offset in (0..size_of_val(tile) as isize).step_by(64) {
        prefetch(tile.as_ptr().wrapping_byte_offset(ahead + offset));
    }
    tile
}

/// x ← L⁻¹x, for the front whose columns `stored` starts with.
#[inline(always)]
pub fn forward<T: Scalar, S: Stored<T>>(stored: &[S], pivots: usize, x: &mut [[T; TILE]]) {
    let (stored, mut place) = (stored.as_chunks::<TILE>().0, 0);
    for group in 0..pivots.div_ceil(TILE) {
        let width = TILE.min(pivots - group * TILE);
        let (tile, mut head, mut solved) = (tile_at(stored, place, AHEAD), x[group], [T::ZERO; TILE]);
        for column in 0..TILE {
            solved[column] = if column < width { head[column] } else { T::ZERO };
            for row in column + 1..TILE {
                head[row] -= tile[column][row].widen() * solved[column];
            }
        }
        x[group] = head;
        place += width;
        for piece in &mut x[group + 1..] {
            let (tile, mut sum) = (tile_at(stored, place, AHEAD), *piece);
            for column in 0..TILE {
                for row in 0..TILE {
                    sum[row] -= tile[column][row].widen() * solved[column];
                }
            }
            *piece = sum;
            one_turn_at_a_time();
            place += width;
        }
    }
}

/// x ← L⁻ᴴx, for the front whose columns `stored` starts with.
#[inline(always)]
pub fn backward<T: Scalar, S: Stored<T>>(stored: &[S], pivots: usize, x: &mut [[T; TILE]]) {
    let (stored, mut place) = (stored.as_chunks::<TILE>().0, stored_len(x.len() * TILE, pivots) / TILE);
    for group in (0..pivots.div_ceil(TILE)).rev() {
        let width = TILE.min(pivots - group * TILE);
        let mut sums = [[T::ZERO; TILE]; TILE];
        for piece in x[group + 1..].iter().rev() {
            place -= width;
            let tile = tile_at(stored, place, -AHEAD);
            for column in 0..TILE {
                for row in 0..TILE {
                    sums[column][row] += tile[column][row].widen().conjugate() * piece[row];
                }
                one_turn_at_a_time();
            }
        }
        place -= width;
        let (tile, head) = (tile_at(stored, place, -AHEAD), &mut x[group]);
        for column in (0..width).rev() {
            let [a, b, c, d, e, f, g, h] = sums[column];
            let mut sum = ((a + e) + (c + g)) + ((b + f) + (d + h));
            for row in (column + 1..TILE).rev() {
                sum += tile[column][row].widen().conjugate() * head[row];
            }
            head[column] -= sum;
        }
    }
}
