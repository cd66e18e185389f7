//! Which couplings the smoother leaves the error smooth along (Ruge and Stüben 1987).

use crate::memory::Array;
use crate::sparse::{UnsortedCsr, UnsortedView, larger};
use crate::{Result, Scalar, Threads, memory};

/// A coupling is strong if it is at least this share of the strongest in its row.
const STRONG: f64 = 0.16;

/// On stretched elements, couplings in the weak direction are sizeable, but cancel against others
/// of the wrong sign. So a strong one must also be this share of the largest such, or else
/// `SURELY_STRONG` of the strongest.
const AGAINST_OPPOSED: f64 = 0.8;
const SURELY_STRONG: f64 = 0.45;

/// A row whose sum is more than this share of its diagonal is left to the smoother.
const DOMINANT: f64 = 0.9;

/// The strong couplings −aᵢⱼ/aᵢᵢ within each component. Only their real parts count.
pub(super) struct Strength {
    pub couplings: UnsortedCsr<f64>,
    /// The sum of each row within its component, over the diagonal: 0 where constants are free.
    pub excess: Array<f64>,
}

impl Strength {
    /// `label` has the component of each unknown, or is empty.
    pub fn new<T: Scalar>(
        matrix: UnsortedView<'_, T>,
        diagonal: &[T],
        label: &[u8],
        threads: &Threads,
    ) -> Result<Self> {
        let n = matrix.rows();
        let mut excess = memory::zeros(n)?;
        let couplings =
            UnsortedCsr::build_beside(&mut excess, n, matrix.entries(), threads, &|rows, excess, strong| {
                for (i, excess) in rows.zip(excess) {
                    let factor = if diagonal[i] == T::ZERO { T::ZERO } else { -diagonal[i].reciprocal() };
                    let own = label.get(i).copied();
                    let couplings = matrix.row_entries(i).map(|(j, v)| {
                        (j as u32, (v * factor).re() * f64::from((j != i) & own.is_none_or(|own| label[j] == own)))
                    });
                    let (mut sum, mut largest, mut opposed) = (1.0, f64::MIN_POSITIVE, 0.0);
                    for (_, c) in couplings.clone() {
                        (sum, largest, opposed) = (sum - c, larger(largest, c), larger(opposed, -c));
                    }
                    let least = larger(STRONG * largest, (AGAINST_OPPOSED * opposed).min(SURELY_STRONG * largest));
                    let least = if sum > DOMINANT { f64::INFINITY } else { least };
                    strong.push_row(couplings.map(|(j, c)| (c >= least, j, c)))?;
                    *excess = larger(0.0, sum);
                }
                Ok(())
            })?;
        Ok(Self { couplings, excess })
    }
}
