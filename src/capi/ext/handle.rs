//! What stands behind a `trlib_ext_solver`: guards its state against panics and against its own
//! callbacks, and keeps its last words.

pub mod keys;
pub mod state;
pub mod status;

use super::solver::types::{TRLIB_EXT_ERROR_INPUT, TRLIB_EXT_ERROR_INTERNAL};
use super::space::Callback;
use crate::capi::types::trlib_int_t;
use state::Operator;
pub use state::{Done, State};
use status::{Message, error_status};
use std::cell::RefCell;
use std::ffi::c_char;
use std::fmt::Display;
use std::panic::{AssertUnwindSafe, catch_unwind};

/// The cell turns a call from one of the solver's own callbacks into an error.
pub struct Handle(RefCell<(State, Message)>);

impl Handle {
    pub fn new(n: trlib_int_t, hessian: Callback<Operator>) -> Option<Self> {
        Some(Self(RefCell::new((State::new(n, hessian)?, Message::EMPTY))))
    }

    pub fn is_busy(&self) -> bool {
        self.0.try_borrow_mut().is_err()
    }

    pub fn message(&self) -> *const c_char {
        self.0.try_borrow().map_or(c"the solver is busy".as_ptr(), |inner| inner.1.as_ptr())
    }

    /// Replaces the message.
    pub fn say(&self, words: &dyn Display) {
        if let Ok(mut inner) = self.0.try_borrow_mut() {
            inner.1.set(words);
        }
    }

    pub fn get(&self, key: trlib_int_t) -> Option<f64> {
        self.0.try_borrow().ok()?.0.get(key)
    }

    /// Runs `body`, and turns its result into a status and a message.
    pub fn run(&self, body: &mut dyn FnMut(&mut State) -> Done) -> trlib_int_t {
        let Ok(mut inner) = self.0.try_borrow_mut() else { return TRLIB_EXT_ERROR_INPUT };
        let (state, message) = &mut *inner;
        let result = catch_unwind(AssertUnwindSafe(|| body(state)));
        let (status, text) = match &result {
            Ok(Ok(None)) => (0, "done"),
            Ok(Ok(Some(outcome))) => status::of_outcome(*outcome),
            Ok(Err(error)) => {
                message.set(error);
                return error_status(error);
            }
            Err(_) => (TRLIB_EXT_ERROR_INTERNAL, "internal error"),
        };
        message.set_text(text);
        status
    }
}
