//! trlib_tri_factor.h

use super::boundary::{Blocks, guard, input, matrix, order, output, put, require};
use super::boundary::{timed, timing_size};
use super::minimum::{Destination, Invocation};
use super::scratch::{Scratch, Span};
use super::stdio::Stdio;
use crate::capi::types::{trlib_flt_t, trlib_int_t};
use crate::krylov::Invalid;
use crate::log::Log;
use crate::tridiagonal::regularize::{self, Window};
use crate::tridiagonal::secular::TriCase;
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
/// - `itmax`, `tol_rel`, `tol_newton_tiny`: no effect; the result is accurate to rounding.
/// - `refine`: nonzero for a step of iterative refinement, which gains the last bit or two.
/// - `pos_def`: no effect; definiteness is always tested.
/// - `equality`: nonzero to require |h| = radius. The multiplier may then be negative.
/// - `warm0`, `warm`: nonzero if `lam0`, `lam` hold a hint. Both are set to 1.
/// - `lam0`, `lam`: receive the multipliers.
/// - `warm_leftmost`: NULL, or receives 1 with several blocks, else 0.
/// - `ileftmost`: NULL, or receives the first of several blocks with the smallest eigenvalue.
/// - `leftmost`: NULL, or nirblk entries, which receive each block's smallest eigenvalue. It is left
///   as it is for a single block that is positive definite, unless the multiplier is negative.
/// - `warm_fac0`: left as it is.
/// - `diag_fac0`, `offdiag_fac0`: n0 and n0-1 entries, which receive D and the subdiagonal of L in
///   T0 + lam0 I = L D L'.
/// - `warm_fac`: NULL, or receives 1 if the next two were set, as they are with `TRLIB_TTR_HARD`; else 0.
/// - `diag_fac`, `offdiag_fac`: NULL, or n and n-1 entries for the factors of T + lam I.
/// - `sol0`, `sol`: n0 and n entries, which receive the minimisers.
/// - `ones`: not used; may be NULL.
/// - `fwork`: `trlib_tri_factor_memory_size(n)` entries of scratch. No more than the first 4n are
///   touched, if `sol` and `diag_fac` are arrays of their own.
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
    let _ = (itmax, tol_rel, tol_newton_tiny, pos_def, warm_fac0, ones);
    // SAFETY: the caller's pointers are NULL or as documented above; NULL is checked before use.
    unsafe {
        let stdio = Stdio::new(verbose, unicode, prefix, fout);
        let call = || {
            require!(warm0, lam0, warm, lam, diag_fac0, sol0, sol, fwork);
            require!(obj, iter_newton, sub_fail);
            if radius.is_nan() || radius < 0.0 {
                return Err(Invalid("radius", "is negative or NaN"));
            }
            let blocks = Blocks::new(nirblk, irblk, diag, offdiag)?;
            if blocks.start(0) != 0 {
                return Err(Invalid("irblk", "must start at 0"));
            }
            blocks.check_from(0)?;
            let (n, n0, count) = (blocks.order(), blocks.start(1), blocks.count());
            output("offdiag_fac0", offdiag_fac0, n0 - 1)?;
            let answer = |h, pivots, lower, n| Destination {
                h: Span(h, n),
                pivots: Span(pivots, n),
                lower: Span(lower, n - 1),
            };
            let first = answer(sol0, diag_fac0, offdiag_fac0, n0);
            let (whole, leftmost) = (answer(sol, diag_fac, offdiag_fac, n), Span(leftmost, count));
            let inputs = [Span(diag, n), Span(offdiag, n - 1), Span(neglin, n)];
            let arguments = [inputs, first.spans(), whole.spans(), [leftmost; 3]];
            let call = Invocation {
                blocks,
                b: input("neglin", neglin, n)?,
                radius,
                equality: equality != 0,
                refine: refine != 0,
                first,
                whole,
                leftmost,
                ileftmost,
                fwork,
                arguments: arguments.as_flattened(),
            };
            let guess = if *warm0 != 0 { *lam0 } else { f64::NAN };
            let Some((solution0, solution)) = call.run(guess, stdio.log())? else {
                return Ok(TRLIB_TTR_ITMAX);
            };
            let status = match solution.kind {
                TriCase::Interior => TRLIB_TTR_CONV_INTERIOR,
                TriCase::Boundary => TRLIB_TTR_CONV_BOUND,
                TriCase::Hard(row) if row >= n0 => TRLIB_TTR_HARD,
                TriCase::Hard(_) => TRLIB_TTR_HARD_INIT_LAM,
            };
            put(warm_leftmost, (count > 1).into());
            put(warm_fac, (status == TRLIB_TTR_HARD).into());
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
            if lam.is_nan() {
                return Err(Invalid("lam", "is NaN"));
            }
            let matrix = matrix(n, diag, offdiag)?;
            let b = input("neglin", neglin, matrix.order())?;
            let scratch = output("fwork", fwork, 3 * b.len() - 1)?;
            let Some((h, norm)) = regularize::solve_in(matrix, b, lam, scratch) else {
                return Ok(TRLIB_TTR_FAIL_FACTOR);
            };
            Span(sol, h.len()).fill(h);
            *norm_sol = norm;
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
/// - `sigma_l`, `sigma_u`: the bounds, with sigma_u at least sigma_l. They may be infinite.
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
            require!(lam, sol, norm_sol, fwork);
            if window.is_empty() {
                return Err(Invalid("sigma_u", "must be at least sigma_l"));
            }
            let matrix = matrix(n, diag, offdiag)?;
            let b = input("neglin", neglin, matrix.order())?;
            let mut scratch = Scratch::new(fwork, b.len(), &[], &[]);
            let (h, mut work) = (scratch.lasting(), scratch.work());
            let Some(found) = regularize::find_shift(matrix, b, *lam, window, h, &mut work) else {
                return Ok(TRLIB_TTR_FAIL_FACTOR);
            };
            Span(sol, h.len()).fill(h);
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
        // SAFETY: the caller's pointers are NULL or as documented above; NULL is checked before use.
        let matrix = unsafe { matrix(n, diag, offdiag) }?;
        // SAFETY: likewise.
        let shifts = unsafe { output("regdiag", regdiag, matrix.order()) }?;
        let usable = |x: f64| if x.is_finite() { x.max(0.0) } else { 0.0 };
        regularize::convexify(matrix, usable(tol_away), usable(security_step), shifts);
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
