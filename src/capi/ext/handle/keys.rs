//! Options and results by their numbers.

use crate::capi::ext::solver::types::*;
use crate::capi::types::trlib_int_t;
use crate::solver::{Error, Options, Report};

pub const NO_SUCH_OPTION: Error = Error::InvalidInput("there is no such option");

pub fn option(options: &Options, key: trlib_int_t) -> Option<f64> {
    Some(match key {
        TRLIB_EXT_TOLERANCE => options.tolerance,
        TRLIB_EXT_BOUNDARY_TOLERANCE => options.boundary_tolerance.unwrap_or(-1.0),
        TRLIB_EXT_ABSOLUTE_TOLERANCE => options.absolute_tolerance,
        TRLIB_EXT_MAX_ITERATIONS => options.max_iterations as f64,
        TRLIB_EXT_EQUALITY => options.equality.into(),
        TRLIB_EXT_GLOBAL => options.global.into(),
        TRLIB_EXT_SEED => options.seed as f64,
        TRLIB_EXT_REORTHOGONALIZE => options.reorthogonalize.into(),
        TRLIB_EXT_EARLY_STOP => options.early_stop.into(),
        TRLIB_EXT_MEMORY_BUDGET => options.memory_budget as f64,
        TRLIB_EXT_VERIFY => options.verify.into(),
        _ => return None,
    })
}

pub fn result(report: &Report, key: trlib_int_t) -> Option<f64> {
    Some(match key {
        TRLIB_EXT_MULTIPLIER => report.multiplier,
        TRLIB_EXT_OBJECTIVE => report.objective,
        TRLIB_EXT_RESIDUAL => report.residual,
        TRLIB_EXT_NORM => report.norm,
        TRLIB_EXT_ON_BOUNDARY => report.on_boundary.into(),
        TRLIB_EXT_HARD_CASE => report.hard_case.into(),
        TRLIB_EXT_REPAIRED => report.repaired.into(),
        TRLIB_EXT_ITERATIONS => report.iterations as f64,
        TRLIB_EXT_HESSIAN_PRODUCTS => report.hessian_products as f64,
        TRLIB_EXT_PRECONDITIONER_PRODUCTS => report.preconditioner_products as f64,
        TRLIB_EXT_REDUCTIONS => report.reductions as f64,
        TRLIB_EXT_PROJECTIONS => report.projections as f64,
        TRLIB_EXT_METRIC_PRODUCTS => report.metric_products as f64,
        TRLIB_EXT_NEEDS_METRIC => report.needs_metric.into(),
        _ => return None,
    })
}

/// The options with one of them changed.
pub fn with_option(mut options: Options, key: trlib_int_t, value: f64) -> Result<Options, Error> {
    match key {
        TRLIB_EXT_TOLERANCE => options.tolerance = value,
        TRLIB_EXT_BOUNDARY_TOLERANCE => {
            options.boundary_tolerance = (value != -1.0).then_some(value)
        }
        TRLIB_EXT_ABSOLUTE_TOLERANCE => options.absolute_tolerance = value,
        TRLIB_EXT_MAX_ITERATIONS => options.max_iterations = whole(value)? as usize,
        TRLIB_EXT_EQUALITY => options.equality = flag(value)?,
        TRLIB_EXT_GLOBAL => options.global = flag(value)?,
        TRLIB_EXT_SEED => options.seed = whole(value)? as u64,
        TRLIB_EXT_REORTHOGONALIZE => options.reorthogonalize = flag(value)?,
        TRLIB_EXT_EARLY_STOP => options.early_stop = flag(value)?,
        TRLIB_EXT_MEMORY_BUDGET => options.memory_budget = whole(value)? as usize,
        TRLIB_EXT_VERIFY => options.verify = flag(value)?,
        _ => return Err(NO_SUCH_OPTION),
    }
    options.check().map(|()| options)
}

/// Accepts a count. One too large for an integer, or infinity, stands for the largest.
pub fn whole(value: f64) -> Result<f64, Error> {
    if value < 0.0 {
        return Err(Error::InvalidInput("the value is negative"));
    }
    let valid = value as u64 as f64 == value || value >= u64::MAX as f64;
    valid.then_some(value).ok_or(Error::InvalidInput("the value is not a whole number"))
}

pub fn flag(value: f64) -> Result<bool, Error> {
    let valid = value == 0.0 || value == 1.0;
    valid.then_some(value == 1.0).ok_or(Error::InvalidInput("the value is not 0 or 1"))
}
