//! A bench for the tests of the inexact solvers.

use crate::inner::{Components, InnerProblem, Solver, SolverSettings, Structure};
use crate::sparse::testing::{distance, dot, norm, times, vector};
use crate::{Csr, Op, Result, Scalar, Threads};

pub(crate) type Build<T> = fn(InnerProblem<'_, T>) -> Result<Box<dyn Solver<T>>>;

/// A problem that owns its parts.
#[derive(Clone)]
pub(crate) struct Fixture<T> {
    pub matrix: Csr<T>,
    pub structure: Structure<T>,
    pub settings: SolverSettings,
    pub threads: Threads,
    pub memory: usize,
    build: Build<T>,
}

impl<T: Scalar> Fixture<T> {
    pub(crate) fn new(build: Build<T>, matrix: Csr<T>) -> Self {
        let x = vector(9, matrix.rows());
        let hermitian = distance(&times(matrix.view(), Op::Plain, &x), &times(matrix.view(), Op::Adjoint, &x)) < 1e-13;
        let structure = Structure { hermitian, ..Structure::default() };
        Self {
            matrix,
            structure,
            settings: SolverSettings::default(),
            threads: Threads::default(),
            memory: usize::MAX,
            build,
        }
    }

    pub(crate) fn with(mut self, change: impl FnOnce(&mut Self)) -> Self {
        change(&mut self);
        self
    }

    /// Declares `count` interleaved components.
    pub(crate) fn nodal(self, count: usize) -> Self {
        let label = (0..self.matrix.rows()).map(|i| (i % count) as u8).collect::<Vec<_>>().into();
        self.with(|case| case.structure.components = Components { count, label, nodal: true })
    }

    pub(crate) fn problem(&self) -> InnerProblem<'_, T> {
        let Self { structure, settings, threads, .. } = self;
        InnerProblem {
            matrix: self.matrix.view(),
            structure,
            settings,
            threads,
            memory: self.memory,
            finest_only: false,
        }
    }

    pub(crate) fn try_build(&self) -> Result<Box<dyn Solver<T>>> {
        let mut solver = (self.build)(self.problem())?;
        solver.complete().map(|()| solver)
    }

    pub(crate) fn solver(&self) -> Box<dyn Solver<T>> {
        self.try_build().unwrap()
    }

    /// The steps to 1e-8 with a new solver, after checking that it keeps the contract.
    pub(crate) fn steps(&self) -> usize {
        self.steps_with(&mut *self.solver())
    }

    /// The steps of the generalized conjugate residual method to 1e-8, at most 200.
    pub(crate) fn steps_with(&self, solver: &mut dyn Solver<T>) -> usize {
        self.check_contract(solver);
        let mut residual = times(self.matrix.view(), Op::Plain, &vector(3, self.matrix.rows()));
        let (goal, mut images) = (1e-8 * norm(&residual), Vec::<Vec<T>>::new());
        let remove = |from: &mut [T], unit: &[T]| {
            let overlap = dot(unit, from);
            from.iter_mut().zip(unit).for_each(|(from, &unit)| *from -= overlap * unit);
        };
        while norm(&residual) > goal && images.len() < 200 {
            let mut image = times(self.matrix.view(), Op::Plain, &solve(solver, Op::Plain, &residual));
            images.iter().for_each(|earlier| remove(&mut image, earlier));
            let length = norm(&image);
            assert!(length.is_normal());
            image.iter_mut().for_each(|entry| *entry = entry.times(length.recip()));
            remove(&mut residual, &image);
            images.push(image);
        }
        images.len()
    }

    /// A fixed map with an exact adjoint, and Hermitian if the matrix is.
    fn check_contract(&self, solver: &mut dyn Solver<T>) {
        let [u, v] = [1, 2].map(|seed| vector(seed, self.matrix.rows()));
        let (plain, adjoint) = (solve(solver, Op::Plain, &u), solve(solver, Op::Adjoint, &v));
        assert!((dot(&v, &plain) - dot(&adjoint, &u)).modulus() <= 1e-12 * norm(&v) * norm(&plain));
        assert_eq!(plain, solve(solver, Op::Plain, &u));
        if self.structure.hermitian && self.structure.constraints == 0 {
            assert!(distance(&solve(solver, Op::Plain, &v), &adjoint) < 1e-9);
        }
    }
}

pub(crate) fn solve<T: Scalar>(solver: &mut dyn Solver<T>, op: Op, b: &[T]) -> Vec<T> {
    let mut x = vec![T::real(f64::NAN); b.len()];
    solver.solve(op, b, &mut x).unwrap();
    x
}

/// The steps of `new` under the solver of `old` once it is refreshed, unless it declines.
pub(crate) fn steps_after_refresh<T: Scalar>(old: &Fixture<T>, new: &Fixture<T>) -> Option<usize> {
    let mut solver = old.solver();
    solver.refresh(new.problem()).unwrap().then(|| {
        solver.complete().unwrap();
        new.steps_with(&mut *solver)
    })
}
