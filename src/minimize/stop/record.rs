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
/// f seems endless after so many steps beyond the horizon, each of which lowers it by this share.
const ENDLESS: usize = 16;
const STEADY: f64 = 1e-3;

pub struct Record {
    /// f at its last notable fall, and the gradient's norm at the last gain.
    value: f64,
    steepness: f64,
    idle: usize,
    blind: usize,
    /// Whether a step without a gain has been rejected for its value.
    was_misled: bool,
    far_steps: usize,
    /// What f might have been expected to fall by at the start.
    first_scale: f64,
    first_x_norm: f64,
}

impl Record {
    pub fn new<S: Space>(start: &Point<S>) -> Self {
        let Point { value, steepness, x_norm, .. } = *start;
        let first_scale = value.abs() + steepness * (x_norm + 1.0);
        Self {
            value,
            steepness,
            idle: 0,
            blind: 0,
            was_misled: false,
            far_steps: 0,
            first_scale,
            first_x_norm: x_norm,
        }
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
            let is_steady = at.value < 0.0 && self.value - at.value > -STEADY * at.value;
            self.far_steps += usize::from(is_steady && at.x_norm > self.horizon(problem));
            self.value = at.value;
        }
        if fell || at.steepness < GRADIENT_GAIN * self.steepness {
            self.steepness = at.steepness;
            return self.forgive();
        }
        let is_tiny = verdict.step.distance <= FEW_ULPS * problem.noise().epsilon() * at.x_norm;
        self.idle += 1;
        self.was_misled |= !(verdict.is_level || verdict.is_accepted);
        if verdict.is_level {
            let is_blind = is_tiny || !verdict.is_accepted;
            self.blind = if is_blind { self.blind + 1 } else { self.blind.saturating_sub(1) };
        }
    }

    /// How large x may grow before nothing is left of the start, and no bound lies ahead.
    fn horizon<S: Space>(&self, problem: &Problem<S>) -> f64 {
        let (limit, default) = (problem.options.max_radius, Options::default().max_radius);
        let beyond = if limit > default {
            limit
        } else {
            default.min((self.first_x_norm + 1.0) / f64::EPSILON)
        };
        self.first_x_norm + beyond + problem.region().map_or(0.0, |region| region.extent())
    }

    /// Gives the run its full patience again.
    pub fn forgive(&mut self) {
        (self.idle, self.blind, self.was_misled) = (0, 0, false);
    }

    /// Takes note that there is no step to try.
    pub fn exhaust(&mut self) {
        self.blind = MOST_BLIND;
    }

    pub fn was_misled(&self) -> bool {
        self.was_misled
    }

    pub fn has_stalled(&self, steps: usize) -> bool {
        self.idle >= MOST_IDLE.max(steps / IDLE_SHARE) || self.blind >= MOST_BLIND
    }

    /// Whether f goes on falling, however far x goes.
    pub fn is_endless(&self) -> bool {
        self.far_steps >= ENDLESS
    }

    /// Whether f is negative beyond all proportion to the start. A run that then cannot go on has
    /// met overflow or rounding on its way down.
    pub fn has_plunged(&self, value: f64) -> bool {
        -value * f64::EPSILON.sqrt() > self.first_scale
    }
}
