//! Matrices in compressed rows: the system, whole or in blocks, and the auxiliary matrices.

use std::ffi::{c_char, c_int};

use super::session::either;
use super::{Handle, Number, guard, pointer};
use crate::options::nearest;
use crate::sparse::intake::{self, Assembled, Base, Index};
use crate::{Auxiliary, Complex64, Csr, Error, Result};

/// Gives the whole n by n system in compressed rows: `row_start` has n + 1 items, `column` and `value` have `nnz`.
/// Columns may come in any order, and duplicates are summed. Call it again for new values, a new pattern or a new
/// size. The pressure set, components, auxiliary matrices and null spaces survive while n stays the same.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hsspc_set_matrix(
    pc: *mut Handle,
    n: i64,
    nnz: i64,
    row_start: *const i32,
    column: *const i32,
    value: *const f64,
    index_base: c_int,
) -> c_int {
    // SAFETY: the calling rules.
    unsafe { set_matrix(pc, n, Rows(nnz, row_start, column, value), index_base) }
}

/// `hsspc_set_matrix` with 64-bit indices.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hsspc_set_matrix_i64(
    pc: *mut Handle,
    n: i64,
    nnz: i64,
    row_start: *const i64,
    column: *const i64,
    value: *const f64,
    index_base: c_int,
) -> c_int {
    // SAFETY: the calling rules.
    unsafe { set_matrix(pc, n, Rows(nnz, row_start, column, value), index_base) }
}

/// `hsspc_set_matrix` for complex values.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hsspc_set_matrix_complex(
    pc: *mut Handle,
    n: i64,
    nnz: i64,
    row_start: *const i32,
    column: *const i32,
    value: *const Complex64,
    index_base: c_int,
) -> c_int {
    // SAFETY: the calling rules.
    unsafe { set_matrix(pc, n, Rows(nnz, row_start, column, value), index_base) }
}

/// `hsspc_set_matrix` for complex values and 64-bit indices.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hsspc_set_matrix_complex_i64(
    pc: *mut Handle,
    n: i64,
    nnz: i64,
    row_start: *const i64,
    column: *const i64,
    value: *const Complex64,
    index_base: c_int,
) -> c_int {
    // SAFETY: the calling rules.
    unsafe { set_matrix(pc, n, Rows(nnz, row_start, column, value), index_base) }
}

/// Gives new values alone: as many and in the same order as those of the latest `hsspc_set_matrix`,
/// `hsspc_set_matrix_coo` or `hsspc_set_matrix_csc`. After rows with ascending columns it allocates nothing.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hsspc_set_values(pc: *mut Handle, nnz: i64, value: *const f64) -> c_int {
    // SAFETY: the calling rules.
    unsafe { set_values(pc, nnz, value) }
}

/// `hsspc_set_values` for complex values.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hsspc_set_values_complex(pc: *mut Handle, nnz: i64, value: *const Complex64) -> c_int {
    // SAFETY: the calling rules.
    unsafe { set_values(pc, nnz, value) }
}

/// Gives the system [A B^H; -B C] by its blocks: A is n by n, B is m by n, and C is m by m.
/// For C = 0, pass 0 and NULL. Vectors then hold the n velocities before the m pressures.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hsspc_set_blocks(
    pc: *mut Handle,
    n: i64,
    m: i64,
    a_nnz: i64,
    a_row_start: *const i32,
    a_column: *const i32,
    a_value: *const f64,
    b_nnz: i64,
    b_row_start: *const i32,
    b_column: *const i32,
    b_value: *const f64,
    c_nnz: i64,
    c_row_start: *const i32,
    c_column: *const i32,
    c_value: *const f64,
    index_base: c_int,
) -> c_int {
    // SAFETY: the calling rules.
    unsafe {
        set_blocks(
            pc,
            n,
            m,
            [
                Rows(a_nnz, a_row_start, a_column, a_value),
                Rows(b_nnz, b_row_start, b_column, b_value),
                Rows(c_nnz, c_row_start, c_column, c_value),
            ],
            index_base,
        )
    }
}

/// `hsspc_set_blocks` with 64-bit indices.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hsspc_set_blocks_i64(
    pc: *mut Handle,
    n: i64,
    m: i64,
    a_nnz: i64,
    a_row_start: *const i64,
    a_column: *const i64,
    a_value: *const f64,
    b_nnz: i64,
    b_row_start: *const i64,
    b_column: *const i64,
    b_value: *const f64,
    c_nnz: i64,
    c_row_start: *const i64,
    c_column: *const i64,
    c_value: *const f64,
    index_base: c_int,
) -> c_int {
    // SAFETY: the calling rules.
    unsafe {
        set_blocks(
            pc,
            n,
            m,
            [
                Rows(a_nnz, a_row_start, a_column, a_value),
                Rows(b_nnz, b_row_start, b_column, b_value),
                Rows(c_nnz, c_row_start, c_column, c_value),
            ],
            index_base,
        )
    }
}

/// `hsspc_set_blocks` for complex values.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hsspc_set_blocks_complex(
    pc: *mut Handle,
    n: i64,
    m: i64,
    a_nnz: i64,
    a_row_start: *const i32,
    a_column: *const i32,
    a_value: *const Complex64,
    b_nnz: i64,
    b_row_start: *const i32,
    b_column: *const i32,
    b_value: *const Complex64,
    c_nnz: i64,
    c_row_start: *const i32,
    c_column: *const i32,
    c_value: *const Complex64,
    index_base: c_int,
) -> c_int {
    // SAFETY: the calling rules.
    unsafe {
        set_blocks(
            pc,
            n,
            m,
            [
                Rows(a_nnz, a_row_start, a_column, a_value),
                Rows(b_nnz, b_row_start, b_column, b_value),
                Rows(c_nnz, c_row_start, c_column, c_value),
            ],
            index_base,
        )
    }
}

/// `hsspc_set_blocks` for complex values and 64-bit indices.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hsspc_set_blocks_complex_i64(
    pc: *mut Handle,
    n: i64,
    m: i64,
    a_nnz: i64,
    a_row_start: *const i64,
    a_column: *const i64,
    a_value: *const Complex64,
    b_nnz: i64,
    b_row_start: *const i64,
    b_column: *const i64,
    b_value: *const Complex64,
    c_nnz: i64,
    c_row_start: *const i64,
    c_column: *const i64,
    c_value: *const Complex64,
    index_base: c_int,
) -> c_int {
    // SAFETY: the calling rules.
    unsafe {
        set_blocks(
            pc,
            n,
            m,
            [
                Rows(a_nnz, a_row_start, a_column, a_value),
                Rows(b_nnz, b_row_start, b_column, b_value),
                Rows(c_nnz, c_row_start, c_column, c_value),
            ],
            index_base,
        )
    }
}

/// Gives an n by n matrix that would otherwise be derived. `role` is "mass" (K, of A's size), "weight" (W, of the
/// system's size or of A's) or "schur" (Q, of C's size). It is unscaled and positive (semi)definite whatever the
/// system's signs, includes boundary rows, and is numbered by ascending index in the system.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hsspc_set_auxiliary(
    pc: *mut Handle,
    role: *const c_char,
    n: i64,
    nnz: i64,
    row_start: *const i32,
    column: *const i32,
    value: *const f64,
    index_base: c_int,
) -> c_int {
    // SAFETY: the calling rules.
    unsafe { set_auxiliary(pc, role, n, Rows(nnz, row_start, column, value), index_base) }
}

/// `hsspc_set_auxiliary` with 64-bit indices.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hsspc_set_auxiliary_i64(
    pc: *mut Handle,
    role: *const c_char,
    n: i64,
    nnz: i64,
    row_start: *const i64,
    column: *const i64,
    value: *const f64,
    index_base: c_int,
) -> c_int {
    // SAFETY: the calling rules.
    unsafe { set_auxiliary(pc, role, n, Rows(nnz, row_start, column, value), index_base) }
}

/// `hsspc_set_auxiliary` for complex values.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hsspc_set_auxiliary_complex(
    pc: *mut Handle,
    role: *const c_char,
    n: i64,
    nnz: i64,
    row_start: *const i32,
    column: *const i32,
    value: *const Complex64,
    index_base: c_int,
) -> c_int {
    // SAFETY: the calling rules.
    unsafe { set_auxiliary(pc, role, n, Rows(nnz, row_start, column, value), index_base) }
}

/// `hsspc_set_auxiliary` for complex values and 64-bit indices.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hsspc_set_auxiliary_complex_i64(
    pc: *mut Handle,
    role: *const c_char,
    n: i64,
    nnz: i64,
    row_start: *const i64,
    column: *const i64,
    value: *const Complex64,
    index_base: c_int,
) -> c_int {
    // SAFETY: the calling rules.
    unsafe { set_auxiliary(pc, role, n, Rows(nnz, row_start, column, value), index_base) }
}

/// Forgets an auxiliary matrix, so that it is derived again.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hsspc_clear_auxiliary(pc: *mut Handle, role: *const c_char) -> c_int {
    // SAFETY: the calling rules.
    unsafe {
        guard(pc, |session| {
            let (name, role) = role_named(&pointer::text("role", role)?)?;
            either!(session, pc => pc.set_auxiliary(role, None))?;
            session.note_declaration(name, false);
            Ok(())
        })
    }
}

/// The caller's `nnz`, `row_start`, `column` and `value`.
#[derive(Clone, Copy)]
struct Rows<I, T>(i64, *const I, *const I, *const T);

impl<I: Index, T: Number> Rows<I, T> {
    fn is_absent(self) -> bool {
        self.0 == 0 && self.1.is_null()
    }

    unsafe fn copy(self, rows: usize, columns: usize, base: Base) -> Result<Csr<T>> {
        // SAFETY: the calling rules.
        Ok(unsafe { self.assemble(rows, columns, base) }?.matrix)
    }

    unsafe fn assemble(self, rows: usize, columns: usize, base: Base) -> Result<Assembled<T>> {
        let Self(nnz, row_start, column, value) = self;
        let nnz = pointer::count("nnz", nnz)?;
        intake::check_size(rows, columns, nnz)?;
        if rows == 0 && self.is_absent() {
            return Assembled::from_rows(columns, &[0], &[], &[], Base::Zero);
        }
        // SAFETY: by the calling rules, the arrays have these lengths.
        unsafe {
            let row_start = pointer::slice("row_start", row_start, rows + 1)?;
            let (column, value) = (pointer::slice("column", column, nnz)?, pointer::slice("value", value, nnz)?);
            Assembled::from_rows(columns, row_start, column, value, base)
        }
    }
}

unsafe fn set_matrix<I: Index, T: Number>(pc: *mut Handle, n: i64, rows: Rows<I, T>, base: c_int) -> c_int {
    // SAFETY: the calling rules.
    unsafe {
        guard(pc, |session| {
            let (n, base) = (pointer::count("n", n)?, Base::new(base)?);
            let matrix = rows.assemble(n, n, base)?;
            session.give_matrix(base, |pc| pc.set_assembled(matrix))
        })
    }
}

unsafe fn set_values<T: Number>(pc: *mut Handle, nnz: i64, value: *const T) -> c_int {
    // SAFETY: the calling rules.
    unsafe {
        guard(pc, |session| {
            let (value, base) = (pointer::slice("value", value, pointer::count("nnz", nnz)?)?, session.base);
            session.of()?.set_values_counted(value, base)
        })
    }
}

unsafe fn set_blocks<I: Index, T: Number>(
    pc: *mut Handle,
    n: i64,
    m: i64,
    [a, b, c]: [Rows<I, T>; 3],
    base: c_int,
) -> c_int {
    // SAFETY: the calling rules.
    unsafe {
        guard(pc, |session| {
            let (n, m, base) = (pointer::count("n", n)?, pointer::count("m", m)?, Base::new(base)?);
            let a = a.copy(n, n, base).map_err(|error| error.within("block A"))?;
            let b = b.copy(m, n, base).map_err(|error| error.within("block B"))?;
            let c =
                (!c.is_absent()).then(|| c.copy(m, m, base)).transpose().map_err(|error| error.within("block C"))?;
            session.give_matrix(base, |pc| pc.set_blocks(a.view(), b.view(), c.as_ref().map(Csr::view)))
        })
    }
}

unsafe fn set_auxiliary<I: Index, T: Number>(
    pc: *mut Handle,
    role: *const c_char,
    n: i64,
    rows: Rows<I, T>,
    base: c_int,
) -> c_int {
    // SAFETY: the calling rules.
    unsafe {
        guard(pc, |session| {
            let (name, role) = role_named(&pointer::text("role", role)?)?;
            let (n, base) = (pointer::count("n", n)?, Base::new(base)?);
            let matrix = rows.copy(n, n, base).map_err(|error| error.within(name))?;
            session.of()?.set_auxiliary(role, Some(matrix))?;
            session.note_declaration(name, true);
            Ok(())
        })
    }
}

/// The role that `word` stands for, and its name in messages.
fn role_named(word: &str) -> Result<(&'static str, Auxiliary)> {
    match word.trim() {
        "mass" => Ok(("mass matrix", Auxiliary::Mass)),
        "weight" => Ok(("weight matrix", Auxiliary::Weight)),
        "schur" => Ok(("schur matrix", Auxiliary::Schur)),
        _ => Err(Error::input(format!(
            "unknown role '{word}': it is mass, weight or schur; did you mean '{}'?",
            nearest(word, ["mass", "weight", "schur"]).unwrap_or_default()
        ))),
    }
}
