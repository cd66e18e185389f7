//! The norms of each field, with the matrix scaled to a unit diagonal so that neither units nor penalties matter.

use super::Driver;
use crate::memory::Array;
use crate::system::Fields;
use crate::{Result, Scalar, memory};

/// Primal fields in the same units are the components of one vector if their sizes differ by less than this factor,
/// which allows for staggered grids and for slip walls.
const SAME_SIZE: f64 = 1.25;

/// A norm for each field.
pub(super) struct FieldNorms<'a> {
    pub fields: &'a Fields,
    squares: Vec<f64>,
}

impl FieldNorms<'_> {
    pub(super) fn of_field(&self, f: usize) -> f64 {
        self.squares[f].sqrt()
    }

    /// That of field `f` together with the other components of its vector, any one of which may be zero.
    pub(super) fn of_vector(&self, f: usize) -> f64 {
        let list = &self.fields.list;
        let is_alike = |g: usize| (SAME_SIZE.recip()..SAME_SIZE).contains(&(list[g].size as f64 / list[f].size as f64));
        let are_primal = |g: usize| !list[f].is_constraint && !list[g].is_constraint;
        self.over(|g| g == f || list[g].family == list[f].family && are_primal(g) && is_alike(g))
    }

    /// That of all fields in the units of field `f`.
    pub(super) fn of_family(&self, f: usize) -> f64 {
        self.over(|g| self.fields.list[g].family == self.fields.list[f].family)
    }

    pub(super) fn of_all(&self) -> f64 {
        self.over(|_| true)
    }

    fn over(&self, counts: impl Fn(usize) -> bool) -> f64 {
        (0..self.squares.len()).filter(|&g| counts(g)).map(|g| self.squares[g]).sum::<f64>().sqrt()
    }
}

/// What drives each field's family: its part of `b`, and the other families' parts of `x`. It is `None` for one that
/// nothing drives.
pub(super) fn loads(b: &FieldNorms<'_>, x: &FieldNorms<'_>) -> Vec<Option<f64>> {
    let list = &b.fields.list;
    let load = |f: usize| {
        let is_kin = |g: &usize| list[*g].family == list[f].family;
        let from_others = |member: usize| {
            (0..list.len())
                .filter(|g| !is_kin(g))
                .map(|g| list[member].driven_by[g].powi(2) * x.squares[g])
                .sum::<f64>()
        };
        b.of_family(f).hypot((0..list.len()).filter(is_kin).map(from_others).sum::<f64>().sqrt())
    };
    (0..list.len()).map(|f| Some(load(f)).filter(|&load| load > 0.0)).collect()
}

impl<T: Scalar> Driver<'_, T> {
    /// The norms of some vectors, each with the factors of its entries, relative to that of the scaled b.
    pub(super) fn field_norms<const N: usize>(&self, vectors: [(&[T], &[f64]); N]) -> Result<[FieldNorms<'_>; N]> {
        let (fields, unit) = (&self.scales.fields, self.backend.norm(self.b, Some(&self.scales.row))?);
        let (unit, mut squares) = (unit.max(f64::MIN_POSITIVE).recip(), vec![[0.0; N]; fields.list.len()]);
        for (k, (vector, factors)) in vectors.into_iter().enumerate() {
            for (i, (entry, &factor)) in vector.iter().zip(factors).enumerate() {
                squares[fields.of(i)][k] += entry.times(factor).times(unit).modulus_squared();
            }
        }
        self.backend.sum(squares.as_flattened_mut())?;
        Ok(std::array::from_fn(|k| FieldNorms { fields, squares: squares.iter().map(|sums| sums[k]).collect() }))
    }

    /// Factors for the rows under which each field's residual is relative to its load.
    pub(super) fn field_weights(&self, x: &[T]) -> Result<Array<f64>> {
        let scales = &self.scales;
        let [b, x] = self.field_norms([(self.b, &scales.row), (x, &scales.unknown)])?;
        let loads = loads(&b, &x);
        memory::collect(scales.row.iter().enumerate().map(|(i, row)| row / loads[scales.fields.of(i)].unwrap_or(1.0)))
    }
}
