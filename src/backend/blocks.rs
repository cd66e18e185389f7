//! A two by two block matrix. A vector holds this process's velocities, then its pressures.

use super::{Backend, Ghosts, Layout, Matrix, MatrixView};
use crate::sparse::RowBuilder;
use crate::{Csr, Result, Scalar, memory};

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
        self.restack(None)
    }

    /// The same in the arrays of an `old` stack with these patterns, which all processes or none must have.
    pub(crate) fn restack(&self, old: Option<Matrix<T>>) -> Result<Matrix<T>> {
        let (n, blocks) = (self.a.rows.owned, self.views());
        let layout = self.a.rows.joined(self.c.rows);
        let offsets = [0, n, 0, n];

        let mut renumbered = Vec::new();
        for (block, offset) in blocks.iter().zip(offsets) {
            let owned = if block.ghosts.halo.is_some() { block.columns.owned } else { 0 };
            let addresses = memory::collect((0..owned).map(|j| layout.base + (offset + j) as u64))?;
            renumbered.push(memory::copied(&block.extend(&addresses)?[owned..])?);
        }
        let mut ghosts = renumbered.concat();
        ghosts.sort_unstable();
        ghosts.dedup();

        for address in renumbered.iter_mut().flatten() {
            *address = (layout.owned + ghosts.partition_point(|ghost| ghost < address)) as u64;
        }

        let entries = blocks.iter().map(|block| block.local.entries()).sum();
        let (arrays, known) = old.map(|old| (old.local, old.ghosts)).unzip();
        let fresh = || RowBuilder::new(layout.owned, layout.owned + ghosts.len(), entries);
        let mut rows = arrays.map_or_else(fresh, |arrays| Ok(RowBuilder::over(arrays)))?;
        let mut foreign = Vec::new();
        for pair in [0..2, 2..4] {
            for i in 0..blocks[pair.start].rows.owned {
                for k in pair.clone() {
                    let (owned, (column, value)) = (blocks[k].columns.owned, blocks[k].local.row(i));
                    let own = column.len() - column.iter().rev().take_while(|&&j| j as usize >= owned).count();
                    rows.extend(column[..own].iter().map(|j| j + offsets[k] as u32), &value[..own]);
                    foreign.extend(
                        column[own..]
                            .iter()
                            .zip(&value[own..])
                            .map(|(&j, &v)| (renumbered[k][j as usize - owned] as u32, v)),
                    );
                }
                foreign.sort_by_key(|entry| entry.0);
                foreign.drain(..).for_each(|(j, v)| rows.push(j, v));
                rows.end_row();
            }
        }
        let halo = blocks.iter().find_map(|block| block.ghosts.halo.as_ref());
        let ghosts = match (known, halo) {
            (None, Some(halo)) => Ghosts::within(halo, layout, ghosts)?,
            (known, _) => known.unwrap_or_default(),
        };
        Ok(Matrix { local: rows.finish()?, rows: layout, columns: layout, ghosts })
    }
}
