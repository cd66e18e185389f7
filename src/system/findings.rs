//! The fields, components, nodes and regions, which new values on the same pattern leave as they are.

use std::cell::Cell;

use super::fields::{Evidence, Fields};
use super::regions::Regions;
use super::{Declarations, components, unordered};
use crate::backend::{Backend, MatrixView, Subset};
use crate::inner::Components;
use crate::memory::Array;
use crate::network::Handover;
use crate::{Options, Result, Scalar, memory};

/// What follows from the pattern and the roles.
pub(super) struct Findings {
    pub components: Components,
    pub nodes: Array<u32>,
    pub regions: Regions,
    pub fields: Fields,
    /// Whether the rows and columns had to be scaled.
    pub is_equilibrated: bool,
}

/// The rows that must go to another process so that every node has one owner, and how many of them are pressures.
#[derive(Clone, Copy)]
pub(crate) struct CutNodes {
    pub handover: Handover,
    pub pressures: usize,
}

impl Findings {
    /// `labels` are the components, unless they are to be inferred.
    pub(super) fn new<T: Scalar>(
        evidence: &Evidence<'_, T>,
        source: MatrixView<'_, T>,
        (declared, labels, higher_modes): (&Declarations<T>, Option<&Array<u8>>, &[bool]),
        options: &Options,
        may_move_rows: bool,
    ) -> Result<std::result::Result<Self, CutNodes>> {
        let (backend, cut, fields) =
            (evidence.backend, Cell::new(None), Fields::new(evidence, declared.fields.as_ref())?);
        let find = |a: MatrixView<'_, T>, unknowns: &Subset, left_out: &[bool]| {
            let found = find_components(backend, [a, source], unknowns, left_out, labels, options)?;
            if may_move_rows {
                cut.set(components::stragglers(backend, &found.0, unknowns)?);
            }
            Ok(found)
        };
        let (components, nodes) = components::beside_scalars(evidence, &fields, &find)?;
        if let Some(handover) = cut.get() {
            let pressures = evidence.named_pressure[..handover.unknowns].iter().filter(|&&named| named).count();
            return Ok(Err(CutNodes { handover, pressures }));
        }
        let (regions, fields) =
            (Regions::new(backend, evidence.blocks, higher_modes)?, fields.with_multipliers(evidence, &components)?);
        Ok(Ok(Self { components, nodes, regions, fields, is_equilibrated: false }))
    }
}

fn find_components<T: Scalar>(
    backend: &dyn Backend<T>,
    [a, source]: [MatrixView<'_, T>; 2],
    velocity: &Subset,
    left_out: &[bool],
    labels: Option<&Array<u8>>,
    options: &Options,
) -> Result<(Components, Array<u32>)> {
    let count_before =
        |count: &mut u32, &left_out: &bool| Some(std::mem::replace(count, *count + u32::from(!left_out)));
    let position = velocity.pick(&memory::collect(left_out.iter().scan(0, count_before))?)?;
    let all = left_out.iter().filter(|&&left_out| !left_out).count();
    let found = match (labels, options.components) {
        (Some(labels), _) => components::declared(backend, a, velocity.pick(labels)?)?,
        (None, Some(count)) => {
            let first = backend.layout(all)?.first as usize;
            let labels = memory::collect(position.iter().map(|&k| ((first + k as usize) % count) as u8))?;
            components::declared(backend, a, labels)?
        }
        (None, None) => {
            components::infer(backend, a, (&position, all), || unordered::grow(backend, a, source.local, velocity))?
        }
    };
    let nodes = (found.count > 1 && !found.nodal).then(|| unordered::consecutive_nodes(backend, a.local, &found));
    Ok((found, nodes.transpose()?.unwrap_or_default()))
}
