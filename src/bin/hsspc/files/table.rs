//! Rows of numbers whose meaning is still open.

use std::fmt::Display;

use super::fault::Fault;
use super::values::{Numbers, Value};

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Kind {
    /// Lines of text, which may be wrapped, or begin with sizes.
    Text,
    /// An array whose format gives its shape.
    Array,
    /// Indices that are known to count from 0.
    IndexSet,
    /// Truth values.
    Mask,
}

/// What the heading of a column, or the name of a variable, says that it holds.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Role {
    Row,
    Column,
    Value,
    Imaginary,
    /// The numbers of the lines, which pandas and R write under an empty heading.
    Counter,
    Other,
}

impl Role {
    pub fn of(name: &str) -> Self {
        let name = name.to_lowercase();
        let first_word = name.split(|c: char| !c.is_alphanumeric()).find(|word| !word.is_empty());
        match first_word.unwrap_or_default() {
            "" if name.is_empty() => Self::Counter,
            "i" | "ii" | "r" | "ia" | "irn" | "irow" | "row" | "rows" | "rowind" | "rowidx" | "rowindex" => Self::Row,
            "j" | "jj" | "c" | "ja" | "jcn" | "jcol" | "icol" | "col" | "cols" | "colind" | "colidx" | "colindex" => {
                Self::Column
            }
            word if word.starts_with("column") && name.ends_with(char::is_alphabetic) => Self::Column,
            "v" | "vv" | "s" | "aij" | "val" | "vals" | "value" | "values" | "data" | "entry" | "re" | "real" => {
                Self::Value
            }
            "im" | "imag" | "imaginary" => Self::Imaginary,
            _ => Self::Other,
        }
    }
}

/// Rows of one width that follow each other.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Run {
    /// The line of the first, or its number in an array.
    pub line: usize,
    pub width: usize,
    pub rows: usize,
}

#[derive(Debug, PartialEq)]
pub(super) struct Table {
    pub kind: Kind,
    /// Row after row.
    pub numbers: Numbers,
    runs: Vec<Run>,
    /// One for each column, if they have headings.
    pub roles: Vec<Role>,
    /// Whether the last comma of each line could as well be a decimal one.
    pub has_doubtful_commas: bool,
    /// The last line above the numbers that was passed over.
    pub last_title: Option<usize>,
}

impl Table {
    pub fn new(kind: Kind) -> Self {
        let (numbers, runs, roles) = Default::default();
        Self { kind, numbers, runs, roles, has_doubtful_commas: false, last_title: None }
    }

    pub fn column(kind: Kind, numbers: Numbers) -> Self {
        Self::by_rows(kind, 1, numbers)
    }

    pub fn by_rows(kind: Kind, width: usize, numbers: Numbers) -> Self {
        let run = (numbers.len() > 0).then(|| Run { line: 1, width, rows: numbers.len() / width });
        Self { numbers, runs: Vec::from_iter(run), ..Self::new(kind) }
    }

    pub fn by_columns(kind: Kind, rows: usize, numbers: Numbers) -> Self {
        let width = numbers.len() / rows.max(1);
        let transposed = (0..numbers.len()).map(|k| numbers.get(k % width * rows + k / width));
        Self::by_rows(kind, width, transposed.collect())
    }

    pub fn push_row(&mut self, line: usize, row: &[Value]) {
        row.iter().for_each(|&value| self.numbers.push(value));
        match self.runs.last_mut() {
            _ if row.is_empty() => {}
            Some(run) if run.width == row.len() && run.line + run.rows == line => run.rows += 1,
            _ => self.runs.push(Run { line, width: row.len(), rows: 1 }),
        }
    }

    /// The line and the width of each row.
    pub fn rows(&self) -> impl Iterator<Item = (usize, usize)> + Clone {
        self.runs.iter().flat_map(|run| (run.line..run.line + run.rows).map(|line| (line, run.width)))
    }

    /// The rows and the columns, if all rows are equally wide.
    pub fn shape(&self) -> Option<(usize, usize)> {
        let width = self.runs.first().map_or(1, |run| run.width);
        self.runs.iter().all(|run| run.width == width).then(|| (self.numbers.len() / width, width))
    }

    pub fn is_line(&self) -> bool {
        self.shape().is_some_and(|(rows, width)| rows == 1 || width == 1)
    }

    pub fn position(&self, role: Role) -> Option<usize> {
        self.roles.iter().position(|&other| other == role)
    }

    pub fn fault(&self, line: usize, cause: impl Display) -> Fault {
        format!("{} {line}: {cause}", if self.kind == Kind::Text { "line" } else { "row" })
    }

    /// A fault at the first row after `skipped` that is not as wide as the one before it.
    pub fn ragged_row(&self, skipped: usize) -> Option<Fault> {
        let mut rows = self.rows().skip(skipped);
        let (_, usual) = rows.next()?;
        let (line, width) = rows.find(|row| row.1 != usual)?;
        Some(self.fault(line, format!("{width} numbers, where the lines before have {usual}; complete or remove it")))
    }
}

pub(super) const DOUBTFUL_COMMAS: &str = "its commas are ambiguous, since they may be decimal ones or part the \
    numbers; write decimal points, or put headings above the columns";
