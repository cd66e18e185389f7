//! Orderings that narrow the band of a matrix.

use crate::memory::Array;
use crate::{CsrView, Result, Scalar, memory};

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
