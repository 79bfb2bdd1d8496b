//! The problem: the caller's function, its bounds and its noise. Only this part calls the objective.

pub mod agreement;
mod bounds;
mod calls;
mod diagonal;
mod differences;
mod evaluation;
mod halt;
mod knowledge;
mod noise;
mod operators;
mod point;
mod reach;
mod scatter;
mod view;

pub use bounds::{Bounds, Region};
pub use diagonal::Entries;
pub use evaluation::NEARBY;
pub use halt::{Fallible, Halt};
pub use knowledge::{Extras, Knowledge};
pub use point::Point;
pub use view::Problem;

#[cfg(test)]
mod tests;
