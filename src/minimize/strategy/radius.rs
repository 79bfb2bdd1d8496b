//! The radius of the trust region, from step to step.
//!
//! The thresholds are those of Nocedal and Wright's Algorithm 4.1. The factors are usual ones, and
//! were compared with others by `benches/cutest/run --methods minimize`.

use crate::minimize::path::Verdict;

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

pub struct Radius {
    value: f64,
    all_good: bool,
}

impl Radius {
    pub fn new(value: f64) -> Self {
        Self { value, all_good: true }
    }

    pub fn value(&self) -> f64 {
        self.value
    }

    pub fn limit(&mut self, largest: f64) {
        self.value = self.value.min(largest);
    }

    pub fn adapt(&mut self, verdict: &Verdict) {
        let (ratio, length) = (verdict.ratio, verdict.step.length);
        self.all_good &= ratio >= GOOD;
        if !verdict.is_accepted {
            // It falls below the step's length, so that the next trial point is a new one.
            let share = verdict.parabola_minimum();
            self.value = length * if share > LEAST_SHARE { share.min(SHRINK) } else { LEAST_SHARE };
        } else if ratio >= GOOD {
            let faster = self.all_good && (ratio - 1.0).abs() < NEAR_ONE;
            self.value = self.value.max(if faster { GROW_FASTER } else { GROW } * length);
        } else if ratio < POOR {
            self.value = SHRINK * length;
        }
    }
}
