//! One timed set-up and solve. A set-up cannot be interrupted, so each trial runs in a child process that can be ended.

use std::io::{self, Write};
use std::os::unix::process::{ExitStatusExt, parent_id};
use std::process::{self, ExitStatus};
use std::thread;
use std::time::{Duration, Instant};

use cpu_time::ProcessTime;
use fork::Fork;
use hsspc::options::Entry;
use hsspc::{Error, ErrorKind, Result, Scalar};
use serde_json::{Map, Value, json};

use crate::console::is_bad_input;
use crate::library_options::LibraryOptions;
use crate::system::System;

/// How often a running trial is checked against its limits.
const TICK: Duration = Duration::from_millis(5);

/// One set of options and how it fared.
pub struct Trial {
    pub options: LibraryOptions,
    pub result: Result<Measurement>,
    /// The recipes that `auto` ranked but did not take.
    pub alternatives: Vec<LibraryOptions>,
}

#[derive(Clone, Copy)]
pub struct Measurement {
    pub iterations: usize,
    pub seconds: f64,
    pub timings: usize,
    pub alpha: f64,
    pub pressures: usize,
}

/// When a trial is abandoned.
#[derive(Clone, Copy)]
pub struct Limits {
    pub seconds: f64,
    pub end: Option<Instant>,
}

impl Limits {
    pub fn is_over(&self) -> bool {
        self.end.is_some_and(|end| end <= Instant::now())
    }
}

impl Trial {
    pub fn run<T: Scalar>(system: &System<T>, options: LibraryOptions, limits: Limits) -> Self {
        let report = in_child(|| measure(system, &options, limits))
            .unwrap_or_else(|cause| json!({ "error": format!("the trial could not run: {cause}") }));
        let number = |key: &str| report[key].as_f64().unwrap_or_default();
        let result = match report["error"].as_str() {
            _ if report.is_null() => Err(Error::new(ErrorKind::Stopped, "it took too long, and was abandoned")),
            Some(message) if report["is_bad_input"] == true => Err(Error::new(ErrorKind::InvalidInput, message)),
            Some(message) => Err(Error::new(ErrorKind::NotConverged, message)),
            None => {
                let [iterations, pressures] = ["iterations", "pressures"].map(|key| number(key) as usize);
                Ok(Measurement {
                    iterations,
                    seconds: number("seconds"),
                    timings: 1,
                    alpha: number("alpha"),
                    pressures,
                })
            }
        };
        let alternatives = report["alternatives"].as_array().into_iter().flatten().map(options_from_json).collect();
        Self { options, result, alternatives }
    }

    pub fn option(&self, name: &str) -> &str {
        self.options.get(name).unwrap_or("auto")
    }

    pub fn seconds(&self) -> f64 {
        self.result.as_ref().map_or(f64::INFINITY, |measured| measured.seconds)
    }

    /// The result in a few words.
    pub fn summary(&self) -> String {
        match &self.result {
            Ok(measured) => format!("{} iterations, {:.4} s", measured.iterations, measured.seconds),
            Err(error) => error.message().split(';').next().unwrap_or_default().into(),
        }
    }

    pub fn to_json(&self) -> Value {
        let options: Map<_, _> = self.options.iter().map(|(name, value)| (name.into(), value.into())).collect();
        match &self.result {
            Ok(Measurement { iterations, seconds, timings, alpha, .. }) => json!({
                "options": options, "iterations": iterations, "seconds": seconds, "timings": timings, "alpha": alpha
            }),
            Err(error) => json!({ "options": options, "error": error.message() }),
        }
    }
}

fn options_from_json(pairs: &Value) -> LibraryOptions {
    let option = |pair: &Value| Some((Entry::named(pair[0].as_str()?).ok()?.name(), pair[1].as_str()?.to_owned()));
    let options = pairs.as_array().into_iter().flatten().filter_map(option);
    options.fold(LibraryOptions::default(), |all, (name, value)| all.with(name, value))
}

/// What `work` returns in a child process, or null if that exits first. The parent has no other threads, so the child
/// is free to do anything, and it shares the system without a copy.
fn in_child(work: impl FnOnce() -> Value) -> io::Result<Value> {
    let (reader, mut writer) = io::pipe()?;
    let Fork::Parent(child) = fork::fork()? else {
        process::exit(writer.write_all(work().to_string().as_bytes()).is_err().into());
    };
    drop(writer);
    let report = io::read_to_string(reader);
    match ExitStatus::from_raw(fork::waitpid(child)?) {
        status if status.success() => Ok(serde_json::from_str(&report?).unwrap_or_default()),
        status => Err(io::Error::other(format!("it ended with {status}"))),
    }
}

/// Sets up and solves. It ends the process at either of the `limits`, or when its parent has gone.
fn measure<T: Scalar>(system: &System<T>, options: &LibraryOptions, limits: Limits) -> Value {
    let (mut alternatives, parent) = (Vec::new(), parent_id());
    let solved = system.preconditioner(options).and_then(|mut preconditioner| {
        let mut x = vec![T::ZERO; system.size()];
        let seconds = stopwatch(preconditioner.options().threads);
        thread::spawn(move || {
            while seconds() < limits.seconds && !limits.is_over() && parent_id() == parent {
                thread::sleep(TICK);
            }
            process::exit(0)
        });
        preconditioner.setup()?;
        let others = preconditioner.ranked_recipes().iter().filter(|&other| Some(other) != preconditioner.recipe());
        alternatives.extend(others.map(|other| Vec::from_iter(other.changed())));
        preconditioner.solve(&system.rhs[0], &mut x).map(|()| (seconds(), preconditioner.statistics()))
    });
    match solved {
        Ok((seconds, statistics)) => json!({
            "alternatives": alternatives, "seconds": seconds, "iterations": statistics.iterations,
            "alpha": statistics.alpha, "pressures": statistics.pressures
        }),
        Err(error) => {
            json!({ "alternatives": alternatives, "error": error.message(), "is_bad_input": is_bad_input(&error) })
        }
    }
}

/// The seconds since it was started. One thread is charged only its processor time, which other programs hardly affect.
fn stopwatch(threads: usize) -> impl Fn() -> f64 + Copy {
    let (wall, processor) = (Instant::now(), ProcessTime::try_now().ok().filter(|_| threads == 1));
    move || processor.and_then(|start| start.try_elapsed().ok()).unwrap_or_else(|| wall.elapsed()).as_secs_f64()
}
