//! The convergence test: each field is held to the tolerance or to rounding, and a singular system leaves a bounded x.

use hsspc::gallery;
use hsspc::{ErrorKind, Preconditioner, Result};

use crate::stored::{DEFAULT, Options, Stored, random};

const BOTH: [Options; 2] = [DEFAULT, &[("inner", "amg")]];

fn solve(stored: &Stored, options: Options) -> (Result<()>, Vec<f64>, Preconditioner<f64>) {
    let (mut pc, mut x) = (stored.preconditioner(options), vec![0.0; stored.size()]);
    (pc.solve(&stored.rhs, &mut x), x, pc)
}

fn with_solution(mut stored: Stored, exact: &[f64]) -> Stored {
    stored.rhs.fill(0.0);
    stored.entries.iter().for_each(|&(i, j, v)| stored.rhs[i] += v * exact[j]);
    stored
}

fn error(unknowns: &[usize], x: &[f64], exact: &[f64]) -> f64 {
    let norm = |entry: &dyn Fn(usize) -> f64| unknowns.iter().map(|&i| entry(i)).fold(0.0, f64::hypot);
    norm(&|i| x[i] - exact[i]) / norm(&|i| exact[i])
}

/// Diffusion on several square grids, each of which floats.
fn floating(side: usize, bodies: usize) -> Stored {
    let mut stored = Stored::empty(bodies * side * side);
    for i in 0..stored.size() {
        let neighbours = [(i % side + 1 < side, i + 1), (i / side % side + 1 < side, i + side)];
        for (_, j) in neighbours.into_iter().filter(|neighbour| neighbour.0) {
            stored.entries.extend([(i, i, 1e3), (j, j, 1e3), (i, j, -1e3), (j, i, -1e3)]);
        }
    }
    stored
}

#[test]
fn a_field_that_carries_little_of_the_load_is_as_accurate_as_the_others() {
    let flow = Stored::new(&gallery::mac_stokes(3, 10, 0.0, 1.0).unwrap()).pinned(false);
    let mut held = floating(40, 1);
    for i in 0..40 {
        let multiplier = held.append(true, 0.0);
        held.entries.extend([(multiplier, i, 1e-3), (i, multiplier, 1e-3)]);
    }
    for (clean, small_is_pressure) in [(&flow, false), (&flow, true), (&held, true)] {
        let unit = |i: usize| if clean.is_pressure[i] == small_is_pressure { 1e-5 } else { 1.0 };
        let scale = if clean.size() == held.size() { 1e6 } else { 10.0 };
        let exact = Vec::from_iter(
            (0..clean.size()).map(|i| (random(i) - 0.5) * unit(i) * if clean.is_pressure[i] { scale } else { 1.0 }),
        );
        let stored = with_solution(clean.clone(), &exact);
        for options in BOTH {
            let (outcome, x, pc) = solve(&stored, options);
            let errors = [false, true].map(|pressure| error(&stored.field(pressure), &x, &exact));
            assert!(
                outcome.is_ok() && errors.iter().all(|&error| error < 1e-6),
                "{outcome:?} {errors:?}\n{}",
                pc.view()
            );
        }
    }
}

#[test]
fn a_field_that_is_zero_does_not_keep_a_solve_from_converging() {
    let flow = Stored::new(&gallery::mac_stokes(3, 10, 0.0, 1.0).unwrap()).pinned(false);
    for (pressure, options) in [false, true].into_iter().flat_map(|pressure| BOTH.map(|options| (pressure, options))) {
        let exact = Vec::from_iter((0..flow.size()).map(|i| random(i) * f64::from(flow.is_pressure[i] == pressure)));
        with_solution(flow.clone(), &exact).solved("a zero field", options, 80);
    }
}

#[test]
fn rounding_above_the_tolerance_is_no_failure() {
    // Rows of order 1 tie some unknowns to their neighbours, among rows and loads of order 1e-12.
    let clean = Stored::new(&gallery::transport(2, 40, 1.0, 0.1).unwrap());
    let (n, mut stored) = (clean.size(), clean.scaled_by(|_| 1e-12, |_| 1.0));
    let mut exact = Vec::from_iter((0..n).map(random));
    exact.extend((0..50).map(|k| 0.3 * random(20 * k) + 0.7 * random(20 * k + 1)));
    for k in 0..50 {
        let tied = stored.append(false, 0.0);
        stored.entries.extend([(tied, tied, 1.0), (tied, 20 * k, -0.3), (tied, 20 * k + 1, -0.7)]);
    }
    let mut stored = with_solution(stored, &exact);
    stored.rhs[n..].fill(0.0);
    for options in BOTH {
        let (outcome, x, pc) = solve(&stored, options);
        assert!(outcome.is_ok() && pc.statistics().residual > 1e-8, "{outcome:?}\n{}", pc.view());
        assert!(error(&Vec::from_iter(0..stored.size()), &x, &exact) < 1e-7);
    }
}

#[test]
fn undeclared_null_vectors_stay_out_of_x_at_any_imbalance() {
    for (bodies, options) in [1, 3].into_iter().flat_map(|bodies| BOTH.map(|options| (bodies, options))) {
        let balanced = floating(24, bodies).with_consistent_rhs();
        let typical = balanced.rhs.iter().fold(0.0, |sum, &b| f64::hypot(sum, b)) / (balanced.size() as f64).sqrt();
        for share in [1e-9, 3e-8, 1e-5, 0.1] {
            let mut stored = balanced.clone();
            stored.rhs.iter_mut().enumerate().for_each(|(i, b)| *b += share * typical * (-1f64).powi(i as i32 / 576));
            let (outcome, x, pc) = solve(&stored, options);
            let (kind, imbalance) = (outcome.err().map(|error| error.kind()), pc.statistics().imbalance);
            assert_eq!(kind, (share > 1e-8).then_some(ErrorKind::Inconsistent), "{share} {options:?}\n{}", pc.view());
            assert!(share < 1e-8 || (imbalance / share - 1.0).abs() < 0.1, "{imbalance:e} for {share:e}");
            let (largest, residual) = (x.iter().fold(0.0, |most, x| x.abs().max(most)), balanced.residual(&x));
            assert!(largest < 5.0 && residual < 2e-8, "{share} {bodies}: {largest}, {residual:e}\n{}", pc.view());
        }
    }
}

/// In the last steps of Newton's method, the imbalance is the rounding of the first residual.
#[test]
fn the_rounding_of_an_earlier_load_is_no_imbalance() {
    let stored = Stored::new(&gallery::mac_stokes(2, 12, 0.0, 1.0).unwrap()).with_consistent_rhs();
    let noise = |i: usize| if stored.is_pressure[i] { 1e-15 } else { 0.0 };
    let late = Vec::from_iter(stored.rhs.iter().enumerate().map(|(i, b)| 1e-11 * b + noise(i)));
    let (mut pc, mut x) = (stored.preconditioner(DEFAULT), vec![0.0; stored.size()]);
    assert_eq!(pc.solve(&late, &mut x).unwrap_err().kind(), ErrorKind::Inconsistent);
    pc.solve(&stored.rhs, &mut x).unwrap();
    x.fill(0.0);
    pc.solve(&late, &mut x).unwrap();
}

#[test]
fn a_huge_guess_is_not_inherited() {
    let stored = Stored::new(&gallery::transport(2, 40, 1.0, 0.1).unwrap()).with_consistent_rhs();
    for options in BOTH {
        let mut x = Vec::from_iter((0..stored.size()).map(|i| 1e300 * random(i)));
        let outcome = stored.preconditioner(options).solve(&stored.rhs, &mut x);
        assert!(outcome.is_ok() && stored.residual(&x) < 1e-8, "{outcome:?}");
    }
}

#[test]
fn a_failure_never_advises_the_solver_that_failed() {
    let stored = Stored::new(&gallery::mac_stokes(3, 10, 0.0, 1.0).unwrap());
    for (inner, limit) in [
        ("direct", "memory_limit"),
        ("amg", "memory_limit"),
        ("incomplete", "memory_limit"),
        ("direct", "max_iterations"),
    ] {
        let message = solve(&stored, &[("inner", inner), (limit, if limit == "memory_limit" { "0.1" } else { "0" })])
            .0
            .unwrap_err();
        assert!(
            message.message().contains(limit) && !message.message().contains(&format!("inner={inner}")),
            "{message}"
        );
        assert_eq!(message.message().contains("inner=incomplete"), limit == "memory_limit" && inner != "incomplete");
    }
}
