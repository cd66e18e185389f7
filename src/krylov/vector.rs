//! Sums and updates of vectors, in a fixed order of operations on every processor.

use std::ops::Range;

use super::Reduction;
use crate::threads::share;
use crate::{Result, Scalar, Threads, lanes};

/// Independent partial sums, which the compiler keeps in vector registers.
const LANES: usize = 8;

/// Sums of squares in this range lost nothing to overflow or underflow, and leave room to go on.
pub(super) const SAFE_SQUARES: Range<f64> = 1e-240..1e240;

/// Σ conj(xᵢ) yᵢ over this process's entries.
pub(crate) fn dot<T: Scalar>(x: &[T], y: &[T]) -> T {
    dots([x], y)[0]
}

/// Σ |xᵢ|² over this process's entries.
pub(crate) fn norm_squared<T: Scalar>(x: &[T]) -> f64 {
    let (groups, rest) = x.as_chunks::<LANES>();
    let mut sums = [0.0; LANES];
    for group in groups {
        for lane in 0..LANES {
            sums[lane] += group[lane].modulus_squared();
        }
    }
    sums.into_iter().chain(rest.iter().map(|x| x.modulus_squared())).sum()
}

/// The inner products of several vectors with `y`, which is read once.
#[inline(always)]
pub(super) fn dots<T: Scalar, const N: usize>(xs: [&[T]; N], y: &[T]) -> [T; N] {
    let (groups, rest) = y.as_chunks::<LANES>();
    let x_groups = xs.map(|x| &x.as_chunks::<LANES>().0[..groups.len()]);
    let mut sums = [[T::ZERO; LANES]; N];
    for (i, group) in groups.iter().enumerate() {
        for k in 0..N {
            for lane in 0..LANES {
                sums[k][lane] += x_groups[k][i][lane].conjugate() * group[lane];
            }
        }
    }
    lanes::from_fn(|k| {
        let tail = xs[k][y.len() - rest.len()..].iter().zip(rest).map(|(&x, &y)| x.conjugate() * y);
        sums[k].into_iter().chain(tail).sum()
    })
}

/// Where vectors live: the threads that share this process's entries, and the other processes.
#[derive(Clone, Copy)]
pub(super) struct Space<'a> {
    pub threads: &'a Threads,
    pub reduction: &'a dyn Reduction,
}

impl Space<'_> {
    /// The sums over all threads and processes of what `local` finds in a range of `len` entries.
    pub fn total<const N: usize>(
        self,
        len: usize,
        local: &(dyn Fn(Range<usize>) -> [f64; N] + Sync),
    ) -> Result<[f64; N]> {
        let mut sums = match self.threads.parts_for(len) {
            1 => local(0..len),
            parts => {
                let partial = self.threads.map(parts, |k| local(share(len, parts, k)));
                lanes::from_fn(|i| partial.iter().map(|sums| sums[i]).sum())
            }
        };
        self.reduction.sum(&mut sums)?;
        Ok(sums)
    }

    /// The real part of xᴴy.
    pub fn inner<T: Scalar>(self, x: &[T], y: &[T]) -> Result<f64> {
        self.total(x.len(), &|range| [dot(&x[range.clone()], &y[range]).re()]).map(|[sum]| sum)
    }

    /// ‖x‖.
    pub fn norm<T: Scalar>(self, x: &[T]) -> Result<f64> {
        let [squares] = self.total(x.len(), &|range| [norm_squared(&x[range])])?;
        self.root(x, squares)
    }

    /// ‖x‖ from its sum of `squares`, which is taken again in other units if it left the safe range.
    pub fn root<T: Scalar>(self, x: &[T], squares: f64) -> Result<f64> {
        if SAFE_SQUARES.contains(&squares) || squares.is_nan() {
            return Ok(squares.sqrt());
        }
        let unit = if squares < 1.0 { 1e200 } else { 1e-200 };
        let [squares] =
            self.total(x.len(), &|range| [x[range].iter().map(|x| x.times(unit).modulus_squared()).sum()])?;
        Ok(squares.sqrt() / unit)
    }

    /// x /= `divisor`.
    pub fn divide<T: Scalar>(self, x: &mut [T], divisor: f64) {
        let factor = divisor.max(f64::MIN_POSITIVE).recip();
        self.threads.pieces(x, x.len(), |_, piece| piece.iter_mut().for_each(|x| *x = x.times(factor)));
    }

    /// y = `own`·y + `theirs`·x.
    pub fn combine<T: Scalar>(self, own: f64, y: &mut [T], theirs: f64, x: &[T]) {
        self.threads.pieces(y, x.len(), |range, piece| {
            piece.iter_mut().zip(&x[range]).for_each(|(y, x)| *y = y.times(own) + x.times(theirs));
        });
    }
}
