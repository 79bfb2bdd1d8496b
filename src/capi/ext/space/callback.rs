//! A C callback, and its failure as an error.

use crate::solver::CallbackError;
use std::alloc::{Layout, alloc};
use std::ffi::{c_int, c_void};

/// A C function and the `data` to call it with.
#[derive(Clone, Copy)]
pub struct Callback<F>(pub Option<F>, pub *mut c_void);

impl<F> Callback<F> {
    pub const NONE: Self = Self(None, std::ptr::null_mut());
}

/// Who returned what.
#[derive(Debug, thiserror::Error)]
#[error("{0} returned {1}")]
struct Returned(&'static str, c_int);

/// Has no size, so it can be reported with no memory left.
#[derive(Debug, thiserror::Error)]
#[error("it returned nonzero")]
struct Nonzero;

/// A callback's return code as a result.
pub fn check(code: c_int) -> Result<(), CallbackError> {
    check_named("it", code)
}

pub fn check_named(name: &'static str, code: c_int) -> Result<(), CallbackError> {
    if code == 0 {
        return Ok(());
    }
    Err(try_box(Returned(name, code)).map_or(Box::new(Nonzero), |error| error))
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
