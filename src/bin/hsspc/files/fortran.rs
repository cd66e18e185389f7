//! Blocks of numbers under a Fortran format such as `(16I5)` or `(1P,4D20.12)`.

use super::fault::{Parsed, excerpt};
use super::number;
use super::text::{Lines, words};

pub(super) struct Format {
    /// The columns before the first field, as in `(1X,4E19.12)`.
    indent: usize,
    per_line: usize,
    /// That of a field, with the blanks that are repeated with it, as in `(4(1X,E19.12))`.
    width: usize,
    /// The digits that follow the decimal point where none is written.
    decimals: i32,
    /// The power of ten by which a number without an exponent was scaled.
    scale: i32,
}

/// Takes the digits off the front of `text`.
fn leading(text: &mut &str) -> Option<u16> {
    let (digits, rest) = text.split_at(text.find(|c: char| !c.is_ascii_digit()).unwrap_or(text.len()));
    *text = rest;
    digits.parse().ok()
}

impl Format {
    /// Those on a line, each in its parentheses.
    pub fn all(line: &str) -> Parsed<Vec<Self>> {
        let mut depth = 0;
        let groups = line.split_inclusive(|c| {
            depth += i64::from(c == '(') - i64::from(c == ')');
            c == ')' && depth == 0
        });
        let fault =
            |group: &str| format!("the format '{}' is not understood; write one like (4E20.12)", excerpt(group));
        let groups = groups.map(str::trim).filter(|group| group.starts_with('(')).take(4);
        groups.map(|group| Self::parse(group).ok_or_else(|| fault(group))).collect()
    }

    fn parse(group: &str) -> Option<Self> {
        let text = group.replace(' ', "").to_ascii_uppercase();
        let mut format = Self { indent: 0, per_line: 1, width: 0, decimals: 0, scale: 0 };
        let (mut rest, mut sign) = (&text[..], 1);
        loop {
            let count = leading(&mut rest);
            let (mark, after) = rest.split_at_checked(1)?;
            rest = after;
            match mark {
                "-" => sign = -1,
                "," => {}
                "P" => format.scale = sign * i32::from(count?),
                "X" if format.per_line == 1 => format.indent += usize::from(count.unwrap_or(1)),
                "X" => format.width += usize::from(count.unwrap_or(1)),
                "(" | "I" | "E" | "D" | "F" | "G" => {
                    format.per_line = format.per_line.checked_mul(count.unwrap_or(1).into())?;
                    if mark != "(" {
                        rest = rest.trim_start_matches(['S', 'N']);
                        format.width += usize::from(leading(&mut rest)?);
                        let decimals = rest.strip_prefix('.').filter(|_| mark != "I");
                        format.decimals = decimals.and_then(|mut rest| leading(&mut rest)).unwrap_or(0).into();
                        return (format.per_line > 0).then_some(format);
                    }
                }
                _ => return None,
            }
        }
    }

    fn number(&self, field: &str) -> Parsed<f64> {
        let has_exponent = || field.chars().skip(1).any(|c| !c.is_ascii_digit() && c != '.');
        let point = if self.decimals == 0 || field.contains('.') { 0 } else { self.decimals };
        let power = point + if self.scale == 0 || has_exponent() { 0 } else { self.scale };
        let value = number::real(field)? / 10f64.powi(power);
        if value.is_finite() { Ok(value) } else { Err("the format's scale is out of range; correct it".into()) }
    }

    /// The numbers on a line that should hold `due` of them. Fields may touch, and not every writer keeps to the
    /// widths that it declares: SciPy's are one less.
    fn line(&self, text: &str, due: usize) -> Parsed<Vec<f64>> {
        let text = text.trim_end().replace("E ", "E+").replace("D ", "D+");
        let between_blanks = || words(&text).take(due + 1).map(|word| self.number(word)).collect();
        if words(&text).count() == due {
            return between_blanks();
        }
        let in_fields = |width: usize| {
            let text = text.split_at_checked(self.indent).filter(|parts| parts.0.trim().is_empty())?.1;
            let field = |k: usize| self.number(text.get(k * width..text.len().min((k + 1) * width))?.trim()).ok();
            let fields = text.len().div_ceil(width.max(1));
            if fields <= due { (0..fields).map(field).collect::<Option<Vec<_>>>() } else { None }
        };
        in_fields(self.width).or_else(|| in_fields(self.width.saturating_sub(1))).map_or_else(between_blanks, Ok)
    }

    /// The next `count` numbers, which begin on a new line. If `more` follow, they may share the last line.
    pub fn read(&self, lines: Lines, (count, more): (usize, bool), what: &str) -> Parsed<Vec<f64>> {
        let mut numbers = Vec::new();
        while numbers.len() < count {
            let left = count - numbers.len();
            let line = lines.next().ok_or_else(|| {
                format!(
                    "the file ends after {} of {count} {what}; it is cut short, or the header is wrong",
                    count - left
                )
            })?;
            let due = if more { self.per_line } else { left.min(self.per_line) };
            let found = self.line(line.raw, due).map_err(|fault| line.fault(fault))?;
            if found.len() > due {
                return Err(line.fault(format!("more {what} than the header calls for; correct the header")));
            }
            numbers.extend(found.into_iter().take(left));
        }
        Ok(numbers)
    }
}
