//! The `hsspc` program: tries the library on a matrix from a file.

mod console;
mod destination;
mod eigenvalues;
mod files;
mod gallery;
mod input;
mod inspect;
mod library_options;
mod plot;
mod solve;
mod spectrum;
mod system;
mod tables;
mod tune;

use std::io::{self, Write};
use std::process::ExitCode;

use clap::{Parser, Subcommand};
use serde_json::json;

use crate::console::Console;

/// HSS preconditioners for saddle point and convection-diffusion systems.
#[derive(Parser)]
#[command(version, after_help = "Exit status: 0 on success, 1 if the numerics failed, 2 for bad input.")]
struct Program {
    #[command(subcommand)]
    command: Command,
    /// Print one JSON object instead of text
    #[arg(long, global = true, help_heading = "Output")]
    json: bool,
}

#[derive(Subcommand)]
enum Command {
    /// Solve a system and write the solution
    Solve(solve::Solve),
    /// Say what a matrix is and what `auto` would do with it, and draw its pattern
    Inspect(inspect::Inspect),
    /// Time methods, inner solvers and shifts, and print the fastest options
    Tune(tune::Tune),
    /// Plot the eigenvalues of the preconditioned matrix
    Spectrum(spectrum::Spectrum),
    /// List the model problems, or write one to files
    Gallery(gallery::Gallery),
    /// Print the papers' tables beside what this library gets
    Tables(tables::Tables),
}

/// A script that asked for JSON gets it for a fault in the arguments too.
fn refuse_usage(error: &clap::Error) -> ! {
    if error.use_stderr() && std::env::args_os().any(|argument| argument == "--json") {
        let _ = writeln!(io::stdout(), "{:#}", json!({ "error": error.to_string(), "warnings": [] }));
    }
    error.exit()
}

fn main() -> ExitCode {
    let Program { command, json } = Program::try_parse().unwrap_or_else(|error| refuse_usage(&error));
    let mut console = Console::new(json);
    let outcome = match &command {
        Command::Solve(solve) => solve.input.run(solve, &mut console),
        Command::Inspect(inspect) => inspect.input.run(inspect, &mut console),
        Command::Tune(tune) => tune.input.run(tune, &mut console),
        Command::Spectrum(spectrum) => spectrum.input.run(spectrum, &mut console),
        Command::Gallery(gallery) => gallery.run(&mut console),
        Command::Tables(tables) => tables.run(&mut console),
    };
    console.finish(outcome)
}
