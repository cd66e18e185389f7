//! Any number of dense rows and columns costs in proportion.

use hsspc::ErrorKind;
use hsspc::gallery::Flow;

use crate::stored::{DEFAULT, MULTIGRID, Stored, random};

fn flow() -> Stored {
    Stored::new(&Flow { cells: 24, ..Flow::default() }.build().unwrap())
}

/// Adds `count` unknowns, each coupled to `length` of the others by its row, its column or both.
fn with_dense(mut stored: Stored, count: usize, length: usize, [rows, columns]: [bool; 2]) -> Stored {
    let n = stored.size();
    for k in 0..count {
        let own = stored.append(false, 0.0);
        stored.entries.push((own, own, 1.0));
        for (place, i) in (0..length).map(|place| (place, (k * 37 + place) % n)) {
            let entry = 1e-3 * (random(n * k + place) - 0.5);
            stored.entries.extend((rows || place == 0).then_some((own, i, entry)));
            stored.entries.extend((columns || place == 0).then_some((i, own, -entry)));
        }
    }
    stored.with_consistent_rhs()
}

#[test]
fn dense_rows_and_columns_are_eliminated_however_many() {
    let clean = flow();
    for (options, steps) in [(DEFAULT, 5), (MULTIGRID, 60)] {
        let bytes = clean.solved("clean", options, steps).statistics().bytes;
        for (count, sides) in [(17, [true; 2]), (17, [true, false]), (17, [false, true]), (100, [true; 2])] {
            let stored = with_dense(clean.clone(), count, 2500, sides);
            let mut pc = stored.solved("dense", options, steps);
            assert!(pc.view().contains(&format!("dense rows: {count} ")), "{}", pc.view());
            assert!(pc.statistics().bytes < bytes * 5 / 4 + count * 24 * stored.size());

            let [x, y] = [1, 2].map(|seed| Vec::from_iter((0..stored.size()).map(|i| random(3 * i + seed) - 0.5)));
            let (mut forward, mut backward) = (x.clone(), y.clone());
            pc.apply(&x, &mut forward).and_then(|()| pc.apply_transpose(&y, &mut backward)).unwrap();
            let [left, right] =
                [(&y, &forward), (&x, &backward)].map(|(a, b)| a.iter().zip(b).map(|(a, b)| a * b).sum::<f64>());
            assert!((left - right).abs() < 1e-6 * left.abs(), "{left} and {right}");
        }
    }
}

#[test]
fn long_rows_obey_the_memory_limit() {
    let clean = flow();
    for length in [2500, 100] {
        let stored = with_dense(clean.clone(), 200, length, [true; 2]);
        for mebibytes in [4, 8, 16, 24, 32, 100] {
            let mut pc = stored.preconditioner(&[("memory_limit", &mebibytes.to_string())]);
            match pc.setup() {
                Ok(()) => assert!(pc.statistics().bytes <= mebibytes << 20),
                Err(error) => assert!(error.kind() == ErrorKind::OutOfMemory && mebibytes < 100, "{error}"),
            }
        }
    }
}
