//! What the caller may say about the system beyond its matrix.

use std::fmt;

use super::{Coordinates, FieldLabels};
use crate::backend::MatrixView;
use crate::memory::Array;
use crate::{Error, Result};

/// A matrix that the caller may supply instead of having it derived.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Auxiliary {
    /// K, of A's size.
    Mass,
    /// W, of the system's size, or of A's with the identity on the pressures.
    Weight,
    /// Q, of C's size.
    Schur,
}

impl fmt::Display for Auxiliary {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Mass => "mass",
            Self::Weight => "weight",
            Self::Schur => "schur",
        })
    }
}

impl Auxiliary {
    /// Refuses a `size` that does not fit a system of `unknowns`, of which `pressures` are constraints.
    pub(crate) fn check_size(self, size: usize, unknowns: usize, pressures: usize) -> Result<()> {
        let velocities = unknowns - pressures;
        let wanted = match self {
            Self::Mass if size != velocities => format!("{velocities}, the size of A"),
            Self::Schur if size != pressures => format!("{pressures}, the size of C"),
            Self::Weight if size != velocities && size != unknowns => {
                format!("{unknowns}, the size of the system, or {velocities}, the size of A")
            }
            _ => return Ok(()),
        };
        Err(Error::input(format!(
            "the {self} matrix has {size} rows but needs {wanted}; include the boundary rows, and declare the \
             pressures first if there are not {pressures} of them"
        )))
    }
}

/// Auxiliary matrices on the backend's own layouts.
#[derive(Clone, Copy, Default)]
pub(crate) struct Given<'a, T> {
    pub mass: Option<MatrixView<'a, T>>,
    pub weight: Option<MatrixView<'a, T>>,
    pub schur: Option<MatrixView<'a, T>>,
    /// A guess at Q, of either sign, which `auto` and the derived Q are free to pass over.
    pub schur_hint: Option<MatrixView<'a, T>>,
}

/// Statements about the owned unknowns.
#[derive(Clone, Debug, Default)]
pub(crate) struct Declarations<T> {
    /// Distinct indices.
    pub pressure: Option<Vec<usize>>,
    pub components: Option<Array<u8>>,
    pub fields: Option<FieldLabels>,
    pub null_space: Vec<Vec<T>>,
    pub near_null_space: Vec<Vec<T>>,
    pub coordinates: Option<Coordinates>,
}

impl<T> Declarations<T> {
    /// Refuses those that do not fit `n` unknowns.
    pub(crate) fn check(&self, n: usize) -> Result<()> {
        if let Some(index) = self.pressure.iter().flatten().find(|&&index| index >= n) {
            return Err(Error::input(format!(
                "pressure index {index} (counted from 0) lies outside the {n} unknowns; declare the pressures again"
            )));
        }
        self.components.iter().try_for_each(|label| check_length("the list of components", label.len(), n))?;
        self.fields.iter().try_for_each(|fields| check_length("the list of fields", fields.label.len(), n))?;
        self.null_space.iter().try_for_each(|vector| check_length("a null vector", vector.len(), n))?;
        self.near_null_space.iter().try_for_each(|vector| check_length("a near-null vector", vector.len(), n))
    }
}

pub(crate) fn check_length(name: &str, length: usize, n: usize) -> Result<()> {
    if length == n {
        return Ok(());
    }
    Err(Error::input(format!("{name} has {length} entries but the system has {n} unknowns; pass one for each unknown")))
}
