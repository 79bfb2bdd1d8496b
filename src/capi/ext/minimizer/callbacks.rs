//! A C caller's functions as an objective.

use super::overrides::Overrides;
use crate::capi::ext::handle::calls::Operator;
use crate::capi::ext::host::Host;
use crate::capi::ext::minimize::types::*;
use crate::capi::ext::space::{Callback, check};
use crate::capi::types::trlib_int_t;
use crate::minimize::{Objective, Report};
use crate::solver::{CallbackError, Options};
use std::ffi::{c_int, c_void};
use std::ops::ControlFlow;

type Called = Result<(), CallbackError>;
type Hessian =
    unsafe extern "C" fn(*mut c_void, trlib_int_t, *const f64, *const f64, *mut f64) -> c_int;
type Renewal = unsafe extern "C" fn(*mut c_void, trlib_int_t, *const f64) -> c_int;
type Monitor = unsafe extern "C" fn(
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

/// Every function is as its header describes it, and every slice has the solver's n entries.
#[derive(Clone, Copy)]
pub struct Callbacks {
    host: Host,
    value: Callback<Operator>,
    gradient: Callback<Operator>,
    hessian: Callback<Hessian>,
    pub preconditioner: Callback<Operator>,
    pub renewal: Callback<Renewal>,
    pub diagonal: Callback<Operator>,
    pub monitor: Callback<Monitor>,
    pub overrides: Overrides,
}

impl Callbacks {
    /// `None` without a value or a gradient.
    pub fn new(
        value: trlib_ext_function,
        gradient: trlib_ext_derivative,
        hessian: trlib_ext_hessian,
        data: *mut c_void,
        host: Host,
    ) -> Option<Self> {
        (value.is_some() && gradient.is_some()).then_some(Self {
            host,
            value: Callback::new(value, data),
            gradient: Callback::new(gradient, data),
            hessian: Callback::new(hessian, data),
            preconditioner: Callback::NONE,
            renewal: Callback::NONE,
            diagonal: Callback::NONE,
            monitor: Callback::NONE,
            overrides: Overrides::default(),
        })
    }

    /// Calls a function from x to y, if there is one.
    fn map(&self, function: Callback<Operator>, x: &[f64], y: &mut [f64]) -> Option<Called> {
        // SAFETY: see `Callbacks`, as for each call below.
        unsafe { function.apply(self.host, x, y) }
    }
}

impl Objective for Callbacks {
    fn value(&mut self, x: &[f64]) -> Result<f64, CallbackError> {
        let mut value = [f64::NAN];
        self.map(self.value, x, &mut value).transpose().map(|_| value[0])
    }

    fn gradient(&mut self, x: &[f64], gradient: &mut [f64]) -> Called {
        self.map(self.gradient, x, gradient).transpose().map(drop)
    }

    fn hessian(&mut self, x: &[f64], v: &[f64], product: &mut [f64]) -> Option<Called> {
        let n = x.len() as trlib_int_t;
        // SAFETY: as above.
        let code = self.hessian.call(self.host, |hessian, data| unsafe {
            hessian(data, n, x.as_ptr(), v.as_ptr(), product.as_mut_ptr())
        });
        code.map(check)
    }

    fn precondition(&mut self, v: &[f64], product: &mut [f64]) -> Option<Called> {
        self.map(self.preconditioner, v, product)
    }

    fn diagonal(&mut self, x: &[f64], diagonal: &mut [f64]) -> Called {
        self.map(self.diagonal, x, diagonal).transpose().map(drop)
    }

    fn renew(&mut self, x: &[f64]) -> Called {
        // SAFETY: as above.
        let code = self.renewal.call(self.host, |renew, data| unsafe {
            renew(data, x.len() as trlib_int_t, x.as_ptr())
        });
        check(code.unwrap_or(0))
    }

    fn adjust(&mut self, subproblem: &mut Options) {
        self.overrides.apply(subproblem);
    }

    fn progress(&mut self, x: &[f64], gradient: &[f64], report: &Report) -> ControlFlow<()> {
        let Report { value, gradient_norm, radius, ratio, .. } = *report;
        let [n, steps, products] =
            [x.len(), report.iterations, report.hessian_products].map(|count| count as trlib_int_t);
        let (x, g) = (x.as_ptr(), gradient.as_ptr());
        // SAFETY: as above.
        let code = self.monitor.call(self.host, |monitor, data| unsafe {
            monitor(data, n, x, g, steps, products, value, gradient_norm, radius, ratio)
        });
        if code.unwrap_or(0) == 0 { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
    }
}
