//! The C interface: checks arguments, builds slices and delegates.
//!
//! Each header in `include/trlib/` is generated from the module of the same name, doc comments
//! included. Scalar outputs are written through raw pointers, as callers let them share a dummy.

#![allow(non_snake_case, non_camel_case_types, clippy::too_many_arguments)]
// The doc comments are written for C readers; each states what its pointers must point to.
#![allow(clippy::missing_safety_doc)]
// These constants exist to be macros in the headers, whether or not the library uses them.
#![allow(dead_code)]

mod boundary;
mod eigen_inverse;
mod ext;
mod ext_handle;
mod ext_space;
mod krylov;
mod krylov_internal;
mod leftmost;
mod quadratic_zero;
#[cfg(trlib_sealed)]
mod sealed;
mod stdio;
mod tri_factor;
mod types;
