//! Outcomes and errors as C sees them: a status and a message.

use crate::capi::ext::solver::types::*;
use crate::capi::types::trlib_int_t;
use crate::solver::{Error, Outcome};
use std::ffi::c_char;
use std::fmt::Display;
use std::io::Write;

/// Text that ends in NUL, and is written without allocating.
pub struct Message([u8; 128]);

impl Message {
    pub const EMPTY: Self = Self([0; 128]);

    /// The same as [`Self::set`], without the formatter, which takes 1% of a tiny solve.
    pub fn set_text(&mut self, text: &str) {
        let len = text.len().min(self.0.len() - 1);
        self.0[..len].copy_from_slice(&text.as_bytes()[..len]);
        self.0[len] = 0;
    }

    pub fn set(&mut self, words: &dyn Display) {
        *self = Self::EMPTY;
        let [text @ .., _] = &mut self.0;
        // A message too long for the buffer is cut short.
        let _ = write!(&mut text[..], "{words}");
    }

    pub fn as_ptr(&self) -> *const c_char {
        self.0.as_ptr().cast()
    }
}

pub const NEEDS_METRIC: (trlib_int_t, &str) = (
    TRLIB_EXT_INACCURATE,
    "tolerance not met for the preconditioner's errors: if it solves with constraints, give the \
     metric M too",
);

pub fn of_outcome(outcome: Outcome) -> (trlib_int_t, &'static str) {
    match outcome {
        Outcome::Converged => (TRLIB_EXT_CONVERGED, "converged"),
        Outcome::IterationLimit => (TRLIB_EXT_ITERATION_LIMIT, "iteration limit"),
        Outcome::Stopped => (TRLIB_EXT_STOPPED, "stopped by the progress callback"),
        Outcome::EarlyStop => (TRLIB_EXT_STOPPED_EARLY, "stopped early"),
        Outcome::Inaccurate => (TRLIB_EXT_INACCURATE, "tolerance not met"),
    }
}

pub fn error_status(error: &Error) -> trlib_int_t {
    match error {
        Error::InvalidInput(_) | Error::InvalidBound { .. } | Error::NoSolve => {
            TRLIB_EXT_ERROR_INPUT
        }
        Error::Callback { .. } => TRLIB_EXT_ERROR_CALLBACK,
        Error::OtherRank => TRLIB_EXT_ERROR_OTHER_RANK,
        Error::OutOfMemory => TRLIB_EXT_ERROR_MEMORY,
        Error::NotFinite(_) => TRLIB_EXT_ERROR_NOT_FINITE,
        Error::IndefinitePreconditioner | Error::MetricMismatch => TRLIB_EXT_ERROR_PRECONDITIONER,
        Error::NotAProjection => TRLIB_EXT_ERROR_PROJECTION,
        Error::NoRegularization => TRLIB_EXT_ERROR_REGULARIZATION,
    }
}
