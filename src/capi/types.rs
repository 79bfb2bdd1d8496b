//! trlib_types.h

use std::ffi::c_long;

/// Every integer of the interface.
pub type trlib_int_t = c_long;
/// Every real number of the interface.
pub type trlib_flt_t = f64;

/// The distance from 1 to the next double.
#[allow(clippy::excessive_precision)]
pub const TRLIB_EPS: f64 = 2.2204460492503131e-16;
/// `TRLIB_EPS` to the power 0.4.
#[allow(clippy::excessive_precision)]
pub const TRLIB_EPS_POW_4: f64 = 5.4774205922939014e-07;
/// `TRLIB_EPS` to the power 0.5.
pub const TRLIB_EPS_POW_5: f64 = 1.4901161193847656e-08;
/// `TRLIB_EPS` to the power 0.75.
pub const TRLIB_EPS_POW_75: f64 = 1.8189894035458565e-12;
