//! Vectors: the trait, and its implementation for slices.

mod definition;
mod dense;
mod kernels;
mod loops;
mod memory;
mod pieces;

pub use definition::{Space, unfused};
pub use dense::{Dense, Threaded};
pub use loops::Loops;
pub use memory::Buffer;
pub use pieces::Pool;
