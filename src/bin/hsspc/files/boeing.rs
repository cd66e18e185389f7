//! The Harwell-Boeing format and its successor, Rutherford-Boeing (Duff, Grimes and Lewis 1992 and 1997).

use super::contents::{Contents, Data};
use super::entries::{Entries, Symmetry, expand_starts};
use super::fault::Parsed;
use super::fortran::Format;
use super::number;
use super::table::{Kind, Table};
use super::text::{Line, Lines, data_lines, words};
use super::values::Numbers;

/// The three letters that begin a line, in lower case.
fn code(line: &Line) -> Option<[u8; 3]> {
    line.text.as_bytes().first_chunk().map(|code: &[u8; 3]| code.map(|letter| letter.to_ascii_lowercase()))
}

fn is_matrix_type(line: &Line) -> bool {
    matches!(code(line), Some([b'r' | b'c' | b'i' | b'p' | b'q', b's' | b'u' | b'h' | b'z' | b'r', b'a' | b'e']))
}

/// Rutherford-Boeing keeps right-hand sides, solutions and estimates in files of their own.
fn is_vector_type(line: &Line) -> bool {
    code(line).is_some_and(|code| [b"rhs", b"sln", b"est"].contains(&&code))
}

/// How many lines of data stand above the one with the type. The formats follow that one.
fn type_line<'a>(lines: impl Iterator<Item = Line<'a>>) -> Option<usize> {
    let filled: Vec<_> = lines.filter(|line| !line.data.is_empty()).take(6).collect();
    let has_sizes = |line: &Line| words(line.text).filter(|word| number::is_number(word)).count() >= 2;
    let is_type = |line: &Line| (is_matrix_type(line) || is_vector_type(line)) && has_sizes(line);
    filled.windows(2).position(|pair| is_type(&pair[0]) && pair[1].text.starts_with('('))
}

pub(super) fn has_header(head: &[Line]) -> bool {
    type_line(head.iter().copied()).is_some()
}

/// The whole numbers on a line after its first `skipped` words. Those left out at the end are zero, as Fortran reads them.
fn counts<const N: usize>(line: &Line, skipped: usize) -> Parsed<[usize; N]> {
    let mut counts = [0; N];
    for (count, word) in counts.iter_mut().zip(words(line.text).skip(skipped)) {
        *count = number::count(word).map_err(|fault| line.fault(fault))?;
    }
    Ok(counts)
}

struct Reader<'a, 'b> {
    lines: Lines<'a, 'b>,
    formats: Vec<Format>,
    is_complex: bool,
}

impl Reader<'_, '_> {
    fn block(&mut self, format: usize, extent: (usize, bool), what: &str) -> Parsed<Vec<f64>> {
        let format =
            self.formats.get(format).ok_or_else(|| format!("the header has no format for the {what}; add it"))?;
        format.read(self.lines, extent, what)
    }

    fn values(&mut self, format: usize, (count, more): (usize, bool), what: &str) -> Parsed<Numbers> {
        let parts = self.block(format, (count.saturating_mul(1 + usize::from(self.is_complex)), more), what)?;
        Ok(if self.is_complex { parts.chunks(2).map(|z| (z[0], Some(z[1]))).collect() } else { parts.into() })
    }

    /// The column, or the element, and the index of each of `count` entries.
    fn pattern(&mut self, columns: usize, count: usize) -> Parsed<(Vec<usize>, Vec<f64>)> {
        let starts = self.block(0, (columns + 1, false), "pointers")?;
        let indices = self.block(1, (count, false), "indices")?;
        Ok((expand_starts(&starts, 1, count)?, indices))
    }

    /// Compressed columns, whose values have the given format unless they are a pattern.
    fn assembled(&mut self, sizes: [usize; 3], values: Option<(usize, bool)>, symmetry: Symmetry) -> Parsed<Entries> {
        let [rows, columns, count] = sizes;
        let (column, row) = self.pattern(columns, count)?;
        let values = values.map(|(format, more)| self.values(format, (count, more), "values")).transpose()?;
        let (mut matrix, mut is_lower) = (Entries::new(rows, columns), None);
        for k in 0..count {
            let (i, j) = matrix.place(row[k], (column[k] + 1) as f64, 1)?;
            if symmetry != Symmetry::General && i != j && *is_lower.get_or_insert(i > j) != (i > j) {
                return Err("entries on both sides of the diagonal; keep one triangle, or write U in the type".into());
            }
            matrix.push_mirrored((i, j), values.as_ref().map_or((1.0, None), |values| values.get(k)), symmetry);
        }
        Ok(matrix)
    }

    /// Full element matrices by columns, or their lower triangles.
    fn elemental(&mut self, [rows, elements, count, stored]: [usize; 4], symmetry: Symmetry) -> Parsed<Entries> {
        let (element, variables) = self.pattern(elements, count)?;
        let values = self.values(2, (stored, false), "values")?;
        let (mut matrix, mut start, mut taken) = (Entries::new(rows, rows), 0, 0);
        let inconsistent = || format!("the elements do not have the header's {stored} values; correct the header");
        for size in element.chunk_by(|a, b| a == b).map(<[_]>::len) {
            let local = &variables[start..start + size];
            for (j, &column) in local.iter().enumerate() {
                for &row in &local[symmetry.first_stored_row(j)..] {
                    let value = (taken < stored).then(|| values.get(taken)).ok_or_else(inconsistent)?;
                    matrix.push_mirrored(matrix.place(row, column, 1)?, value, symmetry);
                    taken += 1;
                }
            }
            start += size;
        }
        if taken == stored { Ok(matrix) } else { Err(inconsistent()) }
    }

    fn full_vectors(&mut self, format: usize, rows: usize, count: usize) -> Parsed<Data> {
        // Each vector may begin on a new line, and guesses and solutions may follow.
        let numbers = self.values(format, (rows.saturating_mul(count), true), "right-hand side values")?;
        Ok(Data::Table(Table::by_columns(Kind::Array, rows, numbers)))
    }

    /// Those that the fifth line of a header describes.
    fn right_hand_sides(&mut self, line: &Line, rows: usize, is_assembled: bool) -> Parsed<Data> {
        let letters = words(line.text).take_while(|word| !number::is_number(word)).count();
        let [count, entries] = counts(line, letters)?;
        match line.text.starts_with(['F', 'f']) {
            true => self.full_vectors(3, rows, count),
            false if is_assembled => {
                self.assembled([rows, count, entries], Some((3, true)), Symmetry::General).map(Data::Sparse)
            }
            false => Ok(Data::Unread("it is given element by element; assemble it, and give it with --rhs".into())),
        }
    }

    /// A file of vectors, whose second line is like `rhsrd case r 100 1 100`.
    fn supplement(&mut self, line: &Line) -> Parsed<Data> {
        let tail: Vec<_> = words(line.text).take(9).collect();
        let field = tail.iter().rposition(|word| !number::is_number(word)).unwrap_or(0);
        self.is_complex = tail[field].eq_ignore_ascii_case("c");
        let [rows, count, entries] = counts(line, field + 1)?;
        match line.text.as_bytes().get(4).map(u8::to_ascii_lowercase) {
            Some(b's') => self.assembled([rows, count, entries], Some((2, false)), Symmetry::General).map(Data::Sparse),
            Some(b'e') => Err(line.fault("vectors that are given element by element are not read; assemble them")),
            _ => self.full_vectors(0, rows, count),
        }
    }
}

pub(super) fn read(text: &str, contents: &mut Contents) -> Parsed<()> {
    let lines = &mut data_lines(text);
    let cut = || String::from("the file ends inside its header; copy it again");
    let cards = lines.take(type_line(data_lines(text)).unwrap_or_default()).last();
    let (types, line) = lines.next().zip(lines.next()).ok_or_else(cut)?;
    let formats = Format::all(line.text).map_err(|fault| line.fault(fault))?;
    let [field, structure, storage] = code(&types).unwrap_or_default();
    let mut reader = Reader { lines, formats, is_complex: field == b'c' };
    if is_vector_type(&types) {
        return contents.add("", reader.supplement(&types)?);
    }
    let has_vectors = cards.map(|cards| counts::<5>(&cards, 0)).transpose()?.is_some_and(|cards| cards[4] > 0);
    let vectors = if has_vectors { Some(reader.lines.next().ok_or_else(cut)?) } else { None };
    let sizes @ [rows, columns, count, _] = counts(&types, 1)?;
    let symmetry = match structure {
        b's' => Symmetry::Symmetric,
        b'h' => Symmetry::Hermitian,
        b'z' => Symmetry::Skew,
        _ => Symmetry::General,
    };
    let matrix = match (field, structure, storage) {
        (b'q', ..) => Err(types.fault("its values are kept in another file; write the matrix as type rua")),
        (_, _, b'a') if symmetry != Symmetry::General && rows != columns => {
            Err(types.fault(format!("a {rows} by {columns} matrix has no symmetry; write R in the type")))
        }
        (_, _, b'a') => reader.assembled([rows, columns, count], (field != b'p').then_some((2, false)), symmetry),
        (b'p', ..) | (_, b'r', _) => Err(types.fault("only square elements with values are read; assemble the matrix")),
        _ => reader.elemental(sizes, symmetry),
    };
    contents.add("A", Data::Sparse(Entries { declares_symmetry: true, ..matrix? }))?;
    vectors.map_or(Ok(()), |line| contents.add("b", reader.right_hand_sides(&line, rows, storage == b'a')?))
}
