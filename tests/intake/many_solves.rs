//! What one solve leaves for the next, several right-hand sides in one call, and the absolute tolerance.

use hsspc::gallery::{self, Flow};
use hsspc::{Complex64, ErrorKind, Preconditioner};

use crate::stored::{MULTIGRID, Options, Stored, random};

const ITERATIVE: Options = &[("inner", "amg")];
const FORGETFUL: Options = &[("inner", "amg"), ("guess_vectors", "0")];

/// An enclosed flow whose wind and force change smoothly with the time.
fn flow_at(time: f64) -> Stored {
    let flow = Flow { cells: 8, nu: 0.05, wind: 1.0 + 0.5 * time.sin(), sigma: 20.0, ..Flow::default() };
    let mut stored = Stored::new(&flow.build().unwrap());
    stored.field(false).into_iter().for_each(|i| stored.rhs[i] += 0.01 * (time * (1.0 + random(i))).cos());
    stored
}

fn smooth_loop(solves: usize) -> Vec<Stored> {
    (0..solves).map(|k| flow_at(0.02 * k as f64)).collect()
}

fn norm(x: &[f64]) -> f64 {
    x.iter().map(|x| x * x).sum::<f64>().sqrt()
}

/// Solves from `x`, and returns the steps.
fn solve_from(pc: &mut Preconditioner<f64>, stored: &Stored, x: &mut [f64]) -> usize {
    pc.set_matrix(stored.matrix()).unwrap();
    pc.solve(&stored.rhs, x).unwrap();
    assert!(stored.residual(x) < 1.1e-8);
    pc.statistics().iterations
}

fn solve(pc: &mut Preconditioner<f64>, stored: &Stored) -> usize {
    solve_from(pc, stored, &mut vec![0.0; stored.size()])
}

/// The steps of each solve, from zero or else from the solution before, and the last solution.
fn run(systems: &[Stored], options: Options, from_zero: bool) -> (Vec<usize>, Vec<f64>) {
    let (mut pc, mut x) = (systems[0].preconditioner(options), vec![0.0; systems[0].size()]);
    let step = |stored| {
        x.iter_mut().filter(|_| from_zero).for_each(|x| *x = 0.0);
        solve_from(&mut pc, stored, &mut x)
    };
    (systems.iter().map(step).collect(), x)
}

/// A handle that has seen all `systems`.
fn after(systems: &[Stored], options: Options) -> Preconditioner<f64> {
    let mut pc = systems[0].preconditioner(options);
    systems.iter().for_each(|stored| _ = solve(&mut pc, stored));
    pc
}

/// Whether the latest solve, from zero, began with a better guess.
fn was_projected(pc: &Preconditioner<f64>) -> bool {
    pc.history()[0] < 1.0
}

#[test]
fn a_smooth_loop_takes_less_than_half_the_steps_and_repeats() {
    let systems = smooth_loop(20);
    for from_zero in [true, false] {
        let [with, without] = [ITERATIVE, FORGETFUL].map(|options| run(&systems, options, from_zero));
        assert!(2 * with.0.iter().sum::<usize>() < without.0.iter().sum(), "{:?} {:?}", with.0, without.0);
        assert_eq!(run(&systems, ITERATIVE, from_zero), with);
    }
}

#[test]
fn named_methods_and_exact_solvers_start_from_the_callers_guess() {
    let systems = smooth_loop(3);
    let asked = [MULTIGRID, &[("guess_vectors", "2")]].concat();
    for (options, projects) in [(MULTIGRID, false), (&[], false), (&asked, true), (ITERATIVE, true)] {
        let pc = after(&systems, options);
        assert_eq!([was_projected(&pc), pc.view().contains("first guess: ")], [projects; 2], "{options:?}");
    }
}

#[test]
fn the_same_system_twice_takes_the_same_steps() {
    let stored = flow_at(0.0);
    let (steps, x) = run(&[stored.clone(), stored.clone(), stored.clone()], ITERATIVE, true);
    assert_eq!((vec![steps[0]], x), run(&[stored], ITERATIVE, true));
    assert_eq!(steps, [steps[0]; 3]);
}

#[test]
fn a_new_size_or_option_forgets_but_a_new_tolerance_does_not() {
    let systems = smooth_loop(3);
    for (name, value, projects) in
        [("rtol", "1e-9", true), ("absolute_tolerance", "1e-20", true), ("restart", "50", false)]
    {
        let mut pc = after(&systems[..2], ITERATIVE);
        pc.set_option(name, value).unwrap();
        solve(&mut pc, &systems[2]);
        assert_eq!(was_projected(&pc), projects, "{name}");
    }
    let mut pc = after(&systems, ITERATIVE);
    solve(&mut pc, &Stored::new(&Flow { cells: 6, ..Flow::default() }.build().unwrap()));
    assert!(!was_projected(&pc));
}

#[test]
fn unrelated_right_hand_sides_are_seldom_projected() {
    let mut stored = flow_at(0.0);
    let (mut pc, mut projections) = (stored.preconditioner(ITERATIVE), 0);
    for k in 0..60 {
        stored.field(false).into_iter().for_each(|i| stored.rhs[i] = random(1000 * k + i) - 0.5);
        pc.solve(&stored.rhs, &mut vec![0.0; stored.size()]).unwrap();
        projections += usize::from(k >= 20 && was_projected(&pc));
    }
    assert!((1..=6).contains(&projections), "{projections} of the last 40");
}

#[test]
fn zeros_refusals_and_failures_leave_what_was_learnt() {
    let systems = smooth_loop(7);
    let (last, n) = (&systems[6], systems[6].size());
    let mut pc = after(&systems[..6], ITERATIVE);
    let mut x = vec![1.0; n];
    pc.solve(&vec![0.0; n], &mut x).unwrap();
    assert_eq!(norm(&x), 0.0);
    assert_eq!(pc.solve(&vec![f64::NAN; n], &mut x).unwrap_err().kind(), ErrorKind::InvalidInput);
    pc.set_option("rtol", "1e-30").unwrap();
    assert_eq!(pc.solve(&systems[0].rhs, &mut x).unwrap_err().kind(), ErrorKind::Stagnated);
    pc.set_option("rtol", "1e-8").unwrap();
    assert_eq!(solve(&mut pc, last), solve(&mut after(&systems[..6], ITERATIVE), last));
}

/// The constants are null vectors of this operator, and nothing says so.
fn diffusion_on_a_torus_at(time: f64) -> Stored {
    const SIDE: usize = 12;
    let mut stored = Stored::empty(SIDE * SIDE);
    stored.rhs.fill(0.0);
    for i in 0..SIDE * SIDE {
        for j in [i / SIDE * SIDE + (i + 1) % SIDE, (i + SIDE) % (SIDE * SIDE)] {
            let (link, flux) = (2.0 + (time + 6.0 * random(i + j)).sin(), (time * random(i) + random(j)).sin());
            stored.entries.extend([(i, i, link), (j, j, link), (i, j, -link), (j, i, -link)]);
            stored.rhs[i] += flux;
            stored.rhs[j] -= flux;
        }
    }
    stored
}

#[test]
fn null_vectors_do_not_pile_up() {
    let systems: Vec<Stored> = (0..300).map(|k| diffusion_on_a_torus_at(0.02 * f64::from(k))).collect();
    for from_zero in [true, false] {
        let [with, without] = [&[("inner", "incomplete")][..], &[("inner", "incomplete"), ("guess_vectors", "0")]]
            .map(|options| run(&systems, options, from_zero));
        assert!(norm(&with.1) < 2.0 * norm(&without.1), "{} {}", norm(&with.1), norm(&without.1));
        assert!(with.0.iter().sum::<usize>() < without.0.iter().sum());
    }
}

#[test]
fn a_column_that_combines_earlier_ones_takes_few_steps() {
    let problem = gallery::oscillating_stokes(12, 0.1, 10.0, 3.0).unwrap();
    let force = |i: usize| Complex64::new(random(i), 1.0) * f64::from(i < problem.velocities);
    let other: Vec<_> = (0..problem.size()).map(force).collect();
    let sum: Vec<_> = problem.rhs.iter().zip(&other).map(|(b, other)| b + Complex64::I * other).collect();
    let (mut pc, mut x) =
        (problem.preconditioner(ITERATIVE).unwrap(), [(); 3].map(|()| vec![Complex64::ZERO; sum.len()]));
    pc.solve_many(&[&problem.rhs, &other, &sum], &mut x.each_mut().map(|x| &mut x[..])).unwrap();
    let statistics = pc.statistics();
    assert!(problem.residual(&x[0]) <= statistics.residual * 1.001 && statistics.residual <= 1e-8);
    assert!(statistics.iterations > 10 && pc.history().len() <= 3, "{statistics:?} {:?}", pc.history());
    assert!(gallery::Problem { rhs: sum, ..problem }.residual(&x[2]) <= 1e-8);
}

#[test]
fn columns_that_fail_do_not_hold_up_the_others() {
    let stored = flow_at(0.0);
    let (n, inflow) = (stored.size(), stored.is_pressure.iter().map(|&p| f64::from(p)).collect::<Vec<_>>());
    let (mut pc, mut x) = (stored.preconditioner(ITERATIVE), [(); 3].map(|()| vec![0.0; n]));
    let mut solve = |b: &[&[f64]]| pc.solve_many(b, &mut x.each_mut().map(|x| &mut x[..])).unwrap_err();
    assert!(solve(&[&inflow]).message().contains("b has 1 columns but x has 3"));
    assert!(solve(&[&stored.rhs, &inflow, &vec![f64::NAN; n]]).message().starts_with("column 2: b holds NaN in row 0"));
    let error = solve(&[&inflow, &inflow, &stored.rhs]);
    assert_eq!(error.kind(), ErrorKind::Inconsistent);
    assert!(error.message().starts_with("column 0: ") && error.message().ends_with("2 of the 3 columns failed"));
    assert!(stored.residual(&x[2]) <= 1e-8 && pc.statistics().imbalance > 0.5 && pc.statistics().setups == 1);
}

#[test]
fn the_absolute_tolerance_ends_a_solve_where_the_relative_one_would() {
    let stored = Stored::new(&Flow { cells: 8, ..Flow::default() }.build().unwrap().with_negated_constraints());
    let length = norm(&stored.rhs);
    for solver in ["fgmres", "gmres", "minres"] {
        let steps = |name: &str, value: f64| {
            let mut pc = stored.preconditioner(&[("inner", "amg"), ("solver", solver), (name, &value.to_string())]);
            let mut x = vec![0.0; stored.size()];
            pc.solve(&stored.rhs, &mut x).unwrap();
            (pc.statistics().iterations, stored.residual(&x))
        };
        let (loose, tight) = (steps("absolute_tolerance", 1e-4 * length), steps("rtol", 1e-8));
        assert!(loose == steps("rtol", 1e-4) && loose.0 < tight.0 && loose.1 <= 1e-4, "{solver}");
        assert_eq!(steps("absolute_tolerance", 1e-12 * length), tight);
        assert_eq!(steps("absolute_tolerance", 2.0 * length).0, 0);
    }
}
