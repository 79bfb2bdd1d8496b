//! trlib_krylov.h

use super::boundary::{attempt, guard, limit, put, require, timed, timing_size};
use super::stdio::Stdio;
use crate::capi::types::{trlib_flt_t, trlib_int_t};
use crate::krylov::{Dots, Engine, EngineOptions, Entry, Explore, Invalid, Layout};
use crate::krylov::{EngineArrays, Reentry, Tolerance};
use crate::log::Log;
use libc::FILE;
use std::ffi::c_char;
use std::slice;

/// Status: converged on the boundary.
pub const TRLIB_CLR_CONV_BOUND: trlib_int_t = 0;
/// Status: converged inside the region.
pub const TRLIB_CLR_CONV_INTERIOR: trlib_int_t = 1;
/// Status: Lanczos has exhausted an invariant subspace, or the hard case was solved.
pub const TRLIB_CLR_APPROX_HARD: trlib_int_t = 2;
/// Status: treat as `TRLIB_CLR_CONV_BOUND`, which this library returns in its place.
pub const TRLIB_CLR_NEWTON_BREAK: trlib_int_t = 3;
/// Status: converged on the boundary of a nearly hard problem.
pub const TRLIB_CLR_HARD_INIT_LAM: trlib_int_t = 4;
/// Status: CG has exhausted an invariant subspace, and s is the minimiser over it.
pub const TRLIB_CLR_FAIL_HARD: trlib_int_t = 5;
/// Status: the objective has reached `obj_lo`, or has no lower bound.
pub const TRLIB_CLR_UNBDBEL: trlib_int_t = 6;
/// Status: stopped by `earlyterm`; the tolerance may or may not be met.
pub const TRLIB_CLR_UNLIKE_CONV: trlib_int_t = 7;
/// Status: do the action and call again with `init` 0.
pub const TRLIB_CLR_CONTINUE: trlib_int_t = 10;
/// Status: `itmax` or `itmax_lanczos` is reached; s is the minimiser so far.
pub const TRLIB_CLR_ITMAX: trlib_int_t = -1;
/// Status: a TRACE re-entry met a matrix that is not positive definite.
pub const TRLIB_CLR_FAIL_FACTOR: trlib_int_t = -3;
/// Status: never returned by this library.
pub const TRLIB_CLR_FAIL_LINSOLVE: trlib_int_t = -4;
/// Status: invalid input, such as NaN or a NULL pointer. With `verbose` the log names it.
pub const TRLIB_CLR_FAIL_NUMERIC: trlib_int_t = -5;
/// Status: the tridiagonal problem has no solution, as with a negative radius; s is 0.
pub const TRLIB_CLR_FAIL_TTR: trlib_int_t = -7;
/// Status: <v,g> was not positive, so the preconditioner is not positive definite.
pub const TRLIB_CLR_PCINDEF: trlib_int_t = -8;
/// Status: the solution left the boundary, because the radius grew in the middle of a solve.
pub const TRLIB_CLR_UNEXPECT_INT: trlib_int_t = -9;

/// `ityp`: a conjugate gradient step.
pub const TRLIB_CLT_CG: trlib_int_t = 1;
/// `ityp`: a Lanczos step.
pub const TRLIB_CLT_L: trlib_int_t = 2;

/// Action: nothing.
pub const TRLIB_CLA_TRIVIAL: trlib_int_t = 0;
/// Action: s = 0, g = g0, gm = 0, v = inv(M) g, p = -v, Hp = H p, q[0] = v / sqrt(<v,g>).
/// Pass all three dot products.
pub const TRLIB_CLA_INIT: trlib_int_t = 1;
/// Action: s = the sum of h[j] q[j] for j = 0..iter, where h = fwork + h_pointer.
pub const TRLIB_CLA_RETRANSF: trlib_int_t = 2;
/// Action: s += flt1 p.
pub const TRLIB_CLA_UPDATE_STATIO: trlib_int_t = 3;
/// Action in CG: q[iter] = flt2 v, gm = g, g += flt1 Hp, v = inv(M) g. Pass <g,g> and <v,g>.
/// In Lanczos: s = Hp + flt1 g + flt2 gm, gm = flt3 g, g = s, v = inv(M) g. Pass <v,g>.
pub const TRLIB_CLA_UPDATE_GRAD: trlib_int_t = 4;
/// Action: p = flt1 v + flt2 p, Hp = H p, and in Lanczos q[iter] = p. Pass <p,Hp>.
pub const TRLIB_CLA_UPDATE_DIR: trlib_int_t = 5;
/// Action: g = a random vector orthogonal to q[0..iter], gm = 0, v = inv(M) g,
/// p = q[iter+1] = v / sqrt(<v,g>), Hp = H p. Pass <v,g> and <p,Hp>. Comes at most once a solve.
pub const TRLIB_CLA_NEW_KRYLOV: trlib_int_t = 6;
/// Action: with r = H s + g0 + flt1 M s, pass <r, inv(M) r> as `v_dot_g`.
pub const TRLIB_CLA_CONV_HARD: trlib_int_t = 7;
/// Action: pass <s, H s>/2 + <g0,s> as `g_dot_g`.
pub const TRLIB_CLA_OBJVAL: trlib_int_t = 8;

/// `init`: start a solve.
pub const TRLIB_CLS_INIT: trlib_int_t = 1;
/// `init`: solve again with a smaller or larger radius, iterating further if need be.
pub const TRLIB_CLS_HOTSTART: trlib_int_t = 2;
/// `init`: solve again in the same space, after writing -<q[j],g> to fwork[gt_pointer+j].
pub const TRLIB_CLS_HOTSTART_G: trlib_int_t = 3;
/// `init`: solve again in the same space, with the tridiagonal matrix made positive definite.
pub const TRLIB_CLS_HOTSTART_P: trlib_int_t = 4;
/// `init`: minimise without constraint for H + radius M. Sets h, and fwork[8] to its norm.
pub const TRLIB_CLS_HOTSTART_R: trlib_int_t = 5;
/// `init`: from the guess `radius`, find a shift b with tol_rel_i <= b/|h(b)| <= tol_rel_b.
/// Sets flt1 to b, h, and fwork[8] to its norm.
pub const TRLIB_CLS_HOTSTART_T: trlib_int_t = 6;
/// This and the `TRLIB_CLS_` values below name internal states. As `init` they mean 0.
pub const TRLIB_CLS_VEC_INIT: trlib_int_t = 7;
pub const TRLIB_CLS_CG_NEW_ITER: trlib_int_t = 8;
pub const TRLIB_CLS_CG_UPDATE_S: trlib_int_t = 9;
pub const TRLIB_CLS_CG_UPDATE_GV: trlib_int_t = 10;
pub const TRLIB_CLS_CG_UPDATE_P: trlib_int_t = 11;
pub const TRLIB_CLS_LANCZOS_SWT: trlib_int_t = 12;
pub const TRLIB_CLS_L_UPDATE_P: trlib_int_t = 13;
pub const TRLIB_CLS_L_CMP_CONV: trlib_int_t = 14;
pub const TRLIB_CLS_L_CMP_CONV_RT: trlib_int_t = 15;
pub const TRLIB_CLS_L_CHK_CONV: trlib_int_t = 16;
pub const TRLIB_CLS_L_NEW_ITER: trlib_int_t = 17;
pub const TRLIB_CLS_CG_IF_IRBLK_P: trlib_int_t = 18;
pub const TRLIB_CLS_CG_IF_IRBLK_C: trlib_int_t = 19;
pub const TRLIB_CLS_CG_IF_IRBLK_N: trlib_int_t = 20;

/// `ctl_invariant`: end when the Krylov space of g0 is exhausted.
pub const TRLIB_CLC_NO_EXP_INV: trlib_int_t = 0;
/// `ctl_invariant`: go on in a second space if CG leaves a large residual, until it has converged.
pub const TRLIB_CLC_EXP_INV_LOC: trlib_int_t = 1;
/// `ctl_invariant`: go on in a second space until that is exhausted too.
pub const TRLIB_CLC_EXP_INV_GLO: trlib_int_t = 2;

/// This and the three values below name the kinds of heading in the log.
pub const TRLIB_CLT_CG_INT: trlib_int_t = 0;
pub const TRLIB_CLT_CG_BOUND: trlib_int_t = 1;
pub const TRLIB_CLT_LANCZOS: trlib_int_t = 2;
pub const TRLIB_CLT_HOTSTART: trlib_int_t = 3;

/// Minimises <s, H s>/2 + <g0,s> subject to sqrt(<s, M s>) <= radius, one call at a time.
///
/// The caller holds the vectors s, g, gm, v, p, Hp and `itmax` columns q[j]. After every call, the
/// last one too, it does what `action` says. It calls again while the result is
/// `TRLIB_CLR_CONTINUE`. At the end fwork[7] is the multiplier, fwork[8] the objective, and
/// fwork[13] and fwork[14] the largest and smallest Rayleigh quotient seen.
///
/// Like every function of this library, it fires no floating-point trap and leaves no flag raised.
///
/// - `init`: `TRLIB_CLS_INIT` to start, 0 to go on, or a `TRLIB_CLS_HOTSTART` value to re-enter,
///   after the end or after any action.
/// - `radius`: at least 0; may be infinite.
/// - `equality`: nonzero to require that s lie on the boundary.
/// - `itmax`: the number of columns, at least 1. It must not change between calls.
/// - `itmax_lanczos`: the limit on steps after the switch from CG to Lanczos.
/// - `tol_rel_i`, `tol_abs_i`: an interior solution has converged when its residual is at most
///   max(abs, rel |g0|), both in the norm of inv(M). A rel of -1 means min(0.5, sqrt(|g0|)), and
///   -2 means min(0.5, |g0|). They are read at the start of a solve only, and may be infinite.
/// - `tol_rel_b`, `tol_abs_b`: the same on the boundary; -3 and -4 are -1 and -2, but at least 1e-6.
/// - `zero`: |<p,Hp>| up to this switches to Lanczos, and <g,g> up to this exhausts the space.
/// - `obj_lo`: end once the objective is at most this; a positive value means never.
/// - `ctl_invariant`: a `TRLIB_CLC_` value.
/// - `convexify`: nonzero to check a doubtful s by `TRLIB_CLA_OBJVAL`, and replace it if it is bad.
/// - `earlyterm`: nonzero to stop on the boundary after ten steps without a rise in the residual,
///   and to never iterate after `TRLIB_CLS_HOTSTART`.
/// - `g_dot_g`, `v_dot_g`, `p_dot_Hp`: the dot products that the last action asked for.
/// - `iwork`, `fwork`: all of the state, sized by `trlib_krylov_memory_size`. They need no
///   initial values, and may be copied or moved between calls.
/// - `refine`: no effect; every solve is accurate to rounding.
/// - `verbose`: 0 for no log, 1 for the iteration table, 2 for the tridiagonal solver too.
/// - `unicode`: nonzero to allow UTF-8 in the log.
/// - `prefix`: text that starts each log line, or NULL.
/// - `fout`: the stream of the log, or NULL for stdout.
/// - `timing`: NULL, or `trlib_krylov_timing_size()` entries. The first adds up nanoseconds.
/// - `action`: receives a `TRLIB_CLA_` value.
/// - `iter`: receives the column that the action refers to.
/// - `ityp`: receives `TRLIB_CLT_CG` or `TRLIB_CLT_L`.
/// - `flt1`, `flt2`, `flt3`: receive the action's coefficients. `flt3` may be NULL.
///
/// Returns a `TRLIB_CLR_` value.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn trlib_krylov_min(
    init: trlib_int_t,
    radius: trlib_flt_t,
    equality: trlib_int_t,
    itmax: trlib_int_t,
    itmax_lanczos: trlib_int_t,
    tol_rel_i: trlib_flt_t,
    tol_abs_i: trlib_flt_t,
    tol_rel_b: trlib_flt_t,
    tol_abs_b: trlib_flt_t,
    zero: trlib_flt_t,
    obj_lo: trlib_flt_t,
    ctl_invariant: trlib_int_t,
    convexify: trlib_int_t,
    earlyterm: trlib_int_t,
    g_dot_g: trlib_flt_t,
    v_dot_g: trlib_flt_t,
    p_dot_Hp: trlib_flt_t,
    iwork: *mut trlib_int_t,
    fwork: *mut trlib_flt_t,
    refine: trlib_int_t,
    verbose: trlib_int_t,
    unicode: trlib_int_t,
    prefix: *mut c_char,
    fout: *mut FILE,
    timing: *mut trlib_int_t,
    action: *mut trlib_int_t,
    iter: *mut trlib_int_t,
    ityp: *mut trlib_int_t,
    flt1: *mut trlib_flt_t,
    flt2: *mut trlib_flt_t,
    flt3: *mut trlib_flt_t,
) -> trlib_int_t {
    let _ = refine;
    let options = EngineOptions {
        radius,
        equality: equality != 0,
        lanczos_limit: limit(itmax_lanczos),
        interior: Tolerance { relative: tol_rel_i, absolute: tol_abs_i },
        boundary: Tolerance { relative: tol_rel_b, absolute: tol_abs_b },
        zero,
        objective_floor: obj_lo,
        explore: match ctl_invariant {
            ..=TRLIB_CLC_NO_EXP_INV => Explore::Never,
            TRLIB_CLC_EXP_INV_LOC => Explore::UntilConverged,
            TRLIB_CLC_EXP_INV_GLO.. => Explore::Fully,
        },
        convexify: convexify != 0,
        early_stop: earlyterm != 0,
    };
    let dots = Dots { gg: g_dot_g, vg: v_dot_g, php: p_dot_Hp };
    // SAFETY: the caller's pointers are NULL or as documented above; NULL is checked before use.
    unsafe {
        let stdio = Stdio::new(verbose, unicode, prefix, fout);
        let log = stdio.log();
        let call = || {
            require!(iwork, fwork, action, iter, ityp, flt1, flt2);
            let layout = layout(itmax)?;
            let iwork = slice::from_raw_parts_mut(iwork, layout.iwork_len());
            let fwork = slice::from_raw_parts_mut(fwork, layout.fwork_len());
            let ws = EngineArrays::new(layout, iwork, fwork).ok_or(BAD_ITMAX)?;
            let mut engine = Engine::new(ws, options, dots, log);
            let reply = engine.call(if init == 0 { Entry::Continue } else { entry(init) })?;
            // Last to first, so that unused outputs may share a dummy with used ones.
            let [first, second, third] = engine.coefficients;
            put(flt3, third);
            (*flt2, *flt1) = (second, first);
            (*ityp, *iter) = (engine.method() as trlib_int_t, engine.column as trlib_int_t);
            *action = reply.action as trlib_int_t;
            Ok(reply.status as trlib_int_t)
        };
        timed(timing, || attempt(log, call)).unwrap_or_else(|| {
            put(ityp, TRLIB_CLT_CG);
            put(iter, 0);
            put(action, TRLIB_CLA_TRIVIAL);
            TRLIB_CLR_FAIL_NUMERIC
        })
    }
}

/// Prepares `fwork` for its first solve. This library works without it, but trlib 0.4 does not, so
/// call it if the program may ever run on that.
///
/// - `itmax`: as for `trlib_krylov_min`.
/// - `fwork`: the workspace.
///
/// Returns 0, or -1 for invalid input.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn trlib_krylov_prepare_memory(
    itmax: trlib_int_t,
    fwork: *mut trlib_flt_t,
) -> trlib_int_t {
    guard(Log::SILENT, -1, || {
        require!(fwork);
        let layout = layout(itmax)?;
        // SAFETY: the caller sized `fwork` for this `itmax`.
        layout.prepare(unsafe { slice::from_raw_parts_mut(fwork, layout.fwork_len()) });
        Ok(0)
    })
}

/// Gives the sizes of the workspaces.
///
/// - `itmax`: as for `trlib_krylov_min`.
/// - `iwork_size`, `fwork_size`: receive the numbers of entries.
/// - `h_pointer`: receives the index in `fwork` at which h starts.
///
/// Returns 0, or -1 for invalid input.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn trlib_krylov_memory_size(
    itmax: trlib_int_t,
    iwork_size: *mut trlib_int_t,
    fwork_size: *mut trlib_int_t,
    h_pointer: *mut trlib_int_t,
) -> trlib_int_t {
    guard(Log::SILENT, -1, || {
        require!(iwork_size, fwork_size, h_pointer);
        let layout = layout(itmax)?;
        // SAFETY: the caller's pointers are valid, as they are not NULL.
        unsafe {
            *iwork_size = layout.iwork_len() as trlib_int_t;
            *fwork_size = layout.fwork_len() as trlib_int_t;
            *h_pointer = layout.h() as trlib_int_t;
        }
        Ok(0)
    })
}

/// Returns the length of `timing` for `trlib_krylov_min`: 0 unless built to measure time.
#[unsafe(no_mangle)]
pub extern "C" fn trlib_krylov_timing_size() -> trlib_int_t {
    timing_size(22)
}

/// Locates the negated gradient of the tridiagonal problem, for `TRLIB_CLS_HOTSTART_G`.
///
/// - `itmax`: as for `trlib_krylov_min`.
/// - `gt_pointer`: receives its index in `fwork`.
///
/// Returns 0, or -1 for invalid input.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn trlib_krylov_gt(
    itmax: trlib_int_t,
    gt_pointer: *mut trlib_int_t,
) -> trlib_int_t {
    guard(Log::SILENT, -1, || {
        require!(gt_pointer);
        // SAFETY: the caller's pointer is valid, as it is not NULL.
        unsafe { *gt_pointer = layout(itmax)?.negative_gradient() as trlib_int_t };
        Ok(0)
    })
}

const BAD_ITMAX: Invalid = Invalid("itmax", "is below 1 or too large");

#[inline(always)]
fn layout(itmax: trlib_int_t) -> Result<Layout, Invalid> {
    usize::try_from(itmax).ok().and_then(Layout::new).ok_or(BAD_ITMAX)
}

fn entry(init: trlib_int_t) -> Entry {
    match init {
        TRLIB_CLS_INIT => Entry::Start,
        TRLIB_CLS_HOTSTART => Entry::Again(Reentry::Radius),
        TRLIB_CLS_HOTSTART_G => Entry::Again(Reentry::Gradient),
        TRLIB_CLS_HOTSTART_P => Entry::Again(Reentry::Convexified),
        TRLIB_CLS_HOTSTART_R => Entry::Again(Reentry::Shifted),
        TRLIB_CLS_HOTSTART_T => Entry::Again(Reentry::FindShift),
        _ => Entry::Continue,
    }
}
