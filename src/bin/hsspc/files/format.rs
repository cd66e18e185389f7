//! Which reader a file needs. The content tells, not the name.

use super::contents::Contents;
use super::fault::{Parsed, UNKNOWN_FORMAT};
use super::{boeing, delimited, market, matlab, numpy, octave, petsc, petsc_text, script, text};

/// Enough to tell any binary format, of which tar needs the most.
pub(super) const HEAD_BYTES: usize = 512;

/// How far a format's header may lie into a text.
const HEAD_LINES: usize = 10_000;

type Reader = fn(&[u8], &mut Contents) -> Parsed<()>;

/// The reader for anything but an archive that begins with these `bytes`.
pub(super) fn reader(bytes: &[u8]) -> Parsed<Reader> {
    match &bytes[..bytes.len().min(HEAD_BYTES)] {
        head if petsc::index_width(head).is_some() => Ok(petsc::read),
        head if numpy::is_array(head) => Ok(numpy::read),
        head if matlab::is_mat_file(head) => Ok(matlab::read),
        head if !text::decode(head).contains(|c| c < '\t') => Ok(read_text),
        _ => Err(UNKNOWN_FORMAT.into()),
    }
}

fn read_text(bytes: &[u8], contents: &mut Contents) -> Parsed<()> {
    let text = &*text::decode(bytes);
    // A separator follows each number, so this pays for all that a reader can store.
    contents.budget.spend_on_numbers(text.bytes().filter(|byte| matches!(byte, 0..=b' ' | b',' | b';')).count())?;
    let reader = match &Vec::from_iter(text::lines(text).take(HEAD_LINES)) {
        head if market::has_banner(head) => market::read,
        head if boeing::has_header(head) => boeing::read,
        head if octave::has_header(head) => octave::read,
        head if petsc_text::has_header(head) => petsc_text::read,
        head if script::has_assignment(head) => script::read,
        _ => delimited::read,
    };
    reader(text, contents)?;
    // Nothing else shows a cut inside the last number.
    if text.ends_with(|c: char| c.is_ascii_digit() || c == '.') {
        contents
            .warnings
            .push("no line end follows the last number; it is incomplete if the file was cut short".into());
    }
    Ok(())
}
