//! What a set-up found and decided, kept for the view.

#[derive(Clone, Debug, Default)]
pub(crate) struct Notes(Vec<(&'static str, String)>);

const WARNING: &str = "warning";

impl Notes {
    pub(crate) fn add(&mut self, label: &'static str, text: impl Into<String>) {
        self.0.push((label, text.into()));
    }

    /// Adds a note that is also quoted when the set-up or a solve fails.
    pub(crate) fn warn(&mut self, text: impl Into<String>) {
        self.add(WARNING, text);
    }

    /// Adds a note in the place of any with its label.
    pub(crate) fn replace(&mut self, label: &'static str, text: impl Into<String>) {
        self.0.retain(|note| note.0 != label);
        self.add(label, text);
    }

    pub(crate) fn append(&mut self, other: &Self) {
        self.0.extend_from_slice(&other.0);
    }

    pub(crate) fn iter(&self) -> impl Iterator<Item = (&'static str, &str)> {
        self.0.iter().map(|(label, text)| (*label, text.as_str()))
    }

    /// `error` with the warnings, which are its likely causes.
    pub(crate) fn explain(&self, error: crate::Error) -> crate::Error {
        let warnings = self.0.iter().filter(|(label, _)| *label == WARNING);
        warnings.fold(error, |error, (_, text)| error.and(text))
    }
}
