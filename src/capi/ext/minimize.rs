//! The functions of trlib_ext_minimize.h.

// The path is spelt out for cbindgen, which takes this file for the root of a crate.
#[path = "minimize/types.rs"]
pub mod types;

use self::types::*;
use super::minimizer::{Callbacks, Minimizer};
use super::solver::{trlib_ext_solver, with};
use super::space::try_box;
use crate::capi::types::{trlib_flt_t, trlib_int_t};
use std::ffi::c_void;
use std::ptr;

/// Creates a solver that minimises a smooth function f without constraints.
///
/// - `n`: the length of a vector, or of this rank's slice of it; at least 0.
/// - `value`, `gradient`, `data`: f and its gradient. Except in differences, the gradient is asked
///   for at the x of the last value.
/// - `hessian`: with the same `data`. NULL asks for differences of the gradient.
///
/// It takes `trlib_ext_minimize` in place of `trlib_ext_solve` and the re-solves. The setters,
/// `trlib_ext_get`, `trlib_ext_message` and `trlib_ext_free` of trlib_ext.h all apply. A
/// preconditioner must be positive definite. An option of the subproblem, once set, replaces the
/// method's own choice, and `trlib_ext_set_progress` watches each subproblem.
///
/// Returns NULL if an argument is invalid or memory is short.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn trlib_ext_new_minimizer(
    n: trlib_int_t,
    value: trlib_ext_function,
    gradient: trlib_ext_derivative,
    hessian: trlib_ext_hessian,
    data: *mut c_void,
) -> *mut trlib_ext_solver {
    let handle =
        Callbacks::new(value, gradient, hessian, data).and_then(|f| Minimizer::handle(n, f));
    handle.map(trlib_ext_solver).and_then(try_box).map_or(ptr::null_mut(), Box::into_raw)
}

/// Sets a callback that comes before the first product at each iterate: the place to assemble the
/// Hessian, or to renew what the preconditioner applies.
///
/// - `renew`, `data`: the callback, or NULL for none.
///
/// Returns 0 or `TRLIB_EXT_ERROR_INPUT`, as do the two setters below.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn trlib_ext_set_renewal(
    solver: *mut trlib_ext_solver,
    renew: trlib_ext_renewal,
    data: *mut c_void,
) -> trlib_int_t {
    // SAFETY: `solver` is NULL or came from this library, here and in every function below.
    unsafe { with(solver, |state| Minimizer::edit(state, |f| f.renewal = (renew, data))) }
}

/// Makes the preconditioner from the Hessian's diagonal at each iterate. It goes with neither
/// `trlib_ext_set_preconditioner` nor `trlib_ext_set_algebra`.
///
/// - `diagonal`, `data`: gives the diagonal, with entries of any sign. NULL means none.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn trlib_ext_set_diagonal(
    solver: *mut trlib_ext_solver,
    diagonal: trlib_ext_derivative,
    data: *mut c_void,
) -> trlib_int_t {
    // SAFETY: as above.
    unsafe { with(solver, |state| Minimizer::edit(state, |f| f.diagonal = (diagonal, data))) }
}

/// Sets the callback that sees each step, and may stop the run.
///
/// - `monitor`, `data`: the callback, or NULL for none.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn trlib_ext_set_monitor(
    solver: *mut trlib_ext_solver,
    monitor: trlib_ext_monitor,
    data: *mut c_void,
) -> trlib_int_t {
    // SAFETY: as above.
    unsafe { with(solver, |state| Minimizer::edit(state, |f| f.monitor = (monitor, data))) }
}

/// Minimises f.
///
/// - `x`: n finite entries, the start. They receive the last iterate. If the run cannot go on, with
///   a negative status too, that is the best one.
/// - `gradient`: n other entries, which receive the gradient there unless the status is negative.
///   May be NULL.
///
/// Returns `TRLIB_EXT_CONVERGED`, `TRLIB_EXT_ITERATION_LIMIT`, `TRLIB_EXT_STOPPED`,
/// `TRLIB_EXT_NO_PROGRESS`, `TRLIB_EXT_NOT_FINITE` or a `TRLIB_EXT_ERROR_` status.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn trlib_ext_minimize(
    solver: *mut trlib_ext_solver,
    x: *mut trlib_flt_t,
    gradient: *mut trlib_flt_t,
) -> trlib_int_t {
    let mut outcome = None;
    // SAFETY: as above; the arrays are NULL or as documented.
    unsafe {
        let status = with(solver, |state| {
            outcome = Some(Minimizer::minimize(state, x, gradient)?);
            Ok(None)
        });
        outcome.map_or(status, |outcome| Minimizer::announce(&(*solver).0, outcome))
    }
}
