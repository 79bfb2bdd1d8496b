//! The C interface: checks arguments, builds slices and delegates.
//!
//! Each header in `include/trlib/` is generated from a module here, doc comments
//! included.

#![allow(non_snake_case, non_camel_case_types, clippy::too_many_arguments)]
// The doc comments are written for C readers; each states what its pointers must point to.
#![allow(clippy::missing_safety_doc)]
// These constants exist to be macros in the headers, whether or not the library uses them.
#![allow(dead_code)]

mod classic;
mod ext;
mod traps;
mod types;
