//! Whether the steps still gain, and whether f seems unbounded below.

use crate::minimize::options::Options;
use crate::minimize::path::Verdict;
use crate::minimize::problem::{Point, Problem};
use crate::solver::Space;

/// Where f does not fall notably, the gradient's norm must fall to this share to count as a gain.
const GRADIENT_GAIN: f64 = 0.9;
/// The steps that may pass without a gain: so many, or this share of the run. Rosenbrock's valley,
/// where the gradient rises and falls, takes half as many if an offset hides all change in f.
const MOST_IDLE: usize = 40;
const IDLE_SHARE: usize = 4;
/// So many of them may be blind: f is level, and the gradient or the digits of x fail the model too.
const MOST_BLIND: usize = 6;
const FEW_ULPS: f64 = 4.0;
/// So many steps of the greatest length allowed, each with a gain to a negative f, count as endless.
const ENDLESS: usize = 20;

pub struct Record {
    /// f at its last notable fall, and the gradient's norm at the last gain.
    value: f64,
    steepness: f64,
    idle: usize,
    blind: usize,
    longest_steps: usize,
    /// What f might have been expected to fall by at the start.
    first_scale: f64,
}

impl Record {
    pub fn new<S: Space>(start: &Point<S>) -> Self {
        let Point { value, steepness, x_norm, .. } = *start;
        let first_scale = value.abs() + steepness * (x_norm + 1.0);
        Self { value, steepness, idle: 0, blind: 0, longest_steps: 0, first_scale }
    }

    /// Takes note of a step, after which the run stands at `at`.
    pub fn observe<S: Space>(
        &mut self,
        problem: &Problem<S>,
        verdict: &Verdict,
        at: &Point<S>,
        notable: f64,
    ) {
        let fell = at.value < self.value - notable;
        if fell {
            self.value = at.value;
            // A smaller limit than the default says nothing of how far away a minimum can be.
            let longest = problem.reach().radius().max(Options::default().max_radius);
            let length = verdict.step.distance.max(if problem.has_preconditioner() {
                verdict.step.length
            } else {
                0.0
            });
            self.longest_steps += usize::from(length >= 0.5 * longest && at.value < 0.0);
        }
        if fell || at.steepness < GRADIENT_GAIN * self.steepness {
            self.steepness = at.steepness;
            return self.forgive();
        }
        let is_tiny = verdict.step.distance <= FEW_ULPS * problem.noise().epsilon() * at.x_norm;
        self.idle += 1;
        self.blind += usize::from(verdict.is_level && (is_tiny || !verdict.is_accepted));
    }

    /// Gives the run its full patience again.
    pub fn forgive(&mut self) {
        (self.idle, self.blind) = (0, 0);
    }

    pub fn has_stalled(&self, steps: usize) -> bool {
        self.idle >= MOST_IDLE.max(steps / IDLE_SHARE) || self.blind >= MOST_BLIND
    }

    /// Whether the steps have become as long as they may be, and f goes on falling.
    pub fn is_endless(&self) -> bool {
        self.longest_steps >= ENDLESS
    }

    /// Whether f is negative beyond all proportion to the start. A run that then cannot go on has
    /// met overflow or rounding on its way down.
    pub fn has_plunged(&self, value: f64) -> bool {
        -value * f64::EPSILON.sqrt() > self.first_scale
    }
}
