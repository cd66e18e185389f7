//! Octave's text format, which its `save` writes by default: each variable under comments that name and size it.

use super::budget::Budget;
use super::contents::{Contents, Data};
use super::entries::Entries;
use super::fault::{Parsed, excerpt};
use super::table::{Kind, Table};
use super::text::{Line, lines};
use super::values::{Numbers, as_count};
use super::{binary, number};

/// The value in a comment such as `# rows: 4`.
fn keyword<'a>(line: &Line<'a>, key: &str) -> Option<&'a str> {
    Some(line.text.strip_prefix(['#', '%'])?.trim_start().strip_prefix(key)?.strip_prefix(':')?.trim())
}

pub(super) fn has_header(head: &[Line]) -> bool {
    let comments = head.iter().take_while(|line| line.data.is_empty());
    let mut from_name =
        comments.filter(|line| !line.text.is_empty()).skip_while(|line| keyword(line, "name").is_none());
    let is_known = |name: &str| {
        ["matrix", "range", "scalar", "string", "struct", "cell", "bool"].iter().any(|kind| name.contains(kind))
    };
    from_name.nth(1).and_then(|line| keyword(line, "type")).is_some_and(is_known)
}

#[derive(Default)]
struct Variable {
    type_name: String,
    /// The rows, the columns, the entries of a sparse matrix, and the dimensions of an array that lists them.
    sizes: [Option<usize>; 4],
    numbers: Numbers,
}

impl Variable {
    fn read<'a>(lines: impl Iterator<Item = Line<'a>>) -> Parsed<Self> {
        let mut variable = Self::default();
        for line in lines {
            if let Some(name) = keyword(&line, "type") {
                variable.type_name = excerpt(name);
            }
            for (key, size) in ["rows", "columns", "nnz", "ndims"].iter().zip(&mut variable.sizes) {
                *size =
                    keyword(&line, key).map(number::count).transpose().map_err(|fault| line.fault(fault))?.or(*size);
            }
            if variable.is_numeric() {
                let values = number::values(line.data).map_err(|fault| line.fault(fault));
                values?.into_iter().for_each(|value| variable.numbers.push(value));
            }
        }
        Ok(variable)
    }

    fn is_numeric(&self) -> bool {
        ["matrix", "range", "scalar"].iter().any(|ending| self.type_name.ends_with(ending))
            && !self.type_name.contains("permutation")
    }

    fn data(self, budget: &mut Budget) -> Parsed<Data> {
        let Self { type_name, sizes, numbers } = self;
        let kind = if type_name.contains("bool") { Kind::Mask } else { Kind::Array };
        let inconsistent = || format!("its {} numbers do not fit its sizes; the file is cut short", numbers.len());
        match (sizes, &numbers.re[..]) {
            (_, &[first, last, step, ..]) if type_name.ends_with("range") => {
                Ok(Data::Table(Table::column(kind, number::range(first, step, last, budget)?.into())))
            }
            ([Some(rows), Some(columns), Some(count), _], indices) if indices.len() == 3 * count => {
                let mut matrix = Entries::new(rows, columns);
                for k in (0..indices.len()).step_by(3) {
                    matrix.push(matrix.place(indices[k], indices[k + 1], 1)?, numbers.get(k + 2));
                }
                Ok(Data::Sparse(matrix))
            }
            ([Some(rows), Some(columns), None, _], all)
                if type_name.contains("diagonal") && all.len() == rows.min(columns) =>
            {
                let places = (0..all.len() as u32).map(|i| (i, i)).collect();
                Ok(Data::Sparse(Entries { places, numbers, ..Entries::new(rows, columns) }))
            }
            ([Some(rows), Some(columns), None, _], all) if all.len() == rows * columns => {
                Ok(Data::Table(Table::by_rows(kind, columns, numbers)))
            }
            ([None, None, None, Some(dimensions)], all) if dimensions <= all.len() => {
                let shape: Option<Vec<_>> = all[..dimensions].iter().map(|&size| as_count(size)).collect();
                let values = (dimensions..all.len()).map(|k| numbers.get(k)).collect();
                binary::shaped(kind, &shape.ok_or_else(inconsistent)?, true, values).map(Data::Table)
            }
            ([None, None, None, None], [_]) => Ok(Data::Table(Table::column(kind, numbers))),
            _ => Err(inconsistent()),
        }
    }
}

pub(super) fn read(text: &str, contents: &mut Contents) -> Parsed<()> {
    contents.is_from_matlab = true;
    let mut lines = lines(text).peekable();
    while let Some(name) = lines.find_map(|line| keyword(&line, "name")) {
        // NaN in one variable of a workspace is no fault of the others.
        let data = match Variable::read(std::iter::from_fn(|| lines.next_if(|line| keyword(line, "name").is_none()))) {
            Ok(variable) if !variable.is_numeric() => continue,
            variable => variable.and_then(|variable| variable.data(&mut contents.budget)),
        };
        contents.add(&excerpt(name), data.unwrap_or_else(Data::Unread))?;
    }
    Ok(())
}
