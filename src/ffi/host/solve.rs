//! The library's part in the solves of a KSP. All these calls are collective, and follow a successful set-up.

use std::ffi::{c_char, c_int, c_void};

use super::typed;
use crate::ffi::session::either;
use crate::ffi::{Handle, guard, pointer};
use crate::network::host_status;
use crate::preconditioner::hosted::{self, HostedSystem, Verdict};
use crate::{Error, ErrorKind, Op, Preconditioner, Result, Scalar};

/// The system of a solve. Vectors hold the owned rows.
#[repr(C)]
pub struct Problem {
    pub is_complex: bool,
    /// Whether `multiply` is the product with the conjugate transpose of the operator.
    pub adjoint: bool,
    pub rows: usize,
    pub b: *const c_void,
    pub context: *mut c_void,
    /// Stores the product with x in y, and returns a PETSc error code.
    pub multiply: unsafe extern "C" fn(context: *mut c_void, x: *const c_void, y: *mut c_void) -> c_int,
}

/// What the library is to do with a vector x.
#[repr(C)]
pub struct Goal {
    /// The relative residual that x is to have.
    pub tolerance: f64,
    pub most_steps: usize,
    /// Whether x is the result of a Krylov method, to be checked and improved. If not, the solve starts from zero.
    pub verify: bool,
    /// Whether that method says that it has converged.
    pub converged: bool,
    /// Whether the program expects the plain residual to meet the tolerance, though another one was tested.
    pub promises_plain: bool,
    /// Whether a solve from zero may end with `HSSPC_STOPPED`, so that the next set-up takes a stronger recipe.
    pub may_move_on: bool,
}

/// What the library has done, whether or not it succeeded.
#[repr(C)]
pub struct Outcome {
    pub steps: usize,
    pub residual_norm: f64,
    /// A clause for the view, until the next call on the handle.
    pub note: *const c_char,
}

impl Problem {
    /// # Safety
    /// `b` has `rows` entries of type `T`, and `multiply` takes such vectors.
    unsafe fn with<T: Scalar, R>(&self, work: impl FnOnce(&mut HostedSystem<'_, T>) -> Result<R>) -> Result<R> {
        let product = &mut |x: &[T], y: &mut [T]| {
            assert!(x.len() == self.rows && y.len() == self.rows);
            // SAFETY: promised by the caller.
            host_status(unsafe { (self.multiply)(self.context, x.as_ptr().cast(), y.as_mut_ptr().cast()) })
        };
        // SAFETY: promised by the caller.
        let b = unsafe { pointer::slice("b", self.b.cast(), self.rows) }?;
        work(&mut HostedSystem { product, op: if self.adjoint { Op::Adjoint } else { Op::Plain }, b })
    }
}

/// Solves the problem, or checks and improves a Krylov method's x.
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
        guard(pc, |session| {
            let mut verdict = Verdict::default();
            let status = typed!(session, (*problem).is_complex, pc => solve(pc, &*problem, &*goal, x, &mut verdict));
            let Verdict { steps, residual_norm, note } = verdict;
            outcome.write(Outcome { steps, residual_norm, note: session.lend(note) });
            status
        })
    }
}

unsafe fn solve<T: Scalar>(
    pc: &mut Preconditioner<T>,
    problem: &Problem,
    goal: &Goal,
    x: *mut c_void,
    verdict: &mut Verdict,
) -> Result<()> {
    let Goal { tolerance, most_steps: steps_left, verify, converged, promises_plain, may_move_on } = *goal;
    let claim = hosted::Claim { tolerance, converged, promises_plain, steps_left };
    // SAFETY: promised by the caller.
    unsafe {
        let x = pointer::slice_mut("x", x.cast(), problem.rows)?;
        problem.with(|system| match verify {
            true => pc.verify(system, claim, x, verdict),
            false => {
                pc.solve_for_host(system, hosted::Limits { tolerance, steps: steps_left, may_move_on }, x, verdict)
            }
        })
    }
}

/// Says what would mislead a Krylov method that tests the plain residual. If some rows are out of scale, it points
/// `*weights` at a factor for each row, which lasts until the next set-up, and else at NULL. `*enclosed` says whether
/// the operator leaves constant pressures free.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hsspc_host_examine(
    pc: *mut Handle,
    problem: *const Problem,
    weights: *mut *const f64,
    enclosed: *mut bool,
) -> c_int {
    // SAFETY: the handle is live, the problem is as its type describes it, and the outputs can be written.
    unsafe {
        guard(pc, |session| {
            typed!(session, (*problem).is_complex, pc => {
                enclosed.write((*problem).with(|system| pc.has_free_constants(system.product))?);
                weights.write(pc.row_weights()?.map_or(std::ptr::null(), <[f64]>::as_ptr));
                Ok(())
            })
        })
    }
}

/// Takes the net inflow of each enclosed region out of a right-hand side or a product with the operator.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hsspc_host_balance(pc: *mut Handle, is_complex: bool, rows: usize, y: *mut c_void) -> c_int {
    // SAFETY: the handle is live, and y has this many rows of this type.
    unsafe {
        guard(pc, |session| typed!(session, is_complex, pc => pc.balance(pointer::slice_mut("y", y.cast(), rows)?)))
    }
}

/// Shows `auto` the relative residual of one step of a Krylov method, which is to reach `tolerance` within `most`
/// steps. It returns `HSSPC_STOPPED` if a refresh or a stronger recipe would get there sooner.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hsspc_host_watch(
    pc: *mut Handle,
    step: usize,
    most: usize,
    residual: f64,
    tolerance: f64,
) -> c_int {
    // SAFETY: the handle is live.
    unsafe {
        guard(pc, |session| match either!(session, pc => pc.watches_host(step, most, residual, tolerance)) {
            true => Err(Error::new(ErrorKind::Stopped, "auto is moving on to a stronger recipe")),
            false => Ok(()),
        })
    }
}

/// Shows `auto` how that method ended. It sets `*rescue` if the method should go on as after `HSSPC_STOPPED`, and
/// `*stale` if a set-up should precede the next solve, even for the same matrix.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hsspc_host_end_watch(
    pc: *mut Handle,
    steps: usize,
    most: usize,
    converged: bool,
    rescue: *mut bool,
    stale: *mut bool,
) -> c_int {
    // SAFETY: the handle is live, and the outputs can be written.
    unsafe {
        guard(pc, |session| {
            rescue.write(either!(session, pc => pc.ends_badly(steps, most, converged)));
            stale.write(either!(session, pc => pc.wants_setup()));
            Ok(())
        })
    }
}

/// Has the next set-up make that refresh, or take that stronger recipe.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hsspc_host_move_on(pc: *mut Handle) -> c_int {
    // SAFETY: the handle is live.
    unsafe {
        guard(pc, |session| {
            either!(session, pc => pc.move_on());
            Ok(())
        })
    }
}
