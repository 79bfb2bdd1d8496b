//! A C caller's functions as an objective, for the length of one call.

use super::callbacks::ObjectiveFns;
use super::keys;
use super::settings::Settings;
use crate::capi::ext::handle::Handle;
use crate::capi::ext::handle::calls::Operator;
use crate::capi::ext::host::Host;
use crate::capi::ext::solver::types::TRLIB_EXT_DIMENSION;
use crate::capi::ext::space::{Callback, check};
use crate::capi::types::trlib_int_t;
use crate::minimize::{Objective, Report};
use crate::solver::{CallbackError, Options};
use std::ops::ControlFlow;

type Called = Result<(), CallbackError>;

/// Every function is as its header describes it, and every slice has the solver's n entries.
pub struct CObjective<'a> {
    pub host: Host,
    pub functions: ObjectiveFns,
    pub preconditioner: Callback<Operator>,
    pub settings: &'a Settings,
    /// The monitor may read this handle, and the one option that the settings do not hold.
    pub handle: &'a Handle,
    pub dimension: Option<f64>,
}

impl CObjective<'_> {
    /// Calls a function from x to y, if there is one.
    fn map(&self, function: Callback<Operator>, x: &[f64], y: &mut [f64]) -> Option<Called> {
        // SAFETY: see `CObjective`, as for each call below.
        unsafe { function.apply(self.host, x, y) }
    }
}

impl Objective for CObjective<'_> {
    fn value(&mut self, x: &[f64]) -> Result<f64, CallbackError> {
        let mut value = [f64::NAN];
        self.map(self.functions.value, x, &mut value).transpose().map(|_| value[0])
    }

    fn gradient(&mut self, x: &[f64], gradient: &mut [f64]) -> Called {
        self.map(self.functions.gradient, x, gradient).transpose().map(drop)
    }

    fn value_and_gradient(
        &mut self,
        x: &[f64],
        gradient: &mut [f64],
    ) -> Option<Result<f64, CallbackError>> {
        let mut value = f64::NAN;
        // SAFETY: as above.
        let code = self.functions.combined.call(self.host, |evaluate, data| unsafe {
            evaluate(data, x.len() as trlib_int_t, x.as_ptr(), &mut value, gradient.as_mut_ptr())
        });
        code.map(|code| check(code).map(|()| value))
    }

    fn has_gradient(&self) -> bool {
        self.functions.gradient.is_set() || self.functions.combined.is_set()
    }

    fn hessian(&mut self, x: &[f64], v: &[f64], product: &mut [f64]) -> Option<Called> {
        let n = x.len() as trlib_int_t;
        // SAFETY: as above.
        let code = self.functions.hessian.call(self.host, |hessian, data| unsafe {
            hessian(data, n, x.as_ptr(), v.as_ptr(), product.as_mut_ptr())
        });
        code.map(check)
    }

    fn precondition(&mut self, v: &[f64], product: &mut [f64]) -> Option<Called> {
        self.map(self.preconditioner, v, product)
    }

    fn diagonal(&mut self, x: &[f64], diagonal: &mut [f64]) -> Called {
        self.map(self.functions.diagonal, x, diagonal).transpose().map(drop)
    }

    fn renew(&mut self, x: &[f64]) -> Called {
        // SAFETY: as above.
        let code = self.functions.renewal.call(self.host, |renew, data| unsafe {
            renew(data, x.len() as trlib_int_t, x.as_ptr())
        });
        check(code.unwrap_or(0))
    }

    fn adjust(&mut self, subproblem: &mut Options) {
        self.settings.adjust(subproblem);
    }

    fn progress(&mut self, x: &[f64], gradient: &[f64], report: &Report) -> ControlFlow<()> {
        let Report { value, gradient_norm, radius, ratio, .. } = *report;
        let [n, steps, products] =
            [x.len(), report.iterations, report.hessian_products].map(|count| count as trlib_int_t);
        let (x, g) = (x.as_ptr(), gradient.as_ptr());
        let view = |key| match key {
            TRLIB_EXT_DIMENSION => self.dimension,
            _ => self.settings.get(key).or_else(|| keys::result(report, key)),
        };
        let code = self.handle.showing(&view, || {
            // SAFETY: as above.
            self.functions.monitor.call(self.host, |monitor, data| unsafe {
                monitor(data, n, x, g, steps, products, value, gradient_norm, radius, ratio)
            })
        });
        if code.unwrap_or(0) == 0 { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
    }
}
