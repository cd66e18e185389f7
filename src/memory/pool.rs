//! The arrays that one refresh of a preconditioner is done with, kept for the rest of it and for the next.

use std::alloc::Layout;
use std::cell::RefCell;
use std::mem::ManuallyDrop;
use std::ptr::NonNull;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

/// The allocator serves anything smaller from its own lists, without a page fault.
pub(super) const LEAST_BYTES: usize = 4096;
/// A block serves requests down to this fraction of its size. Smaller ones would keep it from a large one.
const SLACK: usize = 3;
/// A block is freed after this many refreshes without a use. Not every refresh makes all that a full one does.
const IDLE_REFRESHES: usize = 4;

thread_local! {
    /// The pool of the refresh that this thread works on.
    static CURRENT: RefCell<Option<Pool>> = const { RefCell::new(None) };
}

/// The spare memory of one handle. Its clones are the same pool.
#[derive(Clone, Default)]
pub(crate) struct Pool(Arc<Mutex<Vec<Block>>>);

/// The allocation of a vector.
struct Block {
    start: NonNull<u8>,
    layout: Layout,
    /// The refreshes that have ended since it came back.
    idle: usize,
}

// SAFETY: a block owns its allocation, which holds no values.
#[allow(unsafe_code)]
unsafe impl Send for Block {}

impl Drop for Block {
    #[allow(unsafe_code)]
    fn drop(&mut self) {
        // SAFETY: a vector got this allocation from the global allocator with this layout, and gave it up.
        unsafe { std::alloc::dealloc(self.start.as_ptr(), self.layout) }
    }
}

/// While this lives, the arrays of its thread come from a pool and return there.
pub(crate) struct Loan(Option<Pool>);

impl Drop for Loan {
    fn drop(&mut self) {
        CURRENT.set(self.0.take());
    }
}

impl Pool {
    /// The pool that this thread draws on.
    pub(crate) fn current() -> Option<Self> {
        // A handle may be destroyed after its thread's locals.
        CURRENT.try_with(|current| current.borrow().clone()).ok().flatten()
    }

    /// Has this thread draw on the `pool`, or on none.
    pub(crate) fn lend(pool: Option<&Self>) -> Loan {
        Loan(CURRENT.replace(pool.cloned()))
    }

    /// Empties this thread's pool and ends its loan early. What is built anew has other sizes, and both would stay.
    pub(crate) fn abandon() {
        CURRENT.take().inspect(Self::clear);
    }

    /// Frees what recent refreshes have not needed.
    pub(crate) fn end_refresh(&self) {
        self.blocks().retain_mut(|block| {
            block.idle += 1;
            block.idle <= IDLE_REFRESHES
        });
    }

    pub(crate) fn clear(&self) {
        self.blocks().clear();
    }

    pub(crate) fn bytes(&self) -> usize {
        self.blocks().iter().map(|block| block.layout.size()).sum()
    }

    fn blocks(&self) -> MutexGuard<'_, Vec<Block>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// An empty vector in the smallest block that suits `capacity` items.
    #[allow(unsafe_code)]
    pub(super) fn take<V>(&self, capacity: usize) -> Option<Vec<V>> {
        let block = ManuallyDrop::new(self.take_block(Layout::new::<V>(), capacity)?);
        // SAFETY: the block is from the global allocator, with the alignment of `V` and the size of a whole number of
        // them. The vector now owns it alone.
        Some(unsafe { Vec::from_raw_parts(block.start.as_ptr().cast(), 0, block.layout.size() / size_of::<V>()) })
    }

    fn take_block(&self, item: Layout, capacity: usize) -> Option<Block> {
        let (bytes, mut blocks) = (capacity.checked_mul(item.size()).filter(|&bytes| bytes > 0)?, self.blocks());
        let suits = |layout: Layout| {
            (bytes..=bytes.saturating_mul(SLACK)).contains(&layout.size())
                && layout.align() == item.align()
                && layout.size().is_multiple_of(item.size())
        };
        // Of equal blocks the idle ones come last, so that those which are not needed go.
        let rank = |&k: &usize| (blocks[k].layout.size(), blocks[k].idle);
        let best = (0..blocks.len()).filter(|&k| suits(blocks[k].layout)).min_by_key(rank)?;
        Some(blocks.swap_remove(best))
    }

    /// Drops the items of `vector`, and keeps its allocation.
    pub(super) fn give<V>(&self, mut vector: Vec<V>) {
        vector.clear();
        let layout = Layout::array::<V>(vector.capacity()).ok().filter(|layout| layout.size() > 0);
        if let Some((start, layout)) = NonNull::new(vector.as_mut_ptr().cast()).zip(layout) {
            std::mem::forget(vector);
            self.give_block(Block { start, layout, idle: 0 });
        }
    }

    fn give_block(&self, block: Block) {
        let mut blocks = self.blocks();
        if blocks.try_reserve(1).is_ok() {
            blocks.push(block);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Threads;
    use crate::memory::{filled, reserve, zeros};

    #[test]
    fn an_array_takes_the_block_of_one_that_was_dropped() {
        let pool = Pool::default();
        let _loan = Pool::lend(Some(&pool));
        let place = filled(1000, 7.0f64).unwrap().as_ptr().addr();
        let [too_large, too_small] = [2000, 100].map(|len| zeros::<f64>(len).unwrap());
        let other_alignment = zeros::<u32>(2000).unwrap();
        assert!(
            ![too_large.as_ptr().addr(), too_small.as_ptr().addr(), other_alignment.as_ptr().addr()].contains(&place)
        );

        let mut grown = filled(3, 5u64).unwrap();
        reserve(&mut grown, 900).unwrap();
        assert_eq!((grown.as_ptr().addr(), &grown[..], pool.bytes()), (place, &[5; 3][..], 0));
    }

    #[test]
    fn blocks_go_when_no_refresh_needs_them() {
        let pool = Pool::default();
        let _loan = Pool::lend(Some(&pool));
        drop(zeros::<f64>(100_000));
        for _ in 0..=IDLE_REFRESHES {
            drop(zeros::<f64>(1000));
            assert!(pool.bytes() > 800_000);
            pool.end_refresh();
        }
        assert!((8_000..16_000).contains(&pool.bytes()));
    }

    #[test]
    fn a_loan_reaches_the_helpers_and_ends_with_its_scope() {
        let (pool, threads) = (Pool::default(), Threads::new(2).unwrap());
        let loan = Pool::lend(Some(&pool));
        assert_eq!(threads.map(2, |_| Pool::current().is_some()), [true; 2]);
        drop(loan);
        assert_eq!(threads.map(2, |_| Pool::current().is_some()), [false; 2]);
    }
}
