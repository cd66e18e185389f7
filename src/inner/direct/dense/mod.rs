//! Dense lower trapezoids, and the kernels that work on them.
//!
//! Columns start and end on [`CHUNK`] boundaries, so that no loop has a remainder. The price is a
//! few entries above the diagonal and below the last row, which may hold anything: they are only
//! ever combined with one another.

mod extend_add;
mod product;
mod register;
pub(super) mod triangle;

pub(super) use extend_add::RelativeIndices;
pub(super) use product::{PanelProduct, is_machine_number};
pub(in crate::inner) use register::one_turn_at_a_time;
pub(crate) use register::vectorized;

use crate::memory::Array;
use crate::{Result, memory};

/// The rows that kernels handle at a time.
pub(super) const CHUNK: usize = 16;

/// The start of the chunk that holds `row`.
#[inline(always)]
pub(super) fn chunk_start(row: usize) -> usize {
    row / CHUNK * CHUNK
}

/// Where the entries of a lower trapezoid lie.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Trapezoid {
    /// The number of rows, rounded up to whole chunks.
    pub height: usize,
    /// The distance between columns, or `None` if each starts at the chunk of its diagonal.
    stride: Option<usize>,
}

impl Trapezoid {
    /// Columns of full height.
    pub fn panel(rows: usize) -> Self {
        let height = rows.next_multiple_of(CHUNK);
        // The last group of columns in a product may reach half a chunk beyond the rows, and an odd
        // number of chunks spreads a row over all sets of the cache.
        let stride = (rows + CHUNK / 2).next_multiple_of(CHUNK);
        Self { height, stride: Some(if stride > 4 * CHUNK { stride | CHUNK } else { stride }) }
    }

    /// A triangle without the chunks above its diagonal.
    pub fn packed(rows: usize) -> Self {
        Self { height: rows.next_multiple_of(CHUNK), stride: None }
    }

    /// The distance from `column` to the next one of its chunk.
    #[inline(always)]
    pub fn stride(self, column: usize) -> usize {
        self.stride.unwrap_or_else(|| self.height - chunk_start(column))
    }

    /// Where the storage of `column` starts, which is also the length of all columns before it.
    #[inline(always)]
    pub fn start(self, column: usize) -> usize {
        let first = chunk_start(column);
        match self.stride {
            Some(stride) => column * stride,
            None => first * (2 * self.height + CHUNK - first) / 2 + (column - first) * (self.height - first),
        }
    }

    /// Where row 0 of `column` lies, or would lie.
    #[inline(always)]
    pub fn origin(self, column: usize) -> usize {
        self.start(column) - if self.stride.is_some() { 0 } else { chunk_start(column) }
    }

    /// Zeroes the first `columns` from their diagonal chunks down.
    pub fn clear<S: Copy + Default>(self, values: &mut [S], columns: usize) {
        if columns <= 2 * CHUNK {
            return values[..self.start(columns)].fill(S::default());
        }
        (0..columns)
            .for_each(|column| values[self.origin(column)..][chunk_start(column)..self.height].fill(S::default()));
    }

    /// The length of the whole square.
    pub fn len(self) -> usize {
        self.start(self.height)
    }
}

/// A growing array whose first entry lies on a cache line.
#[derive(Default)]
pub(super) struct Aligned<S> {
    items: Array<S>,
    skip: usize,
}

impl<S: Copy + Default> Aligned<S> {
    const LINE: usize = 64;

    /// Sets aside address space, so that growing up to `len` copies nothing.
    pub fn with_capacity(len: usize) -> Result<Self> {
        let items: Array<S> = memory::with_capacity(len + 2 * CHUNK)?;
        let skip = items.as_ptr().align_offset(Self::LINE).min(CHUNK);
        Ok(Self { items, skip })
    }

    /// The first `len` entries, which keep whatever they held.
    pub fn first(&mut self, len: usize) -> Result<&mut [S]> {
        let end = self.skip + len;
        if let Some(more) = end.checked_sub(self.items.len()) {
            memory::reserve(&mut self.items, more)?;
            self.items.resize(end, S::default());
        }
        Ok(&mut self.items[self.skip..end])
    }

    pub fn as_slice(&self) -> &[S] {
        &self.items[self.skip..]
    }
}
