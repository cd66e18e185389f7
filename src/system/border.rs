//! Dense rows and columns, kept out of every factor and product by block elimination.
//!
//! With P⁻¹ the preconditioner of the rest, E the border's columns of the identity, R = EᴴK its rows and C = KE its
//! columns, the lifts are V = E − P⁻¹C, and the Schur complement is S = RV. Then z = y + VS⁻¹(Eᴴr − Ry), where y = P⁻¹r.

use crate::backend::{Backend, MatrixView, Subset};
use crate::inner::direct::{self, vectorized};
use crate::inner::{InnerProblem, Solver, SolverSettings, Structure};
use crate::memory::Array;
use crate::sparse::{Precision, UnsortedCsr};
use crate::{Csr, CsrView, Op, Result, Scalar, krylov, lanes, memory};

/// Up to this many lifts take less time to read than a second application of P⁻¹, which stands in for them otherwise.
const MOST_LIFTS: usize = 64;
/// Lifts that are not kept meet the rows in batches of this many.
const BATCH: usize = 16;

/// The preconditioner of all but the border, which leaves the border's entries of its output alone.
pub(crate) type Rest<'a, T> = dyn FnMut(&[T], &mut [T]) -> Result<()> + 'a;

pub(crate) struct Border<T: Scalar> {
    unknowns: Subset,
    kind: Kind<T>,
}

enum Kind<T: Scalar> {
    /// For a positive definite P, which is block diagonal: the inverse of each owned border unknown's pivot.
    Diagonal(Array<f64>),
    Eliminated(Box<Elimination<T>>, Box<dyn Solver<T>>),
}

struct Elimination<T> {
    /// R and Cᴴ, both on the unknowns of this process alone.
    rows: Csr<T>,
    columns: Csr<T>,
    /// V, or nothing.
    lifts: Vec<Array<T>>,
    /// One number for each border unknown: this process's share of a sum, the sum, and S⁻¹ times that.
    shares: Array<[f64; 2]>,
    gaps: Array<T>,
    amounts: Array<T>,
    remainder: Array<T>,
}

impl<T: Scalar> Border<T> {
    /// It may take this much `memory`.
    pub(crate) fn new(
        backend: &dyn Backend<T>,
        matrix: MatrixView<'_, T>,
        unknowns: &Subset,
        (definite, memory): (bool, usize),
        rest: &mut Rest<'_, T>,
    ) -> Result<Self> {
        let (unknowns, count) = (unknowns.copied()?, unknowns.layout.total as usize);
        if count == 0 {
            return Ok(Self { unknowns, kind: Kind::Diagonal(Array::new()) });
        }
        let mut elimination = Elimination::new(backend, matrix, &unknowns, memory)?;
        let (vector, entry) = (size_of_val(&*elimination.remainder), size_of::<T>() + size_of::<u32>());
        let needed = elimination.bytes() + (count.min(BATCH) + 1) * vector + count * count * entry;
        backend.agree(check_room(count, needed, memory))?;
        let keeps_lifts = backend.everywhere(count <= MOST_LIFTS && needed + count * vector <= memory)?;
        let schur = match keeps_lifts || count < BATCH {
            true => elimination.schur_complement::<1>(backend, &unknowns, keeps_lifts, rest)?,
            false => elimination.schur_complement::<BATCH>(backend, &unknowns, false, rest)?,
        };
        let kind = if definite {
            let pivots = owned(&unknowns).map(|(k, _)| schur.view().get(k, k).modulus());
            Kind::Diagonal(memory::collect(pivots.map(|pivot| if pivot > 0.0 { pivot.recip() } else { 1.0 }))?)
        } else {
            let solver = direct::build(InnerProblem {
                matrix: schur.view(),
                structure: &Structure { maybe_singular: true, is_arbitrary: true, ..Structure::default() },
                settings: &SolverSettings { precision: Precision::Double, ..SolverSettings::default() },
                threads: backend.threads(),
                memory: memory.saturating_sub(elimination.bytes() + schur.view().bytes()),
                finest_only: false,
            });
            let solver = backend.together(solver).map_err(|error| error.within(format_args!("the dense rows")))?;
            Kind::Eliminated(Box::new(elimination), solver)
        };
        Ok(Self { unknowns, kind })
    }

    pub(crate) fn apply(
        &mut self,
        backend: &dyn Backend<T>,
        op: Op,
        r: &[T],
        z: &mut [T],
        rest: &mut Rest<'_, T>,
    ) -> Result<()> {
        let (own, schur) = match &mut self.kind {
            Kind::Diagonal(inverse) => {
                self.unknowns.iter().zip(&*inverse).for_each(|(i, &inverse)| z[i] = r[i].times(inverse));
                return rest(r, z);
            }
            Kind::Eliminated(own, schur) => (&mut **own, schur),
        };
        let Elimination { rows, columns, lifts, shares, gaps, amounts, remainder } = own;
        let [down, up] = if op == Op::Plain { [rows.view(), columns.view()] } else { [columns.view(), rows.view()] };
        if op == Op::Adjoint && !lifts.is_empty() {
            gaps.iter_mut().zip(&*lifts).for_each(|(gap, lift)| *gap = krylov::dot(lift, r));
        } else {
            self.unknowns.iter().for_each(|i| z[i] = T::ZERO);
            rest(r, z)?;
            gaps.iter_mut().enumerate().for_each(|(k, gap)| *gap = -down.row_dot(k, z));
            owned(&self.unknowns).for_each(|(k, i)| gaps[k] += r[i]);
        }
        sum(backend, gaps, shares)?;
        schur.solve(op, gaps, amounts)?;

        if op == Op::Plain && !lifts.is_empty() {
            for (lift, &amount) in lifts.iter().zip(&*amounts) {
                z.iter_mut().zip(lift).for_each(|(z, &lift)| *z += amount * lift);
            }
            return Ok(());
        }
        remainder.copy_from_slice(r);
        amounts.iter().enumerate().for_each(|(k, &amount)| up.add_adjoint_row(k, -amount, remainder));
        owned(&self.unknowns).for_each(|(k, i)| z[i] = amounts[k]);
        rest(remainder, z)
    }

    pub(crate) fn bytes(&self) -> usize {
        match &self.kind {
            Kind::Diagonal(inverse) => size_of_val(&**inverse),
            Kind::Eliminated(own, schur) => own.bytes() + schur.report().bytes,
        }
    }
}

impl<T: Scalar> Elimination<T> {
    fn new(backend: &dyn Backend<T>, matrix: MatrixView<'_, T>, unknowns: &Subset, memory: usize) -> Result<Self> {
        let (local, count) = (matrix.local, unknowns.layout.total as usize);
        let mut number = memory::filled(local.rows(), u32::MAX)?;
        owned(unknowns).for_each(|(k, i)| number[i] = k as u32);
        let in_rows: usize = unknowns.iter().map(|i| local.span(i).len()).sum();
        // The conjugate transpose of the border's columns of a matrix, beside what is `held`.
        let columns_of = |matrix: MatrixView<'_, T>, held: usize| -> Result<Csr<T>> {
            let (number, local) = (matrix.extend(&number)?, matrix.local);
            let entries = local.parts().1.iter().filter(|&&j| number[j as usize] != u32::MAX).count();
            backend.agree(check_room(count, held + 2 * bytes_of::<T>(entries), memory))?;
            let columns = select(local, count, entries, |_, j| number[j])?;
            Ok(UnsortedCsr::adjoint_of(columns.view(), backend.threads())?.into_sorted())
        };
        // The rows go to the processes that own their columns, so that an application needs only one sum.
        backend.agree(check_room(count, 2 * bytes_of::<T>(in_rows), memory))?;
        let rows =
            select(local, local.columns(), in_rows, |i, j| if number[i] == u32::MAX { u32::MAX } else { j as u32 })?;
        let adjoint = backend.adjoint(matrix.with_local(rows.into_sorted()).view())?;
        let rows = columns_of(adjoint.view(), adjoint.local.view().bytes())?;
        drop(adjoint);
        Ok(Self {
            columns: columns_of(matrix, rows.view().bytes())?,
            rows,
            lifts: Vec::new(),
            shares: memory::zeros(count)?,
            gaps: memory::zeros(count)?,
            amounts: memory::zeros(count)?,
            remainder: memory::zeros(local.rows())?,
        })
    }

    /// S, from `WIDTH` lifts at a time.
    fn schur_complement<const WIDTH: usize>(
        &mut self,
        backend: &dyn Backend<T>,
        unknowns: &Subset,
        keeps_lifts: bool,
        rest: &mut Rest<'_, T>,
    ) -> Result<Csr<T>> {
        let (n, count, rows) = (self.remainder.len(), self.gaps.len(), self.rows.view());
        let (mut batch, mut lift) = (memory::filled(n, [T::ZERO; WIDTH])?, memory::zeros(n)?);
        let mut schur = memory::zeros::<T>(count * count)?;
        for first in (0..count).step_by(WIDTH) {
            let width = WIDTH.min(count - first);
            for k in first..first + width {
                self.remainder.fill(T::ZERO);
                self.columns.view().add_adjoint_row(k, -T::ONE, &mut self.remainder);
                rest(&self.remainder, &mut lift)?;
                owned(unknowns).for_each(|(l, i)| lift[i] = T::real(f64::from(l == k)));
                batch.iter_mut().zip(&lift).for_each(|(lanes, &entry)| lanes[k - first] = entry);
                self.lifts.extend(keeps_lifts.then(|| memory::copied(&lift)).transpose()?);
            }
            for (l, target) in schur.chunks_exact_mut(count).enumerate() {
                let add = |sums: [T; WIDTH], (j, entry): (usize, T)| lanes::from_fn(|k| sums[k] + entry * batch[j][k]);
                let sums = vectorized(
                    #[inline(always)]
                    || rows.row_entries(l).fold([T::ZERO; WIDTH], add),
                );
                target[first..first + width].copy_from_slice(&sums[..width]);
            }
        }
        schur.chunks_exact_mut(count).try_for_each(|row| sum(backend, row, &mut self.shares))?;
        let row_start = memory::collect((0..=count).map(|k| (k * count) as u32))?;
        Ok(Csr::from_sorted(count, row_start, memory::collect((0..count * count).map(|k| (k % count) as u32))?, schur))
    }

    fn bytes(&self) -> usize {
        self.rows.view().bytes() + self.columns.view().bytes() + (self.lifts.len() + 1) * size_of_val(&*self.remainder)
    }
}

/// The number in the border of each of this process's `unknowns`, and its place.
fn owned(unknowns: &Subset) -> impl Iterator<Item = (usize, usize)> {
    (unknowns.layout.first as usize..).zip(unknowns.iter())
}

/// The `entries` of `matrix` that have a new `column`, for which `u32::MAX` is none.
fn select<T: Scalar>(
    matrix: CsrView<'_, T>,
    columns: usize,
    entries: usize,
    column: impl Fn(usize, usize) -> u32,
) -> Result<UnsortedCsr<T>> {
    let mut kept = UnsortedCsr::with_room(matrix.rows(), columns, entries + matrix.columns())?;
    for i in 0..matrix.rows() {
        kept.push_row(matrix.row_entries(i).map(|(j, value)| (column(i, j) != u32::MAX, column(i, j), value)))?;
    }
    Ok(kept)
}

/// Sums `values` over all processes, by way of their `parts`.
fn sum<T: Scalar>(backend: &dyn Backend<T>, values: &mut [T], parts: &mut [[f64; 2]]) -> Result<()> {
    parts.iter_mut().zip(&*values).for_each(|(parts, value)| *parts = [value.re(), value.im()]);
    backend.sum(parts.as_flattened_mut())?;
    values.iter_mut().zip(parts).for_each(|(value, parts)| *value = T::from_parts(parts[0], parts[1]));
    Ok(())
}

fn bytes_of<T>(entries: usize) -> usize {
    entries * (size_of::<T>() + size_of::<u32>())
}

fn check_room(count: usize, needed: usize, available: usize) -> Result<()> {
    crate::sparse::check_entry_count(count * count)?;
    memory::check_limit(&format!("the elimination of {count} dense rows and columns"), needed, available)
}
