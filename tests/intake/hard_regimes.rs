//! What `auto` makes of the 3D systems that are hard to precondition. They are small, so `inner=amg` keeps it from
//! factorizing them.

use hsspc::gallery::{Flow, LinearisedFlow, Shape, Support, Viscosity};
use hsspc::options::Method;

use crate::stored::{DEFAULT, Options, Stored, random};

const ITERATIVE: Options = &[("inner", "amg")];

fn flow(change: impl Fn(&mut LinearisedFlow)) -> LinearisedFlow {
    let mut flow = LinearisedFlow::default();
    flow.cells = [6; 3];
    change(&mut flow);
    flow
}

fn stored(change: impl Fn(&mut LinearisedFlow)) -> Stored {
    Stored::new(&flow(change).build().unwrap())
}

fn cantilever(flow: &mut LinearisedFlow) {
    (flow.cells, flow.sides, flow.support) = ([36, 3, 3], [12.0, 1.0, 1.0], Support::End);
    (flow.stress, flow.compliance) = (true, 1e-4);
}

#[test]
fn each_gets_the_coupled_multigrid_and_takes_few_steps() {
    let stabilised = |flow: &mut LinearisedFlow| {
        (flow.cells, flow.equal_order, flow.nu, flow.wind, flow.newton) = ([12; 3], true, 2e-3, 1.0, true);
    };
    let sheet = |flow: &mut LinearisedFlow| {
        (flow.cells, flow.sides, flow.support, flow.stress) = ([12, 12, 2], [1.0, 1.0, 0.01], Support::Bed, true);
    };
    // The layers cut through the elements.
    let layers =
        Flow { dimension: 3, cells: 7, shape: Shape::Simplex, viscosity: Viscosity::Layers, ..Flow::default() };
    for (name, stored, limit) in [
        ("stiff layers", Stored::new(&Flow { stress: true, ..layers }.build().unwrap()), 22),
        ("a Newton step", stored(|flow| (flow.nu, flow.wind, flow.newton) = (0.015, 1.0, true)), 30),
        ("SUPG and PSPG", stored(stabilised), 30),
        ("grad-div", stored(|flow| (flow.nu, flow.wind, flow.grad_div) = (0.01, 1.0, 0.5)), 30),
        ("buoyancy", stored(|flow| (flow.nu, flow.wind, flow.rayleigh) = (0.015, 1.0, 2e4)), 40),
        ("a thin sheet", stored(sheet), 40),
        ("a cantilever", stored(cantilever), 60),
    ] {
        let pc = stored.solved(name, ITERATIVE, limit);
        assert!(pc.method() == Some(Method::Shift) && pc.statistics().pressures > 0, "{name}: {}", pc.view());
        assert!(pc.view().contains("supernodal") && !pc.view().contains("given up"), "{name}: {}", pc.view());
    }
}

#[test]
fn coordinates_give_the_rigid_motions() {
    let (stored, per_unknown) = (stored(cantilever), flow(cantilever).coordinates().unwrap());
    let velocities = stored.field(false).len();
    let per_node = Vec::from_iter(per_unknown[..3 * velocities].chunks(9).flat_map(|node| &node[..3]).map(|x| x + 1e6));
    let solved = |options: Options, coordinates: &[f64]| {
        let mut pc = stored.preconditioner(&[options, &[("rtol", "1e-6")]].concat());
        pc.set_coordinates(3, coordinates).unwrap();
        pc.solve(&stored.rhs, &mut vec![0.0; stored.size()]).unwrap();
        (pc.statistics().iterations, pc.view())
    };
    let coupled: Options = &[("method", "shift"), ("inner", "amg")];
    let without = solved(coupled, &[]).0;
    for coordinates in [&per_unknown, &per_node] {
        let (steps, view) = solved(coupled, coordinates);
        assert!(2 * steps <= without && view.contains("6 rigid motions"), "{steps} against {without}: {view}");
    }
    assert!(solved(&[("velocity_inner", "amg")], &per_node).0 <= 80);
    assert!(solved(DEFAULT, &per_node[3..]).1.contains("the coordinates are not used"));

    let mut pc = stored.preconditioner(DEFAULT);
    assert!(pc.set_coordinates(3, &per_unknown[3..]).unwrap_err().message().contains("do not fit"));
    assert!(pc.set_coordinates(3, &[0.0, f64::NAN, 0.0]).unwrap_err().message().contains("point 0"));
    assert!(pc.set_coordinates(2, &[0.0; 3]).unwrap_err().message().contains("no list of points"));
}

#[test]
fn q_survives_stiff_inclusions_and_a_dominant_c() {
    let blocks: Options = &[("velocity_inner", "direct")];
    let inclusions = Flow { dimension: 3, cells: 6, viscosity: Viscosity::Blobs, contrast: 1e6, ..Flow::default() };
    let inclusions = Stored::new(&Flow { stress: true, shape: Shape::Simplex, ..inclusions }.build().unwrap());
    assert!(inclusions.solved("inclusions", blocks, 40).view().contains("schur=lsc "));

    // With a Laplacian this large in C, the equations are Biot's for a long time step.
    let mut biot = stored(|flow| (flow.cells, flow.equal_order, flow.stress) = ([10; 3], true, true));
    let is_pressure = biot.is_pressure.clone();
    biot.entries
        .iter_mut()
        .filter(|entry| is_pressure[entry.0] && is_pressure[entry.1])
        .for_each(|entry| entry.2 *= 1e3);
    assert!(biot.solved("Biot", blocks, 12).view().contains("schur=stabilised-mass"));
}

#[test]
fn a_body_that_only_multipliers_hold_is_noticed() {
    // Two square membranes. The first rests on springs, and multipliers tie an edge of the second to it.
    const SIDE: usize = 40;
    let n = 2 * SIDE * SIDE;
    let mut stored = Stored::empty(n + SIDE);
    for (i, j) in (0..n).flat_map(|i| [(i, i + 1), (i, i + SIDE)]) {
        if if j == i + 1 { j % SIDE > 0 } else { j / (SIDE * SIDE) == i / (SIDE * SIDE) } {
            stored.entries.extend([(i, i, 1.0), (j, j, 1.0), (i, j, -1.0), (j, i, -1.0)]);
        }
    }
    for k in 0..SIDE {
        let (multiplier, first, second) = (n + k, n / 2 - SIDE + k, n / 2 + k);
        stored.is_pressure[multiplier] = true;
        stored.entries.extend([(k, k, 1.0), (multiplier, first, 1.0), (first, multiplier, 1.0)]);
        stored.entries.extend([(multiplier, second, -1.0), (second, multiplier, -1.0)]);
    }
    let mut stored = stored.with_consistent_rhs();
    assert!(stored.solved("a floating body", ITERATIVE, 30).view().contains("constraints alone hold a body"));
    stored.entries.push((n - 1, n - 1, 1.0));
    assert!(!stored.solved("two held bodies", ITERATIVE, 30).view().contains("constraints alone"));
}

#[test]
fn the_kkt_matrix_of_a_quadratic_program_takes_few_steps() {
    let (n, m) = (3000, 2500);
    let mut stored = Stored::empty(n + m);
    for i in 0..n {
        let term = [i, (2 * i + 1) % n, (3 * i + 2) % n];
        stored.entries.extend(term.iter().flat_map(|&j| term.map(|k| (j, k, (i + 1) as f64))));
        // The barrier of an interior point method, near its end.
        stored.entries.push((i, i, 1e6f64.powf(2.0 * random(i) - 1.0)));
    }
    for k in 0..m {
        stored.is_pressure[n + k] = true;
        stored.entries.push((n + k, n + k, -1e-8));
        for (j, weight) in [(k, 1.0), ((4 * k + 3) % n, 2.0), ((5 * k + 4) % n, 3.0)] {
            stored.entries.extend([(n + k, j, weight), (j, n + k, weight)]);
        }
    }
    stored.with_consistent_rhs().solved_and_refined("a quadratic program", 5, 4);
}

#[test]
fn a_sweep_follows_the_wind_either_way() {
    let duct = Flow {
        dimension: 3,
        cells: 4,
        length: 6,
        nu: 0.01,
        domain: hsspc::gallery::Domain::Channel,
        ..Flow::default()
    };
    let forward = Stored::new(&Flow { wind: 1.0, ..duct }.build().unwrap());
    let steps = [forward.clone(), forward.ordered(|i| -(i as f64))]
        .map(|stored| stored.solved("a duct", &[("method", "shift"), ("inner", "amg")], 60).statistics().iterations);
    assert!(steps[0].abs_diff(steps[1]) <= 3, "{steps:?}");
}

#[test]
fn a_caller_with_a_krylov_method_of_its_own_can_report_a_slow_solve() {
    let stored = stored(|_| {});
    let (mut pc, mut z) = (stored.preconditioner(ITERATIVE), vec![0.0; stored.size()]);
    pc.setup().unwrap();
    assert!(!pc.report_solve(20, true) && pc.report_solve(500, true));
    pc.apply(&stored.rhs, &mut z).unwrap();
    assert_eq!(pc.method(), Some(Method::ModifiedHssLike));
    pc.setup().unwrap();
    assert!(pc.method() == Some(Method::Shift) && pc.view().contains("solve took 500 steps"), "{}", pc.view());
    assert!(!pc.report_solve(15, true));
}
