//! What the caller knows of the unknowns: pressures, components, coordinates and null spaces.

use std::ffi::c_int;

use super::session::either;
use super::{Handle, Number, Session, guard, pointer};
use crate::memory::Array;
use crate::sparse::intake::{self, Base, Index};
use crate::{Complex64, Error, Preconditioner, Result, memory};

/// Declares the constraint unknowns, in any order. `count` 0 says that there are none.
/// Without this call they are detected. When the size changes, give the new matrix first.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hsspc_set_pressure(
    pc: *mut Handle,
    count: i64,
    index: *const i32,
    index_base: c_int,
) -> c_int {
    // SAFETY: the calling rules.
    unsafe { set_pressure(pc, count, index, index_base) }
}

/// `hsspc_set_pressure` with 64-bit indices.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hsspc_set_pressure_i64(
    pc: *mut Handle,
    count: i64,
    index: *const i64,
    index_base: c_int,
) -> c_int {
    // SAFETY: the calling rules.
    unsafe { set_pressure(pc, count, index, index_base) }
}

/// Forgets the declared constraint unknowns, so that they are detected again.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hsspc_clear_pressure(pc: *mut Handle) -> c_int {
    // SAFETY: the calling rules.
    unsafe { guard(pc, |session| either!(session, pc => pc.set_pressure(None))) }
}

/// Declares the velocity component of each of the n unknowns, counted from `index_base`, for multigrid.
/// A pressure's label is ignored, but must be in range too. With n = 0 the components are inferred again.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hsspc_set_components(pc: *mut Handle, n: i64, label: *const i32, index_base: c_int) -> c_int {
    // SAFETY: the calling rules.
    unsafe { set_components(pc, n, label, index_base) }
}

/// `hsspc_set_components` with 64-bit indices.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hsspc_set_components_i64(
    pc: *mut Handle,
    n: i64,
    label: *const i64,
    index_base: c_int,
) -> c_int {
    // SAFETY: the calling rules.
    unsafe { set_components(pc, n, label, index_base) }
}

/// Declares where the unknowns lie, from which multigrid gets the rigid motions of a solid or of a flow in stress form.
/// The array holds x, y and z (`dimension` numbers) of each of `count` points in turn. There is a point for each
/// unknown, for each block of n / `count` consecutive unknowns, or for each node of the velocity. `count` 0 forgets them.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hsspc_set_coordinates(
    pc: *mut Handle,
    dimension: i64,
    count: i64,
    coordinates: *const f64,
) -> c_int {
    // SAFETY: the calling rules.
    unsafe {
        guard(pc, |session| {
            let (dimension, count) = (pointer::count("dimension", dimension)?, pointer::count("count", count)?);
            if count > 0 && (!(1..=3).contains(&dimension) || count > session.size().unwrap_or(intake::MAX_SIZE)) {
                return Err(Error::input(format!(
                    "dimension is {dimension} and count is {count}; pass 1, 2 or 3, and then no more points than there \
                     are unknowns"
                )));
            }
            let values = pointer::slice("coordinates", coordinates, dimension * count)?;
            either!(session, pc => pc.set_coordinates(dimension, values))
        })
    }
}

/// Declares `count` null vectors of the system, each of n items, one after another. `count` 0 forgets them.
/// A constant pressure is found without this call.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hsspc_set_null_space(pc: *mut Handle, n: i64, count: i64, vectors: *const f64) -> c_int {
    // SAFETY: the calling rules.
    unsafe { set_space(pc, Space::Null, n, count, vectors) }
}

/// `hsspc_set_null_space` for complex values.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hsspc_set_null_space_complex(
    pc: *mut Handle,
    n: i64,
    count: i64,
    vectors: *const Complex64,
) -> c_int {
    // SAFETY: the calling rules.
    unsafe { set_space(pc, Space::Null, n, count, vectors) }
}

/// Declares vectors that A nearly annihilates, such as rigid body modes, for multigrid.
/// They have the system's size and are laid out as for `hsspc_set_null_space`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hsspc_set_near_null_space(pc: *mut Handle, n: i64, count: i64, vectors: *const f64) -> c_int {
    // SAFETY: the calling rules.
    unsafe { set_space(pc, Space::NearNull, n, count, vectors) }
}

/// `hsspc_set_near_null_space` for complex values.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hsspc_set_near_null_space_complex(
    pc: *mut Handle,
    n: i64,
    count: i64,
    vectors: *const Complex64,
) -> c_int {
    // SAFETY: the calling rules.
    unsafe { set_space(pc, Space::NearNull, n, count, vectors) }
}

unsafe fn set_pressure<I: Index>(pc: *mut Handle, count: i64, index: *const I, base: c_int) -> c_int {
    // SAFETY: the calling rules.
    unsafe {
        guard(pc, |session| {
            let (count, base, size) = (pointer::count("count", count)?, Base::new(base)?, session.size());
            let most = size.unwrap_or(intake::MAX_SIZE);
            if count > most {
                return Err(Error::input(format!(
                    "count is {count} but there are at most {most} unknowns; list each pressure once, and set a larger \
                     matrix before its pressures"
                )));
            }
            let index = intake::indices("pressure", pointer::slice("index", index, count)?, size, base)?;
            either!(session, pc => pc.set_pressure(Some(&index)))
        })
    }
}

unsafe fn set_components<I: Index>(pc: *mut Handle, n: i64, label: *const I, base: c_int) -> c_int {
    // SAFETY: the calling rules.
    unsafe {
        guard(pc, |session| {
            let base = Base::new(base)?;
            if n == 0 {
                return either!(session, pc => pc.set_components(None));
            }
            let label = intake::labels(pointer::slice("label", label, session.vector_length(n)?)?, base)?;
            either!(session, pc => pc.set_components(Some(&label)))
        })
    }
}

#[derive(Clone, Copy)]
enum Space {
    Null,
    NearNull,
}

impl Space {
    fn name(self) -> &'static str {
        match self {
            Self::Null => "null vector",
            Self::NearNull => "near-null vector",
        }
    }

    fn set<T: Number>(self, pc: &mut Preconditioner<T>, vectors: Vec<Vec<T>>) -> Result<()> {
        match self {
            Self::Null => pc.set_null_space(vectors),
            Self::NearNull => pc.set_near_null_space(vectors),
        }
    }

    unsafe fn copy<T: Number>(
        self,
        session: &mut Session,
        n: i64,
        count: usize,
        vectors: *const T,
    ) -> Result<Vec<Vec<T>>> {
        let (n, base) = (session.vector_length(n)?, session.base);
        if count > n {
            return Err(Error::input(format!(
                "count is {count} but there are at most {n} independent vectors; check the order of n and count"
            )));
        }
        // SAFETY: by the calling rules, the array has this length.
        let vectors = unsafe { pointer::slice("vectors", vectors, n.saturating_mul(count)) }?;
        let copies = vectors.chunks(n).zip(base as usize..).map(|(vector, k)| {
            intake::check_vector(&format!("{} {k}", self.name()), vector, base)?;
            memory::copied(vector)
        });
        copies.map(|copy| copy.map(Array::into_vec)).collect()
    }
}

unsafe fn set_space<T: Number>(pc: *mut Handle, space: Space, n: i64, count: i64, vectors: *const T) -> c_int {
    // SAFETY: the calling rules.
    unsafe {
        guard(pc, |session| {
            match pointer::count("count", count)? {
                0 => either!(session, pc => space.set(pc, Vec::new()))?,
                count => {
                    session.of::<T>()?;
                    let vectors = space.copy(session, n, count, vectors)?;
                    space.set(session.of()?, vectors)?;
                }
            }
            session.note_declaration(space.name(), count > 0);
            Ok(())
        })
    }
}
