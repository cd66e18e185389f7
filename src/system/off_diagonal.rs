//! How the two off-diagonal blocks relate, and the factors that make one minus the other's adjoint.

use super::measures::sample_rows;
use super::scan::{net_share, total_size};
use crate::backend::{Backend, Blocks, Matrix};
use crate::memory::Array;
use crate::{Result, Scalar, memory};

/// Relative differences below this are rounding.
pub(super) const ROUNDING: f64 = 1e-12;

/// A share of rows that allows for walls and for further fields.
pub(super) const MANY: f64 = 0.3;

pub(super) struct OffDiagonalMatch {
    /// What to multiply each constraint row by.
    pub factor: Array<f64>,
    /// Whether any process has one that is more than a sign.
    pub is_rescaled: bool,
    /// After that, the cosine of the angle between B₁ and B₂.
    pub correlation: f64,
    /// Whether they are then equal.
    pub is_adjoint: bool,
    /// Whether they differ as those of SUPG and PSPG do, which add one term to both. Under strong convection that
    /// term is as large as the divergence, and leaves no correlation.
    pub is_stabilised: bool,
    /// Whether most constraints have entries in both blocks.
    pub is_two_sided: bool,
}

impl OffDiagonalMatch {
    /// Compares the blocks on two random velocities, which is cheaper than transposing one.
    /// Without `rescale` the factors are signs.
    pub(super) fn new<T: Scalar>(
        backend: &dyn Backend<T>,
        blocks: &Blocks<T>,
        d: &[f64],
        rescale: bool,
    ) -> Result<Self> {
        let images = |seed: u64| -> Result<_> {
            let x = blocks.a.rows.probe(seed, d)?;
            Ok((blocks.lower.view().times(backend, &x)?, blocks.upper.view().adjoint_times(backend, &x)?))
        };
        let (first, second) = (images(1)?, images(2)?);
        // For each row: the squared norms of its two samples in either block, and minus their product.
        let moments = |i: usize| {
            let (lower, upper) = ([first.0[i], second.0[i]], [first.1[i], second.1[i]]);
            let dot = |x: [T; 2], y: [T; 2]| (x[0].conjugate() * y[0] + x[1].conjugate() * y[1]).re();
            (dot(lower, lower).sqrt(), dot(upper, upper).sqrt(), -dot(lower, upper))
        };
        let rows = 0..blocks.c.rows.owned;

        // Rows that are no exact multiples share one factor: two samples say too little of each.
        let own_factor = |i: usize| {
            let (lower, upper, product) = moments(i);
            (product != 0.0 && product.abs() >= (1.0 - 1e-14) * lower * upper).then(|| product.signum() * upper / lower)
        };
        // The share of the two blocks in the Schur diagonal. Under a strong drag PSPG cancels the divergence, and what is
        // left of it says nothing of the row's scale.
        let c = blocks.c.local.view().diagonal_array()?;
        let share = |i: usize, both: f64| both / (both + c[i].modulus()).max(f64::MIN_POSITIVE);
        let mut sums = [0.0; 8];
        for i in rows.clone() {
            let (lower, upper, product) = moments(i);
            let [exact, inexact, one_sided, cosines, inexact_cosines, shares, signs, logs] = &mut sums;
            if lower > 0.0 && upper > 0.0 {
                let cosine = product / lower / upper;
                *(if own_factor(i).is_some() { exact } else { inexact }) += 1.0;
                *inexact_cosines += if own_factor(i).is_some() { 0.0 } else { cosine };
                *cosines += cosine;
                let share = share(i, lower * upper);
                (*shares, *signs) = (*shares + share, *signs + share * cosine);
                *logs += if lower == upper { 0.0 } else { share * (upper / lower).ln() };
            } else if lower > 0.0 || upper > 0.0 {
                *one_sided += 1.0;
            }
        }
        let [exact, inexact, one_sided, cosines, inexact_cosines, shares, signs, logs] = backend.totals(sums)?;
        let ratio = (logs / shares.max(f64::MIN_POSITIVE)).exp();
        let sign_of_c = match inexact > exact.max(one_sided) && cosines.abs() < 0.6 * (exact + inexact) {
            true => stabilising_sign(backend, blocks)?,
            false => None,
        };
        let common = sign_of_c.unwrap_or(signs.signum()) * if (0.25..4.0).contains(&ratio) { 1.0 } else { ratio };
        // A few rows are multiples by chance, or as they hold one entry. Their own factors would spoil a left null vector.
        let has_own_factors = sign_of_c.is_none() && 10.0 * exact > inexact;
        let factor = memory::collect(rows.clone().map(|i| {
            let is_telling = |own: &f64| (0.1..10.0).contains(&(own / common)) || share(i, moments(i).2.abs()) > 1e-3;
            let factor = own_factor(i).filter(|own| has_own_factors && is_telling(own)).unwrap_or(common);
            if rescale && (factor.abs() - 1.0).abs() > 1e-9 { factor } else { factor.signum() }
        }))?;

        let mismatch =
            rows.map(|i| (first.0[i].times(factor[i]) + first.1[i]).modulus() / moments(i).1.max(f64::MIN_POSITIVE));
        let rescaled = f64::from(factor.iter().any(|factor| factor.abs() != 1.0));
        let [mismatch, rescaled] = backend.totals([mismatch.map(|error| error.min(1.0)).sum(), rescaled])?;
        let coupled = exact + inexact + one_sided;
        Ok(Self {
            factor,
            correlation: if coupled > 0.0 { (exact + inexact_cosines.abs()) / coupled } else { 0.0 },
            is_rescaled: rescaled > 0.0,
            is_adjoint: mismatch <= ROUNDING * exact,
            is_stabilised: sign_of_c.is_some(),
            is_two_sided: exact + inexact > one_sided,
        })
    }
}

/// The sign of C's diagonal, if C and the upper block annihilate a constant, as a Laplacian and a gradient do.
fn stabilising_sign<T: Scalar>(backend: &dyn Backend<T>, blocks: &Blocks<T>) -> Result<Option<f64>> {
    let (c, [gradient, laplacian]) = (blocks.c.local.view(), [&blocks.upper, &blocks.c].map(share_that_cancels));
    let votes = (0..c.rows()).map(|i| c.get(i, i).re().signum()).sum();
    let [gradient, laplacian, votes] = backend.totals([gradient, laplacian, votes])?;
    Ok((gradient > MANY && laplacian > MANY).then_some(votes.signum()))
}

/// This process's part of the share of rows whose entries sum to next to nothing, from a sample.
pub(super) fn share_that_cancels<T: Scalar>(block: &Matrix<T>) -> f64 {
    share_below(block, 0.01)
}

/// The same for rows that sum to less than this `share` of their entries.
pub(super) fn share_below<T: Scalar>(block: &Matrix<T>, share: f64) -> f64 {
    let rows = || sample_rows(block.rows.owned, 200).map(|i| block.local.view().row(i).1);
    let cancels = |row: &&[T]| total_size(row) > 0.0 && net_share(row) < share;
    let owned = block.rows.owned as f64 / block.rows.total.max(1) as f64;
    owned * rows().filter(cancels).count() as f64 / rows().count().max(1) as f64
}
