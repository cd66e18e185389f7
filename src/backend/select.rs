//! Submatrices: some rows of a matrix, cut into the columns of two subsets in one sweep.

use std::sync::Arc;

use super::{Backend, Ghosts, Layout, Matrix, MatrixView};
use crate::memory::Array;
use crate::sparse::CACHED_ENTRIES;
use crate::threads::share;
use crate::{Csr, Result, Scalar, memory};

/// Some of the owned unknowns, ascending, and their numbering across the processes.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Subset {
    pub index: Array<u32>,
    pub layout: Layout,
}

impl Subset {
    /// Those of the first `owned` unknowns that are `chosen`.
    pub(crate) fn new<T: Scalar>(
        backend: &dyn Backend<T>,
        owned: usize,
        chosen: impl Fn(usize) -> bool,
    ) -> Result<Self> {
        let [subset] = Self::by_kind(backend, owned, |i| chosen(i).then_some(0))?;
        Ok(subset)
    }

    /// The unknowns of each `kind`.
    pub(crate) fn by_kind<T: Scalar, const N: usize>(
        backend: &dyn Backend<T>,
        owned: usize,
        kind: impl Fn(usize) -> Option<usize>,
    ) -> Result<[Self; N]> {
        let (mut subsets, mut counts): ([Self; N], _) = (std::array::from_fn(|_| Self::default()), [0; N]);
        (0..owned).filter_map(&kind).for_each(|k| counts[k] += 1);
        for (subset, count) in subsets.iter_mut().zip(counts) {
            subset.index = memory::to_be_filled(count)?;
        }
        (0..owned).for_each(|i| _ = kind(i).inspect(|&k| subsets[k].index.push(i as u32)));
        let layouts = backend.layouts(subsets.each_ref().map(Self::len))?;
        subsets.iter_mut().zip(layouts).for_each(|(subset, layout)| subset.layout = layout);
        Ok(subsets)
    }

    pub(crate) fn iter(&self) -> impl ExactSizeIterator<Item = usize> + Clone + '_ {
        self.index.iter().map(|&i| i as usize)
    }

    pub(crate) fn copied(&self) -> Result<Self> {
        Ok(Self { index: memory::copied(&self.index)?, layout: self.layout })
    }

    pub(crate) fn len(&self) -> usize {
        self.index.len()
    }

    /// Whether no process has a member.
    pub(crate) fn is_empty(&self) -> bool {
        self.layout.total == 0
    }

    pub(crate) fn pick<V: Copy>(&self, all: &[V]) -> Result<Array<V>> {
        memory::collect(self.iter().map(|i| all[i]))
    }
}

/// Marks a column of the second subset.
const SECOND: u32 = 1 << 31;
const DROPPED: u32 = u32::MAX;

/// A matrix that is being cut.
pub(crate) struct Partition<'a, T> {
    pub source: MatrixView<'a, T>,
    /// Which stored entries count; all if `None`.
    pub live: Option<&'a [bool]>,
    pub map: Arc<ColumnMap>,
}

/// Where each column of a pattern goes when it is cut into two disjoint subsets.
pub(crate) struct ColumnMap {
    layouts: [Layout; 2],
    target: Array<u32>,
    /// All submatrices with the same columns share these, and so their halo.
    ghosts: [Ghosts; 2],
    /// Where the second subset starts, if it follows the first and the two are all the columns.
    seam: Option<u32>,
}

/// The row starts of the two submatrices of some rows, or nothing while they are not known.
pub(crate) type RowStarts = [Array<u32>; 2];

/// The part of one submatrix that a thread fills.
struct Output<'a, T> {
    column: &'a mut [u32],
    value: &'a mut [T],
}

impl<T: Scalar> Output<'_, T> {
    /// Writes entries times `factor` from this `place` on, with columns counted from `origin`. Returns where they end.
    #[inline(always)]
    fn copy(&mut self, place: usize, (column, value): (&[u32], &[T]), origin: u32, factor: f64) -> usize {
        let end = place + column.len();
        let slots = self.column[place..end].iter_mut().zip(&mut self.value[place..end]);
        for ((to, entry), (&j, v)) in slots.zip(column.iter().zip(value)) {
            (*to, *entry) = (j - origin, v.times(factor));
        }
        end
    }
}

impl<'a, T: Scalar> Partition<'a, T> {
    pub(crate) fn new(source: MatrixView<'a, T>, live: Option<&'a [bool]>, columns: [&Subset; 2]) -> Result<Self> {
        let owned = source.columns.owned;
        let mut target = memory::filled(source.local.columns(), DROPPED)?;
        let mut ghosts = [Ghosts::default(), Ghosts::default()];
        for ((subset, side), ghosts) in columns.into_iter().zip([0, SECOND]).zip(&mut ghosts) {
            subset.iter().enumerate().for_each(|(k, j)| target[j] = k as u32 | side);
            let Some(halo) = source.ghosts.halo.as_ref().filter(|_| !subset.is_empty()) else { continue };
            let (mut addresses, mut index) = (memory::filled(owned, u64::MAX)?, memory::with_capacity(halo.leaves)?);
            subset.iter().zip(subset.layout.base..).for_each(|(j, address)| addresses[j] = address);
            for (j, &address) in source.extend(&addresses)?.iter().enumerate().skip(owned).filter(|j| *j.1 != u64::MAX)
            {
                target[j] = (subset.len() + index.len()) as u32 | side;
                index.push(address);
            }
            *ghosts = Ghosts::within(halo, subset.layout, index)?;
        }
        let [first, second] = columns.map(Subset::len);
        let are_in_turn = first + second == target.len() && columns[1].iter().take(1).all(|j| j == first);
        let (layouts, seam) = (columns.map(|subset| subset.layout), are_in_turn.then_some(first as u32));
        Ok(Self { source, live, map: Arc::new(ColumnMap { layouts, target, ghosts, seam }) })
    }

    /// If row `i` only needs cutting in two: the seam, and how many entries lie before it.
    #[inline(always)]
    fn plain_cut(&self, i: usize) -> Option<(u32, usize)> {
        let (seam, local) = (self.map.seam?, self.source.local);
        let is_live = self.live.is_none_or(|live| live[local.span(i)].iter().fold(true, |all, &live| all & live));
        is_live.then(|| (seam, local.row(i).0.iter().map(|&j| u32::from(j < seam)).sum::<u32>() as usize))
    }

    /// The entries that row `i` gives to each submatrix.
    #[inline(always)]
    fn count(&self, i: usize) -> [u32; 2] {
        if let Some((_, before)) = self.plain_cut(i) {
            return [before, self.source.local.span(i).len() - before].map(|count| count as u32);
        }
        let (mut all, mut second) = (0, 0);
        self.visit(i, |side, _, _| (all, second) = (all + 1, second + u32::from(side)));
        [all - second, second]
    }

    /// Calls `visit(side, new column, value)` on the entries of row `i` that are kept.
    #[inline(always)]
    fn visit(&self, i: usize, mut visit: impl FnMut(bool, u32, T)) {
        let targets = &self.map.target[..];
        let mut keep = |(j, v): (usize, T)| match targets[j] {
            DROPPED => {}
            target => visit(target >= SECOND, target & !SECOND, v),
        };
        let entries = self.source.local.row_entries(i);
        match self.live {
            Some(live) => entries.zip(&live[self.source.local.span(i)]).filter(|e| *e.1).for_each(|e| keep(e.0)),
            None => entries.for_each(keep),
        }
    }

    /// Writes some `rows`, each times its `factor`, to the two submatrices.
    fn fill(&self, rows: &[u32], factor: impl Fn(usize) -> f64, [mut first, mut second]: [Output<'_, T>; 2]) {
        let (mut k, mut l) = (0, 0);
        for &i in rows {
            let factor = factor(i as usize);
            if let Some((seam, before)) = self.plain_cut(i as usize) {
                let (column, value) = self.source.local.row(i as usize);
                k = first.copy(k, (&column[..before], &value[..before]), 0, factor);
                l = second.copy(l, (&column[before..], &value[before..]), seam, factor);
                continue;
            }
            self.visit(i as usize, |side, j, v| {
                if side {
                    (second.column[l], second.value[l]) = (j, v.times(factor));
                    l += 1;
                } else {
                    (first.column[k], first.value[k]) = (j, v.times(factor));
                    k += 1;
                }
            });
        }
    }

    /// The two submatrices with the given `rows`, each multiplied by `factor` of its old index.
    pub(crate) fn cut(
        &self,
        backend: &dyn Backend<T>,
        rows: &Subset,
        factor: impl Fn(usize) -> f64 + Sync,
    ) -> Result<[Matrix<T>; 2]> {
        self.recut(backend, rows, factor, &mut RowStarts::default(), 0)
    }

    /// [`Self::cut`] with the `starts` of an earlier cut of the same live entries. It fills them in if they are empty.
    /// The first submatrix can grow to `room` entries in place.
    pub(crate) fn recut(
        &self,
        backend: &dyn Backend<T>,
        rows: &Subset,
        factor: impl Fn(usize) -> f64 + Sync,
        starts: &mut RowStarts,
        room: usize,
    ) -> Result<[Matrix<T>; 2]> {
        let (threads, n) = (backend.threads(), rows.len());
        let work = self.source.local.entries() / self.source.rows.owned.max(1) * n;
        let uncounted = if starts[0].is_empty() { &rows.index[..] } else { &[] };
        let counts = memory::tabulate(uncounted.len(), work, threads, |k| self.count(uncounted[k] as usize))?;
        let mut sides = <[(Array<u32>, Array<u32>, Array<T>); 2]>::default();
        for (side, (known, (start, column, value))) in starts.iter_mut().zip(&mut sides).enumerate() {
            if known.is_empty() {
                *known = memory::zeros(n + 1)?;
                (0..n).for_each(|k| known[k + 1] = known[k] + counts[k][side]);
            }
            *start = memory::copied(known)?;
            let entries = (start[n] as usize).max(if side == 0 { room } else { 0 });
            (*column, *value) = (memory::with_capacity(entries)?, memory::with_capacity(entries)?);
        }

        // One thread clears and fills a run at a time, which is then still in the cache.
        let parts = threads.parts_for(work);
        let runs = if parts > 1 { 1 } else { work / CACHED_ENTRIES + 1 };
        for run in (0..runs).map(|run| share(n, runs, run)) {
            for (start, column, value) in &mut sides {
                memory::resize(column, start[run.end] as usize, threads)?;
                memory::resize(value, start[run.end] as usize, threads)?;
            }
            let mut rest = sides.each_mut().map(|(start, column, value)| {
                let first = start[run.start] as usize;
                (&*start, &mut column[first..], &mut value[first..])
            });
            let jobs = (0..parts).map(|part| share(run.len(), parts, part)).map(|own| {
                let range = run.start + own.start..run.start + own.end;
                let outputs = rest.each_mut().map(|(start, column, value)| {
                    let size = ..(start[range.end] - start[range.start]) as usize;
                    Output {
                        column: column.split_off_mut(size).unwrap_or_default(),
                        value: value.split_off_mut(size).unwrap_or_default(),
                    }
                });
                (range, outputs)
            });
            threads.each(jobs, |(range, outputs)| self.fill(&rows.index[range], &factor, outputs));
        }

        let finish = |side: usize, (start, column, value): (Array<u32>, Array<u32>, Array<T>)| {
            let (columns, ghosts) = (self.map.layouts[side], self.map.ghosts[side].clone());
            let local = Csr::from_sorted(columns.owned + ghosts.index.len(), start, column, value);
            Matrix { local, rows: rows.layout, columns, ghosts }
        };
        let [first, second] = sides;
        Ok([finish(0, first), finish(1, second)])
    }
}
