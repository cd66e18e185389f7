//! Messages whose lengths vary, such as the rows of a matrix. They travel in pages, each a leaf of a star forest.

use std::marker::PhantomData;
use std::ops::Range;
use std::sync::Arc;

use super::interface::Notice;
use super::{Communicator, Numbering, Star, address};
use crate::memory::Array;
use crate::{Result, Scalar, Threads, memory};

/// The words of a page. With consecutive pages PETSc sends and receives in place.
const PAGE: usize = 512;

/// The words for each of some ranks, which ascend. Filling them is not collective.
#[derive(Default)]
pub(crate) struct Parcels {
    words: Array<u64>,
    /// For each rank, where its words start and how many there are.
    notices: Array<Notice>,
}

/// The way that parcels took. It serves again for parcels of the same lengths on all ranks.
#[derive(Default)]
pub(crate) struct Route(Option<(Star, Array<Range<usize>>)>);

/// Rows that have arrived, in the order of their senders. Their columns are addresses.
pub(crate) struct Rows<T> {
    words: Array<u64>,
    /// Where each starts, with a word for its label and its length.
    start: Array<usize>,
    scalar: PhantomData<T>,
}

/// The words of an entry: its column, and the parts of its value.
const fn entry_words<T: Scalar>() -> usize {
    2 + T::IS_COMPLEX as usize
}

impl Route {
    /// The star forest on the pages of this many `items`, and where the items of each sender arrive.
    fn find(
        &mut self,
        communicator: &Arc<Communicator>,
        notices: &[Notice],
        items: usize,
    ) -> Result<&(Star, Array<Range<usize>>)> {
        if let Some(known) = self.0.take() {
            return Ok(self.0.insert(known));
        }
        let (mut pages, mut ranges) = (Array::new(), Array::new());
        for Notice { rank, words } in communicator.announce(notices)? {
            let [start, length] = words.map(|word| word as usize);
            memory::reserve(&mut ranges, 1)?;
            ranges.push(pages.len() * PAGE..pages.len() * PAGE + length);
            memory::reserve(&mut pages, length.div_ceil(PAGE))?;
            pages.extend((start / PAGE..(start + length).div_ceil(PAGE)).map(|page| address(rank, page)));
        }
        Ok(self.0.insert((Star::new(communicator, items / PAGE, &pages)?, ranges)))
    }

    /// Moves the `items` of all other ranks behind those of the first. Returns the range of each sender's, counted from
    /// there; gaps lie between them.
    pub(super) fn append_to_first<V: Copy + Default + Send>(
        &mut self,
        communicator: &Arc<Communicator>,
        items: &mut Array<V>,
    ) -> Result<&[Range<usize>]> {
        let (own, alone) = (items.len(), Threads::default());
        let kept = if communicator.rank() == 0 { own } else { 0 };
        let notice = (own > kept).then_some(Notice { rank: 0, words: [0, own as u64] });
        let sent = (own - kept).next_multiple_of(PAGE);
        let (star, ranges) = self.find(communicator, notice.as_slice(), sent)?;
        memory::resize(items, sent + kept + star.leaves * PAGE, &alone)?;
        let (leaving, staying) = items.split_at_mut(sent);
        star.to_leaves(PAGE, leaving, &mut staying[kept..])?;
        items.drain(..sent);
        Ok(ranges)
    }
}

impl Parcels {
    /// Makes room for this many `rows` with so many `entries` in all.
    pub(crate) fn for_rows<T: Scalar>(rows: usize, entries: usize) -> Result<Self> {
        Self::with_room(rows + entry_words::<T>() * entries)
    }

    pub(crate) fn with_room(words: usize) -> Result<Self> {
        Ok(Self { words: memory::with_capacity(words + 32 * PAGE)?, notices: Array::new() })
    }

    /// Has `write` append at most this many words to the parcel for `rank`.
    #[inline]
    pub(crate) fn push(&mut self, rank: usize, most: usize, write: impl FnOnce(&mut Array<u64>)) -> Result<()> {
        if self.notices.last().is_none_or(|last| last.rank != rank) {
            self.fill_page()?;
            memory::reserve(&mut self.notices, 1)?;
            self.notices.push(Notice { rank, words: [self.words.len() as u64, 0] });
        }
        memory::reserve(&mut self.words, most)?;
        write(&mut self.words);
        self.notices.last_mut().into_iter().for_each(|last| last.words[1] = self.words.len() as u64 - last.words[0]);
        Ok(())
    }

    /// Appends a row, with a `label` of the caller's, to the parcel for `rank`.
    #[inline]
    pub(crate) fn push_row<T: Scalar>(
        &mut self,
        rank: usize,
        label: u32,
        entries: impl ExactSizeIterator<Item = (u64, T)>,
    ) -> Result<()> {
        self.push(rank, 1 + entry_words::<T>() * entries.len(), |words| {
            words.push((entries.len() as u64) << 32 | u64::from(label));
            for (column, value) in entries {
                words.extend_from_slice(&[column, value.re().to_bits(), value.im().to_bits()][..entry_words::<T>()]);
            }
        })
    }

    fn fill_page(&mut self) -> Result<()> {
        memory::reserve(&mut self.words, PAGE)?;
        let padded = self.words.len().next_multiple_of(PAGE);
        self.words.resize(padded, 0);
        Ok(())
    }

    /// Sends the parcels. Returns the words that arrive, and the range of each sender's in the order of their ranks.
    pub(crate) fn deliver<'r>(
        mut self,
        communicator: &Arc<Communicator>,
        route: &'r mut Route,
    ) -> Result<(Array<u64>, &'r [Range<usize>])> {
        self.fill_page()?;
        let (star, ranges) = route.find(communicator, &self.notices, self.words.len())?;
        let mut arrived = memory::zeros(star.leaves * PAGE)?;
        star.to_leaves(PAGE, &self.words, &mut arrived)?;
        Ok((arrived, ranges))
    }

    /// Sends parcels of rows.
    pub(crate) fn deliver_rows<T: Scalar>(
        self,
        communicator: &Arc<Communicator>,
        route: &mut Route,
    ) -> Result<Rows<T>> {
        let (words, ranges) = self.deliver(communicator, route)?;
        let mut start = Array::new();
        for Range { start: mut next, end } in ranges.iter().cloned() {
            while next < end {
                memory::reserve(&mut start, 1)?;
                start.push(next);
                next += 1 + entry_words::<T>() * (words[next] >> 32) as usize;
            }
        }
        Ok(Rows { words, start, scalar: PhantomData })
    }
}

impl<T: Scalar> Rows<T> {
    pub(crate) fn len(&self) -> usize {
        self.start.len()
    }

    /// No fewer than the entries of all rows.
    pub(crate) fn entries(&self) -> usize {
        self.words.len() / entry_words::<T>()
    }

    pub(crate) fn label(&self, k: usize) -> usize {
        self.words[self.start[k]] as u32 as usize
    }

    #[inline]
    pub(crate) fn row(&self, k: usize) -> impl ExactSizeIterator<Item = (u64, T)> + Clone + '_ {
        let (start, width) = (self.start[k], entry_words::<T>());
        let entries = self.words[start + 1..][..width * (self.words[start] >> 32) as usize].chunks_exact(width);
        entries.map(move |entry| (entry[0], T::from_parts(f64::from_bits(entry[1]), f64::from_bits(entry[width - 1]))))
    }

    /// The columns that are `wanted`, beside some that are `known`.
    pub(crate) fn columns_beside(&self, known: &[u64], wanted: impl Fn(u64) -> bool) -> Result<Numbering> {
        // Most repeats are passed over here, which saves sorting them.
        let (mut columns, mut recent) = (memory::copied(known)?, [u64::MAX; 1024]);
        for row in (0..self.len()).map(|k| self.row(k)) {
            memory::reserve(&mut columns, row.len())?;
            let is_new = |&j: &u64| wanted(j) && std::mem::replace(&mut recent[j as usize % 1024], j) != j;
            columns.extend(row.map(|entry| entry.0).filter(is_new));
        }
        Numbering::new(columns)
    }
}
