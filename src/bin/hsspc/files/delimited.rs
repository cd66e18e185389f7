//! Plain numbers as programs and spreadsheets save them: between blanks, tabs, commas or semicolons, and perhaps
//! under a title and headings.

use std::borrow::Cow;

use super::contents::{Contents, Data};
use super::fault::{Parsed, excerpt};
use super::number::{self, is_number, joined, starts_with_number};
use super::table::{Kind, Role, Table};
use super::text::{Line, is_blank, lines, words};
use super::values::Value;

/// More lines without a number than any title has.
const LONGEST_TITLE: usize = 100;

/// More than any table has headings.
const MOST_HEADINGS: usize = 10_000;

#[derive(Clone, Copy, PartialEq)]
enum Separator {
    Blanks,
    Tab,
    Comma,
    /// Spreadsheets write it where the comma is the decimal mark.
    Semicolon,
}

/// The pieces between those separators that stand outside quotes and parentheses.
fn split(text: &str, separates: impl Fn(char) -> bool) -> impl Iterator<Item = &str> {
    let (mut is_quoted, mut is_enclosed) = (false, false);
    let pieces = text.split(move |c| {
        is_quoted ^= c == '"';
        is_enclosed = c == '(' || is_enclosed && c != ')';
        !is_quoted && !is_enclosed && separates(c)
    });
    pieces.map(|piece| piece.trim_matches(|c| is_blank(c) || c == '"'))
}

impl Separator {
    fn of(text: &str) -> Option<Self> {
        let has = |mark| text.contains(mark) && split(text, |c| c == mark).nth(1).is_some();
        [(';', Self::Semicolon), (',', Self::Comma)].into_iter().find(|pair| has(pair.0)).map(|pair| pair.1)
    }

    fn cells(self, text: &str) -> impl Iterator<Item = &str> {
        let separates = move |c| match self {
            Self::Blanks => is_blank(c),
            Self::Tab => c == '\t',
            Self::Comma => c == ',',
            Self::Semicolon => c == ';',
        };
        split(text, separates).filter(move |cell| self != Self::Blanks || !cell.is_empty())
    }
}

/// Without the empty cells at its end.
fn trimmed(text: &str) -> &str {
    text.trim_end_matches(|c| is_blank(c) || matches!(c, ',' | ';'))
}

/// Without what NumPy prints around the brackets of an array.
fn unwrapped(text: &str) -> &str {
    let text = text.strip_prefix("array(").unwrap_or(text);
    if text.ends_with(')') { text.rfind(']').map_or(text, |end| &text[..=end]) } else { text }
}

/// A line of headings, or of the units below them.
struct Headings {
    roles: Vec<Role>,
    separator: Separator,
}

impl Headings {
    fn of(line: &Line) -> Self {
        let text = trimmed(line.text.trim_start_matches(['#', '%']));
        let separator =
            Separator::of(text).unwrap_or(if text.contains('\t') { Separator::Tab } else { Separator::Blanks });
        Self { roles: separator.cells(text).take(MOST_HEADINGS).map(Role::of).collect(), separator }
    }

    /// A title may have as many words as a wrapped line has numbers, and a comment may say anything.
    fn are_credible(&self, is_comment: bool) -> bool {
        let are_cells = self.separator != Separator::Blanks || self.roles.len() == 1;
        self.name_the_indices() || !is_comment && (are_cells || self.roles.contains(&Role::Imaginary))
    }

    fn name_the_indices(&self) -> bool {
        self.roles.contains(&Role::Row) && self.roles.contains(&Role::Column)
    }
}

/// pandas numbers the columns that have no names.
fn is_numbered_header(text: &str) -> bool {
    text.strip_prefix(',').is_some_and(|rest| rest.split(',').zip(0..).all(|(cell, k)| cell.parse() == Ok(k)))
}

struct Reader<'a> {
    table: Table,
    contents: &'a mut Contents,
    is_tabbed: bool,
    /// Whether a list in the brackets of Python, MATLAB or JSON has begun.
    is_bracketed: bool,
    /// The columns that hold remarks, or nothing.
    ignored: Vec<usize>,
    row: Vec<Value>,
}

impl Reader<'_> {
    fn prepared<'t>(&mut self, line: &Line<'t>) -> (Cow<'t, str>, Separator) {
        let text = unwrapped(trimmed(line.data));
        self.is_bracketed |= text.starts_with('[');
        if self.is_bracketed {
            return (joined(&text.replace(['[', ']', ',', ';'], " ")).into_owned().into(), Separator::Blanks);
        }
        match Separator::of(text) {
            Some(separator) => (text.into(), separator),
            None if self.is_tabbed && text.contains('\t') => (text.into(), Separator::Tab),
            None => (joined(text), Separator::Blanks),
        }
    }

    /// Finds the headings among the `titles`, by the first line of numbers.
    fn begin(&mut self, titles: &[Line], first: &Line) -> Parsed<()> {
        let candidates = titles.iter().map(|line| (Headings::of(line), line.data.is_empty()));
        let mut fitting = Vec::new();
        for (headings, is_comment) in candidates {
            self.is_tabbed = headings.separator == Separator::Tab;
            let (text, separator) = self.prepared(first);
            let (cells, named) = (separator.cells(&text).count(), headings.roles.len());
            let fits = cells == named || cells < named && headings.name_the_indices() && !is_comment;
            fitting.extend((fits && headings.are_credible(is_comment)).then_some(headings));
        }
        let known = |headings: &Headings| headings.roles.iter().filter(|&&role| role != Role::Other).count();
        let headings = fitting.into_iter().max_by_key(known);
        self.is_tabbed = headings.as_ref().is_some_and(|headings| headings.separator == Separator::Tab);
        let roles = headings.map(|headings| headings.roles).unwrap_or_default();
        let (text, separator) = self.prepared(first);
        let is_remark = |&(k, cell): &(usize, &str)| match roles.get(k) {
            Some(Role::Other | Role::Counter) => !is_number(cell),
            Some(_) => false,
            None => cell.is_empty(),
        };
        let cells = separator.cells(&text).take(MOST_HEADINGS).enumerate();
        self.ignored = cells.filter(is_remark).map(|(k, _)| k).collect();
        let kept = roles.iter().enumerate().filter(|(k, _)| self.ignored.binary_search(k).is_err());
        self.table.roles = kept.map(|(_, &role)| role).collect();
        self.table.has_doubtful_commas = self.table.roles.len() < 2;
        self.table.last_title = titles.last().map(|title| title.number);
        self.doubt_last_title(titles)
    }

    /// A first line with a slip in it must not pass for a title in silence.
    fn doubt_last_title(&mut self, titles: &[Line]) -> Parsed<()> {
        let Some(title) = titles.last().filter(|title| !is_numbered_header(title.data)) else { return Ok(()) };
        let separator = Separator::of(title.data).unwrap_or(Separator::Blanks);
        let mut cells = separator.cells(trimmed(title.data));
        let first = cells.next().unwrap_or_default();
        let (numbers, others) = cells.fold((0, 0), |(numbers, others), cell| match is_number(cell) {
            true => (numbers + 1, others),
            false => (numbers, others + 1),
        });
        if numbers >= 2 && others == 0 && first.contains(|c: char| c.is_ascii_digit()) {
            return number::value(first).map(drop).map_err(|fault| title.fault(fault));
        }
        if words(title.data).any(starts_with_number) || numbers > 0 || first.starts_with(char::is_numeric) {
            let text = excerpt(title.data);
            self.contents
                .warnings
                .push(title.fault(format!("'{text}' is taken for a title, and its numbers left out")));
        }
        Ok(())
    }

    fn add(&mut self, line: &Line) -> Parsed<()> {
        let (text, separator) = self.prepared(line);
        if text.is_empty() {
            return Ok(());
        }
        self.row.clear();
        let mut last = "";
        for (k, cell) in separator.cells(&text).enumerate() {
            if self.ignored.binary_search(&k).is_ok() {
                if is_number(cell) {
                    return Err(format!("column {} has a number here, but none in the first row; fill that in", k + 1));
                }
                continue;
            }
            let value = match number::value(cell) {
                Err(fault) if separator == Separator::Semicolon => {
                    number::value(&cell.replace(',', ".")).or(Err(fault))
                }
                Err(_) if separator == Separator::Comma && words(cell).all(is_number) && words(cell).count() > 1 => {
                    Err("a comma among numbers between blanks is ambiguous; write decimal points".into())
                }
                value => value,
            };
            self.row.push(value?);
            last = cell;
        }
        if separator != Separator::Blanks && self.table.position(Role::Value).is_some_and(|k| k >= self.row.len()) {
            return Err(number::EMPTY_CELL.into());
        }
        let may_be_fraction = self.row.len() == 1 || last.starts_with(|c: char| c.is_ascii_digit());
        let is_parted_otherwise = separator != Separator::Comma && self.row.len() > 1 || text.contains(", ");
        self.table.has_doubtful_commas &= may_be_fraction && !is_parted_otherwise && !text.contains('.');
        self.table.push_row(line.number, &self.row);
        Ok(())
    }
}

pub(super) fn read(text: &str, contents: &mut Contents) -> Parsed<()> {
    let is_title = |line: &Line| !line.data.is_empty();
    let begins_table = |line: &Line| {
        let data = unwrapped(line.data);
        starts_with_number(data) && !is_numbered_header(data) || matches!(data, "[" | "[]")
    };
    let mut lines = lines(text).filter(|line| !trimmed(line.text).is_empty()).peekable();
    let mut titles = Vec::new();
    while let Some(line) = lines.next_if(|line| !begins_table(line) && titles.len() < LONGEST_TITLE) {
        // Of the comments only the last may be headings.
        titles.pop_if(|last| !is_title(last));
        titles.push(line);
    }
    let table = Table::new(Kind::Text);
    let (ignored, row) = (Vec::new(), Vec::new());
    let mut reader = Reader { table, contents, is_tabbed: false, is_bracketed: false, ignored, row };
    match (lines.peek().filter(|line| begins_table(line)), titles.iter().find(|line| is_title(line))) {
        (Some(first), _) => reader.begin(&titles, first)?,
        (None, Some(title)) => {
            return Err(title.fault(format!(
                "no line of numbers follows '{}'; write lines of 'row column value' for a matrix, or one number on \
                 each line for a vector",
                excerpt(title.data)
            )));
        }
        (None, None) => {}
    }
    for line in lines {
        reader.add(&line).map_err(|fault| line.fault(fault))?;
    }
    let Reader { mut table, contents, .. } = reader;
    table.has_doubtful_commas &= table.numbers.len() > table.rows().count();
    contents.add("", Data::Table(table))
}
