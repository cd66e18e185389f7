//! The driver, for the adapter's solves. All these calls are collective, and follow a successful set-up.

use std::ffi::{c_int, c_void};
use std::marker::PhantomData;
use std::ops::ControlFlow;

use crate::ffi::handle::{Reentrant, guard_reentrant};
use crate::ffi::session::{Number, either};
use crate::ffi::{Handle, guard, pointer};
use crate::krylov::{Settings, Stop};
use crate::options::{Imbalance, Solver};
use crate::preconditioner::Halt;
use crate::preconditioner::driver::{self, Caller, Driver, Ending};
use crate::{Complex64, Op, Preconditioner, Result};

/// The program's Krylov method has not run or goes on,
pub const HSS_ITERATING: c_int = 0;
/// says that it has converged,
pub const HSS_CONVERGED: c_int = 1;
/// has broken down or run out of steps,
pub const HSS_FAILED: c_int = 2;
/// has reached a plateau,
pub const HSS_PLATEAU: c_int = 3;
/// or is so slow that another preconditioner would get there sooner.
pub const HSS_SLOW: c_int = 4;

/// The system of a solve. Vectors hold the owned rows. A callback that fails on one rank must not leave the others
/// behind, so it fills its output with NaN, and keeps the error to itself. Callbacks may use the handle.
#[repr(C)]
pub struct Problem {
    pub is_complex: bool,
    /// Whether the system is that of the conjugate transpose of the operator.
    pub adjoint: bool,
    /// Whether the operator has a transposed product, and a declared null space.
    pub has_adjoint: bool,
    pub has_null_space: bool,
    pub rows: usize,
    pub b: *const c_void,
    pub context: *mut c_void,
    /// Stores in y the product of x with the operator, or with its conjugate transpose.
    pub multiply: unsafe extern "C" fn(context: *mut c_void, adjoint: bool, x: *const c_void, y: *mut c_void),
    /// Takes the null space of the operator, or of its conjugate transpose, out of x.
    pub remove_null_space: unsafe extern "C" fn(context: *mut c_void, adjoint: bool, x: *mut c_void),
    /// Calls `hsspc_host_setup` again. It is NULL if the preconditioner must stay as it is.
    pub set_up: Option<unsafe extern "C" fn(context: *mut c_void)>,
    /// Unless it is NULL, sees each step with its true relative residual, and says on all ranks alike whether to stop.
    pub monitor:
        Option<unsafe extern "C" fn(context: *mut c_void, step: usize, residual: f64, iterate: *const c_void) -> bool>,
}

/// What a KSP asks for.
#[repr(C)]
pub struct Goal {
    pub tolerance: f64,
    /// Whether any part of b that lies outside the range is projected out.
    pub projects: bool,
    pub most_steps: usize,
    pub restart: usize,
    /// Whether the program's own convergence test has accepted x.
    pub has_own_test: bool,
    /// How the program's Krylov method has halted, and after how many steps.
    pub halt: c_int,
    pub steps: usize,
}

/// What the driver has done, whether or not it succeeded.
#[repr(C)]
pub struct Outcome {
    /// These include those of the program's method.
    pub steps: usize,
    pub residual_norm: f64,
    /// Whether a set-up should precede the next solve, even for the same matrix.
    pub wants_setup: bool,
}

/// The adapter, as the driver sees it.
struct Adapter<'a, T> {
    handle: Reentrant<'a>,
    /// Its callbacks take vectors of `T`.
    problem: &'a Problem,
    scalar: PhantomData<T>,
}

impl<T: Number> Caller<T> for Adapter<'_, T> {
    fn preconditioner(&mut self) -> Result<&mut Preconditioner<T>> {
        self.handle.session()?.of()
    }

    fn multiply(&mut self, op: Op, x: &[T], y: &mut [T]) -> Result<()> {
        let Problem { multiply, context, adjoint, rows, .. } = *self.problem;
        assert!(x.len() == rows && y.len() == rows);
        let adjoint = adjoint != (op == Op::Adjoint);
        // SAFETY: the vectors have the problem's size and type.
        self.handle.call_back(|| unsafe { multiply(context, adjoint, x.as_ptr().cast(), y.as_mut_ptr().cast()) });
        Ok(())
    }

    fn remove_null_space(&mut self, op: Op, x: &mut [T]) -> Result<()> {
        let Problem { remove_null_space, context, adjoint, rows, .. } = *self.problem;
        assert!(x.len() == rows);
        let adjoint = adjoint != (op == Op::Adjoint);
        // SAFETY: the vector has the problem's size and type.
        self.handle.call_back(|| unsafe { remove_null_space(context, adjoint, x.as_mut_ptr().cast()) });
        Ok(())
    }

    fn set_up(&mut self) -> Result<()> {
        let Problem { set_up, context, .. } = *self.problem;
        // SAFETY: the context is the callback's own.
        self.handle.call_back(|| set_up.inspect(|set_up| unsafe { set_up(context) }));
        Ok(())
    }

    fn monitor(&mut self, step: usize, residual: f64, iterate: Option<&[T]>) -> ControlFlow<()> {
        let Problem { monitor, context, .. } = *self.problem;
        let iterate = iterate.unwrap_or_default().as_ptr().cast();
        // SAFETY: with a monitor, the iterate has the problem's size and type.
        match self.handle.call_back(|| monitor.is_some_and(|see| unsafe { see(context, step, residual, iterate) })) {
            true => ControlFlow::Break(()),
            false => ControlFlow::Continue(()),
        }
    }
}

impl<'a, T: Number> Adapter<'a, T> {
    /// The adapter with the driver's goal and the right-hand side. Without a `goal`, the library's options say it.
    ///
    /// # Safety
    /// The problem is as its type describes it, with entries of type `T`.
    unsafe fn new(
        handle: Reentrant<'a>,
        problem: &'a Problem,
        goal: Option<&Goal>,
    ) -> Result<(Self, driver::Goal, &'a [T])> {
        let mut adapter = Self { handle, problem, scalar: PhantomData };
        let of_options = driver::Goal {
            op: if problem.adjoint { Op::Adjoint } else { Op::Plain },
            has_adjoint: problem.has_adjoint,
            has_null_space: problem.has_null_space,
            may_set_up: problem.set_up.is_some(),
            shows_iterates: problem.monitor.is_some(),
            ..driver::Goal::new(adapter.preconditioner()?.options())
        };
        let goal = match goal {
            Some(goal) => goal.in_place_of(of_options),
            None => of_options,
        };
        // SAFETY: promised by the caller.
        Ok((adapter, goal, unsafe { pointer::slice("b", problem.b.cast(), problem.rows) }?))
    }
}

impl Goal {
    fn in_place_of(&self, of_options: driver::Goal) -> driver::Goal {
        let Self { tolerance: rtol, most_steps: max_iterations, restart, .. } = *self;
        let halt = match self.halt {
            HSS_CONVERGED => Some(Halt::Stop(Stop::Converged)),
            HSS_FAILED => Some(Halt::Stop(Stop::Breakdown)),
            HSS_PLATEAU => Some(Halt::Plateau),
            HSS_SLOW => Some(Halt::Slow),
            _ => None,
        };
        driver::Goal {
            settings: Settings { rtol, max_iterations, restart, ..Settings::default() },
            solver: Solver::Fgmres,
            absolute_tolerance: 0.0,
            imbalance: if self.projects { Imbalance::Project } else { of_options.imbalance },
            null_space_projects: true,
            has_own_test: self.has_own_test,
            after: halt.map(|halt| (halt, self.steps)),
            ..of_options
        }
    }
}

/// Evaluates an expression on the driver for a problem and a goal, in the problem's scalar type.
macro_rules! with_driver {
    ($pc:expr, $problem:expr, $goal:expr, $driver:pat => $work:expr) => {
        guard_reentrant($pc, |handle| {
            if (*$problem).is_complex {
                let (mut adapter, goal, b) = Adapter::<Complex64>::new(handle, &*$problem, $goal.as_ref())?;
                let $driver = Driver::new(&mut adapter, &goal, b)?;
                $work
            } else {
                let (mut adapter, goal, b) = Adapter::<f64>::new(handle, &*$problem, $goal.as_ref())?;
                let $driver = Driver::new(&mut adapter, &goal, b)?;
                $work
            }
        })
    };
}

/// Solves the problem from the guess in x. If `goal` is NULL, the library's options for the outer iteration hold.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hsspc_host_solve(
    pc: *mut Handle,
    problem: *const Problem,
    goal: *const Goal,
    x: *mut c_void,
    outcome: *mut Outcome,
) -> c_int {
    // SAFETY: the handle is live, x has the problem's size, and the other arguments are as their types describe them.
    unsafe {
        with_driver!(pc, problem, goal, driver => {
            let (mut workspace, x) = (driver.workspace(), pointer::slice_mut("x", x.cast(), (*problem).rows)?);
            let Ending { outcome: ending, residual_norm, wants_setup, status } = driver.solve(&mut workspace, x)?;
            *outcome = Outcome { steps: ending.iterations, residual_norm, wants_setup };
            status
        })
    }
}

/// Says whether a Krylov method that tests the plain residual would stall at an imbalance or, if it `goes_unchecked`,
/// would miss some rows.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hsspc_host_is_hopeless(
    pc: *mut Handle,
    problem: *const Problem,
    goal: *const Goal,
    goes_unchecked: bool,
    hopeless: *mut bool,
) -> c_int {
    // SAFETY: the handle is live, the output can be written, and the other arguments are as their types describe them.
    unsafe {
        with_driver!(pc, problem, goal, mut driver => driver.is_hopeless(goes_unchecked).map(|answer| *hopeless = answer))
    }
}

/// Shows the library the relative residual of one step of the program's Krylov method, which is to reach `tolerance`
/// within `most` steps. Sets `*halt` to `HSS_ITERATING`, to `HSS_PLATEAU` or, if it `may_set_up`, to `HSS_SLOW`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hsspc_host_watch(
    pc: *mut Handle,
    step: usize,
    most: usize,
    residual: f64,
    tolerance: f64,
    may_set_up: bool,
    halt: *mut c_int,
) -> c_int {
    // SAFETY: the handle is live, and the output can be written.
    unsafe {
        guard(pc, |session| {
            *halt = match either!(session, pc => pc.watch_host((step, most), (residual, tolerance), may_set_up)) {
                Some(Halt::Plateau) => HSS_PLATEAU,
                Some(_) => HSS_SLOW,
                None => HSS_ITERATING,
            };
            Ok(())
        })
    }
}
