//! Seeded tests, judged by dense eigendecompositions. See docs/testing.md.

mod cutest;
mod determinism;
mod krylov;
mod original;
mod support;
mod tridiagonal;
