//! The default solves every regular matrix, whatever it takes for the fields.

use hsspc::gallery::Flow;
use hsspc::{Complex64, Csr, Preconditioner, Scalar};

use crate::stored::{DEFAULT, Stored, random};

type Dense<T> = Vec<Vec<T>>;

/// A seeded stream of numbers.
struct Draws(usize);

impl Draws {
    fn uniform(&mut self) -> f64 {
        self.0 += 1;
        random(self.0)
    }

    fn below(&mut self, end: usize) -> usize {
        (self.uniform() * end as f64) as usize
    }

    /// A number within this many `decades` of one.
    fn size(&mut self, decades: f64) -> f64 {
        10f64.powf(decades * (2.0 * self.uniform() - 1.0))
    }

    fn entry<T: Scalar>(&mut self, decades: f64) -> T {
        T::from_parts([-1.0, 1.0][self.below(2)], self.below(3) as f64 - 1.0).times(self.size(decades))
    }

    fn permutation(&mut self, n: usize) -> Vec<usize> {
        let mut order: Vec<usize> = (0..n).collect();
        (1..n).for_each(|i| order.swap(i, self.below(i + 1)));
        order
    }

    /// A few entries in each row, one of them on a permutation, and then made into one of several kinds.
    fn matrix<T: Scalar>(&mut self, n: usize) -> Dense<T> {
        let (mut a, decades) = (vec![vec![T::ZERO; n]; n], [0.0, 0.5, 3.0][self.below(3)]);
        let extra = self.below(3 * n + 1);
        (0..extra).for_each(|_| a[self.below(n)][self.below(n)] = self.entry(decades));
        self.permutation(n).into_iter().enumerate().for_each(|(i, j)| a[i][j] = self.entry(decades));
        let (kind, primal, old) = (self.below(8), n - self.below(n / 2 + 1), a.clone());
        for (i, j) in (0..n).flat_map(|i| (0..n).map(move |j| (i, j))) {
            let (own, mirror) = (old[i][j], old[j][i].conjugate());
            a[i][j] = match kind {
                // Hermitian and skew-Hermitian, and Hermitian with a diagonal that is all but zero.
                1 | 3 if i != j => own + mirror,
                2 => own - mirror,
                3 => T::real(1e-15 * self.size(10.0)),
                // A saddle point, whose A spans many decades.
                4 if i.min(j) >= primal => T::ZERO,
                4 if i == j => T::real(self.size(9.0).min(1.0)),
                4 if i.max(j) >= primal => own + mirror,
                4 => T::ZERO,
                // Triangular, so that some rows look like boundary conditions.
                5 if i < j => T::ZERO,
                5 | 6 if i == j => self.entry(decades),
                // A dense row and a dense column.
                7 if (i == 0) != (j == 0) => self.entry(decades),
                _ => own,
            };
        }
        a
    }
}

/// Whether elimination with complete pivoting meets no small pivot.
fn is_regular<T: Scalar>(mut a: Dense<T>) -> bool {
    let mut largest = 0.0f64;
    while !a.is_empty() {
        let places = (0..a.len()).flat_map(|i| (0..a.len()).map(move |j| (i, j)));
        let size = |&(i, j): &(usize, usize)| a[i][j].modulus_squared();
        let (i, j) = places.max_by(|p, q| size(p).total_cmp(&size(q))).unwrap();
        let mut pivot_row = a.swap_remove(i);
        let pivot = pivot_row.swap_remove(j);
        largest = largest.max(pivot.modulus());
        if pivot.modulus() <= 1e-5 * largest {
            return false;
        }
        for row in &mut a {
            let factor = row.swap_remove(j) * pivot.reciprocal();
            row.iter_mut().zip(&pivot_row).for_each(|(entry, &above)| *entry -= factor * above);
        }
    }
    true
}

/// Solves the matrix of this `seed` in random units, and compares with the known solution. Returns whether it was regular.
fn solves<T: Scalar>(seed: usize) -> bool {
    let mut draws = Draws(seed << 20);
    let n = 1 + draws.below([6, 16, 40][seed % 3]);
    let a = draws.matrix::<T>(n);
    if !is_regular(a.clone()) {
        return false;
    }
    let [rows, columns] = [(); 2].map(|()| {
        let decades = [0.0, 0.0, 2.0, 7.0][draws.below(4)];
        (0..n).map(|_| draws.size(decades)).collect::<Vec<_>>()
    });
    let exact: Vec<T> = (0..n).map(|_| draws.entry(0.3)).collect();
    let b: Vec<T> = (0..n).map(|i| (0..n).map(|j| a[i][j] * exact[j]).sum::<T>().times(rows[i])).collect();
    let entries = (0..n * n).map(|k| (k / n, k % n, a[k / n][k % n].times(rows[k / n] * columns[k % n])));

    let (mut pc, mut x) = (Preconditioner::new(), vec![T::ZERO; n]);
    pc.set_matrix(Csr::from_triplets(n, n, entries.filter(|entry| entry.2 != T::ZERO)).unwrap()).unwrap();
    let outcome = pc.solve(&b, &mut x);
    let error: f64 = (0..n).map(|j| (x[j].times(columns[j]) - exact[j]).modulus()).sum();
    assert!(outcome.is_ok() && error < 1e-3 * n as f64, "seed {seed}: {outcome:?}, error {error:e}\n{}", pc.view());
    true
}

#[test]
fn every_small_regular_matrix_is_solved() {
    let real = (0..1500).filter(|&seed| solves::<f64>(seed)).count();
    let complex = (1500..2000).filter(|&seed| solves::<Complex64>(seed)).count();
    assert!(real > 750 && complex > 250, "only {real} and {complex} were regular");
}

#[test]
fn a_flow_is_solved_with_its_equations_in_any_order_and_its_unknowns_in_any_units() {
    let flow = Stored::new(&Flow { cells: 24, ..Flow::default() }.build().unwrap()).pinned(false).undeclared();
    let (n, pressures) = (flow.size(), flow.field(true).len());
    let bytes = |name: &str, stored: Stored| stored.with_consistent_rhs().solved(name, DEFAULT, 3).statistics().bytes;
    let clean = bytes("clean", flow.clone());
    let continuity_first = (0..n).map(|i| (i + pressures) % n).collect();
    for (name, place) in [("continuity first", continuity_first), ("shuffled", Draws(1).permutation(n))] {
        let mut moved = flow.clone();
        moved.entries.iter_mut().for_each(|entry| entry.0 = place[entry.0]);
        assert!(bytes(name, moved) < 4 * clean);
    }
    assert!(bytes("units", flow.scaled_by(|_| 1.0, |j| Draws(j).size(7.0))) < 4 * clean);
}
