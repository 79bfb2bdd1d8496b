//! The first radius, and each next one.
//!
//! The thresholds are those of Nocedal and Wright's Algorithm 4.1. The factors are usual ones, and
//! were compared with others by `benches/cutest/run --methods minimize`.

use super::ratio::Step;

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
/// About ε^¼: a first step of this share of ‖x‖ is far above the rounding of x and f.
const LEAST_FIRST: f64 = 1e-4;

pub struct Radius {
    pub value: f64,
    largest: f64,
    all_good: bool,
}

impl Radius {
    /// By default the 1/√n of section 5.1 of the paper, unless x is too large to notice that.
    pub fn new(given: Option<f64>, largest: f64, n: f64, x_norm: f64) -> Self {
        let value = given.unwrap_or((1.0 / n.sqrt()).max(LEAST_FIRST * x_norm));
        Self { value: value.min(largest), largest, all_good: true }
    }

    pub fn set(&mut self, value: f64) {
        self.value = value.min(self.largest);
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

    /// Falls below the step's length, so that the next trial point is a new one.
    #[inline(never)]
    pub fn reject(&mut self, step: &Step, ratio: f64) {
        self.all_good = false;
        // The minimiser of the parabola with f's slope at x and its values at both ends of the step.
        let share = 0.5 * step.slope / (step.slope + ratio * step.decrease);
        self.set(step.length * if share > LEAST_SHARE { share.min(SHRINK) } else { LEAST_SHARE });
    }
}
