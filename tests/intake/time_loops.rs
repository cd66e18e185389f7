//! One handle, many matrices.

use hsspc::gallery::{Flow, Problem};
use hsspc::{ErrorKind, Preconditioner};

use crate::stored::{DEFAULT, MULTIGRID, Stored, random};

fn step(cells: usize, wind: f64) -> Problem {
    Flow { cells, nu: 0.05, wind, sigma: 20.0, ..Flow::default() }.build().unwrap()
}

fn solve_next(pc: &mut Preconditioner<f64>, stored: &Stored) -> usize {
    let mut x = vec![0.0; stored.size()];
    pc.set_matrix(stored.matrix()).unwrap();
    pc.solve(&stored.rhs, &mut x).unwrap();
    assert!(stored.residual(&x) < 1.1e-8);
    pc.statistics().iterations
}

#[test]
fn new_values_reuse_the_analysis_and_converge_like_a_new_handle() {
    for options in [DEFAULT, MULTIGRID, &[("inner", "incomplete")], &[("method", "ghss")]] {
        let mut pc = Stored::new(&step(10, 1.0)).solved("first step", options, 150);
        for wind in [1.1, 2.0, -1.0] {
            let stored = Stored::new(&step(10, wind)).scaled([wind, 1.0], [1.0; 2]);
            let fresh = stored.solved("new handle", options, 150).statistics().iterations;
            assert!(solve_next(&mut pc, &stored) <= fresh + 3);
        }
        assert_eq!((pc.statistics().setups, pc.statistics().analyses), (4, 1));
    }
}

#[test]
fn entries_that_come_and_go_are_analysed_once_more_only() {
    let with = |value: f64| {
        let mut stored = Stored::new(&step(8, 1.0));
        stored.entries.push((0, 200, value));
        stored.with_consistent_rhs()
    };
    let mut pc = with(0.0).solved("stored zero", MULTIGRID, 60);
    for value in [0.01, 0.0, 0.02] {
        solve_next(&mut pc, &with(value));
    }
    assert_eq!((pc.statistics().setups, pc.statistics().analyses), (4, 2));
}

#[test]
fn the_view_tells_a_refresh_from_a_solver_that_had_to_be_built_anew() {
    let first = Stored::new(&step(24, 1.0));
    let mut pc = first.solved("first step", MULTIGRID, 150);
    for (factor, is_refused) in [(1.02, false), (3.0, true)] {
        let scale = |i: usize| if i < 1000 { factor } else { 1.0 };
        pc.set_matrix(first.clone().scaled_by(scale, scale).matrix()).and_then(|()| pc.setup()).unwrap();
        assert_eq!(pc.view().contains("could not take them"), is_refused, "{}", pc.view());
    }
}

#[test]
fn a_new_pattern_or_size_just_works() {
    let first = Stored::new(&step(8, 1.0)).undeclared();
    let mut pc = first.solved("first mesh", MULTIGRID, 60);
    solve_next(&mut pc, &first.clone().ordered(|i| -(i as f64)));
    pc.set_pressure(Some(&[0, 1])).unwrap();
    let larger = step(12, 1.0);
    solve_next(&mut pc, &Stored::new(&larger));
    assert_eq!((pc.statistics().analyses, pc.statistics().pressures), (3, larger.pressure().len()));
}

#[test]
fn reuse_keeps_the_old_preconditioner_but_solves_the_new_system() {
    let mut pc = Stored::new(&step(8, 1.0)).solved("first step", DEFAULT, 5);
    let (next, mut z) = (Stored::new(&step(8, 1.5)), vec![0.0; pc.size().unwrap()]);
    pc.set_matrix(next.matrix()).unwrap();
    assert_eq!(pc.apply(&next.rhs, &mut z).unwrap_err().kind(), ErrorKind::OutOfOrder);
    pc.set_option("reuse", "true").unwrap();
    assert!(solve_next(&mut pc, &next) > 3);
    assert_eq!(pc.statistics().setups, 1);
    pc.set_option("reuse", "false").unwrap();
    assert!(solve_next(&mut pc, &next) <= 3);
}

/// Large enough for a refresh to be worth saving.
fn large_step(wind: f64) -> Stored {
    Stored::new(&step(48, wind))
}

#[test]
fn the_same_matrix_again_keeps_everything() {
    for options in [DEFAULT, MULTIGRID] {
        let stored = Stored::new(&step(10, 1.0));
        let mut pc = stored.solved("first step", options, 150);
        let first = pc.statistics().iterations;
        assert_eq!(solve_next(&mut pc, &stored), first);
        assert_eq!((pc.statistics().setups, pc.statistics().kept), (2, 1));
    }
}

#[test]
fn a_slow_loop_mostly_keeps_its_preconditioner_but_lets_no_steps_climb() {
    let systems = Vec::from_iter((1..30).map(|k| large_step(1.0 + 0.4 * f64::from(k))));
    let [(most, kept), (most_if_frozen, _)] = ["false", "true"].map(|reuse| {
        let mut pc = large_step(1.0).solved("first step", &[("reuse", reuse), ("guess_vectors", "0")], 5);
        (systems.iter().map(|stored| solve_next(&mut pc, stored)).max().unwrap(), pc.statistics().kept)
    });
    assert!(3 * most <= 2 * most_if_frozen && kept >= 20, "{most} steps against {most_if_frozen}, {kept} kept");
}

#[test]
fn a_solve_rescues_itself_from_a_preconditioner_that_should_not_have_been_kept() {
    let mut pc = large_step(1.0).solved("first step", DEFAULT, 5);
    // So few rows hardly count in the drift, but each costs a step.
    let mut changed = large_step(1.0);
    changed
        .entries
        .iter_mut()
        .filter(|(i, j, _)| i == j && i % 400 == 0)
        .for_each(|entry| entry.2 *= random(entry.0) - 1.5);
    assert!(solve_next(&mut pc, &changed.with_consistent_rhs()) <= 20);
    assert_eq!((pc.statistics().setups, pc.statistics().kept), (3, 1));
}

#[test]
fn announced_solves_buy_a_dearer_set_up() {
    let flow = Flow { dimension: 3, cells: 8, sigma: 100.0, ..Flow::default() };
    let stored = Stored::new(&flow.build().unwrap());
    let steps = |options| stored.solved("announced", options, 60).statistics().iterations;
    assert!(steps(&[("solves", "1000")]) < steps(DEFAULT));
}
