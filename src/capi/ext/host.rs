//! Gives each callback the caller's own floating-point traps, flags and rounding mode, while the
//! library around it computes with all traps masked and rounds to nearest.

use super::space::try_box;
use crate::capi::traps::{Environment, finished};
use std::cell::Cell;
use std::ffi::c_int;
use std::ptr::NonNull;

/// Holds the caller's environment during a call on a handle.
pub struct HostOwner(Host);

/// The way back to the caller's environment. Copies live in the state of a handle, which is
/// dropped before the handle's [`HostOwner`].
#[derive(Clone, Copy)]
pub struct Host(NonNull<Cell<Environment>>);

impl HostOwner {
    /// `None` if memory is short.
    pub fn new() -> Option<Self> {
        Some(Self(Host(Box::leak(try_box(Cell::default())?).into())))
    }

    pub fn host(&self) -> Host {
        self.0
    }

    /// Runs `body` with all traps masked. Of the flags, only those that callbacks raise remain.
    /// It must not unwind.
    pub fn masked<T>(&self, body: impl FnOnce() -> T) -> T {
        let saved = self.0.saved();
        saved.set(Environment::save_and_mask());
        let result = finished(body);
        saved.get().restore();
        result
    }
}

impl Drop for HostOwner {
    fn drop(&mut self) {
        // SAFETY: the pointer came from a box, and no copy of it is used any more.
        drop(unsafe { Box::from_raw(self.0.0.as_ptr()) });
    }
}

impl Host {
    /// Makes one call of a caller's function, from within [`HostOwner::masked`]. `call` must do no
    /// arithmetic of its own.
    // Out of line, so that the compiler cannot move the library's arithmetic into the gap.
    #[inline(never)]
    pub fn call_back(self, call: impl FnOnce() -> c_int) -> c_int {
        self.saved().get().restore();
        let code = call();
        self.saved().set(Environment::save_and_mask());
        code
    }

    fn saved(&self) -> &Cell<Environment> {
        // SAFETY: the owner outlives every copy.
        unsafe { self.0.as_ref() }
    }
}
