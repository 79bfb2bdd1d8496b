//! The constants and callback types of trlib_ext.h.

use crate::capi::types::{trlib_flt_t, trlib_int_t};
use std::ffi::{c_int, c_void};

/// Status: the tolerance was met. Setters return it for success.
pub const TRLIB_EXT_CONVERGED: trlib_int_t = 0;
/// Status: the iteration limit was reached first. With any positive status the step is feasible.
pub const TRLIB_EXT_ITERATION_LIMIT: trlib_int_t = 1;
/// Status: the progress callback stopped the solve first.
pub const TRLIB_EXT_STOPPED: trlib_int_t = 2;
/// Status: `TRLIB_EXT_EARLY_STOP` ended the solve first.
pub const TRLIB_EXT_STOPPED_EARLY: trlib_int_t = 3;
/// Status: the tolerance was not met, because of rounding or of errors in the operators' products.
/// After a regularised solve it can also mean that the last solve's subspace is too small.
pub const TRLIB_EXT_INACCURATE: trlib_int_t = 4;
/// Status: an argument is invalid, or there is no solve to continue. The last solve and its results
/// are kept.
///
/// With any negative status the step is not written, and `trlib_ext_message` has the cause.
pub const TRLIB_EXT_ERROR_INPUT: trlib_int_t = -1;
/// Status: a callback returned nonzero. `trlib_ext_message` has the value.
pub const TRLIB_EXT_ERROR_CALLBACK: trlib_int_t = -2;
/// Status: an allocation failed.
pub const TRLIB_EXT_ERROR_MEMORY: trlib_int_t = -3;
/// Status: the gradient or a product holds NaN or infinity.
pub const TRLIB_EXT_ERROR_NOT_FINITE: trlib_int_t = -4;
/// Status: the preconditioner is not positive semidefinite, or does not invert the metric.
pub const TRLIB_EXT_ERROR_PRECONDITIONER: trlib_int_t = -5;
/// Status: the regularised problem has no solution.
pub const TRLIB_EXT_ERROR_REGULARIZATION: trlib_int_t = -6;
/// Status: another rank has failed.
pub const TRLIB_EXT_ERROR_OTHER_RANK: trlib_int_t = -7;
/// Status: a fault in the library.
pub const TRLIB_EXT_ERROR_INTERNAL: trlib_int_t = -8;
/// Status: the projection is no orthogonal projection, or is too inexact to be used.
pub const TRLIB_EXT_ERROR_PROJECTION: trlib_int_t = -9;

/// Option: the residual |Hs + lambda Ms + g| to reach, relative to |g|, both in the norm of
/// inv(M). Default 1e-8.
pub const TRLIB_EXT_TOLERANCE: trlib_int_t = 1;
/// Option: replaces `TRLIB_EXT_TOLERANCE` when the step lies on the boundary of the trust region.
/// Default -1, which means that it is not replaced.
pub const TRLIB_EXT_BOUNDARY_TOLERANCE: trlib_int_t = 2;
/// Option: a residual that is small enough whatever |g| is. Default 0.
pub const TRLIB_EXT_ABSOLUTE_TOLERANCE: trlib_int_t = 3;
/// Option: the limit on iterations, each of which takes a product with H. Default 100000.
pub const TRLIB_EXT_MAX_ITERATIONS: trlib_int_t = 4;
/// Option: 1 to require that the step lie on the boundary. Default 0.
pub const TRLIB_EXT_EQUALITY: trlib_int_t = 5;
/// Option: 1 to find the global minimiser even in the "hard case", where g has no part along the
/// eigenvector of H's lowest eigenvalue. This adds a search from a random vector. Default 0.
pub const TRLIB_EXT_GLOBAL: trlib_int_t = 6;
/// Option: seeds the start vector of that search; a whole number up to 2^53. Default 0.
pub const TRLIB_EXT_SEED: trlib_int_t = 7;
/// Option: 1 to orthogonalise each new vector against the stored ones. That can save products
/// on an ill-conditioned problem, but makes each iteration dearer. Default 0.
pub const TRLIB_EXT_REORTHOGONALIZE: trlib_int_t = 8;
/// Option: 1 to stop on the boundary after ten iterations without a rise in the residual, and to
/// never iterate in a re-solve. Ignored with `TRLIB_EXT_GLOBAL`. Default 0.
pub const TRLIB_EXT_EARLY_STOP: trlib_int_t = 9;
/// Option: the bytes that this rank may spend on storing one vector for each iteration. Vectors
/// that do not fit are computed a second time, which takes more products. Default 2^30.
/// Keep it below the free memory: Linux by default kills a process rather than fail an allocation.
pub const TRLIB_EXT_MEMORY_BUDGET: trlib_int_t = 10;
/// Option: 1 to check the step with one more product when rounding may have spoiled it, and to
/// improve it if it misses the tolerance. Default 1.
pub const TRLIB_EXT_VERIFY: trlib_int_t = 11;
/// Option: with `trlib_ext_set_algebra`, the number of variables that a vector has on this rank.
/// It sharpens the estimates of rounding error, which can save a small problem a few products.
/// Default -1, which means unknown. Without an algebra it has no effect, as n is that number.
pub const TRLIB_EXT_DIMENSION: trlib_int_t = 12;

/// Result: the multiplier lambda, or the shift of a regularised problem.
pub const TRLIB_EXT_MULTIPLIER: trlib_int_t = 101;
/// Result: <s, Hs>/2 + <g,s>.
pub const TRLIB_EXT_OBJECTIVE: trlib_int_t = 102;
/// Result: the residual |Hs + lambda Ms + g| in the norm of inv(M). It comes from a product if the
/// step was checked (see `TRLIB_EXT_VERIFY`), and is otherwise the iteration's own estimate.
pub const TRLIB_EXT_RESIDUAL: trlib_int_t = 103;
/// Result: sqrt(<s, Ms>).
pub const TRLIB_EXT_NORM: trlib_int_t = 104;
/// Result: 1 if the step lies on the boundary of the trust region, else 0.
pub const TRLIB_EXT_ON_BOUNDARY: trlib_int_t = 105;
/// Result: 1 if an eigenvector found by `TRLIB_EXT_GLOBAL` completes the step, else 0.
pub const TRLIB_EXT_HARD_CASE: trlib_int_t = 106;
/// Result: the iterations since `trlib_ext_solve`, without those of `TRLIB_EXT_GLOBAL`'s search.
pub const TRLIB_EXT_ITERATIONS: trlib_int_t = 107;
/// Result: calls of the Hessian in the last call.
pub const TRLIB_EXT_HESSIAN_PRODUCTS: trlib_int_t = 108;
/// Result: calls of the preconditioner in the last call.
pub const TRLIB_EXT_PRECONDITIONER_PRODUCTS: trlib_int_t = 109;
/// Result: sums over the ranks in the last call.
pub const TRLIB_EXT_REDUCTIONS: trlib_int_t = 110;
/// Result: calls of the projection in the last call.
pub const TRLIB_EXT_PROJECTIONS: trlib_int_t = 111;
/// Result: 1 if the last call had to improve its step (see `TRLIB_EXT_VERIFY`), else 0.
pub const TRLIB_EXT_REPAIRED: trlib_int_t = 112;
/// Result: calls of the metric in the last call.
pub const TRLIB_EXT_METRIC_PRODUCTS: trlib_int_t = 113;
/// Result: 1 if the status is `TRLIB_EXT_INACCURATE` because the preconditioner's errors are large
/// beside the gradient, else 0. If it solves with constraints, `trlib_ext_set_metric` mends that.
pub const TRLIB_EXT_NEEDS_METRIC: trlib_int_t = 114;

/// Sets all n entries of y to a symmetric operator times x.
/// Like every callback it gets the `data` that was given with it, and returns 0 for success.
/// It must return: see `trlib_ext_solver`.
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

/// Sees the figures of the best step so far, between iterations. A nonzero result on any rank
/// stops the solve.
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

/// Sets y = a x + b y. If b is 0 it must not read y, which might not stand for a vector yet.
pub type trlib_ext_combine = Option<
    unsafe extern "C" fn(
        data: *mut c_void,
        y: *mut trlib_flt_t,
        a: trlib_flt_t,
        x: *const trlib_flt_t,
        b: trlib_flt_t,
    ) -> c_int,
>;

/// Fills x with independent random entries that depend only on the seed. x might not stand for a
/// vector yet.
pub type trlib_ext_randomize = Option<
    unsafe extern "C" fn(data: *mut c_void, x: *mut trlib_flt_t, seed: trlib_flt_t) -> c_int,
>;

/// Frees the vector that x stands for, if it stands for one. The result is ignored.
pub type trlib_ext_release =
    Option<unsafe extern "C" fn(data: *mut c_void, x: *mut trlib_flt_t) -> c_int>;

/// Does one piece of a loop of the library's. It may run on any thread.
pub type trlib_ext_task = Option<unsafe extern "C" fn(work: *mut c_void, index: trlib_int_t)>;

/// Calls `task(work, index)` for each index from 0 to `count` - 1, in any order and on any threads.
/// It returns only when none of those calls is running, even if it fails.
pub type trlib_ext_parallel_for = Option<
    unsafe extern "C" fn(
        data: *mut c_void,
        count: trlib_int_t,
        task: trlib_ext_task,
        work: *mut c_void,
    ) -> c_int,
>;
