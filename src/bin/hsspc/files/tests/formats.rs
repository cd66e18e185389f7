//! The formats of other programs.

use super::*;

#[test]
fn every_format_gives_the_same_system() {
    for (k, bytes) in matrices().iter().enumerate() {
        assert_eq!(dense::<f64>(bytes), MATRIX, "matrix {k}");
    }
    for (k, bytes) in systems().iter().enumerate() {
        let mut contents = parse(bytes);
        assert_eq!(in_full::<f64>(contents.matrix().unwrap()), MATRIX, "system {k}");
        assert_eq!(contents.own_vectors(3, false).unwrap().unwrap().columns::<f64>(), [VECTOR], "system {k}");
        assert_eq!(columns(bytes, 3), Ok(vec![VECTOR.to_vec()]), "system {k}");
    }
    for text in [PETSC_ASCII, PETSC_MATLAB, OCTAVE] {
        assert_eq!(parse(text).pressures(3, None), Ok(vec![2]), "{text}");
    }
}

#[test]
fn users_samples_equal_their_plain_forms() {
    for path in shared_files("user-files").into_iter().filter(|path| path.is_file()) {
        let plain = |name| std::fs::read(path.with_file_name(name)).unwrap();
        let (bytes, name) = (std::fs::read(&path).unwrap(), path.file_name().unwrap().to_str().unwrap());
        match &name[..1] {
            "K" => assert_eq!(dense::<f64>(bytes), dense::<f64>(plain("K.mtx")), "{name}"),
            "b" => {
                assert_eq!(columns::<f64>(bytes, 11).unwrap(), columns::<f64>(plain("b.txt"), 11).unwrap(), "{name}")
            }
            "p" => assert_eq!(
                parse(bytes).pressures(11, None).unwrap(),
                parse(plain("p.txt")).pressures(11, None).unwrap()
            ),
            _ => {}
        }
    }
}

#[test]
fn stored_triangles_and_blocks_are_expanded() {
    let z = Complex64::new;
    let boeing =
        |code: &str, values: &str| format!("\n3 1 1 1\n{code} 2 2 2 0\n(3I2) (2I2) (4F3.0)\n 1 3 3\n 1 2\n{values}\n");
    let sbaij = "Mat Object:\n type: seqsbaij\nrow 0: (0, 1.) (1, 2. + 3. i)\nrow 1: (0, 2. + 3. i) (1, 0.)\n";
    for (text, [upper, lower]) in [
        (boeing("csa", " 1. 0. 2. 3."), [z(2.0, 3.0); 2]),
        (boeing("CHA", " 1. 0. 2. 3."), [z(2.0, -3.0), z(2.0, 3.0)]),
        (boeing("rza", " 1. 2."), [z(-2.0, 0.0), z(2.0, 0.0)]),
        (boeing("psa", ""), [z(1.0, 0.0); 2]),
        ("T\n3 1 1 1\nRSE 2 1 2 3\n(2I2) (2I2) (3F3.0)\n 1 3\n 2 1\n 0. 2. 1.\n".into(), [z(2.0, 0.0); 2]),
        (sbaij.into(), [z(2.0, 3.0); 2]),
    ] {
        assert_eq!(dense::<Complex64>(&text), [z(1.0, 0.0), upper, lower, z(0.0, 0.0)], "{text}");
    }
    let blocks = "IS Object:\nBlock size 2\nNumber of block indices in set 1\nThe first indices of each block are\nBlock 0 Index 1\n";
    assert_eq!(parse(blocks).pressures(4, Some(Base::One)), Ok(vec![2, 3]));
}

#[test]
fn fortran_formats_may_skip_columns() {
    for (format, values) in [
        ("(1X,4E8.2)", " -2.5E+00-4.0E+00-1.0E-03-7.5E+00"),
        ("(1P,2X,4E8.1)", "  -2.5E+00-4.0E+00-1.0E-03-7.5E+00"),
        ("(4(1X,E8.2))", " -2.5E+00 -4.0E+00 -1.0E-03 -7.5E+00"),
        ("(4(E8.2,1X))", "-2.5E+00 -4.0E+00 -1.0E-03 -7.5E+00"),
    ] {
        let text = format!("T\n3 1 1 1\nRUA 2 2 4 0\n(1X,3I1) (4I2) {format}\n 135\n 1 2 1 2\n{values}\n");
        assert_eq!(dense::<f64>(&text), [-2.5, -1e-3, -4.0, -7.5], "{format}");
    }
}

#[test]
fn one_of_several_matrices_is_chosen_by_its_name() {
    let twins = mat_file(&[mat_sparse("left"), mat_sparse("right")]);
    assert!(refusal(&twins).contains("ambiguous which is the square matrix: left, right"));
    let mut contents = parse(&twins);
    assert!(contents.select("middle").unwrap_err().contains("left, right"));
    contents.select("right").unwrap();
    assert_eq!(in_full::<f64>(contents.matrix().unwrap()), MATRIX);

    let long = "flow".repeat(20);
    let paths = collection_members().map(|(path, _)| path.replace("flow", &long));
    let renamed = Vec::from_iter(paths.iter().map(String::as_str).zip(collection_members().map(|member| member.1)));
    assert_eq!(dense::<f64>(tar(&renamed)), MATRIX);

    let mut members = collection_members();
    members[2].1.truncate(60);
    assert!(refusal(tar(&members)).starts_with("A: line"), "a damaged matrix must not give way to the second");
}

#[test]
fn formats_and_encodings_that_are_not_read_are_refused_with_a_cure() {
    for (bytes, words) in [
        (format!("{:124}\0\x02IM", "MATLAB 7.3 MAT-file").into_bytes(), "save -v7"),
        (b"\x89HDF\r\n\x1a\n\x02\x08\x08".to_vec(), "save_npz"),
        (b"\xfd7zXZ\0".to_vec(), "unpack it"),
        (b"\x10\0\0\0\x03\0\0\0".to_vec(), "row column value"),
        (b"version https://git-lfs.github.com/spec/v1\noid x\n".to_vec(), "git-lfs"),
        (b"Mat Object: 1 MPI process\n  type: seqaij\n  rows=4, cols=4\n".to_vec(), "ascii_info"),
        (b"K = [1 2; 3 4];\nK = K';\n".to_vec(), "MATLAB code"),
        (zip(&[("xl/workbook.xml", Vec::new())]), "CSV"),
        (npy("|O", "", &[]), "save_npz"),
        (npy("<f8", &"[{".repeat(40), &[]), "no valid header"),
        (npy("<f8", &format!("\n{}", "[{".repeat(40)), &[]), "no valid header"),
        (zip(&scipy_members("csc")[..4]), "format='csc'"),
        (gzipped(&gzipped(CLEAN.as_bytes())), "unpack it"),
        (CLEAN.encode_utf16().flat_map(u16::to_le_bytes).collect(), "UTF-8"),
        (format!("\u{feff}{CLEAN}").chars().flat_map(|c| u32::from(c).to_le_bytes()).collect(), "UTF-8"),
    ] {
        assert!(refusal(&bytes).contains(words), "{words}: {}", refusal(&bytes));
    }
}

#[test]
fn petsc_files_tell_their_widths_by_their_length() {
    for index_width in [4, 8] {
        let complex = petsc_binary(index_width, complex);
        assert!(parse(&complex).matrix().unwrap().is_complex());
        assert_eq!(columns::<Complex64>(&complex, 3).unwrap()[0][2], Complex64::new(3.0, -3.0));
        assert_eq!(dense::<Complex64>(&complex)[6], Complex64::new(4.0, -4.0));
        let single = petsc_binary(index_width, |value| (value as f32).to_be_bytes().into());
        assert_eq!((columns::<f64>(&single, 3).unwrap()[0][2], parse(&single).warnings.len()), (3.0, 1));
    }
}

#[test]
fn the_flag_settles_the_precision_that_petsc_does_not_record() {
    fn single(value: f64) -> Vec<u8> {
        (value as f32).to_be_bytes().into()
    }
    fn quadruple(value: f64) -> Vec<u8> {
        let bits = u128::from(value.abs().to_bits());
        let size = if value == 0.0 { 0 } else { (bits + ((16383 - 1023) << 52)) << 60 };
        (u128::from(value < 0.0) << 127 | size).to_be_bytes().into()
    }
    for (precision, bytes, imaginary, flag) in [
        (Precision::Single, petsc_binary(4, single), 0.0, Some("single")),
        (Precision::Single, petsc_binary(8, |x| [single(x), single(-x)].concat()), -4.0, Some("single")),
        (Precision::Double, petsc_binary(4, real), 0.0, Some("double")),
        (Precision::Double, petsc_binary(4, complex), -4.0, Some("double")),
        (Precision::Quadruple, petsc_binary(4, quadruple), 0.0, Some("quadruple")),
        (Precision::Quadruple, petsc_binary(4, |x| [quadruple(x), quadruple(-x)].concat()), -4.0, None),
    ] {
        let mut told = parse_in(precision, &bytes);
        let matrix = in_full::<Complex64>(told.matrix().unwrap());
        assert_eq!(matrix[6], Complex64::new(4.0, imaginary), "{precision:?}");
        assert!((matrix[4].re - MATRIX[4]).abs() < 1e-9 && told.warnings.is_empty());
        assert_eq!(told.vectors(3, false).unwrap().columns::<f64>(), [VECTOR]);
        match flag {
            Some(flag) => assert!(["--petsc-precision", flag].iter().all(|w| parse(&bytes).warnings[0].contains(w))),
            None => assert_eq!((dense::<Complex64>(&bytes), parse(&bytes).warnings), (matrix, Vec::new())),
        }
    }
}

/// A sample's name ends in the bits of its precision, and those that begin alike hold one matrix.
#[test]
fn petscs_own_samples_agree_in_every_precision() {
    for path in shared_files("matrix-files") {
        let name = path.file_name().unwrap().to_str().unwrap();
        let precision = match name.rsplit_once("-float") {
            Some((_, "32")) => Precision::Single,
            Some((_, "128")) => Precision::Quadruple,
            _ => continue,
        };
        let found = in_full::<Complex64>(parse_in(precision, &std::fs::read(&path).unwrap()).matrix().unwrap());
        let double = path.with_file_name(format!("{}-int32-float64", name.split("-int").next().unwrap()));
        let expected = dense::<Complex64>(std::fs::read(double).unwrap());
        assert!(found.iter().zip(expected).all(|(x, y)| (x - y).norm() <= 1e-6 * y.norm()), "{name}");
    }
}
