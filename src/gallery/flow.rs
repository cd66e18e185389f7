//! Incompressible flow with Taylor-Hood elements, in the regimes that flow codes meet.

use std::array::from_fn;

use super::Problem;
use super::assembly::{Assembly, Lattice, Point};
use super::element::{Shape, Vector, dot};
use super::mesh::{Mesh, Placed, vortex};
use crate::memory::Array;
use crate::{Error, Result, memory, random};

/// The region of a [`Flow`]. It is 1 high and 1 deep.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Domain {
    /// Closed and driven by its lid, so that the pressure has a free constant.
    Cavity,
    /// With a parabolic inflow and a free outflow.
    Channel,
}

/// How the viscosity of a [`Flow`] varies between ν and ν times the contrast.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Viscosity {
    /// It is ν everywhere.
    Constant,
    /// It jumps between four horizontal layers.
    Layers,
    /// It rises smoothly in three round inclusions.
    Blobs,
}

/// σu + w·∇u + f e_z×u − ∇·(ν∇u) + ∇p = 0 and ∇·u = 0, with quadratic velocities, interleaved node
/// by node, and linear pressures. Prescribed velocities are left out of the system.
#[derive(Clone, Debug, PartialEq)]
pub struct Flow {
    /// 2 or 3.
    pub dimension: usize,
    /// The cells across the height.
    pub cells: usize,
    /// Boxes for Q2-Q1, or simplices for P2-P1.
    pub shape: Shape,
    /// The region and what drives the flow.
    pub domain: Domain,
    /// The length along x, in heights.
    pub length: usize,
    /// The least viscosity ν.
    pub nu: f64,
    /// How it varies.
    pub viscosity: Viscosity,
    /// The greatest viscosity over the least.
    pub contrast: f64,
    /// Whether the viscous term is the stress 2νε(u), which couples the components.
    pub stress: bool,
    /// The scale of the wind w: a vortex in the cavity, the inflow profile in the channel.
    pub wind: f64,
    /// σ, one over the time step.
    pub sigma: f64,
    /// The Coriolis parameter f.
    pub rotation: f64,
    /// Roughly the widest cell over the narrowest, which lies at a wall; at least 1.
    pub grading: f64,
    /// How far interior vertices are moved at random, in cells along each axis; at most 0.2.
    pub perturbation: f64,
}

impl Default for Flow {
    fn default() -> Self {
        Self {
            dimension: 2,
            cells: 16,
            shape: Shape::Box,
            domain: Domain::Cavity,
            length: 1,
            nu: 1.0,
            viscosity: Viscosity::Constant,
            contrast: 1e4,
            stress: false,
            wind: 0.0,
            sigma: 0.0,
            rotation: 0.0,
            grading: 1.0,
            perturbation: 0.0,
        }
    }
}

impl Flow {
    /// Assembles the system, with the pressure mass matrix over the viscosity.
    pub fn build(&self) -> Result<Problem> {
        let mesh = self.mesh()?;
        let last = mesh.nodes().0.map(|count| count - 1);
        let is_open = |node: Point| self.domain == Domain::Channel && node[0] == last[0];
        let (free, count) =
            mesh.number(|node| mesh.is_on_boundary(if is_open(node) { [1, node[1], node[2]] } else { node }))?;
        let (n, m) = (self.dimension * count, mesh.vertices().count());
        let mut system = System {
            flow: self,
            free,
            driven: memory::collect(mesh.nodes().points().map(|node| self.driven(&mesh, node)))?,
            matrix: Assembly::new(n + m)?,
            schur: Assembly::new(m)?,
            rhs: memory::zeros(n + m)?,
            velocities: n,
        };
        mesh.each_element(&|vertex| self.vertex(&mesh, vertex), &mut |element| {
            system.add_momentum(&element);
            system.add_continuity(&element);
        });
        if self.domain == Domain::Cavity {
            // Rounding and quadrature must not make the singular system inconsistent.
            let mean = system.rhs[n..].iter().sum::<f64>() / m as f64;
            system.rhs[n..].iter_mut().for_each(|b| *b -= mean);
        }
        Ok(Problem { schur: Some(system.schur.finish()?), ..Problem::new(system.matrix.finish()?, system.rhs, n) })
    }

    fn mesh(&self) -> Result<Mesh> {
        if self.length == 0 || !(1.0..=1e6).contains(&self.grading) || !(0.0..=0.2).contains(&self.perturbation) {
            return Err(Error::input("take a length from 1, a grading from 1 to 1e6 and a perturbation from 0 to 0.2"));
        }
        let mut cells = Lattice::of_cells(self.dimension, self.cells)?;
        cells.0[0] = self.cells.saturating_mul(self.length);
        Ok(Mesh { dimension: self.dimension, cells: cells.checked()?, shape: self.shape, degree: 2 })
    }

    /// Maps fractions of the mesh to the region, crowding them at the walls.
    fn position(&self, fraction: Vector) -> Vector {
        let crowding = self.grading.sqrt().acosh();
        let mut at = from_fn(|axis| match axis {
            _ if axis >= self.dimension || crowding == 0.0 => fraction[axis],
            0 if self.domain == Domain::Channel => fraction[axis],
            _ => 0.5 + 0.5 * (crowding * (2.0 * fraction[axis] - 1.0)).tanh() / crowding.tanh(),
        });
        at[0] *= self.length as f64;
        at
    }

    fn vertex(&self, mesh: &Mesh, vertex: Point) -> Vector {
        let reach = if mesh.is_on_boundary(vertex.map(|k| 2 * k)) { 0.0 } else { self.perturbation };
        self.position(from_fn(|axis| {
            let shift = reach * random::uniform(axis as u64, mesh.vertices().index(vertex) as u64);
            if axis < self.dimension { (vertex[axis] as f64 + shift) / mesh.cells.0[axis] as f64 } else { 0.0 }
        }))
    }

    /// The x-velocity that is prescribed if the node is fixed.
    fn driven(&self, mesh: &Mesh, node: Point) -> f64 {
        let [x, y, z] = self.position(from_fn(|axis| node[axis] as f64 / (2 * mesh.cells.0[axis]) as f64));
        match self.domain {
            Domain::Cavity if node[1] == 2 * self.cells => self.parabola(x / self.length as f64, z),
            Domain::Channel if node[0] == 0 => self.parabola(y, z),
            _ => 0.0,
        }
    }

    fn parabola(&self, s: f64, z: f64) -> f64 {
        4.0 * s * (1.0 - s) * if self.dimension == 3 { 4.0 * z * (1.0 - z) } else { 1.0 }
    }

    fn wind_at(&self, [x, y, z]: Vector) -> Vector {
        let [u, v, _] = match self.domain {
            Domain::Cavity => vortex(self.dimension, [x / self.length as f64, y, z]),
            Domain::Channel => [self.parabola(y, z), 0.0, 0.0],
        };
        [self.wind * u, self.wind * v / self.length as f64, 0.0]
    }

    fn viscosity_at(&self, [x, y, z]: Vector) -> f64 {
        const CENTRES: [Vector; 3] = [[0.3, 0.65, 0.35], [0.55, 0.25, 0.7], [0.75, 0.7, 0.5]];
        let blob = |centre: &Vector| {
            let offset = [x.fract() - centre[0], y - centre[1], if self.dimension == 3 { z - centre[2] } else { 0.0 }];
            (-(dot(offset, offset) / 0.02).powi(2)).exp()
        };
        let share = match self.viscosity {
            Viscosity::Constant => return self.nu,
            Viscosity::Layers => (4.0 * y).floor() % 2.0,
            Viscosity::Blobs => CENTRES.iter().map(blob).fold(0.0, f64::max),
        };
        self.nu * self.contrast.powf(share)
    }
}

/// A flow under assembly.
struct System<'a> {
    flow: &'a Flow,
    /// The number of each node that is not fixed.
    free: Array<Option<usize>>,
    driven: Array<f64>,
    matrix: Assembly<f64>,
    schur: Assembly<f64>,
    rhs: Array<f64>,
    velocities: usize,
}

impl System<'_> {
    fn add_momentum(&mut self, element: &Placed<'_>) {
        let flow = self.flow;
        let coefficients: Vec<_> =
            element.samples.iter().map(|sample| (flow.viscosity_at(sample.at), flow.wind_at(sample.at))).collect();
        for (i, j) in element.pairs() {
            let Some(node) = self.free[element.nodes[i]] else { continue };
            let (mut block, mut scalar, mut mass) = ([[0.0; 3]; 3], 0.0, 0.0);
            for (sample, &(nu, wind)) in element.samples.iter().zip(&coefficients) {
                let (test, trial) = (sample.shapes[i], sample.shapes[j]);
                mass += sample.weight * (test.value * trial.value);
                scalar +=
                    sample.weight * (nu * dot(test.gradient, trial.gradient) + test.value * dot(wind, trial.gradient));
                if flow.stress {
                    let term = |a: usize, b: usize| sample.weight * nu * (test.gradient[b] * trial.gradient[a]);
                    block = from_fn(|a| from_fn(|b| block[a][b] + term(a, b)));
                }
            }
            block[0][1] -= flow.rotation * mass;
            block[1][0] += flow.rotation * mass;
            for (a, mut entries) in block.into_iter().enumerate().take(flow.dimension) {
                entries[a] += scalar + flow.sigma * mass;
                let row = flow.dimension * node + a;
                match self.free[element.nodes[j]] {
                    Some(other) => {
                        (0..flow.dimension).for_each(|b| self.matrix.add(row, flow.dimension * other + b, entries[b]));
                    }
                    None => self.rhs[row] -= entries[0] * self.driven[element.nodes[j]],
                }
            }
        }
    }

    fn add_continuity(&mut self, element: &Placed<'_>) {
        let dimension = self.flow.dimension;
        let fluidity: Vec<_> = element.samples.iter().map(|s| s.weight / self.flow.viscosity_at(s.at)).collect();
        for (i, &corner) in element.corners.iter().enumerate() {
            let row = self.velocities + corner;
            for (j, &node) in element.nodes.iter().enumerate() {
                let entry = |axis: usize| -element.integral(|s| s.linear[i].value * s.shapes[j].gradient[axis]);
                match self.free[node] {
                    Some(k) => {
                        (0..dimension).for_each(|a| self.matrix.add_constraint(row, dimension * k + a, entry(a)))
                    }
                    None => self.rhs[row] += entry(0) * self.driven[node],
                }
            }
            for (j, &other) in element.corners.iter().enumerate() {
                let terms =
                    element.samples.iter().zip(&fluidity).map(|(s, f)| f * (s.linear[i].value * s.linear[j].value));
                self.schur.add(corner, other, terms.sum());
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Poiseuille flow lies in both element spaces, so it solves the channel exactly.
    #[test]
    fn a_channel_is_solved_by_poiseuille_flow() {
        for shape in [Shape::Box, Shape::Simplex] {
            let flow =
                Flow { cells: 3, length: 2, shape, domain: Domain::Channel, nu: 0.1, wind: 1.0, ..Flow::default() };
            let velocity = (1..6).flat_map(|k| [[flow.parabola(f64::from(k) / 6.0, 0.0), 0.0]; 12]).flatten();
            let pressure = (0..4).flat_map(|_| (0..7).map(|k| 8.0 * flow.nu * (2.0 - f64::from(k) / 3.0)));
            assert!(flow.build().unwrap().residual(&velocity.chain(pressure).collect::<Vec<_>>()) < 1e-12);
        }
    }

    #[test]
    fn distorted_cavities_keep_their_volume_and_their_constant_pressure() {
        for (dimension, shape) in [(2, Shape::Box), (2, Shape::Simplex), (3, Shape::Box), (3, Shape::Simplex)] {
            let flow = Flow { dimension, cells: 3, shape, grading: 5.0, perturbation: 0.2, ..Flow::default() };
            let problem = flow.build().unwrap();
            let volume: f64 = problem.schur.as_ref().unwrap().view().parts().2.iter().sum();
            assert!((volume - 1.0).abs() < 1e-12);
            let constant: Vec<_> = (0..problem.size()).map(|i| f64::from(i >= problem.velocities)).collect();
            let mut product = constant.clone();
            problem.matrix.view().multiply(&constant, &mut product);
            assert!(product.iter().all(|entry| entry.abs() < 1e-13));
        }
    }
}
