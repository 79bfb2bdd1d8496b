//! What fall in f is worth having. It depends on the units of neither f nor x.

use crate::minimize::problem::Problem;
use crate::solver::Space;

/// The share of |f|, or of the fall so far if that is less, that is notable. Neither would do alone:
/// f may have any offset, and it may start at any height.
const SHARE: f64 = 3e-13;
/// Where f tends to 0 that would never end, as with x⁴ or e⁻ˣ. So this share of the fall is enough.
const LEAST_SHARE: f64 = 1e-22;
/// Probes aim to change f by so many times the notable fall.
const CLEAR: f64 = 100.0;

#[derive(Clone, Copy)]
pub struct Yardstick {
    first_value: f64,
    least: f64,
}

impl Yardstick {
    pub fn new(first_value: f64) -> Self {
        Self { first_value, least: f64::MIN_POSITIVE }
    }

    /// One by which no smaller fall than this is notable.
    pub fn coarsened(self, least: f64) -> Self {
        Self { least: least.max(self.least), ..self }
    }

    /// How far f has fallen, if this is its value now.
    pub fn fall(self, value: f64) -> f64 {
        self.first_value - value
    }

    /// The least fall from this value that is notable.
    pub fn notable<S: Space>(self, problem: &Problem<S>, value: f64) -> f64 {
        let fall = self.fall(value);
        let worthwhile = (SHARE * fall.min(value.abs()))
            .max(LEAST_SHARE.max(problem.noise().epsilon().powi(2)) * fall);
        worthwhile.max(problem.noise().at(value)).max(self.least)
    }

    /// A change in f that is clear of noise, and yet small enough for f to be nearly quadratic.
    pub fn clear<S: Space>(self, problem: &Problem<S>, value: f64) -> f64 {
        CLEAR * self.notable(problem, value)
    }
}
