//! The direct solver: a multifrontal LU or LDLᴴ factorization with threshold pivoting.
//!
//! Each factorization is checked on a probe. One that fails gives way to the next of a short list,
//! which leads from single to double precision, and from pivots near the diagonal to those of a matching.

mod analysis;
mod assembly;
mod dense;
mod factor;
mod forecast;
mod front;
mod matching;
mod multifrontal;
mod probe;
mod scaling;
mod stack;
mod strategy;
#[cfg(test)]
mod tests;

pub(crate) use analysis::{NO_COMPONENT, Pattern};
pub(crate) use dense::vectorized;
pub(crate) use forecast::{Forecast, count, forecast, forecast_pattern};

pub(super) use dense::one_turn_at_a_time;

use super::{InnerProblem, Report, Solver};
use crate::memory::Array;
use crate::{Error, ErrorKind, Op, Result, Scalar, Stored, Threads, memory};
use analysis::{Pivots, SymbolicAnalysis};
use assembly::{ColumnIndex, ScaledEntries};
use factor::MultifrontalFactor;
use front::Pivoting;
use matching::Matching;
use multifrontal::NumericFactorization;
use scaling::PivotScaling;
use strategy::{Plan, STRATEGIES, Strategy};

/// Rows with more entries than this are dense: they go last, and no separator counts them.
fn dense_degree(n: usize) -> usize {
    (10 * n.isqrt()).max(40)
}

/// Factorizes the matrix of `problem`.
#[inline(never)]
pub(crate) fn build<T: Scalar>(problem: InnerProblem<'_, T>) -> Result<Box<dyn Solver<T>>> {
    if !dense::is_machine_number::<T>() {
        return Err(Error::input("the direct solver takes f64 or Complex64; convert the matrix to one of them"));
    }
    let mut solver = Direct {
        analysis: SymbolicAnalysis::default(),
        plan: None,
        scaling: PivotScaling::default(),
        columns: None,
        factors: Factors::Double(MultifrontalFactor::default()),
        strategy: None,
        has_null_pivot: false,
        work: memory::zeros(problem.matrix.rows())?,
        threads: problem.threads.clone(),
    };
    solver.refresh(problem)?;
    Ok(Box::new(solver))
}

enum Factors<T: Scalar> {
    Single(MultifrontalFactor<T, T::Single>),
    Double(MultifrontalFactor<T, T>),
}

struct Direct<T: Scalar> {
    analysis: SymbolicAnalysis,
    /// What the analysis was made for.
    plan: Option<Plan>,
    columns: Option<ColumnIndex>,
    scaling: PivotScaling,
    factors: Factors<T>,
    /// The way that succeeded last.
    strategy: Option<Strategy>,
    has_null_pivot: bool,
    work: Array<T>,
    threads: Threads,
}

impl<T: Scalar> Direct<T> {
    /// Scales the matrix for a `plan`, and orders it unless the old order serves. Returns whether the plan suits it.
    fn prepare(&mut self, plan: Plan, problem: &InnerProblem<'_, T>) -> Result<bool> {
        let InnerProblem { matrix, structure, .. } = *problem;
        let scaling = if plan == Plan::Diagonal {
            let Some(scaling) = PivotScaling::by_diagonal(matrix, structure)? else { return Ok(false) };
            // Constraints couple the components of a node in the factors even where the matrix does not.
            let components = Some(&structure.components).filter(|all| all.nodal && structure.constraints > 0);
            if self.plan != Some(plan) {
                self.analyse(Pivots::Diagonal { labels: components.map_or(&[], |all| &all.label) }, problem)?;
            }
            scaling
        } else {
            memory::check_limit("matching the rows to the columns", Matching::bytes_to_make(matrix), problem.memory)?;
            let matching = Matching::new(matrix)?;
            match plan {
                Plan::Paired => self.analyse(Pivots::Paired { partner: &matching.partners(matrix)? }, problem)?,
                _ => self.analyse(Pivots::Matched { row_of: &matching.row_of }, problem)?,
            }
            matching.scaling(plan == Plan::Paired)?
        };
        (self.plan, self.scaling) = (Some(plan), scaling.arranged(structure.constraints, &self.analysis)?);
        Ok(true)
    }

    fn analyse(&mut self, pivots: Pivots<'_>, problem: &InnerProblem<'_, T>) -> Result<()> {
        let pattern = Pattern::of(problem.matrix);
        (self.plan, self.strategy, self.columns) = (None, None, None);
        self.factors = Factors::Double(MultifrontalFactor::default());
        let needed = SymbolicAnalysis::bytes_to_make(pattern);
        memory::check_limit("ordering the sparse factorization", needed, problem.memory)?;
        self.analysis = SymbolicAnalysis::new(pattern, pivots, problem.threads)?;
        Ok(())
    }

    /// Takes the first of the `strategies` of one plan whose factors pass the probe. Returns whether any was tried.
    fn follow(&mut self, strategies: &[Strategy], problem: &InnerProblem<'_, T>) -> Result<bool> {
        let (structure, plan) = (problem.structure, strategies[0].plan);
        if !plan.suits(structure) || !self.prepare(plan, problem)? {
            return Ok(false);
        }
        let (mut outcome, flops) = (Ok(false), self.analysis.flops);
        for &strategy in strategies.iter().filter(|strategy| strategy.suits(problem, flops)) {
            outcome = match self.factorize(strategy, problem)? {
                Some(_) if strategy.single && structure.constraints == 0 => continue,
                Some(row) if !strategy.single && !structure.maybe_singular => {
                    return Err(Error::breakdown(format!(
                        "the matrix is singular: row {row} depends on the others; raise alpha"
                    )));
                }
                _ => self.probe(*problem, strategy.single).map(|()| true),
            };
            if !is_breakdown(&outcome) {
                break;
            }
        }
        outcome
    }

    /// Returns the first row whose pivot was negligible.
    fn factorize(&mut self, strategy: Strategy, problem: &InnerProblem<'_, T>) -> Result<Option<u32>> {
        let InnerProblem { matrix, structure, .. } = *problem;
        let Strategy { plan, single, hermitian, threshold } = strategy;
        let (triangles, entry) = (if hermitian { 1 } else { 2 }, size_of::<T>() / if single { 2 } else { 1 });
        let by_columns = if hermitian { 0 } else { matrix.entries() * size_of::<u32>() };
        let kept = self.analysis.bytes() + by_columns + 6 * size_of_val(&*self.work);
        let planned_memory = kept + self.analysis.bytes_needed(triangles, entry);
        memory::check_limit("the sparse factorization", planned_memory, problem.memory)?;
        if self.strategy.replace(strategy) != Some(strategy) {
            self.factors = if single {
                Factors::Single(MultifrontalFactor::default())
            } else {
                Factors::Double(MultifrontalFactor::default())
            };
        }
        if !hermitian && self.columns.is_none() {
            self.columns = Some(ColumnIndex::new(matrix, &self.analysis)?);
        }

        let n = matrix.rows() as f64;
        let negligible = match (single, structure.maybe_singular) {
            (true, _) => 8.0 * f64::from(f32::EPSILON),
            (false, true) => 1e-11 + 20.0 * n * f64::EPSILON,
            (false, false) => 4.0 * n.sqrt() * f64::EPSILON,
        };
        let columns = self.columns.as_ref().filter(|_| !hermitian);
        let numeric = NumericFactorization {
            source: ScaledEntries { matrix, analysis: &self.analysis, scaling: &self.scaling, columns },
            pivoting: Pivoting { hermitian, threshold, negligible },
            unlimited_delays: plan == Plan::Matched && !single,
            planned_memory,
            memory: problem.memory,
        };
        let null_pivot = match &mut self.factors {
            Factors::Single(factor) => numeric.run(factor, &self.threads)?,
            Factors::Double(factor) => numeric.run(factor, &self.threads)?,
        };
        self.has_null_pivot = null_pivot.is_some();
        Ok(null_pivot.map(|unknown| self.analysis.order[unknown as usize]))
    }
}

fn is_breakdown<V>(outcome: &Result<V>) -> bool {
    outcome.as_ref().is_err_and(|error| error.kind() == ErrorKind::Breakdown)
}

impl<T: Scalar> Solver<T> for Direct<T> {
    fn solve(&mut self, op: Op, b: &[T], x: &mut [T]) -> Result<()> {
        let rows = self.analysis.row_order().iter().zip(&self.scaling.rows);
        let columns = self.analysis.order.iter().zip(&self.scaling.columns);
        let (before, after) = if op == Op::Plain { (rows, columns) } else { (columns, rows) };
        for (work, (&row, &scale)) in self.work.iter_mut().zip(before) {
            *work = b[row as usize].times(scale);
        }
        match &mut self.factors {
            Factors::Single(factor) => factor.solve(op, &mut self.work, &self.threads),
            Factors::Double(factor) => factor.solve(op, &mut self.work, &self.threads),
        }
        for (work, (&row, &scale)) in self.work.iter().zip(after) {
            x[row as usize] = work.times(scale);
        }
        Ok(())
    }

    fn refresh(&mut self, problem: InnerProblem<'_, T>) -> Result<bool> {
        // What failed for the last values is not tried again.
        let first = STRATEGIES.iter().position(|&strategy| Some(strategy) == self.strategy).unwrap_or(0);
        let mut failure = None;
        for strategies in STRATEGIES[first..].chunk_by(|a, b| a.plan == b.plan) {
            match self.follow(strategies, &problem) {
                Ok(false) => {}
                outcome if is_breakdown(&outcome) => failure = outcome.err(),
                outcome => return outcome,
            }
        }
        failure.map_or(Ok(false), Err)
    }

    fn report(&self) -> Report {
        fn sizes<T: Scalar, S: Stored<T>>(factor: &MultifrontalFactor<T, S>) -> (usize, usize, usize, bool) {
            (factor.entries(), factor.entries() * size_of::<S>(), factor.overhead(), factor.hermitian)
        }
        let ((entries, values, overhead, hermitian), precision) = match &self.factors {
            Factors::Single(factor) => (sizes(factor), "single"),
            Factors::Double(factor) => (sizes(factor), "double"),
        };
        let (name, passes) = if hermitian { ("LDLᴴ", 2) } else { ("LU", 1) };
        let vectors = size_of_val(&*self.work) + 2 * size_of_val(&*self.scaling.rows);
        let matched = if self.plan == Some(Plan::Diagonal) { "" } else { " after a weighted matching" };
        Report {
            description: format!(
                "sparse {name} in {precision} precision, ordered by {}{matched}",
                self.analysis.method
            ),
            entries,
            bytes: values
                + overhead
                + vectors
                + self.analysis.bytes()
                + self.columns.as_ref().map_or(0, ColumnIndex::bytes),
            traffic: passes * values + 2 * (overhead + vectors),
            is_regular: !self.has_null_pivot,
            ..Report::default()
        }
    }
}
