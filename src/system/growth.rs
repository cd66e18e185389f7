//! Greedy graph growing: labels spread from seeds, and the unknown with the highest priority joins next.

use super::measures::sample_rows;
use crate::backend::{Backend, Mirror};
use crate::memory::Array;
use crate::{Result, Scalar, memory};

/// Each piece of a graph that is not joined to the others needs its own seed. Further pieces go without.
pub(super) const MOST_SEEDS: usize = 16;
/// The buckets of the priority queue, four to each power of two below 1.
const BUCKETS: usize = 48;

/// How labels spread. A label is any number but 0.
pub(super) trait Rule<T> {
    /// Tells the owned unknown `i` that its neighbour `j` has got a `label`. The `pair` is the entry (i, j) of the
    /// matrix and of its adjoint. Returns the priority of `i`, which is 0 while it must not join, and at best 1.
    fn offer(&mut self, i: usize, j: usize, pair: [T; 2], label: f64) -> f64;

    /// The label with which `i` joins.
    fn choose(&self, i: usize) -> f64;
}

pub(super) struct Growth<'a, T, R> {
    mirror: &'a Mirror<'a, T>,
    pub rule: R,
    /// That of each local column, or 0.
    pub label: Array<f64>,
    /// One more than the bucket that each unknown waits in, or 0.
    bucket: Array<u8>,
    /// The unknowns of each bucket, and how many of them have been served.
    queue: [(Array<u32>, usize); BUCKETS],
}

/// One more than the bucket of a `priority`. The exponent and the first two bits stand for its logarithm.
fn bucket_of(priority: f64) -> usize {
    let below_one = (1f64.to_bits() >> 50).saturating_sub(priority.to_bits() >> 50) as usize;
    if priority > 0.0 { BUCKETS.saturating_sub(below_one).max(1) } else { 0 }
}

impl<'a, T: Scalar, R: Rule<T>> Growth<'a, T, R> {
    pub(super) fn new(mirror: &'a Mirror<'a, T>, rule: R) -> Result<Self> {
        let local = mirror.matrix.local;
        let (label, bucket) = (memory::zeros(local.columns())?, memory::zeros(local.rows())?);
        Ok(Self { mirror, rule, label, bucket, queue: std::array::from_fn(|_| (Array::new(), 0)) })
    }

    /// Gives the owned `seeds` their labels, and spreads labels to all unknowns of the `least` priority or more. Collective.
    pub(super) fn spread(&mut self, backend: &dyn Backend<T>, seeds: &[(usize, f64)], least: f64) -> Result<()> {
        let (matrix, n) = (self.mirror.matrix, self.bucket.len());
        seeds.iter().try_for_each(|&(i, label)| self.assign(i, label))?;
        loop {
            while let Some(i) = self.pop(bucket_of(least).saturating_sub(1)) {
                self.assign(i, self.rule.choose(i))?;
            }
            let now = memory::copied(&matrix.extend(&self.label[..n])?[n..])?;
            if backend.everywhere(now.iter().zip(&self.label[n..]).all(|(a, b)| a.to_bits() == b.to_bits()))? {
                return Ok(());
            }
            for i in 0..n {
                let (columns, values) = matrix.local.row(i);
                let entries = columns.iter().map(|&j| j as usize).zip(values).rev();
                for (j, &value) in entries.take_while(|entry| entry.0 >= n) {
                    if self.label[i] == 0.0 && self.label[j] == 0.0 && now[j - n] != 0.0 {
                        self.offer(i, j, [value, self.mirror.get(i, j)], now[j - n])?;
                    }
                }
            }
            self.label[n..].copy_from_slice(&now);
        }
    }

    /// Whether the labels, as factors, span more than those of neighbours do, times an `allowance`. A constant wind can be scaled away,
    /// but only by factors that grow exponentially along it.
    pub(super) fn drifts(&self, backend: &dyn Backend<T>, allowance: f64) -> Result<bool> {
        let (local, mut ends) = (self.mirror.matrix.local, [0.0f64; 3]);
        for i in sample_rows(local.rows(), 500).filter(|&i| self.label[i] != 0.0) {
            let own = self.label[i].abs();
            let others = local.row(i).0.iter().map(|&j| self.label[j as usize].abs()).filter(|&other| other != 0.0);
            let step = others.map(|other| (own / other).max(other / own)).fold(1.0, f64::max);
            ends = [ends[0].max(own), ends[1].max(own.recip()), ends[2].max(step)];
        }
        backend.max(&mut ends)?;
        Ok(ends[0] * ends[1] > allowance * ends[2].powf(1.25) || ends[0].is_infinite())
    }

    fn assign(&mut self, j: usize, label: f64) -> Result<()> {
        // A label that has come out as zero would join again and again.
        let label = if label.is_normal() { label } else { 1.0 };
        (self.label[j], self.bucket[j]) = (label, 0);
        for (i, value) in self.mirror.matrix.local.row_entries(j) {
            if i < self.bucket.len() && self.label[i] == 0.0 {
                self.offer(i, j, [self.mirror.get(j, i), value].map(T::conjugate), label)?;
            }
        }
        Ok(())
    }

    fn offer(&mut self, i: usize, j: usize, pair: [T; 2], label: f64) -> Result<()> {
        let bucket = bucket_of(self.rule.offer(i, j, pair, label));
        if std::mem::replace(&mut self.bucket[i], bucket as u8) != bucket as u8 && bucket > 0 {
            let waiting = &mut self.queue[bucket - 1].0;
            memory::reserve(waiting, 1)?;
            waiting.push(i as u32);
        }
        Ok(())
    }

    /// The first unknown of the highest bucket from the `lowest` on. Those that have moved have left stale entries.
    fn pop(&mut self, lowest: usize) -> Option<usize> {
        for (k, (waiting, served)) in self.queue.iter_mut().enumerate().skip(lowest).rev() {
            while let Some(&i) = waiting.get(*served) {
                *served += 1;
                if usize::from(self.bucket[i as usize]) == k + 1 {
                    return Some(i as usize);
                }
            }
            waiting.clear();
            *served = 0;
        }
        None
    }
}
