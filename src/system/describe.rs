//! The lines of the view that say what the matrix is.

use super::{Definiteness, Fields, Measures, System, triangle};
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
        let [penalties, negated, rescaled, empty, below, above, zero_diagonal, nodes] = self.backend.totals([
            self.penalties.iter().filter(|&&penalty| penalty).count() as f64,
            count(&self.pressure, &|i| self.row_scale[i] < 0.0),
            count(&self.pressure, &|i| self.row_scale[i].abs() != 1.0),
            count(&self.fixed, &|i| self.diagonal[i] == T::ZERO),
            below,
            above,
            self.diagonal.contains(&T::ZERO).into(),
            self.nodes.len() as f64,
        ])?;
        if let Some(scaled) = &self.equilibration {
            let span = |factors: &[f64]| -> Result<f64> {
                let sizes = || factors.iter().map(|factor| factor.abs());
                let mut ends = [sizes().fold(0.0, f64::max), sizes().map(f64::recip).fold(0.0, f64::max)];
                self.backend.max(&mut ends).map(|()| ends[0] * ends[1])
            };
            let (rows, columns, angle) =
                (span(&scaled.row)?, span(&scaled.column)?, scaled.phase.im().atan2(scaled.phase.re()));
            let turned =
                if angle == 0.0 { String::new() } else { format!(", and all entries turned by {angle:.2} radians") };
            notes.add("scaling", format!("rows by factors that span {rows:.1e}, columns {columns:.1e}{turned}"));
        }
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
            let nodes = match (self.components.nodal, nodes == 0.0) {
                (true, _) => "in node blocks",
                (false, false) => "in nodes of unequal size",
                (false, true) => "without common nodes",
            };
            let (count, share) = (self.components.count, self.measures.cross_coupling);
            notes.add("components", format!("{count}, {nodes}; {share:.2} of the couplings go between them"));
        }
        let (skew, kappa) = (if self.measures.is_hermitian() { 0.0 } else { self.measures.skew }, self.measures.kappa);
        let source = if kappa >= 5e-4 { ", from row sums, to which walls and bubbles add" } else { "" };
        notes.add("splitting of A", format!("|S|/|H| = {skew:.2e}, mass share kappa = {kappa:.3}{source}"));
        let Measures { rotation, coriolis, .. } = self.measures;
        if rotation > 0.01 && coriolis > 0.75 * rotation {
            notes.add("rotation", format!("a Coriolis force turns the components at {coriolis:.2} of the diagonal"));
        } else if rotation > 0.01 {
            let text = format!("{rotation:.2} of the diagonal and of either sign, as a Newton step has it");
            notes.add("skew coupling", format!("between the components, {text}"));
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
