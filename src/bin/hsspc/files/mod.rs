//! Matrices, vectors and index lists in files. The content tells the format, not the name.
//!
//! A reader for each format fills [`Contents`] with what the file holds. Only then is that taken as the matrix, the
//! vectors or the indices that the caller wants, since bare numbers can be any of them.

mod archive;
mod binary;
mod boeing;
mod choice;
mod contents;
mod delimited;
mod foreign;
mod fortran;
mod market;
mod matlab;
mod number;
mod numpy;
mod octave;
mod petsc;
mod petsc_text;
mod script;
mod source;
mod table;
#[cfg(test)]
mod tests;
mod text;
mod triangle;
mod triplets;
mod vectors;
pub mod write;

use std::io::Read;
use std::path::Path;

use flate2::bufread::MultiGzDecoder;
use hsspc::Result;

pub use self::contents::{Contents, Entries};
pub use self::petsc::Precision;
use self::source::{Budget, Source};
use self::text::Lines;
pub use self::vectors::Vectors;
use crate::console::{Console, bad_input};

/// What is wrong with a file, or in doubt, and where.
type Fault = String;

type Parsed<V> = std::result::Result<V, Fault>;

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
    let unreadable = |cause| bad_input(format!("cannot read {}: {cause}", file.display()));
    let blame = |fault| bad_input(format!("{}: {fault}", path.display()));
    let opened = std::fs::File::open(file).map_err(unreadable)?;
    let metadata = opened.metadata().map_err(unreadable)?;
    if metadata.is_dir() {
        return Err(blame("it is a folder; name a file in it".into()));
    }
    let mut contents = read(opened, metadata.len(), hints).map_err(blame)?;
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
    let read = || {
        let opened = std::fs::File::open(path).map_err(|cause| cause.to_string())?;
        let budget = Budget::new(0, 0);
        let mut lines = Lines::new(Source::new(budget.metered(opened), &budget)?)?;
        let numbered = |line: text::Line| (line.number, line.data().into());
        std::iter::from_fn(|| lines.next_data().transpose()).map(|line| line.map(numbered)).collect::<Parsed<_>>()
    };
    read().map_err(|fault| bad_input(format!("{}: {fault}", path.display())))
}

fn read(file: impl Read, length: u64, hints: Hints) -> Parsed<Contents> {
    let budget = Budget::new(length, hints.unknowns);
    let mut contents = Contents::new(&budget, hints.precision);
    let source = unpacked(Source::new(budget.metered(file), &budget)?)?;
    if archive::is_tar(source.head()) {
        archive::read_tar(source, &mut contents)?;
    } else if archive::is_zip(source.head()) {
        archive::read_zip(source, &mut contents)?;
    } else {
        read_single(source, &mut contents)?;
    }
    Ok(contents)
}

fn unpacked(source: Source<'_>) -> Parsed<Source<'_>> {
    let budget = source.budget.clone();
    if source.head().starts_with(&[0x1f, 0x8b]) {
        Source::new(MultiGzDecoder::new(source), &budget)
    } else {
        Ok(source)
    }
}

/// Reads anything but an archive.
fn read_single(mut source: Source<'_>, contents: &mut Contents) -> Parsed<()> {
    let head = source.head();
    if let Some(index_width) = petsc::index_width(head) {
        petsc::read(&source.rest()?, index_width, contents)
    } else if let Some(fault) = foreign::recognise(head) {
        Err(fault)
    } else if numpy::is_array(head) {
        numpy::read(&source.rest()?, contents)
    } else if matlab::is_mat_file(head) {
        matlab::read(&source.rest()?, contents)
    } else {
        read_text(Lines::new(source)?, contents)
    }
}

fn read_text(mut lines: Lines<'_>, contents: &mut Contents) -> Parsed<()> {
    let head = lines.head();
    let reader = match () {
        () if market::has_banner(head) => market::read,
        () if boeing::has_header(head) => boeing::read,
        () if octave::has_header(head) => octave::read,
        () if petsc_text::has_header(head) => petsc_text::read,
        () if script::has_assignment(head) => script::read,
        () => delimited::read,
    };
    reader(&mut lines, contents)?;
    // A checksum comes only at the end of a stream.
    while lines.next()?.is_some() {}
    contents.warnings.extend(lines.open_end());
    Ok(())
}
