//! Minimises a smooth function without constraints, by a trust-region method around [`Solver`].
//!
#![doc = concat!("```\n", include_str!("../../examples/rosenbrock.rs"), "```")]
//!
//! [`Solver`]: crate::Solver

mod bounds;
mod diagonal;
mod forcing;
mod method;
mod minimizer;
mod model;
mod point;
mod radius;
mod ratio;
mod record;
mod table;
mod types;

pub(crate) use bounds::Bounds;
pub use minimizer::Minimizer;
pub use types::{Objective, Options, Outcome, Report};
#[cfg(feature = "capi")]
pub(crate) use {
    diagonal::Entries, method::Run, model::Extras, table::ACTIVE_HEADING, table::HEADING,
};
