//! Short arrays that stand for vector registers.

use std::mem::MaybeUninit;

/// `item(0)` to `item(N − 1)`. The standard library's version may stay a call, and then runs without the vector
/// instructions of the kernel around it. That was a tenth of a factorization in 2D.
#[inline(always)]
#[allow(unsafe_code)]
pub(crate) fn from_fn<V, const N: usize>(mut item: impl FnMut(usize) -> V) -> [V; N] {
    let mut items = [const { MaybeUninit::<V>::uninit() }; N];
    for (lane, slot) in items.iter_mut().enumerate() {
        slot.write(item(lane));
    }
    // SAFETY: every item was just written, and is read once.
    unsafe { items.as_ptr().cast::<[V; N]>().read() }
}

/// `change` applied to each of `items`, always inlined too.
#[inline(always)]
pub(crate) fn map<V: Copy, W, const N: usize>(items: [V; N], mut change: impl FnMut(V) -> W) -> [W; N] {
    from_fn(
        #[inline(always)]
        |lane| change(items[lane]),
    )
}
