//! The combination of a few vectors whose image under a matrix comes nearest to a target.

use super::basis::{GramSchmidt, add_combination};
use super::vector::Space;
use crate::memory::Array;
use crate::{Result, Scalar};

/// An image that adds less than this share of its length to the others adds only the rounding of its product.
const DEPENDENT: f64 = 1e-13;

/// Adds to `y` the combination of `vectors` for which that of their `images` comes nearest to `target`, by a QR
/// factorization. `basis` is room for Q, and `target` is used up. Of dependent vectors, the first counts.
pub(super) fn add_best_combination<T: Scalar>(
    space: Space<'_>,
    [vectors, images]: [&[Array<T>]; 2],
    basis: &mut [Array<T>],
    target: &mut [T],
    y: &mut [T],
) -> Result<()> {
    let mut gram_schmidt = GramSchmidt::default();
    // For each independent vector: its number, and its column of R above and on the diagonal.
    let mut columns: Vec<(usize, Vec<T>, f64)> = Vec::new();
    for (k, image) in images.iter().enumerate() {
        let (basis, free) = basis.split_at_mut(columns.len());
        let mut above = vec![T::ZERO; basis.len()];
        free[0].copy_from_slice(image);
        let diagonal = gram_schmidt.extend(space, basis, &mut free[0], &mut above)?;
        if diagonal > DEPENDENT * above.iter().map(|entry| entry.modulus()).fold(0.0, f64::hypot) {
            columns.push((k, above, diagonal));
        }
    }
    let (mut overlaps, mut weights) = (vec![T::ZERO; columns.len()], vec![T::ZERO; vectors.len()]);
    gram_schmidt.extend(space, &basis[..columns.len()], target, &mut overlaps)?;
    for (j, (k, above, diagonal)) in columns.into_iter().enumerate().rev() {
        weights[k] = overlaps[j].times(diagonal.recip());
        overlaps.iter_mut().zip(above).for_each(|(overlap, entry)| *overlap -= entry * weights[k]);
    }
    add_combination(space, vectors, &weights, y);
    Ok(())
}
