//! Nested dissection along the level sets of distance fields.
//!
//! The vertices at one distance from a source separate the nearer ones from the farther, in the
//! whole graph and in every piece of it. So a few breadth-first sweeps serve as coordinates, and the
//! recursion needs no edges: it counts the vertices on each level, and cuts where few separate many.
//! A piece gets a sweep of its own only if its separator is costly enough to repay that.

use std::cmp::Ordering::{Greater, Less};
use std::cmp::Reverse;

use super::band::Band;
use super::graph::Graph;
use super::tree::Ordering;
use crate::inner::direct::dense_degree;
use crate::memory::Array;
use crate::sparse::prefetch_all;
use crate::{Result, Threads, memory};

/// The distance fields that a piece keeps.
const FIELDS: usize = 8;
/// The fields that the whole graph starts with.
const FIRST_SWEEPS: usize = 4;
/// A piece of at most this many unknowns becomes one dense front.
const LEAF: u32 = 24;

/// The levels on either side of a cut in which a smaller separator is sought.
const BAND: u16 = 2;
/// If that search gains less than this share, the mesh is regular and the smaller pieces skip it.
const RAGGED: f32 = 0.02;
/// What a sweep costs for each edge, in the units of [`Cut::work_caused`].
const SWEEP_COST: f32 = 400.0;
/// Likewise a search in a band, for each edge of the separator.
const BAND_COST: f32 = 2500.0;

#[derive(Clone, Copy, Default)]
struct Vertex {
    /// Twice the distance in each field, plus one if a neighbour is farther. Only such vertices are
    /// needed to separate; the others of their level lie inside high-order elements.
    keys: [u16; FIELDS],
    vertex: u32,
    degree: u16,
    weight: u8,
    /// Whether the vertex shares its front with the one before.
    joined: bool,
}

/// Vertices that are still to be ordered.
struct Subgraph<'a> {
    items: &'a mut [Vertex],
    /// How many fields are filled.
    fields: usize,
    /// Whether smaller separators may run beside the level sets.
    ragged: bool,
}

/// The vertices with one odd key in one field.
#[derive(Clone, Copy)]
struct Cut {
    field: usize,
    key: u16,
    /// The unknowns in the separator, marked up for the imbalance of its two sides.
    cost: f32,
}

impl Cut {
    /// The cost of parting unknowns into these near, separating and far ones.
    fn cost_of([near, separating, far]: [u32; 3]) -> f32 {
        (separating as f32 + 0.5) * ((near + separating + far) as f32).powi(2) / (4.0 * near as f32 * far as f32)
    }

    /// In proportion to the time for the operations and the entries that the separator leads to.
    fn work_caused(self) -> f32 {
        self.cost.powi(3) + 170.0 * self.cost.powi(2)
    }
}

pub(super) fn dissect(graph: &Graph, threads: &Threads) -> Result<Ordering> {
    let (count, dense) = (graph.len(), dense_degree(graph.len()));
    let mut items = memory::with_capacity(count)?;
    let [first, end, _] = [0..=1, 2..=dense, dense + 1..=usize::MAX].map(|degrees| {
        for vertex in (0..count as u32).filter(|&vertex| degrees.contains(&graph.neighbours(vertex).len())) {
            let degree = graph.neighbours(vertex).len().try_into().unwrap_or(u16::MAX);
            items.push(Vertex { vertex, degree, weight: graph.weight(vertex) as u8, ..Vertex::default() });
        }
        items.len()
    });

    let mut pieces = Array::from(vec![Subgraph { items: &mut items[first..end], fields: 0, ragged: true }]);
    let parts = threads.parts_for(graph.adjacent.len());
    let mut shares: Vec<_> = (0..parts).map(|_| Ok((Dissector::new(graph)?, Array::new()))).collect::<Result<_>>()?;
    while parts > 1 && (1..4 * parts).contains(&pieces.len()) {
        let largest = pieces.pop().expect("the loop has counted them");
        shares[0].0.bisect(largest, &mut pieces)?;
        pieces.sort_by_key(|piece| piece.items.len());
    }
    for (k, piece) in pieces.into_vec().into_iter().enumerate() {
        shares[k % parts].1.push(piece);
    }
    let mut outcomes = vec![Ok(()); parts];
    threads.each(shares.into_iter().zip(&mut outcomes), |((mut dissector, pieces), outcome)| {
        *outcome = dissector.finish(pieces);
    });
    outcomes.into_iter().collect::<Result<()>>()?;
    Ok(Ordering {
        vertices: memory::collect(items.iter().map(|item| item.vertex))?,
        joined: memory::collect(items.iter().map(|item| item.joined))?,
    })
}

struct Dissector<'a> {
    graph: &'a Graph,
    /// The key of each vertex during a sweep; zero outside the piece.
    key: Array<u32>,
    queue: Array<u32>,
    spare: Array<Vertex>,
    counts: Array<u32>,
}

impl<'a> Dissector<'a> {
    fn new(graph: &'a Graph) -> Result<Self> {
        let (count, counts) = (graph.len(), Array::new());
        let (key, queue, spare) = (memory::zeros(count)?, memory::with_capacity(count)?, memory::with_capacity(count)?);
        Ok(Self { graph, key, queue, spare, counts })
    }

    fn finish(&mut self, mut pieces: Array<Subgraph<'_>>) -> Result<()> {
        while let Some(piece) = pieces.pop() {
            self.bisect(piece, &mut pieces)?;
        }
        Ok(())
    }

    /// Puts a separator at the end of the piece, and adds its two sides to `pieces`.
    fn bisect<'b>(&mut self, mut piece: Subgraph<'b>, pieces: &mut Array<Subgraph<'b>>) -> Result<()> {
        let weight: u32 = piece.items.iter().map(|item| u32::from(item.weight)).sum();
        let edges = piece.items.iter().map(|item| u64::from(item.degree)).sum::<u64>() as f32;
        let cut = if weight > LEAF { self.choose(&mut piece, weight, edges)? } else { None };
        let Subgraph { items: mut front, fields, mut ragged } = piece;
        if let Some(cut) = cut {
            let mut sides = Array::new();
            if ragged && cut.work_caused() > BAND_COST * cut.cost * edges / weight as f32 {
                sides = self.refine_separator(front, cut)?;
                ragged = !sides.is_empty();
            }
            sides.iter().for_each(|&(vertex, side)| self.key[vertex as usize] = (side as i32 + 2) as u32);
            let side = |item: &Vertex| match if sides.is_empty() { 0 } else { self.key[item.vertex as usize] } {
                0 => item.keys[cut.field].cmp(&cut.key),
                side => side.cmp(&2),
            };
            let halves;
            (halves, front) = split(front, &mut self.spare, side);
            sides.iter().for_each(|&(vertex, _)| self.key[vertex as usize] = 0);
            memory::reserve(pieces, 2)?;
            pieces.extend(halves.map(|items| Subgraph { items, fields, ragged }));
        }
        front.iter_mut().skip(1).for_each(|item| item.joined = true);
        Ok(())
    }

    /// The best cut, after as many new sweeps as are likely to pay.
    fn choose(&mut self, piece: &mut Subgraph<'_>, weight: u32, edges: f32) -> Result<Option<Cut>> {
        let mut sweeps = 0;
        while piece.fields < FIRST_SWEEPS {
            self.sweep(piece.items, piece.fields, piece.fields);
            (piece.fields, sweeps) = (piece.fields + 1, sweeps + 1);
        }
        loop {
            let mut cuts = self.cuts(piece.items, weight, piece.fields)?;
            cuts.sort_unstable_by(|a, b| a.cost.total_cmp(&b.cost).then(a.field.cmp(&b.field)));
            let best = Some(cuts[0]).filter(|cut| cut.cost.is_finite());
            // Each sweep makes a gain from the next less likely, and a clique has no separator at all.
            if best.map_or(sweeps >= 2, |cut| cut.work_caused() <= SWEEP_COST * edges * 3f32.powi(sweeps)) {
                return Ok(best);
            }
            let slot = if piece.fields < FIELDS { piece.fields } else { cuts[FIELDS - 1].field };
            self.sweep(piece.items, piece.fields, slot);
            (piece.fields, sweeps) = (FIELDS.min(piece.fields + 1), sweeps + 1);
        }
    }

    /// The side of each vertex near `cut` for a clearly smaller separator, or nothing if there is none.
    fn refine_separator(&mut self, items: &[Vertex], cut: Cut) -> Result<Array<(u32, std::cmp::Ordering)>> {
        let keyed = items.iter().map(|item| (item.keys[cut.field], item.vertex));
        let mut members = memory::collect(keyed.filter(|member| member.0.abs_diff(cut.key) <= 2 * BAND))?;
        members.sort_unstable();
        // The band reaches from one separating level to another.
        let separates = |member: &(u16, u32)| member.0 % 2 == 1;
        let members = match (members.iter().position(separates), members.iter().rposition(separates)) {
            (Some(first), Some(last)) if members[first].0 < members[last].0 => &members[first..=last],
            _ => return Ok(Array::new()),
        };
        let sides = Band::new(self.graph, members, &mut self.key)?.sides()?;

        let (mut weights, keys) = ([0; 3], members[0].0..=members[members.len() - 1].0);
        for item in items.iter().filter(|item| !keys.contains(&item.keys[cut.field])) {
            weights[if item.keys[cut.field] < *keys.start() { 0 } else { 2 }] += u32::from(item.weight);
        }
        let sides = memory::collect(members.iter().map(|member| member.1).zip(sides))?;
        sides
            .iter()
            .for_each(|&(vertex, side)| weights[(side as i32 + 1) as usize] += self.graph.weight(vertex) as u32);
        Ok(if Cut::cost_of(weights) < (1.0 - RAGGED) * cut.cost { sides } else { Array::new() })
    }

    /// Fills field `slot` with the distances from the vertex that is farthest from earlier sources.
    /// What that vertex does not reach follows on later levels.
    fn sweep(&mut self, items: &mut [Vertex], fields: usize, slot: usize) {
        const UNSEEN: u32 = u32::MAX;
        let (keys, queue) = (&mut self.key[..], &mut self.queue);
        let source = items.iter().max_by_key(|item| (item.keys[..fields].iter().copied().min(), Reverse(item.degree)));
        items.iter().for_each(|item| keys[item.vertex as usize] = UNSEEN);
        queue.clear();
        let (mut head, mut next_key) = (0, 0);
        for seed in source.into_iter().chain(&*items).map(|item| item.vertex) {
            if keys[seed as usize] != UNSEEN {
                continue;
            }
            keys[seed as usize] = next_key;
            queue.push(seed);
            while let Some(&vertex) = queue.get(head) {
                if let Some(&soon) = queue.get(head + 6) {
                    prefetch_all(self.graph.neighbours(soon));
                }
                next_key = keys[vertex as usize] + 2;
                let mut farthest = 0;
                for &neighbour in self.graph.neighbours(vertex) {
                    let key = &mut keys[neighbour as usize];
                    farthest = farthest.max(*key);
                    if *key == UNSEEN {
                        *key = next_key;
                        queue.push(neighbour);
                    }
                }
                keys[vertex as usize] += u32::from(farthest >= next_key);
                head += 1;
            }
        }
        // Levels beyond the range of a key fall into the last even one, where nothing is cut.
        for item in items {
            item.keys[slot] =
                std::mem::take(&mut keys[item.vertex as usize]).try_into().unwrap_or(u16::MAX).min(u16::MAX - 1);
        }
    }

    /// The best cut in each of the first `fields`.
    fn cuts(&mut self, items: &[Vertex], weight: u32, fields: usize) -> Result<[Cut; FIELDS]> {
        let (mut low, mut high) = ([u16::MAX; FIELDS], [0; FIELDS]);
        for item in items {
            low = std::array::from_fn(|field| low[field].min(item.keys[field] & !1));
            high = std::array::from_fn(|field| high[field].max(item.keys[field] | 1));
        }
        let span = (0..fields).map(|field| usize::from(high[field] - low[field]) + 1).max().unwrap_or(0);
        self.counts.clear();
        memory::reserve(&mut self.counts, span * fields)?;
        self.counts.resize(span * fields, 0);
        let counts = &mut self.counts[..];
        for item in items {
            for field in 0..fields {
                counts[field * span + usize::from(item.keys[field] - low[field])] += u32::from(item.weight);
            }
        }
        let mut cuts = std::array::from_fn(|field| Cut { field, key: 0, cost: f32::INFINITY });
        for field in 0..fields {
            let mut before = 0;
            let levels = counts[field * span..][..span].as_chunks().0;
            for (&[inside, separating], key) in levels.iter().zip((low[field] + 1..=high[field]).step_by(2)) {
                before += inside;
                let cost = Cut::cost_of([before, separating, weight - before - separating]);
                if cost < cuts[field].cost {
                    cuts[field] = Cut { field, key, cost };
                }
                before += separating;
            }
        }
        Ok(cuts)
    }
}

/// Sorts `items` into the two sides of a cut and the separator.
fn split<'a>(
    items: &'a mut [Vertex],
    spare: &mut Array<Vertex>,
    side: impl Fn(&Vertex) -> std::cmp::Ordering,
) -> ([&'a mut [Vertex]; 2], &'a mut [Vertex]) {
    spare.clear();
    let mut near = 0;
    for k in 0..items.len() {
        if side(&items[k]) == Less {
            (items[near], near) = (items[k], near + 1);
        } else {
            spare.push(items[k]);
        }
    }
    let (near, rest) = items.split_at_mut(near);
    let (mut far, mut separator) = (0, rest.len());
    for item in spare.iter() {
        if side(item) == Greater {
            (rest[far], far) = (*item, far + 1);
        } else {
            separator -= 1;
            rest[separator] = *item;
        }
    }
    let (far, separator) = rest.split_at_mut(far);
    separator.reverse();
    ([near, far], separator)
}
