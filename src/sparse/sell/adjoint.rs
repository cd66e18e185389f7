//! The adjoint of the kernel, which scatters where that gathers. Rows share columns, so it runs on one thread.
#![allow(unsafe_code)]

use super::kernel::{Operands, PortableSums, Sums, walk_part};
use super::{SellSlice, ThreadPart, WIDTH};
use crate::lanes::from_fn;
use crate::{Scalar, Stored};

/// In the place of a slice's sums: what each of its rows scatters, which is its entry of `b` times the sign.
#[derive(Clone, Copy)]
struct Sources<T, const LANES: usize>([[T; LANES]; WIDTH]);

impl<T: Scalar, S: Stored<T>, const LANES: usize> Sums<T, S, LANES> for Sources<T, LANES> {
    const SCATTERS: bool = true;

    #[inline(always)]
    unsafe fn zero() -> Self {
        Self([[T::ZERO; LANES]; WIDTH])
    }

    #[inline(always)]
    unsafe fn start(slice: SellSlice, operands: Operands<'_, T>) -> Self {
        let (b, last) = (operands.b.cast::<[T; LANES]>(), usize::from(slice.height) - 1);
        Self(from_fn(|k| {
            // SAFETY: `b` has `LANES` items for each row of the matrix.
            let row = unsafe { *b.add(slice.first_row as usize + k.min(last)) };
            from_fn(|lane| row[lane].times(operands.sign))
        }))
    }

    #[inline(always)]
    unsafe fn add(&mut self, values: &[S; WIDTH], columns: [usize; WIDTH], x: *const [T; LANES]) {
        for k in 0..WIDTH {
            // SAFETY: the caller passes columns that lie in `x`, which `Operands::adjoint` made from a mutable slice.
            let target = unsafe { &mut *x.cast_mut().add(columns[k]) };
            *target = from_fn(|lane| target[lane] + values[k].widen().conjugate() * self.0[k][lane]);
        }
    }

    #[inline(always)]
    unsafe fn spill(self) -> [[T; LANES]; WIDTH] {
        self.0
    }
}

struct Scattering;

impl<T: Scalar> PortableSums<T> for Scattering {
    type Of<S: Stored<T>, const LANES: usize> = Sources<T, LANES>;
}

/// Adds the part's share of sign·Aᴴb to x.
///
/// # Safety
/// The `operands` are from [`Operands::adjoint`], for the part's matrix.
pub(super) unsafe fn scatter<T: Scalar>(part: &ThreadPart<T>, operands: Operands<'_, T>) {
    // SAFETY: passed on from the caller, and the instructions are detected.
    unsafe {
        #[cfg(target_arch = "x86_64")]
        if super::x86::suits::<T>() {
            return scatter_avx2(part, operands);
        }
        walk_part::<T, Scattering>(part, operands);
    }
}

#[cfg(target_arch = "x86_64")]
#[target_feature(enable = "avx2,fma")]
unsafe fn scatter_avx2<T: Scalar>(part: &ThreadPart<T>, operands: Operands<'_, T>) {
    // SAFETY: passed on from the caller.
    unsafe { walk_part::<T, Scattering>(part, operands) }
}
