//! Files that are cut, mangled or blown up.

use std::io::Read;

use super::*;
use crate::system::noise;

/// Bare triplets cannot show a cut between two lines, nor can PETSc's text one between two entries.
#[test]
fn no_cut_passes_in_silence() {
    let can_show_cuts = |whole: &Vec<u8>| whole != TRIPLETS.as_bytes() && whole != PETSC_ASCII.as_bytes();
    for whole in matrices().into_iter().chain(systems()).filter(can_show_cuts) {
        for end in 0..whole.len() {
            let Ok(mut cut) = try_parse(&whole[..end]) else { continue };
            let Ok(matrix) = cut.matrix() else { continue };
            let is_intact = in_full::<f64>(matrix) == MATRIX;
            assert!(is_intact || !cut.warnings.is_empty(), "{}", String::from_utf8_lossy(&whole[..end]));
        }
    }
}

/// Each stream is damaged after a mebibyte, so only a reader that stops before that gives the right cause.
#[test]
fn a_stream_that_unpacks_out_of_proportion_is_stopped_near_its_start() {
    let packed = |filling: &[u8]| {
        let mut encoder =
            flate2::read::GzEncoder::new(std::io::Cursor::new(filling.repeat(1 << 19)), flate2::Compression::best());
        let mut bytes = Vec::new();
        encoder.read_to_end(&mut bytes).map(|_| bytes).unwrap()
    };
    for (start, filling) in [
        (&b""[..], &b"\0"[..]),
        (CLEAN.as_bytes(), b" "),
        (CLEAN.as_bytes(), b"% a remark\n"),
        (b"", b"0 0 0 0 "),
        (&petsc_binary(4, real), b"\0"),
    ] {
        let filling = packed(filling);
        let fault = refusal([gzipped(start), filling.repeat((1 << 20) / filling.len()), vec![0; 4 << 20]].concat());
        assert!(fault.contains("unfolds"), "{fault}");
    }
    assert!(refusal(packed(b"0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,")).contains("unfolds"));
    let claims_gigabytes = mat_file(&[mat_compressed(&[14, 0, 0, 0, 0, 0, 0, 0xf0])]);
    assert!(refusal(claims_gigabytes).contains("unfolds") && refusal("p = [1 : 1e15];\n").contains("unfolds"));
}

const WORDS: [&[u8]; 20] = [
    b"\n",
    b" ",
    b"-",
    b"0",
    b"1",
    b",",
    b";",
    b"(",
    b")",
    b"[",
    b"]",
    b"\"",
    b":",
    b"99999999999",
    b"2147483647",
    b"\xff\xff\xff\xff",
    b"\x7f\xff\xff\xff",
    b"\0\0\0\0",
    b"\0",
    "−é".as_bytes(),
];

/// Changes a few bytes for each four `choices`. Binary files mostly keep their length, so that their layout holds.
fn mutated(seed: &[u8], choices: &[f64]) -> Vec<u8> {
    let mut bytes = seed.to_vec();
    for choice in choices.chunks(4) {
        let pick = |k: usize, count: usize| (choice[k].abs() * count as f64) as usize;
        let byte = [pick(2, if choice[2] < 0.0 { 16 } else { 256 }) as u8];
        let word = WORDS.get(pick(3, 2 * WORDS.len())).copied().unwrap_or(&byte);
        let (start, length) = (pick(0, bytes.len()), if choice[1] < 0.0 { word.len() } else { pick(1, 5) });
        bytes.splice(start..(start + length).min(bytes.len()), word.iter().copied());
    }
    bytes
}

/// Whether the file gives anything. Whatever it gives must convert, and stay in proportion to it.
fn survives(bytes: &[u8]) -> bool {
    let Ok(mut contents) = try_parse(bytes) else { return false };
    let vectors = contents.vectors(3, bytes.len().is_multiple_of(2)).map(|vectors| vectors.columns::<Complex64>());
    assert!(vectors.iter().flatten().flatten().all(|value| value.finite()));
    let has_list = contents.pressures(3, None).is_ok() | contents.components(3).is_ok();
    let matrix = contents.matrix().inspect(|matrix| assert!(matrix.places.len() <= bytes.len()));
    let has_matrix = matrix.map(|matrix| matrix.into_csr::<Complex64>().unwrap()).is_ok();
    contents.own_vectors(3, false).is_ok_and(|own| own.is_some()) || has_matrix || has_list || vectors.is_ok()
}

/// Seeded fuzzing. `HSSPC_FUZZ_ROUNDS` sets the rounds for each seed.
#[test]
fn damaged_files_are_read_or_refused() {
    let rounds = std::env::var("HSSPC_FUZZ_ROUNDS").map_or(2000, |rounds| rounds.parse().unwrap());
    let texts = [
        "%%MatrixMarket matrix array complex hermitian\n2 2\n1 0\n2 3\n4.0-100 0\n",
        "%%MatrixMarket matrix array real skew-symmetric\n3 3\n1\n2\n3\n",
        "%%MatrixMarket vector coordinate real general\n3 2\n1 1\n3 3\n",
        "1\n2\n3\n",
        "Title\n,row,col,re,im,note\n0,1,1,2.5,1,a\n1,2,2,3,0,\"b\"\n",
        "3 2\n(1,2) 2 + 3 i\n0;5,5\n[3, 6]\n",
        "T\nrhsrs case c 3 1 1\n(2I2) (1I2) (2F3.0)\n 1 2\n 3\n 1. 2.\n",
    ];
    let seeds = matrices().into_iter().chain(systems()).chain(texts.map(Vec::from)).chain([petsc_binary(8, complex)]);
    let seeds = Vec::from_iter(seeds);
    let mut accepted = 0;
    for (round, choices) in noise::<f64>(12 * rounds).chunks(12).enumerate() {
        let choices = &choices[..4 * (1 + round % 3)];
        // A checksum would keep the damage from the reader of SciPy's arrays.
        let mut members = scipy_members(["csr", "csc", "coo", "bsr", "dia"][round % 5]);
        let member = round / 5 % members.len();
        members[member].1 = mutated(&members[member].1, choices);
        for bytes in seeds.iter().map(|seed| mutated(seed, choices)).chain([zip(&members)]) {
            let outcome = std::panic::catch_unwind(|| survives(&bytes));
            accepted += usize::from(outcome.unwrap_or_else(|_| panic!("round {round}: {}", bytes.escape_ascii())));
        }
    }
    assert!(accepted > 4 * rounds, "the damage is too coarse to reach far into the readers");
}
