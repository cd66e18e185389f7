//! The contents of the files. The first process writes them, and fetches the rows of the others piece by piece.

use std::io::{self, BufWriter, Write};

use super::folder::Folder;
use crate::backend::{Backend, Layout, MatrixView};
use crate::memory::Array;
use crate::network::Star;
use crate::output::Draft;
use crate::part::Part;
use crate::sparse::market;
use crate::{Options, Result, Scalar, memory};

/// The records that the first process fetches at a time.
const PIECE: usize = 1 << 16;

/// Every method is collective.
pub(super) struct Writer<'a, T> {
    backend: &'a dyn Backend<T>,
    /// Only the first process has one.
    draft: Option<(&'a Folder, Draft)>,
}

impl<'a, T: Scalar> Writer<'a, T> {
    /// The first process passes the folder, and the others `None`. Those of the `replaced` parts that are not written
    /// will be removed.
    pub(super) fn new(backend: &'a dyn Backend<T>, folder: Option<&'a Folder>, replaced: &[Part]) -> Result<Self> {
        let draft = folder.map(|folder| folder.draft(replaced)).transpose()?;
        Ok(Self { backend, draft: folder.zip(draft) })
    }

    pub(super) fn options(&mut self, options: &Options) -> Result<()> {
        let lines = |out: &mut dyn Write| {
            writeln!(out, "# Saved by hsspc {}. These options differ from their defaults.", env!("CARGO_PKG_VERSION"))?;
            options.changed().try_for_each(|(name, value)| writeln!(out, "{name}={value}"))
        };
        self.file(Part::Options, lines, [std::iter::empty::<[T; 1]>()], |_, _| Ok(()))
    }

    pub(super) fn matrix(&mut self, part: Part, matrix: MatrixView<'_, T>) -> Result<()> {
        let (size, entries) = (matrix.rows.total, self.backend.count(matrix.local.entries())?);
        let global = matrix.global_columns()?;
        let triplets = matrix.local.triplets().map(|(i, j, value)| [as_value(global[i]), as_value(global[j]), value]);
        self.file(
            part,
            |out| market::write_matrix_header::<T>(out, size, size, entries),
            [triplets],
            |out, [i, j, value]| market::write_entry(out, as_integer(i), as_integer(j), value),
        )
    }

    /// Writes nothing if there are no vectors.
    pub(super) fn vectors(&mut self, part: Part, vectors: &[impl AsRef<[T]>]) -> Result<()> {
        let Some(first) = vectors.first() else { return Ok(()) };
        let rows = self.backend.count(first.as_ref().len())?;
        self.file(
            part,
            |out| market::write_array_header::<T>(out, rows, vectors.len()),
            vectors.iter().map(|vector| vector.as_ref().iter().map(|&value| [value])),
            |out, [value]| market::write_value(out, value),
        )
    }

    pub(super) fn integers(&mut self, part: Part, integers: impl Iterator<Item = u64>) -> Result<()> {
        let records = integers.map(|integer| [as_value(integer)]);
        self.file(part, |_| Ok(()), [records], |out, [integer]| writeln!(out, "{}", as_integer(integer)))
    }

    pub(super) fn finish(self) -> Result<()> {
        self.backend.agree(Ok(()))?;
        let commit = |(folder, draft): (&Folder, Draft)| draft.commit().map_err(|cause| folder.failure(&cause));
        self.backend.together(self.draft.map_or(Ok(()), commit))
    }

    /// Writes the `header`, and then for each of the `sections` a `line` for each record of each process.
    fn file<const N: usize>(
        &mut self,
        part: Part,
        header: impl FnOnce(&mut dyn Write) -> io::Result<()>,
        sections: impl IntoIterator<Item = impl Iterator<Item = [T; N]>>,
        line: impl Fn(&mut dyn Write, [T; N]) -> io::Result<()>,
    ) -> Result<()> {
        let Some((folder, draft)) = &mut self.draft else {
            let send = |records| relay(self.backend, &joined(records)?, N, None);
            return sections.into_iter().try_for_each(send);
        };
        let failure = |cause| folder.failure(&cause);
        let mut out = BufWriter::new(draft.create(&part.saved_name()).map_err(failure)?);
        header(&mut out).map_err(failure)?;
        for mut records in sections {
            records.try_for_each(|record| line(&mut out, record)).map_err(failure)?;
            let mut write = |piece: &[T]| piece.as_chunks().0.iter().try_for_each(|&record| line(&mut out, record));
            relay(self.backend, &[], N, Some(&mut |piece| write(piece).map_err(failure)))?;
        }
        out.flush().map_err(failure)
    }
}

fn joined<T, const N: usize>(mut records: impl Iterator<Item = [T; N]>) -> Result<Array<T>> {
    records.try_fold(Array::new(), |mut values, record| {
        memory::reserve(&mut values, N)?;
        values.extend(record);
        Ok(values)
    })
}

type Receiver<'a, T> = &'a mut dyn FnMut(&[T]) -> Result<()>;

/// Shows the one process with a `receiver` what all have `sent`, in their order and in whole records of `width` values.
fn relay<T: Scalar>(
    backend: &dyn Backend<T>,
    sent: &[T],
    width: usize,
    mut receiver: Option<Receiver<'_, T>>,
) -> Result<()> {
    let Some(communicator) = backend.communicator() else { return Ok(()) };
    let (Layout { first, total, .. }, size) = (backend.layout(sent.len())?, (PIECE * width) as u64);
    for start in (0..total).step_by(size as usize) {
        // The items of this process that lie in the piece go to their places in it.
        let [from, to] = [start, start + size].map(|end| end.saturating_sub(first).min(sent.len() as u64));
        let places = memory::collect((from..to).map(|k| first + k - start))?;
        let mut piece = memory::zeros(if receiver.is_some() { size.min(total - start) as usize } else { 0 })?;
        Star::new(communicator, piece.len(), &places)?.to_roots(1, &sent[from as usize..to as usize], &mut piece)?;
        receiver.iter_mut().try_for_each(|receiver| receiver(&piece))?;
    }
    Ok(())
}

/// Processes exchange only values, which hold an integer below 2⁵³ exactly.
fn as_value<T: Scalar>(integer: u64) -> T {
    T::real(integer as f64)
}

fn as_integer<T: Scalar>(value: T) -> u64 {
    value.re() as u64
}
