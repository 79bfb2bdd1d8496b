//! How many iterations a repair may take.

use super::small::ORDER;
use crate::solver::context::Context;
use crate::solver::problem::{Ending, Estimate};
use crate::solver::{Error, Space};

/// Counts the steps of conjugate gradients against the caller's limits, and against a limit for each
/// round, as the errors of the products may keep them from ever converging.
pub struct Allowance {
    /// The Lanczos steps before the repair, which the progress callback counts too.
    earlier: usize,
    steps: usize,
    /// Doubles whenever a round uses it up.
    per_round: usize,
    ending: Ending,
}

impl Allowance {
    pub fn new(iterations: usize) -> Self {
        // Twice what Lanczos needed for the same matrix, and a few for the smallest problems.
        let per_round = 2 * iterations + ORDER;
        Self { earlier: iterations, steps: 0, per_round, ending: Ending::Finished }
    }

    pub fn ending(&self) -> Ending {
        self.ending
    }

    pub fn is_spent(&self) -> bool {
        self.ending != Ending::Finished
    }

    /// A test for each step of a round, which says whether to stop.
    pub fn next_round<S: Space>(
        &mut self,
        best: &Estimate,
    ) -> impl FnMut(&mut Context<S>) -> Result<bool, Error> {
        let end = self.steps.saturating_add(self.per_round);
        move |cx| {
            if self.steps >= cx.limits.max_iterations {
                self.ending = Ending::IterationLimit;
            } else if self.steps == end {
                self.per_round = self.per_round.saturating_mul(2);
                return Ok(true);
            } else if cx.is_stopped(best.progress(self.earlier + self.steps + 1))? {
                self.ending = Ending::Stopped;
            }
            self.steps += 1;
            Ok(self.is_spent())
        }
    }
}
