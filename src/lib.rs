//! The trust-region subproblem, min ½⟨s,Hs⟩ + ⟨g,s⟩ with ‖s‖_M ≤ Δ, solved by the GLTR method.
//!
//! [`Solver`] needs only products with H and, optionally, M⁻¹. It works on slices through
//! [`Dense`], and on any other vectors through [`Space`].
#![doc = concat!("```\n", include_str!("../examples/one_call.rs"), "```")]
//!
//! [`minimize`] builds a minimiser of smooth functions on it.
//!
//! The same crate is the C library `libtrlib`, a drop-in replacement for trlib 0.4.

#![deny(unsafe_code)]
// Parts of the lower layers serve the C interface alone.
#![cfg_attr(not(feature = "capi"), allow(dead_code, unused_imports))]
#![allow(clippy::needless_doctest_main)]

#[cfg(feature = "capi")]
#[allow(unsafe_code)]
mod capi;
mod krylov;
mod log;
pub mod minimize;
mod solver;
mod tridiagonal;

pub use solver::{Buffer, CallbackError, Dense, Error, Options, Outcome, Progress, Report};
pub use solver::{Callbacks, Solver, Space, Threaded, Workspace};
