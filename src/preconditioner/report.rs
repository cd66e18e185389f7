//! What a preconditioner says about itself.

use std::fmt::Write;

use super::Preconditioner;
use crate::memory::MEBIBYTE;
use crate::options::{Block, Method};
use crate::{Options, Scalar, recipe};

/// Counts and times of the latest set-up and of what followed it.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Statistics {
    /// Unknowns of the system.
    pub unknowns: usize,
    /// How many of them were taken as constraints.
    pub pressures: usize,
    /// Boundary rows that were eliminated.
    pub boundary_rows: usize,
    /// Null vectors that were found or declared.
    pub null_vectors: usize,
    /// The shift in use.
    pub alpha: f64,
    /// The shift in use on the pressure block.
    pub pressure_alpha: f64,
    /// Entries of the inner solvers over those of the system.
    pub fill: f64,
    /// Memory that the preconditioner holds.
    pub bytes: usize,
    /// Whether the preconditioner varies, and so needs a flexible Krylov method.
    pub varies: bool,
    /// Set-ups for a new matrix or new settings, over the handle's life.
    pub setups: usize,
    /// How many of them had to analyse the pattern.
    pub analyses: usize,
    /// How many of them kept the preconditioner as it was.
    pub kept: usize,
    /// Applications since set-up.
    pub applications: usize,
    /// Inner Krylov steps since set-up, on all blocks.
    pub inner_iterations: usize,
    /// Those on the velocity block.
    pub velocity_iterations: usize,
    /// Those on the pressure block.
    pub pressure_iterations: usize,
    /// Those on the skew-Hermitian factor.
    pub skew_iterations: usize,
    /// Steps of the latest solve.
    pub iterations: usize,
    /// Its true relative residual.
    pub residual: f64,
    /// The share of its right-hand side that lay outside the range of a singular matrix, as a net inflow does.
    pub imbalance: f64,
    /// Time of the latest set-up.
    pub setup_seconds: f64,
    /// Time in applications since then.
    pub apply_seconds: f64,
    /// Time of the latest solve.
    pub solve_seconds: f64,
}

impl<T: Scalar> Preconditioner<T> {
    /// Counts and times. Under MPI, memory and fill are those of this process.
    pub fn statistics(&self) -> Statistics {
        let mut statistics = self.statistics.clone();
        let Some(ready) = &self.ready else { return statistics };
        let mut entries = 0;
        for (block, _, report) in ready.parts.reports() {
            entries += report.entries;
            statistics.varies |= report.varies;
            statistics.inner_iterations += report.iterations;
            match block {
                Block::Velocity => statistics.velocity_iterations += report.iterations,
                Block::Pressure => statistics.pressure_iterations += report.iterations,
                Block::Skew => statistics.skew_iterations += report.iterations,
                Block::System => {}
            }
        }
        let bytes = ready.bytes() + self.carried.pool.bytes();
        Statistics { fill: entries as f64 / ready.entries.max(1) as f64, bytes, ..statistics }
    }

    /// The method in use after set-up, never `Auto`.
    pub fn method(&self) -> Option<Method> {
        self.ready.as_ref().map(|ready| ready.recipe.method)
    }

    /// After a set-up, the unknowns that were taken as constraints, whether declared or detected.
    pub fn constraints(&self) -> Option<Vec<usize>> {
        self.ready.as_ref().map(|_| self.carried.analysis.pressures().collect())
    }

    /// After a set-up, the options that leave nothing to `auto` and give the same preconditioner bit for bit.
    pub fn recipe(&self) -> Option<&Options> {
        self.ready.as_ref().map(|ready| &ready.recipe)
    }

    /// The recipes that the latest set-up had to choose from, the most promising first.
    pub fn ranked_recipes(&self) -> &[Options] {
        self.ready.as_ref().map_or(&[], |ready| &ready.ranked)
    }

    /// The relative residuals of the latest solve, from step 0.
    pub fn history(&self) -> &[f64] {
        &self.history
    }

    /// Lines of `label: text` on what was found, measured and chosen, and why.
    pub fn view(&self) -> String {
        let mut view = String::new();
        let mut line = |label: &str, text: std::fmt::Arguments<'_>| _ = writeln!(view, "{label}: {text}");
        let asked = self.options.method;
        self.ready.iter().for_each(|ready| line("verdict", format_args!("{}", ready.verdict)));
        match self.method() {
            Some(method) if asked == Method::Auto => line("method", format_args!("{method}, chosen by auto")),
            Some(method) => line("method", format_args!("{method}")),
            None => line("method", format_args!("{asked}, not set up")),
        }
        let changed: Vec<String> = self.options.changed().map(|(name, value)| format!("{name}={value}")).collect();
        if !changed.is_empty() {
            line("options", format_args!("{}", changed.join(" ")));
        }
        self.notes.iter().for_each(|(label, text)| line(label, format_args!("{text}")));
        if let Some(ready) = &self.ready {
            line("recipe", format_args!("{}", recipe::words(&ready.recipe)));
            for (block, name, report) in ready.parts.reports() {
                line(&format!("{block} solver"), format_args!("{}, for the block {name}", report.description));
            }
            let Statistics { bytes, fill, .. } = self.statistics();
            line("memory", format_args!("{:.1} MiB, fill {fill:.2}", bytes as f64 / MEBIBYTE as f64));
        }
        self.earlier.describe().iter().for_each(|text| line("first guess", format_args!("{text}")));
        if self.statistics.imbalance > self.options.outer.rtol {
            let share = self.statistics.imbalance;
            line("imbalance", format_args!("{share:.1e} of the latest right-hand side lay outside the range"));
        }
        view
    }
}
