//! The C programs in `tests/c`, each in a process of its own. They print only what fails, and the library nothing.

use crate::toolchain::{build, run};

macro_rules! callers {
    ($($name:ident),+) => {$(
        #[test]
        fn $name() {
            assert_eq!(run(&build(concat!("tests/c/", stringify!($name), ".c"), "c11")), "");
        }
    )+};
}

callers!(interface, loops, saving, bad_input, random_calls, float_state, threads, memory_use, memory_failure);
