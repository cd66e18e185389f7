//! The ways to factorize, in the order that they are tried.

use crate::Scalar;
use crate::inner::{InnerProblem, Structure};
use crate::sparse::Precision;

/// Below this many operations, single precision saves less than the outer steps that it costs.
const WORTH_SINGLE: f64 = 1e8;

/// What the scaling and the order rest on. A plan is given up if it delays too many pivots.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Plan {
    /// The diagonal gives the scaling, and the pattern the order. New values keep that order.
    Diagonal,
    /// A weighted matching gives the scaling, and pairs of unknowns that stay together in a symmetric order.
    Paired,
    /// A weighted matching gives the scaling, and its entries are moved to the diagonal.
    Matched,
}

/// One way to factorize.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Strategy {
    pub plan: Plan,
    pub single: bool,
    pub hermitian: bool,
    pub threshold: f64,
}

/// Cheapest first.
pub(super) const STRATEGIES: [Strategy; 9] = [
    Strategy { plan: Plan::Diagonal, single: true, hermitian: true, threshold: 0.02 },
    Strategy { plan: Plan::Diagonal, single: true, hermitian: false, threshold: 0.02 },
    Strategy { plan: Plan::Diagonal, single: false, hermitian: true, threshold: 0.01 },
    Strategy { plan: Plan::Diagonal, single: false, hermitian: false, threshold: 0.02 },
    Strategy { plan: Plan::Paired, single: true, hermitian: true, threshold: 0.02 },
    Strategy { plan: Plan::Paired, single: false, hermitian: true, threshold: 0.01 },
    Strategy { plan: Plan::Matched, single: true, hermitian: false, threshold: 0.02 },
    Strategy { plan: Plan::Matched, single: false, hermitian: false, threshold: 0.02 },
    Strategy { plan: Plan::Matched, single: false, hermitian: false, threshold: 0.5 },
];

impl Plan {
    pub fn suits<T>(self, structure: &Structure<T>) -> bool {
        match self {
            Self::Diagonal => !structure.is_arbitrary,
            Self::Paired => structure.hermitian,
            Self::Matched => true,
        }
    }
}

impl Strategy {
    /// `flops` are those of the plan's order.
    pub fn suits<T: Scalar>(self, problem: &InnerProblem<'_, T>, flops: f64) -> bool {
        let structure = problem.structure;
        // Rounding to single precision would blur null pivots, unless a shift has removed them.
        let single = problem.settings.precision == Precision::Auto
            && flops > WORTH_SINGLE
            && (!structure.maybe_singular || structure.constraints > 0);
        if self.single {
            single && self.hermitian == structure.hermitian
        } else {
            structure.hermitian || !self.hermitian
        }
    }
}
