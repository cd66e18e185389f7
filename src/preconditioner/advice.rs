//! What a failure adds to its message, from the options and the recipe in force.

use super::Preconditioner;
use crate::inner::Kind;
use crate::options::{Block, Method};
use crate::{Error, ErrorKind, Scalar};

impl<T: Scalar> Preconditioner<T> {
    /// `error` with the other solvers that may help, never one that has just failed, and with its likely causes.
    pub(super) fn explain(&self, error: Error) -> Error {
        let options = &self.options;
        let asks_for = |kind: Kind| Block::ALL.iter().any(|&block| options.inner_solver(block).kind == kind);
        let is_factorized = self.recipe().is_some_and(|recipe| recipe.inner_solver(Block::System).kind == Kind::Direct);
        // Left to itself, auto has tried the factorization before a set-up fails.
        let may_factorize = !asks_for(Kind::Direct)
            && !is_factorized
            && (self.ready.is_some()
                || options.method != Method::Auto
                || asks_for(Kind::Amg)
                || asks_for(Kind::Incomplete));
        let is_numerical = matches!(error.kind(), ErrorKind::Breakdown | ErrorKind::NotConverged);
        let is_short = error.kind() == ErrorKind::OutOfMemory;
        let cures = [
            (is_numerical && options.method != Method::Auto, "method=auto"),
            (is_numerical && may_factorize, "inner=direct"),
            (is_short && asks_for(Kind::Direct), "inner=amg"),
            (is_short && (asks_for(Kind::Direct) || asks_for(Kind::Amg)), "inner=incomplete"),
        ];
        let cures = Vec::from_iter(cures.into_iter().filter_map(|(helps, cure)| helps.then_some(cure)));
        let error = if cures.is_empty() { error } else { error.or_use(&cures.join(" or ")) };
        if is_short { error } else { self.notes.explain(error) }
    }
}
