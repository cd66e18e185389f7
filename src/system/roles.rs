//! What each unknown is: a velocity, a pressure, or something solved outside the method.

use super::scan::Scan;
use super::stabilised;
use crate::backend::{Backend, Link, MatrixView, Mirror, Pieces};
use crate::memory::Array;
use crate::sparse::abs1;
use crate::{Result, Scalar, memory};

/// More multipliers than this hold no mean values, and are part of the problem.
const MOST_BORDERS: usize = 16;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Role {
    Velocity,
    Pressure,
    /// The row holds only its diagonal entry.
    Boundary,
    /// The row is zero, but for boundary columns and rounding.
    Empty,
    /// The row is dense, as that of a mean value is.
    Border,
}

pub(super) struct Classifier<'a, T> {
    pub backend: &'a dyn Backend<T>,
    pub matrix: MatrixView<'a, T>,
    pub scan: &'a Scan<T>,
}

impl<T: Scalar> Classifier<'_, T> {
    /// Every unknown as a velocity, apart from boundary and empty rows if they are to be set aside.
    pub(super) fn trivial_rows(&self, set_aside: bool) -> Result<Array<Role>> {
        let Scan { diagonal, off_diagonal, .. } = self.scan;
        let is_boundary = |i: usize| set_aside && off_diagonal[i] == 0.0 && diagonal[i] != T::ZERO;
        let n = diagonal.len();
        let mut roles = memory::collect((0..n).map(|i| if is_boundary(i) { Role::Boundary } else { Role::Velocity }))?;
        if set_aside {
            let (fixed, local) = (self.flags(&roles, Role::Boundary)?, self.matrix.local);
            let free_part = |i: usize| match diagonal[i] == T::ZERO {
                true => local.row_entries(i).filter(|entry| !fixed[entry.0]).map(|entry| abs1(entry.1)).sum(),
                false => -1.0,
            };
            let sizes = memory::tabulate(n, n, self.backend.threads(), free_part)?;
            // A sub-domain often cuts a constraint down to entries that are only rounding.
            let rounding = 1e-12 * self.backend.typical(&sizes)?.unwrap_or(0.0);
            let empty = roles.iter_mut().zip(sizes).filter(|(_, size)| (0.0..=rounding).contains(size));
            empty.for_each(|(role, _)| *role = Role::Empty);
        }
        Ok(roles)
    }

    /// Which local columns have `role`.
    fn flags(&self, roles: &[Role], role: Role) -> Result<Array<bool>> {
        self.matrix.extend_flags(memory::collect(roles.iter().map(|&r| r == role))?)
    }

    /// The rows whose diagonal is zero or has the sign of the minority, if there are any, and which of the two.
    pub(super) fn marked_by_diagonal(&self, roles: &[Role]) -> Result<Option<(Array<bool>, &'static str)>> {
        let diagonal = &self.scan.diagonal;
        // At a small viscosity the diagonal of C outweighs its row too, but not its row of the Schur complement.
        let sizes = memory::collect(diagonal.iter().map(|&entry| entry.modulus()))?;
        let sizes = self.matrix.extend(&sizes)?;
        let schur_term = |i: usize| -> f64 {
            let others = self.matrix.local.row_entries(i).filter(|&(j, _)| j != i && sizes[j] > 0.0);
            others.map(|(j, v)| v.modulus_squared() / sizes[j]).sum()
        };
        let is_penalty = |i: usize| self.scan.is_dominant(i) && sizes[i] > 1e3 * schur_term(i);
        let mut marked = memory::collect((0..roles.len()).map(|i| roles[i] == Role::Velocity && !is_penalty(i)))?;
        let vanishes = |i: usize| diagonal[i] == T::ZERO;
        let mut votes = [0u32; 3];
        for (&entry, _) in diagonal.iter().zip(&marked).filter(|(_, is_voter)| **is_voter) {
            let own = [entry == T::ZERO, entry.re() > 0.0, entry.re() < 0.0];
            votes.iter_mut().zip(own).for_each(|(votes, own)| *votes += u32::from(own));
        }
        let [zero, positive, negative] = self.backend.totals(votes.map(f64::from))?;
        if zero == 0.0 && positive.min(negative) == 0.0 {
            return Ok(None);
        }
        let majority = if positive >= negative { 1.0 } else { -1.0 };
        (0..marked.len()).for_each(|i| marked[i] &= vanishes(i) | (majority * diagonal[i].re() < 0.0));
        let sign = if zero > 0.0 { "by their zero diagonal" } else { "by the sign of their diagonal" };
        Ok(Some((marked, sign)))
    }

    /// Marks the constraints among the velocities, and says how it looked for them and whether there are any.
    pub(super) fn detect_pressures(&self, roles: &mut [Role]) -> Result<(&'static str, bool)> {
        let mut origin = "by their skew-Hermitian coupling";
        let pressures =
            |roles: &[Role]| self.backend.count(roles.iter().filter(|&&role| role == Role::Pressure).count());
        let mut by_diagonal = 0;
        if let Some((marked, sign)) = self.marked_by_diagonal(roles)? {
            roles.iter_mut().zip(marked).filter(|(_, marked)| *marked).for_each(|(role, _)| *role = Role::Pressure);
            (origin, by_diagonal) = (sign, pressures(roles)?);
        }
        // A few zeros on the diagonal may be no more than the multipliers of mean values.
        if by_diagonal <= MOST_BORDERS {
            self.detect_by_skew_coupling(roles)?;
            if pressures(roles)? > by_diagonal {
                return Ok(("by their skew-Hermitian coupling", true));
            }
            self.detect_by_laplacian(roles)?;
            if pressures(roles)? > by_diagonal {
                return Ok((stabilised::ORIGIN, true));
            }
        }
        Ok((origin, by_diagonal > 0))
    }

    /// The factor of at least 1 by which an entry is minus its mirror image, if most sample rows have such an entry
    /// with the same factor. A density or a time step in the constraint rows gives one other than 1.
    fn common_skew_ratio(&self, roles: &[Role]) -> Result<Option<f64>> {
        let (local, n) = (self.matrix.local, roles.len());
        let ratios = |i: usize| {
            let pairs = local.row_entries(i).filter(move |&(j, v)| j < n && v != T::ZERO).take(300);
            let quotients = pairs.map(move |(j, v)| -local.get(j, i).conjugate() * v.reciprocal());
            let real = quotients.filter(|quotient| quotient.re() > 0.0 && quotient.im().abs() <= 1e-10 * quotient.re());
            real.map(|quotient| quotient.re().max(quotient.re().recip()))
        };
        let sample = (0..n).step_by((n / 64) | 1).filter(|&i| roles[i] == Role::Velocity);
        let sample = Vec::from_iter(sample.map(|i| Vec::from_iter(ratios(i))));
        let support =
            |ratio: f64| sample.iter().filter(|row| row.iter().any(|r| (r / ratio - 1.0).abs() <= 1e-10)).count();
        let candidates = sample.iter().step_by(8).flatten().take(200).copied();
        let best = candidates.max_by_key(|&ratio| support(ratio)).filter(|&ratio| support(ratio) > support(1.0));
        let ratio = self.backend.largest(best.filter(|&ratio| 2 * support(ratio) > sample.len()).unwrap_or(1.0))?;
        let [supporting, all] = self.backend.totals([support(ratio) as f64, sample.len() as f64])?;
        Ok((2.0 * supporting > all).then_some(ratio))
    }

    /// In [A Bᴴ; −B C] with a positive C, only the skew entries with one common ratio tell the fields apart:
    /// they must cut the graph in two, and the smaller side is the pressure.
    fn detect_by_skew_coupling(&self, roles: &mut [Role]) -> Result<()> {
        let n = roles.len();
        let Some(ratio) = self.common_skew_ratio(roles)? else { return Ok(()) };
        let opposes = |v: T, mirror: T| (v.times(ratio) + mirror).modulus_squared() <= 1e-20 * mirror.modulus_squared();
        let cancels = |v: T, mirror: T| opposes(v, mirror) || opposes(mirror, v);

        let (graph, mirror) = (self.matrix, Mirror::new(self.backend, self.matrix)?);
        let active = self.flags(roles, Role::Velocity)?;
        let d = memory::collect(self.scan.diagonal.iter().map(|entry| entry.modulus()))?;
        let d = graph.extend(&d)?;
        let link = |(i, j, v): (usize, usize, T)| {
            let mirror = mirror.get(i, j);
            let counts = (v * mirror).modulus().max(v.modulus_squared() / ratio) > 1e-24 * d[i] * d[j];
            match i != j && counts && active[i] && active[j] {
                true if cancels(v, mirror) => Link::Opposite,
                true => Link::Same,
                false => Link::None,
            }
        };
        let mut kinds = memory::with_capacity(graph.local.entries())?;
        kinds.extend(graph.local.triplets().map(link));
        let links = || graph.local.triplets().zip(&kinds).map(|((i, j, _), &link)| (i, j, link));
        let mut pieces = Pieces::new(graph.local.columns())?;
        links().for_each(|(i, j, link)| pieces.join(i, j, link));
        let label = pieces.labels(graph)?;

        let mut counts = [0.0; 4];
        (0..n).filter(|&i| active[i]).for_each(|i| counts[(label[i] & 1) as usize] += 1.0);
        for (i, j, link) in links().filter(|link| link.2 != Link::None) {
            counts[2] += f64::from(label[i] ^ label[j] != u64::from(link == Link::Opposite));
            counts[3] += f64::from(link == Link::Same);
        }
        let [even, odd, contradictions, inner_links] = self.backend.totals(counts)?;
        // Central convection alone is a chequerboard of skew entries, with sides of equal size.
        if contradictions == 0.0 && (inner_links > 0.0 || even.min(odd) < 0.8 * even.max(odd)) {
            let side = u64::from(odd <= even);
            (0..n).filter(|&i| active[i] && label[i] & 1 == side).for_each(|i| roles[i] = Role::Pressure);
        }
        Ok(())
    }

    /// Marks the rows that would fill every factor and product: those with a dense row or column, and the few
    /// without a diagonal entry that tie a good share of the pressures and nothing else.
    pub(super) fn detect_borders(&self, roles: &mut [Role]) -> Result<()> {
        let (local, is_pressure) = (self.matrix.local, self.flags(roles, Role::Pressure)?);
        let is_dense = super::dense::find(self.backend, self.matrix)?;
        let pressures = self.backend.count(roles.iter().filter(|&&role| role == Role::Pressure).count())?;
        let long = (pressures / MOST_BORDERS).max(3);
        let is_mean = |&i: &usize| {
            let nonzeros = || local.row_entries(i).filter(|entry| entry.1 != T::ZERO);
            let is_long = !is_dense[i] && local.span(i).len() > long && nonzeros().count() > long;
            self.scan.diagonal[i] == T::ZERO && is_long && nonzeros().all(|(j, _)| is_pressure[j])
        };
        let means: Vec<usize> = (0..roles.len()).filter(is_mean).take(MOST_BORDERS + 1).collect();
        if self.backend.count(means.len())? <= MOST_BORDERS {
            means.into_iter().for_each(|i| roles[i] = Role::Border);
        }
        let dense = roles.iter_mut().zip(is_dense).filter(|(role, is_dense)| *is_dense && **role != Role::Boundary);
        dense.for_each(|(role, _)| *role = Role::Border);
        Ok(())
    }

    /// For each row, the sign that makes the diagonal of A positive. Only penalty and boundary
    /// rows may differ from the rest, since any other exception would break the symmetry.
    pub(super) fn velocity_signs(&self, roles: &[Role]) -> Result<(Array<i8>, bool)> {
        let diagonal = &self.scan.diagonal;
        // Votes of the ordinary rows, their number, and votes of the dominant ones.
        let mut votes = [0.0; 3];
        for i in (0..roles.len()).filter(|&i| roles[i] == Role::Velocity && diagonal[i].re() != 0.0) {
            if self.scan.is_dominant(i) {
                votes[2] += diagonal[i].re().signum();
            } else {
                votes = [votes[0] + diagonal[i].re().signum(), votes[1] + 1.0, votes[2]];
            }
        }
        let [ordinary, voters, dominant] = self.backend.totals(votes)?;
        let common = if (if voters > 0.0 { ordinary } else { dominant }) < 0.0 { -1.0 } else { 1.0 };
        let sign = |i: usize| if voters > 0.0 && self.scan.is_dominant(i) { diagonal[i].re().signum() } else { common };
        Ok((memory::collect((0..roles.len()).map(|i| sign(i) as i8))?, common < 0.0))
    }
}
