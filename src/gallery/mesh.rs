//! A box of cells, the walk over its elements, and the numbering of their nodes.

use std::array::from_fn;

use super::assembly::{Lattice, Point};
use super::element::{Sample, Shape, Vector, dot, elements};
use crate::memory::Array;
use crate::{Result, memory};

pub(super) struct Mesh {
    pub dimension: usize,
    pub cells: Lattice,
    pub shape: Shape,
    pub degree: usize,
}

/// An element in its place.
pub(super) struct Placed<'a> {
    pub cell: Point,
    /// Its nodes in [`Mesh::nodes`].
    pub nodes: &'a [usize],
    /// Its corners in [`Mesh::vertices`].
    pub corners: &'a [usize],
    pub samples: &'a [Sample],
}

impl Placed<'_> {
    pub fn integral(&self, integrand: impl Fn(&Sample) -> f64) -> f64 {
        self.samples.iter().map(|sample| sample.weight * integrand(sample)).sum()
    }

    /// Every pair of local node numbers.
    pub fn pairs(&self) -> impl Iterator<Item = (usize, usize)> {
        (0..self.nodes.len()).flat_map(|i| (0..self.nodes.len()).map(move |j| (i, j)))
    }
}

impl Mesh {
    /// Boxes of degree 1, `cells` along each axis.
    pub fn multilinear(dimension: usize, cells: usize) -> Result<Self> {
        Ok(Self { dimension, cells: Lattice::of_cells(dimension, cells)?, shape: Shape::Box, degree: 1 })
    }

    pub fn nodes(&self) -> Lattice {
        self.lattice(self.degree)
    }

    pub fn vertices(&self) -> Lattice {
        self.lattice(1)
    }

    fn lattice(&self, degree: usize) -> Lattice {
        Lattice(from_fn(|axis| if axis < self.dimension { degree * self.cells.0[axis] + 1 } else { 1 }))
    }

    pub fn is_on_boundary(&self, node: Point) -> bool {
        (0..self.dimension).any(|axis| node[axis].is_multiple_of(self.degree * self.cells.0[axis]))
    }

    /// Numbers the nodes that are not fixed, and counts them.
    pub fn number(&self, is_fixed: impl Fn(Point) -> bool) -> Result<(Array<Option<usize>>, usize)> {
        let mut free = 0..;
        let numbers =
            memory::collect(self.nodes().points().map(|node| if is_fixed(node) { None } else { free.next() }))?;
        Ok((numbers, free.start))
    }

    /// Visits every element, with its vertices where `position` puts them.
    pub fn each_element(&self, position: &dyn Fn(Point) -> Vector, visit: &mut dyn FnMut(Placed<'_>)) {
        let elements = elements(self.dimension, self.shape, self.degree);
        let mut samples = elements[0].samples.clone();
        for (cell, element) in self.cells.points().flat_map(|cell| elements.iter().map(move |element| (cell, element)))
        {
            let shift = |offset: &Point, degree: usize| from_fn(|axis| degree * cell[axis] + offset[axis]);
            let nodes: Vec<_> = element.nodes.iter().map(|node| self.nodes().index(shift(node, self.degree))).collect();
            let (corners, positions): (Vec<_>, Vec<_>) = (element.corners.iter().map(|corner| shift(corner, 1)))
                .map(|vertex| (self.vertices().index(vertex), position(vertex)))
                .unzip();
            for (sample, reference) in samples.iter_mut().zip(&element.samples) {
                self.place(reference, &positions, sample);
            }
            visit(Placed { cell, nodes: &nodes, corners: &corners, samples: &samples });
        }
    }

    /// Maps a sample from the unit cell to the element with these corners.
    fn place(&self, reference: &Sample, corners: &[Vector], sample: &mut Sample) {
        let blend = |weight: &dyn Fn(usize) -> f64| -> Vector {
            from_fn(|axis| corners.iter().enumerate().map(|(k, corner)| weight(k) * corner[axis]).sum())
        };
        let tangents: [Vector; 3] = from_fn(|axis| {
            if axis < self.dimension { blend(&|k| reference.linear[k].gradient[axis]) } else { [0.0, 0.0, 1.0] }
        });
        let normals: [Vector; 3] = from_fn(|axis| cross(tangents[(axis + 1) % 3], tangents[(axis + 2) % 3]));
        let volume = dot(tangents[0], normals[0]);
        let inverse: [Vector; 3] = from_fn(|axis| normals.map(|normal| normal[axis] / volume));
        sample.weight = reference.weight * volume;
        sample.at = blend(&|k| reference.linear[k].value);
        let jets = sample.shapes.iter_mut().chain(&mut sample.linear);
        for (jet, unit) in jets.zip(reference.shapes.iter().chain(&reference.linear)) {
            jet.value = unit.value;
            jet.gradient = inverse.map(|row| dot(row, unit.gradient));
        }
    }
}

fn cross(a: Vector, b: Vector) -> Vector {
    from_fn(|k| a[(k + 1) % 3] * b[(k + 2) % 3] - a[(k + 2) % 3] * b[(k + 1) % 3])
}

/// The recirculating wind of the papers' cavity, free of divergence, on the unit square or cube.
pub(super) fn vortex(dimension: usize, [x, y, z]: Vector) -> Vector {
    let (s, t) = (2.0 * x - 1.0, 2.0 * y - 1.0);
    let strength = if dimension == 3 { 8.0 * z * (1.0 - z) } else { 2.0 };
    [strength * t * (1.0 - s * s), -strength * s * (1.0 - t * t), 0.0]
}
