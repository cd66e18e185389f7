//! The order in which fronts are processed, and their division among threads.

use super::graph::Lists;
use super::tree::Tree;
use crate::memory::Array;
use crate::{Result, memory};

/// The operations that take as long as moving one entry of a front.
const FLOPS_PER_ENTRY: f64 = 40.0;
/// Less work than this, in operations, stays on one thread.
const WORTH_SHARING: f64 = 2e7;
/// How many threads' worth of work the trunk gets done, at most.
const TRUNK_SPEEDUP: f64 = 1.3;

/// Lists of fronts, children before parents: one for each branch, and last the trunk's.
pub(super) fn schedule(tree: &Tree, threads: usize) -> Result<Vec<Array<u32>>> {
    let top = tree.supernodes.len() as u32;
    let children = Lists::new(top as usize + 1, tree.fronts().map(|(id, _)| (tree.parent(id).unwrap_or(top), id)))?;
    let mut work = memory::zeros::<f64>(top as usize + 1)?;
    for (id, supernode) in tree.fronts() {
        work[id as usize] += supernode.flops() + FLOPS_PER_ENTRY * (supernode.rows() as f64).powi(2);
        work[tree.parent(id).unwrap_or(top) as usize] += work[id as usize];
    }

    let mut taken = memory::filled(top as usize, false)?;
    let shared = threads > 1 && work[top as usize] > WORTH_SHARING;
    let mut roots = if shared { branches(&children, &work, threads)? } else { Vec::new() };
    roots.push(memory::copied(children.get(top))?);
    roots.iter().map(|roots| postorder(&children, roots, &mut taken)).collect()
}

/// The roots of each thread's subtrees. The heaviest subtree is split again and again, and the
/// division that promises to finish first is kept.
fn branches(children: &Lists, work: &[f64], threads: usize) -> Result<Vec<Array<u32>>> {
    let top = work.len() - 1;
    let mut subtrees = memory::copied(children.get(top as u32))?;
    let (mut best, mut best_time) = (Vec::new(), f64::INFINITY);
    for _ in 0..8 * threads {
        subtrees.sort_unstable_by(|&a, &b| work[b as usize].total_cmp(&work[a as usize]));
        let mut shares = vec![(0.0f64, Array::new()); threads];
        for &root in &subtrees {
            let Some((load, roots)) = shares.iter_mut().min_by(|a, b| a.0.total_cmp(&b.0)) else { break };
            *load += work[root as usize];
            memory::reserve(roots, 1)?;
            roots.push(root);
        }
        let loads = || shares.iter().map(|share| share.0);
        let time = loads().fold(0.0, f64::max) + (work[top] - loads().sum::<f64>()) / TRUNK_SPEEDUP;
        if time < best_time {
            (best, best_time) = (shares.into_iter().map(|share| share.1).collect(), time);
        }
        if subtrees.is_empty() {
            break;
        }
        let heaviest = subtrees.swap_remove(0);
        memory::reserve(&mut subtrees, children.get(heaviest).len())?;
        subtrees.extend_from_slice(children.get(heaviest));
    }
    Ok(best)
}

/// Takes the fronts below `roots` that are not yet taken, each right after its descendants.
fn postorder(children: &Lists, roots: &[u32], taken: &mut [bool]) -> Result<Array<u32>> {
    let (mut order, mut pending) = (Array::new(), memory::copied(roots)?);
    while let Some(front) = pending.pop() {
        if !std::mem::replace(&mut taken[front as usize], true) {
            memory::reserve(&mut order, 1)?;
            memory::reserve(&mut pending, children.get(front).len())?;
            order.push(front);
            pending.extend_from_slice(children.get(front));
        }
    }
    order.reverse();
    Ok(order)
}
