//! The minimiser descends, stays near, and succeeds only at a minimum.

#[allow(dead_code)]
#[path = "../../benches/nist/fits.rs"]
mod fits;
#[path = "../../benches/minima/kit/mod.rs"]
mod kit;

mod descent;
mod edges;
mod endings;
mod nearness;
mod noise;
mod support;
mod units;
