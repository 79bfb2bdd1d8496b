//! The quadratic model at an iterate: its products, its norm and its subproblem.
//!
//! With bounds, it is the model on the free variables.

use super::bounds::Feasible;
use super::diagonal::{Diagonal, Entries};
use super::difference::{Scales, Site};
use super::hessian::Hessian;
use super::metric::Metric;
use super::pairs::Pairs;
use super::point::{Point, Trial};
use super::problem::{Function, Problem, projected_gradient};
use super::step::{self, Placed, Ray, Step};
use crate::solver::arithmetic::{agree, allocate, blame, root, sum};
use crate::solver::{self, CallbackError, Error, Observer, Operators, Space, Subproblem, Task};
use std::cell::{Cell, RefCell};

/// Ends a solve for a reason that is kept elsewhere. It has no size, so boxing it cannot fail.
#[derive(Debug, thiserror::Error)]
#[error("the minimiser has ended the solve")]
struct Interrupted;

/// Which subproblem to solve.
#[derive(Clone, Copy, PartialEq)]
pub enum Question {
    /// That of a Newton step.
    Descent,
    /// That with g = 0, whose solution is the leftmost eigenvector, or 0.
    Curvature,
    /// The last one again, for another radius.
    Again,
}

pub struct Model<'a, S: Space> {
    subproblem: &'a mut Subproblem<S>,
    observer: Option<&'a mut Observer<'a>>,
    metric: Metric<'a, S>,
    hessian: Hessian<S>,
    scales: Scales,
    /// The solution of the last subproblem.
    solution: S::Buffer,
}

impl<'a, S: Space> Model<'a, S> {
    pub fn new(
        space: &mut S,
        subproblem: &'a mut Subproblem<S>,
        diagonal: Option<&'a Entries<S::Vector>>,
        observer: Option<&'a mut Observer<'a>>,
    ) -> Result<Self, Error> {
        let diagonal = diagonal.map(|entries| Diagonal::new(space, entries)).transpose()?;
        let [solution] = allocate(space)?;
        Ok(Self {
            subproblem,
            observer,
            metric: diagonal.map_or(Metric::Unknown, Metric::Diagonal),
            hessian: Hessian::new(),
            scales: Scales::default(),
            solution,
        })
    }

    /// The BFGS matrix, once the objective has turned out to have neither H nor M.
    pub fn pairs(&self) -> Option<&Pairs<S>> {
        self.metric.pairs()
    }

    pub fn pairs_mut(&mut self) -> Option<&mut Pairs<S>> {
        self.metric.pairs_mut()
    }

    /// Makes H and M those at a new iterate, where f or its fall so far has the size `value_size`.
    pub fn renew(
        &mut self,
        problem: &mut Problem<S>,
        at: &Point<S>,
        value_size: f64,
    ) -> Result<(), Error> {
        // The root of n spreads the error between steps that move one variable, and that move all.
        let spread = if problem.shows_entries() { problem.n.sqrt().sqrt() } else { 1.0 };
        self.scales = Scales {
            share: problem.accuracy().epsilon.sqrt() * spread,
            // A small first radius says that x has small units.
            unit: problem.options.initial_radius.map_or(1.0, |radius| radius.min(1.0)),
            value: value_size,
        };
        self.hessian.renew();
        let Problem { space, function: Function { objective, .. }, feasible, scratch, .. } =
            problem;
        agree(*space, objective.renew(&at.x).map_err(blame("renewal")))?;
        match &mut self.metric {
            Metric::Diagonal(diagonal) => {
                diagonal.renew(space, *objective, feasible.as_ref(), &at.x, scratch)
            }
            _ => Ok(()),
        }
    }

    /// Finds out whether there is an M. Returns the length in its norm of a unit step along −M⁻¹g.
    pub fn measure_norm(&mut self, problem: &mut Problem<S>, at: &Point<S>) -> Result<f64, Error> {
        let Problem { space, function, feasible, scratch: unit, .. } = problem;
        let (gradient, image) = (projected_gradient(feasible, at), &mut *self.solution);
        space.combine(unit, 1.0 / at.gradient_norm.max(f64::MIN_POSITIVE), gradient, 0.0);
        let applied = self.metric.apply(space, function.objective, feasible.as_ref(), unit, image);
        if let Ok(false) = applied {
            self.metric = Metric::Identity;
            return Ok(1.0);
        } else if let Metric::Unknown = self.metric {
            self.metric = Metric::Given;
        }
        let shares = applied.map(|_| [space.dot(unit, image), space.dot(image, image)]);
        let [product, square] = sum(*space, shares)?;
        let length = product.sqrt() / root(*space, square, image, unit)?;
        // With g = 0 there is no such step, and the solver will name any fault in M.
        Ok(if length.is_normal() { length } else { 1.0 })
    }

    /// Whether the next product may show that the objective has neither H nor M.
    fn may_need_pairs(&self) -> bool {
        matches!(self.metric, Metric::Identity) && !self.hessian.is_given()
    }

    /// Solves a subproblem. Returns `None` instead if the first product of a Newton step shows that
    /// the objective has neither H nor M. From then on the model has [`Self::pairs`].
    pub fn solve(
        &mut self,
        problem: &mut Problem<S>,
        at: &Point<S>,
        question: Question,
        radius: f64,
        options: &solver::Options,
    ) -> Result<Option<solver::Report>, Error> {
        // Quasi-Newton steps cannot honour these two options, so they rule them out.
        let asks_for_hessian = question == Question::Descent
            && self.may_need_pairs()
            && !(options.global || options.equality);
        let Self { subproblem, observer, metric, hessian, scales, solution } = self;
        let Problem { space, function, feasible, scratch: zero, .. } = problem;
        let gradient = projected_gradient(feasible, at);
        let task = match question {
            Question::Descent => Task::Solve(gradient, radius),
            Question::Again => Task::Resolve(radius),
            Question::Curvature => {
                space.combine(zero, 0.0, gradient, 0.0);
                Task::Solve(&**zero, radius)
            }
        };
        let feasible = feasible.as_ref();
        let seed = metric.pairs().map(Pairs::seed);
        let site = Site { point: at, feasible, seed, scales: *scales };
        let (function, fault) = (RefCell::new(function), Cell::new(None));
        let keep = |error| {
            fault.set(fault.take().or(Some(error)));
            CallbackError::from(Interrupted)
        };
        let mut lacks_hessian = false;
        let mut multiply = |space: &mut S, v: &S::Vector, product: &mut S::Vector| {
            let function = &mut **function.borrow_mut();
            if asks_for_hessian && !hessian.is_given() {
                if !hessian.ask(space, function, &site, v, product).map_err(keep)? {
                    // With H = 0 the solve ends at once, and on all ranks together.
                    lacks_hessian = true;
                    space.combine(product, 0.0, v, 0.0);
                }
                return Ok(());
            }
            hessian.multiply(space, function, &site, v, product).map_err(keep)
        };
        let mut precondition = |space: &mut S, v: &S::Vector, product: &mut S::Vector| {
            let objective = &mut *function.borrow_mut().objective;
            let applied = metric.apply(space, objective, feasible, v, product).map_err(keep)?;
            let gone = Error::InvalidInput("the preconditioner has gone");
            if applied { Ok(()) } else { Err(gone.into()) }
        };
        let mut project = |space: &mut S, v: &S::Vector, projected: &mut S::Vector| {
            space.combine(projected, 1.0, v, 0.0);
            feasible.inspect(|feasible| feasible.restrict(space, projected));
            Ok(())
        };
        let mut ops = Operators::new(*space, &mut multiply);
        ops.preconditioner = (!metric.is_identity()).then_some(&mut precondition);
        ops.projection = feasible.is_some_and(Feasible::any_fixed).then_some(&mut project);
        ops.observer = observer.as_mut().map(|observer| observer as _);
        let result = subproblem.perform(&mut ops, options, task);
        if let Some(error) = fault.take() {
            return Err(error);
        } else if lacks_hessian && matches!(result, Ok(_) | Err(Error::NotFinite(_))) {
            self.metric = Metric::Secant(Pairs::new(problem)?);
            return Ok(None);
        }
        let (step, report) = result?;
        space.combine(solution, 1.0, step, 0.0);
        feasible.inspect(|feasible| feasible.restrict(space, solution));
        Ok(Some(report))
    }

    /// Whether products are differences, whose error no check of a step could mend.
    pub fn is_differenced(&self) -> bool {
        self.hessian.is_differenced() || self.pairs().is_some()
    }

    /// The solution of the last subproblem.
    pub fn solution(&self) -> &S::Vector {
        &self.solution
    }

    /// Sets the trial point along a multiple of that solution. `None` if no step moves x.
    pub fn follow(
        &mut self,
        problem: &mut Problem<S>,
        from: &Point<S>,
        solved: &solver::Report,
        multiple: f64,
        trial: &mut Trial<S>,
    ) -> Result<Option<Step>, Error> {
        let Self { metric, hessian, scales, solution, .. } = self;
        let is_held_back = solved.on_boundary;
        let ray = Ray { direction: &**solution, multiple, length: solved.norm, is_held_back };
        let seed = metric.pairs().map(Pairs::seed);
        step::search(problem, from, &ray, trial, |problem, step, placed| {
            let Placed { multiple, slope, .. } = *placed;
            if !placed.clipping.bent {
                // Along the ray the model is a parabola, whose value at the solution is known.
                let linear = if multiple == 1.0 { 0.0 } else { slope * (multiple - 1.0) };
                return Ok(linear - multiple * multiple * solved.objective);
            }
            let Problem { space, function, feasible, scratch: product, .. } = problem;
            let site = Site { point: from, feasible: feasible.as_ref(), seed, scales: *scales };
            let called = hessian.multiply(space, function, &site, step, product);
            let [curvature] = sum(*space, called.map(|()| [space.dot(step, product)]))?;
            Ok(-slope - 0.5 * curvature)
        })
    }
}
