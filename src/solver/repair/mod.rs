//! The repair of a step that breaks a promise. `rounds.rs` has the loop.

mod allowance;
mod correction;
mod noise;
mod reduced;
mod rounds;
mod subspace;

pub use rounds::{Repair, Start, beats_cauchy};
