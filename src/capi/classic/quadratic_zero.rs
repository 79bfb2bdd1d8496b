//! trlib_quadratic_zero.h

use super::boundary::{guard, require};
use super::stdio::Stdio;
use crate::capi::types::{trlib_flt_t, trlib_int_t};
use crate::krylov::all_finite;
use crate::tridiagonal::quadratic;
use libc::FILE;
use std::ffi::c_char;

/// Finds the real roots of t*t + c_lin*t + c_abs.
///
/// - `c_abs`, `c_lin`: the coefficients.
/// - `tol`: no effect; the formula does not cancel.
/// - `verbose`, `unicode`, `prefix`, `fout`: the log, as for `trlib_krylov_min`.
/// - `t1`, `t2`: receive the roots, with t1 <= t2, or 0 if there are none. A discriminant that is
///   negative only by rounding gives a double root.
///
/// Returns the number of roots, a double one counted twice: 2 or 0. Returns -1 for invalid input.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn trlib_quadratic_zero(
    c_abs: trlib_flt_t,
    c_lin: trlib_flt_t,
    tol: trlib_flt_t,
    verbose: trlib_int_t,
    unicode: trlib_int_t,
    prefix: *mut c_char,
    fout: *mut FILE,
    t1: *mut trlib_flt_t,
    t2: *mut trlib_flt_t,
) -> trlib_int_t {
    let _ = tol;
    // SAFETY: the caller's pointers are NULL or as documented above; NULL is checked before use.
    unsafe {
        guard(Stdio::new(verbose, unicode, prefix, fout).log(), -1, || {
            require!(t1, t2);
            all_finite(&[("c_abs", c_abs), ("c_lin", c_lin)])?;
            let roots = quadratic::roots(c_abs, c_lin);
            (*t1, *t2) = roots.unwrap_or_default();
            Ok(if roots.is_some() { 2 } else { 0 })
        })
    }
}
