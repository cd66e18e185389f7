use super::coarsening::CoarseSpace;
use super::level::LevelProblem;
use super::*;
use crate::inner::SmootherKind;
use crate::inner::incomplete::testing::{Fixture, solve, steps_after_refresh};
use crate::sparse::Precision;
use crate::sparse::testing::{Grid, changed, distance, interleaved, norm, shuffled, times, vector};
use crate::{Complex64, Csr, ErrorKind, Threads};

fn case<T: Scalar>(matrix: Csr<T>) -> Fixture<T> {
    Fixture::new(build, matrix)
}

fn square(side: usize) -> Grid {
    Grid::new([side, side, 1])
}

#[track_caller]
fn assert_steps<T: Scalar>(case: &Fixture<T>, most: usize) {
    let steps = case.steps();
    assert!(steps <= most, "{steps} steps with {}", case.solver().report().description);
}

#[test]
fn steps_do_not_grow_with_the_mesh() {
    for sides in [[20, 20, 1], [160, 160, 1], [8, 8, 8], [30, 30, 30], [3000, 1, 1]] {
        assert_steps(&case(Grid::new(sides).matrix::<f64>()), 11);
    }
}

#[test]
fn order_units_and_threads_hardly_change_the_steps() {
    for peclet in [0.0, 1.5] {
        let matrix = Grid { peclet, ..Grid::new([20, 20, 60]) }.matrix::<f64>();
        let most = case(matrix.clone()).steps() + 1;
        assert_steps(&case(shuffled(&matrix)), most);
        assert_steps(&case(changed(&matrix, |_, _, v| -1e42 * v)), most);
        let threaded = case(matrix).with(|case| case.threads = Threads::new(2).unwrap());
        assert_steps(&threaded, most);
        let b = vector(1, threaded.matrix.rows());
        assert_eq!(solve(&mut *threaded.solver(), Op::Plain, &b), solve(&mut *threaded.solver(), Op::Plain, &b));
    }
}

#[test]
fn anisotropy_and_jumps_are_coarsened_along() {
    let stretched = |_, axis| if axis == 1 { 1e3 } else { 1.0 };
    let chequered = |[x, y, _]: [usize; 3], _| if (x / 9 + y / 9) % 2 == 0 { 1e6 } else { 1.0 };
    for conductivity in [stretched, chequered] {
        assert_steps(&case(Grid { conductivity, ..square(64) }.matrix::<f64>()), 14);
    }
}

#[test]
fn the_smoother_survives_convection() {
    for (peclet, most) in [(0.2, 12), (1.0, 14), (4.0, 40)] {
        assert_steps(&case(Grid { peclet, ..square(64) }.matrix::<f64>()), most);
    }
}

#[test]
fn a_named_smoother_is_used_whatever_the_convection() {
    for peclet in [0.0, 0.6] {
        let with = |smoother| {
            case(Grid { peclet, ..square(48) }.matrix::<f64>()).with(|case| case.settings.smoother = smoother)
        };
        let [sweeps, unfilled, filled] = [SmootherKind::GaussSeidel, SmootherKind::Ilu0, SmootherKind::Ilu1].map(with);
        for (case, name) in [(&sweeps, "Gauss-Seidel"), (&unfilled, "incomplete LU"), (&filled, "incomplete LU")] {
            assert!(case.solver().report().description.contains(name), "{name} at {peclet}");
            assert_steps(case, 14);
            assert_eq!(steps_after_refresh(case, case), Some(case.steps()));
        }
        assert!(filled.solver().report().traffic > unfilled.solver().report().traffic);
    }
}

/// The classical coarsening with uneven weights in R, which is then not the adjoint of P.
struct PetrovGalerkin(&'static dyn Coarsening<Complex64>);

impl Coarsening<Complex64> for PetrovGalerkin {
    fn finest_level(
        &self,
        problem: InnerProblem<'_, Complex64>,
    ) -> Result<(Option<Permutation>, Structure<Complex64>)> {
        self.0.finest_level(problem)
    }

    fn coarsen(&self, level: LevelProblem<'_, Complex64>, depth: usize) -> Result<Option<CoarseSpace<Complex64>>> {
        Ok(self.0.coarsen(level, depth)?.map(|mut space| {
            let weights = space.restriction.value.iter_mut().zip(0..);
            weights.for_each(|(weight, k)| *weight *= Complex64::new(1.0, 0.02 * crate::random::uniform(1, k)));
            space
        }))
    }
}

#[test]
fn the_restriction_need_not_be_the_adjoint_of_the_prolongation() {
    fn build(problem: InnerProblem<'_, Complex64>) -> Result<Box<dyn Solver<Complex64>>> {
        Ok(Box::new(Multigrid::new(problem, None, &PetrovGalerkin(coarsening::choose(problem)), None)?))
    }
    let case = Fixture::new(build, Grid { peclet: 0.2, ..square(40) }.matrix());
    assert_steps(&case, 14);
    assert_eq!(steps_after_refresh(&case, &case), Some(case.steps()));
}

#[test]
fn complex_matrices_converge() {
    let laplacian = square(40).matrix::<Complex64>();
    assert_steps(&case(changed(&laplacian, |i, j, v| if i == j { v + Complex64::new(0.0, 0.05) } else { v })), 12);
    assert_steps(&case(changed(&laplacian, |_, _, v| v * Complex64::I)), 12);
    assert_steps(
        &case(changed(&laplacian, |i, j, v| v * Complex64::cis(0.01 * (i % 40) as f64 - 0.01 * (j % 40) as f64))),
        14,
    );
}

#[test]
fn many_cycles_solve_a_complex_system() {
    let damped =
        changed(&square(30).matrix::<Complex64>(), |i, j, v| if i == j { v + Complex64::new(0.0, 0.4) } else { v });
    assert_steps(
        &case(damped).with(|case| (case.settings.cycles, case.settings.precision) = (30, Precision::Double)),
        1,
    );
}

#[test]
fn floating_regions_leave_the_cycle_bounded() {
    let cut_up = |point: [usize; 3], axis: usize| f64::from(point[axis] % 3 != 2);
    let inexact = |_, axis| 1.1 + 0.07 * axis as f64;
    for conductivity in [|_, _| 1.0, inexact, cut_up] {
        let matrix = Grid { floating: true, conductivity, ..square(60) }.matrix::<f64>();
        let case = case(matrix).with(|case| case.structure.maybe_singular = true);
        assert_steps(&case, 11);
        assert!(norm(&solve(&mut *case.solver(), Op::Plain, &vec![1.0; 3600])) < 1e6);
    }
}

#[test]
fn one_pinned_point_and_penalty_rows_converge() {
    let floating = Grid { floating: true, ..square(60) }.matrix::<f64>();
    assert_steps(&case(changed(&floating, |i, j, v| if i + j == 0 { 2.0 * v } else { v })), 12);
    // Scaled, so that the penalty rows do not hide the others in the residual.
    let penalised = changed(&floating, |i, j, v| if i == j && i % 60 == 0 { 1e30 } else { v });
    let (mut solver, b) = (case(penalised.clone()).with(|case| case.settings.cycles = 25).solver(), vector(1, 3600));
    let x = solve(&mut *solver, Op::Plain, &b);
    assert!(distance(&times(penalised.view(), Op::Plain, &x), &b) < 1e-3);
}

#[test]
fn what_cannot_be_coarsened_is_smoothed() {
    let nearly_diagonal = case(changed(&square(40).matrix::<f64>(), |i, j, v| if i == j { 100.0 } else { v }));
    assert!(nearly_diagonal.solver().report().description.contains("on 1600 unknowns"));
    assert_steps(&nearly_diagonal, 3);
    for n in [0, 1, 500] {
        assert_steps(&case(Csr::from_diagonal(&vec![2.0; n]).unwrap()), 1);
        assert!(
            norm(&solve(&mut *case(Csr::<f64>::zero(n, n).unwrap()).solver(), Op::Plain, &vector(1, n))).is_finite()
        );
    }
}

#[test]
fn more_cycles_take_fewer_steps() {
    for peclet in [0.0, 1.0] {
        let once = case(Grid { peclet, ..square(50) }.matrix::<f64>());
        assert_steps(&once.clone().with(|case| case.settings.cycles = 3), once.steps() / 2);
    }
}

#[test]
fn components_share_one_hierarchy() {
    let scalar = case(square(30).matrix::<f64>());
    for count in [2, 3] {
        let shared = case(interleaved(&scalar.matrix, count)).nodal(count);
        assert_eq!(shared.solver().report().entries, scalar.solver().report().entries);
        assert_steps(&shared, scalar.steps() + 1);
    }
}

#[test]
fn a_declared_near_null_vector_is_interpolated() {
    let scale = |i: usize| 1.0 + 0.2 * crate::random::uniform(1, i as u64);
    let scaled = case(changed(&square(64).matrix::<f64>(), |i, j, v| v / (scale(i) * scale(j))));
    let most = scaled.steps() * 2 / 3;
    assert_steps(
        &scaled.with(|case| case.structure.near_null = vec![(0..64 * 64).map(scale).collect::<Vec<_>>().into()]),
        most,
    );
}

#[test]
fn a_refresh_follows_slight_and_moderate_changes_and_declines_large_ones() {
    let old = case(shuffled(&square(50).matrix::<f64>()));
    let (mut solver, b) = (old.solver(), vector(1, 2500));
    let before = solve(&mut *solver, Op::Plain, &b);
    assert!(solver.refresh(case(changed(&old.matrix, |_, _, v| 7.0 * v)).problem()).unwrap());
    let sevenfold: Vec<f64> = b.iter().map(|b| 7.0 * b).collect();
    assert!(distance(&solve(&mut *solver, Op::Plain, &sevenfold), &before) < 1e-5);

    let with_mass = case(changed(&old.matrix, |i, j, v| if i == j { 1.05 * v } else { v }));
    assert!(steps_after_refresh(&old, &with_mass).unwrap() <= with_mass.steps() + 1);
    let [calm, windy] = [1.0, 1.3].map(|peclet| case(Grid { peclet, ..square(50) }.matrix::<f64>()));
    assert!(steps_after_refresh(&calm, &windy).unwrap() <= windy.steps() + 2);
    let layered = Grid { conductivity: |[x, ..], _| if x < 25 { 1e4 } else { 1.0 }, ..square(50) };
    assert_eq!(steps_after_refresh(&old, &case(shuffled(&layered.matrix()))), None);
}

#[test]
fn the_memory_limit_is_checked_first() {
    let limited = case(square(50).matrix::<f64>()).with(|case| case.memory = 100_000);
    assert_eq!(limited.try_build().err().map(|error| error.kind()), Some(ErrorKind::OutOfMemory));
}
