//! A two by two block matrix. A vector holds this process's velocities, then its pressures.

use super::{Backend, Ghosts, Layout, Matrix, MatrixView};
use crate::memory::Array;
use crate::sparse::check_entry_count;
use crate::{Csr, Result, Scalar, Threads, memory};

/// [`a`, `upper`; `lower`, `c`]. In a canonical system `upper` is Bᴴ and `lower` is −B.
pub(crate) struct Blocks<T> {
    pub a: Matrix<T>,
    pub upper: Matrix<T>,
    pub lower: Matrix<T>,
    pub c: Matrix<T>,
}

impl<T: Scalar> Matrix<T> {
    pub(crate) fn zero(rows: Layout, columns: Layout) -> Result<Self> {
        Ok(Self { local: Csr::zero(rows.owned, columns.owned)?, rows, columns, ghosts: Default::default() })
    }
}

impl<T: Scalar> Blocks<T> {
    /// [`a`, 0; 0, `c`].
    pub(crate) fn diagonal(a: Matrix<T>, c: Matrix<T>) -> Result<Self> {
        Ok(Self { upper: Matrix::zero(a.rows, c.rows)?, lower: Matrix::zero(c.rows, a.rows)?, a, c })
    }

    pub(crate) fn views(&self) -> [MatrixView<'_, T>; 4] {
        [self.a.view(), self.upper.view(), self.lower.view(), self.c.view()]
    }

    pub(crate) fn bytes(&self) -> usize {
        self.views().iter().map(|block| block.local.bytes()).sum()
    }

    /// `own`·self + `theirs`·`other`.
    pub(crate) fn combine(&self, backend: &dyn Backend<T>, own: f64, other: &Self, theirs: f64) -> Result<Self> {
        let sum = |k: usize| self.views()[k].combine(backend, own, other.views()[k], theirs);
        Ok(Self { a: sum(0)?, upper: sum(1)?, lower: sum(2)?, c: sum(3)? })
    }

    pub(crate) fn adjoint(&self, backend: &dyn Backend<T>) -> Result<Self> {
        let adjoint = |block: &Matrix<T>| backend.adjoint(block.view());
        Ok(Self {
            a: adjoint(&self.a)?,
            upper: adjoint(&self.lower)?,
            lower: adjoint(&self.upper)?,
            c: adjoint(&self.c)?,
        })
    }

    /// The four blocks as one matrix.
    pub(crate) fn stack(&self) -> Result<Matrix<T>> {
        let [a, others @ ..] = self.views();
        a.to_matrix()?.stacked_with(others, None, &Threads::default())
    }
}

impl<T: Scalar> Matrix<T> {
    /// [self, `upper`; `lower`, `c`] in the arrays of self, since fresh pages would cost several times the copying. All
    /// processes or none have the `known` ghosts of an earlier stack with these patterns.
    pub(crate) fn stacked_with(
        self,
        [upper, lower, c]: [MatrixView<'_, T>; 3],
        known: Option<Ghosts>,
        threads: &Threads,
    ) -> Result<Self> {
        let (n, layout, blocks) = (self.rows.owned, self.rows.joined(c.rows), [self.view(), upper, lower, c]);
        let (renumbered, ghosts) = joint_ghosts(blocks, layout, known)?;
        let entries = blocks.iter().map(|block| block.local.entries()).sum();
        check_entry_count(entries)?;
        let (mut start, mut column, mut value) = self.local.into_arrays();
        memory::resize(&mut start, layout.owned + 1, threads)?;
        memory::resize(&mut column, entries, threads)?;
        memory::resize(&mut value, entries, threads)?;

        // From the last row up, so that no entry of self is overwritten before it has moved.
        let (mut end, mut end_of_own, mut foreign) = (entries, start[n] as usize, Vec::new());
        for i in (0..layout.owned).rev() {
            start[i + 1] = end as u32;
            let own = if i < n { start[i] as usize..end_of_own } else { 0..0 };
            let (left, right) = match i.checked_sub(n) {
                None => ((&column[own.clone()], &value[own.clone()]), upper.local.row(i)),
                Some(k) => (lower.local.row(k), c.local.row(k)),
            };
            let first_block = if i < n { 0 } else { 2 };
            let [left_len, right_len] =
                [(left, n, 0), (right, c.rows.owned, 1)].map(|((columns, values), owned, side)| {
                    let len = columns.len() - columns.iter().rev().take_while(|&&j| j as usize >= owned).count();
                    let renumber = |(&j, &v): (&u32, &T)| (renumbered[first_block + side][j as usize - owned], v);
                    foreign.extend(columns[len..].iter().zip(&values[len..]).map(renumber));
                    len
                });
            let first = end - foreign.len() - right_len - left_len;
            let middle = first + left_len;
            if let Some(k) = i.checked_sub(n) {
                column[first..middle].copy_from_slice(&lower.local.row(k).0[..left_len]);
                value[first..middle].copy_from_slice(&lower.local.row(k).1[..left_len]);
            } else {
                column.copy_within(own.start..own.start + left_len, first);
                value.copy_within(own.start..own.start + left_len, first);
                end_of_own = own.start;
            }
            foreign.sort_by_key(|entry| entry.0);
            let beside = right.0.iter().zip(right.1).take(right_len).map(|(&j, &v)| (j + n as u32, v));
            let places = column[middle..end].iter_mut().zip(&mut value[middle..end]);
            places.zip(beside.chain(foreign.drain(..))).for_each(|((j, v), entry)| (*j, *v) = entry);
            end = first;
        }
        let local = Csr::from_sorted(layout.owned + ghosts.index.len(), start, column, value);
        Ok(Self { local, rows: layout, columns: layout, ghosts })
    }
}

/// For each of the `blocks`, the columns that its ghosts have in a stack with this `layout`; and the ghosts of that.
fn joint_ghosts<T: Scalar>(
    blocks: [MatrixView<'_, T>; 4],
    layout: Layout,
    known: Option<Ghosts>,
) -> Result<(Vec<Array<u32>>, Ghosts)> {
    let (mut of_blocks, n) = (Vec::new(), blocks[0].rows.owned);
    for (block, offset) in blocks.iter().zip([0, n, 0, n]) {
        let owned = if block.ghosts.halo.is_some() { block.columns.owned } else { 0 };
        let addresses = memory::collect((0..owned).map(|j| layout.base + (offset + j) as u64))?;
        of_blocks.push(memory::copied(&block.extend(&addresses)?[owned..])?);
    }
    let mut all = memory::with_capacity(of_blocks.iter().map(|ghosts| ghosts.len()).sum())?;
    of_blocks.iter().for_each(|ghosts| all.extend_from_slice(ghosts));
    all.sort_unstable();
    all.dedup();
    let column = |address: &u64| (layout.owned + all.partition_point(|ghost| ghost < address)) as u32;
    let columns = of_blocks.iter().map(|ghosts| memory::collect(ghosts.iter().map(column))).collect::<Result<_>>()?;
    let ghosts = match (known, blocks.iter().find_map(|block| block.ghosts.halo.as_ref())) {
        (None, Some(halo)) => Ghosts::within(halo, layout, all)?,
        (known, _) => known.unwrap_or_default(),
    };
    Ok((columns, ghosts))
}
