//! trlib_tri_factor.h

use super::boundary::{Blocks, count, guard, input, matrix, order, output, require};
use super::boundary::{timed, timing_size};
use super::leftmost::first_smallest;
use super::stdio::Stdio;
use crate::capi::types::{trlib_flt_t, trlib_int_t};
use crate::krylov::{Invalid, all_finite};
use crate::log::Log;
use crate::tridiagonal::Work;
use crate::tridiagonal::leftmost::{self as eigenvalue, Hint};
use crate::tridiagonal::regularize::{self, Window};
use crate::tridiagonal::secular::{self, Failure, Kind, Problem};
use libc::FILE;
use std::ffi::c_char;

/// Status: the minimiser is on the boundary.
pub const TRLIB_TTR_CONV_BOUND: trlib_int_t = 0;
/// Status: the minimiser is inside the region, or there is no region.
pub const TRLIB_TTR_CONV_INTERIOR: trlib_int_t = 1;
/// Status: the hard case; an eigenvector of a later block completes the minimiser.
pub const TRLIB_TTR_HARD: trlib_int_t = 2;
/// Status: treat as `TRLIB_TTR_CONV_BOUND`, which this library returns in its place.
pub const TRLIB_TTR_NEWTON_BREAK: trlib_int_t = 3;
/// Status: the nearly hard case; an eigenvector of the first block completes the minimiser.
pub const TRLIB_TTR_HARD_INIT_LAM: trlib_int_t = 4;
/// Status: the search for the multiplier did not settle.
pub const TRLIB_TTR_ITMAX: trlib_int_t = -1;
/// Status: the input is invalid, or a matrix that must be positive definite is not.
pub const TRLIB_TTR_FAIL_FACTOR: trlib_int_t = -2;
/// Status: this and the three values below are never returned by this library.
pub const TRLIB_TTR_FAIL_LINSOLVE: trlib_int_t = -3;
pub const TRLIB_TTR_FAIL_EIG: trlib_int_t = -4;
pub const TRLIB_TTR_FAIL_LM: trlib_int_t = -5;
pub const TRLIB_TTR_FAIL_HARD: trlib_int_t = -10;

/// Finds the global minimiser of h'Th/2 - neglin'h on |h| <= radius, for a symmetric tridiagonal T.
///
/// Arguments that end in 0 describe the same problem on the first block alone, of order n0.
/// Hints change the cost, never the result.
///
/// - `nirblk`: the number of blocks, at least 1.
/// - `irblk`: nirblk+1 increasing indices: 0, the first row of each later block, and the order n.
/// - `diag`, `offdiag`: n and n-1 entries. Those of `offdiag` between blocks are not read.
/// - `neglin`: n entries, the negated linear term.
/// - `radius`: at least 0; infinite only if T is positive definite.
/// - `itmax`, `tol_rel`, `tol_newton_tiny`, `refine`: no effect; the result is accurate to rounding.
/// - `pos_def`: no effect; definiteness is always tested.
/// - `equality`: nonzero to require |h| = radius. The multiplier may then be negative.
/// - `warm0`, `warm`: nonzero if `lam0`, `lam` hold a hint. Both are set to 1.
/// - `lam0`, `lam`: receive the multipliers.
/// - `warm_leftmost`: receives 1 if the next two were set, as they are with several blocks; else 0.
/// - `ileftmost`: receives the first block with the smallest eigenvalue.
/// - `leftmost`: nirblk entries, which receive each block's smallest eigenvalue.
/// - `warm_fac0`: left as it is.
/// - `diag_fac0`, `offdiag_fac0`: n0 and n0-1 entries, which receive D and the subdiagonal of L in
///   T0 + lam0 I = L D L'.
/// - `warm_fac`: receives 1 if the next two were set, as they are with `TRLIB_TTR_HARD`; else 0.
/// - `diag_fac`, `offdiag_fac`: n and n-1 entries, which receive the factors of T + lam I.
/// - `sol0`, `sol`: n0 and n entries, which receive the minimisers.
/// - `ones`: not used; may be NULL.
/// - `fwork`: `trlib_tri_factor_memory_size(n)` entries of scratch.
/// - `verbose`, `unicode`, `prefix`, `fout`: the log, as for `trlib_krylov_min`.
/// - `timing`: NULL, or `trlib_tri_timing_size()` entries.
/// - `obj`: receives the objective.
/// - `iter_newton`: receives the number of steps.
/// - `sub_fail`: receives 0.
///
/// Returns a `TRLIB_TTR_` value.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn trlib_tri_factor_min(
    nirblk: trlib_int_t,
    irblk: *mut trlib_int_t,
    diag: *mut trlib_flt_t,
    offdiag: *mut trlib_flt_t,
    neglin: *mut trlib_flt_t,
    radius: trlib_flt_t,
    itmax: trlib_int_t,
    tol_rel: trlib_flt_t,
    tol_newton_tiny: trlib_flt_t,
    pos_def: trlib_int_t,
    equality: trlib_int_t,
    warm0: *mut trlib_int_t,
    lam0: *mut trlib_flt_t,
    warm: *mut trlib_int_t,
    lam: *mut trlib_flt_t,
    warm_leftmost: *mut trlib_int_t,
    ileftmost: *mut trlib_int_t,
    leftmost: *mut trlib_flt_t,
    warm_fac0: *mut trlib_int_t,
    diag_fac0: *mut trlib_flt_t,
    offdiag_fac0: *mut trlib_flt_t,
    warm_fac: *mut trlib_int_t,
    diag_fac: *mut trlib_flt_t,
    offdiag_fac: *mut trlib_flt_t,
    sol0: *mut trlib_flt_t,
    sol: *mut trlib_flt_t,
    ones: *mut trlib_flt_t,
    fwork: *mut trlib_flt_t,
    refine: trlib_int_t,
    verbose: trlib_int_t,
    unicode: trlib_int_t,
    prefix: *mut c_char,
    fout: *mut FILE,
    timing: *mut trlib_int_t,
    obj: *mut trlib_flt_t,
    iter_newton: *mut trlib_int_t,
    sub_fail: *mut trlib_int_t,
) -> trlib_int_t {
    let _ = (pos_def, warm_fac0, ones, refine);
    // SAFETY: the caller's pointers are NULL or as documented above; NULL is checked before use.
    // Results are built in `fwork` and copied out one array at a time, so outputs may overlap.
    unsafe {
        let stdio = Stdio::new(verbose, unicode, prefix, fout);
        let call = || {
            require!(warm0, lam0, warm, lam, warm_leftmost, ileftmost, leftmost, diag_fac0);
            require!(warm_fac, diag_fac, sol0, sol, obj, iter_newton, sub_fail);
            all_finite(&[("tol_rel", tol_rel), ("tol_newton_tiny", tol_newton_tiny)])?;
            count("itmax", itmax, 0)?;
            if radius.is_nan() || radius < 0.0 {
                return Err(Invalid("radius", "is negative or NaN"));
            }
            let blocks = Blocks::new(nirblk, irblk, diag, offdiag)?;
            let (n, n0, several) = (blocks.order(), blocks.start(1), blocks.count() > 1);
            output("offdiag_fac0", offdiag_fac0, n0 - 1)?;
            output("offdiag_fac", offdiag_fac, n - 1)?;
            let b = input("neglin", neglin, n)?;
            let ([off, h0, h], mut work) = scratch(fwork, n)?;
            let whole = Problem { matrix: blocks.join(off)?, b, radius, equality: equality != 0 };
            let first = Problem { matrix: blocks.get(0)?, b: &b[..n0], ..whole };

            let hint =
                |warm: *mut trlib_int_t, lam: *mut f64| if *warm != 0 { *lam } else { f64::NAN };
            let solved0 = secular::solve(first, hint(warm0, lam0), h0, &mut work, stdio.log());
            let solved = match solved0 {
                Ok(solution) if several => {
                    secular::solve(whole, solution.lambda, h, &mut work, Log::SILENT)
                }
                other => other,
            };
            let (solution0, solution) = match solved0.and_then(|first| Ok((first, solved?))) {
                Ok(solutions) => solutions,
                Err(Failure::Stalled) => return Ok(TRLIB_TTR_ITMAX),
                Err(_) => return Err(Invalid("radius", "is infinite, and there is no minimiser")),
            };
            let status = match solution.kind {
                Kind::Interior => TRLIB_TTR_CONV_INTERIOR,
                Kind::Boundary => TRLIB_TTR_CONV_BOUND,
                Kind::Hard(row) if row >= n0 => TRLIB_TTR_HARD,
                Kind::Hard(_) => TRLIB_TTR_HARD_INIT_LAM,
            };

            let mut put_factors = |problem: Problem, lambda, pivots, lower| {
                let n = problem.matrix.order();
                problem.matrix.factor(lambda, work.first, work.second);
                copy_out(&work.first[..n], pivots);
                copy_out(&work.second[..n - 1], lower);
            };
            if status == TRLIB_TTR_HARD {
                put_factors(whole, solution.lambda, diag_fac, offdiag_fac);
            }
            put_factors(first, solution0.lambda, diag_fac0, offdiag_fac0);
            if several {
                let values = &mut work.x[..blocks.count()];
                for (k, value) in values.iter_mut().enumerate() {
                    *value = eigenvalue::leftmost(blocks.get(k)?, Hint::None, usize::MAX).value;
                }
                copy_out(values, leftmost);
                *ileftmost = first_smallest(values);
            }
            copy_out(&h0[..n0], sol0);
            copy_out(if several { h } else { h0 }, sol);
            (*warm_leftmost, *warm_fac) = (several.into(), (status == TRLIB_TTR_HARD).into());
            (*warm0, *lam0, *warm, *lam) = (1, solution0.lambda, 1, solution.lambda);
            (*obj, *iter_newton, *sub_fail) =
                (solution.objective, solution.steps as trlib_int_t, 0);
            Ok(status)
        };
        timed(timing, || guard(stdio.log(), TRLIB_TTR_FAIL_FACTOR, call))
    }
}

/// Solves (T + lam I) h = neglin for a symmetric tridiagonal T.
///
/// - `n`: the order, at least 1.
/// - `diag`, `offdiag`, `neglin`: n, n-1 and n entries.
/// - `lam`: the shift.
/// - `sol`: n entries, which receive h.
/// - `ones`, `refine`: not used.
/// - `fwork`: `trlib_tri_factor_memory_size(n)` entries of scratch.
/// - `verbose`, `unicode`, `prefix`, `fout`: the log, as for `trlib_krylov_min`.
/// - `timing`: NULL, or `trlib_tri_timing_size()` entries.
/// - `norm_sol`: receives |h|.
/// - `sub_fail`: not used.
///
/// Returns `TRLIB_TTR_CONV_INTERIOR`, or `TRLIB_TTR_FAIL_FACTOR` if T + lam I is not positive
/// definite or the input is invalid.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn trlib_tri_factor_regularized_umin(
    n: trlib_int_t,
    diag: *mut trlib_flt_t,
    offdiag: *mut trlib_flt_t,
    neglin: *mut trlib_flt_t,
    lam: trlib_flt_t,
    sol: *mut trlib_flt_t,
    ones: *mut trlib_flt_t,
    fwork: *mut trlib_flt_t,
    refine: trlib_int_t,
    verbose: trlib_int_t,
    unicode: trlib_int_t,
    prefix: *mut c_char,
    fout: *mut FILE,
    timing: *mut trlib_int_t,
    norm_sol: *mut trlib_flt_t,
    sub_fail: *mut trlib_int_t,
) -> trlib_int_t {
    let _ = (ones, refine, sub_fail);
    // SAFETY: the caller's pointers are NULL or as documented above; NULL is checked before use.
    unsafe {
        let stdio = Stdio::new(verbose, unicode, prefix, fout);
        let call = || {
            require!(sol, norm_sol);
            all_finite(&[("lam", lam)])?;
            let matrix = matrix(n, diag, offdiag)?;
            let b = input("neglin", neglin, matrix.order())?;
            let ([h], mut work) = scratch(fwork, matrix.order())?;
            let Some(length) = regularize::solve(matrix, b, lam, h, &mut work) else {
                return Ok(TRLIB_TTR_FAIL_FACTOR);
            };
            copy_out(h, sol);
            *norm_sol = length.norm;
            Ok(TRLIB_TTR_CONV_INTERIOR)
        };
        timed(timing, || guard(stdio.log(), TRLIB_TTR_FAIL_FACTOR, call))
    }
}

/// Finds a shift lam with sigma_l <= lam/|h| <= sigma_u, where (T + lam I) h = neglin.
///
/// - `n`: the order of the symmetric tridiagonal T, at least 1.
/// - `diag`, `offdiag`, `neglin`: n, n-1 and n entries.
/// - `lam`: holds a guess, which is kept if it fits, and receives the shift.
/// - `sigma`: the ratio to aim at.
/// - `sigma_l`, `sigma_u`: the bounds, with sigma_u positive and at least sigma_l.
/// - `sol`: n entries, which receive h.
/// - `ones`, `refine`: not used.
/// - `fwork`: `trlib_tri_factor_memory_size(n)` entries of scratch.
/// - `verbose`, `unicode`, `prefix`, `fout`: the log, as for `trlib_krylov_min`.
/// - `timing`: NULL, or `trlib_tri_timing_size()` entries.
/// - `norm_sol`: receives |h|.
/// - `sub_fail`: not used.
///
/// Returns `TRLIB_TTR_CONV_INTERIOR`, or `TRLIB_TTR_FAIL_FACTOR` if there is no such shift or the
/// input is invalid.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn trlib_tri_factor_get_regularization(
    n: trlib_int_t,
    diag: *mut trlib_flt_t,
    offdiag: *mut trlib_flt_t,
    neglin: *mut trlib_flt_t,
    lam: *mut trlib_flt_t,
    sigma: trlib_flt_t,
    sigma_l: trlib_flt_t,
    sigma_u: trlib_flt_t,
    sol: *mut trlib_flt_t,
    ones: *mut trlib_flt_t,
    fwork: *mut trlib_flt_t,
    refine: trlib_int_t,
    verbose: trlib_int_t,
    unicode: trlib_int_t,
    prefix: *mut c_char,
    fout: *mut FILE,
    timing: *mut trlib_int_t,
    norm_sol: *mut trlib_flt_t,
    sub_fail: *mut trlib_int_t,
) -> trlib_int_t {
    let _ = (ones, refine, sub_fail);
    let window = Window { low: sigma_l, aim: sigma, high: sigma_u };
    // SAFETY: the caller's pointers are NULL or as documented above; NULL is checked before use.
    unsafe {
        let stdio = Stdio::new(verbose, unicode, prefix, fout);
        let call = || {
            require!(lam, sol, norm_sol);
            all_finite(&[
                ("lam", *lam),
                ("sigma", sigma),
                ("sigma_l", sigma_l),
                ("sigma_u", sigma_u),
            ])?;
            if !window.is_valid() {
                return Err(Invalid("sigma_u", "must be positive and at least sigma_l"));
            }
            let matrix = matrix(n, diag, offdiag)?;
            let b = input("neglin", neglin, matrix.order())?;
            let ([h], mut work) = scratch(fwork, matrix.order())?;
            let Some(found) = regularize::find_shift(matrix, b, *lam, window, h, &mut work) else {
                return Ok(TRLIB_TTR_FAIL_FACTOR);
            };
            copy_out(h, sol);
            (*lam, *norm_sol) = found;
            Ok(TRLIB_TTR_CONV_INTERIOR)
        };
        timed(timing, || guard(stdio.log(), TRLIB_TTR_FAIL_FACTOR, call))
    }
}

/// Finds a diagonal D >= 0 that makes T + D positive definite, for a symmetric tridiagonal T.
///
/// - `n`: the order, at least 1.
/// - `diag`, `offdiag`: n and n-1 entries.
/// - `tol_away`: a row is shifted if its pivot is at most this times the pivot before it. The first
///   pivot is compared with `tol_away` itself. 1e-12 is usual.
/// - `security_step`: the shift is this times the size of the pivot, or more if that is too little.
/// - `regdiag`: n entries, which receive D.
///
/// Returns 0, or -1 for invalid input.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn trlib_tri_factor_regularize_posdef(
    n: trlib_int_t,
    diag: *mut trlib_flt_t,
    offdiag: *mut trlib_flt_t,
    tol_away: trlib_flt_t,
    security_step: trlib_flt_t,
    regdiag: *mut trlib_flt_t,
) -> trlib_int_t {
    guard(Log::SILENT, -1, || {
        all_finite(&[("tol_away", tol_away), ("security_step", security_step)])?;
        // SAFETY: the caller's pointers are NULL or as documented above; NULL is checked before use.
        let matrix = unsafe { matrix(n, diag, offdiag) }?;
        // SAFETY: likewise.
        let shifts = unsafe { output("regdiag", regdiag, matrix.order()) }?;
        regularize::convexify(matrix, tol_away.max(0.0), security_step.max(0.0), shifts);
        Ok(0)
    })
}

/// Returns the length of `fwork` for a matrix of order `n`, or -1 if `n` is negative or too large.
#[unsafe(no_mangle)]
pub extern "C" fn trlib_tri_factor_memory_size(n: trlib_int_t) -> trlib_int_t {
    if n == 0 || order("n", n).is_ok() { 6 * n } else { -1 }
}

/// Returns the length of `timing` for the functions above: 0 unless built to measure time.
#[unsafe(no_mangle)]
pub extern "C" fn trlib_tri_timing_size() -> trlib_int_t {
    timing_size(21)
}

/// Cuts `fwork` into up to three arrays of n entries and the solver's own.
///
/// # Safety
/// As [`output`], for 6n entries.
unsafe fn scratch<'a, const N: usize>(
    fwork: *mut f64,
    n: usize,
) -> Result<([&'a mut [f64]; N], Work<'a>), Invalid> {
    // SAFETY: by this function's contract.
    let mut arrays = unsafe { output("fwork", fwork, (N + 3) * n) }?.chunks_mut(n);
    let mut next = || arrays.next().unwrap_or_default();
    Ok((std::array::from_fn(|_| next()), Work { first: next(), second: next(), x: next() }))
}

/// # Safety
/// `to` must have room for `values`, unless there are none.
unsafe fn copy_out(values: &[f64], to: *mut f64) {
    if !values.is_empty() {
        // SAFETY: by this function's contract.
        unsafe { to.copy_from(values.as_ptr(), values.len()) }
    }
}
