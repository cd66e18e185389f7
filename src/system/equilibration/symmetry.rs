//! The ratio of each row's factor to its column's, from the ratios of entries to their mirror images.

use super::balancing::Balancing;
use super::normalise;
use crate::backend::{Backend, MatrixView, Mirror};
use crate::memory::Array;
use crate::system::growth::{Growth, MOST_SEEDS, Rule};
use crate::system::measures::sample_rows;
use crate::system::scan::Scan;
use crate::{Result, Scalar, memory};

const SAMPLES: usize = 48;
/// Numbers that differ by less than this share are equal. It allows for a matrix saved with six digits.
const EQUAL: f64 = 1e-4;
/// The product of a pair over that of its diagonals, which no scaling changes, is rounding below this.
const NEGLIGIBLE: f64 = 1e-12;
/// Convection leaves the sum of a row within this share of its column's, since a wind has next to no divergence.
const BALANCED: f64 = 0.05;
/// Under a strong wind a row may exceed its column by this mean logarithm. A tree of the wrong pairs leaves far more.
const WINDY: f64 = 0.25;

/// The ratios, unless the `matrix` is balanced as it is or cannot be made so. The caller may have declared
/// `pressures`.
pub(super) fn ratios<T: Scalar>(
    backend: &dyn Backend<T>,
    matrix: MatrixView<'_, T>,
    (scan, [rows, uneven_rows, constraints, uneven_constraints, hermitian]): (&Scan<T>, [f64; 5]),
    pressures: Option<&[usize]>,
) -> Result<Option<Array<f64>>> {
    // Walls, and fields in units of their own, make some rows uneven. Beside a Hermitian A, so does a density.
    let is_uneven = uneven_rows > 0.7 * rows;
    if !is_uneven && (uneven_constraints <= 0.7 * constraints || 2.0 * hermitian > rows) {
        return Ok(None);
    }
    let rows = || scan.diagonal.iter().zip(&scan.off_diagonal).filter(|row| *row.1 > 0.0);
    let signs = backend.totals([1.0, -1.0].map(|sign| rows().filter(|row| sign * row.0.re() > 0.0).count() as f64))?;
    let mirror = Mirror::new(backend, matrix)?;
    let mut pivots = pivots(&mirror, &scan.diagonal)?;
    let minority = (0..pivots.len()).filter(|&i| (signs[0] - signs[1]) * scan.diagonal[i].re() < 0.0);
    minority.chain(pressures.into_iter().flatten().copied()).for_each(|i| pivots[i] = -pivots[i].abs());
    let pivots = matrix.extend(&pivots)?;
    let balancing = Balancing::new(backend, matrix, &pivots)?;
    let ratios = match along_a_tree(backend, &mirror, &pivots)? {
        Some(exact) if balancing.excess(&exact)?.0 < WINDY => Some(exact),
        _ if is_uneven => balancing.ratios()?,
        _ => None,
    };
    let Some(mut ratios) = ratios else { return Ok(None) };
    // A wind may give a pair opposite signs, so signs change only where the diagonal has both.
    if signs.contains(&0.0) {
        ratios.iter_mut().for_each(|ratio| *ratio = ratio.abs());
    }
    normalise(backend, &mut ratios)?;
    Ok((!backend.everywhere(ratios.iter().all(|ratio| (ratio - 1.0).abs() < EQUAL))?).then_some(ratios))
}

/// The size of each diagonal entry. For a zero it is minus that of the Schur complement, which scales in the same way.
fn pivots<T: Scalar>(mirror: &Mirror<'_, T>, diagonal: &[T]) -> Result<Array<f64>> {
    let sizes = memory::collect(diagonal.iter().map(|entry| entry.modulus()))?;
    let of_column = mirror.matrix.extend(&sizes)?;
    let schur = |i: usize| -> f64 {
        let pairs = mirror.pairs(i).filter(|pair| of_column[pair.0] > 0.0);
        pairs.map(|(j, [v, mirror])| (v * mirror).modulus() / of_column[j]).sum()
    };
    memory::collect(sizes.iter().enumerate().map(|(i, &size)| if size > 0.0 { size } else { -schur(i) }))
}

/// How many sample rows with a diagonal entry could be judged and how many are uneven, and the same for those without.
/// Then how many of the first are Hermitian.
pub(in crate::system) fn votes<T: Scalar>(matrix: MatrixView<'_, T>, diagonal: &[T]) -> [f64; 5] {
    let (local, n, mut votes) = (matrix.local, diagonal.len(), [0.0; 5]);
    let mut pairs = Vec::new();
    for i in sample_rows(n, SAMPLES) {
        let neighbours = local.row_entries(i).filter(|&(j, _)| j < n && j != i && diagonal[j] != T::ZERO);
        pairs.clear();
        pairs.extend(neighbours.take(500).map(|(j, v)| {
            let mirror = local.get(j, i).conjugate();
            (v, mirror, (v * mirror).modulus() / diagonal[j].modulus(), diagonal[j].modulus().sqrt())
        }));
        let strongest = pairs.iter().map(|pair| pair.2).fold(0.0, f64::max);
        let pivot = if diagonal[i] == T::ZERO { strongest } else { diagonal[i].modulus() };
        let strong = || pairs.iter().filter(|pair| pair.2 > NEGLIGIBLE * pivot);
        let is_uneven = if strong().next().is_none() {
            continue;
        } else if diagonal[i] == T::ZERO {
            // A constraint may have any factor of its own, and a density that varies a little.
            let ratios = || strong().map(|&(v, mirror, ..)| v * mirror.reciprocal());
            ratios().zip(ratios().skip(1)).any(|(a, b)| (a - b).modulus() > 0.1 * a.modulus())
        } else if strong().all(|&(v, mirror, ..)| (v - mirror).modulus() <= EQUAL * v.modulus()) {
            votes[4] += 1.0;
            false
        } else if (diagonal[i].modulus() - 1.0).abs() < EQUAL {
            // A unit diagonal is no accident.
            true
        } else if local.row(i).0.last().is_some_and(|&j| j as usize >= n) {
            continue;
        } else {
            // The second view is blind to a scaling of both sides alike.
            [0, -1].into_iter().all(|power| {
                let weighted =
                    || pairs.iter().map(|&(v, mirror, _, root)| [v, mirror].map(|v| v.times(root.powi(power))));
                let difference: T = weighted().map(|[v, mirror]| v - mirror).sum();
                difference.re().abs() > BALANCED * weighted().flatten().map(T::modulus).sum::<f64>()
            })
        };
        let kind = 2 * usize::from(diagonal[i] == T::ZERO);
        votes[kind] += 1.0;
        votes[kind + 1] += f64::from(is_uneven);
    }
    votes
}

/// Prim's rule for a spanning tree of the strongest pairs. Those of constraints come first, since no wind enters them.
struct Tree<'a> {
    /// The [`pivots`] of all local columns. Those of constraints are negative.
    pivots: &'a [f64],
    /// The priority of each unknown's best offer so far, and the ratio that follows from it.
    best: Array<(f64, f64)>,
}

impl Tree<'_> {
    /// The priority of a pair, and the ratio of `i` over that of `j`.
    fn edge<T: Scalar>(&self, i: usize, j: usize, [v, mirror]: [T; 2]) -> Option<(f64, f64)> {
        let strength = (v * mirror).modulus() / (self.pivots[i] * self.pivots[j]).abs();
        let of_constraint = self.pivots[i] * self.pivots[j] < 0.0 && strength > 1e-6;
        let priority = if of_constraint { 1.0 } else { (0.25 * strength.sqrt().sqrt()).min(0.75) };
        (strength > NEGLIGIBLE && strength.is_finite()).then(|| (priority, (v * mirror.reciprocal()).re()))
    }
}

impl<T: Scalar> Rule<T> for Tree<'_> {
    fn offer(&mut self, i: usize, j: usize, pair: [T; 2], label: f64) -> f64 {
        if let Some((priority, step)) = self.edge(i, j, pair).filter(|edge| edge.0 > self.best[i].0) {
            self.best[i] = (priority, step * label);
        }
        self.best[i].0
    }

    fn choose(&self, i: usize) -> f64 {
        self.best[i].1
    }
}

/// The ratios that make the pairs of a spanning tree equal, if they make many more pairs equal too. They have signs.
fn along_a_tree<T: Scalar>(
    backend: &dyn Backend<T>,
    mirror: &Mirror<'_, T>,
    pivots: &[f64],
) -> Result<Option<Array<f64>>> {
    let n = mirror.matrix.rows.owned;
    let mut growth = Growth::new(mirror, Tree { pivots, best: memory::zeros(n)? })?;
    let mut rows = 0..n;
    for _ in 0..MOST_SEEDS {
        let has_edge = |i: usize| mirror.pairs(i).any(|(j, pair)| growth.rule.edge(i, j, pair).is_some());
        rows.start = rows.clone().find(|&i| growth.label[i] == 0.0 && has_edge(i)).unwrap_or(n);
        let Some(is_chosen) = backend.holds_largest(f64::from(!rows.is_empty()), 0.0)? else { break };
        growth.spread(backend, &[(rows.start, 1.0)][..usize::from(is_chosen)], 1.0)?;
        growth.spread(backend, &[], 0.0)?;
    }

    let drifts = growth.drifts(backend, 1e3)?;
    let Growth { rule, mut label, .. } = growth;
    let (mut reached, mut equal) = (0.0, 0.0);
    for i in sample_rows(n, 10 * SAMPLES).filter(|&i| label[i] != 0.0) {
        let implied = mirror.pairs(i).filter_map(|(j, pair)| Some(rule.edge(i, j, pair)?.1 * label[j]));
        equal += f64::from(implied.filter(|ratio| (ratio / label[i] - 1.0).abs() <= EQUAL).count().min(4) as u8);
        reached += 1.0;
    }
    let [reached, equal] = backend.totals([reached, equal])?;
    label.truncate(n);
    // The tree alone gives each row two equal pairs on average, and a staggered grid in the plane has 2.7.
    Ok((equal > 2.4 * reached && !drifts).then_some(label))
}
