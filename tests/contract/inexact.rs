//! A fixed inner solver leaves the apply linear, with an exact transpose. A Krylov one tends to the formula.

use hsspc::gallery::{self, Flow, Problem};
use hsspc::{Csr, Scalar};

use crate::formula::{Formula, METHODS};
use crate::sample::{Kind, Random, Sample, applied, inverses, pairs};

crate::for_both_scalars!(
    fixed_solvers_are_linear_and_transpose_exactly,
    krylov_solvers_tend_to_the_formula,
    every_pair_solves_a_flow_problem,
);

const FIXED: [&str; 8] = [
    "inner=auto",
    "inner=direct",
    "inner=incomplete",
    "inner=incomplete inner_fill_levels=1",
    "inner=incomplete inner_drop_tolerance=1e-2",
    "inner=incomplete velocity_inner_factor=chebyshev",
    "inner=amg",
    "inner=amg inner_cycles=2 precision=double",
];

/// The problem with each unknown turned by a small phase of its own, if `T` has phases.
fn turned<T: Scalar>(problem: Problem) -> Problem<T> {
    let phase = |i: usize| if T::IS_COMPLEX { 0.02 * (i as f64).sin() } else { 0.0 };
    let turn = |value: f64, angle: f64| T::from_parts(value * angle.cos(), value * angle.sin());
    let entries = problem.matrix.view().triplets().map(|(i, j, value)| (i, j, turn(value, phase(i) - phase(j))));
    Problem {
        matrix: Csr::from_triplets(problem.size(), problem.size(), entries).unwrap(),
        rhs: problem.rhs.iter().enumerate().map(|(i, &b)| turn(b, phase(i))).collect(),
        velocities: problem.velocities,
        mass: None,
        weight: None,
        schur: None,
    }
}

/// Large enough for multigrid to coarsen: A Hermitian, A not, with C, and without constraints.
fn problems<T: Scalar>() -> [Problem<T>; 4] {
    let channel = Flow { cells: 10, domain: gallery::Domain::Channel, nu: 0.05, wind: 1.0, ..Flow::default() };
    let problems = [
        gallery::mac_stokes(2, 26, 26.0, 0.1),
        channel.build(),
        gallery::generalized_oseen(18, 0.1, 5.0, 1.0),
        gallery::transport(2, 30, 1.0, 0.05),
    ];
    problems.map(|problem| turned(problem.unwrap()))
}

fn norm<T: Scalar>(x: &[T]) -> f64 {
    x.iter().map(|x| x.modulus_squared()).sum::<f64>().sqrt()
}

fn fixed_solvers_are_linear_and_transpose_exactly<T: Scalar>() {
    for (k, problem) in problems::<T>().iter().enumerate() {
        let mut random = Random::new(0);
        let [x, y] = [(); 2].map(|()| (0..problem.size()).map(|_| random.scalar()).collect::<Vec<T>>());
        let weight = random.scalar::<T>();
        let combine = |x: &[T], y: &[T]| x.iter().zip(y).map(|(&x, &y)| x + weight * y).collect::<Vec<_>>();
        let bilinear = |x: &[T], y: &[T]| x.iter().zip(y).map(|(&x, &y)| x * y).sum::<T>();
        for (method, inner) in METHODS.into_iter().chain(["auto"]).flat_map(|method| FIXED.map(|inner| (method, inner)))
        {
            // The shift keeps rounding small, which a nearly singular operator would magnify.
            let options = format!("method={method} {inner} alpha=0.1");
            let mut preconditioner = problem.preconditioner(&pairs(&options)).unwrap();
            preconditioner.setup().unwrap_or_else(|error| panic!("{options} on problem {k}: {error}"));
            assert!(!preconditioner.statistics().varies);
            let [px, py, both] = [&x, &y, &combine(&x, &y)].map(|r| applied(&mut preconditioner, false, r));
            let defect: Vec<_> = combine(&px, &py).iter().zip(&both).map(|(&a, &b)| a - b).collect();
            assert!(norm(&defect) <= 1e-10 * norm(&both), "{options} is not linear on problem {k}");
            let gap = bilinear(&y, &px) - bilinear(&applied(&mut preconditioner, true, &y), &x);
            assert!(gap.modulus() <= 1e-11 * norm(&y) * norm(&px), "{options} on problem {k} transposes to {gap}");
            assert_eq!(applied(&mut preconditioner, false, &x), px, "{options} does not repeat on problem {k}");
        }
    }
}

fn krylov_solvers_tend_to_the_formula<T: Scalar>() {
    // A consistent K beside a Hermitian A is lumped for inexact solves, which is another operator.
    for (kind, seed) in Kind::all().zip(0..).filter(|(kind, _)| kind.has_diagonal_auxiliaries || !kind.has_hermitian_a)
    {
        let sample = Sample::new::<T>(kind, seed);
        for (method, inner) in
            METHODS.into_iter().flat_map(|method| ["incomplete", "amg", "weight"].map(|inner| (method, inner)))
        {
            let formula = Formula::published(method, 0.7);
            let p = formula.operator(&sample);
            for rtol in [1e-4, 1e-12] {
                let options =
                    format!("{} inner=krylov inner_preconditioner={inner} inner_rtol={rtol}", formula.options());
                let [plain, transposed] = inverses(sample.preconditioner::<T>(&options));
                let errors =
                    [p.clone() * &plain, p.transpose() * &transposed].map(|product| product.distance_to_identity());
                assert!(errors.iter().all(|&error| error < 300.0 * rtol), "{options} on {kind:?}: {errors:?}");
            }
        }
    }
}

fn every_pair_solves_a_flow_problem<T: Scalar>() {
    let problem = turned::<T>(gallery::generalized_oseen(16, 0.1, 5.0, 1.0).unwrap());
    for method in METHODS.into_iter().chain(["auto"]) {
        for inner in ["direct", "incomplete", "amg", "krylov"] {
            let mut preconditioner = problem.preconditioner(&[("method", method), ("inner", inner)]).unwrap();
            let mut x = vec![T::ZERO; problem.size()];
            preconditioner.solve(&problem.rhs, &mut x).unwrap_or_else(|error| panic!("{method}, {inner}: {error}"));
            let statistics = preconditioner.statistics();
            assert!(problem.residual(&x) <= 1e-8, "{method}, {inner}");
            assert_eq!((statistics.varies, statistics.inner_iterations > 0), (inner == "krylov", inner == "krylov"));
        }
    }
}
