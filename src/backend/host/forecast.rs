//! What a factorization of a distributed matrix would cost, from its whole graph.
//!
//! The first rank sweeps the graph as one process would. A graph that is too large for that is contracted first, onto
//! ever fewer ranks.

use std::sync::Arc;

use super::Host;
use crate::backend::{Backend, Ghosts, Matrix, MatrixView};
use crate::inner::direct::{self, Forecast, Pattern};
use crate::memory::Array;
use crate::network::{Communicator, Handover, Parcels, Relocation, Route};
use crate::{Csr, Result, Scalar, memory};

/// The entries of the largest graph that is gathered. It then takes 130 MiB on the first rank, and a tenth of a second.
const LARGEST_GATHERED: usize = 1 << 24;
/// A contraction leaves about one vertex in this many of the sparsest graphs, so as many ranks merge.
const GROUP: usize = 4;

pub(super) fn forecast<T: Scalar>(host: &Host, matrix: MatrixView<'_, T>) -> Result<Forecast> {
    contracting(host, matrix, LARGEST_GATHERED, 1)
}

/// The `labels` serve where no rank is coupled to another.
pub(super) fn count<T: Scalar>(host: &Host, graph: MatrixView<'_, T>, labels: &[u8]) -> Result<Option<[f64; 2]>> {
    let backend: &dyn Backend<T> = host;
    let own = if graph.ghosts.halo.is_none() {
        direct::count(Pattern::of(graph.local), labels, &host.threads)
    } else if backend.count(graph.local.entries())? <= LARGEST_GATHERED {
        gathered(&host.communicator, graph, |whole| direct::count(whole, &[], &host.threads))
    } else {
        return Ok(None);
    };
    backend.totals(backend.together(own)?).map(Some)
}

/// Only one rank in `stride` holds a part of the `graph`.
fn contracting<T: Scalar>(host: &Host, graph: MatrixView<'_, T>, largest: usize, stride: usize) -> Result<Forecast> {
    let backend: &dyn Backend<T> = host;
    if graph.ghosts.halo.is_none() {
        return summed(backend, direct::forecast(graph.local)?);
    } else if backend.count(graph.local.entries())? <= largest {
        return summed(
            backend,
            gathered(&host.communicator, graph, |whole| direct::forecast_pattern(whole.rows(), whole))?,
        );
    }
    let clusters = clusters(backend, graph)?;
    let mut coarse =
        backend.product(backend.adjoint(clusters.view())?.view(), backend.product(graph, clusters.view())?.view())?;
    coarse.local.values_mut().fill(T::ONE);
    // Each rank's own block shows how many vertices of a separator one cluster stands for.
    let [fine, contracted] = backend.totals(
        [graph.local, coarse.local.view()].map(|block| direct::forecast(block).map(|own| own.separator).unwrap_or(0.0)),
    )?;
    let ratio = (fine / contracted.max(1.0)).max(1.0);

    let (owned, halo) = (coarse.rows.owned, coarse.ghosts.halo.as_deref());
    let handover = Handover::within_group(&host.communicator, GROUP * stride, owned);
    let (rows, ghosts) =
        Relocation::new(&host.communicator, handover, owned, 0)?.matrix(coarse.local.view().unsorted(), halo)?;
    let layout = backend.layout(rows.view().rows())?;
    let merged = Matrix::new(backend, rows.into_sorted(), layout, layout, ghosts.addresses)?;
    let Forecast { factor_entries, flops, separator, dimension } =
        contracting(host, merged.view(), largest, GROUP * stride)?;
    Ok(Forecast {
        factor_entries: factor_entries * ratio.powi(2),
        flops: flops * ratio.powi(3),
        separator: separator * ratio,
        dimension,
    })
}

/// The forecast for pieces that are not coupled, from each rank's `own`.
fn summed<T: Scalar>(backend: &dyn Backend<T>, own: Forecast) -> Result<Forecast> {
    let widest = backend.largest(own.separator)?;
    let is_widest = f64::from(own.separator == widest);
    let [factor_entries, flops, dimension, count] =
        backend.totals([own.factor_entries, own.flops, is_widest * own.dimension, is_widest])?;
    Ok(Forecast { factor_entries, flops, separator: widest, dimension: dimension / count })
}

/// A `measure` of the whole graph on the first rank, and an empty one on the others.
fn gathered<T: Scalar, V: Default>(
    communicator: &Arc<Communicator>,
    graph: MatrixView<'_, T>,
    measure: impl FnOnce(Pattern<'_>) -> Result<V>,
) -> Result<V> {
    let (local, global) = (graph.local, graph.global_columns()?);
    // A row's length, and then its global columns, in the order that one process would have them.
    let row = |i: usize, stream: &mut Array<u32>| {
        let columns = local.row(i).0;
        let (own, ghosts) = columns.split_at(columns.partition_point(|&j| (j as usize) < local.rows()));
        let (below, above) = ghosts.split_at(ghosts.partition_point(|&j| global[j as usize] < graph.rows.first));
        [below, own, above].into_iter().for_each(|run| stream.extend(run.iter().map(|&j| global[j as usize] as u32)));
    };
    let (mut parcels, mut scratch) = (Parcels::with_room(0)?, Array::new());
    if communicator.rank() > 0 {
        parcels = Parcels::with_room(local.entries() / 2 + 2 * local.rows())?;
        for i in 0..local.rows() {
            scratch.clear();
            row(i, &mut scratch);
            parcels.push(0, 2 + scratch.len() / 2, |words| {
                words.push(scratch.len() as u64);
                words.extend(scratch.chunks(2).map(|pair| u64::from(pair[0]) | u64::from(pair[pair.len() - 1]) << 32));
            })?;
        }
    }
    let route = &mut Route::default();
    let (words, ranges) = parcels.deliver(communicator, route)?;
    if communicator.rank() > 0 {
        return Ok(V::default());
    }
    let mut row_start = memory::with_capacity(graph.rows.total as usize + 1)?;
    let mut column = memory::with_capacity(local.entries() + 2 * words.len())?;
    row_start.push(0);
    for i in 0..local.rows() {
        row(i, &mut column);
        row_start.push(column.len() as u32);
    }
    for mut rest in ranges.iter().map(|range| &words[range.clone()]) {
        while let Some(&length) = rest.split_off_first() {
            let (pairs, end) =
                (rest.split_off(..length.div_ceil(2) as usize).unwrap_or_default(), column.len() + length as usize);
            column.extend(pairs.iter().flat_map(|&pair| [pair as u32, (pair >> 32) as u32]));
            column.truncate(end);
            row_start.push(end as u32);
        }
    }
    drop(words);
    measure(Pattern { row_start: &row_start, column: &column })
}

/// The matrix that takes each vertex to its cluster: a vertex with those of its neighbours that this rank owns.
fn clusters<T: Scalar>(backend: &dyn Backend<T>, graph: MatrixView<'_, T>) -> Result<Matrix<T>> {
    const NONE: u32 = u32::MAX;
    let (n, mut count) = (graph.rows.owned, 0);
    let neighbours = |i: usize| graph.local.row(i).0.iter().map(|&j| j as usize).filter(move |&j| j < n);
    let mut cluster = memory::filled(n, NONE)?;
    for i in 0..n {
        if cluster[i] == NONE && neighbours(i).all(|j| cluster[j] == NONE) {
            neighbours(i).chain([i]).for_each(|j| cluster[j] = count);
            count += 1;
        }
    }
    let nearest = |i: usize| std::iter::once(i).chain(neighbours(i)).map(|j| cluster[j]).find(|&k| k != NONE);
    let column = memory::collect((0..n).map(|i| nearest(i).unwrap_or(0)))?;
    let local = Csr::from_sorted(count as usize, memory::collect(0..=n as u32)?, column, memory::filled(n, T::ONE)?);
    Ok(Matrix { local, rows: graph.rows, columns: backend.layout(count as usize)?, ghosts: Ghosts::default() })
}
