//! The places of the unknowns, and the rigid motions that follow from them.

use super::System;
use crate::memory::Array;
use crate::notes::Notes;
use crate::{Error, Result, Scalar, memory};

/// The points of the owned unknowns. There is one for each unknown, for each block of equally many consecutive ones,
/// or for each node of the velocity.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Coordinates {
    pub dimension: usize,
    /// Point after point.
    pub values: Array<f64>,
}

impl Coordinates {
    pub(crate) fn new(dimension: usize, values: &[f64]) -> Result<Self> {
        if !(1..=3).contains(&dimension) || !values.len().is_multiple_of(dimension) {
            return Err(Error::input(format!(
                "{} coordinates in {dimension} dimensions are no list of points; pass 1, 2 or 3 numbers for each point",
                values.len()
            )));
        }
        match values.iter().position(|x| !x.is_finite()) {
            Some(k) => Err(Error::input(format!(
                "point {} (counted from 0) has a coordinate that is NaN or infinite; pass finite ones",
                k / dimension
            ))),
            None => Ok(Self { dimension, values: memory::copied(values)? }),
        }
    }

    pub(crate) fn points(&self) -> usize {
        self.values.len() / self.dimension
    }
}

impl<T: Scalar> System<'_, T> {
    /// The translations and rotations of the velocities, or none if the `coordinates` are of no use.
    pub(super) fn rigid_motions(&self, coordinates: &Coordinates, notes: &mut Notes) -> Result<Vec<Array<T>>> {
        let (dimension, points, n) = (coordinates.dimension, coordinates.points(), self.named_pressure.len());
        let by_velocity = self.backend.everywhere(points * dimension == n - self.named_pressures())?;
        if !by_velocity && !self.backend.everywhere(n.is_multiple_of(points))? {
            notes.warn(
                "the coordinates are not used; give a point for each unknown, for each block of unknowns, or for each \
                 node of the velocity",
            );
            return Ok(Vec::new());
        } else if dimension < 2 || self.components.count < dimension || !self.measures.couples_components() {
            notes.add("coordinates", "not needed, since no stress form couples the components of a vector field");
            return Ok(Vec::new());
        }
        let mut velocities = 0;
        let point = memory::collect(self.named_pressure.iter().enumerate().map(|(i, &is_pressure)| {
            velocities += usize::from(!is_pressure);
            if by_velocity { velocities.saturating_sub(1) / dimension } else { i / (n / points) }
        }))?;
        let at = |k: usize, axis: usize| coordinates.values[point[self.velocity.index[k] as usize] * dimension + axis];
        // Far from the origin a rotation would be a translation, to rounding.
        let mut sums = [0.0; 3];
        (0..dimension).for_each(|axis| sums[axis] = (0..self.velocity.len()).map(|k| at(k, axis)).sum());
        let centre = self.backend.totals(sums)?.map(|sum| sum / self.velocity.layout.total as f64);

        let vector = |value: &dyn Fn(usize, usize) -> f64| {
            memory::collect(self.components.label.iter().enumerate().map(|(k, &c)| T::real(value(k, c.into()))))
        };
        let translations = (0..dimension).map(|axis| vector(&|_, component| f64::from(component == axis)));
        let planes = [(0, 1), (1, 2), (0, 2)].into_iter().filter(|plane| plane.1 < dimension);
        let rotations = planes.map(|(a, b)| {
            vector(&|k, c| f64::from(c == b) * (at(k, a) - centre[a]) - f64::from(c == a) * (at(k, b) - centre[b]))
        });
        notes.add("coordinates", format!("they give {} rigid motions", dimension * (dimension + 1) / 2));
        translations.chain(rotations).collect()
    }
}
