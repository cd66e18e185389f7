//! The steps from the caller's matrix to a [`System`].

use std::cell::Cell;

use super::fields::{Evidence, Fields};
use super::off_diagonal::{OffDiagonalMatch, ROUNDING, is_divergence};
use super::regions::Regions;
use super::roles::{Classifier, Role};
use super::scan::{LiveEntries, Scan, total_size};
use super::{
    Constraints, Declarations, Measures, System, components, cut, describe, floating, measures, off_by_one, penalty,
    region_growing,
};
use crate::backend::{Backend, Blocks, MatrixView, Subset};
use crate::inner::Components;
use crate::network::Handover;
use crate::notes::Notes;
use crate::options::{BoundaryRows, Method, Scaling};
use crate::{Options, Result, Scalar, memory};

/// The vectors that a set-up keeps beside its matrices.
pub(super) const BYTES_PER_ROW: usize = 160;

/// What one set-up leaves for the next on the same pattern.
#[derive(Default)]
pub(crate) struct Analysis {
    live: LiveEntries,
    structure: Option<(Vec<Role>, Components, Vec<u32>, Regions)>,
    /// Whether the analysis should end with [`CutNodes`] if there are any.
    pub may_move_rows: bool,
}

/// The rows that must go to another process so that every node has one owner, and how many of them are pressures.
#[derive(Clone, Copy)]
pub(crate) struct CutNodes {
    pub handover: Handover,
    pub pressures: usize,
}

impl Analysis {
    /// Drops what depends on options and declarations.
    pub(crate) fn forget_fields(&mut self) {
        self.structure = None;
    }

    /// The owned unknowns that are constraints.
    pub(crate) fn pressures(&self) -> impl Iterator<Item = usize> {
        let roles = self.structure.iter().flat_map(|structure| &structure.0);
        roles.enumerate().filter(|(_, role)| **role == Role::Pressure).map(|(i, _)| i)
    }
}

/// The canonical blocks for one choice of fields.
struct Split<T> {
    velocity: Subset,
    pressure: Subset,
    fixed: Subset,
    border: Subset,
    blocks: Blocks<T>,
    d: Vec<f64>,
    q: Vec<f64>,
    typical_d: f64,
    typical_q: f64,
    penalties: Vec<bool>,
    constraints: Constraints,
}

impl<'a, T: Scalar> System<'a, T> {
    pub(crate) fn new(
        backend: &'a dyn Backend<T>,
        source: MatrixView<'a, T>,
        declared: &Declarations<T>,
        options: &Options,
        memory_limit: usize,
        analysis: &'a mut Analysis,
        notes: &mut Notes,
    ) -> Result<std::result::Result<Self, CutNodes>> {
        let n = source.rows.owned;
        let needed = source.local.bytes() + source.local.entries() + BYTES_PER_ROW * n;
        let admitted =
            declared.check(n).and_then(|()| memory::check_limit("the analysis of the matrix", needed, memory_limit));
        let previous = admitted.is_ok().then(|| analysis.structure.take()).flatten();
        let scan = backend.together(admitted.and_then(|()| Scan::new(backend, source, &mut analysis.live)))?;
        let live = &analysis.live.flags[..];

        let classifier = Classifier { backend, matrix: source, scan: &scan };
        let set_aside = options.boundary_rows == BoundaryRows::Eliminate;
        let mut roles = classifier.trivial_rows(set_aside)?;
        let (named_pressure, origin) = name_pressures(&classifier, declared, &mut roles, notes)?;
        if set_aside {
            classifier.detect_borders(&mut roles)?;
        }
        let (mut row_scale, negative) = classifier.velocity_signs(&roles)?;
        let rescale = options.scaling != Scaling::None;
        let mut split = Split::new(&classifier, live, &roles, &mut row_scale, rescale)?;

        let may_merge = options.merge_fields.unwrap_or(options.method == Method::Auto || declared.pressure.is_none());
        let merged = split.objection().filter(|_| may_merge);
        let mut labels = None;
        if merged.is_some() {
            labels = Some(memory::collect(named_pressure.iter().map(|&named| u8::from(named)))?);
            let sign = backend.total(split.pressure.iter().map(|i| scan.diagonal[i].re().signum()).sum())?.signum();
            split.pressure.iter().for_each(|i| (roles[i], row_scale[i]) = (Role::Velocity, sign));
            drop(split);
            split = Split::new(&classifier, live, &roles, &mut row_scale, rescale)?;
        }
        let Split { velocity, pressure, fixed, border, blocks, d, q, typical_d, typical_q, penalties, constraints } =
            split;
        let evidence = Evidence {
            backend,
            roles: &roles,
            named_pressure: &named_pressure,
            velocity: &velocity,
            blocks: &blocks,
            d: &d,
        };
        let fields = Fields::new(&evidence, declared.fields.as_ref())?;

        let unchanged = previous.as_ref().is_some_and(|known| known.0 == roles);
        let same_structure = backend.everywhere(scan.same_pattern && unchanged)?;
        let (components, nodes, regions) = match previous.filter(|_| same_structure) {
            Some((_, components, nodes, regions)) => (components, nodes, regions),
            None => {
                let labels = labels.as_ref().or(declared.components.as_ref());
                let cut = Cell::new(None);
                let find = |a: MatrixView<'_, T>, unknowns: &Subset, left_out: &[bool]| {
                    let found = find_components(backend, [a, source], unknowns, left_out, labels, options)?;
                    if analysis.may_move_rows {
                        cut.set(components::stragglers(backend, &found, unknowns)?);
                    }
                    Ok(found)
                };
                let (components, nodes) = components::beside_scalars(&evidence, &fields, &find)?;
                if let Some(handover) = cut.get() {
                    let pressures = named_pressure[..handover.unknowns].iter().filter(|&&named| named).count();
                    return Ok(Err(CutNodes { handover, pressures }));
                }
                (components, nodes, Regions::new(backend, &blocks)?)
            }
        };
        let fields = fields.with_multipliers(&evidence, &components)?;
        describe::fields(notes, &fields, (!pressure.is_empty()).then_some(origin), merged, negative);
        let [null, free, pinned] = regions.constant_modes(backend, &blocks, [&d, &q], typical_d, &penalties)?;
        let factors = memory::collect(pressure.iter().map(|i| row_scale[i].abs()))?;
        let scaled_diagonal = velocity.iter().zip(&d).map(|(i, d)| row_scale[i] * scan.diagonal[i].re() / d);
        let least_diagonal = scaled_diagonal.fold(1.0, f64::min);
        let measures = Measures::new(backend, blocks.a.view(), &d, &penalties, least_diagonal, &components)?;
        let constraint_fields = fields.list.iter().filter(|field| field.is_constraint && field.size > 0).count();
        let is_held_by_constraints = !pressure.is_empty()
            && floating::is_held_by_constraints(backend, &blocks, !fields.is_flow || constraint_fields > 1)?;
        let mut system = Self {
            backend,
            source,
            live,
            row_scale,
            named_pressure,
            fixed,
            border,
            diagonal: scan.diagonal,
            measures,
            near_null: declared.near_null_space.iter().map(|vector| velocity.pick(vector)).collect::<Result<_>>()?,
            components: components.copied()?,
            nodes: memory::copied(&nodes)?,
            released: false,
            velocity,
            pressure,
            blocks,
            d,
            q,
            typical_d,
            typical_q,
            penalties,
            constraint_scale: backend.typical(&factors)?.unwrap_or(1.0),
            fields,
            constraints,
            null,
            free,
            pinned,
            is_held_by_constraints,
            same_structure,
            merged: merged.is_some(),
        };
        system.describe(notes, regions.count())?;
        if let Some(coordinates) = declared.coordinates.as_ref().filter(|_| system.near_null.is_empty()) {
            system.near_null = system.rigid_motions(coordinates, notes)?;
        }
        analysis.structure = Some((roles, components, nodes, regions));
        Ok(Ok(system))
    }
}

/// Marks the pressures in `roles`. Returns them as the caller counts them, and where they came from.
fn name_pressures<T: Scalar>(
    classifier: &Classifier<'_, T>,
    declared: &Declarations<T>,
    roles: &mut [Role],
    notes: &mut Notes,
) -> Result<(Vec<bool>, &'static str)> {
    let Some(pressure) = &declared.pressure else {
        let origin = classifier.detect_pressures(roles)?;
        let any = classifier.backend.count(usize::from(roles.contains(&Role::Pressure)))? > 0;
        return Ok((memory::collect(roles.iter().map(|&r| r == Role::Pressure || any && r == Role::Empty))?, origin));
    };
    let mut named = memory::filled(roles.len(), false)?;
    pressure.iter().for_each(|&i| named[i] = true);
    let named = off_by_one::corrected(classifier, roles, named, notes)?;
    for (role, _) in roles.iter_mut().zip(&named).filter(|(role, named)| **named && **role == Role::Velocity) {
        *role = Role::Pressure;
    }
    Ok((named, "declared"))
}

fn find_components<T: Scalar>(
    backend: &dyn Backend<T>,
    [a, source]: [MatrixView<'_, T>; 2],
    velocity: &Subset,
    left_out: &[bool],
    labels: Option<&Vec<u8>>,
    options: &Options,
) -> Result<Components> {
    if let Some(labels) = labels {
        return components::declared(backend, a, velocity.pick(labels)?);
    }
    let count_before =
        |count: &mut u32, &left_out: &bool| Some(std::mem::replace(count, *count + u32::from(!left_out)));
    let position = velocity.pick(&memory::collect(left_out.iter().scan(0, count_before))?)?;
    match options.components {
        Some(count) => {
            let first = backend.layout(left_out.iter().filter(|&&left_out| !left_out).count())?.first as usize;
            let labels = memory::collect(position.iter().map(|&k| ((first + k as usize) % count) as u8))?;
            components::declared(backend, a, labels)
        }
        None => components::infer(backend, a, &position, || region_growing::grow(backend, a, source.local, velocity)),
    }
}

impl<T: Scalar> Split<T> {
    /// Cuts the blocks, and sets the pressures' entries of `row_scale`.
    fn new(
        classifier: &Classifier<'_, T>,
        live: &[bool],
        roles: &[Role],
        row_scale: &mut [f64],
        rescale: bool,
    ) -> Result<Self> {
        let Classifier { backend, matrix: source, scan } = *classifier;
        let [velocity, pressure, fixed, border] = Subset::by_kind(backend, roles.len(), |i| {
            Some(match roles[i] {
                Role::Velocity => 0,
                Role::Pressure => 1,
                Role::Boundary | Role::Empty => 2,
                Role::Border => 3,
            })
        })?;
        pressure.iter().for_each(|i| row_scale[i] = 1.0);
        let mut blocks = cut(backend, source, live, [&velocity, &pressure], row_scale)?;

        let a = blocks.a.local.view();
        let mut d = memory::collect(velocity.iter().enumerate().map(|(k, i)| match scan.diagonal[i].modulus() {
            0.0 => total_size(a.row(k).1),
            diagonal => diagonal,
        }))?;
        let (typical_d, mut penalties) = penalty::find(backend, blocks.a.view(), &d)?;
        fill_zeros(&mut d, typical_d);

        let OffDiagonalMatch { factor, correlation, is_adjoint, is_stabilised } =
            OffDiagonalMatch::new(backend, &blocks, &d, rescale)?;
        pressure.iter().zip(&factor).for_each(|(i, &factor)| row_scale[i] = factor);
        if factor.iter().any(|&factor| factor != 1.0) {
            for rows in [&mut blocks.lower, &mut blocks.c] {
                rows.local.map_in_place(|i, _, v| v.times(factor[i]));
            }
        }

        let (lower, c) = (blocks.lower.view(), blocks.c.local.view().diagonal()?);
        let inverse_d = memory::collect(lower.extend(&d)?.iter().map(|d| d.recip()))?;
        let mut q = memory::zeros(c.len())?;
        backend.threads().pieces(&mut q, lower.local.entries(), |rows, q| {
            for (i, q) in rows.zip(q) {
                let through_velocities = lower.local.row_entries(i).map(|(j, v)| v.modulus_squared() * inverse_d[j]);
                *q = through_velocities.sum::<f64>() + c[i].modulus();
            }
        });
        let typical_q = backend.typical(&q)?.unwrap_or(1.0);
        fill_zeros(&mut q, typical_q);
        memory::reserve(&mut penalties, q.len())?;
        penalties.extend((0..q.len()).map(|k| penalty::pins(blocks.c.local.view(), k, q[k], typical_q)));

        let shares = || c.iter().zip(&q).map(|(c, q)| c.re() / q);
        let [share, negative] = backend.totals([shares().sum(), shares().filter(|&s| s < -1e-8).count() as f64])?;
        let constraints = Constraints {
            adjoint_pair: is_adjoint,
            correlation,
            is_stabilised,
            is_divergence: is_divergence(backend, &blocks)?,
            c_is_hermitian: measures::skew_ratio(backend, blocks.c.view(), &q)? <= ROUNDING,
            c_share: share / pressure.layout.total.max(1) as f64,
            c_is_negative: negative > 0.0,
        };
        Ok(Self { velocity, pressure, fixed, border, blocks, d, q, typical_d, typical_q, penalties, constraints })
    }

    /// Why the two fields form no saddle point.
    fn objection(&self) -> Option<&'static str> {
        if self.pressure.is_empty() {
            None
        } else if self.constraints.correlation < 0.5 && !self.constraints.is_stabilised {
            Some("the off-diagonal blocks are unrelated, or one is zero")
        } else if self.constraints.c_share < -0.5 {
            Some("C outweighs the constraint and has the opposite sign")
        } else {
            None
        }
    }
}

fn fill_zeros(weights: &mut [f64], typical: f64) {
    weights.iter_mut().filter(|weight| **weight == 0.0).for_each(|weight| *weight = typical);
}
