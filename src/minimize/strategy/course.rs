//! The course: which kind of step a run takes. It is set before the loop, and only a restart
//! changes it.

use super::forcing::Forcing;
use super::newton::Newton;
use super::quadratic::{self, Streak};
use super::secant::Secant;
use super::solving::Engine;
use crate::minimize::model::{Bfgs, Pair, Survey};
use crate::minimize::options::Options;
use crate::minimize::path::{Path, Step, Verdict};
use crate::minimize::problem::{Fallible, Halt, Problem, agreement};
use crate::solver::arithmetic::{allocate, sum};
use crate::solver::{self, Error, Space};

/// The first Newton step after a restart may be so many times as long as a quasi-Newton step.
const BEYOND_SECANT: f64 = 10.0;
/// One that solves a large quadratic to the end may be so many times as long.
const FAR_BEYOND: f64 = 1000.0;

/// Why the strategy starts anew.
#[derive(Clone, Copy, PartialEq)]
pub enum Restart {
    /// An examination has found that the steps stopped short. It has left a new BFGS matrix.
    StoppedShort,
    /// The steps gain nothing, nor has an examination found a lower point. It has left a matrix too.
    Stuck,
    /// For so many steps the run has crept along the edge of the domain of f. There is a matrix too.
    HemmedIn(usize),

    /// A survey has found other units, which are now the matrix.
    Units,
    /// f is quadratic, and the vectors are long.
    Quadratic,
    /// The reason for a spell of Newton steps has passed.
    Resumption,
    /// The iterate may be a saddle point.
    Saddle,
}

/// How long Newton steps go on.
#[derive(Clone, Copy, PartialEq)]
enum Spell {
    Lasting,
    Steps(usize),
    WhileQuadratic,
    /// They follow negative curvature.
    Escape,
}

enum Course<S: Space> {
    Secant(Secant<S>, Streak),
    Newton(Newton<S>, Spell),
}

impl<S: Space> Course<S> {
    fn secant(problem: &mut Problem<S>) -> Result<Self, Error> {
        Ok(Self::Secant(Secant::new(problem)?, Streak::default()))
    }
}

impl Spell {
    /// Takes note of a step, and returns whether the spell is over.
    fn pass(&mut self, verdict: &Verdict, new_face: bool) -> bool {
        match self {
            Self::Lasting | Self::Escape => false,
            Self::WhileQuadratic => new_face || !quadratic::holds(verdict.ratio),
            Self::Steps(left) => {
                *left = left.saturating_sub(1);
                *left == 0
            }
        }
    }
}

pub struct Strategy<S: Space> {
    course: Course<S>,
    matrix: Bfgs<S>,
    /// Whether the caller has set an option that only Newton steps can honour.
    needs_newton: bool,
    /// Whether the waiting step is one of this strategy's.
    has_proposed: bool,
    /// Whether the solver holds vectors from Newton steps.
    has_solved: bool,
    /// The last accepted step.
    last: Option<Step>,
}

impl<S: Space> Strategy<S> {
    pub fn new(problem: &mut Problem<S>, path: &Path<S>) -> Result<Self, Error> {
        let mut subproblem = solver::Options::default();
        problem.adjust(&mut subproblem);
        let Options { initial_radius, max_radius, .. } = *problem.options;
        let has_radius = initial_radius.is_some() || max_radius != Options::default().max_radius;
        let needs_newton = subproblem.global
            || subproblem.equality
            || (has_radius && problem.has_preconditioner());
        agreement::require(
            problem.space,
            &[(needs_newton.into(), "the ranks differ in an option of the subproblem")],
        )?;
        let course = Self::first_course(problem, path, needs_newton)?;
        Ok(Self {
            course,
            matrix: Bfgs::new(problem)?,
            needs_newton,
            has_proposed: false,
            has_solved: false,
            last: None,
        })
    }

    fn first_course(
        problem: &mut Problem<S>,
        path: &Path<S>,
        needs_newton: bool,
    ) -> Result<Course<S>, Error> {
        if problem.has_hessian() || needs_newton {
            return Self::first_newton(problem, path)
                .map(|newton| Course::Newton(newton, Spell::Lasting));
        }
        Course::secant(problem)
    }

    fn first_newton(problem: &mut Problem<S>, path: &Path<S>) -> Result<Newton<S>, Error> {
        let is_euclidean = problem.has_metric() && problem.options.initial_radius.is_none();
        let unit = if is_euclidean { problem.unit_length(path.current())? } else { 1.0 };
        let radius = unit * problem.reach().first();
        Newton::new(problem.space, radius, Forcing::FIRST, false)
    }

    /// That of the next Newton step, or the length of the last quasi-Newton step.
    pub fn radius(&self) -> Option<f64> {
        match &self.course {
            Course::Secant(..) => self.last.map(|step| step.distance),
            Course::Newton(newton, _) => Some(newton.radius()),
        }
    }

    /// Lends the matrix to an examination, which must be followed by a restart if the run goes on.
    pub fn lend_matrix(&mut self) -> &mut Bfgs<S> {
        &mut self.matrix
    }

    /// Offers the path a step. Returns false if there is none that is worth trying. The gradient is
    /// yet to shrink by the factor `goal`.
    pub fn propose(
        &mut self,
        problem: &mut Problem<S>,
        engine: &mut Engine<S>,
        path: &mut Path<S>,
        goal: f64,
    ) -> Fallible<bool> {
        if let Course::Newton(_, Spell::Escape) = self.course {
            self.restart(problem, path, Restart::Resumption)?;
        }
        let is_newton = matches!(self.course, Course::Newton(..));
        if std::mem::replace(&mut self.has_solved, is_newton) && !is_newton {
            // The pairs take the place of the solver's vectors.
            *engine.subproblem = solver::Subproblem::new();
        }
        let step = match &mut self.course {
            Course::Secant(secant, _) => secant.propose(problem, &mut self.matrix, path),
            Course::Newton(newton, _) => {
                newton.propose(problem, (engine, &mut self.matrix), path, goal)
            }
        };
        self.offer(problem, path, step)
    }

    /// Offers the path a step along negative curvature. Returns false if there is none.
    pub fn escape(
        &mut self,
        problem: &mut Problem<S>,
        engine: &mut Engine<S>,
        path: &mut Path<S>,
    ) -> Fallible<bool> {
        if !matches!(self.course, Course::Newton(_, Spell::Escape)) {
            self.restart(problem, path, Restart::Saddle)?;
        }
        let Course::Newton(newton, _) = &mut self.course else { return Ok(false) };
        let step = newton.escape(problem, (engine, &mut self.matrix), path);
        self.offer(problem, path, step)
    }

    fn offer(
        &mut self,
        problem: &Problem<S>,
        path: &mut Path<S>,
        step: Fallible<Option<Step>>,
    ) -> Fallible<bool> {
        let step = match step {
            // Rounding has spoilt our own matrix, or a difference has left the domain of f.
            Err(Halt::Failed(Error::IndefinitePreconditioner)) if !problem.has_preconditioner() => {
                None
            }
            Err(Halt::Failed(Error::NotFinite(_)))
                if !problem.has_hessian() && !problem.has_metric() =>
            {
                None
            }
            step => step?,
        };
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
        let is_own = std::mem::take(&mut self.has_proposed);
        let new_face =
            verdict.is_accepted && path.previous().active_bounds != path.current().active_bounds;
        if verdict.is_accepted {
            self.last = Some(verdict.step);
        }
        let restart = match &mut self.course {
            Course::Secant(secant, streak) if verdict.is_accepted => {
                let (from, to, step) = path.last_move();
                let curvature = match if problem.has_metric() { problem.renew(to) } else { Ok(()) }
                {
                    // The next proposal finds that out too, and knows the way back.
                    Err(Error::NotFinite(_)) => return Ok(()),
                    renewed => renewed.and_then(|()| self.matrix.learn(problem, from, to, step))?,
                };
                secant.accept(problem, &verdict.step, curvature)?;
                streak.observe(
                    &verdict.step,
                    from.value - to.value,
                    curvature.filter(|_| !new_face),
                );
                let is_plain = problem.shows_entries()
                    && !problem.has_metric()
                    && !self.matrix.seed().uses_units();
                (is_plain && streak.favours_newton(problem.n())).then_some(Restart::Quadratic)
            }
            Course::Secant(secant, _) => {
                if is_own {
                    secant.reject(verdict);
                }
                None
            }
            Course::Newton(newton, _) if !is_own => {
                newton.renew();
                None
            }
            Course::Newton(newton, spell) => {
                newton.adapt(verdict, new_face);
                spell.pass(verdict, new_face).then_some(Restart::Resumption)
            }
        };
        restart.map_or(Ok(()), |cause| self.restart(problem, path, cause))
    }

    /// Takes note that the path has gone back to the iterate before, and rejected the step from it.
    pub fn retreat(&mut self, verdict: &Verdict) {
        match &mut self.course {
            Course::Secant(secant, _) => secant.retreat(verdict),
            Course::Newton(newton, _) => {
                newton.adapt(verdict, false);
                newton.renew();
            }
        }
    }

    /// Gives the matrix a seed from the last step, if Newton steps have left it without one.
    pub fn estimate_seed(&mut self, problem: &Problem<S>) {
        if let Some(Step { length, distance, decrease, .. }) =
            self.last.filter(|_| self.matrix.seed().is_blank())
        {
            let is_newton = !matches!(self.course, Course::Secant(..));
            let length = if problem.has_metric() && is_newton { length } else { distance };
            self.matrix.strip().assume(0.5 * length / decrease * length);
        }
    }

    /// Measures the units of the variables, and starts anew if the steps had them far wrong.
    pub fn review(
        &mut self,
        problem: &mut Problem<S>,
        path: &mut Path<S>,
        energy: f64,
    ) -> Fallible<()> {
        self.estimate_seed(problem);
        if problem.has_metric() || !problem.shows_entries() || self.matrix.seed().is_blank() {
            return Ok(());
        }
        let ((at, probe), mut pair) = (path.with_probe(), Pair::new(problem.space)?);
        let mut survey = Survey::new(problem, at, self.matrix.seed_mut(), energy)?;
        if problem.has_hessian() {
            problem.renew(at)?;
        }
        survey.settle(problem, at, (!problem.has_hessian()).then_some(probe), &mut pair)?;
        let has_leapt = survey.has_leapt();
        if let Some(measured) = survey.result(problem.space).filter(|_| has_leapt) {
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
        let is_failure =
            matches!(cause, Restart::StoppedShort | Restart::Stuck | Restart::HemmedIn(_));
        let was_secant = matches!(self.course, Course::Secant(..));
        self.course = match cause {
            // Only a caller's M can keep the radius in the caller's norm.
            Restart::StoppedShort | Restart::Stuck | Restart::HemmedIn(_) | Restart::Units
                if self.needs_newton && problem.has_preconditioner() =>
            {
                Course::Newton(Self::first_newton(problem, path)?, Spell::Lasting)
            }
            Restart::Units if was_secant => Course::secant(problem)?,
            Restart::Units => self.newton_with_matrix(problem, path, Spell::Lasting)?,
            // The kind of step that has failed gives way to the other.
            _ if is_failure && !was_secant && !self.needs_newton => Course::secant(problem)?,
            Restart::StoppedShort | Restart::Stuck | Restart::HemmedIn(_)
                if self.needs_newton || problem.has_hessian() =>
            {
                self.newton_with_matrix(problem, path, Spell::Lasting)?
            }
            // Differences are no better than the matrix that has just been made of them.
            Restart::StoppedShort => Course::secant(problem)?,
            Restart::Stuck => self.newton_with_matrix(problem, path, Spell::Lasting)?,
            Restart::HemmedIn(steps) => {
                let affordable = (steps as f64 / (problem.n() + 1.0)) as usize;
                self.newton_with_matrix(problem, path, Spell::Steps(affordable))?
            }
            Restart::Quadratic => {
                self.matrix.strip();
                let radius = FAR_BEYOND * self.last.map_or(0.0, |step| step.distance);
                Course::Newton(
                    Newton::new(
                        problem.space,
                        radius,
                        Forcing::expecting(quadratic::ERROR),
                        false,
                    )?,
                    Spell::WhileQuadratic,
                )
            }
            Restart::Resumption => Self::first_course(problem, path, self.needs_newton)?,
            Restart::Saddle => {
                // The pairs know only positive curvature, and the way here is no guide to the way out.
                self.matrix.forget();
                Course::Newton(Self::first_newton(problem, path)?, Spell::Escape)
            }
        };
        Ok(())
    }

    /// Newton steps in the norm of the matrix, from a radius that its own step suggests.
    fn newton_with_matrix(
        &mut self,
        problem: &mut Problem<S>,
        path: &Path<S>,
        spell: Spell,
    ) -> Result<Course<S>, Error> {
        let [mut uphill] = allocate(problem.space)?;
        problem.renew(path.current())?;
        self.matrix.apply_to_gradient(problem, path.current(), &mut uphill)?;
        let share = problem.space.dot(problem.projected_gradient(path.current()), &uphill);
        let [square] = sum(problem.space, Ok([share]))?;
        let newton =
            Newton::new(problem.space, BEYOND_SECANT * square.sqrt(), Forcing::FIRST, true)?;
        Ok(Course::Newton(newton, spell))
    }
}
