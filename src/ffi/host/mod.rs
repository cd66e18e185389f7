//! The entry points that only `libhsspc_petsc` calls. They may change with any build, since `hsspc_host_fits`
//! ties the two libraries together.
//!
//! `cbindgen` writes `src/petsc/host.h` from this folder, so the comments on the exported items are for C
//! programmers too.

mod fields;
mod rows;
mod save;
mod setup;
mod solve;
mod spelling;

use std::ffi::{CStr, c_char, c_int};
use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher, Hash};
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::Arc;

use crate::backend::Backend;
use crate::backend::host::Host;
use crate::backend::host::interface::Callbacks;
use crate::{Error, ErrorKind, Preconditioner, Result, Scalar};

/// Evaluates an expression on a session's preconditioner, after giving it PETSc's scalar type.
macro_rules! typed {
    ($session:expr, $is_complex:expr, $pc:ident => $work:expr) => {
        typed!($session, $is_complex, $pc, _recorder => $work)
    };
    ($session:expr, $is_complex:expr, $pc:ident, $recorder:ident => $work:expr) => {
        if $is_complex {
            let ($pc, $recorder) = $session.with_recorder::<$crate::Complex64>();
            $work
        } else {
            let ($pc, $recorder) = $session.with_recorder::<f64>();
            $work
        }
    };
}
use typed;

/// Whether an adapter with this `HSSPC_VERSION` and `HSS_HOST_REVISION` can use this library.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hsspc_host_fits(version: *const c_char, revision: c_int) -> bool {
    // SAFETY: the version is a C string.
    let same_version = unsafe { CStr::from_ptr(version) }.to_bytes() == env!("CARGO_PKG_VERSION").as_bytes();
    same_version && include_str!("../../petsc/host.h").contains(&format!("HSS_HOST_REVISION {revision:#010x}"))
}

/// Makes the backend of one PC. It copies the callbacks.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hsspc_host_create(callbacks: *const Callbacks) -> *const Host {
    // SAFETY: every callback is set.
    Arc::into_raw(Arc::new(Host::new(unsafe { callbacks.read() })))
}

/// Gives up the backend, which lasts as long as the solvers that it made. Does nothing if `host` is NULL.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hsspc_host_destroy(host: *const Host) {
    if !host.is_null() {
        // SAFETY: this is the reference that `hsspc_host_create` gave away.
        drop(unsafe { Arc::from_raw(host) });
    }
}

/// A hash that is the same on every rank.
fn hash_of(value: &impl Hash) -> u64 {
    BuildHasherDefault::<DefaultHasher>::default().hash_one(value)
}

/// Runs `work` on the ranks of `host`, which all get the same outcome, or on this process alone if that is null.
///
/// # Safety
/// `host` is null, or comes from `hsspc_host_create` and is not destroyed.
unsafe fn collectively<T: Scalar>(
    pc: &mut Preconditioner<T>,
    host: *const Host,
    work: impl FnOnce(&mut Preconditioner<T>, Arc<dyn Backend<T>>) -> Result<()>,
) -> Result<()> {
    if host.is_null() {
        let native = pc.native()?;
        return work(pc, native);
    }
    // SAFETY: the adapter holds one reference, and this adds another.
    let host = unsafe {
        Arc::increment_strong_count(host);
        Arc::from_raw(host)
    };
    // The other ranks must hear of a panic before the guard does.
    let mut panic = None;
    let outcome = host.collectively(|| {
        catch_unwind(AssertUnwindSafe(|| work(pc, host.clone()))).unwrap_or_else(|cause| {
            panic = Some(cause);
            Err(Error::new(ErrorKind::Internal, "internal error; this is a bug in hsspc, so please report it"))
        })
    });
    panic.map_or(outcome, |cause| resume_unwind(cause))
}
