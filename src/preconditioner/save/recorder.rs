//! Saving that the program did not ask for: a folder that follows the set-ups and solves of one handle.

use std::path::PathBuf;

use super::folder::Folder;
use super::writer::Writer;
use crate::backend::{Backend, MatrixView};
use crate::part::Part;
use crate::preconditioner::{Given, Preconditioner, Stale};
use crate::{Result, Scalar};

/// Keeps the latest system in a folder, if one is named.
pub(crate) struct Recorder {
    /// Only that of the first process counts, since the others may not see the same environment.
    wanted: Option<PathBuf>,
    /// The folder that the first process has claimed, and the name under which it was wanted.
    claimed: Option<(PathBuf, Folder)>,
    /// A hash of this process's rows of the matrix in the folder.
    hash: Option<u64>,
    /// All processes agree on this.
    holds_system: bool,
}

impl Recorder {
    pub(crate) fn from_environment() -> Self {
        let wanted = std::env::var_os("HSSPC_SAVE").filter(|name| !name.is_empty()).map(PathBuf::from);
        Self { wanted, claimed: None, hash: None, holds_system: false }
    }

    /// Names another folder, or none, from the next set-up on.
    pub(crate) fn redirect(&mut self, folder: Option<PathBuf>) {
        self.wanted = folder;
    }

    /// Whether the latest system was saved, so that its right-hand sides should be.
    pub(crate) fn is_wanted(&self) -> bool {
        self.wanted.is_some()
    }

    pub(crate) fn holds_system(&self) -> bool {
        self.holds_system
    }

    /// Notes that a new system is coming, which may be refused before it can be saved.
    pub(crate) fn expect_system(&mut self) {
        self.holds_system = false;
    }

    /// Saves the preconditioner's own system, unless the folder has it already.
    pub(crate) fn record_own<T: Scalar>(&mut self, pc: &Preconditioner<T>) -> Result<()> {
        if self.wanted.is_none() || pc.matrix.is_none() || self.holds_system && pc.stale == Stale::Nothing {
            return Ok(());
        }
        pc.with_own_system(|backend, matrix, given| self.record(pc, backend, matrix, given))
    }

    /// Saves the system of a set-up. Collective.
    pub(crate) fn record<T: Scalar>(
        &mut self,
        pc: &Preconditioner<T>,
        backend: &dyn Backend<T>,
        matrix: MatrixView<'_, T>,
        given: Given<'_, T>,
    ) -> Result<()> {
        self.expect_system();
        let mut before = self.hash.take();
        let is_first = backend.rank() == 0;
        let wanted = self.wanted.as_ref().filter(|_| is_first);
        if self.claimed.as_ref().map(|(name, _)| name) != wanted {
            (self.claimed, before) = (None, None);
            self.claimed = wanted.map(|name| Folder::claim(name).map(|folder| (name.clone(), folder))).transpose()?;
        }
        if backend.everywhere(self.claimed.is_none())? {
            return Ok(());
        }
        // A set-up within a solve, for a stronger recipe, must not take away that solve's right-hand side.
        let hash = matrix.value_hash(matrix.fingerprint() ^ u64::from(T::IS_COMPLEX));
        let kept: &[Part] = if backend.everywhere(before == Some(hash))? { &[Part::Matrix, Part::Rhs] } else { &[] };
        let replaced = Vec::from_iter(Part::ALL.into_iter().filter(|part| !kept.contains(part)));
        let mut writer = self.writer(backend, &replaced)?;
        if kept.is_empty() {
            writer.matrix(Part::Matrix, matrix)?;
        }
        pc.write_declarations(&mut writer, matrix.rows.first, given)?;
        writer.finish()?;
        (self.hash, self.holds_system) = (Some(hash), true);
        Ok(())
    }

    /// Adds a right-hand side to the saved system, with the options of its solve. Collective if there is one.
    pub(crate) fn record_rhs<T: Scalar>(
        &self,
        pc: &Preconditioner<T>,
        backend: &dyn Backend<T>,
        b: &[T],
    ) -> Result<()> {
        if !self.holds_system {
            return Ok(());
        }
        let mut writer = self.writer(backend, &[Part::Options, Part::Rhs])?;
        writer.options(&pc.options)?;
        writer.vectors(Part::Rhs, &[b])?;
        writer.finish()
    }

    fn writer<'a, T: Scalar>(&'a self, backend: &'a dyn Backend<T>, replaced: &[Part]) -> Result<Writer<'a, T>> {
        Writer::new(backend, self.claimed.as_ref().map(|(_, folder)| folder), replaced)
    }
}
