//! Level scheduling: a renumbering under which a sweep does the same arithmetic, but meets rows
//! that do not depend on one another together, so that a slice can take eight of them at once.

use super::{Permutation, RowRanges};
use crate::memory::Array;
use crate::{Result, Threads, memory};

/// Levels are formed within windows of the sweep, which keeps neighbours close in memory. A window
/// ends once its levels are this wide on average, or it has this many rows.
const WANTED_WIDTH: usize = 96;
const LARGEST_WINDOW: usize = 24_000;

/// The places of the rows in the vectors of a sweep, and the levels that they form.
#[derive(Clone, Debug, Default)]
pub(crate) struct LevelSchedule {
    pub places: Permutation,
    pub ranges: RowRanges,
}

/// The columns of a row. An entry need only be listed on one side of the diagonal.
type RowColumns<'a, 'b> = &'a (dyn Fn(usize) -> &'b [u32] + Sync);

#[derive(Clone, Copy, Default)]
struct RowLevel {
    /// Its level once it is swept, else 0.
    level: u32,
    /// The highest level among the swept rows that list it, and their number.
    floor: u32,
    earlier: u32,
}

impl LevelSchedule {
    /// Schedules the sweep `order`, each piece between two `bounds` by itself.
    pub(crate) fn new(
        order: &[u32],
        bounds: &[usize],
        neighbours: RowColumns<'_, '_>,
        threads: &Threads,
    ) -> Result<Self> {
        let mut rows = memory::copied(order)?;
        let mut runs = vec![Ok(Array::new()); bounds.len() - 1];
        let mut rest = &mut rows[..];
        let pieces =
            bounds.windows(2).map(|ends| (ends[0], rest.split_off_mut(..ends[1] - ends[0]).unwrap_or_default()));
        threads.each(pieces.zip(&mut runs), |((first, piece), runs)| {
            *runs = sort_by_level(piece, first, order.len(), neighbours);
        });
        Ok(Self { places: Permutation::from_order(rows)?, ranges: RowRanges(runs.into_iter().collect::<Result<_>>()?) })
    }
}

/// Sorts `piece`, which starts at place `first`, and returns the bounds of its levels.
fn sort_by_level(piece: &mut [u32], first: usize, n: usize, neighbours: RowColumns<'_, '_>) -> Result<Array<u32>> {
    let mut bounds = memory::filled(1, first as u32)?;
    if piece.is_empty() {
        return Ok(bounds);
    }
    let mut swept = memory::zeros::<RowLevel>(n)?;
    let largest = piece.len().min(LARGEST_WINDOW);
    let (mut window, mut sorted) = (memory::with_capacity(largest)?, memory::zeros(largest)?);
    let (mut bottom, mut top, mut done) = (0, 0, 0);
    for k in 0..piece.len() {
        let i = piece[k] as usize;
        let columns = neighbours(i);
        let (mut level, mut later) = (swept[i].floor.max(bottom), 0u32);
        for &j in columns {
            let other = swept[j as usize].level;
            (level, later) = (level.max(other), later + u32::from(other == 0));
        }
        level += 1;
        // Rows of like length in both triangles share a slice with the least padding.
        let lengths = u64::from(swept[i].earlier.min(0xffff)) << 16 | u64::from(later.min(0xffff));
        for &j in columns {
            let neighbour = &mut swept[j as usize];
            (neighbour.floor, neighbour.earlier) = (neighbour.floor.max(level), neighbour.earlier + 1);
        }
        (swept[i].level, top) = (level, top.max(level));
        window.push((level - bottom - 1, lengths << 32 | i as u64));
        let levels = (top - bottom) as usize;
        if window.len() >= (WANTED_WIDTH * levels).clamp(LARGEST_WINDOW / 8, LARGEST_WINDOW) || k + 1 == piece.len() {
            memory::reserve(&mut bounds, levels)?;
            let ends = sort_window(&window, levels, &mut sorted)?;
            bounds.extend(ends.into_iter().map(|end| (first + done + end) as u32));
            piece[done..].iter_mut().zip(&sorted[..window.len()]).for_each(|(row, &key)| *row = key as u32);
            (bottom, done) = (top, k + 1);
            window.clear();
        }
    }
    Ok(bounds)
}

/// Sorts the keys of (level, key) pairs into `sorted`, and returns where each level ends.
fn sort_window(window: &[(u32, u64)], levels: usize, sorted: &mut [u64]) -> Result<Array<usize>> {
    let mut next = memory::zeros::<usize>(levels)?;
    window.iter().for_each(|&(level, _)| next[level as usize] += 1);
    next.iter_mut().fold(0, |start, count| start + std::mem::replace(count, start));
    for &(level, key) in window {
        sorted[next[level as usize]] = key;
        next[level as usize] += 1;
    }
    let mut start = 0;
    for &end in &next {
        sorted[std::mem::replace(&mut start, end)..end].sort_unstable();
    }
    Ok(next)
}
