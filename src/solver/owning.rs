//! The solver that owns its callbacks.

use super::operators::Observer;
use super::{CallbackError, Callbacks, Error, Options, Progress, Report, Space, Workspace};
use std::fmt;
use std::marker::PhantomData;
use std::ops::{ControlFlow, RangeInclusive};

type Product<'a, V> = dyn FnMut(&V, &mut V) -> Result<(), CallbackError> + 'a;

/// Solves trust-region subproblems for one operator H, and keeps its memory from solve to solve.
///
/// Each method returns the step, which lives until the next call, and a [`Report`]. Operators must
/// be symmetric and write all of their output. They may be inexact.
///
/// [`Solver::new`] boxes the callbacks, which makes the type easy to name. [`Solver::from_callbacks`]
/// keeps their types, so that the solver is `Send` if they are. If H reads something that changes
/// between solves, see [`Workspace`].
pub struct Solver<
    'a,
    S: Space,
    H = Box<Product<'a, <S as Space>::Vector>>,
    P = Box<Product<'a, <S as Space>::Vector>>,
    W = Box<Observer<'a>>,
    N = P,
    M = P,
> {
    /// Read by [`Self::solve`].
    pub options: Options,
    workspace: Workspace<S>,
    callbacks: Callbacks<H, P, W, N, M>,
    lifetime: PhantomData<&'a ()>,
}

impl<'a, S: Space> Solver<'a, S> {
    /// `hessian(x, y)` sets y = Hx. The norm is that of `space`, unless a preconditioner is given.
    pub fn new(
        space: S,
        hessian: impl FnMut(&S::Vector, &mut S::Vector) -> Result<(), CallbackError> + 'a,
    ) -> Self {
        let hessian: Box<Product<'a, S::Vector>> = Box::new(hessian);
        Self::from_callbacks(
            space,
            Callbacks {
                hessian,
                preconditioner: None,
                observer: None,
                projection: None,
                metric: None,
            },
        )
    }

    /// `inverse(x, y)` sets y = M⁻¹x, which defines the norm.
    pub fn with_preconditioner(
        mut self,
        inverse: impl FnMut(&S::Vector, &mut S::Vector) -> Result<(), CallbackError> + 'a,
    ) -> Self {
        self.callbacks.preconditioner = Some(Box::new(inverse));
        self.workspace.subproblem.forget();
        self
    }

    /// `project(x, y)` sets y to the orthogonal projection Px of x onto the null space of a matrix A.
    /// The step then satisfies As = 0. P may be inexact, and g and H need no projecting by the caller.
    /// With a preconditioner, the norm is the one that PM⁻¹P defines on the null space.
    ///
    /// ```
    /// use trlib::{Dense, Solver};
    ///
    /// // The entries of the step must add up to zero.
    /// let mut solver = Solver::new(Dense::new(2), |x: &[f64], y| Ok(y.copy_from_slice(x)))
    ///     .with_projection(|x, y| Ok(y.copy_from_slice(&[x[0] - x[1], x[1] - x[0]].map(|d| d / 2.0))));
    /// let (step, _) = solver.solve(&[1e9 + 2.0, 1e9], 10.0)?;
    /// assert!((step[0] + 1.0).abs() < 1e-12 && (step[1] - 1.0).abs() < 1e-12);
    /// # Ok::<(), trlib::Error>(())
    /// ```
    pub fn with_projection(
        mut self,
        project: impl FnMut(&S::Vector, &mut S::Vector) -> Result<(), CallbackError> + 'a,
    ) -> Self {
        self.callbacks.projection = Some(Box::new(project));
        self.workspace.subproblem.forget();
        self
    }

    /// `metric(x, y)` sets y = Mx, for the M whose inverse is the preconditioner. The norm of the step
    /// is then measured with M.
    ///
    /// Give it with a *constraint preconditioner*, which solves with [M Aᵀ; A 0] and so adds the
    /// constraint As = 0. That solve may then be inexact, and g may lie almost in the range of Aᵀ.
    ///
    /// ```
    /// use trlib::{Dense, Solver};
    ///
    /// // M = diag(1, 3), and the entries of the step must add up to zero.
    /// let mut solver = Solver::new(Dense::new(2), |x: &[f64], y| Ok(y.copy_from_slice(x)))
    ///     .with_preconditioner(|x, y| Ok(y.copy_from_slice(&[x[0] - x[1], x[1] - x[0]].map(|d| d / 4.0))))
    ///     .with_metric(|x, y| Ok(y.copy_from_slice(&[x[0], 3.0 * x[1]])));
    /// let (step, report) = solver.solve(&[1e9 + 2.0, 1e9], 10.0)?;
    /// assert!((step[0] + 1.0).abs() < 1e-12 && (report.norm - 2.0).abs() < 1e-12);
    /// # Ok::<(), trlib::Error>(())
    /// ```
    pub fn with_metric(
        mut self,
        metric: impl FnMut(&S::Vector, &mut S::Vector) -> Result<(), CallbackError> + 'a,
    ) -> Self {
        self.callbacks.metric = Some(Box::new(metric));
        self.workspace.subproblem.forget();
        self
    }

    /// `observer` is called between iterations, and may stop the solve. One rank stops all.
    pub fn with_progress(
        mut self,
        observer: impl FnMut(&Progress) -> ControlFlow<()> + 'a,
    ) -> Self {
        self.callbacks.observer = Some(Box::new(observer));
        self
    }
}

impl<S: Space, H, P, W, N, M> Solver<'_, S, H, P, W, N, M>
where
    H: FnMut(&S::Vector, &mut S::Vector) -> Result<(), CallbackError>,
    P: FnMut(&S::Vector, &mut S::Vector) -> Result<(), CallbackError>,
    W: FnMut(&Progress) -> ControlFlow<()>,
    N: FnMut(&S::Vector, &mut S::Vector) -> Result<(), CallbackError>,
    M: FnMut(&S::Vector, &mut S::Vector) -> Result<(), CallbackError>,
{
    /// A solver that can move to another thread if its callbacks can.
    ///
    /// ```
    /// use trlib::{Callbacks, Dense, Solver};
    ///
    /// let identity = Callbacks::new(|x: &[f64], y: &mut [f64]| Ok(y.copy_from_slice(x)));
    /// let mut solver = Solver::from_callbacks(Dense::new(2), identity);
    /// let thread = std::thread::spawn(move || solver.solve(&[3.0, 4.0], 1.0).map(|(_, r)| r));
    /// assert!((thread.join().unwrap()?.multiplier - 4.0).abs() < 1e-14);
    /// # Ok::<(), trlib::Error>(())
    /// ```
    pub fn from_callbacks(space: S, callbacks: Callbacks<H, P, W, N, M>) -> Self {
        Self {
            options: Options::default(),
            workspace: Workspace::new(space),
            callbacks,
            lifetime: PhantomData,
        }
    }

    /// Minimises ½⟨s,Hs⟩ + ⟨g,s⟩ over ‖s‖_M ≤ `radius`.
    ///
    /// # Errors
    ///
    /// [`Error::InvalidInput`] for a bad argument or option, which leaves the last solve intact. After
    /// any other [`Error`], such as a failed callback or a product that is not finite, solve again.
    pub fn solve(
        &mut self,
        gradient: &S::Vector,
        radius: f64,
    ) -> Result<(&S::Vector, Report), Error> {
        self.workspace.options = self.options;
        self.workspace.solve(self.callbacks.by_ref(), gradient, radius)
    }

    /// Solves the last problem again with any other radius, iterating further only if need be.
    ///
    /// ```
    /// use trlib::{Dense, Solver};
    ///
    /// let mut solver = Solver::new(Dense::new(2), |x: &[f64], y| Ok(y.copy_from_slice(x)));
    /// solver.solve(&[3.0, 4.0], 2.0)?;
    /// let (_, report) = solver.resolve(1.0)?;
    /// assert_eq!(report.hessian_products, 0);
    /// # Ok::<(), trlib::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// [`Error::NoSolve`] unless the last solve succeeded, and those of [`Self::solve`].
    pub fn resolve(&mut self, radius: f64) -> Result<(&S::Vector, Report), Error> {
        self.workspace.options = self.options;
        self.workspace.resolve(self.callbacks.by_ref(), radius)
    }

    /// Minimises without constraint for H + shift·M, over the Krylov space of the last solve.
    ///
    /// # Errors
    ///
    /// [`Error::NoRegularization`] if that matrix is not positive definite there, which leaves the last
    /// solve intact, and those of [`Self::resolve`].
    pub fn regularize(&mut self, shift: f64) -> Result<(&S::Vector, Report), Error> {
        self.workspace.options = self.options;
        self.workspace.regularize(self.callbacks.by_ref(), shift)
    }

    /// The same for a shift β with β/‖s‖_M in `ratio`, as TRACE needs. A `guess` that fits is kept.
    ///
    /// # Errors
    ///
    /// [`Error::NoRegularization`] if there is no such β, and those of [`Self::resolve`].
    pub fn find_regularization(
        &mut self,
        guess: f64,
        ratio: RangeInclusive<f64>,
    ) -> Result<(&S::Vector, Report), Error> {
        self.workspace.options = self.options;
        self.workspace.find_regularization(self.callbacks.by_ref(), guess, ratio)
    }
}

impl<S: Space, H, P, W, N, M> fmt::Debug for Solver<'_, S, H, P, W, N, M> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Solver")
            .field("options", &self.options)
            .field("callbacks", &self.callbacks)
            .finish_non_exhaustive()
    }
}
