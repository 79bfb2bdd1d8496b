//! The trust-region subproblem, min ½⟨s,Hs⟩ + ⟨g,s⟩ with ‖s‖_M ≤ Δ, solved by the GLTR method.

#![deny(unsafe_code)]

#[allow(unsafe_code)]
mod capi;
mod krylov;
mod log;
mod tridiagonal;
