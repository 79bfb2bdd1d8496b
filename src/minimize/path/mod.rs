//! The path: the iterate and the trial point, and the judging of the step between them.

mod points;
mod ratio;
mod search;
mod step;

pub use points::Path;
pub use ratio::VALUE;
pub use search::{Placed, Ray};
pub use step::{Step, Verdict};

#[cfg(test)]
mod tests;
