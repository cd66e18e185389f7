//! The 3D systems that are hard to precondition: Newton steps, stabilised elements, penalties, buoyancy and thin bodies.

use std::array::from_fn;

use super::Problem;
use super::assembly::{Assembly, Lattice, Point};
use super::element::{Jet, Sample, Shape, Vector, dot};
use super::mesh::{Mesh, Placed, vortex};
use crate::memory::Array;
use crate::{Error, Result, memory};

/// Where the velocity or the displacement of a [`LinearisedFlow`] is zero. The rest of the boundary is free.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Support {
    /// On all sides.
    Walls,
    /// At x = 0, as for a cantilever.
    End,
    /// At z = 0, as for an ice sheet.
    Bed,
}

/// One step of Picard's or Newton's method for a flow in a box under a body force, or an incompressible solid.
///
/// The unknowns are the velocities node by node, then the temperatures if there is buoyancy, then the pressures.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct LinearisedFlow {
    /// The cells along each axis.
    pub cells: [usize; 3],
    /// The sides of the box.
    pub sides: [f64; 3],
    /// Hexahedra or tetrahedra.
    pub shape: Shape,
    /// Whether the velocities are linear too, with SUPG and PSPG terms, and not quadratic.
    pub equal_order: bool,
    /// Where the body is held.
    pub support: Support,
    /// The viscosity, which is also the thermal diffusivity.
    pub nu: f64,
    /// Whether the viscous term is the stress 2νε(u).
    pub stress: bool,
    /// The strength of the vortex w that the equations are linearised about.
    pub wind: f64,
    /// Whether they have Newton's term (u·∇)w.
    pub newton: bool,
    /// The weight of the term −∇(∇·u).
    pub grad_div: f64,
    /// The c of ∇·u + cp = 0.
    pub compliance: f64,
    /// The Rayleigh number of a temperature that falls along x. Without one there is no temperature.
    pub rayleigh: f64,
}

impl Default for LinearisedFlow {
    fn default() -> Self {
        Self {
            cells: [8; 3],
            sides: [1.0; 3],
            shape: Shape::Simplex,
            equal_order: false,
            support: Support::Walls,
            nu: 1.0,
            stress: false,
            wind: 0.0,
            newton: false,
            grad_div: 0.0,
            compliance: 0.0,
            rayleigh: 0.0,
        }
    }
}

/// The coefficients at one quadrature point.
struct Coefficients {
    weight: f64,
    wind: Vector,
    /// Entry `[a][b]` is the derivative of component a of the wind along axis b, or zero without Newton's term.
    shear: [Vector; 3],
    /// The weight of the SUPG and PSPG terms.
    tau: f64,
    force: Vector,
}

impl LinearisedFlow {
    /// Assembles the system.
    pub fn build(&self) -> Result<Problem> {
        let (mesh, free, count) = self.mesh()?;
        let primal = count * (3 + usize::from(self.rayleigh > 0.0));
        let size = primal + mesh.vertices().count();
        let mut system =
            System { flow: self, free, count, primal, matrix: Assembly::new(size)?, rhs: memory::zeros(size)? };
        mesh.each_element(&|vertex| self.position(vertex, 1), &mut |element| {
            let at_samples = Vec::from_iter(element.samples.iter().map(|s| self.coefficients(s.at, s.weight)));
            system.add_momentum(&element, &at_samples);
            system.add_continuity(&element, &at_samples);
        });
        Ok(Problem::new(system.matrix.finish()?, system.rhs, primal))
    }

    /// The x, y and z of each unknown in turn.
    pub fn coordinates(&self) -> Result<Vec<f64>> {
        let (mesh, free, count) = self.mesh()?;
        let nodes = || mesh.nodes().points().zip(&free).filter(|node| node.1.is_some());
        let nodes = || nodes().map(|(node, _)| self.position(node, mesh.degree));
        let mut all = memory::with_capacity(3 * (4 * count + mesh.vertices().count()))?;
        all.extend(nodes().flat_map(|at| [at; 3]).flatten());
        all.extend(nodes().filter(|_| self.rayleigh > 0.0).flatten());
        all.extend(mesh.vertices().points().flat_map(|vertex| self.position(vertex, 1)));
        Ok(all.into_vec())
    }

    /// The mesh, the number of each node that is not held, and their count.
    fn mesh(&self) -> Result<(Mesh, Array<Option<usize>>, usize)> {
        if self.cells.iter().any(|&cells| cells < 2) || !self.sides.iter().all(|&side| side.is_normal() && side > 0.0) {
            return Err(Error::input("take a size of at least 2 cells along each axis, and sides above 0"));
        }
        let (cells, degree) = (Lattice(self.cells).checked()?, 2 - usize::from(self.equal_order));
        let mesh = Mesh { dimension: 3, cells, shape: self.shape, degree };
        let (free, count) = mesh.number(|node| match self.support {
            Support::Walls => mesh.is_on_boundary(node),
            Support::End => node[0] == 0,
            Support::Bed => node[2] == 0,
        })?;
        Ok((mesh, free, count))
    }

    fn position(&self, node: Point, degree: usize) -> Vector {
        from_fn(|axis| self.sides[axis] * node[axis] as f64 / (degree * self.cells[axis]) as f64)
    }

    fn wind_at(&self, at: Vector) -> Vector {
        let unit = vortex(3, from_fn(|axis| at[axis] / self.sides[axis]));
        from_fn(|axis| self.wind * unit[axis] * self.sides[axis] / self.sides[0])
    }

    fn coefficients(&self, at: Vector, weight: f64) -> Coefficients {
        let (wind, widths): (_, Vector) = (self.wind_at(at), from_fn(|k| self.sides[k] / self.cells[k] as f64));
        // The wind is quadratic along each axis, so a central difference is exact.
        let moved = |axis: usize, sign: f64| self.wind_at(from_fn(|k| at[k] + sign * f64::from(k == axis)));
        let slope = |a: usize, b: usize| (moved(b, 0.5)[a] - moved(b, -0.5)[a]) * f64::from(self.newton);
        let rates = (0..3).map(|k| (2.0 * wind[k] / widths[k]).powi(2) + (12.0 * self.nu / widths[k].powi(2)).powi(2));
        let [x, y, z]: Vector = from_fn(|axis| at[axis] / self.sides[axis]);
        Coefficients {
            weight,
            wind,
            shear: from_fn(|a| from_fn(|b| slope(a, b))),
            tau: f64::from(self.equal_order) / rates.sum::<f64>().sqrt(),
            force: [y * z - 0.3, (3.0 * x + z).sin(), x - y * y],
        }
    }
}

/// A flow under assembly.
struct System<'a> {
    flow: &'a LinearisedFlow,
    free: Array<Option<usize>>,
    /// The free nodes, and the unknowns before the pressures.
    count: usize,
    primal: usize,
    matrix: Assembly<f64>,
    rhs: Array<f64>,
}

impl System<'_> {
    fn add_momentum(&mut self, element: &Placed<'_>, at_samples: &[Coefficients]) {
        let flow = self.flow;
        for (i, j) in element.pairs() {
            let Some(node) = self.free[element.nodes[i]] else { continue };
            let Some(other) = self.free[element.nodes[j]] else { continue };
            let (mut block, mut transport, mut mass, mut load) = ([[0.0; 3]; 3], 0.0, 0.0, [0.0; 3]);
            for (sample, at) in element.samples.iter().zip(at_samples) {
                let (test, trial) = (sample.shapes[i], sample.shapes[j]);
                let (viscous, product) = (at.weight * flow.nu, at.weight * test.value * trial.value);
                let upwinded = at.weight * (test.value + at.tau * dot(at.wind, test.gradient));
                transport += viscous * dot(test.gradient, trial.gradient) + upwinded * dot(at.wind, trial.gradient);
                mass += product;
                let coupling = |a: usize, b: usize| {
                    viscous * f64::from(flow.stress) * test.gradient[b] * trial.gradient[a]
                        + at.weight * flow.grad_div * test.gradient[a] * trial.gradient[b]
                        + product * at.shear[a][b]
                };
                block = from_fn(|a| from_fn(|b| block[a][b] + coupling(a, b)));
                load = from_fn(|a| load[a] + f64::from(i == j) * at.weight * test.value * at.force[a]);
            }
            for (a, b) in (0..9).map(|entry| (entry / 3, entry % 3)) {
                self.matrix.add(3 * node + a, 3 * other + b, block[a][b] + if a == b { transport } else { 0.0 });
            }
            (0..3).for_each(|a| self.rhs[3 * node + a] += load[a]);
            if flow.rayleigh > 0.0 {
                let [heat, other_heat] = [node, other].map(|k| 3 * self.count + k);
                self.matrix.add(heat, other_heat, transport);
                self.matrix.add(heat, 3 * other, -mass);
                self.matrix.add(3 * node + 1, other_heat, -flow.rayleigh * flow.nu.powi(2) * mass);
            }
        }
    }

    fn add_continuity(&mut self, element: &Placed<'_>, at_samples: &[Coefficients]) {
        for (i, &corner) in element.corners.iter().enumerate() {
            let row = self.primal + corner;
            // A term gets this pressure's shape function, and all of them.
            let integral = |term: &dyn Fn(Jet, &Sample, &Coefficients) -> f64| -> f64 {
                let samples = element.samples.iter().zip(at_samples);
                samples.map(|(s, at)| at.weight * term(s.linear[i], s, at)).sum()
            };
            for (j, node) in element.nodes.iter().enumerate().filter_map(|(j, &node)| Some((j, self.free[node]?))) {
                for a in 0..3 {
                    self.matrix.add_constraint(
                        row,
                        3 * node + a,
                        integral(&|q, s, _| -q.value * s.shapes[j].gradient[a]),
                    );
                    // SUPG and PSPG add the same term to both blocks, which are then no longer adjoint up to sign.
                    let stabilising = integral(&|q, s, at| at.tau * q.gradient[a] * dot(at.wind, s.shapes[j].gradient));
                    self.matrix.add(row, 3 * node + a, stabilising);
                    self.matrix.add(3 * node + a, row, stabilising);
                }
            }
            for (j, &other) in element.corners.iter().enumerate() {
                let compliance = self.flow.compliance;
                let entry = integral(&|q, s, at| {
                    at.tau * dot(q.gradient, s.linear[j].gradient) + compliance * q.value * s.linear[j].value
                });
                self.matrix.add(row, self.primal + other, entry);
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::krylov::norm_squared;

    fn image(flow: &LinearisedFlow, unknown: impl Fn(usize, &[f64]) -> f64) -> Vec<f64> {
        let (problem, coordinates) = (flow.build().unwrap(), flow.coordinates().unwrap());
        let x = Vec::from_iter(coordinates.chunks(3).enumerate().map(|(i, at)| unknown(i, at)));
        let mut y = vec![0.0; problem.size()];
        problem.matrix.view().multiply(&x, &mut y);
        y
    }

    #[test]
    fn a_constant_pressure_is_free_between_walls() {
        for (equal_order, shape) in [(false, Shape::Simplex), (true, Shape::Simplex), (true, Shape::Box)] {
            let flow =
                LinearisedFlow { cells: [3; 3], shape, equal_order, wind: 1.0, rayleigh: 10.0, ..Default::default() };
            let primal = flow.build().unwrap().velocities;
            assert!(norm_squared(&image(&flow, |i, _| f64::from(i >= primal))) < 1e-26);
        }
    }

    #[test]
    fn only_the_support_resists_the_rotation_of_a_solid() {
        let flow = LinearisedFlow { cells: [3; 3], support: Support::End, stress: true, ..Default::default() };
        let (flow, primal) = (LinearisedFlow { grad_div: 5.0, ..flow }, 3 * 6 * 7 * 7);
        let force = image(&flow, |i, at| if i < primal { [0.0, -at[2], at[1]][i % 3] } else { 0.0 });
        let coordinates = flow.coordinates().unwrap();
        let beyond =
            |x: f64| coordinates.chunks(3).zip(&force).filter(|at| at.0[0] > x).map(|at| at.1.abs()).sum::<f64>();
        assert!(beyond(0.4) < 1e-11 && beyond(0.0) > 0.1);
    }
}
