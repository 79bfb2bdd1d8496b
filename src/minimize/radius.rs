//! The first radius, and each next one.
//!
//! The thresholds are those of Nocedal and Wright's Algorithm 4.1. The factors are usual ones, and
//! were compared with others by `benches/cutest/run --methods minimize`.

use super::Options;
use super::step::Step;

/// A ratio below the first shrinks the radius, and one from the second on lets it grow.
const POOR: f64 = 0.25;
const GOOD: f64 = 0.75;
/// The next radius as a multiple of a poor step's length, and of a good one's.
const SHRINK: f64 = 0.5;
const GROW: f64 = 2.0;
/// The first radius is a guess, so a ratio this near 1 grows it faster until a step is not good.
const NEAR_ONE: f64 = 0.05;
const GROW_FASTER: f64 = 4.0;
/// The least share of a rejected step's length that the next radius has.
const LEAST_SHARE: f64 = 0.25;
/// A Newton step may be so many times longer than the quasi-Newton step before it.
const BEYOND_QUASI_NEWTON: f64 = 10.0;
/// One that solves a large quadratic to the end may be so many times longer.
const FAR_BEYOND: f64 = 1000.0;
/// About ε^¼: a first step of this share of ‖x‖ is far above the rounding of x and f.
const LEAST_FIRST: f64 = 1e-4;

pub struct Radius {
    value: f64,
    largest: f64,
    /// Whether the caller gave the first radius.
    is_given: bool,
    /// The first radius in the norm of M, once that is known.
    first: Option<f64>,
    all_good: bool,
}

impl Radius {
    /// By default the 1/√n of section 5.1 of the paper, unless x is too large to notice that.
    pub fn new(options: &Options, n: f64, x_norm: f64) -> Self {
        let default = (1.0 / n.sqrt()).max(LEAST_FIRST * x_norm);
        Self {
            value: options.initial_radius.unwrap_or(default).min(options.max_radius),
            largest: options.max_radius,
            is_given: options.initial_radius.is_some(),
            first: None,
            all_good: true,
        }
    }

    pub fn value(&self) -> f64 {
        self.value
    }

    fn set(&mut self, value: f64) {
        self.value = value.min(self.largest);
    }

    pub fn has_collapsed(&self) -> bool {
        self.value < f64::MIN_POSITIVE
    }

    pub fn knows_norm(&self) -> bool {
        self.first.is_some()
    }

    /// Converts the default first radius to the norm of M, in which a unit step has this length.
    pub fn adopt_norm(&mut self, unit: f64) {
        if !self.is_given {
            self.set(unit * self.value);
        }
        self.first = Some(self.value);
    }

    /// For a norm that the caller knows nothing of. The steps then keep to the limit themselves.
    pub fn lift_limit(&mut self) {
        self.largest = f64::MAX;
    }

    /// Returns to at least the first radius, or to just that if the norm is the first one again.
    pub fn reopen(&mut self, norm_is_reset: bool) {
        if let Some(first) = self.first {
            self.set(if norm_is_reset { first } else { first.max(self.value) });
        }
    }

    pub fn accept(&mut self, step: &Step, ratio: f64) {
        self.all_good &= ratio >= GOOD;
        if ratio >= GOOD {
            let faster = self.all_good && (ratio - 1.0).abs() < NEAR_ONE;
            self.set(self.value.max(if faster { GROW_FASTER } else { GROW } * step.length));
        } else if ratio < POOR {
            self.set(SHRINK * step.length);
        }
    }

    /// Keeps up with an accepted quasi-Newton step, for the Newton step that may follow.
    pub fn follow(&mut self, step: &Step) {
        self.set(BEYOND_QUASI_NEWTON * step.length);
    }

    /// For Newton steps without a preconditioner, on a function that has been quadratic so far.
    pub fn open_wide(&mut self, last: &Step) {
        self.set(FAR_BEYOND * last.distance);
    }

    /// Keeps the radius in proportion to a vector whose length changes with the norm.
    pub fn convert(&mut self, old_length: f64, new_length: f64) {
        self.set(self.value / old_length * new_length);
    }

    /// Falls below the step's length, so that the next trial point is a new one.
    pub fn reject(&mut self, step: &Step, ratio: f64) {
        self.all_good = false;
        let share = step.parabola_minimum(ratio);
        self.set(step.length * if share > LEAST_SHARE { share.min(SHRINK) } else { LEAST_SHARE });
    }
}
