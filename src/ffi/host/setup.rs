//! The set-up from the adapter's matrices and declarations.

use std::ffi::c_int;
use std::sync::Arc;

use super::fields::Fields;
use super::rows::Borrowed;
use super::{collectively, hash_of, typed};
use crate::backend::Backend;
use crate::backend::host::Host;
use crate::backend::host::interface::{Rows, Vectors};
use crate::ffi::session::either;
use crate::ffi::{Handle, guard, pointer};
use crate::memory::Array;
use crate::preconditioner::{Given, Recorder};
use crate::sparse::intake::{self, Base};
use crate::system::Coordinates;
use crate::{Preconditioner, Result, Scalar, memory};

/// An auxiliary matrix is the mass matrix K,
pub const HSS_MASS: usize = 0;
/// the weight W,
pub const HSS_WEIGHT: usize = 1;
/// the Schur approximation Q,
pub const HSS_SCHUR: usize = 2;
/// or a guess at Q that the library may pass over.
pub const HSS_SCHUR_HINT: usize = 3;
/// The number of these roles.
pub const HSS_ROLES: usize = 4;

/// The coordinates of this rank's points, one point after the other. The dimension is 0 on all ranks if there are none.
#[repr(C)]
pub struct Points {
    pub dimension: usize,
    pub count: usize,
    pub value: *mut f64,
}

/// All that a set-up draws on. It is borrowed for the call.
#[repr(C)]
pub struct System {
    pub matrix: Rows,
    pub fields: Fields,
    /// A flag for each owned row, or NULL on all ranks to have the constraints detected.
    pub is_pressure: *const u8,
    /// A label for each owned row, or NULL on all ranks to have the components inferred.
    pub component: *const u8,
    pub null_space: Vectors,
    pub near_null_space: Vectors,
    pub coordinates: Points,
    /// The auxiliary matrices by role, with NULL for those that are absent.
    pub auxiliary: [*const Rows; HSS_ROLES],
}

/// Sets up on the ranks of `host`, and gives all of them the same status and message. `hsspc_apply` is then
/// collective too. If `host` is NULL, it sets up on this process with the library's own solvers.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hsspc_host_setup(
    pc: *mut Handle,
    host: *const Host,
    is_complex: bool,
    system: *const System,
) -> c_int {
    // SAFETY: the handle is live, the host is null or live, and the system is as its type describes it.
    unsafe {
        guard(pc, |session| {
            typed!(session, is_complex, pc, recorder => {
                collectively(pc, host, |pc, backend| set_up(pc, recorder, backend, host.as_ref(), &*system))
            })
        })
    }
}

/// Frees all that the set-ups have made. The options stay.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hsspc_host_reset(pc: *mut Handle) -> c_int {
    // SAFETY: the handle is live.
    unsafe {
        guard(pc, |session| {
            either!(session, pc => pc.reset());
            Ok(())
        })
    }
}

unsafe fn set_up<T: Scalar>(
    pc: &mut Preconditioner<T>,
    recorder: &mut Recorder,
    backend: Arc<dyn Backend<T>>,
    host: Option<&Host>,
    system: &System,
) -> Result<()> {
    recorder.expect_system();
    let n = system.matrix.owned;
    pc.adopt_size(n);
    // SAFETY: each array is null or has one item for each owned row, and so has each vector.
    unsafe {
        let labels = |labels: *const u8| (!labels.is_null()).then(|| pointer::slice("labels", labels, n)).transpose();
        let pressure = labels(system.is_pressure)?.map(|flag| memory::collect((0..n).filter(|&i| flag[i] != 0)));
        pc.set_pressure(pressure.transpose()?.as_ref().map(Array::as_ref))?;
        pc.set_fields((system.fields.count > 1).then(|| system.fields.copied(n)).transpose()?);
        pc.set_components(labels(system.component)?)?;
        pc.set_null_space(vectors(&system.null_space, n)?)?;
        pc.set_near_null_space(vectors(&system.near_null_space, n)?)?;
        let Points { dimension, count, value } = system.coordinates;
        let values = pointer::slice("coordinates", value.cast_const(), dimension * count)?;
        // A program may have set them for another PC, so a count that does not fit is only warned of.
        pc.declare_coordinates((dimension > 0).then(|| Coordinates::new(dimension, values)).transpose()?);
    }
    // SAFETY: the rows are as their type describes them.
    let borrow = |rows: &Rows| unsafe { Borrowed::new(&*backend, rows) };
    let mut matrix = borrow(&system.matrix)?;
    host.iter().for_each(|host| host.set_system_entries(matrix.view().local.entries()));

    let mut given = [None, None, None, None];
    for ((slot, rows), name) in given.iter_mut().zip(system.auxiliary).zip(["mass", "weight", "schur", "schur"]) {
        // SAFETY: an auxiliary matrix is null or valid.
        *slot = unsafe { rows.as_ref() }.map(borrow).transpose()?;
        let check = |given: &Borrowed<'_, T>| intake::check_values(given.view().local, Base::Zero);
        slot.iter().try_for_each(check).map_err(|error| error.within(format_args!("the {name} matrix")))?;
    }
    let mut may_save = recorder.is_wanted();
    if let Some(ranks) = backend.communicator() {
        // Only the first rank writes files, so saving can fail there at any time.
        let headroom = given.iter().flatten().chain([&matrix]).map(Borrowed::headroom).sum();
        let options = Vec::from_iter(pc.options().changed().filter(|(name, _)| *name != "memory_limit"));
        let vectors = [system.null_space.count, system.near_null_space.count, system.coordinates.dimension];
        let settings = hash_of(&(options, given.each_ref().map(Option::is_some), vectors));
        may_save = !ranks.trust(Some(headroom).filter(|_| !may_save), settings)?;
    }
    given.iter_mut().flatten().chain([&mut matrix]).try_for_each(|rows| rows.connect(&*backend))?;
    let [mass, weight, schur, schur_hint] =
        [HSS_MASS, HSS_WEIGHT, HSS_SCHUR, HSS_SCHUR_HINT].map(|role| given[role].as_ref().map(Borrowed::view));
    let given = Given { mass, weight, schur, schur_hint };
    if may_save {
        recorder.record(pc, &*backend, matrix.view(), given)?;
    }
    pc.setup_on(backend.clone(), matrix.view(), given)
}

unsafe fn vectors<T: Scalar>(vectors: &Vectors, n: usize) -> Result<Vec<Vec<T>>> {
    // SAFETY: promised by the caller.
    let values = unsafe { pointer::slice("vectors", vectors.value.cast_const().cast::<T>(), vectors.count * n) }?;
    (0..vectors.count).map(|k| memory::copied(&values[k * n..][..n]).map(Array::into_vec)).collect()
}
