//! Orderings that narrow the band of a matrix, and that give each thread a subdomain of its own.

use super::UnsortedView;
use crate::memory::Array;
use crate::{CsrView, Result, Scalar, Threads, memory};

/// A renumbering and its inverse.
#[derive(Clone, Debug, Default)]
pub(crate) struct Permutation {
    /// The old number of each new one.
    pub old: Array<u32>,
    /// The new number of each old one.
    pub new: Array<u32>,
}

impl Permutation {
    /// The renumbering that puts the unknowns in this order.
    pub(crate) fn from_order(old: Array<u32>) -> Result<Self> {
        let mut new = memory::zeros(old.len())?;
        old.iter().enumerate().for_each(|(k, &i)| new[i as usize] = k as u32);
        Ok(Self { old, new })
    }

    pub(crate) fn bytes(&self) -> usize {
        2 * size_of_val(&self.old[..])
    }
}

/// An order with a narrow band: the given one if it has one, else reverse Cuthill-McKee.
pub(crate) fn banded_order<T: Scalar>(matrix: CsrView<'_, T>) -> Result<Array<u32>> {
    if is_banded(matrix) { memory::collect(0..matrix.rows() as u32) } else { reverse_cuthill_mckee(matrix) }
}

/// Whether the sorted rows are as narrow as those of a mesh numbered plane by plane, and nearly
/// every unknown has a neighbour before it, which rules out coloured and shuffled orders.
pub(crate) fn is_banded<T: Scalar>(matrix: CsrView<'_, T>) -> bool {
    let (mut spread, mut sources) = (0.0, 0);
    for i in 0..matrix.rows() {
        if let [first, .., last] = *matrix.row(i).0 {
            spread += f64::from(last - first);
            sources += usize::from(first as usize >= i);
        }
    }
    let n = matrix.rows() as f64;
    spread <= n * (6.0 * n.powf(2.0 / 3.0)).min(n / 4.0) && sources <= 4 + matrix.rows() / 500
}

/// Reverse Cuthill-McKee, from a far end of each connected piece. Dense rows come last.
pub(crate) fn reverse_cuthill_mckee<T: Scalar, const SORTED: bool>(
    matrix: CsrView<'_, T, SORTED>,
) -> Result<Array<u32>> {
    let n = matrix.rows();
    let degree = |i: u32| matrix.span(i as usize).len();
    let dense = 100 + 20 * matrix.entries() / n.max(1);
    let mut seen = memory::collect((0..n as u32).map(|i| degree(i) > dense))?;
    let mut order = memory::zeros(n + 1)?;
    let mut done = 0;
    for i in (0..n as u32).filter(|&i| seen[i as usize]) {
        order[done] = i;
        done += 1;
    }
    for first in 0..n {
        // With an unsymmetric pattern, the search from the far end may not come back to `first`.
        while !seen[first] {
            let found = breadth_first(matrix, first as u32, false, &mut seen, &mut order[done..]);
            let piece = &order[done..done + found];
            piece.iter().for_each(|&i| seen[i as usize] = false);
            let far_end = piece.iter().rev().take(1 + found.isqrt() / 4).copied().min_by_key(|&i| degree(i));
            let root = far_end.unwrap_or(first as u32);
            let reached = breadth_first(matrix, root, true, &mut seen, &mut order[done..]);
            done += reached;
            if 2 * reached < found && !seen[first] {
                done += breadth_first(matrix, first as u32, true, &mut seen, &mut order[done..]);
            }
        }
    }
    order.truncate(n);
    order.reverse();
    Ok(order)
}

/// Lists in `queue` the unseen unknowns that `root` reaches, and returns their number.
fn breadth_first<T: Scalar, const SORTED: bool>(
    matrix: CsrView<'_, T, SORTED>,
    root: u32,
    by_degree: bool,
    seen: &mut [bool],
    queue: &mut [u32],
) -> usize {
    (queue[0], seen[root as usize]) = (root, true);
    let (mut next, mut len) = (0, 1);
    while next < len {
        let children = len;
        for &j in matrix.row(queue[next] as usize).0 {
            queue[len] = j;
            len += usize::from(!std::mem::replace(&mut seen[j as usize], true));
        }
        if by_degree && len > children + 1 {
            queue[children..len].sort_by_key(|&j| matrix.span(j as usize).len());
        }
        next += 1;
    }
    len
}

/// An order cut into interiors, which do not touch one another, and a separator after them.
#[derive(Clone, Debug, Default)]
pub(crate) struct DomainDecomposition {
    pub order: Array<u32>,
    /// Where each interior and the separator start, and the end.
    pub bounds: Vec<usize>,
}

impl DomainDecomposition {
    /// Cuts a banded order into [`Interiors`]. The unknowns from `first_constraint` on stay behind their earlier
    /// neighbours.
    pub(crate) fn new<T: Scalar>(
        matrix: UnsortedView<'_, T>,
        order: Array<u32>,
        first_constraint: usize,
        threads: &Threads,
    ) -> Result<Self> {
        let n = order.len();
        let waits = |i: usize, is_separated: &dyn Fn(usize) -> bool| {
            i >= first_constraint && matrix.row_entries(i).any(|(j, _)| j < first_constraint && is_separated(j))
        };
        let Some(Interiors { of, count }) = Interiors::new(matrix, || order.iter().copied(), &waits, threads)? else {
            return Ok(Self { order, bounds: vec![0, n, n] });
        };
        let mut bounds = vec![0; count + 2];
        of.iter().for_each(|&p| bounds[usize::from(p) + 1] += 1);
        (1..bounds.len()).for_each(|p| bounds[p] += bounds[p - 1]);
        let (mut next, mut sorted) = (bounds.clone(), memory::zeros(n)?);
        for &i in &order {
            let place = &mut next[usize::from(of[i as usize])];
            sorted[*place] = i;
            *place += 1;
        }
        Ok(Self { order: sorted, bounds })
    }
}

/// One part of the unknowns for each thread, or fewer if the separator between them would outweigh one.
pub(crate) struct Interiors {
    /// The interior of each unknown, or `count` for the separator.
    pub of: Array<u8>,
    pub count: usize,
}

/// Whether an unknown must join the separator, given a test for those in it.
pub(crate) type Waits<'a> = &'a dyn Fn(usize, &dyn Fn(usize) -> bool) -> bool;

impl Interiors {
    /// Cuts across a `sweep` through the unknowns. Those that it leaves out go with a neighbour.
    pub(crate) fn new<T: Scalar, I: Iterator<Item = u32>>(
        matrix: UnsortedView<'_, T>,
        sweep: impl Fn() -> I,
        waits: Waits<'_>,
        threads: &Threads,
    ) -> Result<Option<Self>> {
        let mut count = threads.parts_for(matrix.entries() / 2).min(u8::MAX.into());
        while count > 1 {
            let mut of = even_parts(matrix, &sweep, count)?;
            separate(matrix, &mut of, count as u8, threads)?;
            for i in 0..of.len() {
                if waits(i, &|j| usize::from(of[j]) == count) {
                    of[i] = count as u8;
                }
            }
            if of.iter().filter(|&&part| usize::from(part) == count).count() * (count + 1) <= of.len() {
                return Ok(Some(Self { of, count }));
            }
            count /= 2;
        }
        Ok(None)
    }
}

/// The part of each unknown, so that all have as many entries.
fn even_parts<T: Scalar, I: Iterator<Item = u32>>(
    matrix: UnsortedView<'_, T>,
    sweep: &impl Fn() -> I,
    parts: usize,
) -> Result<Array<u8>> {
    const LEFT_OUT: u8 = u8::MAX;
    let (mut part, length) = (memory::filled(matrix.rows(), LEFT_OUT)?, |i: u32| matrix.span(i as usize).len());
    let (quota, mut entries) = (sweep().map(length).sum::<usize>() / parts + 1, 0);
    let (mut current, mut limit) = (0, quota);
    for i in sweep() {
        if entries >= limit {
            (current, limit) = (current + 1, limit + quota);
        }
        part[i as usize] = current;
        entries += length(i);
    }
    for i in 0..part.len() {
        if part[i] == LEFT_OUT {
            part[i] = matrix.row(i).0.iter().map(|&j| part[j as usize]).find(|&own| own != LEFT_OUT).unwrap_or(0);
        }
    }
    Ok(part)
}

/// Moves unknowns from their `part` to the separator, whose number is `parts`, until no two others touch.
fn separate<T: Scalar>(matrix: UnsortedView<'_, T>, part: &mut [u8], parts: u8, threads: &Threads) -> Result<()> {
    let mut is_at_edge = memory::filled(part.len(), false)?;
    threads.pieces(&mut is_at_edge, matrix.entries(), |rows, piece| {
        let touches = |i: usize| matrix.row(i).0.iter().any(|&j| part[j as usize] != part[i]);
        rows.zip(piece).for_each(|(i, is_at_edge)| *is_at_edge = touches(i));
    });
    for i in (0..part.len()).filter(|&i| is_at_edge[i]) {
        let (own, neighbours) = (part[i], matrix.row(i).0);
        if own == parts {
            continue;
        }
        if neighbours.iter().any(|&j| part[j as usize] < own) {
            part[i] = parts;
        } else {
            neighbours.iter().for_each(|&j| part[j as usize] = if part[j as usize] == own { own } else { parts });
        }
    }
    Ok(())
}
