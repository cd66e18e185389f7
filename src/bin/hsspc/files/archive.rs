//! Gzip, tar and zip, as in the SuiteSparse collection and NumPy's `.npz`. Nothing is put on the disk.

use std::borrow::Cow;
use std::io::Read;

use flate2::bufread::DeflateDecoder;
use rawzip::{CompressionMethod, ZipArchive};

use super::binary::take;
use super::budget::Budget;
use super::contents::{Contents, Data};
use super::fault::{Parsed, UNKNOWN_FORMAT, damaged};
use super::format;
use super::numpy::{self, Array, Bundle};
use super::text::decode;

fn is_gzip(head: &[u8]) -> bool {
    head.starts_with(&[0x1f, 0x8b])
}

/// The oldest archives have no signature, so the checksum of the first header tells.
fn is_tar(head: &[u8]) -> bool {
    tar::Archive::new(head).entries().is_ok_and(|entries| matches!(entries.raw(true).next(), Some(Ok(_))))
}

fn is_zip(head: &[u8]) -> bool {
    head.starts_with(b"PK\x03\x04") || head.starts_with(b"PK\x05\x06")
}

pub(super) fn is_packed(head: &[u8]) -> bool {
    is_gzip(head) || is_tar(head) || is_zip(head)
}

fn unpacked<'a>(bytes: &'a [u8], budget: &mut Budget) -> Parsed<Cow<'a, [u8]>> {
    if is_gzip(bytes) { budget.gunzip(bytes).map(Cow::Owned) } else { Ok(bytes.into()) }
}

/// Reads an archive or a single file. Either may be gzipped.
pub(super) fn read(bytes: &[u8], contents: &mut Contents) -> Parsed<()> {
    match &*unpacked(bytes, &mut contents.budget)? {
        bytes if is_tar(bytes) => read_tar(bytes, contents),
        bytes if is_zip(bytes) => read_zip(bytes, contents),
        bytes => format::reader(bytes)?(bytes, contents),
    }
}

/// What the member at `path` is called. The collection's `NAME/NAME.mtx` and `NAME/NAME_b.mtx` become `A` and `b`, as
/// in its MAT-files. Folders and the hidden files of macOS get no name.
fn name_of(path: &str) -> Option<&str> {
    let mut parts = path.rsplit('/');
    let file = parts.next().filter(|file| !file.is_empty() && !file.starts_with('.'))?;
    let file = file.trim_end_matches(".gz");
    let (stem, extension) = file.rsplit_once('.').unwrap_or((file, ""));
    Some(match parts.next().and_then(|folder| stem.strip_prefix(folder)) {
        Some("") if extension == "txt" => "notes",
        Some("") if stem.len() > 1 => "A",
        Some(rest) => rest.strip_prefix('_').unwrap_or(stem),
        None => stem,
    })
}

/// A member that cannot be read, such as a README, is a fault only if it is asked for.
fn add_member(name: &str, bytes: &[u8], contents: &mut Contents) -> Parsed<()> {
    let mut member = Contents::new(contents.budget, contents.precision);
    let outcome = unpacked(bytes, &mut member.budget).and_then(|bytes| format::reader(&bytes)?(&bytes, &mut member));
    contents.budget = member.budget;
    if let Err(fault) = outcome {
        return contents.add(name, Data::Unread(fault));
    }
    contents.is_from_matlab |= member.is_from_matlab;
    // Remarks on notes would only distract.
    if name != "notes" && contents.warnings.len() < 20 {
        contents.warnings.extend(member.warnings.iter().map(|warning| format!("{name}: {warning}")));
    }
    let is_alone = member.items.len() == 1;
    member.items.into_iter().try_for_each(|item| {
        contents.add(&if is_alone { name.into() } else { format!("{name}.{}", item.name) }, item.data)
    })
}

fn read_tar(bytes: &[u8], contents: &mut Contents) -> Parsed<()> {
    for entry in tar::Archive::new(bytes).entries().map_err(damaged)? {
        let entry = entry.map_err(damaged)?;
        if let Some(name) = name_of(&decode(&entry.path_bytes())).filter(|_| entry.header().entry_type().is_file()) {
            let member = take(&mut &bytes[entry.raw_file_position() as usize..], entry.size() as usize)?;
            add_member(name, member, contents)?;
        }
    }
    if !bytes.ends_with(&[0; 2 * size_of::<tar::Header>()]) {
        contents.warnings.push("the archive is not closed; members are missing if it was cut short".into());
    }
    Ok(())
}

fn read_zip(bytes: &[u8], contents: &mut Contents) -> Parsed<()> {
    let archive = ZipArchive::from_slice(bytes).map_err(damaged)?;
    let (mut entries, mut bundle) = (archive.entries(), Bundle::default());
    while let Some(entry) = entries.next_entry().map_err(damaged)? {
        let path = decode(entry.file_path().as_ref()).into_owned();
        // Spreadsheets are zip archives too.
        if path == "xl/workbook.xml" || path == "content.xml" {
            return Err(UNKNOWN_FORMAT.into());
        }
        let Some(name) = name_of(&path) else { continue };
        let length = entry.uncompressed_size_hint();
        contents.budget.spend(length as usize)?;
        let member = archive.get_entry(entry.wayfinder()).map_err(damaged)?;
        let stream: Box<dyn Read> = match entry.compression_method() {
            _ if entry.flags().is_encrypted() => return Err("it is encrypted; unpack it with unzip".into()),
            CompressionMethod::STORE => Box::new(member.data()),
            CompressionMethod::DEFLATE => Box::new(DeflateDecoder::new(member.data())),
            _ => return Err("it is compressed by another method than deflate; unpack it with unzip".into()),
        };
        // Members may overlap, so each pays for its packed bytes.
        contents.budget.spend(member.data().len())?;
        let mut bytes = Vec::new();
        member.verifying_reader(stream.take(length + 1)).read_to_end(&mut bytes).map_err(damaged)?;
        if !numpy::is_array(&bytes) {
            add_member(name, &bytes, contents)?;
            continue;
        }
        match Array::parse(&mut &bytes[..], &mut contents.budget) {
            Ok(array) => bundle.0.push((name.into(), array)),
            Err(fault) if name == "data" => return Err(fault),
            Err(fault) => contents.add(name, Data::Unread(fault))?,
        }
    }
    bundle.unpack(contents)
}
