//! The constants and callback types of trlib_ext_minimize.h.

use crate::capi::types::{trlib_flt_t, trlib_int_t};
use std::ffi::{c_int, c_void};

/// Status: neither f nor its gradient falls any more. Rounding hides the gain that is left, or a
/// derivative is wrong.
pub const TRLIB_EXT_NO_PROGRESS: trlib_int_t = 21;
/// Status: the value, the gradient or a product is not finite at the start, or wherever the run
/// tries to go. `trlib_ext_message` says which.
pub const TRLIB_EXT_NOT_FINITE: trlib_int_t = 22;

/// Option: the norm of the gradient to reach; M plays no part in it. Default 1e-7.
pub const TRLIB_EXT_GRADIENT_TOLERANCE: trlib_int_t = 21;
/// Option: the limit on steps, rejected ones included. Default -1, which means 1000 n.
pub const TRLIB_EXT_MAX_STEPS: trlib_int_t = 22;
/// Option: the first radius, in the norm of M. Default -1, which means about 1/sqrt(n).
pub const TRLIB_EXT_INITIAL_RADIUS: trlib_int_t = 23;
/// Option: the radius grows no further. Default 1e20.
pub const TRLIB_EXT_MAX_RADIUS: trlib_int_t = 24;
/// Option: the share of the predicted decrease that a step must gain, in [0, 0.25). Default 0.01.
pub const TRLIB_EXT_ACCEPTANCE: trlib_int_t = 25;
/// Option: a bound on the error in f, if there is more than rounding. Default 0.
pub const TRLIB_EXT_NOISE: trlib_int_t = 26;
/// Option: the machine epsilon of the arithmetic in which f is computed. Default 2^-52.
pub const TRLIB_EXT_PRECISION: trlib_int_t = 27;
/// Option: 1 to search for negative curvature where the gradient is small enough, and to follow
/// it. `TRLIB_EXT_GLOBAL` does that too, and searches at every other iterate. Default 0.
pub const TRLIB_EXT_LEAVE_SADDLES: trlib_int_t = 28;
/// Option: 1 to print a line for each step to standard output. Default 0.
pub const TRLIB_EXT_TABLE: trlib_int_t = 29;

/// Result: f(x).
pub const TRLIB_EXT_VALUE: trlib_int_t = 121;
/// Result: the norm of the gradient at x.
pub const TRLIB_EXT_GRADIENT_NORM: trlib_int_t = 122;
/// Result: the radius that the next step would have had.
pub const TRLIB_EXT_RADIUS: trlib_int_t = 123;
/// Result: steps tried. `TRLIB_EXT_HESSIAN_PRODUCTS` has the products of all of them.
pub const TRLIB_EXT_STEPS: trlib_int_t = 124;
/// Result: calls of the value.
pub const TRLIB_EXT_VALUE_CALLS: trlib_int_t = 125;
/// Result: calls of the gradient, those for differences included.
pub const TRLIB_EXT_GRADIENT_CALLS: trlib_int_t = 126;

/// Sets `*f` to f(x), or to this rank's share of it. Like every callback it returns 0 for success;
/// anything else ends the run. To reject x, give a result that is not finite.
pub type trlib_ext_function = Option<
    unsafe extern "C" fn(
        data: *mut c_void,
        n: trlib_int_t,
        x: *const trlib_flt_t,
        f: *mut trlib_flt_t,
    ) -> c_int,
>;

/// Sets all n entries of y to the gradient at x, or to the diagonal of the Hessian there.
pub type trlib_ext_derivative = Option<
    unsafe extern "C" fn(
        data: *mut c_void,
        n: trlib_int_t,
        x: *const trlib_flt_t,
        y: *mut trlib_flt_t,
    ) -> c_int,
>;

/// Sets all n entries of y to the Hessian at x times v.
pub type trlib_ext_hessian = Option<
    unsafe extern "C" fn(
        data: *mut c_void,
        n: trlib_int_t,
        x: *const trlib_flt_t,
        v: *const trlib_flt_t,
        y: *mut trlib_flt_t,
    ) -> c_int,
>;

/// Announces the x of the products that follow.
pub type trlib_ext_renewal =
    Option<unsafe extern "C" fn(data: *mut c_void, n: trlib_int_t, x: *const trlib_flt_t) -> c_int>;

/// Sees the iterate after each step, with the counts so far. `ratio` is the step's decrease over
/// the predicted one. Nonzero on any rank stops the run.
pub type trlib_ext_monitor = Option<
    unsafe extern "C" fn(
        data: *mut c_void,
        n: trlib_int_t,
        x: *const trlib_flt_t,
        gradient: *const trlib_flt_t,
        steps: trlib_int_t,
        products: trlib_int_t,
        f: trlib_flt_t,
        gradient_norm: trlib_flt_t,
        radius: trlib_flt_t,
        ratio: trlib_flt_t,
    ) -> c_int,
>;
