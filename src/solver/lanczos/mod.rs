//! The Krylov space of one gradient, and the step in it. `process.rs` has the loop.

mod assemble;
pub mod asymmetry;
pub mod basis;
mod coupling;
mod interior;
mod monitor;
pub mod pace;
mod process;
mod projected;
mod stopping;

pub use process::{Lanczos, Solution};
