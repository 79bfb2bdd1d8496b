//! The end of a run as C sees it: a status and a message.

use crate::capi::ext::minimize::types::*;
use crate::capi::ext::solver::types::*;
use crate::capi::types::trlib_int_t;
use crate::minimize::{Outcome, Report};
use crate::solver::Error;
use std::fmt;

pub struct Ending {
    outcome: Outcome,
    at_rounding: bool,
}

impl Ending {
    pub fn new(outcome: Outcome, report: &Report) -> Self {
        Self { outcome, at_rounding: report.at_rounding }
    }

    pub fn status(&self) -> trlib_int_t {
        match self.outcome {
            Outcome::Converged => TRLIB_EXT_CONVERGED,
            Outcome::IterationLimit | Outcome::EvaluationLimit => TRLIB_EXT_ITERATION_LIMIT,
            Outcome::Stopped => TRLIB_EXT_STOPPED,
            Outcome::NoProgress => TRLIB_EXT_NO_PROGRESS,
            Outcome::NotFinite(_) => TRLIB_EXT_NOT_FINITE,
            Outcome::Unbounded => TRLIB_EXT_UNBOUNDED,
        }
    }
}

impl fmt::Display for Ending {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str(match self.outcome {
            Outcome::Converged if self.at_rounding => "converged as closely as rounding allows",
            Outcome::Converged => "converged",
            Outcome::IterationLimit => "iteration limit",
            Outcome::EvaluationLimit => "evaluation limit",
            Outcome::Stopped => "stopped by the monitor",
            Outcome::NoProgress => "no progress: rounding hides the gain, or a derivative is wrong",
            Outcome::NotFinite(what) => return Error::NotFinite(what).fmt(formatter),
            Outcome::Unbounded => "f seems to be unbounded below",
        })
    }
}
