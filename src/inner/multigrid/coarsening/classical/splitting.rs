//! Which unknowns go on to the coarser level.

use crate::inner::multigrid::peers::Peers;
use crate::memory::Array;
use crate::sparse::UnsortedView;
use crate::{Result, memory};

/// Marks an unknown that is not on the coarser level.
pub(super) const FINE: u32 = u32::MAX;

/// A sweep that takes more than this share has met a grid with a small stencil, and coloured it
/// red and black. The next level would have more entries than this one.
const CROWDED: f64 = 0.45;

/// The unknowns of the coarser level.
pub(super) struct Splitting {
    /// The coarse number of each unknown, or [`FINE`].
    pub number: Array<u32>,
    /// The address of each coarse unknown, and how many of them, which come first, this rank owns.
    pub names: Array<u64>,
    pub own: usize,
    /// Whether a fine unknown may be more than two steps from a coarse one.
    pub aggressive: bool,
}

impl Splitting {
    /// Splits by the `strong` couplings, aggressively only on the `finest` level. Each rank splits its own unknowns.
    pub fn new(strong: UnsortedView<'_, f64>, finest: bool, peers: Peers<'_>) -> Result<Self> {
        let mut chosen = independent_set(strong, peers)?;
        let taken = chosen.iter().filter(|&&chosen| chosen).count();
        let aggressive = finest && {
            let [taken, all] = peers.totals([taken as f64, peers.owned(0..chosen.len())])?;
            taken > CROWDED * all
        };
        if aggressive {
            chosen = thin_out(strong, &chosen)?;
        }
        let mut own = 0;
        let mut number = memory::collect(chosen.iter().map(|&chosen| {
            own += u32::from(chosen);
            if chosen { own - 1 } else { FINE }
        }))?;
        let theirs = peers.fetch(1, |row, name| name[0] = peers.address(number[row] as usize))?;
        let mut names = memory::with_capacity(own as usize + theirs.len())?;
        names.extend((0..own as usize).map(|k| peers.address(k)));
        for (row, name) in peers.borrowed().zip(theirs).filter(|&(_, name)| name as u32 != FINE) {
            number[row] = names.len() as u32;
            names.push(name);
        }
        Ok(Self { number, names, own: own as usize, aggressive })
    }
}

/// Takes each unknown that does not yet depend on a chosen one. In a banded order that packs
/// them regularly, without the priority queue of Ruge and Stüben.
fn independent_set(strong: UnsortedView<'_, f64>, peers: Peers<'_>) -> Result<Array<bool>> {
    let n = strong.rows();
    let mut chosen = memory::zeros::<bool>(n)?;
    for i in (0..n).filter(|&i| peers.owns(i)) {
        let columns = strong.row(i).0;
        chosen[i] = !columns.is_empty() && !columns.iter().fold(false, |any, &j| any | chosen[j as usize]);
    }
    // Against a wind the sweep takes every unknown, since each depends only on later ones.
    let mut needed = memory::zeros::<bool>(n)?;
    for i in (0..n).rev() {
        if chosen[i]
            && !needed[i]
            && let Some(&j) = strong.row(i).0.iter().find(|&&j| chosen[j as usize])
        {
            (chosen[i], needed[j as usize]) = (false, true);
        }
    }
    Ok(chosen)
}

/// Sweeps again, and drops each unknown that reaches one that stays by two paths of length two
/// (Stüben's A2 coarsening). On a grid that leaves every other point in each direction.
fn thin_out(strong: UnsortedView<'_, f64>, chosen: &[bool]) -> Result<Array<bool>> {
    let mut stays = memory::zeros::<bool>(chosen.len())?;
    let mut reached_from = memory::filled(chosen.len(), FINE)?;
    for i in (0..chosen.len()).filter(|&i| chosen[i]) {
        let twice =
            |&j: &u32| stays[j as usize] && std::mem::replace(&mut reached_from[j as usize], i as u32) == i as u32;
        stays[i] = !strong.row(i).0.iter().flat_map(|&k| strong.row(k as usize).0).any(twice);
    }
    Ok(stays)
}
