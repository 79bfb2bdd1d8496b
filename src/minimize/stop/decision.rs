//! What a run does next, and how it ends.

use super::examiner::{Examiner, Occasion};
use super::goal::Goal;
use super::pace::{Pace, Pacer};
use super::record::Record;
use crate::minimize::model::Bfgs;
use crate::minimize::path::{Path, VALUE, Verdict};
use crate::minimize::problem::{Fallible, Point, Problem};
use crate::minimize::report::{Cause, Outcome};
use crate::minimize::restart::Restart;
use crate::solver::Space;

/// The default limit on steps for each variable, and the fewest variables that it reckons with.
const STEPS_PER_VARIABLE: f64 = 1000.0;
const FEWEST_VARIABLES: f64 = 10.0;
/// After so many steps for each evaluation that an examination takes, a slow run can spare one.
const STEPS_PER_PROBE: f64 = 10.0;
/// Those are about n and so many more.
const MORE_PROBES: f64 = 4.0;

pub enum Next {
    /// Ask the strategy for a step, while the gradient has yet to shrink by this factor.
    Propose(f64),
    /// Try the step that is waiting.
    Try,
    /// Find out whether f can be lowered notably nearby.
    Examine(Occasion),
    /// Have the strategy check its units with probes of this energy, as it has gained only `fall`.
    Review {
        energy: f64,
        fall: f64,
    },
    /// Look for negative curvature.
    Escape,
    End(Outcome),
}

pub struct Stop {
    goal: Goal,
    record: Record,
    pacer: Pacer,
    examiner: Examiner,
    steps: usize,
    limit: usize,
    /// A slow pace lasts until something has been done about it.
    pace: Pace,
    /// What is not finite where the steps would like to go.
    obstacle: Option<&'static str>,
    /// Whether the iterate has been searched for negative curvature in vain.
    is_no_saddle: bool,
    is_interrupted: bool,
}

impl Stop {
    pub fn new<S: Space>(start: &Point<S>) -> Self {
        Self {
            goal: Goal::new(start),
            record: Record::new(start),
            pacer: Pacer::new(start),
            examiner: Examiner::new(start),
            steps: 0,
            limit: 0,
            pace: Pace::Brisk,
            obstacle: None,
            is_no_saddle: false,
            is_interrupted: false,
        }
    }

    /// Begins a call, which has a limit of its own.
    pub fn allow<S: Space>(&mut self, problem: &Problem<S>) {
        let default = STEPS_PER_VARIABLE * problem.n().max(FEWEST_VARIABLES);
        let more = problem.options.max_iterations.unwrap_or(default as usize);
        (self.limit, self.is_interrupted) = (self.steps.saturating_add(more), false);
    }

    pub fn steps(&self) -> usize {
        self.steps
    }

    pub fn next<S: Space>(&self, problem: &Problem<S>, path: &Path<S>) -> Next {
        let (at, is_waiting) = (path.current(), path.is_waiting());
        let has_stalled = self.record.has_stalled(self.steps);
        let is_cornered = has_stalled && self.is_barred() && !self.goal.is_within(problem, at);
        if self.is_interrupted {
            Next::End(Outcome::Stopped)
        } else if !is_waiting
            && self.goal.is_reached(problem, at, self.examiner.has_found_minimum())
        {
            let may_be_saddle =
                problem.options.leave_saddles && !(self.is_no_saddle || has_stalled);
            if may_be_saddle { Next::Escape } else { Next::End(Outcome::Converged) }
        } else if self.record.is_endless() {
            Next::End(Outcome::Unbounded)
        } else if self.examiner.has_given_up() || is_cornered {
            Next::End(self.failure(problem, at))
        } else if !is_waiting && has_stalled {
            Next::Examine(Occasion::Stall { was_misled: self.record.was_misled() })
        } else if !is_waiting && self.goal.seems_reached(problem, at) {
            Next::Examine(Occasion::Promise)
        } else if self.steps >= self.limit {
            Next::End(Outcome::IterationLimit)
        } else if is_waiting {
            Next::Try
        } else {
            self.by_pace(problem, at)
        }
    }

    /// Whether the way is barred by a derivative, which an examination of values cannot get around.
    fn is_barred(&self) -> bool {
        self.obstacle.is_some_and(|what| what != VALUE)
    }

    fn by_pace<S: Space>(&self, problem: &Problem<S>, at: &Point<S>) -> Next {
        let can_spare = self.steps as f64 >= STEPS_PER_PROBE * (problem.n() + MORE_PROBES);
        let review =
            |fall| Next::Review { energy: self.goal.yardstick().clear(problem, at.value), fall };
        match self.pace {
            _ if self.is_barred() => Next::Propose(self.goal.distance(problem, at)),
            Pace::Brisk => Next::Propose(self.goal.distance(problem, at)),
            Pace::Slow(fall) if can_spare => Next::Examine(Occasion::Slow(fall)),
            Pace::Fading(fall) if can_spare => Next::Examine(Occasion::Fading(fall)),
            Pace::Slow(fall) | Pace::Fading(fall) => review(fall),
            Pace::Laboured => review(0.0),
        }
    }

    fn failure<S: Space>(&self, problem: &Problem<S>, at: &Point<S>) -> Outcome {
        let is_boxed = problem.region().is_some_and(|region| region.is_closed());
        match self.obstacle {
            _ if self.examiner.has_found_minimum() => Outcome::NoProgress,
            _ if self.record.has_plunged(at.value) && !is_boxed => Outcome::Unbounded,
            Some(what) => Outcome::NotFinite(what),
            None => Outcome::NoProgress,
        }
    }

    /// Whether a point that has succeeded is within no tolerance.
    pub fn is_at_rounding<S: Space>(&self, problem: &Problem<S>, at: &Point<S>) -> bool {
        !self.goal.is_within(problem, at)
    }

    /// Why the run has made no progress.
    pub fn cause<S: Space>(&self, problem: &Problem<S>, at: &Point<S>) -> Cause {
        self.examiner.cause(
            problem,
            at.value,
            at.value.abs().max(self.goal.yardstick().fall(at.value)),
        )
    }

    /// Takes note of a step that has been tried.
    pub fn observe<S: Space>(&mut self, problem: &Problem<S>, path: &Path<S>, verdict: &Verdict) {
        let at = path.current();
        self.steps += 1;
        self.record.observe(problem, verdict, at, self.goal.yardstick().notable(problem, at.value));
        self.pace = self.pacer.observe(problem, self.steps, at);
        self.goal.observe(problem, verdict, [path.previous(), at]);
        if verdict.is_accepted {
            self.obstacle = self.obstacle.filter(|_| verdict.step.is_held_back);
            self.arrive(at);
        } else {
            self.obstacle = verdict.obstacle;
        }
    }

    fn arrive<S: Space>(&mut self, at: &Point<S>) {
        self.is_no_saddle = false;
        if self.examiner.arrive(at) {
            self.goal.reopen();
        }
    }

    /// Takes note that the path has gone back to this point, as `what` was not finite.
    pub fn retreat<S: Space>(&mut self, at: &Point<S>, what: &'static str) {
        self.obstacle = Some(what);
        self.goal.reopen();
        self.arrive(at);
    }

    /// Takes note that the strategy has no step.
    pub fn dead_end(&mut self) {
        self.record.exhaust();
    }

    pub fn reviewed(&mut self) {
        self.pace = Pace::Brisk;
    }

    pub fn no_saddle(&mut self) {
        self.is_no_saddle = true;
    }

    pub fn interrupt(&mut self) {
        self.is_interrupted = true;
    }

    /// Returns how the strategy is to start anew, unless the run has succeeded or given up.
    pub fn examine<S: Space>(
        &mut self,
        problem: &mut Problem<S>,
        (path, matrix): (&mut Path<S>, &mut Bfgs<S>),
        occasion: Occasion,
    ) -> Fallible<Option<Restart>> {
        let cause =
            self.examiner.examine(problem, (path, matrix), self.goal.yardstick(), occasion)?;
        self.pace = Pace::Brisk;
        self.goal.reopen();
        self.record.forgive();
        let is_reached =
            self.goal.is_reached(problem, path.current(), self.examiner.has_found_minimum());
        Ok((!is_reached && !self.examiner.has_given_up()).then_some(cause))
    }
}
