//! A C callback, and its failure as an error.

use crate::capi::ext::host::Host;
use crate::solver::CallbackError;
use std::alloc::{Layout, alloc};
use std::ffi::{c_int, c_void};

/// A C function, which may be NULL, and the `data` to call it with.
#[derive(Clone, Copy)]
pub struct Callback<F> {
    function: Option<F>,
    data: *mut c_void,
}

impl<F> Callback<F> {
    pub const NONE: Self = Self::new(None, std::ptr::null_mut());

    pub const fn new(function: Option<F>, data: *mut c_void) -> Self {
        Self { function, data }
    }

    pub fn is_set(&self) -> bool {
        self.function.is_some()
    }

    /// The only way to the function, so that it always runs under the caller's own floating-point
    /// settings. `invoke` must do nothing but call it. Returns its code, or `None` if it is NULL.
    pub fn call(self, host: Host, invoke: impl FnOnce(F, *mut c_void) -> c_int) -> Option<c_int> {
        let function = self.function?;
        Some(host.call_back(|| invoke(function, self.data)))
    }
}

#[derive(Debug, thiserror::Error)]
#[error("{name} returned {code}")]
struct Returned {
    name: &'static str,
    code: c_int,
}

/// This error has no size, so it can be reported when no memory is left.
#[derive(Debug, thiserror::Error)]
#[error("it returned nonzero")]
struct Nonzero;

/// A callback's return code as a result.
pub fn check(code: c_int) -> Result<(), CallbackError> {
    check_named("it", code)
}

/// The same, with the name of the callback in the message.
pub fn check_named(name: &'static str, code: c_int) -> Result<(), CallbackError> {
    if code == 0 {
        return Ok(());
    }
    Err(try_box(Returned { name, code }).map_or(Box::new(Nonzero), |error| error))
}

/// `None` if memory is short, where `Box::new` would end the process.
pub fn try_box<T>(value: T) -> Option<Box<T>> {
    const { assert!(size_of::<T>() > 0) };
    // SAFETY: the layout is that of a box and not empty, and the block is written only if there
    // is one.
    unsafe {
        let block = alloc(Layout::new::<T>()).cast::<T>();
        (!block.is_null()).then(|| {
            block.write(value);
            Box::from_raw(block)
        })
    }
}
