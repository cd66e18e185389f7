//! Interpolation that reproduces the caller's near-null vectors, such as rigid rotations.

use super::splitting::{FINE, Splitting};
use crate::memory::Array;
use crate::sparse::UnsortedCsr;
use crate::{Result, Scalar, memory};

/// Rows that sum to more than this share of their diagonal are held by a boundary or by mass.
const HELD: f64 = 0.05;

/// A vector is passed over in a row where fitting it would change a weight by more than this.
const LARGEST_CHANGE: f64 = 0.5;

/// Changes each row of `weights` by the least that makes it exact for `vectors`, one after the
/// other, and returns them on the owned coarse unknowns.
pub(super) fn fit<T: Scalar>(
    weights: &mut UnsortedCsr<T>,
    vectors: &[Array<T>],
    splitting: &Splitting,
    excess: &[f64],
) -> Result<Vec<Array<T>>> {
    let on_coarse = |vector: &Array<T>| {
        let mut coarse = memory::zeros(splitting.names.len())?;
        vector.iter().zip(&splitting.number).filter(|pair| *pair.1 != FINE).for_each(|(&v, &j)| coarse[j as usize] = v);
        Ok(coarse)
    };
    let mut coarse = vectors.iter().map(on_coarse).collect::<Result<Vec<_>>>()?;
    let dot = |a: &[T], b: &[T]| a.iter().zip(b).map(|(&a, &b)| a * b.conjugate()).sum::<T>();
    // The vectors that were fitted in a row, made orthonormal there.
    let (mut fitted, mut free) = (Vec::<T>::new(), Vec::<T>::new());
    for i in (0..excess.len()).filter(|&i| !vectors.is_empty() && splitting.number[i] == FINE && excess[i] <= HELD) {
        let span = weights.view().span(i);
        let (columns, row) = (&weights.column[span.clone()], &mut weights.value[span]);
        fitted.clear();
        for (vector, coarse) in vectors.iter().zip(&coarse).filter(|_| !columns.is_empty()) {
            free.clear();
            free.extend(columns.iter().map(|&j| coarse[j as usize]));
            let miss = vector[i] - row.iter().zip(&free).map(|(&w, &v)| w * v).sum::<T>();
            let whole = dot(&free, &free).re().sqrt();
            for earlier in fitted.chunks(columns.len()) {
                let overlap = dot(&free, earlier);
                free.iter_mut().zip(earlier).for_each(|(free, &earlier)| *free -= overlap * earlier);
            }
            let norm = dot(&free, &free).re().sqrt();
            if norm > 1e-8 * whole && miss.modulus() <= LARGEST_CHANGE * norm {
                free.iter_mut().for_each(|free| *free = free.times(norm.recip()));
                row.iter_mut().zip(&free).for_each(|(w, free)| *w += free.conjugate() * miss.times(norm.recip()));
                fitted.extend_from_slice(&free);
            }
        }
    }
    coarse.iter_mut().for_each(|vector| vector.truncate(splitting.own));
    Ok(coarse)
}
