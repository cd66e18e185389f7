//! The kernel for real numbers on processors with AVX2 and FMA.
//!
//! Entries of x are fetched one by one: the gather instructions are no faster on AMD processors,
//! and several times slower on Intel ones with the microcode against Gather Data Sampling.
#![allow(unsafe_code)]

use std::any::TypeId;
use std::arch::x86_64::*;
use std::slice::from_raw_parts;

use super::kernel::{Operands, Sums, walk};
use super::{SliceIndices, ThreadPart, WIDTH};
use crate::Scalar;
use crate::lanes::from_fn;

pub(super) fn suits<T: Scalar>() -> bool {
    TypeId::of::<T>() == TypeId::of::<f64>() && is_x86_feature_detected!("avx2") && is_x86_feature_detected!("fma")
}

/// Runs the part if the numbers and the processor allow it, and says whether it did.
///
/// # Safety
/// As for [`super::kernel::run`].
pub(super) unsafe fn run<T: Scalar>(part: &ThreadPart<T>, operands: Operands<'_, T>) -> bool {
    if !suits::<T>() {
        return false;
    }
    let indices = &part.indices;
    // SAFETY: `T` is `f64`, so `T::Single` is `f32`, and the instructions were just detected.
    unsafe {
        if part.double.is_empty() {
            run_avx2::<f32>(indices, from_raw_parts(part.single.as_ptr().cast(), part.single.len()), operands.cast());
        } else {
            run_avx2::<f64>(indices, from_raw_parts(part.double.as_ptr().cast(), part.double.len()), operands.cast());
        }
    }
    true
}

#[target_feature(enable = "avx2,fma")]
unsafe fn run_avx2<S: Widen>(indices: &SliceIndices, values: &[[S; WIDTH]], operands: Operands<'_, f64>) {
    // SAFETY: passed on from the caller.
    unsafe {
        match operands.lanes {
            1 => walk::<f64, S, 1, Registers<2>>(indices, values, operands),
            2 => walk::<f64, S, 2, Registers<4>>(indices, values, operands),
            3 => walk::<f64, S, 3, Registers<8>>(indices, values, operands),
            4 => walk::<f64, S, 4, Registers<8>>(indices, values, operands),
            lanes => unreachable!("{lanes} lanes"),
        }
    }
}

/// A stored type, four of which load as doubles.
trait Widen {
    unsafe fn load(four: *const Self) -> __m256d;
}

impl Widen for f32 {
    #[inline(always)]
    unsafe fn load(four: *const Self) -> __m256d {
        // SAFETY: the caller has AVX2 and four values.
        unsafe { _mm256_cvtps_pd(_mm_loadu_ps(four)) }
    }
}

impl Widen for f64 {
    #[inline(always)]
    unsafe fn load(four: *const Self) -> __m256d {
        // SAFETY: the caller has AVX2 and four values.
        unsafe { _mm256_loadu_pd(four) }
    }
}

/// Loads three or four lanes.
#[inline(always)]
unsafe fn load_node<const LANES: usize>(node: *const f64) -> __m256d {
    // SAFETY: the caller has AVX2 and `LANES` values, and a masked load touches no more.
    unsafe {
        if LANES == 3 { _mm256_maskload_pd(node, _mm256_setr_epi64x(-1, -1, -1, 0)) } else { _mm256_loadu_pd(node) }
    }
}

/// The sums of a slice, laid out as its rows are in a vector: `COUNT` is twice the lanes, of
/// which three take the room of four.
#[derive(Clone, Copy)]
struct Registers<const COUNT: usize>([__m256d; COUNT]);

impl<S: Widen, const LANES: usize, const COUNT: usize> Sums<f64, S, LANES> for Registers<COUNT> {
    #[inline(always)]
    unsafe fn zero() -> Self {
        const { assert!(4 * COUNT == WIDTH * LANES.next_power_of_two()) };
        // SAFETY: the caller has AVX2.
        Self([unsafe { _mm256_setzero_pd() }; COUNT])
    }

    #[inline(always)]
    unsafe fn add(&mut self, values: &[S; WIDTH], columns: [usize; WIDTH], x: *const [f64; LANES]) {
        // SAFETY: the caller has AVX2 and FMA, and passes columns that lie in `x`.
        unsafe {
            for half in 0..2 {
                let v = S::load(values.as_ptr().add(4 * half));
                let at = |k: usize| x.add(columns[4 * half + k]).cast::<f64>();
                let sums = &mut self.0[half * COUNT / 2..];
                match LANES {
                    1 => sums[0] = _mm256_fmadd_pd(v, _mm256_setr_pd(*at(0), *at(1), *at(2), *at(3)), sums[0]),
                    2 => {
                        let (first, second) = (_mm256_loadu2_m128d(at(1), at(0)), _mm256_loadu2_m128d(at(3), at(2)));
                        sums[0] = _mm256_fmadd_pd(_mm256_permute4x64_pd::<0x50>(v), first, sums[0]);
                        sums[1] = _mm256_fmadd_pd(_mm256_permute4x64_pd::<0xfa>(v), second, sums[1]);
                    }
                    _ => {
                        sums[0] = _mm256_fmadd_pd(_mm256_permute4x64_pd::<0x00>(v), load_node::<LANES>(at(0)), sums[0]);
                        sums[1] = _mm256_fmadd_pd(_mm256_permute4x64_pd::<0x55>(v), load_node::<LANES>(at(1)), sums[1]);
                        sums[2] = _mm256_fmadd_pd(_mm256_permute4x64_pd::<0xaa>(v), load_node::<LANES>(at(2)), sums[2]);
                        sums[3] = _mm256_fmadd_pd(_mm256_permute4x64_pd::<0xff>(v), load_node::<LANES>(at(3)), sums[3]);
                    }
                }
            }
        }
    }

    #[inline(always)]
    unsafe fn spill(self) -> [[f64; LANES]; WIDTH] {
        // SAFETY: each row has room for `LANES` doubles, as `zero` asserts.
        from_fn(|k| unsafe { *self.0.as_ptr().cast::<f64>().add(k * COUNT / 2).cast() })
    }

    #[inline(always)]
    unsafe fn store(self, first_row: usize, operands: Operands<'_, f64>) {
        // SAFETY: the caller has AVX2 and FMA, and the slice's rows lie in the vectors.
        unsafe {
            if LANES == 3 {
                return operands.store_rows(first_row, &Sums::<f64, S, LANES>::spill(self));
            }
            let place = |k: usize| first_row * LANES + 4 * k;
            let mut sums = self.0;
            for sum in &mut sums {
                *sum = _mm256_mul_pd(_mm256_set1_pd(operands.sign), *sum);
            }
            for (vector, factor) in [(operands.b, 1.0), (operands.c, operands.factor)] {
                if !vector.is_null() {
                    for (k, sum) in sums.iter_mut().enumerate() {
                        *sum = _mm256_fmadd_pd(_mm256_set1_pd(factor), _mm256_loadu_pd(vector.add(place(k))), *sum);
                    }
                }
            }
            for (k, sum) in sums.into_iter().enumerate() {
                _mm256_storeu_pd(operands.y.add(place(k)), sum);
            }
        }
    }
}
