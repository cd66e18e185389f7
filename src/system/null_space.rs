//! Null vectors that the caller declares.

use super::System;
use crate::backend::Backend;
use crate::memory::Array;
use crate::{Result, Scalar, memory};

/// An orthonormal basis.
#[derive(Default)]
pub(crate) struct NullSpace<T>(Vec<Array<T>>);

impl<T: Scalar> NullSpace<T> {
    /// The span of those `vectors` that the matrix really annihilates. Removing any other vector
    /// from the results would keep the solution out of reach.
    pub(crate) fn new(system: &System<'_, T>, vectors: &[Vec<T>]) -> Result<Self> {
        let (backend, matrix) = (system.backend, system.source);
        let mut space = Self(Vec::new());
        for vector in vectors {
            let mut vector = memory::copied(vector)?;
            let given = backend.dot(&vector, &vector)?.re();
            (0..2).try_for_each(|_| space.remove_from(backend, &mut vector))?;
            let norm = backend.dot(&vector, &vector)?.re().sqrt();
            let all = matrix.extend(&vector)?;
            let cancels = |i: usize| {
                let size: f64 = matrix.local.row_entries(i).map(|(j, v)| (v * all[j]).modulus()).sum();
                let noise = 1e-13 * norm * matrix.local.row(i).1.iter().map(|v| v.modulus()).sum::<f64>();
                matrix.local.row_dot(i, &all).modulus() <= 1e-8 * size + noise
            };
            if backend.everywhere((0..vector.len()).all(cancels))? && norm > 1e-8 * given.sqrt() {
                vector.iter_mut().for_each(|value| *value = value.times(norm.recip()));
                space.0.push(vector);
            }
        }
        Ok(space)
    }

    pub(crate) fn count(&self) -> usize {
        self.0.len()
    }

    pub(crate) fn remove_from(&self, backend: &dyn Backend<T>, x: &mut [T]) -> Result<()> {
        for vector in &self.0 {
            let amount = backend.dot(vector, x)?;
            x.iter_mut().zip(vector).for_each(|(x, &value)| *x -= amount * value);
        }
        Ok(())
    }
}
