//! What is wrong with a file.

/// A message with the place, the cause and the cure. The file's name is added later.
pub(super) type Fault = String;

pub(super) type Parsed<V> = Result<V, Fault>;

pub(super) const UNKNOWN_FORMAT: &str = "it is in no format or encoding that is read; unpack it, or save it as UTF-8 \
    text (Matrix Market, CSV, or lines of 'row column value'), as PETSc binary, with scipy.sparse.save_npz, or with \
    MATLAB's save -v7";

pub(super) fn damaged(cause: impl std::fmt::Display) -> Fault {
    format!("it is damaged or cut short ({cause}); copy the file again")
}

/// The start of a word that may be a whole file long.
pub(super) fn excerpt(word: &str) -> String {
    word.chars().take(40).collect()
}
