//! MINRES as the outer iteration.

use hsspc::gallery::{self, Flow, Problem};
use hsspc::{Complex64, Csr, ErrorKind};

use crate::stored::{Options, Stored};

const MINRES: Options = &[("solver", "minres")];
const WITH_MULTIGRID: Options = &[("solver", "minres"), ("inner", "amg")];

fn stokes() -> Problem {
    Flow { cells: 8, ..Flow::default() }.build().unwrap()
}

fn symmetric() -> Stored {
    Stored::new(&stokes().with_negated_constraints())
}

#[test]
fn gets_a_definite_recipe_and_takes_the_steps_of_gmres_with_it() {
    let kept_columns = Stored::new(&stokes()).with_dirichlet(1.0, true, false).scaled([1.0, -1.0], [1.0; 2]);
    let mut triangle = symmetric();
    triangle.entries.retain(|&(i, j, _)| i <= j);
    for stored in [symmetric(), symmetric().undeclared(), symmetric().pinned(true), kept_columns.with_consistent_rhs()]
    {
        for options in [MINRES, WITH_MULTIGRID] {
            let by_gmres = stored.solved("GMRES", &[&options[1..], &[("definite", "true")]].concat(), 150);
            let pc = stored.solved("MINRES", options, by_gmres.statistics().iterations * 5 / 4);
            assert!(pc.recipe().unwrap().definite && !pc.options().definite);
        }
    }
    let (mut pc, mut x) = (triangle.preconditioner(&[MINRES[0], ("storage", "symmetric")]), vec![0.0; triangle.size()]);
    pc.solve(&triangle.rhs, &mut x).unwrap();
    assert!(symmetric().residual(&x) <= 1e-8);
}

#[test]
fn reports_the_true_residual_at_every_step() {
    let stored = symmetric();
    let history = stored.solved("whole", WITH_MULTIGRID, 150).history().to_vec();
    let (mut pc, mut x) = (stored.preconditioner(WITH_MULTIGRID), vec![0.0; stored.size()]);
    pc.set_option("max_iterations", "12").unwrap();
    assert_eq!(pc.solve(&stored.rhs, &mut x).unwrap_err().kind(), ErrorKind::NotConverged);
    assert!((history[12] / stored.residual(&x) - 1.0).abs() < 1e-8);
}

#[test]
fn solves_a_complex_hermitian_system() {
    let real = gallery::mac_stokes(2, 12, 1.0, 1.0).unwrap().with_negated_constraints();
    // Each velocity is turned by a phase of its own.
    let phase = |i: usize| Complex64::cis(if i < real.velocities { i as f64 } else { 0.0 });
    let entries = real.matrix.view().triplets().map(|(i, j, value)| (i, j, phase(i) * value * phase(j).conj()));
    let problem = Problem {
        matrix: Csr::from_triplets(real.size(), real.size(), entries).unwrap(),
        rhs: real.rhs.iter().enumerate().map(|(i, b)| phase(i) * b).collect(),
        velocities: real.velocities,
        mass: None,
        weight: None,
        schur: None,
    };
    let (mut pc, mut x) = (problem.preconditioner(MINRES).unwrap(), vec![Complex64::ZERO; problem.size()]);
    pc.solve(&problem.rhs, &mut x).unwrap();
    assert!(problem.residual(&x) <= 1e-8 && (5..80).contains(&pc.statistics().iterations), "{}", pc.view());
}

#[test]
fn names_the_cure_for_what_it_cannot_take() {
    let oseen = Flow { cells: 8, wind: 1.0, ..Flow::default() }.build().unwrap().with_negated_constraints();
    for (stored, option, cause) in [
        (Stored::new(&oseen), ("method", "auto"), "skew-Hermitian part"),
        (Stored::new(&stokes()), ("method", "auto"), "constraint rows are negated"),
        (symmetric(), ("method", "hss"), "not positive definite"),
        (symmetric(), ("inner", "krylov"), "vary"),
    ] {
        let (mut pc, mut x) = (stored.preconditioner(&[MINRES[0], option]), vec![0.0; stored.size()]);
        let error = pc.solve(&stored.rhs, &mut x).unwrap_err();
        assert_eq!(error.kind(), ErrorKind::InvalidOption);
        assert!(error.message().contains(cause) && error.message().contains("solver=fgmres"), "{error}");
        pc.set_option("solver", "fgmres").unwrap();
        pc.solve(&stored.rhs, &mut x).unwrap();
    }
}

#[test]
fn a_change_to_it_sets_up_anew() {
    let stored = symmetric();
    let (mut pc, mut x) = (stored.solved("GMRES", &[], 5), vec![0.0; stored.size()]);
    pc.set_option("solver", "minres").unwrap();
    pc.solve(&stored.rhs, &mut x).unwrap();
    assert_eq!(pc.statistics().setups, 2);
}
