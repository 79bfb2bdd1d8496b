//! The functions of trlib_ext.h.

// The path is spelt out for cbindgen, which takes this file for the root of a crate.
#[path = "solver/types.rs"]
pub mod types;

use self::types::*;
use super::handle::state::Request;
use super::handle::{Done, Handle, State};
use super::space::{AlgebraTable, Callback, try_box};
use crate::capi::types::{trlib_flt_t, trlib_int_t};
use std::ffi::{c_char, c_void};
use std::ptr;

/// A solver for one operator H. It keeps its memory from one solve to the next.
///
/// Only one thread at a time may use a solver. Its own callbacks may not use it: such a call is
/// refused. Only a minimiser's monitor may call `trlib_ext_get`.
///
/// Every callback must return. A C++ exception or `pthread_exit` out of one aborts the process, and
/// `longjmp` leaves the solver busy for ever. In C++, catch the exception in the callback:
///
/// ```cpp
/// try {
///     hessian.multiply(x, y);
///     return 0;
/// } catch (...) {
///     hessian.error = std::current_exception();
///     return 1;
/// }
/// ```
///
/// and throw it again when the solver has returned:
///
/// ```cpp
/// if (hessian.error) std::rethrow_exception(hessian.error);
/// ```
///
/// The library fires no floating-point trap and leaves no flag raised, and it rounds to nearest.
/// Callbacks run with the caller's own traps and rounding, and the flags that they raise stay raised.
pub struct trlib_ext_solver(pub(super) Handle);

/// Runs `body` on the solver, and turns its result into a status and a message.
///
/// # Safety
/// `solver` must be NULL or come from [`trlib_ext_new`].
pub(super) unsafe fn with(
    solver: *mut trlib_ext_solver,
    mut body: impl FnMut(&mut State) -> Done,
) -> trlib_int_t {
    // SAFETY: by this function's contract.
    unsafe { solver.as_ref() }.map_or(TRLIB_EXT_ERROR_INPUT, |solver| solver.0.run(&mut body))
}

/// Creates a solver.
///
/// - `n`: the length of a vector, or of this rank's slice of it; at least 0.
/// - `hessian`, `data`: sets y = H x.
///
/// Returns NULL if an argument is invalid or memory is short. Every function refuses a NULL solver
/// with an error status, so it is enough to check the status of the solve.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn trlib_ext_new(
    n: trlib_int_t,
    hessian: trlib_ext_operator,
    data: *mut c_void,
) -> *mut trlib_ext_solver {
    let handle = Handle::for_hessian(n, Callback::new(hessian, data));
    handle.map(trlib_ext_solver).and_then(try_box).map_or(ptr::null_mut(), Box::into_raw)
}

/// Frees a solver and its vectors. Does nothing if `solver` is NULL, or if one of the solver's own
/// callbacks makes the call.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn trlib_ext_free(solver: *mut trlib_ext_solver) {
    // SAFETY: `solver` is NULL or came from `trlib_ext_new`, here and in every function below.
    unsafe {
        if solver.as_ref().is_some_and(|solver| solver.0.close()) {
            drop(Box::from_raw(solver));
        }
    }
}

/// Sets an option, from the next `trlib_ext_solve` on. `trlib_ext_resolve` keeps the options of the
/// solve that it continues, except that it takes a new `TRLIB_EXT_MAX_ITERATIONS`.
///
/// - `option`: a `TRLIB_EXT_` option.
/// - `value`: its value.
///
/// Returns 0 or `TRLIB_EXT_ERROR_INPUT`, as do the other setters.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn trlib_ext_set(
    solver: *mut trlib_ext_solver,
    option: trlib_int_t,
    value: trlib_flt_t,
) -> trlib_int_t {
    // SAFETY: as above.
    unsafe { with(solver, |state| state.set(option, Some(value))) }
}

/// Makes an option as it was before it was ever set. For a minimiser that is more than its default
/// value: the method then makes its own choice.
///
/// Saving and restoring does the same. If `trlib_ext_get` has returned the default of an option
/// that was not set, the next `trlib_ext_set` to that very value unsets it.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn trlib_ext_unset(
    solver: *mut trlib_ext_solver,
    option: trlib_int_t,
) -> trlib_int_t {
    // SAFETY: as above.
    unsafe { with(solver, |state| state.set(option, None)) }
}

/// Sets the preconditioner M, which also gives the norm of the trust region: sqrt(<s, Ms>).
/// The last solve cannot be continued afterwards.
///
/// - `inverse`, `data`: sets y = inv(M) x, for a symmetric positive definite M. NULL means M = I.
///   For a projection, use `trlib_ext_set_projection`. For a solve with constraints, also use
///   `trlib_ext_set_metric`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn trlib_ext_set_preconditioner(
    solver: *mut trlib_ext_solver,
    inverse: trlib_ext_operator,
    data: *mut c_void,
) -> trlib_int_t {
    // SAFETY: as above.
    unsafe { with(solver, |state| state.set_preconditioner(Callback::new(inverse, data))) }
}

/// Gives products with the M whose inverse is the preconditioner. The norm of the step is then
/// measured with M. The last solve cannot be continued afterwards.
///
/// - `metric`, `data`: sets y = M x. NULL means that there are no such products.
///
/// Give it with a "constraint preconditioner", which solves with the matrix (M A'; A 0) and so adds
/// the constraint A s = 0. That solve may then be inexact, as one by MINRES is.
///
/// A solver from `trlib_ext_new_minimizer` refuses a metric.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn trlib_ext_set_metric(
    solver: *mut trlib_ext_solver,
    metric: trlib_ext_operator,
    data: *mut c_void,
) -> trlib_int_t {
    // SAFETY: as above.
    unsafe { with(solver, |state| state.set_metric(Callback::new(metric, data))) }
}

/// Adds the constraint A s = 0. The last solve cannot be continued afterwards.
///
/// - `projection`, `data`: sets y = P x, where P is the orthogonal projection onto the null space
///   of A. It may be inexact, as one from a factorisation is. The solver projects g and the
///   products with H itself. NULL means no constraint.
///
/// With a preconditioner, P inv(M) P takes the place of inv(M), and defines the norm of the trust
/// region. That is still sqrt(<s, Ms>) if inv(M) maps the null space into itself.
///
/// A solver from `trlib_ext_new_minimizer` refuses a projection.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn trlib_ext_set_projection(
    solver: *mut trlib_ext_solver,
    projection: trlib_ext_operator,
    data: *mut c_void,
) -> trlib_int_t {
    // SAFETY: as above.
    unsafe { with(solver, |state| state.set_projection(Callback::new(projection, data))) }
}

/// Spreads the solve over the processes ("ranks") of a parallel program. Each holds a slice of every
/// vector. All must make the same calls, with the same options and radius.
///
/// - `sum`, `data`: sums over the ranks. NULL means that there are no others.
/// - `offset`: the position of this rank's first entry in the whole vector.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn trlib_ext_set_sum(
    solver: *mut trlib_ext_solver,
    sum: trlib_ext_sum,
    data: *mut c_void,
    offset: trlib_int_t,
) -> trlib_int_t {
    // SAFETY: as above.
    unsafe { with(solver, |state| state.set_sum(Callback::new(sum, data), offset)) }
}

/// Sets a callback that sees each iteration, and may stop the solve.
///
/// - `progress`, `data`: the callback, or NULL for none.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn trlib_ext_set_progress(
    solver: *mut trlib_ext_solver,
    progress: trlib_ext_progress,
    data: *mut c_void,
) -> trlib_int_t {
    // SAFETY: as above.
    unsafe { with(solver, |state| state.set_progress(Callback::new(progress, data))) }
}

/// Runs the solver's loops over long arrays on the caller's threads; the library starts none.
/// Results are the same, bit for bit, with any number of threads or with none. The last solve can
/// still be continued.
///
/// - `parallel_for`, `data`: called on the thread that called the solver. NULL means no threads.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn trlib_ext_set_parallel_for(
    solver: *mut trlib_ext_solver,
    parallel_for: trlib_ext_parallel_for,
    data: *mut c_void,
) -> trlib_int_t {
    // SAFETY: as above.
    unsafe { with(solver, |state| state.set_threads(Callback::new(parallel_for, data))) }
}

/// Hands all vector arithmetic to the caller, for vectors that are not plain arrays, such as those
/// on a GPU.
///
/// The library then never reads or writes an entry of an array. Each array of n doubles only stands
/// for one of the caller's vectors, so n = 1 will do. The arrays that the library allocates start
/// as zeros and never move. A callback can therefore look a vector up by the array's address, or
/// store a handle in the array.
///
/// The vectors may be in single precision, which the solver notices.
///
/// - `dot`, `combine`, `data`: the arithmetic.
/// - `randomize`: may be NULL, unless `TRLIB_EXT_GLOBAL` is set, or g = 0 with `TRLIB_EXT_EQUALITY`.
/// - `release`: called before the library frees an array; may be NULL.
/// - `bytes`: the size of a vector, which counts against the memory budget. Give the number of
///   variables as the option `TRLIB_EXT_DIMENSION`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn trlib_ext_set_algebra(
    solver: *mut trlib_ext_solver,
    dot: trlib_ext_dot,
    combine: trlib_ext_combine,
    randomize: trlib_ext_randomize,
    release: trlib_ext_release,
    data: *mut c_void,
    bytes: trlib_flt_t,
) -> trlib_int_t {
    let table = AlgebraTable {
        dot: Callback::new(dot, data),
        combine: Callback::new(combine, data),
        randomize: Callback::new(randomize, data),
        release: Callback::new(release, data),
    };
    // SAFETY: as above.
    unsafe { with(solver, |state| state.set_algebra(table, bytes)) }
}

/// Minimises <s, Hs>/2 + <g,s> subject to sqrt(<s, Ms>) <= radius.
///
/// - `gradient`: n entries, which are copied.
/// - `radius`: positive and finite.
/// - `step`: n entries, which receive s. It may be the same array as `gradient`.
///
/// Returns a `TRLIB_EXT_` status, as do the three functions below.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn trlib_ext_solve(
    solver: *mut trlib_ext_solver,
    gradient: *const trlib_flt_t,
    radius: trlib_flt_t,
    step: *mut trlib_flt_t,
) -> trlib_int_t {
    // SAFETY: as above; the arrays are NULL or as documented.
    unsafe { with(solver, |state| state.perform(Request::Solve { gradient, radius }, step)) }
}

/// Solves the last problem again with another radius, as a trust-region method does after a
/// rejected step. It reuses the work of the last solve, and iterates further only if it must.
///
/// - `radius`: smaller or larger than before.
/// - `step`: n entries, which receive s.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn trlib_ext_resolve(
    solver: *mut trlib_ext_solver,
    radius: trlib_flt_t,
    step: *mut trlib_flt_t,
) -> trlib_int_t {
    // SAFETY: as above.
    unsafe { with(solver, |state| state.perform(Request::Resolve { radius }, step)) }
}

/// Minimises <s, (H + shift M)s>/2 + <g,s> without a radius, over the subspace that the last solve
/// has built.
///
/// - `shift`: large enough to make that positive definite.
/// - `step`: n entries, which receive s.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn trlib_ext_regularize(
    solver: *mut trlib_ext_solver,
    shift: trlib_flt_t,
    step: *mut trlib_flt_t,
) -> trlib_int_t {
    // SAFETY: as above.
    unsafe { with(solver, |state| state.perform(Request::Regularize { shift }, step)) }
}

/// Does the same, but finds a shift with low <= shift / sqrt(<s, Ms>) <= high. The TRACE method of
/// Curtis, Robinson and Samadi needs this.
///
/// - `guess`: a shift, which is kept if it fits. `TRLIB_EXT_MULTIPLIER` has the one found.
/// - `low`, `high`: the bounds.
/// - `step`: n entries, which receive s.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn trlib_ext_find_regularization(
    solver: *mut trlib_ext_solver,
    guess: trlib_flt_t,
    low: trlib_flt_t,
    high: trlib_flt_t,
    step: *mut trlib_flt_t,
) -> trlib_int_t {
    // SAFETY: as above.
    unsafe {
        with(solver, |state| state.perform(Request::FindRegularization { guess, low, high }, step))
    }
}

/// Returns an option, or a result of the last step; NaN if there is no such thing.
///
/// - `key`: a `TRLIB_EXT_` option or result.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn trlib_ext_get(
    solver: *const trlib_ext_solver,
    key: trlib_int_t,
) -> trlib_flt_t {
    // SAFETY: as above.
    unsafe { solver.as_ref() }.and_then(|solver| solver.0.get(key)).unwrap_or(f64::NAN)
}

/// Returns the last status in words, never NULL. The text lives until the next call on this solver.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn trlib_ext_message(solver: *const trlib_ext_solver) -> *const c_char {
    // SAFETY: as above.
    unsafe { solver.as_ref() }.map_or(c"the solver is NULL".as_ptr(), |solver| solver.0.message())
}
