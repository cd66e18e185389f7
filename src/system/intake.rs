//! The steps from the caller's matrix to a [`System`].

use std::cell::Cell;

use super::classification::Classification;
use super::fields::{Evidence, Fields};
use super::regions::Regions;
use super::release::Shape;
use super::roles::{Classifier, Role};
use super::scan::{LiveEntries, Scan};
use super::split::Split;
use super::{Declarations, Measures, System, components, describe, floating, region_growing};
use crate::backend::{Backend, MatrixView, Partition, Subset};
use crate::inner::Components;
use crate::memory::Array;
use crate::network::Handover;
use crate::notes::Notes;
use crate::options::{BoundaryRows, Method, Scaling};
use crate::{Options, Result, Scalar, memory};

/// The vectors that a set-up keeps beside its matrices.
pub(crate) const BYTES_PER_ROW: usize = 160;

/// What one set-up leaves for the next on the same pattern.
#[derive(Default)]
pub(crate) struct Analysis {
    live: LiveEntries,
    shape: Shape,
    structure: Option<(Classification, Findings)>,
    /// Whether the analysis should end with [`CutNodes`] if there are any.
    pub may_move_rows: bool,
}

/// What follows from the pattern and the roles.
struct Findings {
    components: Components,
    nodes: Array<u32>,
    regions: Regions,
    fields: Fields,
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
        let roles = self.structure.iter().flat_map(|structure| &structure.0.roles);
        roles.enumerate().filter(|(_, role)| **role == Role::Pressure).map(|(i, _)| i)
    }
}

impl<'a, T: Scalar> System<'a, T> {
    /// If the pattern is a new one, all processes call `start_afresh` before they copy the matrix.
    pub(crate) fn new(
        backend: &'a dyn Backend<T>,
        source: MatrixView<'a, T>,
        declared: &Declarations<T>,
        options: &Options,
        memory_limit: usize,
        (analysis, start_afresh): (&'a mut Analysis, &mut dyn FnMut()),
        notes: &mut Notes,
    ) -> Result<std::result::Result<Self, CutNodes>> {
        let n = source.rows.owned;
        let needed = source.local.bytes() + source.local.entries() + BYTES_PER_ROW * n;
        let admitted =
            declared.check(n).and_then(|()| memory::check_limit("the analysis of the matrix", needed, memory_limit));
        let previous = admitted.is_ok().then(|| analysis.structure.take()).flatten();
        let scan = admitted.and_then(|()| Scan::new(backend, source, &mut analysis.live));
        let (known, findings) = previous.filter(|_| scan.as_ref().is_ok_and(|scan| scan.same_pattern)).unzip();
        let holds = known.as_ref().zip(scan.as_ref().ok()).is_some_and(|(known, scan)| known.holds_for(scan));
        let new_pattern = scan.as_ref().is_ok_and(|scan| !scan.same_pattern);
        let lacks = [scan.is_err(), new_pattern, known.is_none(), !holds, analysis.shape.ghosts.is_none()];
        let [failed, new_pattern, is_new, differs, no_stack] =
            backend.totals(lacks.map(f64::from))?.map(|count| count > 0.0);
        let scan = if failed { backend.together(scan)? } else { scan? };
        if new_pattern {
            start_afresh();
        }
        let shape = &mut analysis.shape;
        shape.ghosts.take_if(|_| no_stack);
        if differs {
            *shape = Shape::default();
        }

        let (live, classifier) = (&analysis.live.flags[..], Classifier { backend, matrix: source, scan: &scan });
        let (mut classes, old_roles) = match known {
            Some(known) if !differs => (known, None),
            known => {
                let classes =
                    Classification::new(&classifier, declared, options.boundary_rows == BoundaryRows::Eliminate)?;
                (classes, known.map(|known| known.roles))
            }
        };
        notes.append(&classes.notes);
        let rescale = options.scaling != Scaling::None;
        let mut split = Split::new(&classifier, live, &classes, rescale, shape)?;
        let may_merge = options.merge_fields.unwrap_or(options.method == Method::Auto || declared.pressure.is_none());
        let merged = split.objection().filter(|_| may_merge);
        if merged.is_some() {
            drop((split, std::mem::take(shape)));
            classes.merge_fields(&classifier)?;
            split = Split::new(&classifier, live, &classes, rescale, shape)?;
        }
        let same_structure = match differs {
            true => !is_new && backend.everywhere(old_roles.is_some_and(|old| old == classes.roles))?,
            false => merged.is_none(),
        };

        if !same_structure {
            // Most first set-ups are the only one.
            shape.starts = Default::default();
        }

        let Split { blocks, row_scale, constraint_scale, d, q, typical_d, typical_q, penalties, constraints, is_held } =
            split;
        let Classification { roles, named_pressure, subsets: [velocity, pressure, fixed, border], .. } = &classes;
        let evidence = Evidence { backend, roles, named_pressure, velocity, blocks: &blocks, d: &d };
        let findings = match findings.filter(|_| same_structure) {
            Some(findings) if findings.fields.depend_on_values() => {
                let fields = Fields::new(&evidence, declared.fields.as_ref())?;
                Findings { fields: fields.with_multipliers(&evidence, &findings.components)?, ..findings }
            }
            Some(findings) => findings,
            None => {
                let by_field = merged.map(|_| memory::collect(named_pressure.iter().map(|&named| u8::from(named))));
                let by_field = by_field.transpose()?;
                let labels = by_field.as_ref().or(declared.components.as_ref());
                match Findings::new(&evidence, source, (declared, labels), options, analysis.may_move_rows)? {
                    Ok(findings) => findings,
                    Err(cut) => return Ok(Err(cut)),
                }
            }
        };
        let Findings { components, nodes, regions, fields } = &findings;
        describe::fields(notes, fields, (!pressure.is_empty()).then_some(classes.origin), merged, classes.negative);
        let [null, free, pinned] = regions.constant_modes(backend, &blocks, [&d, &q], typical_d, &penalties)?;
        let scaled_diagonal = velocity.iter().zip(&d).map(|(i, d)| row_scale[i] * scan.diagonal[i].re() / d);
        let least_diagonal = scaled_diagonal.fold(1.0, f64::min);
        let may_glance = options.method == Method::Auto;
        let measures = Measures::new(backend, blocks.a.view(), &d, &penalties, least_diagonal, components, may_glance)?;
        let several =
            !fields.is_flow || fields.list.iter().filter(|field| field.is_constraint && field.size > 0).count() > 1;
        let is_held_by_constraints = !pressure.is_empty()
            && (several || !is_held)
            && floating::is_held_by_constraints(backend, &blocks, is_held)?;
        let mut system = Self {
            backend,
            source,
            partition: Partition { source, live: Some(live), map: classes.map.clone() },
            row_scale,
            named_pressure: memory::copied(named_pressure)?,
            velocity: velocity.copied()?,
            pressure: pressure.copied()?,
            fixed: fixed.copied()?,
            border: border.copied()?,
            diagonal: scan.diagonal,
            measures,
            near_null: declared.near_null_space.iter().map(|vector| velocity.pick(vector)).collect::<Result<_>>()?,
            components: components.copied()?,
            nodes: memory::copied(nodes)?,
            released: false,
            shape,
            blocks,
            d,
            q,
            typical_d,
            typical_q,
            penalties,
            constraint_scale,
            fields: fields.clone(),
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
        analysis.structure = Some((classes, findings));
        Ok(Ok(system))
    }
}

impl Findings {
    /// `labels` are the components, unless they are to be inferred.
    fn new<T: Scalar>(
        evidence: &Evidence<'_, T>,
        source: MatrixView<'_, T>,
        (declared, labels): (&Declarations<T>, Option<&Array<u8>>),
        options: &Options,
        may_move_rows: bool,
    ) -> Result<std::result::Result<Self, CutNodes>> {
        let (backend, cut, fields) =
            (evidence.backend, Cell::new(None), Fields::new(evidence, declared.fields.as_ref())?);
        let find = |a: MatrixView<'_, T>, unknowns: &Subset, left_out: &[bool]| {
            let found = find_components(backend, [a, source], unknowns, left_out, labels, options)?;
            if may_move_rows {
                cut.set(components::stragglers(backend, &found, unknowns)?);
            }
            Ok(found)
        };
        let (components, nodes) = components::beside_scalars(evidence, &fields, &find)?;
        if let Some(handover) = cut.get() {
            let pressures = evidence.named_pressure[..handover.unknowns].iter().filter(|&&named| named).count();
            return Ok(Err(CutNodes { handover, pressures }));
        }
        let (regions, fields) =
            (Regions::new(backend, evidence.blocks)?, fields.with_multipliers(evidence, &components)?);
        Ok(Ok(Self { components, nodes, regions, fields }))
    }
}

fn find_components<T: Scalar>(
    backend: &dyn Backend<T>,
    [a, source]: [MatrixView<'_, T>; 2],
    velocity: &Subset,
    left_out: &[bool],
    labels: Option<&Array<u8>>,
    options: &Options,
) -> Result<Components> {
    if let Some(labels) = labels {
        return components::declared(backend, a, velocity.pick(labels)?);
    }
    let count_before =
        |count: &mut u32, &left_out: &bool| Some(std::mem::replace(count, *count + u32::from(!left_out)));
    let position = velocity.pick(&memory::collect(left_out.iter().scan(0, count_before))?)?;
    let all = left_out.iter().filter(|&&left_out| !left_out).count();
    match options.components {
        Some(count) => {
            let first = backend.layout(all)?.first as usize;
            let labels = memory::collect(position.iter().map(|&k| ((first + k as usize) % count) as u8))?;
            components::declared(backend, a, labels)
        }
        None => {
            components::infer(backend, a, (&position, all), || region_growing::grow(backend, a, source.local, velocity))
        }
    }
}
