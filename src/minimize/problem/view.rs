//! The problem as the other parts see it during one call: the function, and what is known of it.

use super::bounds::Region;
use super::halt::{Fallible, Halt};
use super::knowledge::{Knowledge, Metric};
use super::noise::Noise;
use super::point::Point;
use super::reach::Reach;
use crate::minimize::objective::Objective;
use crate::minimize::options::Options;
use crate::minimize::report::Report;
use crate::solver::arithmetic::sum;
use crate::solver::{self, Space};
use std::ops::ControlFlow;

pub struct Problem<'a, S: Space> {
    pub space: &'a mut S,
    pub options: &'a Options,
    pub(super) objective: &'a mut dyn Objective<S::Vector>,
    pub(super) known: &'a mut Knowledge<S>,
}

/// A problem without its space, which the subproblem's solver holds and lends to each product.
pub struct Detached<'a, S: Space> {
    options: &'a Options,
    objective: &'a mut dyn Objective<S::Vector>,
    known: &'a mut Knowledge<S>,
}

impl<S: Space> Detached<'_, S> {
    pub fn on<'b>(&'b mut self, space: &'b mut S) -> Problem<'b, S> {
        Problem::new(space, self.objective, self.options, self.known)
    }
}

impl<'a, S: Space> Problem<'a, S> {
    pub fn new(
        space: &'a mut S,
        objective: &'a mut dyn Objective<S::Vector>,
        options: &'a Options,
        known: &'a mut Knowledge<S>,
    ) -> Self {
        Self { space, options, objective, known }
    }

    pub fn detach(&mut self) -> (&mut S, Detached<'_, S>) {
        (
            self.space,
            Detached { options: self.options, objective: self.objective, known: self.known },
        )
    }

    /// The space, to sum with, beside the bounds and the reach.
    pub fn geometry(&mut self) -> (&mut S, Option<&Region<S>>, &Reach) {
        (self.space, self.known.region.as_ref(), &self.known.reach)
    }

    /// The number of variables on all ranks.
    pub fn n(&self) -> f64 {
        self.known.n
    }

    /// The memory that a vector takes on a typical rank.
    pub fn bytes(&self) -> f64 {
        self.known.bytes
    }

    pub fn shows_entries(&self) -> bool {
        self.known.shows_entries
    }

    pub fn has_gradient(&self) -> bool {
        self.known.spacings.is_none()
    }

    pub fn has_hessian(&self) -> bool {
        self.known.has_hessian
    }

    /// Whether the caller gives M, by a preconditioner or a diagonal.
    pub fn has_metric(&self) -> bool {
        !matches!(self.known.metric, Metric::Identity)
    }

    pub fn has_preconditioner(&self) -> bool {
        matches!(self.known.metric, Metric::Given)
    }

    pub fn region(&self) -> Option<&Region<S>> {
        self.known.region.as_ref()
    }

    pub fn noise(&self) -> &Noise {
        &self.known.noise
    }

    pub fn reach(&self) -> &Reach {
        &self.known.reach
    }

    /// A report that holds the counts of calls.
    pub fn counts(&self) -> Report {
        self.known.calls.report()
    }

    /// The gradient at the iterate, with 0 for each fixed variable.
    pub fn projected_gradient<'v>(&'v self, iterate: &'v Point<S>) -> &'v S::Vector {
        self.region().map_or(&iterate.gradient, Region::projected_gradient)
    }

    /// Sets the entries of the variables that are fixed at the iterate to 0.
    pub fn restrict(&self, v: &mut S::Vector) {
        if let Some(region) = self.region() {
            region.restrict(self.space, v);
        }
    }

    /// Sums this rank's shares with the others'. If any rank comes with an error, all fail.
    pub fn sum<const N: usize>(&mut self, shares: Fallible<[f64; N]>) -> Fallible<[f64; N]> {
        match shares {
            Ok(shares) => Ok(sum(self.space, Ok(shares))?),
            Err(Halt::Failed(error)) => Ok(sum(self.space, Err(error))?),
            Err(Halt::Exhausted) => Err(Halt::Exhausted),
        }
    }

    pub fn adjust(&mut self, subproblem: &mut solver::Options) {
        self.objective.adjust(subproblem);
    }

    pub fn show(&mut self, at: &Point<S>, report: &Report) -> ControlFlow<()> {
        self.objective.progress(&at.x, &at.gradient, report)
    }
}
