//! The Chebyshev polynomial that stands in for an incomplete factor.

use hsspc::{ErrorKind, gallery};

use crate::stored::{DEFAULT, Options, Stored};

fn time_step(sigma: f64) -> Stored {
    Stored::new(&gallery::mac_stokes(3, 16, sigma, 1.0).unwrap().with_negated_constraints()).with_consistent_rhs()
}

#[test]
fn auto_takes_it_for_a_short_time_step_and_loses_hardly_a_step() {
    let stored = time_step(3e3);
    let choices: [Options; 2] = [DEFAULT, &[("threads", "2")]];
    for options in choices {
        let with_factor = stored.solved("factor", &[options, &[("velocity_inner", "incomplete")]].concat(), 60);
        let pc = stored.solved("polynomial", options, with_factor.statistics().iterations + 2);
        assert!(pc.view().contains("Chebyshev") && !with_factor.view().contains("Chebyshev"), "{}", pc.view());
    }
}

#[test]
fn it_is_definite_enough_for_minres() {
    let (stored, shared) = (time_step(3e3), [("solver", "minres"), ("velocity_inner", "incomplete")]);
    let steps = stored.solved("factor", &shared, 60).statistics().iterations;
    let pc = stored.solved("polynomial", &[shared[0], shared[1], ("velocity_inner_factor", "chebyshev")], steps + 2);
    assert!(pc.view().contains("Chebyshev"));
}

#[test]
fn new_values_give_the_polynomial_of_a_new_handle() {
    let options: Options =
        &[("method", "modified-hss-like"), ("velocity_inner", "incomplete"), ("velocity_inner_factor", "chebyshev")];
    let (mut pc, next) = (time_step(3e4).solved("first step", options, 40), time_step(2e3));
    let mut x = vec![0.0; next.size()];
    pc.set_matrix(next.matrix()).and_then(|()| pc.solve(&next.rhs, &mut x)).unwrap();
    let fresh = next.solved("new handle", options, 40);
    let line = |view: String| view.lines().find(|line| line.contains("Chebyshev")).unwrap().to_owned();
    assert_eq!((line(pc.view()), pc.statistics().analyses), (line(fresh.view()), 1));
    assert!(next.residual(&x) < 1.1e-8 && pc.statistics().iterations <= fresh.statistics().iterations + 1);
}

#[test]
fn a_whole_saddle_point_matrix_is_refused_with_the_cure() {
    let mut pc =
        time_step(3e3).preconditioner(&[("method", "shift"), ("inner", "incomplete"), ("inner_factor", "chebyshev")]);
    let error = pc.setup().unwrap_err();
    assert!(error.kind() == ErrorKind::Breakdown && error.to_string().contains("inner_factor=scalar"), "{error}");
    pc.set_option("inner_factor", "scalar").and_then(|()| pc.setup()).unwrap();
}
