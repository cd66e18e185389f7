//! Advice to the operating system on fresh memory. Faulting it in page by page costs ten times more than filling it.

use super::MEBIBYTE;

const HUGE_PAGE: usize = 2 * MEBIBYTE;
/// A multiple of every usual size of a page. A shorter range would not repay the call.
const RUN_OF_PAGES: usize = MEBIBYTE / 16;

#[derive(Clone, Copy)]
enum Advice {
    HugePages,
    FaultIn,
}

/// Asks for huge pages wherever one fits into the allocation of a `vector`.
pub(super) fn prefer_huge<V>(vector: &mut Vec<V>) {
    advise(vector.as_mut_ptr().cast(), vector.capacity() * size_of::<V>(), HUGE_PAGE, Advice::HugePages);
}

/// Maps the pages of a `room` that is about to be written in one call, which takes 0.6 of the time of their faults.
#[inline]
pub(super) fn fault_in<V>(room: &mut [V]) {
    if size_of_val(room) >= 2 * RUN_OF_PAGES {
        advise(room.as_mut_ptr().cast(), size_of_val(room), RUN_OF_PAGES, Advice::FaultIn);
    }
}

/// Advises on the whole `unit`s among these `bytes`. A kernel that does not know the advice refuses it, which does no harm.
#[cfg(target_os = "linux")]
#[allow(unsafe_code)]
fn advise(start: *mut u8, bytes: usize, unit: usize, advice: Advice) {
    let skip = start.align_offset(unit);
    let bytes = bytes.saturating_sub(skip) / unit * unit;
    let advice = match advice {
        Advice::HugePages => libc::MADV_HUGEPAGE,
        Advice::FaultIn => libc::MADV_POPULATE_WRITE,
    };
    if bytes > 0 {
        // SAFETY: the range lies inside an allocation that the caller holds, and neither advice changes its content.
        unsafe { libc::madvise(start.add(skip).cast(), bytes, advice) };
    }
}

#[cfg(not(target_os = "linux"))]
fn advise(_: *mut u8, _: usize, _: usize, _: Advice) {}
