//! The kernels that an application spends its time in, for `benches/kernels.rs`. No stable interface.

use super::incomplete::Fill;
use super::incomplete::factor::IncompleteFactor;
use super::multigrid::level::LevelMatrix;
use super::multigrid::smoother::{self, LevelVectors};
use super::{InnerProblem, SolverSettings, Structure};
use crate::sparse::{Packed, Precision, Term, Update};
use crate::{CsrView, Op, Result, Threads, memory};

/// One kernel, with its matrix and vectors.
pub struct Kernel {
    /// What it does.
    pub name: &'static str,
    /// The bytes that one run must move: the packed matrix, and each vector once in each pass.
    pub bytes: usize,
    /// Runs it once.
    pub run: Box<dyn FnMut()>,
}

/// The product, the smoother and the triangular solves for a symmetric positive definite matrix.
pub fn kernels(matrix: CsrView<'_, f64>, precision: Precision, threads: &Threads) -> Result<[Kernel; 3]> {
    let structure = Structure { hermitian: true, ..Structure::default() };
    let settings = SolverSettings { precision, ..SolverSettings::default() };
    let problem = InnerProblem {
        matrix,
        structure: &structure,
        settings: &settings,
        threads,
        memory: usize::MAX,
        finest_only: false,
    };
    let n = matrix.rows();
    let (ones, natural) = (|| memory::filled(n, 1.0), || memory::collect(0..n as u32));

    let (packed, x, mut y) = (Packed::new(matrix, precision, threads)?, ones()?, ones()?);
    let product = Kernel {
        name: "product",
        bytes: packed.bytes() + 2 * size_of_val(&x[..]),
        run: Box::new(move || packed.multiply(Op::Plain, Update::Set, &x, &mut y)),
    };

    let smoother =
        smoother::scalar(LevelMatrix::finest(problem, None)?.problem(problem, &structure, Default::default()))?;
    let mut work = LevelVectors { b: ones()?, x: ones()?, r: ones()? };
    let sweeps = Kernel {
        name: "smoother",
        bytes: smoother.cost(1).traffic,
        run: Box::new(move || {
            smoother.presmooth(Op::Plain, 1, true, &mut work);
            smoother.postsmooth(Op::Plain, 1, &mut work);
        }),
    };

    let (triangles, b, mut x) =
        (IncompleteFactor::new(problem.unsorted(), natural()?, Fill::Levels(0), 0.0)?.triangles, ones()?, ones()?);
    let solves = Kernel {
        name: "triangular solves",
        bytes: triangles.traffic(1),
        run: Box::new(move || triangles.solve(Op::Plain, 1, Term::Vector(&b), &mut x)),
    };
    Ok([product, sweeps, solves])
}
