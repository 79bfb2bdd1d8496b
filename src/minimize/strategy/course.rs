//! The course: which kind of step a run takes, and for how long. Only this file chooses it.

use super::forcing::Forcing;
use super::newton::Newton;
use super::quadratic::{self, Streak};
use super::secant::Secant;
use crate::minimize::model::Bfgs;
use crate::minimize::options::Options;
use crate::minimize::path::Verdict;
use crate::minimize::problem::{Point, Problem, agreement};
use crate::minimize::restart::Restart;
use crate::solver::arithmetic::{allocate, sum};
use crate::solver::{self, Error, Space};

/// The first Newton step after a restart may be so many times as long as a quasi-Newton step.
const BEYOND_SECANT: f64 = 10.0;
/// One that solves a large quadratic to the end may be so many times as long.
const FAR_BEYOND: f64 = 1000.0;
/// A trial of the other kind of step gets one evaluation for every so many of the run.
const TRIAL: usize = 4;

pub enum Kind<S: Space> {
    Secant(Secant<S>, Streak),
    Newton(Newton<S>),
}

/// How long a kind of step goes on.
#[derive(Clone, Copy, PartialEq)]
enum Spell {
    Lasting,
    /// Until there have been so many evaluations, or for good if f reaches the goal before that.
    Trial {
        until: usize,
        goal: f64,
    },
    WhileQuadratic,
    /// While it follows negative curvature.
    Escape,
}

/// Where a restart takes place.
pub struct Situation<'s, S: Space> {
    pub at: &'s Point<S>,
    pub matrix: &'s mut Bfgs<S>,
    /// The Euclidean length of the last accepted step.
    pub distance: f64,
}

pub struct Course<S: Space> {
    kind: Kind<S>,
    spell: Spell,
    /// Whether the caller has set an option that only Newton steps can honour.
    needs_newton: bool,
}

impl<S: Space> Course<S> {
    pub fn new(problem: &mut Problem<S>, start: &Point<S>) -> Result<Self, Error> {
        let mut subproblem = solver::Options::default();
        problem.adjust(&mut subproblem);
        let Options { initial_radius, max_radius, .. } = *problem.options;
        let has_radius = initial_radius.is_some() || max_radius != Options::default().max_radius;
        let needs_newton = subproblem.global
            || subproblem.equality
            || (has_radius && problem.has_preconditioner());
        let words = "the ranks differ in an option of the subproblem";
        agreement::require(problem.space, &[(needs_newton.into(), words)])?;
        let kind = first_kind(problem, start, needs_newton)?;
        Ok(Self { kind, spell: Spell::Lasting, needs_newton })
    }

    pub fn kind(&self) -> &Kind<S> {
        &self.kind
    }

    pub fn kind_mut(&mut self) -> &mut Kind<S> {
        &mut self.kind
    }

    pub fn is_secant(&self) -> bool {
        matches!(self.kind, Kind::Secant(..))
    }

    pub fn is_escaping(&self) -> bool {
        self.spell == Spell::Escape
    }

    /// Takes note of a step after which f has this value. Returns whether the spell is over.
    pub fn pass(
        &mut self,
        verdict: &Verdict,
        new_face: bool,
        evaluations: usize,
        value: f64,
    ) -> bool {
        match self.spell {
            Spell::Lasting | Spell::Escape => false,
            Spell::WhileQuadratic => new_face || !quadratic::holds(verdict.ratio),
            Spell::Trial { goal, .. } if value < goal => {
                self.spell = Spell::Lasting;
                false
            }
            Spell::Trial { until, .. } => evaluations >= until,
        }
    }

    pub fn restart(
        &mut self,
        problem: &mut Problem<S>,
        site: Situation<S>,
        cause: Restart,
    ) -> Result<(), Error> {
        let (was_secant, was_on_trial) =
            (self.is_secant(), matches!(self.spell, Spell::Trial { .. }));
        self.spell = Spell::Lasting;
        self.kind = match cause {
            // The kind of step that has failed gives way to the other. But differences are no better
            // than the matrix that has just been made of them.
            Restart::StoppedShort => {
                self.on_matrix(problem, site, was_secant && problem.has_hessian())?
            }
            Restart::Stuck => self.on_matrix(problem, site, was_secant)?,
            // Slow steps may still be the best there are, so the other kind must gain faster.
            Restart::Slow(fall) => {
                let (work, goal) =
                    (problem.counts().evaluations, site.at.value - 2.0 * fall / TRIAL as f64);
                self.spell = Spell::Trial { until: work + work / TRIAL, goal };
                self.on_matrix(problem, site, was_secant)?
            }
            Restart::Units => self.on_matrix(problem, site, !was_secant)?,
            Restart::Quadratic => {
                site.matrix.strip();
                self.spell = Spell::WhileQuadratic;
                let (radius, forcing) =
                    (FAR_BEYOND * site.distance, Forcing::expecting(quadratic::ERROR));
                Kind::Newton(Newton::new(problem.space, radius, forcing, false)?)
            }
            Restart::Saddle => {
                // The pairs know only positive curvature, and the way here is no guide to the way out.
                site.matrix.forget();
                self.spell = Spell::Escape;
                first_kind(problem, site.at, true)?
            }
            Restart::Resumption if was_on_trial && !was_secant => {
                self.on_matrix(problem, site, false)?
            }
            Restart::Resumption => first_kind(problem, site.at, self.needs_newton)?,
        };
        Ok(())
    }

    /// Steps that use the matrix as it is: Newton steps in its norm if those are wanted or needed.
    fn on_matrix(
        &self,
        problem: &mut Problem<S>,
        Situation { at, matrix, .. }: Situation<S>,
        wants_newton: bool,
    ) -> Result<Kind<S>, Error> {
        if self.needs_newton && problem.has_preconditioner() {
            // Only the caller's M keeps the radius in the caller's norm.
            return first_kind(problem, at, true);
        } else if !(wants_newton || self.needs_newton) {
            return secant(problem);
        }
        let [mut uphill] = allocate(problem.space)?;
        problem.renew(at)?;
        matrix.apply_to_gradient(problem, at, &mut uphill)?;
        let share = problem.space.dot(problem.projected_gradient(at), &uphill);
        let [square] = sum(problem.space, Ok([share]))?;
        Newton::new(problem.space, BEYOND_SECANT * square.sqrt(), Forcing::FIRST, true)
            .map(Kind::Newton)
    }
}

/// The kind of step that a run starts with.
fn first_kind<S: Space>(
    problem: &mut Problem<S>,
    at: &Point<S>,
    needs_newton: bool,
) -> Result<Kind<S>, Error> {
    if !(problem.has_hessian() || needs_newton) {
        return secant(problem);
    }
    // The default first radius is a Euclidean length, and one that the caller sets is in M's norm.
    let is_euclidean = problem.has_metric() && problem.options.initial_radius.is_none();
    let radius =
        problem.reach().first() * if is_euclidean { problem.unit_length(at)? } else { 1.0 };
    Newton::new(problem.space, radius, Forcing::FIRST, false).map(Kind::Newton)
}

fn secant<S: Space>(problem: &mut Problem<S>) -> Result<Kind<S>, Error> {
    Ok(Kind::Secant(Secant::new(problem)?, Streak::default()))
}
