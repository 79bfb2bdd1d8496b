//! Problems on a symmetric tridiagonal matrix T (the paper's sections 3.2 to 3.5). Nothing here
//! knows of Krylov spaces or C.
//!
//! Symbols: δ is T's diagonal, γ its off-diagonal, θ an eigenvalue, b the negated linear term,
//! h(λ) = (T+λI)⁻¹b, and d the pivots of T+λI = LDLᵀ.
//!
//! Each routine first scales its problem by powers of two, and each threshold is relative to the
//! rounding error of the entries involved. So results do not depend on the problem's units.

#![forbid(unsafe_code)]

pub mod eigenvector;
pub mod ladder;
pub mod leftmost;
mod matrix;
mod pair;
pub mod quadratic;
pub mod refine;
pub mod regularize;
mod scale;
pub mod secular;
mod shifted;

pub use matrix::Tridiagonal;
pub use shifted::Work;

const EPS: f64 = f64::EPSILON;
