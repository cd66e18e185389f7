//! `hsspc gallery`: lists the model problems, or writes one.

use std::io;
use std::path::{Path, PathBuf};

use clap::{Args, ValueEnum};
use hsspc::gallery::{AnyProblem, Model, Problem, catalogue};
use hsspc::output::Draft;
use hsspc::part::Part;
use hsspc::{Result, Scalar};
use serde_json::{Map, Value, json};

use crate::console::{Console, bad_input};
use crate::files::write;

#[derive(Args)]
pub struct Gallery {
    /// The problem; without one, all are listed with their parameters
    name: Option<String>,
    /// Its size, as size=N cells along an axis, and its other parameters
    #[arg(value_name = "PARAMETER=VALUE")]
    parameters: Vec<String>,
    /// The folder to write to [default: the problem's name]
    #[arg(short, long, value_name = "FOLDER", requires = "name")]
    output: Option<PathBuf>,
    /// The format of the files
    #[arg(long, default_value = "mtx")]
    format: Format,
    /// Scale by the diagonal, as the papers do before they measure residuals
    #[arg(long)]
    scaled: bool,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum Format {
    /// Matrix Market, in the papers' signs [A Bᴴ; −B C]
    Mtx,
    /// The same, compressed
    MtxGz,
    /// PETSc binary, in the signs [A Bᴴ; B −C], with Q negated as a field split takes it
    Petsc,
}

/// The problem that `NAME,PARAMETER=VALUE,…` describes.
pub fn from_text(text: &str) -> Result<AnyProblem> {
    let mut words = text.split(',');
    let model = Model::named(words.next().unwrap_or_default())?;
    let (mut size, mut given) = (None, Vec::new());
    for parameter in words {
        let malformed = || bad_input(format!("cannot read '{parameter}'; write PARAMETER=VALUE, as in size=32"));
        match parameter.split_once('=').ok_or_else(malformed)? {
            ("size", value) => size = Some(value.parse().map_err(|_| malformed())?),
            pair => given.push(pair),
        }
    }
    model.build(size, &given)
}

impl Gallery {
    pub fn run(&self, console: &mut Console) -> Result<()> {
        let Some(name) = &self.name else {
            list(console);
            return Ok(());
        };
        let folder = self.output.as_deref().unwrap_or(Path::new(name));
        match from_text(&self.parameters.iter().fold(name.clone(), |text, parameter| text + "," + parameter))? {
            AnyProblem::Real(problem) => self.write(problem, folder, console),
            AnyProblem::Complex(problem) => self.write(problem, folder, console),
        }
    }

    fn write<T: Scalar>(&self, mut problem: Problem<T>, folder: &Path, console: &mut Console) -> Result<()> {
        if self.scaled {
            problem = problem.scaled()?;
        }
        if self.format == Format::Petsc {
            problem = problem.with_negated_constraints();
            problem.schur.iter_mut().for_each(|schur| schur.map_in_place(|_, _, value| -value));
        }
        let written = self.write_files(&problem, folder).map_err(|cause| {
            bad_input(format!("cannot write to {}: {cause}, or name another folder with --output", folder.display()))
        })?;
        let (unknowns, pressures, entries) = (problem.size(), problem.pressure().len(), problem.matrix.entries());
        console.tell("system", format_args!("{unknowns} unknowns, {pressures} of them pressures, {entries} entries"));
        console.tell("written", written.join(" "));
        for (key, count) in [("unknowns", unknowns), ("pressures", pressures), ("entries", entries)] {
            console.record(key, count);
        }
        console.record("files", written);
        Ok(())
    }

    /// Replaces every part of an earlier system, so that none is read with this one. Returns the new files.
    fn write_files<T: Scalar>(&self, problem: &Problem<T>, folder: &Path) -> io::Result<Vec<String>> {
        let (format, extension, pressure_file) = match self.format {
            Format::Mtx => (write::Format::Market, "mtx", "pressure.txt"),
            Format::MtxGz => (write::Format::Market, "mtx.gz", "pressure.txt"),
            Format::Petsc => (write::Format::Petsc, "bin", "p.bin"),
        };
        let mut draft = Draft::new(folder, Part::ALL.into_iter().flat_map(Part::names).collect())?;
        let mut written = Vec::new();
        let mut add = |name: &str, content: write::Content| {
            written.push(folder.join(name).display().to_string());
            write::fill(draft.create(name)?, Path::new(name), content)
        };
        add(&format!("K.{extension}"), &|out| write::matrix(out, format, problem.matrix.view()))?;
        add(&format!("b.{extension}"), &|out| write::vectors(out, format, std::slice::from_ref(&problem.rhs)))?;
        if !problem.pressure().is_empty() {
            add(pressure_file, &|out| write::indices(out, format, problem.pressure()))?;
        }
        for (role, matrix) in [("mass", &problem.mass), ("weight", &problem.weight), ("schur", &problem.schur)] {
            if let Some(matrix) = matrix {
                add(&format!("{role}.{extension}"), &|out| write::matrix(out, format, matrix.view()))?;
            }
        }
        draft.commit().map(|()| written)
    }
}

fn list(console: &mut Console) {
    let mut models = Vec::new();
    for Model { name, summary, size, parameters, .. } in catalogue() {
        let defaults: String = parameters.iter().map(|(name, default)| format!(" {name}={default}")).collect();
        console.say(format_args!("{name:<21} {summary}"));
        console.say(format_args!("{:<21}   size={size}{defaults}", ""));
        let parameters: Map<_, _> =
            parameters.iter().map(|&(name, default)| (name.into(), Value::from(default))).collect();
        models.push(json!({ "name": name, "summary": summary, "size": size, "parameters": parameters }));
    }
    console.record("problems", models);
}
