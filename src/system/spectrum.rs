//! The ends of a Hermitian spectrum, by the Lanczos process.

use crate::krylov::{Reduction, dot, norm_squared};
use crate::memory::Array;
use crate::{Result, Scalar, memory};

/// The smallest and largest Ritz value of the Hermitian `operator` after `steps` from `start`.
pub(crate) fn extremes<T: Scalar>(
    reduction: &dyn Reduction,
    start: Array<T>,
    steps: usize,
    mut operator: impl FnMut(&[T]) -> Result<Array<T>>,
) -> Result<[f64; 2]> {
    let total = |value: f64| {
        let mut values = [value];
        reduction.sum(&mut values).map(|()| values[0])
    };
    let mut previous = memory::zeros::<T>(start.len())?;
    let mut current = start;
    // Each diagonal entry of the tridiagonal matrix, with the entry to its left.
    let mut rows: Array<(f64, f64)> = Array::new();
    let mut reach = 0.0f64;
    while rows.len() < steps {
        let norm = total(norm_squared(&current))?.sqrt();
        if norm <= 1e-8 * reach || !norm.is_finite() {
            break;
        }
        current.iter_mut().for_each(|x| *x = x.times(norm.recip()));
        let mut next = operator(&current)?;
        let (left, diagonal) = (if rows.is_empty() { 0.0 } else { norm }, total(dot(&current, &next).re())?);
        next.iter_mut().zip(&current).zip(&previous).for_each(|((y, x), w)| *y -= x.times(diagonal) + w.times(left));
        rows.push((left, diagonal));
        reach = reach.max(diagonal.abs() + left);
        previous = std::mem::replace(&mut current, next);
    }
    Ok([1, rows.len()].map(|rank| eigenvalue(&rows, rank, 2.0 * reach)))
}

/// The `rank`-th smallest eigenvalue of a tridiagonal matrix, by bisection on Sturm counts.
fn eigenvalue(rows: &[(f64, f64)], rank: usize, bound: f64) -> f64 {
    let count_below = |x: f64| {
        let pivots = rows.iter().scan(1.0, |pivot: &mut f64, &(left, diagonal)| {
            *pivot = diagonal - x - left * left / if *pivot == 0.0 { f64::MIN_POSITIVE } else { *pivot };
            Some(*pivot)
        });
        pivots.filter(|&pivot| pivot < 0.0).count()
    };
    let (mut low, mut high) = (-bound, bound);
    for _ in 0..50 {
        let middle = 0.5 * (low + high);
        *(if count_below(middle) >= rank { &mut high } else { &mut low }) = middle;
    }
    0.5 * (low + high)
}
