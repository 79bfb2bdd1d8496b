//! What every part of one call works with: the operators, the problem, the limits and the options.

use super::operators::Operators;
use super::problem::TrustProblem;
use super::{Options, Progress, Space};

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

    /// Calls the progress callback, and says whether the caller wants to stop.
    pub fn is_stopped(&mut self, progress: Progress) -> bool {
        let progress = self.limits.shown.map_or(progress, |shown| Progress {
            iterations: shown.iterations + progress.iterations,
            ..shown
        });
        self.ops.observer.as_mut().is_some_and(|observer| observer(&progress).is_break())
    }
}
