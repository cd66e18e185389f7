//! A ball of a matrix's graph.

use std::ops::Range;

use rustc_hash::FxHashMap;

use crate::backend::{Backend, MatrixView};
use crate::memory::Array;
use crate::sparse::UnsortedCsr;
use crate::{Result, Scalar, memory};

/// Short rows count as this long, which bounds the unknowns of a patch too.
const SHORT_ROW: usize = 8;
/// Each layer of a ball that crosses processes costs two reductions.
const MOST_LAYERS: usize = 200;
/// A ball that stays within one process serves unless this share of its entries leads to others. An inner face of a
/// ball of quadratic elements holds about a seventh.
const LEAK: f64 = 0.1;

/// The submatrix of D^-½ A D^-½ on a ball of about `entries` around the first of `seeds`, and around the next ones
/// while there is room. Under MPI it is the first seed whose owner has room for a ball, if any has, and the other
/// processes then get nothing.
pub(super) fn patch<T: Scalar>(
    backend: &dyn Backend<T>,
    a: MatrixView<'_, T>,
    d: &[f64],
    entries: usize,
    seeds: impl Iterator<Item = u64> + Clone,
) -> Result<Option<UnsortedCsr<T>>> {
    let owned = a.rows.first..a.rows.first + d.len() as u64;
    let own_seeds = seeds.clone().filter(|seed| owned.contains(seed)).map(|seed| (seed - owned.start) as usize);
    let (own, leak) = own_ball(a, d, entries, own_seeds)?;
    let (rows, found) = (own.view().rows(), own.view().entries());
    let is_large = found.max(SHORT_ROW * rows) > entries / 2 || rows as u64 == a.rows.total;
    let serves = backend.processes() == 1 || is_large && leak <= LEAK;
    let turn = seeds.clone().position(|seed| owned.contains(&seed)).filter(|_| serves).map_or(f64::MAX, |k| k as f64);
    let patch = match -backend.largest(-turn)? {
        f64::MAX => Some(shared_ball(backend, a, d, entries, seeds)?),
        first => (turn == first).then_some(own),
    };
    Ok(patch.filter(|patch| patch.view().rows() > 0))
}

/// The patch among the rows of this process, and the share of its entries that leave those.
fn own_ball<T: Scalar>(
    a: MatrixView<'_, T>,
    d: &[f64],
    mut room: usize,
    mut seeds: impl Iterator<Item = usize>,
) -> Result<(UnsortedCsr<T>, f64)> {
    const UNSEEN: u32 = u32::MAX;
    let (mut place, mut rows) = (memory::filled(d.len(), UNSEEN)?, Array::<u32>::new());
    let (mut layer, mut entries, mut leaks) = (0..0, 0, 0);
    while room > 0 {
        let Range { start, end } = layer;
        for k in start..end {
            let columns = a.local.row(rows[k] as usize).0;
            memory::reserve(&mut rows, columns.len())?;
            for &j in columns {
                if let Some(place @ &mut UNSEEN) = place.get_mut(j as usize) {
                    *place = 0;
                    rows.push(j);
                }
            }
        }
        if rows.len() == end {
            let Some(seed) = seeds.find(|&seed| place[seed] == UNSEEN) else { break };
            memory::reserve(&mut rows, 1)?;
            rows.push(seed as u32);
        }
        rows[end..].sort_unstable();
        layer = end..end;
        while room > 0 && layer.end < rows.len() {
            let i = rows[layer.end] as usize;
            let columns = a.local.row(i).0;
            leaks += columns.iter().rev().take_while(|&&j| j as usize >= d.len()).count();
            (entries, room) = (entries + columns.len(), room.saturating_sub(columns.len().max(SHORT_ROW)));
            (place[i], layer.end) = (layer.end as u32, layer.end + 1);
        }
    }
    rows.drain(layer.end..).for_each(|i| place[i as usize] = UNSEEN);

    let scale = memory::collect(rows.iter().map(|&i| d[i as usize].sqrt().recip()))?;
    let mut inside = UnsortedCsr::with_room(rows.len(), rows.len(), entries)?;
    for (&i, &own) in rows.iter().zip(&scale) {
        inside.push_row(a.local.row_entries(i as usize).map(|(j, v)| {
            let k = place.get(j).copied().unwrap_or(UNSEEN);
            (k != UNSEEN, k, v.times(own * scale.get(k as usize).unwrap_or(&0.0)))
        }))?;
    }
    Ok((inside, leaks as f64 / entries.max(1) as f64))
}

/// The same patch, wherever its rows lie. Every process gets all of it.
fn shared_ball<T: Scalar>(
    backend: &dyn Backend<T>,
    a: MatrixView<'_, T>,
    d: &[f64],
    mut room: usize,
    mut seeds: impl Iterator<Item = u64>,
) -> Result<UnsortedCsr<T>> {
    let (global, d) = (a.global_columns()?, a.extend(d)?);
    let own_row = |i: &u64| i.checked_sub(a.rows.first).map(|i| i as usize).filter(|&i| i < a.rows.owned);
    let (mut place, mut entries) = (FxHashMap::default(), Array::new());
    let (mut layer, mut ends) = (Array::new(), memory::zeros(1)?);
    for _ in 0..MOST_LAYERS {
        if layer.is_empty() {
            layer.extend(seeds.find(|seed| !place.contains_key(seed)));
        }
        let mut lengths =
            memory::collect(layer.iter().map(|i| own_row(i).map_or(0.0, |i| a.local.span(i).len() as f64)))?;
        backend.sum(&mut lengths)?;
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
        backend.sum(rows.as_flattened_mut())?;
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
        layer = memory::collect(rows.iter().map(|entry| entry[0] as u64).filter(|j| !place.contains_key(j)))?;
        layer.sort_unstable();
        layer.dedup();
    }
    let mut inside = UnsortedCsr::with_room(place.len(), place.len(), entries.len())?;
    for row in ends.windows(2).map(|ends| &entries[ends[0]..ends[1]]) {
        inside.push_row(row.iter().map(|(j, v)| place.get(j).map_or((false, 0, *v), |&k| (true, k, *v))))?;
    }
    Ok(inside)
}
