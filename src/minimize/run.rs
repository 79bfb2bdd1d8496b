//! The loop, which joins the parts. docs/minimize-method.md explains it.
//!
//! Every decision rests on sums over all ranks, so that all take the same.

use super::path::Path;
use super::problem::{Fallible, Halt, Point, Problem};
use super::report::{Outcome, Report};
use super::stop::{Next, Occasion, Stop};
use super::strategy::{Strategy, Subsolver};
use super::table::{self, Print};
use crate::solver::{Error, Space};

/// What a run works with during one call.
pub struct Call<'a, 'p, S: Space> {
    pub problem: Problem<'a, S>,
    pub engine: Subsolver<'p, S>,
    pub print: &'p mut Print<'p>,
}

pub struct Run<S: Space> {
    strategy: Strategy<S>,
    stop: Stop,
    ratio: f64,
}

impl<S: Space> Run<S> {
    /// The path must stand at a start where all is finite.
    pub fn new(call: &mut Call<S>, path: &Path<S>) -> Result<Self, Error> {
        let strategy = Strategy::new(&mut call.problem, path)?;
        let run = Self { strategy, stop: Stop::new(path.current()), ratio: f64::NAN };
        print(call, &run.report(&call.problem, path.current()));
        Ok(run)
    }

    /// Each pass tries a step, offers one, or tells `stop` something new of the iterate.
    pub fn go(&mut self, call: &mut Call<S>, path: &mut Path<S>) -> Fallible<Outcome> {
        self.stop.allow(&call.problem);
        loop {
            let done = match self.stop.next(&call.problem, path) {
                Next::Propose(goal) => self.propose(call, path, goal),
                Next::Try => self.try_step(call, path),
                Next::Examine(occasion) => self.examine(call, path, occasion),
                Next::Review { energy, fall } => self.review(call, path, energy, fall),
                Next::Escape => self.escape(call, path),
                Next::End(outcome) => return Ok(outcome),
            };
            done.or_else(|halt| self.retreat(&mut call.problem, path, halt))?;
        }
    }

    fn propose(
        &mut self,
        Call { problem, engine, .. }: &mut Call<S>,
        path: &mut Path<S>,
        goal: f64,
    ) -> Fallible<()> {
        if !self.strategy.propose(problem, engine, path, goal)? {
            self.stop.dead_end();
        }
        Ok(())
    }

    fn try_step(&mut self, call: &mut Call<S>, path: &mut Path<S>) -> Fallible<()> {
        let Some(verdict) = path.try_step(&mut call.problem)? else { return Ok(()) };
        self.ratio = verdict.ratio;
        self.stop.observe(&call.problem, path, &verdict);
        self.strategy.learn(&mut call.problem, path, &verdict)?;
        let report = self.report(&call.problem, path.current());
        print(call, &report);
        let wish = call.problem.show(path.current(), &report).is_break();
        if call.problem.sum(Ok([f64::from(wish)]))? != [0.0] {
            self.stop.interrupt();
        }
        Ok(())
    }

    fn examine(
        &mut self,
        call: &mut Call<S>,
        path: &mut Path<S>,
        occasion: Occasion,
    ) -> Fallible<()> {
        let matrix = self.strategy.lend_matrix(&call.problem);
        if let Some(cause) = self.stop.examine(&mut call.problem, (path, matrix), occasion)? {
            self.strategy.restart(&mut call.problem, path, cause)?;
        }
        Ok(())
    }

    fn review(
        &mut self,
        call: &mut Call<S>,
        path: &mut Path<S>,
        energy: f64,
        fall: f64,
    ) -> Fallible<()> {
        self.strategy.review(&mut call.problem, path, energy, fall)?;
        self.stop.reviewed();
        Ok(())
    }

    fn escape(
        &mut self,
        Call { problem, engine, .. }: &mut Call<S>,
        path: &mut Path<S>,
    ) -> Fallible<()> {
        if !self.strategy.escape(problem, engine, path)? {
            self.stop.no_saddle();
        }
        Ok(())
    }

    /// Takes the last step back, if what halts the run is an H or M that is not finite where it led.
    fn retreat(
        &mut self,
        problem: &mut Problem<S>,
        path: &mut Path<S>,
        halt: Halt,
    ) -> Fallible<()> {
        let Halt::Failed(Error::NotFinite(what)) = halt else { return Err(halt) };
        let verdict = path.go_back(problem, what)?.ok_or(halt)?;
        self.strategy.retreat(&verdict);
        self.stop.retreat(path.current(), what);
        Ok(())
    }

    fn report(&self, problem: &Problem<S>, at: &Point<S>) -> Report {
        let radius = self.strategy.radius().unwrap_or(problem.reach().first());
        let radius = radius.min(problem.options.max_radius);
        Report { radius, ratio: self.ratio, iterations: self.stop.steps(), ..describe(problem, at) }
    }

    /// The report on the point with which the run has ended.
    pub fn conclude(&self, problem: &Problem<S>, at: &Point<S>, outcome: Outcome) -> Report {
        Report {
            at_rounding: outcome == Outcome::Converged && self.stop.is_at_rounding(problem, at),
            cause: (outcome == Outcome::NoProgress).then(|| self.stop.cause(problem, at)),
            ..self.report(problem, at)
        }
    }
}

/// The report on a point, without what only a run knows.
pub fn describe<S: Space>(problem: &Problem<S>, at: &Point<S>) -> Report {
    let Point { value, gradient_norm, active_bounds, .. } = *at;
    let (radius, ratio) = (problem.reach().first(), f64::NAN);
    Report { value, gradient_norm, radius, ratio, active_bounds, ..problem.counts() }
}

pub fn print<S: Space>(call: &mut Call<S>, report: &Report) {
    if call.problem.options.table {
        table::print_row(report, call.problem.region().is_some(), call.print);
    }
}
