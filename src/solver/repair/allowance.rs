//! How many iterations a repair may take.

use super::reduced::ORDER;
use crate::solver::Space;
use crate::solver::limits::Limits;
use crate::solver::operators::Operators;
use crate::solver::problem::{Ending, Estimate};

/// Counts the steps of conjugate gradients against the caller's limits, and against one for each
/// round, as noise may keep them from ever converging.
pub struct Allowance {
    limits: Limits,
    earlier: usize,
    steps: usize,
    /// Doubles whenever a round uses it up.
    per_round: usize,
    pub ending: Ending,
}

impl Allowance {
    pub fn new(limits: Limits, iterations: usize) -> Self {
        // Twice what Lanczos needed for the same matrix, and a few for the smallest problems.
        let per_round = 2 * iterations + ORDER;
        Self { limits, earlier: iterations, steps: 0, per_round, ending: Ending::Finished }
    }

    pub fn is_spent(&self) -> bool {
        self.ending != Ending::Finished
    }

    /// A test for each step of a round, which says whether to stop.
    pub fn next_round<S: Space>(
        &mut self,
        best: &Estimate,
    ) -> impl FnMut(&mut Operators<S>) -> bool {
        let end = self.steps.saturating_add(self.per_round);
        move |ops| {
            if self.steps >= self.limits.max_iterations {
                self.ending = Ending::IterationLimit;
            } else if self.steps == end {
                self.per_round = self.per_round.saturating_mul(2);
                return true;
            } else if self.limits.is_stopped(ops, best.progress(self.earlier + self.steps + 1)) {
                self.ending = Ending::Stopped;
            }
            self.steps += 1;
            self.is_spent()
        }
    }
}
