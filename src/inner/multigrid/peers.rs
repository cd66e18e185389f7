//! The ranks that share a level, so that one text serves one process and many.

use crate::Result;
use crate::krylov::Reduction;
use crate::memory::Array;
use crate::network::{self, Subdomain};

/// Without a subdomain, this process has the whole level. With one, the level's matrix holds rows that are borrowed,
/// and these lack the columns outside the subdomain.
#[derive(Clone, Copy, Default)]
pub(crate) struct Peers<'a>(pub Option<&'a Subdomain>);

impl Peers<'_> {
    #[inline]
    pub(super) fn owns(self, row: usize) -> bool {
        self.0.is_none_or(|subdomain| subdomain.owns(row))
    }

    /// How many of the `rows` this rank owns.
    pub(super) fn owned(self, rows: std::ops::Range<usize>) -> f64 {
        let borrowed = self.borrowed().filter(|row| rows.contains(row)).count();
        (rows.len() - borrowed) as f64
    }

    pub(super) fn borrowed(&self) -> impl Iterator<Item = usize> + Clone + '_ {
        self.0.iter().flat_map(|subdomain| &subdomain.borrowed).map(|&row| row as usize)
    }

    /// The address of one of this rank's things.
    pub(super) fn address(self, place: usize) -> u64 {
        network::address(self.0.map_or(0, Subdomain::rank), place)
    }

    pub(super) fn totals<const N: usize>(self, mut values: [f64; N]) -> Result<[f64; N]> {
        self.sum(&mut values).map(|()| values)
    }

    pub(super) fn largest<const N: usize>(self, mut values: [f64; N]) -> Result<[f64; N]> {
        self.0.iter().try_for_each(|subdomain| subdomain.communicator().max(&mut values)).map(|()| values)
    }

    pub(super) fn everywhere(self, claim: bool) -> Result<bool> {
        Ok(self.totals([f64::from(!claim)])? == [0.0])
    }

    /// Gives `outcome` to the caller, or the error of any rank to all.
    pub(super) fn together<V>(self, outcome: Result<V>) -> Result<V> {
        match self.0 {
            Some(subdomain) => subdomain.communicator().together(outcome),
            None => outcome,
        }
    }

    /// See [`Subdomain::fetch`].
    pub(super) fn fetch<V: Copy + Default>(self, width: usize, write: impl Fn(usize, &mut [V])) -> Result<Array<V>> {
        self.0.map_or(Ok(Array::new()), |subdomain| subdomain.fetch(width, write))
    }

    /// See [`Subdomain::fill`].
    pub(super) fn fill<V: Copy + Default>(self, values: &mut [V]) -> Result<()> {
        self.0.iter().try_for_each(|subdomain| subdomain.fill(values))
    }
}

impl Reduction for Peers<'_> {
    fn sum(&self, values: &mut [f64]) -> Result<()> {
        self.0.iter().try_for_each(|subdomain| subdomain.communicator().sum(values))
    }
}
