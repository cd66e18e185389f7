//! Vector registers, and the choice among them at run time.

#![allow(unsafe_code)]

use num_traits::Float;

use crate::lanes;

/// The widest instructions that the processor has.
#[derive(Clone, Copy, Debug, PartialEq, PartialOrd)]
pub(super) enum Instructions {
    Baseline,
    #[cfg(target_arch = "x86_64")]
    Avx2,
    #[cfg(target_arch = "x86_64")]
    Avx512,
}

impl Instructions {
    #[inline]
    pub fn detect() -> Self {
        #[cfg(target_arch = "x86_64")]
        if is_x86_feature_detected!("avx2")
            && is_x86_feature_detected!("fma")
            && is_x86_feature_detected!("bmi1")
            && is_x86_feature_detected!("bmi2")
        {
            return if is_x86_feature_detected!("avx512f") { Self::Avx512 } else { Self::Avx2 };
        }
        Self::Baseline
    }
}

/// Runs `work`, which must be `#[inline(always)]`, compiled for the widest instructions at hand.
#[inline(always)]
pub(crate) fn vectorized<R>(work: impl FnOnce() -> R) -> R {
    match Instructions::detect() {
        Instructions::Baseline => work(),
        // SAFETY: the instructions were just detected.
        #[cfg(target_arch = "x86_64")]
        Instructions::Avx2 => unsafe { with_avx2(work) },
        // SAFETY: likewise.
        #[cfg(target_arch = "x86_64")]
        Instructions::Avx512 => unsafe { with_avx512(work) },
    }
}

#[cfg(target_arch = "x86_64")]
#[target_feature(enable = "avx2,fma,bmi1,bmi2")]
pub(super) fn with_avx2<R>(work: impl FnOnce() -> R) -> R {
    work()
}

#[cfg(target_arch = "x86_64")]
#[target_feature(enable = "avx512f,bmi1,bmi2")]
pub(super) fn with_avx512<R>(work: impl FnOnce() -> R) -> R {
    work()
}

/// Keeps the compiler from vectorizing across the turns of a loop whose body is a vector already.
#[inline(always)]
pub(in crate::inner) fn one_turn_at_a_time() {
    std::hint::black_box(());
}

/// Real numbers side by side. Every method needs the instructions that the type belongs to.
pub(super) trait Register: Copy {
    type Real: Float;

    unsafe fn splat(value: Self::Real) -> Self;
    /// self − a·b
    unsafe fn minus_product(self, a: Self, b: Self) -> Self;
    /// Multiplies by −i, reading neighbouring lanes as complex numbers.
    unsafe fn turned(self) -> Self;
}

impl<R: Float, const N: usize> Register for [R; N] {
    type Real = R;

    #[inline(always)]
    unsafe fn splat(value: R) -> Self {
        [value; N]
    }
    #[inline(always)]
    unsafe fn minus_product(self, a: Self, b: Self) -> Self {
        lanes::from_fn(|lane| self[lane] - a[lane] * b[lane])
    }
    #[inline(always)]
    unsafe fn turned(self) -> Self {
        lanes::from_fn(|lane| if lane % 2 == 0 { self[lane + 1] } else { -self[lane - 1] })
    }
}

#[cfg(target_arch = "x86_64")]
mod x86 {
    use std::arch::x86_64::*;

    macro_rules! register {
        ($register:ty, $real:ty, $splat:ident, $minus_product:ident, $swap_pairs:expr, $add_subtract:ident) => {
            impl super::Register for $register {
                type Real = $real;

                #[inline(always)]
                unsafe fn splat(value: $real) -> Self {
                    // SAFETY: the caller vouches for the instructions.
                    unsafe { $splat(value) }
                }
                #[inline(always)]
                unsafe fn minus_product(self, a: Self, b: Self) -> Self {
                    // SAFETY: the caller vouches for the instructions.
                    unsafe { $minus_product(a, b, self) }
                }
                #[inline(always)]
                unsafe fn turned(self) -> Self {
                    // SAFETY: the caller vouches for the instructions.
                    unsafe { $add_subtract($splat(0.0), $splat(0.0), $swap_pairs(self)) }
                }
            }
        };
    }

    register!(__m256, f32, _mm256_set1_ps, _mm256_fnmadd_ps, _mm256_permute_ps::<0xb1>, _mm256_fmsubadd_ps);
    register!(__m256d, f64, _mm256_set1_pd, _mm256_fnmadd_pd, _mm256_permute_pd::<0x5>, _mm256_fmsubadd_pd);
    register!(__m512, f32, _mm512_set1_ps, _mm512_fnmadd_ps, _mm512_permute_ps::<0xb1>, _mm512_fmsubadd_ps);
    register!(__m512d, f64, _mm512_set1_pd, _mm512_fnmadd_pd, _mm512_permute_pd::<0x55>, _mm512_fmsubadd_pd);
}
