//! How far the values of a matrix have moved from those that the preconditioner was made for.

use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;

use crate::backend::{Backend, MatrixView};
use crate::memory::Array;
use crate::sparse::abs1;
use crate::system::{BYTES_PER_ROW, Given};
use crate::{Result, Scalar, memory, random};

/// A row whose size has changed by this factor may have become a boundary or a penalty row, or ceased to be one.
const LEAP: f64 = 4.0;
const LANES: usize = 4;
const WEIGHTS: usize = 64;

/// Hashes of what a set-up drew on, and for each row the sum of its entries with random weights and that of their sizes.
#[derive(Default)]
pub(super) struct Sketch {
    pattern: u64,
    auxiliaries: u64,
    values: u64,
    has_rows: bool,
    rows: Array<[f64; 2]>,
}

impl Sketch {
    /// It is not collective. It leaves out the rows unless they are a small part of the `memory_limit`.
    pub(super) fn new<T: Scalar>(
        backend: &dyn Backend<T>,
        matrix: MatrixView<'_, T>,
        given: Given<'_, T>,
        memory_limit: usize,
    ) -> Result<Self> {
        let weights: [[f64; LANES]; WEIGHTS] =
            std::array::from_fn(|k| std::array::from_fn(|lane| random::uniform(8, (LANES * k + lane) as u64)));
        let (local, n) = (matrix.local, matrix.rows.owned);
        let has_rows = BYTES_PER_ROW * n <= memory_limit;
        let mut rows = memory::zeros::<[f64; 2]>(if has_rows { n } else { 0 })?;
        let values = AtomicU64::new(if has_rows { 0 } else { matrix.value_hash(0) });
        let sums_of = |i: usize| {
            let (groups, rest) = local.row(i).1.as_chunks::<LANES>();
            let (mut sums, mut sizes) = ([0.0; LANES], [0.0; LANES]);
            let mut add = |k: usize, values: &[T]| {
                for (lane, &value) in values.iter().enumerate() {
                    sums[lane] += weights[(i + k) % WEIGHTS][lane] * (value.re() + 0.7 * value.im());
                    sizes[lane] += abs1(value);
                }
            };
            groups.iter().enumerate().for_each(|(k, group)| add(k, group));
            add(groups.len(), rest);
            [sums.iter().sum(), sizes.iter().sum()]
        };
        backend.threads().pieces(&mut rows, local.entries(), |range, piece| {
            for run in local.cached_runs(range.clone()) {
                run.clone().for_each(|i| piece[i - range.start] = sums_of(i));
                let seed = run.start as u64;
                values.fetch_xor(random::hash(seed, &local.parts().2[local.span_of(run)]), Relaxed);
            }
        });
        let hash = |hash: u64, given: Option<MatrixView<'_, T>>| {
            given.map_or(random::mix(hash), |given| given.value_hash(hash ^ given.fingerprint()))
        };
        let auxiliaries = [given.mass, given.weight, given.schur].into_iter().fold(0, hash);
        Ok(Self { pattern: matrix.fingerprint(), auxiliaries, values: values.into_inner(), has_rows, rows })
    }

    pub(super) fn has_pattern_of(&self, other: &Self) -> bool {
        self.pattern == other.pattern
    }

    /// The root mean square of the rows' relative changes, which is 0 only for the very same values. It is infinite
    /// after a leap, and if any process says that the preconditioner is not `fit` to be kept. It is `None` if any process
    /// has no `old` sketch of this pattern.
    pub(super) fn drift_from<T: Scalar>(
        &self,
        old: Option<&Self>,
        fit: bool,
        backend: &dyn Backend<T>,
    ) -> Result<Option<f64>> {
        let (mut squares, mut leaps) = (0.0, !fit || !self.has_rows);
        for (&[sum, size], &[old_sum, old_size]) in self.rows.iter().zip(old.iter().flat_map(|old| &old.rows)) {
            if size <= LEAP * old_size && old_size <= LEAP * size {
                squares += ((sum - old_sum) / old_size.max(f64::MIN_POSITIVE)).powi(2);
            } else {
                leaps = true;
            }
        }
        let others = old.is_some_and(|old| old.auxiliaries != self.auxiliaries);
        let flags =
            [old.is_none(), others || old.is_some_and(|old| old.values != self.values), leaps || others].map(f64::from);
        let [is_new, differs, leaps, squares, rows] =
            backend.totals([flags[0], flags[1], flags[2], squares, self.rows.len() as f64])?;
        Ok((is_new == 0.0).then(|| match (differs > 0.0, leaps > 0.0) {
            (false, _) => 0.0,
            (true, true) => f64::INFINITY,
            (true, false) => (squares / rows).sqrt().max(f64::EPSILON),
        }))
    }

    pub(super) fn bytes(&self) -> usize {
        size_of_val(&self.rows[..])
    }
}
