//! Where a result goes. No input is overwritten, and no other file of the user's unless it was named as the output.

use std::fs::{self, File};
use std::io;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

use hsspc::output::{Draft, check_replaceable};
use hsspc::{Error, Result};

use crate::console::bad_input;
use crate::files::write::{self, Content};

pub struct Destination {
    pub path: PathBuf,
    /// The name in the current folder, if the program chose it.
    default: Option<String>,
}

impl Destination {
    /// The file that the user has `named`, or else the `default` one. It must not be any of the `others`.
    pub fn new(named: Option<&Path>, default: String, others: &[&Path]) -> Result<Self> {
        let path = named.map_or_else(|| default.as_str().into(), Path::to_path_buf);
        let destination = Self { path, default: named.is_none().then_some(default) };
        let folder = folder_of(&destination.path);
        let checked = match others.iter().find(|other| is_same_file(other, &destination.path)) {
            Some(other) => Err(io::Error::other(format!(
                "this command uses {} too, which would be overwritten; choose another name",
                other.display()
            ))),
            None if !folder.is_dir() => Err(io::Error::other(format!("there is no folder {}", folder.display()))),
            None => check_replaceable(folder, destination.default.as_slice()),
        };
        checked.map_err(|cause| destination.failure(&cause)).map(|()| destination)
    }

    pub fn write(&self, content: Content) -> Result<()> {
        let written = match &self.default {
            Some(name) => Draft::new(Path::new("."), vec![name.clone()]).and_then(|mut draft| {
                write::fill(draft.create(name)?, &self.path, content)?;
                draft.commit()
            }),
            None => create_unlinked(&self.path).and_then(|file| write::fill(file, &self.path, content)),
        };
        written.map_err(|cause| self.failure(&cause))
    }

    fn failure(&self, cause: &io::Error) -> Error {
        let cure = if cause.kind() == io::ErrorKind::AlreadyExists { ", or name the output yourself" } else { "" };
        bad_input(format!("cannot write {}: {cause}{cure}", self.path.display()))
    }
}

fn folder_of(path: &Path) -> &Path {
    path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

/// Whether they are one regular file, through any links, or would be once it is written.
fn is_same_file(a: &Path, b: &Path) -> bool {
    let place = |path: &Path| Some(folder_of(path).canonicalize().ok()?.join(path.file_name()?));
    match (a.metadata(), b.metadata()) {
        (Ok(a), Ok(b)) => a.is_file() && (a.dev(), a.ino()) == (b.dev(), b.ino()),
        _ => place(a).is_some() && place(a) == place(b),
    }
}

/// Other hard links to the file were not named, so they keep the old content.
fn create_unlinked(path: &Path) -> io::Result<File> {
    if path.metadata().is_ok_and(|file| file.is_file() && file.nlink() > 1) {
        fs::remove_file(path.canonicalize()?)?;
    }
    File::create(path)
}
