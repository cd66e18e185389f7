//! What a handle tells of its work, and the version.

use std::ffi::{c_char, c_int};

use super::session::either;
use super::{Handle, guard, pointer};
use crate::options::nearest;
use crate::{Error, Result, Statistics};

/// Points `*text` at lines of "label: text" that say what was found in the matrix, what was chosen, and why.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hsspc_view(pc: *mut Handle, text: *mut *const c_char) -> c_int {
    // SAFETY: the calling rules.
    unsafe {
        guard(pc, |session| {
            let text = pointer::output("text", text)?;
            let view = either!(session, pc => pc.view());
            *text = session.lend(view);
            Ok(())
        })
    }
}

/// Reads a count or a time by name. Of the set-up: "unknowns", "pressures", "boundary_rows", "null_vectors", "alpha",
/// "pressure_alpha", "fill", "bytes", "varies", "setups", "analyses", "kept", "setup_seconds". Since then:
/// "applications", "inner_iterations", "velocity_iterations", "pressure_iterations", "skew_iterations",
/// "apply_seconds". Of the latest solve: "iterations", "residual", "imbalance", "solve_seconds".
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hsspc_get_statistic(pc: *mut Handle, name: *const c_char, value: *mut f64) -> c_int {
    // SAFETY: the calling rules.
    unsafe {
        guard(pc, |session| {
            let (name, value) = (pointer::text("name", name)?, pointer::output("value", value)?);
            *value = statistic(&either!(session, pc => pc.statistics()), name.trim())?;
            Ok(())
        })
    }
}

/// Points `*residual` at the `*count` relative residuals of the latest solve, from step 0.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hsspc_get_history(pc: *mut Handle, count: *mut i64, residual: *mut *const f64) -> c_int {
    // SAFETY: the calling rules.
    unsafe {
        guard(pc, |session| {
            let (count, residual) = (pointer::output("count", count)?, pointer::output("residual", residual)?);
            let history = either!(session, pc => pc.history());
            (*count, *residual) = (history.len() as i64, history.as_ptr());
            Ok(())
        })
    }
}

/// The version of the library that is loaded, in static storage. `HSSPC_VERSION` is that of the header.
#[unsafe(no_mangle)]
pub extern "C" fn hsspc_version() -> *const c_char {
    concat!(env!("CARGO_PKG_VERSION"), "\0").as_ptr().cast()
}

fn statistic(statistics: &Statistics, name: &str) -> Result<f64> {
    // The pattern names every field, so a new one cannot be forgotten here.
    macro_rules! by_name {
        (counts: $($count:ident),+; reals: $($real:ident),+;) => {{
            let Statistics { $($count,)+ $($real),+ } = *statistics;
            [$((stringify!($count), $count as u64 as f64),)+ $((stringify!($real), $real)),+]
        }};
    }
    let values = by_name! {
        counts: unknowns, pressures, boundary_rows, null_vectors, bytes, varies, setups, analyses, kept,
            applications, inner_iterations, velocity_iterations, pressure_iterations, skew_iterations, iterations;
        reals: alpha, pressure_alpha, fill, residual, imbalance, setup_seconds, apply_seconds, solve_seconds;
    };
    values.iter().find(|&&(known, _)| known == name).map(|&(_, value)| value).ok_or_else(|| {
        let nearest = nearest(name, values.map(|(known, _)| known)).unwrap_or_default();
        Error::input(format!("unknown statistic '{name}'; did you mean '{nearest}'?"))
    })
}
