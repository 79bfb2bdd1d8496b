//! The method: Algorithm 6.1.1 of Conn, Gould and Toint, Trust-Region Methods, with three kinds of
//! step. `Run::iterate` has the loop, and docs/minimize-method.md explains it.
//!
//! Every decision rests on sums over all ranks, so that all take the same.

use super::bounds::Bounds;
use super::diagonal::Entries;
use super::model::Model;
use super::newton::Newton;
use super::point::{Point, Trial};
use super::problem::Problem;
use super::quadratic::{self, Quadratic};
use super::quasi_newton::{self, QuasiNewton};
use super::radius::Radius;
use super::ratio::{self, GRADIENT, VALUE, Verdict};
use super::record::Record;
use super::step::{self, Step};
use super::survey::Schedule;
use super::table::Table;
use super::trend::{Pace, Trend};
use super::{Objective, Options, Outcome, Report, rounding, saddle, tolerance};
use crate::solver::arithmetic::{agree, norm, sum};
use crate::solver::{Error, Observer, Space, Subproblem};
use std::mem::swap;

/// The default limit on iterations, for each variable.
const ITERATIONS_PER_VARIABLE: f64 = 1000.0;
/// Below this, the entries of a gradient lose digits to underflow.
const LEAST_GRADIENT: f64 = f64::MIN_POSITIVE / f64::EPSILON;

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
            if self.has_stalled() || self.is_crawling() {
                match self.explain_stall()? {
                    Some(outcome) => return Ok(outcome),
                    None => continue,
                }
            }
            let kind = self.choose(stationary);
            let step = match self.propose(kind) {
                Ok(Some(_)) if at_limit => return Ok(Outcome::IterationLimit),
                Ok(Some(step)) => step,
                Ok(None) if stationary => return Ok(Outcome::Converged),
                Ok(None) if self.change_kind(kind)? => continue,
                Ok(None) => match self.explain_stall()? {
                    Some(outcome) => return Ok(outcome),
                    None => continue,
                },
                Err(Error::NotFinite(_)) if self.do_without_products(kind) => continue,
                Err(Error::NotFinite(what)) if self.go_back(what)? => continue,
                Err(Error::NotFinite(what)) => return Ok(Outcome::NotFinite(what)),
                Err(error) => return Err(error),
            };
            self.try_step(kind, step)?;
            self.print(table);
            if self.is_stopped()? {
                return Ok(Outcome::Stopped);
            }
        }
    }

    /// Whether the gradient is all rounding error, or within the tolerance with no reason to go on.
    fn is_stationary(&mut self, at_limit: bool) -> Result<bool, Error> {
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

    /// Measures the units of the variables, and changes course if the BFGS matrix had them wrong.
    fn survey(&mut self) -> Result<(), Error> {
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

    /// Starts again with quasi-Newton steps, as the BFGS matrix has been replaced.
    fn change_course(&mut self) {
        self.renew();
        self.record.forgive();
        self.quasi_newton.iter_mut().for_each(QuasiNewton::take_over);
    }

    fn choose(&self, stationary: bool) -> Kind {
        match &self.quasi_newton {
            _ if stationary => Kind::Saddle,
            Some(quasi_newton) if quasi_newton.is_due() => Kind::QuasiNewton,
            _ => Kind::Newton,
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

    /// Turns to another kind of step after one had none to offer, if there is another.
    fn change_kind(&mut self, failed: Kind) -> Result<bool, Error> {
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
    fn suspect_units(&mut self) {
        self.quasi_newton.iter_mut().for_each(QuasiNewton::pause);
        self.surveys.request();
    }

    /// Returns to quasi-Newton steps if a difference was not finite, as near the edge of f's domain.
    fn do_without_products(&mut self, failed: Kind) -> bool {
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

    fn try_step(&mut self, kind: Kind, step: Step) -> Result<(), Error> {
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

    /// Updates the BFGS matrix, if there is one, from the step to the current point.
    fn learn(&mut self, kind: Kind, step: &Step) -> Result<(), Error> {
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

    fn reject(&mut self, kind: Kind, step: &Step, verdict: Verdict) {
        self.obstacle = verdict.obstacle();
        self.radius.reject(step, verdict.ratio());
        if let (Kind::QuasiNewton, Some(quasi_newton), Some(pairs)) =
            (kind, &mut self.quasi_newton, self.model.pairs())
        {
            quasi_newton.reject(step, verdict.ratio(), pairs);
        }
    }

    /// Tells every part that the current point has changed.
    fn arrive(&mut self) -> Result<(), Error> {
        self.renew();
        self.at_rounding = false;
        self.problem.stand_at(&self.current)
    }

    /// Makes the next step start from scratch.
    fn renew(&mut self) {
        self.model_serves = None;
        self.quasi_newton.iter_mut().for_each(QuasiNewton::renew);
    }

    /// Rejects the last step after all, as the model is not finite where it led.
    fn go_back(&mut self, what: &'static str) -> Result<bool, Error> {
        let Some(WayBack { step, record }) = self.way_back.take() else { return Ok(false) };
        swap(&mut self.current, &mut self.previous);
        self.record = record;
        self.obstacle = Some(what);
        self.radius.reject(&step, f64::NAN);
        self.arrive().map(|()| true)
    }

    fn has_stalled(&self) -> bool {
        let norm = self.current.gradient_norm;
        let underflows = norm < LEAST_GRADIENT && !self.problem.is_stationary(&self.current);
        self.record.has_stalled(self.is_refining()) || self.radius.has_collapsed() || underflows
    }

    /// Whether a run without a Hessian is so near to a tolerance which the caller insists on that a
    /// neighbouring floating-point x may meet it.
    fn is_refining(&self) -> bool {
        let Problem { options, .. } = &self.problem;
        let is_near = self.record.is_near(options.gradient_tolerance);
        is_near && self.quasi_newton.is_some() && !options.accepts_rounding()
    }

    /// After one slow period the run starts afresh from where it is. After two it is crawling.
    fn is_crawling(&mut self) -> bool {
        let Problem { function, n, .. } = &self.problem;
        let pace = self.trend.pace(*n, function.gradients + function.products, self.current.value);
        if let (Pace::Slow, Some(pairs)) = (&pace, self.model.pairs_mut()) {
            pairs.forget();
            self.radius.reopen(true);
            self.change_course();
        }
        pace == Pace::Crawling
    }

    /// The outcome of a run that gains no more, or `None` if it has yet to look for a saddle.
    fn explain_stall(&mut self) -> Result<Option<Outcome>, Error> {
        if let Some(what) = self.obstacle {
            return Ok(Some(Outcome::NotFinite(what)));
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
    fn conclude(&mut self, ending: Result<Outcome, Error>) -> Result<Outcome, Error> {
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
