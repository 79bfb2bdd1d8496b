//! The check of the derivatives and the solve with the Hessian, against exact derivatives.

#[allow(dead_code)]
#[path = "../suite/support/dense.rs"]
mod dense;
#[allow(dead_code, unused_imports)]
#[path = "../../benches/minima/families/mod.rs"]
mod families;
#[allow(dead_code)]
#[path = "../../benches/nist/fits.rs"]
mod fits;
#[path = "../../benches/minima/kit/mod.rs"]
mod kit;
#[allow(dead_code)]
#[path = "../suite/support/random.rs"]
mod random;

mod check;
mod large;
mod solve;
mod support;
