//! Octave's text format, which its `save` writes by default: each variable under comments that name and size it.

use super::contents::{Contents, Data, Entries, Numbers, as_count};
use super::source::Budget;
use super::table::{Kind, Table};
use super::text::{Line, Lines, excerpt};
use super::{Parsed, binary, number};

/// The value in a comment such as `# rows: 4`.
fn keyword<'a>(line: &'a Line, key: &str) -> Option<&'a str> {
    Some(line.text().strip_prefix(['#', '%'])?.trim_start().strip_prefix(key)?.strip_prefix(':')?.trim())
}

pub(super) fn has_header(head: &[Line]) -> bool {
    let comments = head.iter().take_while(|line| line.data().is_empty());
    let mut from_name =
        comments.filter(|line| !line.text().is_empty()).skip_while(|line| keyword(line, "name").is_none());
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
    /// Reads up to the next name.
    fn read(lines: &mut Lines<'_>, budget: &Budget) -> Parsed<Self> {
        let mut variable = Self::default();
        while let Some(line) = lines.next()? {
            if keyword(&line, "name").is_some() {
                lines.put_back(line);
                break;
            }
            if let Some(name) = keyword(&line, "type") {
                variable.type_name = excerpt(name);
            }
            for (key, size) in ["rows", "columns", "nnz", "ndims"].iter().zip(&mut variable.sizes) {
                *size =
                    keyword(&line, key).map(number::count).transpose().map_err(|fault| line.fault(fault))?.or(*size);
            }
            if variable.is_numeric() {
                let values = number::values(line.data(), budget).map_err(|fault| line.fault(fault));
                values?.into_iter().for_each(|value| variable.numbers.push(value));
            }
        }
        Ok(variable)
    }

    fn is_numeric(&self) -> bool {
        ["matrix", "range", "scalar"].iter().any(|ending| self.type_name.ends_with(ending))
            && !self.type_name.contains("permutation")
    }

    fn data(self, budget: &Budget) -> Parsed<Data> {
        let Self { type_name, sizes, numbers } = self;
        let kind = if type_name.contains("bool") { Kind::Mask } else { Kind::Array };
        let misfit = || format!("its {} numbers do not fit its sizes; the file is cut short", numbers.len());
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
                binary::shaped(kind, &shape.ok_or_else(misfit)?, true, values).map(Data::Table)
            }
            ([None, None, None, None], [_]) => Ok(Data::Table(Table::column(kind, numbers))),
            _ => Err(misfit()),
        }
    }
}

pub(super) fn read(lines: &mut Lines<'_>, contents: &mut Contents) -> Parsed<()> {
    contents.is_from_matlab = true;
    let budget = contents.budget.clone();
    while let Some(line) = lines.find(|line| keyword(line, "name").is_some())? {
        let name = excerpt(keyword(&line, "name").unwrap_or_default());
        match Variable::read(lines, &budget) {
            Ok(variable) if !variable.is_numeric() => {}
            Ok(variable) => contents.add(&name, variable.data(&budget).unwrap_or_else(Data::Unread))?,
            // NaN in one variable of a workspace is no fault of the others, but a damaged stream is.
            Err(fault) if fault.starts_with("line ") => contents.add(&name, Data::Unread(fault))?,
            Err(fault) => return Err(fault),
        }
    }
    Ok(())
}
