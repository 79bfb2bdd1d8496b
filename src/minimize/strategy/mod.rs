//! The strategy: which kind of step comes next, and the making of it.

mod course;
mod forcing;
mod newton;
mod quadratic;
mod radius;
mod secant;
mod solving;
mod steps;

pub use solving::Subsolver;
pub use steps::Strategy;

#[cfg(test)]
mod tests;
