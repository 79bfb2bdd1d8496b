//! The course of a run over many steps: whether it crawls, and whether f seems unbounded below.

use super::Options;
use super::point::Point;
use crate::solver::Space;

/// A period of a run lasts so many gradients and products, and so many more for each variable.
const PERIOD: f64 = 500.0;
const PERIOD_PER_VARIABLE: f64 = 50.0;
/// A period is slow if f falls by less than this share of its size and of its fall so far, and the
/// least norm of the gradient is not halved.
const SLOW: f64 = 1e-6;
/// So many steps of the greatest length allowed, each to a negative f, count as endless.
const ENDLESS: usize = 20;

/// How a period of a run went.
#[derive(PartialEq)]
pub enum Pace {
    Fair,
    Slow,
    /// It was slow, and so was the one before.
    Crawling,
}

pub struct Trend {
    first_value: f64,
    /// What f might have been expected to fall to at the start, in size.
    first_scale: f64,
    first_gradient_norm: f64,
    least_gradient_norm: f64,
    /// The state at the start of this period.
    mark: Mark,
    was_slow: bool,
    /// Steps that had the greatest length.
    longest_steps: usize,
}

struct Mark {
    work: usize,
    value: f64,
    least_gradient_norm: f64,
}

impl Trend {
    pub fn new<S: Space>(start: &Point<S>) -> Self {
        let Point { value, gradient_norm, x_norm, .. } = *start;
        Self {
            first_value: value,
            first_scale: value.abs() + gradient_norm * (x_norm + 1.0),
            first_gradient_norm: gradient_norm,
            least_gradient_norm: gradient_norm,
            mark: Mark { work: 0, value, least_gradient_norm: gradient_norm },
            was_slow: false,
            longest_steps: 0,
        }
    }

    /// How far f has fallen, if this is its value now.
    pub fn fall(&self, value: f64) -> f64 {
        self.first_value - value
    }

    /// The size of f, or of its fall so far if that is greater.
    pub fn value_size(&self, value: f64) -> f64 {
        value.abs().max(self.fall(value))
    }

    /// Takes note of a step to a new iterate. `length` is what the largest radius limits.
    pub fn advance<S: Space>(&mut self, options: &Options, length: f64, to: &Point<S>) {
        self.least_gradient_norm = self.least_gradient_norm.min(to.gradient_norm);
        // A smaller limit than the default says nothing of how far away a minimum can be.
        let longest = options.max_radius.max(Options::default().max_radius);
        self.longest_steps += usize::from(length >= 0.5 * longest && to.value < 0.0);
    }

    /// Whether the steps have become as long as they may be, and f goes on falling.
    pub fn is_endless(&self) -> bool {
        self.longest_steps >= ENDLESS
    }

    /// Whether a run that cannot go on has fallen off a cliff: f is negative beyond all proportion
    /// to the start, and it is steeper than ever.
    pub fn has_plunged<S: Space>(&self, epsilon: f64, at: &Point<S>) -> bool {
        -at.value * epsilon * epsilon > self.first_scale
            && at.gradient_norm * epsilon > self.first_gradient_norm
    }

    /// Judges a period if it has ended. `work` counts gradients and products.
    pub fn pace(&mut self, n: f64, work: usize, value: f64) -> Pace {
        if ((work - self.mark.work) as f64) < PERIOD + PERIOD_PER_VARIABLE * n {
            return Pace::Fair;
        }
        let slow = self.mark.value - value <= SLOW * value.abs().min(self.fall(value))
            && self.least_gradient_norm > 0.5 * self.mark.least_gradient_norm;
        self.mark = Mark { work, value, least_gradient_norm: self.least_gradient_norm };
        match (std::mem::replace(&mut self.was_slow, slow), slow) {
            (_, false) => Pace::Fair,
            (false, true) => Pace::Slow,
            (true, true) => Pace::Crawling,
        }
    }
}
