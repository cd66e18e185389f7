//! The same fields, and at most twice the steps of multigrid, after any ordering and scaling of the gallery.

use hsspc::gallery::{AnyProblem, Model};
use hsspc::{Complex64, Csr, Preconditioner, Scalar};

use crate::stored::{Stored, random};

/// Each as its name, its size and its parameters. No pressures are declared.
const PROBLEMS: &[(&str, usize, &str)] = &[
    ("poisson", 20, ""),
    ("stokes", 16, ""),
    ("oseen", 32, ""),
    ("mac", 8, ""),
    ("convection-diffusion", 32, ""),
    ("kronecker-oseen", 20, ""),
    ("jump-diffusion", 20, ""),
    ("flow2d", 12, "form=stress viscosity=blobs contrast=100 grading=3"),
    ("flow2d", 12, "element=p2p1 nu=0.02 wind=1 sigma=10 domain=channel perturbation=0.2"),
    ("flow3d", 4, "element=p2p1"),
    ("linearised3d", 7, "element=p1p1"),
    ("linearised3d", 7, "element=q1q1 nu=0.01 wind=1"),
    ("linearised3d", 2, "length=6 support=end form=stress compliance=1e-4"),
    ("darcy", 8, ""),
    ("transport", 12, ""),
];

fn stored(name: &str, size: usize, parameters: &str) -> Stored {
    let parameters = Vec::from_iter(parameters.split_whitespace().filter_map(|pair| pair.split_once('=')));
    let Ok(AnyProblem::Real(problem)) = Model::named(name).unwrap().build(Some(size), &parameters) else { panic!() };
    Stored::new(&problem).undeclared()
}

/// A seeded factor between 1e-3 and 1e3.
fn six_decades(seed: usize) -> impl Fn(usize) -> f64 + Copy {
    move |i| 1e3f64.powf(2.0 * random(7 * i + seed) - 1.0)
}

fn diagonal(stored: &Stored) -> Vec<f64> {
    stored.matrix().view().diagonal().unwrap().into_iter().map(|d| if d == 0.0 { 1.0 } else { d.abs() }).collect()
}

/// The fields that the view names, the free constants, and the steps, for the system times `factor`.
fn solve<T: Scalar>(stored: &Stored, factor: T) -> (String, usize, usize) {
    let (mut pc, n) = (Preconditioner::new(), stored.size());
    let entries = stored.entries.iter().map(|&(i, j, value)| (i, j, factor.times(value)));
    pc.set_option("inner", "amg").unwrap();
    pc.set_matrix(Csr::from_triplets(n, n, entries).unwrap()).unwrap();
    let (b, mut x) = (Vec::from_iter(stored.rhs.iter().map(|&b| factor.times(b))), vec![T::ZERO; n]);
    let solved = pc.solve(&b, &mut x).is_ok() && stored.residual(&Vec::from_iter(x.iter().map(|x| x.re()))) < 1.1e-8;
    let fields = pc.view().lines().find_map(|line| Some(line.strip_prefix("fields:")?.split(", ").next()?.to_owned()));
    (fields.unwrap(), pc.statistics().null_vectors, if solved { pc.statistics().iterations } else { usize::MAX })
}

#[test]
fn the_gallery_in_any_order_and_scaling() {
    let mut failures = Vec::new();
    for &(name, size, parameters) in PROBLEMS {
        let clean = stored(name, size, parameters);
        let (fields, null_vectors, steps) = solve(&clean, 1.0);
        let pressures = clean.field(true).len();
        assert_eq!(fields.contains(&format!(" {pressures} pressures")), pressures > 0, "{name} {parameters}: {fields}");
        let (copy, one, [first, second]) = (|| clean.clone(), |_| 1.0, [1, 2].map(six_decades));
        let outcomes = [
            ("permuted", solve(&copy().ordered(random), 1.0)),
            ("rows", solve(&copy().scaled_by(first, one), 1.0)),
            ("columns", solve(&copy().scaled_by(one, first), 1.0)),
            ("both alike", solve(&copy().scaled_by(first, first), 1.0)),
            ("both apart", solve(&copy().scaled_by(first, second), 1.0)),
            ("negated", solve(&clean, -1.0)),
            ("turned", solve(&clean, Complex64::cis(2.0))),
        ];
        for (change, outcome) in outcomes {
            if (&outcome.0, outcome.1) != (&fields, null_vectors) || outcome.2 > 2 * steps {
                failures.push(format!(
                    "{name} {parameters}, {change}: {outcome:?}, not {:?}",
                    (&fields, null_vectors, steps)
                ));
            }
        }
    }
    assert!(failures.is_empty(), "{}", failures.join("\n"));
}

#[test]
fn the_transpose_is_exact_through_an_equilibration() {
    let clean = stored("flow2d", 6, "nu=0.1 wind=1").with_dirichlet(1.0, true, false).with_mean_value(true);
    let (scaled, turn) = (clean.scaled_by(six_decades(1), six_decades(2)), Complex64::cis(0.7));
    let (mut pc, n) = (Preconditioner::new(), scaled.size());
    pc.set_matrix(Csr::from_triplets(n, n, scaled.entries.iter().map(|&(i, j, v)| (i, j, turn * v))).unwrap()).unwrap();
    pc.setup().unwrap();
    assert!(pc.view().contains("turned by -0.70"), "{}", pc.view());
    let [x, y] = [1, 2].map(|seed| Vec::from_iter((0..n).map(|i| Complex64::cis(7.0 * random(3 * i + seed)))));
    let (mut forward, mut backward) = (x.clone(), y.clone());
    pc.apply(&x, &mut forward).unwrap();
    pc.apply_transpose(&y, &mut backward).unwrap();
    let [left, right] =
        [(&y, &forward), (&x, &backward)].map(|(a, b)| a.iter().zip(b).map(|(a, b)| a * b).sum::<Complex64>());
    assert!((left - right).norm() < 1e-8 * left.norm(), "{left} and {right}");
}

/// Each pair of cells gets a mean and a slope for its pressures, so that the constant is one and zero in turn.
fn with_slopes(mut stored: Stored) -> Stored {
    let first = stored.field(true)[0];
    let modes = |i: usize| match i.checked_sub(first).map(|k| k % 2) {
        Some(0) => vec![(i, 1.0), (i + 1, 0.5 + random(i))],
        Some(_) => vec![(i - 1, 1.0), (i, -0.5 - random(i - 1))],
        None => vec![(i, 1.0)],
    };
    let spread = |&(i, j, v): &(usize, usize, f64)| {
        modes(i).into_iter().flat_map(move |(k, a)| modes(j).into_iter().map(move |(l, b)| (k, l, a * b * v)))
    };
    stored.entries = stored.entries.iter().flat_map(spread).collect();
    stored
}

#[test]
fn an_enclosed_flow_keeps_its_free_pressure() {
    let clean = stored("flow3d", 4, "element=p2p1").with_consistent_rhs();
    let (d, is_pressure) = (diagonal(&clean), &clean.is_pressure);
    // A density outside the divergence leaves the constant only on the right, and one in the gradient on the left.
    let with_density = |of_rows: bool| {
        let mut varied = clean.clone();
        let block = varied.entries.iter_mut().filter(|&&mut (i, j, _)| is_pressure[if of_rows { i } else { j }]);
        block.for_each(|(i, j, value)| *value *= 1.0 + 1e-3 * random(*i * 10_000 + *j));
        varied.with_consistent_rhs()
    };
    let modal = with_slopes(stored("mac", 8, "")).with_consistent_rhs();
    for (name, stored) in [
        ("rows over their diagonal", clean.clone().scaled_by(|i| d[i].recip(), |_| 1.0)),
        ("a unit diagonal", clean.clone().scaled_by(|i| d[i].powf(-0.5), |j| d[j].powf(-0.5))),
        ("on the right", with_density(true)),
        ("on the left", with_density(false)),
        ("modal", modal),
    ] {
        let (mut pc, mut x) = (stored.preconditioner(&[]), vec![0.0; stored.size()]);
        pc.solve(&stored.rhs, &mut x).unwrap();
        assert!(pc.view().contains("free in 1 and pinned in 0"), "{name}: {}", pc.view());
        assert!(stored.residual(&x) < 1.1e-8 && x.iter().all(|x| x.abs() < 100.0), "{name}");
    }
}

#[test]
fn stabilised_pressures_are_found_in_any_units() {
    for parameters in ["element=p1p1 nu=0.002 wind=1", "element=q1q1 nu=0.002 wind=1 step=newton grad_div=0.1"] {
        let flow = stored("linearised3d", 7, parameters);
        for flow in [flow.clone(), flow.scaled([4e-3, 2e-5], [5.0, 0.025])] {
            let mut pc = flow.preconditioner(&[("inner", "amg")]);
            pc.setup().unwrap();
            let is_right =
                pc.statistics().pressures == flow.field(true).len() && pc.view().contains(" 3, in node blocks");
            assert!(is_right, "{parameters}: {}", pc.view());
        }
    }
}

#[test]
fn a_divergence_that_a_drag_cancels_keeps_its_scale() {
    let mut flow = stored("linearised3d", 7, "element=p1p1");
    let (pressures, steps) = (flow.field(true), solve(&flow, 1.0).2);
    let porous = pressures[pressures.len() / 2];
    flow.entries
        .iter_mut()
        .filter(|entry| entry.0 >= porous && entry.1 < pressures[0])
        .for_each(|entry| entry.2 *= 1e-8);
    flow.declared = true;
    let view = flow.with_consistent_rhs().solved("porous", &[("inner", "amg")], 2 * steps).view();
    assert!(view.contains("and 0 rescaled"), "{view}");
}

#[test]
fn the_components_of_a_system_of_equations_are_counted() {
    let scalar = stored("transport", 8, "");
    for count in 2..=7 {
        // Convection couples each unknown of a cell with the next, and each has its own units.
        let mut system = Stored::empty(count * scalar.size());
        for (&(i, j, value), c) in scalar.entries.iter().flat_map(|entry| (0..count).map(move |c| (entry, c))) {
            let flux = 0.3 * value.abs() * (j as f64 - i as f64).signum() * f64::from(i != j);
            system
                .entries
                .extend([(count * i + c, count * j + c, value), (count * i + c, count * j + (c + 1) % count, flux)]);
        }
        let units = |i: usize| 30f64.powi((i % count % 3) as i32);
        let view =
            system.scaled_by(units, |j| units(j).recip()).undeclared().solved("system", &[("inner", "amg")], 30).view();
        assert!(view.contains(&format!(" {count}, in node blocks")), "{view}");
    }
}
