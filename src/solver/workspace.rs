//! The solver that borrows its callbacks for one call at a time.

use super::operators::ignoring_space;
use super::{CallbackError, Callbacks, Error, Operators, Options, Progress, Report};
use super::{Space, Subproblem, Task};
use std::fmt;
use std::ops::{ControlFlow, RangeInclusive};

/// A [`Solver`](crate::Solver) that is given its callbacks with each call. So they may read what the
/// caller changes between calls, such as the iterate of an outer method:
///
/// ```
/// use trlib::{Callbacks, Dense, Workspace};
///
/// // Newton's method on Σ cosh xᵢ.
/// let (mut x, mut workspace) = (vec![1.0_f64, -2.0], Workspace::new(Dense::new(2)));
/// for _ in 0..8 {
///     let gradient: Vec<f64> = x.iter().map(|x| x.sinh()).collect();
///     let hessian = Callbacks::new(|v: &[f64], hv: &mut [f64]| {
///         (0..2).for_each(|i| hv[i] = x[i].cosh() * v[i]);
///         Ok(())
///     });
///     let (step, _) = workspace.solve(hessian, &gradient, 1.0)?;
///     x.iter_mut().zip(step).for_each(|(x, s)| *x += s);
/// }
/// assert!(x.iter().all(|x| x.abs() < 1e-12));
/// # Ok::<(), trlib::Error>(())
/// ```
///
/// The calls that continue a solve must be given the same operators as it was.
pub struct Workspace<S: Space> {
    /// Read by [`Self::solve`].
    pub options: Options,
    space: S,
    pub(super) subproblem: Subproblem<S>,
}

impl<S: Space> Workspace<S> {
    /// Allocates nothing yet. The norm is that of `space`, unless a preconditioner is given.
    pub fn new(space: S) -> Self {
        Self { options: Options::default(), space, subproblem: Subproblem::new() }
    }

    /// As [`Solver::solve`](crate::Solver::solve).
    ///
    /// # Errors
    ///
    /// The same as there.
    pub fn solve<H, P, W>(
        &mut self,
        callbacks: Callbacks<
            H,
            P,
            W,
            impl FnMut(&S::Vector, &mut S::Vector) -> Result<(), CallbackError>,
            impl FnMut(&S::Vector, &mut S::Vector) -> Result<(), CallbackError>,
        >,
        gradient: &S::Vector,
        radius: f64,
    ) -> Result<(&S::Vector, Report), Error>
    where
        H: FnMut(&S::Vector, &mut S::Vector) -> Result<(), CallbackError>,
        P: FnMut(&S::Vector, &mut S::Vector) -> Result<(), CallbackError>,
        W: FnMut(&Progress) -> ControlFlow<()>,
    {
        self.perform(callbacks, Task::Solve(gradient, radius))
    }

    /// As [`Solver::resolve`](crate::Solver::resolve).
    ///
    /// # Errors
    ///
    /// The same as there.
    pub fn resolve<H, P, W>(
        &mut self,
        callbacks: Callbacks<
            H,
            P,
            W,
            impl FnMut(&S::Vector, &mut S::Vector) -> Result<(), CallbackError>,
            impl FnMut(&S::Vector, &mut S::Vector) -> Result<(), CallbackError>,
        >,
        radius: f64,
    ) -> Result<(&S::Vector, Report), Error>
    where
        H: FnMut(&S::Vector, &mut S::Vector) -> Result<(), CallbackError>,
        P: FnMut(&S::Vector, &mut S::Vector) -> Result<(), CallbackError>,
        W: FnMut(&Progress) -> ControlFlow<()>,
    {
        self.perform(callbacks, Task::Resolve(radius))
    }

    /// As [`Solver::regularize`](crate::Solver::regularize).
    ///
    /// # Errors
    ///
    /// The same as there.
    pub fn regularize<H, P, W>(
        &mut self,
        callbacks: Callbacks<
            H,
            P,
            W,
            impl FnMut(&S::Vector, &mut S::Vector) -> Result<(), CallbackError>,
            impl FnMut(&S::Vector, &mut S::Vector) -> Result<(), CallbackError>,
        >,
        shift: f64,
    ) -> Result<(&S::Vector, Report), Error>
    where
        H: FnMut(&S::Vector, &mut S::Vector) -> Result<(), CallbackError>,
        P: FnMut(&S::Vector, &mut S::Vector) -> Result<(), CallbackError>,
        W: FnMut(&Progress) -> ControlFlow<()>,
    {
        self.perform(callbacks, Task::Regularize(shift))
    }

    /// As [`Solver::find_regularization`](crate::Solver::find_regularization).
    ///
    /// # Errors
    ///
    /// The same as there.
    pub fn find_regularization<H, P, W>(
        &mut self,
        callbacks: Callbacks<
            H,
            P,
            W,
            impl FnMut(&S::Vector, &mut S::Vector) -> Result<(), CallbackError>,
            impl FnMut(&S::Vector, &mut S::Vector) -> Result<(), CallbackError>,
        >,
        guess: f64,
        ratio: RangeInclusive<f64>,
    ) -> Result<(&S::Vector, Report), Error>
    where
        H: FnMut(&S::Vector, &mut S::Vector) -> Result<(), CallbackError>,
        P: FnMut(&S::Vector, &mut S::Vector) -> Result<(), CallbackError>,
        W: FnMut(&Progress) -> ControlFlow<()>,
    {
        self.perform(callbacks, Task::FindRegularization(guess, ratio.into_inner().into()))
    }

    fn perform<H, P, W>(
        &mut self,
        mut callbacks: Callbacks<
            H,
            P,
            W,
            impl FnMut(&S::Vector, &mut S::Vector) -> Result<(), CallbackError>,
            impl FnMut(&S::Vector, &mut S::Vector) -> Result<(), CallbackError>,
        >,
        task: Task<S::Vector>,
    ) -> Result<(&S::Vector, Report), Error>
    where
        H: FnMut(&S::Vector, &mut S::Vector) -> Result<(), CallbackError>,
        P: FnMut(&S::Vector, &mut S::Vector) -> Result<(), CallbackError>,
        W: FnMut(&Progress) -> ControlFlow<()>,
    {
        let mut hessian = ignoring_space(callbacks.hessian);
        let mut inverse = callbacks.preconditioner.map(ignoring_space);
        let mut project = callbacks.projection.map(ignoring_space);
        let mut metric = callbacks.metric.map(ignoring_space);
        let mut ops = Operators::new(&mut self.space, &mut hessian);
        ops.preconditioner = inverse.as_mut().map(|inverse| inverse as _);
        ops.projection = project.as_mut().map(|project| project as _);
        ops.metric = metric.as_mut().map(|metric| metric as _);
        ops.observer = callbacks.observer.as_mut().map(|observer| observer as _);
        self.subproblem.perform(&mut ops, &self.options, task)
    }
}

impl<S: Space> fmt::Debug for Workspace<S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Workspace").field("options", &self.options).finish_non_exhaustive()
    }
}
