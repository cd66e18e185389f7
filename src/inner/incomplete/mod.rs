//! Incomplete LDLᴴ and LU factorizations, by levels of fill or by a drop tolerance.

pub(super) mod component_matrix;
mod crout;
pub(super) mod factor;
mod scaled_matrix;
pub(super) mod scatter;
#[cfg(test)]
pub(super) mod testing;
#[cfg(test)]
mod tests;
pub(super) mod triangles;

use component_matrix::ComponentMatrix;
pub(super) use crout::Fill;
use factor::IncompleteFactor;
use scatter::LocalScatter;

use super::{InnerProblem, Report, Solver};
use crate::memory::Array;
use crate::sparse::Term;
use crate::sparse::ordering::{banded_order, reverse_cuthill_mckee};
use crate::{CsrView, Op, Result, Scalar, memory};

/// More levels than this are as good as a complete factorization.
const MOST_LEVELS: usize = 250;

struct Incomplete<T: Scalar> {
    factor: IncompleteFactor<T>,
    scatter: LocalScatter,
    work: Array<T>,
    name: String,
}

#[inline(never)]
pub(crate) fn build<T: Scalar>(problem: InnerProblem<'_, T>) -> Result<Box<dyn Solver<T>>> {
    let shared = ComponentMatrix::find(problem)?;
    let problem = ComponentMatrix::reduce(shared.as_ref(), problem);
    let order = match problem.structure.constraints {
        0 => banded_order(problem.matrix)?,
        constraints => saddle_point_order(problem.matrix, problem.matrix.rows() - constraints)?,
    };
    let kind = if problem.structure.hermitian { "LDLᴴ" } else { "LU" };
    let (tolerance, levels) = (problem.settings.drop_tolerance, problem.settings.fill_levels);
    let (fill, name) = if tolerance > 0.0 {
        (Fill::Above(tolerance), format!("incomplete {kind} with drop tolerance {tolerance:e}"))
    } else {
        (Fill::Levels(levels.min(MOST_LEVELS) as u8), format!("incomplete {kind} with fill level {levels}"))
    };
    let factor = IncompleteFactor::new(problem.unsorted(), order, fill, 0.0)?;
    let scatter = LocalScatter::new(factor.rows(), shared.as_ref(), problem.threads)?;
    Ok(Box::new(Incomplete { work: memory::zeros(scatter.len())?, factor, scatter, name }))
}

/// Reverse Cuthill-McKee with each constraint held back until its velocities are eliminated, so
/// that its pivot comes from the Schur complement and not from the tiny shift.
fn saddle_point_order<T: Scalar>(matrix: CsrView<'_, T>, velocities: usize) -> Result<Array<u32>> {
    let mut order = reverse_cuthill_mckee(matrix)?;
    let mut turn = memory::zeros::<u32>(order.len())?;
    order.iter().enumerate().for_each(|(k, &i)| turn[i as usize] = k as u32);
    for i in velocities..order.len() {
        let own = matrix.row(i).0.iter().take_while(|&&j| (j as usize) < velocities);
        turn[i] = own.map(|&j| turn[j as usize]).max().unwrap_or(turn[i]);
    }
    order.sort_unstable_by_key(|&i| (turn[i as usize], i));
    Ok(order)
}

impl<T: Scalar> Solver<T> for Incomplete<T> {
    fn solve(&mut self, op: Op, b: &[T], x: &mut [T]) -> Result<()> {
        self.scatter.forward(op, &self.factor.scaling, b, &mut self.work);
        self.factor.triangles.solve(op, self.scatter.lanes, Term::Output, &mut self.work);
        self.scatter.reverse(op, &self.factor.scaling, &self.work, x);
        Ok(())
    }

    fn refresh(&mut self, problem: InnerProblem<'_, T>) -> Result<bool> {
        let Some(shared) = self.scatter.find_again(problem)? else { return Ok(false) };
        self.factor.refresh(ComponentMatrix::reduce(shared.as_ref(), problem).unsorted())
    }

    fn report(&self) -> Report {
        let Self { factor, scatter, work, name } = self;
        let shifted =
            if factor.shift > 0.0 { format!(", diagonal enlarged by {:.2}", factor.shift) } else { String::new() };
        Report {
            description: format!("{name}{shifted}{}", scatter.description()),
            entries: factor.triangles.entries() + scatter.len() / scatter.lanes,
            bytes: factor.bytes() + scatter.bytes() + size_of_val(&work[..]),
            traffic: factor.triangles.traffic(scatter.lanes) + scatter.traffic::<T>(),
            ..Report::default()
        }
    }
}
