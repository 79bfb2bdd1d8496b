//! Makes the steps of the present course, and learns from them.

use super::course::{Course, Kind, Situation};
use super::solving::Subsolver;
use crate::minimize::model::{Bfgs, Response, Survey};
use crate::minimize::path::{Path, Step, Verdict};
use crate::minimize::problem::{Fallible, Halt, Problem};
use crate::minimize::restart::Restart;
use crate::solver::{Error, Space, Subproblem};

pub struct Strategy<S: Space> {
    course: Course<S>,
    matrix: Bfgs<S>,
    /// Whether the waiting step is one of this strategy's, and not an examination's.
    has_proposed: bool,
    /// Whether the solver holds vectors from Newton steps.
    has_solved: bool,
    /// The last accepted step.
    last: Option<Step>,
}

impl<S: Space> Strategy<S> {
    pub fn new(problem: &mut Problem<S>, path: &Path<S>) -> Result<Self, Error> {
        let course = Course::new(problem, path.current())?;
        Ok(Self {
            course,
            matrix: Bfgs::new(problem)?,
            has_proposed: false,
            has_solved: false,
            last: None,
        })
    }

    /// That of the next Newton step, or the length of the last quasi-Newton step.
    pub fn radius(&self) -> Option<f64> {
        match self.course.kind() {
            Kind::Secant(..) => self.last.map(|step| step.distance),
            Kind::Newton(newton) => Some(newton.radius()),
        }
    }

    /// Offers the path a step. Returns false if there is none that is worth trying. The gradient is
    /// yet to shrink by the factor `goal`.
    pub fn propose(
        &mut self,
        problem: &mut Problem<S>,
        engine: &mut Subsolver<S>,
        path: &mut Path<S>,
        goal: f64,
    ) -> Fallible<bool> {
        if self.course.is_escaping() {
            self.restart(problem, path, Restart::Resumption)?;
        }
        let is_secant = self.course.is_secant();
        if std::mem::replace(&mut self.has_solved, !is_secant) && is_secant {
            // The pairs take the place of the solver's vectors.
            *engine.subproblem = Subproblem::new();
        }
        let step = match self.course.kind_mut() {
            Kind::Secant(secant, _) => secant.propose(problem, &mut self.matrix, path),
            Kind::Newton(newton) => newton.propose(problem, (engine, &mut self.matrix), path, goal),
        };
        self.offer(problem, path, step)
    }

    /// Offers the path a step along negative curvature. Returns false if there is none.
    pub fn escape(
        &mut self,
        problem: &mut Problem<S>,
        engine: &mut Subsolver<S>,
        path: &mut Path<S>,
    ) -> Fallible<bool> {
        if !self.course.is_escaping() {
            self.restart(problem, path, Restart::Saddle)?;
        }
        let Kind::Newton(newton) = self.course.kind_mut() else { return Ok(false) };
        let step = newton.escape(problem, (engine, &mut self.matrix), path);
        self.offer(problem, path, step)
    }

    fn offer(
        &mut self,
        problem: &Problem<S>,
        path: &mut Path<S>,
        step: Fallible<Option<Step>>,
    ) -> Fallible<bool> {
        // The caller is not to blame if rounding spoils our matrix, or a difference leaves f's domain.
        let is_ours = match &step {
            Err(Halt::Failed(Error::IndefinitePreconditioner)) => !problem.has_preconditioner(),
            Err(Halt::Failed(Error::NotFinite(_))) => {
                let has_underflowed = path.current().steepness < f64::MIN_POSITIVE;
                has_underflowed || !(problem.has_hessian() || problem.has_metric())
            }
            _ => false,
        };
        let step = if is_ours { None } else { step? };
        step.into_iter().for_each(|step| path.offer(step));
        self.has_proposed = step.is_some();
        Ok(self.has_proposed)
    }

    /// Learns from a step that has been tried.
    pub fn learn(
        &mut self,
        problem: &mut Problem<S>,
        path: &mut Path<S>,
        verdict: &Verdict,
    ) -> Result<(), Error> {
        let (is_own, is_accepted) = (std::mem::take(&mut self.has_proposed), verdict.is_accepted);
        let new_face = is_accepted && path.previous().active_bounds != path.current().active_bounds;
        self.last = is_accepted.then_some(verdict.step).or(self.last);
        let mut is_quadratic = false;
        match self.course.kind_mut() {
            Kind::Secant(secant, streak) if is_accepted => {
                let (from, to, step) = path.last_move();
                let curvature = match self.matrix.learn(problem, from, to, step) {
                    // The next proposal finds that M is not finite too, and knows the way back.
                    Err(Error::NotFinite(_)) => {
                        secant.turn();
                        return Ok(());
                    }
                    curvature => curvature?,
                };
                secant.accept(problem, &verdict.step, curvature)?;
                streak.observe(
                    &verdict.step,
                    from.value - to.value,
                    curvature.filter(|_| !new_face),
                );
                is_quadratic = streak.favours_newton(problem.n());
            }
            Kind::Secant(secant, _) if is_own => secant.reject(verdict),
            Kind::Secant(..) => {}
            Kind::Newton(newton) if is_own => newton.adapt(verdict, new_face),
            Kind::Newton(newton) => newton.renew(),
        }
        let is_plain =
            problem.shows_entries() && !problem.has_metric() && !self.matrix.seed().uses_units();
        let (evaluations, value) = (problem.counts().evaluations, path.current().value);
        if is_quadratic && is_plain {
            self.restart(problem, path, Restart::Quadratic)?;
        } else if is_own && self.course.pass(verdict, new_face, evaluations, value) {
            self.restart(problem, path, Restart::Resumption)?;
        }
        Ok(())
    }

    /// Takes note that the path has gone back to the iterate before, and rejected the step from it.
    pub fn retreat(&mut self, verdict: &Verdict) {
        match self.course.kind_mut() {
            Kind::Secant(secant, _) => secant.retreat(verdict),
            Kind::Newton(newton) => {
                newton.adapt(verdict, false);
                newton.renew();
            }
        }
    }

    /// Lends the matrix to an examination, which must be followed by a restart if the run goes on.
    pub fn lend_matrix(&mut self, problem: &Problem<S>) -> &mut Bfgs<S> {
        self.estimate_seed(problem);
        &mut self.matrix
    }

    /// Gives the matrix a seed from the last step, if Newton steps have left it without one.
    fn estimate_seed(&mut self, problem: &Problem<S>) {
        if let Some(step) = self.last.filter(|_| self.matrix.seed().is_blank()) {
            let is_in_norm = problem.has_metric() && !self.course.is_secant();
            let length = if is_in_norm { step.length } else { step.distance };
            self.matrix.strip().assume(0.5 * length / step.decrease * length);
        }
    }

    /// Measures the units of the variables with probes of this energy. It starts anew if the steps
    /// had them far wrong, and if the right ones promise more than the steps' recent `fall`.
    pub fn review(
        &mut self,
        problem: &mut Problem<S>,
        path: &mut Path<S>,
        energy: f64,
        fall: f64,
    ) -> Fallible<()> {
        self.estimate_seed(problem);
        if problem.has_metric() || !problem.shows_entries() || self.matrix.seed().is_blank() {
            return Ok(());
        }
        let seed = self.matrix.seed_mut();
        let mut survey = Survey::new(problem, path.current(), seed, energy)?.roughly(problem.n());
        let mut pair = Response::new(problem.space)?;
        if problem.has_hessian() {
            problem.renew(path.current())?;
            survey.settle(problem, path.current(), None, &mut pair)?;
        } else {
            let (at, probe) = path.with_probe();
            survey.settle(problem, at, Some(probe), &mut pair)?;
        }
        // This is the peak of a run's memory.
        drop(pair);
        let at = path.current();
        let is_better = survey.promise(problem, at)? > fall
            && survey.refutes(problem, at, self.matrix.seed_mut())?;
        if let Some(measured) = survey.result(problem.space).filter(|_| is_better) {
            self.matrix.strip().adopt(problem.space, measured)?;
            self.restart(problem, path, Restart::Units)?;
        }
        Ok(())
    }

    pub fn restart(
        &mut self,
        problem: &mut Problem<S>,
        path: &Path<S>,
        cause: Restart,
    ) -> Result<(), Error> {
        let distance = self.last.map_or(0.0, |step| step.distance);
        let site = Situation { at: path.current(), matrix: &mut self.matrix, distance };
        self.course.restart(problem, site, cause)
    }
}
