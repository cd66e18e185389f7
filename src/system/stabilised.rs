//! The pressures of a flow with SUPG and PSPG, whose diagonal looks like that of the velocities.
//!
//! Their block is a Laplacian, and symmetric however strong the wind is, up to a factor for each row and column. Their
//! couplings with the velocities are not. So they are grown from a stencil as far as one set of factors serves.

use super::growth::{Growth, MOST_SEEDS, Rule};
use super::measures::sample_rows;
use super::roles::{Classifier, Role};
use crate::backend::Mirror;
use crate::memory::Array;
use crate::{Result, Scalar, memory};

/// Entries below this share of their diagonals are rounding, and so are differences. It allows for single precision.
const ROUNDING: f64 = 1e-5;
/// The negative entries of a Laplacian with a unit diagonal sum to about one. Obtuse cells add to that.
const LAPLACIAN: std::ops::Range<f64> = 0.75..2.0;
/// A pressure has at least this many velocities around it for each pressure.
const VELOCITIES: f64 = 1.3;
/// How such pressures were found, for the view.
pub(super) const ORIGIN: &str = "by the Laplacian that stabilises them";
const SAMPLES: usize = 96;

/// A pair of entries that mirror each other.
#[derive(Clone, Copy, Default)]
struct Edge {
    /// Their geometric mean over that of their diagonals. It is positive if they have the sign of a diffusion.
    weight: f64,
    /// The first over the second, or the factor that follows from that for a row.
    ratio: f64,
}

impl Edge {
    fn is_symmetric(self) -> bool {
        self.agrees(Self { ratio: 1.0, ..self })
    }

    /// Whether one factor serves both.
    fn agrees(self, other: Self) -> bool {
        (self.ratio / other.ratio - 1.0).abs() * self.weight.abs().min(other.weight.abs()) <= ROUNDING
    }
}

struct Graph<'a, T> {
    mirror: Mirror<'a, T>,
    diagonal: &'a [T],
    /// The root of each column's diagonal, or 0 if it has a role already.
    root: &'a [f64],
}

/// The rule of the growth. It labels each pressure with its factor.
struct Symmetric<'a, T> {
    graph: &'a Graph<'a, T>,
    seen: Array<Offers>,
}

/// The edges from one unknown to the pressures so far.
#[derive(Clone, Copy, Default)]
struct Offers {
    strongest: Edge,
    /// The weight of those that are symmetric or agree with an earlier one. A disagreement takes it to −∞.
    confirmed: f64,
}

impl<T: Scalar> Rule<T> for Symmetric<'_, T> {
    fn offer(&mut self, i: usize, j: usize, pair: [T; 2], label: f64) -> f64 {
        let Offers { strongest, confirmed } = &mut self.seen[i];
        if let Some(edge) = self.graph.edge(i, j, pair) {
            let (implied, is_first) = (Edge { ratio: edge.ratio * label, ..edge }, strongest.weight == 0.0);
            if edge.ratio <= 0.0 || !is_first && !implied.agrees(*strongest) {
                *confirmed = f64::NEG_INFINITY;
            } else if edge.is_symmetric() {
                *confirmed += edge.weight;
            } else if !is_first {
                *confirmed += edge.weight.min(strongest.weight.abs());
            }
            if edge.weight.abs() > strongest.weight.abs() {
                *strongest = implied;
            }
        }
        *confirmed
    }

    fn choose(&self, i: usize) -> f64 {
        self.seen[i].strongest.ratio
    }
}

impl<T: Scalar> Classifier<'_, T> {
    /// Marks such pressures among the velocities, if there are any.
    pub(super) fn detect_by_laplacian(&self, roles: &mut [Role]) -> Result<()> {
        let (backend, n, diagonal) = (self.backend, roles.len(), &self.scan.diagonal);
        let size = |i: usize| if roles[i] == Role::Velocity { diagonal[i].modulus() } else { 0.0 };
        let is_unsymmetric = |i: usize| {
            let mut owned = self.matrix.local.row_entries(i).filter(|&(j, _)| j < n && size(j) > 0.0);
            owned.any(|(j, v)| (v - self.matrix.local.get(j, i).conjugate()).modulus() > ROUNDING * size(i))
        };
        if backend.everywhere(!sample_rows(n, SAMPLES).filter(|&i| size(i) > 0.0).any(is_unsymmetric))? {
            return Ok(());
        }
        let root = memory::collect((0..n).map(|i| size(i).sqrt()))?;
        let root = self.matrix.extend(&root)?;
        let graph = Graph { mirror: Mirror::new(backend, self.matrix)?, diagonal, root: &root };
        let mut open = memory::collect((0..n).filter(|&i| root[i] > 0.0))?;
        let all = open.len() as f64;
        let next_seed = |open: &[usize]| -> Result<Option<Vec<(usize, f64)>>> {
            let seeds = sample_rows(open.len(), SAMPLES).filter_map(|k| graph.stencil(open[k]));
            let (others, seed) = seeds.max_by(|a, b| a.0.total_cmp(&b.0)).unwrap_or_default();
            Ok(backend.holds_largest(others, 0.0)?.map(|is_chosen| if is_chosen { seed } else { Vec::new() }))
        };
        let Some(mut seed) = next_seed(&open)? else { return Ok(()) };
        let mut growth = Growth::new(&graph.mirror, Symmetric { graph: &graph, seen: memory::zeros(n)? })?;
        for _ in 0..MOST_SEEDS {
            growth.spread(backend, &seed, 0.0)?;
            open.retain(|&i| growth.label[i] == 0.0 && growth.rule.seen[i].strongest.weight == 0.0);
            let Some(next) = next_seed(&open)? else { break };
            seed = next;
        }
        let pressures = || (0..n).filter(|&i| growth.label[i] != 0.0);
        let [found, reached, all] = backend.totals([pressures().count() as f64, all - open.len() as f64, all])?;
        // Further fields, such as a temperature, may lie out of their reach.
        if reached >= 1.8 * found && 2.0 * reached >= all && !growth.drifts(backend, 10.0)? {
            pressures().for_each(|i| roles[i] = Role::Pressure);
        }
        Ok(())
    }
}

impl<T: Scalar> Graph<'_, T> {
    /// The edge of this `pair` in the owned row `i`, unless it is rounding.
    fn edge(&self, i: usize, j: usize, [value, mirror]: [T; 2]) -> Option<Edge> {
        let size = (value * mirror).modulus().sqrt() / (self.root[i] * self.root[j]);
        let weight = size.copysign(-value.re() * self.diagonal[i].re().signum());
        (size.is_finite() && size > ROUNDING * ROUNDING)
            .then(|| Edge { weight, ratio: (value * mirror.reciprocal()).re() })
    }

    /// If row `i` holds a Laplacian: how many other neighbours it has, and the owned stencil with its factors. The row
    /// with the most is a pressure, and lies away from the walls, where a flat stencil would let velocities in.
    fn stencil(&self, i: usize) -> Option<(f64, Vec<(usize, f64)>)> {
        let (local, n) = (self.mirror.matrix.local, self.diagonal.len());
        let edges = self.mirror.pairs(i).take(400).filter_map(|(j, pair)| Some((j, self.edge(i, j, pair)?)));
        // Positive pairs may belong to either field.
        let edges = edges.filter(|(_, edge)| edge.weight > 0.0 || edge.ratio < 0.0);
        let (mut stencil, others): (Vec<_>, Vec<_>) = edges.partition(|(_, edge)| edge.ratio > 0.0);
        let (neighbours, sum) = (stencil.len() + others.len(), |edges: &[(usize, Edge)]| -> f64 {
            edges.iter().map(|(_, edge)| edge.weight).sum()
        });
        if others.is_empty() || sum(&stencil) < LAPLACIAN.start {
            return None;
        }
        // Two neighbours close a triangle that agrees, or one that does not, or none.
        let triangle = |a: (usize, Edge), b: (usize, Edge)| -> [f64; 2] {
            let ((j, to_j), (k, to_k)) = if a.0 < b.0 { (a, b) } else { (b, a) };
            let side = (j < n && j != k).then(|| self.edge(j, k, [local.get(j, k), self.mirror.get(j, k)])).flatten();
            let around = Edge { weight: to_j.weight.min(to_k.weight), ratio: to_k.ratio / to_j.ratio };
            side.map_or([0.0; 2], |side| if side.agrees(around) { [1.0, 0.0] } else { [0.0, 1.0] })
        };
        // A regular mesh may have no triangles, so being symmetric as it is counts too.
        let tally = |&a: &(usize, Edge)| {
            let triangles = stencil.iter().map(|&b| triangle(a, b));
            triangles.fold([0.1 + f64::from(a.1.is_symmetric()), 0.0], |[good, bad], one| [good + one[0], bad + one[1]])
        };
        let mut tallies = Vec::from_iter(stencil.iter().map(tally));
        let badness = |[good, bad]: [f64; 2]| bad / good;
        while let Some(worst) = (0..stencil.len())
            .filter(|&k| tallies[k][1] > 0.0)
            .max_by(|&k, &l| badness(tallies[k]).total_cmp(&badness(tallies[l])))
        {
            let (gone, _) = (stencil.swap_remove(worst), tallies.swap_remove(worst));
            for (tally, &kept) in tallies.iter_mut().zip(&stencil) {
                tally[1] -= triangle(kept, gone)[1];
            }
        }
        // What nothing speaks for may be a velocity that happens to close no triangle.
        let mut tallies = tallies.into_iter();
        stencil.retain(|_| tallies.next().is_some_and(|[good, _]| good > 1.0));
        let owned = stencil.iter().filter(|(j, _)| *j < n).map(|(j, edge)| (*j, edge.ratio.recip()));
        let others = (neighbours - stencil.len()) as f64;
        let is_pressure = LAPLACIAN.contains(&sum(&stencil)) && others >= VELOCITIES * stencil.len() as f64;
        is_pressure.then(|| (others, owned.chain([(i, 1.0)]).collect()))
    }
}
