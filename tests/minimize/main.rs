//! The minimiser through its Rust interface.

mod bounds;
mod endings;
mod own_vectors;
mod ranks;
mod resuming;
mod support;
mod units;
mod wells;
