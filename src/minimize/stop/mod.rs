//! The decision to stop: whether the iterate is a minimum, and whether the run still gets anywhere.

mod conjugate;
mod decision;
mod examination;
mod examiner;
mod goal;
mod line;
mod notable;
mod pace;
mod record;

pub use decision::{Next, Stop};
pub use examiner::Occasion;

#[cfg(test)]
mod tests;
