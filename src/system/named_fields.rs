//! Which of the fields that a host has named are constraints.
//!
//! The rows are judged by the same rule as where no fields are known. A field then follows most of its rows.

use super::FieldLabels;
use super::roles::{Classifier, Role};
use super::scan::{LiveEntries, Scan};
use crate::backend::{Backend, MatrixView};
use crate::memory::Array;
use crate::{Error, ErrorKind, Result, Scalar, memory};

const CONSTRAINT_NAMES: [&str; 7] = ["p", "pres", "press", "pressure", "lambda", "multiplier", "constraint"];

/// What the user has said about the constraints.
#[derive(Clone, Copy)]
pub(crate) enum Selection<'a> {
    /// Names and matrix decide. Fields that were `declared` for this solver are meant as a saddle point.
    Auto { declared: bool },
    /// The matrix decides row by row, whatever the fields are.
    Detect,
    /// The constraints are the fields in this list of names and numbers, which commas separate.
    Listed(&'a str),
}

impl<'a> Selection<'a> {
    pub(crate) fn parse(text: &'a str, declared: bool) -> Self {
        match text {
            "auto" => Self::Auto { declared },
            "detect" => Self::Detect,
            "none" => Self::Listed(""),
            list => Self::Listed(list),
        }
    }
}

pub(crate) struct FoundConstraints {
    pub of_fields: Vec<bool>,
    pub of_rows: Array<bool>,
    /// How the fields were told apart. Without it, no field is marked, and the rows are what the matrix shows.
    pub evidence: Option<String>,
}

impl FoundConstraints {
    fn by_field(fields: &FieldLabels, of_fields: Vec<bool>, evidence: &str) -> Result<Self> {
        let of_rows = memory::collect(fields.label.iter().map(|&field| of_fields[usize::from(field)]))?;
        Ok(Self { of_fields, of_rows, evidence: Some(evidence.into()) })
    }
}

fn is_named(fields: &FieldLabels, k: usize) -> bool {
    CONSTRAINT_NAMES.iter().any(|name| name.eq_ignore_ascii_case(&fields.names[k]))
}

/// The constraints, if the user's list or the names tell them without a look at the matrix.
pub(crate) fn by_names(fields: &FieldLabels, selection: Selection<'_>) -> Result<Option<FoundConstraints>> {
    let named = Vec::from_iter((0..fields.names.len()).map(|k| is_named(fields, k)));
    match (selection, &named[..]) {
        (Selection::Listed(list), _) => {
            FoundConstraints::by_field(fields, listed(fields, list)?, "by the user's list").map(Some)
        }
        (Selection::Auto { .. }, [first, second]) if first != second => {
            FoundConstraints::by_field(fields, named, "by their name").map(Some)
        }
        _ => Ok(None),
    }
}

/// The constraints where [`by_names`] finds none. Collective.
pub(crate) fn by_matrix<T: Scalar>(
    backend: &dyn Backend<T>,
    matrix: MatrixView<'_, T>,
    fields: &FieldLabels,
    selection: Selection<'_>,
) -> Result<FoundConstraints> {
    let count = fields.names.len();
    let mark = |is_constraint: &dyn Fn(usize) -> bool| (0..count).map(is_constraint).collect::<Vec<_>>();
    let divides = |marks: &[bool]| marks.contains(&true) && marks.contains(&false);
    let scan = backend.together(Scan::new(backend, matrix, &mut LiveEntries::default()))?;
    let classifier = Classifier { backend, matrix, scan: &scan };
    let mut roles = classifier.trivial_rows(true)?;
    let (origin, _) = classifier.detect_pressures(&mut roles)?;
    let of_rows = memory::collect(roles.iter().map(|role| matches!(role, Role::Pressure | Role::Empty)))?;
    if let Selection::Auto { declared } = selection {
        // For each field: its rows that are no boundary rows, the constraints among them, and the zero diagonals.
        let mut tally = vec![[0.0; 3]; count];
        for i in (0..roles.len()).filter(|&i| roles[i] != Role::Boundary) {
            let [rows, constraints, zeros] = &mut tally[usize::from(fields.label[i])];
            *rows += 1.0;
            *constraints += f64::from(of_rows[i]);
            *zeros += f64::from(scan.diagonal[i] == T::ZERO);
        }
        backend.sum(tally.as_flattened_mut())?;
        let is_smaller = |k: usize| declared && count == 2 && (k == 0) == (tally[0][0] < tally[1][0]);
        let rules = [
            (mark(&|k| is_named(fields, k) || 2.0 * tally[k][2] > tally[k][0]), "by their zero diagonal or their name"),
            (mark(&|k| 2.0 * tally[k][1] > tally[k][0]), origin),
            (mark(&is_smaller), "as the smaller or the last field"),
        ];
        if let Some((marks, evidence)) = rules.into_iter().find(|(marks, _)| divides(marks)) {
            return FoundConstraints::by_field(fields, marks, evidence);
        }
    }
    Ok(FoundConstraints { of_fields: vec![false; count], of_rows, evidence: None })
}

/// Marks the fields that `list` gives by name or by number. A name counts before a number.
fn listed(fields: &FieldLabels, list: &str) -> Result<Vec<bool>> {
    let mut marks = vec![false; fields.names.len()];
    for word in list.split(',').filter(|word| !word.is_empty()) {
        let field = fields.names.iter().position(|name| name == word).or_else(|| word.parse().ok());
        let Some(mark) = field.and_then(|field| marks.get_mut(field)) else {
            return Err(Error::new(
                ErrorKind::InvalidOption,
                format!(
                    "the option constraints lists '{word}', which is none of the {} fields; give auto, detect, none, or a \
                     name or number from the view, and a block size for interleaved fields",
                    fields.names.len()
                ),
            ));
        };
        *mark = true;
    }
    Ok(marks)
}
