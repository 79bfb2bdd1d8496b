//! What is known of the curvature of f, for the steps and for the examination of a point alike.

mod bfgs;
mod pairs;
mod products;
mod seed;
mod survey;
mod units;

pub use bfgs::Bfgs;
pub use products::{Products, respond, within_box};
pub use survey::{Response, Survey};

#[cfg(test)]
mod tests;
