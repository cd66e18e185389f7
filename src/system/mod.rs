//! The caller's matrix made canonical: [A Bᴴ; −B C] with a positive diagonal in A, and with
//! boundary rows and dense borders set aside. Unknowns keep their order and their units.

mod auxiliary;
mod border;
mod classification;
mod components;
mod condensation;
mod coordinates;
mod declarations;
mod dense;
mod describe;
mod equilibration;
mod fields;
mod findings;
mod floating;
mod free_constants;
mod growth;
mod intake;
mod measures;
pub(crate) mod named_fields;
mod nodes;
mod null_space;
mod off_by_one;
mod off_diagonal;
mod patch;
mod penalty;
mod regions;
mod release;
mod roles;
mod scales;
mod scan;
pub(crate) mod spectrum;
mod split;
mod stabilised;
pub(crate) mod triangle;
mod unordered;
mod weights;

pub(crate) use border::Border;
pub(crate) use condensation::Condensation;
pub(crate) use coordinates::Coordinates;
pub use declarations::Auxiliary;
pub(crate) use declarations::{Declarations, Given, check_length};
pub(crate) use fields::{FieldLabels, Fields};
pub(crate) use findings::CutNodes;
pub(crate) use free_constants::FreeConstants;
pub(crate) use intake::{Analysis, BYTES_PER_ROW};
pub(crate) use measures::{Definiteness, Measures, sample_rows};
pub(crate) use null_space::NullSpace;
pub(crate) use regions::{ConstantModes, Counted};
pub(crate) use scales::Scales;

use std::sync::Arc;

use equilibration::Equilibration;

use crate::backend::{Backend, Blocks, ColumnMap, Matrix, MatrixView, Multiplier, Partition, Subset};
use crate::inner::Components;
use crate::memory::Array;
use crate::sparse::Precision;
use crate::{Error, ErrorKind, Result, Scalar, memory};

/// How the constraint blocks depart from the textbook form.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Constraints {
    /// Whether the off-diagonal blocks are Bᴴ and −B for one B.
    pub adjoint_pair: bool,
    /// The cosine of the angle between the two B's.
    pub correlation: f64,
    /// Whether they differ by the terms of a stabilised method.
    pub is_stabilised: bool,
    /// Whether they annihilate constants, as a gradient and a divergence do.
    pub is_divergence: bool,
    pub c_is_hermitian: bool,
    /// The mean share of C in the diagonal of the Schur complement, with C's sign.
    pub c_share: f64,
    /// Whether a diagonal entry of C is negative.
    pub c_is_negative: bool,
}

pub(crate) struct System<'a, T: Scalar> {
    pub backend: &'a dyn Backend<T>,
    pub source: MatrixView<'a, T>,
    /// What the blocks are cut from instead, if the caller has scaled rows or columns. All below refers to this.
    equilibration: Option<Equilibration<T>>,
    live: &'a [bool],
    map: Arc<ColumnMap>,
    /// What each row is multiplied by.
    row_scale: Array<f64>,
    /// The pressures as the caller counts them, eliminated ones included.
    named_pressure: Array<bool>,
    pub velocity: Subset,
    pub pressure: Subset,
    /// Boundary and empty rows.
    pub fixed: Subset,
    pub border: Subset,
    diagonal: Array<T>,
    /// C stores its whole diagonal.
    pub blocks: Blocks<T>,
    released: bool,
    shape: &'a mut release::Shape,
    /// |diag(A)| and the diagonal of BD⁻¹Bᴴ + |C|, each with zeros replaced by a typical value.
    pub d: Array<f64>,
    pub q: Array<f64>,
    pub typical_d: f64,
    pub typical_q: f64,
    /// Which canonical rows are penalties.
    pub penalties: Array<bool>,
    /// The typical size of the factors of the constraint rows.
    constraint_scale: f64,
    pub fields: Fields,
    pub measures: Measures,
    pub constraints: Constraints,
    pub components: Components,
    /// The node of each primal unknown, where only some of the components have common nodes. Otherwise it is empty.
    pub nodes: Array<u32>,
    pub near_null: Vec<Array<T>>,
    /// Constant pressures that are null vectors on either side.
    pub null: ConstantModes,
    /// Those that nothing holds at all, not even a faint compressibility: on the right, and on the left.
    free: [ConstantModes; 2],
    /// Constant pressures that only a pinned row or a penalty keeps from being so.
    pub pinned: ConstantModes,
    /// Whether only constraints hold some body, which makes A singular.
    pub is_held_by_constraints: bool,
    /// Whether pattern and fields are those of the previous set-up.
    pub same_structure: bool,
    /// Whether there were two fields that are treated as one matrix.
    pub merged: bool,
}

impl<T: Scalar> System<'_, T> {
    /// The caller's matrix, equilibrated if need be.
    fn matrix(&self) -> MatrixView<'_, T> {
        equilibration::view(self.equilibration.as_ref(), self.source)
    }

    /// What the caller's row and column `i` are multiplied by in that matrix.
    fn factors(&self, i: usize) -> [f64; 2] {
        self.equilibration.as_ref().map_or([1.0; 2], |scaled| [scaled.row[i], scaled.column[i]])
    }

    pub(crate) fn is_saddle(&self) -> bool {
        !self.pressure.is_empty()
    }

    /// Whether the system is Hermitian once its constraint rows are negated.
    pub(crate) fn is_hermitian(&self) -> bool {
        let Constraints { adjoint_pair, c_is_hermitian, .. } = self.constraints;
        self.measures.is_hermitian() && (!self.is_saddle() || adjoint_pair && c_is_hermitian)
    }

    /// The memory that the system takes while the set-up lasts.
    pub(crate) fn bytes(&self) -> usize {
        let starts: usize = self.shape.starts.iter().flatten().map(|starts| size_of_val(&starts[..])).sum();
        let copy = self.equilibration.as_ref().map_or(0, |scaled| scaled.matrix.local.view().bytes());
        self.blocks.bytes() + copy + starts + self.source.local.entries() + BYTES_PER_ROW * self.row_scale.len()
    }

    pub(crate) fn inverse_d(&self) -> Result<Array<f64>> {
        memory::collect(self.d.iter().map(|d| d.recip()))
    }

    /// The owned pressures as the caller counts them.
    pub(crate) fn named_pressures(&self) -> usize {
        self.named_pressure.iter().filter(|&&named| named).count()
    }

    /// y = 𝒜x, from the whole matrix, so that it works when the blocks are released.
    pub(crate) fn times(&self, x: &[T], y: &mut [T]) -> Result<()> {
        let canonical = || self.velocity.iter().chain(self.pressure.iter());
        let mut spread = memory::zeros(self.diagonal.len())?;
        canonical().zip(x).for_each(|(i, &x)| spread[i] = x);
        let image = self.matrix().times(self.backend, &spread)?;
        canonical().zip(y).for_each(|(i, y)| *y = image[i].times(self.row_scale[i]));
        Ok(())
    }

    /// Whether the caller's graph is much the same as that of the blocks.
    pub(crate) fn is_stored_tightly(&self) -> bool {
        let kept: usize = self.blocks.views().iter().map(|block| block.local.entries()).sum();
        self.border.is_empty() && 10 * kept >= 9 * self.source.local.entries()
    }

    /// Refuses a matrix that is not Hermitian as the caller gave it, boundary rows aside.
    pub(crate) fn check_hermitian(&self) -> Result<()> {
        let sign = self.backend.total(self.velocity.iter().map(|i| self.row_scale[i]).sum())?.signum();
        let same_signs = self.backend.everywhere(self.pressure.iter().all(|i| self.row_scale[i] == -sign))?;
        let Constraints { adjoint_pair, c_is_hermitian, .. } = self.constraints;
        // A Jacobian from finite differences is symmetric to about half the digits.
        let cause = if self.measures.skew > 1e-6 {
            format!("A has a skew-Hermitian part of relative size {:.1e}; use", self.measures.skew)
        } else if self.is_saddle() && !(adjoint_pair && c_is_hermitian) {
            "its off-diagonal blocks are not adjoint, or C is not Hermitian; use".into()
        } else if !same_signs {
            "its constraint rows are negated or scaled; make them the adjoint of the gradient, or use".into()
        } else {
            return Ok(());
        };
        Err(Error::new(
            ErrorKind::InvalidOption,
            format!(
                "MINRES, SYMMLQ and CG (definite=true) need a Hermitian matrix, but {cause} GMRES \
                 (solver=fgmres with definite=false)"
            ),
        ))
    }

    /// With `definite`, the condensation keeps a positive definite inverse so: it drops signs and the boundary columns.
    pub(crate) fn condensation(&self, definite: bool) -> Result<Condensation<T>> {
        let scale = |i: usize| self.row_scale[i] * self.factors(i)[0];
        let phase = self.equilibration.as_ref().map_or(T::ONE, |scaled| scaled.phase);
        let (mut coupling, mut blocks) = (None, None);
        if !self.fixed.is_empty() && !definite {
            let partition = Partition::new(self.source, Some(self.live), [&self.fixed, &Subset::default()])?;
            let [[u, _], [p, _]] = [
                partition.cut(self.backend, &self.velocity, scale)?,
                partition.cut(self.backend, &self.pressure, scale)?,
            ];
            blocks = Some([u, p]);
        }
        let couples = blocks.iter().flatten().flat_map(|block| block.local.view().parts().2).any(|&v| v != T::ZERO);
        let votes = [f64::from(couples), self.pressure.iter().map(|i| self.row_scale[i].signum()).sum()];
        let [couples, signs] = if self.fixed.is_empty() { [0.0, 1.0] } else { self.backend.totals(votes)? };
        if let Some([u, p]) = blocks.filter(|_| couples > 0.0) {
            let pack = |block: Matrix<T>| Multiplier::new(self.backend, block.view(), Precision::Double);
            coupling = Some([pack(u)?, pack(p)?]);
        }
        // An empty row gets the pivot that a constraint would have, so that P stays invertible.
        let for_empty = if self.is_saddle() {
            signs.signum() * self.constraint_scale / self.typical_q
        } else {
            self.typical_d.recip()
        };
        let inverse = |i: usize| match self.diagonal[i] == T::ZERO {
            true => T::real(for_empty),
            false => self.diagonal[i].reciprocal(),
        };
        let inverse = self.fixed.iter().map(|i| (phase * inverse(i)).times(self.factors(i).iter().product()));
        let inverse = inverse.map(|v| if definite { T::real(v.modulus()) } else { v });
        Condensation::new(
            [&self.velocity, &self.pressure, &self.fixed],
            |i| if definite { scale(i).abs() } else { scale(i) },
            self.equilibration.as_ref().map(|scaled| (phase, &scaled.column[..])),
            memory::collect(inverse)?,
            coupling,
            self.backend.threads().clone(),
        )
    }
}
