//! Minimises a smooth function, within bounds or without, by a trust-region method around
//! [`Solver`]. Without a Hessian, most of its steps are limited-memory BFGS steps.
//!
#![doc = concat!("```\n", include_str!("../../examples/rosenbrock.rs"), "```")]
//!
//! [`Solver`]: crate::Solver

mod bounds;
mod diagonal;
mod difference;
mod entries;
mod forcing;
mod hessian;
mod method;
mod metric;
mod minimizer;
mod model;
mod newton;
mod pairs;
mod point;
mod precision;
mod problem;
mod quadratic;
mod quasi_newton;
mod radius;
mod ratio;
mod record;
mod rounding;
mod saddle;
mod seed;
mod step;
mod survey;
mod table;
mod tolerance;
mod trend;
mod types;

pub(crate) use bounds::Bounds;
pub use minimizer::Minimizer;
pub use types::{Objective, Options, Outcome, Report};
#[cfg(feature = "capi")]
pub(crate) use {
    diagonal::Entries, method::Extras, method::Run, table::ACTIVE_HEADING, table::HEADING,
};
