//! trlib_leftmost.h

use super::boundary::{Blocks, guard, matrix, output, require, timed, timing_size};
use super::stdio::Stdio;
use crate::capi::types::{trlib_flt_t, trlib_int_t};
use crate::log::{Log, Part};
use crate::tridiagonal::Tridiagonal;
use crate::tridiagonal::leftmost::{self as solver, Hint, LiftedModel};
use libc::FILE;
use std::ffi::c_char;

/// Status: converged.
pub const TRLIB_LMR_CONV: trlib_int_t = 0;
/// Status: the step limit is reached, or the input is invalid.
pub const TRLIB_LMR_ITMAX: trlib_int_t = -1;
/// Status: treat as `TRLIB_LMR_CONV`, which this library returns in its place.
pub const TRLIB_LMR_NEWTON_BREAK: trlib_int_t = 3;

/// Finds the smallest eigenvalue of each block of a symmetric tridiagonal matrix.
///
/// - `nirblk`: the number of blocks, at least 1.
/// - `irblk`: nirblk+1 increasing indices: the first row of each block, and the end n of the last.
/// - `diag`, `offdiag`: n and n-1 entries. Those of `offdiag` between blocks are not read.
/// - `warm`: nonzero to redo only the last block, and keep the other entries of `leftmost`.
/// - `leftmost_minor`, `itmax`, `tol_abs`: as for `trlib_leftmost_irreducible`, on the last block.
/// - `verbose`, `unicode`, `prefix`, `fout`: the log, as for `trlib_krylov_min`.
/// - `timing`: NULL, or `trlib_leftmost_timing_size()` entries.
/// - `ileftmost`: receives the first block with the smallest eigenvalue.
/// - `leftmost`: nirblk entries, which receive the eigenvalues.
///
/// Returns a `TRLIB_LMR_` value.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn trlib_leftmost(
    nirblk: trlib_int_t,
    irblk: *mut trlib_int_t,
    diag: *mut trlib_flt_t,
    offdiag: *mut trlib_flt_t,
    warm: trlib_int_t,
    leftmost_minor: trlib_flt_t,
    itmax: trlib_int_t,
    tol_abs: trlib_flt_t,
    verbose: trlib_int_t,
    unicode: trlib_int_t,
    prefix: *mut c_char,
    fout: *mut FILE,
    timing: *mut trlib_int_t,
    ileftmost: *mut trlib_int_t,
    leftmost: *mut trlib_flt_t,
) -> trlib_int_t {
    let _ = (itmax, tol_abs);
    // SAFETY: the caller's pointers are NULL or as documented above; NULL is checked before use.
    unsafe {
        let stdio = Stdio::new(verbose, unicode, prefix, fout);
        let call = || {
            require!(ileftmost);
            let hint = hint(warm, leftmost_minor);
            let blocks = Blocks::new(nirblk, irblk, diag, offdiag)?;
            let values = output("leftmost", leftmost, blocks.count())?;
            let mut status = TRLIB_LMR_CONV;
            let kept = if warm > 0 { blocks.count() - 1 } else { 0 };
            blocks.check_from(kept)?;
            for (k, value) in values.iter_mut().enumerate().skip(kept) {
                let block_status;
                (block_status, *value, _) = search(blocks.get(k)?, hint, stdio.log());
                status = status.min(block_status);
            }
            *ileftmost = first_smallest(values.iter().copied());
            Ok(status)
        };
        timed(timing, || guard(stdio.log(), TRLIB_LMR_ITMAX, call))
    }
}

/// Finds the smallest eigenvalue of a symmetric tridiagonal matrix, to full accuracy.
///
/// - `n`: the order, at least 1.
/// - `diag`, `offdiag`: n and n-1 entries.
/// - `warm`: 0 if `leftmost_minor` is not given. Else the model of the lifted last pivot: 1 chosen
///   at each step, 2 asymptotic quadratic, 3 Taylor quadratic, 4 linear.
/// - `leftmost_minor`: the smallest eigenvalue without the last row and column. A wrong value
///   costs steps, but does not change the result.
/// - `itmax`, `tol_abs`: no effect; the result is accurate to rounding, after at most 500 steps.
/// - `verbose`, `unicode`, `prefix`, `fout`: the log, as for `trlib_krylov_min`.
/// - `timing`: NULL, or `trlib_leftmost_timing_size()` entries.
/// - `leftmost`: receives the eigenvalue.
/// - `iter_pr`: receives the number of steps.
///
/// Returns a `TRLIB_LMR_` value.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn trlib_leftmost_irreducible(
    n: trlib_int_t,
    diag: *mut trlib_flt_t,
    offdiag: *mut trlib_flt_t,
    warm: trlib_int_t,
    leftmost_minor: trlib_flt_t,
    itmax: trlib_int_t,
    tol_abs: trlib_flt_t,
    verbose: trlib_int_t,
    unicode: trlib_int_t,
    prefix: *mut c_char,
    fout: *mut FILE,
    timing: *mut trlib_int_t,
    leftmost: *mut trlib_flt_t,
    iter_pr: *mut trlib_int_t,
) -> trlib_int_t {
    let _ = (itmax, tol_abs);
    // SAFETY: the caller's pointers are NULL or as documented above; NULL is checked before use.
    unsafe {
        let stdio = Stdio::new(verbose, unicode, prefix, fout);
        let call = || {
            require!(leftmost, iter_pr);
            let hint = hint(warm, leftmost_minor);
            let (status, value, steps) = search(matrix(n, diag, offdiag)?, hint, stdio.log());
            (*leftmost, *iter_pr) = (value, steps as trlib_int_t);
            Ok(status)
        };
        timed(timing, || guard(stdio.log(), TRLIB_LMR_ITMAX, call))
    }
}

/// Returns the length of `timing` for the functions above: 0 unless built to measure time.
#[unsafe(no_mangle)]
pub extern "C" fn trlib_leftmost_timing_size() -> trlib_int_t {
    timing_size(1)
}

pub(super) fn first_smallest(values: impl Iterator<Item = f64>) -> trlib_int_t {
    let smallest = values.zip(0..).reduce(|best, next| if next.0 < best.0 { next } else { best });
    smallest.map_or(0, |(_, index)| index)
}

fn hint(warm: trlib_int_t, minor: f64) -> Hint {
    match warm {
        ..=0 => Hint::None,
        2 => Hint::Minor(minor, LiftedModel::Asymptotic),
        3 => Hint::Minor(minor, LiftedModel::Taylor),
        4 => Hint::Minor(minor, LiftedModel::Linear),
        _ => Hint::Minor(minor, LiftedModel::Adaptive),
    }
}

/// The status, the eigenvalue and the number of steps.
fn search(matrix: Tridiagonal, hint: Hint, log: Log) -> (trlib_int_t, f64, usize) {
    if let [entry] = *matrix.diagonal() {
        return (TRLIB_LMR_CONV, entry, 0);
    }
    let found = solver::leftmost(matrix, hint);
    let (steps, value) = (Part::Count(found.steps), Part::Number(found.value));
    log.line(&[Part::Text("Leftmost eigenvalue"), value, Part::Text(", steps"), steps]);
    (if found.converged { TRLIB_LMR_CONV } else { TRLIB_LMR_ITMAX }, found.value, found.steps)
}
