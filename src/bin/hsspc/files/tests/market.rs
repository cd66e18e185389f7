//! Matrix Market, and text in general.

use super::*;

#[test]
fn however_it_is_saved_the_matrix_is_the_same() {
    let marked = format!("\u{feff}{CLEAN}");
    let wide = |text: &str, bytes: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(bytes).collect::<Vec<_>>();
    let texts = [
        marked.clone(),
        CLEAN.replace('\n', "\r\n"),
        CLEAN.replace('\n', "\r"),
        CLEAN.replace(' ', "\t"),
        CLEAN.replace(' ', " \u{a0}"),
        format!("\n{}\u{1a}", CLEAN.replace('\n', " \n\n  ")),
        CLEAN.to_uppercase(),
        CLEAN.to_lowercase(),
        CLEAN.replace("comment", "Tůma’s 行列 \u{2028}1 1 1"),
        CLEAN.replace("e0", "D+00").replace("e-3", "d-03").replace("7.5", "+.75Q1 % last"),
        CLEAN.replace("-1.25e-3", &format!("\u{2212}125{}.0-105", "0".repeat(100))),
        CLEAN.replace("3 1 4", "3.0e0 1.0 4."),
        CLEAN.replace("3 3 4", "3 3 5").replace("3 1 4", "3 1 1\n3 1 3"),
        "%%MatrixMarket matrix array real general\n3 3\n2.5\n0\n4\n0\n-1.25e-3\n0\n0\n0\n7.5\n".into(),
    ];
    let others = [
        wide(&marked, u16::to_le_bytes),
        wide(&marked, u16::to_be_bytes),
        [CLEAN.as_bytes(), b"% caf\xe9\n"].concat(),
        gzipped(CLEAN.as_bytes()),
    ];
    for bytes in texts.map(String::into_bytes).into_iter().chain(others) {
        assert_eq!(dense::<f64>(&bytes), MATRIX);
        assert_eq!(parse(&bytes).warnings, [""; 0]);
    }
}

#[test]
fn every_symmetry_is_expanded_from_either_triangle() {
    let z = Complex64::new;
    let (zero, one) = (z(0.0, 0.0), z(1.0, 0.0));
    for (rest, expected) in [
        ("coordinate pattern symmetric\n2 2 2\n2 1\n2 2", [zero, one, one, one]),
        ("coordinate integer skew-symmetric\n2 2 1\n1 2 1", [zero, one, -one, zero]),
        ("coordinate complex symmetric\n2 2 1\n2 1 2 3", [zero, z(2.0, 3.0), z(2.0, 3.0), zero]),
        ("coordinate complex hermitian\n2 2 1\n2 1 2 3", [zero, z(2.0, -3.0), z(2.0, 3.0), zero]),
        ("array complex hermitian\n2 2\n1 0\n2 3\n4 0", [one, z(2.0, -3.0), z(2.0, 3.0), z(4.0, 0.0)]),
        ("array real skew-symmetric\n2 2\n1", [zero, -one, one, zero]),
    ] {
        assert_eq!(dense::<Complex64>(format!("%%MatrixMarket matrix {rest}\n")), expected, "{rest}");
    }
}

#[test]
fn a_faulty_text_is_refused_with_its_line_and_cause() {
    for (old, new, message) in [
        ("real", "quaternion", "line 1: the banner has 'quaternion'"),
        (" general", "", "line 1: the banner has ''"),
        ("3 3 4", "3 3", "line 3: expected three whole numbers"),
        ("3 3 4", "3 3 4000000000000", "line 3: the header claims 4000000000000 entries"),
        ("3 3 4", "3000000000 3 4", "line 3: the header claims more"),
        ("3 3 4", "3 3 5", "line 7: the file ends after 4 of 5 entries"),
        ("3 3 4", "3 3 3", "line 7: more entries than the 3"),
        ("3 1 4", "3 0 4", "line 6: there is no column 0"),
        ("3 1 4", "4 1 4", "line 6: there is no row 4"),
        ("3 1 4", "2.5 1 4", "line 6: there is no row 2.5"),
        ("3 1 4", "3 1", "line 6: the banner calls for 3 numbers, not 2"),
        ("3 1 4", "3 1 4 1", "line 6: the banner calls for 3 numbers, not 4"),
        ("7.5", "7,5", "line 7: '7,5' is ambiguous"),
        ("7.5", "NaN", "line 7: 'NaN' is not finite"),
        ("7.5", "1D999", "line 7: '1D999' is not finite"),
        ("7.5", "1.#INF", "line 7: '1.#INF' is not a number"),
        ("7.5", "7\0", "it is in no format"),
        ("general\n% a comment\n3 3 4\n1 1", "symmetric\n3 3 4\n1 3", "line 5: entries on both sides"),
    ] {
        let fault = refusal(CLEAN.replace(old, new));
        assert!(fault.starts_with(message), "{fault}");
    }
    assert!(refusal(CLEAN.replace("3 3 4", "2000000000 2000000000 4")).contains("claims 2000000000 rows"));
}

/// A `_general` sample is the expanded form of its namesake.
#[test]
fn public_samples_are_read() {
    for path in shared_files("matrix-files") {
        let bytes = std::fs::read(&path).unwrap();
        let matrices = parse(&bytes).items.iter().filter(|item| matches!(item.data, Data::Sparse(_))).count();
        assert_eq!(matrices, 1, "{}", path.display());
        let expanded = format!("{}_general.mtx", path.with_extension("").display());
        if let Ok(expanded) = std::fs::read(expanded) {
            assert_eq!(dense::<f64>(&bytes), dense::<f64>(expanded));
        }
    }
}
