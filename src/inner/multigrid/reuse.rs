//! Decides how much of a hierarchy can be reused for new values of its matrix.

use super::level::{LevelMatrix, LevelRows};
use super::peers::Peers;
use crate::memory::Array;
use crate::sparse::abs1;
use crate::{Result, Scalar, Threads, memory, random};

/// The coarse levels stay while the rows change by factors within this ratio of one another.
const SLIGHT: f64 = 1.1;

/// Coarse levels that may lag do so while the diagonal changes by factors within this ratio.
const LAGGING: f64 = 1.5;

/// The interpolation stays while the diagonal changes by factors within this ratio.
const MODERATE: f64 = 4.0;

/// Row sums below this share of the diagonal count as zero.
const ZERO_SUM: f64 = 1e-10;

/// Three numbers for each row of the finest level: its diagonal, its sum, and a sum of its entries'
/// sizes with random weights. The last notices couplings that shift from one neighbour to another.
#[derive(Clone)]
pub(super) struct RowSummary {
    rows: Array<[f64; 3]>,
    /// A hash of the pattern, which changes when an entry that was round-off no longer is.
    pattern: u64,
}

pub(super) struct Reusable {
    pub interpolation: bool,
    /// The factor that turns the old values into nearly the new, if there is one. For a Hermitian matrix with
    /// couplings of one sign, that bounds the change in the energy of every vector.
    pub factor: Option<f64>,
    /// The same for the diagonal alone, within a wider margin.
    pub mean_factor: Option<f64>,
}

impl RowSummary {
    pub fn new<T: Scalar>(finest: &LevelMatrix<'_, T>, threads: &Threads) -> Result<Self> {
        let matrix = finest.view();
        let weights: [f64; 64] = std::array::from_fn(|k| 1.0 + random::uniform(2, k as u64));
        let rows = memory::tabulate(matrix.rows(), matrix.entries(), threads, |i| {
            let add = |(sum, mixed), (j, v): (usize, T)| (sum + v, mixed + weights[(j ^ j >> 6) % 64] * abs1(v));
            let (sum, mixed) = matrix.row_entries(i).fold((T::ZERO, 0.0), add);
            [finest.diagonal[i].re(), abs1(sum) + ZERO_SUM * finest.magnitude[i], mixed]
        })?;
        let pattern = match &finest.storage {
            LevelRows::Borrowed(_) => 0,
            LevelRows::Owned(matrix) => random::hash(random::hash(0, &matrix.start[..]), &matrix.column[..]),
        };
        Ok(Self { rows, pattern })
    }

    /// How much of a hierarchy for these values suits the `new`. Its coarse levels are for those of `coarsened`.
    pub fn compare(&self, coarsened: &Self, new: &Self, peers: Peers<'_>) -> Result<Reusable> {
        // Minus the least factor by which the first measures of a row grew, and the largest.
        let growth = |old: &Self, measures: usize| {
            let rows = new.rows.iter().zip(&old.rows).enumerate().filter(|row| peers.owns(row.0));
            let ratios =
                rows.flat_map(|(_, (new, old))| new.iter().zip(old).take(measures).map(|(new, old)| new / old));
            ratios.fold([f64::NEG_INFINITY, 0.0], |[least, most], ratio| [least.max(-ratio), most.max(ratio)])
        };
        let ([a, b], [c, d], [e, f]) = (growth(self, 1), growth(coarsened, 3), growth(coarsened, 1));
        let [differs, a, b, c, d, e, f] = peers.largest([f64::from(self.pattern != new.pattern), a, b, c, d, e, f])?;
        let within = |ratio: f64, least: f64, most: f64| {
            (most <= ratio * least && most.is_normal()).then_some(0.5 * (least + most))
        };
        Ok(Reusable {
            interpolation: differs == 0.0 && b <= MODERATE * -a,
            factor: within(SLIGHT, -c, d),
            mean_factor: within(LAGGING, -e, f),
        })
    }

    pub fn bytes(&self) -> usize {
        size_of_val(&self.rows[..])
    }
}
