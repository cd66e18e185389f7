//! Sums and votes over all processes.

use std::sync::Arc;

use super::{Backend, Layout};
use crate::memory::Array;
use crate::network::{self, Operation, Star};
use crate::sparse::abs1;
use crate::{Result, Scalar, krylov, memory, random};

impl<T: Scalar> dyn Backend<T> + '_ {
    pub(crate) fn processes(&self) -> usize {
        self.communicator().map_or(1, |communicator| communicator.size())
    }

    pub(crate) fn rank(&self) -> usize {
        self.communicator().map_or(0, |communicator| communicator.rank())
    }

    /// Replaces each of `values` by its maximum over all processes.
    pub(crate) fn max(&self, values: &mut [f64]) -> Result<()> {
        self.communicator().map_or(Ok(()), |communicator| communicator.max(values))
    }

    /// Fails on every process if `outcome` is an error on any. It must follow each step of a set-up that can fail on
    /// one process alone, unless by an allocation. All get the same error, marked as shared, which a later `agree`
    /// passes through.
    pub(crate) fn agree(&self, outcome: Result<()>) -> Result<()> {
        match self.communicator() {
            Some(communicator) => communicator.agree(outcome),
            None => outcome,
        }
    }

    /// Numbers `owned` unknowns of each process consecutively, in the order of the processes.
    pub(crate) fn layout(&self, owned: usize) -> Result<Layout> {
        Ok(self.layouts([owned])?[0])
    }

    pub(crate) fn layouts<const N: usize>(&self, owned: [usize; N]) -> Result<[Layout; N]> {
        let Some(communicator) = self.communicator() else { return Ok(owned.map(Layout::whole)) };
        let (mut first, base) = (owned.map(|count| count as f64), network::address(communicator.rank(), 0));
        let total = self.totals(first)?;
        communicator.prefix(Operation::Sum, &mut first)?;
        Ok(std::array::from_fn(|k| Layout { first: first[k] as u64, owned: owned[k], total: total[k] as u64, base }))
    }

    /// The exchange for these `ghosts` of a `layout`, or `None` if no process has any.
    pub(crate) fn halo(&self, layout: Layout, ghosts: &[u64]) -> Result<Option<Arc<Star>>> {
        match self.communicator() {
            Some(communicator) if !self.everywhere(ghosts.is_empty())? => {
                Ok(Some(Arc::new(Star::new(communicator, layout.owned, ghosts)?)))
            }
            _ => Ok(None),
        }
    }

    pub(crate) fn totals<const N: usize>(&self, mut values: [f64; N]) -> Result<[f64; N]> {
        self.sum(&mut values)?;
        Ok(values)
    }

    pub(crate) fn total(&self, value: f64) -> Result<f64> {
        Ok(self.totals([value])?[0])
    }

    pub(crate) fn count(&self, local: usize) -> Result<usize> {
        Ok(self.total(local as f64)? as usize)
    }

    pub(crate) fn largest(&self, value: f64) -> Result<f64> {
        let mut values = [value];
        self.max(&mut values)?;
        Ok(values[0])
    }

    /// Whether this is the first process with the largest `value`, or `None` if that does not exceed `least`.
    pub(crate) fn holds_largest(&self, value: f64, least: f64) -> Result<Option<bool>> {
        let (largest, turn) = (self.largest(value)?, -(self.rank() as f64));
        let first = || self.largest(if value == largest { turn } else { f64::MIN });
        (largest > least).then(|| Ok(first()? == turn)).transpose()
    }

    /// Whether `claim` holds on every process.
    pub(crate) fn everywhere(&self, claim: bool) -> Result<bool> {
        Ok(self.count(usize::from(!claim))? == 0)
    }

    /// xᴴy.
    pub(crate) fn dot(&self, x: &[T], y: &[T]) -> Result<T> {
        let local = krylov::dot(x, y);
        let [re, im] = self.totals([local.re(), local.im()])?;
        Ok(T::from_parts(re, im))
    }

    /// The square root of Σ |xᵢ|² / weightᵢ.
    pub(crate) fn norm_over(&self, x: &[T], weight: &[f64]) -> Result<f64> {
        Ok(self.total(x.iter().zip(weight).map(|(x, w)| x.modulus_squared() / w).sum())?.sqrt())
    }

    /// The norm of `x` with each entry multiplied by its weight, if there are any, without overflow.
    pub(crate) fn norm(&self, x: &[T], weights: Option<&[f64]>) -> Result<f64> {
        let entries = || x.iter().enumerate().map(|(i, &x)| weights.map_or(x, |weights| x.times(weights[i])));
        let squares = self.total(entries().map(T::modulus_squared).sum())?;
        if squares.is_nan() || (1e-280..1e280).contains(&squares) {
            return Ok(squares.sqrt());
        }
        let largest = self.largest(entries().map(abs1).fold(f64::MIN_POSITIVE, f64::max))?;
        Ok(largest * self.total(entries().map(|x| x.times(largest.recip()).modulus_squared()).sum())?.sqrt())
    }

    /// About the geometric mean of the positive `values`, if there are any, without the outliers that lie eight
    /// decades or more from their median. The bits of a number stand for its logarithm: they are cheap, and their
    /// sum does not depend on the partition.
    pub(crate) fn typical(&self, values: &[f64]) -> Result<Option<f64>> {
        // A bin spans eight powers of two. It holds a count, and the sum of the 20 bits that follow its own.
        const BIN: u32 = 55;
        const DROPPED: u32 = 35;
        let mut bins = [[0u64; 2]; 256];
        for bits in values.iter().filter(|&&v| v > 0.0).map(|v| v.to_bits()) {
            let bin = &mut bins[(bits >> BIN) as usize];
            *bin = [bin[0] + 1, bin[1] + ((bits & ((1 << BIN) - 1)) >> DROPPED)];
        }
        let mut bins = bins.map(|bin| bin.map(|sum| sum as f64));
        self.sum(bins.as_flattened_mut())?;
        let mut above = bins.iter().map(|bin| bin[0]).sum::<f64>() / 2.0;
        let median = bins.iter().position(|bin| {
            above -= bin[0];
            bin[0] > 0.0 && above <= 0.0
        });
        Ok(median.map(|median| {
            let near = (0u128..).zip(bins).take(median + 4).skip(median.saturating_sub(3));
            let (count, bits) = near.fold((0, 0), |(count, bits), (k, [members, low])| {
                (count + members as u128, bits + ((k * members as u128) << BIN) + ((low as u128) << DROPPED))
            });
            f64::from_bits((bits / count) as u64)
        }))
    }

    /// [`Self::together`] for steps whose failures all processes share, unless an allocation has failed.
    pub(crate) fn together_if_short<V>(&self, outcome: Result<V>) -> Result<V> {
        if self.communicator().is_some_and(|ranks| ranks.is_wary()) { self.together(outcome) } else { outcome }
    }

    /// Gives `outcome` to the caller, or the error of any process to all.
    pub(crate) fn together<V>(&self, outcome: Result<V>) -> Result<V> {
        self.agree(outcome.as_ref().map(|_| ()).map_err(Clone::clone))?;
        outcome
    }
}

impl Layout {
    /// A random vector whose entries have the size 1/√weightᵢ.
    pub(crate) fn probe<T: Scalar>(self, seed: u64, weight: &[f64]) -> Result<Array<T>> {
        let entry = |(i, w): (usize, &f64)| T::real(random::uniform(seed, self.first + i as u64) / w.sqrt());
        memory::collect(weight.iter().enumerate().map(entry))
    }
}
