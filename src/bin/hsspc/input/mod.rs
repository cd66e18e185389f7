//! The arguments that describe a system, and the reading of it.

mod parts;
mod slice;
mod supplements;

use std::path::{Path, PathBuf};

use clap::{Args, value_parser};
use hsspc::gallery::AnyProblem;
use hsspc::options::Schur;
use hsspc::part::Part;
use hsspc::sparse::intake::Base;
use hsspc::{Auxiliary, Complex64, Csr, Result, Scalar};

use self::parts::Parts;
use self::slice::Slice;
use self::supplements::Supplements;
use crate::console::{Console, bad_input};
use crate::destination::Destination;
use crate::files::{self, Entries, Precision, Vectors};
use crate::library_options::LibraryOptions;
use crate::system::System;
use crate::{gallery, plot};

/// A command on a system of either scalar type.
pub trait Task {
    fn run<T: Scalar>(&self, system: &System<T>, console: &mut Console) -> Result<()>;
}

#[derive(Args)]
#[command(next_help_heading = "System")]
pub struct Input {
    /// A file with the matrix, FILE:NAME for one of several in it, a folder with a saved system, or a model problem as
    /// gallery:NAME[,size=N][,PARAMETER=VALUE]...
    matrix: PathBuf,
    /// The right-hand sides [default: those beside the matrix, else the matrix times a random vector]
    #[arg(long, value_name = "FILE")]
    rhs: Option<PathBuf>,
    /// Take only this one of several right-hand sides, counted from 1
    #[arg(long, value_name = "N", value_parser = value_parser!(u32).range(1..))]
    rhs_column: Option<u32>,
    /// The indices of the pressure unknowns [default: detected]
    #[arg(long, value_name = "FILE", group = "fields")]
    pressure: Option<PathBuf>,
    /// The number of the first unknown in that file: 1 for MATLAB and Fortran [default: 0]
    #[arg(long, value_name = "0|1", value_parser = value_parser!(i32).range(0..=1))]
    pressure_base: Option<i32>,
    /// The pressure unknowns as a Python slice START:END[:STRIDE]; 900: and -300: are tails, 3::4 is every fourth
    #[arg(long, value_name = "RANGE", group = "fields", allow_hyphen_values = true, value_parser = Slice::parse)]
    pressure_range: Option<Slice>,
    /// Declare that there are no pressure unknowns
    #[arg(long, group = "fields")]
    no_pressure: bool,
    /// K, the mass or reaction part of A
    #[arg(long, value_name = "FILE")]
    mass: Option<PathBuf>,
    /// W, the weight of the shift
    #[arg(long, value_name = "FILE")]
    weight: Option<PathBuf>,
    /// Q, which stands for the Schur complement: a file, or the name of an approximation such as mass or lsc
    #[arg(long, value_name = "FILE|NAME", overrides_with = "schur")]
    schur: Option<PathBuf>,
    /// The precision of the PETSc that wrote the binary files [default: double, if that fits]
    #[arg(long, value_name = "PRECISION")]
    petsc_precision: Option<Precision>,
    #[command(flatten)]
    options: LibraryOptions,
}

/// The matrix, with the right-hand side and the pressures of a model.
enum Origin {
    Model(Box<AnyProblem>),
    File(Entries),
}

impl Input {
    /// Reads the system, as complex if any of its parts is, and runs `task` on it.
    pub fn run(&self, task: &impl Task, console: &mut Console) -> Result<()> {
        let parts = self.parts()?;
        let mut supplements = Supplements { options: self.merged_options(&parts)?, ..Supplements::default() };
        supplements.hints.precision = self.petsc_precision;
        let origin = self.origin(&parts, &mut supplements, console)?;
        supplements.read(&parts, console)?;
        match origin {
            Origin::Model(model) => match *model {
                AnyProblem::Real(_) if supplements.is_complex => Err(bad_input(
                    "a file is complex, but the model is real; write the model to a folder, and name that",
                )),
                AnyProblem::Real(problem) => {
                    self.finish(System::of_model(problem), (&parts, supplements), task, console)
                }
                AnyProblem::Complex(problem) => {
                    self.finish(System::of_model(problem), (&parts, supplements), task, console)
                }
            },
            Origin::File(matrix) if supplements.is_complex => {
                let system = System::<Complex64>::of_matrix(matrix.into_csr()?, &supplements.options)?;
                self.finish(system, (&parts, supplements), task, console)
            }
            Origin::File(matrix) => {
                let system = System::<f64>::of_matrix(matrix.into_csr()?, &supplements.options)?;
                self.finish(system, (&parts, supplements), task, console)
            }
        }
    }

    /// A folder's files, each replaced by what a flag names.
    fn parts(&self) -> Result<Parts> {
        let alone = || Ok(Parts::from([(Part::Matrix, self.matrix.clone())]));
        let mut parts = if self.matrix.is_dir() { parts::in_folder(&self.matrix) } else { alone() }?;
        let flags = [
            (Part::Rhs, self.rhs.as_ref()),
            (Part::Pressure, self.pressure.as_ref()),
            (Part::Mass, self.mass.as_ref()),
            (Part::Weight, self.weight.as_ref()),
            (Part::Schur, self.schur.as_ref().filter(|_| self.named_schur().is_none())),
        ];
        parts.extend(flags.into_iter().filter_map(|(part, path)| Some((part, path?.clone()))));
        if self.pressure_range.is_some() || self.no_pressure {
            parts.remove(&Part::Pressure);
        }
        Ok(parts)
    }

    /// A folder's options, each replaced by its flag.
    fn merged_options(&self, parts: &Parts) -> Result<LibraryOptions> {
        self.options.parsed()?;
        let options =
            self.options.iter().fold(parts::saved_options(parts)?, |all, (name, value)| all.with(name, value));
        // A file of Q must not be passed over for an approximation that was saved.
        let replaces_saved = self.schur.is_some() && options.get("schur").is_some();
        let schur = self.named_schur().or(replaces_saved.then_some(Schur::Given));
        Ok(schur.map_or(options.clone(), |schur| options.with("schur", schur)))
    }

    fn origin(&self, parts: &Parts, supplements: &mut Supplements, console: &mut Console) -> Result<Origin> {
        if let Some(model) = self.model() {
            let model = gallery::from_text(model)?;
            (supplements.hints.unknowns, supplements.is_complex) = match &model {
                AnyProblem::Real(problem) => (problem.size(), false),
                AnyProblem::Complex(problem) => (problem.size(), true),
            };
            return Ok(Origin::Model(Box::new(model)));
        }
        let path = &parts[&Part::Matrix];
        let storage = supplements.options.get("storage").and(Some(supplements.options.parsed()?.storage));
        files::load(path, supplements.hints, console, |file| {
            let mut matrix = file.matrix()?;
            matrix.resolve_triangle(storage)?;
            supplements.hints.unknowns = matrix.size();
            let has_rhs = parts.contains_key(&Part::Rhs);
            let own = if has_rhs { None } else { file.own_vectors(matrix.size(), matrix.is_complex())? };
            supplements.is_complex = matrix.is_complex() || own.as_ref().is_some_and(Vectors::is_complex);
            supplements.rhs = own.map(|vectors| (vectors, path.display().to_string()));
            Ok(Origin::File(matrix))
        })
    }

    fn finish<T: Scalar>(
        &self,
        mut system: System<T>,
        (parts, supplements): (&Parts, Supplements),
        task: &impl Task,
        console: &mut Console,
    ) -> Result<()> {
        let Supplements { hints, options, rhs, auxiliaries, null_space, near_null_space, .. } = supplements;
        (system.name, system.options, system.hints) = (self.matrix.display().to_string(), options, hints);
        if let Some((vectors, origin)) = rhs {
            (system.rhs, system.rhs_origin) = (vectors.columns(), origin);
        }
        self.choose_rhs(&mut system)?;
        self.declare_fields(&mut system, parts, console)?;
        for (role, matrix) in auxiliaries {
            let mut matrix = matrix.into_csr()?;
            if role == Auxiliary::Schur && parts.get(&Part::Schur) != self.schur.as_ref() {
                make_positive(&mut matrix);
            }
            system.auxiliaries.push((role, matrix));
        }
        [system.null_space, system.near_null_space] =
            [null_space, near_null_space].map(|vectors| vectors.map(|vectors| vectors.columns()).unwrap_or_default());
        let (size, entries) = (system.size(), system.matrix.entries());
        console.tell("matrix", format_args!("{}, {size} rows, {entries} entries", system.name));
        if self.matrix.is_dir() {
            let files = Vec::from_iter(parts.values().map(|path| path.display().to_string()));
            console.tell("files", files.join(" "));
            console.record("files", files);
        }
        console.record("matrix", system.name.as_str());
        console.record("unknowns", size);
        console.record("entries", entries);
        console.record("complex", T::IS_COMPLEX);
        task.run(&system, console)
    }

    fn choose_rhs<T: Scalar>(&self, system: &mut System<T>) -> Result<()> {
        let (count, column) = (system.rhs.len(), self.rhs_column.unwrap_or(1) as usize);
        if column > count {
            let origin = &system.rhs_origin;
            return Err(bad_input(format!("there is no right-hand side {column}, since {origin} gives {count}")));
        }
        if self.rhs_column.is_some() {
            system.rhs = vec![system.rhs.swap_remove(column - 1)];
            system.rhs_origin += &format!(", column {column}");
        }
        Ok(())
    }

    fn declare_fields<T: Scalar>(&self, system: &mut System<T>, parts: &Parts, console: &mut Console) -> Result<()> {
        let (size, base) = (system.size(), self.pressure_base.map(Base::new).transpose()?);
        if let Some(path) = parts.get(&Part::Pressure) {
            let pressure = files::load(path, system.hints, console, |file| file.pressures(size, base))?;
            // That is how a saved system says so.
            if pressure.is_empty() && self.pressure.is_some() {
                console.warn(format!("{} is empty, so the system is taken to have no pressures", path.display()));
            }
            system.pressure = Some(pressure);
        } else if base.is_some() {
            return Err(bad_input("--pressure-base is for a file of indices; name one with --pressure"));
        } else if let Some(slice) = &self.pressure_range {
            system.pressure = Some(slice.indices(size)?);
        } else if self.no_pressure {
            system.pressure = Some(Vec::new());
        }
        if let Some(path) = parts.get(&Part::Coordinates) {
            system.coordinates = files::load(path, system.hints, console, |file| file.points(size))?;
        }
        if let Some(path) = parts.get(&Part::Components) {
            system.components = Some(files::load(path, system.hints, console, |file| file.components(size))?);
        }
        Ok(())
    }

    /// The approximation that `--schur` names, unless there is a file of that name.
    fn named_schur(&self) -> Option<Schur> {
        let word = self.schur.as_deref().filter(|path| !path.is_file())?.as_os_str();
        Schur::ALL.iter().copied().find(|schur| word.eq_ignore_ascii_case(schur.name()))
    }

    fn model(&self) -> Option<&str> {
        self.matrix.to_str()?.strip_prefix("gallery:")
    }

    /// What the system is called in the names of results.
    fn stem(&self) -> String {
        let last = |path: &Path| path.file_name().unwrap_or_default().to_string_lossy().into_owned();
        if let Some(model) = self.model() {
            return model.split(',').next().unwrap_or(model).into();
        }
        if self.matrix.is_dir() {
            return last(&self.matrix.canonicalize().unwrap_or_default());
        }
        let name = last(files::locate(&self.matrix).0);
        Path::new(name.trim_end_matches(".gz")).file_stem().unwrap_or_default().display().to_string()
    }

    /// Where a result goes: to the `named` file, or else to one in the current folder that is called after the matrix.
    /// It must be none of the system's files, nor of the command's `others`.
    pub fn destination(&self, named: Option<&Path>, suffix: &str, others: &[&Path]) -> Result<Destination> {
        let parts = self.parts()?;
        let inputs = parts.values().map(|input| files::locate(input).0).chain(others.iter().copied());
        Destination::new(named, format!("{}-{suffix}", self.stem()), &Vec::from_iter(inputs))
    }

    /// The same for a plot.
    pub fn plot_destination(&self, named: Option<&Path>, suffix: &str, others: &[&Path]) -> Result<Destination> {
        named.map_or(Ok(()), plot::check_name)?;
        self.destination(named, suffix, others)
    }
}

/// The gallery negates Q for PETSc's field split, and the library takes it positive.
fn make_positive<T: Scalar>(schur: &mut Csr<T>) {
    if (0..schur.rows()).all(|i| schur.view().get(i, i).re() <= 0.0) {
        schur.map_in_place(|_, _, value| -value);
    }
}
