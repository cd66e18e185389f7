//! The small blocks of A that couple the components at one node, as a Coriolis force does.

use super::System;
use super::measures::sample_rows;
use crate::backend::Matrix;
use crate::inner::Components;
use crate::inner::dense_inverse::DenseInverse;
use crate::memory::Array;
use crate::{Csr, CsrView, Result, Scalar, memory};

impl Components {
    /// The unknowns of each component, ascending.
    pub(super) fn members(&self) -> Result<Vec<Array<u32>>> {
        let of = |c: usize| {
            memory::collect((0..self.label.len() as u32).filter(|&i| usize::from(self.label[i as usize]) == c))
        };
        (0..self.count).map(of).collect()
    }
}

/// The mean size, over some rows, of the skew coupling within a node relative to the diagonal.
pub(super) fn rotation<T: Scalar>(a: CsrView<'_, T>, components: &Components, d: &[f64]) -> f64 {
    let (label, n) = (&components.label, d.len());
    let turning = |i: usize| {
        // Convection stays within a component, and the stress form is Hermitian.
        let across = a.row_entries(i).filter(|&(j, _)| j < n && label[j] != label[i]);
        across.map(|(j, v)| (v - a.get(j, i).conjugate()).modulus()).fold(0.0, f64::max) / (2.0 * d[i])
    };
    if components.nodal && n > 0 { sample_rows(n, 100).map(turning).sum::<f64>() / n.min(100) as f64 } else { 0.0 }
}

/// The mean share, over some rows of the scaled H, of the couplings that go to other components.
pub(super) fn cross_coupling<T: Scalar>(a: CsrView<'_, T>, components: &Components, d: &[f64]) -> f64 {
    let (label, n) = (&components.label, d.len());
    let share = |i: usize| {
        let squares = a
            .row_entries(i)
            .filter(|&(j, _)| j < n && j != i)
            .map(|(j, v)| (j, (v + a.get(j, i).conjugate()).modulus_squared() / d[j]));
        let (across, all) = squares.fold((0.0, 0.0), |(across, all), (j, square)| {
            (across + if label[j] == label[i] { 0.0 } else { square }, all + square)
        });
        if all > 0.0 { (across / all).sqrt() } else { 0.0 }
    };
    if components.count > 1 && n > 0 { sample_rows(n, 100).map(share).sum::<f64>() / n.min(100) as f64 } else { 0.0 }
}

impl<T: Scalar> System<'_, T> {
    /// The inverse of the node blocks on A's diagonal.
    pub(crate) fn inverse_node_blocks(&self) -> Result<Matrix<T>> {
        let (members, a) = (self.components.members()?, self.blocks.a.local.view());
        let (size, n) = (members.len(), a.rows());
        let mut entries = memory::with_capacity(size * n)?;
        let (mut block, mut inverse) = (Vec::new(), DenseInverse::new(size)?);
        for node in 0..n / size {
            let unknowns = || members.iter().map(|list| list[node] as usize);
            let places = || unknowns().flat_map(|i| unknowns().map(move |j| (i, j)));
            block.clear();
            block.extend(places().map(|(i, j)| a.get(i, j)));
            inverse.invert(&mut block, 0.0);
            entries.extend(places().zip(&block).filter(|entry| *entry.1 != T::ZERO).map(|((i, j), &v)| (i, j, v)));
        }
        let layout = self.velocity.layout;
        Ok(Matrix { local: Csr::from_triplets(n, n, entries)?, ..Matrix::zero(layout, layout)? })
    }
}
