//! The functions that a C caller gives to a minimiser.

use crate::capi::ext::handle::calls::Operator;
use crate::capi::ext::minimize::types::trlib_ext_hessian;
use crate::capi::ext::space::Callback;
use crate::capi::types::trlib_int_t;
use std::ffi::{c_char, c_int, c_void};

type EvaluationFn =
    unsafe extern "C" fn(*mut c_void, trlib_int_t, *const f64, *mut f64, *mut f64) -> c_int;
type HessianFn =
    unsafe extern "C" fn(*mut c_void, trlib_int_t, *const f64, *const f64, *mut f64) -> c_int;
type RenewalFn = unsafe extern "C" fn(*mut c_void, trlib_int_t, *const f64) -> c_int;
pub type PrinterFn = unsafe extern "C" fn(*mut c_void, trlib_int_t, *const c_char) -> c_int;
type MonitorFn = unsafe extern "C" fn(
    *mut c_void,
    trlib_int_t,
    *const f64,
    *const f64,
    trlib_int_t,
    trlib_int_t,
    f64,
    f64,
    f64,
    f64,
) -> c_int;

/// How the caller computes f and its gradient.
pub enum Functions {
    Separate { value: Operator, gradient: Option<Operator> },
    Combined(EvaluationFn),
}

/// Every function is as its header describes it.
#[derive(Clone, Copy)]
pub struct ObjectiveFns {
    pub(super) value: Callback<Operator>,
    pub(super) gradient: Callback<Operator>,
    pub(super) combined: Callback<EvaluationFn>,
    pub(super) hessian: Callback<HessianFn>,
    pub renewal: Callback<RenewalFn>,
    pub diagonal: Callback<Operator>,
    pub monitor: Callback<MonitorFn>,
    pub printer: Callback<PrinterFn>,
}

impl ObjectiveFns {
    pub fn new(functions: Functions, hessian: trlib_ext_hessian, data: *mut c_void) -> Self {
        let (value, gradient, combined) = match functions {
            Functions::Separate { value, gradient } => (Some(value), gradient, None),
            Functions::Combined(evaluate) => (None, None, Some(evaluate)),
        };
        Self {
            value: Callback::new(value, data),
            gradient: Callback::new(gradient, data),
            combined: Callback::new(combined, data),
            hessian: Callback::new(hessian, data),
            renewal: Callback::NONE,
            diagonal: Callback::NONE,
            monitor: Callback::NONE,
            printer: Callback::NONE,
        }
    }
}
