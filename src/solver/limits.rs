//! The caller's limits on an iteration.

use super::operators::Operators;
use super::{Progress, Space};

/// What ends an iteration before its tolerance, and what it shows to the progress callback.
#[derive(Clone, Copy)]
pub struct Limits {
    pub max_iterations: usize,
    pub early_stop: bool,
    /// The answer to another problem, to be shown in place of this one's.
    pub settled: Option<Progress>,
}

impl Limits {
    /// Shows `progress`, and says whether the caller wants to stop.
    pub fn is_stopped<S: Space>(&self, ops: &mut Operators<S>, progress: Progress) -> bool {
        let progress = self.settled.map_or(progress, |settled| Progress {
            iterations: settled.iterations + progress.iterations,
            ..settled
        });
        ops.observer.as_mut().is_some_and(|observer| observer(&progress).is_break())
    }
}
