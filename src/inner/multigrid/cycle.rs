//! The V-cycle, with one smoothing step on each side of the coarse correction.

use super::galerkin::GalerkinProduct;
use super::peers::Peers;
use super::seam::Seam;
use super::smoother::{LevelVectors, Smoother};
use crate::inner::Structure;
use crate::sparse::{SellMatrix, Update};
use crate::{Op, Result, Scalar};

pub(super) struct Level<T: Scalar> {
    pub smoother: Box<dyn Smoother<T>>,
    /// The exchanges with other ranks, if any share the level.
    pub seam: Option<Seam<T>>,
    pub vectors: LevelVectors<T>,
    /// What the smoother is told again when the values change. It has no near-null vectors.
    pub structure: Structure<T>,
}

impl<T: Scalar> Seam<T> {
    pub(super) fn peers(seam: &Option<Self>) -> Peers<'_> {
        Peers(seam.as_ref().map(|seam| &*seam.subdomain))
    }
}

/// What joins a level to the next coarser one.
pub(super) struct Transfer<T: Scalar> {
    pub galerkin: GalerkinProduct<T>,
    /// R and P, in the numberings and the scalings of the two smoothers. Beside a junction, their coarse side is that
    /// of its leaves.
    pub restriction: SellMatrix<T>,
    pub prolongation: SellMatrix<T>,
}

/// Improves the `x` of the first of `levels`, which counts as zero if `zero_guess`.
pub(super) fn v_cycle<T: Scalar>(
    levels: &mut [Level<T>],
    transfers: &mut [Transfer<T>],
    op: Op,
    lanes: usize,
    zero_guess: bool,
) -> Result<()> {
    let Some((Level { smoother, seam, vectors, .. }, coarser)) = levels.split_first_mut() else { return Ok(()) };
    match seam {
        Some(seam) => seam.presmooth(&**smoother, op, zero_guess, vectors)?,
        None => smoother.presmooth(op, lanes, zero_guess, vectors),
    }
    if let Some((Transfer { galerkin, restriction, prolongation }, below)) = transfers.split_first_mut() {
        // Under the adjoint, Pᴴ restricts and Rᴴ prolongs.
        let (down, up) = if op == Op::Plain { (restriction, prolongation) } else { (prolongation, restriction) };
        if let Some(junction) = &mut galerkin.junction {
            down.multiply(op, Update::Set, lanes, &vectors.r, &mut junction.leaves);
            junction.collect(&*coarser[0].smoother, op, lanes, &mut coarser[0].vectors.b)?;
            v_cycle(coarser, below, op, lanes, true)?;
            junction.spread(&*coarser[0].smoother, op, lanes, &coarser[0].vectors.x)?;
            up.multiply(op, Update::Add, lanes, &junction.leaves, &mut vectors.x);
        } else {
            down.multiply(op, Update::Set, lanes, &vectors.r, &mut coarser[0].vectors.b);
            v_cycle(coarser, below, op, lanes, true)?;
            up.multiply(op, Update::Add, lanes, &coarser[0].vectors.x, &mut vectors.x);
        }
    }
    match seam {
        Some(seam) => seam.postsmooth(&**smoother, op, vectors)?,
        None => smoother.postsmooth(op, lanes, vectors),
    }
    Ok(())
}
