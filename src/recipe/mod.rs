//! A recipe says in full which preconditioner to build. It is plain data, and reads and prints as options.

use crate::Options;
use crate::inner::{Kind, SolverSettings};
use crate::options::{Block, Entry, Group, Method, Order, Scaling, Schur, Triangle};
use crate::sparse::Precision;

/// One preconditioner. Nothing in it is `auto`, so the same recipe and system give the same operator bit for bit.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Recipe {
    pub method: Method,
    /// The shifts on the velocities and on the pressures.
    pub alpha: [f64; 2],
    pub scaling: Scaling,
    /// K is this multiple of the mass matrix; `None` derives K from the row sums of A.
    pub sigma: Option<f64>,
    /// The order of two alternating factors.
    pub order: Order,
    /// Whether `shift` keeps its published factor ½.
    pub halve: bool,
    /// Whether the shifted matrix may be singular, so that its solver must pass over null vectors.
    pub deflate: bool,
    /// Whether `shift` factorizes the caller's matrix itself, so that nothing rests on its fields or on the roles of its rows.
    pub as_given: bool,
    /// The constraint block of a block triangular method.
    pub constraint: Option<ConstraintBlock>,
    /// The solver of each [`Block`] that the method has.
    pub solvers: [Option<SolverSettings>; Block::ALL.len()],
}

/// How a block triangular method treats the constraints.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct ConstraintBlock {
    pub form: Form,
    pub schur: Schur,
    /// Q is I/γ under [`Schur::Identity`].
    pub gamma: f64,
    /// The relative change of the weights in the pressure Laplacian up to which a new set-up keeps its solver.
    pub lag: f64,
}

/// Which off-diagonal block of the system stands in the preconditioner.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Form {
    Lower,
    Upper,
    /// Neither, which makes the preconditioner of a Hermitian system positive definite.
    Diagonal,
}

impl Recipe {
    /// The solver of `block`. A block that the recipe does not expect turns out diagonal or empty, and needs none.
    pub(crate) fn solver(&self, block: Block) -> SolverSettings {
        let fallback = || SolverSettings { kind: Kind::Incomplete, ..SolverSettings::default() };
        self.solvers[block as usize].clone().unwrap_or_else(fallback)
    }

    /// The precision of the matrices that an application multiplies by. It is double beside exact or converging solves.
    pub(crate) fn precision(&self) -> Precision {
        let exact = |solver: &SolverSettings| solver.precision == Precision::Double || solver.kind == Kind::Krylov;
        if self.solvers.iter().flatten().any(exact) { Precision::Double } else { Precision::Auto }
    }

    /// `base` with every choice replaced by this recipe's. The result leaves `auto` nothing to decide.
    pub(crate) fn as_options(&self, base: &Options) -> Options {
        let mut options = base.with_solvers(&self.solvers);
        let [alpha, pressure_alpha] = self.alpha;
        (options.method, options.alpha) = (self.method, Some(alpha));
        options.pressure_alpha = (pressure_alpha != alpha).then_some(pressure_alpha);
        (options.scaling, options.sigma, options.order) = (self.scaling, self.sigma, self.order);
        (options.halve, options.deflate) = ((!self.halve).then_some(false), self.deflate.then_some(true));
        if let Some(ConstraintBlock { form, schur, gamma, lag }) = self.constraint {
            options.triangle = if form == Form::Upper { Triangle::Upper } else { Triangle::Auto };
            (options.schur, options.gamma) = (schur, (schur == Schur::Identity).then_some(gamma));
            options.schur_lag = (lag > 0.0).then_some(lag);
        }
        options
    }
}

/// The options that shape the preconditioner and differ from their defaults, as `name=value` words.
pub(crate) fn words(options: &Options) -> String {
    let shapes = |name: &str| Entry::named(name).is_ok_and(|entry| entry.group() != Group::Outer);
    let words: Vec<String> =
        options.changed().filter(|(name, _)| shapes(name)).map(|(name, value)| format!("{name}={value}")).collect();
    words.join(" ")
}
