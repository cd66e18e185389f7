//! Files whose names the user did not choose. They replace only what hsspc itself wrote and nobody has changed since.
//!
//! A hidden folder beside them holds the checksum of each. It also holds new files until all of them are complete.

use std::fs::{self, File};
use std::hash::Hasher;
use std::io::{self, BufRead, BufReader};
use std::path::{Path, PathBuf};

use twox_hash::XxHash3_64;

const RECORDS: &str = ".hsspc";

/// Fails if the user's file has one of these `names` in the `folder`.
pub fn check_replaceable(folder: &Path, names: &[String]) -> io::Result<()> {
    let _lock = lock(folder);
    match names.iter().find(|name| belongs_to_user(folder, name)) {
        None => Ok(()),
        Some(name) => Err(io::Error::new(
            io::ErrorKind::AlreadyExists,
            format!("{} exists, and is not a file as hsspc wrote it; move it away", folder.join(name).display()),
        )),
    }
}

/// Any link is the user's, since hsspc makes none.
fn belongs_to_user(folder: &Path, name: &str) -> bool {
    let path = folder.join(name);
    let Ok(metadata) = path.symlink_metadata() else { return false };
    let recorded = fs::read_to_string(record(folder, name, "xxh3"));
    !(metadata.is_file() && recorded.is_ok_and(|recorded| checksum(&path).is_ok_and(|sum| sum == recorded)))
}

fn record(folder: &Path, name: &str, extension: &str) -> PathBuf {
    folder.join(RECORDS).join(format!("{name}.{extension}"))
}

fn checksum(path: &Path) -> io::Result<String> {
    let (mut file, mut hasher) = (BufReader::new(File::open(path)?), XxHash3_64::new());
    while !file.fill_buf()?.is_empty() {
        hasher.write(file.buffer());
        file.consume(file.buffer().len());
    }
    Ok(format!("{:016x}\n", hasher.finish()))
}

/// Makes programs that write to one folder take turns, where the file system has locks.
fn lock(folder: &Path) -> Option<File> {
    File::open(folder.join(RECORDS)).ok().filter(|records| records.lock().is_ok())
}

/// New files under temporary names. They are removed when the draft is dropped, unless it was committed.
pub struct Draft {
    folder: PathBuf,
    replaced: Vec<String>,
    written: Vec<String>,
    _lock: Option<File>,
}

impl Draft {
    /// Begins to replace the files with these names. Those that are not written anew will be removed.
    pub fn new(folder: &Path, replaced: Vec<String>) -> io::Result<Self> {
        check_replaceable(folder, &replaced)?;
        fs::create_dir_all(folder.join(RECORDS))?;
        Ok(Self { folder: folder.into(), replaced, written: Vec::new(), _lock: lock(folder) })
    }

    /// Opens a new file, whose `name` must be among those to be replaced.
    pub fn create(&mut self, name: &str) -> io::Result<File> {
        debug_assert!(self.replaced.iter().any(|replaced| replaced == name));
        self.written.push(name.into());
        File::create(record(&self.folder, name, "new"))
    }

    /// Gives the new files their names. Other hard links to the old files keep the old content.
    pub fn commit(self) -> io::Result<()> {
        for name in &self.replaced {
            let [new, sum] = ["new", "xxh3"].map(|extension| record(&self.folder, name, extension));
            let path = self.folder.join(name);
            if self.written.contains(name) {
                fs::write(sum, checksum(&new)?)?;
                fs::rename(new, path)?;
            } else if path.exists() {
                fs::remove_file(path)?;
                fs::remove_file(sum)?;
            }
        }
        Ok(())
    }
}

impl Drop for Draft {
    fn drop(&mut self) {
        self.written.iter().for_each(|name| _ = fs::remove_file(record(&self.folder, name, "new")));
    }
}
