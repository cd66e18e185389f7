//! Threshold elimination, one supernode's rows at a time: the IKJ form of ILUT (Saad 1994) on dense columns.

use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;

use faer::traits::math_utils::{from_f64, from_real, mul, zero};

use super::panel::{Column, KeptColumns, Square, WIDTH, exceeds, invert, minus_product, sizes, to_real};
use super::pattern::{BITS, Bits, Pattern};
use super::rows::SubdomainRows;
use super::source::{Reader, Source};
use crate::inner::direct::vectorized;
use crate::memory::Array;
use crate::sparse::abs1;
use crate::{Result, Scalar, Stored, lanes, memory};

/// By this factor a supernode that is over the budget raises the tolerance, and one within it lowers it again.
const ADJUSTMENT: f64 = 1.01;
/// The elimination counts as unstable once more than this share of its supernodes so far, and a few, have lost the
/// positive real part of their pivots. On edge elements, going on would double the fill.
const UNSTABLE_SHARE: f64 = 0.002;
/// A smoother goes on up to this share of all its supernodes. A quadrature with a negative weight left 0.005 at a jump of
/// the viscosity, where the compensated smoother did not converge. At 0.025 it took a sixth of the steps.
const UNSTABLE_SHARE_IN_SMOOTHER: f64 = 0.008;

/// One try at the factorization.
#[derive(Clone, Copy)]
pub(super) struct Elimination<'a, T: Scalar> {
    pub source: Source<'a, T>,
    pub rows: usize,
    /// The mean number of entries in a row.
    pub row_length: f64,
    /// A column is dropped if all its entries are below this, relative to the pivots.
    pub tolerance: f64,
    /// The most columns that a supernode may keep on average. The tolerance rises to hold that.
    pub budget: f64,
    /// The share of the size of the dropped entries that is added to the diagonal (Ajiz and Jennings 1984).
    pub compensation: f64,
    /// A pivot of at most this size counts as zero.
    pub negligible: f64,
    /// Where to note that a subdomain is unstable, so that all give up. Without it they go on.
    pub given_up: Option<&'a AtomicBool>,
    /// Whether the factors are a smoother's.
    pub smooths: bool,
}

/// What later rows need of an eliminated supernode, beside its rows of U.
pub(super) struct Eliminated<R> {
    /// For each unknown up to its last, the root of the size of its pivot. Earlier subdomains may be left out.
    pivot_roots: Array<R>,
    /// The columns of U of each supernode as words of a [`Pattern`], and where each list ends.
    reach: Array<(usize, u64)>,
    reach_end: Array<usize>,
}

impl<T: Scalar> Elimination<'_, T> {
    /// Fills `rows`, after the `earlier` subdomains that they refer to. Returns `None` if it gave up.
    pub(super) fn run<S: Stored<T>>(
        &self,
        rows: &mut SubdomainRows<S>,
        earlier: &[(&SubdomainRows<S>, &Eliminated<S::Real>)],
    ) -> Result<Option<Eliminated<S::Real>>> {
        vectorized(
            #[inline(always)]
            || self.eliminate(rows, earlier),
        )
    }

    #[inline(always)]
    fn eliminate<S: Stored<T>>(
        &self,
        rows: &mut SubdomainRows<S>,
        earlier: &[(&SubdomainRows<S>, &Eliminated<S::Real>)],
    ) -> Result<Option<Eliminated<S::Real>>> {
        let (first, count) = (rows.first / WIDTH, (rows.end - rows.first).div_ceil(WIDTH));
        let supernodes = if count == 0 { 0 } else { self.rows.div_ceil(WIDTH) };
        // Growing an array would copy it, while one that is far too large cannot reuse memory that was freed. On 3D
        // flows a triangle takes 0.4 to 0.8 of this.
        let columns = (80.0 + 0.6 * self.row_length) * (0.03 / self.tolerance).powf(0.7);
        let room = (columns.min(0.6 * self.budget) * count as f64) as usize;
        rows.lower.restart(count, room)?;
        rows.upper.restart(count, room)?;
        memory::restart(&mut rows.inverse, count)?;
        let mut done = Eliminated {
            pivot_roots: memory::filled(supernodes * WIDTH, zero::<S::Real>())?,
            reach: Array::new(),
            reach_end: memory::zeros(1)?,
        };
        for (part, known) in earlier.iter().filter(|part| count > 0 && part.0.first < part.0.end) {
            done.pivot_roots[part.first..part.end].clone_from_slice(&known.pivot_roots[part.first..part.end]);
        }
        memory::reserve(&mut done.reach_end, count)?;
        let nothing: Column<S> = [S::default(); WIDTH];
        let (mut work, mut pattern) = (memory::filled(supernodes * WIDTH, nothing)?, Pattern::new(supernodes * WIDTH)?);
        let (work, mut kept) = (&mut work[..], KeptColumns::new());
        let (mut tolerance, mut unstable) = (self.tolerance, 0);
        let mut reader = self.source.reader_at(first);

        for own in first..first + count {
            self.load(&mut reader, own, work, &mut pattern);
            let (bar, mut dropped): (S::Real, Column<S::Real>) = (from_f64(tolerance), lanes::from_fn(|_| zero()));
            let (own_word, own_bit) = (own * WIDTH / BITS, own * WIDTH % BITS);
            while let Some(word) = pattern.next_word() {
                let before = if word < own_word { u64::MAX } else { (1 << own_bit) - 1 };
                let mut columns = Bits(pattern.take(word, before));
                while let Some(bit) = columns.next() {
                    let (mut others, mut j) = (None, word * BITS + bit);
                    // From the first column that is kept, this goes on to the end of its supernode.
                    loop {
                        let found = std::mem::replace(&mut work[j], nothing);
                        let (size, limit) = (sizes(&found), mul(&bar, &done.pivot_roots[j]));
                        if exceeds(&size, &lanes::from_fn(|_| limit.clone())) {
                            rows.lower.reserve(1)?;
                            rows.lower.push(j, found);
                            kept.push(j % WIDTH, found);
                            others.get_or_insert_with(|| columns.split_below(bit / WIDTH * WIDTH + WIDTH));
                        } else if self.compensation > 0.0 {
                            dropped = lanes::from_fn(|i| &dropped[i] + &size[i]);
                        }
                        let Some(bit) = others.as_mut().and_then(Bits::next) else { break };
                        j = word * BITS + bit;
                    }
                    if others.is_none() {
                        continue;
                    }
                    let outside = if j < rows.first { earlier.iter().rfind(|part| part.0.first <= j) } else { None };
                    let (owner, known) = outside.copied().unwrap_or((rows, &done));
                    let k = (j - owner.first) / WIDTH;
                    kept.update(owner.upper.of(k), work);
                    let reach = &known.reach[known.reach_end[k]..known.reach_end[k + 1]];
                    reach.iter().for_each(|&(word, columns)| pattern.insert(word, columns));
                    columns.0 |= pattern.take(word, before);
                }
                if word == own_word {
                    break;
                }
            }
            rows.lower.end_supernode();

            pattern.take(own_word, ((1 << WIDTH) - 1) << own_bit);
            pattern.insert(own_word, 0);
            let mut diagonal: Square<S> = lanes::from_fn(|c| std::mem::replace(&mut work[own * WIDTH + c], nothing));
            for (i, dropped) in dropped.iter().enumerate() {
                diagonal[i][i] += from_real::<S>(&mul(dropped, &from_f64(self.compensation)));
            }
            let inverse = invert(&diagonal, self.negligible);
            unstable += usize::from(!(0..WIDTH).all(|i| inverse[i][i].re() >= 0.0));
            let tolerated = match self.smooths {
                true => UNSTABLE_SHARE_IN_SMOOTHER * count as f64,
                false => UNSTABLE_SHARE * (own - first) as f64,
            };
            if let Some(flag) = self.given_up.filter(|flag| unstable as f64 > 4.0 + tolerated || flag.load(Relaxed)) {
                flag.store(true, Relaxed);
                return Ok(None);
            }
            let largest = |column: &Column<T>| column.iter().map(|&entry| abs1(entry)).fold(1e-4, f64::max);
            let roots: Column<f64> = lanes::from_fn(|i| largest(&inverse[i]).sqrt().recip());
            done.pivot_roots[own * WIDTH..][..WIDTH].clone_from_slice(&to_real::<T, S>(roots));
            rows.inverse.push(lanes::map(inverse, |column| lanes::map(column, S::narrow)));

            let negated: Square<S> = lanes::map(inverse, |column| lanes::map(column, |entry| S::narrow(-entry)));
            let limits = to_real::<T, S>(lanes::map(roots, |root| tolerance * root));
            while let Some(word) = pattern.next_word() {
                // Which columns stay cannot be foreseen, so no branch asks.
                let (all, work) = (pattern.take(word, u64::MAX), &mut work[word * BITS..]);
                let stays = |bit: usize| u64::from(exceeds(&sizes(&work[bit]), &limits)) << bit;
                let large = Bits(all).fold(0, |large, bit| large | stays(bit));
                rows.upper.reserve(BITS)?;
                for bit in Bits(large) {
                    rows.upper.push(word * BITS + bit, minus_product(nothing, &negated, &work[bit]));
                }
                Bits(all).for_each(|bit| work[bit] = nothing);
                memory::reserve(&mut done.reach, 1)?;
                done.reach.extend((large != 0).then_some((word, large)));
            }
            rows.upper.end_supernode();
            done.reach_end.push(done.reach.len());

            let over = rows.columns() as f64 > self.budget * (own + 1 - first) as f64;
            tolerance =
                if over { (tolerance * ADJUSTMENT).min(1e3) } else { self.tolerance.max(tolerance / ADJUSTMENT) };
        }
        rows.lower.trim();
        rows.upper.trim();
        Ok(Some(done))
    }

    /// Spreads the scaled rows of supernode `own` over `work`. Rows beyond the last are those of the identity.
    #[inline(always)]
    fn load<S: Stored<T>>(&self, from: &mut Reader<'_, T>, own: usize, work: &mut [Column<S>], pattern: &mut Pattern) {
        pattern.insert(own * WIDTH / BITS, 0);
        (self.rows - own * WIDTH..WIDTH).for_each(|lane| work[own * WIDTH + lane][lane] = S::narrow(T::ONE));
        from.read(
            own,
            #[inline(always)]
            |row, column, entry| {
                // Round-off would cost work, and in single precision it would lead to denormal numbers.
                if abs1(entry) > 1e-13 {
                    work[column][row % WIDTH] = S::narrow(entry);
                    pattern.insert(column / BITS, 1 << (column % BITS));
                }
            },
        );
    }
}
