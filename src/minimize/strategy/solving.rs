//! Hands the quadratic model at the iterate to the solver. With bounds, it is that on the free
//! variables.

use crate::minimize::model::{Bfgs, Products};
use crate::minimize::problem::{Fallible, Halt, Point, Problem, agreement};
use crate::solver::arithmetic::sum;
use crate::solver::{
    self, CallbackError, Error, Observer, Operators, Progress, Space, Subproblem, Task,
};
use std::cell::{Cell, RefCell};
use std::ops::ControlFlow;

/// Ends a solve for a reason that is kept elsewhere. It has no size, so boxing it cannot fail.
#[derive(Debug, thiserror::Error)]
#[error("the minimiser has ended the solve")]
struct Interrupted;

/// The solver of subproblems, and whoever watches its iterations.
pub struct Subsolver<'a, S: Space> {
    pub subproblem: &'a mut Subproblem<S>,
    pub observer: Option<&'a mut Observer<'a>>,
}

/// The model at an iterate.
pub struct Model<'m, S: Space> {
    pub at: &'m Point<S>,
    pub products: &'m mut Products<S>,
    /// The matrix whose norm measures the step, if it is not the caller's M.
    pub matrix: Option<&'m mut Bfgs<S>>,
}

impl<S: Space> Subsolver<'_, S> {
    /// Solves for the gradient that `vector` holds, and puts the solution there. With `again`, the
    /// last subproblem is solved for another radius instead, if the solver still has it.
    pub(super) fn solve(
        &mut self,
        problem: &mut Problem<S>,
        Model { at, products, mut matrix }: Model<S>,
        (options, radius, again): (&solver::Options, f64, bool),
        vector: &mut S::Vector,
    ) -> Fallible<solver::Report> {
        let is_watched = check_ranks(problem.space, options, self.observer.is_some())?;
        let is_preconditioned = matrix.is_some() || problem.has_metric();
        let is_projected = problem.region().is_some_and(|region| region.any_fixed());
        let (space, detached) = problem.detach();
        let (detached, fault) = (RefCell::new(detached), Cell::new(None));
        let keep = |halt: Halt| {
            fault.set(fault.take().or(Some(halt)));
            CallbackError::from(Interrupted)
        };
        let mut multiply = |space: &mut S, v: &S::Vector, product: &mut S::Vector| {
            products.multiply(&mut detached.borrow_mut().on(space), at, v, product).map_err(keep)
        };
        let mut precondition = |space: &mut S, v: &S::Vector, product: &mut S::Vector| {
            let mut detached = detached.borrow_mut();
            let applied = match &mut matrix {
                Some(matrix) => matrix.apply(&mut detached.on(space), v, product),
                None => detached.on(space).precondition(v, product),
            };
            applied.map_err(|error| keep(error.into()))
        };
        let mut project = |space: &mut S, v: &S::Vector, projected: &mut S::Vector| {
            space.combine(projected, 1.0, v, 0.0);
            detached.borrow_mut().on(space).restrict(projected);
            Ok(())
        };
        let mut observe = |seen: &Progress| {
            self.observer.as_mut().map_or(ControlFlow::Continue(()), |observer| observer(seen))
        };
        let mut ops = Operators::new(space, &mut multiply);
        ops.preconditioner = is_preconditioned.then_some(&mut precondition);
        ops.projection = is_projected.then_some(&mut project);
        ops.observer = is_watched.then_some(&mut observe);
        let mut result = Err(Error::NoSolve);
        if again {
            result = self.subproblem.perform(&mut ops, options, Task::Resolve(radius));
        }
        if let Err(Error::NoSolve) = result {
            result = self.subproblem.perform(&mut ops, options, Task::Solve(vector, radius));
        }
        if let Some(halt) = fault.take() {
            return Err(halt);
        }
        let (step, report) = result?;
        problem.space.combine(vector, 1.0, step, 0.0);
        problem.restrict(vector);
        Ok(report)
    }
}

/// Checks that all ranks have these options. Returns whether any watches, as then all must.
fn check_ranks<S: Space>(
    space: &mut S,
    options: &solver::Options,
    watches: bool,
) -> Result<bool, Error> {
    if !space.is_distributed() {
        return Ok(watches);
    }
    let numbers = [
        options.tolerance,
        options.boundary_tolerance.unwrap_or(-1.0),
        options.absolute_tolerance,
        options.max_iterations as f64,
        options.equality.into(),
        options.global.into(),
        options.reorthogonalize.into(),
        options.early_stop.into(),
        options.verify.into(),
    ];
    agreement::require(
        space,
        &numbers.map(|number| (number, "the ranks differ in an option of the subproblem")),
    )?;
    Ok(sum(space, Ok([f64::from(watches)]))? != [0.0])
}
