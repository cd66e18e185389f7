//! What can go wrong, sorted by what the caller can do about it.

use std::fmt;

/// The result of every fallible call.
pub type Result<T> = std::result::Result<T, Error>;

/// The class of an [`Error`]. The first three are misuse; a time stepper may retry the others.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ErrorKind {
    /// An argument is malformed.
    InvalidInput,
    /// An option has an unknown name or a bad value.
    InvalidOption,
    /// A call came before one that it depends on.
    OutOfOrder,
    /// The memory limit would be passed, or an allocation failed.
    OutOfMemory,
    /// A factorization or a recurrence broke down.
    Breakdown,
    /// The iteration limit was reached.
    NotConverged,
    /// The residual grew without bound.
    Diverged,
    /// The residual stopped falling.
    Stagnated,
    /// The matrix is singular and the right-hand side lies outside its range.
    Inconsistent,
    /// The caller's monitor asked to stop.
    Stopped,
    /// The host library failed, or this library has a bug.
    Internal,
}

/// A failure, with a message that names the cause and the cure.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Error {
    kind: ErrorKind,
    message: String,
    shared: bool,
}

impl Error {
    /// An error of the given class.
    pub fn new(kind: ErrorKind, message: impl Into<String>) -> Self {
        Self { kind, message: message.into(), shared: false }
    }

    pub(crate) fn input(message: impl Into<String>) -> Self {
        Self::new(ErrorKind::InvalidInput, message)
    }

    pub(crate) fn breakdown(message: impl Into<String>) -> Self {
        Self::new(ErrorKind::Breakdown, message)
    }

    /// The class of the error.
    pub fn kind(&self) -> ErrorKind {
        self.kind
    }

    /// The cause and the cure.
    pub fn message(&self) -> &str {
        &self.message
    }

    /// Puts the place where the error arose in front of the message.
    pub(crate) fn within(mut self, place: impl fmt::Display) -> Self {
        self.message = format!("{place}: {}", self.message);
        self
    }

    /// Adds another option to the cures in the message.
    pub(crate) fn or_use(mut self, option: &str) -> Self {
        self.message = format!("{}, or use {option}", self.message);
        self
    }

    /// Adds a likely cause to the message.
    pub(crate) fn and(mut self, cause: &str) -> Self {
        self.message = format!("{}. Note that {cause}", self.message);
        self
    }

    /// Marks the error as known to every process, so that it is not announced again.
    pub(crate) fn shared(mut self) -> Self {
        self.shared = true;
        self
    }

    pub(crate) fn is_shared(&self) -> bool {
        self.shared
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.message)
    }
}

impl std::error::Error for Error {}
