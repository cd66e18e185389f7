//! A Chebyshev polynomial in D⁻¹A, for a matrix that mass dominates. It has almost no set-up, and no recurrence.

use std::f64::consts::PI;

use super::{InnerProblem, Report, Solver};
use crate::memory::Array;
use crate::sparse::{Packed, Update, diagonal, larger};
use crate::{Error, Op, Result, Scalar, Threads, memory};

/// The polynomial is fitted to eigenvalues within this ratio, since the discs may reach zero. On Darcy flow 4 takes 16
/// steps and 8 takes 21.
const WIDEST: f64 = 4.0;
/// What it may leave of a residual there. On that flow 0.22 takes 25 steps, 0.07 takes 18 and 0.025 takes 16.
const ERROR: f64 = 0.03;

struct Chebyshev<T: Scalar> {
    matrix: Packed<T>,
    inverse_diagonal: Array<T>,
    /// The length of each Jacobi step: one over a root of the polynomial of the residual.
    steps: Vec<f64>,
    residual: Array<T>,
    threads: Threads,
}

#[inline(never)]
pub(crate) fn build<T: Scalar>(problem: InnerProblem<'_, T>) -> Result<Box<dyn Solver<T>>> {
    let InnerProblem { matrix, settings, threads, .. } = problem;
    memory::check_limit("the polynomial", matrix.bytes() + 3 * matrix.rows() * size_of::<T>(), problem.memory)?;
    let (inverse_diagonal, steps) = fit(problem)?;
    Ok(Box::new(Chebyshev {
        matrix: Packed::new(matrix, settings.precision, threads)?,
        inverse_diagonal,
        steps,
        residual: memory::zeros(matrix.rows())?,
        threads: threads.clone(),
    }))
}

/// D⁻¹, and the steps that suit the spectrum of D⁻¹A.
fn fit<T: Scalar>(
    InnerProblem { matrix, structure, threads, .. }: InnerProblem<'_, T>,
) -> Result<(Array<T>, Vec<f64>)> {
    let mut inverse = diagonal(matrix.unsorted(), threads)?;
    if structure.constraints > 0 || inverse.contains(&T::ZERO) {
        let message = "a Chebyshev polynomial needs a block without constraints or zeros on its diagonal; use inner_factor=scalar";
        return Err(Error::breakdown(message));
    }
    inverse.iter_mut().for_each(|entry| *entry = entry.reciprocal());
    // Gershgorin's discs, which are about 1 once the matrix is scaled on both sides.
    let scale = memory::collect(inverse.iter().map(|entry| entry.modulus().sqrt()))?;
    let reach = |i: usize| scale[i] * matrix.row_entries(i).map(|(j, v)| v.modulus() * scale[j]).sum::<f64>();
    let most = memory::tabulate(scale.len(), matrix.entries(), threads, reach)?.into_iter().fold(1.0, larger);
    Ok((inverse, steps_for(larger(2.0 - most, most / WIDEST), most)))
}

/// The fewest steps that leave no more than [`ERROR`] between these eigenvalues.
fn steps_for(least: f64, most: f64) -> Vec<f64> {
    let rate = (most.sqrt() - least.sqrt()) / (most.sqrt() + least.sqrt());
    let count = ((0.5 * ERROR).ln() / rate.ln()).ceil().max(1.0);
    let root = |k: u32| 0.5 * (most + least + (most - least) * (PI * (f64::from(k) + 0.5) / count).cos());
    (0..count as u32).map(|k| root(k).recip()).collect()
}

impl<T: Scalar> Solver<T> for Chebyshev<T> {
    fn solve(&mut self, op: Op, b: &[T], x: &mut [T]) -> Result<()> {
        let Self { matrix, inverse_diagonal, steps, residual, threads } = self;
        for (k, &step) in steps.iter().enumerate() {
            if k > 0 {
                residual.copy_from_slice(b);
                matrix.multiply(op, Update::Subtract, x, residual);
            }
            let residual = if k > 0 { &residual[..] } else { b };
            threads.pieces(x, b.len(), |rows, x| {
                for ((x, &r), &inverse) in x.iter_mut().zip(&residual[rows.clone()]).zip(&inverse_diagonal[rows]) {
                    *x = (op.of(inverse) * r).times(step) + if k > 0 { *x } else { T::ZERO };
                }
            });
        }
        Ok(())
    }

    fn refresh(&mut self, problem: InnerProblem<'_, T>) -> Result<bool> {
        (self.inverse_diagonal, self.steps) = fit(problem)?;
        self.matrix.refresh(problem.matrix).map(|()| true)
    }

    fn report(&self) -> Report {
        let (vector, degree) = (size_of_val(&self.residual[..]), self.steps.len() - 1);
        Report {
            description: format!("a Chebyshev polynomial of degree {degree}"),
            entries: self.matrix.entries(),
            bytes: self.matrix.bytes() + 2 * vector,
            traffic: degree * (self.matrix.bytes() + 6 * vector) + 3 * vector,
            ..Report::default()
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_steps_meet_their_error_and_amplify_no_eigenvalue_below_the_interval() {
        for (least, most, count) in [(1.0, 1.0, 1), (0.8, 1.2, 2), (0.6, 2.4, 4)] {
            let steps = steps_for(least, most);
            assert_eq!(steps.len(), count);
            for eigenvalue in (1..=100).map(|k| most * f64::from(k) / 100.0) {
                let left = steps.iter().map(|step| 1.0 - step * eigenvalue).product::<f64>().abs();
                assert!(left < if eigenvalue < least { 1.0 } else { ERROR }, "{left} at {eigenvalue}");
            }
        }
    }
}
