//! `hsspc solve`.

use std::ops::ControlFlow;
use std::path::PathBuf;

use clap::Args;
use hsspc::{Error, Preconditioner, Result, Scalar, Statistics};
use serde_json::json;

use crate::console::{Console, bad_input, is_bad_input, progress};
use crate::files::{self, write};
use crate::input::{Input, Task};
use crate::plot::{Chart, Mark, Scale, Series};
use crate::system::{System, describe};

const MEBIBYTE: f64 = (1 << 20) as f64;

#[derive(Args)]
pub struct Solve {
    /// Where the solution goes: .mtx is Matrix Market, .bin PETSc binary, and other names a plain column
    /// [default: NAME-solution.mtx]
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
    /// Plot the convergence as SVG
    #[arg(long, value_name = "FILE")]
    plot: Option<PathBuf>,
    /// The first guess [default: zero]
    #[arg(long, value_name = "FILE")]
    guess: Option<PathBuf>,
    #[command(flatten)]
    pub input: Input,
}

impl Task for Solve {
    fn run<T: Scalar>(&self, system: &System<T>, console: &mut Console) -> Result<()> {
        let output = self.input.destination(self.output.as_deref(), "solution.mtx", &[])?;
        // A solution may replace its own first guess, but a plot may replace neither.
        let guess = self.guess.iter().map(|guess| files::locate(guess).0);
        let others = Vec::from_iter(guess.chain([&*output.path]));
        let plot = self.plot.as_deref().map(|path| self.input.plot_destination(Some(path), "", &others)).transpose()?;
        let (mut solutions, count) = (self.guesses(system, console)?, system.rhs.len());
        let several = if count > 1 { format!(", {count} columns") } else { String::new() };
        console.tell("right-hand side", format_args!("{}{several}", system.rhs_origin));
        console.record("converged", false);
        let mut preconditioner = system.set_up(console)?;
        let (shown, first_setup, mut solves) = (preconditioner.view(), preconditioner.statistics(), Vec::new());
        for (b, x) in system.rhs.iter().zip(&mut solutions) {
            let outcome = match iterate(&mut preconditioner, b, x) {
                Err(error) if is_bad_input(&error) => return Err(error),
                outcome => outcome,
            };
            solves.push(Solved {
                outcome,
                statistics: preconditioner.statistics(),
                history: preconditioner.history().into(),
            });
        }
        console.say("");
        if preconditioner.statistics().setups > first_setup.setups {
            describe(&preconditioner, &shown, console);
        }
        let Some(mut worst) = summarise(solves, console) else { return Ok(()) };
        // The time of a later set-up is part of its solve's.
        worst.statistics.setup_seconds = first_setup.setup_seconds;
        report(&worst, preconditioner.options().outer.rtol, console);
        output.write(&|out| write::vectors(out, write::Format::of(&output.path), &solutions))?;
        console.tell(if worst.outcome.is_ok() { "solution" } else { "best iterate" }, output.path.display());
        console.record("solution", output.path.display().to_string());
        if let Some(path) = plot {
            convergence_chart(&system.name, &preconditioner, &worst.history).save(&path, console)?;
        }
        worst.outcome
    }
}

impl Solve {
    /// One for each right-hand side.
    fn guesses<T: Scalar>(&self, system: &System<T>, console: &mut Console) -> Result<Vec<Vec<T>>> {
        let (size, count) = (system.size(), system.rhs.len());
        let Some(path) = &self.guess else { return Ok(vec![vec![T::ZERO; size]; count]) };
        let guesses = files::load(path, system.hints, console, |file| file.vectors(size, T::IS_COMPLEX))?;
        let (columns, name) = (guesses.columns(), path.display());
        match columns.len() {
            _ if guesses.is_complex() && !T::IS_COMPLEX => {
                Err(bad_input(format!("{name}: it is complex, but the system is real")))
            }
            1 => Ok(vec![columns[0].clone(); count]),
            found if found == count => Ok(columns),
            found => Err(bad_input(format!(
                "{name}: it has {found} guesses for {count} right-hand sides; give one, or one for each"
            ))),
        }
    }
}

/// How the solve for one right-hand side went.
struct Solved {
    outcome: Result<()>,
    statistics: Statistics,
    history: Vec<f64>,
}

impl Solved {
    fn verdict(&self) -> &'static str {
        if self.outcome.is_ok() { "converged" } else { "not converged" }
    }
}

/// Gives each of several solves a line, and returns the one that went worst, with the time of all.
fn summarise(mut solves: Vec<Solved>, console: &mut Console) -> Option<Solved> {
    if solves.len() == 1 {
        return solves.pop();
    }
    let mut records = Vec::new();
    for (solved, column) in solves.iter_mut().zip(1..) {
        let Statistics { iterations, residual, .. } = solved.statistics;
        let text = format!("{iterations} iterations, {}, true residual {residual:.2e}", solved.verdict());
        console.tell(&format!("column {column}"), text);
        records.push(json!({ "converged": solved.outcome.is_ok(), "iterations": iterations, "residual": residual }));
        if let Err(error) = &mut solved.outcome {
            *error = Error::new(error.kind(), format!("column {column}: {}", error.message()));
        }
    }
    console.record("columns", records);
    let seconds = solves.iter().map(|solved| solved.statistics.solve_seconds).sum();
    let mut worst = solves.into_iter().max_by_key(|solved| (solved.outcome.is_err(), solved.statistics.iterations))?;
    worst.statistics.solve_seconds = seconds;
    Some(worst)
}

/// Solves under a bar that fills as the residual falls to the tolerance.
fn iterate<T: Scalar>(preconditioner: &mut Preconditioner<T>, b: &[T], x: &mut [T]) -> Result<()> {
    let (bar, goal) = (progress(100), preconditioner.options().outer.rtol.ln());
    preconditioner.solve_monitored(b, x, &mut |step, residual| {
        bar.set_position((100.0 * residual.ln() / goal) as u64);
        bar.set_message(format!("step {step}, residual {residual:.1e}"));
        ControlFlow::Continue(())
    })
}

fn report(solved: &Solved, rtol: f64, console: &mut Console) {
    let (statistics, verdict) = (&solved.statistics, solved.verdict());
    let (setup, solve) = (statistics.setup_seconds, statistics.solve_seconds);
    let inner = Some(statistics.inner_iterations).filter(|&steps| steps > 0).map(|steps| format!(" ({steps} inner)"));
    let peak = peak_bytes().map(|bytes| format!(", {:.1} MiB at the program's peak", bytes as f64 / MEBIBYTE));
    console.tell("iterations", format_args!("{}{}, {verdict}", statistics.iterations, inner.unwrap_or_default()));
    console.tell("true residual", format_args!("{:.2e} relative to the right-hand side", statistics.residual));
    console.tell("time", format_args!("{:.3} s ({setup:.3} set-up, {solve:.3} solve)", setup + solve));
    if statistics.imbalance > rtol {
        console.tell(
            "imbalance",
            format_args!("{:.1e} of the right-hand side lies outside the range", statistics.imbalance),
        );
    }
    let held = statistics.bytes as f64 / MEBIBYTE;
    console.tell("memory", format_args!("{held:.1} MiB in the preconditioner{}", peak.unwrap_or_default()));
    console.record("converged", solved.outcome.is_ok());
    console.record("iterations", statistics.iterations);
    console.record("inner_iterations", statistics.inner_iterations);
    console.record("residual", statistics.residual);
    console.record("imbalance", statistics.imbalance);
    console.record("history", &solved.history[..]);
    console.record("solve_seconds", solve);
    console.record("peak_bytes", peak_bytes());
}

/// The most resident memory that this process has had, where the system tells.
fn peak_bytes() -> Option<u64> {
    let status = std::fs::read_to_string("/proc/self/status").ok()?;
    let kibibytes: u64 = status.split_once("VmHWM:")?.1.split_whitespace().next()?.parse().ok()?;
    Some(kibibytes * 1024)
}

fn convergence_chart<T: Scalar>(name: &str, preconditioner: &Preconditioner<T>, history: &[f64]) -> Chart {
    let points: Vec<_> = history.iter().enumerate().map(|(step, &r)| (step as f64, r)).collect();
    let tolerance = [0, points.len().max(2) - 1].map(|step| (step as f64, preconditioner.options().outer.rtol));
    let mark = if points.len() < 60 { Mark::LineWithDots } else { Mark::Line };
    let series = vec![
        Series { name: preconditioner.method().map(|method| method.to_string()).unwrap_or_default(), mark, points },
        Series { name: "tolerance".into(), mark: Mark::Line, points: tolerance.into() },
    ];
    let (x, y) = (("iteration", Scale::Count), ("relative residual", Scale::Logarithmic));
    Chart::fitted(format!("Convergence on {name}"), x, y, series)
}
