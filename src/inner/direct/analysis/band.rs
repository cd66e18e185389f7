//! The smallest separator between two level sets, as the bottleneck of a flow from one to the other.
//!
//! On an irregular mesh a level set is ragged, and a smoother separator runs close by. By Menger's
//! theorem its vertices are as many as there are disjoint paths across the band.

use std::cmp::Ordering::{self, Equal, Greater, Less};

use super::graph::Graph;
use crate::memory::Array;
use crate::{Result, memory};

/// In place of a predecessor: no path runs through the vertex.
const UNUSED: u32 = u32::MAX;
/// In place of a predecessor: a path starts at the vertex.
const SOURCE: u32 = u32::MAX - 1;

/// The graph between two level sets, numbered by ascending key, and disjoint paths across it.
pub(super) struct Band {
    start: Array<u32>,
    /// The neighbours, with the farther ones first.
    adjacent: Array<u32>,
    /// Paths start at vertices before this one.
    sources: u32,
    /// Paths end at vertices from this one on.
    first_sink: u32,
    predecessor: Array<u32>,
    entered: Array<bool>,
    /// The search in progress: the vertex entered, the vertex left, and its next edge to try.
    trail: Array<(u32, u32, u32)>,
}

impl Band {
    /// Takes sorted (key, vertex) pairs. `local` holds a zero for each vertex, before and after.
    pub fn new(graph: &Graph, members: &[(u16, u32)], local: &mut [u32]) -> Result<Self> {
        let count = members.len();
        let end_of = |key: u16| members.partition_point(|member| member.0 <= key) as u32;
        let mut start = memory::with_capacity(count + 1)?;
        let mut adjacent = memory::with_capacity(members.iter().map(|member| graph.neighbours(member.1).len()).sum())?;
        members.iter().zip(1..).for_each(|(member, number)| local[member.1 as usize] = number);
        start.push(0);
        for &(key, vertex) in members {
            let (mut farther, first_farther) = (adjacent.len(), end_of(key));
            for other in graph.neighbours(vertex).iter().filter_map(|&other| local[other as usize].checked_sub(1)) {
                adjacent.push(other);
                if other >= first_farther {
                    let last = adjacent.len() - 1;
                    adjacent.swap(farther, last);
                    farther += 1;
                }
            }
            start.push(adjacent.len() as u32);
        }
        members.iter().for_each(|member| local[member.1 as usize] = 0);
        let (sources, first_sink) = (end_of(members[0].0), end_of(members[count - 1].0 - 1));
        let (predecessor, entered) = (memory::filled(count, UNUSED)?, memory::zeros(count)?);
        Ok(Self { start, adjacent, sources, first_sink, predecessor, entered, trail: memory::with_capacity(count)? })
    }

    /// For each vertex, whether it lies before, in or beyond the smallest separator.
    pub fn sides(mut self) -> Result<Array<Ordering>> {
        while (0..self.sources).filter(|&source| self.add_path(source)).count() > 0 {
            self.entered.fill(false);
        }
        // The last searches all failed. What they entered but could not leave is the bottleneck.
        let mut sides = memory::collect(self.entered.iter().map(|&entered| if entered { Equal } else { Greater }))?;
        for vertex in (0..sides.len() as u32).filter(|&vertex| self.entered[vertex as usize]) {
            self.exit(vertex).into_iter().for_each(|left| sides[left as usize] = Less);
        }
        Ok(sides)
    }

    /// Where a search goes on that enters `vertex`: there if it is free, else back along its path.
    fn exit(&self, vertex: u32) -> Option<u32> {
        match self.predecessor[vertex as usize] {
            UNUSED => Some(vertex),
            SOURCE => None,
            earlier => Some(earlier),
        }
    }

    /// Searches depth first for one more path, which may reroute others.
    fn add_path(&mut self, source: u32) -> bool {
        self.trail.clear();
        let mut next = (!self.entered[source as usize]).then_some(source);
        loop {
            if let Some(vertex) = next {
                self.entered[vertex as usize] = true;
                if let Some(left) = self.exit(vertex) {
                    self.trail.push((vertex, left, self.start[left as usize]));
                    if left >= self.first_sink {
                        break;
                    }
                }
            } else {
                self.trail.pop();
            }
            let Some((_, left, edge)) = self.trail.last_mut() else { return false };
            let mut untried = self.adjacent[*edge as usize..self.start[*left as usize + 1] as usize].iter();
            next = untried.find(|&&other| !self.entered[other as usize]).copied();
            *edge = self.start[*left as usize + 1] - untried.len() as u32;
        }
        let mut from = SOURCE;
        for &(vertex, left, _) in &self.trail {
            self.predecessor[vertex as usize] = if from == vertex { UNUSED } else { from };
            from = left;
        }
        true
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Csr;
    use crate::inner::direct::analysis::{Pattern, Pivots};

    #[test]
    fn finds_a_bottleneck_that_lies_on_no_level() {
        // Two funnels side by side: vertex 4 is the neck of one, and vertex 8 of the other.
        let levels: [&[u32]; 4] = [&[0, 1, 2, 3], &[4, 5, 6], &[7, 8, 9], &[10, 11, 12, 13]];
        let funnel = [(0, 4), (1, 4), (4, 7), (4, 9), (7, 10), (9, 11)];
        let edges = funnel.into_iter().chain([(2, 5), (3, 6), (5, 8), (6, 8), (8, 12), (8, 13)]);
        let entries = edges.chain((0..14).map(|i| (i, i))).map(|(i, j)| (i, j, 1.0));
        let matrix = Csr::from_triplets(14, 14, entries).unwrap();
        let graph = Graph::new(Pattern::of(matrix.view()), Pivots::Diagonal { labels: &[] }).unwrap();
        let members: Vec<_> =
            levels.iter().zip([1, 3, 5, 7]).flat_map(|(level, key)| level.iter().map(move |&v| (key, v))).collect();
        let sides = Band::new(&graph, &members, &mut [0; 14]).unwrap().sides().unwrap();
        let on = |side| (0..14).filter(|&vertex| sides[vertex] == side).collect::<Vec<_>>();
        assert_eq!((on(Less), on(Equal)), (vec![0, 1, 2, 3, 5, 6], vec![4, 8]));
    }
}
