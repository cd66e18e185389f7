//! Cutting rows into slices.

use std::ops::Range;

use super::{ColumnEncoding, SellMatrix, SellSlice, ThreadPart, Triangularity, WIDTH};
use crate::memory::Array;
use crate::sparse::{Permutation, Precision, UnsortedCsr, UnsortedView};
use crate::threads::share;
use crate::{Result, Scalar, Stored, Threads, memory};

/// What ending a row that is a slice of its own costs, in steps.
const LONE_ROW_COST: usize = 1;

/// How far ahead of the packing a source is told of rows. They are read out of order, which the
/// processor cannot foresee.
const LOOKAHEAD: usize = 2 * WIDTH;

/// Appends the rows of the first range to each matrix that is being packed. Those of the second
/// will be asked for soon.
pub(crate) type RowSource<'a, T> = &'a (dyn Fn(Range<usize>, Range<usize>, &mut [UnsortedCsr<T>]) -> Result<()> + Sync);

/// A renumbering of the rows or columns of a matrix, and the scale at each new place.
pub(crate) type ScaledPermutation<'a, T> = (&'a Permutation, &'a [T]);

/// For each thread, the bounds of its ranges of rows. No slice reaches across a bound.
#[derive(Clone, Debug, Default)]
pub(crate) struct RowRanges(pub Vec<Array<u32>>);

impl RowRanges {
    /// One range of whole slices for each of `parts` threads, which suits products but not solves.
    pub(crate) fn even(rows: usize, parts: usize) -> Self {
        let bounds =
            |run: Range<usize>| [run.start, run.end].map(|slice| (slice * WIDTH).min(rows) as u32).to_vec().into();
        Self((0..parts).map(|k| bounds(share(rows.div_ceil(WIDTH), parts, k))).collect())
    }

    fn rows(&self, part: usize) -> Range<usize> {
        let bounds = &self.0[part];
        bounds[0] as usize..bounds[bounds.len() - 1] as usize
    }
}

impl<T: Scalar> SellMatrix<T> {
    /// An empty matrix, to be filled by [`Self::pack`].
    pub(crate) fn new(triangularity: Triangularity, threads: &Threads) -> Self {
        Self { triangularity, threads: threads.clone(), ..Self::default() }
    }

    /// Replaces each of `targets` by the rows of `source`, about `entries` for each, reusing its
    /// arrays. For a triangle, the rows within each of the `ranges` must not depend on one another.
    pub(crate) fn pack(
        targets: &mut [Self],
        ranges: &RowRanges,
        (columns, entries): (usize, usize),
        precision: Precision,
        source: RowSource<'_, T>,
    ) -> Result<()> {
        let count = ranges.0.len();
        assert!((1..count).all(|k| ranges.rows(k - 1).end == ranges.rows(k).start));
        let (separator, threads) = (ranges.rows(count - 1), targets[0].threads.clone());
        let mut jobs: Vec<_> = (0..count).map(|_| (Vec::new(), Ok(()))).collect();
        for target in targets {
            (target.rows, target.columns) = (separator.end, columns);
            target.parts.resize_with(count, ThreadPart::default);
            for (k, part) in target.parts.iter_mut().enumerate() {
                let rows = ranges.rows(k);
                let other_threads = match target.triangularity {
                    Triangularity::Lower if k + 1 < count => 0..rows.start,
                    Triangularity::Upper => rows.end..separator.start,
                    _ => 0..0,
                };
                part.restart(entries / WIDTH * rows.len() / separator.end.max(1) * 3 / 2, precision)?;
                jobs[k].0.push(Packer { part, precision, columns, other_threads });
            }
        }
        threads.each(jobs.iter_mut().zip(&ranges.0), |((packers, outcome), bounds)| {
            *outcome = pack_part(packers, bounds, source);
        });
        jobs.into_iter().try_for_each(|job| job.1)
    }

    /// Packs left·`matrix`·right, renumbered: whole into one target, or its strict lower and upper
    /// triangles into two.
    pub(crate) fn pack_scaled(
        targets: &mut [Self],
        matrix: UnsortedView<'_, T>,
        [(rows, left), (columns, right)]: [ScaledPermutation<'_, T>; 2],
        ranges: &RowRanges,
        precision: Precision,
    ) -> Result<()> {
        let (size, places) = ((matrix.columns(), matrix.entries() / targets.len()), &columns.new[..]);
        Self::pack(targets, ranges, size, precision, &|mut range, soon, staged| {
            rows.old[soon].iter().for_each(|&i| matrix.prefetch_row(i as usize));
            range.try_for_each(|row| {
                let left = left[row];
                let entries = matrix.row_entries(rows.old[row] as usize);
                let entries = entries.map(|(j, v)| (places[j], left * v * right[places[j] as usize]));
                match staged {
                    [lower, upper] => {
                        UnsortedCsr::push_triangles([lower, upper], row as u32, entries.map(|(j, v)| (true, j, v)))
                    }
                    _ => staged[0].push_row(entries.map(|(j, v)| (true, j, v))),
                }
            })
        })
    }
}

impl<T: Scalar> ThreadPart<T> {
    fn restart(&mut self, expected_steps: usize, precision: Precision) -> Result<()> {
        self.entries = 0;
        self.indices.slices.clear();
        self.indices.firsts.clear();
        let (single, double) = match precision {
            Precision::Auto => (expected_steps, 0),
            Precision::Double => (0, expected_steps),
        };
        memory::restart(&mut self.indices.offsets, expected_steps)?;
        memory::restart(&mut self.single, single)?;
        memory::restart(&mut self.double, double)
    }

    fn trim(&mut self) {
        memory::trim(&mut self.indices.offsets);
        memory::trim(&mut self.single);
        memory::trim(&mut self.double);
    }
}

/// Packs the same part of each target, eight rows of a run at a time.
fn pack_part<T: Scalar>(packers: &mut [Packer<'_, T>], bounds: &[u32], source: RowSource<'_, T>) -> Result<()> {
    let mut staged =
        packers.iter().map(|packer| UnsortedCsr::with_room(WIDTH, packer.columns, 0)).collect::<Result<Vec<_>>>()?;
    let ahead = |row: usize| (row + LOOKAHEAD).min(bounds[bounds.len() - 1] as usize);
    for run in bounds.windows(2) {
        for first in (run[0] as usize..run[1] as usize).step_by(WIDTH) {
            let end = (first + WIDTH).min(run[1] as usize);
            source(first..end, ahead(first)..ahead(end), &mut staged)?;
            for (packer, group) in packers.iter_mut().zip(&mut staged) {
                assert_eq!(group.view().rows(), end - first);
                packer.push_group(first, group.view())?;
                group.clear();
            }
        }
    }
    packers.iter_mut().for_each(|packer| packer.part.trim());
    Ok(())
}

struct Packer<'a, T: Scalar> {
    part: &'a mut ThreadPart<T>,
    precision: Precision,
    columns: usize,
    /// The rows that other threads write while this part is solved with.
    other_threads: Range<usize>,
}

impl<T: Scalar> Packer<'_, T> {
    /// Stores up to eight rows side by side, or each alone if that takes fewer steps.
    fn push_group(&mut self, first_row: usize, group: UnsortedView<'_, T>) -> Result<()> {
        let (start, column, value) = group.parts();
        let lengths = start.windows(2).map(|ends| (ends[1] - ends[0]) as usize);
        let together = lengths.clone().max().unwrap_or(0);
        let alone: usize = lengths.map(|len| len.div_ceil(WIDTH) + LONE_ROW_COST).sum();
        self.part.entries += column.len();
        if group.rows() > 1 && together <= alone {
            return self.push_slice(first_row, together, start, column, value);
        }
        (0..group.rows()).try_for_each(|k| {
            let (column, value) = group.row(k);
            self.push_slice(first_row + k, column.len().div_ceil(WIDTH), &[0, column.len() as u32], column, value)
        })
    }

    fn push_slice(&mut self, first_row: usize, steps: usize, start: &[u32], column: &[u32], value: &[T]) -> Result<()> {
        // Eight rows of one length, each one column on from the row before.
        let consecutive = start.len() > WIDTH
            && column.len() == WIDTH * steps
            && column.iter().zip(&column[steps..]).all(|(&j, &next)| next == j + 1);
        let extremes = |(least, most): (u32, u32), &j: &u32| (least.min(j), most.max(j));
        let (least, most) = if consecutive {
            column[..steps].iter().chain(&column[(WIDTH - 1) * steps..]).fold((u32::MAX, 0), extremes)
        } else {
            column.iter().fold((u32::MAX, 0), extremes)
        };
        assert!(column.is_empty() || (most as usize) < self.columns);
        let other_threads = &self.other_threads;
        let clear =
            other_threads.is_empty() || (most as usize) < other_threads.start || least as usize >= other_threads.end;
        assert!(clear || !column.iter().any(|&j| other_threads.contains(&(j as usize))));
        let (base, ThreadPart { indices, single, double, .. }) = (least.min(most), &mut *self.part);
        let (columns, groups) = if consecutive {
            memory::reserve(&mut indices.firsts, steps)?;
            indices.firsts.extend(column[..steps].iter().map(|j| j - base));
            (ColumnEncoding::Consecutive, 0)
        } else if most - base > u16::MAX.into() {
            (ColumnEncoding::Wide, 2 * steps)
        } else {
            (ColumnEncoding::Narrow, steps)
        };
        let (rows, offsets) = ((start, column, value), extend(&mut indices.offsets, groups)?);
        match self.precision {
            Precision::Auto => place(rows, (columns, base), offsets, extend(single, steps)?),
            Precision::Double => place(rows, (columns, base), offsets, extend(double, steps)?),
        }
        let height = (start.len() - 1) as u8;
        memory::reserve(&mut indices.slices, 1)?;
        indices.slices.push(SellSlice { first_row: first_row as u32, base, steps: steps as u32, height, columns });
        Ok(())
    }
}

/// Appends `count` groups of zeros, which pad the rows that end early.
#[inline(always)]
fn extend<V: Copy + Default>(groups: &mut Array<[V; WIDTH]>, count: usize) -> Result<&mut [[V; WIDTH]]> {
    let len = groups.len();
    memory::reserve(groups, count)?;
    groups.resize(len + count, [V::default(); WIDTH]);
    Ok(&mut groups[len..])
}

/// Writes the rows of a slice to its steps.
#[inline(always)]
fn place<T: Scalar, S: Stored<T>>(
    (start, column, value): (&[u32], &[u32], &[T]),
    (columns, base): (ColumnEncoding, u32),
    offsets: &mut [[u16; WIDTH]],
    values: &mut [[S; WIDTH]],
) {
    let alone = start.len() == 2;
    for (k, ends) in start.windows(2).enumerate().take(WIDTH) {
        let span = ends[0] as usize..ends[1] as usize;
        let entries = column[span.clone()].iter().zip(&value[span]).map(|(&j, &v)| (j - base, S::narrow(v)));
        if columns == ColumnEncoding::Consecutive {
            values.iter_mut().zip(entries).for_each(|(values, (_, v))| values[k] = v);
        } else if columns == ColumnEncoding::Wide {
            for (n, (offset, v)) in entries.enumerate() {
                let (step, k) = if alone { (n / WIDTH, n % WIDTH) } else { (n, k) };
                (offsets[2 * step][k], offsets[2 * step + 1][k], values[step][k]) =
                    (offset as u16, (offset >> 16) as u16, v);
            }
        } else if alone {
            let places = offsets.as_flattened_mut().iter_mut().zip(values.as_flattened_mut());
            places.zip(entries).for_each(|((low, value), (offset, v))| (*low, *value) = (offset as u16, v));
        } else {
            let steps = offsets.iter_mut().zip(&mut *values);
            steps.zip(entries).for_each(|((low, values), (offset, v))| (low[k], values[k]) = (offset as u16, v));
        }
    }
}
