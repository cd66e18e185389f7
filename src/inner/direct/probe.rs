//! The check of a factorization on a random right-hand side.

use super::Direct;
use crate::inner::{InnerProblem, Solver};
use crate::{Error, Op, Result, Scalar, memory, random};

/// In double precision, the largest backward error that counts as stable.
const BACKWARD_ERROR: f64 = 1e-11;
/// In single precision, the largest residual for a probe with entries of order one. That residual is
/// about the Frobenius norm of I − M·P⁻¹, which bounds the rate of an outer iteration.
const SINGLE_RESIDUAL: f64 = 0.25;

impl<T: Scalar> Direct<T> {
    /// Refuses factors whose solve leaves too large a residual, in the scaled units.
    pub(super) fn probe(
        &mut self,
        InnerProblem { matrix, structure, .. }: InnerProblem<'_, T>,
        single: bool,
    ) -> Result<()> {
        let n = matrix.rows();
        let noise = |i: usize| T::real(random::uniform(1, i as u64));
        let times = |i: usize, x: &[T]| matrix.row_entries(i).map(|(j, value)| value * x[j]).sum::<T>();
        let scaled_noise = |(i, &k): (usize, &u32)| noise(i).times(self.scaling.columns[k as usize]);
        let mut x = memory::collect(self.analysis.position.iter().enumerate().map(scaled_noise))?;
        // Where the matrix may lack rank, the right-hand side has to come from its range.
        let free = if structure.maybe_singular && !single { 0 } else { n - structure.constraints };
        let entry = |(i, &k): (usize, &u32)| {
            if i < free { noise(n + i).times(self.scaling.rows[k as usize].recip()) } else { times(i, &x) }
        };
        let mut b = memory::collect(self.analysis.row_position().iter().enumerate().map(entry))?;
        self.solve(Op::Plain, &b, &mut x)?;

        let (scales, position) = (&self.scaling.rows, self.analysis.row_position());
        self.threads.pieces(&mut b, matrix.entries(), |rows, piece| {
            rows.zip(piece).for_each(|(i, b)| *b = (*b - times(i, &x)).times(scales[position[i] as usize]));
        });
        let length = |vector: &[T]| vector.iter().map(|entry| entry.modulus_squared()).sum::<f64>().sqrt();
        let (residual, solution) = (length(&b), length(&self.work));
        let tolerance = match (single, structure.constraints) {
            // A null vector that nobody declared must show, even if the probe has little of it.
            (true, 0) => SINGLE_RESIDUAL / 10.0,
            (true, _) => SINGLE_RESIDUAL,
            (false, _) => BACKWARD_ERROR * (solution + (n as f64).sqrt()),
        };
        if residual <= tolerance && solution.is_finite() {
            return Ok(());
        }
        Err(Error::breakdown("the factorization is unstable even with pivoting; raise alpha, or use scaling=diagonal"))
    }
}
