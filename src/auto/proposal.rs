//! The outline of a recipe, which is what gets ranked.

use super::profile::Profile;
use crate::inner::{FactorKind, Kind};
use crate::options::Method;

/// What a ranking proposes where the options are silent.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Proposal {
    pub method: Method,
    /// The solver of every block but the pressure's. `Auto` leaves it to each block's forecast.
    pub kind: Kind,
    /// The kind of incomplete factor, unless the options set its fill.
    pub factor: FactorKind,
    /// The drop tolerance of an incomplete factor, unless the options set its fill.
    pub drop_tolerance: f64,
    /// The near-null vectors that multigrid finds for itself, unless the options say.
    pub adaptive_vectors: usize,
    /// The layers of overlap between the ranks, unless the options ask for more.
    pub overlap: usize,
    /// The most demanding solver that a forecast may lead to, as memory allows.
    pub at_most: Kind,
    /// Whether to do without a shift and a scaling, which both rest on the fields.
    pub as_given: bool,
}

impl Proposal {
    pub(super) fn new(method: Method, kind: Kind) -> Self {
        Self {
            method,
            kind,
            factor: FactorKind::Scalar,
            drop_tolerance: 0.0,
            adaptive_vectors: 0,
            overlap: 1,
            at_most: Kind::Direct,
            as_given: false,
        }
    }

    /// Whether one solver treats the whole saddle point matrix.
    pub(super) fn is_coupled(self, profile: &Profile) -> bool {
        self.method == Method::Shift && profile.is_saddle()
    }
}
