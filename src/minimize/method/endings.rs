//! The endings: whether a run has converged, why it has stalled, and which point it returns.

use super::Run;
use crate::minimize::problem::Problem;
use crate::minimize::{Outcome, rounding, tolerance};
use crate::solver::{Error, Space};
use std::mem::swap;

/// Below this, the entries of a gradient lose digits to underflow.
const LEAST_GRADIENT: f64 = f64::MIN_POSITIVE / f64::EPSILON;

impl<S: Space> Run<'_, S> {
    /// Whether the gradient is all rounding error, or within the tolerance with no reason to go on.
    pub(super) fn is_stationary(&mut self, at_limit: bool) -> Result<bool, Error> {
        if self.at_rounding {
            return Ok(true);
        }
        let within = self.problem.is_stationary(&self.current);
        let may_go_on = self.problem.options.accepts_rounding() && self.record.is_gaining();
        if !within || !may_go_on || at_limit || self.current.gradient_norm == 0.0 {
            return Ok(within);
        }
        if self.surveys.has_none() {
            self.survey()?;
        }
        let Self { problem, model, current, trend, .. } = self;
        Ok(!tolerance::hides_a_fall(problem, model.pairs(), current, trend.fall(current.value))?)
    }

    pub(super) fn has_stalled(&self) -> bool {
        let norm = self.current.gradient_norm;
        let underflows = norm < LEAST_GRADIENT && !self.problem.is_stationary(&self.current);
        self.record.has_stalled(self.is_refining()) || self.radius.has_collapsed() || underflows
    }

    /// Whether a run without a Hessian is so near to a tolerance which the caller insists on that a
    /// neighbouring floating-point x may meet it.
    pub(super) fn is_refining(&self) -> bool {
        let Problem { options, .. } = &self.problem;
        let is_near = self.record.is_near(options.gradient_tolerance);
        is_near && self.quasi_newton.is_some() && !options.accepts_rounding()
    }

    /// The outcome of a run that gains no more, or `None` if it has yet to look for a saddle.
    pub(super) fn explain_stall(&mut self) -> Result<Option<Outcome>, Error> {
        // A run that has only gone on below the tolerance has converged, whatever it then met.
        let was_done =
            self.problem.is_stationary(&self.current) && !self.problem.options.leave_saddles;
        if let Some(what) = self.obstacle {
            return Ok(Some(if was_done { Outcome::Converged } else { Outcome::NotFinite(what) }));
        }
        // The best point has the smaller gradient, but the last may be better in the small entries.
        if !(self.test_rounding()? || self.return_to_best()? && self.test_rounding()?) {
            // Going on below the tolerance, or along negative curvature, may have gained nothing.
            let within = self.problem.is_stationary(&self.current);
            return Ok(Some(if within { Outcome::Converged } else { Outcome::NoProgress }));
        }
        let value = self.current.value;
        let is_new = value + self.problem.accuracy().measurable(value) < self.searched_at;
        if !(self.problem.options.leave_saddles && is_new) {
            return Ok(Some(Outcome::Converged));
        }
        self.searched_at = value;
        self.record.make_best(&self.current);
        self.radius.reopen(false);
        Ok(None)
    }

    /// Whether the current point counts as converged because its gradient is all rounding error.
    fn test_rounding(&mut self) -> Result<bool, Error> {
        let Self { problem, current, trial, at_rounding, .. } = self;
        if !*at_rounding && problem.options.accepts_rounding() && !problem.is_stationary(current) {
            *at_rounding = rounding::is_stationary(problem, current, &mut trial.point)?;
        }
        Ok(*at_rounding)
    }

    /// Makes the best point the current one. Returns false if it is that already.
    fn return_to_best(&mut self) -> Result<bool, Error> {
        if self.record.is_current() {
            return Ok(false);
        }
        swap(&mut self.current, &mut self.best);
        self.record.make_best(&self.current);
        self.way_back = None;
        self.arrive().map(|()| true)
    }

    /// A run that could not go on leaves its best point as the current one.
    pub(super) fn conclude(&mut self, ending: Result<Outcome, Error>) -> Result<Outcome, Error> {
        if let Ok(Outcome::Converged | Outcome::IterationLimit | Outcome::Stopped) = ending {
            return ending;
        }
        // This takes no sum over the ranks, as they may be out of step after an error.
        if !self.record.is_current() {
            swap(&mut self.current, &mut self.best);
        }
        let plunged = self.trend.has_plunged(self.problem.accuracy().epsilon, &self.current);
        ending.map(|outcome| if plunged { Outcome::Unbounded } else { outcome })
    }
}
