//! The minimiser's options and results by their numbers.

use crate::capi::ext::handle::keys::{NO_SUCH_OPTION, flag, whole};
use crate::capi::ext::minimize::types::*;
use crate::capi::ext::solver::types::TRLIB_EXT_HESSIAN_PRODUCTS;
use crate::capi::types::trlib_int_t;
use crate::minimize::{Cause, Check, Norm, Options, Report};
use crate::solver::Error;

/// Stands for an option that is left to the method.
const AUTOMATIC: f64 = -1.0;
const NORMS: [(trlib_int_t, Norm); 3] = [
    (TRLIB_EXT_NORM_EUCLIDEAN, Norm::Euclidean),
    (TRLIB_EXT_NORM_LARGEST, Norm::Largest),
    (TRLIB_EXT_NORM_DUAL, Norm::Dual),
];

pub fn option(options: &Options, key: trlib_int_t) -> Option<f64> {
    let count = |count: Option<usize>| count.map_or(AUTOMATIC, |count| count as f64);
    Some(match key {
        TRLIB_EXT_GRADIENT_TOLERANCE => options.gradient_tolerance,
        TRLIB_EXT_MAX_STEPS => count(options.max_iterations),
        TRLIB_EXT_INITIAL_RADIUS => options.initial_radius.unwrap_or(AUTOMATIC),
        TRLIB_EXT_MAX_RADIUS => options.max_radius,
        TRLIB_EXT_ACCEPTANCE => options.acceptance,
        TRLIB_EXT_NOISE => options.noise,
        TRLIB_EXT_PRECISION => options.precision,
        TRLIB_EXT_LEAVE_SADDLES => options.leave_saddles.into(),
        TRLIB_EXT_TABLE => options.table.into(),
        TRLIB_EXT_ACCEPT_ROUNDING => options.accept_rounding.map_or(AUTOMATIC, f64::from),
        TRLIB_EXT_RELATIVE_TOLERANCE => options.relative_tolerance.unwrap_or(AUTOMATIC),
        TRLIB_EXT_VALUE_TOLERANCE => options.value_tolerance.unwrap_or(AUTOMATIC),
        TRLIB_EXT_NORM_TYPE => NORMS.iter().find(|norm| norm.1 == options.norm)?.0 as f64,
        TRLIB_EXT_MAX_EVALUATIONS => count(options.max_evaluations),
        TRLIB_EXT_PAIRS => count(options.pairs),
        _ => return None,
    })
}

pub fn result(report: &Report, key: trlib_int_t) -> Option<f64> {
    Some(match key {
        TRLIB_EXT_VALUE => report.value,
        TRLIB_EXT_GRADIENT_NORM => report.gradient_norm,
        TRLIB_EXT_RADIUS => report.radius,
        TRLIB_EXT_STEPS => report.iterations as f64,
        TRLIB_EXT_VALUE_CALLS => report.values as f64,
        TRLIB_EXT_GRADIENT_CALLS => report.gradients as f64,
        TRLIB_EXT_HESSIAN_PRODUCTS => report.hessian_products as f64,
        TRLIB_EXT_ACTIVE_BOUNDS => report.active_bounds as f64,
        TRLIB_EXT_AT_ROUNDING => report.at_rounding.into(),
        TRLIB_EXT_EVALUATIONS => report.evaluations as f64,
        TRLIB_EXT_CAUSE => cause(report.cause) as f64,
        _ => return None,
    })
}

fn cause(cause: Option<Cause>) -> trlib_int_t {
    match cause {
        None => TRLIB_EXT_CAUSE_NONE,
        Some(Cause::Rounding) => TRLIB_EXT_CAUSE_ROUNDING,
        Some(Cause::Noise) => TRLIB_EXT_CAUSE_NOISE,
        Some(Cause::WrongDerivative) => TRLIB_EXT_CAUSE_DERIVATIVE,
        Some(Cause::NotSmooth) => TRLIB_EXT_CAUSE_NOT_SMOOTH,
    }
}

/// A result of the check of the derivatives.
pub fn finding(check: Check, key: trlib_int_t) -> Option<f64> {
    let worst = if let Check::Wrong(worst) = check { Some(worst) } else { None };
    let index = |index: Option<usize>| index.map_or(-1.0, |index| index as f64);
    Some(match key {
        TRLIB_EXT_WORST_ENTRY => index(worst.map(|worst| worst.entry)),
        TRLIB_EXT_WORST_COLUMN => index(worst.and_then(|worst| worst.column)),
        TRLIB_EXT_WORST_GIVEN => worst?.given,
        TRLIB_EXT_WORST_EXPECTED => worst?.expected,
        _ => return None,
    })
}

/// The options with one of them changed.
pub fn with_option(mut options: Options, key: trlib_int_t, value: f64) -> Result<Options, Error> {
    let given = (value != AUTOMATIC).then_some(value);
    let count = || given.map(whole).transpose().map(|count| count.map(|count| count as usize));
    match key {
        TRLIB_EXT_GRADIENT_TOLERANCE => {
            options.gradient_tolerance = value;
            options.accept_rounding = Some(false);
        }
        TRLIB_EXT_MAX_STEPS => options.max_iterations = count()?,
        TRLIB_EXT_INITIAL_RADIUS => options.initial_radius = given,
        TRLIB_EXT_MAX_RADIUS => options.max_radius = value,
        TRLIB_EXT_ACCEPTANCE => options.acceptance = value,
        TRLIB_EXT_NOISE => options.noise = value,
        TRLIB_EXT_PRECISION => options.precision = value,
        TRLIB_EXT_LEAVE_SADDLES => options.leave_saddles = flag(value)?,
        TRLIB_EXT_TABLE => options.table = flag(value)?,
        // Its key is above that of the tolerance, so it has the last word.
        TRLIB_EXT_ACCEPT_ROUNDING => {
            options.accept_rounding = given.map(flag).transpose()?.or(options.accept_rounding)
        }
        TRLIB_EXT_RELATIVE_TOLERANCE => options.relative_tolerance = given,
        TRLIB_EXT_VALUE_TOLERANCE => options.value_tolerance = given,
        TRLIB_EXT_NORM_TYPE => {
            let norm = NORMS.iter().find(|norm| norm.0 as f64 == value);
            options.norm = norm.ok_or(Error::InvalidInput("there is no such norm"))?.1;
        }
        TRLIB_EXT_MAX_EVALUATIONS => options.max_evaluations = count()?,
        TRLIB_EXT_PAIRS => options.pairs = count()?,
        _ => return Err(NO_SUCH_OPTION),
    }
    options.check().map(|()| options)
}
