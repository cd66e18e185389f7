//! The connected pieces of a distributed matrix's graph, each cut into two sides.

use super::MatrixView;
use crate::memory::Array;
use crate::network::{Assembly, Handover, Numbering, Relocation, Star};
use crate::{Csr, Result, Scalar, memory};

/// The ranks whose pieces are merged in one round.
const GROUP: usize = 16;

/// What an entry says about its row and its column.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Link {
    None,
    /// They lie in one piece, on the same side.
    Same,
    /// They lie in one piece, on opposite sides.
    Opposite,
}

/// A union-find forest over the local columns of a matrix, in which each vertex knows whether it
/// lies on its parent's side.
pub(crate) struct Pieces {
    parent: Array<u32>,
    crossed: Array<bool>,
}

impl Pieces {
    pub(crate) fn new(vertices: usize) -> Result<Self> {
        Ok(Self { parent: memory::collect(0..vertices as u32)?, crossed: memory::filled(vertices, false)? })
    }

    /// The root of `vertex`, and whether they lie on opposite sides.
    #[inline]
    pub(crate) fn root(&mut self, mut vertex: usize) -> (usize, bool) {
        let mut crossed = false;
        loop {
            let parent = self.parent[vertex] as usize;
            let grandparent = self.parent[parent];
            if grandparent as usize == parent {
                return (parent, crossed ^ self.crossed[vertex]);
            }
            self.crossed[vertex] ^= self.crossed[parent];
            self.parent[vertex] = grandparent;
            crossed ^= self.crossed[vertex];
            vertex = grandparent as usize;
        }
    }

    /// A link that contradicts earlier ones is ignored. The lowest vertex of a piece is its root.
    #[inline]
    pub(crate) fn join(&mut self, i: usize, j: usize, link: Link) {
        if link == Link::None {
            return;
        }
        let ((first, first_crossed), (second, second_crossed)) = (self.root(i), self.root(j));
        if first != second {
            self.parent[first.max(second)] = first.min(second) as u32;
            self.crossed[first.max(second)] = first_crossed ^ second_crossed ^ (link == Link::Opposite);
        }
    }

    /// For every local column of `matrix`: twice the lowest address in its piece, plus one if it lies on the other
    /// side from that unknown.
    pub(crate) fn labels<T: Scalar>(self, matrix: MatrixView<'_, T>) -> Result<Array<u64>> {
        let names = memory::collect((0..matrix.columns.owned).map(|j| 2 * matrix.address(j)))?;
        self.least(matrix.ghosts.halo.as_deref(), &names, 1)
    }

    /// For every vertex: the least of the `names` in its piece, with the last bit flipped if it lies on the other side.
    /// The owned vertices have names, and the leaves of `halo` follow them. Only one rank in `stride` has vertices.
    ///
    /// Pieces that reach other ranks become the vertices of a smaller graph on fewer ranks, so the rounds grow as the
    /// logarithm of their number.
    pub(crate) fn least(mut self, halo: Option<&Star>, names: &[u64], stride: usize) -> Result<Array<u64>> {
        let roots = memory::collect((0..self.parent.len()).map(|j| self.root(j)))?;
        let mut of_root = memory::filled(roots.len(), u64::MAX)?;
        for (&name, &(root, crossed)) in names.iter().zip(&roots) {
            of_root[root] = of_root[root].min(name ^ u64::from(crossed));
        }
        halo.into_iter().try_for_each(|halo| merge(halo, &roots, &mut of_root, stride * GROUP))?;
        memory::collect(roots.iter().map(|&(root, crossed)| of_root[root] ^ u64::from(crossed)))
    }
}

/// Gives the pieces that reach other ranks the least name that any rank has for them. Each group of `stride` ranks
/// hands them to its first.
fn merge(halo: &Star, roots: &[(usize, bool)], of_root: &mut [u64], stride: usize) -> Result<()> {
    let (communicator, (own, ghosts)) = (&halo.communicator, roots.split_at(halo.roots));
    let lent = halo.readers()?.into_iter().map(|(_, vertex)| &own[vertex as usize]);
    let open = Numbering::new(memory::collect(lent.chain(ghosts).map(|&(root, _)| root as u64))?)?;
    let handover = Handover::within_group(communicator, stride, open.len());
    let Relocation { star, addresses, .. } = Relocation::new(communicator, handover, open.len(), 0)?;

    let sided = |&(root, crossed): &(usize, bool)| Some(2 * addresses[open.find(root as u64)?] + u64::from(crossed));
    let mut theirs = memory::zeros(ghosts.len())?;
    halo.to_leaves(1, &memory::collect(own.iter().map(|vertex| sided(vertex).unwrap_or(0)))?, &mut theirs)?;
    let targets = Numbering::new(memory::collect(theirs.iter().map(|sided| sided / 2))?)?;
    let links = ghosts.iter().zip(&theirs).map(|(&(root, crossed), &sided)| {
        (open.place(root as u64), targets.place(sided / 2), if crossed == (sided & 1 == 1) { 1.0 } else { -1.0 })
    });
    let links = Csr::from_triplets(open.len(), targets.len(), links)?;
    let mut assembly = Assembly::new(communicator, (star.roots, star.roots), false);
    let (graph, beyond) = assembly.run(links.view().unsorted(), &addresses, &targets.addresses)?;

    let mut pieces = Pieces::new(graph.columns)?;
    graph.view().triplets().for_each(|(i, j, v)| pieces.join(i, j, if v < 0.0 { Link::Opposite } else { Link::Same }));
    let (mut names, mut moved) = (memory::zeros(open.len())?, memory::zeros(star.roots)?);
    names.iter_mut().zip(&open.addresses).for_each(|(name, &root)| *name = of_root[root as usize]);
    star.to_roots(1, &names, &mut moved)?;
    let next = (stride < communicator.size()).then(|| Star::new(communicator, star.roots, &beyond.addresses));
    star.to_leaves(1, &pieces.least(next.transpose()?.as_ref(), &moved, stride)?[..star.roots], &mut names)?;
    open.addresses.iter().zip(names).for_each(|(&root, name)| of_root[root as usize] = name);
    Ok(())
}
