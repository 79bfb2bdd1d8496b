//! The functions of trlib_ext_minimize.h.

// The path is spelt out for cbindgen, which takes this file for the root of a crate.
#[path = "minimize/types.rs"]
pub mod types;

use self::types::*;
use super::minimizer::{Arrays, Callbacks, Minimizer};
use super::solver::{trlib_ext_solver, with};
use super::space::{Callback, try_box};
use crate::capi::types::{trlib_flt_t, trlib_int_t};
use std::ffi::c_void;
use std::ptr;

/// Creates a solver that minimises a smooth function f.
///
/// - `n`: the length of a vector, or of this rank's slice of it; at least 0.
/// - `value`, `gradient`: compute f and its gradient. The gradient is asked for at the x of the
///   last value, except when the library approximates a product with the Hessian.
/// - `hessian`: multiplies by the Hessian. Pass NULL to minimise from gradients alone.
/// - `data`: is passed to all three. Every callback must return: see `trlib_ext_solver`.
///
/// Run the solver with `trlib_ext_minimize` or `trlib_ext_minimize_within`, and release it with
/// `trlib_ext_free`. The setters of trlib_ext.h, `trlib_ext_get` and `trlib_ext_message` work on it
/// too, but `trlib_ext_solve` and the re-solves do not. A preconditioner must be positive definite.
/// If you set an option of trlib_ext.h, it holds for every subproblem in place of the minimiser's
/// own choice. `trlib_ext_set_progress` watches the iterations of each subproblem.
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
    let handle = Minimizer::handle(n, |host| Callbacks::new(value, gradient, hessian, data, host));
    handle.map(trlib_ext_solver).and_then(try_box).map_or(ptr::null_mut(), Box::into_raw)
}

/// Sets a callback that is called before the first product with the Hessian or the preconditioner
/// at a new iterate. Use it to assemble the Hessian, or to update the preconditioner.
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
    unsafe {
        with(solver, |state| Minimizer::edit(state, |f| f.renewal = Callback::new(renew, data)))
    }
}

/// Has the library make a preconditioner from the Hessian's diagonal at each iterate. This cannot
/// be combined with `trlib_ext_set_preconditioner` or `trlib_ext_set_algebra`.
///
/// - `diagonal`, `data`: gives the diagonal, with entries of any sign. NULL means none.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn trlib_ext_set_diagonal(
    solver: *mut trlib_ext_solver,
    diagonal: trlib_ext_derivative,
    data: *mut c_void,
) -> trlib_int_t {
    // SAFETY: as above.
    unsafe {
        with(solver, |state| Minimizer::edit(state, |f| f.diagonal = Callback::new(diagonal, data)))
    }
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
    unsafe {
        with(solver, |state| Minimizer::edit(state, |f| f.monitor = Callback::new(monitor, data)))
    }
}

/// Minimises f without constraints.
///
/// - `x`: n finite entries, which hold the start and receive the last iterate. If the run cannot go
///   on, whatever the sign of the status, they receive the best iterate.
/// - `gradient`: a second array of n entries, or NULL. It receives the gradient at x unless the
///   status is negative.
///
/// Returns `TRLIB_EXT_CONVERGED`, `TRLIB_EXT_ITERATION_LIMIT`, `TRLIB_EXT_STOPPED`,
/// `TRLIB_EXT_NO_PROGRESS`, `TRLIB_EXT_NOT_FINITE`, `TRLIB_EXT_UNBOUNDED` or a `TRLIB_EXT_ERROR_`
/// status.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn trlib_ext_minimize(
    solver: *mut trlib_ext_solver,
    x: *mut trlib_flt_t,
    gradient: *mut trlib_flt_t,
) -> trlib_int_t {
    // SAFETY: as above; the arrays are NULL or as documented.
    unsafe { run(solver, &Arrays { bounds: None, x, gradient }) }
}

/// Minimises f subject to lower <= x <= upper. No callback is given an x outside these bounds, and
/// a variable that ends on a bound equals it exactly.
///
/// - `lower`, `upper`: n entries each, which must not change during the call. An infinite entry
///   means no bound, and NULL means none on that side. Equal bounds fix a variable.
/// - `x`, `gradient`: as for `trlib_ext_minimize`. A start outside the bounds is moved inside.
///
/// The tolerance applies to the projected gradient, which leaves out each entry that pushes a
/// variable against the bound that it is on. `gradient` receives all entries. With ranks, all must
/// call this function, each with the bounds of its own slice.
///
/// Returns the same statuses as `trlib_ext_minimize`. It returns `TRLIB_EXT_ERROR_INPUT` if a bound
/// is NaN or leaves a variable no finite value, and `trlib_ext_message` then names the index. It
/// also does so after `trlib_ext_set_algebra`, since bounds need the entries of a vector.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn trlib_ext_minimize_within(
    solver: *mut trlib_ext_solver,
    lower: *const trlib_flt_t,
    upper: *const trlib_flt_t,
    x: *mut trlib_flt_t,
    gradient: *mut trlib_flt_t,
) -> trlib_int_t {
    // SAFETY: as above.
    unsafe { run(solver, &Arrays { bounds: Some([lower, upper]), x, gradient }) }
}

/// # Safety
/// `solver` must be NULL or come from this library, and each array be NULL or hold n entries.
unsafe fn run(solver: *mut trlib_ext_solver, arrays: &Arrays) -> trlib_int_t {
    let mut ending = None;
    // SAFETY: by this function's contract. There is an ending only if `solver` is not NULL.
    unsafe {
        let status = with(solver, |state| {
            ending = Some(Minimizer::minimize(state, arrays)?);
            Ok(None)
        });
        let Some(ending) = ending else { return status };
        (*solver).0.say(&ending);
        ending.status()
    }
}
