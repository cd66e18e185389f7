//! The order of elimination. Every run of [`WIDTH`] unknowns in it is one supernode.

use super::panel::WIDTH;
use crate::inner::UnsortedProblem;
use crate::inner::node_graph::NodeGraph;
use crate::memory::Array;
use crate::sparse::{DomainDecomposition, Interiors, abs1, larger};
use crate::{Result, Scalar, memory};

/// A constraint waits until this share of its pivot has come from the unknowns before it. Waiting for all of it
/// costs fill and gains no step.
const SHARE_OF_PIVOT: f64 = 0.9;
/// The integer that stands for a share of 1.
const WHOLE: f64 = 1e9;
/// A node joins a supernode across a coupling of at least this share of the strongest that the supernode has.
const STRONG: f64 = 0.5;

/// The unknowns in a sweep through the mesh, with strongly coupled nodes together and each constraint after its
/// velocities. Each thread gets a subdomain of whole supernodes.
pub(super) fn elimination_order<T: Scalar>(
    problem: UnsortedProblem<'_, T>,
    graph: &NodeGraph,
    pivots: &[T],
) -> Result<DomainDecomposition> {
    let (matrix, n, primal, threads) = (problem.matrix, problem.matrix.rows(), problem.primal(), problem.threads);
    let sweep = || graph.sweep.iter().flat_map(|&node| graph.nodes.members(node as usize)).copied();
    let waits = |i: usize, is_separated: &[bool]| {
        let late = matrix.row_entries(i).filter(|&(j, _)| is_separated[j] && j < primal);
        let term = |(j, v): (usize, T)| v.modulus_squared() / abs1(pivots[j]);
        i >= primal && late.map(term).sum::<f64>() > (1.0 - SHARE_OF_PIVOT) * abs1(pivots[i])
    };
    let Some(Interiors { of, count }) = Interiors::new(matrix, sweep, &waits, threads)? else {
        let order = insert_constraints(problem, pivots, &cluster(graph, false, |_| true)?, |_| true)?;
        return Ok(DomainDecomposition { order, bounds: vec![0, n, n] });
    };
    // Neighbours sweep towards each other. Fill would follow a sweep that starts at the separator all the way.
    let order_of = |part: usize| {
        let is_own = |i: usize| usize::from(of[i]) == part;
        insert_constraints(problem, pivots, &cluster(graph, part % 2 == 1, is_own)?, is_own)
    };
    let (mut order, mut bounds) = (memory::with_capacity(n)?, vec![0]);
    for part in threads.map(count, order_of).into_iter().chain([order_of(count)]) {
        order.extend_from_slice(&part?);
        bounds.push(order.len());
    }
    // What does not fill a last supernode of its subdomain moves to the separator, and stays in front there.
    let separator = bounds[bounds.len() - 2];
    for part in (1..bounds.len() - 1).rev() {
        let spare = (bounds[part] - bounds[part - 1]) % WIDTH;
        let end = bounds[bounds.len() - 2].min(separator);
        order[bounds[part] - spare..end].rotate_left(spare);
        let last = bounds.len() - 1;
        bounds[part..last].iter_mut().for_each(|bound| *bound -= spare);
    }
    Ok(DomainDecomposition { order, bounds })
}

/// The primal unknowns that are `wanted`, along the sweep or in `reverse`, except that a supernode is filled up across
/// its strongest couplings. That makes it a piece of a line where cells are stretched or the wind is strong.
fn cluster(graph: &NodeGraph, reverse: bool, wanted: impl Fn(usize) -> bool) -> Result<Array<u32>> {
    let (NodeGraph { nodes, sweep, .. }, operator) = (graph, graph.operator.view());
    let members = |node: usize| nodes.members(node).iter().copied().filter(|&i| wanted(i as usize));
    let mut placed = memory::collect((0..nodes.count()).map(|node| members(node).next().is_none()))?;
    let scale = |k: usize| operator.search(k, k).abs().max(f64::MIN_POSITIVE).sqrt().recip();
    let scale = memory::collect((0..nodes.count()).map(|k| if placed[k] { 0.0 } else { scale(k) }))?;
    let mut order = memory::with_capacity(nodes.of.len())?;
    let (mut pull, mut candidates) = (memory::zeros::<f64>(nodes.count())?, Vec::<u32>::new());
    let mut sweep = (0..sweep.len()).map(|k| sweep[if reverse { sweep.len() - 1 - k } else { k }] as usize).peekable();
    // No pull is larger than this, which mostly spares the search for the largest.
    let mut bound = 0.0;
    loop {
        while sweep.next_if(|&node| placed[node]).is_some() {}
        let Some(&next) = sweep.peek() else { return Ok(order) };
        // Staying with the sweep keeps the fill low, so it wins unless its coupling is clearly weaker.
        let open = candidates.iter().map(|&node| (node as usize, pull[node as usize]));
        let rivals = open.take(if pull[next] >= STRONG * bound { 0 } else { usize::MAX });
        let (strongest, most) =
            rivals.fold((next, pull[next]), |best, other| if other.1 > best.1 { other } else { best });
        let node = if pull[next] >= STRONG * most { next } else { strongest };
        let supernode = order.len() / WIDTH;
        (placed[node], pull[node]) = (true, 0.0);
        order.extend(members(node));
        if order.len() / WIDTH > supernode {
            candidates.drain(..).for_each(|node| pull[node as usize] = 0.0);
            bound = 0.0;
            continue;
        }
        for (neighbour, value) in operator.row_entries(node).filter(|entry| !placed[entry.0]) {
            if pull[neighbour] == 0.0 {
                candidates.push(neighbour as u32);
            }
            pull[neighbour] += value.abs() * scale[node] * scale[neighbour];
            bound = larger(bound, pull[neighbour]);
        }
    }
}

/// Puts whole supernodes of the `wanted` constraints between those of the `primal` order, each as early as its pivots
/// allow.
fn insert_constraints<T: Scalar>(
    problem: UnsortedProblem<'_, T>,
    pivots: &[T],
    primal: &[u32],
    wanted: impl Fn(usize) -> bool,
) -> Result<Array<u32>> {
    let (matrix, mut turn) = (problem.matrix, memory::zeros::<u32>(problem.primal())?);
    primal.iter().zip(0..).for_each(|(&i, k)| turn[i as usize] = k);
    let (mut turns, mut terms, mut shares) = (Vec::new(), Vec::new(), Vec::new());
    let ready = |i: usize| {
        turns.clear();
        terms.clear();
        for (j, v) in matrix.row_entries(i).filter(|entry| entry.0 < turn.len() && wanted(entry.0)) {
            turns.push(turn[j]);
            terms.push(v.modulus_squared() / abs1(pivots[j]));
        }
        let through_primal: f64 = terms.iter().sum();
        // A stabilised constraint has a pivot of its own, and stays in the midst of its velocities.
        let stabilised = through_primal < (2.0 * SHARE_OF_PIVOT - 1.0) * abs1(pivots[i]);
        let unit = WHOLE / through_primal;
        shares.clear();
        shares.extend(terms.iter().map(|term| (term * unit) as u32));
        (weighted_quantile(&turns, &shares, (WHOLE * if stabilised { 0.5 } else { SHARE_OF_PIVOT }) as u32), i as u32)
    };
    let mut waiting = memory::collect((turn.len()..matrix.rows()).filter(|&i| wanted(i)).map(ready))?;
    waiting.sort_unstable();
    let (mut order, mut waiting) =
        (memory::with_capacity(primal.len() + waiting.len())?, waiting.chunks(WIDTH).peekable());
    for (supernode, done) in primal.chunks_exact(WIDTH).zip((WIDTH..).step_by(WIDTH)) {
        order.extend_from_slice(supernode);
        while let Some(constraints) = waiting.next_if(|run| run.len() == WIDTH && (run[WIDTH - 1].0 as usize) < done) {
            order.extend(constraints.iter().map(|constraint| constraint.1));
        }
    }
    order.extend_from_slice(primal.chunks_exact(WIDTH).remainder());
    order.extend(waiting.flatten().map(|constraint| constraint.1));
    Ok(order)
}

/// The least of `keys` up to which their `weights` add up to `wanted`, or else the largest. Bisection on integers is
/// vectorised, and spares the branches of a sort.
fn weighted_quantile(keys: &[u32], weights: &[u32], wanted: u32) -> u32 {
    let (mut low, mut high) = keys.iter().fold((u32::MAX, 0), |(low, high), &key| (key.min(low), key.max(high)));
    while low < high {
        let middle = low.midpoint(high);
        let terms = keys.iter().zip(weights).map(|(&key, &weight)| weight * u32::from(key <= middle));
        (low, high) = if terms.fold(0, u32::wrapping_add) >= wanted { (low, middle) } else { (middle + 1, high) };
    }
    high
}

#[test]
fn a_quantile_is_one_of_the_keys() {
    let quantiles = [0, 5, 6, 7, 10, 11].map(|wanted| weighted_quantile(&[90, 3, 41], &[4, 5, 1], wanted));
    assert_eq!((quantiles, weighted_quantile(&[], &[], 1)), ([3, 3, 41, 90, 90, 90], 0));
}
