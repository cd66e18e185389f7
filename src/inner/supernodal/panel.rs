//! The dense pieces of the factorization: columns of one supernode's rows, and square blocks of them.

use faer::traits::math_utils::{abs1, conj, from_f64};

use crate::inner::direct::one_turn_at_a_time;
use crate::sparse::prefetch;
use crate::{Op, Scalar, Stored, lanes};

/// The rows of a supernode. Eight single-precision numbers fill a vector register, and eight double ones a cache line.
pub(super) const WIDTH: usize = 8;

/// How many columns before their use those of a factor are fetched. That saves a fifth of a solve.
const AHEAD: isize = 64;

/// One column of a supernode's rows.
pub(super) type Column<S> = [S; WIDTH];
/// A square block, column after column.
pub(super) type Square<S> = [Column<S>; WIDTH];

/// `target` − `block`·`column`.
#[inline(always)]
pub(super) fn minus_product<T, S: Stored<T>>(target: Column<S>, block: &Square<S>, column: &Column<S>) -> Column<S> {
    let term = |k: usize| -> Column<S> { lanes::from_fn(|i| block[k][i] * column[k]) };
    let sum = |a: Column<S>, b: Column<S>| -> Column<S> { lanes::from_fn(|i| a[i] + b[i]) };
    let total =
        sum(sum(sum(term(0), term(1)), sum(term(2), term(3))), sum(sum(term(4), term(5)), sum(term(6), term(7))));
    lanes::from_fn(|i| target[i] - total[i])
}

/// The size of each entry.
#[inline(always)]
pub(super) fn sizes<T, S: Stored<T>>(column: &Column<S>) -> Column<S::Real> {
    lanes::from_fn(|i| abs1(&column[i]))
}

/// Whether any of `sizes` exceeds its limit. A NaN does not.
#[inline(always)]
pub(super) fn exceeds<R: PartialOrd>(sizes: &Column<R>, limits: &Column<R>) -> bool {
    sizes.iter().zip(limits).fold(false, |found, (size, limit)| found | (size > limit))
}

/// The columns of a block that are kept. Most blocks have one or two.
pub(super) struct KeptColumns<S> {
    count: usize,
    places: [usize; WIDTH],
    columns: Square<S>,
}

impl<S: Copy + Default> KeptColumns<S> {
    #[inline(always)]
    pub(super) fn new() -> Self {
        Self { count: 0, places: [0; WIDTH], columns: [[S::default(); WIDTH]; WIDTH] }
    }

    #[inline(always)]
    pub(super) fn push(&mut self, place: usize, column: Column<S>) {
        (self.places[self.count % WIDTH], self.columns[self.count % WIDTH]) = (place, column);
        self.count += 1;
    }

    /// Subtracts from `work` the product with some columns of U, and empties the block.
    #[inline(always)]
    pub(super) fn update<T>(&mut self, upper: (&[u32], &[Column<S>]), work: &mut [Column<S>])
    where
        S: Stored<T>,
    {
        match self.count {
            1 => self.update_by::<T, 1>(upper, work),
            2 => self.update_by::<T, 2>(upper, work),
            3 => self.update_by::<T, 3>(upper, work),
            4 => self.update_by::<T, 4>(upper, work),
            5 | 6 => self.update_by::<T, 6>(upper, work),
            _ => self.update_by::<T, WIDTH>(upper, work),
        }
        self.count = 0;
    }

    #[inline(always)]
    fn update_by<T, const N: usize>(&self, (index, upper): (&[u32], &[Column<S>]), work: &mut [Column<S>])
    where
        S: Stored<T>,
    {
        let places: [usize; N] = lanes::from_fn(|k| self.places[k] % WIDTH);
        let columns: [Column<S>; N] =
            lanes::from_fn(|k| if k < self.count { self.columns[k] } else { [S::default(); WIDTH] });
        for (&j, factors) in index.iter().zip(upper) {
            let mut target = work[j as usize];
            for (column, &place) in columns.iter().zip(&places) {
                let factor = factors[place];
                target = lanes::from_fn(|i| target[i] - column[i] * factor);
            }
            work[j as usize] = target;
            one_turn_at_a_time();
        }
    }
}

pub(super) fn to_real<T, S: Stored<T>>(values: Column<f64>) -> Column<S::Real> {
    lanes::from_fn(|i| from_f64(values[i]))
}

/// `sum` − Σ `columns[k]`·`x[index[k] − first]`, in double precision. A backward solve reads the columns in
/// `REVERSE`, so that it too runs through memory in one direction.
#[inline(always)]
pub(super) fn subtract_columns<T: Scalar, S: Stored<T>, const REVERSE: bool>(
    sum: Column<T>,
    (index, columns): (&[u32], &[Column<S>]),
    x: &[T],
    first: usize,
) -> Column<T> {
    let step = |sum: Column<T>, j: u32, column: &Column<S>| -> Column<T> {
        let x = x[j as usize - first];
        lanes::from_fn(|i| sum[i] - column[i].widen() * x)
    };
    // Two sums hide the latency of an addition.
    let (mut even, mut odd) = (sum, [T::ZERO; WIDTH]);
    let ((pairs, last), (pair_columns, last_column)) = (index.as_chunks::<2>(), columns.as_chunks::<2>());
    last.iter().zip(last_column).for_each(|(&j, column)| even = step(even, j, column));
    let mut pairs = pairs.iter().zip(pair_columns);
    while let Some((j, columns)) = if REVERSE { pairs.next_back() } else { pairs.next() } {
        prefetch(columns.as_ptr().wrapping_offset(if REVERSE { -AHEAD } else { AHEAD }));
        (even, odd) = (step(even, j[0], &columns[0]), step(odd, j[1], &columns[1]));
        one_turn_at_a_time();
    }
    lanes::from_fn(|i| even[i] + odd[i])
}

/// The adjoint of [`subtract_columns`]: takes `columns[k]`ᴴ·`known` from each `x[index[k]]`.
#[inline(always)]
pub(super) fn scatter_columns<T: Scalar, S: Stored<T>, const REVERSE: bool>(
    (index, columns): (&[u32], &[Column<S>]),
    known: &Column<T>,
    x: &mut [T],
) {
    let mut columns = index.iter().zip(columns);
    while let Some((&j, column)) = if REVERSE { columns.next_back() } else { columns.next() } {
        prefetch(std::ptr::from_ref(column).wrapping_offset(if REVERSE { -AHEAD } else { AHEAD }));
        x[j as usize] -= dot(column, known);
        one_turn_at_a_time();
    }
}

/// `column`ᴴ·`x`, in double precision.
#[inline(always)]
fn dot<T: Scalar, S: Stored<T>>(column: &Column<S>, x: &Column<T>) -> T {
    let terms: Column<T> = lanes::from_fn(|i| conj(&column[i]).widen() * x[i]);
    ((terms[0] + terms[4]) + (terms[2] + terms[6])) + ((terms[1] + terms[5]) + (terms[3] + terms[7]))
}

/// `block`·`x` or `block`ᴴ·`x`, in double precision.
#[inline(always)]
pub(super) fn times<T: Scalar, S: Stored<T>>(op: Op, block: &Square<S>, x: &Column<T>) -> Column<T> {
    match op {
        Op::Plain => block
            .iter()
            .zip(x)
            .fold([T::ZERO; WIDTH], |sum, (column, &x)| lanes::from_fn(|i| sum[i] + column[i].widen() * x)),
        Op::Adjoint => lanes::from_fn(|j| dot(&block[j], x)),
    }
}

/// The inverse of a scaled diagonal block, by elimination with partial pivoting. A pivot of at most `negligible` is
/// replaced by 1, which keeps the inverse of a singular matrix bounded. It is inlined, to be vectorised with the elimination.
#[inline(always)]
pub(super) fn invert<T: Scalar, S: Stored<T>>(block: &Square<S>, negligible: f64) -> Square<T> {
    // These are operations on columns, so that each runs along memory.
    let mut left: Square<T> = lanes::map(*block, |column| lanes::map(column, S::widen));
    let mut inverse: Square<T> = lanes::from_fn(|j| lanes::from_fn(|i| T::real(f64::from(i == j))));
    for k in 0..WIDTH {
        let size = |j: usize| crate::sparse::abs1(left[j][k]);
        let best = (k + 1..WIDTH).fold(k, |best, j| if size(j) > size(best) { j } else { best });
        let pivot = if size(best) > negligible { left[best][k].reciprocal() } else { T::ONE };
        left.swap(k, best);
        inverse.swap(k, best);
        let (own, own_inverse) =
            (lanes::map(left[k], |entry| entry * pivot), lanes::map(inverse[k], |entry| entry * pivot));
        for (left, inverse) in left.iter_mut().zip(&mut inverse) {
            let factor = left[k];
            *left = lanes::from_fn(|i| left[i] - factor * own[i]);
            *inverse = lanes::from_fn(|i| inverse[i] - factor * own_inverse[i]);
        }
        (left[k], inverse[k]) = (own, own_inverse);
    }
    inverse
}
