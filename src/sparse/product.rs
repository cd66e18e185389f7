//! The product of two sparse matrices, row by row (Gustavson 1978).

use super::{Csr, CsrView, SparseAccumulator, UnsortedCsr, UnsortedView};
use crate::threads::share;
use crate::{Result, Scalar, Threads, memory};

/// How many rows are multiplied out to estimate the size of a product.
const SAMPLES: usize = 200;

impl<T: Scalar> CsrView<'_, T> {
    /// self·`right`. Entries that cancel stay, so the pattern depends on the patterns alone.
    ///
    /// # Panics
    /// If the shapes do not fit.
    pub fn product(self, right: CsrView<'_, T>, threads: &Threads) -> Result<Csr<T>> {
        self.unsorted().product_rows(right.unsorted(), true, threads).map(UnsortedCsr::into_sorted)
    }
}

/// How many rows are fetched ahead of their turn.
const AHEAD: usize = 3;

/// A row and its factor.
type Term<'a, T> = (T, (&'a [u32], &'a [T]));

impl<'a, T: Scalar> UnsortedView<'a, T> {
    /// The terms of a sparse row times this matrix.
    #[inline(always)]
    pub(crate) fn terms(self, (rows, factors): (&[u32], &[T])) -> impl Iterator<Item = Term<'a, T>> {
        rows.iter().zip(factors).map(move |(&k, &factor)| (factor, self.row(k as usize)))
    }

    /// The same for long rows that lie far apart. Fetching them ahead saves a tenth of a Galerkin product.
    #[inline(always)]
    pub(crate) fn terms_fetched_ahead(self, row: (&[u32], &[T])) -> impl Iterator<Item = Term<'a, T>> {
        let mut soon = row.0.iter().skip(AHEAD);
        self.terms(row).inspect(move |_| _ = soon.next().inspect(|&&k| self.prefetch_row(k as usize)))
    }

    /// self·`right`, with ascending columns only if `sorted`.
    pub(crate) fn product_rows(
        self,
        right: UnsortedView<'_, T>,
        sorted: bool,
        threads: &Threads,
    ) -> Result<UnsortedCsr<T>> {
        assert_eq!(self.columns(), right.rows());
        let shape = (self.rows(), right.columns());
        UnsortedCsr::build(shape, self.estimate_product(right)?, threads, &|rows, product| {
            let mut accumulator = SparseAccumulator::new(right.columns())?;
            for i in rows {
                let terms = right.terms(self.row(i));
                product.push_all(if sorted { accumulator.sorted_sum(terms) } else { accumulator.sum(terms) })?;
            }
            Ok(())
        })
    }

    /// A little more than the entries of self·`right`, judged by a sample of rows.
    pub(crate) fn estimate_product(self, right: UnsortedView<'_, T>) -> Result<usize> {
        let stride = (self.rows() / SAMPLES).max(8) | 1;
        let mut last_row = memory::filled(right.columns(), u32::MAX)?;
        let lengths = (stride / 2..self.rows()).step_by(stride).map(|i| {
            let columns = self.row(i).0.iter().flat_map(|&k| right.row(k as usize).0);
            columns.filter(|&&j| std::mem::replace(&mut last_row[j as usize], i as u32) != i as u32).count()
        });
        Ok(lengths.sum::<usize>() * stride / 4 * 5)
    }
}

impl<T: Scalar> UnsortedCsr<T> {
    /// Computes the values of `left`·`right` on this pattern, which must be that of the product.
    pub(crate) fn multiply_again(
        &mut self,
        left: UnsortedView<'_, T>,
        right: UnsortedView<'_, T>,
        threads: &Threads,
    ) -> Result<()> {
        self.sum_again(threads, || Ok(()), |(), i, sum| add_rows(left.row_entries(i), right, sum))
    }

    /// The same for the product of three, from the left.
    pub(crate) fn multiply_three_again(
        &mut self,
        [r, a, p]: [UnsortedView<'_, T>; 3],
        threads: &Threads,
    ) -> Result<()> {
        self.sum_again(
            threads,
            || SparseAccumulator::new(a.columns()),
            |left, i, sum| {
                let (columns, values) = left.sum(a.terms_fetched_ahead(r.row(i)));
                add_rows(columns.iter().map(|&k| k as usize).zip(values.iter().copied()), p, sum);
            },
        )
    }

    /// Takes the values of each row from the dense sum that `add` adds its terms to. Each thread has some `work` space.
    fn sum_again<W: Send>(
        &mut self,
        threads: &Threads,
        work: impl Fn() -> Result<W>,
        add: impl Fn(&mut W, usize, &mut [T]) + Sync,
    ) -> Result<()> {
        memory::resize(&mut self.value, self.column.len(), threads)?;
        let (start, column, parts) = (&self.start, &self.column, threads.parts_for(self.column.len()));
        let spaces =
            (0..parts).map(|_| Ok((work()?, memory::zeros::<T>(self.columns)?))).collect::<Result<Vec<_>>>()?;
        let mut rest = &mut self.value[..];
        let pieces = (0..parts).map(|k| share(start.len() - 1, parts, k)).map(|rows| {
            let len = (start[rows.end] - start[rows.start]) as usize;
            (rows, rest.split_off_mut(..len).unwrap_or_default())
        });
        threads.each(pieces.zip(spaces), |((rows, values), (mut work, mut sum))| {
            let (mut values, sum) = (values.iter_mut(), &mut sum[..]);
            for i in rows {
                add(&mut work, i, sum);
                let columns = column[start[i] as usize..start[i + 1] as usize].iter();
                columns.zip(&mut values).for_each(|(&j, value)| *value = std::mem::take(&mut sum[j as usize]));
            }
        });
        Ok(())
    }
}

/// Adds some `rows` of the `matrix`, each times its factor, to a dense `sum`.
#[inline(always)]
fn add_rows<T: Scalar>(rows: impl Iterator<Item = (usize, T)>, matrix: UnsortedView<'_, T>, sum: &mut [T]) {
    rows.for_each(|(k, factor)| matrix.row_entries(k).for_each(|(j, entry)| sum[j] += factor * entry));
}
