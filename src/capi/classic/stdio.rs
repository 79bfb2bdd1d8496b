//! A log that writes through C's stdio, so that its lines interleave with the caller's.

use crate::capi::types::trlib_int_t;
use crate::log::{Log, Part, Sink};
use libc::FILE;
use std::ffi::{c_char, c_int, c_long};

// The C runtime of MSVC defines the printf family inline; this library has the symbols.
#[cfg_attr(all(windows, target_env = "msvc"), link(name = "legacy_stdio_definitions"))]
unsafe extern "C" {
    fn printf(format: *const c_char, ...) -> c_int;
    fn fprintf(stream: *mut FILE, format: *const c_char, ...) -> c_int;
}

/// The four logging arguments that most exports take.
///
/// Arguments that are neighbours on the stack are kept apart here. One wide load of two that the
/// caller has just pushed would stall for longer than a CG step computes.
#[repr(C)]
pub struct Stdio {
    prefix: *const c_char,
    verbose: trlib_int_t,
    stream: *mut FILE,
    unicode: trlib_int_t,
}

impl Stdio {
    /// # Safety
    /// While the result lives, `prefix` must be NULL or a C string and `stream` NULL or open.
    #[inline(always)]
    pub unsafe fn new(
        verbose: trlib_int_t,
        unicode: trlib_int_t,
        prefix: *const c_char,
        stream: *mut FILE,
    ) -> Self {
        Self { verbose, unicode, prefix, stream }
    }

    #[inline(always)]
    pub fn log(&self) -> Log<'_> {
        Log::new(self, self.verbose as isize)
    }
}

impl Sink for Stdio {
    fn takes_unicode(&self) -> bool {
        self.unicode != 0
    }

    fn write(&self, prefix: Option<&str>, parts: &[Part]) {
        macro_rules! print {
            ($format:literal, $($value:expr),*) => {
                // SAFETY: each format is a literal that matches its values; `new` vouches for the rest.
                unsafe {
                    if self.stream.is_null() {
                        printf($format.as_ptr(), $($value),*)
                    } else {
                        fprintf(self.stream, $format.as_ptr(), $($value),*)
                    }
                }
            };
        }
        if prefix.is_none() && !self.prefix.is_null() {
            print!(c"%s", self.prefix);
        }
        for part in prefix.map(Part::Text).iter().chain(parts).chain(&[Part::Text("\n")]) {
            match *part {
                Part::Text("") => 0,
                Part::Text(text) => print!(c"%.*s", text.len() as c_int, text.as_ptr()),
                Part::Count(count) => print!(c"%6ld", count as c_long),
                Part::Number(number) => print!(c"%14e", number),
            };
        }
    }
}
