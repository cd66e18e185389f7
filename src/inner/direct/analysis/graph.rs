//! The undirected graph of a matrix, with the unknowns of one mesh node as one vertex.

use super::tree::NONE;
use crate::memory::Array;
use crate::{CsrView, Result, Scalar, memory, random};

/// The label of an unknown that belongs to no node.
pub(crate) const NO_COMPONENT: u8 = u8::MAX;

/// The rows of a square matrix, without its values.
#[derive(Clone, Copy)]
pub(crate) struct Pattern<'a> {
    pub row_start: &'a [u32],
    pub column: &'a [u32],
}

/// Where the pivots are expected to lie.
#[derive(Clone, Copy)]
pub(in crate::inner::direct) enum Pivots<'a> {
    /// On the diagonal. Unknowns may have the `labels` of equally long components, which form nodes.
    Diagonal { labels: &'a [u8] },
    /// In the block that each unknown forms with its partner.
    Paired { partner: &'a [u32] },
    /// In one row of each column.
    Matched { row_of: &'a [u32] },
}

impl<'a> Pattern<'a> {
    pub fn of<T: Scalar>(matrix: CsrView<'a, T>) -> Self {
        Self { row_start: matrix.parts().0, column: matrix.parts().1 }
    }

    pub fn rows(self) -> usize {
        self.row_start.len() - 1
    }

    #[inline]
    pub fn row(self, i: usize) -> &'a [u32] {
        &self.column[self.row_start[i] as usize..self.row_start[i + 1] as usize]
    }
}

impl Pivots<'_> {
    /// The row that is planned to eliminate `unknown`.
    #[inline]
    fn row(self, unknown: usize) -> usize {
        if let Self::Matched { row_of } = self { row_of[unknown] as usize } else { unknown }
    }
}

/// Adjacency lists in no order. Every vertex is its own neighbour.
pub(super) struct Graph {
    pub start: Array<u32>,
    pub adjacent: Array<u32>,
    /// The unknowns of each vertex.
    pub members: Lists,
}

/// Items sorted into numbered lists.
pub(super) struct Lists {
    start: Array<u32>,
    items: Array<u32>,
}

impl Lists {
    /// Puts the item of every (list, item) pair in its list, keeping their order.
    pub fn new(count: usize, pairs: impl Iterator<Item = (u32, u32)> + Clone) -> Result<Self> {
        let mut start = memory::zeros::<u32>(count + 2)?;
        pairs.clone().for_each(|(list, _)| start[list as usize + 2] += 1);
        (2..start.len()).for_each(|list| start[list] += start[list - 1]);
        let mut items = memory::zeros(start[count + 1] as usize)?;
        pairs.for_each(|(list, item)| {
            let next = &mut start[list as usize + 1];
            items[*next as usize] = item;
            *next += 1;
        });
        Ok(Self { start, items })
    }

    /// The items of all lists, one list after another.
    pub fn all(&self) -> &[u32] {
        &self.items
    }

    #[inline]
    pub fn get(&self, list: u32) -> &[u32] {
        &self.items[self.start[list as usize] as usize..self.start[list as usize + 1] as usize]
    }
}

impl Graph {
    pub fn new(pattern: Pattern<'_>, pivots: Pivots<'_>) -> Result<Self> {
        super::check_index_range(pattern.column.len() + pattern.rows())?;
        let (vertex_of, count) = vertices(pattern, pivots)?;
        let members = Lists::new(count, vertex_of.iter().copied().zip(0..))?;
        let mut start = memory::with_capacity(count + 1)?;
        let mut adjacent = memory::with_capacity(pattern.column.len() + count)?;
        let mut seen_from = memory::filled(count, u32::MAX)?;
        start.push(0);
        for vertex in 0..count as u32 {
            adjacent.push(vertex);
            seen_from[vertex as usize] = vertex;
            let mut previous: &[u32] = &[];
            for &unknown in members.get(vertex) {
                let row = pattern.row(pivots.row(unknown as usize));
                if row == std::mem::replace(&mut previous, row) {
                    continue;
                }
                let mut end = adjacent.len();
                adjacent.resize(end + row.len(), 0);
                for &column in row {
                    let other = vertex_of[column as usize];
                    adjacent[end] = other;
                    end += usize::from(std::mem::replace(&mut seen_from[other as usize], vertex) != vertex);
                }
                adjacent.truncate(end);
            }
            start.push(adjacent.len() as u32);
        }
        Self { start, adjacent, members }.symmetrized()
    }

    pub fn len(&self) -> usize {
        self.start.len() - 1
    }

    #[inline(always)]
    pub fn neighbours(&self, vertex: u32) -> &[u32] {
        &self.adjacent[self.start[vertex as usize] as usize..self.start[vertex as usize + 1] as usize]
    }

    #[inline]
    pub fn weight(&self, vertex: u32) -> usize {
        self.members.get(vertex).len()
    }

    /// Adds the reverse of every edge. Checksums find the few vertices where one is missing.
    fn symmetrized(self) -> Result<Self> {
        let count = self.len();
        // For each vertex a random key, and the keys of its incoming less those of its outgoing edges.
        let mut sums = memory::collect((0..count).map(|vertex| (random::mix(vertex as u64), 0u64)))?;
        for vertex in 0..count {
            let (key, mut outgoing) = (sums[vertex].0, 0u64);
            for &other in self.neighbours(vertex as u32) {
                let (other_key, balance) = &mut sums[other as usize];
                (*balance, outgoing) = (balance.wrapping_add(key), outgoing.wrapping_add(*other_key));
            }
            sums[vertex].1 = sums[vertex].1.wrapping_sub(outgoing);
        }
        let lopsided = |vertex: &u32| sums[*vertex as usize].1 != 0;
        if !(0..count as u32).any(|vertex| lopsided(&vertex)) {
            return Ok(self);
        }

        let reversed = |from: u32| self.neighbours(from).iter().copied().filter(lopsided).map(move |to| (to, from));
        let incoming = Lists::new(count, (0..count as u32).filter(lopsided).flat_map(reversed))?;
        let mut start = memory::with_capacity(count + 1)?;
        let mut adjacent = memory::with_capacity(self.adjacent.len() + incoming.items.len())?;
        let mut seen_from = memory::filled(count, u32::MAX)?;
        start.push(0);
        for vertex in 0..count as u32 {
            adjacent.extend_from_slice(self.neighbours(vertex));
            if lopsided(&vertex) {
                self.neighbours(vertex).iter().for_each(|&other| seen_from[other as usize] = vertex);
                adjacent.extend(incoming.get(vertex).iter().filter(|&&other| seen_from[other as usize] != vertex));
            }
            start.push(adjacent.len() as u32);
        }
        super::check_index_range(adjacent.len())?;
        Ok(Self { start, adjacent, members: self.members })
    }
}

/// The vertex of each unknown, and the number of vertices.
fn vertices(pattern: Pattern<'_>, pivots: Pivots<'_>) -> Result<(Array<u32>, usize)> {
    const MOST_MEMBERS: usize = 8;
    let mut vertex_of = memory::filled(pattern.rows(), NONE)?;
    let mut count = 0;
    match pivots {
        Pivots::Diagonal { labels } => {
            let mut next = [0u32; 256];
            for (vertex, &label) in vertex_of.iter_mut().zip(labels).filter(|(_, label)| **label != NO_COMPONENT) {
                *vertex = next[label as usize];
                next[label as usize] += 1;
            }
            count = next.into_iter().max().unwrap_or(0);
        }
        Pivots::Paired { partner } => {
            for (i, &other) in partner.iter().enumerate().filter(|&(i, &other)| i <= other as usize) {
                (vertex_of[i], vertex_of[other as usize], count) = (count, count, count + 1);
            }
        }
        Pivots::Matched { .. } => {}
    }
    let (mut first, row) = (None, |i: usize| pattern.row(pivots.row(i)));
    for (i, vertex) in vertex_of.iter_mut().enumerate().filter(|(_, vertex)| **vertex == NONE) {
        if first.is_none_or(|first| i - first >= MOST_MEMBERS || row(i) != row(first)) {
            (first, count) = (Some(i), count + 1);
        }
        *vertex = count - 1;
    }
    Ok((vertex_of, count as usize))
}
