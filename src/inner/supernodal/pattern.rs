//! The columns in which the rows of one supernode have entries, as bits.
//!
//! Nine tenths of the fill is dropped as soon as it is looked at, so listing and sorting it would cost more than
//! computing it.

use std::ops::Range;

use crate::memory::Array;
use crate::{Result, memory};

/// The columns of one word.
pub(super) const BITS: usize = u64::BITS as usize;
/// A range that any place replaces.
const NONE: Range<usize> = Range { start: usize::MAX, end: 0 };

pub(super) struct Pattern {
    words: Array<u64>,
    /// A bit for each word that may be in use, and the places outside which there is none.
    summary: Array<u64>,
    in_use: Range<usize>,
}

impl Pattern {
    pub(super) fn new(columns: usize) -> Result<Self> {
        let words = columns.div_ceil(BITS);
        Ok(Self { words: memory::zeros(words)?, summary: memory::zeros(words.div_ceil(BITS))?, in_use: NONE })
    }

    /// Until the pattern has run empty, no word may come before one that was taken.
    #[inline(always)]
    pub(super) fn insert(&mut self, word: usize, columns: u64) {
        self.words[word] |= columns;
        self.summary[word / BITS] |= 1 << (word % BITS);
        self.in_use = self.in_use.start.min(word / BITS)..self.in_use.end.max(word / BITS + 1);
    }

    /// The first word that may be in use, which the caller is to empty.
    #[inline(always)]
    pub(super) fn next_word(&mut self) -> Option<usize> {
        while !self.in_use.is_empty() {
            let summary = &mut self.summary[self.in_use.start];
            if let Some(place) = Bits(*summary).next() {
                *summary &= *summary - 1;
                return Some(self.in_use.start * BITS + place);
            }
            self.in_use.start += 1;
        }
        self.in_use = NONE;
        None
    }

    /// Removes the columns of a `word` that are `wanted`, and returns them.
    #[inline(always)]
    pub(super) fn take(&mut self, word: usize, wanted: u64) -> u64 {
        let found = self.words[word] & wanted;
        self.words[word] ^= found;
        found
    }
}

/// The places of the bits that are set, ascending.
pub(super) struct Bits(pub u64);

impl Bits {
    /// Moves the places below `end`, which is not 0, to another set.
    #[inline(always)]
    pub(super) fn split_below(&mut self, end: usize) -> Self {
        let below = self.0 & u64::MAX >> (BITS - end);
        self.0 ^= below;
        Self(below)
    }
}

impl Iterator for Bits {
    type Item = usize;

    #[inline(always)]
    fn next(&mut self) -> Option<usize> {
        let first = (self.0 != 0).then_some(self.0.trailing_zeros() as usize % BITS);
        self.0 &= self.0.wrapping_sub(1);
        first
    }
}
