//! The weights with which fine unknowns take their values from coarse ones.

use super::splitting::{FINE, Splitting};
use super::strength::Strength;
use crate::sparse::{SparseAccumulator, UnsortedCsr, UnsortedView, larger};
use crate::{Result, Threads, memory};

/// A row keeps this many weights, and those that tie with the last.
const MOST_WEIGHTS: usize = 4;

/// Weights below this share of the largest are dropped.
const LEAST_WEIGHT: f64 = 0.2;

/// Unknowns that are further than this from a coarse one are left to the smoother.
const MOST_PASSES: usize = 6;

/// The matrix that carries values from the coarse unknowns to all.
pub(super) fn weights(strength: &Strength, splitting: &Splitting, threads: &Threads) -> Result<UnsortedCsr<f64>> {
    let (strong, coarse) = (strength.couplings.view(), &splitting.number);
    let direct = UnsortedCsr::build(
        (coarse.len(), splitting.names.len()),
        strong.entries() / 2,
        threads,
        &|mut rows, direct| {
            rows.try_for_each(|i| {
                if coarse[i] != FINE {
                    return direct.push_row([(true, coarse[i], 1.0)].into_iter());
                }
                let sums = |(all, used), (j, c): (usize, f64)| (all + c, used + c * f64::from(coarse[j] != FINE));
                let factor = if splitting.aggressive {
                    let (all, used) = strong.row_entries(i).fold((0.0, 0.0), sums);
                    all / (used * (all + strength.excess[i]))
                } else {
                    1.0
                };
                direct.push_row(strong.row_entries(i).map(|(j, c)| (coarse[j] != FINE, coarse[j], c * factor)))
            })
        },
    )?;
    if splitting.aggressive {
        multipass(strength, direct, threads)
    } else {
        extended(strength, coarse, direct.view(), threads)
    }
}

/// Each pass interpolates the unknowns that depend on those of earlier passes (Stüben 2001).
/// The first, in `weights`, took the neighbours of coarse unknowns.
fn multipass(strength: &Strength, mut weights: UnsortedCsr<f64>, threads: &Threads) -> Result<UnsortedCsr<f64>> {
    let (strong, shape) = (strength.couplings.view(), (weights.view().rows(), weights.columns));
    for _ in 1..MOST_PASSES {
        let known = weights.view();
        let is_known = |i: usize| !known.span(i).is_empty();
        if (0..shape.0).all(|i| is_known(i) || !strong.row(i).0.iter().any(|&k| is_known(k as usize))) {
            break;
        }
        weights = UnsortedCsr::build(shape, shape.0 * MOST_WEIGHTS, threads, &|mut rows, next| {
            let mut accumulator = SparseAccumulator::new(shape.1)?;
            rows.try_for_each(|i| {
                if is_known(i) {
                    return next.push_all(known.row(i));
                }
                let (mut all, mut used) = (0.0, 0.0);
                let row = accumulator.sum(strong.row_entries(i).map(|(k, c)| {
                    (all, used) = (all + c, used + c * f64::from(is_known(k)));
                    (c, known.row(k))
                }));
                push_truncated(next, row, used * (1.0 + strength.excess[i] / all))
            })
        })?;
    }
    Ok(weights)
}

/// Extended interpolation (De Sterck, Falgout, Nolting and Yang 2008), in the form that passes a
/// fine neighbour's share on to all of its own coarse neighbours (Li, Sjögreen and Yang 2021).
/// `direct` has the couplings to coarse unknowns.
fn extended(
    strength: &Strength,
    coarse: &[u32],
    direct: UnsortedView<'_, f64>,
    threads: &Threads,
) -> Result<UnsortedCsr<f64>> {
    let (strong, n) = (strength.couplings.view(), coarse.len());
    // Of a neighbour's share, what goes to its coarse neighbours for each unit of their coupling,
    // and in all. The rest returns to the unknown that is interpolated.
    let passed = memory::tabulate(n, strong.entries(), threads, |k| {
        let (all, onward) = (strong.row(k).1, direct.row(k).1);
        if coarse[k] != FINE || all.is_empty() {
            return (1.0, 1.0);
        }
        let sum: f64 = onward.iter().sum();
        let returning = (all.iter().sum::<f64>() - sum) / (all.len() - onward.len()).max(1) as f64;
        let rate = (sum + returning).recip();
        (rate, rate * sum)
    })?;
    UnsortedCsr::build((n, direct.columns()), n * MOST_WEIGHTS, threads, &|mut rows, weights| {
        let mut accumulator = SparseAccumulator::new(direct.columns())?;
        rows.try_for_each(|i| {
            if coarse[i] != FINE {
                return weights.push_row([(true, coarse[i], 1.0)].into_iter());
            }
            let mut diagonal = strength.excess[i];
            let row = accumulator.sum(strong.row_entries(i).map(|(k, c)| {
                diagonal += c * passed[k].1;
                (c * passed[k].0, direct.row(k))
            }));
            push_truncated(weights, row, diagonal)
        })
    })
}

/// Appends a row over `diagonal` to `rows`, with its largest weights taking over the others.
#[inline(always)]
fn push_truncated(rows: &mut UnsortedCsr<f64>, (columns, weights): (&[u32], &[f64]), diagonal: f64) -> Result<()> {
    let mut largest = [0.0; MOST_WEIGHTS];
    for mut weight in weights.iter().copied() {
        for rank in &mut largest {
            (*rank, weight) = (larger(*rank, weight), if weight < *rank { weight } else { *rank });
        }
    }
    let least = 0.999 * larger(largest[MOST_WEIGHTS - 1], LEAST_WEIGHT * largest[0]);
    let (all, kept) = weights.iter().fold((0.0, 0.0), |(all, kept), &w| (all + w, kept + w * f64::from(w > least)));
    let factor = all / (kept * diagonal);
    rows.push_row(columns.iter().zip(weights).map(|(&j, &w)| (w > least, j, w * factor)))
}
