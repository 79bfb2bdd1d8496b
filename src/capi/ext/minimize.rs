//! The functions of trlib_ext_minimize.h.

// The path is spelt out for cbindgen, which takes this file for the root of a crate.
#[path = "minimize/types.rs"]
pub mod types;

use self::types::*;
use super::handle::{Handle, State};
use super::minimizer::{self, Begin, Conclusion, Functions, MinimizerLayer, ObjectiveFns};
use super::solver::{trlib_ext_solver, with};
use super::space::{Callback, try_box};
use crate::capi::types::{trlib_flt_t, trlib_int_t};
use crate::solver::Error;
use std::ffi::c_void;
use std::ptr;

/// Creates a solver that minimises a smooth function f.
///
/// - `n`: the length of a vector, or of this rank's slice of it; at least 0.
/// - `value`, `gradient`: compute f and its gradient. The gradient is asked for at the x of the
///   last value, except when the library approximates a product with the Hessian. If `gradient` is
///   NULL, each gradient takes about 2n values; that rules out ranks and `trlib_ext_set_algebra`.
/// - `hessian`: multiplies by the Hessian at the iterate, which need not be the x of the last
///   value. Pass NULL to do without.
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
    new(n, value.map(|value| Functions::Separate { value, gradient }), hessian, data)
}

/// Does the same for a function that computes f and its gradient together.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn trlib_ext_new_combined_minimizer(
    n: trlib_int_t,
    evaluate: trlib_ext_evaluation,
    hessian: trlib_ext_hessian,
    data: *mut c_void,
) -> *mut trlib_ext_solver {
    new(n, evaluate.map(Functions::Combined), hessian, data)
}

fn new(
    n: trlib_int_t,
    functions: Option<Functions>,
    hessian: trlib_ext_hessian,
    data: *mut c_void,
) -> *mut trlib_ext_solver {
    let callbacks = functions.map(|functions| ObjectiveFns::new(functions, hessian, data));
    let handle = callbacks.and_then(|callbacks| MinimizerLayer::handle(n, callbacks));
    handle.map(trlib_ext_solver).and_then(try_box).map_or(ptr::null_mut(), Box::into_raw)
}

/// Sets a callback that is called before the first product with the Hessian or the preconditioner
/// at a new iterate. Use it to assemble the Hessian, or to update the preconditioner.
///
/// - `renew`, `data`: the callback, or NULL for none.
///
/// Returns 0 or `TRLIB_EXT_ERROR_INPUT`, as do the three setters below.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn trlib_ext_set_renewal(
    solver: *mut trlib_ext_solver,
    renew: trlib_ext_renewal,
    data: *mut c_void,
) -> trlib_int_t {
    // SAFETY: `solver` is NULL or came from this library, here and in every function below.
    unsafe {
        with(solver, |state| {
            MinimizerLayer::edit(state, |f| f.renewal = Callback::new(renew, data))
        })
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
        with(solver, |state| {
            MinimizerLayer::edit(state, |f| f.diagonal = Callback::new(diagonal, data))?;
            state.forget()
        })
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
        with(solver, |state| {
            MinimizerLayer::edit(state, |f| f.monitor = Callback::new(monitor, data))
        })
    }
}

/// Sends the lines of `TRLIB_EXT_TABLE` to a callback, such as one that writes to a Fortran unit.
///
/// - `print`, `data`: the callback, or NULL for C's standard output.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn trlib_ext_set_printer(
    solver: *mut trlib_ext_solver,
    print: trlib_ext_printer,
    data: *mut c_void,
) -> trlib_int_t {
    // SAFETY: as above.
    unsafe {
        with(solver, |state| {
            MinimizerLayer::edit(state, |f| f.printer = Callback::new(print, data))
        })
    }
}

/// Minimises f without constraints.
///
/// - `x`: n finite entries, which hold the start and receive the last iterate. If the run cannot go
///   on, whatever the sign of the status, they receive the best iterate.
/// - `gradient`: a second array of n entries, or NULL. It receives the gradient at x unless the
///   status is negative.
///
/// Returns `TRLIB_EXT_CONVERGED`, `TRLIB_EXT_ITERATION_LIMIT`, `TRLIB_EXT_EVALUATION_LIMIT`,
/// `TRLIB_EXT_STOPPED`, `TRLIB_EXT_NO_PROGRESS`, `TRLIB_EXT_NOT_FINITE`, `TRLIB_EXT_UNBOUNDED` or a
/// `TRLIB_EXT_ERROR_` status.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn trlib_ext_minimize(
    solver: *mut trlib_ext_solver,
    x: *mut trlib_flt_t,
    gradient: *mut trlib_flt_t,
) -> trlib_int_t {
    // SAFETY: as above; the arrays are NULL or as documented.
    unsafe { run(solver, Begin::Anew(None), [x, gradient]) }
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
    unsafe { run(solver, Begin::Anew(Some([lower, upper])), [x, gradient]) }
}

/// Goes on with a run that was stopped or reached a limit, with its bounds and all that it has
/// learnt. A run that is resumed after every step gives the bits of one that was never stopped.
///
/// - `x`, `gradient`: only receive the result, as in `trlib_ext_minimize`.
///
/// The limits count from this call on, and the results from the start of the run. You may change
/// options in between, but setting a preconditioner, a diagonal, a sum or an algebra ends the run.
///
/// Returns the same statuses as `trlib_ext_minimize`, or `TRLIB_EXT_ERROR_INPUT` without such a run.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn trlib_ext_resume(
    solver: *mut trlib_ext_solver,
    x: *mut trlib_flt_t,
    gradient: *mut trlib_flt_t,
) -> trlib_int_t {
    // SAFETY: as above.
    unsafe { run(solver, Begin::Resume, [x, gradient]) }
}

/// Compares the gradient at x with differences of f, and then the Hessian, if there is one, with
/// differences of the gradient. It finds the steps itself, in any units, and reports only what
/// the noise that it measures cannot explain. Errors beyond the fifth digit pass. A Gauss-Newton
/// product counts as wrong unless the residuals vanish.
///
/// - `lower`, `upper`: bounds as for `trlib_ext_minimize_within`, which every evaluation keeps.
/// - `x`: the point. Choose one that is not special: at 0, many mistakes vanish.
///
/// Each of the two checks takes about 6 evaluations for each of up to 100 variables, and a few
/// hundred in all for more. All ranks must call it. It cannot be used with `trlib_ext_set_algebra`.
///
/// Returns 0, `TRLIB_EXT_WRONG_GRADIENT`, `TRLIB_EXT_WRONG_HESSIAN`, `TRLIB_EXT_INACCURATE` if noise
/// hides the answer, `TRLIB_EXT_NOT_FINITE` or a `TRLIB_EXT_ERROR_` status. The message and the
/// `TRLIB_EXT_WORST_` results name the entry with the largest relative error.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn trlib_ext_check_derivatives(
    solver: *mut trlib_ext_solver,
    lower: *const trlib_flt_t,
    upper: *const trlib_flt_t,
    x: *const trlib_flt_t,
) -> trlib_int_t {
    let at = ([lower, upper], x);
    // SAFETY: as above.
    unsafe { answer(solver, |handle, state| minimizer::check_derivatives(handle, state, at)) }
}

/// Solves H y = b with the Hessian at x, on the variables that are not on a bound. The other
/// entries of y are 0. With unit vectors as b this gives the inverse, and so standard errors.
/// Without a `hessian` callback, H comes from differences of the gradient or of f.
///
/// - `lower`, `upper`, `x`: as for `trlib_ext_check_derivatives`.
/// - `count`: the number of right-hand sides. Pass all in one call, as they share the work.
/// - `b`, `y`: `count` vectors of n entries, one after the other. They may be the same array.
///
/// It needs no earlier run, and like the check it leaves a run and its results alone. It forms H for
/// up to 200 free variables, or for up to 2000 if `count` is large. Otherwise it iterates, with the
/// preconditioner or the diagonal if one is set. All ranks must call it.
///
/// Returns 0, or `TRLIB_EXT_INACCURATE` if y may have fewer than four digits. With
/// `TRLIB_EXT_NOT_DEFINITE` or `TRLIB_EXT_NOT_FINITE` y is NaN, and with a `TRLIB_EXT_ERROR_` status
/// it is undefined. The iteration notices an indefinite H only if b leads it there. Differences can
/// overlook a bend of f that is narrower than about 1e-10, or than 1e-7 |x|.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn trlib_ext_solve_hessian(
    solver: *mut trlib_ext_solver,
    lower: *const trlib_flt_t,
    upper: *const trlib_flt_t,
    x: *const trlib_flt_t,
    count: trlib_int_t,
    b: *const trlib_flt_t,
    y: *mut trlib_flt_t,
) -> trlib_int_t {
    let at = ([lower, upper], x);
    // SAFETY: as above.
    unsafe {
        answer(solver, |handle, state| minimizer::solve_hessian(handle, state, at, count, (b, y)))
    }
}

/// # Safety
/// `solver` must be NULL or come from this library, and each array be NULL or hold n entries.
unsafe fn run(solver: *mut trlib_ext_solver, begin: Begin, arrays: [*mut f64; 2]) -> trlib_int_t {
    // SAFETY: by this function's contract.
    unsafe { answer(solver, |handle, state| minimizer::run(handle, state, begin, arrays)) }
}

/// Runs `body` on the solver, and turns its answer into a status and a message.
///
/// # Safety
/// `solver` must be NULL or come from this library.
unsafe fn answer<A: Conclusion>(
    solver: *mut trlib_ext_solver,
    body: impl Fn(&Handle, &mut State) -> Result<A, Error>,
) -> trlib_int_t {
    let mut answer = None;
    // SAFETY: by this function's contract. The closure runs only if `solver` is not NULL.
    unsafe {
        let status = with(solver, |state| {
            answer = Some(body(&(*solver).0, state)?);
            Ok(None)
        });
        let Some(answer) = answer else { return status };
        (*solver).0.say(&answer);
        answer.status()
    }
}
