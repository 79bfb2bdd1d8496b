//! What counts as success, and how near to it the steps seem to be.

use super::notable::Yardstick;
use crate::minimize::path::Verdict;
use crate::minimize::problem::{Point, Problem};
use crate::solver::Space;

/// An examination is dear, so it waits until the steps expect only this share of a notable fall.
const MARGIN: f64 = 0.01;

pub struct Goal {
    yardstick: Yardstick,
    first_gradient_norm: f64,
    /// The fall that the next step may be expected to gain.
    outlook: f64,
    /// Whether the step to the iterate has met the caller's tolerance on f.
    is_settled: bool,
}

impl Goal {
    pub fn new<S: Space>(start: &Point<S>) -> Self {
        let (yardstick, first_gradient_norm) = (Yardstick::new(start.value), start.gradient_norm);
        Self { yardstick, first_gradient_norm, outlook: f64::INFINITY, is_settled: false }
    }

    pub fn yardstick(&self) -> Yardstick {
        self.yardstick
    }

    /// Takes note of a step between these points, if it was accepted.
    pub fn observe<S: Space>(
        &mut self,
        problem: &Problem<S>,
        verdict: &Verdict,
        [from, to]: [&Point<S>; 2],
    ) {
        if !verdict.is_accepted {
            self.outlook = self.outlook.min(verdict.step.decrease);
            return;
        }
        self.outlook = verdict.step.decrease * (to.steepness / from.steepness).min(1.0).powi(2);
        let size = from.value.abs().max(to.value.abs()).max(1.0);
        let is_small = |tolerance: f64| from.value - to.value <= tolerance * size;
        // A step that was cut short says nothing of the fall that is left.
        self.is_settled =
            problem.options.value_tolerance.is_some_and(is_small) && !verdict.step.is_held_back;
    }

    /// Forgets what the steps so far have suggested.
    pub fn reopen(&mut self) {
        (self.outlook, self.is_settled) = (f64::INFINITY, false);
    }

    fn tolerance<S: Space>(&self, problem: &Problem<S>) -> f64 {
        problem.options.tolerance(self.first_gradient_norm)
    }

    /// Whether the iterate meets a tolerance, be it the default one.
    pub fn is_within<S: Space>(&self, problem: &Problem<S>, at: &Point<S>) -> bool {
        self.is_settled || at.gradient_norm <= self.tolerance(problem)
    }

    /// Whether the run has succeeded. `is_minimum` is what an examination has found, if any.
    pub fn is_reached<S: Space>(
        &self,
        problem: &Problem<S>,
        at: &Point<S>,
        is_minimum: bool,
    ) -> bool {
        if problem.options.is_strict() {
            self.is_within(problem, at)
        } else {
            self.is_settled || is_minimum
        }
    }

    /// Whether the iterate looks like a minimum. A gradient can be brought within the default
    /// tolerance even where f shows no gain, unless it is made of values.
    pub fn seems_reached<S: Space>(&self, problem: &Problem<S>, at: &Point<S>) -> bool {
        let is_blind =
            || !problem.has_gradient() && self.outlook <= problem.noise().guess(at.value);
        !problem.options.is_strict()
            && self.outlook <= MARGIN * self.yardstick.notable(problem, at.value)
            && (self.is_within(problem, at) || is_blind())
    }

    /// The factor by which the gradient has yet to shrink, as far as is known.
    pub fn distance<S: Space>(&self, problem: &Problem<S>, at: &Point<S>) -> f64 {
        let by_tolerance = self.tolerance(problem) / at.gradient_norm;
        let by_fall = (MARGIN * self.yardstick.notable(problem, at.value) / self.outlook).sqrt();
        by_tolerance.min(if problem.options.is_strict() { 1.0 } else { by_fall.min(1.0) })
    }
}
