use std::cell::Cell;
use std::ops::ControlFlow;

use super::*;
use crate::{Complex64, Csr, ErrorKind, Scalar, Threads, random};

/// A matrix under the preconditioner `jacobi`·I.
struct Scaled<T> {
    matrix: Csr<T>,
    jacobi: f64,
    products: usize,
    last_step: usize,
    poisoned_after: usize,
}

impl<T: Scalar> Operators<T> for Scaled<T> {
    fn multiply(&mut self, x: &[T], y: &mut [T]) -> Result<()> {
        self.products += 1;
        self.matrix.view().multiply(x, y);
        Ok(())
    }

    fn precondition(&mut self, r: &[T], z: &mut [T]) -> Result<()> {
        let factor = if self.products < self.poisoned_after { self.jacobi } else { f64::NAN };
        z.iter_mut().zip(r).for_each(|(z, r)| *z = r.times(factor));
        Ok(())
    }

    fn monitor(&mut self, step: usize, _: f64) -> ControlFlow<()> {
        if step < self.last_step { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
    }
}

impl<T: Scalar> Scaled<T> {
    fn new(matrix: Csr<T>, jacobi: f64) -> Self {
        Self { matrix, jacobi, products: 0, last_step: usize::MAX, poisoned_after: usize::MAX }
    }

    /// A Hermitian tridiagonal matrix, times `scale`.
    fn chain(n: usize, diagonal: f64, scale: f64) -> Self {
        let link = T::from_parts(-0.8, 0.6).times(scale);
        let links = (1..n).flat_map(|i| [(i, i - 1, link), (i - 1, i, link.conjugate())]);
        let entries = links.chain((0..n).map(|i| (i, i, T::real(diagonal * scale))));
        Self::new(Csr::from_triplets(n, n, entries).unwrap(), 1.0 / (diagonal * scale))
    }

    fn solve(&mut self, settings: &Settings, b: &[T]) -> (Outcome, Vec<T>) {
        let mut x = vec![T::ZERO; b.len()];
        (Workspace::new(Threads::default()).solve(settings, &OneProcess, self, b, &mut x).unwrap(), x)
    }

    fn residual(&self, b: &[T], x: &[T]) -> f64 {
        let (mut r, unit) = (b.to_vec(), b[0].modulus().recip());
        self.matrix.view().multiply(x, &mut r);
        let length = |v: Vec<T>| v.iter().map(|v| v.times(unit).modulus_squared()).sum::<f64>().sqrt();
        length(r.iter().zip(b).map(|(&r, &b)| b - r).collect()) / length(b.to_vec())
    }
}

fn noise<T: Scalar>(n: usize, scale: f64) -> Vec<T> {
    (0..n as u64).map(|i| T::from_parts(random::uniform(1, i), random::uniform(2, i)).times(scale)).collect()
}

fn every_method() -> Vec<Settings> {
    let gmres = [Side::Right, Side::Left, Side::LeftTrue].map(|side| (Iteration::Gmres, side));
    let others = [Iteration::Fgmres, Iteration::Cg, Iteration::Stationary].map(|iteration| (iteration, Side::Right));
    let methods = gmres.into_iter().chain(others);
    methods.map(|(iteration, side)| Settings { iteration, side, restart: 7, ..Settings::default() }).collect()
}

fn converges_at_any_scale<T: Scalar>() {
    for settings in every_method() {
        let steps = Scaled::<T>::chain(50, 3.0, 1.0).solve(&settings, &noise(50, 1.0)).0.iterations;
        for (matrix_scale, rhs_scale) in [(1.0, 1.0), (1e150, 1e150), (1e-150, 1e-150), (1.0, 1e-170), (1e150, 1.0)] {
            let (mut system, b) = (Scaled::<T>::chain(50, 3.0, matrix_scale), noise(50, rhs_scale));
            if settings.iteration != Iteration::Stationary {
                system.jacobi = 1.0;
            }
            let (outcome, x) = system.solve(&settings, &b);
            assert_eq!((outcome.stop, outcome.iterations), (Stop::Converged, steps), "{settings:?} {matrix_scale}");
            assert!(system.residual(&b, &x) <= 1.01e-8);
        }
    }
}

#[test]
fn every_method_converges_at_any_scale() {
    converges_at_any_scale::<f64>();
    converges_at_any_scale::<Complex64>();
}

#[test]
fn trivial_systems_take_no_step_or_one() {
    for settings in every_method() {
        for (b, steps) in [(vec![], 0), (vec![0.0; 3], 0), (vec![2.0], 1)] {
            let (outcome, _) = Scaled::chain(b.len(), 3.0, 1.0).solve(&settings, &b);
            assert_eq!((outcome.stop, outcome.iterations), (Stop::Converged, steps));
        }
    }
}

#[test]
fn a_solution_as_first_guess_takes_no_step() {
    for settings in every_method() {
        let (mut system, b) = (Scaled::<f64>::chain(30, 3.0, 1.0), noise(30, 1.0));
        let mut x = system.solve(&settings, &b).1;
        let outcome = Workspace::new(Threads::default()).solve(&settings, &OneProcess, &mut system, &b, &mut x);
        assert_eq!(outcome.unwrap().iterations, 0);
    }
}

#[test]
fn each_way_to_end_has_its_status_and_leaves_a_finite_iterate() {
    for settings in every_method() {
        let end = |settings: &Settings, change: fn(&mut Scaled<f64>)| {
            let mut system = Scaled::chain(50, 3.0, 1.0);
            change(&mut system);
            let (outcome, x) = system.solve(settings, &noise(50, 1.0));
            assert!(x.iter().all(|x| x.is_finite()));
            outcome.into_result(settings).unwrap_err().kind()
        };
        assert_eq!(end(&Settings { max_iterations: 3, ..settings.clone() }, |_| ()), ErrorKind::NotConverged);
        assert_eq!(end(&settings, |system| system.last_step = 2), ErrorKind::Stopped);
        assert_eq!(end(&settings, |system| system.poisoned_after = 3), ErrorKind::Breakdown, "{settings:?}");
        assert_eq!(end(&Settings { rtol: 1e-20, ..settings.clone() }, |_| ()), ErrorKind::Stagnated, "{settings:?}");
        if settings.iteration == Iteration::Stationary {
            assert_eq!(end(&settings, |system| system.jacobi = 1.0), ErrorKind::Diverged);
        }
    }
}

fn by_minres<T: Scalar>(system: &mut Scaled<T>, settings: &Settings, b: &[T]) -> (Outcome, Vec<T>) {
    let mut x = vec![T::ZERO; b.len()];
    (Workspace::new(Threads::default()).solve_by_minres(settings, &OneProcess, system, b, &mut x).unwrap(), x)
}

#[test]
fn minres_follows_full_gmres_on_an_indefinite_matrix_at_any_scale() {
    let settings = Settings { max_iterations: 20, ..Settings::default() };
    for (matrix_scale, rhs_scale) in [(1.0, 1.0), (1e150, 1e150), (1e-150, 1e-150), (1.0, 1e-170)] {
        let (mut system, b) = (Scaled::<Complex64>::chain(50, 0.7, matrix_scale), noise(50, rhs_scale));
        let least = system.solve(&settings, &b).0.residual;
        assert!((by_minres(&mut system, &settings, &b).0.residual / least - 1.0).abs() < 1e-8);
        let (outcome, x) = by_minres(&mut system, &Settings::default(), &b);
        assert!(outcome.stop == Stop::Converged && system.residual(&b, &x) <= 1e-8);
    }
}

#[test]
fn each_way_for_minres_to_end_has_its_status_and_leaves_a_finite_iterate() {
    let end = |rtol: f64, change: fn(&mut Scaled<f64>)| {
        let mut system = Scaled::chain(50, 3.0, 1.0);
        change(&mut system);
        let (outcome, x) = by_minres(&mut system, &Settings { rtol, ..Settings::default() }, &noise(50, 1.0));
        assert!(x.iter().all(|x| x.is_finite()));
        outcome.stop
    };
    assert_eq!(end(1e-8, |system| system.jacobi = -1.0), Stop::Breakdown);
    assert_eq!(end(1e-8, |system| system.poisoned_after = 3), Stop::Breakdown);
    assert_eq!(end(1e-8, |system| system.last_step = 2), Stop::Stopped);
    assert_eq!(end(1e-8, |system| system.matrix = Csr::zero(50, 50).unwrap()), Stop::Stagnated);
    assert_eq!(end(1e-20, |_| ()), Stop::Stagnated);
}

#[test]
fn an_inconsistent_system_stagnates_near_its_least_residual() {
    let diagonal: Vec<f64> = (0..40).map(f64::from).collect();
    let (mut system, b) = (Scaled::new(Csr::from_diagonal(&diagonal).unwrap(), 1.0), [1.0; 40]);
    let (outcome, x) = system.solve(&Settings::default(), &b);
    assert_eq!(outcome.stop, Stop::Stagnated);
    assert!(system.residual(&b, &x) < 1.1 / 40f64.sqrt());
}

#[test]
fn full_gmres_keeps_its_basis_orthogonal_on_a_wide_spectrum() {
    let diagonal: Vec<f64> = (0..60).map(|i| 1.3f64.powi(i)).collect();
    let mut system = Scaled::new(Csr::from_diagonal(&diagonal).unwrap(), 1.0);
    let (outcome, _) = system.solve(&Settings::default(), &noise(60, 1.0));
    assert_eq!(outcome.stop, Stop::Converged);
    assert!(outcome.iterations <= 60, "{outcome:?}");
}

#[test]
fn an_approximation_costs_one_product_and_two_reductions_a_step_in_reserved_memory() {
    struct Counter(Cell<usize>);
    impl Reduction for Counter {
        fn sum(&self, _: &mut [f64]) -> Result<()> {
            self.0.set(self.0.get() + 1);
            Ok(())
        }
    }
    let settings = Settings { rtol: 1e-4, restart: 20, ..Settings::default() };
    let (mut system, counter) = (Scaled::<f64>::chain(90, 3.0, 1.0), Counter(Cell::new(0)));
    let mut workspace = Workspace::new(Threads::default());
    workspace.reserve(90, &settings).unwrap();
    let bytes = workspace.bytes();
    let outcome = workspace.approximate(&settings, &counter, &mut system, &noise(90, 1.0), &mut [1.0; 90]).unwrap();
    assert_eq!((system.products, counter.0.get()), (outcome.iterations, 2 * outcome.iterations + 1));
    assert_eq!((workspace.bytes(), workspace.history().len()), (bytes, outcome.iterations + 1));
}

#[test]
fn threads_repeat_their_result() {
    let n = 70_001;
    let (mut system, b) = (Scaled::<f64>::chain(n, 6.0, 1.0), noise(n, 1.0));
    let mut workspace = Workspace::new(Threads::new(2).unwrap());
    let [first, second] = [(); 2].map(|()| {
        let mut x = vec![0.0; n];
        workspace.solve(&Settings::default(), &OneProcess, &mut system, &b, &mut x).unwrap();
        x
    });
    assert!(first == second && system.residual(&b, &first) <= 1e-8);
}
