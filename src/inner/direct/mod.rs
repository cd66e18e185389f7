//! The direct solver: a multifrontal LU or LDLᴴ factorization with threshold pivoting.
//!
//! Each factorization is checked on a probe. One that fails gives way to the next of a short list,
//! which leads from single to double precision and on to other pivoting thresholds.

mod analysis;
mod assembly;
mod dense;
mod factor;
mod forecast;
mod front;
mod multifrontal;
mod probe;
mod scaling;
mod stack;
#[cfg(test)]
mod tests;

pub(crate) use forecast::{Forecast, forecast, forecast_pattern};

pub(super) use dense::{one_turn_at_a_time, vectorized};

use super::{InnerProblem, Report, Solver};
use crate::memory::Array;
use crate::sparse::Precision;
use crate::{Error, ErrorKind, Op, Result, Scalar, Stored, Threads, memory};
use analysis::SymbolicAnalysis;
use assembly::{ColumnIndex, ScaledEntries};
use factor::MultifrontalFactor;
use front::Pivoting;
use multifrontal::NumericFactorization;
use scaling::PivotScaling;

/// Below this many operations, single precision saves less than the outer steps that it costs.
const WORTH_SINGLE: f64 = 1e8;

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
    memory::check_limit(
        "ordering the sparse factorization",
        SymbolicAnalysis::bytes_to_make(problem.matrix),
        problem.memory,
    )?;
    let analysis = SymbolicAnalysis::new(problem.matrix, problem.structure, problem.threads)?;
    let mut solver = Direct {
        scaling: PivotScaling { rows: Array::new(), columns: Array::new() },
        columns: None,
        factors: Factors::Double(MultifrontalFactor::default()),
        strategy: None,
        work: memory::zeros(analysis.order.len())?,
        threads: problem.threads.clone(),
        analysis,
    };
    solver.refresh(problem)?;
    Ok(Box::new(solver))
}

/// One way to factorize.
#[derive(Clone, Copy, Debug, PartialEq)]
struct Strategy {
    single: bool,
    hermitian: bool,
    threshold: f64,
    unlimited_delays: bool,
}

/// The ways to factorize, cheapest first.
const STRATEGIES: [Strategy; 7] = [
    Strategy { single: true, hermitian: true, threshold: 0.02, unlimited_delays: false },
    Strategy { single: true, hermitian: false, threshold: 0.02, unlimited_delays: false },
    Strategy { single: false, hermitian: true, threshold: 0.01, unlimited_delays: false },
    Strategy { single: false, hermitian: false, threshold: 0.02, unlimited_delays: false },
    // Where the scaling misjudged the matrix, pivots that look small are often harmless.
    Strategy { single: false, hermitian: false, threshold: 1e-6, unlimited_delays: false },
    Strategy { single: false, hermitian: false, threshold: 1e-3, unlimited_delays: true },
    Strategy { single: false, hermitian: false, threshold: 0.5, unlimited_delays: true },
];

enum Factors<T: Scalar> {
    Single(MultifrontalFactor<T, T::Single>),
    Double(MultifrontalFactor<T, T>),
}

struct Direct<T: Scalar> {
    analysis: SymbolicAnalysis,
    columns: Option<ColumnIndex>,
    scaling: PivotScaling,
    factors: Factors<T>,
    /// The way that succeeded last.
    strategy: Option<Strategy>,
    work: Array<T>,
    threads: Threads,
}

impl<T: Scalar> Direct<T> {
    fn suits(&self, strategy: Strategy, problem: &InnerProblem<'_, T>) -> bool {
        let structure = problem.structure;
        // Rounding to single precision would blur null pivots, unless a shift has removed them.
        let single = problem.settings.precision == Precision::Auto
            && self.analysis.flops > WORTH_SINGLE
            && (!structure.maybe_singular || structure.constraints > 0);
        if strategy.single {
            single && strategy.hermitian == structure.hermitian
        } else {
            structure.hermitian || !strategy.hermitian
        }
    }

    /// Returns the first row whose pivot was negligible.
    fn factorize(&mut self, strategy: Strategy, problem: &InnerProblem<'_, T>) -> Result<Option<u32>> {
        let InnerProblem { matrix, structure, .. } = *problem;
        let Strategy { single, hermitian, threshold, unlimited_delays } = strategy;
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
            unlimited_delays,
            planned_memory,
            memory: problem.memory,
        };
        let null_pivot = match &mut self.factors {
            Factors::Single(factor) => numeric.run(factor, &self.threads)?,
            Factors::Double(factor) => numeric.run(factor, &self.threads)?,
        };
        Ok(null_pivot.map(|unknown| self.analysis.order[unknown as usize]))
    }
}

impl<T: Scalar> Solver<T> for Direct<T> {
    fn solve(&mut self, op: Op, b: &[T], x: &mut [T]) -> Result<()> {
        let PivotScaling { rows, columns } = &self.scaling;
        let (before, after) = if op == Op::Plain { (rows, columns) } else { (columns, rows) };
        for ((work, &row), &scale) in self.work.iter_mut().zip(&self.analysis.order).zip(before) {
            *work = b[row as usize].times(scale);
        }
        match &mut self.factors {
            Factors::Single(factor) => factor.solve(op, &mut self.work, &self.threads),
            Factors::Double(factor) => factor.solve(op, &mut self.work, &self.threads),
        }
        for ((work, &row), &scale) in self.work.iter().zip(&self.analysis.order).zip(after) {
            x[row as usize] = work.times(scale);
        }
        Ok(())
    }

    fn refresh(&mut self, problem: InnerProblem<'_, T>) -> Result<bool> {
        self.scaling = PivotScaling::new(problem.matrix, problem.structure, &self.analysis.order)?;
        // What failed for the last values is not tried again.
        let first = STRATEGIES.iter().position(|&strategy| Some(strategy) == self.strategy).unwrap_or(0);
        let mut failure = None;
        for strategy in STRATEGIES.into_iter().skip(first) {
            if !self.suits(strategy, &problem) {
                continue;
            }
            let outcome = match self.factorize(strategy, &problem) {
                Ok(Some(_)) if strategy.single && problem.structure.constraints == 0 => continue,
                Ok(Some(row)) if !strategy.single && !problem.structure.maybe_singular => {
                    return Err(Error::breakdown(format!(
                        "the matrix is singular: row {row} depends on the others; raise alpha, or use method=shift"
                    )));
                }
                factorized => factorized.and_then(|_| self.probe(problem, strategy.single)),
            };
            match outcome {
                Err(error) if error.kind() == ErrorKind::Breakdown => failure = Some(error),
                outcome => return outcome.map(|()| true),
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
        Report {
            description: format!("sparse {name} in {precision} precision, ordered by {}", self.analysis.method),
            entries,
            bytes: values
                + overhead
                + vectors
                + self.analysis.bytes()
                + self.columns.as_ref().map_or(0, ColumnIndex::bytes),
            traffic: passes * values + 2 * (overhead + vectors),
            ..Report::default()
        }
    }
}
