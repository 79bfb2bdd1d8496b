//! The end of a call as C sees it: a status and a message.

use crate::capi::ext::minimize::types::*;
use crate::capi::ext::solver::types::*;
use crate::capi::types::trlib_int_t;
use crate::minimize::{Cause, Check, Mismatch, Outcome, Report, Solved};
use crate::solver::Error;
use std::fmt;

/// It prints as the message.
pub trait Conclusion: fmt::Display {
    fn status(&self) -> trlib_int_t;
}

pub struct Ended {
    pub outcome: Outcome,
    pub report: Report,
}

impl Conclusion for Ended {
    fn status(&self) -> trlib_int_t {
        match self.outcome {
            Outcome::Converged => TRLIB_EXT_CONVERGED,
            Outcome::IterationLimit => TRLIB_EXT_ITERATION_LIMIT,
            Outcome::EvaluationLimit => TRLIB_EXT_EVALUATION_LIMIT,
            Outcome::Stopped => TRLIB_EXT_STOPPED,
            Outcome::NoProgress => TRLIB_EXT_NO_PROGRESS,
            Outcome::NotFinite(_) => TRLIB_EXT_NOT_FINITE,
            Outcome::Unbounded => TRLIB_EXT_UNBOUNDED,
        }
    }
}

impl fmt::Display for Ended {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        let Report { at_rounding, cause, .. } = self.report;
        formatter.write_str(match self.outcome {
            Outcome::Converged if at_rounding => "converged as closely as rounding allows",
            Outcome::Converged => "converged",
            Outcome::IterationLimit => "iteration limit",
            Outcome::EvaluationLimit => "evaluation limit",
            Outcome::Stopped => "stopped by the monitor",
            Outcome::NoProgress => cause.map_or("no progress", words),
            Outcome::NotFinite(what) => return Error::NotFinite(what).fmt(formatter),
            Outcome::Unbounded => "f seems to be unbounded below",
        })
    }
}

fn words(cause: Cause) -> &'static str {
    match cause {
        Cause::Rounding => {
            "no progress: x is a minimum as closely as rounding allows, but the tolerance asks for more"
        }
        Cause::Noise => "no progress: noise in f or its gradient hides any further fall",
        Cause::WrongDerivative => {
            "no progress: the values of f contradict the gradient; check the derivatives"
        }
        Cause::NotSmooth => "no progress: f has a kink, a jump or a very narrow valley here",
    }
}

impl Conclusion for Check {
    fn status(&self) -> trlib_int_t {
        match self {
            Self::Agrees => 0,
            Self::Wrong(Mismatch { column: None, .. }) => TRLIB_EXT_WRONG_GRADIENT,
            Self::Wrong(_) => TRLIB_EXT_WRONG_HESSIAN,
            Self::Unclear(_) => TRLIB_EXT_INACCURATE,
            Self::NotFinite(_) => TRLIB_EXT_NOT_FINITE,
        }
    }
}

impl Conclusion for Solved {
    fn status(&self) -> trlib_int_t {
        match self {
            Self::Accurately => 0,
            Self::Roughly => TRLIB_EXT_INACCURATE,
            Self::NotDefinite => TRLIB_EXT_NOT_DEFINITE,
            Self::NotFinite(_) => TRLIB_EXT_NOT_FINITE,
        }
    }
}
