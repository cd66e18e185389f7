//! Assignments of numbers in MATLAB's syntax, as PETSc's MATLAB viewer writes them. Nothing is run: arrays and ranges
//! are read, `spconvert` is followed, and a statement that could change them is refused.

use super::budget::Budget;
use super::contents::{Contents, Data};
use super::fault::{Parsed, excerpt};
use super::petsc_text::Class;
use super::table::{Kind, Table};
use super::text::{Line, lines};
use super::values::Value;
use super::{number, triplets};

/// The name, and what follows the equals sign.
fn assignment(text: &str) -> Option<(&str, &str)> {
    let (name, rest) = text.split_once('=')?;
    let is_name = !name.trim().is_empty() && !name.contains(['(', '[', ',', ';']) && !number::starts_with_number(name);
    is_name.then(|| (name.trim(), rest.trim()))
}

pub(super) fn has_assignment(head: &[Line]) -> bool {
    let mut statements = head.iter().map(|line| line.data).take_while(|text| !number::starts_with_number(text));
    statements.any(|text| assignment(text).is_some_and(|(_, rest)| rest.starts_with('[')))
}

/// Reads from behind the opening bracket, at `start` of `line`, to the closing one.
fn array<'a>(
    mut line: Line<'a>,
    mut start: usize,
    lines: &mut impl Iterator<Item = Line<'a>>,
    budget: &mut Budget,
) -> Parsed<Table> {
    let (mut table, mut row) = (Table::new(Kind::Text), Vec::new());
    loop {
        let text = &line.data[start..];
        let (inside, after) = text.rsplit_once(']').map_or((text, None), |(inside, after)| (inside, Some(after)));
        let (inside, goes_on) = inside.strip_suffix("...").map_or((inside, false), |inside| (inside, true));
        let mut pieces = inside.split(';').peekable();
        while let Some(piece) = pieces.next() {
            let numbers =
                if piece.contains(':') { range(piece, budget) } else { number::values(&piece.replace(',', " ")) };
            row.extend(numbers.map_err(|fault| line.fault(fault))?);
            if pieces.peek().is_some() || !goes_on || after.is_some() {
                table.push_row(line.number, &std::mem::take(&mut row));
            }
        }
        match after.map(|after| after.trim_matches([';', ' '])) {
            Some("") => return Ok(table),
            // A transposed list is the same list.
            Some("'") if table.is_line() && !table.numbers.is_complex() => return Ok(table),
            Some(".'") if table.is_line() => return Ok(table),
            Some(after) => return Err(line.fault(not_run(after))),
            None => {}
        }
        let unclosed = || line.fault("the file ends before the closing bracket; it is cut short");
        (line, start) = (lines.find(|line| !line.data.is_empty()).ok_or_else(unclosed)?, 0);
    }
}

fn range(text: &str, budget: &mut Budget) -> Parsed<Vec<Value>> {
    let parts: Vec<f64> = text.splitn(3, ':').map(|part| number::real(part.trim())).collect::<Parsed<_>>()?;
    let step = if parts.len() == 3 { parts[1] } else { 1.0 };
    let numbers = number::range(parts[0], step, parts[parts.len() - 1], budget)?;
    budget.spend_on_numbers(3 * numbers.len())?;
    Ok(numbers.into_iter().map(|number| (number, None)).collect())
}

fn not_run(text: &str) -> String {
    format!("'{}' is MATLAB code, and that is not run; run it, and save the result with save -v7", excerpt(text))
}

pub(super) fn read(text: &str, contents: &mut Contents) -> Parsed<()> {
    let lines = &mut lines(text);
    contents.is_from_matlab = true;
    // PETSc's comment above an object, and whether that has begun: each process assigns its own part of an index set.
    let (mut class, mut has_begun) = (None, false);
    while let Some(line) = lines.next() {
        if let Some(announced) = Class::announced(line.text) {
            (class, has_begun, contents.is_sequence) = (Some(announced), false, true);
        }
        let text = line.data;
        let Some((name, rest)) = assignment(text) else {
            if text.is_empty() || contents.items.is_empty() {
                continue;
            }
            return Err(line.fault(not_run(text)));
        };
        let name = excerpt(name);
        if let Some(argument) =
            rest.strip_prefix("spconvert(").and_then(|rest| rest.trim_end_matches(';').strip_suffix(')'))
        {
            let Some(Data::Table(table)) = contents.items.pop_if(|item| item.name == argument).map(|item| item.data)
            else {
                return Err(line.fault(not_run(text)));
            };
            contents.add(&name, Data::Sparse(triplets::converted(&table)?))?;
        } else if rest.starts_with('[') {
            let start = text.len() - rest.len() + 1;
            let mut table = array(line, start, lines, &mut contents.budget)?;
            match class {
                Some(Class::IndexSet) => {
                    let earlier = contents.items.pop_if(|_| has_begun).map(|item| item.data);
                    let mut indices =
                        if let Some(Data::Table(earlier)) = earlier { earlier.numbers } else { Default::default() };
                    table.numbers.re.iter().for_each(|index| indices.push((index - 1.0, None)));
                    table = Table::column(Kind::IndexSet, indices);
                }
                Some(_) if name != "zzz" => table.kind = Kind::Array,
                _ => {}
            }
            has_begun = true;
            contents.add(&name, Data::Table(table))?;
        } else if !rest.starts_with("zeros(") && !number::is_number(rest.trim_end_matches(';')) {
            return Err(line.fault(not_run(text)));
        }
    }
    Ok(())
}
