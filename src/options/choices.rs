//! The options that take a word, and the word for each of their values.

use std::fmt;

use super::form::Named;
use crate::inner::{CoarseningKind, FactorKind, Kind, KrylovPreconditioner, SmootherKind};
use crate::krylov::{Iteration, Side};
use crate::sparse::Precision;

/// A member of the HSS family.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Method {
    /// Chosen from the matrix.
    Auto,
    /// (H + αI)(S + αI)/2α.
    Hss,
    /// (H − K + αI)(S + K + αI)/2α.
    Ghss,
    /// (H + αW) W⁻¹ (S + αW)/2α.
    Phss,
    /// (H − K + αW) W⁻¹ (S + K + αW)/2α.
    Pghss,
    /// [αI + H, Bᴴ; 0, αI] [αI + S, 0; −B, αI]/2α.
    Lhss,
    /// [αI + A, Bᴴ; 0, αI] [αI, 0; −B, αI]/2α.
    PengLi,
    /// [(αI + H)(αI + S)/2α, 0; −B, Q].
    HssLike,
    /// [αI + A, 0; −B, Q].
    ModifiedHssLike,
    /// (𝒜 + αW)/2.
    Shift,
}

impl Method {
    /// Whether the shift is αW, and not αI.
    pub(crate) fn is_weighted(self) -> bool {
        matches!(self, Self::Phss | Self::Pghss | Self::Shift)
    }

    /// Whether the method is a block triangle with a Q.
    pub(crate) fn is_triangular(self) -> bool {
        matches!(self, Self::HssLike | Self::ModifiedHssLike)
    }
}

/// The Q of a block triangular method, which stands for the Schur complement.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Schur {
    /// The caller's Q if there is one, else I/γ if γ is set, and else chosen from the matrix.
    Auto,
    /// The caller's Q.
    Given,
    /// I/γ.
    Identity,
    /// A diagonal that stands for the pressure mass matrix over the viscosity.
    Mass,
    /// That diagonal and a pressure Laplacian, for a time step.
    CahouetChabard,
    /// That diagonal and a Laplacian weighted by the local drag, for narrow domains and varying coefficients.
    Brinkman,
    /// The least-squares commutator of A.
    Lsc,
    /// The least-squares commutator of the convection alone.
    LscConvection,
    /// The least-squares commutator with the node blocks of A as its scaling, for rotating flows.
    LscNodal,
    /// The diagonal of `Mass` plus all of C, for a C that dominates the Schur complement.
    StabilisedMass,
}

/// Whether a method acts on the diagonally scaled system.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Scaling {
    /// By diag(A) and the diagonal of the Schur complement, which no change of units affects.
    Auto,
    /// No scaling.
    None,
    /// By the diagonal of the system, with zeros replaced by one (Benzi and Golub 2004, 2.6).
    Diagonal,
}

/// What becomes of rows that hold only a diagonal entry.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum BoundaryRows {
    /// They are solved exactly, outside the method.
    Eliminate,
    /// They stay in the system.
    Keep,
}

/// The form of a block triangular method.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Triangle {
    /// Lower for a named method, as published, and upper for `auto`.
    Auto,
    /// [M, 0; −B, Q].
    Lower,
    /// [M, Bᴴ; 0, Q].
    Upper,
}

/// What a solve does about a right-hand side that lies partly outside the range of a singular matrix.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Imbalance {
    /// It solves for the rest, and fails.
    Refuse,
    /// It solves for the rest, and succeeds.
    Project,
}

/// Which of two alternating factors stands on the left, and so is solved first.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Order {
    /// The factor with H, as published.
    HermitianFirst,
    /// The factor with S.
    SkewFirst,
}

/// How much of the matrix the caller hands over.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Storage {
    /// Every entry.
    General,
    /// Either triangle of a symmetric matrix.
    Symmetric,
    /// Either triangle of a Hermitian matrix.
    Hermitian,
}

/// The outer iteration.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Solver {
    /// Flexible GMRES.
    Fgmres,
    /// GMRES with a fixed preconditioner.
    Gmres,
    /// Conjugate gradients.
    Cg,
    /// MINRES, with a preconditioner that is made positive definite.
    Minres,
    /// The stationary iteration.
    Stationary,
}

/// The precision in which one inner solver stores its entries.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum InnerPrecision {
    /// Double if a direct solver was asked for by name, and else what the option `precision` allows.
    #[default]
    Auto,
    /// Single where that is accurate enough.
    Single,
    /// Double.
    Double,
}

/// A matrix that a method solves with.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Block {
    /// A or its Hermitian part, shifted.
    Velocity,
    /// A matrix of C's size: Q, the Laplacian inside it, the reduced second factor, or C shifted.
    Pressure,
    /// The factor that holds the skew-Hermitian part.
    Skew,
    /// The whole shifted system.
    System,
}

macro_rules! words {
    ($type:ident: $($variant:ident = $word:literal),+) => {
        impl $type {
            /// Every value.
            pub const ALL: &'static [Self] = &[$(Self::$variant),+];

            /// The word that stands for the value in options.
            pub fn name(self) -> &'static str {
                match self {
                    $(Self::$variant => $word),+
                }
            }
        }

        impl fmt::Display for $type {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.pad(self.name())
            }
        }

        impl Named for $type {
            const NAMES: &'static [(&'static str, Self)] = &[$(($word, Self::$variant)),+];
        }
    };
}

words!(Method: Auto = "auto", Hss = "hss", Ghss = "ghss", Phss = "phss", Pghss = "pghss", Lhss = "lhss",
    PengLi = "peng-li", HssLike = "hss-like", ModifiedHssLike = "modified-hss-like", Shift = "shift");
words!(Scaling: Auto = "auto", None = "none", Diagonal = "diagonal");
words!(BoundaryRows: Eliminate = "eliminate", Keep = "keep");
words!(Triangle: Auto = "auto", Lower = "lower", Upper = "upper");
words!(Schur: Auto = "auto", Given = "given", Identity = "identity", Mass = "mass", CahouetChabard = "cahouet-chabard",
    Brinkman = "brinkman", Lsc = "lsc", LscConvection = "lsc-convection", LscNodal = "lsc-nodal",
    StabilisedMass = "stabilised-mass");
words!(InnerPrecision: Auto = "auto", Single = "single", Double = "double");
words!(Imbalance: Refuse = "refuse", Project = "project");
words!(Order: HermitianFirst = "hermitian-first", SkewFirst = "skew-first");
words!(Storage: General = "general", Symmetric = "symmetric", Hermitian = "hermitian");
words!(Block: Velocity = "velocity", Pressure = "pressure", Skew = "skew", System = "system");
words!(Precision: Auto = "auto", Double = "double");
words!(Kind: Auto = "auto", Direct = "direct", Incomplete = "incomplete", Amg = "amg", Krylov = "krylov");
words!(KrylovPreconditioner: Incomplete = "incomplete", Amg = "amg", Weight = "weight");
words!(CoarseningKind: Auto = "auto", Classical = "classical", Aggregation = "aggregation");
words!(SmootherKind: Auto = "auto", GaussSeidel = "gauss-seidel", Ilu0 = "ilu0", Ilu1 = "ilu1",
    Supernodal = "supernodal");
words!(FactorKind: Scalar = "scalar", Supernodal = "supernodal", Chebyshev = "chebyshev");
words!(Iteration: Fgmres = "fgmres", Gmres = "gmres", Cg = "cg", Stationary = "stationary");
words!(Solver: Fgmres = "fgmres", Gmres = "gmres", Cg = "cg", Minres = "minres", Stationary = "stationary");
words!(Side: Right = "right", Left = "left", LeftTrue = "left-true");
