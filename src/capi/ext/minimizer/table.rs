//! Where the table's lines go: to the caller's printer, or through C's stdio, so that they
//! interleave with the caller's own.

use super::callbacks::PrinterFn;
use crate::capi::ext::host::Host;
use crate::capi::ext::space::Callback;
use crate::capi::types::trlib_int_t;
use std::ffi::{c_char, c_int};

/// More than any line has.
const ROOM: usize = 256;

unsafe extern "C" {
    fn printf(format: *const c_char, ...) -> c_int;
}

/// # Safety
/// The printer must be as documented.
pub unsafe fn print(host: Host, printer: Callback<PrinterFn>, line: &str) {
    let line = line.trim_end_matches('\n').as_bytes();
    let (mut text, len) = ([0; ROOM], line.len().min(ROOM - 1));
    text[..len].copy_from_slice(&line[..len]);
    let text = text.as_ptr().cast::<c_char>();
    // SAFETY: by this function's contract. The text ends in NUL, and the format is a literal.
    unsafe {
        if printer.call(host, |print, data| print(data, len as trlib_int_t, text)).is_none() {
            printf(c"%s\n".as_ptr(), text);
        }
    }
}
