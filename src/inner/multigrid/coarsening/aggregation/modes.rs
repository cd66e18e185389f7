//! The coarse unknowns of the primal fields: on each aggregate, a translation of each component and whatever else the
//! near-null vectors span there, such as the rotations of a rigid body.
//!
//! Each mode is spread by its aggregate's weights. Those sum to one, so the near-null vectors are interpolated exactly.

use super::aggregates::Aggregates;
use crate::inner::multigrid::peers::Peers;
use crate::inner::nodes::Nodes;
use crate::inner::{Components, Structure};
use crate::memory::Array;
use crate::network::{address, owner};
use crate::sparse::{UnsortedCsr, abs1};
use crate::{Result, Scalar, memory};

/// A vector adds a mode to an aggregate if more than this share of its square is left beyond the earlier modes.
const INDEPENDENT: f64 = 1e-12;
/// More near-null vectors than this are ignored. The rigid motions of a body are six.
const MOST_VECTORS: usize = 12;

/// A combination of the translations and the near-null vectors, which are numbered in that order.
struct Mode<T> {
    /// The one that it was made from, by taking the earlier modes away.
    origin: usize,
    coefficients: Vec<T>,
}

pub(super) struct Modes<'a, T> {
    fine: &'a Structure<T>,
    vectors: &'a [Array<T>],
    translations: usize,
    /// The modes of all aggregates in turn, and where each aggregate's start.
    modes: Array<Mode<T>>,
    start: Array<usize>,
    /// The address of each mode of another rank. These come last.
    pub foreign: Array<u64>,
    /// What is known of this rank's coarse primal unknowns.
    pub coarse: Structure<T>,
}

impl<'a, T: Scalar> Modes<'a, T> {
    pub(super) fn new(
        fine: &'a Structure<T>,
        vectors: &'a [Array<T>],
        nodes: &Nodes,
        aggregates: &Aggregates,
    ) -> Result<Self> {
        let (translations, vectors) = (fine.components.count.max(1), &vectors[..vectors.len().min(MOST_VECTORS)]);
        let coarse = Structure {
            components: Components { count: translations, label: Array::new(), nodal: false },
            near_null: vec![Array::new(); vectors.len()],
            maybe_singular: fine.maybe_singular,
            ..Structure::default()
        };
        let mut modes = Self {
            fine,
            vectors,
            translations,
            modes: Array::new(),
            start: memory::zeros(1)?,
            foreign: Array::new(),
            coarse,
        };
        let aggregate = |&node: &u32| aggregates.of[node as usize].min(aggregates.own as u32);
        // The unknowns of no aggregate, or of another rank's, form one more group.
        let groups = Nodes::from_map(memory::collect(nodes.of.iter().map(aggregate))?)?;
        (0..aggregates.own).try_for_each(|k| modes.add_aggregate(groups.members(k)))?;
        Ok(modes)
    }

    /// Adds the modes of the aggregates that other ranks own.
    pub(super) fn borrow(&mut self, peers: Peers<'_>, nodes: &Nodes, aggregates: &Aggregates) -> Result<()> {
        let aggregate = |row: usize| {
            let aggregate = aggregates.of[*nodes.of.get(row)? as usize] as usize;
            (aggregate < aggregates.count()).then_some(aggregate)
        };
        let mut theirs = memory::collect(aggregates.names[aggregates.own..].iter().map(|_| Vec::new()))?;
        let sources = self.translations + self.vectors.len();
        for origin in 0..sources {
            // One more than the number of the aggregate's mode of this origin, or 0, and its coefficients.
            let width = if origin < self.translations { 1 } else { 1 + sources };
            let records = peers.fetch(width, |row, record: &mut [T]| {
                let mut modes = aggregate(row).map_or(0..0, |k| self.start[k]..self.start[k + 1]);
                if let Some(m) = modes.find(|&m| self.modes[m].origin == origin) {
                    record[0] = T::real(m as f64 + 1.0);
                    record[1..].copy_from_slice(&self.modes[m].coefficients);
                }
            })?;
            for (row, record) in peers.borrowed().zip(records.chunks(width)).filter(|(_, record)| record[0] != T::ZERO)
            {
                let Some(k) = aggregate(row).map(|aggregate| aggregate - aggregates.own) else { continue };
                let name = address(owner(aggregates.names[aggregates.own + k]), record[0].re() as usize - 1);
                if theirs[k].last().is_none_or(|&(last, _)| last != name) {
                    theirs[k].push((name, Mode { origin, coefficients: record[1..].to_vec() }));
                }
            }
        }
        memory::reserve(&mut self.start, theirs.len())?;
        for modes in theirs.into_vec() {
            memory::reserve(&mut self.foreign, modes.len())?;
            memory::reserve(&mut self.modes, modes.len())?;
            for (name, mode) in modes {
                self.foreign.push(name);
                self.modes.push(mode);
            }
            self.start.push(self.modes.len());
        }
        Ok(())
    }

    pub(super) fn count(&self) -> usize {
        self.modes.len()
    }

    fn label(&self, i: usize) -> usize {
        self.fine.components.label.get(i).map_or(0, |&label| label.into())
    }

    /// Orthogonalises the translations and the vectors on these unknowns, by modified Gram-Schmidt.
    fn add_aggregate(&mut self, members: &[u32]) -> Result<()> {
        let (first, sources) = (self.modes.len(), self.translations + self.vectors.len());
        memory::reserve(&mut self.modes, sources)?;
        let mut basis: Vec<(Vec<T>, f64)> = Vec::new();
        // What each near-null vector holds of each mode.
        let mut amounts = vec![vec![T::ZERO; sources]; self.vectors.len()];
        for origin in 0..sources {
            let vector = origin.checked_sub(self.translations);
            let entry =
                |i: usize| vector.map_or_else(|| T::real(f64::from(self.label(i) == origin)), |k| self.vectors[k][i]);
            let mut values = Vec::from_iter(members.iter().map(|&i| entry(i as usize)));
            let square = |values: &[T]| values.iter().map(|value| value.modulus_squared()).sum::<f64>();
            let (whole, mut coefficients) = (square(&values), Vec::new());
            if let Some(k) = vector {
                coefficients = Vec::from_iter((0..sources).map(|source| T::real(f64::from(source == origin))));
                for (m, ((earlier, size), mode)) in basis.iter().zip(&self.modes[first..]).enumerate() {
                    let amount = crate::krylov::dot(earlier, &values).times(size.recip());
                    values.iter_mut().zip(earlier).for_each(|(value, &earlier)| *value -= amount * earlier);
                    mode.terms().for_each(|(source, coefficient)| coefficients[source] -= amount * coefficient);
                    amounts[k][m] = amount;
                }
                amounts[k][basis.len()] = T::ONE;
            }
            let left = square(&values);
            if left > INDEPENDENT * whole {
                basis.push((values, left));
                self.modes.push(Mode { origin, coefficients });
            } else if let Some(k) = vector {
                amounts[k][basis.len()] = T::ZERO;
            }
        }
        let Structure { components, nodes, near_null, .. } = &mut self.coarse;
        memory::reserve(&mut components.label, basis.len())?;
        components.label.extend(self.modes[first..].iter().map(|mode| mode.origin.min(u8::MAX.into()) as u8));
        memory::reserve(nodes, basis.len())?;
        nodes.resize(self.modes.len(), self.start.len() as u32 - 1);
        for (vector, amounts) in near_null.iter_mut().zip(amounts) {
            memory::reserve(vector, basis.len())?;
            vector.extend_from_slice(&amounts[..basis.len()]);
        }
        memory::reserve(&mut self.start, 1)?;
        self.start.push(self.modes.len());
        Ok(())
    }

    /// Begins row `i` of the prolongation. `weights` are those of the aggregates at its node.
    pub(super) fn interpolate(
        &self,
        i: usize,
        weights: impl Iterator<Item = (usize, f64)>,
        prolongation: &mut UnsortedCsr<T>,
    ) -> Result<()> {
        let label = self.label(i);
        let source = |k: usize| match k.checked_sub(self.translations) {
            Some(k) => self.vectors[k][i],
            None => T::real(f64::from(k == label)),
        };
        for (aggregate, weight) in weights {
            for m in self.start[aggregate]..self.start[aggregate + 1] {
                let terms = self.modes[m].terms().map(|(k, coefficient)| coefficient * source(k));
                let (value, size) = terms.fold((T::ZERO, 0.0), |(sum, size), term| (sum + term, size + abs1(term)));
                if abs1(value) > 1e-12 * size {
                    prolongation.push_entry(m as u32, value.times(weight))?;
                }
            }
        }
        Ok(())
    }
}

impl<T: Scalar> Mode<T> {
    /// Its sources with their coefficients. A translation keeps no list, since it is its own source.
    fn terms(&self) -> impl Iterator<Item = (usize, T)> + '_ {
        let own = self.coefficients.is_empty().then_some((self.origin, T::ONE));
        own.into_iter().chain(self.coefficients.iter().copied().enumerate())
    }
}
