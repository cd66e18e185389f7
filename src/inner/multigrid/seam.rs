//! Smoothing on a level that ranks share. Each relaxes on its subdomain: before the coarse correction as in additive
//! Schwarz with harmonic extension, and after it as in restricted additive Schwarz (Cai and Sarkis 1999). The two are
//! adjoint, so the cycle keeps its exact adjoint and, for a Hermitian matrix, its symmetry.

use std::sync::Arc;

use super::smoother::{LevelVectors, Smoother};
use crate::memory::Array;
use crate::network::Subdomain;
use crate::{Op, Result, Scalar, memory};

/// The exchanges between the vectors of the ranks' smoothers. Only the owned entries of such a vector count.
pub(super) struct Seam<T> {
    pub subdomain: Arc<Subdomain>,
    lanes: usize,
    /// Whether the level is smoothed before the correction too, and not only after it.
    twice: bool,
    roots: Array<T>,
    leaves: Array<T>,
}

/// What a vector holds, which decides how a smoother has scaled it.
#[derive(Clone, Copy)]
pub(super) enum Holds {
    Solution,
    Residual,
}

/// The place of a `row` in the smoother's vectors, and the factor that undoes the scaling there.
#[inline]
pub(super) fn unscaled<T: Scalar>(smoother: &dyn Smoother<T>, op: Op, holds: Holds) -> impl Fn(u32) -> (usize, T) {
    let (places, scaling) = smoother.numbering();
    let by_columns = matches!((op, holds), (Op::Plain, Holds::Solution) | (Op::Adjoint, Holds::Residual));
    let scale = if by_columns { &scaling.right } else { &scaling.left };
    move |row| {
        let place = places.new[row as usize] as usize;
        let scale = op.of(scale[place]);
        (place, if let Holds::Solution = holds { scale } else { scale.reciprocal() })
    }
}

/// Sets item `to` of one vector to `factor` times item `from` of another, in all lanes.
#[inline]
pub(super) fn copy<T: Scalar>(lanes: usize, factor: T, (source, from): (&[T], usize), (target, to): (&mut [T], usize)) {
    target[to * lanes..][..lanes].iter_mut().zip(&source[from * lanes..]).for_each(|(to, &from)| *to = factor * from);
}

impl<T: Scalar> Seam<T> {
    pub(super) fn new(subdomain: Arc<Subdomain>, lanes: usize, twice: bool) -> Result<Self> {
        let [roots, leaves] = [subdomain.star.roots, subdomain.star.leaves].map(|count| memory::zeros(count * lanes));
        Ok(Self { subdomain, lanes, twice, roots: roots?, leaves: leaves? })
    }

    /// Smooths `x`, which counts as zero if `zero_guess`, and leaves the residual in `r`. Both that and `b` are zero on
    /// the borrowed rows.
    pub(super) fn presmooth(
        &mut self,
        smoother: &dyn Smoother<T>,
        op: Op,
        zero_guess: bool,
        vectors: &mut LevelVectors<T>,
    ) -> Result<()> {
        if zero_guess {
            vectors.x.fill(T::ZERO);
            vectors.r.copy_from_slice(&vectors.b);
        } else {
            self.residual(smoother, op, vectors)?;
        }
        if self.twice || op == Op::Adjoint {
            smoother.relax(op, self.lanes, &mut vectors.r);
            self.fold(smoother, op, Holds::Solution, &mut vectors.r)?;
            vectors.correct();
            self.residual(smoother, op, vectors)?;
        }
        Ok(())
    }

    pub(super) fn postsmooth(
        &mut self,
        smoother: &dyn Smoother<T>,
        op: Op,
        vectors: &mut LevelVectors<T>,
    ) -> Result<()> {
        if self.twice || op == Op::Plain {
            self.residual(smoother, op, vectors)?;
            self.fill(smoother, op, Holds::Residual, &mut vectors.r)?;
            smoother.relax(op, self.lanes, &mut vectors.r);
            vectors.correct();
        }
        Ok(())
    }

    /// Only the owned rows of the matrix are whole, so its adjoint acts by these too.
    fn residual(&mut self, smoother: &dyn Smoother<T>, op: Op, vectors: &mut LevelVectors<T>) -> Result<()> {
        match op {
            Op::Plain => self.fill(smoother, op, Holds::Solution, &mut vectors.x)?,
            Op::Adjoint => self.clear(smoother, &mut vectors.x),
        }
        smoother.residual(op, self.lanes, vectors);
        if op == Op::Adjoint {
            self.fold(smoother, op, Holds::Residual, &mut vectors.r)?;
        }
        self.clear(smoother, &mut vectors.r);
        Ok(())
    }

    fn clear(&self, smoother: &dyn Smoother<T>, vector: &mut [T]) {
        let places = self.subdomain.borrowed.iter().map(|&row| smoother.numbering().0.new[row as usize] as usize);
        places.for_each(|place| vector[place * self.lanes..][..self.lanes].fill(T::ZERO));
    }

    /// Gives the borrowed entries their owners' values.
    fn fill(&mut self, smoother: &dyn Smoother<T>, op: Op, holds: Holds, vector: &mut [T]) -> Result<()> {
        let (Self { subdomain, lanes, roots, leaves, .. }, unscaled) = (self, unscaled(smoother, op, holds));
        for loan in &subdomain.lent {
            let (place, factor) = unscaled(loan.row);
            copy(*lanes, factor, (vector, place), (roots, loan.root as usize));
        }
        subdomain.star.to_leaves(*lanes, roots, leaves)?;
        for (leaf, (place, factor)) in subdomain.borrowed.iter().map(|&row| unscaled(row)).enumerate() {
            copy(*lanes, factor.reciprocal(), (leaves, leaf), (vector, place));
        }
        Ok(())
    }

    /// Adds the borrowed entries to their owners'.
    fn fold(&mut self, smoother: &dyn Smoother<T>, op: Op, holds: Holds, vector: &mut [T]) -> Result<()> {
        let (Self { subdomain, lanes, roots, leaves, .. }, unscaled) = (self, unscaled(smoother, op, holds));
        for (leaf, (place, factor)) in subdomain.borrowed.iter().map(|&row| unscaled(row)).enumerate() {
            copy(*lanes, factor, (vector, place), (leaves, leaf));
        }
        subdomain.lent.iter().for_each(|loan| roots[loan.root as usize * *lanes..][..*lanes].fill(T::ZERO));
        subdomain.star.add_to_roots(*lanes, leaves, roots)?;
        for loan in &subdomain.lent {
            let (place, factor) = unscaled(loan.row);
            // A row may be lent to several ranks, and its sum counts once.
            let sums = roots[loan.root as usize * *lanes..][..*lanes].iter_mut().map(std::mem::take);
            vector[place * *lanes..].iter_mut().zip(sums).for_each(|(own, sum)| *own += factor.reciprocal() * sum);
        }
        Ok(())
    }

    pub(super) fn bytes(&self) -> usize {
        self.subdomain.bytes() + size_of_val(&self.roots[..]) + size_of_val(&self.leaves[..])
    }
}
