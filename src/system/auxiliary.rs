//! The caller's K, W and Q, cut down to the canonical unknowns.

use super::{Auxiliary, Given, System};
use crate::backend::{Blocks, Matrix, MatrixView, Partition, Subset};
use crate::{Result, Scalar, memory};

impl<T: Scalar> System<'_, T> {
    /// Refuses auxiliary matrices that do not fit the fields, whether or not the method uses them.
    /// Where two fields were merged, the matrices that were meant for one of them are set aside.
    pub(crate) fn admit<'g>(&self, given: Given<'g, T>) -> Result<Given<'g, T>> {
        if self.merged {
            let weight = given.weight.filter(|weight| weight.rows.total == self.source.rows.total);
            return Ok(Given { weight, ..Given::default() });
        }
        let roles = [(Auxiliary::Mass, given.mass), (Auxiliary::Weight, given.weight), (Auxiliary::Schur, given.schur)];
        roles.into_iter().filter_map(|(role, matrix)| Some((role, matrix?))).try_for_each(|(role, matrix)| {
            self.backend.agree(role.check_size(matrix.rows.owned, self.named_pressure.len(), self.named_pressures()))
        })?;
        Ok(Given { schur_hint: given.schur_hint.filter(|_| self.equilibration.is_none()), ..given })
    }

    /// A matrix that is numbered within the velocities or, for Q, within the pressures.
    pub(crate) fn field_matrix(&self, role: Auxiliary, matrix: MatrixView<'_, T>) -> Result<Matrix<T>> {
        let on_pressure = role == Auxiliary::Schur;
        let kept = if on_pressure { &self.pressure } else { &self.velocity };
        let field = (0..self.named_pressure.len() as u32).filter(|&i| self.named_pressure[i as usize] == on_pressure);
        let mut remaining = kept.index.iter().peekable();
        let places = field.zip(0..).filter(|(i, _)| remaining.next_if_eq(&i).is_some()).map(|(_, place)| place);
        let kept = Subset { index: memory::collect(places)?, layout: kept.layout };
        let [block, _] =
            Partition::new(matrix, None, [&kept, &Subset::default()])?.cut(self.backend, &kept, |_| 1.0)?;
        Ok(block)
    }

    pub(super) fn weight_matrix(&self, weight: MatrixView<'_, T>) -> Result<Blocks<T>> {
        if !self.backend.everywhere(weight.rows.owned == self.source.rows.owned)? {
            let identity = Matrix::from_diagonal(self.pressure.layout, &memory::filled(self.pressure.len(), T::ONE)?)?;
            return Blocks::diagonal(self.field_matrix(Auxiliary::Weight, weight)?, identity);
        }
        let partition = Partition::new(weight, None, [&self.velocity, &self.pressure])?;
        let [a, upper] = partition.cut(self.backend, &self.velocity, |_| 1.0)?;
        let [lower, c] = partition.cut(self.backend, &self.pressure, |_| 1.0)?;
        Ok(Blocks { a, upper, lower, c })
    }
}
