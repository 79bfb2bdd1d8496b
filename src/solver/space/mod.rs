//! Vectors: the trait, and its implementation for slices.

pub mod columns;
mod definition;
mod dense;
mod kernels;
mod lanes;
mod loops;
mod memory;
mod pieces;
mod sweep;

pub use definition::{Space, unfused};
pub use dense::{Dense, Threaded};
pub use lanes::Lanes;
pub use loops::Loops;
pub use memory::Buffer;
pub use pieces::Pool;
pub use sweep::{Formula, sweep};
