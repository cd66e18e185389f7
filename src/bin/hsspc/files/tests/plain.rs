//! Numbers without a format of their own.

use super::*;

#[test]
fn triplets_are_read_however_they_are_laid_out() {
    let csv = TRIPLETS.replace(' ', ",");
    let from_zero = "0 0 2.5\n1 1 -1.25e-3\n2 0 4\n2 2 7.5\n";
    let numbered = "0,1,1,2.5\n1,2,2,-1.25e-3\n2,3,1,4\n3,3,3,7.5\n";
    let above =
        ["3 3 4\n", "3 3\n", "3 4\n", "3\n", "4\n", "3\n4\n", "3 3 0\n", "i j v\n", "My flow\n\nI J A(I,J)\n3 3 4\n"];
    let others = [
        format!("{from_zero}3 3 0\n").replacen("0 0", "3 3\n0 0", 1),
        CLEAN.replace("%%MatrixMarket", "%"),
        format!("\u{feff}row,col,val,\r\n{},,\r\n", csv.replace('\n', ",\r\n")),
        format!("sep=;\n{}", TRIPLETS.replace(' ', ";").replace('.', ",")),
        format!("\"{}\"\n", csv.trim().replace(',', "\",\"").replace('\n', "\"\n\"")),
        format!("Row index\tColumn index\tThe entry\n{}", TRIPLETS.replace(' ', "\t")),
        format!("row,col,val,note\n{}", csv.replace('\n', ",\"a, b\"\n")),
        format!(",row,col,val\n{numbered}"),
        format!(",0,1,2\n{numbered}"),
        csv.replace(',', ", "),
        format!("K = [{}];\n", csv.trim().replace('\n', "; ")),
        "value col row\n2.5 1 1\n-1.25e-3 2 2\n4 1 3\n7.5 3 3\n".into(),
        "# col row val\n1 1 2.5\n2 2 -1.25e-3\n1 3 4\n3 3 7.5\n".into(),
        "3.0e+00 3.0e+00 7.5\n3.0e+00 1.0e+00 4\n2 2 -1.25e-3\n1 1 2.5\n".into(),
        "2.5 0 0\n0 -1.25e-3 0\n4 0 7.5\n".into(),
    ];
    let headed =
        above.into_iter().chain([""]).flat_map(|head| [TRIPLETS, from_zero].map(|body| format!("{head}{body}")));
    for text in headed.chain(others) {
        assert_eq!(dense::<f64>(&text), MATRIX, "{text}");
        let mut contents = parse(&text);
        assert_eq!((contents.matrix().is_ok(), contents.warnings), (true, Vec::new()), "{text}");
    }
}

#[test]
fn complex_numbers_are_read_in_every_spelling() {
    let z = Complex64::new(1.5, -2e-3);
    for spelling in
        ["1.5 -2e-3", "1.5-2e-3i", "(1.5-0.002j)", "1.5 - 2e-3 i", "1.5 + -2e-3i", "(1.5, -2D-3)", "1.5 - 0.002im"]
    {
        assert_eq!(dense::<Complex64>(format!("1 1 {spelling}\n")), [z], "{spelling}");
        assert_eq!(columns(format!("{spelling}\n{spelling}\n"), 2), Ok(vec![vec![z; 2]]), "{spelling}");
    }
    assert!(parse("re,im\n1.5,2\n3,4\n").vectors(2, false).unwrap().is_complex());
}

#[test]
fn doubtful_triplets_are_refused_with_the_reason() {
    for (text, message) in [
        ("1,1,2,5\n2,2,-1,25\n", "commas are ambiguous"),
        ("1 1 2,5\n2 2 1\n", "line 1: a comma among numbers"),
        ("1 1 2\n2 2 3\n3 3 4\n", "a full matrix or its entries"),
        ("2 2 4\n1 1 2\n2 2 3\n1 2 1\n", "line 1: this is ambiguous"),
        ("2 3\n1 1 2\n2 2 3\n", "line 1: these are not the sizes"),
        ("2 2\n0 0 2\n2 2 3\n", "line 3: there is no row 2"),
        ("1 1 2\n2 2 3\n1 2 1\n2 1 1\n2 2\n", "line 5: 2 numbers, where"),
        ("1 1 2\n\n2.5 2 3\n", "line 3: 2.5 is no index"),
        ("row,col,val\n1,1,n/a\n2,2,1\n", "line 2: 'n/a' is not a number"),
        ("row,col,val\n1,1,2\n2,,1\n", "line 3: a cell is empty"),
        ("row,col,val\n1,1,\n2,2,1\n", "line 2: a cell is empty"),
        ("1,1,NaN\n", "line 1: 'NaN' is not finite"),
        ("row,col,val\n1x,1,2\n2,2,1\n", "line 2: '1x' is not a number"),
        ("row,col,x\n1,1,n/a\n2,2,1\n", "line 3: column 3 has a number here"),
        ("row,col,val\n", "no line of numbers follows"),
        ("1\n2\n3\n", "holds no matrix"),
        ("1 1 1\n2000000000 2000000000 1\n", "claims 2000000000 rows"),
    ] {
        assert!(refusal(text).contains(message), "{text}{}", refusal(text));
    }
}

#[test]
fn vectors_and_indices_come_as_columns_rows_or_matrices() {
    for text in [
        "1\n0\n3\n",
        "# b\r\n1.0D0\r\n\r\n0\r\n3e0\r\n",
        "1 0\t3\n",
        "1,0,3\n",
        "1 0\n3\n",
        "1, 0,\n3\n",
        "The values\n1 0\n3\n",
        "[1, 0,\n 3]\n",
        "b = [1; 0; 3];\n",
        "array([1., 0.,\n       3.], dtype=float32)\n",
        "Right-hand side\n\nb\n1\n0\n3\n",
        ",b\n0,1\n1,0\n2,3\n",
        "%%MatrixMarket matrix array integer general\n3 1\n1\n0\n3\n",
        "%%MatrixMarket matrix array real general\n1 3\n1\n0\n3\n",
        "%%MatrixMarket vector array real general\n3\n1\n0\n3\n",
        "%%MatrixMarket vector array real\n3 1\n1\n0\n3\n",
    ] {
        assert_eq!(columns(text, 3), Ok(vec![VECTOR.to_vec()]), "{text}");
        assert_eq!(parse(text).pressures(4, None), Ok(vec![1, 0, 3]), "{text}");
        assert!(columns::<f64>(text, 5).unwrap_err().contains("has 3 "), "{text}");
    }
    for text in [
        "%%MatrixMarket matrix coordinate real general\n3 1 2\n1 1 1\n3 1 3\n",
        "%%MatrixMarket vector coordinate real general\n3 2\n1 1\n3 3\n",
        "3\n1\n0\n3\n",
        "3 1\n1 0 3\n",
        "1 1\n2 0\n3 3\n",
    ] {
        assert_eq!(columns(text, 3), Ok(vec![VECTOR.to_vec()]), "{text}");
    }
    assert!(columns::<f64>("1,5\n2\n-3,25\n", 3).unwrap_err().contains("commas are ambiguous"));
    assert!(columns::<f64>("1,5\n-3,25\n", 2).unwrap_err().contains("commas are ambiguous"));
    assert!(columns::<f64>("b\nn/a\n2\n", 2).unwrap_err().contains("if line 2 is the first"));
    for text in ["1 2\n3 4\n", "1.5\n", "1\n2 3\n", "IS Object:\nNumbr of indices in set 1\n0 1\n"] {
        assert!(try_parse(text).and_then(|mut list| list.pressures(9, None)).is_err(), "{text}");
    }
}

#[test]
fn several_vectors_stand_side_by_side() {
    let expected = Ok(vec![VECTOR.to_vec(), vec![4.0, 5.0, 6.5]]);
    for text in [
        "1 4\n0 5\n3 6.5\n",
        "1 0 3\n4 5 6.5\n",
        "3 2\n1 4\n0 5\n3 6.5\n",
        "b1,b2\n1,4\n0,5\n3,6.5\n",
        "%%MatrixMarket matrix array real general\n3 2\n1\n0\n3\n4\n5\n6.5\n",
        "Loads\nrhsrd case r 3 2 6\n(4F4.1)\n 1.0 0.0 3.0 4.0\n 5.0 6.5\n",
    ] {
        assert_eq!(columns(text, 3), expected, "{text}");
    }
    let mut pairs = parse("1 2\n3 4\n");
    assert_eq!(pairs.vectors(2, true).unwrap().columns::<Complex64>()[0][1], Complex64::new(3.0, 4.0));
    assert!(pairs.warnings.is_empty() && pairs.vectors(2, false).is_ok() && pairs.warnings[0].contains("ambiguous"));
}

#[test]
fn pressures_count_from_their_base_or_are_a_mask() {
    assert_eq!(parse("2 3\n").pressures(3, Some(Base::One)), Ok(vec![1, 2]));
    assert!(parse("2 3\n").pressures(3, None).unwrap_err().contains("--pressure-base 1"));
    assert_eq!(parse("0 1 1\n").pressures(3, None), Ok(vec![1, 2]));
    assert_eq!(parse(npy("|b1", "2,", &[0.0, 1.0])).pressures(2, None), Ok(vec![1]));
    let mut from_matlab = parse(mat_file(&[mat_column("p", &[2])]));
    assert_eq!(from_matlab.pressures(3, None), Ok(vec![2]));
    assert!(from_matlab.warnings[0].contains("--pressure-base"));
}
