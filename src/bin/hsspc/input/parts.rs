//! The files in a folder that the gallery or a running code has written.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use hsspc::options::Entry;
use hsspc::part::Part;
use hsspc::{Options, Result};

use crate::console::bad_input;
use crate::files;
use crate::library_options::LibraryOptions;

/// The file of each part of a system. The matrix always has one.
pub type Parts = BTreeMap<Part, PathBuf>;

/// Two files for one part are refused, since they may belong to different systems or differ in their signs.
pub fn in_folder(folder: &Path) -> Result<Parts> {
    let refusal = |cause: &str| bad_input(format!("the folder {} {cause}", folder.display()));
    let mut parts = Parts::new();
    for part in Part::ALL {
        match &Vec::from_iter(part.names().into_iter().filter(|name| folder.join(name).is_file()))[..] {
            [] if part == Part::Matrix => return Err(refusal("has no K.mtx or K.bin; name the matrix's file instead")),
            [] => {}
            [only] => _ = parts.insert(part, folder.join(only)),
            [first, second, ..] => {
                return Err(refusal(&format!(
                    "is ambiguous, since it has both {first} and {second}; remove one, or name the files one by one"
                )));
            }
        }
    }
    Ok(parts)
}

/// The lines `name=value` of the file of options.
pub fn saved_options(parts: &Parts) -> Result<LibraryOptions> {
    let mut options = LibraryOptions::default();
    let Some(path) = parts.get(&Part::Options) else { return Ok(options) };
    for (number, line) in files::text_lines(path)? {
        let blame = |fault: &str| bad_input(format!("{}: line {number}: {fault}", path.display()));
        let (name, value) =
            line.split_once('=').ok_or_else(|| blame("write one option on each line, as name=value"))?;
        let (name, value) = (name.trim(), value.trim());
        let entry = Options::default().set(name, value).and_then(|()| Entry::named(name));
        options = options.with(entry.map_err(|error| blame(error.message()))?.name(), value);
    }
    Ok(options)
}
