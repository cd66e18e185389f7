//! The convergence test. With r = b − Kx, an iterate passes if each of these is within the tolerance:
//!
//! - ‖r‖ relative to ‖b‖;
//! - the residual of each field relative to its load, with the matrix scaled to a unit diagonal;
//! - the error of each field relative to its size, as P⁻¹r estimates it, over the condition number that the whole
//!   solution shows. So a small field is as accurate as the whole.
//!
//! A test is waived if the residual in its norm is only the rounding of the product Kx.

use super::Driver;
use super::fields::{FieldNorms, loads};
use crate::krylov::Stop;
use crate::memory::Array;
use crate::system::Scales;
use crate::{Op, Result, Scalar, memory, random};

/// A residual counts as rounding up to this many times the rounding of one product.
const ROUNDING_MARGIN: f64 = 8.0;
/// The rounding of other rows does not excuse one whose residual is this many times its own.
const UNSOLVED: f64 = 1e6;
/// Ill-conditioning excuses an error of up to this many times the relative residual. On a beam that showed 140, holding
/// the error itself to the tolerance took 135 steps in place of 71.
const LARGEST_CONDITION: f64 = 100.0;
/// A field counts as zero below this share of its family, or below ten times the tolerance if that is less. One that is
/// zero has no relative error, and holding it to one doubled the steps.
const NEGLIGIBLE: f64 = 1e-7;
/// In the last steps of Newton's method, b is a small difference of terms that are at least as large as the first b. An
/// imbalance of this share of that is their rounding.
const ROUNDING_OF_LOAD: f64 = 1e-12;

/// What the convergence test found. Norms are relative to that of b.
pub(super) struct Assessment<T> {
    /// The residual without its imbalance, and P⁻¹ times that unless the fields are not tested.
    pub residual: Array<T>,
    pub correction: Option<Array<T>>,
    /// The norm of the whole residual, of its part within the range, and the weighted norm of the rest.
    pub plain: f64,
    pub balanced: f64,
    pub imbalance: f64,
    /// The weighted norm of the imbalance that no declared null space accounts for.
    undeclared: f64,
    /// The weighted norm of the rounding.
    rounding: f64,
    /// The factor by which the residual must still fall.
    pub excess: f64,
    /// Whether some test fails unless it is waived.
    pub needs_rounding: bool,
    /// Whether all tests pass but that of the errors.
    pub residuals_pass: bool,
    /// Under the scaling to a unit diagonal: ‖P⁻¹r‖/‖x‖, ‖x‖/‖b‖, and ‖P⁻¹r‖/‖r‖ unless r is only rounding.
    pub relative_error: f64,
    pub gain: f64,
    pub correction_gain: f64,
    /// Names the field that fails where the plain residual passes.
    pub shortfall: Option<String>,
}

impl<T> Assessment<T> {
    pub(super) fn passes(&self) -> bool {
        self.excess <= 1.0
    }
}

/// `part` over `whole`, but 0 for no part at all, and infinite for a NaN.
fn ratio(part: f64, whole: f64) -> f64 {
    match part / whole {
        _ if part == 0.0 => 0.0,
        ratio if ratio.is_nan() => f64::INFINITY,
        ratio => ratio,
    }
}

/// The entries of `r` that lie far above their own `rounding`. Rows whose terms are all zero leave a few small ones.
fn unsolved_rows<T: Scalar>(r: &[T], rounding: &[T]) -> Result<Array<T>> {
    let unsolved = |(&r, rounding): (&T, &T)| if r.modulus() > UNSOLVED * rounding.modulus() { r } else { T::ZERO };
    memory::collect(r.iter().zip(rounding).map(unsolved))
}

/// The tests of all fields.
#[derive(Default)]
struct FieldTests<'a> {
    /// The least tolerance that all their residuals would pass, and that their errors would pass too.
    of_residuals: f64,
    accuracy: f64,
    worst: &'a str,
    /// How far the residual of any family lies above its rounding.
    above_rounding: f64,
}

fn test_fields<'a>([b, r, rounding, x, error]: [&FieldNorms<'a>; 5], tolerance: f64) -> FieldTests<'a> {
    let condition =
        ratio(ratio(error.of_all(), x.of_all()), ratio(r.of_all(), b.of_all())).clamp(1.0, LARGEST_CONDITION);
    let mut tests = FieldTests::default();
    for (f, (field, load)) in b.fields.list.iter().zip(loads(b, x)).enumerate() {
        // A family that nothing drives has no scale of its own. Nor has a lone multiplier, as for a mean value.
        let of_family = |norms: &FieldNorms<'_>| if load.is_some() { norms.of_family(f) } else { norms.of_all() };
        let (size, error) =
            (if field.size == 1 || load.is_none() { of_family(x) } else { x.of_vector(f) }, error.of_vector(f));
        let as_zero = tolerance * ratio(size.max(error), NEGLIGIBLE.min(10.0 * tolerance) * of_family(x));
        let of_residual = ratio(r.of_field(f), load.unwrap_or(b.of_all()));
        let accuracy = ratio(error, condition * size).min(1.0).min(as_zero).max(of_residual);
        if accuracy > tests.accuracy {
            (tests.worst, tests.accuracy) = (&field.name, accuracy);
        }
        tests.of_residuals = tests.of_residuals.max(of_residual);
        tests.above_rounding = tests.above_rounding.max(ratio(r.of_family(f), ROUNDING_MARGIN * of_family(rounding)));
    }
    tests
}

impl<T: Scalar> Driver<'_, T> {
    /// Measuring the rounding takes two more products, which a residual that passes can do without.
    pub(super) fn assess(&mut self, x: &[T], measures_rounding: bool) -> Result<Assessment<T>> {
        let (backend, tolerance, b_norm) = (self.backend.clone(), self.tolerance.max(f64::MIN_POSITIVE), self.b_norm);
        let mut residual = self.residual(x)?;
        let relative = |vector: &[T]| backend.norm(vector, None).map(|norm| ratio(norm, b_norm));
        let plain = relative(&residual)?;
        let mut rounding = memory::zeros(x.len())?;
        if measures_rounding || plain > tolerance {
            self.measure_rounding((x, &residual), &mut rounding)?;
        }
        let [imbalance, undeclared] = self.split_off_imbalance(&mut residual)?;
        // The weights hide an imbalance in rows that are far out of scale.
        let unweighted = relative(&unsolved_rows(&undeclared, &rounding)?)?;
        let hidden = if unweighted > tolerance.sqrt() { unweighted } else { 0.0 };
        let [imbalance, undeclared, weighted_rounding] = self.shares_of_load([&imbalance, &undeclared, &rounding])?;
        let balanced = if imbalance > 0.0 { relative(&residual)? } else { plain };
        let plain_rounding = ROUNDING_MARGIN * relative(&rounding)?;
        // The whole residual must pass if the imbalance leaves room for that.
        let outside = (plain * plain - balanced * balanced).max(0.0).sqrt() / tolerance;
        let allowed = if outside < 0.9 { tolerance * (1.0 - outside * outside).sqrt() } else { tolerance };

        let of_plain = match allowed < balanced && balanced <= plain_rounding {
            true => relative(&unsolved_rows(&residual, &rounding)?)? / allowed.sqrt(),
            false => ratio(balanced, allowed.max(plain_rounding)),
        };

        let tests_fields = self.guards_scales && (!self.goal.has_own_test || self.scales.outliers().is_some());
        let is_open = tolerance < 1.0 && balanced > 0.0 && (of_plain <= 1.0 || self.steps_left() > 0);
        let mut correction = None;
        if tests_fields && is_open && balanced.is_finite() {
            let z = correction.insert(memory::zeros(x.len())?);
            self.precondition(Op::Plain, &residual, z)?;
            self.centre(z)?;
        }
        let Scales { row, unknown, .. } = &*self.scales;
        // Under the scaling, the rounding of an unknown moves its own row by as much, even that of a multiplier.
        for (i, rounding) in rounding.iter_mut().enumerate() {
            *rounding += T::real(f64::EPSILON * x[i].modulus() * unknown[i] / row[i]);
        }
        let z = correction.as_ref().map_or(&[][..], Array::as_ref);
        let [b, r, rounding, x, error] =
            self.field_norms([(self.b, row), (&residual, row), (&rounding, row), (x, unknown), (z, unknown)])?;
        let tests = correction.as_ref().map(|_| test_fields([&b, &r, &rounding, &x, &error], tolerance));
        let FieldTests { of_residuals, accuracy, worst, above_rounding } = tests.unwrap_or_default();
        Ok(Assessment {
            excess: of_plain.max((accuracy / tolerance).min(above_rounding)),
            residuals_pass: of_plain <= 1.0 && of_residuals <= tolerance,
            needs_rounding: balanced > allowed || accuracy > tolerance,
            relative_error: ratio(error.of_all(), x.of_all()),
            gain: ratio(x.of_all(), b.of_all()),
            correction_gain: if above_rounding > 1.0 { ratio(error.of_all(), r.of_all()) } else { 0.0 },
            shortfall: (of_plain <= 1.0 && accuracy > tolerance)
                .then(|| format!("the field '{worst}' has only reached {accuracy:.1e}")),
            residual,
            correction,
            plain,
            balanced,
            imbalance,
            undeclared: undeclared.max(hidden),
            rounding: ROUNDING_MARGIN * weighted_rounding,
        })
    }

    /// The size of the `rounding` in each row of Kx, whose residual is `r`. The products with two random parts of x are
    /// compared with that of the whole. So the noise of a difference quotient counts too.
    fn measure_rounding(&mut self, (x, r): (&[T], &[T]), rounding: &mut [T]) -> Result<()> {
        let share = |i: usize| 0.5 + 0.4 * random::uniform(11, i as u64);
        let mut part = memory::collect(x.iter().enumerate().map(|(i, x)| x.times(share(i))))?;
        let first = self.product(Op::Plain, &part)?;
        part.iter_mut().zip(x).for_each(|(part, &x)| *part = x - *part);
        let second = self.product(Op::Plain, &part)?;
        for (i, rounding) in rounding.iter_mut().enumerate() {
            let noise = self.b[i] - r[i] - first[i] - second[i];
            *rounding = T::real(noise.modulus() + f64::EPSILON * (first[i] - second[i]).modulus());
        }
        Ok(())
    }

    /// Takes the imbalance out of `r`, and returns it and its undeclared part. Without null vectors both are empty.
    fn split_off_imbalance(&mut self, r: &mut [T]) -> Result<[Array<T>; 2]> {
        if !self.has_left_null_vectors() {
            return Ok([Array::new(), Array::new()]);
        }
        let mut parts = [memory::copied(r)?, memory::copied(r)?];
        self.balance(r)?;
        let is_projected = self.goal.null_space_projects && self.null_spaces.declared.contains(&true);
        if is_projected && !self.remove_declared(Op::Adjoint, &mut parts[1])? {
            // Without declared left null vectors, there is no telling which belong to the right ones.
            parts[1].copy_from_slice(r);
        }
        for part in &mut parts {
            part.iter_mut().zip(&*r).for_each(|(part, &inside)| *part -= inside);
        }
        Ok(parts)
    }

    /// The weighted norms of some `residuals`, relative to that of b.
    fn shares_of_load<const N: usize>(&self, residuals: [&[T]; N]) -> Result<[f64; N]> {
        let (load, mut shares) = (self.weighted_norm(self.b)?, [0.0; N]);
        for (share, r) in shares.iter_mut().zip(residuals) {
            *share = ratio(self.weighted_norm(r)?, load);
        }
        Ok(shares)
    }

    /// Whether so much of b lies outside the range that an iteration would stall near or above the tolerance.
    pub(super) fn is_imbalanced(&mut self) -> Result<bool> {
        let [imbalance, _] = self.split_off_imbalance(&mut memory::copied(self.b)?)?;
        Ok(self.has_left_null_vectors() && self.shares_of_load([&imbalance])?[0] > 0.5 * self.tolerance)
    }

    /// Whether the imbalance is more than the caller allows, and more than rounding explains.
    pub(super) fn is_inconsistent(&self, stop: Stop, state: &Assessment<T>) -> bool {
        let tolerance = self.tolerance;
        let of_load = ROUNDING_OF_LOAD * self.singularity.largest_load / self.b_norm;
        let rounding = of_load.max(state.rounding).min(tolerance.sqrt());
        let misses = state.undeclared > tolerance || state.undeclared >= 0.9 * tolerance && state.plain > tolerance;
        // Until the iteration has ended, what looks like an imbalance may be its own error.
        misses && matches!(stop, Stop::Converged | Stop::Stagnated) && state.undeclared > rounding
    }
}
