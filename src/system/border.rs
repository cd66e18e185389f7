//! A few dense rows and columns, kept out of every factor and product by block elimination.

use crate::backend::{Backend, MatrixView, Subset};
use crate::inner::dense_inverse::DenseInverse;
use crate::memory::Array;
use crate::{Op, Result, Scalar, memory};

/// With P⁻¹ the preconditioner of the rest, eₖ a border unknown, R the border's rows and
/// vₖ = eₖ − P⁻¹Keₖ: z = y + V (RV)⁻¹ (r_border − Ry), where y = P⁻¹r.
#[derive(Default)]
pub(crate) struct Border<T> {
    /// Where this process holds each border unknown, if it does.
    place: Vec<Option<usize>>,
    /// The conjugates of the rows.
    rows: Vec<Array<T>>,
    lifts: Vec<Array<T>>,
    /// (RV)⁻¹, row after row.
    inverse: Vec<T>,
    /// For a positive definite P, which is block diagonal: the inverse of each border unknown's pivot.
    pivots: Vec<f64>,
    gaps: Vec<T>,
    remainder: Array<T>,
}

/// The preconditioner of all but the border, which leaves the border's entries of its output alone.
pub(crate) type Rest<'a, T> = dyn FnMut(&[T], &mut [T]) -> Result<()> + 'a;

impl<T: Scalar> Border<T> {
    pub(crate) fn new(
        backend: &dyn Backend<T>,
        matrix: MatrixView<'_, T>,
        unknowns: &Subset,
        definite: bool,
        rest: &mut Rest<'_, T>,
    ) -> Result<Self> {
        let (n, count) = (matrix.rows.owned, unknowns.layout.total as usize);
        let mut border = Self { gaps: vec![T::ZERO; count], ..Self::default() };
        for k in 0..count {
            let place = k.checked_sub(unknowns.layout.first as usize).and_then(|own| unknowns.iter().nth(own));
            let mut unit = memory::zeros(n)?;
            place.into_iter().for_each(|i| unit[i] = T::ONE);
            let mut lift = memory::zeros(n)?;
            rest(&matrix.times(backend, &unit)?, &mut lift)?;
            lift.iter_mut().zip(&unit).for_each(|(lift, &unit)| *lift = unit - *lift);
            border.rows.push(matrix.adjoint_times(backend, &unit)?);
            border.lifts.push(lift);
            border.place.push(place);
        }
        let pairs = border.rows.iter().flat_map(|row| border.lifts.iter().map(move |lift| (row, lift)));
        border.inverse = pairs.map(|(row, lift)| backend.dot(row, lift)).collect::<Result<_>>()?;
        if definite {
            let pivots = border.inverse.iter().step_by(count + 1).map(|pivot| pivot.modulus());
            border.pivots = pivots.map(|pivot| if pivot > 0.0 { pivot.recip() } else { 1.0 }).collect();
        }
        DenseInverse::new(count)?.invert(&mut border.inverse, 0.0);
        border.remainder = memory::zeros(if count > 0 { n } else { 0 })?;
        Ok(border)
    }

    pub(crate) fn apply(
        &mut self,
        backend: &dyn Backend<T>,
        op: Op,
        r: &[T],
        z: &mut [T],
        rest: &mut Rest<'_, T>,
    ) -> Result<()> {
        let count = self.place.len();
        if count == self.pivots.len() {
            let own = self.place.iter().zip(&self.pivots).filter_map(|(place, &inverse)| Some(((*place)?, inverse)));
            own.for_each(|(i, inverse)| z[i] = r[i].times(inverse));
            return rest(r, z);
        }
        if op == Op::Plain {
            self.place.iter().flatten().for_each(|&i| z[i] = T::ZERO);
            rest(r, z)?;
            for ((gap, row), place) in self.gaps.iter_mut().zip(&self.rows).zip(&self.place) {
                let own = place.map_or(&[][..], |i| &r[i..=i]);
                *gap = backend.dot(&[T::ONE][..own.len()], own)? - backend.dot(row, z)?;
            }
            for (lift, inverse) in self.lifts.iter().zip(self.inverse.chunks(count)) {
                let amount: T = inverse.iter().zip(&self.gaps).map(|(&entry, &gap)| entry * gap).sum();
                z.iter_mut().zip(lift).for_each(|(z, &lift)| *z += amount * lift);
            }
            return Ok(());
        }
        for (gap, lift) in self.gaps.iter_mut().zip(&self.lifts) {
            *gap = backend.dot(lift, r)?;
        }
        self.remainder.copy_from_slice(r);
        for (k, (row, place)) in self.rows.iter().zip(&self.place).enumerate() {
            let amount: T = (0..count).map(|l| self.inverse[l * count + k].conjugate() * self.gaps[l]).sum();
            self.remainder.iter_mut().zip(row).for_each(|(r, &entry)| *r -= amount * entry);
            place.iter().for_each(|&i| z[i] = amount);
        }
        rest(&self.remainder, z)
    }

    pub(crate) fn bytes(&self) -> usize {
        (2 * self.place.len() + 1) * size_of_val(&self.remainder[..])
    }
}
