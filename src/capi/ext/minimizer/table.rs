//! The iteration table, printed through C's stdio so that its lines interleave with the caller's.

use crate::minimize::{ACTIVE_HEADING, HEADING, Report};
use std::ffi::{c_char, c_int, c_long};

unsafe extern "C" {
    fn printf(format: *const c_char, ...) -> c_int;
}

/// Prints an iterate's line, after the heading if it is the first.
pub fn print_row(report: &Report, bounded: bool) {
    let Report { value, gradient_norm, radius, ratio, .. } = *report;
    let steps = report.iterations as c_long;
    let products = report.hessian_products as c_long;
    if steps == 0 {
        print_text(HEADING);
        print_text(if bounded { ACTIVE_HEADING } else { "" });
        print_text("\n");
    }
    // SAFETY: each format is a literal that matches its values.
    unsafe {
        let format = c"%6ld%19.10e%12.3e%12.3e%12.3e%10ld";
        printf(format.as_ptr(), steps, value, gradient_norm, radius, ratio, products);
        if bounded {
            printf(c"%8ld".as_ptr(), report.active_bounds as c_long);
        }
    }
    print_text("\n");
}

fn print_text(text: &str) {
    if !text.is_empty() {
        // SAFETY: the format is a literal, and reads only the given length of the text.
        unsafe { printf(c"%.*s".as_ptr(), text.len() as c_int, text.as_ptr()) };
    }
}
