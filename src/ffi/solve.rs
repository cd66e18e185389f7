//! Set-up, application and the outer iteration.

use std::ffi::{c_int, c_void};
use std::ops::ControlFlow;

use super::float_state::HostState;
use super::handle::guard_with_host;
use super::session::either;
use super::{Handle, Number, guard, pointer};
use crate::backend::Native;
use crate::memory::Array;
use crate::sparse::intake::{self, Base};
use crate::{Complex64, Error, ErrorKind, Result, Threads, memory};

/// Gets each step of `hsspc_solve`, from 0, with its relative residual, and returns 0 to go on.
/// It runs on the caller's thread with the caller's floating-point traps, and must return normally.
pub type Monitor = Option<unsafe extern "C" fn(context: *mut c_void, step: i64, residual: f64) -> c_int>;

/// Builds the preconditioner. New values on the same pattern reuse the analysis and the memory.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hsspc_setup(pc: *mut Handle) -> c_int {
    // SAFETY: the calling rules.
    unsafe { guard(pc, |session| either!(session, pc => session.recorder.record_own(pc).and_then(|()| pc.setup()))) }
}

/// z = inv(P) r, after `hsspc_setup`. The arrays may be the same, or overlap.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hsspc_apply(pc: *mut Handle, n: i64, r: *const f64, z: *mut f64) -> c_int {
    // SAFETY: the calling rules.
    unsafe { apply(pc, false, n, r, z) }
}

/// `hsspc_apply` for complex values.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hsspc_apply_complex(pc: *mut Handle, n: i64, r: *const Complex64, z: *mut Complex64) -> c_int {
    // SAFETY: the calling rules.
    unsafe { apply(pc, false, n, r, z) }
}

/// z = transpose(inv(P)) r, without conjugation, like `PCApplyTranspose`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hsspc_apply_transpose(pc: *mut Handle, n: i64, r: *const f64, z: *mut f64) -> c_int {
    // SAFETY: the calling rules.
    unsafe { apply(pc, true, n, r, z) }
}

/// `hsspc_apply_transpose` for complex values.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hsspc_apply_transpose_complex(
    pc: *mut Handle,
    n: i64,
    r: *const Complex64,
    z: *mut Complex64,
) -> c_int {
    // SAFETY: the calling rules.
    unsafe { apply(pc, true, n, r, z) }
}

/// Tells `auto` how a solve by the caller's own Krylov method went: its `steps`, and 0 unless it `converged`. If that has
/// cost more than a stronger recipe would, the next `hsspc_setup` takes that recipe, even for the same matrix.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hsspc_report_solve(pc: *mut Handle, steps: i64, converged: c_int) -> c_int {
    // SAFETY: the calling rules.
    unsafe {
        guard(pc, |session| {
            let steps = pointer::count("steps", steps)?;
            either!(session, pc => pc.report_solve(steps, converged != 0));
            Ok(())
        })
    }
}

/// Solves the system from the first guess in `x`, setting up first if need be.
/// If it does not converge, the status says why and `x` holds the best iterate.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hsspc_solve(pc: *mut Handle, n: i64, b: *const f64, x: *mut f64) -> c_int {
    // SAFETY: the calling rules.
    unsafe { solve(pc, n, 1, (b, n), (x, n)) }
}

/// `hsspc_solve` for complex values.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hsspc_solve_complex(pc: *mut Handle, n: i64, b: *const Complex64, x: *mut Complex64) -> c_int {
    // SAFETY: the calling rules.
    unsafe { solve(pc, n, 1, (b, n), (x, n)) }
}

/// `hsspc_solve` for `count` right-hand sides. Column k of `b` starts at `b[k * ldb]`, and that of `x` at `x[k * ldx]`.
/// A column that does not converge keeps its best iterate and does not hold up the others; the status is that of the
/// first such. The statistics hold the sum of the steps and times, and the largest residual and imbalance.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hsspc_solve_many(
    pc: *mut Handle,
    n: i64,
    count: i64,
    b: *const f64,
    ldb: i64,
    x: *mut f64,
    ldx: i64,
) -> c_int {
    // SAFETY: the calling rules.
    unsafe { solve(pc, n, count, (b, ldb), (x, ldx)) }
}

/// `hsspc_solve_many` for complex values.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hsspc_solve_many_complex(
    pc: *mut Handle,
    n: i64,
    count: i64,
    b: *const Complex64,
    ldb: i64,
    x: *mut Complex64,
    ldx: i64,
) -> c_int {
    // SAFETY: the calling rules.
    unsafe { solve(pc, n, count, (b, ldb), (x, ldx)) }
}

/// Has `monitor` called with `context` at each step of later solves. NULL removes it.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hsspc_set_monitor(pc: *mut Handle, monitor: Monitor, context: *mut c_void) -> c_int {
    // SAFETY: the calling rules.
    unsafe {
        guard(pc, |session| {
            session.watcher = monitor.map(|monitor| Watcher { monitor, context });
            Ok(())
        })
    }
}

/// A monitor with its context.
#[derive(Clone, Copy)]
pub(super) struct Watcher {
    monitor: unsafe extern "C" fn(*mut c_void, i64, f64) -> c_int,
    context: *mut c_void,
}

impl Watcher {
    fn call(self, host: &HostState, step: usize, residual: f64) -> ControlFlow<()> {
        // SAFETY: by the calling rules, the monitor and its context stay valid while they are set.
        match host.lend(|| unsafe { (self.monitor)(self.context, step as i64, residual) }) {
            0 => ControlFlow::Continue(()),
            _ => ControlFlow::Break(()),
        }
    }
}

unsafe fn apply<T: Number>(pc: *mut Handle, transpose: bool, n: i64, r: *const T, z: *mut T) -> c_int {
    // SAFETY: the calling rules; no reference to `r` outlives a write to an overlapping `z`.
    unsafe {
        guard(pc, |session| {
            let (n, base) = (session.vector_length(n)?, session.base);
            let pc = session.of::<T>()?;
            let outcome = if !pointer::overlap(r, z, n) {
                let (r, z) = (pointer::slice("r", r, n)?, pointer::slice_mut("z", z, n)?);
                if transpose { pc.apply_transpose(r, z) } else { pc.apply(r, z) }
            } else if r == z {
                pc.apply_in_place(transpose, pointer::slice_mut("z", z, n)?)
            } else {
                let mut copy = memory::copied(pointer::slice("r", r, n)?)?;
                pointer::check("z", z, n)?;
                pc.apply_in_place(transpose, &mut copy).map(|()| z.copy_from_nonoverlapping(copy.as_ptr(), n))
            };
            outcome.map_err(|error| renumbered(error, pointer::slice("r", r, n).unwrap_or_default(), base))
        })
    }
}

/// The items from the start of the first of `count` columns to the end of the last, if `first` can address them.
fn span<T>(name: &str, first: *const T, stride: i64, n: usize, count: usize) -> Result<usize> {
    if stride < n as i64 {
        return Err(Error::input(format!(
            "ld{name} is {stride} but n is {n}; pass the items from one column of {name} to the next, at least n"
        )));
    } else if n == 0 || count == 0 {
        return Ok(0);
    }
    let span = (stride as usize).saturating_mul(count - 1).saturating_add(n);
    pointer::check(name, first, span).map(|()| span)
}

fn each_column<V>(count: usize, column: impl Fn(usize) -> Result<V>) -> Result<Array<V>> {
    let mut columns = memory::with_capacity(count)?;
    (0..count).try_for_each(|k| column(k).map(|column| columns.push(column)))?;
    Ok(columns)
}

unsafe fn solve<T: Number>(
    pc: *mut Handle,
    n: i64,
    count: i64,
    (b, ldb): (*const T, i64),
    (x, ldx): (*mut T, i64),
) -> c_int {
    // SAFETY: the calling rules. The columns of `x` lie apart, and a `b` that overlaps them is copied before they are
    // borrowed.
    unsafe {
        guard_with_host(pc, &mut |session, host| {
            let (n, count) = (session.vector_length(n)?, pointer::count("count", count)?);
            let (base, watcher) = (session.base, session.watcher);
            session.of::<T>()?;
            let (pc, recorder) = session.with_recorder::<T>();
            let overlap = pointer::overlap(b, x, span("b", b, ldb, n, count)?.max(span("x", x, ldx, n, count)?));
            let given = |k: usize| pointer::slice("b", b.wrapping_add(k.wrapping_mul(ldb as usize)), n);
            let copies = overlap.then(|| each_column(count, |k| memory::copied(given(k)?))).transpose()?;
            let b_columns = each_column(count, |k| copies.as_ref().map_or_else(|| given(k), |copies| Ok(&copies[k])))?;
            let mut x_columns =
                each_column(count, |k| pointer::slice_mut("x", x.wrapping_add(k.wrapping_mul(ldx as usize)), n))?;
            recorder.record_own(pc)?;
            pc.solve_each(&b_columns, &mut x_columns, base, &mut |pc, b, x| {
                recorder.record_rhs(pc, &Native(Threads::default()), b)?;
                match watcher {
                    Some(watcher) => pc.solve_monitored(b, x, &mut |step, residual| watcher.call(host, step, residual)),
                    None => pc.solve(b, x),
                }
            })
        })
    }
}

/// Restates the refusal of `r` with its rows counted as in the caller's matrix.
fn renumbered<T: Number>(error: Error, r: &[T], base: Base) -> Error {
    if error.kind() != ErrorKind::InvalidInput {
        return error;
    }
    intake::check_vector("r", r, base).err().unwrap_or(error)
}
