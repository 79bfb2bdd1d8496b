//! What a run does next, and how it ends.

use super::examination::{self, Finding};
use super::notable::Yardstick;
use super::pace::{Pace, Pacer};
use super::record::Record;
use crate::minimize::model::Bfgs;
use crate::minimize::path::{Path, Verdict};
use crate::minimize::problem::{Fallible, Point, Problem};
use crate::minimize::report::{Cause, Outcome};
use crate::solver::Space;

/// The default limit on steps, for each variable.
const STEPS_PER_VARIABLE: f64 = 1000.0;
/// An examination is dear, so it waits until the steps expect only this share of a notable fall.
const MARGIN: f64 = 0.01;
/// After so many steps for each variable, and a few more, a slow run can spare an examination.
const EXAMINE_AFTER: f64 = 10.0;
/// A run is hemmed in if one step in so many has left the domain of f.
const HEMMED_IN: usize = 20;
/// The run gives up after so many examinations in a row between which its steps have gained nothing.
const MOST_FRUITLESS: usize = 3;
/// Noise is more than rounding if it spoils more than the last half of the digits.
const MERE_ROUNDING: f64 = 0.5;

pub enum Next {
    /// Ask the strategy for a step.
    Propose,
    /// Try the step that is waiting.
    Try,
    /// Find out whether the iterate is a minimum.
    Examine,
    /// Have the strategy check its units, with probes of this energy.
    Review(f64),
    /// Look for negative curvature.
    Escape,
    End(Outcome),
}

/// What is known of the iterate.
#[derive(Default)]
struct Here {
    finding: Option<Finding>,
    /// The strategy has no step from it.
    is_dead_end: bool,
    is_no_saddle: bool,
    /// The step to it has met the caller's tolerance on f.
    is_settled: bool,
}

/// The examinations since the steps last gained.
struct Examinations {
    count: usize,
    /// f and the gradient's norm after the last one.
    value: f64,
    steepness: f64,
    is_contradicted: bool,
}

pub struct Stop {
    yardstick: Yardstick,
    first_gradient_norm: f64,
    record: Record,
    here: Here,
    examinations: Examinations,
    steps: usize,
    limit: usize,
    /// The fall that the next step may be expected to gain.
    outlook: f64,
    /// What was not finite at a trial point, if that is what holds the steps back.
    obstacle: Option<&'static str>,
    pacer: Pacer,
    /// A slow pace lasts until something has been done about it.
    pace: Pace,
    /// The trial points at which something was not finite.
    walls: usize,
    is_interrupted: bool,
}

impl Stop {
    pub fn new<S: Space>(start: &Point<S>) -> Self {
        // No test of the gradient can tell more of a start where it is 0.
        let finding = (start.steepness == 0.0).then_some(Finding::Minimum);
        Self {
            yardstick: Yardstick::new(start.value),
            first_gradient_norm: start.gradient_norm,
            record: Record::new(start),
            here: Here { finding, ..Here::default() },
            examinations: Examinations {
                count: 0,
                value: start.value,
                steepness: start.steepness,
                is_contradicted: false,
            },
            steps: 0,
            limit: 0,
            outlook: f64::INFINITY,
            obstacle: None,
            pacer: Pacer::new(start),
            pace: Pace::Brisk,
            walls: 0,
            is_interrupted: false,
        }
    }

    /// Begins a call, which has a limit of its own.
    pub fn allow<S: Space>(&mut self, problem: &Problem<S>) {
        let more = problem
            .options
            .max_iterations
            .unwrap_or((STEPS_PER_VARIABLE * problem.n().max(10.0)) as usize);
        (self.limit, self.is_interrupted) = (self.steps.saturating_add(more), false);
    }

    pub fn steps(&self) -> usize {
        self.steps
    }

    pub fn next<S: Space>(&self, problem: &Problem<S>, path: &Path<S>) -> Next {
        let (at, at_limit) = (path.current(), self.steps >= self.limit);
        if self.is_interrupted {
            Next::End(Outcome::Stopped)
        } else if self.is_solved(problem, at) && !path.is_waiting() {
            let may_be_saddle = problem.options.leave_saddles && !self.here.is_no_saddle;
            if may_be_saddle && !self.record.has_stalled(self.steps) {
                Next::Escape
            } else {
                Next::End(Outcome::Converged)
            }
        } else if self.record.is_endless() {
            Next::End(Outcome::Unbounded)
        } else if self.is_hopeless() {
            Next::End(self.failure(problem, at))
        } else if !path.is_waiting() && (self.has_stalled() || self.is_promising(problem, at)) {
            Next::Examine
        } else if at_limit {
            Next::End(Outcome::IterationLimit)
        } else if path.is_waiting() {
            Next::Try
        } else if self.pace != Pace::Brisk
            && self.steps as f64 >= EXAMINE_AFTER * (problem.n() + 4.0)
        {
            Next::Examine
        } else if self.pace != Pace::Brisk {
            Next::Review(self.yardstick.clear(problem, at.value))
        } else {
            Next::Propose
        }
    }

    pub fn is_within_tolerance<S: Space>(&self, problem: &Problem<S>, at: &Point<S>) -> bool {
        at.gradient_norm <= problem.options.tolerance(self.first_gradient_norm)
    }

    /// Whether the iterate counts as a minimum though its gradient is above the tolerance.
    pub fn is_at_rounding<S: Space>(&self, problem: &Problem<S>, at: &Point<S>) -> bool {
        !(self.here.is_settled || self.is_within_tolerance(problem, at))
    }

    fn is_solved<S: Space>(&self, problem: &Problem<S>, at: &Point<S>) -> bool {
        self.here.is_settled
            || if problem.options.is_strict() {
                self.is_within_tolerance(problem, at)
            } else {
                self.here.finding == Some(Finding::Minimum)
            }
    }

    pub fn has_stalled(&self) -> bool {
        self.here.is_dead_end || self.record.has_stalled(self.steps)
    }

    /// Whether the iterate looks like a minimum. A gradient can be brought below the default
    /// tolerance even where f shows no gain, unless it is made of values.
    fn is_promising<S: Space>(&self, problem: &Problem<S>, at: &Point<S>) -> bool {
        !problem.options.is_strict()
            && self.outlook <= MARGIN * self.yardstick.notable(problem, at.value)
            && (self.is_within_tolerance(problem, at)
                || (!problem.has_gradient() && self.outlook <= problem.noise().guess(at.value)))
    }

    fn is_hopeless(&self) -> bool {
        // After finding a minimum, an examination has nothing more to offer the steps.
        let most = MOST_FRUITLESS - usize::from(self.here.finding != Some(Finding::Lower));
        self.here.finding.is_some() && self.examinations.count >= most
    }

    fn failure<S: Space>(&self, problem: &Problem<S>, at: &Point<S>) -> Outcome {
        let is_boxed = problem.region().is_some_and(|region| region.is_closed());
        if self.here.finding == Some(Finding::Minimum) {
            Outcome::NoProgress
        } else if self.record.has_plunged(at.value) && !is_boxed {
            Outcome::Unbounded
        } else {
            self.obstacle.map_or(Outcome::NoProgress, Outcome::NotFinite)
        }
    }

    /// Why the run has made no progress.
    pub fn cause<S: Space>(&self, problem: &Problem<S>, at: &Point<S>) -> Cause {
        let (noise, size) = (problem.noise(), at.value.abs().max(self.yardstick.fall(at.value)));
        if self.examinations.is_contradicted {
            Cause::WrongDerivative
        } else if noise.at(at.value)
            > (noise.epsilon().powf(MERE_ROUNDING) * size).min(1e4 * noise.epsilon() * size)
        {
            Cause::Noise
        } else if self.here.finding == Some(Finding::Minimum) {
            Cause::Rounding
        } else {
            Cause::NotSmooth
        }
    }

    /// The factor by which the gradient has yet to shrink, as far as is known.
    pub fn goal<S: Space>(&self, problem: &Problem<S>, at: &Point<S>) -> f64 {
        let by_tolerance = problem.options.tolerance(self.first_gradient_norm) / at.gradient_norm;
        let by_fall = (MARGIN * self.yardstick.notable(problem, at.value) / self.outlook).sqrt();
        // Not `clamp`, which would keep a NaN.
        by_tolerance.min(if problem.options.is_strict() { 1.0 } else { by_fall }).max(0.0).min(1.0)
    }

    /// Takes note of a step that has been tried.
    pub fn observe<S: Space>(&mut self, problem: &Problem<S>, path: &Path<S>, verdict: &Verdict) {
        let at = path.current();
        self.steps += 1;
        self.record.observe(problem, verdict, at, self.yardstick.notable(problem, at.value));
        self.pace = self.pacer.observe(self.steps, at);
        if !verdict.is_accepted {
            self.obstacle = verdict.obstacle;
            self.walls += usize::from(verdict.obstacle.is_some());
            self.outlook = self.outlook.min(verdict.step.decrease);
            return;
        }
        let before = path.previous();
        self.obstacle = self.obstacle.filter(|_| verdict.step.is_held_back);
        self.outlook = verdict.step.decrease * (at.steepness / before.steepness).min(1.0).powi(2);
        if self.here.finding == Some(Finding::Lower) {
            (self.examinations.value, self.examinations.steepness) = (at.value, at.steepness);
            self.outlook = f64::INFINITY;
        }
        let size = before.value.abs().max(at.value.abs()).max(1.0);
        let is_small = |tolerance: f64| before.value - at.value <= tolerance * size;
        // A step that was cut short says nothing of the fall that is left.
        let is_settled =
            problem.options.value_tolerance.is_some_and(is_small) && !verdict.step.is_held_back;
        self.here = Here { is_settled, ..Here::default() };
    }

    /// Takes note that the path has gone back, as `what` was not finite.
    pub fn retreat(&mut self, what: &'static str) {
        (self.obstacle, self.here) = (Some(what), Here::default());
    }

    /// Takes note that the strategy has no step.
    pub fn dead_end(&mut self) {
        self.here.is_dead_end = true;
    }

    /// Whether the steps are slow because they keep leaving the domain of f.
    pub fn is_hemmed_in(&self) -> bool {
        self.pace != Pace::Brisk && self.walls * HEMMED_IN >= self.steps
    }

    pub fn reviewed(&mut self) {
        self.pace = Pace::Brisk;
    }

    pub fn no_saddle(&mut self) {
        self.here.is_no_saddle = true;
    }

    pub fn interrupt(&mut self) {
        self.is_interrupted = true;
    }

    /// Examines the iterate, or the best point if the steps have stalled.
    pub fn examine<S: Space>(
        &mut self,
        problem: &mut Problem<S>,
        path: &mut Path<S>,
        matrix: &mut Bfgs<S>,
    ) -> Fallible<Finding> {
        if self.has_stalled() {
            path.return_to_best(problem)?;
        }
        if let Pace::Fading(fall) = self.pace {
            let coarse = self.yardstick.coarsened(fall);
            let (finding, is_contradicted) =
                examination::examine(problem, path, matrix, coarse, false)?;
            self.pace = Pace::Brisk;
            if finding == Finding::Doubtful {
                self.examinations.count = MOST_FRUITLESS;
                self.examinations.is_contradicted = is_contradicted;
                self.here.finding = Some(finding);
            }
            return Ok(if finding == Finding::Doubtful { finding } else { Finding::Lower });
        }
        let (finding, is_contradicted) =
            examination::examine(problem, path, matrix, self.yardstick, self.has_stalled())?;
        let Point { value, steepness, .. } = *path.current();
        let last = &self.examinations;
        let has_gained = value < last.value - self.yardstick.notable(problem, value)
            || (steepness < 0.5 * last.steepness && finding == Finding::Minimum);
        // A wrong gradient may lead downhill too, but to no end.
        let has_gained = has_gained && !(is_contradicted && last.is_contradicted);
        let (count, was_contradicted) =
            if has_gained { (0, false) } else { (last.count, last.is_contradicted) };
        let is_contradicted = is_contradicted || was_contradicted;
        self.examinations = Examinations { count: count + 1, value, steepness, is_contradicted };
        self.here = Here { finding: Some(finding), ..Here::default() };
        (self.outlook, self.pace) = (f64::INFINITY, Pace::Brisk);
        self.record.forgive();
        Ok(finding)
    }
}
