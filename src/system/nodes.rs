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

/// The mean size, over some rows, of the skew coupling within a node relative to the diagonal. Then the same of each
/// of the first three pairs of components, with its sign.
pub(super) fn rotation<T: Scalar>(a: CsrView<'_, T>, components: &Components, d: &[f64]) -> [f64; 4] {
    let (label, n, mut means) = (&components.label, d.len(), [0.0; 4]);
    for i in sample_rows(n, 100).filter(|_| components.nodal) {
        // Convection stays within a component, and the stress form is Hermitian.
        let across = a.row_entries(i).filter(|&(j, _)| j < n && label[j] != label[i]);
        let skew = across.map(|(j, v)| (label[j], (v - a.get(j, i).conjugate()).times(0.5 / d[i] / n.min(100) as f64)));
        let Some((other, largest)) = skew.max_by(|a, b| a.1.modulus().total_cmp(&b.1.modulus())) else { continue };
        means[0] += largest.modulus();
        if label[i].max(other) < 3 {
            means[usize::from(label[i] + other)] += if label[i] < other { largest.re() } else { -largest.re() };
        }
    }
    means
}

/// The mean share, over some rows of the scaled H, of the couplings that go to other components. Where those are far
/// from their mirror images in size, they count in the units that make them equal.
pub(super) fn cross_coupling<T: Scalar>(a: CsrView<'_, T>, components: &Components, d: &[f64]) -> f64 {
    let (label, n) = (&components.label, d.len());
    let share = |i: usize| {
        let mut sums = vec![[0.0; 3]; components.count];
        for (j, v) in a.row_entries(i).filter(|&(j, _)| j < n && j != i) {
            let mirror = a.get(j, i);
            let terms = [v.modulus_squared(), mirror.modulus_squared(), (v * mirror).re()];
            sums[usize::from(label[j])].iter_mut().zip(terms).for_each(|(sum, term)| *sum += term / d[j]);
        }
        let [row, column, product] = std::mem::take(&mut sums[usize::from(label[i])]);
        let squares = |&[row, column, product]: &[f64; 3]| match row.max(column) > 16.0 * row.min(column) {
            true => 2.0 * (row.sqrt() * column.sqrt() + product),
            false => row + column + 2.0 * product,
        };
        let across: f64 = sums.iter().map(squares).sum();
        if across > 0.0 { (across / (across + (row + column + 2.0 * product).max(0.0))).sqrt() } else { 0.0 }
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
