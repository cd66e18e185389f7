mod damage;
mod formats;
mod market;
mod plain;
mod samples;

use std::path::PathBuf;

use hsspc::sparse::intake::Base;
use hsspc::{Complex64, Scalar};

use self::samples::*;
use super::contents::Data;
use super::{Contents, Entries, Hints, Parsed, Precision};

fn try_parse(bytes: impl AsRef<[u8]>) -> Parsed<Contents> {
    super::read(bytes.as_ref(), Hints::default())
}

fn parse(bytes: impl AsRef<[u8]>) -> Contents {
    try_parse(&bytes).unwrap_or_else(|fault| panic!("{fault} in\n{}", String::from_utf8_lossy(bytes.as_ref())))
}

fn parse_in(precision: Precision, bytes: &[u8]) -> Contents {
    super::read(bytes, Hints { precision: Some(precision), ..Hints::default() }).unwrap()
}

fn in_full<T: Scalar>(matrix: Entries) -> Vec<T> {
    let (size, matrix) = (matrix.size(), matrix.into_csr::<T>().unwrap());
    (0..size * size).map(|k| matrix.view().get(k / size, k % size)).collect()
}

fn dense<T: Scalar>(bytes: impl AsRef<[u8]>) -> Vec<T> {
    in_full(
        parse(&bytes)
            .matrix()
            .unwrap_or_else(|fault| panic!("{fault} in\n{}", String::from_utf8_lossy(bytes.as_ref()))),
    )
}

fn columns<T: Scalar>(bytes: impl AsRef<[u8]>, size: usize) -> Parsed<Vec<Vec<T>>> {
    Ok(try_parse(bytes)?.vectors(size, T::IS_COMPLEX)?.columns())
}

/// Why it gives no matrix.
fn refusal(bytes: impl AsRef<[u8]>) -> String {
    try_parse(bytes).and_then(|mut contents| contents.matrix()).unwrap_err()
}

fn shared_files(folder: &str) -> Vec<PathBuf> {
    let Ok(files) = std::fs::read_dir(format!("{}/../shared/{folder}", env!("CARGO_MANIFEST_DIR"))) else {
        eprintln!("skipped: ../shared/{folder} is absent");
        return Vec::new();
    };
    files.map(|entry| entry.unwrap().path()).collect()
}
