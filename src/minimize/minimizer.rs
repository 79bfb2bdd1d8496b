//! The minimiser as Rust programs see it.

use super::inspect::{self, Check, Place, Site, Solved};
use super::objective::Objective;
use super::options::Options;
use super::problem::{Bounds, Entries};
use super::report::{Outcome, Report};
use super::session::{Caller, NOTHING_TO_RESUME, Session};
use super::table;
use crate::solver::arithmetic::agree;
use crate::solver::{Error, Space, Subproblem};
use std::fmt;

/// Minimises functions on one space, and keeps the subproblem's memory from run to run.
///
/// It holds no callbacks, so it can move between threads whenever its space can.
pub struct Minimizer<S: Space> {
    /// Read at the start of each call.
    pub options: Options,
    space: S,
    subproblem: Subproblem<S>,
    diagonal: Option<Entries<S::Vector>>,
    /// The last run, unless it ended with an error.
    session: Option<Session<S>>,
}

enum Opening<'a> {
    Anew(Option<Bounds<'a>>),
    Resume,
}

impl<S: Space> Minimizer<S> {
    /// On a distributed space, all ranks must make the same calls with the same options.
    pub fn new(space: S) -> Self {
        Self {
            options: Options::default(),
            space,
            subproblem: Subproblem::new(),
            diagonal: None,
            session: None,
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
        self.run(objective, x, Opening::Anew(None))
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
        self.run(objective, x, Opening::Anew(Some(Bounds::new(Some(lower), Some(upper)))))
    }

    /// Goes on with a run that was stopped or reached a limit, with its bounds and all that it has
    /// learnt. x only receives the result. The limits count from this call on.
    ///
    /// # Errors
    /// As for [`Self::minimize`], and [`Error::InvalidInput`] if there is no such run.
    pub fn resume(
        &mut self,
        objective: &mut dyn Objective<S::Vector>,
        x: &mut S::Vector,
    ) -> Result<(Outcome, Report), Error> {
        self.run(objective, x, Opening::Resume)
    }

    fn run(
        &mut self,
        objective: &mut dyn Objective<S::Vector>,
        x: &mut S::Vector,
        begin: Opening,
    ) -> Result<(Outcome, Report), Error> {
        let Self { space, subproblem, options, diagonal, session: kept } = self;
        let print = &mut table::to_stdout;
        let mut caller = Caller { space, subproblem, objective, options, observer: None, print };
        let session = match begin {
            Opening::Anew(bounds) => {
                *kept = None;
                let mut session = Session::new(&mut caller, bounds, diagonal.clone(), x)?;
                session.prepare(&mut caller)?;
                kept.insert(session)
            }
            Opening::Resume => {
                let fits = caller.space.contains(x).then_some(());
                agree(caller.space, fits.ok_or(Error::InvalidInput("x has the wrong size")))?;
                let session = kept.as_mut().ok_or(NOTHING_TO_RESUME)?;
                session.prepare(&mut caller).map(|()| session)?
            }
        };
        let ending = session.go(caller);
        self.space.combine(x, 1.0, &session.result().x, 0.0);
        ending.inspect_err(|_| self.session = None)
    }

    /// Compares the gradient with differences of f, and then the Hessian, if there is one, with
    /// differences of the gradient. It finds the steps itself, in any units, and reports only what
    /// the noise that it measures cannot explain. Errors beyond the fifth digit pass.
    ///
    /// Each of the two checks takes about 6 evaluations for each of up to 100 variables, and a few
    /// hundred in all for more.
    ///
    /// # Errors
    /// As for [`Self::minimize_within`]. It needs a gradient, and a space that shows its entries.
    pub fn check_derivatives(
        &mut self,
        objective: &mut dyn Objective<S::Vector>,
        place: Place<S::Vector>,
    ) -> Result<Check, Error> {
        inspect::check(Site::new(&mut self.space, objective, &self.options, place)?)
    }

    /// Replaces each b in `sides` by H⁻¹b on the variables that are not on a bound, and by 0 on the
    /// others. Without products from the objective, H comes from differences. It needs no earlier
    /// run, and leaves one that can be resumed alone.
    ///
    /// If there is no solution, the entries become NaN where the space shows them.
    ///
    /// # Errors
    /// As for [`Self::minimize_within`].
    pub fn solve_hessian(
        &mut self,
        objective: &mut dyn Objective<S::Vector>,
        place: Place<S::Vector>,
        sides: &mut [&mut S::Vector],
    ) -> Result<Solved, Error> {
        let site = Site::new(&mut self.space, objective, &self.options, place)?;
        inspect::solve(site, self.diagonal.is_some(), sides)
    }

    /// The gradient at the x of the last run, unless that ended with an error.
    pub fn gradient(&self) -> Option<&S::Vector> {
        self.session.as_ref().map(|session| &*session.result().gradient)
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
