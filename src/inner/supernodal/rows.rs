//! The factors (D + L)(I + U), stored by supernodes, and the solves with them.

use super::panel::{Column, Square, WIDTH, scatter_columns, subtract_columns, times};
use crate::inner::direct::vectorized;
use crate::memory::Array;
use crate::{Op, Result, Scalar, Stored, Threads, lanes, memory};

/// Some columns of each of a run of supernodes.
#[derive(Default)]
pub(super) struct Panels<S> {
    /// Where each supernode's columns end.
    end: Array<usize>,
    pub index: Array<u32>,
    pub value: Array<Column<S>>,
}

impl<S> Panels<S> {
    /// Empties the panels, and makes room for `supernodes` with `columns` in all.
    pub(super) fn restart(&mut self, supernodes: usize, columns: usize) -> Result<()> {
        memory::restart(&mut self.end, supernodes)?;
        memory::restart(&mut self.index, columns)?;
        memory::restart(&mut self.value, columns)
    }

    pub(super) fn trim(&mut self) {
        memory::trim(&mut self.index);
        memory::trim(&mut self.value);
    }

    #[inline(always)]
    pub(super) fn reserve(&mut self, columns: usize) -> Result<()> {
        memory::reserve(&mut self.index, columns)?;
        memory::reserve(&mut self.value, columns)
    }

    #[inline(always)]
    pub(super) fn push(&mut self, index: usize, column: Column<S>) {
        self.index.push(index as u32);
        self.value.push(column);
    }

    pub(super) fn end_supernode(&mut self) {
        self.end.push(self.index.len());
    }

    /// The ascending columns of the `k`-th supernode.
    #[inline(always)]
    pub(super) fn of(&self, k: usize) -> (&[u32], &[Column<S>]) {
        let span = k.checked_sub(1).map_or(0, |before| self.end[before])..self.end[k];
        (&self.index[span.clone()], &self.value[span])
    }

    fn bytes(&self) -> usize {
        size_of_val(&self.end[..]) + size_of_val(&self.index[..]) + size_of_val(&self.value[..])
    }
}

/// The rows of one subdomain, or of the separator.
#[derive(Default)]
pub(super) struct SubdomainRows<S> {
    /// The place of its first row, which starts a supernode, and the end.
    pub first: usize,
    pub end: usize,
    pub lower: Panels<S>,
    pub upper: Panels<S>,
    /// D⁻¹.
    pub inverse: Array<Square<S>>,
}

impl<S> SubdomainRows<S> {
    pub(super) fn columns(&self) -> usize {
        self.lower.index.len() + self.upper.index.len() + WIDTH * self.inverse.len()
    }

    pub(super) fn bytes(&self) -> usize {
        self.lower.bytes() + self.upper.bytes() + size_of_val(&self.inverse[..])
    }

    /// Solves with D + L. `x` starts at place `first`, and holds all that these rows refer to.
    fn forward<T: Scalar>(&self, x: &mut [T], first: usize)
    where
        S: Stored<T>,
    {
        vectorized(
            #[inline(always)]
            || {
                for (k, inverse) in self.inverse.iter().enumerate() {
                    let place = self.first - first + k * WIDTH;
                    let sum = subtract_columns::<T, S, false>(load(x, place), self.lower.of(k), x, first);
                    store(x, place, times(Op::Plain, inverse, &sum));
                }
            },
        );
    }

    /// Solves with I + U. `x` holds these rows, and `beyond` the separator, which starts at place `separator`.
    fn backward<T: Scalar>(&self, x: &mut [T], beyond: &[T], separator: usize)
    where
        S: Stored<T>,
    {
        vectorized(
            #[inline(always)]
            || {
                for k in (0..self.inverse.len()).rev() {
                    let (index, value) = self.upper.of(k);
                    let own = index.len() - index.iter().rev().take_while(|&&j| j as usize >= self.end).count();
                    let sum = subtract_columns::<T, S, true>(
                        load(x, k * WIDTH),
                        (&index[..own], &value[..own]),
                        x,
                        self.first,
                    );
                    store(
                        x,
                        k * WIDTH,
                        subtract_columns::<T, S, true>(sum, (&index[own..], &value[own..]), beyond, separator),
                    );
                }
            },
        );
    }
}

/// Replaces `x` by the solution with the factors in `parts`, of which the last is the separator.
pub(super) fn solve<T: Scalar, S: Stored<T>>(parts: &[SubdomainRows<S>], threads: &Threads, op: Op, x: &mut [T]) {
    let Some((separator, interiors)) = parts.split_last() else { return };
    if op == Op::Adjoint {
        return solve_adjoint(parts, x);
    }
    fn pieces<'a, T, S>(
        interiors: &'a [SubdomainRows<S>],
        mut x: &'a mut [T],
    ) -> impl Iterator<Item = (&'a SubdomainRows<S>, &'a mut [T])> {
        interiors.iter().map(move |part| (part, x.split_off_mut(..part.end - part.first).unwrap_or_default()))
    }
    threads.each(pieces(interiors, x), |(part, x)| part.forward(x, part.first));
    separator.forward(x, 0);
    let (inside, beyond) = x.split_at_mut(separator.first);
    separator.backward(beyond, &[], separator.end);
    threads.each(pieces(interiors, inside), |(part, x)| part.backward(x, beyond, separator.first));
}

/// The adjoint scatters along the rows, and so runs on one thread.
fn solve_adjoint<T: Scalar, S: Stored<T>>(parts: &[SubdomainRows<S>], x: &mut [T]) {
    vectorized(
        #[inline(always)]
        || {
            for part in parts {
                for k in 0..part.inverse.len() {
                    scatter_columns::<T, S, false>(part.upper.of(k), &load(x, part.first + k * WIDTH), x);
                }
            }
            for part in parts.iter().rev() {
                for (k, inverse) in part.inverse.iter().enumerate().rev() {
                    let known = times(Op::Adjoint, inverse, &load(x, part.first + k * WIDTH));
                    store(x, part.first + k * WIDTH, known);
                    scatter_columns::<T, S, true>(part.lower.of(k), &known, x);
                }
            }
        },
    );
}

/// The entries of one supernode. The last one of all may be short, and is padded with zeros.
#[inline(always)]
fn load<T: Scalar>(x: &[T], place: usize) -> Column<T> {
    match x[place..].first_chunk() {
        Some(whole) => *whole,
        None => lanes::from_fn(|i| x.get(place + i).copied().unwrap_or(T::ZERO)),
    }
}

#[inline(always)]
fn store<T: Scalar>(x: &mut [T], place: usize, values: Column<T>) {
    match x[place..].first_chunk_mut() {
        Some(whole) => *whole = values,
        None => x[place..].iter_mut().zip(values).for_each(|(x, value)| *x = value),
    }
}
