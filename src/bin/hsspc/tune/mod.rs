//! `hsspc tune`: a search over recipes. It tries those that `auto` ranks, then each method with each inner solver, and
//! with the best of these each Schur approximation and a sweep of α.

mod search;
mod trial;

use std::path::PathBuf;
use std::time::Duration;

use clap::Args;
use hsspc::options::{Entry, Group, Schur};
use hsspc::{Auxiliary, Error, Options, Result, Scalar};

use self::search::{Search, leader};
use self::trial::Trial;
use crate::console::Console;
use crate::input::{Input, Task};
use crate::library_options::LibraryOptions;
use crate::plot::{Chart, Mark, Scale, Series};
use crate::system::System;

#[derive(Args)]
pub struct Tune {
    /// The methods to try [default: all that apply, or the one given with --method]
    #[arg(long, value_name = "LIST", value_delimiter = ',', conflicts_with = "method")]
    methods: Vec<String>,
    /// The inner solvers to try [default: direct,incomplete,amg, or the one given with --inner]
    #[arg(long, value_name = "LIST", value_delimiter = ',', conflicts_with = "inner")]
    inners: Vec<String>,
    /// The shifts to sweep [default: 1e-4 to 10, in units of the diagonal, or the one given with --alpha]
    #[arg(long, value_name = "LIST", value_delimiter = ',', conflicts_with = "alpha")]
    alphas: Vec<String>,
    /// The time for all trials; the best so far then wins [default: none]
    #[arg(long, value_name = "SECONDS", value_parser = parse_seconds)]
    time_limit: Option<Duration>,
    /// Where the plot of iterations against alpha goes [default: NAME-tune.svg]
    #[arg(long, value_name = "FILE")]
    plot: Option<PathBuf>,
    #[command(flatten)]
    pub input: Input,
}

fn parse_seconds(text: &str) -> std::result::Result<Duration, &'static str> {
    let seconds = text.parse().ok().filter(|seconds| (1e-9..1e9).contains(seconds));
    seconds.map(Duration::from_secs_f64).ok_or("give a number of seconds above 0, such as 60")
}

/// The `best` trial's options as an upper triangle with each derived Q, where the `given` options leave those open.
fn schur_variants(best: Option<&Trial>, given: &LibraryOptions) -> Vec<LibraryOptions> {
    let has_pressures = |trial: &&Trial| !trial.result.as_ref().is_ok_and(|measured| measured.pressures == 0);
    let Some(best) = best.filter(has_pressures).filter(|_| given.get("schur").is_none()) else { return Vec::new() };
    let options = best.options.with("triangle", given.get("triangle").unwrap_or("upper"));
    let derived = Schur::ALL.iter().filter(|schur| !matches!(schur, Schur::Auto | Schur::Given | Schur::Identity));
    derived.map(|schur| options.with("schur", schur)).collect()
}

impl Task for Tune {
    fn run<T: Scalar>(&self, system: &System<T>, console: &mut Console) -> Result<()> {
        let path = self.input.plot_destination(self.plot.as_deref(), "tune.svg", &[])?;
        let [methods, inners, alphas] = self.candidates(system)?;
        let mut search = Search::new(system, console, !self.methods.is_empty(), self.time_limit);
        let mut curves = Vec::new();
        let alternatives = search.run([system.options.clone()])[0].alternatives.clone();
        let unrestricted = self.methods.is_empty() && self.inners.is_empty();
        if unrestricted {
            search.run(alternatives);
        }
        for method in &methods {
            let first = search.trials.len();
            let best = leader(
                search.run(inners.iter().map(|inner| system.options.with("method", method).with("inner", inner))),
            );
            if unrestricted && method.ends_with("hss-like") {
                let variants = schur_variants(best, &system.options);
                search.run(variants);
            }
            let Some(best) = leader(&search.trials[first..]) else { continue };
            let (options, name) = (best.options.clone(), format!("{method}, {}", best.option("inner")));
            let sweep = search.run(alphas.iter().map(|alpha| options.with("alpha", alpha)));
            let converged = sweep.iter().filter_map(|trial| trial.result.as_ref().ok());
            let mut points: Vec<_> = converged.map(|measured| (measured.alpha, measured.iterations as f64)).collect();
            points.sort_by(|a, b| a.0.total_cmp(&b.0));
            let name = if points.is_empty() { name + " (too slow)" } else { name };
            curves.push(Series { name, mark: Mark::LineWithDots, points });
        }
        let fastest = search.time_fastest();
        let Search { trials, is_cut_short, .. } = search;
        if is_cut_short {
            console.warn("--time-limit has cut the search short".into());
        }
        rank(&trials, &methods, console);
        let given = &trials[0];
        let winner = leader(fastest.iter().map(|&k| &trials[k])).unwrap_or(given);
        let given_name = if given.option("method") == "auto" { "auto" } else { "as given" };
        let least = curves.iter().flat_map(|curve| &curve.points).map(|point| point.0).reduce(f64::min).unwrap_or(0.0);
        let marks = [(given_name, given, Mark::Cross), ("winner", winner, Mark::Ring)];
        curves.extend(marks.into_iter().filter_map(|(name, trial, mark)| single_out(name, trial, mark, least)));
        let (x, y) = (("shift α", Scale::Logarithmic), ("iterations", Scale::Logarithmic));
        Chart::fitted(format!("Iterations on {}", system.name), x, y, curves).save(&path, console)?;
        if let Err(error) = &winner.result {
            return Err(Error::new(error.kind(), format!("no trial converged; in the first, {error}")));
        }
        announce(winner, given, console)
    }
}

impl Tune {
    /// The methods, the inner solvers and the shifts to try.
    fn candidates<T: Scalar>(&self, system: &System<T>) -> Result<[Vec<String>; 3]> {
        let choose = |name: &str, listed: &[String], usual: Vec<String>| -> Result<Vec<String>> {
            listed.iter().try_for_each(|value| Options::default().set(name, value))?;
            let pinned = system.options.get(name).map(|value| vec![value.into()]);
            Ok(if listed.is_empty() { pinned.unwrap_or(usual) } else { listed.into() })
        };
        let mut methods = vec!["modified-hss-like", "shift", "hss", "ghss", "hss-like", "lhss", "peng-li"];
        if system.auxiliaries.iter().any(|(role, _)| *role == Auxiliary::Weight) {
            methods.extend(["phss", "pghss"]);
        }
        let unit = match system.options.get("scaling") {
            Some("none") => {
                system.matrix.view().diagonal()?.iter().map(|d| d.modulus()).fold(f64::MIN_POSITIVE, f64::max)
            }
            _ => 1.0,
        };
        let alphas = [1e-4, 1e-3, 0.01, 0.03, 0.1, 0.3, 1.0, 3.0, 10.0].map(|alpha| format!("{:.0e}", alpha * unit));
        Ok([
            choose("method", &self.methods, methods.into_iter().map(String::from).collect())?,
            choose("inner", &self.inners, ["direct", "incomplete", "amg"].map(String::from).into())?,
            choose("alpha", &self.alphas, alphas.into())?,
        ])
    }
}

/// A mark for one trial. A shift far below the `least` of the sweeps is put on the left edge.
fn single_out(name: &str, trial: &Trial, mark: Mark, least: f64) -> Option<Series> {
    let measured = trial.result.as_ref().ok()?;
    let name = format!("{name}: α = {:.1e}, {:.2e} s", measured.alpha, measured.seconds);
    let alpha = if measured.alpha < least / 100.0 { 0.0 } else { measured.alpha };
    Some(Series { name, mark, points: vec![(alpha, measured.iterations as f64)] })
}

/// Shows the first trial and each method's best, the fastest first.
fn rank(trials: &[Trial], methods: &[String], console: &mut Console) {
    let best_of = |method: &String| leader(trials[1..].iter().filter(|trial| trial.option("method") == method));
    let mut leaders: Vec<_> = trials.first().into_iter().chain(methods.iter().filter_map(best_of)).collect();
    leaders.sort_by(|a, b| a.seconds().total_cmp(&b.seconds()));
    console.tell("trials", format_args!("{}, of which each method's best follows", trials.len()));
    console.say("");
    console.say(format_args!(
        "  {:<19}{:<12}{:<8}{:>11}{:>10}{:>9}",
        "method", "inner", "alpha", "iterations", "seconds", "timings"
    ));
    for trial in leaders {
        let [method, alpha] = ["method", "alpha"].map(|name| trial.option(name));
        let inner = ["system_inner", "velocity_inner"].iter().find_map(|name| trial.options.get(name));
        let inner = inner.unwrap_or(trial.option("inner"));
        let result = match &trial.result {
            Ok(measured) => format!("{:>11}{:>10.4}{:>9}", measured.iterations, measured.seconds, measured.timings),
            Err(_) => format!(" {}", trial.summary()),
        };
        console.say(format_args!("  {method:<19}{inner:<12}{alpha:<8}{result}"));
    }
    console.say("");
    console.record("trials", trials.iter().map(Trial::to_json).collect::<Vec<_>>());
}

/// Prints the winner's options as each kind of caller writes them.
fn announce(winner: &Trial, given: &Trial, console: &mut Console) -> Result<()> {
    let (mut petsc, flags) = (String::from("-pc_type hss"), winner.options.flags());
    let (mut c, mut fortran) = (Vec::new(), Vec::new());
    for (name, value) in winner.options.iter() {
        // PETSc runs the outer iteration itself.
        if Entry::named(name)?.group() != Group::Outer {
            petsc += &format!(" -pc_hss_{name} {value}");
        }
        c.push(format!("hsspc_set_option(pc, \"{name}\", \"{value}\");"));
        fortran.push(format!("call hsspc_set_option(pc, \"{name}\", \"{value}\", status)"));
    }
    console.tell("winner", if flags.is_empty() { "the defaults; no option is needed" } else { &flags });
    let lead = given.seconds() / winner.seconds();
    if lead > 1.0 && lead.is_finite() {
        console.tell("lead", format_args!("{lead:.1} times as fast as the options that were given"));
    }
    console.record("winner", winner.to_json());
    for (language, lines) in [("PETSc", vec![petsc]), ("C", c), ("Fortran", fortran)] {
        for (k, line) in lines.iter().enumerate() {
            if k == 0 { console.tell(language, line) } else { console.say(format_args!("{:18}{line}", "")) }
        }
        console.record(&language.to_lowercase(), lines.join("\n"));
    }
    Ok(())
}
