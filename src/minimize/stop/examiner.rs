//! What follows from the examinations of a run, and when to give up.

use super::examination::{self, Finding};
use super::notable::Yardstick;
use crate::minimize::model::Bfgs;
use crate::minimize::path::Path;
use crate::minimize::problem::{Fallible, Point, Problem};
use crate::minimize::report::Cause;
use crate::minimize::restart::Restart;
use crate::solver::Space;

/// The run gives up after so many examinations between which its steps have gained nothing. It gets
/// one more if the last has found a lower point.
const MOST_FRUITLESS: usize = 2;
/// Noise of so many times ε is more than rounding.
const MERE_ROUNDING: f64 = 1e4;

/// Why a point is examined.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Occasion {
    /// It looks like a minimum.
    Promise,
    /// The steps gain nothing. Some of them may have been rejected for their values.
    Stall { was_misled: bool },
    /// The second half of the run has lowered f by only this much.
    Slow(f64),
    /// f has settled to within this much, and its gradient has not.
    Fading(f64),
}

pub struct Examiner {
    /// What has been found of the iterate.
    finding: Option<Finding>,
    /// The examinations since the steps last gained, and f and the gradient's norm after the last.
    fruitless: usize,
    value: f64,
    steepness: f64,
    is_contradicted: bool,
    has_given_up: bool,
}

impl Examiner {
    pub fn new<S: Space>(start: &Point<S>) -> Self {
        let Point { value, steepness, .. } = *start;
        // A start without a slope is the answer, unless the caller asks to leave saddles.
        let finding = (steepness == 0.0).then_some(Finding::Minimum);
        Self {
            finding,
            fruitless: 0,
            value,
            steepness,
            is_contradicted: false,
            has_given_up: false,
        }
    }

    pub fn has_found_minimum(&self) -> bool {
        self.finding == Some(Finding::Minimum)
    }

    pub fn has_given_up(&self) -> bool {
        self.has_given_up
    }

    /// Takes note of another iterate. Returns whether an examination has led there.
    pub fn arrive<S: Space>(&mut self, at: &Point<S>) -> bool {
        let is_own = self.finding.take() == Some(Finding::Lower);
        if is_own {
            (self.value, self.steepness) = (at.value, at.steepness);
        }
        is_own
    }

    /// Examines the iterate. Returns how the steps are to go on.
    pub fn examine<S: Space>(
        &mut self,
        problem: &mut Problem<S>,
        (path, matrix): (&mut Path<S>, &mut Bfgs<S>),
        yardstick: Yardstick,
        occasion: Occasion,
    ) -> Fallible<Restart> {
        if let Occasion::Stall { was_misled } = occasion {
            let is_noisier = examination::measure_rounding(problem, path)?;
            if is_noisier && was_misled && self.fruitless == 0 && problem.has_gradient() {
                // The gradient can lead on, now that the values no longer overrule it.
                self.fruitless = 1;
                return Ok(Restart::Resumption);
            }
        } else if !problem.has_gradient() {
            examination::measure_rounding(problem, path)?;
        }
        // A kink shows only to probes that reach it.
        let scale = if let Occasion::Fading(fall) = occasion {
            yardstick.coarsened(fall)
        } else {
            yardstick
        };
        let (finding, is_contradicted) = examination::examine(problem, path, matrix, scale)?;
        // A wrong gradient may lead downhill too, but to no end.
        self.has_given_up = is_contradicted && self.is_contradicted && finding != Finding::Minimum;
        self.is_contradicted = is_contradicted;
        // Steps that are only slow may yet bring the gradient within its tolerance.
        let may_conclude = matches!(occasion, Occasion::Promise | Occasion::Stall { .. });
        self.finding = Some(finding).filter(|&finding| may_conclude || finding != Finding::Minimum);
        if may_conclude {
            self.count(problem, path.current(), yardstick, finding);
        }
        Ok(match occasion {
            Occasion::Slow(fall) => Restart::Slow(fall),
            Occasion::Stall { .. } if finding != Finding::Lower => Restart::Stuck,
            Occasion::Fading(_) => {
                self.has_given_up |= finding == Finding::Doubtful;
                Restart::StoppedShort
            }
            _ => Restart::StoppedShort,
        })
    }

    fn count<S: Space>(
        &mut self,
        problem: &Problem<S>,
        at: &Point<S>,
        yardstick: Yardstick,
        finding: Finding,
    ) {
        let has_gained = at.value < self.value - yardstick.notable(problem, at.value)
            || (at.steepness < 0.5 * self.steepness && finding == Finding::Minimum);
        self.fruitless = if has_gained { 1 } else { self.fruitless + 1 };
        (self.value, self.steepness) = (at.value, at.steepness);
        self.has_given_up |=
            self.fruitless >= MOST_FRUITLESS + usize::from(finding == Finding::Lower);
    }

    /// Why the run has made no progress. `size` is that of f, or of its fall.
    pub fn cause<S: Space>(&self, problem: &Problem<S>, value: f64, size: f64) -> Cause {
        if self.is_contradicted {
            Cause::WrongDerivative
        } else if problem.noise().at(value) > MERE_ROUNDING * problem.noise().epsilon() * size {
            Cause::Noise
        } else if self.has_found_minimum() {
            Cause::Rounding
        } else {
            Cause::NotSmooth
        }
    }
}
