//! trlib_eigen_inverse.h

use super::boundary::{guard, limit, matrix, output, require, timed, timing_size};
use super::stdio::Stdio;
use crate::capi::types::{trlib_flt_t, trlib_int_t};
use crate::krylov::all_finite;
use crate::log::Part;
use crate::tridiagonal::{Work, eigenvector};
use libc::FILE;
use std::ffi::c_char;

/// Status: converged.
pub const TRLIB_EIR_CONV: trlib_int_t = 0;
/// Status: no eigenvalue was found within `tol_abs` of `lam_init`; `eig` is the best vector found.
pub const TRLIB_EIR_ITMAX: trlib_int_t = -1;
/// Status: the input is invalid.
pub const TRLIB_EIR_FAIL_FACTOR: trlib_int_t = -2;
/// Status: never returned by this library.
pub const TRLIB_EIR_FAIL_LINSOLVE: trlib_int_t = -3;
/// The number of random start vectors that trlib 0.4 tries. This library needs none.
pub const TRLIB_EIR_N_STARTVEC: trlib_int_t = 5;

/// Finds a unit eigenvector of a symmetric tridiagonal matrix T by inverse iteration.
///
/// - `n`: the order, at least 1.
/// - `diag`, `offdiag`: n and n-1 entries.
/// - `lam_init`: the eigenvalue.
/// - `itmax`: the limit on steps.
/// - `tol_abs`: how far the eigenvalue may be from `lam_init`, beyond rounding.
/// - `ones`: not used; may be NULL.
/// - `diag_fac`, `offdiag_fac`: n and n-1 entries, which receive D and the subdiagonal of L in
///   T - lam_pert I = L D L'.
/// - `eig`: n entries, which receive the eigenvector.
/// - `verbose`, `unicode`, `prefix`, `fout`: the log, as for `trlib_krylov_min`.
/// - `timing`: NULL, or `trlib_eigen_timing_size()` entries.
/// - `lam_pert`: receives lam_init - pert.
/// - `pert`: receives the small shift that makes D positive for the smallest eigenvalue, else 0.
/// - `iter_inv`: receives the number of steps.
///
/// Returns a `TRLIB_EIR_` value.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn trlib_eigen_inverse(
    n: trlib_int_t,
    diag: *mut trlib_flt_t,
    offdiag: *mut trlib_flt_t,
    lam_init: trlib_flt_t,
    itmax: trlib_int_t,
    tol_abs: trlib_flt_t,
    ones: *mut trlib_flt_t,
    diag_fac: *mut trlib_flt_t,
    offdiag_fac: *mut trlib_flt_t,
    eig: *mut trlib_flt_t,
    verbose: trlib_int_t,
    unicode: trlib_int_t,
    prefix: *mut c_char,
    fout: *mut FILE,
    timing: *mut trlib_int_t,
    lam_pert: *mut trlib_flt_t,
    pert: *mut trlib_flt_t,
    iter_inv: *mut trlib_int_t,
) -> trlib_int_t {
    let _ = ones;
    // SAFETY: the caller's pointers are NULL or as documented above; NULL is checked before use.
    unsafe {
        let stdio = Stdio::new(verbose, unicode, prefix, fout);
        let call = || {
            require!(lam_pert, pert, iter_inv);
            all_finite(&[("lam_init", lam_init)])?;
            let (matrix, limit) = (matrix(n, diag, offdiag)?, limit(itmax));
            let mut work = Work {
                first: output("diag_fac", diag_fac, matrix.order())?,
                second: output("offdiag_fac", offdiag_fac, matrix.order() - 1)?,
                x: output("eig", eig, matrix.order())?,
            };
            let pair = eigenvector::nearest(matrix, lam_init, limit, &mut work);
            stdio.log().line(&[Part::Text("Eigenvector for"), Part::Number(pair.value)]);
            let shifts = [0.0, (lam_init - pair.value).max(0.0) + pair.noise];
            let mut factor = |shift: f64| matrix.factor(shift - lam_init, work.first, work.second);
            let shift = shifts.into_iter().find(|&shift| factor(shift)).unwrap_or_else(|| {
                factor(0.0);
                0.0
            });
            (*lam_pert, *pert, *iter_inv) = (lam_init - shift, shift, pair.steps as trlib_int_t);
            let near = (pair.value - lam_init).abs() <= tol_abs.max(pair.noise);
            Ok(if near && limit > 0 { TRLIB_EIR_CONV } else { TRLIB_EIR_ITMAX })
        };
        timed(timing, || guard(stdio.log(), TRLIB_EIR_FAIL_FACTOR, call))
    }
}

/// Returns the length of `timing` for `trlib_eigen_inverse`: 0 unless built to measure time.
#[unsafe(no_mangle)]
pub extern "C" fn trlib_eigen_timing_size() -> trlib_int_t {
    timing_size(10)
}
