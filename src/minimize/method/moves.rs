//! The moves from point to point: a step is tried, and accepted, rejected or taken back.

use super::{Kind, Run, WayBack};
use crate::minimize::quasi_newton::QuasiNewton;
use crate::minimize::ratio::{self, Verdict};
use crate::minimize::step::{self, Step};
use crate::solver::arithmetic::agree;
use crate::solver::{Error, Space};
use std::mem::swap;

impl<S: Space> Run<'_, S> {
    pub(super) fn try_step(&mut self, kind: Kind, step: Step) -> Result<(), Error> {
        let Self { problem, current, trial, record, .. } = self;
        self.iterations += 1;
        let tiny = step::is_tiny(problem, current, &step, &trial.displacement)?;
        record.count(kind == Kind::QuasiNewton, tiny);
        let verdict = ratio::judge(problem, current, &step, trial, record)?;
        self.last_ratio = verdict.ratio();
        if tiny && kind == Kind::Newton && verdict.is_level() && self.is_refining() {
            // Rounding has changed the step, so its ratio says nothing, and a shorter one is no use.
            self.move_to_trial(step)?;
        } else if self.last_ratio > self.problem.options.acceptance {
            self.move_to_trial(step)?;
            self.adapt(kind, &step)?;
        } else {
            self.reject(kind, &step, verdict);
        }
        // Only Newton steps can show that nothing is left to gain.
        if tiny || self.record.is_idling() {
            self.suspect_units();
        }
        Ok(())
    }

    fn move_to_trial(&mut self, step: Step) -> Result<(), Error> {
        let (before, mut after) = (self.record, self.record);
        after.advance(&self.problem.accuracy(), &self.trial.point);
        if before.is_current() && !after.is_current() {
            self.best.copy_from(self.problem.space, &self.current);
            // A copy that has failed must not become the result.
            agree(self.problem.space, Ok(()))?;
        }
        swap(&mut self.previous, &mut self.current);
        swap(&mut self.current, &mut self.trial.point);
        self.record = after;
        self.way_back = Some(WayBack { step, record: before });
        self.obstacle = self.obstacle.filter(|_| step.is_held_back);
        self.arrive()
    }

    /// Prepares the next step after this one has been accepted.
    fn adapt(&mut self, kind: Kind, step: &Step) -> Result<(), Error> {
        let length = if self.quasi_newton.is_some() { step.distance } else { step.length };
        self.trend.advance(&self.problem.options, length, &self.current);
        if kind == Kind::QuasiNewton {
            self.radius.follow(step);
        } else {
            self.radius.accept(step, self.last_ratio);
            let new_face = self.current.active_bounds != self.previous.active_bounds;
            self.newton.accept(self.last_ratio, new_face);
        }
        self.learn(kind, step)
    }

    fn reject(&mut self, kind: Kind, step: &Step, verdict: Verdict) {
        self.obstacle = verdict.obstacle();
        self.radius.reject(step, verdict.ratio());
        if let (Kind::QuasiNewton, Some(quasi_newton), Some(pairs)) =
            (kind, &mut self.quasi_newton, self.model.pairs())
        {
            quasi_newton.reject(step, verdict.ratio(), pairs);
        }
    }

    /// Rejects the last step after all, as the model is not finite where it led.
    pub(super) fn go_back(&mut self, what: &'static str) -> Result<bool, Error> {
        let Some(WayBack { step, record }) = self.way_back.take() else { return Ok(false) };
        swap(&mut self.current, &mut self.previous);
        self.record = record;
        self.obstacle = Some(what);
        self.radius.reject(&step, f64::NAN);
        self.arrive().map(|()| true)
    }

    /// Tells every part that the current point has changed.
    pub(super) fn arrive(&mut self) -> Result<(), Error> {
        self.renew();
        self.at_rounding = false;
        self.problem.stand_at(&self.current)
    }

    /// Makes the next step start from scratch.
    pub(super) fn renew(&mut self) {
        self.model_serves = None;
        self.quasi_newton.iter_mut().for_each(QuasiNewton::renew);
    }
}
