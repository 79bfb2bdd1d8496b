//! Calls of the caller's operators and of its progress callback.

use crate::capi::ext::host::Host;
use crate::capi::ext::space::{Callback, check};
use crate::capi::types::trlib_int_t;
use crate::solver::{CallbackError, Progress};
use std::ffi::{c_int, c_void};
use std::ops::ControlFlow;

pub type Operator = unsafe extern "C" fn(*mut c_void, trlib_int_t, *const f64, *mut f64) -> c_int;
pub type ObserverFn = unsafe extern "C" fn(*mut c_void, trlib_int_t, f64, f64, f64) -> c_int;

impl Callback<Operator> {
    /// Has the function compute y from x. `None` if it is NULL.
    ///
    /// # Safety
    /// The function must be as documented, and the slices as long as it expects.
    pub unsafe fn apply(
        self,
        host: Host,
        x: &[f64],
        y: &mut [f64],
    ) -> Option<Result<(), CallbackError>> {
        let n = x.len() as trlib_int_t;
        // SAFETY: by this function's contract.
        self.call(host, |f, data| unsafe { f(data, n, x.as_ptr(), y.as_mut_ptr()) }).map(check)
    }
}

impl Callback<ObserverFn> {
    /// Shows the progress to the function, if there is one, which may stop the solve.
    ///
    /// # Safety
    /// The function must be as documented.
    pub unsafe fn observe(self, host: Host, progress: &Progress) -> ControlFlow<()> {
        let Progress { iterations, multiplier, objective, residual } = *progress;
        // SAFETY: by this function's contract.
        let code = self.call(host, |observer, data| unsafe {
            observer(data, iterations as trlib_int_t, multiplier, objective, residual)
        });
        if code.unwrap_or(0) == 0 { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
    }
}
