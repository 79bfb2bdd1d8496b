//! Drops the standard library's backtrace printer, which is over half of the stripped library.
//!
//! The printer is reached only through the unwinder's `_Unwind_Backtrace`. With an empty one in
//! sight, link-time optimisation removes it. Unwinding itself does not use that function.
//!
//! A host must never see this symbol in place of the real one. So it is compiled only under
//! `--cfg trlib_sealed`, which the CMake build passes where it makes all but the exports local.

use std::ffi::{c_int, c_void};

const END_OF_STACK: c_int = 5;

#[unsafe(no_mangle)]
extern "C" fn _Unwind_Backtrace(_visit: *const c_void, _data: *mut c_void) -> c_int {
    END_OF_STACK
}
