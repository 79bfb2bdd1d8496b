//! The trust-region method: Algorithm 6.1.1 of Conn, Gould and Toint, Trust-Region Methods.
//!
//! It ends when the gradient is small enough, at the iteration limit, when it is stopped, or when
//! it gains no more. Every decision rests on sums over all ranks, so that all take the same.

use super::forcing::Forcing;
use super::model::{Extras, Model};
use super::point::Point;
use super::radius::Radius;
use super::ratio::{self, Step};
use super::record::Record;
use super::table::Table;
use super::{Objective, Options, Outcome, Report};
use crate::solver::arithmetic::{agree, allocate, norm, root, sum};
use crate::solver::{self, Error, Space, Subproblem, Task};

/// The default limit on iterations, for each variable.
const ITERATIONS_PER_VARIABLE: f64 = 1000.0;
/// Stands in for n if vectors have no size. It gives subproblems the solver's own default limit.
const UNKNOWN_DIMENSION: f64 = 10_000.0;
const VALUE: &str = "the value";
const GRADIENT: &str = "the gradient";

pub struct Run<'a, S: Space> {
    space: &'a mut S,
    objective: &'a mut dyn Objective<S::Vector>,
    options: Options,
    model: Model<'a, S>,
    /// Whether the subproblem at the current point has been solved, for a larger radius.
    hotstart: bool,
    /// The number of variables, as the size of a vector tells it.
    n: f64,
    current: Point<S>,
    trial: Point<S>,
    /// The iterate before, and what it takes to go back there.
    previous: Point<S>,
    way_back: Option<(Step, Record)>,
    /// The iterate of the last gain, unless that is the current one.
    best: Point<S>,
    record: Record,
    /// The trial point less the current one, as rounded.
    step: S::Buffer,
    scratch: S::Buffer,
    /// What was not finite at the trial point, if that is what holds the radius down.
    obstacle: Option<&'static str>,
    /// `None` until M is known.
    first_radius: Option<f64>,
    radius: Radius,
    forcing: Forcing,
    report: Report,
}

impl<'a, S: Space> Run<'a, S> {
    /// Starts at x, which is checked and copied.
    pub fn new(
        (space, subproblem): (&'a mut S, &'a mut Subproblem<S>),
        (objective, extras): (&'a mut dyn Objective<S::Vector>, Extras<'a, S::Vector>),
        options: &Options,
        x: &S::Vector,
    ) -> Result<Self, Error> {
        let fits =
            space.contains(x).then_some(()).ok_or(Error::InvalidInput("x has the wrong size"));
        let entries = space.bytes() as f64 / size_of::<f64>() as f64;
        let [n] = sum(space, options.check().and(fits).map(|()| [entries]))?;
        let [step, mut scratch] = allocate(space)?;
        let mut current = Point::new(space)?;
        space.combine(&mut current.x, 1.0, x, 0.0);
        current.x_norm = norm(space, x, &mut scratch)?;
        if !current.x_norm.is_finite() {
            return Err(Error::InvalidInput("x is not finite"));
        }
        let n = if n > 0.0 { n.ceil() } else { UNKNOWN_DIMENSION };
        let radius = Radius::new(options.initial_radius, options.max_radius, n, current.x_norm);
        Ok(Self {
            trial: Point::new(space)?,
            previous: Point::new(space)?,
            best: Point::new(space)?,
            model: Model::new(space, subproblem, extras)?,
            space,
            objective,
            options: *options,
            hotstart: false,
            n,
            current,
            way_back: None,
            record: Record::new(f64::NAN, f64::NAN),
            step,
            scratch,
            obstacle: None,
            first_radius: None,
            radius,
            forcing: Forcing::FIRST,
            report: Report { ratio: f64::NAN, ..Report::default() },
        })
    }

    /// Runs to the end. After an error too, the point is one that the run has stood on.
    pub fn finish(mut self, table: Table) -> (Result<(Outcome, Report), Error>, Point<S>) {
        let ending = self.run(table).map(|outcome| (outcome, self.report()));
        (ending, self.current)
    }

    /// A run that could not go on leaves its best point as the current one.
    fn run(&mut self, table: Table) -> Result<Outcome, Error> {
        let result = self.start(table).and_then(|end| end.map_or_else(|| self.iterate(table), Ok));
        if let Ok(Outcome::Converged | Outcome::IterationLimit | Outcome::Stopped) = result {
            return result;
        }
        if !self.record.is_current {
            self.current.swap(&mut self.best);
        }
        match result {
            // Following the negative curvature gained nothing.
            Ok(Outcome::NoProgress) if self.is_stationary() => Ok(Outcome::Converged),
            _ => result,
        }
    }

    fn report(&self) -> Report {
        Report {
            value: self.current.value,
            gradient_norm: self.current.gradient_norm,
            radius: self.radius.value,
            gradients: self.report.gradients + self.model.differences,
            hessian_products: self.model.products,
            ..self.report
        }
    }

    fn start(&mut self, table: Table) -> Result<Option<Outcome>, Error> {
        (self.report.values, self.report.gradients) = (1, 1);
        self.current.evaluate(self.space, self.objective)?;
        self.current.differentiate(self.space, self.objective, &mut self.scratch)?;
        let Point { value, gradient_norm, .. } = self.current;
        self.record = Record::new(value, gradient_norm);
        if self.options.table {
            table(&self.report(), false);
        }
        let faulty =
            [(value, VALUE), (gradient_norm, GRADIENT)].into_iter().find(|x| !x.0.is_finite());
        Ok(faulty.map(|(_, what)| Outcome::NotFinite(what)))
    }

    fn iterate(&mut self, table: Table) -> Result<Outcome, Error> {
        let limit =
            self.options.max_iterations.unwrap_or((ITERATIONS_PER_VARIABLE * self.n) as usize);
        // Each pass is an iteration or takes one back, so there are at most 2·limit + 1.
        loop {
            let (stationary, at_limit) = (self.is_stationary(), self.report.iterations >= limit);
            if stationary && !self.options.leave_saddles {
                return Ok(Outcome::Converged);
            }
            if at_limit && !stationary {
                return Ok(Outcome::IterationLimit);
            }
            if self.record.has_stalled() || self.radius.value < f64::MIN_POSITIVE {
                return Ok(self.stalled());
            }
            let step = match self.propose() {
                Ok(Some(_)) if at_limit => return Ok(Outcome::IterationLimit),
                Ok(Some(step)) => step,
                Ok(None) if stationary => return Ok(Outcome::Converged),
                Ok(None) => return Ok(self.stalled()),
                Err(Error::NotFinite(what)) if self.go_back(what) => continue,
                Err(Error::NotFinite(what)) => return Ok(Outcome::NotFinite(what)),
                Err(error) => return Err(error),
            };
            self.try_step(step)?;
            if self.is_stopped(table)? {
                return Ok(Outcome::Stopped);
            }
        }
    }

    fn is_stationary(&self) -> bool {
        self.current.gradient_norm <= self.options.gradient_tolerance
    }

    fn stalled(&self) -> Outcome {
        self.obstacle.map_or(Outcome::NoProgress, Outcome::NotFinite)
    }

    /// Sets up the subproblem at a new iterate.
    fn renew_model(&mut self) -> Result<(), Error> {
        let Self { space, objective, model, current, options, radius, .. } = self;
        model.renew(space, *objective, &current.x)?;
        if self.first_radius.is_none() {
            let unit = model.measure_norm(space, *objective, current, &mut self.scratch)?;
            if options.initial_radius.is_none() {
                radius.set(unit * radius.value);
            }
        }
        let first_radius = *self.first_radius.get_or_insert(radius.value);
        // Balances truncation and rounding. A small first radius says that x has small units.
        let scale = current.x_norm + options.initial_radius.map_or(1.0, |radius| radius.min(1.0));
        model.spacing = options.precision.sqrt() * scale;
        let stationary = current.gradient_norm <= options.gradient_tolerance;
        model.options = if stationary {
            // The way here says nothing of how far the way out is.
            radius.set(radius.value.max(first_radius));
            solver::Options { tolerance: options.precision.sqrt(), ..solver::Options::default() }
        } else {
            self.forcing.options(self.n, options.gradient_tolerance / current.gradient_norm)
        };
        objective.adjust(&mut model.options);
        model.options.global |= stationary;
        Ok(())
    }

    /// Solves the subproblem and sets the trial point. `None` if no step is worth trying.
    fn propose(&mut self) -> Result<Option<Step>, Error> {
        let (stationary, hotstart) = (self.is_stationary(), self.hotstart);
        if !hotstart {
            self.renew_model()?;
        }
        let Self { space, current, trial, step, scratch, .. } = self;
        let task = match (hotstart, stationary) {
            (true, _) => Task::Resolve(self.radius.value),
            (false, false) => Task::Solve(&*current.gradient, self.radius.value),
            (false, true) => {
                // With g = 0 the step is the leftmost eigenvector, or 0.
                space.combine(scratch, 0.0, &current.gradient, 0.0);
                Task::Solve(&**scratch, self.radius.value)
            }
        };
        let (s, solved) = self.model.solve(space, self.objective, current, task)?;
        self.hotstart = true;
        let uphill = stationary && sum(*space, Ok([space.dot(&current.gradient, s)]))?[0] > 0.0;
        space.combine(&mut trial.x, 1.0, &current.x, 0.0);
        space.combine(&mut trial.x, if uphill { -1.0 } else { 1.0 }, s, 1.0);
        let square = space.add_and_square(step, &trial.x, -1.0, &current.x);
        let shares = [square, space.dot(&trial.x, &trial.x), space.dot(&current.gradient, step)];
        let [square, x_square, slope] = sum(*space, Ok(shares))?;
        let length = root(*space, square, step, scratch)?;
        trial.x_norm = root(*space, x_square, &trial.x, scratch)?;
        // Curvature so faint that the gradient stays within the tolerance does not make a saddle.
        let faint =
            stationary && -2.0 * solved.objective <= self.options.gradient_tolerance * length;
        Ok((length > 0.0 && !faint).then_some(Step {
            decrease: -solved.objective - if stationary { slope } else { 0.0 },
            slope,
            length: solved.norm,
            relative_length: length / current.x_norm,
            on_boundary: solved.on_boundary,
        }))
    }

    fn try_step(&mut self, step: Step) -> Result<(), Error> {
        self.report.iterations += 1;
        self.record.count(&self.options, step.relative_length);
        let judged = self.judge(&step)?;
        let ratio = judged.unwrap_or(f64::NAN);
        self.report.ratio = ratio;
        if ratio > self.options.acceptance {
            self.accept(step, ratio)?;
        } else {
            self.obstacle = judged.err();
            self.radius.reject(&step, ratio);
        }
        Ok(())
    }

    /// The ratio, or what is not finite. A step that will be accepted gets its gradient.
    fn judge(&mut self, step: &Step) -> Result<Result<f64, &'static str>, Error> {
        let Self { space, current, trial, options, record, .. } = self;
        if !(step.decrease >= 0.0 && trial.x_norm.is_finite()) {
            return Ok(Ok(f64::NAN));
        }
        self.report.values += 1;
        trial.evaluate(space, self.objective)?;
        if !trial.value.is_finite() {
            return Ok(Err(VALUE));
        }
        let by_value = (current.value - trial.value) / step.decrease;
        let noise = ratio::doubtful(options, current.value, record.largest, step);
        // The rise is from the lowest f, so that a wrong gradient cannot lead uphill step by step.
        let in_doubt =
            step.decrease.max(trial.value - record.lowest) <= noise || trial.value == current.value;
        if !(in_doubt || by_value > options.acceptance) {
            return Ok(Ok(by_value));
        }
        self.report.gradients += 1;
        trial.differentiate(space, self.objective, &mut self.scratch)?;
        if !trial.gradient_norm.is_finite() {
            return Ok(Err(GRADIENT));
        }
        if !in_doubt {
            return Ok(Ok(by_value));
        }
        if step.decrease < f64::MIN_POSITIVE {
            // The decrease has underflowed, which leaves only the gradient's norm to go by.
            return Ok(Ok(1.0 - trial.gradient_norm / current.gradient_norm));
        }
        let [slope] = sum(*space, Ok([space.dot(&trial.gradient, &self.step)]))?;
        Ok(Ok(ratio::likelier(by_value, -0.5 * (step.slope + slope) / step.decrease)))
    }

    fn accept(&mut self, step: Step, ratio: f64) -> Result<(), Error> {
        let (before, mut after) = (self.record, self.record);
        after.advance(&self.options, self.trial.value, self.trial.gradient_norm);
        if before.is_current && !after.is_current {
            self.best.copy_from(self.space, &self.current);
            // A copy that has failed must not become the result.
            agree(self.space, Ok(()))?;
        }
        self.previous.swap(&mut self.current);
        self.current.swap(&mut self.trial);
        (self.record, self.way_back, self.hotstart) = (after, Some((step, before)), false);
        self.obstacle = self.obstacle.filter(|_| step.on_boundary);
        self.radius.accept(&step, ratio);
        self.forcing.accept(ratio);
        Ok(())
    }

    /// Rejects the last step after all, as the model is not finite where it led.
    fn go_back(&mut self, what: &'static str) -> bool {
        let Some((step, record)) = self.way_back.take() else { return false };
        self.current.swap(&mut self.previous);
        (self.record, self.obstacle, self.hotstart) = (record, Some(what), false);
        self.radius.reject(&step, f64::NAN);
        true
    }

    /// Shows the iterate, and returns whether any rank wants to stop.
    fn is_stopped(&mut self, table: Table) -> Result<bool, Error> {
        let (report, Point { x, gradient, .. }) = (self.report(), &self.current);
        if self.options.table {
            table(&report, false);
        }
        let stop = self.objective.progress(x, gradient, &report).is_break();
        Ok(sum(self.space, Ok([f64::from(stop)]))?[0] != 0.0)
    }
}
