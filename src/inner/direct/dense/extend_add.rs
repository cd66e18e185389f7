//! Adding a child's triangle into the rows and columns that it has in its parent.

use std::ops::{AddAssign, Range};

use super::{CHUNK, Trapezoid, chunk_start, vectorized};
use crate::memory::Array;
use crate::{Result, lanes, memory};

/// Consecutive rows of the child that land, in order, within one chunk of the parent.
struct RowRun {
    /// All ones in the lanes that the run covers.
    lanes: [i32; CHUNK],
    /// The first row of the parent's chunk.
    target: u32,
    /// The child's row that lines up with it, plus [`CHUNK`] to keep it positive.
    source: u32,
    /// The child's row after the run.
    end: u32,
}

/// Where the rows of a child lie in its parent.
#[derive(Default)]
pub(in crate::inner::direct) struct RelativeIndices {
    /// The child's first row that is placed.
    first: usize,
    rows: Array<u32>,
    runs: Array<RowRun>,
}

impl RelativeIndices {
    /// Places the `own` rows of the child at the ascending `rows` of the parent.
    pub fn set(&mut self, own: Range<usize>, rows: impl Iterator<Item = u32>) -> Result<()> {
        self.first = own.start;
        self.rows.clear();
        self.runs.clear();
        memory::reserve(&mut self.rows, own.len())?;
        memory::reserve(&mut self.runs, own.len())?;
        self.rows.extend(rows);
        let mut start = own.start;
        for run in self.rows.chunk_by(|&row, &next| next == row + 1 && !(next as usize).is_multiple_of(CHUNK)) {
            let (target, end) = (chunk_start(run[0] as usize), start + run.len());
            let skip = run[0] as usize - target;
            let lanes = lanes::from_fn(|lane| -i32::from((lane as u32).wrapping_sub(skip as u32) < run.len() as u32));
            self.runs.push(RowRun {
                lanes,
                target: target as u32,
                source: (start + CHUNK - skip) as u32,
                end: end as u32,
            });
            start = end;
        }
        Ok(())
    }

    /// Adds the child's `columns`. Its storage has one spare chunk at either end.
    pub fn add<S: Copy + Default + AddAssign>(
        &self,
        (child, child_shape): (&[S], Trapezoid),
        columns: Range<usize>,
        (parent, shape): (&mut [S], Trapezoid),
    ) {
        vectorized(
            #[inline(always)]
            || {
                let mut runs = self.runs.as_slice();
                for column in columns {
                    while runs[0].end as usize <= column {
                        runs = &runs[1..];
                    }
                    let from = &child[child_shape.origin(column)..];
                    let to = &mut parent[shape.origin(self.rows[column - self.first] as usize)..];
                    for run in runs {
                        let (source, target) = (run.source as usize, run.target as usize);
                        let (from, to) = (&from[source..source + CHUNK], &mut to[target..target + CHUNK]);
                        let sum: [S; CHUNK] = lanes::from_fn(|lane| {
                            let (entry, mut sum) = (from[lane], to[lane]);
                            sum += if run.lanes[lane] < 0 { entry } else { S::default() };
                            sum
                        });
                        to.copy_from_slice(&sum);
                    }
                }
            },
        );
    }
}
