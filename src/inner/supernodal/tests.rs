use super::*;
use crate::inner::incomplete::testing::{Fixture, solve, steps_after_refresh};
use crate::sparse::testing::{Grid, changed, distance, interleaved, shuffled, times, vector};
use crate::{Complex64, Csr, ErrorKind};

/// The factors are not Hermitian even if the matrix is.
fn case<T: Scalar>(matrix: Csr<T>) -> Fixture<T> {
    Fixture::new(build, matrix).with(|case| case.structure.hermitian = false)
}

fn windy() -> Grid {
    Grid { peclet: 1.5, ..Grid::new([15, 13, 41]) }
}

#[test]
fn without_dropping_it_is_exact_for_any_size_of_the_last_supernode() {
    for rows in [1, 7, 8, 9, 43] {
        let matrix = Grid { peclet: 0.7, ..Grid::new([rows, 3, 1]) }.matrix::<Complex64>();
        let exact = case(changed(&matrix, |i, j, v| v * Complex64::new(1.0, 0.1 * ((i + 2 * j) % 3) as f64)))
            .with(|case| (case.settings.drop_tolerance, case.settings.precision) = (1e-14, Precision::Double));
        let x = vector(4, 3 * rows);
        for op in [Op::Plain, Op::Adjoint] {
            assert!(distance(&solve(&mut *exact.solver(), op, &times(exact.matrix.view(), op, &x)), &x) < 1e-11);
        }
    }
}

#[test]
fn order_units_components_and_threads_hardly_change_the_steps() {
    let matrix = windy().matrix::<f64>();
    let usual = case(matrix.clone()).steps();
    assert!(usual <= 25, "{usual}");
    let in_units = changed(&matrix, |_, _, v| -1e42 * v);
    let threaded = |count| case(matrix.clone()).with(|case| case.threads = Threads::new(count).unwrap());
    for case in
        [case(shuffled(&matrix)), case(in_units), case(interleaved(&matrix, 3)).nodal(3), threaded(2), threaded(3)]
    {
        let steps = case.steps();
        assert!(2 * steps <= 3 * usual, "{steps} against {usual}");
    }
}

#[test]
fn supernodes_follow_the_strong_direction() {
    // Along the slowest index, so that the caller's order is the worst one.
    let stretched = Grid { conductivity: |_, axis| if axis == 2 { 1e4 } else { 1.0 }, ..Grid::new([10, 10, 16]) };
    assert!(case(stretched.matrix::<f64>()).steps() <= 5);
}

#[test]
fn an_indefinite_matrix_is_compensated() {
    let indefinite = case(changed(&Grid::new([40, 40, 1]).matrix::<f64>(), |i, j, v| if i == j { 0.8 * v } else { v }));
    assert!(indefinite.solver().report().description.contains("compensated"));
}

#[test]
fn one_unstable_subdomain_has_all_compensated() {
    let grid = Grid::new([40, 800, 1]).matrix::<f64>();
    for rows in [0..1600, grid.rows() - 1600..grid.rows()] {
        let partly = changed(&grid, |i, j, v| if i == j && rows.contains(&i) { 0.8 * v } else { v });
        let threaded = case(partly).with(|case| case.threads = Threads::new(2).unwrap());
        assert!(threaded.solver().report().description.contains("compensated"));
    }
}

#[test]
fn new_values_give_the_steps_of_a_new_factor() {
    let (old, new) = (case(windy().matrix::<f64>()), case(Grid { peclet: 0.5, ..windy() }.matrix::<f64>()));
    assert!(steps_after_refresh(&old, &new).unwrap() <= new.steps() + 2);
}

#[test]
fn the_fill_stays_within_the_memory() {
    let with_memory = |memory: usize| {
        case(windy().matrix::<f64>()).with(|case| (case.memory, case.settings.drop_tolerance) = (memory, 1e-4))
    };
    let free = with_memory(usize::MAX).solver().report().bytes;
    assert!(with_memory(free / 3).solver().report().bytes <= free / 3);
    assert_eq!(with_memory(free / 100).try_build().err().map(|error| error.kind()), Some(ErrorKind::OutOfMemory));
}
