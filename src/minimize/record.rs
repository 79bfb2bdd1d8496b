//! The best that a run has reached, and whether it still gains.

use super::Options;
use super::ratio::measurable;

/// Where f is level to rounding, the gradient's norm must fall to this share to count as a gain.
const GRADIENT_GAIN: f64 = 0.9;
/// The norm of a gradient that is all rounding error often falls by that much, but seldom by this.
const BEYOND_CHANCE: f64 = 0.5;
/// So many rejections in a row shrink the radius by 10¹² at least. Rosenbrock's valley, where the
/// gradient rises and falls, takes about 20 steps if an offset hides all change in f.
const MOST_IDLE: usize = 40;
/// Steps among the last digits of x gain only by chance. Allowing 30 solved no more problems in
/// `benches/cutest/run --methods minimize`.
const MOST_TINY: usize = 8;

#[derive(Clone, Copy)]
pub struct Record {
    /// The lowest f and the greatest |f| of any iterate.
    pub lowest: f64,
    pub largest: f64,
    /// Whether the current iterate is the one of the last gain.
    pub is_current: bool,
    /// f at its last measurable fall, and the gradient's norm at the last gain.
    value: f64,
    gradient_norm: f64,
    /// Steps since the last gain, and steps among the last digits of x since the last clear one.
    idle: usize,
    tiny: usize,
}

impl Record {
    pub fn new(value: f64, gradient_norm: f64) -> Self {
        let (lowest, largest) = (value, value.abs());
        Self { lowest, largest, is_current: true, value, gradient_norm, idle: 0, tiny: 0 }
    }

    /// Counts a step, accepted or not.
    pub fn count(&mut self, options: &Options, relative_length: f64) {
        // The last quarter of the digits of x.
        let tiny = options.precision.sqrt() * options.precision.sqrt().sqrt();
        self.idle += 1;
        self.tiny += usize::from(relative_length <= tiny);
    }

    /// Takes note of a new iterate.
    pub fn advance(&mut self, options: &Options, value: f64, gradient_norm: f64) {
        (self.lowest, self.largest) = (self.lowest.min(value), self.largest.max(value.abs()));
        let fell = value < self.value - measurable(options, self.value);
        if fell {
            self.value = value;
        }
        self.is_current = fell || gradient_norm < GRADIENT_GAIN * self.gradient_norm;
        if fell || gradient_norm < BEYOND_CHANCE * self.gradient_norm {
            self.tiny = 0;
        }
        if self.is_current {
            (self.gradient_norm, self.idle) = (gradient_norm, 0);
        }
    }

    pub fn has_stalled(&self) -> bool {
        self.idle >= MOST_IDLE || self.tiny >= MOST_TINY
    }
}
