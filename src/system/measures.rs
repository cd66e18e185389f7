//! The few numbers that say what kind of operator A is. All but `contrast` refer to D^-½ A D^-½, D = diag(A).

use super::off_diagonal::ROUNDING;
use super::patch::patch;
use super::{nodes, spectrum};
use crate::backend::{Backend, MatrixView};
use crate::inner::Components;
use crate::krylov::OneProcess;
use crate::memory::Array;
use crate::sparse::UnsortedCsr;
use crate::{Result, Scalar, Threads, memory, random};

const SAMPLES: usize = 400;
/// The entries of the patch on which definiteness is tested, and the Lanczos steps.
const PATCH: (usize, usize) = (30_000, 40);
/// A penalty crowds the small eigenvalues, and the least takes more steps to show.
const PENALTY_PATCH: (usize, usize) = (30_000, 160);
/// That patch takes a third of a whole solve with 30,000 entries, and over a twentieth up to this many.
const REPAYS_PATCH: usize = 250_000;
/// Such a matrix gets this patch first, which stands if its least eigenvalue is clearly positive.
const GLANCE: (usize, usize) = (3_000, 24);
const CLEARLY_POSITIVE: f64 = 0.05;
/// Above this share of couplings between the components, a penalty on the divergence outweighs the viscosity. A stress
/// form has up to 0.46, and a grad-div term of three times the viscosity 0.63.
const PENALISED: f64 = 0.55;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Definiteness {
    Positive,
    Singular,
    Indefinite,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Measures {
    /// ‖S‖/‖H‖ in the Frobenius norm.
    pub skew: f64,
    /// The κ of K ≈ κD, from 0 for pure diffusion to 1 for a mass matrix.
    pub kappa: f64,
    /// The skew coupling between the components of a node, over the diagonal. It comes from a Coriolis force, or from
    /// the vorticity in a Newton step.
    pub rotation: f64,
    /// The part of that which turns the same way everywhere, as a Coriolis force does and a wake does not.
    pub coriolis: f64,
    /// The ratio of a large diagonal entry to a small one, leaving out a fiftieth at either end. It changes if some
    /// unknowns of A get other units than the rest.
    pub contrast: f64,
    /// The share of the couplings of a row, in the Euclidean norm, that go to the other components of its field.
    /// It is that of H, and so leaves a rotation out.
    pub cross_coupling: f64,
    /// The least eigenvalue of H on a patch, which bounds that of all of H from above.
    pub least_eigenvalue: f64,
    /// The mean number of entries in a row.
    pub row_length: f64,
}

impl Measures {
    /// A cheap system gets a small patch if it `may_glance`. That overrates the least eigenvalue, which the shifts of the
    /// named methods depend on.
    pub(super) fn new<T: Scalar>(
        backend: &dyn Backend<T>,
        a: MatrixView<'_, T>,
        d: &[f64],
        penalties: &[bool],
        least_diagonal: f64,
        components: &Components,
        may_glance: bool,
    ) -> Result<Self> {
        let share = d.len() as f64 / a.rows.total.max(1) as f64;
        let [rotation, xy, xz, yz] = nodes::rotation(a.local, components, d);
        let of_nodes = [rotation, xy, xz, yz, nodes::cross_coupling(a.local, components, d)].map(|mean| share * mean);
        let [skew, hermitian] = skew_squares(backend, a, d)?;
        // One reduction serves all sums and both samples.
        let totals = [skew, hermitian, a.local.entries() as f64].into_iter().chain(of_nodes);
        let (diagonals, masses) =
            (own_samples(a, |i| if penalties[i] { 0.0 } else { d[i] }), mass_shares(a, d, penalties)?);
        let mut sums = memory::collect(totals.chain(diagonals).chain(masses))?;
        backend.sum(&mut sums)?;
        let (skew, rotation, cross_coupling) = (skew_ratio([sums[0], sums[1]]), sums[3], sums[7]);
        let coriolis = sums[4..7].iter().map(|mean| mean.abs()).sum();
        let (entries, (diagonals, masses)) = (sums[2] as usize, sums[8..].split_at((sums.len() - 8) / 2));
        let samples = sample_rows(a.rows.total as usize, SAMPLES);
        // A negative row sum may come from a wall, or from a reaction that makes H indefinite there.
        let negative = samples.clone().zip(masses).filter(|sample| *sample.1 < -ROUNDING);
        let suspect = negative.min_by(|a, b| a.1.total_cmp(b.1)).map(|sample| sample.0);
        let (diagonals, masses) = (sorted(diagonals, |entry| entry > 0.0), sorted(masses, f64::is_finite));
        let contrast = quantile(&diagonals, 0.98) / quantile(&diagonals, 0.02).max(f64::MIN_POSITIVE);
        // Diffusion and convection have zero row sums, but for the rows at a wall, which the quantile passes over. Row
        // sums mean nothing where the constant is not smooth, as with edge elements, so the eigenvalue bounds them.
        let row_sum = quantile(&masses, 0.4);
        let least_on = |size, first: Option<usize>| {
            least_on_patch(backend, a, d, size, first.into_iter().chain(samples.clone()), least_diagonal)
        };
        let is_plain = may_glance && cross_coupling <= PENALISED && row_sum > -ROUNDING;
        let glance = (is_plain && entries < REPAYS_PATCH).then(|| least_on(GLANCE, suspect)).transpose()?;
        let least_eigenvalue = match glance {
            Some(least) if least >= CLEARLY_POSITIVE.max(row_sum / 5.0) => least,
            _ => least_on(if cross_coupling > PENALISED { PENALTY_PATCH } else { PATCH }, None)?
                .min(glance.unwrap_or(f64::INFINITY)),
        };
        let kappa = row_sum.min(5.0 * least_eigenvalue).clamp(0.0, 1.0);
        let row_length = entries as f64 / a.rows.total.max(1) as f64;
        Ok(Self { skew, kappa, rotation, coriolis, contrast, cross_coupling, least_eigenvalue, row_length })
    }

    pub(crate) fn is_hermitian(&self) -> bool {
        self.skew <= ROUNDING
    }

    /// Whether H couples the components as a stress form does, which gives over 0.35. Newton terms give up to 0.08.
    pub(crate) fn couples_components(&self) -> bool {
        self.cross_coupling >= 0.1
    }

    pub(crate) fn is_penalised(&self) -> bool {
        self.cross_coupling > PENALISED
    }

    pub(crate) fn definiteness(&self) -> Definiteness {
        match self.least_eigenvalue {
            ..-1e-6 => Definiteness::Indefinite,
            ..1e-4 => Definiteness::Singular,
            _ => Definiteness::Positive,
        }
    }
}

/// This process's part of the squares of S and of H of the scaled matrix, from its action on a random vector.
pub(super) fn skew_squares<T: Scalar>(backend: &dyn Backend<T>, a: MatrixView<'_, T>, d: &[f64]) -> Result<[f64; 2]> {
    let x = a.rows.probe(3, d)?;
    let [forward, backward] = a.both_times(backend, &x)?;
    let mut sums = [0.0; 2];
    for ((&y, &z), d) in forward.iter().zip(&backward).zip(d) {
        sums = [sums[0] + (y - z).modulus_squared() / d, sums[1] + (y + z).modulus_squared() / d];
    }
    Ok(sums)
}

/// ‖S‖/‖H‖, from the totals of those.
pub(super) fn skew_ratio([skew, hermitian]: [f64; 2]) -> f64 {
    if skew == 0.0 { 0.0 } else { (skew / hermitian.max(1e-30 * skew)).sqrt() }
}

/// This process's part of a sample of neighbourhoods: their row sums over their diagonal.
fn mass_shares<T: Scalar>(a: MatrixView<'_, T>, d: &[f64], penalties: &[bool]) -> Result<Vec<f64>> {
    // A penalty row would pass for pure mass, and its column for a neighbour.
    let of_column = a.extend(d)?;
    let ordinary = |i: usize| {
        let (of_column, most) = (&of_column, 1e4 * d[i]);
        a.local.row_entries(i).filter(move |entry| of_column[entry.0] < most)
    };
    let row_sum = |i: usize| ordinary(i).map(|entry| entry.1.re()).sum::<f64>();
    let needs_all = a.ghosts.halo.is_some() || d.len() * d.len() < SAMPLES * a.local.entries();
    let shared = if needs_all { memory::collect((0..d.len()).map(row_sum))? } else { Array::new() };
    let shared = a.extend(&shared)?;
    let ratio = |i: usize| {
        let terms = ordinary(i).map(|(j, _)| (shared.get(j).copied().unwrap_or_else(|| row_sum(j)), of_column[j]));
        let (sum, diagonal) = terms.fold((0.0, 0.0), |sums, terms| (sums.0 + terms.0, sums.1 + terms.1));
        if diagonal > 0.0 { sum / diagonal } else { 0.0 }
    };
    Ok(own_samples(a, |i| if penalties[i] { f64::INFINITY } else { ratio(i) }))
}

/// `measure` on the same rows, however they are distributed, with zeros for those of other processes.
fn own_samples<T: Scalar>(a: MatrixView<'_, T>, measure: impl Fn(usize) -> f64) -> Vec<f64> {
    let owned = |i: usize| i.checked_sub(a.rows.first as usize).filter(|&i| i < a.rows.owned);
    sample_rows(a.rows.total as usize, SAMPLES).map(|i| owned(i).map_or(0.0, &measure)).collect()
}

fn sorted(sample: &[f64], wanted: impl Fn(f64) -> bool) -> Vec<f64> {
    let mut sample = Vec::from_iter(sample.iter().copied().filter(|&value| wanted(value)));
    sample.sort_unstable_by(f64::total_cmp);
    sample
}

fn quantile(sorted: &[f64], share: f64) -> f64 {
    sorted.get((sorted.len() as f64 * share) as usize).copied().unwrap_or(0.0)
}

/// About `count` of `n` rows, scattered; all of them if there are no more.
pub(crate) fn sample_rows(n: usize, count: usize) -> impl Iterator<Item = usize> + Clone {
    (0..n.min(count)).map(move |k| if n <= count { k } else { (random::mix(k as u64) % n as u64) as usize })
}

/// The least eigenvalue of the scaled H on a [`patch`] with these `entries` and `seeds`. Null vectors and negative
/// directions are mostly local, so this finds them at a cost that does not grow with the matrix.
/// It is at most any process's `bound`.
fn least_on_patch<T: Scalar>(
    backend: &dyn Backend<T>,
    a: MatrixView<'_, T>,
    d: &[f64],
    (entries, steps): (usize, usize),
    seeds: impl Iterator<Item = usize> + Clone,
    bound: f64,
) -> Result<f64> {
    let mut least = bound;
    if let Some(patch) = patch(backend, a, d, entries, seeds.map(|i| i as u64))? {
        // Two transposes sort the rows.
        let adjoint = UnsortedCsr::adjoint_of(patch.view(), &Threads::default())?.into_sorted();
        let h = adjoint.view().combine(T::real(0.5), adjoint.view().adjoint()?.view(), T::real(0.5))?;
        let start = memory::collect((0..h.rows()).map(|k| T::real(random::uniform(4, k as u64))))?;
        let multiply = |x: &[T]| memory::collect((0..x.len()).map(|i| h.view().row_dot(i, x)));
        least = spectrum::extremes(&OneProcess, start, steps, multiply)?[0].min(bound);
    }
    Ok(-backend.largest(-least)?)
}
