use super::*;
use crate::inner::{Components, SolverSettings, Structure};
use crate::sparse::Precision;
use crate::{Complex64, Csr, CsrView, random};

type Triplets<T> = Vec<(usize, usize, T)>;

fn noise<T: Scalar>(seed: u64, k: usize) -> T {
    T::from_parts(random::uniform(seed, k as u64), random::uniform(seed + 100, k as u64))
}

fn matrix<T: Scalar>(n: usize, entries: Triplets<T>) -> Csr<T> {
    Csr::from_triplets(n, n, entries).unwrap()
}

/// The pairs of neighbours on a grid with these sides.
fn grid_edges(sides: &[usize]) -> Vec<(usize, usize)> {
    let (n, mut stride, mut edges) = (sides.iter().product::<usize>(), 1, Vec::new());
    for &side in sides {
        edges.extend((0..n).filter(|i| i / stride % side + 1 < side).map(|i| (i, i + stride)));
        stride *= side;
    }
    edges
}

/// The graph Laplacian of `edges`, plus `shift` on the diagonal.
fn laplacian(n: usize, edges: &[(usize, usize)], shift: f64) -> Triplets<f64> {
    let couplings = edges.iter().flat_map(|&(i, j)| [(i, i, 1.0), (j, j, 1.0), (i, j, -1.0), (j, i, -1.0)]);
    couplings.chain((0..n).map(|i| (i, i, shift))).collect()
}

/// Random entries on a grid, with the mirror image of each times `mirror`, and a constant diagonal.
fn mirrored<T: Scalar>(side: usize, mirror: f64, diagonal: f64) -> Csr<T> {
    let pair = |(k, (i, j))| [(i, j, noise::<T>(3, k)), (j, i, noise::<T>(3, k).conjugate().times(mirror))];
    let couplings = grid_edges(&[side, side]).into_iter().enumerate().flat_map(pair);
    matrix(side * side, couplings.chain((0..side * side).map(|i| (i, i, T::real(diagonal)))).collect())
}

/// Enclosed flow on a staggered grid, shifted by `alpha`, whose every subdomain is singular.
fn staggered<T: Scalar>(cells: usize, wind: f64, alpha: f64) -> (Csr<T>, Structure<T>) {
    let (faces, mut entries) = (grid_edges(&[cells, cells]), Vec::new());
    let (half, velocities) = (faces.len() / 2, faces.len());
    for (first, sides) in [(0, [cells - 1, cells]), (half, [cells, cells - 1])] {
        for (i, j) in grid_edges(&sides) {
            let coupling = T::from_parts(-0.9, 0.1);
            entries.push((first + i, first + j, coupling + T::real(wind)));
            entries.push((first + j, first + i, coupling.conjugate() - T::real(wind)));
        }
    }
    for (face, &(behind, ahead)) in faces.iter().enumerate() {
        entries.push((face, face, T::real(3.7)));
        for (cell, sign) in [(velocities + behind, T::ONE), (velocities + ahead, -T::ONE)] {
            entries.extend([(face, cell, sign), (cell, face, -sign), (cell, cell, T::real(alpha / 4.0))]);
        }
    }
    let structure = Structure { hermitian: wind == 0.0, constraints: cells * cells, ..plain() };
    (matrix(velocities + cells * cells, entries), structure)
}

fn plain<T: Scalar>() -> Structure<T> {
    Structure::default()
}

struct Case<T> {
    structure: Structure<T>,
    settings: SolverSettings,
    threads: Threads,
    memory: usize,
}

impl<T: Scalar> Case<T> {
    fn new(structure: Structure<T>, precision: Precision) -> Self {
        let settings = SolverSettings { precision, ..SolverSettings::default() };
        Self { structure, settings, threads: Threads::default(), memory: usize::MAX }
    }

    fn problem<'a>(&'a self, matrix: &'a Csr<T>) -> InnerProblem<'a, T> {
        let Self { structure, settings, threads, memory } = self;
        InnerProblem { matrix: matrix.view(), structure, settings, threads, memory: *memory, finest_only: false }
    }

    /// Builds a solver, and checks both of its solves.
    fn solves(&self, matrix: &Csr<T>, tolerance: f64) -> Box<dyn Solver<T>> {
        let mut solver = build(self.problem(matrix)).unwrap();
        for op in [Op::Plain, Op::Adjoint] {
            let residual = residual(&mut *solver, matrix.view(), op);
            assert!(residual <= tolerance, "{op:?}: {residual:e} with {}", solver.report().description);
        }
        solver
    }
}

fn exact<T: Scalar>(structure: Structure<T>) -> Case<T> {
    Case::new(structure, Precision::Double)
}

fn solution<T: Scalar>(solver: &mut dyn Solver<T>, op: Op, b: &[T]) -> Vec<T> {
    let mut x = vec![T::real(f64::NAN); b.len()];
    solver.solve(op, b, &mut x).unwrap();
    x
}

fn dot<T: Scalar>(x: &[T], y: &[T]) -> T {
    x.iter().zip(y).map(|(&x, &y)| x.conjugate() * y).sum()
}

/// The relative residual for a right-hand side in the range.
fn residual<T: Scalar>(solver: &mut dyn Solver<T>, matrix: CsrView<'_, T>, op: Op) -> f64 {
    let times = |x: &[T]| {
        let mut y = vec![T::ZERO; x.len()];
        if op == Op::Plain {
            matrix.multiply(x, &mut y)
        } else {
            matrix.multiply_adjoint(x, &mut y)
        }
        y
    };
    let b = times(&(0..matrix.rows()).map(|k| noise(7, k)).collect::<Vec<T>>());
    let r: Vec<T> = times(&solution(solver, op, &b)).into_iter().zip(&b).map(|(y, &b)| y - b).collect();
    (dot(&r, &r).re() / dot(&b, &b).re().max(f64::MIN_POSITIVE)).sqrt()
}

macro_rules! for_both_scalars {
    ($(fn $name:ident<T>() $body:block)*) => {$(
        #[test]
        fn $name() {
            fn run<T: Scalar>() $body
            run::<f64>();
            run::<Complex64>();
        }
    )*};
}

for_both_scalars! {
    fn solves_random_patterns_of_every_small_size<T>() {
        for n in (0..70).chain([150, 400]) {
            let column = |k: usize| random::mix((n * 1000 + k) as u64) as usize % n;
            // The large entries lie on a cycle, so no pivot is on the diagonal.
            let cycle = (0..n).map(|i| (i, (i + 1) % n, T::real(5.0)));
            let entries = (0..3 * n).map(|k| (k / 3, column(k), noise::<T>(1, k))).chain(cycle).collect();
            exact(plain()).solves(&matrix(n, entries), 1e-12);
        }
    }

    fn pivots_through_skew_and_indefinite_matrices<T>() {
        for diagonal in [1.0, 1e-3, 1e-9, 0.0] {
            exact(plain()).solves(&mirrored::<T>(24, -1.0, diagonal), 1e-11);
            exact(Structure { hermitian: true, ..plain() }).solves(&mirrored::<T>(24, 1.0, diagonal), 1e-10);
        }
    }

    fn a_hermitian_matrix_without_a_diagonal_takes_its_pivots_in_pairs<T>() {
        for (side, threads) in [(2, 1), (10, 1), (90, 2)] {
            let case = Case { threads: Threads::new(threads).unwrap(), ..exact(Structure { hermitian: true, ..plain() }) };
            let report = case.solves(&mirrored::<T>(side, 1.0, 0.0), 1e-11).report();
            assert!(report.description.contains("LDLᴴ") && report.is_regular, "{}", report.description);
        }
    }

    fn shuffled_and_scaled_rows_cost_little_more<T>() {
        let (flow, _) = staggered::<T>(24, 1.0, 1e-3);
        let (n, unit) = (flow.rows(), |i: usize| 1e6f64.powf(random::uniform(5, i as u64)));
        let shuffled = matrix(n, flow.view().triplets().map(|(i, j, v)| (i * 7919 % n, j, v.times(unit(j)))).collect());
        let [clean, matched] = [&flow, &shuffled].map(|matrix| exact(plain()).solves(matrix, 1e-11).report().entries);
        assert!(matched < 2 * clean, "{matched} against {clean}");
    }

    fn delays_the_pressures_of_a_staggered_grid<T>() {
        for (wind, name) in [(0.0, "LDLᴴ"), (2.0, "LU")] {
            let (matrix, structure) = staggered::<T>(30, wind, 1e-8);
            assert!(exact(structure).solves(&matrix, 1e-12).report().description.contains(name));
            exact(plain()).solves(&matrix, 1e-11);
        }
    }

    fn single_factors_are_a_linear_map_with_an_exact_adjoint<T>() {
        for (wind, threads) in [(0.0, 1), (1.0, 3)] {
            let (matrix, structure) = staggered::<T>(110, wind, 1e-8);
            let case = Case { threads: Threads::new(threads).unwrap(), ..Case::new(structure, Precision::Auto) };
            let mut solver = case.solves(&matrix, 1e-4);
            assert!(solver.report().description.contains("single"));
            let [u, v] = [1, 2].map(|seed| (0..matrix.rows()).map(|k| noise(seed, k)).collect::<Vec<T>>());
            let x = solution(&mut *solver, Op::Plain, &u);
            let (left, right) = (dot(&v, &x), dot(&solution(&mut *solver, Op::Adjoint, &v), &u));
            assert!((left - right).modulus() < 1e-9 * left.modulus(), "{left} and {right}");
            assert!(x == solution(&mut *build(case.problem(&matrix)).unwrap(), Op::Plain, &u), "results must repeat");
        }
    }

    fn refresh_takes_new_values<T>() {
        let case = exact(plain());
        let mut solver = case.solves(&mirrored::<T>(20, 0.5, 4.0), 1e-13);
        let other = mirrored::<T>(20, -1.0, 1e-6);
        assert!(solver.refresh(case.problem(&other)).unwrap());
        assert!(residual(&mut *solver, other.view(), Op::Plain) < 1e-11);
    }
}

#[test]
fn threads_share_large_fronts_and_exchanged_rows() {
    let case = Case { threads: Threads::new(2).unwrap(), ..exact(plain()) };
    case.solves(&matrix(8000, laplacian(8000, &grid_edges(&[20, 20, 20]), 0.1)), 1e-13);
    case.solves(&mirrored(120, -1.0, 1e-3), 1e-10);
}

#[test]
fn a_differential_equation_as_a_constraint_costs_two_unknowns_a_node() {
    let n = 12 * 12 * 12;
    let state = laplacian(n, &grid_edges(&[12, 12, 12]), 0.1);
    let coupled = state.iter().flat_map(|&(i, j, v)| [(i, n + j, v), (n + j, i, v)]);
    let system = matrix(2 * n, coupled.chain((0..n).step_by(50).map(|i| (i, i, 1.0))).collect());
    let case = exact(Structure { hermitian: true, ..plain() });
    let [one, two] = [&matrix(n, state), &system].map(|matrix| case.solves(matrix, 1e-12).report().entries);
    assert!(two < 5 * one, "{two} against {one}");
}

#[test]
fn units_do_not_matter() {
    let (clean, structure) = staggered::<f64>(20, 1.0, 1e-8);
    let velocities = clean.rows() - structure.constraints;
    let entries = exact(structure.clone()).solves(&clean, 1e-12).report().entries;
    for (rows, columns) in [([1e21, 1.0], [1.0, 1e-21]), ([1e-150, 1e-140], [1.0, 1e7])] {
        let mut scaled = clean.clone();
        scaled.map_in_place(|i, j, value| {
            value * rows[usize::from(i >= velocities)] * columns[usize::from(j >= velocities)]
        });
        assert!(build(exact(structure.clone()).problem(&scaled)).unwrap().report().entries < entries * 11 / 10);
    }
}

#[test]
fn undeclared_constraints_cost_no_more_than_declared_ones() {
    let (flow, structure) = staggered::<f64>(60, 1.0, 1e-8);
    let velocities = flow.rows() - structure.constraints;
    let diagonal_block = flow.view().triplets().filter(|&(i, j, _)| i == j || i.max(j) >= velocities).collect();
    // Rounding noise where the divergence cancels outnumbers its real entries.
    let dust = (velocities..flow.rows()).flat_map(|i| (0..6).map(move |k| (i, i - velocities + k, 1e-18)));
    for entries in [diagonal_block, flow.view().triplets().chain(dust).collect()] {
        let matrix = matrix(flow.rows(), entries);
        let [declared, hidden] =
            [structure.clone(), plain()].map(|known| exact(known).solves(&matrix, 1e-11).report().entries);
        assert!(hidden < declared * 11 / 10, "{hidden} against {declared}");
    }
}

#[test]
fn singular_matrices_are_solved_on_their_range_or_refused() {
    let mut edges = grid_edges(&[25, 25]);
    edges.extend(grid_edges(&[10, 10]).into_iter().map(|(i, j)| (i + 625, j + 625)));
    let two_regions_and_an_empty_row = matrix(726, laplacian(726, &edges, 0.0));
    for hermitian in [true, false] {
        let structure = Structure { hermitian, maybe_singular: true, ..plain() };
        let mut solver = Case::new(structure, Precision::Auto).solves(&two_regions_and_an_empty_row, 1e-12);
        assert!(solution(&mut *solver, Op::Plain, &[1.0; 726]).iter().all(|x| x.abs() < 1e5));
    }
    let (flow, structure) = staggered::<f64>(20, 1.0, 0.0);
    exact(Structure { maybe_singular: true, ..structure }).solves(&flow, 1e-12);

    let dependent = matrix(3, vec![(0, 0, 1.0), (1, 1, 2.0), (1, 2, 4.0), (2, 1, 1.0), (2, 2, 2.0)]);
    let error = build(exact(plain()).problem(&dependent)).err().unwrap();
    assert!(error.kind() == ErrorKind::Breakdown && error.message().contains("row 2"), "{error}");
}

#[test]
fn ill_conditioning_leads_to_double_precision() {
    let n = 260 * 260;
    for (shift, precision) in [(1e-2, "single"), (1e-10, "double")] {
        let case = Case::new(Structure { hermitian: true, ..plain() }, Precision::Auto);
        let solver = case.solves(&matrix(n, laplacian(n, &grid_edges(&[260, 260]), shift)), 1e-5);
        assert!(solver.report().description.contains(precision));
    }
}

#[test]
fn dense_rows_trees_and_chains_do_not_fill() {
    let (n, grid) = (3600, grid_edges(&[60, 60]));
    let entries = |n, edges: &[_]| exact(plain()).solves(&matrix(n, laplacian(n, edges, 1.0)), 1e-12).report().entries;
    let with_hub: Vec<_> = grid.iter().copied().chain((1..n).map(|i| (0, i))).collect();
    assert!(entries(n, &with_hub) < entries(n, &grid) * 12 / 10);
    assert!(entries(20_000, &(1..20_000).map(|i| (i, (i - 1) / 3)).collect::<Vec<_>>()) < 80 * 20_000);
    assert!(entries(100_000, &grid_edges(&[100_000])) < 80 * 100_000);
}

#[test]
fn declared_nodes_change_the_order_but_not_the_answer() {
    let (matrix, structure) = staggered::<f64>(12, 1.0, 1e-8);
    let label = (0..2 * 132).map(|i| u8::from(i >= 132)).collect::<Vec<_>>().into();
    exact(Structure { components: Components { count: 2, label, nodal: true }, ..structure }).solves(&matrix, 1e-12);
}

#[test]
fn the_memory_limit_is_checked_against_what_is_used() {
    let matrix = mirrored::<f64>(100, 0.5, 4.0);
    let bytes = exact(plain()).solves(&matrix, 1e-13).report().bytes;
    Case { memory: 2 * bytes, ..exact(plain()) }.solves(&matrix, 1e-13);
    let error = build(Case { memory: bytes, ..exact(plain()) }.problem(&matrix)).err().unwrap();
    assert_eq!(error.kind(), ErrorKind::OutOfMemory);
}

#[test]
fn the_forecast_is_near_the_analysis() {
    for (sides, dimension) in [(&[150, 150][..], 2.0), (&[600, 40], 1.0), (&[24, 24, 24], 3.0), (&[70, 70, 4], 2.0)] {
        let n: usize = sides.iter().product();
        let scramble = |i: usize| (i * 7919 + n / 3) % n;
        let edges: Vec<_> = grid_edges(sides).into_iter().map(|(i, j)| (scramble(i), scramble(j))).collect();
        let matrix = matrix(n, laplacian(n, &edges, 1.0));
        let guess = forecast(matrix.view()).unwrap();
        let analysis =
            SymbolicAnalysis::new(Pattern::of(matrix.view()), Pivots::Diagonal { labels: &[] }, &Threads::default())
                .unwrap();
        for ratio in [guess.flops / analysis.flops, guess.factor_entries / analysis.subtrees[0].size.entries as f64] {
            assert!((0.33..3.0).contains(&ratio), "{sides:?}: {ratio} with {guess:?}");
        }
        assert_eq!(count(Pattern::of(matrix.view()), &[], &Threads::default()).unwrap()[1], analysis.flops);
        assert!((guess.dimension - dimension).abs() < 0.7, "{sides:?}: {guess:?}");
    }
}
