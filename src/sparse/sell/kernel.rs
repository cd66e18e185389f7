//! y = b ± A x over one part of slices.
#![allow(unsafe_code)]

use std::marker::PhantomData;

use super::{ColumnEncoding, InitialSum, SellMatrix, SellSlice, SliceIndices, Term, ThreadPart, Triangularity, WIDTH};
use crate::lanes::from_fn;
use crate::sparse::prefetch;
use crate::{Scalar, Stored};

/// How far ahead the matrix and the vectors are fetched from memory.
const PREFETCH_STEPS: isize = 96;
const PREFETCH_ROWS: isize = 256;

/// The operands of y = b + factor·c + sign·A x, which may be one and the same. A null `b` or `c`
/// stands for zero.
#[derive(Clone, Copy)]
pub(super) struct Operands<'a, T> {
    pub x: *const T,
    pub b: *const T,
    pub c: *const T,
    pub y: *mut T,
    pub factor: f64,
    pub sign: f64,
    pub lanes: usize,
    /// Whether the last row comes first.
    backward: bool,
    borrow: PhantomData<&'a mut [T]>,
}

// SAFETY: the pointers are only used by `run`, whose callers keep threads off each other's rows.
unsafe impl<T: Sync> Sync for Operands<'_, T> {}

impl<'a, T: Scalar> Operands<'a, T> {
    /// For y = start + sign·A x.
    pub fn product(
        matrix: &SellMatrix<T>,
        lanes: usize,
        start: InitialSum<'a, T>,
        sign: f64,
        x: &'a [T],
        y: &'a mut [T],
    ) -> Self {
        Self { x: x[..matrix.columns * lanes].as_ptr(), sign, ..Self::onto(matrix, lanes, start, y) }
    }

    /// For y = start − A y, first row first.
    fn onto(matrix: &SellMatrix<T>, lanes: usize, start: InitialSum<'a, T>, y: &'a mut [T]) -> Self {
        let len = matrix.rows * lanes;
        let y = y[..len].as_mut_ptr();
        let [b, c] = [start.first, start.second].map(|term| match term {
            Term::Zero => std::ptr::null(),
            Term::Output => y.cast_const(),
            Term::Vector(vector) => vector[..len].as_ptr(),
        });
        Self { x: y, b, c, y, factor: start.factor, sign: -1.0, lanes, backward: false, borrow: PhantomData }
    }

    /// For x = start − A x, where each row sees the rows done before it.
    pub fn in_place(matrix: &SellMatrix<T>, lanes: usize, start: InitialSum<'a, T>, x: &'a mut [T]) -> Self {
        assert_eq!(matrix.rows, matrix.columns);
        Self { backward: matrix.triangularity == Triangularity::Upper, ..Self::onto(matrix, lanes, start, x) }
    }

    /// For x += sign·Aᴴb. Without `b`, x takes its place, which solves with a triangle.
    pub fn adjoint(matrix: &SellMatrix<T>, lanes: usize, sign: f64, b: Option<&'a [T]>, x: &'a mut [T]) -> Self {
        assert!(b.is_some() || matrix.rows == matrix.columns);
        let (y, backward) =
            (x[..matrix.columns * lanes].as_mut_ptr(), b.is_none() && matrix.triangularity == Triangularity::Lower);
        let b = b.map_or(y.cast_const(), |b| b[..matrix.rows * lanes].as_ptr());
        Self { x: y, b, c: std::ptr::null(), y, factor: 0.0, sign, lanes, backward, borrow: PhantomData }
    }

    /// The same operands, where `U` is known to be `T`.
    #[cfg(target_arch = "x86_64")]
    pub fn cast<U>(self) -> Operands<'a, U> {
        let Self { x, b, c, y, factor, sign, lanes, backward, .. } = self;
        Operands {
            x: x.cast(),
            b: b.cast(),
            c: c.cast(),
            y: y.cast(),
            factor,
            sign,
            lanes,
            backward,
            borrow: PhantomData,
        }
    }

    /// Asks for a slice's worth of `b`, `c` and `y`, which need not have such rows.
    #[inline(always)]
    fn prefetch_rows<const LANES: usize>(self, first_row: isize) {
        for vector in [self.b, self.c, self.y] {
            if !vector.is_null() {
                let rows = vector.wrapping_offset(first_row * LANES as isize);
                (0..LANES).for_each(|line| prefetch(rows.wrapping_add(line * WIDTH)));
            }
        }
    }

    /// Finishes consecutive rows from their sums.
    ///
    /// # Safety
    /// They are rows of the matrix, and `LANES` is the number of lanes.
    #[inline(always)]
    pub unsafe fn store_rows<const LANES: usize>(self, first_row: usize, sums: &[[T; LANES]]) {
        for (row, sums) in (first_row..).zip(sums) {
            // SAFETY: the vectors have `LANES` items for each row of the matrix.
            unsafe {
                let load = |v: *const T| if v.is_null() { [T::ZERO; LANES] } else { *v.cast::<[T; LANES]>().add(row) };
                let (b, c) = (load(self.b), load(self.c));
                *self.y.cast::<[T; LANES]>().add(row) =
                    from_fn(|lane| b[lane] + c[lane].times(self.factor) + sums[lane].times(self.sign));
            }
        }
    }
}

/// The running sums of a slice, held as suits one instruction set. `S` is the type of the values.
///
/// # Safety
/// For all methods: the processor has that instruction set, and the places named lie in the vectors.
pub(super) trait Sums<T: Scalar, S, const LANES: usize>: Copy {
    /// Whether [`Self::add`] writes to x instead, which leaves nothing to store.
    const SCATTERS: bool = false;

    unsafe fn zero() -> Self;

    #[inline(always)]
    unsafe fn start(_: SellSlice, _: Operands<'_, T>) -> Self {
        // SAFETY: passed on from the caller.
        unsafe { Self::zero() }
    }

    /// Adds `values[k]·x[columns[k]]` to sum k.
    unsafe fn add(&mut self, values: &[S; WIDTH], columns: [usize; WIDTH], x: *const [T; LANES]);

    unsafe fn spill(self) -> [[T; LANES]; WIDTH];

    /// Finishes the rows of a full slice.
    #[inline(always)]
    unsafe fn store(self, first_row: usize, operands: Operands<'_, T>) {
        // SAFETY: passed on from the caller.
        unsafe { operands.store_rows(first_row, &self.spill()) }
    }
}

impl<T: Scalar, S: Stored<T>, const LANES: usize> Sums<T, S, LANES> for [[T; LANES]; WIDTH] {
    #[inline(always)]
    unsafe fn zero() -> Self {
        [[T::ZERO; LANES]; WIDTH]
    }

    #[inline(always)]
    unsafe fn add(&mut self, values: &[S; WIDTH], columns: [usize; WIDTH], x: *const [T; LANES]) {
        for k in 0..WIDTH {
            // SAFETY: the caller passes columns that lie in `x`.
            let x = unsafe { *x.add(columns[k]) };
            self[k] = from_fn(|lane| self[k][lane] + values[k].widen() * x[lane]);
        }
    }

    #[inline(always)]
    unsafe fn spill(self) -> Self {
        self
    }
}

#[inline(always)]
pub(super) fn narrow_offsets(low: &[u16; WIDTH]) -> [usize; WIDTH] {
    from_fn(|k| low[k].into())
}

#[inline(always)]
pub(super) fn wide_offsets(low: &[u16; WIDTH], high: &[u16; WIDTH]) -> [usize; WIDTH] {
    from_fn(|k| usize::from(low[k]) | usize::from(high[k]) << 16)
}

/// Moves `cursor` on, fetches what it will reach later, and returns where it was.
#[inline(always)]
fn advance<V>(cursor: &mut *const V, stride: isize) -> *const V {
    prefetch(cursor.wrapping_offset(PREFETCH_STEPS * stride));
    std::mem::replace(cursor, cursor.wrapping_offset(stride))
}

/// Works through a part whose `values` are of type `S`.
///
/// # Safety
/// As for [`run`] and [`Sums`].
#[inline(always)]
pub(super) unsafe fn walk<T: Scalar, S, const LANES: usize, A: Sums<T, S, LANES>>(
    part: &SliceIndices,
    values: &[[S; WIDTH]],
    operands: Operands<'_, T>,
) {
    // Going backward takes the steps of a slice backward too, so that memory is read in one direction.
    let stride: isize = if operands.backward { -1 } else { 1 };
    let first = |len: usize| if operands.backward { len.wrapping_sub(1) } else { 0 };
    let mut slices = part.slices.as_ptr().wrapping_add(first(part.slices.len()));
    let mut offsets = part.offsets.as_ptr().wrapping_add(first(part.offsets.len()));
    let mut firsts = part.firsts.as_ptr().wrapping_add(first(part.firsts.len()));
    let mut values = values.as_ptr().wrapping_add(first(values.len()));
    // SAFETY: packing stored `steps` groups of values for each slice, and for each of them what
    // its `columns` says. The caller vouches for the rows and columns.
    unsafe {
        for _ in &part.slices {
            let slice = *advance(&mut slices, stride);
            let x = operands.x.cast::<[T; LANES]>().add(slice.base as usize);
            operands.prefetch_rows::<LANES>(slice.first_row as isize + PREFETCH_ROWS * stride);
            let mut sums = A::start(slice, operands);
            match slice.columns {
                ColumnEncoding::Narrow => {
                    for _ in 0..slice.steps {
                        let columns = narrow_offsets(&*advance(&mut offsets, stride));
                        sums.add(&*advance(&mut values, stride), columns, x);
                    }
                }
                ColumnEncoding::Wide => {
                    for _ in 0..slice.steps {
                        let low = advance(&mut offsets, 2 * stride).sub(usize::from(operands.backward));
                        sums.add(&*advance(&mut values, stride), wide_offsets(&*low, &*low.add(1)), x);
                    }
                }
                ColumnEncoding::Consecutive => {
                    for _ in 0..slice.steps {
                        let x = x.add(*firsts as usize);
                        firsts = firsts.wrapping_offset(stride);
                        sums.add(&*advance(&mut values, stride), from_fn(|k| k), x);
                    }
                }
            }
            let row = slice.first_row as usize;
            match usize::from(slice.height) {
                _ if A::SCATTERS => {}
                WIDTH => sums.store(row, operands),
                1 => {
                    let s = sums.spill();
                    let half =
                        |k: usize, lane: usize| (s[k][lane] + s[k + 4][lane]) + (s[k + 2][lane] + s[k + 6][lane]);
                    operands.store_rows::<LANES>(row, &[from_fn(|lane| half(0, lane) + half(1, lane))]);
                }
                height => operands.store_rows(row, &sums.spill()[..height.min(WIDTH)]),
            }
        }
    }
}

/// Updates the part's rows of y, with the best instructions that the processor has.
///
/// # Safety
/// The vectors cover the part's rows and columns, and no other thread writes what this one uses
/// or reads what it writes.
pub(super) unsafe fn run<T: Scalar>(part: &ThreadPart<T>, operands: Operands<'_, T>) {
    // SAFETY: passed on from the caller.
    unsafe {
        #[cfg(target_arch = "x86_64")]
        if super::x86::run(part, operands) {
            return;
        }
        run_portable(part, operands);
    }
}

/// [`run`] with the instructions that every processor has.
pub(super) unsafe fn run_portable<T: Scalar>(part: &ThreadPart<T>, operands: Operands<'_, T>) {
    // SAFETY: passed on from the caller.
    unsafe { walk_part::<T, PlainSums>(part, operands) }
}

/// One kind of [`Sums`] in portable code, for all values and lanes.
pub(super) trait PortableSums<T: Scalar> {
    type Of<S: Stored<T>, const LANES: usize>: Sums<T, S, LANES>;
}

struct PlainSums;

impl<T: Scalar> PortableSums<T> for PlainSums {
    type Of<S: Stored<T>, const LANES: usize> = [[T; LANES]; WIDTH];
}

/// [`walk`] for the precision of the `part` and the lanes of the `operands`.
#[inline(always)]
pub(super) unsafe fn walk_part<T: Scalar, A: PortableSums<T>>(part: &ThreadPart<T>, operands: Operands<'_, T>) {
    #[inline(always)]
    unsafe fn with_values<T: Scalar, S: Stored<T>, A: PortableSums<T>>(
        indices: &SliceIndices,
        values: &[[S; WIDTH]],
        operands: Operands<'_, T>,
    ) {
        // SAFETY: passed on from the caller.
        unsafe {
            match operands.lanes {
                1 => walk::<T, S, 1, A::Of<S, 1>>(indices, values, operands),
                2 => walk::<T, S, 2, A::Of<S, 2>>(indices, values, operands),
                3 => walk::<T, S, 3, A::Of<S, 3>>(indices, values, operands),
                4 => walk::<T, S, 4, A::Of<S, 4>>(indices, values, operands),
                lanes => unreachable!("{lanes} lanes"),
            }
        }
    }
    // SAFETY: passed on from the caller.
    unsafe {
        if part.double.is_empty() {
            with_values::<T, _, A>(&part.indices, &part.single, operands);
        } else {
            with_values::<T, _, A>(&part.indices, &part.double, operands);
        }
    }
}
