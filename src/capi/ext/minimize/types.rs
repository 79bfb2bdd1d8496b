//! The constants and callback types of trlib_ext_minimize.h.

use crate::capi::types::{trlib_flt_t, trlib_int_t};
use std::ffi::{c_char, c_int, c_void};

/// Status: neither f nor its gradient falls any more. `TRLIB_EXT_CAUSE` and the message say why.
pub const TRLIB_EXT_NO_PROGRESS: trlib_int_t = 21;
/// Status: the value, the gradient or a product is not finite at the start, or at every point that
/// the run tries next. `trlib_ext_message` says which of them it is.
pub const TRLIB_EXT_NOT_FINITE: trlib_int_t = 22;
/// Status: f keeps falling as x grows, and seems to be unbounded below.
pub const TRLIB_EXT_UNBOUNDED: trlib_int_t = 23;
/// Status: `TRLIB_EXT_MAX_EVALUATIONS` was reached first.
pub const TRLIB_EXT_EVALUATION_LIMIT: trlib_int_t = 24;
/// Status of `trlib_ext_check_derivatives`: differences of f contradict the gradient.
pub const TRLIB_EXT_WRONG_GRADIENT: trlib_int_t = 25;
/// Status of `trlib_ext_check_derivatives`: differences of the gradient contradict the Hessian.
pub const TRLIB_EXT_WRONG_HESSIAN: trlib_int_t = 26;
/// Status of `trlib_ext_solve_hessian`: the Hessian is not positive definite on the free variables.
pub const TRLIB_EXT_NOT_DEFINITE: trlib_int_t = 27;

/// Option: the norm of the gradient to reach. If you set it, only that counts as converged. If you
/// do not, the run converges where f cannot be lowered notably nearby, and goes on to 1e-7 unless
/// rounding prevents that.
pub const TRLIB_EXT_GRADIENT_TOLERANCE: trlib_int_t = 21;
/// Option: the limit on steps in a call, rejected ones too. Default -1, which means
/// 1000 max(n, 10).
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
/// Option: 1 to print a line for each step to standard output, or to the callback of
/// `trlib_ext_set_printer`. Default 0.
pub const TRLIB_EXT_TABLE: trlib_int_t = 29;
/// Option: 1 to treat `TRLIB_EXT_GRADIENT_TOLERANCE` as its default is treated, whatever its value,
/// and 0 to insist on it. Default -1, which means 1 unless that tolerance is set.
pub const TRLIB_EXT_ACCEPT_ROUNDING: trlib_int_t = 30;
/// Option: converge once the norm of the gradient is this share of that at the start. It replaces a
/// `TRLIB_EXT_GRADIENT_TOLERANCE` that is not set. Default -1, which means none.
pub const TRLIB_EXT_RELATIVE_TOLERANCE: trlib_int_t = 31;
/// Option: converge also once a step lowers f by no more than this times max(|f|, 1). It is
/// L-BFGS-B's `factr` times the machine epsilon. Default -1, which means none.
pub const TRLIB_EXT_VALUE_TOLERANCE: trlib_int_t = 32;
/// Option: the norm of the gradient in the tolerances and the results, as one of the three values
/// below. Default `TRLIB_EXT_NORM_EUCLIDEAN`.
pub const TRLIB_EXT_NORM_TYPE: trlib_int_t = 33;
/// Option: the limit on `TRLIB_EXT_EVALUATIONS` in a call. Default -1, which means none.
pub const TRLIB_EXT_MAX_EVALUATIONS: trlib_int_t = 34;
/// Option: the pairs of vectors that quasi-Newton steps remember, from 1 to 1000. It is L-BFGS-B's
/// `m`. Default -1, which leaves the number to the method.
pub const TRLIB_EXT_PAIRS: trlib_int_t = 35;

/// Norm: sqrt(<g,g>).
pub const TRLIB_EXT_NORM_EUCLIDEAN: trlib_int_t = 0;
/// Norm: the largest entry in size. It cannot be combined with `trlib_ext_set_algebra`.
pub const TRLIB_EXT_NORM_LARGEST: trlib_int_t = 1;
/// Norm: sqrt(<g, inv(M) g>), which does not depend on the mesh if inv(M) is the Riesz map.
pub const TRLIB_EXT_NORM_DUAL: trlib_int_t = 2;

/// Result: f(x).
pub const TRLIB_EXT_VALUE: trlib_int_t = 121;
/// Result: the norm of the gradient at x, or with bounds that of the projected gradient.
pub const TRLIB_EXT_GRADIENT_NORM: trlib_int_t = 122;
/// Result: the radius that the next step would have had.
pub const TRLIB_EXT_RADIUS: trlib_int_t = 123;
/// Result: the number of steps, rejected ones included. `TRLIB_EXT_HESSIAN_PRODUCTS` gives the
/// number of products in the whole run.
pub const TRLIB_EXT_STEPS: trlib_int_t = 124;
/// Result: the number of values of f, including those that approximate a gradient.
pub const TRLIB_EXT_VALUE_CALLS: trlib_int_t = 125;
/// Result: the number of gradients, including those that approximate a product.
pub const TRLIB_EXT_GRADIENT_CALLS: trlib_int_t = 126;
/// Result: the number of variables that are on a bound, over all ranks.
pub const TRLIB_EXT_ACTIVE_BOUNDS: trlib_int_t = 127;
/// Result: 1 if the run converged as closely as rounding allows without reaching 1e-7, else 0.
pub const TRLIB_EXT_AT_ROUNDING: trlib_int_t = 128;
/// Result: the number of points at which f, its gradient or both were asked for, including those of
/// differences and probes.
pub const TRLIB_EXT_EVALUATIONS: trlib_int_t = 129;
/// Result: why the status is `TRLIB_EXT_NO_PROGRESS`, as a `TRLIB_EXT_CAUSE_` value.
pub const TRLIB_EXT_CAUSE: trlib_int_t = 130;
/// Result of `trlib_ext_check_derivatives`: the wrong entry of the gradient, or the row of that of
/// the Hessian. It counts from 0 in the whole vector, and is -1 if no entry is wrong.
pub const TRLIB_EXT_WORST_ENTRY: trlib_int_t = 131;
/// Result of that check: the column of the wrong entry of the Hessian, or -1.
pub const TRLIB_EXT_WORST_COLUMN: trlib_int_t = 132;
/// Result of that check: the wrong entry as the callback gives it.
pub const TRLIB_EXT_WORST_GIVEN: trlib_int_t = 133;
/// Result of that check: the same entry as differences give it.
pub const TRLIB_EXT_WORST_EXPECTED: trlib_int_t = 134;

/// Cause: the status is not `TRLIB_EXT_NO_PROGRESS`.
pub const TRLIB_EXT_CAUSE_NONE: trlib_int_t = 0;
/// Cause: x is a minimum as closely as rounding allows, but the tolerance asks for more.
pub const TRLIB_EXT_CAUSE_ROUNDING: trlib_int_t = 1;
/// Cause: f or its gradient scatters by far more than rounding explains, which hides any fall.
pub const TRLIB_EXT_CAUSE_NOISE: trlib_int_t = 2;
/// Cause: the values of f contradict the gradient.
pub const TRLIB_EXT_CAUSE_DERIVATIVE: trlib_int_t = 3;
/// Cause: f has a kink, a jump or a very narrow valley close by.
pub const TRLIB_EXT_CAUSE_NOT_SMOOTH: trlib_int_t = 4;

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

/// Sets `*f` as a `trlib_ext_function` does, and all n entries of the gradient at x. Where f is not
/// finite, the gradient may be left out.
pub type trlib_ext_evaluation = Option<
    unsafe extern "C" fn(
        data: *mut c_void,
        n: trlib_int_t,
        x: *const trlib_flt_t,
        f: *mut trlib_flt_t,
        gradient: *mut trlib_flt_t,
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
/// `trlib_ext_get` gives the other results so far. Returning nonzero on any rank stops the run.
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

/// Takes a line of the table: `length` characters without a newline, followed by a NUL. The result
/// is ignored.
pub type trlib_ext_printer = Option<
    unsafe extern "C" fn(data: *mut c_void, length: trlib_int_t, line: *const c_char) -> c_int,
>;
