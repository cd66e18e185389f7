//! What a [`Structure`] says of each unknown, as numbers that can travel to another rank.

use super::{Components, Structure};
use crate::memory::Array;
use crate::network::{Numbering, address};
use crate::{Result, Scalar, memory};

/// Stands for the component of a constraint, and for the node of an unknown that has none.
const NOTHING: f64 = -1.0;

/// For each unknown its component, the address of its node, and its entries of the near-null vectors.
pub(crate) struct Records<T> {
    width: usize,
    values: Array<T>,
}

impl<T: Scalar> Records<T> {
    /// Those of the unknowns that this `rank` has `owned`.
    pub(crate) fn of(structure: &Structure<T>, rank: usize, owned: usize) -> Result<Self> {
        let Structure { components, near_null, .. } = structure;
        let (width, primal) = (2 + near_null.len(), owned - structure.constraints);
        let by_components = (structure.nodes.is_empty() && components.nodal).then(|| components.nodes()).transpose()?;
        let (nodes, mut values) = (by_components.as_ref().unwrap_or(&structure.nodes), memory::zeros(width * owned)?);
        for (i, record) in values.chunks_exact_mut(width).enumerate() {
            record[0] = T::real(if i < primal { components.label.get(i).map_or(0.0, |&c| c.into()) } else { NOTHING });
            record[1] = T::real(nodes.get(i).map_or(NOTHING, |&node| address(rank, node as usize) as f64));
            record[2..].iter_mut().zip(near_null).for_each(|(to, of)| *to = of.get(i).copied().unwrap_or_default());
        }
        Ok(Self { width, values })
    }

    /// The records that arrive when these are given, with their width, to `carry`.
    pub(crate) fn carried(self, carry: impl FnOnce(usize, &[T]) -> Result<Array<T>>) -> Result<Self> {
        Ok(Self { values: carry(self.width, &self.values)?, width: self.width })
    }

    pub(crate) fn is_constraint(&self, i: usize) -> bool {
        self.values[i * self.width].re() == NOTHING
    }

    /// The structure of these `unknowns`, whose constraints come last. It is otherwise `like` their owners'.
    pub(crate) fn structure(
        &self,
        like: &Structure<T>,
        unknowns: impl ExactSizeIterator<Item = usize> + Clone,
    ) -> Result<Structure<T>> {
        let primal = unknowns.clone().filter(|&i| !self.is_constraint(i));
        let field = |k: usize| primal.clone().map(move |i| self.values[i * self.width + k]);
        let count = like.components.count;
        let label = memory::collect(field(0).filter(|_| count > 0).map(|label| label.re() as u8))?;
        let mut nodes = Array::new();
        if field(1).all(|node| node.re() != NOTHING) {
            let numbering = Numbering::new(memory::collect(field(1).map(|node| node.re() as u64))?)?;
            nodes = memory::collect(field(1).map(|node| numbering.place(node.re() as u64) as u32))?;
        }
        // A neighbour may be needed for only some components of a node.
        let mut components = Components { count, label, nodal: like.components.nodal };
        let whole = nodes.iter().max().map_or(0, |&last| last as usize + 1) * count == nodes.len();
        components.nodal = components.nodal && whole && components.nodes()? == nodes;
        Ok(Structure {
            constraints: unknowns.len() - primal.clone().count(),
            nodes: if components.nodal { Array::new() } else { nodes },
            components,
            near_null: (2..self.width).map(|k| memory::collect(field(k))).collect::<Result<_>>()?,
            ..*like
        })
    }
}
