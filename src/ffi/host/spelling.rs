//! The library's texts, with the options as a PETSc user gives them.

use std::ffi::{CStr, c_char};

use crate::options::respell;

/// The options of the outer iteration, which is the KSP's.
const OF_KSP: [(&str, &str); 6] = [
    ("solver", "type"),
    ("rtol", "rtol"),
    ("absolute_tolerance", "atol"),
    ("max_iterations", "max_it"),
    ("restart", "gmres_restart"),
    ("side", "pc_side"),
];

/// Writes `text` into `room` bytes at `spelled`, with each option as PETSc takes it after this `prefix`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hsspc_host_respell(
    prefix: *const c_char,
    text: *const c_char,
    spelled: *mut c_char,
    room: usize,
) {
    // SAFETY: both are C strings.
    let [prefix, text] = [prefix, text].map(|given| unsafe { CStr::from_ptr(given) }.to_string_lossy());
    let text = respell(&text, |name| match OF_KSP.iter().find(|(ours, _)| *ours == name) {
        Some((_, theirs)) => format!("-{prefix}ksp_{theirs}"),
        None => format!("-{prefix}pc_hss_{name}"),
    });
    let bytes = text.bytes().take(room - 1).chain([0]);
    // SAFETY: there is this much room, which is not 0.
    bytes.enumerate().for_each(|(k, byte)| unsafe { spelled.add(k).write(byte as c_char) });
}
