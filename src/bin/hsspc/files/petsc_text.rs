//! What PETSc's ASCII viewer prints of matrices, vectors and index sets, perhaps among a program's other output.

use super::budget::Budget;
use super::contents::{Contents, Data};
use super::entries::{Entries, Symmetry};
use super::fault::Parsed;
use super::number::{self, starts_with_number};
use super::table::{Kind, Table};
use super::text::{Line, data_lines, words};
use super::triplets;
use super::values::Numbers;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Class {
    Matrix,
    Vector,
    IndexSet,
}

impl Class {
    /// That of a line such as `Mat Object: 2 MPI processes`.
    pub fn announced(text: &str) -> Option<Self> {
        match text.split_once(" Object:")?.0.trim_start_matches(['%', ' ']) {
            "Mat" | "Matrix" => Some(Self::Matrix),
            "Vec" | "Vector" => Some(Self::Vector),
            "IS" => Some(Self::IndexSet),
            _ => None,
        }
    }

    /// Also that of a first line whose heading was left out.
    fn begun_by(text: &str) -> Option<Self> {
        match without_rank(text) {
            text if text.starts_with("row 0:") => Some(Self::Matrix),
            "Process [0]" => Some(Self::Vector),
            text if text.starts_with("Number of indices in") => Some(Self::IndexSet),
            text => Self::announced(text),
        }
    }
}

fn without_rank(text: &str) -> &str {
    text.strip_prefix('[').and_then(|rest| rest.split_once(']')).map_or(text, |parts| parts.1.trim_start())
}

pub(super) fn has_header(head: &[Line]) -> bool {
    head.iter().any(|line| Class::begun_by(line.data).is_some())
}

struct Object {
    class: Class,
    /// The SBAIJ types print only the upper triangle of their blocks.
    symmetry: Symmetry,
    sparse: Entries,
    table: Table,
    block_size: usize,
    announced_indices: Option<usize>,
    /// Whether a value has just the six digits to which the default format rounds.
    is_rounded: bool,
}

impl Object {
    fn new(class: Class) -> Self {
        let (sparse, table, symmetry) = (Entries::default(), Table::new(Kind::Array), Symmetry::General);
        Self { class, symmetry, sparse, table, block_size: 1, announced_indices: None, is_rounded: false }
    }

    fn is_empty(&self) -> bool {
        self.sparse.rows == 0 && self.table.numbers.len() == 0
    }

    /// Takes in a line, and says whether it belongs to the object.
    fn add(&mut self, line: &Line, budget: &mut Budget) -> Parsed<bool> {
        let text = without_rank(line.data);
        if let Some(name) = text.strip_prefix("type:") {
            self.symmetry = if name.contains("sbaij") { Symmetry::Symmetric } else { self.symmetry };
            return Ok(true);
        }
        match self.class {
            Class::Matrix if text.starts_with("row ") => self.add_row(&text[4..])?,
            Class::Matrix if is_only_numbers(text) && self.sparse.rows == 0 => {
                self.table.push_row(line.number, &number::values(text)?);
            }
            Class::Vector if text.starts_with("Process [") => {}
            Class::Vector => {
                let numbered = text.split_once(':').filter(|parts| parts.0.parse::<u64>().is_ok());
                let text = numbered.map_or(text, |parts| parts.1);
                if !is_only_numbers(text) {
                    return Ok(false);
                }
                match number::values(text)?[..] {
                    [value] => self.table.numbers.push(value),
                    [(re, None), (im, None)] => self.table.numbers.push((re, Some(im))),
                    _ => return Err("a vector has one value on each line; view it in the default format".into()),
                }
            }
            Class::IndexSet => return self.add_indices(text, budget),
            Class::Matrix => return Ok(false),
        }
        Ok(true)
    }

    /// Takes in `3: (0, 2.)  (2, -1.5)`.
    fn add_row(&mut self, text: &str) -> Parsed<()> {
        let malformed = || String::from("expected 'row I: (J, VALUE) (J, VALUE)'; the line is damaged or cut short");
        let (row, entries) = text.split_once(':').ok_or_else(malformed)?;
        let i = number::count(row.trim())?;
        if i != self.sparse.rows {
            return Err(format!(
                "row {i} stands where row {} is due; view the matrix into a file of its own",
                self.sparse.rows
            ));
        }
        self.sparse.rows += 1;
        for entry in entries.split_inclusive(')') {
            let inside = entry.trim().strip_prefix('(').and_then(|rest| rest.strip_suffix(')'));
            let (column, value) = inside.and_then(|inside| inside.split_once(',')).ok_or_else(malformed)?;
            let j = number::count(column.trim())?;
            self.sparse.columns = self.sparse.columns.max(j + 1);
            let digits = value.trim_start_matches([' ', '-', '0', '.']).bytes().take_while(|c| !b"e ".contains(c));
            self.is_rounded |= digits.filter(u8::is_ascii_digit).count() == 6;
            if self.symmetry == Symmetry::General || j >= i {
                self.sparse.push_mirrored((i as u32, j as u32), number::value(value.trim())?, self.symmetry);
            }
        }
        Ok(())
    }

    fn add_indices(&mut self, text: &str, budget: &mut Budget) -> Parsed<bool> {
        let index = match Vec::from_iter(words(text).take(9))[..] {
            ["Number", "of", .., count] => {
                *self.announced_indices.get_or_insert(0) +=
                    number::count(count)?.saturating_mul(self.block_size).min(u32::MAX as usize);
                return Ok(true);
            }
            ["Block", "size", size] => {
                self.block_size = number::count(size)?;
                return Ok(true);
            }
            ["The", "first", ..] | ["Index", "set", ..] => return Ok(true),
            ["Block", _, "Index", index] => index,
            [position, index] if number::is_number(position) => index,
            _ => return Ok(false),
        };
        let first = number::real(index)? * self.block_size as f64;
        budget.spend_on_numbers(self.block_size)?;
        (0..self.block_size).for_each(|k| self.table.numbers.push((first + k as f64, None)));
        Ok(true)
    }

    fn finish(mut self, contents: &mut Contents) -> Parsed<()> {
        if self.is_rounded && contents.warnings.is_empty() {
            let warning = "PETSc's default viewer rounds to six digits; for all of them use -ksp_view_mat binary:FILE";
            contents.warnings.push(warning.into());
        }
        let column = |kind, numbers: Numbers| Data::Table(Table::column(kind, numbers));
        let (found, announced) = (self.table.numbers.len(), self.announced_indices);
        let data = match self.class {
            Class::IndexSet if announced.is_none() && found == 0 => return Ok(()),
            Class::IndexSet if announced != Some(found) => {
                let announced = announced.unwrap_or(0);
                return Err(format!("an index set announces {announced} indices and has {found}; copy the file again"));
            }
            Class::IndexSet => column(Kind::IndexSet, self.table.numbers),
            _ if self.is_empty() => return Ok(()),
            Class::Vector => column(Kind::Array, self.table.numbers),
            Class::Matrix if self.sparse.rows > 0 => {
                self.sparse.columns = self.sparse.columns.max(self.sparse.rows);
                Data::Sparse(self.sparse)
            }
            Class::Matrix => Data::Sparse(triplets::full(&self.table).ok_or(
                "the rows of a matrix differ in length; view it in the default format, or as ascii_matlab or binary",
            )?),
        };
        contents.add("", data)
    }
}

/// The lines of a solver's monitor also begin with a number.
fn is_only_numbers(text: &str) -> bool {
    let text = number::joined(text);
    starts_with_number(&text) && words(&text).nth(1).is_none_or(number::is_number)
}

pub(super) fn read(text: &str, contents: &mut Contents) -> Parsed<()> {
    contents.is_sequence = true;
    let mut current: Option<Object> = None;
    for line in data_lines(text) {
        let text = line.data;
        let begun = if current.is_some() { Class::announced(text) } else { Class::begun_by(text) };
        // A parallel object may repeat its heading for the copy that is printed.
        let repeats = |object: &Object| Some(object.class) == begun && object.is_empty();
        if let Some(class) = begun.filter(|_| !current.as_ref().is_some_and(repeats)) {
            current.replace(Object::new(class)).map_or(Ok(()), |object| object.finish(contents))?;
        }
        let belongs = match &mut current {
            _ if Class::announced(text).is_some() => true,
            Some(object) => object.add(&line, &mut contents.budget).map_err(|fault| line.fault(fault))?,
            None if text.starts_with("row ") && text.contains(": (") => {
                return Err(line.fault("other output interrupts the matrix; view it into a file of its own"));
            }
            None => false,
        };
        if !belongs {
            current.take().map_or(Ok(()), |object| object.finish(contents))?;
        }
    }
    current.map_or(Ok(()), |object| object.finish(contents))?;
    if contents.items.is_empty() {
        return Err("it is PETSc's summary of an object, without the values; view it without ascii_info".into());
    }
    Ok(())
}
