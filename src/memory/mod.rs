//! Allocation that reports failure. Every array that grows with the matrix comes from here.

mod array;
mod limit;
mod pages;
mod pool;

pub(crate) use array::{Array, Slice};
pub(crate) use limit::{check_limit, limit};
pub(crate) use pool::Pool;

use crate::{Error, ErrorKind, Result, Threads};

pub(crate) const MEBIBYTE: usize = 1 << 20;

/// An empty array with room for `capacity` items.
pub(crate) fn with_capacity<V>(capacity: usize) -> Result<Array<V>> {
    let mut array = Array::new();
    reserve(&mut array, capacity)?;
    Ok(array)
}

/// The same if all of the room is about to be written.
pub(crate) fn to_be_filled<V>(capacity: usize) -> Result<Array<V>> {
    let mut array = with_capacity(capacity)?;
    pages::fault_in(&mut array.spare_capacity_mut()[..capacity]);
    Ok(array)
}

/// `len` copies of `value`.
pub(crate) fn filled<V: Clone>(len: usize, value: V) -> Result<Array<V>> {
    let mut array = to_be_filled(len)?;
    array.resize(len, value);
    Ok(array)
}

/// `len` zeros.
pub(crate) fn zeros<V: Clone + Default>(len: usize) -> Result<Array<V>> {
    filled(len, V::default())
}

/// `item(0)` to `item(len − 1)`. The `threads` share the job if it touches enough `entries`.
#[allow(unsafe_code)]
pub(crate) fn tabulate<V: Send>(
    len: usize,
    entries: usize,
    threads: &Threads,
    item: impl Fn(usize) -> V + Sync,
) -> Result<Array<V>> {
    let mut array = with_capacity(len)?;
    threads.pieces(&mut array.spare_capacity_mut()[..len], entries, |places, piece| {
        pages::fault_in(piece);
        places.zip(piece).for_each(|(k, slot)| _ = slot.write(item(k)));
    });
    // SAFETY: the pieces cover the items, which have just been written.
    unsafe { array.set_len(len) };
    Ok(array)
}

/// Gives `array` this `len`, with zeros for new items. The `threads` share the page faults, which cost more than most
/// that is then done with the items.
#[allow(unsafe_code)]
pub(crate) fn resize<V: Copy + Default + Send>(array: &mut Array<V>, len: usize, threads: &Threads) -> Result<()> {
    let additional = len.saturating_sub(array.len());
    if len > array.capacity() {
        grow(array, len)?;
    }
    let fresh = &mut array.spare_capacity_mut()[..additional];
    threads.pieces(fresh, additional / 8, |_, piece| {
        pages::fault_in(piece);
        piece.fill(std::mem::MaybeUninit::new(V::default()));
    });
    // SAFETY: the new items have just been written, and those that are cut off need no drop.
    unsafe { array.set_len(len) };
    Ok(())
}

/// A copy of `items`.
pub(crate) fn copied<V: Copy>(items: &[V]) -> Result<Array<V>> {
    let mut array = to_be_filled(items.len())?;
    array.extend_from_slice(items);
    Ok(array)
}

/// The items of an iterator whose size hint has an upper bound.
pub(crate) fn collect<V>(items: impl Iterator<Item = V>) -> Result<Array<V>> {
    let (lower, upper) = items.size_hint();
    let mut array = with_capacity(upper.unwrap_or(lower))?;
    pages::fault_in(&mut array.spare_capacity_mut()[..lower]);
    array.extend(items);
    Ok(array)
}

/// Makes room for `additional` more items, growing geometrically.
#[inline]
pub(crate) fn reserve<V>(array: &mut Array<V>, additional: usize) -> Result<()> {
    if array.capacity() - array.len() >= additional {
        return Ok(());
    }
    grow(array, array.len().saturating_add(additional).max(2 * array.capacity()))
}

/// Empties an `array` that is about to be filled again. If it is new, it gets room for the `expected` items.
pub(crate) fn restart<V>(array: &mut Array<V>, expected: usize) -> Result<()> {
    array.clear();
    if array.capacity() == 0 { reserve(array, expected) } else { Ok(()) }
}

/// Gives back most of what an estimate of its length left unused. Where the allocator never returns pages, as under
/// some MPI libraries, that room takes real memory.
pub(crate) fn trim<V>(array: &mut Array<V>) {
    let (len, spare) = (array.len(), array.capacity() - array.len());
    if spare > len / 4 && spare * size_of::<V>() >= MEBIBYTE / 4 {
        array.shrink_to(len + len / 8);
    }
}

#[cold]
fn grow<V>(array: &mut Array<V>, capacity: usize) -> Result<()> {
    let Some(pool) = Array::<V>::pool(capacity) else { return reallocate(array, capacity) };
    // Fill that is kept by its size varies a little from one refresh to the next.
    let roomy = capacity.saturating_add(capacity / 16);
    let mut larger = pool.take(capacity).map_or_else(Array::new, Array::from);
    if larger.capacity() == 0 {
        // A small array leaves its block to the next refresh, which will start as small. A large one grows in place.
        let target = if size_of_val(&array[..]) < MEBIBYTE { &mut larger } else { &mut *array };
        reallocate(target, roomy).or_else(|_| {
            pool.clear();
            reallocate(target, capacity)
        })?;
    }
    if larger.capacity() > 0 {
        larger.append(array);
        *array = larger;
    }
    Ok(())
}

fn reallocate<V>(vector: &mut Vec<V>, capacity: usize) -> Result<()> {
    let bytes = capacity.saturating_mul(size_of::<V>());
    vector.try_reserve_exact(capacity - vector.len()).map_err(|_| exhausted(bytes))?;
    pages::prefer_huge(vector);
    Ok(())
}

/// Whether this many `bytes` could be allocated now. No page of them is touched.
pub(crate) fn could_allocate(bytes: usize) -> bool {
    let mut trial = Vec::<u8>::new();
    let fits = trial.try_reserve(bytes).is_ok();
    std::hint::black_box(&trial);
    fits
}

/// The error for an allocation of `bytes` that failed.
pub(crate) fn exhausted(bytes: usize) -> Error {
    Error::new(
        ErrorKind::OutOfMemory,
        format!(
            "could not allocate {} MiB; free some memory, or set memory_limit so that a leaner method is chosen",
            bytes.div_ceil(MEBIBYTE)
        ),
    )
}
