//! trlib_ext.h

use super::handle::{Callback, Handle, Table, with};
use crate::capi::types::{trlib_flt_t, trlib_int_t};
use crate::solver::Task;
use std::ffi::{c_char, c_int, c_void};

/// Status: the tolerance was met. Setters return it for success.
pub const TRLIB_EXT_CONVERGED: trlib_int_t = 0;
/// Status: the iteration limit was reached first. With any positive status the step is feasible.
pub const TRLIB_EXT_ITERATION_LIMIT: trlib_int_t = 1;
/// Status: the progress callback stopped the solve first.
pub const TRLIB_EXT_STOPPED: trlib_int_t = 2;
/// Status: `TRLIB_EXT_EARLY_STOP` ended the solve first.
pub const TRLIB_EXT_STOPPED_EARLY: trlib_int_t = 3;
/// Status: rounding spoiled the basis, or it is too small for a regularised problem.
pub const TRLIB_EXT_INACCURATE: trlib_int_t = 4;
/// Status: an argument is invalid, or there is no solve to continue. With any negative status the
/// step is not written, and `trlib_ext_message` has the cause.
pub const TRLIB_EXT_ERROR_INPUT: trlib_int_t = -1;
/// Status: a callback returned nonzero.
pub const TRLIB_EXT_ERROR_CALLBACK: trlib_int_t = -2;
/// Status: an allocation failed.
pub const TRLIB_EXT_ERROR_MEMORY: trlib_int_t = -3;
/// Status: the gradient or a product holds NaN or infinity.
pub const TRLIB_EXT_ERROR_NOT_FINITE: trlib_int_t = -4;
/// Status: the preconditioner is not positive semidefinite.
pub const TRLIB_EXT_ERROR_PRECONDITIONER: trlib_int_t = -5;
/// Status: the regularised problem has no solution.
pub const TRLIB_EXT_ERROR_REGULARIZATION: trlib_int_t = -6;
/// Status: another rank has failed.
pub const TRLIB_EXT_ERROR_OTHER_RANK: trlib_int_t = -7;
/// Status: a fault in the library.
pub const TRLIB_EXT_ERROR_INTERNAL: trlib_int_t = -8;

/// Option: the residual |Hs + lambda Ms + g| to reach, relative to |g|, both in the norm of
/// inv(M). Default 1e-8.
pub const TRLIB_EXT_TOLERANCE: trlib_int_t = 1;
/// Option: the same for solutions on the boundary. Default -1, which means no separate value.
pub const TRLIB_EXT_BOUNDARY_TOLERANCE: trlib_int_t = 2;
/// Option: a residual that is small enough whatever |g| is. Default 0.
pub const TRLIB_EXT_ABSOLUTE_TOLERANCE: trlib_int_t = 3;
/// Option: the limit on the dimension of a Krylov space. Default 100000.
pub const TRLIB_EXT_MAX_ITERATIONS: trlib_int_t = 4;
/// Option: 1 to require that the step lie on the boundary. Default 0.
pub const TRLIB_EXT_EQUALITY: trlib_int_t = 5;
/// Option: 1 to also search for negative curvature that g does not reveal. Default 0.
pub const TRLIB_EXT_GLOBAL: trlib_int_t = 6;
/// Option: seeds the start vector of that search; a whole number up to 2^53. Default 0.
pub const TRLIB_EXT_SEED: trlib_int_t = 7;
/// Option: 1 to orthogonalise each new vector against the stored ones. Default 0.
pub const TRLIB_EXT_REORTHOGONALIZE: trlib_int_t = 8;
/// Option: 1 to stop on the boundary after ten iterations without a rise in the residual, and to
/// never iterate in a re-solve. Ignored with `TRLIB_EXT_GLOBAL`. Default 0.
pub const TRLIB_EXT_EARLY_STOP: trlib_int_t = 9;
/// Option: bytes for the basis on this rank. Vectors beyond that are computed a second time.
/// Default 2^30.
pub const TRLIB_EXT_MEMORY_BUDGET: trlib_int_t = 10;

/// Result: the multiplier lambda, or the shift of a regularised problem.
pub const TRLIB_EXT_MULTIPLIER: trlib_int_t = 101;
/// Result: <s, Hs>/2 + <g,s>.
pub const TRLIB_EXT_OBJECTIVE: trlib_int_t = 102;
/// Result: the residual, by recurrence.
pub const TRLIB_EXT_RESIDUAL: trlib_int_t = 103;
/// Result: sqrt(<s, Ms>).
pub const TRLIB_EXT_NORM: trlib_int_t = 104;
/// Result: 1 if the constraint is active, else 0.
pub const TRLIB_EXT_ON_BOUNDARY: trlib_int_t = 105;
/// Result: 1 if an eigenvector found by `TRLIB_EXT_GLOBAL` completes the step, else 0.
pub const TRLIB_EXT_HARD_CASE: trlib_int_t = 106;
/// Result: the dimension of the Krylov space of g.
pub const TRLIB_EXT_ITERATIONS: trlib_int_t = 107;
/// Result: calls of the Hessian in the last call.
pub const TRLIB_EXT_HESSIAN_PRODUCTS: trlib_int_t = 108;
/// Result: calls of the preconditioner in the last call.
pub const TRLIB_EXT_PRECONDITIONER_PRODUCTS: trlib_int_t = 109;
/// Result: sums over the ranks in the last call.
pub const TRLIB_EXT_REDUCTIONS: trlib_int_t = 110;

/// A solver for one operator H. It keeps its memory from solve to solve. One thread at a time may
/// use it, and its own callbacks may not.
pub struct trlib_ext_solver(pub(super) Handle);

/// Sets all n entries of y to a symmetric operator times x, with the same bits for the same x.
/// Like every callback it gets the `data` that was given with it, and returns 0 for success.
pub type trlib_ext_operator = Option<
    unsafe extern "C" fn(
        data: *mut c_void,
        n: trlib_int_t,
        x: *const trlib_flt_t,
        y: *mut trlib_flt_t,
    ) -> c_int,
>;

/// Replaces each of `count` values by its sum over the ranks, with the same bits on every rank.
pub type trlib_ext_sum = Option<
    unsafe extern "C" fn(data: *mut c_void, count: trlib_int_t, values: *mut trlib_flt_t) -> c_int,
>;

/// Sees the minimiser so far between iterations. Nonzero stops the solve; all ranks must agree.
pub type trlib_ext_progress = Option<
    unsafe extern "C" fn(
        data: *mut c_void,
        iterations: trlib_int_t,
        multiplier: trlib_flt_t,
        objective: trlib_flt_t,
        residual: trlib_flt_t,
    ) -> c_int,
>;

/// Sets `*result` to <x,y>, or to this rank's share of it.
pub type trlib_ext_dot = Option<
    unsafe extern "C" fn(
        data: *mut c_void,
        x: *const trlib_flt_t,
        y: *const trlib_flt_t,
        result: *mut trlib_flt_t,
    ) -> c_int,
>;

/// Sets y = a x + b y. If b is 0, y is not to be read, and may be new.
pub type trlib_ext_combine = Option<
    unsafe extern "C" fn(
        data: *mut c_void,
        y: *mut trlib_flt_t,
        a: trlib_flt_t,
        x: *const trlib_flt_t,
        b: trlib_flt_t,
    ) -> c_int,
>;

/// Fills x, which may be new, with independent random entries that depend only on the seed.
pub type trlib_ext_randomize = Option<
    unsafe extern "C" fn(data: *mut c_void, x: *mut trlib_flt_t, seed: trlib_flt_t) -> c_int,
>;

/// Frees whatever stands behind x, which may still be new. The result is ignored.
pub type trlib_ext_release =
    Option<unsafe extern "C" fn(data: *mut c_void, x: *mut trlib_flt_t) -> c_int>;

/// Creates a solver.
///
/// - `n`: the length of a vector, or of this rank's slice of it; at least 0.
/// - `hessian`, `data`: sets y = H x.
///
/// Returns NULL if an argument is invalid or memory is short. Every function takes NULL as an error.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn trlib_ext_new(
    n: trlib_int_t,
    hessian: trlib_ext_operator,
    data: *mut c_void,
) -> *mut trlib_ext_solver {
    Handle::create(n, Callback(hessian, data))
}

/// Frees a solver and its vectors.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn trlib_ext_free(solver: *mut trlib_ext_solver) {
    // SAFETY: `solver` is NULL or came from `trlib_ext_new`, here and in every function below.
    unsafe { Handle::destroy(solver) }
}

/// Sets an option for the next `trlib_ext_solve`. The iteration limit applies to re-solves too.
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
    unsafe { with(solver, |state| state.set(option, value)) }
}

/// Sets the norm.
///
/// - `inverse`, `data`: sets y = inv(M) x, which may be a singular projection. NULL means M = I.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn trlib_ext_set_preconditioner(
    solver: *mut trlib_ext_solver,
    inverse: trlib_ext_operator,
    data: *mut c_void,
) -> trlib_int_t {
    // SAFETY: as above.
    unsafe { with(solver, |state| state.set_preconditioner(Callback(inverse, data))) }
}

/// Spreads the solve over ranks, which must all make the same calls with the same scalars.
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
    unsafe { with(solver, |state| state.set_sum(Callback(sum, data), offset)) }
}

/// Sets the progress callback.
///
/// - `progress`, `data`: the callback, or NULL for none.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn trlib_ext_set_progress(
    solver: *mut trlib_ext_solver,
    progress: trlib_ext_progress,
    data: *mut c_void,
) -> trlib_int_t {
    // SAFETY: as above.
    unsafe { with(solver, |state| state.set_progress(Callback(progress, data))) }
}

/// Hands all vector arithmetic to the caller, for vectors that are not arrays in this memory.
///
/// Each array of n doubles, n >= 1, is then only a name for a vector: the library never looks
/// inside. Its own start as zeros and keep their address, so either may identify the vector.
///
/// - `dot`, `combine`, `data`: the arithmetic.
/// - `randomize`: needed only for `TRLIB_EXT_GLOBAL`, or for g = 0 on the boundary; else NULL.
/// - `release`: called before the library frees an array; may be NULL.
/// - `bytes`: the size of a vector, which counts against the memory budget.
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
    let table = Table { dot, combine, randomize, release, data };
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
    unsafe {
        with(solver, |state| state.perform(Task::Solve(state.array(gradient)?, radius), step))
    }
}

/// Solves the last problem again, iterating further only if need be.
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
    unsafe { with(solver, |state| state.perform(Task::Resolve(radius), step)) }
}

/// Minimises without constraint for H + shift M, over the Krylov space of the last solve.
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
    unsafe { with(solver, |state| state.perform(Task::Regularize(shift), step)) }
}

/// The same for a shift with low <= shift / sqrt(<s, Ms>) <= high, as TRACE needs.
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
        with(solver, |state| state.perform(Task::FindRegularization(guess, [low, high]), step))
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
