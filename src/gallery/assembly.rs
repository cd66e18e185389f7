//! Sums of entries that arrive in any order, and the boxes of indices that they arrive from.

use crate::memory::Array;
use crate::sparse::RowBuilder;
use crate::{Csr, Error, Result, Scalar, memory};

/// A square matrix under construction.
pub(super) struct Assembly<T> {
    rows: Array<Array<(u32, T)>>,
    /// The first failure to allocate, which [`Self::finish`] reports.
    failure: Option<Error>,
}

impl<T: Scalar> Assembly<T> {
    pub fn new(size: usize) -> Result<Self> {
        Ok(Self { rows: memory::zeros(size)?, failure: None })
    }

    pub fn add(&mut self, i: usize, j: usize, value: T) {
        if value == T::ZERO || self.failure.is_some() {
            return;
        }
        let row = &mut self.rows[i];
        match row.binary_search_by_key(&(j as u32), |entry| entry.0) {
            Ok(place) => row[place].1 += value,
            Err(place) => match memory::reserve(row, 1) {
                Ok(()) => row.insert(place, (j as u32, value)),
                Err(failure) => self.failure = Some(failure),
            },
        }
    }

    /// Adds an entry of B where [A Bᴴ; −B C] has it twice. `pressure` counts in the whole system.
    pub fn add_constraint(&mut self, pressure: usize, velocity: usize, value: T) {
        self.add(velocity, pressure, value.conjugate());
        self.add(pressure, velocity, -value);
    }

    pub fn finish(self) -> Result<Csr<T>> {
        self.failure.map_or(Ok(()), Err)?;
        let size = self.rows.len();
        let mut builder = RowBuilder::new(size, size, self.rows.iter().map(|row| row.len()).sum())?;
        for row in self.rows.into_vec() {
            row.into_iter().filter(|entry| entry.1 != T::ZERO).for_each(|(j, value)| builder.push(j, value));
            builder.end_row();
        }
        builder.finish()
    }
}

/// `value` times the identity.
pub(super) fn multiple_of_identity<T: Scalar>(size: usize, value: f64) -> Result<Csr<T>> {
    Csr::from_diagonal(&memory::filled(size, T::real(value))?)
}

/// A place in a [`Lattice`].
pub(super) type Point = [usize; 3];

/// A box of points, numbered with x running fastest. A plane has one layer.
#[derive(Clone, Copy, Debug)]
pub(super) struct Lattice(pub Point);

impl Lattice {
    /// `side` points along each of `dimension` axes.
    pub fn cube(dimension: usize, side: usize) -> Self {
        Self(std::array::from_fn(|axis| if axis < dimension { side } else { 1 }))
    }

    /// The cells of a problem, unless they are too few or too many.
    pub fn of_cells(dimension: usize, side: usize) -> Result<Self> {
        if !(2..=3).contains(&dimension) {
            return Err(Error::input(format!("a problem has 2 or 3 dimensions, not {dimension}")));
        }
        if side < 2 {
            return Err(Error::input(format!("size {side} leaves no interior; take at least 2")));
        }
        Self::cube(dimension, side).checked()
    }

    /// Refuses cells whose unknowns, up to 25 each, could overflow 32-bit indices.
    pub fn checked(self) -> Result<Self> {
        if self.0.iter().map(|&side| side as f64).product::<f64>() > f64::from(i32::MAX / 32) {
            return Err(Error::input("the problem is too large for 32-bit indices; take a smaller size"));
        }
        Ok(self)
    }

    pub fn count(self) -> usize {
        self.0.iter().product()
    }

    pub fn index(self, [x, y, z]: Point) -> usize {
        x + self.0[0] * (y + self.0[1] * z)
    }

    pub fn points(self) -> impl Iterator<Item = Point> {
        let [width, height, _] = self.0;
        (0..self.count()).map(move |k| [k % width, k / width % height, k / (width * height)])
    }

    /// The index of the point one `step` along `axis`, if it lies inside.
    pub fn neighbour(self, mut point: Point, axis: usize, step: isize) -> Option<usize> {
        point[axis] = point[axis].checked_add_signed(step).filter(|&place| place < self.0[axis])?;
        Some(self.index(point))
    }

    /// The neighbours of a point along the first `dimension` axes.
    pub fn neighbours(self, point: Point, dimension: usize) -> impl Iterator<Item = usize> {
        (0..dimension).flat_map(move |axis| [-1, 1].map(|step| self.neighbour(point, axis, step))).flatten()
    }
}
