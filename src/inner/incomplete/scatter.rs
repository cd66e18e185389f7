//! Copies between the caller's vectors and a solver's own, as PETSc's VecScatter does. A solver's
//! vectors are renumbered and scaled, and interleave the velocity components that share one matrix.

use super::component_matrix::ComponentMatrix;
use crate::inner::InnerProblem;
use crate::memory::Array;
use crate::sparse::{Permutation, phase};
use crate::{Op, Result, Scalar, Threads, lanes, memory};

/// The scaling left·A·right under which a solver keeps a matrix, by the rows' places.
#[derive(Default)]
pub(crate) struct Equilibration<T> {
    pub left: Array<T>,
    pub right: Array<T>,
}

impl<T: Scalar> Equilibration<T> {
    /// The scaling that turns each of `pivots` but zero into 1, and keeps a Hermitian matrix so.
    pub(crate) fn to_unit(pivots: impl Iterator<Item = T> + Clone) -> Result<Self> {
        let pivots = pivots.map(|pivot| if pivot == T::ZERO { T::ONE } else { pivot });
        let left = memory::collect(pivots.clone().map(|pivot| T::real(pivot.modulus().sqrt().recip())))?;
        let right = memory::collect(pivots.zip(&left).map(|(pivot, &left)| left * phase(pivot).conjugate()))?;
        Ok(Self { left, right })
    }

    /// How to pack a square matrix whose rows and columns go to `places`.
    pub(crate) fn sides<'a>(&'a self, places: &'a Permutation) -> [(&'a Permutation, &'a [T]); 2] {
        [(places, &self.left), (places, &self.right)]
    }
}

/// The map between the caller's unknowns and a solver's.
pub(crate) struct LocalScatter {
    /// The components that are solved for at once, and the lanes that hold them.
    pub components: usize,
    pub lanes: usize,
    /// The caller's unknowns, place after place.
    unknowns: Array<u32>,
    /// The place of each of the caller's unknowns, times the lanes, plus its lane.
    slots: Array<u32>,
    threads: Threads,
}

impl LocalScatter {
    /// For a solver that keeps `rows` of the problem's matrix, or of the shared one, in this order.
    pub(crate) fn new<T: Scalar>(
        rows: impl ExactSizeIterator<Item = u32>,
        shared: Option<&ComponentMatrix<T>>,
        threads: &Threads,
    ) -> Result<Self> {
        let components = shared.map_or(1, |shared| shared.components);
        let lanes = components.next_power_of_two();
        let (mut unknowns, mut slots) =
            (memory::with_capacity(rows.len() * components)?, memory::zeros(rows.len() * components)?);
        for (place, row) in rows.enumerate() {
            for c in 0..components {
                let i = shared.map_or(row, |shared| shared.unknowns[row as usize * components + c]);
                unknowns.push(i);
                slots[i as usize] = (place * lanes + c) as u32;
            }
        }
        Ok(Self { components, lanes, unknowns, slots, threads: threads.clone() })
    }

    /// The component matrix of a problem with new values. This is `None` if the components no longer
    /// share one, and `Some(None)` if the scatter was made without one.
    pub(crate) fn find_again<T: Scalar>(
        &self,
        problem: InnerProblem<'_, T>,
    ) -> Result<Option<Option<ComponentMatrix<T>>>> {
        if self.components == 1 { Ok(Some(None)) } else { Ok(ComponentMatrix::find(problem)?.map(Some)) }
    }

    /// The length of the solver's vectors.
    pub(crate) fn len(&self) -> usize {
        self.unknowns.len() / self.components * self.lanes
    }

    /// Brings the right-hand side `b` into `internal`.
    pub(crate) fn forward<T: Scalar>(&self, op: Op, scaling: &Equilibration<T>, b: &[T], internal: &mut [T]) {
        let scale = if op == Op::Plain { &scaling.left } else { &scaling.right };
        match self.components {
            1 => self.forward_lanes::<T, 1, 1>(op, scale, b, internal),
            2 => self.forward_lanes::<T, 2, 2>(op, scale, b, internal),
            3 => self.forward_lanes::<T, 3, 4>(op, scale, b, internal),
            _ => self.forward_lanes::<T, 4, 4>(op, scale, b, internal),
        }
    }

    fn forward_lanes<T: Scalar, const COUNT: usize, const LANES: usize>(
        &self,
        op: Op,
        scale: &[T],
        b: &[T],
        internal: &mut [T],
    ) {
        let unknowns = self.unknowns.as_chunks::<COUNT>().0;
        self.threads.pieces(internal.as_chunks_mut::<LANES>().0, self.unknowns.len(), |places, piece| {
            for ((node, unknowns), &scale) in piece.iter_mut().zip(&unknowns[places.clone()]).zip(&scale[places]) {
                let scale = if op == Op::Plain { scale } else { scale.conjugate() };
                *node = lanes::from_fn(|c| unknowns.get(c).map_or(T::ZERO, |&i| scale * b[i as usize]));
            }
        });
    }

    /// Brings the solution `internal` out to `x`.
    pub(crate) fn reverse<T: Scalar>(&self, op: Op, scaling: &Equilibration<T>, internal: &[T], x: &mut [T]) {
        let scale = if op == Op::Plain { &scaling.right[..] } else { &scaling.left[..] };
        let shift = self.lanes.ilog2();
        self.threads.pieces(&mut x[..self.slots.len()], self.slots.len(), |unknowns, piece| {
            for (x, &slot) in piece.iter_mut().zip(&self.slots[unknowns]) {
                let scale = scale[slot as usize >> shift];
                *x = internal[slot as usize] * if op == Op::Plain { scale } else { scale.conjugate() };
            }
        });
    }

    pub(crate) fn bytes(&self) -> usize {
        2 * size_of_val(&self.slots[..])
    }

    /// The bytes that a forward and a reverse scatter move.
    pub(crate) fn traffic<T>(&self) -> usize {
        self.bytes() + 2 * (self.slots.len() + self.len() + self.len() / self.lanes) * size_of::<T>()
    }

    /// What the view says of components that share the solver.
    pub(crate) fn description(&self) -> String {
        if self.components > 1 { format!(", shared by {} components", self.components) } else { String::new() }
    }
}
