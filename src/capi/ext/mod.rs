//! The `trlib_ext_` functions, which trlib 0.4 does not have.

mod handle;
mod host;
mod minimize;
mod minimizer;
mod solver;
mod space;
mod version;
