//! The choices of `auto`, from profiles alone.

use super::forecast::FactorCost;
use super::profile::{FactorCosts, Profile, ShiftUnits};
use super::ranking::{Confidence, prefer, rank};
use super::watch::Watch;
use super::work;
use crate::Options;
use crate::inner::{FactorKind, Kind};
use crate::options::{Block, Method, Schur};
use crate::recipe::{Form, Recipe};
use crate::system::{Constraints, Measures};

/// Stokes flow in a cube, too large to factorize.
fn stokes() -> Profile {
    let cost = FactorCost {
        rows: 2e5,
        entries: 1e7,
        flops_per_entry: 1e5,
        fill: 20.0,
        dimension: 3.0,
        length: 20.0,
        is_counted: false,
    };
    let laplacian = FactorCost { rows: 1e4, entries: 5e5, flops_per_entry: 5e3, ..cost };
    let constraints = Constraints { adjoint_pair: true, correlation: 1.0, c_is_hermitian: true, ..Default::default() };
    Profile {
        components: 3,
        a: Measures {
            skew: 0.0,
            kappa: 0.0,
            rotation: 0.0,
            coriolis: 0.0,
            contrast: 2.0,
            cross_coupling: 0.0,
            least_eigenvalue: 0.1,
            row_length: 30.0,
        },
        constraints: Some(constraints),
        hermitian: true,
        costs: FactorCosts { system: cost, velocity: cost, laplacian, handicap: 1.0, dense_rows: 0.0 },
        identity: ShiftUnits::NATURAL,
        weight: ShiftUnits::NATURAL,
        is_flow: true,
        lacks_diagonal: false,
        is_held_by_constraints: false,
        has_near_null: false,
        has_schur: false,
        fits_commutator: true,
        native: true,
        distributed: false,
        sharing: 1.0,
        drag: Some(0.02),
    }
}

fn flow(change: impl Fn(&mut Measures)) -> Profile {
    let mut profile = stokes();
    change(&mut profile.a);
    Profile { hermitian: profile.a.is_hermitian(), ..profile }
}

fn options(words: &str) -> Options {
    let mut options = Options::default();
    words.split_whitespace().filter_map(|word| word.split_once('=')).for_each(|(n, v)| options.set(n, v).unwrap());
    options
}

fn recipes(profile: &Profile, options: &Options) -> Vec<Recipe> {
    rank(profile, options).unwrap().iter().map(|candidate| candidate.proposal.complete(profile, options)).collect()
}

fn first(profile: &Profile, words: &str) -> Recipe {
    recipes(profile, &options(words)).remove(0)
}

fn regimes() -> Vec<Profile> {
    vec![
        stokes(),
        Profile { constraints: None, ..stokes() },
        Profile { drag: Some(0.2), ..stokes() },
        flow(|a| a.kappa = 0.8),
        flow(|a| a.skew = 0.06),
        flow(|a| (a.skew, a.kappa) = (0.3, 0.3)),
        flow(|a| (a.skew, a.rotation) = (0.4, 0.4)),
        flow(|a| a.least_eigenvalue = 0.0),
        flow(|a| a.least_eigenvalue = -0.1),
    ]
}

#[test]
fn a_cheap_factorization_comes_first_and_a_dear_one_is_the_last_resort() {
    let mut plane = stokes();
    plane.costs.system.flops_per_entry = 500.0;
    let is_direct =
        |recipe: &Recipe| recipe.method == Method::Shift && recipe.solver(Block::System).kind == Kind::Direct;
    assert!(is_direct(&first(&plane, "")));
    let list = recipes(&stokes(), &Options::default());
    assert!(!is_direct(&list[0]) && list.iter().any(is_direct));
}

#[test]
fn a_small_system_in_space_iterates_only_if_it_is_plain() {
    let cost = FactorCost {
        rows: 3e3,
        entries: 2e5,
        flops_per_entry: 4e3,
        fill: 6.0,
        dimension: 3.0,
        length: 8.0,
        is_counted: false,
    };
    let laplacian = FactorCost { rows: 2e2, entries: 8e3, flops_per_entry: 2e2, ..cost };
    let costs = FactorCosts { system: cost, velocity: cost, laplacian, handicap: 1.0, dense_rows: 0.0 };
    let small = |change: fn(&mut Measures)| Profile { costs, ..flow(change) };
    let factorizes = |profile: &Profile| first(profile, "").solver(Block::System).kind == Kind::Direct;
    let plain = small(|a| a.kappa = 0.5);
    assert!(!factorizes(&plain) && !factorizes(&Profile { constraints: None, ..plain }));
    let supg = |c| Constraints { correlation: 0.4, is_stabilised: true, is_divergence: true, ..c };
    assert!(!factorizes(&Profile { constraints: plain.constraints.map(supg), ..plain }));
    let troubled = [small(|a| a.contrast = 1e4), small(|a| a.least_eigenvalue = -0.1), small(|a| a.skew = 3.0)];
    assert!(troubled.iter().all(factorizes));
}

#[test]
fn each_regime_gets_its_schur_approximation_and_velocity_solver() {
    let dominant_c =
        Profile { constraints: stokes().constraints.map(|c| Constraints { c_share: 0.99, ..c }), ..stokes() };
    for (profile, schur, kind) in [
        (stokes(), Schur::Mass, Kind::Amg),
        (Profile { drag: Some(0.2), ..stokes() }, Schur::Brinkman, Kind::Amg),
        (flow(|a| a.contrast = 1e4), Schur::Brinkman, Kind::Amg),
        (flow(|a| a.contrast = 1e6), Schur::Lsc, Kind::Amg),
        (dominant_c, Schur::StabilisedMass, Kind::Amg),
        (flow(|a| a.kappa = 0.8), Schur::CahouetChabard, Kind::Incomplete),
        (flow(|a| a.skew = 0.06), Schur::LscConvection, Kind::Amg),
        (Profile { fits_commutator: false, ..flow(|a| a.skew = 0.06) }, Schur::Mass, Kind::Amg),
        (flow(|a| (a.skew, a.kappa) = (0.3, 0.3)), Schur::Lsc, Kind::Incomplete),
        (flow(|a| (a.skew, a.rotation) = (0.4, 0.4)), Schur::LscNodal, Kind::Incomplete),
        (Profile { has_schur: true, ..stokes() }, Schur::Given, Kind::Amg),
    ] {
        let list = recipes(&profile, &Options::default());
        let recipe = list.iter().find(|recipe| recipe.constraint.is_some()).unwrap();
        let constraint = recipe.constraint.unwrap();
        assert_eq!(
            (constraint.form, constraint.schur, recipe.solver(Block::Velocity).kind),
            (Form::Upper, schur, kind)
        );
    }
}

#[test]
fn a_commutator_follows_the_reynolds_number_and_not_that_of_a_cell() {
    for (length, kappa, schur) in
        [(20.0, 0.0, Schur::Mass), (200.0, 0.0, Schur::LscConvection), (200.0, 0.1, Schur::Brinkman)]
    {
        let mut profile = Profile { drag: Some(kappa), ..flow(|a| (a.skew, a.kappa) = (0.03, kappa)) };
        profile.costs.system.length = length;
        assert_eq!(first(&profile, "velocity_inner=amg").constraint.unwrap().schur, schur);
    }
}

#[test]
fn the_coupled_multigrid_comes_first_where_no_schur_approximation_will_do() {
    let is_coupled = |recipe: &Recipe| recipe.method == Method::Shift && recipe.solver(Block::System).kind == Kind::Amg;
    let hard = [
        flow(|a| a.skew = 0.3),
        flow(|a| (a.skew, a.rotation) = (0.1, 0.1)),
        flow(|a| a.cross_coupling = 0.4),
        flow(|a| a.contrast = 1e4),
        flow(|a| a.least_eigenvalue = -0.1),
        Profile { is_flow: false, ..stokes() },
        Profile { is_held_by_constraints: true, ..stokes() },
    ];
    for profile in hard {
        assert!(is_coupled(&first(&profile, "")) && !is_coupled(&first(&Profile { native: false, ..profile }, "")));
    }
    for easy in [stokes(), flow(|a| (a.skew, a.kappa) = (0.3, 0.3))] {
        let list = recipes(&easy, &Options::default());
        assert!(!is_coupled(&list[0]) && list.iter().any(is_coupled));
    }
}

#[test]
fn a_beam_has_its_rotations_found_unless_they_are_given() {
    let mut beam = flow(|a| a.cross_coupling = 0.4);
    beam.costs.system.dimension = 1.3;
    let found = |profile: Profile| first(&profile, "").solver(Block::System).adaptive_vectors;
    assert_eq!([found(beam), found(Profile { has_near_null: true, ..beam })], [3, 0]);
}

#[test]
fn the_watch_waits_for_a_share_of_the_next_cost_and_then_judges_by_the_rate() {
    let moves_on = |rate: f64, steps: i32| {
        Watch { next_in_steps: 100.0 }.says_move_on(&Vec::from_iter((0..=steps).map(|k| rate.powi(k))), 1e-8)
    };
    assert!(!moves_on(1.0, 30) && moves_on(1.0, 50) && moves_on(0.95, 50) && !moves_on(0.85, 50));
}

#[test]
fn a_singular_velocity_block_is_not_solved_alone() {
    assert_eq!(first(&flow(|a| a.least_eigenvalue = 0.0), "").method, Method::Shift);
}

#[test]
fn a_singular_system_gets_a_supernodal_factor_once_a_complete_one_is_dear() {
    for (flops_per_entry, kind) in [(5e3, Kind::Direct), (3e5, Kind::Incomplete)] {
        let mut edges = flow(|a| a.least_eigenvalue = 0.0);
        edges.costs.system.flops_per_entry = flops_per_entry;
        let solver = first(&edges, "").solver(Block::System);
        assert_eq!((solver.kind, solver.factor == FactorKind::Supernodal), (kind, kind == Kind::Incomplete));
    }
}

#[test]
fn a_polynomial_stands_in_for_the_factor_of_a_heavy_stencil_unless_one_is_asked_for() {
    for (row_length, kappa, skew, given, is_polynomial) in [
        (7.0, 0.8, 0.0, "", true),
        (7.0, 0.8, 0.0, "inner=incomplete", false),
        (7.0, 0.8, 0.0, "inner_fill_levels=1", false),
        (7.0, 0.8, 0.1, "", false),
        (7.0, 0.2, 0.0, "", false),
        (3.0, 0.8, 0.0, "", false),
        (30.0, 0.8, 0.0, "", false),
    ] {
        let step = flow(|a| *a = Measures { row_length, kappa, least_eigenvalue: kappa, skew, ..*a });
        let solver = first(&step, given).solver(Block::Velocity);
        assert_eq!((solver.kind, solver.factor == FactorKind::Chebyshev), (Kind::Incomplete, is_polynomial));
    }
}

#[test]
fn a_loop_keeps_its_stronger_recipe_unless_a_weaker_one_is_clearly_cheaper() {
    let list = |profile: &Profile| rank(profile, &Options::default()).unwrap();
    let (windy, calm, heavy) = (flow(|a| a.skew = 0.6), flow(|a| a.skew = 0.05), flow(|a| a.kappa = 0.95));
    let [coupled, triangle] = [&windy, &calm].map(|profile| list(profile)[0].proposal);
    assert!(coupled.is_coupled(&windy) && !triangle.is_coupled(&calm));
    for (at_hand, now, stays) in [(coupled, &calm, true), (coupled, &heavy, false), (triangle, &windy, false)] {
        let mut list = list(now);
        prefer(at_hand, &mut list, now);
        assert_eq!(list[0].proposal == at_hand, stays, "{list:?}");
    }
}

#[test]
fn the_least_work_has_no_cliffs() {
    let least = |profile: &Profile| work::expected(rank(profile, &Options::default()).unwrap()[0].proposal, profile);
    let changes: [fn(&mut Profile, f64); 6] = [
        |profile, x| profile.a.skew = x,
        |profile, x| profile.a.kappa = x,
        |profile, x| (profile.a.skew, profile.a.rotation) = (x, x),
        |profile, x| (profile.a.skew, profile.a.kappa) = (0.5, x),
        |profile, x| profile.a.contrast = 1e4 * x,
        |profile, x| profile.costs.system.flops_per_entry = 1e6 * x,
    ];
    for (family, change) in changes.into_iter().enumerate() {
        let along = Vec::from_iter((0..190).map(|k| {
            let mut profile = stokes();
            change(&mut profile, 1e-4 * 1.05f64.powi(k).min(1e4));
            least(&profile)
        }));
        assert!(along.windows(2).all(|pair| (pair[1] / pair[0]).ln().abs() < 0.1), "{family}: {along:?}");
    }
}

#[test]
fn the_multigrid_of_a_host_is_probed_where_the_viscosity_varies_strongly() {
    for (native, contrast, confidence) in
        [(false, 30.0, Confidence::Sure), (false, 1e3, Confidence::Doubtful), (true, 1e3, Confidence::Sure)]
    {
        let profile = Profile { native, ..flow(|a| a.contrast = contrast) };
        assert_eq!(rank(&profile, &Options::default()).unwrap()[0].confidence, confidence);
    }
}

#[test]
fn every_candidate_uses_the_inner_solver_that_is_asked_for() {
    for (profile, &kind) in regimes().iter().flat_map(|profile| Kind::ALL[1..].iter().map(move |kind| (profile, kind)))
    {
        let list = recipes(profile, &options(&format!("inner={kind}")));
        assert!(
            !list.is_empty() && list.iter().flat_map(|recipe| recipe.solvers.iter().flatten()).all(|s| s.kind == kind)
        );
    }
}

#[test]
fn only_block_diagonal_recipes_are_definite() {
    let list = recipes(&stokes(), &options("definite=true"));
    assert!(list.iter().all(|recipe| recipe.constraint.is_some_and(|constraint| constraint.form == Form::Diagonal)));
    assert!(rank(&stokes(), &options("definite=true method=hss")).unwrap_err().message().contains("use GMRES"));
}

#[test]
fn a_recipe_read_back_from_its_options_is_the_same() {
    for (profile, method) in
        regimes().iter().flat_map(|profile| Method::ALL.iter().map(move |method| (profile, method)))
    {
        for more in ["", "inner=krylov", "inner=direct", "gamma=3 precision=double", "inner_fill_levels=1 alpha=0.1"] {
            let asked = options(&format!("method={method} {more}"));
            for recipe in recipes(profile, &asked) {
                let pasted = crate::recipe::words(&recipe.as_options(&asked));
                assert_eq!(recipes(profile, &options(&pasted)), [recipe], "{pasted}");
            }
        }
    }
}
