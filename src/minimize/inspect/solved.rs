//! How a solve with the Hessian ends.

use crate::solver::Error;
use std::fmt;

/// The relative error that a solution may have: four digits.
pub(super) const ACCURACY: f64 = 1e-4;
pub(super) const NOT_FINITE: Solved = Solved::NotFinite("a product with the Hessian");

/// How a solve with the Hessian ended. It prints as a sentence.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Solved {
    /// The solutions have four digits or more, by an estimate of their error.
    Accurately,
    /// They may have fewer: the Hessian is nearly singular, or differences are too noisy.
    Roughly,
    /// The Hessian is not positive definite on the free variables.
    NotDefinite,
    /// The named quantity is not finite.
    NotFinite(&'static str),
}

impl fmt::Display for Solved {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(match *self {
            Self::Accurately => "solved",
            Self::Roughly => "the Hessian is too nearly singular, or too noisy, for four digits",
            Self::NotDefinite => "the Hessian is not positive definite on the free variables",
            Self::NotFinite(what) => return Error::NotFinite(what).fmt(f),
        })
    }
}
