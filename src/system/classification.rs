//! What the zeros and the signs of the rows decide, and so holds for new values that keep them.

use std::sync::Arc;

use super::roles::{Classifier, Role};
use super::scan::Scan;
use super::{Declarations, off_by_one, stabilised};
use crate::backend::{ColumnMap, Partition, Subset};
use crate::memory::Array;
use crate::notes::Notes;
use crate::{Result, Scalar, memory};

pub(super) struct Classification {
    /// What was seen of each row. It is empty if the sizes of the values had a say too.
    signature: Array<u8>,
    pub roles: Array<Role>,
    /// The pressures as the caller counts them, and where they came from.
    pub named_pressure: Array<bool>,
    pub origin: &'static str,
    /// The sign that makes each diagonal entry of A positive, and whether it is mostly minus.
    pub signs: Array<i8>,
    pub negative: bool,
    /// The velocities, the pressures, the boundary and empty rows, and the dense ones.
    pub subsets: [Subset; 4],
    pub map: Arc<ColumnMap>,
    pub notes: Notes,
}

fn signature<T: Scalar>(scan: &Scan<T>) -> impl Iterator<Item = u8> {
    scan.diagonal.iter().zip(&scan.off_diagonal).enumerate().map(|(i, (&diagonal, &rest))| {
        let flags = [diagonal == T::ZERO, diagonal.re() > 0.0, diagonal.re() < 0.0, rest == 0.0, scan.is_dominant(i)];
        flags.into_iter().fold(0, |signature, flag| signature << 1 | u8::from(flag))
    })
}

impl Classification {
    /// Boundary, empty and dense rows get roles of their own if they are to be `set_aside`.
    pub(super) fn new<T: Scalar>(
        classifier: &Classifier<'_, T>,
        declared: &Declarations<T>,
        set_aside: bool,
    ) -> Result<Self> {
        let (mut roles, mut notes, scan) = (classifier.trivial_rows(set_aside)?, Notes::default(), classifier.scan);
        let (named_pressure, origin) = name_pressures(classifier, declared, &mut roles, &mut notes)?;
        if set_aside {
            classifier.detect_borders(&mut roles)?;
        }
        let (signs, negative) = classifier.velocity_signs(&roles)?;
        let (subsets, map) = subsets(classifier, &roles)?;
        let by_size = roles.iter().zip(&scan.off_diagonal).any(|(&role, &rest)| role == Role::Empty && rest > 0.0);
        let signature = if by_size { Array::new() } else { memory::collect(signature(scan))? };
        Ok(Self { signature, roles, named_pressure, origin, signs, negative, subsets, map, notes })
    }

    /// Whether this process's part holds for the values of the `scan`, which are on the same pattern.
    pub(super) fn holds_for<T: Scalar>(&self, scan: &Scan<T>) -> bool {
        signature(scan).eq(self.signature.iter().copied())
    }

    /// Makes the pressures part of A.
    pub(super) fn merge_fields<T: Scalar>(&mut self, classifier: &Classifier<'_, T>) -> Result<()> {
        let votes = self.subsets[1].iter().map(|i| classifier.scan.diagonal[i].re().signum());
        let sign = classifier.backend.total(votes.sum())?.signum() as i8;
        self.subsets[1].iter().for_each(|i| (self.roles[i], self.signs[i]) = (Role::Velocity, sign));
        (self.subsets, self.map) = subsets(classifier, &self.roles)?;
        self.signature.clear();
        if self.origin == stabilised::ORIGIN {
            // It was one more diffusing unknown, and no field apart.
            self.named_pressure.fill(false);
        }
        Ok(())
    }
}

fn subsets<T: Scalar>(classifier: &Classifier<'_, T>, roles: &[Role]) -> Result<([Subset; 4], Arc<ColumnMap>)> {
    let subsets: [Subset; 4] = Subset::by_kind(classifier.backend, roles.len(), |i| {
        Some(match roles[i] {
            Role::Velocity => 0,
            Role::Pressure => 1,
            Role::Boundary | Role::Empty => 2,
            Role::Border => 3,
        })
    })?;
    let map = Partition::new(classifier.matrix, None, [&subsets[0], &subsets[1]])?.map;
    Ok((subsets, map))
}

/// Marks the pressures in `roles`. Returns them as the caller counts them, and where they came from.
fn name_pressures<T: Scalar>(
    classifier: &Classifier<'_, T>,
    declared: &Declarations<T>,
    roles: &mut [Role],
    notes: &mut Notes,
) -> Result<(Array<bool>, &'static str)> {
    let Some(pressure) = &declared.pressure else {
        let (origin, any) = classifier.detect_pressures(roles)?;
        return Ok((memory::collect(roles.iter().map(|&r| r == Role::Pressure || any && r == Role::Empty))?, origin));
    };
    let mut named = memory::filled(roles.len(), false)?;
    pressure.iter().for_each(|&i| named[i] = true);
    let named = off_by_one::corrected(classifier, roles, named, notes)?;
    for (role, _) in roles.iter_mut().zip(&named).filter(|(role, named)| **named && **role == Role::Velocity) {
        *role = Role::Pressure;
    }
    Ok((named, "declared"))
}
