//! The one-call solver: owns the vectors, and answers the engine's requests.

mod answer;
mod basis;
mod dense;
mod global;
mod kernels;
mod loops;
mod memory;
mod operators;
mod pieces;
mod run;
mod space;
mod subproblem;
mod types;

pub(crate) use self::subproblem::{Subproblem, Task};
pub use dense::Dense;
#[allow(unused_imports)]
pub use dense::Threaded;
pub(crate) use loops::Loops;
pub use memory::Buffer;
pub(crate) use operators::Operators;
pub(crate) use pieces::Pool;
pub use space::Space;
pub(crate) use space::unfused;
pub use types::{CallbackError, Error, Options, Outcome, Progress, Report};

use operators::{Observer, Operator};
use std::ops::{ControlFlow, RangeInclusive};

/// Solves trust-region subproblems for one operator H, and keeps its memory from solve to solve.
///
/// Each method returns the step, which lives until the next call, and a [`Report`]. Operators must
/// be symmetric, write all of their output, and give the same bits for the same input.
pub struct Solver<'a, S: Space> {
    /// Read by [`Self::solve`].
    pub options: Options,
    space: S,
    hessian: Box<Operator<'a, S::Vector>>,
    preconditioner: Option<Box<Operator<'a, S::Vector>>>,
    observer: Option<Box<Observer<'a>>>,
    subproblem: Subproblem<S>,
}

impl<'a, S: Space> Solver<'a, S> {
    /// `hessian(x, y)` sets y = Hx. The norm is that of `space`, unless a preconditioner is given.
    pub fn new(
        space: S,
        hessian: impl FnMut(&S::Vector, &mut S::Vector) -> Result<(), CallbackError> + 'a,
    ) -> Self {
        let (options, hessian, subproblem) =
            (Options::default(), Box::new(hessian), Subproblem::new());
        Self { options, space, hessian, preconditioner: None, observer: None, subproblem }
    }

    /// `inverse(x, y)` sets y = M⁻¹x, which defines the norm. It may be a singular projection.
    pub fn with_preconditioner(
        mut self,
        inverse: impl FnMut(&S::Vector, &mut S::Vector) -> Result<(), CallbackError> + 'a,
    ) -> Self {
        self.preconditioner = Some(Box::new(inverse));
        self.subproblem.forget();
        self
    }

    /// `observer` is called between iterations, and may stop the solve. All ranks must agree on that.
    pub fn with_progress(
        mut self,
        observer: impl FnMut(&Progress) -> ControlFlow<()> + 'a,
    ) -> Self {
        self.observer = Some(Box::new(observer));
        self
    }

    /// Minimises ½⟨s,Hs⟩ + ⟨g,s⟩ over ‖s‖_M ≤ `radius`.
    pub fn solve(
        &mut self,
        gradient: &S::Vector,
        radius: f64,
    ) -> Result<(&S::Vector, Report), Error> {
        self.perform(Task::Solve(gradient, radius))
    }

    /// Solves the last problem again with any other radius, iterating further only if need be.
    pub fn resolve(&mut self, radius: f64) -> Result<(&S::Vector, Report), Error> {
        self.perform(Task::Resolve(radius))
    }

    /// Minimises without constraint for H + shift·M, over the Krylov space of the last solve.
    pub fn regularize(&mut self, shift: f64) -> Result<(&S::Vector, Report), Error> {
        self.perform(Task::Regularize(shift))
    }

    /// The same for a shift β with β/‖s‖_M in `ratio`, as TRACE needs. A `guess` that fits is kept.
    pub fn find_regularization(
        &mut self,
        guess: f64,
        ratio: RangeInclusive<f64>,
    ) -> Result<(&S::Vector, Report), Error> {
        self.perform(Task::FindRegularization(guess, ratio.into_inner().into()))
    }

    fn perform(&mut self, task: Task<S::Vector>) -> Result<(&S::Vector, Report), Error> {
        let mut ops = Operators::new(&mut self.space, &mut self.hessian);
        ops.preconditioner = self.preconditioner.as_mut().map(|inverse| inverse as _);
        ops.observer = self.observer.as_mut().map(|observer| observer as _);
        self.subproblem.perform(&mut ops, &self.options, task)
    }
}
