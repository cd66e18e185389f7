//! This crate's own solvers on each rank's rows, widened by some of its neighbours'.

use std::sync::Arc;

use super::local::Local;
use crate::backend::Request;
use crate::inner::overlap::{Overlap, OwnedRows};
use crate::inner::{InnerProblem, Kind, Report, Solver, SolverSettings, Structure, multigrid};
use crate::memory::Array;
use crate::memory::Pool;
use crate::network::Star;
use crate::{Op, Result, Scalar, memory};

/// How the solutions of the subdomains make one.
enum Combination {
    /// Multigrid has joined them on every level. The whole matrix has this many rows.
    Multilevel(usize),
    /// Each unknown takes its owner's result, as in restricted additive Schwarz.
    Restricted,
    /// They are summed, with this weight on either side. That converges more slowly, but stays Hermitian.
    Weighted(Array<f64>),
}

pub(super) struct Schwarz<T> {
    overlap: Overlap,
    structure: Structure<T>,
    settings: SolverSettings,
    combination: Combination,
    solver: Option<Box<dyn Solver<T>>>,
    /// Values of the borrowed unknowns, and the right-hand side and solution of the subdomain.
    work: [Array<T>; 3],
}

impl<T: Scalar> Schwarz<T> {
    /// The matrix has constraints on some rank if it is a `saddle` point. A refresh must follow.
    pub(super) fn new(request: Request<'_, T>, halo: &Arc<Star>, saddle: bool) -> Result<Self> {
        let Request { block, matrix, structure, settings, .. } = request;
        let own = OwnedRows { local: matrix.local.unsorted(), halo, ghosts: &matrix.ghosts.index, saddle };
        let (overlap, widened) = Overlap::new(own, settings.overlap, structure)?;
        let combination = match settings.kind {
            Kind::Amg => Combination::Multilevel(matrix.rows.total as usize),
            _ if structure.hermitian && !saddle => Combination::Weighted(weights(&overlap)?),
            _ => Combination::Restricted,
        };
        let place = format!(", on each rank with an overlap of {}", settings.overlap);
        let local = || Box::new(Local::new(block, &place)) as Box<dyn Solver<T>>;
        let (size, borrowed) = (overlap.subdomain.addresses.len(), overlap.subdomain.borrowed.len());
        Ok(Self {
            solver: (settings.kind != Kind::Amg).then(local),
            settings: if saddle { multigrid::for_saddle_points(settings) } else { settings.clone() },
            work: [memory::zeros(borrowed)?, memory::zeros(size)?, memory::zeros(size)?],
            structure: widened,
            overlap,
            combination,
        })
    }
}

/// One over the root of the number of subdomains that hold each unknown.
fn weights(overlap: &Overlap) -> Result<Array<f64>> {
    let mut holders = memory::filled(overlap.owned_rows().len(), 1.0_f64)?;
    overlap.subdomain.lent.iter().for_each(|loan| holders[loan.root as usize] += 1.0);
    holders.iter_mut().for_each(|count| *count = count.sqrt().recip());
    overlap.widened(&holders)
}

impl<T: Scalar> Solver<T> for Schwarz<T> {
    fn solve(&mut self, op: Op, b: &[T], x: &mut [T]) -> Result<()> {
        let ([borrowed, right, solution], subdomain) = (&mut self.work, &self.overlap.subdomain);
        let weigh = |values: &mut [T]| {
            if let Combination::Weighted(weights) = &self.combination {
                values.iter_mut().zip(weights).for_each(|(value, &weight)| *value = value.times(weight));
            }
        };
        let (gathers, scatters) = match self.combination {
            Combination::Multilevel(_) => (false, false),
            Combination::Restricted => (op == Op::Plain, op == Op::Adjoint),
            Combination::Weighted(_) => (true, true),
        };
        if gathers {
            subdomain.star.to_leaves(1, b, borrowed)?;
        } else {
            borrowed.fill(T::ZERO);
        }
        for (values, rows) in [(b, self.overlap.owned_rows()), (&borrowed[..], &subdomain.borrowed)] {
            values.iter().zip(rows).for_each(|(&value, &row)| right[row as usize] = value);
        }
        weigh(right);
        self.solver.iter_mut().try_for_each(|solver| solver.solve(op, right, solution))?;
        weigh(solution);
        x.iter_mut().zip(self.overlap.owned_rows()).for_each(|(x, &row)| *x = solution[row as usize]);
        if scatters {
            borrowed.iter_mut().zip(&subdomain.borrowed).for_each(|(value, &row)| *value = solution[row as usize]);
            subdomain.star.add_to_roots(1, borrowed, x)?;
        }
        Ok(())
    }

    fn refresh(&mut self, problem: InnerProblem<'_, T>) -> Result<bool> {
        let widened = self.overlap.matrix(problem.matrix.unsorted(), true)?.into_sorted();
        let (matrix, memory) = (widened.view(), problem.memory.saturating_sub(widened.view().bytes()));
        let problem = InnerProblem { matrix, structure: &self.structure, settings: &self.settings, memory, ..problem };
        if !self.solver.as_mut().map_or(Ok(false), |solver| solver.refresh(problem))?
            && let Combination::Multilevel(size) = self.combination
        {
            Pool::abandon();
            self.solver = None;
            self.solver = Some(multigrid::build_on(problem, Some((&self.overlap.subdomain, size)))?);
        }
        Ok(true)
    }

    fn complete(&mut self) -> Result<()> {
        self.solver.iter_mut().try_for_each(|solver| solver.complete())
    }

    fn report(&self) -> Report {
        let own = self.solver.as_ref().map(|solver| solver.report()).unwrap_or_default();
        Report { bytes: own.bytes + self.overlap.bytes() + 3 * size_of_val(&self.work[1][..]), ..own }
    }
}
