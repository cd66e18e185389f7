//! The vector for all that grows with the matrix.

use std::ops::{Deref, DerefMut};

use super::pool::{LEAST_BYTES, Pool};

/// A vector whose memory returns to the [`Pool`] of a refresh, if its thread works on one.
#[derive(Debug, PartialEq)]
pub(crate) struct Array<V>(Vec<V>);

impl<V> Array<V> {
    pub(crate) const fn new() -> Self {
        Self(Vec::new())
    }

    pub(crate) fn into_vec(mut self) -> Vec<V> {
        std::mem::take(&mut self.0)
    }

    /// The pool for an array with room for `capacity` items.
    pub(super) fn pool(capacity: usize) -> Option<Pool> {
        (capacity.saturating_mul(size_of::<V>()) >= LEAST_BYTES).then(Pool::current).flatten()
    }
}

impl<V> Drop for Array<V> {
    #[inline(never)]
    fn drop(&mut self) {
        if let Some(pool) = Self::pool(self.0.capacity()) {
            pool.give(std::mem::take(&mut self.0));
        }
    }
}

impl<V> Default for Array<V> {
    fn default() -> Self {
        Self::new()
    }
}

impl<V: Clone> Clone for Array<V> {
    fn clone(&self) -> Self {
        let mut copy = super::with_capacity(self.len()).unwrap_or_default();
        copy.extend_from_slice(self);
        copy
    }
}

impl<V> From<Vec<V>> for Array<V> {
    fn from(vector: Vec<V>) -> Self {
        Self(vector)
    }
}

impl<V> AsRef<[V]> for Array<V> {
    fn as_ref(&self) -> &[V] {
        self
    }
}

impl<V> Deref for Array<V> {
    type Target = Vec<V>;

    #[inline(always)]
    fn deref(&self) -> &Vec<V> {
        &self.0
    }
}

impl<V> DerefMut for Array<V> {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut Vec<V> {
        &mut self.0
    }
}

impl<'a, V> IntoIterator for &'a Array<V> {
    type Item = &'a V;
    type IntoIter = std::slice::Iter<'a, V>;

    #[inline(always)]
    fn into_iter(self) -> Self::IntoIter {
        self.0.iter()
    }
}

impl<'a, V> IntoIterator for &'a mut Array<V> {
    type Item = &'a mut V;
    type IntoIter = std::slice::IterMut<'a, V>;

    #[inline(always)]
    fn into_iter(self) -> Self::IntoIter {
        self.0.iter_mut()
    }
}

impl<V: Copy> IntoIterator for Array<V> {
    type Item = V;
    type IntoIter = Items<V>;

    fn into_iter(self) -> Items<V> {
        Items { array: self, next: 0 }
    }
}

/// The items of an array. Unlike the iterator of a vector, this leaves the memory to the array's drop.
pub(crate) struct Items<V> {
    array: Array<V>,
    next: usize,
}

impl<V: Copy> Iterator for Items<V> {
    type Item = V;

    #[inline]
    fn next(&mut self) -> Option<V> {
        self.array.get(self.next).copied().inspect(|_| self.next += 1)
    }

    fn size_hint(&self) -> (usize, Option<usize>) {
        let left = self.array.len() - self.next;
        (left, Some(left))
    }
}

impl<V: Copy> ExactSizeIterator for Items<V> {}

/// Items that are borrowed, or in an array of their own.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Slice<'a, V> {
    Borrowed(&'a [V]),
    Owned(Array<V>),
}

impl<V> Deref for Slice<'_, V> {
    type Target = [V];

    #[inline(always)]
    fn deref(&self) -> &[V] {
        match self {
            Self::Borrowed(items) => items,
            Self::Owned(array) => array,
        }
    }
}
