//! Systems that are not the textbook's, and some that are outside its theory.

use hsspc::gallery::{self, Flow};
use hsspc::options::Method;
use hsspc::{Csr, ErrorKind};

use crate::stored::{DEFAULT, MULTIGRID, Stored, random};

fn stokes() -> Stored {
    Stored::new(&Flow { cells: 12, ..Flow::default() }.build().unwrap())
}

/// Large enough that `auto` does not start with a factorization.
fn stokes_in_space() -> Stored {
    Stored::new(&gallery::mac_stokes(3, 16, 0.0, 1.0).unwrap())
}

fn changed(mut stored: Stored, change: impl Fn([bool; 2], (usize, usize, f64)) -> f64) -> Stored {
    let is_pressure = &stored.is_pressure;
    stored.entries.iter_mut().for_each(|entry| entry.2 = change([is_pressure[entry.0], is_pressure[entry.1]], *entry));
    stored.with_consistent_rhs()
}

/// The block diagonal system of both.
fn beside(mut first: Stored, second: &Stored) -> Stored {
    let offset = first.size();
    second.is_pressure.iter().zip(&second.rhs).for_each(|(&pressure, &rhs)| _ = first.append(pressure, rhs));
    first.entries.extend(second.entries.iter().map(|&(i, j, v)| (i + offset, j + offset, v)));
    first
}

#[test]
fn unequal_off_diagonal_blocks() {
    for clean in [stokes(), stokes_in_space()] {
        let stored =
            changed(clean, |block, (_, j, v)| if block == [true, false] { v * (0.8 + 0.4 * random(j)) } else { v });
        for options in [DEFAULT, MULTIGRID] {
            assert!(stored.solved("B1 != B2", options, 60).view().contains("B1 and B2 differ"));
        }
    }
}

#[test]
fn a_temperature_as_a_third_field() {
    let heat = Stored::new(&gallery::transport(2, 20, 1.0, 0.1).unwrap());
    let (flow, size) = (stokes(), stokes().size());
    let mut stored = beside(flow, &heat);
    stored.entries.extend((0..heat.size()).map(|k| (2 * k + 1, size + k, -0.01)));
    let stored = stored.with_consistent_rhs().undeclared();
    for options in [DEFAULT, MULTIGRID] {
        assert_eq!(stored.solved("three fields", options, 80).statistics().pressures, stored.field(true).len());
    }
}

#[test]
fn several_regions_each_with_its_own_constant() {
    let unsteady = Stored::new(&Flow { cells: 10, sigma: 100.0, ..Flow::default() }.build().unwrap());
    let stored = beside(beside(unsteady.clone(), &unsteady.clone().pinned(true)), &unsteady).ordered(random);
    for options in [DEFAULT, MULTIGRID] {
        assert_eq!(stored.solved("three regions", options, 60).statistics().null_vectors, 2);
    }
}

#[test]
fn declared_fields_that_form_no_saddle_point_are_one_matrix() {
    for clean in [stokes(), stokes_in_space()] {
        let (n, m) = (clean.field(false).len(), clean.field(true).len());
        let typical = clean.entries.iter().find(|entry| entry.0 >= n).unwrap().2.abs();
        for (c, unrelated) in [(1.0, false), (-1.0, false), (1.0, true), (-1.0, true)] {
            let mut stored = clean.clone();
            stored.entries.retain(|entry| entry.0 < n);
            for i in n..n + m {
                stored.entries.extend([(i, i, c), (i, n + (i + 1) % m, -0.3 * c)]);
                stored.entries.extend(unrelated.then_some((i, (random(i) * n as f64) as usize, 0.1 * typical)));
            }
            let pc = stored.with_consistent_rhs().solved("no saddle point", DEFAULT, 100);
            assert!(pc.view().contains("treated as one matrix"), "{}", pc.view());
        }
    }
}

#[test]
fn an_indefinite_hermitian_part_is_noticed() {
    for (clean, shift) in [(stokes(), 0.1), (stokes_in_space(), 0.1)] {
        let stored =
            changed(clean, |block, (i, j, v)| if block == [false; 2] && i == j { v * (1.0 - shift) } else { v });
        assert!(stored.solved("indefinite", DEFAULT, 150).view().contains("H is indefinite"));

        let mut named = stored.preconditioner(&[("method", "hss"), ("alpha", "0.5"), ("max_iterations", "5")]);
        let failure = named.solve(&stored.rhs, &mut vec![0.0; stored.size()]).unwrap_err();
        assert!(
            failure.message().contains("assumes that the Hermitian part of A is positive semidefinite"),
            "{failure}"
        );
    }
}

#[test]
fn a_reaction_in_a_small_part_of_a_time_step_is_noticed() {
    let step = Stored::new(&gallery::mac_stokes(3, 16, 500.0, 1.0).unwrap());
    for first in [1000, 6000, 10_000] {
        let reacts = |i: usize| (first..first + 200).contains(&i);
        let stored = changed(step.clone(), |_, (i, j, v)| if i == j && reacts(i) { 0.2 * v } else { v });
        let mut pc = stored.preconditioner(DEFAULT);
        pc.setup().unwrap();
        assert!(pc.view().contains("H is indefinite"), "{}", pc.view());
    }
}

#[test]
fn a_singular_velocity_block_is_noticed() {
    let stored = Stored::new(&gallery::partial_observation(24).unwrap());
    assert!(stored.solved("singular A", DEFAULT, 10).view().contains("H is singular"));
    stored.undeclared().solved("singular A, undeclared", DEFAULT, 10);
}

#[test]
fn a_rank_deficient_constraint_and_a_null_vector_that_is_not_constant() {
    for clean in [stokes(), stokes_in_space()] {
        let mut repeated = clean.clone();
        for &i in clean.field(true).iter().step_by(7) {
            let twin = repeated.append(true, 0.0);
            let row = clean.entries.iter().filter(|entry| entry.0 == i);
            repeated.entries.extend(row.flat_map(|&(_, j, v)| [(twin, j, v), (j, twin, -v)]));
        }
        repeated.with_consistent_rhs().solved_and_refined("repeated constraints", 60, 12);

        let unit = |i: usize| if clean.is_pressure[i] { 1.0 + random(i) } else { 1.0 };
        let skewed = clean.clone().scaled_by(unit, unit);
        let mut pc = skewed.solved("null vector that is not constant", DEFAULT, 60);
        let null: Vec<f64> = (0..clean.size()).map(|i| f64::from(clean.is_pressure[i]) / unit(i)).collect();
        pc.set_null_space(vec![null.clone(), vec![1.0; clean.size()]]).unwrap();
        let mut x = vec![0.0; clean.size()];
        pc.solve(&skewed.rhs, &mut x).unwrap();
        assert!(pc.view().contains("1 of 2 declared vectors"));
        let dot = |a: &[f64], b: &[f64]| a.iter().zip(b).map(|(a, b)| a * b).sum::<f64>();
        assert!(dot(&x, &null).abs() < 1e-9 * (dot(&x, &x) * dot(&null, &null)).sqrt());
    }
}

#[test]
fn a_subdomain_block_with_empty_rows() {
    let mut stored = stokes();
    let velocities = stored.field(false).len();
    let outside = |i: usize| (velocities / 2..velocities).contains(&i);
    stored.entries.retain(|&(i, j, _)| !outside(i) && !outside(j));
    let stored = stored.with_consistent_rhs();
    for options in [DEFAULT, MULTIGRID] {
        assert!(stored.solved("empty rows", options, 100).statistics().boundary_rows > velocities / 2);
    }
}

#[test]
fn multigrid_copes_with_a_block_that_it_cannot_coarsen() {
    Stored::new(&gallery::mac_stokes(3, 12, 1e9, 1e-3).unwrap()).solved("nearly diagonal", MULTIGRID, 20);
}

#[test]
fn an_inconsistent_system_is_diagnosed() {
    for (clean, constant) in [(stokes(), true), (stokes(), false), (stokes_in_space(), true)] {
        let unit = |i: usize| if clean.is_pressure[i] && !constant { 1.0 + random(i) } else { 1.0 };
        let mut stored = clean.clone().scaled_by(unit, unit);
        *stored.rhs.last_mut().unwrap() += 1.0;
        for options in [DEFAULT, MULTIGRID] {
            let mut pc = stored.preconditioner(options);
            let failure = pc.solve(&stored.rhs, &mut vec![0.0; stored.size()]).unwrap_err();
            assert_eq!(failure.kind(), ErrorKind::Inconsistent, "{constant} {options:?}: {failure}");
        }
    }
}

#[test]
fn auto_stays_under_a_memory_limit_by_choosing_otherwise() {
    let stored = Stored::new(&Flow { cells: 48, nu: 0.05, wind: 1.0, ..Flow::default() }.build().unwrap());
    let free = stored.solved("no limit", DEFAULT, 10);
    assert_eq!(free.method(), Some(Method::Shift));
    let mut needed = stored.preconditioner(&[("inner", "direct"), ("memory_limit", "30")]);
    assert_eq!(needed.setup().unwrap_err().kind(), ErrorKind::OutOfMemory);
    let limited = stored.solved("limited", &[("memory_limit", "24")], 150);
    assert!(limited.statistics().bytes < 24 << 20 && limited.view().contains("passed over"), "{}", limited.view());
}

#[test]
fn the_smallest_systems() {
    for (n, entries) in [(0, vec![]), (1, vec![(0, 0, -3.0)]), (2, vec![(0, 1, 2.0), (1, 0, 3.0)])] {
        let (mut pc, mut x) = (hsspc::Preconditioner::new(), vec![0.0; n]);
        pc.set_matrix(Csr::from_triplets(n, n, entries.clone()).unwrap()).unwrap();
        pc.solve(&vec![6.0; n], &mut x).unwrap();
        assert!(entries.iter().all(|&(_, j, v)| f64::abs(v * x[j] - 6.0) < 1e-7));
    }
}

#[test]
fn the_layers_of_a_regular_grid_are_not_taken_for_components() {
    let scalar = Stored::new(&gallery::transport(2, 37, 0.0, 1.0).unwrap());
    assert!(!scalar.solved("one component", MULTIGRID, 15).view().contains("components:"));
    for stress in [false, true] {
        let flow = Flow { cells: 20, stress, ..Flow::default() }.build().unwrap();
        assert!(flow.velocities.is_multiple_of(6));
        let by_component = Stored::new(&flow).ordered(|i| if i < flow.velocities { (i % 2) as f64 } else { 2.0 });
        assert!(by_component.solved("two components", MULTIGRID, 50).view().contains("components: 2, in node blocks"));
    }
}

#[test]
fn multipliers_beside_pressures_are_named() {
    let mut stored = Stored::new(&Flow { cells: 20, ..Flow::default() }.build().unwrap());
    assert!(!stored.solved("pressures alone", DEFAULT, 5).view().contains("multipliers"));
    let sums = stored.entries.iter().fold(vec![0.0; stored.size()], |mut sums, &(i, j, value)| {
        sums[i] += if stored.is_pressure[j] { 0.0 } else { value };
        sums
    });
    for velocity in (0..3000).step_by(12).filter(|&i| sums[i].abs() < 1e-9).take(40) {
        let multiplier = stored.append(true, 0.0);
        stored.entries.extend([(multiplier, velocity, 1.0), (velocity, multiplier, 1.0)]);
    }
    let view = stored.undeclared().solved("and multipliers", DEFAULT, 5).view();
    assert!(view.contains("441 pressures and 40 multipliers"), "{view}");
}
