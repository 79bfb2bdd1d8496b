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
    fn sprintf(buffer: *mut c_char, format: *const c_char, ...) -> c_int;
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
                Part::Number(number) => print!(c"%14s", scientific(number).as_ptr()),
            };
        }
    }
}

/// A C string with C99's `%e` of the number, whichever C runtime prints it.
fn scientific(number: f64) -> [u8; 32] {
    let mut text = [0; 32];
    if number.is_finite() {
        // SAFETY: the format matches, and gives at most 15 characters with a short decimal point.
        let len = unsafe { sprintf(text.as_mut_ptr().cast(), c"%e".as_ptr(), number) };
        shorten_exponent(&mut text[..len.max(0) as usize]);
    } else {
        let name = if number.is_nan() { "-nan" } else { "-inf" };
        let name = &name.as_bytes()[usize::from(number.is_sign_positive())..];
        text[..name.len()].copy_from_slice(name);
    }
    text
}

/// Microsoft's older runtime pads every exponent to three digits.
fn shorten_exponent(text: &mut [u8]) {
    if let [.., b'e', _, first @ b'0', second, third] = text {
        (*first, *second, *third) = (*second, *third, 0);
    }
}

#[test]
fn numbers_have_the_form_of_c99() {
    let cases =
        [("1.500000e+007", "1.500000e+07\0"), ("1.5e-107", "1.5e-107"), ("1.0e+00", "1.0e+00")];
    for (printed, expected) in cases {
        let mut text = printed.as_bytes().to_vec();
        shorten_exponent(&mut text);
        assert_eq!(text, expected.as_bytes());
    }
    let cases =
        [(-1.5e-7, "-1.500000e-07\0"), (f64::INFINITY, "inf\0"), (-f64::INFINITY, "-inf\0")];
    for (number, expected) in cases {
        assert!(scientific(number).starts_with(expected.as_bytes()), "{number}");
    }
}
