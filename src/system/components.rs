//! Which component of the velocity each unknown is.

use super::fields::{Evidence, Fields};
use super::measures::sample_rows;
use crate::backend::{Backend, Layout, MatrixView, Partition, Subset};
use crate::inner::Components;
use crate::memory::Array;
use crate::network::{Handover, Operation};
use crate::{CsrView, Result, Scalar, memory};

const SAMPLES: usize = 200;
const SEAM_ROWS: usize = 32;
/// The share of the sample that must agree.
const MOST: f64 = 0.7;

/// Finds the components of the block of A on some unknowns, given which of all unknowns belong to other fields.
pub(super) type Finder<'a, T> = dyn Fn(MatrixView<'_, T>, &Subset, &[bool]) -> Result<Components> + 'a;

/// The components of all primal unknowns, and their nodes unless the components tell those. A field such as a
/// temperature would hide the pattern of the velocities, so it is set aside and becomes one more component.
pub(super) fn beside_scalars<T: Scalar>(
    evidence: &Evidence<'_, T>,
    fields: &Fields,
    find: &Finder<'_, T>,
) -> Result<(Components, Array<u32>)> {
    let Evidence { backend, named_pressure, velocity, blocks, .. } = *evidence;
    let flow = fields.list.iter().find(|field| field.is_constraint && field.size > 0).map(|field| field.family);
    let is_scalar = |f: usize| flow.is_some_and(|flow| fields.list[f].family != flow) && fields.list[f].size > 0;
    let scalars = Vec::from_iter((0..fields.list.len()).filter(|&f| is_scalar(f)));
    if scalars.is_empty() || scalars.len() > 200 {
        return Ok((find(blocks.a.view(), velocity, named_pressure)?, Array::new()));
    }
    let scalar = |i: usize| scalars.iter().position(|&field| field == fields.of(i));
    let within_a = Subset::new(backend, velocity.len(), |k| scalar(velocity.index[k] as usize).is_none())?;
    let [a, _] =
        Partition::new(blocks.a.view(), None, [&within_a, &Subset::default()])?.cut(backend, &within_a, |_| 1.0)?;
    let left_out = memory::collect(named_pressure.iter().enumerate().map(|(i, &named)| named || scalar(i).is_some()))?;
    let own = find(a.view(), &Subset { index: within_a.pick(&velocity.index)?, layout: within_a.layout }, &left_out)?;

    let (first_scalar, mut labels) = (own.count.clamp(1, 50), own.label.iter());
    let label = |i: usize| scalar(i).map_or_else(|| labels.next().copied().unwrap_or(0), |k| (first_scalar + k) as u8);
    let label = memory::collect(velocity.iter().map(label))?;
    // Nodes are numbered as they are first met, so that they keep the caller's sweep through the mesh.
    let (mut nodes, mut count) = (Array::new(), 0);
    if own.nodal {
        let (mut of_velocity, mut number) = (own.nodes()?.into_iter(), memory::filled(within_a.len(), None)?);
        let mut fresh = || {
            count += 1;
            count - 1
        };
        nodes = memory::collect(velocity.iter().map(
            |i| match scalar(i).is_none().then(|| of_velocity.next()).flatten() {
                Some(node) => *number[node as usize].get_or_insert_with(&mut fresh),
                None => fresh(),
            },
        ))?;
    }
    Ok((Components { count: first_scalar + scalars.len(), label, nodal: false }, nodes))
}

/// The components that the caller's labels describe.
pub(super) fn declared<T: Scalar>(
    backend: &dyn Backend<T>,
    a: MatrixView<'_, T>,
    label: Array<u8>,
) -> Result<Components> {
    let count = backend.largest(label.iter().max().map_or(0.0, |&most| f64::from(most)))? as usize + 1;
    if count == 1 {
        return Ok(Components::default());
    }
    let components = Components { count, label, nodal: false };
    Ok(Components { nodal: fit(backend, a, &components, None)?.nodal, ..components })
}

/// Tries the usual numberings: node by node and component by component. `position` counts the
/// unknowns among `all` that this process has with the eliminated ones, as matters where a wall fixes only some components.
/// Failing those, it can `grow` the components from the couplings.
pub(super) fn infer<T: Scalar>(
    backend: &dyn Backend<T>,
    a: MatrixView<'_, T>,
    (position, all): (&[u32], usize),
    grow: impl FnOnce() -> Result<Components>,
) -> Result<Components> {
    let (n, first) = (position.len(), a.rows.first as usize);
    let guess = |count: usize, label: &dyn Fn(usize) -> usize| -> Result<Components> {
        Ok(Components { count, label: memory::collect((0..n).map(|i| label(i) as u8))?, nodal: true })
    };
    let [cut_3, cut_2] = [3, 2].map(|count| !n.is_multiple_of(count));
    let [mesh_3, mesh_2] = [3, 2].map(|count| cuts_a_mesh(a.local, count));
    let [gaps, cut_3, cut_2, mesh_3, mesh_2] =
        backend.totals([all != n, cut_3, cut_2, mesh_3, mesh_2].map(f64::from))?;
    for (count, cut, mesh) in [(3, cut_3 > 0.0, mesh_3 > 0.0), (2, cut_2 > 0.0, mesh_2 > 0.0)] {
        if !a.rows.total.is_multiple_of(count as u64) {
            continue;
        }
        let blocked = (!cut && !mesh).then(|| guess(count, &|i| i * count / n));
        for components in std::iter::once(guess(count, &|i| (first + i) % count)?).chain(blocked.transpose()?) {
            let fit = fit(backend, a, &components, cut.then(|| first.next_multiple_of(count) - first))?;
            if fit.nodal && fit.balanced {
                return Ok(Components { nodal: !cut, ..components });
            }
        }
    }
    if gaps > 0.0 {
        let first = backend.layout(all)?.first as usize;
        for count in [3, 2] {
            let components = Components { nodal: false, ..guess(count, &|i| (first + position[i] as usize) % count)? };
            if are_separate(backend, a, &components)? {
                return Ok(components);
            }
        }
    }
    let grown = grow()?;
    Ok(if grown.count > 0 && are_separate(backend, a, &grown)? { grown } else { Components::default() })
}

/// If the `components` of these `unknowns` go node by node and some process begins in the middle of a node: what this
/// one must hand to the owner of that node's first unknown.
pub(super) fn stragglers<T: Scalar>(
    backend: &dyn Backend<T>,
    components: &Components,
    unknowns: &Subset,
) -> Result<Option<Handover>> {
    let (Components { count, label, nodal }, Layout { first, total, .. }) = (components, unknowns.layout);
    let is_open = *count > 1 && !nodal && total.is_multiple_of(*count as u64);
    let Some(communicator) = backend.communicator().filter(|_| is_open) else { return Ok(None) };
    let cycles = label.iter().zip(first as usize..).all(|(&label, i)| usize::from(label) == i % count);
    let leading = label.iter().take_while(|&&label| label > 0).count();
    let [irregular, cut] = backend.totals([f64::from(!cycles), leading as f64])?;
    if irregular > 0.0 || cut == 0.0 {
        return Ok(None);
    }
    let mut heir = [if leading < label.len() { communicator.rank() as f64 } else { 0.0 }];
    communicator.prefix(Operation::Maximum, &mut heir)?;
    let rows = leading.checked_sub(1).map_or(0, |last| unknowns.index[last] as usize + 1);
    Ok(Some(Handover { heir: heir[0] as usize, unknowns: rows }))
}

/// Whether a cut into `count` equal runs goes through one mesh. The layers of a regular grid are as
/// alike as components are, but the first rows of each are tied to the end of the layer before.
fn cuts_a_mesh<T: Scalar>(a: CsrView<'_, T>, count: usize) -> bool {
    let run = a.rows() / count;
    (1..count).map(|k| k * run).any(|seam| {
        let entries =
            (seam..seam + run.min(SEAM_ROWS)).flat_map(|i| a.row_entries(i).filter(move |entry| entry.0 != i));
        let (across, all) = entries.fold((0.0, 0.0), |(across, all), (j, v)| {
            (across - if (seam - run / 2..seam).contains(&j) { v.re() } else { 0.0 }, all + v.modulus())
        });
        across > 0.01 * all
    })
}

/// Whether, in most rows, the couplings to other components sum to nothing.
fn are_separate<T: Scalar>(backend: &dyn Backend<T>, a: MatrixView<'_, T>, components: &Components) -> Result<bool> {
    let label = memory::collect(components.label.iter().map(|&label| f64::from(label)))?;
    let label = a.extend(&label)?;
    let rows = || sample_rows(a.rows.owned, SAMPLES).filter(|&i| a.local.span(i).len() > 1);
    let separate = rows().filter(|&i| {
        let (sum, size) = cross(a.local, i, |j| label[j] != label[i]);
        sum.abs() <= 0.02 * size
    });
    let [separate, all] = backend.totals([separate.count() as f64, rows().count() as f64])?;
    Ok(separate > MOST * all)
}

/// The sum of a row's entries in `other` components, and the size of all off its diagonal.
fn cross<T: Scalar>(a: CsrView<'_, T>, i: usize, other: impl Fn(usize) -> bool) -> (f64, f64) {
    let entries = a.row_entries(i).filter(|entry| entry.0 != i);
    entries.fold((0.0, 0.0), |(sum, size), (j, v)| (sum + if other(j) { v.re() } else { 0.0 }, size + v.modulus()))
}

/// What most sample rows say of a labelling.
struct Fit {
    /// The k-th unknowns of all components have the same neighbouring nodes.
    nodal: bool,
    /// Within such a node, the couplings between components sum to nothing, or to a rotation.
    balanced: bool,
}

/// Where processes cut through nodes, this one has a number of `stragglers` before its first whole node.
fn fit<T: Scalar>(
    backend: &dyn Backend<T>,
    a: MatrixView<'_, T>,
    components: &Components,
    stragglers: Option<usize>,
) -> Result<Fit> {
    let (n, skipped) = (components.label.len(), stragglers.unwrap_or(0));
    let mut members = components.members()?;
    members.iter_mut().for_each(|list| list.retain(|&i| i as usize >= skipped));
    // The global node of each column, with its component in the lowest byte.
    let first = (a.rows.first + skipped as u64) / components.count as u64;
    let mut keys =
        memory::collect(components.label.iter().map(|&label| first.saturating_sub(1) << 8 | u64::from(label)))?;
    for list in &members {
        list.iter().zip(first..).for_each(|(&i, node)| keys[i as usize] = node << 8 | keys[i as usize] & 0xff);
    }
    let keys = a.extend(&keys)?;
    let whole = members.iter().map(|list| list.len()).min().unwrap_or(0);
    let unequal = stragglers.is_none() && whole * members.len() != n;

    let cross = |i: usize| cross(a.local, i, |j| keys[j] as u8 != keys[i] as u8);
    let neighbours = |i: usize| {
        let mut nodes: Vec<u64> = a.local.row(i).0.iter().map(|&j| keys[j as usize] >> 8).collect();
        nodes.sort_unstable();
        nodes.dedup();
        nodes
    };
    let mut votes = [0.0, 0.0, 0.0, f64::from(unequal)];
    for i in sample_rows(n, SAMPLES).filter(|&i| !unequal && i >= skipped && a.local.span(i).len() > 1) {
        let (node, own) = (((keys[i] >> 8) - first) as usize, neighbours(i));
        let twins = || members.iter().map(|list| list[node] as usize);
        let alike = |twin: usize| {
            let theirs = neighbours(twin);
            // Sums that cancel exactly are often not stored, so the patterns may differ a little.
            4 * theirs.iter().filter(|k| own.binary_search(k).is_ok()).count() >= 3 * own.len().max(theirs.len())
        };
        if node < whole {
            let (sum, size) = twins().map(cross).fold((0.0, 0.0), |all, one| (all.0 + one.0, all.1 + one.1));
            votes[0] += 1.0;
            votes[1] += f64::from(twins().all(alike));
            votes[2] += f64::from(sum.abs() <= 0.1 * size);
        }
    }
    let [all, nodal, balanced, unequal] = backend.totals(votes)?;
    Ok(Fit { nodal: unequal == 0.0 && nodal > MOST * all, balanced: balanced > MOST * all })
}
