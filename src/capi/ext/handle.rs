//! What stands behind a `trlib_ext_solver`. It guards the state against panics, against calls from
//! the solver's own callbacks and against floating-point traps, and it keeps the last message.

pub mod calls;
pub mod keys;
pub mod state;
pub mod status;

use super::host::HostOwner;
use super::solver::types::{TRLIB_EXT_ERROR_INPUT, TRLIB_EXT_ERROR_INTERNAL};
use super::space::Callback;
use crate::capi::traps;
use crate::capi::types::trlib_int_t;
use calls::Operator;
use state::Layer;
pub use state::{Done, State};
use status::{Message, error_status};
use std::cell::{Cell, RefCell};
use std::ffi::c_char;
use std::fmt::Display;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::ptr::NonNull;

/// Gives an option or a result by its key.
type Readout<'a> = dyn Fn(trlib_int_t) -> Option<f64> + 'a;

pub struct Handle {
    /// It is borrowed during a call, which turns a call from a callback into an error.
    inner: RefCell<Inner>,
    /// What a callback may read nevertheless. See [`Self::showing`].
    shown: Cell<Option<NonNull<Readout<'static>>>>,
    /// The state points to it, so it is declared, and dropped, last.
    host: HostOwner,
}

struct Inner {
    /// `None` once the handle is closed.
    state: Option<State>,
    message: Message,
}

impl Handle {
    /// A handle that solves subproblems. `None` if an argument is invalid or memory is short.
    pub fn for_hessian(n: trlib_int_t, hessian: Callback<Operator>) -> Option<Self> {
        Self::new(n, |state| hessian.is_set().then(|| state.hessian = hessian))
    }

    /// A handle that minimises. `None` if n is invalid or memory is short.
    pub fn for_layer(n: trlib_int_t, layer: Box<dyn Layer>) -> Option<Self> {
        Self::new(n, |state| {
            state.layer = Some(layer);
            Some(())
        })
    }

    fn new(n: trlib_int_t, complete: impl FnOnce(&mut State) -> Option<()>) -> Option<Self> {
        let host = HostOwner::new()?;
        let mut state = State::new(n, host.host())?;
        complete(&mut state)?;
        let inner = RefCell::new(Inner { state: Some(state), message: Message::EMPTY });
        Some(Self { inner, shown: Cell::new(None), host })
    }

    /// Drops the state, and returns true, unless a call is under way. Dropping the vectors calls
    /// the caller's `release`, so this counts as a call too.
    pub fn close(&self) -> bool {
        let Ok(mut inner) = self.inner.try_borrow_mut() else { return false };
        self.host.masked(|| inner.state = None);
        true
    }

    pub fn message(&self) -> *const c_char {
        let busy = c"the solver is busy".as_ptr();
        self.inner.try_borrow().map_or(busy, |inner| inner.message.as_ptr())
    }

    /// Replaces the message.
    pub fn say(&self, words: &dyn Display) {
        if let Ok(mut inner) = self.inner.try_borrow_mut() {
            // Formatting a number computes with it.
            traps::masked(|| inner.message.set(words));
        }
    }

    pub fn get(&self, key: trlib_int_t) -> Option<f64> {
        if let Some(readout) = self.shown.get() {
            // SAFETY: it is set only while `showing` holds the reference that it came from.
            return traps::masked(|| unsafe { readout.as_ref() }(key));
        }
        let inner = self.inner.try_borrow().ok()?;
        traps::masked(|| inner.state.as_ref()?.get(key))
    }

    /// Has [`Self::get`] answer from `readout` during a call of a C function, which cannot unwind.
    pub fn showing<T>(&self, readout: &Readout, call: impl FnOnce() -> T) -> T {
        // SAFETY: only the lifetime changes, and the pointer is gone before this returns.
        let lasting = unsafe { std::mem::transmute::<&Readout, &Readout<'static>>(readout) };
        self.shown.set(Some(lasting.into()));
        let result = call();
        self.shown.set(None);
        result
    }

    /// Runs `body`, and turns its result into a status and a message.
    pub fn run(&self, body: &mut dyn FnMut(&mut State) -> Done) -> trlib_int_t {
        let Ok(mut inner) = self.inner.try_borrow_mut() else { return TRLIB_EXT_ERROR_INPUT };
        let Inner { state: Some(state), message } = &mut *inner else {
            return TRLIB_EXT_ERROR_INPUT;
        };
        self.host.masked(|| {
            let (status, text) = match catch_unwind(AssertUnwindSafe(|| body(state))) {
                Ok(Ok(None)) => (0, "done"),
                Ok(Ok(Some(_))) if state.needs_metric() => status::NEEDS_METRIC,
                Ok(Ok(Some(outcome))) => status::of_outcome(outcome),
                Ok(Err(error)) => {
                    message.set(&error);
                    return error_status(&error);
                }
                Err(_) => (TRLIB_EXT_ERROR_INTERNAL, "internal error"),
            };
            message.set_text(text);
            status
        })
    }
}
