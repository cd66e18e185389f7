//! Velocity components that are uncoupled and have the same entries are solved with one matrix.

use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;

use crate::inner::InnerProblem;
use crate::memory::Array;
use crate::sparse::{ROUND_OFF, UnsortedCsr, abs1};
use crate::{Csr, Result, Scalar, memory};

/// The most components that lanes can hold.
pub(crate) const MOST: usize = 4;

/// Components share a matrix if their entries differ by less than this share of the diagonal.
const SAME_ENTRY: f64 = 1e-9;

/// The one scalar matrix that acts on each component of a vector field.
pub(crate) struct ComponentMatrix<T> {
    pub matrix: Csr<T>,
    /// The caller's unknowns, node after node.
    pub unknowns: Array<u32>,
    pub components: usize,
}

impl<T: Scalar> ComponentMatrix<T> {
    /// Finds it, if the components are uncoupled and have the same entries.
    pub(crate) fn find(problem: InnerProblem<'_, T>) -> Result<Option<Self>> {
        let (matrix, components) = (problem.matrix, &problem.structure.components);
        let (count, label, n) = (components.count, &components.label[..], matrix.rows());
        if !components.nodal || !(2..=MOST).contains(&count) || label.len() != n || n > u32::MAX as usize / MOST {
            return Ok(None);
        }
        let nodes = n / count;
        // The slot of an unknown holds its node and its component.
        let (mut unknowns, mut slot, mut next) = (memory::zeros(n)?, memory::zeros(n)?, [0; MOST]);
        for (i, &c) in label.iter().enumerate() {
            let c = usize::from(c);
            if c >= count || next[c] == nodes {
                return Ok(None);
            }
            (unknowns[next[c] * count + c], slot[i]) = (i as u32, (next[c] * MOST + c) as u32);
            next[c] += 1;
        }
        let sizes = memory::collect(unknowns.iter().step_by(count).map(|&i| abs1(matrix.get(i as usize, i as usize))))?;
        let differ = AtomicBool::new(false);
        let shared =
            UnsortedCsr::build((nodes, nodes), matrix.entries() / count, problem.threads, &|range, shared| {
                let mut others = UnsortedCsr::with_room(count, nodes, 0)?;
                for k in range {
                    let (own, tolerance) = (&unknowns[k * count..][..count], SAME_ENTRY * sizes[k]);
                    let first = matrix.row(own[0] as usize);
                    // Commonly a component's row is the first one, moved along to that component.
                    let is_copy = |c: usize| {
                        let (column, value) = matrix.row(own[c] as usize);
                        let moved = |(&j, &k): (&u32, &u32)| slot[k as usize] == slot[j as usize] + c as u32;
                        column.len() == first.0.len()
                            && first.0.iter().zip(column).fold(true, |all, pair| all & moved(pair))
                            && same_values(first.1, value, tolerance)
                    };
                    let mut coupled = false;
                    let mut push = |c: usize, rows: &mut UnsortedCsr<T>| {
                        rows.push_row(matrix.row_entries(own[c] as usize).map(|(j, v)| {
                            let (node, component) = (slot[j] / MOST as u32, slot[j] as usize % MOST);
                            let wanted =
                                (abs1(v) > ROUND_OFF * sizes[k]) | (abs1(v) > ROUND_OFF * sizes[node as usize]);
                            coupled |= wanted & (component != c);
                            (wanted, node, v)
                        }))
                    };
                    push(0, shared)?;
                    others.clear();
                    (1..count).filter(|&c| !is_copy(c)).try_for_each(|c| push(c, &mut others))?;
                    let (kept, others) = (shared.view().row(shared.view().rows() - 1), others.view());
                    if coupled || !(0..others.rows()).all(|c| same_row(kept, others.row(c), tolerance)) {
                        differ.store(true, Relaxed);
                        break;
                    }
                }
                Ok(())
            })?;
        // Within a component the nodes ascend with the unknowns, so the rows are sorted.
        Ok((!differ.into_inner()).then(|| Self { matrix: shared.into_sorted(), unknowns, components: count }))
    }

    /// The problem for the shared matrix, if there is one.
    pub(crate) fn reduce<'a>(shared: Option<&'a Self>, problem: InnerProblem<'a, T>) -> InnerProblem<'a, T> {
        InnerProblem { matrix: shared.map_or(problem.matrix, |shared| shared.matrix.view()), ..problem }
    }
}

fn same_values<T: Scalar>(first: &[T], second: &[T], tolerance: f64) -> bool {
    first.iter().zip(second).fold(true, |same, (&a, &b)| same & (abs1(a - b) <= tolerance))
}

/// Whether two sorted rows agree to `tolerance`, a missing entry counting as zero.
fn same_row<T: Scalar>(first: (&[u32], &[T]), second: (&[u32], &[T]), tolerance: f64) -> bool {
    if first.0 == second.0 {
        return same_values(first.1, second.1, tolerance);
    }
    [(first, second), (second, first)].into_iter().all(|(own, other)| {
        let counterpart = |j| other.0.binary_search(j).map_or(T::ZERO, |k| other.1[k]);
        own.0.iter().zip(own.1).all(|(j, &v)| abs1(v - counterpart(j)) <= tolerance)
    })
}
