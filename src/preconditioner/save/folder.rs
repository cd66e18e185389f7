//! The folder that a system is saved in.

use std::fs::{self, File, TryLockError};
use std::io;
use std::path::{Path, PathBuf};

use crate::output::Draft;
use crate::part::Part;
use crate::{Error, Result};

pub(super) struct Folder {
    path: PathBuf,
    _lock: Option<File>,
}

impl Folder {
    /// Makes the folder if need be.
    pub(super) fn open(path: &Path) -> Result<Self> {
        if path.as_os_str().is_empty() {
            return Err(Error::input("the name of the folder is empty; name one to save the system in"));
        }
        let folder = Self { path: path.into(), _lock: None };
        fs::create_dir_all(path).map_err(|cause| folder.failure(&cause))?;
        Ok(folder)
    }

    /// Opens the first of PATH, PATH-2, PATH-3 and so on that no other living solver has claimed.
    pub(super) fn claim(path: &Path) -> Result<Self> {
        let (mut candidate, mut number) = (path.to_path_buf(), 1);
        loop {
            let folder = Self::open(&candidate)?;
            let lock = File::open(&candidate).map_err(|cause| folder.failure(&cause))?;
            // A file system without locks must not keep a lone solver from saving.
            if !matches!(lock.try_lock(), Err(TryLockError::WouldBlock)) {
                return Ok(Self { _lock: Some(lock), ..folder });
            }
            number += 1;
            let mut name = path.components().as_path().as_os_str().to_owned();
            name.push(format!("-{number}"));
            candidate = name.into();
        }
    }

    /// Begins to replace these parts, in whatever format the folder holds them.
    pub(super) fn draft(&self, replaced: &[Part]) -> Result<Draft> {
        let names = replaced.iter().flat_map(|part| part.names()).collect();
        Draft::new(&self.path, names).map_err(|cause| self.failure(&cause))
    }

    pub(super) fn failure(&self, cause: &io::Error) -> Error {
        let cure = match cause.kind() {
            io::ErrorKind::AlreadyExists => ", or name another folder",
            _ => "; name a folder that can be written, on a disk with room",
        };
        Error::input(format!("cannot save the system in {}: {cause}{cure}", self.path.display()))
    }
}
