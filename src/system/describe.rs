//! The lines of the view that say what the matrix is.

use super::{Definiteness, Fields, System, triangle};
use crate::backend::Subset;
use crate::notes::Notes;
use crate::{Result, Scalar};

/// `origin` says how the constraints were found, and `merged` why they were given up.
pub(super) fn fields(notes: &mut Notes, fields: &Fields, origin: Option<&str>, merged: Option<&str>, negative: bool) {
    match origin {
        None => notes.add("fields", format!("{fields}, with no constraint block")),
        Some("declared") => notes.add("fields", format!("{fields}, declared")),
        Some(origin) => notes.add("fields", format!("{fields}, detected {origin}")),
    }
    if let Some(objection) = merged {
        notes.add("fields", format!("no saddle point, since {objection}; treated as one matrix"));
    }
    if negative {
        notes.add("signs", "A has a negative diagonal, so its rows are negated");
    }
}

impl<T: Scalar> System<'_, T> {
    pub(super) fn describe(&self, notes: &mut Notes, regions: usize) -> Result<()> {
        let count = |subset: &Subset, test: &dyn Fn(usize) -> bool| subset.iter().filter(|&i| test(i)).count() as f64;
        let [below, above] = triangle::occupied_sides(self.source);
        let [penalties, negated, rescaled, empty, below, above, zero_diagonal] = self.backend.totals([
            self.penalties.iter().filter(|&&penalty| penalty).count() as f64,
            count(&self.pressure, &|i| self.row_scale[i] < 0.0),
            count(&self.pressure, &|i| self.row_scale[i].abs() != 1.0),
            count(&self.fixed, &|i| self.diagonal[i] == T::ZERO),
            below,
            above,
            self.diagonal.contains(&T::ZERO).into(),
        ])?;
        if self.is_saddle() {
            let pair = match self.constraints.adjoint_pair {
                true => "B1 = B2".into(),
                false => format!("B1 and B2 differ, with correlation {:.2}", self.constraints.correlation),
            };
            notes.add("signs", format!("{negated} constraint rows negated and {rescaled} rescaled; then {pair}"));
            let sign = if self.constraints.c_is_negative { ", and has negative entries there" } else { "" };
            let share = 100.0 * self.constraints.c_share.abs();
            notes.add("stabilisation", format!("C makes {share:.0}% of the Schur complement's diagonal{sign}"));
        }
        let boundary = self.fixed.layout.total - empty as u64;
        notes.add("boundary rows", format!("{boundary} eliminated, and {empty} empty rows"));
        if penalties > 0.0 {
            notes.add("penalty rows", format!("{penalties}, which count like boundary rows in residuals and means"));
        }
        if !self.border.is_empty() {
            notes.add("dense rows", format!("{} kept out of every factor", self.border.layout.total));
        }
        if self.components.count > 1 {
            let nodes = if self.components.nodal { "in node blocks" } else { "without common nodes" };
            let (count, share) = (self.components.count, self.measures.cross_coupling);
            notes.add("components", format!("{count}, {nodes}; {share:.2} of the couplings go between them"));
        }
        let (skew, kappa) = (if self.measures.is_hermitian() { 0.0 } else { self.measures.skew }, self.measures.kappa);
        notes.add("splitting of A", format!("|S|/|H| = {skew:.2e}, mass share kappa = {kappa:.3}"));
        if self.measures.rotation > 0.01 {
            notes.add(
                "rotation",
                format!("components turn into each other at {:.2} of the diagonal", self.measures.rotation),
            );
        }
        let verdict = match self.measures.definiteness() {
            Definiteness::Positive => "H appears positive definite",
            Definiteness::Singular => "H is singular or nearly so",
            Definiteness::Indefinite => "H is indefinite",
        };
        notes.add(
            "definiteness",
            format!("{verdict} (least scaled eigenvalue on a patch {:.1e})", self.measures.least_eigenvalue),
        );
        if self.is_held_by_constraints {
            notes.add("definiteness", "constraints alone hold a body, so A is singular");
        }
        if self.is_saddle() {
            let (null, pinned) = (self.null.count(), self.pinned.count());
            notes.add(
                "null space",
                format!("a constant pressure is free in {null} and pinned in {pinned} of {regions} regions"),
            );
        }

        if (below > 0.0) != (above > 0.0) && (zero_diagonal > 0.0 || self.merged || self.is_saddle()) {
            notes.warn("the matrix is a bare triangle; if it stands for a symmetric one, set storage=symmetric");
        }
        Ok(())
    }

    /// The hypotheses of the HSS theory that visibly fail.
    pub(crate) fn failed_hypotheses(&self) -> impl Iterator<Item = &'static str> {
        let saddle = self.is_saddle();
        [
            (
                self.measures.definiteness() == Definiteness::Indefinite,
                "the Hermitian part of A is positive semidefinite",
            ),
            (saddle && self.constraints.c_is_negative, "C is positive semidefinite"),
            (saddle && self.constraints.correlation < 1.0 - 1e-6, "the off-diagonal blocks are adjoint up to sign"),
        ]
        .into_iter()
        .filter_map(|(fails, hypothesis)| fails.then_some(hypothesis))
    }
}
