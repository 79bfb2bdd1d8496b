//! The iteration table, printed through C's stdio so that its lines interleave with the caller's.

use std::ffi::{c_char, c_int};

unsafe extern "C" {
    fn printf(format: *const c_char, ...) -> c_int;
}

pub fn print(text: &str) {
    // SAFETY: the format is a literal, and reads only the given length of the text.
    unsafe { printf(c"%.*s".as_ptr(), text.len() as c_int, text.as_ptr()) };
}
