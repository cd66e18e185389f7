//! What the files hold beside the matrix, before the scalar type is settled.

use std::path::PathBuf;

use hsspc::part::Part;
use hsspc::{Auxiliary, Result};

use super::parts::Parts;
use crate::console::Console;
use crate::files::{self, Entries, Hints, Vectors};
use crate::library_options::LibraryOptions;

#[derive(Default)]
pub struct Supplements {
    pub hints: Hints,
    pub is_complex: bool,
    pub options: LibraryOptions,
    /// With the name of their file.
    pub rhs: Option<(Vectors, String)>,
    pub auxiliaries: Vec<(Auxiliary, Entries)>,
    pub null_space: Option<Vectors>,
    pub near_null_space: Option<Vectors>,
}

impl Supplements {
    fn read_auxiliaries(&mut self, parts: &Parts, console: &mut Console) -> Result<()> {
        let roles = [(Auxiliary::Mass, Part::Mass), (Auxiliary::Weight, Part::Weight), (Auxiliary::Schur, Part::Schur)];
        for (role, path) in roles.into_iter().filter_map(|(role, part)| Some((role, parts.get(&part)?))) {
            let matrix = files::load(path, self.hints, console, |file| file.matrix())?;
            self.is_complex |= matrix.is_complex();
            self.auxiliaries.push((role, matrix));
        }
        Ok(())
    }

    fn vectors(&mut self, path: Option<&PathBuf>, console: &mut Console) -> Result<Option<Vectors>> {
        let Some(path) = path else { return Ok(None) };
        let vectors =
            files::load(path, self.hints, console, |file| file.vectors(self.hints.unknowns, self.is_complex))?;
        self.is_complex |= vectors.is_complex();
        Ok(Some(vectors))
    }

    pub fn read(&mut self, parts: &Parts, console: &mut Console) -> Result<()> {
        self.read_auxiliaries(parts, console)?;
        if let Some(path) = parts.get(&Part::Rhs) {
            self.rhs = self.vectors(Some(path), console)?.map(|vectors| (vectors, path.display().to_string()));
        }
        self.null_space = self.vectors(parts.get(&Part::NullSpace), console)?;
        self.near_null_space = self.vectors(parts.get(&Part::NearNullSpace), console)?;
        Ok(())
    }
}
