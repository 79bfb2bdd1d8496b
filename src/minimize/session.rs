//! A minimisation from its start to its end, over any number of calls. Every language wraps this.

use super::objective::Objective;
use super::options::Options;
use super::path::Path;
use super::problem::{Bounds, Entries, Extras, Fallible, Halt, Knowledge, Point, Problem};
use super::report::{Outcome, Report};
use super::run::{self, Call, Run};
use super::strategy::Subsolver;
use super::table::Print;
use crate::solver::{Error, Observer, Space, Subproblem};

/// What the caller lends for one call.
pub struct Caller<'a, S: Space> {
    pub space: &'a mut S,
    pub subproblem: &'a mut Subproblem<S>,
    pub objective: &'a mut dyn Objective<S::Vector>,
    pub options: &'a Options,
    /// Watches the iterations of each subproblem.
    pub observer: Option<&'a mut Observer<'a>>,
    pub print: &'a mut Print<'a>,
}

pub struct Session<S: Space> {
    known: Knowledge<S>,
    path: Path<S>,
    /// `None` until the start has been evaluated, and again once the run is over.
    run: Option<Run<S>>,
    can_go_on: bool,
    /// Whether the last call could not go on or has ended in noise, so that it returns the best point.
    returns_best: bool,
}

impl<S: Space> Session<S> {
    /// Checks the input, and copies the bounds and the start x. It calls none of the objective.
    pub fn new(
        caller: &mut Caller<S>,
        bounds: Option<Bounds>,
        diagonal: Option<Entries<S::Vector>>,
        x: &S::Vector,
    ) -> Result<Self, Error> {
        let extras = Extras { bounds, diagonal, has_gradient: caller.objective.has_gradient() };
        let (known, start) = Knowledge::new(caller.space, caller.options, extras, x)?;
        let path = Path::new(caller.space, start)?;
        Ok(Self { known, path, run: None, can_go_on: true, returns_best: false })
    }

    /// Checks that a call with these options may follow. If not, nothing has changed.
    pub fn prepare(&mut self, caller: &mut Caller<S>) -> Result<(), Error> {
        if !self.can_go_on {
            return Err(NOTHING_TO_RESUME);
        }
        self.known.adopt(caller.space, caller.options)
    }

    /// Runs until an ending or a limit. It must follow [`Self::prepare`].
    pub fn go(&mut self, caller: Caller<S>) -> Result<(Outcome, Report), Error> {
        let Caller { space, subproblem, objective, options, observer, print } = caller;
        (self.can_go_on, self.returns_best) = (false, true);
        let problem = Problem::new(space, objective, options, &mut self.known);
        let call = &mut Call { problem, engine: Subsolver { subproblem, observer }, print };
        let outcome = match advance(call, &mut self.path, &mut self.run) {
            Ok(outcome) => outcome,
            Err(Halt::Exhausted) => Outcome::EvaluationLimit,
            Err(Halt::Failed(Error::NotFinite(what))) => Outcome::NotFinite(what),
            Err(Halt::Failed(error)) => return Err(error),
        };
        self.can_go_on = matches!(
            outcome,
            Outcome::IterationLimit | Outcome::EvaluationLimit | Outcome::Stopped
        );
        self.returns_best = match (outcome, &self.run) {
            (Outcome::Converged, Some(run)) => {
                run.conclude(&call.problem, self.path.current(), outcome).at_rounding
            }
            _ => !matches!(outcome, Outcome::IterationLimit | Outcome::Stopped),
        };
        let at = if self.returns_best { self.path.best() } else { self.path.current() };
        let report = match &self.run {
            Some(run) => run.conclude(&call.problem, at, outcome),
            None => run::describe(&call.problem, at),
        };
        if !self.can_go_on {
            self.run = None;
        }
        Ok((outcome, report))
    }

    /// Whether the last call was stopped or reached a limit.
    #[cfg(feature = "capi")]
    pub fn can_go_on(&self) -> bool {
        self.can_go_on
    }

    /// The point with which the last call has ended, even after an error.
    pub fn result(&self) -> &Point<S> {
        if self.returns_best { self.path.best() } else { self.path.current() }
    }
}

pub const NOTHING_TO_RESUME: Error =
    Error::InvalidInput("there is no run that was stopped or reached a limit");

fn advance<S: Space>(
    call: &mut Call<S>,
    path: &mut Path<S>,
    run: &mut Option<Run<S>>,
) -> Fallible<Outcome> {
    if let Some(run) = run {
        path.measure(&mut call.problem)?;
        return run.go(call, path);
    }
    if let Some(what) = path.begin(&mut call.problem)? {
        run::print(call, &run::describe(&call.problem, path.current()));
        return Ok(Outcome::NotFinite(what));
    }
    run.insert(Run::new(call, path)?).go(call, path)
}
