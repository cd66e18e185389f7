//! The adapter's fields, and the question which of them are constraints.

use std::ffi::{CStr, c_char, c_int};

use super::rows::Borrowed;
use super::{collectively, hash_of, typed};
use crate::backend::Backend;
use crate::backend::host::Host;
use crate::backend::host::interface::Rows;
use crate::ffi::{Handle, guard, pointer};
use crate::system::FieldLabels;
use crate::system::named_fields::{self, Selection};
use crate::{Result, Scalar, memory};

/// The room for the name of a field.
pub const HSS_NAME_BYTES: usize = 64;

/// The fields that PETSc knows of.
#[repr(C)]
pub struct Fields {
    pub count: usize,
    /// The field of each owned row.
    pub label: *const u8,
    /// The names, `HSS_NAME_BYTES` apart.
    pub names: *const c_char,
    /// Whether the program declared the fields for this PC, and so meant them as a saddle point.
    pub declared: bool,
}

impl Fields {
    /// # Safety
    /// There is a label for each of the `rows`, and a C string for each field.
    pub(super) unsafe fn copied(&self, rows: usize) -> Result<FieldLabels> {
        // SAFETY: promised by the caller.
        unsafe {
            let name = |k: usize| CStr::from_ptr(self.names.add(k * HSS_NAME_BYTES)).to_string_lossy().into_owned();
            let label = memory::copied(pointer::slice("label", self.label, rows)?)?;
            Ok(FieldLabels { label, names: (0..self.count).map(name).collect() })
        }
    }
}

/// The answer of `hsspc_host_find_constraints`, in the caller's arrays.
#[repr(C)]
pub struct Constraints {
    /// A flag for each field.
    pub of_fields: *mut u8,
    /// A flag for each owned row.
    pub of_rows: *mut u8,
    /// How the fields were told apart, until the next call on the handle. It is empty if they could not be, and the
    /// flags of the rows are then what the matrix alone shows.
    pub evidence: *const c_char,
}

/// Finds the constraints among the fields of `matrix`. `selection` is the value of `-pc_hss_constraints`.
/// The call is collective like `hsspc_host_setup`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hsspc_host_find_constraints(
    pc: *mut Handle,
    host: *const Host,
    is_complex: bool,
    matrix: *const Rows,
    fields: *const Fields,
    selection: *const c_char,
    constraints: *mut Constraints,
) -> c_int {
    // SAFETY: the handle is live, the host is null or live, and the other arguments are as their types describe them.
    unsafe {
        guard(pc, |session| {
            let (selection, mut evidence) = (pointer::text("selection", selection)?, String::new());
            typed!(session, is_complex, pc => collectively(pc, host, |_, backend| {
                find(&*backend, &*matrix, &*fields, &selection, &*constraints).map(|found| evidence = found)
            }))?;
            (*constraints).evidence = session.lend(evidence);
            Ok(())
        })
    }
}

unsafe fn find<T: Scalar>(
    backend: &dyn Backend<T>,
    rows: &Rows,
    fields: &Fields,
    selection: &str,
    into: &Constraints,
) -> Result<String> {
    // SAFETY: promised by the caller.
    let labels = unsafe { fields.copied(rows.owned) }?;
    let (settings, selection) = (hash_of(&(selection, &labels.names)), Selection::parse(selection, fields.declared));
    let by_matrix = || {
        // SAFETY: promised by the caller.
        let mut matrix = unsafe { Borrowed::new(backend, rows) }?;
        backend.communicator().map(|ranks| ranks.trust(Some(matrix.headroom()), settings)).transpose()?;
        matrix.connect(backend)?;
        named_fields::by_matrix(backend, matrix.view(), &labels, selection)
    };
    let found = named_fields::by_names(&labels, selection)?.map_or_else(by_matrix, Ok)?;
    for (flags, to) in [(&found.of_fields, into.of_fields), (&found.of_rows, into.of_rows)] {
        // SAFETY: the caller has room for a flag for each field and each row.
        flags.iter().enumerate().for_each(|(k, &flag)| unsafe { to.add(k).write(flag.into()) });
    }
    Ok(found.evidence.unwrap_or_default())
}
