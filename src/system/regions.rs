//! The connected regions of the flow, and whether a constant pressure in each is a null vector.

use std::sync::Arc;

use super::scan::total_size;
use crate::backend::{Backend, Blocks, Layout, Link, Pieces};
use crate::memory::Array;
use crate::{Result, Scalar, memory};

/// The share of a pressure's Schur diagonal below which the constant is a null vector.
const NULL_ENERGY: f64 = 1e-17;
/// Below this share nothing holds the constant, and it is not merely too faint for a preconditioner to see.
const FREE_ENERGY: f64 = 1e-26;
/// A row of the gradient that sums to less than this share of its entries annihilates the constant. That allows for
/// a matrix saved with six digits, while a row on an open boundary sums to a tenth or more.
const CANCELS: f64 = 1e-5;
/// A penalty this many times the typical diagonal lets nothing through its wall.
const TIGHT_WALL: f64 = 1e12;
/// Below this share, a region is held at a few points only: it is pinned, or its walls are penalties.
const WEAK_ENERGY: f64 = 8.0;
pub(super) const NOWHERE: u32 = u32::MAX;

/// The region of every unknown, from the pattern alone.
pub(super) struct Regions {
    count: usize,
    of_velocity: Array<u32>,
    /// It is [`NOWHERE`] for the higher modes of a modal basis.
    of_pressure: Array<u32>,
}

/// Pressures that are one on a region and zero elsewhere.
#[derive(Clone, Default)]
pub(crate) struct ConstantModes {
    /// For each owned pressure, its constant or [`NOWHERE`], and its share of that constant's
    /// Schur diagonal. Empty if there is no constant.
    members: Arc<Array<(u32, f64)>>,
    /// The sum of the Schur diagonal over each.
    pub weight: Arc<Array<f64>>,
    /// The number of pressures in each.
    pub size: Arc<Array<f64>>,
}

/// Whether each pressure counts in full or by its share. Means taken by share stay accurate where
/// the scale of the pressures varies by many decades.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Counted {
    Fully,
    ByShare,
}

impl Counted {
    #[inline(always)]
    fn of<T: Scalar>(self, value: T, share: f64) -> T {
        if self == Self::Fully { value } else { value.times(share) }
    }
}

impl Regions {
    pub(super) fn new<T: Scalar>(backend: &dyn Backend<T>, blocks: &Blocks<T>, higher_modes: &[bool]) -> Result<Self> {
        // The two blocks have the same ghosts.
        let (upper, c) = (blocks.upper.view(), blocks.c.view());
        let mut pieces = Pieces::new(c.local.columns())?;
        let mut before: &[u32] = &[];
        // The components of a node mostly have the same pressures. Comparing empty rows takes some processors 200 ns.
        let rows = (0..upper.rows.owned).map(|i| upper.local.row(i).0).filter(|column| column.len() > 1);
        for column in rows.filter(|&column| std::mem::replace(&mut before, column) != column) {
            column.iter().skip(1).for_each(|&j| pieces.join(column[0] as usize, j as usize, Link::Same));
        }
        c.local.triplets().for_each(|(i, j, _)| pieces.join(i, j, Link::Same));
        let mut regions = Self::number(backend, blocks, &pieces.labels(c)?)?;
        regions.of_pressure.iter_mut().zip(higher_modes).filter(|mode| *mode.1).for_each(|mode| *mode.0 = NOWHERE);
        Ok(regions)
    }

    /// Numbers the regions in the order of their lowest pressures.
    fn number<T: Scalar>(backend: &dyn Backend<T>, blocks: &Blocks<T>, label: &[u64]) -> Result<Self> {
        let (upper, Layout { base, owned, .. }) = (blocks.upper.view(), blocks.c.rows);
        let own = label[..owned].iter().zip(base..).filter(|&(label, address)| label / 2 == address);
        let own = memory::collect(own.map(|(_, address)| address as f64))?;
        let layout = backend.layout(own.len())?;
        let mut names = memory::zeros(layout.total as usize)?;
        names[layout.first as usize..][..own.len()].copy_from_slice(&own);
        backend.sum(&mut names)?;
        let region = |j: usize| names.partition_point(|&name| name < (label[j] / 2) as f64) as u32;
        let of_row = |i: usize| upper.local.row(i).0.first().map_or(NOWHERE, |&j| region(j as usize));
        Ok(Self {
            count: names.len(),
            of_velocity: memory::collect((0..upper.rows.owned).map(of_row))?,
            of_pressure: memory::collect((0..owned).map(region))?,
        })
    }

    pub(super) fn count(&self) -> usize {
        self.count
    }

    /// The constants that are null vectors on either side, those that are wholly free on the right and on the left,
    /// and those that nearly are null vectors. Pressures that a penalty pins belong to none.
    pub(super) fn constant_modes<T: Scalar>(
        &self,
        backend: &dyn Backend<T>,
        blocks: &Blocks<T>,
        [d, q]: [&[f64]; 2],
        (typical_d, c_has_few_digits): (f64, bool),
        penalties: &[bool],
    ) -> Result<[ConstantModes; 4]> {
        let (is_wall, is_pinned) = penalties.split_at(d.len());
        let region = self.of_pressure.iter().zip(is_pinned).map(|(&r, &pinned)| if pinned { NOWHERE } else { r });
        let region = memory::collect(region)?;
        let one = memory::collect(region.iter().map(|&r| if r == NOWHERE { T::ZERO } else { T::ONE }))?;
        let (upper, c) = (blocks.upper.view(), blocks.c.view());
        let noise_of_gradient = |i: usize| match is_wall[i] && d[i] > TIGHT_WALL * typical_d {
            true => f64::INFINITY,
            false => CANCELS * total_size(upper.local.row(i).1),
        };
        // A faint storage term beside a Laplacian looks like rounding, so only the digits of C can tell.
        let precision = if c_has_few_digits { CANCELS } else { 1e-13 };
        let noise_of_c = |i: usize| precision * total_size(c.local.row(i).1);
        let [of_c, of_adjoint] = c.both_times(backend, &one)?;
        let images: [(_, _, _, &dyn Fn(usize) -> f64); 4] = [
            (upper.times(backend, &one)?, d, &self.of_velocity, &noise_of_gradient),
            (blocks.lower.view().adjoint_times(backend, &one)?, d, &self.of_velocity, &noise_of_gradient),
            (of_c, q, &region, &noise_of_c),
            (of_adjoint, q, &region, &noise_of_c),
        ];
        // For each region: the energy of its constant on the right and on the left, the sum of q, and its size.
        let mut sums = memory::zeros::<[f64; 4]>(self.count)?;
        for ((image, weight, region, noise), side) in images.iter().zip([0, 1, 0, 1]) {
            for i in (0..image.len()).filter(|&i| region[i] != NOWHERE) {
                let square = image[i].modulus_squared();
                if square > 0.0 && square > noise(i).powi(2) {
                    sums[region[i] as usize][side] += square / weight[i];
                }
            }
        }
        for (&q, &r) in q.iter().zip(&region).filter(|entry| *entry.1 != NOWHERE) {
            sums[r as usize][2] += q;
            sums[r as usize][3] += 1.0;
        }
        backend.sum(sums.as_flattened_mut())?;
        let below = |share: f64, side: usize, sums: [f64; 4]| sums[3] > 0.0 && sums[side] <= share * sums[2];
        let is_null = |sums: [f64; 4]| below(NULL_ENERGY, 0, sums) || below(NULL_ENERGY, 1, sums);
        let is_weak =
            |[right, left, q, size]: [f64; 4]| size > 4.0 * WEAK_ENERGY && right + left <= WEAK_ENERGY * q / size;
        Ok([
            ConstantModes::new(&sums, &region, q, is_null)?,
            ConstantModes::new(&sums, &region, q, |sums| below(FREE_ENERGY, 0, sums))?,
            ConstantModes::new(&sums, &region, q, |sums| below(FREE_ENERGY, 1, sums))?,
            ConstantModes::new(&sums, &region, q, |sums| !is_null(sums) && is_weak(sums))?,
        ])
    }
}

/// Whether a sample of `values` looks as if it was saved in single precision, or with nine digits at most.
pub(super) fn has_few_digits<T: Scalar>(values: &[T]) -> bool {
    let is_short = |x: f64| f64::from(x as f32) == x || format!("{x:.8e}").parse() == Ok(x);
    values.iter().step_by(values.len() / 64 + 1).all(|value| is_short(value.re()))
}

impl ConstantModes {
    /// The constants of those regions whose `sums` are `wanted`. `region` is that of each owned pressure.
    fn new(sums: &[[f64; 4]], region: &[u32], q: &[f64], wanted: impl Fn([f64; 4]) -> bool) -> Result<Self> {
        let chosen = memory::collect((0..sums.len()).filter(|&r| wanted(sums[r])))?;
        let mut number = memory::filled(sums.len(), NOWHERE)?;
        chosen.iter().zip(0..).for_each(|(&r, k)| number[r] = k);
        let members = region
            .iter()
            .zip(q)
            .take(if chosen.is_empty() { 0 } else { q.len() })
            .map(|(&r, q)| sums.get(r as usize).map_or((NOWHERE, 0.0), |sums| (number[r as usize], q / sums[2])));
        let column = |k: usize| memory::collect(chosen.iter().map(|&r| sums[r][k])).map(Arc::new);
        Ok(Self { members: Arc::new(memory::collect(members)?), weight: column(2)?, size: column(3)? })
    }

    /// The constant of each owned pressure, and its share of it.
    pub(super) fn members(&self) -> &[(u32, f64)] {
        &self.members
    }

    /// The same constants, when this process owns other `members`.
    pub(super) fn with_members(&self, members: Array<(u32, f64)>) -> Self {
        Self { members: Arc::new(members), ..self.clone() }
    }

    pub(crate) fn count(&self) -> usize {
        self.weight.len()
    }

    /// The number of owned pressures, if there is any constant.
    pub(crate) fn pressures(&self) -> usize {
        self.members.len()
    }

    /// Sets `sums[k]` to the real and imaginary part of the sum of `p` over constant `k`.
    pub(crate) fn sum<T: Scalar>(
        &self,
        backend: &dyn Backend<T>,
        counted: Counted,
        p: &[T],
        sums: &mut [[f64; 2]],
    ) -> Result<()> {
        sums.fill([0.0; 2]);
        let mut values = p.iter();
        for run in self.members.chunk_by(|a, b| a.0 == b.0) {
            let total: T = run.iter().zip(&mut values).map(|(member, &p)| counted.of(p, member.1)).sum();
            if let Some(sum) = sums.get_mut(run[0].0 as usize) {
                *sum = [sum[0] + total.re(), sum[1] + total.im()];
            }
        }
        backend.sum(sums.as_flattened_mut())
    }

    /// Takes `amounts[k]` away from the pressures of constant `k`.
    pub(crate) fn subtract<T: Scalar>(&self, counted: Counted, amounts: &[[f64; 2]], p: &mut [T]) {
        for (p, &(k, share)) in p.iter_mut().zip(self.members.iter()) {
            if let Some(&[re, im]) = amounts.get(k as usize) {
                *p -= counted.of(T::from_parts(re, im), share);
            }
        }
    }

    /// The sum of `p` over each constant.
    pub(crate) fn totals<T: Scalar>(&self, backend: &dyn Backend<T>, counted: Counted, p: &[T]) -> Result<Array<T>> {
        let mut sums = memory::zeros(self.count())?;
        self.sum(backend, counted, p, &mut sums)?;
        memory::collect(sums.into_iter().map(|[re, im]| T::from_parts(re, im)))
    }
}
