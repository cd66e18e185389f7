//! Matrices, vectors and index lists in files. The content tells the format, not the name.
//!
//! A reader for each format fills [`Contents`] with what the file holds. Only then is that taken as the matrix, the
//! vectors or the indices that the caller wants, since bare numbers can be any of them.

mod archive;
mod binary;
mod boeing;
mod budget;
mod choice;
mod contents;
mod delimited;
mod entries;
mod fault;
mod format;
mod fortran;
mod market;
mod matlab;
mod number;
mod numpy;
mod octave;
mod petsc;
mod petsc_text;
mod script;
mod table;
#[cfg(test)]
mod tests;
mod text;
mod triangle;
mod triplets;
mod values;
mod vectors;
pub mod write;

use std::fs::File;
use std::io::{self, Read};
use std::path::Path;

use hsspc::{Error, Result};

use self::budget::Budget;
pub use self::contents::{Contents, Precision};
pub use self::entries::Entries;
use self::fault::Parsed;
pub use self::vectors::Vectors;
use crate::console::{Console, bad_input};

/// What the command line and the matrix tell of the next file.
#[derive(Clone, Copy, Default)]
pub struct Hints {
    pub unknowns: usize,
    pub precision: Option<Precision>,
}

/// Reads `FILE` or `FILE:NAME`, and has `take` pick what is wanted. Faults and warnings get the file's name.
pub fn load<V>(
    path: &Path,
    hints: Hints,
    console: &mut Console,
    take: impl FnOnce(&mut Contents) -> Parsed<V>,
) -> Result<V> {
    let (file, part) = locate(path);
    let blame = |fault| bad_input(format!("{}: {fault}", path.display()));
    if file.is_dir() {
        return Err(blame("it is a folder; name a file in it".into()));
    }
    let mut contents = read(&bytes_of(file).map_err(unreadable(file))?, hints).map_err(blame)?;
    let taken = part.map_or(Ok(()), |name| contents.select(name)).and_then(|()| take(&mut contents));
    contents.warnings.iter().for_each(|warning| console.warn(format!("{}: {warning}", path.display())));
    taken.map_err(blame)
}

/// The file, and the name after a colon unless that belongs to the file's own name.
pub fn locate(path: &Path) -> (&Path, Option<&str>) {
    match path.to_str().and_then(|text| text.rsplit_once(':')) {
        Some((file, name)) if !path.exists() && Path::new(file).is_file() => (Path::new(file), Some(name)),
        _ => (path, None),
    }
}

/// The number and the text of each line of a file that holds more than a comment.
pub fn text_lines(path: &Path) -> Result<Vec<(usize, String)>> {
    let bytes = std::fs::read(path).map_err(unreadable(path))?;
    Ok(text::data_lines(&text::decode(&bytes)).map(|line| (line.number, line.data.into())).collect())
}

fn unreadable(path: &Path) -> impl Fn(io::Error) -> Error {
    move |cause| bad_input(format!("cannot read {}: {cause}", path.display()))
}

/// The whole file, or only its head if that is in no known format, since it may be larger than the memory.
fn bytes_of(path: &Path) -> io::Result<Vec<u8>> {
    let (mut file, mut bytes) = (File::open(path)?, Vec::new());
    file.by_ref().take(format::HEAD_BYTES as u64).read_to_end(&mut bytes)?;
    if archive::is_packed(&bytes) || format::reader(&bytes).is_ok() {
        file.read_to_end(&mut bytes)?;
    }
    Ok(bytes)
}

fn read(bytes: &[u8], hints: Hints) -> Parsed<Contents> {
    let mut contents = Contents::new(Budget::new(bytes.len(), hints.unknowns), hints.precision);
    archive::read(bytes, &mut contents).map(|()| contents)
}
