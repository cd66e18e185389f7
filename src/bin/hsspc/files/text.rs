//! The lines, words and comments of a text.

use std::borrow::Cow;
use std::fmt::Display;

use super::fault::Fault;

/// UTF-8, or UTF-16 after a byte-order mark. Bytes of a legacy code page are replaced, which harms only comments.
pub(super) fn decode(bytes: &[u8]) -> Cow<'_, str> {
    encoding_rs::UTF_8.decode(bytes).0
}

/// Also the marks that stand for nothing: a byte-order mark, a zero-width space, and the end of a DOS file.
pub(super) fn is_blank(c: char) -> bool {
    c.is_whitespace() || matches!(c, '\u{feff}' | '\u{200b}' | '\u{1a}')
}

pub(super) fn words(text: &str) -> impl Iterator<Item = &str> + Clone {
    text.split(is_blank).filter(|word| !word.is_empty())
}

#[derive(Clone, Copy)]
pub(super) struct Line<'a> {
    pub number: usize,
    pub raw: &'a str,
    /// Without blanks at either end.
    pub text: &'a str,
    /// Without its comment too.
    pub data: &'a str,
}

impl<'a> Line<'a> {
    fn new((raw, number): (&'a str, usize)) -> Self {
        let text = raw.trim_matches(is_blank);
        // A mark inside a word, as in 5% or 1.#INF, starts no comment.
        let bytes = text.as_bytes();
        let starts_comment =
            |&k: &usize| matches!(bytes[k], b'%' | b'#') && (k == 0 || bytes[k - 1].is_ascii_whitespace());
        let data = (0..bytes.len()).find(starts_comment).map_or(text, |end| text[..end].trim_end());
        Self { number, raw, text, data }
    }

    pub fn fault(&self, cause: impl Display) -> Fault {
        format!("line {}: {cause}", self.number)
    }
}

/// The lines that a reader has yet to take.
pub(super) type Lines<'a, 'b> = &'a mut dyn Iterator<Item = Line<'b>>;

/// LF, CRLF or CR may end a line.
pub(super) fn lines(text: &str) -> impl Iterator<Item = Line<'_>> + Clone {
    text.lines().flat_map(|line| line.split('\r')).zip(1..).map(Line::new)
}

/// The lines that hold more than a comment.
pub(super) fn data_lines(text: &str) -> impl Iterator<Item = Line<'_>> + Clone {
    lines(text).filter(|line| !line.data.is_empty())
}
