//! Incomplete factors that are known to be stable, packed for solves.

use super::crout::{Elimination, FactorRows, Fill, part_of};
use super::scaled_matrix::ScaledMatrix;
use super::scatter::Equilibration;
use super::triangles::Triangles;
use crate::inner::UnsortedProblem;
use crate::memory::Array;
use crate::sparse::{
    DomainDecomposition, LevelSchedule, Permutation, SellMatrix, Term, UnsortedView, phase, prefetch_all,
};
use crate::{Error, Op, Result, Scalar, memory, random};

/// The first shift of the diagonal that is tried after none, its growth, and where to give up.
const FIRST_SHIFT: f64 = 0.02;
const SHIFT_GROWTH: f64 = 3.0;
const LAST_SHIFT: f64 = 1e12;

/// Solves that enlarge a random vector by less than this are stable without further proof.
const HARMLESS_GROWTH: f64 = 4.0;

/// Otherwise one solve may leave this many times the residual that it started from.
const WORST_RESIDUAL: f64 = 5.0;

/// (I + L)(I + U) ≈ left·A·right, with the rows and columns of A at their `places`.
pub(crate) struct IncompleteFactor<T: Scalar> {
    pub triangles: Triangles<T>,
    pub scaling: Equilibration<T>,
    /// What had to be added to the diagonal, as a share of it.
    pub shift: f64,
    fill: Fill,
    /// The steps of the elimination, and the places of the steps.
    steps: Permutation,
    schedule: LevelSchedule,
    parts: Vec<FactorRows<T>>,
}

impl<T: Scalar> IncompleteFactor<T> {
    /// Factorizes in the given banded order, shifting the diagonal from `shift` on as needed.
    pub(crate) fn new(problem: UnsortedProblem<'_, T>, order: Array<u32>, fill: Fill, shift: f64) -> Result<Self> {
        let (matrix, threads, n) = (problem.matrix, problem.threads, order.len());
        memory::check_limit(
            "the incomplete factorization",
            3 * matrix.bytes() + 16 * n * size_of::<T>(),
            problem.memory,
        )?;
        let DomainDecomposition { order, bounds } =
            DomainDecomposition::new(matrix, order, n - problem.structure.constraints, threads)?;
        let mut factor = Self {
            triangles: Triangles::new(threads),
            scaling: Equilibration { left: memory::zeros(n)?, right: memory::zeros(n)? },
            shift,
            fill,
            steps: Permutation::from_order(order)?,
            schedule: LevelSchedule::default(),
            parts: Vec::new(),
        };
        let scaled = ScaledMatrix::new(problem, &factor.steps)?;
        while factor.shift < LAST_SHIFT {
            if factor.factorize(problem, &scaled, &bounds)? {
                let parts = &factor.parts;
                let upper = |i| Some(part_of(parts, i)).map_or(&[][..], |part| &part.column[part.span(i)]);
                factor.schedule = LevelSchedule::new(&memory::collect(0..n as u32)?, &bounds, &upper, threads)?;
                factor.pack(problem, &scaled.scale)?;
                if factor.is_stable(matrix)? {
                    return Ok(factor);
                }
            }
            factor.shift = next_shift(factor.shift);
        }
        Err(Error::breakdown(
            "no shift of the diagonal gives a stable incomplete factorization; lower inner_drop_tolerance",
        ))
    }

    /// Takes new values. Returns `false` if they need another pattern or a larger shift.
    pub(crate) fn refresh(&mut self, problem: UnsortedProblem<'_, T>) -> Result<bool> {
        let scaled = ScaledMatrix::new(problem, &self.steps)?;
        let elimination = self.elimination(problem, &scaled, 1);
        let refactorize =
            if problem.structure.hermitian { FactorRows::refactorize::<1> } else { FactorRows::refactorize::<2> };
        let Some((separator, interiors)) = self.parts.split_last_mut() else { return Ok(false) };
        let mut outcomes = vec![Ok(false); interiors.len()];
        let jobs = interiors.iter_mut().zip(&mut outcomes);
        problem.threads.each(jobs, |(part, outcome)| *outcome = refactorize(part, &[], elimination));
        if outcomes.into_iter().collect::<Result<Vec<_>>>()?.contains(&false)
            || !refactorize(separator, interiors, elimination)?
        {
            return Ok(false);
        }
        self.pack(problem, &scaled.scale)?;
        self.is_stable(problem.matrix)
    }

    /// The row of the matrix at each place.
    pub(crate) fn rows(&self) -> impl ExactSizeIterator<Item = u32> + Clone {
        self.schedule.places.old.iter().map(|&step| self.steps.old[step as usize])
    }

    pub(crate) fn bytes(&self) -> usize {
        let kept: usize = self.parts.iter().map(FactorRows::bytes).sum();
        kept + self.triangles.bytes() + 2 * (self.steps.bytes() + size_of_val(&self.scaling.left[..]))
    }

    fn elimination<'a>(
        &self,
        problem: UnsortedProblem<'_, T>,
        scaled: &'a ScaledMatrix<T>,
        parts: usize,
    ) -> Elimination<'a, T> {
        let (fill, shift, maybe_singular) = (self.fill, self.shift, problem.structure.maybe_singular);
        Elimination { scaled, fill, shift, maybe_singular, memory: problem.memory / parts }
    }

    /// Eliminates the interiors at once and then the separator. Returns `false` at a bad pivot.
    fn factorize(
        &mut self,
        problem: UnsortedProblem<'_, T>,
        scaled: &ScaledMatrix<T>,
        bounds: &[usize],
    ) -> Result<bool> {
        let interiors = bounds.len() - 2;
        let elimination = self.elimination(problem, scaled, interiors);
        let factorize =
            if problem.structure.hermitian { FactorRows::factorize::<1> } else { FactorRows::factorize::<2> };
        self.parts.clear();
        for part in problem.threads.map(interiors, |k| factorize(bounds[k]..bounds[k + 1], &[], elimination)) {
            self.parts.extend(part?);
        }
        if self.parts.len() == interiors {
            let separator = factorize(bounds[interiors]..bounds[interiors + 1], &self.parts, elimination)?;
            self.parts.extend(separator);
        }
        Ok(self.parts.len() > interiors)
    }

    /// Packs the factors with the pivots shared out evenly, which keeps a Hermitian product so
    /// when its entries are rounded.
    fn pack(&mut self, problem: UnsortedProblem<'_, T>, scale: &[f64]) -> Result<()> {
        let (parts, LevelSchedule { places, ranges }) = (&self.parts[..], &self.schedule);
        let shares = memory::tabulate(scale.len(), scale.len(), problem.threads, |place| {
            let step = places.old[place] as usize;
            let part = part_of(parts, step);
            let inverse = part.inverse_pivot[step - part.rows.start];
            let root = inverse.modulus().sqrt();
            (root, phase(inverse).times(root))
        })?;
        let Equilibration { left, right } = &mut self.scaling;
        for (((&step, &(root, rest)), left), right) in places.old.iter().zip(&shares).zip(left).zip(right) {
            (*left, *right) = (T::real(scale[step as usize] * root), rest.times(scale[step as usize].abs()));
        }
        let sides = if problem.structure.hermitian { 1 } else { 2 };
        let size = (scale.len(), parts.iter().map(|part| part.column.len()).sum());
        let (new, shares) = (&places.new[..], &shares[..]);
        let entry = move |root: f64, j: u32, value: T| {
            let place = new[j as usize];
            (true, place, value * shares[place as usize].1.times(root))
        };
        SellMatrix::pack(&mut self.triangles.0, ranges, size, problem.settings.precision, &|rows, soon, staged| {
            let part = part_of(parts, rows.start);
            for &i in &places.old[soon] {
                let span = part.span(i as usize);
                prefetch_all(&part.value[span.start * sides..span.end * sides]);
                prefetch_all(&part.column[span]);
                prefetch_all(part.lower(i as usize));
            }
            places.old[rows.clone()].iter().zip(&shares[rows]).try_for_each(|(&i, &(root, _))| {
                staged[1]
                    .push_row(part.span(i as usize).map(|k| entry(root, part.column[k], part.value[k * sides])))?;
                staged[0].push_row(part.lower(i as usize).iter().map(|&(j, k)| {
                    entry(root, j, part.owner(parts, j as usize).value[k as usize * sides + sides - 1].conjugate())
                }))
            })
        })
    }

    /// Tries the solves on a probe: pivots can be sound while the recurrences blow up.
    fn is_stable(&self, matrix: UnsortedView<'_, T>) -> Result<bool> {
        let norm = |x: &[T]| x.iter().map(|x| x.modulus_squared()).sum::<f64>().sqrt();
        let probe = memory::collect((0..matrix.rows()).map(|i| T::real(random::uniform(1, i as u64))))?;
        let mut x = memory::copied(&probe)?;
        self.triangles.solve(Op::Plain, 1, Term::Output, &mut x);
        if norm(&x) <= HARMLESS_GROWTH * norm(&probe) {
            return Ok(true);
        }
        let mut unknowns = memory::zeros(x.len())?;
        let mut multiply = |x: &[T]| {
            self.rows().zip(x).zip(&self.scaling.right).for_each(|((i, &x), &right)| unknowns[i as usize] = right * x);
            let row = |i: u32| matrix.row_entries(i as usize).map(|(j, v)| v * unknowns[j]).sum::<T>();
            memory::collect(self.rows().zip(&self.scaling.left).map(|(i, &left)| left * row(i)))
        };
        let b = multiply(&probe)?;
        self.triangles.solve(Op::Plain, 1, Term::Vector(&b), &mut x);
        let mut residual = multiply(&x)?;
        residual.iter_mut().zip(&b).for_each(|(r, &b)| *r -= b);
        Ok(norm(&residual) <= WORST_RESIDUAL * norm(&b))
    }
}

/// The shift to try when `shift` was too small.
pub(crate) fn next_shift(shift: f64) -> f64 {
    (shift * SHIFT_GROWTH).max(FIRST_SHIFT)
}
