//! The vectors that stand for a constant velocity and a constant pressure, where those are not all ones.

use super::normalise;
use crate::backend::{Backend, Blocks, MatrixView};
use crate::krylov::{Iteration, Operators, Settings, Workspace};
use crate::memory::Array;
use crate::system::classification::Classification;
use crate::system::measures::sample_rows;
use crate::system::off_diagonal::{MANY, share_below, share_that_cancels};
use crate::system::split::Split;
use crate::{Result, Scalar, memory};

/// After a random scaling one row in a hundred sums to next to nothing by chance.
const BY_CHANCE: f64 = 0.05;
/// The steps of conjugate gradients and the sweeps of Jacobi that leave only a smooth error.
const STEPS: usize = 15;
const SWEEPS: usize = 30;
/// A smoothed vector falls to no less than this share of its usual size, as it would at a wall.
const FLOOR: f64 = 0.05;

/// What the blocks annihilate.
#[derive(Default)]
pub(in crate::system) struct Constants {
    /// A factor for each of the caller's unknowns, if one on both sides makes the constants all ones.
    pub factor: Option<Array<f64>>,
    /// The pressures of a modal basis that have no part in the constant. It is empty for any other basis.
    pub higher_modes: Array<bool>,
}

/// `is_scaled` says that the matrix is known not to be as it was assembled. Unless it `may_scale`, there is no factor.
pub(in crate::system) fn constants<T: Scalar>(
    backend: &dyn Backend<T>,
    split: &Split<T>,
    Classification { roles, subsets: [velocity, pressure, ..], .. }: &Classification,
    [is_scaled, may_scale]: [bool; 2],
) -> Result<Constants> {
    let Blocks { a, upper, lower, .. } = &split.blocks;
    let [of_a, gradient, divergence] = [a, upper, lower].map(share_that_cancels);
    let is_other = f64::from(split.d.iter().any(|d| (d - 1.0).abs() > 1e-5));
    let [of_a, gradient, divergence, exact, others] =
        backend.totals([of_a, gradient, divergence, share_below(upper, 1e-5), is_other])?;
    // A unit diagonal is no accident, and on a regular mesh leaves more rows that cancel.
    let is_unit = may_scale && others == 0.0;
    let (is_scaled, few) = (is_scaled || is_unit, if is_unit { MANY } else { BY_CHANCE });
    let ones = |weights: &[f64]| memory::filled(weights.len(), 1.0);
    // A scaling shows in the diagonal, beside all that the mesh and the material put there.
    let start = |weights: &[f64], block: MatrixView<'_, T>| -> Result<Option<Array<f64>>> {
        let roots = memory::collect(weights.iter().map(|weight| weight.sqrt().recip()))?;
        let gain = defect(backend, block, &roots)? / defect(backend, block, &ones(weights)?)?;
        Ok((may_scale && gain < if is_scaled { 1.0 } else { 0.6 }).then_some(roots))
    };
    let (mut found, mut factors) = (Constants::default(), [None, None]);
    if of_a < few && (is_unit || divergence < few) {
        let start = start(&split.d, a.view())?.map(Ok).or_else(|| is_scaled.then(|| ones(&split.d)));
        factors[0] = start.map(|start| smooth_velocity(backend, split, start?)).transpose()?;
    }
    // Balancing leaves the pressures nearly right, which is not enough for a null vector.
    if !pressure.is_empty() && (gradient < few || is_scaled && exact < MANY) {
        let mut laplacian = Laplacian { backend, split };
        match start(&split.q, upper.view())?.map(Ok).or_else(|| is_scaled.then(|| ones(&split.q))) {
            Some(start) => factors[1] = Some(laplacian.smooth_pressure(start?)?),
            None if divergence >= BY_CHANCE => found.higher_modes = laplacian.higher_modes()?,
            None => {}
        }
    }
    for (factor, subset) in factors.iter_mut().zip([velocity, pressure]) {
        let Some(factor) = factor else { continue };
        normalise(backend, factor)?;
        let all = found.factor.get_or_insert(memory::filled(roles.len(), 1.0)?);
        subset.iter().zip(&*factor).for_each(|(i, &factor)| all[i] = factor);
    }
    Ok(found)
}

/// The mean share of its terms that a sample row of `matrix` times `vector` sums to.
pub(super) fn defect<T: Scalar>(backend: &dyn Backend<T>, matrix: MatrixView<'_, T>, vector: &[f64]) -> Result<f64> {
    let (vector, mut sums) = (matrix.extend(vector)?, [0.0; 2]);
    for i in sample_rows(matrix.rows.owned, 200) {
        let terms = || matrix.local.row_entries(i).map(|(j, value)| value.times(vector[j]));
        let size: f64 = terms().map(T::modulus).sum();
        if size > 0.0 {
            sums = [sums[0] + terms().sum::<T>().modulus() / size, sums[1] + 1.0];
        }
    }
    let [shares, rows] = backend.totals(sums)?;
    Ok(shares / rows.max(1.0))
}

fn as_scalars<T: Scalar>(vector: &[f64]) -> Result<Array<T>> {
    memory::collect(vector.iter().map(|&entry| T::real(entry)))
}

/// The `smoothed` vector, held above a share of the `start` from which it came.
fn floored<T: Scalar>(backend: &dyn Backend<T>, smoothed: &[T], start: &[f64]) -> Result<Array<f64>> {
    let kept = memory::collect(smoothed.iter().zip(start).map(|(entry, start)| entry.re() / start))?;
    let least = FLOOR * backend.typical(&kept)?.unwrap_or(1.0);
    memory::collect(kept.iter().zip(start).map(|(kept, start)| kept.max(least) * start))
}

/// `start` after some sweeps of ℓ₁-Jacobi on Hx = 0.
fn smooth_velocity<T: Scalar>(backend: &dyn Backend<T>, split: &Split<T>, start: Array<f64>) -> Result<Array<f64>> {
    let (a, upper, d) = (split.blocks.a.view(), split.blocks.upper.view(), &split.d);
    // The sum of each row of the scaled block, but for a diagonal.
    let coupling = |block: MatrixView<'_, T>, weights: &[f64], is_square: bool| -> Result<Array<f64>> {
        let weights = block.extend(weights)?;
        let entries = |i: usize| block.local.row_entries(i).filter(move |entry| entry.0 != i || !is_square);
        let row = |i: usize| entries(i).map(|(j, v)| v.modulus() / weights[j].sqrt()).sum::<f64>();
        memory::collect((0..d.len()).map(|i| row(i) / d[i].sqrt()))
    };
    let (within, across, mut x) = (coupling(a, d, true)?, coupling(upper, &split.q, false)?, as_scalars::<T>(&start)?);
    for _ in 0..SWEEPS {
        let [forward, backward] = a.both_times(backend, &x)?;
        (0..x.len()).for_each(|i| x[i] -= (forward[i] + backward[i]).times(0.7 / ((1.0 + within[i]) * d[i])));
    }
    let mut smooth = floored(backend, &x, &start)?;
    // A penalty stays one: its couplings get the usual size, and its diagonal does not.
    let usual = backend.typical(&memory::collect(smooth.iter().zip(d).map(|(x, d)| x * d.sqrt()))?)?.unwrap_or(1.0);
    for i in (0..smooth.len()).filter(|&i| within[i] > 0.0 && within[i] + across[i] < 1e-3) {
        smooth[i] = usual / ((within[i] + across[i]) * d[i].sqrt());
    }
    Ok(smooth)
}

/// The normal equations of the columns of the pressures. They annihilate a constant unless a boundary is open.
struct Laplacian<'a, T> {
    backend: &'a dyn Backend<T>,
    split: &'a Split<T>,
}

impl<T: Scalar> Operators<T> for Laplacian<'_, T> {
    fn multiply(&mut self, x: &[T], y: &mut [T]) -> Result<()> {
        let Split { blocks, d, q, .. } = self.split;
        y.fill(T::ZERO);
        for (block, weights) in [(blocks.upper.view(), d), (blocks.c.view(), q)] {
            let mut image = block.times(self.backend, x)?;
            image.iter_mut().zip(weights).for_each(|(entry, weight)| *entry = entry.times(weight.recip()));
            y.iter_mut().zip(block.adjoint_times(self.backend, &image)?).for_each(|(y, term)| *y += term);
        }
        Ok(())
    }

    fn precondition(&mut self, r: &[T], z: &mut [T]) -> Result<()> {
        z.iter_mut().zip(r).zip(&self.split.q).for_each(|((z, r), q)| *z = r.times(q.recip()));
        Ok(())
    }
}

impl<T: Scalar> Laplacian<'_, T> {
    /// `start` after these `steps` of conjugate gradients on Lx = 0.
    fn relaxed(&mut self, start: &[f64], steps: usize) -> Result<Array<T>> {
        let (mut x, mut image, mut error) =
            (as_scalars(start)?, memory::zeros(start.len())?, memory::zeros(start.len())?);
        self.multiply(&x, &mut image)?;
        let settings = Settings { iteration: Iteration::Cg, rtol: 1e-13, max_iterations: steps, ..Settings::default() };
        let backend = self.backend;
        Workspace::new(backend.threads().clone()).approximate(&settings, backend, self, &image, &mut error)?;
        x.iter_mut().zip(error).for_each(|(x, error)| *x -= error);
        Ok(x)
    }

    /// The null vector near `start`, or a smooth vector if there is none.
    fn smooth_pressure(&mut self, start: Array<f64>) -> Result<Array<f64>> {
        let smooth = floored(self.backend, &self.relaxed(&start, STEPS)?, &start)?;
        // The steps grow as the cells across a plane mesh do.
        let steps = 20 * (self.split.blocks.c.rows.total as f64).sqrt() as usize;
        let null = self.relaxed(&smooth, steps)?;
        let is_null =
            self.backend.everywhere(null.iter().zip(&smooth).all(|(null, smooth)| null.re() > 1e-5 * smooth))?;
        if is_null { memory::collect(null.into_iter().map(T::re)) } else { Ok(smooth) }
    }

    /// The pressures that relaxation takes from one to about zero. Rounding them leaves few errors for the next round.
    fn higher_modes(&mut self) -> Result<Array<bool>> {
        let (mut constant, mut before) = (memory::filled(self.split.q.len(), 1.0)?, usize::MAX);
        loop {
            let relaxed = self.relaxed(&constant, STEPS / 2)?;
            let rounded = memory::collect(relaxed.iter().map(|entry| f64::from(entry.re() > 0.5)))?;
            let changes = self.backend.count(rounded.iter().zip(&constant).filter(|(a, b)| a != b).count())?;
            if changes == 0 || changes >= before {
                return memory::collect(rounded.iter().filter(|_| changes == 0).map(|&entry| entry == 0.0));
            }
            (constant, before) = (rounded, changes);
        }
    }
}
