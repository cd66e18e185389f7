//! Numbers as C, Fortran, MATLAB and Python print them.

use std::borrow::Cow;

use super::budget::Budget;
use super::fault::{Parsed, excerpt};
use super::text::{Line, is_blank, words};
use super::values::{Value, as_count};

pub(super) const EMPTY_CELL: &str = "a cell is empty; write its number, also if that is 0";

/// It may be NaN or infinite.
fn any_real(word: &str) -> Option<f64> {
    word.parse().ok().or_else(|| respelled(word).parse().ok())
}

/// Fortran writes the exponent after D or Q, and after no letter if it has three digits.
fn respelled(word: &str) -> String {
    let mut word = word.replace(['d', 'D', 'q', 'Q'], "e").replace('\u{2212}', "-");
    if let [.., b'0'..=b'9', b'+' | b'-', b'1'..=b'3', _, _] = word.as_bytes()
        && word.contains('.')
    {
        word.insert(word.len() - 4, 'e');
    }
    word
}

/// Takes `1+2i`, `(1+2j)` and `(1,2)`.
fn any_complex(word: &str) -> Option<Value> {
    let inside = word.strip_prefix('(').and_then(|rest| rest.strip_suffix(')'));
    if let Some((re, im)) = inside.and_then(|inside| inside.split_once(',')) {
        return Some((any_real(re.trim())?, Some(any_real(im.trim())?)));
    }
    let sum = inside.unwrap_or(word).replace(' ', "").replace("+-", "-");
    let sum = ["i", "j", "im"].iter().find_map(|unit| sum.strip_suffix(unit))?;
    let parts_the_sum = |&(k, _): &(usize, _)| k > 0 && !sum[..k].ends_with(['e', 'E', 'd', 'D']);
    match sum.rmatch_indices(['+', '-']).find(parts_the_sum) {
        Some((k, _)) => Some((any_real(&sum[..k])?, Some(any_real(&sum[k..])?))),
        None => Some((0.0, Some(any_real(sum)?))),
    }
}

fn any_value(word: &str) -> Option<Value> {
    any_real(word).map(|re| (re, None)).or_else(|| any_complex(word))
}

pub(super) fn is_number(word: &str) -> bool {
    any_value(word).is_some()
}

fn checked(word: &str, value: Option<Value>) -> Parsed<Value> {
    let cause = match value {
        Some(value @ (re, im)) if re.is_finite() && im.is_none_or(f64::is_finite) => return Ok(value),
        Some(_) => "is not finite; mend the program that wrote it",
        None if word.is_empty() => return Err(EMPTY_CELL.into()),
        None if word == "..." => "stands for numbers that were not printed; save them all, as numpy.savetxt does",
        None if word.contains([',', ';']) && !word.contains(char::is_alphabetic) => {
            "is ambiguous; write a decimal point, and blanks between numbers"
        }
        None => "is not a number; write one such as -1.5e-3, or remove the line",
    };
    Err(format!("'{}' {cause}", excerpt(word)))
}

pub(super) fn real(word: &str) -> Parsed<f64> {
    checked(word, any_real(word).map(|re| (re, None))).map(|value| value.0)
}

pub(super) fn value(word: &str) -> Parsed<Value> {
    checked(word, any_value(word))
}

pub(super) fn count(word: &str) -> Parsed<usize> {
    let fault = || format!("'{}' stands where a size or an index is due; correct it", excerpt(word));
    any_real(word).and_then(as_count).ok_or_else(fault)
}

/// Makes one word of each complex number that is printed as `1 + 2 i`.
pub(super) fn joined(text: &str) -> Cow<'_, str> {
    if !text.contains(['i', 'j']) {
        return text.into();
    }
    let mut joined = String::new();
    for word in words(text) {
        let continues = matches!(word, "+" | "-" | "i") || joined.ends_with(['+', '-']) || joined.is_empty();
        joined.extend([if continues { "" } else { " " }, word]);
    }
    joined.into()
}

/// Replaces `numbers` by the real ones that stand between blanks on the line.
pub(super) fn read_reals(line: &Line, numbers: &mut Vec<f64>) -> Parsed<()> {
    numbers.clear();
    for word in words(line.data) {
        numbers.push(real(word).map_err(|fault| line.fault(fault))?);
    }
    Ok(())
}

/// The real or complex numbers that stand between blanks.
pub(super) fn values(text: &str) -> Parsed<Vec<Value>> {
    words(&joined(text)).map(value).collect()
}

/// Whether the text begins with a number, perhaps in quotes or brackets.
pub(super) fn starts_with_number(text: &str) -> bool {
    let parts = |c: char| is_blank(c) || matches!(c, ',' | ';' | '"' | '[' | ']' | '(' | ')');
    text.split(parts).find(|word| !word.is_empty()).is_some_and(is_number)
}

/// The numbers of MATLAB's `first:step:last`.
pub(super) fn range(first: f64, step: f64, last: f64, budget: &mut Budget) -> Parsed<Vec<f64>> {
    let count = if step == 0.0 { 0 } else { ((last - first) / step + 1.0 + 1e-10) as usize };
    budget.spend_on_numbers(count)?;
    Ok((0..count).map(|k| first + k as f64 * step).collect())
}
