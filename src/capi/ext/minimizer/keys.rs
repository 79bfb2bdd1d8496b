//! The minimiser's options and results by their numbers.

use crate::capi::ext::handle::keys::{flag, whole};
use crate::capi::ext::minimize::types::*;
use crate::capi::ext::solver::types::TRLIB_EXT_HESSIAN_PRODUCTS;
use crate::capi::types::trlib_int_t;
use crate::minimize::{Options, Report};
use crate::solver::Error;

/// Stands for an option that is left to the method.
const AUTOMATIC: f64 = -1.0;

pub fn option(options: &Options, key: trlib_int_t) -> Option<f64> {
    Some(match key {
        TRLIB_EXT_GRADIENT_TOLERANCE => options.gradient_tolerance,
        TRLIB_EXT_MAX_STEPS => options.max_iterations.map_or(AUTOMATIC, |limit| limit as f64),
        TRLIB_EXT_INITIAL_RADIUS => options.initial_radius.unwrap_or(AUTOMATIC),
        TRLIB_EXT_MAX_RADIUS => options.max_radius,
        TRLIB_EXT_ACCEPTANCE => options.acceptance,
        TRLIB_EXT_NOISE => options.noise,
        TRLIB_EXT_PRECISION => options.precision,
        TRLIB_EXT_LEAVE_SADDLES => options.leave_saddles.into(),
        TRLIB_EXT_TABLE => options.table.into(),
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
        _ => return None,
    })
}

/// The options with one of them changed.
pub fn with_option(mut options: Options, key: trlib_int_t, value: f64) -> Result<Options, Error> {
    let given = (value != AUTOMATIC).then_some(value);
    match key {
        TRLIB_EXT_GRADIENT_TOLERANCE => {
            options.gradient_tolerance = value;
            options.accept_rounding = Some(false);
        }
        TRLIB_EXT_MAX_STEPS => {
            options.max_iterations = given.map(whole).transpose()?.map(|steps| steps as usize)
        }
        TRLIB_EXT_INITIAL_RADIUS => options.initial_radius = given,
        TRLIB_EXT_MAX_RADIUS => options.max_radius = value,
        TRLIB_EXT_ACCEPTANCE => options.acceptance = value,
        TRLIB_EXT_NOISE => options.noise = value,
        TRLIB_EXT_PRECISION => options.precision = value,
        TRLIB_EXT_LEAVE_SADDLES => options.leave_saddles = flag(value)?,
        TRLIB_EXT_TABLE => options.table = flag(value)?,
        _ => return Err(Error::InvalidInput("there is no such option")),
    }
    options.check().map(|()| options)
}
