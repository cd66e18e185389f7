//! The table of options, and the page that is written from it.

use std::{env, fs};

use hsspc::inner::Kind;
use hsspc::options::{Block, Entry, Group, Method, table};
use hsspc::sparse::Precision;
use hsspc::{ErrorKind, Options};

fn with(settings: &[(&str, &str)]) -> Options {
    let mut options = Options::default();
    settings.iter().for_each(|(name, value)| options.set(name, value).unwrap());
    options
}

fn refusal(name: &str, value: &str) -> String {
    let mut options = Options::default();
    let error = options.set(name, value).unwrap_err();
    assert_eq!((error.kind(), options), (ErrorKind::InvalidOption, Options::default()));
    error.to_string()
}

/// Values that the option takes, other than its default.
fn other_values(entry: &Entry) -> Vec<&'static str> {
    let numbers = ["0.25", "1.5e-9", "7"].into_iter().filter(|text| Options::default().set(entry.name(), text).is_ok());
    let values: Vec<_> = entry.words().into_iter().chain(numbers).filter(|&v| v != entry.default_value()).collect();
    assert!(!values.is_empty(), "{} cannot be changed", entry.name());
    values
}

#[test]
fn each_option_reads_back_and_changes_nothing_else() {
    for entry in table() {
        for value in other_values(entry) {
            let mut options = with(&[(entry.name(), value)]);
            assert_eq!(options.changed().collect::<Vec<_>>(), [(entry.name(), value.into())]);
            let is_outer = entry.group() == Group::Outer || ["reuse", "imbalance"].contains(&entry.name());
            let keeps_setup = is_outer && value != "minres";
            assert_eq!(options.same_preconditioner(&Options::default()), keeps_setup, "{}", entry.name());
            options.set(entry.name(), &entry.default_value()).unwrap();
            assert_eq!(options, Options::default());
        }
    }
}

#[test]
fn a_blocks_own_option_wins_in_either_order() {
    let mut settings =
        [("pressure_inner", "direct"), ("inner", "amg"), ("inner_cycles", "3"), ("skew_inner_cycles", "2")];
    for _ in 0..2 {
        let options = with(&settings);
        let chosen = |block| {
            let inner = options.inner(block);
            (inner.kind, inner.precision, inner.cycles)
        };
        assert_eq!(chosen(Block::Velocity), (Kind::Amg, Precision::Auto, 3));
        assert_eq!(chosen(Block::Pressure), (Kind::Direct, Precision::Double, 3));
        assert_eq!(chosen(Block::Skew), (Kind::Amg, Precision::Auto, 2));
        settings.reverse();
    }
    assert_eq!(with(&[("precision", "double")]).inner(Block::System).precision, Precision::Double);
}

#[test]
fn values_are_read_as_fortran_and_petsc_write_them() {
    let options = with(&[("alpha ", " 1.5D-2 "), ("method", "Peng-Li"), ("reuse", ""), ("pressure_alpha", "0")]);
    assert_eq!((options.alpha, options.pressure_alpha), (Some(0.015), Some(0.0)));
    assert_eq!((options.method, options.reuse), (Method::PengLi, true));
}

#[test]
fn a_slip_is_answered_with_the_nearest_word() {
    for (name, value, meant) in [
        ("aplha", "1", "alpha"),
        ("METHOD", "hss", "method"),
        ("pc_hss_method", "hss", "method"),
        ("max_it", "5", "max_iterations"),
        ("drop_tolerance", "0.1", "inner_drop_tolerance"),
        ("velocity-inner", "amg", "velocity_inner"),
        ("method", "modified_hss_like", "modified-hss-like"),
        ("method", "gshs", "ghss"),
        ("inner", "gamg", "amg"),
        ("alpha", "auot", "auto"),
    ] {
        let message = refusal(name, value);
        assert!(message.ends_with(&format!("did you mean '{meant}'?")), "{message}");
    }
}

#[test]
fn numbers_out_of_range_are_refused_with_the_range() {
    for value in ["-1", "nan", "inf", "1e999", "1,5", "0.1x", ""] {
        assert!(refusal("alpha", value).contains("it takes auto or a number from 0"));
    }
    for (name, value) in [("threads", "0"), ("threads", "2.5"), ("rtol", "1"), ("gamma", "0"), ("restart", "-1")] {
        assert!(refusal(name, value).ends_with(&Entry::named(name).unwrap().accepts()));
    }
}

fn rows(group: Group) -> String {
    let row = |entry: &Entry| {
        let words = entry.words().into_iter().map(|word| format!("`{word}`"));
        let values = words.chain(entry.numbers()).collect::<Vec<_>>().join(", ");
        format!("| `{}` | {values} | `{}` | {}. |\n", entry.name(), entry.default_value(), entry.help())
    };
    let body: String = table().filter(|entry| entry.group() == group).map(row).collect();
    format!("| Option | Values | Default | Meaning |\n|---|---|---|---|\n{body}")
}

#[test]
fn the_manual_is_up_to_date() {
    const PAGE: &str = "docs/options.md";
    const END: &str = "<!-- end of table -->";
    let page = fs::read_to_string(PAGE).unwrap();
    let mut fresh = page.clone();
    for group in [Group::Preconditioner, Group::Inner, Group::Outer] {
        let (before, rest) = fresh.split_once(&format!("<!-- table: {group:?} -->")).unwrap();
        let after = rest.split_once(END).unwrap().1;
        fresh = format!("{before}<!-- table: {group:?} -->\n\n{}\n{END}{after}", rows(group));
    }
    if env::var_os("HSSPC_UPDATE").is_some() {
        return fs::write(PAGE, fresh).unwrap();
    }
    assert!(page == fresh, "{PAGE} is stale; run HSSPC_UPDATE=1 cargo test --test options");
    assert!(Block::ALL.iter().all(|block| page.contains(&format!("| `{block}_` |"))));
}
