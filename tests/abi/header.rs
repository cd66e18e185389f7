//! The committed headers against the source, and against compilers.

use std::{env, fs};

use crate::toolchain::{build, compiler, output_of, run};

pub const HEADER: &str = "include/hsspc.h";

#[test]
fn is_what_cbindgen_writes() {
    let mut config = cbindgen::Config::from_file("cbindgen.toml").unwrap();
    config.after_includes = config.after_includes.map(|text| {
        text.replace("@VERSION@", env!("CARGO_PKG_VERSION"))
            .replace("@MAJOR@", env!("CARGO_PKG_VERSION_MAJOR"))
            .replace("@MINOR@", env!("CARGO_PKG_VERSION_MINOR"))
            .replace("@PATCH@", env!("CARGO_PKG_VERSION_PATCH"))
    });
    expect_fresh(HEADER, &generate(config, &["src/ffi/mod.rs"]));
}

/// The revision is a hash of the header, so no change to the interface can leave it as it was.
#[test]
fn of_the_adapter_is_what_cbindgen_writes() {
    let config = cbindgen::Config::from_file("src/ffi/host/cbindgen.toml").unwrap();
    let text = generate(config, &["src/network/interface.rs", "src/backend/host/interface.rs", "src/ffi/host/mod.rs"]);
    let hash = text.bytes().fold(0x811c_9dc5_u32, |hash, byte| (hash ^ u32::from(byte)).wrapping_mul(0x0100_0193));
    expect_fresh("src/petsc/host.h", &text.replace("@HASH@", &format!("{:#010x}", hash >> 1)));
}

fn generate(config: cbindgen::Config, sources: &[&str]) -> String {
    let builder = sources.iter().fold(cbindgen::Builder::new().with_config(config), cbindgen::Builder::with_src);
    let mut text = Vec::new();
    builder.generate().unwrap().write(&mut text);
    String::from_utf8(text).unwrap()
}

fn expect_fresh(path: &str, fresh: &str) {
    if env::var_os("HSSPC_UPDATE").is_some() {
        fs::write(path, fresh).unwrap();
    }
    let committed = fs::read_to_string(path).unwrap();
    assert!(committed == fresh, "{path} is stale; run HSSPC_UPDATE=1 cargo test --test abi header");
}

#[test]
fn compiles_alone_in_old_and_new_dialects() {
    for (language, standard) in [("c", "c99"), ("c", "c17"), ("c++", "c++98"), ("c++", "c++20")] {
        assert_eq!(output_of(compiler(standard).args(["-fsyntax-only", "-x", language, HEADER])), "");
    }
}

#[test]
fn serves_a_cpp_caller_with_its_own_complex_type() {
    assert_eq!(run(&build("tests/c/complex.cpp", "c++11")), "");
}
