//! The system in other layouts than compressed rows: coordinate triplets and compressed columns.

use std::ffi::c_int;

use super::{Handle, Number, guard, pointer};
use crate::Complex64;
use crate::sparse::intake::{self, Assembled, Base, Index};

/// `hsspc_set_matrix` for coordinate triplets: `row`, `column` and `value` each have `nnz` items.
/// They may come in any order, and duplicates are summed, so element matrices need no assembly.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hsspc_set_matrix_coo(
    pc: *mut Handle,
    n: i64,
    nnz: i64,
    row: *const i32,
    column: *const i32,
    value: *const f64,
    index_base: c_int,
) -> c_int {
    // SAFETY: the calling rules.
    unsafe { set_matrix(pc, Layout::Triplets, [n, nnz], [row, column], value, index_base) }
}

/// `hsspc_set_matrix_coo` with 64-bit indices.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hsspc_set_matrix_coo_i64(
    pc: *mut Handle,
    n: i64,
    nnz: i64,
    row: *const i64,
    column: *const i64,
    value: *const f64,
    index_base: c_int,
) -> c_int {
    // SAFETY: the calling rules.
    unsafe { set_matrix(pc, Layout::Triplets, [n, nnz], [row, column], value, index_base) }
}

/// `hsspc_set_matrix_coo` for complex values.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hsspc_set_matrix_coo_complex(
    pc: *mut Handle,
    n: i64,
    nnz: i64,
    row: *const i32,
    column: *const i32,
    value: *const Complex64,
    index_base: c_int,
) -> c_int {
    // SAFETY: the calling rules.
    unsafe { set_matrix(pc, Layout::Triplets, [n, nnz], [row, column], value, index_base) }
}

/// `hsspc_set_matrix_coo` for complex values and 64-bit indices.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hsspc_set_matrix_coo_complex_i64(
    pc: *mut Handle,
    n: i64,
    nnz: i64,
    row: *const i64,
    column: *const i64,
    value: *const Complex64,
    index_base: c_int,
) -> c_int {
    // SAFETY: the calling rules.
    unsafe { set_matrix(pc, Layout::Triplets, [n, nnz], [row, column], value, index_base) }
}

/// `hsspc_set_matrix` for compressed columns: `column_start` has n + 1 items, `row` and `value` have `nnz`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hsspc_set_matrix_csc(
    pc: *mut Handle,
    n: i64,
    nnz: i64,
    column_start: *const i32,
    row: *const i32,
    value: *const f64,
    index_base: c_int,
) -> c_int {
    // SAFETY: the calling rules.
    unsafe { set_matrix(pc, Layout::Columns, [n, nnz], [column_start, row], value, index_base) }
}

/// `hsspc_set_matrix_csc` with 64-bit indices.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hsspc_set_matrix_csc_i64(
    pc: *mut Handle,
    n: i64,
    nnz: i64,
    column_start: *const i64,
    row: *const i64,
    value: *const f64,
    index_base: c_int,
) -> c_int {
    // SAFETY: the calling rules.
    unsafe { set_matrix(pc, Layout::Columns, [n, nnz], [column_start, row], value, index_base) }
}

/// `hsspc_set_matrix_csc` for complex values.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hsspc_set_matrix_csc_complex(
    pc: *mut Handle,
    n: i64,
    nnz: i64,
    column_start: *const i32,
    row: *const i32,
    value: *const Complex64,
    index_base: c_int,
) -> c_int {
    // SAFETY: the calling rules.
    unsafe { set_matrix(pc, Layout::Columns, [n, nnz], [column_start, row], value, index_base) }
}

/// `hsspc_set_matrix_csc` for complex values and 64-bit indices.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hsspc_set_matrix_csc_complex_i64(
    pc: *mut Handle,
    n: i64,
    nnz: i64,
    column_start: *const i64,
    row: *const i64,
    value: *const Complex64,
    index_base: c_int,
) -> c_int {
    // SAFETY: the calling rules.
    unsafe { set_matrix(pc, Layout::Columns, [n, nnz], [column_start, row], value, index_base) }
}

#[derive(Clone, Copy)]
enum Layout {
    Triplets,
    Columns,
}

unsafe fn set_matrix<I: Index, T: Number>(
    pc: *mut Handle,
    layout: Layout,
    [n, nnz]: [i64; 2],
    [first, second]: [*const I; 2],
    value: *const T,
    base: c_int,
) -> c_int {
    // SAFETY: the calling rules.
    unsafe {
        guard(pc, |session| {
            let (n, nnz, base) = (pointer::count("n", n)?, pointer::count("nnz", nnz)?, Base::new(base)?);
            intake::check_size(n, n, nnz)?;
            let value = pointer::slice("value", value, nnz)?;
            let matrix = match layout {
                Layout::Columns if n > 0 || !first.is_null() => {
                    let column_start = pointer::slice("column_start", first, n + 1)?;
                    Assembled::from_columns(n, column_start, pointer::slice("row", second, nnz)?, value, base)?
                }
                // As in compressed rows, an empty system needs no array of starts.
                Layout::Triplets | Layout::Columns => {
                    let (row, column) = (pointer::slice("row", first, nnz)?, pointer::slice("column", second, nnz)?);
                    Assembled::from_triplets(n, n, row, column, value, base)?
                }
            };
            session.give_matrix(base, |pc| pc.set_assembled(matrix))
        })
    }
}
