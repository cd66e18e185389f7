//! The steps from the caller's matrix to a [`System`].

use super::classification::Classification;
use super::equilibration::{self, Constants, Equilibration};
use super::fields::{Evidence, Fields};
use super::findings::{CutNodes, Findings};
use super::release::Shape;
use super::roles::{Classifier, Role};
use super::scan::{LiveEntries, Scan};
use super::split::Split;
use super::{Declarations, Given, Measures, System, describe, floating, stabilised};
use crate::backend::{Backend, MatrixView};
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
        (declared, given): (&Declarations<T>, Given<'_, T>),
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
        let new_pattern = scan.as_ref().is_ok_and(|scan| !scan.same_pattern);
        // A copy must fit beside the blocks.
        let is_tight = needed + source.local.bytes() > memory_limit;
        let holds = known.as_ref().zip(scan.as_ref().ok()).is_some_and(|(known, scan)| known.holds_for(scan));
        let lacks = [scan.is_err(), new_pattern, known.is_none(), !holds, is_tight, analysis.shape.ghosts.is_none()];
        // One reduction serves these and the sample that would show a scaling.
        let votes = scan.as_ref().map_or([0.0; 5], |scan| equilibration::votes(source, &scan.diagonal));
        let [votes @ .., failed, new_pattern, is_new, differs, is_tight, no_stack]: [f64; 11] =
            backend.totals(std::array::from_fn(|k| votes.get(k).copied().unwrap_or_else(|| lacks[k - 5].into())))?;
        let [failed, new_pattern, is_new, mut differs, is_tight, no_stack] =
            [failed, new_pattern, is_new, differs, is_tight, no_stack].map(|count| count > 0.0);
        let mut scan = if failed { backend.together(scan)? } else { scan? };
        if new_pattern {
            start_afresh();
        }
        // Auxiliary matrices and σ are in the caller's units, and a definite method needs a Hermitian matrix as it is.
        let has_units = given.mass.or(given.weight).or(given.schur).is_some() || options.sigma.is_some();
        let is_small = source.rows.total < equilibration::LEAST_ROWS;
        let may_scale = options.scaling == Scaling::Auto && !(has_units || options.definite || is_tight || is_small);
        let mut scaled = if may_scale {
            Equilibration::for_symmetry(backend, source, (&scan, votes), declared.pressure.as_deref())?
        } else {
            None
        };
        if let Some(scaled) = &scaled {
            scan = backend.together(Scan::new(backend, scaled.matrix.view(), &mut analysis.live))?;
            differs = !backend.everywhere(known.as_ref().is_some_and(|known| known.holds_for(&scan)))?;
        }
        let shape = &mut analysis.shape;
        shape.ghosts.take_if(|_| no_stack);
        if differs {
            *shape = Shape::default();
        }

        let matrix = equilibration::view(scaled.as_ref(), source);
        let (live, classifier) = (&analysis.live.flags[..], Classifier { backend, matrix, scan: &scan });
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
        let was_equilibrated = findings.as_ref().is_some_and(|findings| findings.is_equilibrated);
        let Constants { factor, higher_modes } = match differs || was_equilibrated || scaled.is_some() {
            true => {
                let is_scaled = scaled.as_ref().is_some_and(|scaled| scaled.has_factors);
                equilibration::constants(backend, &split, &classes, [is_scaled, may_scale])?
            }
            false => Constants::default(),
        };
        if let Some(factor) = &factor {
            drop(split);
            let both = Equilibration::on_both_sides(backend, source, scaled.take(), factor)?;
            let matrix = scaled.insert(both).matrix.view();
            scan = backend.together(Scan::new(backend, matrix, &mut analysis.live))?;
            let classifier = Classifier { backend, matrix, scan: &scan };
            split = Split::new(&classifier, &analysis.live.flags, &classes, rescale, shape)?;
        }
        let may_merge = options.merge_fields.unwrap_or(options.method == Method::Auto || declared.pressure.is_none());
        let merged = split.objection().filter(|_| may_merge);
        if merged.is_some() {
            let classifier = Classifier { backend, matrix: equilibration::view(scaled.as_ref(), source), scan: &scan };
            drop((split, std::mem::take(shape)));
            classes.merge_fields(&classifier)?;
            split = Split::new(&classifier, &analysis.live.flags, &classes, rescale, shape)?;
        }
        let merged = merged.filter(|_| classes.origin != stabilised::ORIGIN);
        let same_roles = match differs {
            true => !is_new && backend.everywhere(old_roles.is_some_and(|old| old == classes.roles))?,
            false => merged.is_none(),
        };
        let same_structure = same_roles && was_equilibrated == scaled.is_some();
        if !same_structure {
            // Most first set-ups are the only one.
            shape.starts = Default::default();
        }

        let Split {
            blocks,
            row_scale,
            constraint_scale,
            d,
            q,
            typical_d,
            typical_q,
            penalties,
            constraints,
            is_held,
            c_has_few_digits,
            ..
        } = split;
        let Classification { roles, named_pressure, subsets: [velocity, pressure, fixed, border], .. } = &classes;
        let is_smoothed = factor.is_some();
        let evidence = Evidence { backend, roles, named_pressure, velocity, blocks: &blocks, d: &d, is_smoothed };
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
                let known = (declared, labels, &higher_modes[..]);
                match Findings::new(&evidence, source, known, options, analysis.may_move_rows)? {
                    Ok(findings) => Findings { is_equilibrated: scaled.is_some(), ..findings },
                    Err(cut) => return Ok(Err(cut)),
                }
            }
        };
        let Findings { components, nodes, regions, fields, .. } = &findings;
        describe::fields(notes, fields, (!pressure.is_empty()).then_some(classes.origin), merged, classes.negative);
        let [null, right, left, pinned] =
            regions.constant_modes(backend, &blocks, [&d, &q], (typical_d, c_has_few_digits), &penalties)?;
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
            equilibration: scaled,
            live: &analysis.live.flags,
            map: classes.map.clone(),
            row_scale,
            named_pressure: memory::copied(named_pressure)?,
            velocity: velocity.copied()?,
            pressure: pressure.copied()?,
            fixed: fixed.copied()?,
            border: border.copied()?,
            diagonal: scan.diagonal,
            measures,
            near_null: Vec::new(),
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
            free: [right, left],
            pinned,
            is_held_by_constraints,
            same_structure,
            merged: merged.is_some(),
        };
        for vector in &declared.near_null_space {
            let canonical = system.velocity.iter().map(|i| vector[i].times(system.factors(i)[1].recip()));
            system.near_null.push(memory::collect(canonical)?);
        }
        system.describe(notes, regions.count())?;
        if let Some(coordinates) = declared.coordinates.as_ref().filter(|_| system.near_null.is_empty()) {
            system.near_null = system.rigid_motions(coordinates, notes)?;
        }
        analysis.structure = Some((classes, findings));
        Ok(Ok(system))
    }
}
