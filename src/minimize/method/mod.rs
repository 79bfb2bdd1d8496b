//! The method: Algorithm 6.1.1 of Conn, Gould and Toint, Trust-Region Methods, with three kinds of
//! step. `Run::iterate` has the loop, and docs/minimize-method.md explains it.
//!
//! Every decision rests on sums over all ranks, so that all take the same.

mod course;
mod endings;
mod moves;

use super::bounds::Bounds;
use super::diagonal::Entries;
use super::model::Model;
use super::newton::Newton;
use super::point::{Point, Trial};
use super::problem::Problem;
use super::quadratic::Quadratic;
use super::quasi_newton::QuasiNewton;
use super::radius::Radius;
use super::ratio::{GRADIENT, VALUE};
use super::record::Record;
use super::step::Step;
use super::survey::Schedule;
use super::table::Table;
use super::trend::Trend;
use super::{Objective, Options, Outcome, Report, saddle};
use crate::solver::arithmetic::{norm, sum};
use crate::solver::{Error, Observer, Space, Subproblem};

/// The default limit on iterations, for each variable.
const ITERATIONS_PER_VARIABLE: f64 = 1000.0;

/// What a run may be given besides its objective.
pub struct Extras<'a, V: ?Sized> {
    pub diagonal: Option<&'a Entries<V>>,
    pub bounds: Option<Bounds<'a>>,
    /// Watches the iterations of each subproblem.
    pub observer: Option<&'a mut Observer<'a>>,
}

#[derive(Clone, Copy, PartialEq)]
enum Kind {
    QuasiNewton,
    Newton,
    Saddle,
}

/// What it takes to reject the last accepted step after all.
struct WayBack {
    step: Step,
    record: Record,
}

pub struct Run<'a, S: Space> {
    problem: Problem<'a, S>,
    model: Model<'a, S>,
    /// The kind of step for which the model has been set up at the current point, if any.
    model_serves: Option<Kind>,
    newton: Newton,
    /// Only a run without a Hessian and a preconditioner has it.
    quasi_newton: Option<QuasiNewton<S>>,
    radius: Radius,
    current: Point<S>,
    trial: Trial<S>,
    /// The iterate before the current one.
    previous: Point<S>,
    way_back: Option<WayBack>,
    /// The iterate of the last gain, unless that is the current one.
    best: Point<S>,
    record: Record,
    trend: Trend,
    surveys: Schedule,
    quadratic: Quadratic,
    /// What was not finite at the trial point, if that is what holds the steps back.
    obstacle: Option<&'static str>,
    iterations: usize,
    last_ratio: f64,
    /// Whether the gradient at the current point is all rounding error.
    at_rounding: bool,
    /// f at the last such point that was searched for negative curvature.
    searched_at: f64,
}

impl<'a, S: Space> Run<'a, S> {
    /// Starts at x, which is checked, copied and moved into the box.
    pub fn new(
        space: &'a mut S,
        subproblem: &'a mut Subproblem<S>,
        objective: &'a mut dyn Objective<S::Vector>,
        extras: Extras<'a, S::Vector>,
        options: &Options,
        x: &S::Vector,
    ) -> Result<Self, Error> {
        let mut problem = Problem::new(space, objective, options, extras.bounds, x)?;
        let Problem { space, feasible, scratch, n, options: limits, .. } = &mut problem;
        let mut current = Point::new(*space)?;
        space.combine(&mut current.x, 1.0, x, 0.0);
        current.x_norm = norm(*space, x, scratch)?;
        if !current.x_norm.is_finite() {
            return Err(Error::InvalidInput("x is not finite"));
        }
        if let Some(feasible) = feasible {
            feasible.clip(space, &mut current.x);
            current.x_norm = norm(*space, &current.x, scratch)?;
        }
        Ok(Self {
            model: Model::new(*space, subproblem, extras.diagonal, extras.observer)?,
            model_serves: None,
            newton: Newton::new(),
            quasi_newton: None,
            radius: Radius::new(limits, *n, current.x_norm),
            trial: Trial::new(*space)?,
            previous: Point::new(*space)?,
            way_back: None,
            best: Point::new(*space)?,
            record: Record::new(&current),
            trend: Trend::new(&current),
            surveys: Schedule::new(),
            quadratic: Quadratic::default(),
            obstacle: None,
            iterations: 0,
            last_ratio: f64::NAN,
            at_rounding: false,
            searched_at: f64::INFINITY,
            current,
            problem,
        })
    }

    /// Runs to the end. After an error too, the point is one that the run has stood on.
    pub fn finish(mut self, table: Table) -> (Result<(Outcome, Report), Error>, Point<S>) {
        let ending = match self.start(table) {
            Ok(None) => self.iterate(table),
            Ok(Some(what)) => Ok(Outcome::NotFinite(what)),
            Err(error) => Err(error),
        };
        let ending = self.conclude(ending).map(|outcome| {
            self.at_rounding &= outcome == Outcome::Converged;
            (outcome, self.report())
        });
        (ending, self.current)
    }

    /// Evaluates the start, and returns what is not finite there.
    fn start(&mut self, table: Table) -> Result<Option<&'static str>, Error> {
        self.problem.evaluate(&mut self.current)?;
        self.problem.differentiate(&mut self.current)?;
        self.record = Record::new(&self.current);
        self.trend = Trend::new(&self.current);
        self.arrive()?;
        self.print(table);
        let results = [(self.current.value, VALUE), (self.current.gradient_norm, GRADIENT)];
        Ok(results.into_iter().find(|(result, _)| !result.is_finite()).map(|(_, what)| what))
    }

    fn iterate(&mut self, table: Table) -> Result<Outcome, Error> {
        let Problem { options, n, .. } = self.problem;
        let limit = options.max_iterations.unwrap_or((ITERATIONS_PER_VARIABLE * n) as usize);
        // A pass that is no iteration takes one back, or changes the kind of the next step.
        loop {
            let at_limit = self.iterations >= limit;
            let stationary = self.is_stationary(at_limit)?;
            if stationary && !options.leave_saddles {
                return Ok(Outcome::Converged);
            }
            if at_limit && !stationary {
                return Ok(Outcome::IterationLimit);
            }
            if self.trend.is_endless() {
                return Ok(Outcome::Unbounded);
            }
            if !stationary && self.surveys.is_due(self.iterations) {
                self.survey()?;
            }
            let stalled = self.has_stalled() || self.is_crawling();
            let kind = self.choose(stationary);
            let proposal = if stalled { Ok(None) } else { self.propose(kind) };
            let step = match proposal {
                Ok(Some(_)) if at_limit => return Ok(Outcome::IterationLimit),
                Ok(Some(step)) => step,
                Ok(None) if !stalled && stationary => return Ok(Outcome::Converged),
                Ok(None) if !stalled && self.change_kind(kind)? => continue,
                Ok(None) => match self.explain_stall()? {
                    Some(outcome) => return Ok(outcome),
                    None => continue,
                },
                Err(Error::NotFinite(_)) if self.do_without_products(kind) => continue,
                Err(Error::NotFinite(what)) if self.go_back(what)? => continue,
                Err(Error::NotFinite(what)) => return Ok(Outcome::NotFinite(what)),
                Err(Error::IndefinitePreconditioner) if self.discard_pairs() => continue,
                Err(error) => return Err(error),
            };
            self.try_step(kind, step)?;
            self.print(table);
            if self.is_stopped()? {
                return Ok(Outcome::Stopped);
            }
        }
    }

    /// Sets the trial point. `None` if this kind has no step that is worth trying.
    fn propose(&mut self, kind: Kind) -> Result<Option<Step>, Error> {
        let again = self.model_serves == Some(kind);
        if kind != Kind::QuasiNewton && !again {
            self.renew_model(kind)?;
        }
        let Self { problem, model, current, trial, .. } = self;
        let radius = self.radius.value();
        match (kind, &mut self.quasi_newton, model.pairs()) {
            (Kind::QuasiNewton, Some(quasi_newton), Some(pairs)) => {
                quasi_newton.propose(problem, pairs, current, radius, trial)
            }
            (Kind::Saddle, ..) => saddle::propose(problem, model, current, radius, again, trial),
            _ => self.newton.propose(problem, model, current, radius, trial),
        }
    }

    fn renew_model(&mut self, kind: Kind) -> Result<(), Error> {
        let Self { problem, model, current, radius, .. } = self;
        if kind == Kind::Saddle {
            // The pairs know only positive curvature, and the way here is no guide to the way out.
            model.pairs_mut().into_iter().for_each(|pairs| pairs.forget());
            radius.reopen(model.pairs().is_some());
            self.quasi_newton.iter_mut().for_each(QuasiNewton::renew);
        }
        model.renew(problem, current, self.trend.value_size(current.value))?;
        if !radius.knows_norm() {
            radius.adopt_norm(model.measure_norm(problem, current)?);
        }
        self.newton.renew();
        self.model_serves = Some(kind);
        Ok(())
    }

    fn report(&self) -> Report {
        let Problem { function, options, .. } = &self.problem;
        Report {
            value: self.current.value,
            gradient_norm: self.current.gradient_norm,
            radius: self.radius.value().min(options.max_radius),
            ratio: self.last_ratio,
            iterations: self.iterations,
            values: function.values,
            gradients: function.gradients,
            hessian_products: function.products,
            active_bounds: self.current.active_bounds,
            at_rounding: self.at_rounding,
        }
    }

    fn print(&self, table: Table) {
        if self.problem.options.table {
            table(&self.report(), self.problem.feasible.is_some());
        }
    }

    /// Shows the iterate to the objective, and returns whether any rank wants to stop.
    fn is_stopped(&mut self) -> Result<bool, Error> {
        let (report, Point { x, gradient, .. }) = (self.report(), &self.current);
        let stop = self.problem.function.objective.progress(x, gradient, &report).is_break();
        Ok(sum(self.problem.space, Ok([f64::from(stop)]))? != [0.0])
    }
}
