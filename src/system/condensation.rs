//! Static condensation of the boundary rows, which takes the caller's vectors to canonical ones and back.

use crate::backend::{Multiplier, Subset};
use crate::memory::Array;
use crate::sparse::Update;
use crate::{Op, Result, Scalar, Threads, memory};

/// With R the canonical rows and F the eliminated ones, the caller's system is block triangular:
/// z_F = r_F / diagonal, and then z_R = P⁻¹(scale·r_R − coupling·z_F).
pub(crate) struct Condensation<T: Scalar> {
    /// The caller's index of each canonical unknown.
    index: Array<u32>,
    scale: Array<f64>,
    /// If the matrix was equilibrated: the phase of all rows, and the factor of each canonical column.
    equilibration: Option<(T, Array<f64>)>,
    velocities: usize,
    fixed: Subset,
    inverse_diagonal: Array<T>,
    /// The boundary columns of the velocity and of the pressure rows, where the caller kept them.
    coupling: Option<[Multiplier<T>; 2]>,
    threads: Threads,
    fixed_values: Array<T>,
    r: Array<T>,
    z: Array<T>,
}

impl<T: Scalar> Condensation<T> {
    pub(super) fn new(
        [velocity, pressure, fixed]: [&Subset; 3],
        row_scale: impl Fn(usize) -> f64,
        equilibration: Option<(T, &[f64])>,
        inverse_diagonal: Array<T>,
        coupling: Option<[Multiplier<T>; 2]>,
        threads: Threads,
    ) -> Result<Self> {
        let index = memory::collect(velocity.index.iter().chain(&pressure.index).copied())?;
        let canonical = |column: &[f64]| memory::collect(index.iter().map(|&i| column[i as usize]));
        Ok(Self {
            equilibration: equilibration.map(|(phase, column)| canonical(column).map(|c| (phase, c))).transpose()?,
            scale: memory::collect(index.iter().map(|&i| row_scale(i as usize)))?,
            velocities: velocity.len(),
            fixed: Subset { index: memory::copied(&fixed.index)?, layout: fixed.layout },
            inverse_diagonal,
            coupling,
            threads,
            fixed_values: memory::zeros(fixed.len())?,
            r: memory::zeros(index.len())?,
            z: memory::zeros(index.len())?,
            index,
        })
    }

    /// For an inverse that acts on the caller's `n` unknowns themselves.
    pub(crate) fn identity(n: usize, threads: Threads) -> Result<Self> {
        let (all, none) = (Subset { index: memory::collect(0..n as u32)?, ..Subset::default() }, Subset::default());
        Self::new([&all, &none, &none], |_| 1.0, None, Array::new(), None, threads)
    }

    /// Applies `inverse`, which acts on canonical vectors, to the caller's `r`. Leaves the entries
    /// of `z` that belong to a border as they are.
    pub(crate) fn apply(
        &mut self,
        op: Op,
        r: &[T],
        z: &mut [T],
        inverse: impl FnOnce(&mut [T], &mut [T]) -> Result<()>,
    ) -> Result<()> {
        self.gather_and_spread(op, r, z, |equilibration, r, z| {
            let Some((phase, column)) = equilibration else { return inverse(r, z) };
            let scale = |vector: &mut [T]| vector.iter_mut().zip(column).for_each(|(v, &factor)| *v = v.times(factor));
            r.iter_mut().for_each(|r| *r *= op.of(*phase));
            if op == Op::Plain {
                inverse(r, z).map(|()| scale(z))
            } else {
                scale(r);
                inverse(r, z)
            }
        })
    }

    fn gather_and_spread(
        &mut self,
        op: Op,
        r: &[T],
        z: &mut [T],
        inverse: impl FnOnce(&Option<(T, Array<f64>)>, &mut [T], &mut [T]) -> Result<()>,
    ) -> Result<()> {
        let (index, scale, plain) = (&self.index, &self.scale, op == Op::Plain);
        self.threads.pieces(&mut self.r, index.len(), |range, canonical| {
            for ((to, &i), &scale) in canonical.iter_mut().zip(&index[range.clone()]).zip(&scale[range]) {
                *to = r[i as usize].times(if plain { scale } else { 1.0 });
            }
        });
        self.fixed_values.iter_mut().zip(self.fixed.iter()).for_each(|(to, i)| *to = r[i]);

        if plain {
            self.divide_fixed(op);
            let (u, p) = self.r.split_at_mut(self.velocities);
            for (coupling, rows) in self.coupling.iter_mut().flatten().zip([u, p]) {
                coupling.multiply(op, Update::Subtract, &self.fixed_values, rows)?;
            }
            inverse(&self.equilibration, &mut self.r, &mut self.z)?;
            self.spread(z, |_, value| value);
        } else {
            inverse(&self.equilibration, &mut self.r, &mut self.z)?;
            let (u, p) = self.z.split_at(self.velocities);
            for (coupling, rows) in self.coupling.iter_mut().flatten().zip([u, p]) {
                coupling.multiply(op, Update::Subtract, rows, &mut self.fixed_values)?;
            }
            self.divide_fixed(op);
            let scale = &self.scale;
            self.spread(z, |k, value| value.times(scale[k]));
        }
        self.fixed.iter().zip(&self.fixed_values).for_each(|(i, &value)| z[i] = value);
        Ok(())
    }

    /// Writes the canonical result, passed through `change`, to its places in `z`.
    fn spread(&self, z: &mut [T], change: impl Fn(usize, T) -> T + Sync) {
        let (index, values, velocities) = (&self.index, &self.z, self.velocities);
        self.threads.pieces(z, index.len(), |places, z| {
            // Each field ascends, so a piece of `z` takes one run from either.
            for field in [0..velocities, velocities..index.len()] {
                let before = |end: usize| field.start + index[field.clone()].partition_point(|&i| (i as usize) < end);
                let run = before(places.start)..before(places.end);
                for ((k, &i), &value) in run.clone().zip(&index[run.clone()]).zip(&values[run]) {
                    z[i as usize - places.start] = change(k, value);
                }
            }
        });
    }

    fn divide_fixed(&mut self, op: Op) {
        self.fixed_values.iter_mut().zip(&self.inverse_diagonal).for_each(|(value, &inverse)| *value *= op.of(inverse));
    }

    pub(crate) fn bytes(&self) -> usize {
        let coupling: usize = self.coupling.iter().flatten().map(Multiplier::bytes).sum();
        let factors = 8 * usize::from(self.equilibration.is_some());
        coupling + (self.index.len() + self.fixed.len()) * (12 + factors + 2 * size_of::<T>())
    }
}
