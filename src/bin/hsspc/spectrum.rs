//! `hsspc spectrum`.

use std::path::PathBuf;

use clap::{Args, value_parser};
use hsspc::{Complex64, Result, Scalar};

use crate::console::{Console, progress};
use crate::eigenvalues;
use crate::input::{Input, Task};
use crate::plot::{Axis, Chart, Mark, Scale, Series};
use crate::system::{System, noise};

/// An eigenvalue below this share of the largest is zero. One that a known null vector accounts for may be larger.
const ZERO: f64 = 1e-12;
const EXPECTED_ZERO: f64 = 1e-6;

#[derive(Args)]
pub struct Spectrum {
    /// Where the plot goes [default: NAME-spectrum.svg]
    #[arg(long, value_name = "FILE")]
    plot: Option<PathBuf>,
    /// The most unknowns for which all eigenvalues are computed
    #[arg(long, value_name = "N", default_value_t = 1000, value_parser = value_parser!(u16).range(..=10_000))]
    dense_limit: u16,
    /// The number of Ritz values of a larger system
    #[arg(long, value_name = "N", default_value_t = 100, value_parser = value_parser!(u16).range(1..=2000))]
    ritz_values: u16,
    #[command(flatten)]
    pub input: Input,
}

impl Task for Spectrum {
    fn run<T: Scalar>(&self, system: &System<T>, console: &mut Console) -> Result<()> {
        let path = self.input.plot_destination(self.plot.as_deref(), "spectrum.svg", &[])?;
        let mut preconditioner = system.set_up(console)?;
        if preconditioner.statistics().varies {
            console.warn("inner Krylov solves make the preconditioner vary, so its spectrum is only a sketch".into());
        }
        let (size, steps) = (system.size(), usize::from(self.ritz_values));
        let null_vectors = preconditioner.statistics().null_vectors;
        let is_complete = size <= self.dense_limit.into();
        let bar = progress(if is_complete { size } else { steps }).with_message("finding eigenvalues");
        let operator = &mut |x: &[T]| {
            bar.inc(1);
            let mut z = system.times(x);
            preconditioner.apply_in_place(false, &mut z).map(|()| z)
        };
        let mut values = if is_complete {
            eigenvalues::all(size, operator)?
        } else {
            // Outside the range, a Ritz value on its way to zero would pass for a slow mode.
            let start = if null_vectors > 0 { operator(&noise(size))? } else { noise(size) };
            eigenvalues::ritz(start, steps, operator)?
        };
        bar.finish_and_clear();
        values.sort_by(|a, b| a.re.total_cmp(&b.re).then(a.im.total_cmp(&b.im)));
        let kind = if is_complete { "eigenvalues" } else { "Ritz values" };
        console.record("eigenvalues", values.iter().map(|value| vec![value.re, value.im]).collect::<Vec<_>>());
        let zeros = take_zeros(&mut values, null_vectors);
        summarise(kind, &values, zeros.len(), console);
        console.record("complete", is_complete);
        let method = preconditioner.method().map(|method| method.to_string()).unwrap_or_default();
        let title = format!("Spectrum of {} under {method}", system.name);
        chart(title, format!("{} {kind}", values.len()), &values, &zeros).save(&path, console)
    }
}

/// Takes out the eigenvalues of null vectors. No iteration has to shrink those, so they say nothing of convergence.
fn take_zeros(values: &mut Vec<Complex64>, null_vectors: usize) -> Vec<Complex64> {
    let mut moduli: Vec<f64> = values.iter().map(|value| value.norm()).collect();
    moduli.sort_by(f64::total_cmp);
    let largest = moduli.last().copied().unwrap_or(0.0);
    let expected = moduli.iter().take(null_vectors).filter(|&&modulus| modulus <= EXPECTED_ZERO * largest);
    let bound = expected.fold(ZERO * largest, |bound, &modulus| bound.max(modulus));
    values.extract_if(.., |value| value.norm() <= bound && largest > 0.0).collect()
}

fn summarise(kind: &str, values: &[Complex64], zeros: usize, console: &mut Console) {
    console.record("zero_eigenvalues", zeros);
    let (Some(first), Some(last)) = (values.first(), values.last()) else { return };
    let height = values.iter().map(|value| value.im.abs()).fold(0.0, f64::max);
    let radius = values.iter().map(|value| (1.0 - value).norm()).fold(0.0, f64::max);
    let (count, low, high) = (values.len(), first.re, last.re);
    console.say("");
    console.tell(kind, format_args!("{count}, real parts from {low:.3e} to {high:.3e}, imaginary up to {height:.3e}"));
    if zeros > 0 {
        console.tell("null space", format_args!("{zeros} more at zero, which the radius leaves out"));
    }
    console.tell("spectral radius", format_args!("{radius:.6} for the stationary iteration"));
    console.record("spectral_radius", radius);
}

/// Both axes have one scale, so that the circle is round.
fn chart(title: String, name: String, values: &[Complex64], zeros: &[Complex64]) -> Chart {
    let circle = (0..=180).map(|k| 1.0 + Complex64::cis(f64::from(2 * k).to_radians())).map(|z| (z.re, z.im)).collect();
    let (left, right) = values.iter().fold((0.0f64, 2.0f64), |(left, right), z| (left.min(z.re), right.max(z.re)));
    let reach = 1.05 * values.iter().map(|z| z.im.abs()).fold((right - left) / 2.0, f64::max);
    let centre = left.midpoint(right);
    let points = |values: &[Complex64]| values.iter().map(|z| (z.re, z.im)).collect();
    let mut series = vec![
        Series { name, mark: Mark::Dots, points: points(values) },
        Series { name: "|1 − λ| = 1".into(), mark: Mark::Line, points: circle },
    ];
    if !zeros.is_empty() {
        series.push(Series {
            name: format!("{} of the null space", zeros.len()),
            mark: Mark::Cross,
            points: points(zeros),
        });
    }
    Chart {
        title,
        x: Axis::between("real part", Scale::Linear, centre - reach..centre + reach),
        y: Axis::between("imaginary part", Scale::Linear, -reach..reach),
        series,
    }
}
