//! Writing matrices, vectors and index lists. The name tells the format, and `.gz` compresses it.

use std::fs::File;
use std::io::{self, BufWriter, Write};
use std::ops::Range;
use std::path::Path;

use flate2::Compression;
use flate2::write::GzEncoder;
use hsspc::sparse::market;
use hsspc::{CsrView, Scalar};

use super::petsc;

/// What writes the content of a file.
pub type Content<'a> = &'a dyn Fn(&mut dyn Write) -> io::Result<()>;

#[derive(Clone, Copy, PartialEq)]
pub enum Format {
    Market,
    Petsc,
    Plain,
}

impl Format {
    pub fn of(path: &Path) -> Self {
        match extension(path).as_str() {
            "mtx" | "mm" => Self::Market,
            "bin" | "petsc" => Self::Petsc,
            _ => Self::Plain,
        }
    }
}

/// That before any `.gz`, in lower case.
pub fn extension(path: &Path) -> String {
    let plain = if is_compressed(path) { path.with_extension("") } else { path.into() };
    plain.extension().unwrap_or_default().to_string_lossy().to_lowercase()
}

fn is_compressed(path: &Path) -> bool {
    path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("gz"))
}

/// Writes the `content` into the `file` that is to have this `name`.
pub fn fill(file: File, name: &Path, content: Content) -> io::Result<()> {
    if is_compressed(name) {
        let mut out = BufWriter::new(GzEncoder::new(file, Compression::default()));
        content(&mut out)?;
        out.into_inner()?.finish().map(drop)
    } else {
        let mut out = BufWriter::new(file);
        content(&mut out)?;
        out.flush()
    }
}

/// Writes a square matrix. PETSc's format gets every diagonal entry, as its factorizations need.
pub fn matrix<T: Scalar>(out: &mut dyn Write, format: Format, matrix: CsrView<'_, T>) -> io::Result<()> {
    if format != Format::Petsc {
        return market::write_matrix(out, matrix);
    }
    let row = |i: usize| {
        let (left, right) =
            (matrix.row_entries(i).filter(move |e| e.0 < i), matrix.row_entries(i).filter(move |e| e.0 > i));
        left.chain([(i, matrix.get(i, i))]).chain(right)
    };
    let rows = || (0..matrix.rows()).map(row);
    binary_integers(out, [petsc::MATRIX as usize, matrix.rows(), matrix.columns(), rows().flatten().count()])?;
    binary_integers(out, rows().map(Iterator::count))?;
    binary_integers(out, rows().flatten().map(|(j, _)| j))?;
    binary_scalars(out, rows().flatten().map(|(_, value)| value))
}

/// Writes one vector, or several as the columns of a full matrix.
pub fn vectors<T: Scalar>(out: &mut dyn Write, format: Format, columns: &[Vec<T>]) -> io::Result<()> {
    let rows = columns.first().map_or(0, Vec::len);
    let row = |i: usize| columns.iter().map(move |column| column[i]);
    match (format, columns.len()) {
        (Format::Petsc, 1) => binary_integers(out, [petsc::VECTOR as usize, rows])?,
        (Format::Petsc, count) => {
            binary_integers(out, [petsc::MATRIX as usize, rows, count])?;
            out.write_all(&petsc::DENSE.to_be_bytes())?;
        }
        (Format::Market, count) => market::write_array_header::<T>(out, rows, count)?,
        (Format::Plain, 1) => {}
        (Format::Plain, _) => {
            // A complex number is one word, as NumPy reads it, so that each vector has one column.
            let word =
                |x: T| if T::IS_COMPLEX { format!("{:e}{:+e}j", x.re(), x.im()) } else { format!("{:e}", x.re()) };
            return (0..rows).try_for_each(|i| writeln!(out, "{}", Vec::from_iter(row(i).map(word)).join(" ")));
        }
    }
    match format {
        Format::Petsc => binary_scalars(out, (0..rows).flat_map(row)),
        _ => columns.iter().flatten().try_for_each(|&value| market::write_value(out, value)),
    }
}

/// Writes zero-based indices, as an index set of PETSc's or else as a plain column.
pub fn indices(out: &mut dyn Write, format: Format, mut indices: Range<usize>) -> io::Result<()> {
    match format {
        Format::Petsc => binary_integers(out, [petsc::INDEX_SET as usize, indices.len()].into_iter().chain(indices)),
        _ => indices.try_for_each(|index| writeln!(out, "{index}")),
    }
}

fn binary_scalars<T: Scalar>(out: &mut dyn Write, values: impl Iterator<Item = T>) -> io::Result<()> {
    let mut parts = values.flat_map(|value| [value.re(), value.im()].into_iter().take(1 + usize::from(T::IS_COMPLEX)));
    parts.try_for_each(|part| out.write_all(&part.to_be_bytes()))
}

fn binary_integers(out: &mut dyn Write, integers: impl IntoIterator<Item = usize>) -> io::Result<()> {
    integers.into_iter().try_for_each(|integer| {
        let narrow = i32::try_from(integer).map_err(|_| io::Error::other("too many entries for 32-bit indices"))?;
        out.write_all(&narrow.to_be_bytes())
    })
}
