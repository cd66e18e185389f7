use super::*;
use crate::sparse::testing::{Grid, changed, distance, interleaved, norm, ragged, times, vector};
use crate::sparse::{DomainDecomposition, LevelSchedule, Precision};
use crate::{Complex64, Csr};

/// Schedules and packs the triangles of `matrix`, and holds each sweep against plain rows.
fn check_sweeps<T: Scalar>(matrix: &Csr<T>, lanes: usize, threads: usize) -> usize {
    let (view, n, threads) = (matrix.view().unsorted(), matrix.rows(), Threads::new(threads).unwrap());
    let DomainDecomposition { order, bounds } =
        DomainDecomposition::new(view, (0..n as u32).collect::<Vec<_>>().into(), n, &threads).unwrap();
    let LevelSchedule { places, ranges } = LevelSchedule::new(&order, &bounds, &|i| view.row(i).0, &threads).unwrap();
    let (mut triangles, ones) = (
        [Triangularity::Lower, Triangularity::Upper].map(|triangularity| SellMatrix::new(triangularity, &threads)),
        vec![T::ONE; n],
    );
    SellMatrix::pack_scaled(&mut triangles, view, [(&places, &ones); 2], &ranges, Precision::Double).unwrap();
    for triangle in &triangles {
        let entries = view.triplets().map(|(i, j, v)| (places.new[i] as usize, places.new[j] as usize, v));
        let inside =
            entries.filter(|&(i, j, _)| if triangle.triangularity == Triangularity::Lower { j < i } else { j > i });
        let exact = interleaved(&Csr::from_triplets(n, n, inside).unwrap(), lanes);
        for op in [Op::Plain, Op::Adjoint] {
            let (b, mut x) = (vector(1, n * lanes), vec![T::real(f64::NAN); n * lanes]);
            triangle.solve(op, lanes, Term::Vector(&b).into(), &mut x);
            let fixed_point: Vec<T> = b.iter().zip(times(exact.view(), op, &x)).map(|(&b, y)| b - y).collect();
            assert!(distance(&x, &fixed_point) < 1e-14, "{op:?} {:?}", triangle.triangularity);
            let mut again = x.clone();
            triangle.residual(op, lanes, Term::Vector(&b).minus(Term::Output), &x, &mut again);
            assert!(norm(&again) < 1e-14 * norm(&b), "{op:?} {:?}", triangle.triangularity);
        }
    }
    bounds.len() - 2
}

#[test]
fn sweeps_are_exact_on_an_unsymmetric_pattern() {
    for lanes in 1..=4 {
        check_sweeps(&changed(&ragged::<f64>(700, 700), |_, _, v| 0.1 * v), lanes, 1);
        check_sweeps(&changed(&ragged::<Complex64>(700, 700), |_, _, v| 0.1 * v), lanes, 1);
    }
}

#[test]
fn sweeps_are_exact_with_wide_offsets() {
    check_sweeps(&changed(&ragged::<f64>(70_000, 70_000), |_, _, v| 0.1 * v), 1, 2);
}

#[test]
fn sweeps_are_exact_on_several_threads() {
    let grid = Grid { peclet: 0.5, ..Grid::new([20, 20, 100]) }.matrix::<f64>();
    let one_sided =
        grid.view().triplets().filter(|&(i, j, _)| (i * 7 + j * 3) % 50 != 0).map(|(i, j, v)| (i, j, v / 6.0));
    let matrix = Csr::from_triplets(grid.rows(), grid.rows(), one_sided).unwrap();
    assert_eq!([2, 3].map(|threads| check_sweeps(&matrix, 1, threads)), [2, 3]);
}

#[test]
#[allow(unsafe_code)]
fn the_portable_kernel_agrees_with_the_chosen_one() {
    let (matrix, mut slices) = (ragged::<f64>(501, 300), [SellMatrix::default()]);
    SellMatrix::pack(&mut slices, &RowRanges::even(501, 1), (300, 0), Precision::Auto, &|mut rows, _, staged| {
        rows.try_for_each(|i| staged[0].push_row(matrix.view().row_entries(i).map(|(j, v)| (true, j as u32, v))))
    })
    .unwrap();
    for lanes in 1..=4 {
        let (x, mut chosen, mut portable) = (vector(1, 300 * lanes), vec![0.0; 501 * lanes], vec![0.0; 501 * lanes]);
        slices[0].multiply(Op::Plain, Update::Set, lanes, &x, &mut chosen);
        let operands = Operands::product(&slices[0], lanes, Term::Zero.into(), 1.0, &x, &mut portable);
        // SAFETY: the vectors were checked against the matrix, and there is one thread.
        unsafe { kernel::run_portable(&slices[0].parts[0], operands) };
        assert!(distance(&portable, &chosen) < 1e-14);
    }
}
