//! The minimiser as Rust programs see it.

use super::diagonal::Entries;
use super::method::{Extras, Run};
use super::{Bounds, Objective, Options, Outcome, Report, table};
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
    ///
    /// # Errors
    /// [`Error::InvalidInput`] if an option is out of range, or if x has the wrong size or is not
    /// finite; x then stays as it was. Otherwise [`Error::Callback`], [`Error::OtherRank`],
    /// [`Error::OutOfMemory`] or [`Error::IndefinitePreconditioner`].
    pub fn minimize(
        &mut self,
        objective: &mut dyn Objective<S::Vector>,
        x: &mut S::Vector,
    ) -> Result<(Outcome, Report), Error> {
        self.run(objective, x, None)
    }

    /// The same within `lower` ≤ x ≤ `upper`, which hold this rank's entries and may be infinite.
    ///
    /// A start outside the box is moved into it, and no callback sees a point outside. The
    /// tolerance applies to the projected gradient. On a distributed space, all ranks call this
    /// method, even those that have no finite bound.
    ///
    /// ```
    #[doc = include_str!("../../examples/bounds.rs")]
    /// ```
    ///
    /// # Errors
    /// As for [`Self::minimize`]. [`Error::InvalidBound`] names a variable whose bounds are missing,
    /// NaN or out of order. A space that has no [`Space::entries`] gives [`Error::InvalidInput`].
    pub fn minimize_within(
        &mut self,
        objective: &mut dyn Objective<S::Vector>,
        x: &mut S::Vector,
        lower: &[f64],
        upper: &[f64],
    ) -> Result<(Outcome, Report), Error> {
        self.run(objective, x, Some(Bounds::new(Some(lower), Some(upper))))
    }

    fn run(
        &mut self,
        objective: &mut dyn Objective<S::Vector>,
        x: &mut S::Vector,
        bounds: Option<Bounds>,
    ) -> Result<(Outcome, Report), Error> {
        self.gradient = None;
        let extras = Extras { diagonal: self.diagonal.as_ref(), bounds, observer: None };
        let Self { space, subproblem, options, .. } = self;
        let run = Run::new(space, subproblem, objective, extras, options, x)?;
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
