//! The life of a handle, and the one guard that every call on it passes through.

use std::any::Any;
use std::ffi::{CStr, c_char, c_int};
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::{Mutex, MutexGuard, TryLockError};

use super::float_state::HostState;
use super::session::{Session, c_string};
use super::status::{self, HSSPC_INTERNAL_ERROR, HSSPC_INVALID_INPUT, HSSPC_OUT_OF_ORDER, HSSPC_SUCCESS};
use crate::{Error, ErrorKind, Result};

/// A preconditioner for one system at a time.
pub struct Handle(Mutex<Session>);

/// A call that cannot reach the session, and so cannot leave its message there.
struct Refusal {
    status: c_int,
    message: &'static CStr,
}

/// Takes the session. The lock is never waited for: it only turns away a second caller.
///
/// # Safety
/// `pc` is NULL or a live handle.
unsafe fn enter<'a>(pc: *const Handle) -> std::result::Result<MutexGuard<'a, Session>, Refusal> {
    // SAFETY: promised by the caller.
    match unsafe { pc.as_ref() }.map(|handle| handle.0.try_lock()) {
        Some(Ok(session)) => Ok(session),
        Some(Err(TryLockError::Poisoned(session))) => Ok(session.into_inner()),
        Some(Err(TryLockError::WouldBlock)) => Err(Refusal {
            status: HSSPC_OUT_OF_ORDER,
            message: c"the handle is in use by another call; give each thread its own, and leave it alone in a monitor",
        }),
        None => Err(Refusal {
            status: HSSPC_INVALID_INPUT,
            message: c"the handle is NULL; call hsspc_create first, and use no handle after hsspc_destroy",
        }),
    }
}

/// Runs `work` safe from NULL, panics and the host's floating-point traps, and keeps its message.
///
/// # Safety
/// `pc` is NULL or a live handle.
pub(crate) unsafe fn guard(pc: *mut Handle, work: impl FnOnce(&mut Session) -> Result<()>) -> c_int {
    let mut work = Some(work);
    // SAFETY: promised by the caller.
    unsafe { guard_with_host(pc, &mut |session, _| work.take().map_or(Ok(()), |work| work(session))) }
}

/// [`guard`] for work that calls back into the host.
///
/// # Safety
/// `pc` is NULL or a live handle.
pub(super) unsafe fn guard_with_host(
    pc: *mut Handle,
    work: &mut dyn FnMut(&mut Session, &HostState) -> Result<()>,
) -> c_int {
    // SAFETY: promised by the caller.
    let mut session = match unsafe { enter(pc) } {
        Ok(session) => session,
        Err(refusal) => return refusal.status,
    };
    shielded(|host| {
        let outcome = catch_unwind(AssertUnwindSafe(|| work(&mut session, host))).unwrap_or_else(|panic| {
            Err(session.recover().within(format_args!("internal error ({})", panic_text(&*panic))))
        });
        session.message = outcome.as_ref().err().map(|error| c_string(error.message()));
        outcome.map_or_else(|error| status::of(error.kind()), |()| HSSPC_SUCCESS)
    })
}

/// A handle that is let go whenever its user calls back into the host, which may then use the handle itself.
pub(crate) struct Reentrant<'a> {
    pc: &'a Handle,
    session: Option<MutexGuard<'a, Session>>,
}

impl Reentrant<'_> {
    pub(crate) fn session(&mut self) -> Result<&mut Session> {
        // SAFETY: the handle is live.
        let session = self.session.take().map_or_else(|| unsafe { enter(self.pc) }, Ok);
        let refused = |refusal: Refusal| Error::new(ErrorKind::OutOfOrder, refusal.message.to_string_lossy());
        Ok(self.session.insert(session.map_err(refused)?))
    }

    pub(crate) fn call_back<R>(&mut self, callback: impl FnOnce() -> R) -> R {
        self.session = None;
        callback()
    }
}

/// [`guard`] for work whose callbacks may use the handle.
///
/// # Safety
/// `pc` is a live handle.
pub(crate) unsafe fn guard_reentrant(pc: *mut Handle, work: impl FnOnce(Reentrant<'_>) -> Result<()>) -> c_int {
    // SAFETY: promised by the caller.
    unsafe {
        let handle = Reentrant { pc: &*pc, session: None };
        let outcome = HostState::set_aside(|_| catch_unwind(AssertUnwindSafe(|| work(handle))));
        guard(pc, |_| outcome.unwrap_or_else(|panic| resume_unwind(panic)))
    }
}

fn shielded(work: impl FnOnce(&HostState) -> c_int) -> c_int {
    catch_unwind(AssertUnwindSafe(|| HostState::set_aside(work))).unwrap_or(HSSPC_INTERNAL_ERROR)
}

fn panic_text(panic: &(dyn Any + Send)) -> &str {
    let text = panic.downcast_ref::<String>().map(String::as_str);
    text.or_else(|| panic.downcast_ref::<&str>().copied()).unwrap_or("panic")
}

/// Makes a handle with default options and stores it in `*pc`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hsspc_create(pc: *mut *mut Handle) -> c_int {
    if pc.is_null() {
        return HSSPC_INVALID_INPUT;
    }
    shielded(|_| {
        let handle = Box::new(Handle(Mutex::new(Session::new())));
        // SAFETY: by the calling rules, `pc` can be written.
        unsafe { pc.write(Box::into_raw(handle)) };
        HSSPC_SUCCESS
    })
}

/// Frees `*pc` and sets it to NULL. Does nothing if `pc` or `*pc` is NULL.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hsspc_destroy(pc: *mut *mut Handle) -> c_int {
    // SAFETY: by the calling rules, `pc` is NULL or can be read and written.
    let Some(slot) = unsafe { pc.as_mut() }.filter(|slot| !slot.is_null()) else { return HSSPC_SUCCESS };
    // SAFETY: by the calling rules, the handle is live.
    if let Err(refusal) = unsafe { enter(*slot) } {
        return refusal.status;
    }
    // SAFETY: `hsspc_create` boxed the handle, and no call is using it.
    let handle = unsafe { Box::from_raw(std::mem::take(slot)) };
    shielded(|_| {
        drop(handle);
        HSSPC_SUCCESS
    })
}

/// The cause, place and cure of the latest call's failure, or "" if it succeeded. Never NULL, even if `pc` is.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hsspc_last_error(pc: *const Handle) -> *const c_char {
    // SAFETY: the calling rules.
    match unsafe { enter(pc) } {
        Ok(session) => session.message.as_deref().unwrap_or_default().as_ptr(),
        Err(refusal) => refusal.message.as_ptr(),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_panic_becomes_a_status_and_the_options_survive() {
        let mut pc = std::ptr::null_mut();
        // SAFETY: the handle is live from its creation to its destruction.
        unsafe {
            assert_eq!(hsspc_create(&mut pc), HSSPC_SUCCESS);
            assert_eq!(guard(pc, |session| session.of::<f64>()?.set_option("alpha", "2")), HSSPC_SUCCESS);
            assert_eq!(guard(pc, |_| panic!("on purpose")), HSSPC_INTERNAL_ERROR);
            assert!(CStr::from_ptr(hsspc_last_error(pc)).to_string_lossy().starts_with("internal error (on purpose)"));
            let kept = |session: &mut Session| {
                assert_eq!(session.of::<f64>()?.options().alpha, Some(2.0));
                Ok(())
            };
            assert_eq!(guard(pc, kept), HSSPC_SUCCESS);
            assert_eq!(hsspc_destroy(&mut pc), HSSPC_SUCCESS);
        }
    }
}
