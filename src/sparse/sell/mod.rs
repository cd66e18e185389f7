//! Sliced ELLPACK (SELL) storage, and the one kernel behind every product, smoother and triangular solve.
//!
//! A slice holds up to eight consecutive rows side by side, so that each step of the kernel takes
//! one entry of each (after SELL-C-σ: Kreutzer, Hager, Wellein, Fehske and Bishop 2014). A row that
//! has no fitting neighbours forms a slice alone and is spread over the eight places. Columns are
//! 16-bit offsets from the slice's first, where they fit, or one number for a step whose columns
//! are consecutive.
//!
//! One pass can serve up to four interleaved vectors, which are called *lanes*.

mod adjoint;
mod initial_sum;
mod kernel;
mod pack;
mod steps;
#[cfg(test)]
mod tests;
#[cfg(target_arch = "x86_64")]
mod x86;

pub(crate) use initial_sum::{InitialSum, Term};
use kernel::Operands;
pub(crate) use pack::{RowRanges, RowSource};
pub(crate) use steps::RowReader;

use super::{Op, Update};
use crate::memory::Array;
use crate::{Scalar, Threads};

/// The entries in one step of a slice.
const WIDTH: usize = 8;

/// A pass over fewer entries is too short to share.
const LEAST_FOR_THREADS: usize = 30_000;

/// Which entries a matrix has, and so in which order a solve takes its rows.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum Triangularity {
    #[default]
    General,
    /// Strictly lower triangular.
    Lower,
    /// Strictly upper triangular.
    Upper,
}

#[derive(Clone, Copy, Debug)]
struct SellSlice {
    first_row: u32,
    /// The column that offsets count from.
    base: u32,
    steps: u32,
    height: u8,
    columns: ColumnEncoding,
}

/// How a slice stores the columns of a step.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum ColumnEncoding {
    /// As a group of offsets.
    Narrow,
    /// As two groups, the second with the upper 16 bits.
    Wide,
    /// As the first of eight in a row, which is common on structured meshes and saves the gather.
    Consecutive,
}

/// The slices of a part and their columns.
#[derive(Default)]
struct SliceIndices {
    slices: Array<SellSlice>,
    offsets: Array<[u16; WIDTH]>,
    firsts: Array<u32>,
}

/// The slices that one thread works through. One array of values is empty.
#[derive(Default)]
struct ThreadPart<T: Scalar> {
    entries: usize,
    indices: SliceIndices,
    single: Array<[T::Single; WIDTH]>,
    double: Array<[T; WIDTH]>,
}

/// A matrix in sliced ELLPACK form, like PETSc's MATSELL.
#[derive(Default)]
pub(crate) struct SellMatrix<T: Scalar> {
    rows: usize,
    columns: usize,
    triangularity: Triangularity,
    /// In a triangle the last part is the separator, and the others do not touch one another.
    parts: Vec<ThreadPart<T>>,
    threads: Threads,
}

impl<T: Scalar> SellMatrix<T> {
    /// Updates `y` with the product of the matrix, or its adjoint, and `x`.
    pub(crate) fn multiply(&self, op: Op, update: Update, lanes: usize, x: &[T], y: &mut [T]) {
        let start = if update == Update::Set { Term::Zero } else { Term::Output };
        self.accumulate(op, lanes, start.into(), if update == Update::Subtract { -1.0 } else { 1.0 }, x, y);
    }

    /// y = b − A x, or the same with Aᴴ.
    pub(crate) fn residual(&self, op: Op, lanes: usize, b: InitialSum<'_, T>, x: &[T], y: &mut [T]) {
        self.accumulate(op, lanes, b, -1.0, x, y);
    }

    fn accumulate(&self, op: Op, lanes: usize, b: InitialSum<'_, T>, sign: f64, x: &[T], y: &mut [T]) {
        match op {
            Op::Plain => self.run(&self.parts, Operands::product(self, lanes, b, sign, x, y)),
            Op::Adjoint => {
                b.write(&mut y[..self.columns * lanes]);
                self.scatter(self.parts.iter(), lanes, sign, Some(x), y);
            }
        }
    }

    /// x = (I + A)⁻¹b or (I + A)⁻ᴴb for a triangle A.
    pub(crate) fn solve(&self, op: Op, lanes: usize, b: InitialSum<'_, T>, x: &mut [T]) {
        let (interiors, separator) = self.parts.split_at(self.parts.len().saturating_sub(1));
        let stages = match self.triangularity {
            Triangularity::Lower => [interiors, separator],
            Triangularity::Upper => [separator, interiors],
            Triangularity::General => unreachable!("only a triangle is solved with"),
        };
        match op {
            Op::Plain => {
                let operands = Operands::in_place(self, lanes, b, x);
                stages.into_iter().for_each(|parts| self.run(parts, operands));
            }
            Op::Adjoint => {
                b.write(x);
                self.scatter(stages.into_iter().rev().flatten(), lanes, -1.0, None, x);
            }
        }
    }

    /// See [`Operands::adjoint`]. The `parts` are this matrix's own.
    #[allow(unsafe_code)]
    fn scatter<'a>(
        &'a self,
        parts: impl Iterator<Item = &'a ThreadPart<T>>,
        lanes: usize,
        sign: f64,
        b: Option<&[T]>,
        x: &mut [T],
    ) {
        let operands = Operands::adjoint(self, lanes, sign, b, x);
        // SAFETY: `operands` was checked against this matrix's size, and packing checked every row and column against it.
        parts.for_each(|part| unsafe { adjoint::scatter(part, operands) });
    }

    #[allow(unsafe_code)]
    fn run(&self, parts: &[ThreadPart<T>], operands: Operands<'_, T>) {
        // SAFETY: `operands` was checked against this matrix's size, and packing checked every row
        // and column against it. Parts write distinct rows. In a solve they also read what is
        // written, but packing checked that parts which run together keep off each other's rows.
        let run = |part: &ThreadPart<T>| unsafe { kernel::run(part, operands) };
        let lone_interior = self.triangularity != Triangularity::General && self.parts.len() <= 2;
        if lone_interior || self.entries() * operands.lanes.div_ceil(2) < LEAST_FOR_THREADS {
            parts.iter().for_each(run);
        } else {
            self.threads.each(parts, run);
        }
    }

    pub(crate) fn threads(&self) -> &Threads {
        &self.threads
    }

    /// The entries, without padding.
    pub(crate) fn entries(&self) -> usize {
        self.parts.iter().map(|part| part.entries).sum()
    }

    /// The memory that the matrix takes, which is also what one pass reads of it.
    pub(crate) fn bytes(&self) -> usize {
        let bytes = |part: &ThreadPart<T>| {
            size_of_val(&part.indices.slices[..])
                + size_of_val(&part.indices.offsets[..])
                + size_of_val(&part.indices.firsts[..])
                + size_of_val(&part.single[..])
                + size_of_val(&part.double[..])
        };
        self.parts.iter().map(bytes).sum()
    }

    /// The bytes that one pass moves: the matrix, and one vector of each side.
    pub(crate) fn traffic(&self, lanes: usize) -> usize {
        self.bytes() + (self.rows + self.columns) * lanes * size_of::<T>()
    }
}
