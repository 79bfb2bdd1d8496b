//! The best that a run has reached, and whether it still gains.

use super::point::Point;
use super::ratio::Accuracy;
use crate::solver::Space;

/// Where f is level to rounding, the gradient's norm must fall to this share to count as a gain.
const GRADIENT_GAIN: f64 = 0.9;
/// The norm of a gradient that is all rounding error often falls by that much, but seldom by this.
const BEYOND_CHANCE: f64 = 0.5;
/// So many rejections in a row shrink the radius by 10¹² at least. Rosenbrock's valley, where the
/// gradient rises and falls, takes about 20 steps if an offset hides all change in f.
const MOST_IDLE: usize = 40;
/// After so many quasi-Newton steps without a gain, only Newton steps follow until there is one.
const MOST_IDLE_QUASI_NEWTON: usize = 20;
/// Steps among the last digits of x gain only by chance. Allowing 30 solved no more problems in
/// `benches/cutest/run --methods minimize`.
const MOST_TINY: usize = 8;
/// A gradient that is all rounding error may be so many times smaller at a neighbouring point.
const NEAR: f64 = 30.0;

#[derive(Clone, Copy)]
pub struct Record {
    /// The lowest f and the greatest |f| of any iterate.
    lowest: f64,
    largest: f64,
    is_current: bool,
    /// f at its last measurable fall, and the gradient's norm at the last gain.
    value: f64,
    gradient_norm: f64,
    /// Quasi-Newton steps since the last gain, and other steps since then.
    idle_quasi_newton: usize,
    idle: usize,
    /// Those other steps that were tiny, since the last gain that was beyond chance.
    tiny: usize,
}

impl Record {
    pub fn new<S: Space>(start: &Point<S>) -> Self {
        Self {
            lowest: start.value,
            largest: start.value.abs(),
            is_current: true,
            value: start.value,
            gradient_norm: start.gradient_norm,
            idle_quasi_newton: 0,
            idle: 0,
            tiny: 0,
        }
    }

    pub fn lowest(&self) -> f64 {
        self.lowest
    }

    pub fn largest(&self) -> f64 {
        self.largest
    }

    /// Whether the current iterate is the one of the last gain.
    pub fn is_current(&self) -> bool {
        self.is_current
    }

    /// Counts a step, accepted or not.
    pub fn count(&mut self, is_quasi_newton: bool, is_tiny: bool) {
        if is_quasi_newton {
            self.idle_quasi_newton += 1;
        } else {
            self.idle += 1;
            self.tiny += usize::from(is_tiny);
        }
    }

    /// Takes note of a new iterate.
    pub fn advance<S: Space>(&mut self, accuracy: &Accuracy, to: &Point<S>) {
        let Point { value, gradient_norm, .. } = *to;
        self.lowest = self.lowest.min(value);
        self.largest = self.largest.max(value.abs());
        let fell = value < self.value - accuracy.measurable(self.value);
        if fell {
            self.value = value;
        }
        self.is_current = fell || gradient_norm < GRADIENT_GAIN * self.gradient_norm;
        if fell || gradient_norm < BEYOND_CHANCE * self.gradient_norm {
            self.tiny = 0;
        }
        if self.is_current {
            self.gradient_norm = gradient_norm;
            self.idle_quasi_newton = 0;
            self.idle = 0;
        }
    }

    /// Takes the iterate for the best point, whether or not it was a gain.
    pub fn make_best<S: Space>(&mut self, iterate: &Point<S>) {
        self.is_current = true;
        self.gradient_norm = iterate.gradient_norm;
        self.forgive();
    }

    /// Gives the run its full patience again, as it has changed course.
    pub fn forgive(&mut self) {
        self.idle_quasi_newton = 0;
        self.idle = 0;
        self.tiny = 0;
    }

    /// Whether quasi-Newton steps have stopped gaining.
    pub fn is_idling(&self) -> bool {
        self.idle_quasi_newton >= MOST_IDLE_QUASI_NEWTON
    }

    /// Whether there is no sign yet that the run will stall.
    pub fn is_gaining(&self) -> bool {
        !self.is_idling() && self.idle < MOST_TINY && self.tiny == 0
    }

    /// Whether the gradient has come within reach of the tolerance.
    pub fn is_near(&self, tolerance: f64) -> bool {
        self.gradient_norm <= NEAR * tolerance
    }

    /// `is_refining` allows more tiny steps, each of which has a chance to meet the tolerance.
    pub fn has_stalled(&self, is_refining: bool) -> bool {
        self.idle >= MOST_IDLE || (self.tiny >= MOST_TINY && !is_refining)
    }
}
