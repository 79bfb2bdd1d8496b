//! What every part of one call works with: the operators, the problem, the limits and the options.

use super::operators::{Operators, Precision};
use super::problem::TrustProblem;
use super::{Error, Options, Progress, Space};

pub struct Context<'c, 'a, S: Space> {
    pub ops: &'c mut Operators<'a, S>,
    pub problem: TrustProblem,
    pub limits: Limits,
    pub options: &'c Options,
}

/// What ends an iteration before its tolerance, and what it shows to the progress callback.
#[derive(Clone, Copy)]
pub struct Limits {
    pub max_iterations: usize,
    pub early_stop: bool,
    /// While an auxiliary problem is solved, the progress callback goes on seeing this answer to the
    /// caller's own.
    pub shown: Option<Progress>,
}

impl Limits {
    pub fn of(options: &Options) -> Self {
        Self {
            max_iterations: options.max_iterations,
            early_stop: options.early_stop && !options.global,
            shown: None,
        }
    }
}

impl<'a, S: Space> Context<'_, 'a, S> {
    /// The same context for another problem.
    pub fn with_problem(&mut self, problem: TrustProblem) -> Context<'_, 'a, S> {
        Context { ops: self.ops, problem, limits: self.limits, options: self.options }
    }

    /// The same context under other limits.
    pub fn with_limits(&mut self, limits: Limits) -> Context<'_, 'a, S> {
        Context { ops: self.ops, problem: self.problem, limits, options: self.options }
    }

    /// In single precision, raises the tolerances to the rounding of `terms`, which is given ε. Those
    /// below the default stay: the caller has asked for them, and is told if they fail.
    #[inline]
    pub fn allow_for_rounding(&mut self, terms: impl FnOnce(f64) -> f64) {
        if self.ops.precision() == Precision::Single {
            let rounding = self.ops.epsilon() * terms(self.ops.epsilon());
            for (tolerance, on_boundary) in self.problem.tolerances.iter_mut().zip([false, true]) {
                if self.options.relative(on_boundary) >= Options::default().tolerance {
                    *tolerance = tolerance.max(rounding);
                }
            }
        }
    }

    /// Calls the progress callback, and says whether the caller wants to stop.
    pub fn is_stopped(&mut self, progress: Progress) -> Result<bool, Error> {
        let progress = self.limits.shown.map_or(progress, |shown| Progress {
            iterations: shown.iterations + progress.iterations,
            ..shown
        });
        self.ops.observe(&progress)
    }
}
