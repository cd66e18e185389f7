//! The canonical blocks for one choice of fields, and what their diagonals say.

use super::classification::Classification;
use super::off_diagonal::{self, OffDiagonalMatch, ROUNDING};
use super::release::Shape;
use super::roles::Classifier;
use super::scan::total_size;
use super::{Constraints, floating, measures, penalty, regions};
use crate::backend::{Backend, Blocks, Partition, Subset};
use crate::memory::Array;
use crate::{Result, Scalar, memory};

/// The fields are those of [`System`](super::System).
pub(super) struct Split<T> {
    pub blocks: Blocks<T>,
    pub row_scale: Array<f64>,
    pub constraint_scale: f64,
    pub d: Array<f64>,
    pub q: Array<f64>,
    pub typical_d: f64,
    pub typical_q: f64,
    pub penalties: Array<bool>,
    pub constraints: Constraints,
    /// Whether any row of A resists a translation.
    pub is_held: bool,
    pub c_has_few_digits: bool,
    is_two_sided: bool,
}

/// The four blocks of the scaled rows, with the row starts of an earlier cut if there was one.
pub(super) fn cut<T: Scalar>(
    backend: &dyn Backend<T>,
    partition: &Partition<'_, T>,
    [velocity, pressure]: [&Subset; 2],
    row_scale: &[f64],
    Shape { starts: [of_velocity, of_pressure], stacked_entries, .. }: &mut Shape,
) -> Result<Blocks<T>> {
    let [a, upper] = partition.recut(backend, velocity, |i| row_scale[i], of_velocity, *stacked_entries)?;
    let [lower, mut c] = partition.recut(backend, pressure, |i| row_scale[i], of_pressure, 0)?;
    c.add_to_diagonal(|_| T::ZERO)?;
    Ok(Blocks { a, upper, lower, c })
}

impl<T: Scalar> Split<T> {
    pub(super) fn new(
        &Classifier { backend, matrix: source, scan }: &Classifier<'_, T>,
        live: &[bool],
        Classification { signs, subsets: [velocity, pressure, ..], map, .. }: &Classification,
        rescale: bool,
        shape: &mut Shape,
    ) -> Result<Self> {
        let mut row_scale = memory::collect(signs.iter().map(|&sign| f64::from(sign)))?;
        pressure.iter().for_each(|i| row_scale[i] = 1.0);
        let partition = Partition { source, live: Some(live), map: map.clone() };
        let mut blocks = cut(backend, &partition, [velocity, pressure], &row_scale, shape)?;

        let a = blocks.a.local.view();
        let mut d = memory::collect(velocity.iter().enumerate().map(|(k, i)| match scan.diagonal[i].modulus() {
            0.0 => total_size(a.row(k).1),
            diagonal => diagonal,
        }))?;
        let (typical_d, mut penalties) = penalty::find(backend, blocks.a.view(), &d)?;
        fill_zeros(&mut d, typical_d);

        let OffDiagonalMatch { factor, is_rescaled, correlation, is_adjoint, is_stabilised, is_two_sided } =
            OffDiagonalMatch::new(backend, &blocks, &d, rescale)?;
        pressure.iter().zip(&factor).for_each(|(i, &factor)| row_scale[i] = factor);
        if factor.iter().any(|&factor| factor != 1.0) {
            for rows in [&mut blocks.lower, &mut blocks.c] {
                rows.local.map_in_place(|i, _, v| v.times(factor[i]));
            }
        }

        let (lower, c) = (blocks.lower.view(), blocks.c.local.view().diagonal_array()?);
        let inverse_d = memory::collect(lower.extend(&d)?.iter().map(|d| d.recip()))?;
        let mut q = memory::tabulate(c.len(), lower.local.entries(), backend.threads(), |i| {
            let through_velocities = lower.local.row_entries(i).map(|(j, v)| v.modulus_squared() * inverse_d[j]);
            through_velocities.sum::<f64>() + c[i].modulus()
        })?;
        let typical_q = backend.typical(&q)?.unwrap_or(1.0);
        fill_zeros(&mut q, typical_q);
        memory::reserve(&mut penalties, q.len())?;
        penalties.extend((0..q.len()).map(|k| penalty::pins(blocks.c.local.view(), k, q[k], typical_q)));

        let sizes = || backend.typical(&memory::collect(factor.iter().map(|factor| factor.abs()))?);
        let constraint_scale = is_rescaled.then(sizes).transpose()?.flatten().unwrap_or(1.0);

        let shares = || c.iter().zip(&q).map(|(c, q)| c.re() / q);
        let [share, negative] = [shares().sum(), shares().filter(|&s| s < -1e-8).count() as f64];
        let [skew, hermitian] = measures::skew_squares(backend, blocks.c.view(), &q)?;
        let [gradient, divergence] = [&blocks.upper, &blocks.lower].map(off_diagonal::share_that_cancels);
        let held = f64::from(floating::resists_anywhere(blocks.a.local.view()));
        let long = f64::from(!regions::has_few_digits(blocks.c.local.view().parts().2));
        let [share, negative, skew, hermitian, gradient, divergence, held, long] =
            backend.totals([share, negative, skew, hermitian, gradient, divergence, held, long])?;
        let constraints = Constraints {
            adjoint_pair: is_adjoint,
            correlation,
            is_stabilised,
            // A modal or an edge basis has only one of the two.
            is_divergence: gradient.max(divergence) > off_diagonal::MANY,
            c_is_hermitian: measures::skew_ratio([skew, hermitian]) <= ROUNDING,
            c_share: share / pressure.layout.total.max(1) as f64,
            c_is_negative: negative > 0.0,
        };
        Ok(Self {
            blocks,
            row_scale,
            constraint_scale,
            d,
            q,
            typical_d,
            typical_q,
            penalties,
            constraints,
            is_held: held > 0.0,
            c_has_few_digits: long == 0.0,
            is_two_sided,
        })
    }

    /// Whether a gradient and a divergence stand beside a zero block. Runge-Kutta stages mix them out of all correlation.
    fn is_flow_without_c(&self) -> bool {
        self.constraints.c_share == 0.0 && self.constraints.is_divergence && self.is_two_sided
    }

    /// Why the two fields form no saddle point.
    pub(super) fn objection(&self) -> Option<&'static str> {
        if self.blocks.c.rows.total == 0 {
            None
        } else if self.constraints.correlation < 0.5 && !self.constraints.is_stabilised && !self.is_flow_without_c() {
            Some("the off-diagonal blocks are unrelated, or one is zero")
        } else if self.constraints.c_share < -0.5 {
            Some("C outweighs the constraint and has the opposite sign")
        } else {
            None
        }
    }
}

fn fill_zeros(weights: &mut [f64], typical: f64) {
    weights.iter_mut().filter(|weight| **weight == 0.0).for_each(|weight| *weight = typical);
}
