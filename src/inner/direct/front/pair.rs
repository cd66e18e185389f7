//! The 2 by 2 pivots of a Hermitian front.

use super::{Front, Pivoting, flushed, store, updated_column};
use crate::inner::direct::dense::chunk_start;
use crate::sparse::{abs1, larger};
use crate::{Scalar, Stored};

impl<T: Scalar, S: Stored<T>> Front<'_, T, S> {
    /// Eliminates candidate `j`, whose column is in the scratch, together with the candidate that it is most strongly
    /// coupled to, if that is stable.
    #[inline(never)]
    pub(super) fn try_pair(&mut self, pending: usize, j: usize) -> bool {
        let Some(partner) = self.largest_candidate(j) else { return false };
        let Pivoting { threshold, negligible, .. } = self.pivoting;
        let (top, height, stride) = (chunk_start(j), self.shape.height, self.shape.stride(0));
        if abs1(self.scratch[partner].widen()) <= negligible {
            return false;
        }
        self.swap_candidates(j + 1, partner);
        let (first, second) = self.scratch.split_at_mut(height);
        let (first, second) = (&mut first[top..], &mut second[top..height]);
        for (k, column) in [(j, &mut *first), (j + 1, &mut second[chunk_start(j + 1) - top..])] {
            updated_column(self.lower, self.upper, stride, pending..j, k, column);
        }
        // The pivot is [a b̄; b c].
        let (a, b, c) = (first[j - top].widen().re(), first[j + 1 - top].widen(), second[j + 1 - top].widen().re());
        let [in_first, in_second] = [&mut *first, &mut *second].map(|column| {
            column[..j + 2 - top].fill(S::default());
            column[..self.unknowns.len() - top].iter().map(|entry| abs1(entry.widen())).fold(0.0, larger)
        });
        let (determinant, coupling) = (a * c - b.modulus_squared(), b.modulus());
        // No entry of L may grow beyond what a single pivot allows, and a null vector must be left to those.
        let growth = (c.abs() * in_first + coupling * in_second).max(coupling * in_first + a.abs() * in_second);
        let is_stable = determinant.abs() > (threshold * growth).max(negligible * (a.abs() + c.abs() + coupling));
        if !is_stable {
            self.swap_candidates(j + 1, partner);
            return false;
        }

        let [upper_left, below, lower_right] =
            [T::real(c), -b, T::real(a)].map(|entry| entry.times(determinant.recip()));
        for (k, own, factors) in
            [(j, &*first, [upper_left, below]), (j + 1, &*second, [below.conjugate(), lower_right])]
        {
            let (place, [x, y]) = (k * stride + top..k * stride + height, factors.map(S::narrow));
            store(own, S::one(), &mut self.upper[place.clone()]);
            let entries = first.iter().zip(&*second).map(|(&first, &second)| flushed(first * x + second * y));
            self.lower[place].iter_mut().zip(entries).for_each(|(slot, entry)| *slot = entry);
        }
        self.inverse.pairs.push((self.inverse.diagonal.len() as u32, below));
        self.inverse.diagonal.extend([upper_left, lower_right]);
        true
    }
}
