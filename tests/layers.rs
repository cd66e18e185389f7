//! The folders of `src/` use only those before them, and the files of some folders form no circle.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::{Path, PathBuf};

/// The order of `docs/architecture.md`. `memory/` and the single files at the top of `src/` come before all.
const FOLDERS: [&str; 13] = [
    "sparse",
    "krylov",
    "network",
    "inner",
    "options",
    "backend",
    "system",
    "recipe",
    "method",
    "auto",
    "preconditioner",
    "gallery",
    "ffi",
];

fn source(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("src").join(path)
}

/// The Rust files below `folder`, without the tests.
fn files(folder: &Path) -> Vec<PathBuf> {
    let entries = fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path());
    let all = entries
        .filter(|path| stem(path) != "tests")
        .flat_map(|path| if path.is_dir() { files(&path) } else { vec![path] });
    all.filter(|path| path.extension().is_some_and(|end| end == "rs") && !stem(path).starts_with("test")).collect()
}

fn stem(path: &Path) -> &str {
    path.file_stem().unwrap().to_str().unwrap()
}

/// The names that follow `prefix` in a file's code, alone or within braces.
fn names_after(prefix: &str, path: &Path) -> BTreeSet<String> {
    let text = fs::read_to_string(path).unwrap();
    let lines = text.split("#[cfg(test)]\nmod tests {").next().unwrap().lines();
    let code: String = lines.filter(|line| !line.trim_start().starts_with("//")).collect();
    let first_word =
        |text: &str| text.trim().split(|c: char| !c.is_alphanumeric() && c != '_').next().map(String::from);
    let names = |rest: &str| match rest.strip_prefix('{') {
        Some(list) => list.split('}').next().unwrap().split(',').filter_map(first_word).collect(),
        None => Vec::from_iter(first_word(rest)),
    };
    code.split(prefix).skip(1).flat_map(names).collect()
}

#[test]
fn each_folder_uses_only_those_before_it() {
    let exported = FOLDERS.map(|folder| names_after(&format!("pub use {folder}::"), &source("lib.rs")));
    let layer = |name: &str| (0..FOLDERS.len()).find(|&k| FOLDERS[k] == name || exported[k].contains(name));
    for entry in fs::read_dir(source("")).unwrap().map(|entry| entry.unwrap().path()) {
        let name = stem(&entry);
        if ["lib", "bin", "petsc", "mpi", "fortran", "python"].contains(&name) {
            continue;
        }
        assert_eq!(entry.is_dir() && name != "memory", layer(name).is_some(), "give {name} its place in the order");
        for file in if entry.is_dir() { files(&entry) } else { vec![entry.clone()] } {
            for used in names_after("crate::", &file) {
                assert!(layer(&used) <= layer(name), "{} uses {used}, which comes later", file.display());
            }
        }
    }
}

#[test]
fn the_files_of_a_folder_form_no_circle() {
    for folder in ["method", "method/schur", "auto", "bin/hsspc/files"] {
        let mut uses: BTreeMap<String, BTreeSet<String>> = BTreeMap::new();
        for file in files(&source(folder)).into_iter().filter(|file| *file != source(folder).join("mod.rs")) {
            let part = stem(Path::new(file.strip_prefix(source(folder)).unwrap().iter().next().unwrap())).to_owned();
            let mut used = names_after(&format!("crate::{folder}::"), &file);
            if file.parent() == Some(&source(folder)) || stem(&file) == "mod" {
                used.extend(names_after("super::", &file));
            }
            uses.entry(part).or_default().extend(used);
        }
        // A name that is no file would come from `mod.rs`, which uses all the others.
        while let Some(leaf) = uses.iter().find(|(_, used)| used.is_empty()).map(|(name, _)| name.clone()) {
            uses.remove(&leaf);
            uses.values_mut().for_each(|used| _ = used.remove(&leaf));
        }
        assert!(uses.is_empty(), "a circle in {folder}: {uses:?}");
    }
}
