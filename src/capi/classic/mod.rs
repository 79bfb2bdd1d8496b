//! The 18 exports of trlib 0.4.
//!
//! Scalar outputs are written through raw pointers, as callers let them share a dummy.

mod boundary;
mod eigen_inverse;
mod krylov;
mod krylov_internal;
mod leftmost;
mod minimum;
mod quadratic_zero;
mod scratch;
mod stdio;
mod tri_factor;
