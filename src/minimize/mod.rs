//! Minimises a smooth function, within bounds or without, by a trust-region method around
//! [`Solver`]. Without a Hessian, most of its steps are limited-memory BFGS steps.
//!
#![doc = concat!("```\n", include_str!("../../examples/rosenbrock.rs"), "```")]
//!
//! [`Solver`]: crate::Solver

// Each of these may use those that follow it, and no other.
mod minimizer;
mod session;

pub(crate) mod inspect;

mod run;

mod stop;
mod strategy;

mod model;
mod path;

mod problem;

mod objective;
mod options;
mod report;
mod restart;
mod table;
mod vectors;

#[cfg(test)]
mod fixture;

pub use inspect::{Check, Mismatch, Place, Solved};
pub use minimizer::Minimizer;
pub use objective::Objective;
pub use options::{Norm, Options};
pub use report::{Cause, Outcome, Report};
#[cfg(feature = "capi")]
pub(crate) use {
    inspect::Site,
    problem::{Bounds, Entries},
    session::{Caller, NOTHING_TO_RESUME, Session},
};
