//! A ball of a matrix's graph.

use std::ops::Range;

use rustc_hash::FxHashMap;

use crate::backend::{Backend, MatrixView};
use crate::krylov::{OneProcess, Reduction};
use crate::sparse::UnsortedCsr;
use crate::{Csr, Result, Scalar, memory};

/// The entries of a patch. Short rows count as this long, which bounds its unknowns too.
const ENTRIES: usize = 30_000;
const SHORT_ROW: usize = 8;
/// Each layer of a ball that crosses processes costs two reductions.
const MOST_LAYERS: usize = 200;
/// A ball that stays within one process serves unless this share of its entries leads to others. An inner face of a
/// ball of quadratic elements holds about a seventh.
const LEAK: f64 = 0.1;

/// The submatrix of D^-½ A D^-½ on a ball around the first of `seeds`, and around the next ones while
/// there is room. Under MPI it is the first seed whose owner has room for a ball, if any has, and the other
/// processes then get nothing.
pub(super) fn patch<T: Scalar>(
    backend: &dyn Backend<T>,
    a: MatrixView<'_, T>,
    d: &[f64],
    seeds: impl Iterator<Item = u64> + Clone,
) -> Result<Option<Csr<T>>> {
    let columns = (a.global_columns()?, a.extend(d)?);
    let (columns, owned) = ((&columns.0[..], &columns.1[..]), a.rows.first..a.rows.first + d.len() as u64);
    let (own, leak) = ball(&OneProcess, a, columns, seeds.clone().filter(|seed| owned.contains(seed)), &owned)?;
    let is_large = own.entries().max(SHORT_ROW * own.rows()) > ENTRIES / 2 || own.rows() as u64 == a.rows.total;
    let serves = backend.processes() == 1 || is_large && leak <= LEAK;
    let turn = seeds.clone().position(|seed| owned.contains(&seed)).filter(|_| serves).map_or(f64::MAX, |k| k as f64);
    let patch = match -backend.largest(-turn)? {
        f64::MAX => Some(ball(backend, a, columns, seeds, &(0..a.rows.total))?.0),
        first => (turn == first).then_some(own),
    };
    Ok(patch.filter(|patch| patch.rows() > 0))
}

/// The patch `within` some rows, whose owners make the `reduction`, and the share of its entries that leave those.
/// Each local column has its global index, and its entry of D.
fn ball<T: Scalar>(
    reduction: &dyn Reduction,
    a: MatrixView<'_, T>,
    (global, d): (&[u64], &[f64]),
    mut seeds: impl Iterator<Item = u64>,
    within: &Range<u64>,
) -> Result<(Csr<T>, f64)> {
    let own_row = |i: &u64| i.checked_sub(a.rows.first).map(|i| i as usize).filter(|&i| i < a.rows.owned);
    let (mut place, mut entries) = (FxHashMap::default(), Vec::new());
    let mut ends = vec![0];
    let (mut layer, mut room) = (Vec::new(), ENTRIES);
    for _ in 0..MOST_LAYERS {
        if layer.is_empty() {
            layer.extend(seeds.find(|seed| !place.contains_key(seed)));
        }
        let mut lengths =
            memory::collect(layer.iter().map(|i| own_row(i).map_or(0.0, |i| a.local.span(i).len() as f64)))?;
        reduction.sum(&mut lengths)?;
        let mut starts = vec![0];
        for length in lengths.into_iter().map(|length| length as usize) {
            if room > 0 {
                room = room.saturating_sub(length.max(SHORT_ROW));
                starts.push(starts[starts.len() - 1] + length);
            }
        }

        // Each entry as its global column and the two parts of its value, from the owner of its row.
        let mut rows = memory::zeros::<[f64; 3]>(starts[starts.len() - 1])?;
        for (i, &start) in layer.iter().map(own_row).zip(&starts[..starts.len() - 1]).filter_map(|(i, s)| Some((i?, s)))
        {
            for (slot, (j, v)) in rows[start..].iter_mut().zip(a.local.row_entries(i)) {
                let v = v.times((d[i].sqrt() * d[j].sqrt()).recip());
                *slot = [global[j] as f64, v.re(), v.im()];
            }
        }
        reduction.sum(rows.as_flattened_mut())?;
        memory::reserve(&mut entries, rows.len())?;
        memory::reserve(&mut ends, layer.len())?;
        place.try_reserve(layer.len()).map_err(|_| memory::exhausted(size_of_val(&layer[..])))?;
        for (&i, span) in layer.iter().zip(starts.windows(2)) {
            place.insert(i, place.len() as u32);
            entries.extend(rows[span[0]..span[1]].iter().map(|&[j, re, im]| (j as u64, T::from_parts(re, im))));
            ends.push(entries.len());
        }
        if room == 0 || layer.is_empty() {
            break;
        }
        layer = memory::collect(
            rows.iter().map(|entry| entry[0] as u64).filter(|j| within.contains(j) && !place.contains_key(j)),
        )?;
        layer.sort_unstable();
        layer.dedup();
    }
    let leak = entries.iter().filter(|entry| !within.contains(&entry.0)).count() as f64 / entries.len().max(1) as f64;
    let (mut inside, mut scratch) = (UnsortedCsr::with_room(place.len(), place.len(), entries.len())?, Vec::new());
    for row in ends.windows(2).map(|ends| &entries[ends[0]..ends[1]]) {
        inside.push_row(row.iter().map(|(j, v)| place.get(j).map_or((false, 0, *v), |&k| (true, k, *v))))?;
        inside.sort_last_row(&mut scratch)?;
    }
    Ok((inside.into_sorted(), leak))
}
