//! The one table of options. Rust, C, Fortran, the command line, PETSc's `-help` and the manual all read it.

use super::form::{Accepts, Count, FRACTION, Flag, Form, NON_NEGATIVE, Or, POSITIVE, count_from, nearest, word};
use super::{
    Block, BoundaryRows, Imbalance, InnerPrecision, Method, Options, Order, Scaling, Schur, Solver, Storage, Triangle,
};
use crate::inner::{CoarseningKind, FactorKind, Kind, KrylovPreconditioner, SmootherKind};
use crate::krylov::Side;
use crate::sparse::Precision;
use crate::{Error, ErrorKind, Result};

/// What an option governs.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Group {
    /// The preconditioner as a whole.
    Preconditioner,
    /// The inner solves of all blocks.
    Inner,
    /// The inner solve of one block.
    Block(Block),
    /// The outer iteration, which a host with its own Krylov method does not use.
    Outer,
}

/// One option.
pub struct Entry {
    name: &'static str,
    group: Group,
    help: &'static str,
    form: &'static dyn Accepts,
    get: fn(&Options) -> String,
    set: fn(&mut Options, &str) -> Option<()>,
}

/// Every option, in the order of the manual.
pub fn table() -> impl Iterator<Item = &'static Entry> + Clone {
    [PRECONDITIONER, INNER, VELOCITY, PRESSURE, SKEW, SYSTEM, SOLVER, OUTER].into_iter().flatten()
}

/// Rows of `name => place in Options, form, help;`.
macro_rules! entries {
    ($group:expr, $options:ident: $($name:expr => $place:expr, $form:expr, $help:expr;)+) => {
        &[$(Entry {
            name: $name,
            group: $group,
            help: $help,
            form: &const { $form },
            get: |$options| $form.write($place),
            set: |$options, text| $form.read(text).map(|value| $place = value),
        }),+]
    };
}

const PRECONDITIONER: &[Entry] = entries! { Group::Preconditioner, o:
    "method" => o.method, word::<Method>(),
        "The member of the HSS family; auto chooses one from the matrix";
    "alpha" => o.alpha, Or("auto", NON_NEGATIVE),
        "The shift; auto estimates it, and methods that divide by it refuse 0";
    "pressure_alpha" => o.pressure_alpha, Or("auto", NON_NEGATIVE),
        "The shift on the pressure block; auto takes alpha if that is a number, and else estimates it";
    "sigma" => o.sigma, Or("auto", NON_NEGATIVE),
        "Makes K sigma times the mass matrix, or times the identity if none is given";
    "gamma" => o.gamma, Or("auto", POSITIVE),
        "Makes Q the identity over gamma";
    "scaling" => o.scaling, word::<Scaling>(),
        "The scaling under which the method acts: auto is independent of units, diagonal is Benzi and Golub's";
    "boundary_rows" => o.boundary_rows, word::<BoundaryRows>(),
        "Whether rows that hold only a diagonal entry are solved outside the method";
    "triangle" => o.triangle, word::<Triangle>(),
        "The form of hss-like and modified-hss-like; auto is lower, as published, but upper under method=auto";
    "schur" => o.schur, word::<Schur>(),
        "The Q of hss-like and modified-hss-like; auto takes the given one, else I over gamma if set, else chooses";
    "schur_lag" => o.schur_lag, Or("auto", NON_NEGATIVE),
        "A set-up keeps the Laplacian inside Q while its weights move by less than this share; auto is 0 for a named method";
    "halve" => o.halve, Or("auto", Flag),
        "Whether shift keeps its published factor 1/2; auto leaves it out under method=auto";
    "deflate" => o.deflate, Or("auto", Flag),
        "Whether solves with the shifted matrix pass over its null vectors; auto does under method=auto, and for shift with alpha=auto";
    "merge_fields" => o.merge_fields, Or("auto", Flag),
        "Whether fields that form no saddle point are one matrix; auto says no only for a named method with declared pressures";
    "definite" => o.definite, Flag,
        "Makes the preconditioner Hermitian positive definite, as MINRES and CG need; block triangles become diagonal";
    "imbalance" => o.imbalance, word::<Imbalance>(),
        "Whether a solve fails when part of the right-hand side lies outside the range, or projects that part out";
    "order" => o.order, word::<Order>(),
        "Which of two alternating factors is solved first";
    "storage" => o.storage, word::<Storage>(),
        "Whether the matrix arrives whole (general) or as either triangle of a symmetric or Hermitian one";
    "components" => o.components, Or("auto", Count(1, 255)),
        "The number of velocity components, interleaved node by node; auto infers them";
    "precision" => o.precision, word::<Precision>(),
        "Whether the preconditioner may store entries in single precision (auto); arithmetic is always double";
    "reuse" => o.reuse, Flag,
        "Keeps the old preconditioner when a matrix of the same size follows";
    "solves" => o.solves, Or("auto", count_from(1)),
        "How many solves the caller expects with this pattern, so that auto can weigh a dearer set-up against cheaper solves";
    "memory_limit" => o.memory_limit, Or("auto", POSITIVE),
        "The most memory that a set-up may take, in MiB; auto is 80% of what the machine has, shared among the ranks on it";
    "threads" => o.threads, Count(1, 1024),
        "The number of threads, the caller's included";
};

/// Each row gives one option for all blocks, kept at its place in `Options`, and one for each block.
macro_rules! inner_entries {
    ($($name:literal => $($place:ident).+ as $field:ident, $form:expr, $help:literal;)+) => {
        const INNER: &[Entry] = entries!(Group::Inner, o: $($name => o.$($place).+, $form, $help;)+);
        inner_entries!(VELOCITY, Velocity, "velocity": $($name => $field, $form;)+);
        inner_entries!(PRESSURE, Pressure, "pressure": $($name => $field, $form;)+);
        inner_entries!(SKEW, Skew, "skew": $($name => $field, $form;)+);
        inner_entries!(SYSTEM, System, "system": $($name => $field, $form;)+);
    };
    ($list:ident, $block:ident, $prefix:literal: $($name:literal => $field:ident, $form:expr;)+) => {
        const $list: &[Entry] = entries!(Group::Block(Block::$block), o: $(
            concat!($prefix, "_", $name) => o.own[Block::$block as usize].$field, Or("inherit", $form),
                concat!("Overrides ", $name, " for the ", $prefix, " block");
        )+);
    };
}

inner_entries! {
    "inner" => all_blocks.kind as kind, word::<Kind>(),
        "The inner solver; krylov makes the preconditioner vary, and so needs a flexible outer method";
    "inner_precision" => inner_precision as inner_precision, word::<InnerPrecision>(),
        "The precision that an inner solver may store in; auto is double for inner=direct, and else follows precision";
    "inner_factor" => all_blocks.factor as factor, word::<FactorKind>(),
        "The kind of incomplete factor; supernodal works on dense columns of eight rows with a drop tolerance of its own, and chebyshev is a polynomial in its place";
    "inner_drop_tolerance" => all_blocks.drop_tolerance as drop_tolerance, NON_NEGATIVE,
        "If above 0, an incomplete factor keeps the entries above this, relative to the diagonal";
    "inner_fill_levels" => all_blocks.fill_levels as fill_levels, count_from(0),
        "The levels of fill that an incomplete factor keeps when it has no drop tolerance";
    "inner_cycles" => all_blocks.cycles as cycles, count_from(1),
        "The multigrid cycles in one inner solve";
    "inner_coarsening" => all_blocks.coarsening as coarsening, word::<CoarseningKind>(),
        "How multigrid forms its coarse levels; auto is classical, after Ruge and Stueben, but aggregation on a saddle point matrix";
    "inner_adaptive_vectors" => all_blocks.adaptive_vectors as adaptive_vectors, Count(0, 12),
        "How many near-null vectors multigrid finds by relaxation; 3 stand for the rotations of a body";
    "inner_smoother" => all_blocks.smoother as smoother, word::<SmootherKind>(),
        "The smoother of multigrid; auto chooses for each level by its mesh Peclet number, but is supernodal on a saddle point matrix";
    "inner_overlap" => all_blocks.overlap as overlap, Count(1, 8),
        "Under MPI, the layers of its neighbours' rows that each rank factorizes or smooths with; auto may raise 1 to 2";
    "inner_rtol" => all_blocks.rtol as rtol, FRACTION,
        "The relative residual at which an inner Krylov solve stops";
    "inner_max_iterations" => all_blocks.max_iterations as max_iterations, count_from(1),
        "The most steps of an inner Krylov solve";
    "inner_preconditioner" => all_blocks.preconditioner as preconditioner, word::<KrylovPreconditioner>(),
        "The preconditioner of an inner Krylov solve; weight solves exactly with W";
}

const SOLVER: &[Entry] = &[Entry {
    name: "solver",
    group: Group::Outer,
    help: "The outer iteration; minres needs a Hermitian matrix, and implies definite=true",
    form: &const { word::<Solver>() },
    get: |options| options.solver().to_string(),
    set: |options, text| word().read(text).map(|solver| options.set_solver(solver)),
}];

const OUTER: &[Entry] = entries! { Group::Outer, o:
    "side" => o.outer.side, word::<Side>(),
        "Where gmres applies the preconditioner; left tests the preconditioned residual, left-true the true one";
    "rtol" => o.outer.rtol, FRACTION,
        "The relative residual to reach";
    "absolute_tolerance" => o.absolute_tolerance, NON_NEGATIVE,
        "A residual of this length is small enough too: it raises rtol to this over the length of the right-hand side";
    "max_iterations" => o.outer.max_iterations, count_from(0),
        "The most outer steps";
    "restart" => o.outer.restart, count_from(0),
        "The steps between restarts of fgmres and gmres; 0 never restarts";
    "guess_vectors" => o.guess_vectors, Or("auto", Count(0, 64)),
        "How many earlier solutions are kept, to improve the first guess where that pays; auto is 8, but 0 for a named method";
    "beta" => o.outer.beta, POSITIVE,
        "The relaxation of the stationary iteration; below 1 it converges also when H is singular";
};

impl Entry {
    /// The option of this name, or an error that suggests the nearest.
    pub fn named(name: &str) -> Result<&'static Self> {
        let name = name.trim();
        table().find(|entry| entry.name == name).ok_or_else(|| {
            let nearest = nearest(name, table().map(Self::name)).unwrap_or_default();
            Error::new(ErrorKind::InvalidOption, format!("unknown option '{name}'; did you mean '{nearest}'?"))
        })
    }

    /// The name.
    pub fn name(&self) -> &'static str {
        self.name
    }

    /// What it governs.
    pub fn group(&self) -> Group {
        self.group
    }

    /// One sentence in ASCII, without a full stop.
    pub fn help(&self) -> &'static str {
        self.help
    }

    /// The words that it accepts.
    pub fn words(&self) -> Vec<&'static str> {
        self.form.words()
    }

    /// The numbers that it accepts, if any, as a phrase.
    pub fn numbers(&self) -> Option<String> {
        self.form.numbers()
    }

    /// All that it accepts, as a phrase such as "auto or a number above 0".
    pub fn accepts(&self) -> String {
        let mut values: Vec<String> = self.words().into_iter().map(String::from).chain(self.numbers()).collect();
        let last = values.pop().unwrap_or_default();
        if values.is_empty() { last } else { format!("{} or {last}", values.join(", ")) }
    }

    /// The value that it has until it is set.
    pub fn default_value(&self) -> String {
        self.get(&Options::default())
    }

    pub(super) fn get(&self, options: &Options) -> String {
        (self.get)(options)
    }

    pub(super) fn set(&self, options: &mut Options, value: &str) -> Result<()> {
        let value = value.trim();
        (self.set)(options, &value.to_lowercase()).ok_or_else(|| self.refusal(value))
    }

    fn refusal(&self, value: &str) -> Error {
        let mut message = format!("bad value '{value}' for option {}: it takes {}", self.name, self.accepts());
        let meant_a_word = self.numbers().is_none() || value.starts_with(char::is_alphabetic);
        if meant_a_word && let Some(word) = nearest(value, self.words()) {
            message += &format!("; did you mean '{word}'?");
        }
        Error::new(ErrorKind::InvalidOption, message)
    }
}
