//! A set of addresses that finds the place of each among them.

use std::ops::Range;

use super::owner;
use crate::memory::Array;
use crate::{Result, memory};

const ABSENT: u32 = u32::MAX;
/// A rank's members get a table unless it would have more than this many slots for each.
const SPARSEST: u64 = 64;

#[derive(Default)]
pub(crate) struct Numbering {
    /// The members, ascending.
    pub addresses: Array<u64>,
    by_rank: Array<OfRank>,
}

struct OfRank {
    rank: usize,
    members: Range<usize>,
    /// The place of every address from the first member to the last, or nothing.
    table: Array<u32>,
}

impl Numbering {
    /// The set of `addresses`, which may repeat. It is not collective.
    pub(crate) fn new(mut addresses: Array<u64>) -> Result<Self> {
        addresses.sort_unstable();
        addresses.dedup();
        addresses.shrink_to_fit();
        let (mut by_rank, mut start) = (Array::new(), 0);
        for members in addresses.chunk_by(|&a, &b| owner(a) == owner(b)) {
            let (first, span) = (members[0], members[members.len() - 1] - members[0] + 1);
            let mut table = Array::new();
            if span <= SPARSEST * members.len() as u64 {
                table = memory::filled(span as usize, ABSENT)?;
                members.iter().zip(start as u32..).for_each(|(&member, k)| table[(member - first) as usize] = k);
            }
            memory::reserve(&mut by_rank, 1)?;
            by_rank.push(OfRank { rank: owner(first), members: start..start + members.len(), table });
            start += members.len();
        }
        Ok(Self { addresses, by_rank })
    }

    #[inline]
    pub(crate) fn find(&self, address: u64) -> Option<usize> {
        let k = self.by_rank.binary_search_by_key(&owner(address), |part| part.rank).ok()?;
        let OfRank { members, table, .. } = &self.by_rank[k];
        if table.is_empty() {
            return Some(members.start + self.addresses[members.clone()].binary_search(&address).ok()?);
        }
        let place = table.get(address.wrapping_sub(self.addresses[members.start]) as usize)?;
        (*place != ABSENT).then_some(*place as usize)
    }

    /// The place of a member.
    #[inline]
    pub(crate) fn place(&self, member: u64) -> usize {
        self.find(member).expect("the address is a member")
    }

    pub(crate) fn len(&self) -> usize {
        self.addresses.len()
    }
}

#[cfg(test)]
mod tests {
    use super::Numbering;
    use crate::network::address;

    #[test]
    fn close_and_distant_members_are_numbered_alike() {
        for step in [1, 1 << 20] {
            let at = |(rank, place): (usize, usize)| address(rank, place * step);
            let numbering = Numbering::new([(4, 9), (4, 3), (4, 9), (1, 5)].map(at).to_vec().into()).unwrap();
            assert_eq!(*numbering.addresses, [(1, 5), (4, 3), (4, 9)].map(at));
            let places = [(1, 3), (1, 5), (2, 5), (4, 2), (4, 3), (4, 5), (4, 9)].map(|j| numbering.find(at(j)));
            assert_eq!(places, [None, Some(0), None, None, Some(1), None, Some(2)]);
        }
    }
}
