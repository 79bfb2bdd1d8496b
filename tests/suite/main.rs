//! Seeded tests, judged by dense eigendecompositions. See docs/testing.md.

mod cutest;
mod determinism;
mod krylov;
mod one_call;
mod one_call_control;
mod original;
mod projection;
mod promises;
mod ranks;
mod steps;
mod support;
mod tridiagonal;
