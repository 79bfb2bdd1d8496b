//! The changes of course: which kind of step comes next, and what the BFGS matrix learns.

use super::{Kind, Run};
use crate::minimize::problem::Problem;
use crate::minimize::quadratic;
use crate::minimize::quasi_newton::{self, QuasiNewton};
use crate::minimize::step::Step;
use crate::minimize::trend::Pace;
use crate::solver::{Error, Space};

impl<S: Space> Run<'_, S> {
    pub(super) fn choose(&self, stationary: bool) -> Kind {
        match &self.quasi_newton {
            _ if stationary => Kind::Saddle,
            Some(quasi_newton) if quasi_newton.is_due() => Kind::QuasiNewton,
            _ => Kind::Newton,
        }
    }

    /// Turns to another kind of step after one had none to offer, if there is another.
    pub(super) fn change_kind(&mut self, failed: Kind) -> Result<bool, Error> {
        if failed == Kind::QuasiNewton {
            self.suspect_units();
        } else if self.model.pairs().is_some() && self.quasi_newton.is_none() {
            self.quasi_newton = Some(QuasiNewton::new(self.problem.space)?);
            self.radius.lift_limit();
        } else {
            return Ok(false);
        }
        Ok(true)
    }

    /// Hands over from quasi-Newton steps that gain nothing, which may be the fault of the seed.
    pub(super) fn suspect_units(&mut self) {
        self.quasi_newton.iter_mut().for_each(QuasiNewton::pause);
        self.surveys.request();
    }

    /// Returns to quasi-Newton steps if a difference was not finite, as near the edge of f's domain.
    pub(super) fn do_without_products(&mut self, failed: Kind) -> bool {
        let has_hope = failed == Kind::Newton && !self.record.is_idling();
        let Some(quasi_newton) = self.quasi_newton.as_mut().filter(|_| has_hope) else {
            return false;
        };
        quasi_newton.resume();
        // This counts as a step without a gain, so that the two kinds cannot alternate for ever.
        self.record.count(true, false);
        self.model_serves = None;
        true
    }

    /// Updates the BFGS matrix, if there is one, from the step to the current point.
    pub(super) fn learn(&mut self, kind: Kind, step: &Step) -> Result<(), Error> {
        let Self { problem, previous, current, trial, .. } = self;
        let (Some(pairs), Some(quasi_newton)) = (self.model.pairs_mut(), &mut self.quasi_newton)
        else {
            return Ok(());
        };
        let curvature = pairs.learn(problem, previous, current, &mut trial.displacement)?;
        self.quadratic.observe(previous, current, step, curvature);
        match curvature {
            Some(_) if self.quadratic.favours_newton(problem.n) && pairs.seed().is_uniform() => {
                pairs.forget();
                quasi_newton.pause();
                self.radius.open_wide(step);
                self.newton.expect(quadratic::ERROR);
            }
            Some(curvature) => {
                // By the secant equation, that is the step's square in the norm of the new matrix.
                self.radius.convert(step.length, curvature.sqrt());
                if (self.iterations as f64) < quasi_newton::PATIENCE * (problem.n + 1.0) {
                    quasi_newton.take_over();
                } else {
                    quasi_newton.pause();
                }
            }
            None if kind == Kind::QuasiNewton => quasi_newton.stretch(),
            None => {}
        }
        Ok(())
    }

    /// Measures the units of the variables, and changes course if the BFGS matrix had them wrong.
    pub(super) fn survey(&mut self) -> Result<(), Error> {
        let Self { problem, model, current, surveys, trend, .. } = self;
        let Some(pairs) = model.pairs_mut().filter(|pairs| !pairs.is_blank()) else {
            return Ok(());
        };
        if surveys.admit(&problem.accuracy(), current.value)
            && pairs.survey(problem, current, trend.fall(current.value))?
        {
            self.change_course();
        }
        Ok(())
    }

    /// After one slow period the run starts afresh from where it is. After two it is crawling.
    pub(super) fn is_crawling(&mut self) -> bool {
        let Problem { function, n, .. } = &self.problem;
        let pace = self.trend.pace(*n, function.gradients + function.products, self.current.value);
        if let (Pace::Slow, Some(pairs)) = (&pace, self.model.pairs_mut()) {
            pairs.forget();
            self.radius.reopen(true);
            self.change_course();
        }
        pace == Pace::Crawling
    }

    /// Starts afresh if rounding has made the BFGS matrix indefinite, which is no fault of the
    /// caller's. A blank matrix is the identity, so this cannot recur before the next accepted step.
    pub(super) fn discard_pairs(&mut self) -> bool {
        let Some(pairs) = self.model.pairs_mut().filter(|pairs| !pairs.is_blank()) else {
            return false;
        };
        pairs.forget();
        self.radius.reopen(true);
        self.change_course();
        true
    }

    /// Starts again with quasi-Newton steps, as the BFGS matrix has been replaced.
    fn change_course(&mut self) {
        self.renew();
        self.record.forgive();
        self.quasi_newton.iter_mut().for_each(QuasiNewton::take_over);
    }
}
