//! The Matrix Market exchange format (Boisvert, Pozo and Remington 1996).

use super::contents::{Contents, Data};
use super::entries::{Entries, Symmetry};
use super::fault::{Fault, Parsed, excerpt};
use super::number::{read_reals, starts_with_number};
use super::text::{Line, data_lines, lines, words};
use super::values::MOST_ROWS;

struct Banner {
    /// Whether the file has one size and one index, where that of a matrix has two.
    is_vector: bool,
    is_array: bool,
    /// The numbers that make a value: none in a pattern, two if it is complex.
    parts: usize,
    symmetry: Symmetry,
}

fn is_banner(line: &Line) -> bool {
    let name = line.text.trim_start_matches(['%', ' ']).get(..12);
    line.text.starts_with('%') && name.is_some_and(|name| name.eq_ignore_ascii_case("MatrixMarket"))
}

/// The banner may follow blank lines, comments and a title.
pub(super) fn has_banner(head: &[Line]) -> bool {
    head.iter().take_while(|line| !starts_with_number(line.data)).any(is_banner)
}

impl Banner {
    fn parse(line: &Line) -> Parsed<Self> {
        let mut words = words(line.text.trim_start_matches(['%', ' '])).skip(1);
        let mut choose = |choices: &[&str], default: &'static str| {
            let word = words.next().unwrap_or(default);
            choices.iter().position(|choice| choice.eq_ignore_ascii_case(word)).ok_or_else(|| {
                line.fault(format!("the banner has '{}' where it needs one of: {}", excerpt(word), choices.join(", ")))
            })
        };
        let is_vector = choose(&["matrix", "vector"], "")? == 1;
        let is_array = choose(&["coordinate", "array"], "")? == 1;
        let parts =
            [1, 1, 1, 1, 2, 0][choose(&["real", "double", "integer", "unsigned-integer", "complex", "pattern"], "")?];
        let symmetries = [Symmetry::General, Symmetry::Symmetric, Symmetry::Skew, Symmetry::Hermitian];
        let default = if is_vector { "general" } else { "" };
        let symmetry = symmetries[choose(&["general", "symmetric", "skew-symmetric", "hermitian"], default)?];
        if is_array && parts == 0 {
            return Err(line.fault("an array cannot be a pattern; write coordinate"));
        }
        Ok(Self { is_vector, is_array, parts, symmetry })
    }

    /// The numbers on the line of one entry.
    fn width(&self) -> usize {
        self.parts + if self.is_array { 0 } else { 2 - usize::from(self.is_vector) }
    }

    /// The rows, the columns and the stored entries.
    fn sizes(&mut self, numbers: &mut Vec<f64>) -> Parsed<[usize; 3]> {
        // Some programs give a vector the two sizes of a matrix, and then its two indices.
        self.is_vector &= numbers.len() == if self.is_array { 1 } else { 2 };
        if self.is_vector {
            numbers.insert(1, 1.0);
        }
        let are_counts = numbers.iter().all(|&number| number >= 0.0 && number.fract() == 0.0);
        let (rows, columns, entries) = match (&numbers[..], self.is_array, self.symmetry) {
            (&[rows, columns, entries], false, _) if are_counts => (rows, columns, entries),
            (&[rows, columns], true, Symmetry::General) if are_counts => (rows, columns, rows * columns),
            (&[rows, columns], true, Symmetry::Skew) if are_counts => (rows, columns, rows * (rows - 1.0) / 2.0),
            (&[rows, columns], true, _) if are_counts => (rows, columns, rows * (rows + 1.0) / 2.0),
            (_, true, _) => return Err("expected two whole numbers: the rows and the columns".into()),
            _ => return Err("expected three whole numbers: the rows, the columns and the entries".into()),
        };
        if rows.max(columns) > MOST_ROWS as f64 {
            return Err(format!("the header claims more than the {MOST_ROWS} rows or columns that can be read"));
        }
        if self.symmetry != Symmetry::General && rows != columns {
            return Err(format!("a {rows} by {columns} matrix has no symmetry; write general in the banner"));
        }
        if entries > u32::MAX.into() {
            return Err(format!("the header claims {entries} entries, more than can be read; correct the header"));
        }
        Ok([rows as usize, columns as usize, entries as usize])
    }
}

pub(super) fn read(text: &str, contents: &mut Contents) -> Parsed<()> {
    let mut last = lines(text).find(is_banner).ok_or("the banner %%MatrixMarket is missing")?;
    let mut lines = data_lines(text).skip_while(move |line| line.number < last.number);
    let mut banner = Banner::parse(&last)?;
    last = lines.next().ok_or_else(|| last.fault("no sizes follow the banner; the file is cut short"))?;
    let mut numbers = Vec::new();
    read_reals(&last, &mut numbers)?;
    let [rows, columns, count] = banner.sizes(&mut numbers).map_err(|fault| last.fault(fault))?;
    let mut reader = Reader { banner: &banner, matrix: Entries::new(rows, columns), is_lower: None, warning: None };
    let column = |j: usize| (banner.symmetry.first_stored_row(j)..rows).map(move |i| (i as u32, j as u32));
    let mut array_places = (0..columns).flat_map(column);
    for read in 0..count {
        last = lines.next().ok_or_else(|| {
            last.fault(format!(
                "the file ends after {read} of {count} entries; it is cut short, or the header is wrong"
            ))
        })?;
        read_reals(&last, &mut numbers)?;
        let place = if banner.is_array { array_places.next() } else { None };
        reader.add(&last, place, &numbers)?;
    }
    if let Some(line) = lines.next() {
        return Err(line.fault(format!("more entries than the {count} that the header announces; correct the header")));
    }
    contents.warnings.extend(reader.warning);
    contents.add("", Data::Sparse(Entries { declares_symmetry: true, ..reader.matrix }))
}

struct Reader<'a> {
    banner: &'a Banner,
    matrix: Entries,
    /// Which triangle a file with a symmetry stores, once that shows.
    is_lower: Option<bool>,
    warning: Option<Fault>,
}

impl Reader<'_> {
    /// Takes in the `numbers` of a line, which begin with the entry's place unless that is given.
    fn add(&mut self, line: &Line, place: Option<(u32, u32)>, numbers: &[f64]) -> Parsed<()> {
        let (width, symmetry) = (self.banner.width(), self.banner.symmetry);
        if numbers.len() != width {
            let cure = if numbers.len() < width { "the line is cut short" } else { "write one entry on each line" };
            let found = numbers.len();
            return Err(
                line.fault(format!("the banner calls for {width} numbers, not {found}; {cure}, or correct the banner"))
            );
        }
        let written = || self.matrix.place(numbers[0], if self.banner.is_vector { 1.0 } else { numbers[1] }, 1);
        let (i, j) = place.map_or_else(written, Ok).map_err(|fault| line.fault(fault))?;
        let parts = &numbers[width - self.banner.parts..];
        let value = (parts.first().copied().unwrap_or(1.0), parts.get(1).copied());
        self.matrix.push_mirrored((i, j), value, symmetry);
        match symmetry.mirror(value) {
            Some(mirrored) if i == j && mirrored != value && self.warning.is_none() => {
                self.warning =
                    Some(line.fault("this diagonal entry breaks the banner's symmetry; it is kept as written"));
            }
            Some(_) if i != j && *self.is_lower.get_or_insert(i > j) != (i > j) => {
                let cause = "entries on both sides of the diagonal; keep one triangle, or write general in the banner";
                return Err(line.fault(cause));
            }
            _ => {}
        }
        Ok(())
    }
}
