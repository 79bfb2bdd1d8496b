//! The minimiser as Rust programs see it.

use super::diagonal::Entries;
use super::method::Run;
use super::model::Extras;
use super::{Objective, Options, Outcome, Report, table};
use crate::solver::{Error, Space, Subproblem};
use std::fmt;

/// Minimises functions on one space, and keeps the subproblem's memory from run to run.
///
/// It holds no callbacks, so it can move between threads whenever its space can.
pub struct Minimizer<S: Space> {
    /// Read at the start of each run.
    pub options: Options,
    space: S,
    subproblem: Subproblem<S>,
    diagonal: Option<Entries<S::Vector>>,
    gradient: Option<S::Buffer>,
}

impl<S: Space> Minimizer<S> {
    /// On a distributed space, all ranks must make the same calls with the same options.
    pub fn new(space: S) -> Self {
        Self {
            options: Options::default(),
            space,
            subproblem: Subproblem::new(),
            diagonal: None,
            gradient: None,
        }
    }

    /// Starts from x, and leaves the last iterate there. If the run cannot go on, with an error or
    /// without, that is the best one.
    pub fn minimize(
        &mut self,
        objective: &mut dyn Objective<S::Vector>,
        x: &mut S::Vector,
    ) -> Result<(Outcome, Report), Error> {
        self.gradient = None;
        let memory = (&mut self.space, &mut self.subproblem);
        let extras = Extras { diagonal: self.diagonal.as_ref(), bounds: None, observer: None };
        let run = Run::new(memory, (objective, extras), &self.options, x)?;
        let (ending, last) = run.finish(table::to_stdout);
        self.space.combine(x, 1.0, &last.x, 0.0);
        self.gradient = ending.is_ok().then_some(last.gradient);
        ending
    }

    /// The gradient at the x of the last run, unless that ended with an error.
    pub fn gradient(&self) -> Option<&S::Vector> {
        self.gradient.as_deref()
    }
}

impl<S: Space<Vector = [f64]>> Minimizer<S> {
    /// Makes M from [`Objective::diagonal`] at each iterate, in place of any other preconditioner.
    pub fn with_diagonal(self) -> Self {
        Self { diagonal: Some(Entries::OF_SLICES), ..self }
    }
}

impl<S: Space> fmt::Debug for Minimizer<S> {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.debug_struct("Minimizer").field("options", &self.options).finish_non_exhaustive()
    }
}
