//! The constants and callback types of trlib_ext_minimize.h.

use crate::capi::types::{trlib_flt_t, trlib_int_t};
use std::ffi::{c_int, c_void};

/// Status: neither f nor its gradient falls any more. Either rounding hides the gain that is left,
/// or a derivative is wrong.
pub const TRLIB_EXT_NO_PROGRESS: trlib_int_t = 21;
/// Status: the value, the gradient or a product is not finite at the start, or at every point that
/// the run tries next. `trlib_ext_message` says which of them it is.
pub const TRLIB_EXT_NOT_FINITE: trlib_int_t = 22;
/// Status: f keeps falling as x grows, and seems to be unbounded below.
pub const TRLIB_EXT_UNBOUNDED: trlib_int_t = 23;

/// Option: the Euclidean norm of the gradient to reach. If you set it, only that counts as
/// converged. If you do not, the run aims for 1e-7, but goes further if f can still fall notably,
/// and has also converged when it is as close to a minimum as rounding allows. Writing back the
/// value that `trlib_ext_get` has just returned does not count as setting it, for any option.
pub const TRLIB_EXT_GRADIENT_TOLERANCE: trlib_int_t = 21;
/// Option: the limit on steps, rejected ones included. Default -1, which means 1000 n.
pub const TRLIB_EXT_MAX_STEPS: trlib_int_t = 22;
/// Option: the first radius of the trust region, in the norm of M. Default -1, which means that the
/// first step's Euclidean length is about max(1/sqrt(n), 1e-4 |x|).
pub const TRLIB_EXT_INITIAL_RADIUS: trlib_int_t = 23;
/// Option: the largest radius, in the norm of M. Default 1e20.
pub const TRLIB_EXT_MAX_RADIUS: trlib_int_t = 24;
/// Option: the share of the predicted decrease that a step must gain, in [0, 0.25). Default 0.01.
pub const TRLIB_EXT_ACCEPTANCE: trlib_int_t = 25;
/// Option: a bound on the absolute error in f, if there is more than rounding. Default 0.
pub const TRLIB_EXT_NOISE: trlib_int_t = 26;
/// Option: the machine epsilon of the arithmetic in which f is computed. Default 2^-52.
pub const TRLIB_EXT_PRECISION: trlib_int_t = 27;
/// Option: 1 to leave saddle points and maxima. At a point that would otherwise end the run as
/// converged, and only there, the minimiser searches for negative curvature and follows it. Setting
/// `TRLIB_EXT_GLOBAL` turns this on, and also searches at every Newton step. Default 0.
pub const TRLIB_EXT_LEAVE_SADDLES: trlib_int_t = 28;
/// Option: 1 to print a line for each step to standard output. Default 0.
pub const TRLIB_EXT_TABLE: trlib_int_t = 29;

/// Result: f(x).
pub const TRLIB_EXT_VALUE: trlib_int_t = 121;
/// Result: the Euclidean norm of the gradient at x, or with bounds that of the projected gradient.
pub const TRLIB_EXT_GRADIENT_NORM: trlib_int_t = 122;
/// Result: the radius that the next step would have had.
pub const TRLIB_EXT_RADIUS: trlib_int_t = 123;
/// Result: the number of steps, rejected ones included. `TRLIB_EXT_HESSIAN_PRODUCTS` gives the
/// number of products in the whole run.
pub const TRLIB_EXT_STEPS: trlib_int_t = 124;
/// Result: the number of calls of `value`.
pub const TRLIB_EXT_VALUE_CALLS: trlib_int_t = 125;
/// Result: the number of calls of `gradient`, including those that approximate a product.
pub const TRLIB_EXT_GRADIENT_CALLS: trlib_int_t = 126;
/// Result: the number of variables that are on a bound, over all ranks.
pub const TRLIB_EXT_ACTIVE_BOUNDS: trlib_int_t = 127;
/// Result: 1 if the run converged as closely as rounding allows without reaching 1e-7, else 0.
pub const TRLIB_EXT_AT_ROUNDING: trlib_int_t = 128;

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

/// Is told the x at which the next products will be taken.
pub type trlib_ext_renewal =
    Option<unsafe extern "C" fn(data: *mut c_void, n: trlib_int_t, x: *const trlib_flt_t) -> c_int>;

/// Sees the iterate after each step, with the counts so far. `ratio` is the step's decrease in f
/// over the predicted one. With bounds, `gradient_norm` is that of the projected gradient.
/// Returning nonzero on any rank stops the run.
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
