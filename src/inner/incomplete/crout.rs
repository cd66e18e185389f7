//! Incomplete elimination in Crout's order (Li, Saad and Chow 2003), on a symmetric pattern.
//!
//! Step i makes row i of U and column i of L, which share their indices. An entry holds `SIDES`
//! numbers: uᵢⱼ and the conjugate of lⱼᵢ, or just one where the two are equal. Neither is divided
//! by its pivot, so A ≈ (D + L) D⁻¹ (D + U).

use std::ops::Range;

use super::scaled_matrix::ScaledMatrix;
use crate::memory::Array;
use crate::sparse::{abs1, check_entry_count};
use crate::{Result, Scalar, lanes, memory};

/// Ends a list of rows.
const NONE: u32 = u32::MAX;

/// A pivot this small, beside a diagonal of 1, is zero but for rounding.
const ZERO_PIVOT: f64 = 1e-11;

/// Which fill is kept.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Fill {
    /// Up to this level.
    Levels(u8),
    /// What is larger than this, beside a diagonal of 1.
    Above(f64),
}

impl Fill {
    /// The size below which even an entry of the matrix may be dropped.
    fn tolerance(self) -> f64 {
        if let Self::Above(tolerance) = self { tolerance } else { 0.0 }
    }
}

/// The matrix and the parameters of one attempt at a factorization.
#[derive(Clone, Copy)]
pub(super) struct Elimination<'a, T> {
    pub scaled: &'a ScaledMatrix<T>,
    pub fill: Fill,
    /// What is added to the size of each diagonal entry.
    pub shift: f64,
    pub maybe_singular: bool,
    /// The bytes that one part may take.
    pub memory: usize,
}

/// Consecutive rows of the factors: an interior or the separator.
#[derive(Default)]
pub(super) struct FactorRows<T> {
    pub rows: Range<usize>,
    start: Array<u32>,
    pub column: Array<u32>,
    pub value: Array<T>,
    /// The level of each entry, while fill by levels is being found.
    level: Array<u8>,
    pub inverse_pivot: Array<T>,
    /// For each row i, the rows k before it that have column i, and where in their part.
    lower_start: Array<u32>,
    lower: Array<(u32, u32)>,
}

/// The part among `parts` that has row `i`.
#[inline(always)]
pub(super) fn part_of<T>(parts: &[FactorRows<T>], i: usize) -> &FactorRows<T> {
    if i < parts[0].rows.end { &parts[0] } else { &parts[parts.partition_point(|part| part.rows.end <= i)] }
}

/// For each column, the list of finished rows whose next entry lies in it.
struct ColumnLists {
    head: Array<u32>,
    /// For each row, the next in its list and the place of its entry.
    link: Array<(u32, u32)>,
}

impl ColumnLists {
    /// Lists row `k` under the first column of `places`, if there is one.
    #[inline(always)]
    fn insert(&mut self, k: usize, places: Range<usize>, column: &[u32]) {
        if !places.is_empty() {
            let head = &mut self.head[column[places.start] as usize];
            self.link[k] = (std::mem::replace(head, k as u32), places.start as u32);
        }
    }
}

/// The columns of the row being formed, and their levels.
struct RowPattern {
    columns: Array<u32>,
    count: usize,
    level: Array<u8>,
}

impl RowPattern {
    const ABSENT: u8 = u8::MAX;

    #[inline(always)]
    fn include(&mut self, j: u32, level: u8) {
        let known = &mut self.level[j as usize];
        if *known == Self::ABSENT {
            self.columns[self.count] = j;
            self.count += 1;
        }
        *known = level.min(*known);
    }

    /// Removes the columns above level 0 that are not `large`.
    #[inline(always)]
    fn drop_fill(&mut self, large: impl Fn(usize) -> bool) {
        for k in 0..std::mem::take(&mut self.count) {
            let j = self.columns[k];
            let original = std::mem::replace(&mut self.level[j as usize], Self::ABSENT) == 0;
            self.columns[self.count] = j;
            self.count += usize::from(original | large(j as usize));
        }
    }
}

impl<T: Scalar> Elimination<'_, T> {
    /// The inverse of pivot `i`, if it is sound. Nothing is divided by one that stands `alone`.
    #[inline(always)]
    fn invert<const SIDES: usize>(self, i: usize, pivot: T, alone: bool) -> Option<T> {
        let direction = self.scaled.direction(i);
        if abs1(pivot) < ZERO_PIVOT {
            return (self.maybe_singular || self.scaled.is_constraint(i) || alone).then_some(direction.conjugate());
        }
        match SIDES {
            1 => (pivot.finite() && pivot.re() * direction.re() > 0.0).then(|| T::real(pivot.re().recip())),
            _ => pivot.finite().then(|| pivot.reciprocal()),
        }
    }
}

impl<T: Scalar> FactorRows<T> {
    /// Where row `i` of U lies in `column`.
    #[inline(always)]
    pub fn span(&self, i: usize) -> Range<usize> {
        let k = i - self.rows.start;
        self.start[k] as usize..self.start[k + 1] as usize
    }

    /// The columns of row `i` of L, with the places of their entries.
    #[inline(always)]
    pub fn lower(&self, i: usize) -> &[(u32, u32)] {
        let k = i - self.rows.start;
        &self.lower[self.lower_start[k] as usize..self.lower_start[k + 1] as usize]
    }

    pub fn bytes(&self) -> usize {
        12 * self.column.len() + 8 * self.start.len() + (self.value.len() + self.inverse_pivot.len()) * size_of::<T>()
    }

    /// The part that has row `k`: this one or an `earlier` one.
    #[inline(always)]
    pub fn owner<'a>(&'a self, earlier: &'a [Self], k: usize) -> &'a Self {
        if k >= self.rows.start { self } else { part_of(earlier, k) }
    }

    /// Finds the pattern and the values of `rows`, given the `earlier` parts that touch them.
    /// Returns `None` at a bad pivot.
    pub fn factorize<const SIDES: usize>(
        rows: Range<usize>,
        earlier: &[Self],
        elimination: Elimination<'_, T>,
    ) -> Result<Option<Self>> {
        let mut part =
            Self { rows: rows.clone(), start: memory::zeros(1)?, lower_start: memory::zeros(1)?, ..Self::default() };
        if rows.is_empty() {
            return Ok(Some(part));
        }
        let n = elimination.scaled.diagonal.len();
        let growth = if elimination.fill == Fill::Levels(0) { 1 } else { 3 };
        let expected = elimination.scaled.upper.column.len() * rows.len() / n * growth;
        part.make_room::<SIDES>(rows.len(), expected.min(elimination.memory / (13 + SIDES * size_of::<T>())))?;
        let mut lists = ColumnLists { head: memory::filled(n, NONE)?, link: memory::zeros(rows.end)? };
        for other in earlier {
            for k in other.rows.clone() {
                let span = other.span(k);
                let inside = other.column[span.clone()].partition_point(|&j| (j as usize) < rows.start);
                lists.insert(k, span.start + inside..span.end, &other.column);
            }
        }
        let mut pattern =
            RowPattern { columns: memory::zeros(n + 1)?, count: 0, level: memory::filled(n, RowPattern::ABSENT)? };
        let mut work = memory::filled(n, [T::ZERO; SIDES])?;
        for i in rows {
            part.find_pattern(i, earlier, elimination, &mut lists, &mut pattern)?;
            let RowPattern { columns, count, level } = &mut pattern;
            columns[..*count].iter().for_each(|&j| work[j as usize] = [T::ZERO; SIDES]);
            let pivot = if let Fill::Above(tolerance) = elimination.fill {
                let pivot = part.eliminate(i, earlier, elimination, &mut work, |j, sums| {
                    if level[j as usize] == RowPattern::ABSENT {
                        (level[j as usize], columns[*count], *sums) = (1, j, [T::ZERO; SIDES]);
                        *count += 1;
                    }
                });
                pattern.drop_fill(|j| work[j].iter().fold(false, |large, &v| large | (abs1(v) > tolerance)));
                pivot
            } else {
                part.eliminate(i, earlier, elimination, &mut work, |_, _| ())
            };
            let columns = &mut pattern.columns[..std::mem::take(&mut pattern.count)];
            let Some(inverse) = elimination.invert::<SIDES>(i, pivot, columns.is_empty()) else { return Ok(None) };
            part.inverse_pivot.push(inverse);
            part.push_row(columns, &mut pattern.level, &work, elimination.memory)?;
            lists.insert(i, part.span(i), &part.column);
        }
        memory::trim(&mut part.column);
        memory::trim(&mut part.value);
        memory::trim(&mut part.level);
        memory::trim(&mut part.lower);
        Ok(Some(part))
    }

    fn make_room<const SIDES: usize>(&mut self, rows: usize, entries: usize) -> Result<()> {
        memory::reserve(&mut self.start, rows)?;
        memory::reserve(&mut self.lower_start, rows)?;
        memory::reserve(&mut self.inverse_pivot, rows)?;
        memory::reserve(&mut self.lower, entries)?;
        memory::reserve(&mut self.column, entries)?;
        memory::reserve(&mut self.level, entries)?;
        memory::reserve(&mut self.value, entries * SIDES)
    }

    /// Records row `i` of L, and collects the columns of row `i` of U that levels of fill allow.
    #[inline(always)]
    fn find_pattern(
        &mut self,
        i: usize,
        earlier: &[Self],
        elimination: Elimination<'_, T>,
        lists: &mut ColumnLists,
        pattern: &mut RowPattern,
    ) -> Result<()> {
        let tolerance = elimination.fill.tolerance();
        for side in elimination.scaled.sides() {
            side.row_entries(i).for_each(|(j, v)| pattern.include(j as u32, u8::from(abs1(v) < tolerance)));
        }
        let mut k = lists.head[i];
        while k != NONE {
            let (next, place) = lists.link[k as usize];
            let owner = self.owner(earlier, k as usize);
            let rest = place as usize + 1..owner.span(k as usize).end;
            if let Fill::Levels(most @ 1..) = elimination.fill
                && let Some(room) = most.checked_sub(owner.level[place as usize] + 1)
            {
                for (&j, &level) in owner.column[rest.clone()].iter().zip(&owner.level[rest.clone()]) {
                    if level <= room {
                        pattern.include(j, most - room + level);
                    }
                }
            }
            lists.insert(k as usize, rest, &owner.column);
            memory::reserve(&mut self.lower, 1)?;
            self.lower.push((k, place));
            k = next;
        }
        self.lower_start.push(self.lower.len() as u32);
        Ok(())
    }

    #[inline(always)]
    fn push_row<const SIDES: usize>(
        &mut self,
        columns: &mut [u32],
        level: &mut [u8],
        work: &[[T; SIDES]],
        limit: usize,
    ) -> Result<()> {
        let entries = self.column.len() + columns.len();
        if entries > self.column.capacity() {
            check_entry_count(2 * entries)?;
            memory::check_limit("the incomplete factorization", 2 * self.bytes(), limit)?;
            self.make_room::<SIDES>(0, columns.len())?;
        }
        columns.sort_unstable();
        self.column.extend(columns.iter().copied());
        self.level.extend(columns.iter().map(|&j| std::mem::replace(&mut level[j as usize], RowPattern::ABSENT)));
        self.value.extend(columns.iter().flat_map(|&j| work[j as usize]));
        self.start.push(entries as u32);
        Ok(())
    }

    /// Forms step `i` in `work`, which is zero on its pattern, and returns its pivot. `meet` sees
    /// each place before it is updated. Dropped fill lands in `work` too, which saves a test.
    #[inline(always)]
    fn eliminate<const SIDES: usize>(
        &self,
        i: usize,
        earlier: &[Self],
        elimination: Elimination<'_, T>,
        work: &mut [[T; SIDES]],
        mut meet: impl FnMut(u32, &mut [T; SIDES]),
    ) -> T {
        for (side, triangle) in elimination.scaled.sides().enumerate().take(SIDES) {
            triangle.row_entries(i).for_each(|(j, v)| work[j][side] = v);
        }
        let mut pivot = elimination.scaled.diagonal[i] + elimination.scaled.direction(i).times(elimination.shift);
        for &(k, place) in self.lower(i) {
            let owner = self.owner(earlier, k as usize);
            let places = place as usize..owner.span(k as usize).end;
            let values = &owner.value.as_chunks::<SIDES>().0[places.clone()];
            let (entry, inverse) = (values[0], owner.inverse_pivot[k as usize - owner.rows.start]);
            let factors = [entry[SIDES - 1].conjugate() * inverse, (entry[0] * inverse).conjugate()];
            pivot -= factors[0] * entry[0];
            for (&j, values) in owner.column[places][1..].iter().zip(&values[1..]) {
                let sums = &mut work[j as usize];
                meet(j, sums);
                *sums = lanes::from_fn(|side| sums[side] - factors[side] * values[side]);
            }
        }
        pivot
    }

    /// Computes new values on the pattern. Returns `false` at a bad pivot, or where the matrix
    /// now has an entry that the pattern lacks.
    pub fn refactorize<const SIDES: usize>(
        &mut self,
        earlier: &[Self],
        elimination: Elimination<'_, T>,
    ) -> Result<bool> {
        let n = if self.rows.is_empty() { 0 } else { elimination.scaled.diagonal.len() };
        let (mut work, mut last_row) = (memory::filled(n, [T::ZERO; SIDES])?, memory::filled(n, NONE)?);
        for i in self.rows.clone() {
            let columns = &self.column[self.span(i)];
            columns.iter().for_each(|&j| (last_row[j as usize], work[j as usize]) = (i as u32, [T::ZERO; SIDES]));
            let covered =
                |(j, v): (usize, T)| last_row[j] == i as u32 || abs1(v) < 2.0 * elimination.fill.tolerance() + 1e-6;
            if !elimination.scaled.sides().all(|triangle| triangle.row_entries(i).all(covered)) {
                return Ok(false);
            }
            let pivot = self.eliminate(i, earlier, elimination, &mut work, |_, _| ());
            let Some(inverse) = elimination.invert::<SIDES>(i, pivot, columns.is_empty()) else { return Ok(false) };
            let span = self.span(i);
            self.inverse_pivot[i - self.rows.start] = inverse;
            let values = &mut self.value.as_chunks_mut::<SIDES>().0[span];
            values.iter_mut().zip(columns).for_each(|(value, &j)| *value = work[j as usize]);
        }
        Ok(true)
    }
}
