//! Which component of the velocity each unknown is.

use super::fields::{Evidence, Fields};
use super::measures::sample_rows;
use super::unordered::likeness;
use crate::backend::{Backend, Layout, MatrixView, Partition, Subset};
use crate::inner::Components;
use crate::memory::Array;
use crate::network::{Handover, Operation};
use crate::{CsrView, Result, Scalar, memory};

const SAMPLES: usize = 100;
const SEAM_ROWS: usize = 32;
/// The share of the sample that must agree.
const MOST: f64 = 0.7;
/// The numbers of components that are tried: those of a velocity, and of a compressible flow with a turbulence model.
const COUNTS: [usize; 7] = [3, 2, 4, 5, 6, 7, 8];
/// Rows with this share of their neighbours in common belong to one node beyond doubt.
const IDENTICAL: f64 = 0.99;

/// Finds the components and nodes of the block of A on some unknowns, given which of all unknowns belong to other fields.
pub(super) type Finder<'a, T> = dyn Fn(MatrixView<'_, T>, &Subset, &[bool]) -> Result<(Components, Array<u32>)> + 'a;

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
        return find(blocks.a.view(), velocity, named_pressure);
    }
    let scalar = |i: usize| scalars.iter().position(|&field| field == fields.of(i));
    let within_a = Subset::new(backend, velocity.len(), |k| scalar(velocity.index[k] as usize).is_none())?;
    let [a, _] =
        Partition::new(blocks.a.view(), None, [&within_a, &Subset::default()])?.cut(backend, &within_a, |_| 1.0)?;
    let left_out = memory::collect(named_pressure.iter().enumerate().map(|(i, &named)| named || scalar(i).is_some()))?;
    let unknowns = Subset { index: within_a.pick(&velocity.index)?, layout: within_a.layout };
    let (own, own_nodes) = find(a.view(), &unknowns, &left_out)?;
    let own_nodes = if own.nodal { own.nodes()? } else { own_nodes };

    let (first_scalar, mut labels) = (own.count.clamp(1, 50), own.label.iter());
    let label = |i: usize| scalar(i).map_or_else(|| labels.next().copied().unwrap_or(0), |k| (first_scalar + k) as u8);
    let label = memory::collect(velocity.iter().map(label))?;
    // Nodes are numbered as they are first met, so that they keep the caller's sweep through the mesh.
    let (mut nodes, mut count) = (Array::new(), 0);
    if !backend.everywhere(own_nodes.is_empty())? {
        let (mut of_velocity, mut number) = (own_nodes.into_iter(), memory::filled(within_a.len(), None)?);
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
    Ok(Components { nodal: fit(backend, a, &components, None)?.likeness.is_some(), ..components })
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
    let divides = |count: usize| a.rows.total.is_multiple_of(count as u64);
    // For each count: whether a process ends within such a node, or its runs would cut a mesh. Then whether any has gaps.
    let mut flaws =
        Vec::from_iter(COUNTS.iter().flat_map(|&count| {
            [!n.is_multiple_of(count), divides(count) && cuts_a_mesh(a.local, count)].map(f64::from)
        }));
    flaws.push(f64::from(all != n));
    backend.sum(&mut flaws)?;
    let (flaws, gaps) = flaws.as_chunks::<2>();
    let mut best: Option<(f64, Components)> = None;
    for (count, &[cut, mesh]) in COUNTS.into_iter().zip(flaws).filter(|&(count, _)| divides(count)) {
        // A part of a node looks like a node too, so its double still gets its turn.
        let sure = best.as_ref().filter(|best| best.0 >= IDENTICAL).map(|best| best.1.count);
        if sure.is_some_and(|sure| count != 2 * sure) {
            continue;
        }
        let (cut, is_blocked) = (cut > 0.0, cut + mesh == 0.0 && sure.is_none());
        let blocked = is_blocked.then(|| guess(count, &|i| i * count / n));
        for components in std::iter::once(guess(count, &|i| (first + i) % count)).chain(blocked) {
            let components = components?;
            let fit = fit(backend, a, &components, cut.then(|| first.next_multiple_of(count) - first))?;
            let is_better = |&own: &f64| own >= IDENTICAL || best.as_ref().is_none_or(|best| own > best.0);
            if let Some(likeness) = fit.likeness.filter(|_| fit.balanced).filter(is_better) {
                best = Some((likeness, Components { nodal: !cut, ..components }));
                break;
            }
        }
    }
    if let Some((_, components)) = best {
        return Ok(components);
    }
    if gaps[0] > 0.0 {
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

/// Whether the couplings with other components sum to nothing in most rows, or at least have no common sign.
fn are_separate<T: Scalar>(backend: &dyn Backend<T>, a: MatrixView<'_, T>, components: &Components) -> Result<bool> {
    let label = memory::collect(components.label.iter().map(|&label| u32::from(label)))?;
    let (label, mut votes) = (a.extend(&label)?, [0.0; 3]);
    for i in sample_rows(a.rows.owned, 2 * SAMPLES).filter(|&i| a.local.span(i).len() > 1) {
        let (sums, size) = sums_by_component(a.local, i, components.count, |j| label[j] as usize);
        let across = (sums.iter().sum::<f64>() - sums[label[i] as usize]) / size;
        votes = [votes[0] + 1.0, votes[1] + f64::from(across < -0.02), votes[2] + f64::from(across > 0.02)];
    }
    let [all, negative, positive] = backend.totals(votes)?;
    Ok((negative - positive).abs() < (1.0 - MOST) * all)
}

/// The sum of the entries of a row in each `component`, and the size of those in its own. Both leave out the diagonal.
fn sums_by_component<T: Scalar>(
    a: CsrView<'_, T>,
    i: usize,
    count: usize,
    component: impl Fn(usize) -> usize,
) -> (Vec<f64>, f64) {
    let (mut sums, mut size) = (vec![0.0; count], f64::MIN_POSITIVE);
    for (j, value) in a.row_entries(i).filter(|entry| entry.0 != i) {
        sums[component(j)] += value.re();
        size += if component(j) == component(i) { value.modulus() } else { 0.0 };
    }
    (sums, size)
}

/// What most sample rows say of a labelling.
struct Fit {
    /// If the k-th unknowns of all components have much the same neighbouring nodes, the mean share of those.
    likeness: Option<f64>,
    /// The couplings between the components of such a node have no common sign, as they would if one field were cut up.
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

    let neighbours = |i: usize| {
        let mut nodes: Vec<u64> = a.local.row(i).0.iter().map(|&j| keys[j as usize] >> 8).collect();
        nodes.sort_unstable();
        nodes.dedup();
        nodes
    };
    let (count, mut votes) = (components.count, [0.0, 0.0, 0.0, 0.0, 0.0, f64::from(unequal)]);
    for i in sample_rows(n, SAMPLES).filter(|&i| !unequal && i >= skipped && a.local.span(i).len() > 1) {
        let (node, own) = (((keys[i] >> 8) - first) as usize, neighbours(i));
        if node >= whole {
            continue;
        }
        let twins = || members.iter().map(|list| list[node] as usize);
        let least = twins().filter(|&j| j != i).map(|j| likeness(&own, &neighbours(j))).fold(1.0, f64::min);
        // Sums that cancel exactly are often not stored, so the patterns may differ a little.
        if least >= 0.75 {
            let rows =
                Vec::from_iter(twins().map(|j| sums_by_component(a.local, j, count, |j| keys[j] as u8 as usize)));
            // The product of a coupling and its mirror image does not depend on units, and is negative for a rotation.
            let share = |c: usize, k: usize| rows[c].0[k] / rows[c].1;
            let coupling = |(c, k): (usize, usize)| (share(c, k) * share(k, c)).max(0.0).sqrt().copysign(share(c, k));
            let pairs = (0..count).flat_map(|c| (0..c).map(move |k| (c, k)));
            let across = 2.0 * pairs.map(coupling).sum::<f64>() / count as f64;
            votes[1] += 1.0;
            votes[2] += f64::from(across < -0.1);
            votes[3] += f64::from(across > 0.1);
        }
        votes[0] += 1.0;
        votes[4] += least;
    }
    let [all, alike, negative, positive, likeness, unequal] = backend.totals(votes)?;
    Ok(Fit {
        likeness: (unequal == 0.0 && alike > MOST * all).then(|| likeness / all),
        balanced: (negative - positive).abs() < 0.5 * alike,
    })
}
