//! The Newton step, which minimises the model within the trust region, and the step off a saddle.

use super::forcing::Forcing;
use super::radius::Radius;
use super::solving::{Model, Subsolver};
use crate::minimize::model::{Bfgs, Products};
use crate::minimize::path::{Path, Placed, Ray, Step, Verdict};
use crate::minimize::problem::{Fallible, Problem};
use crate::solver::arithmetic::{allocate, sum};
use crate::solver::{self, Error, Space};

/// The limit on the search for negative curvature. Products that are not symmetric would keep it
/// from ever converging.
const LEAST_ITERATIONS: f64 = 1000.0;
const ITERATIONS_PER_VARIABLE: f64 = 50.0;

pub struct Newton<S: Space> {
    radius: Radius,
    forcing: Forcing,
    /// Whether steps are measured in the norm of the BFGS matrix, and not in that of M.
    uses_matrix: bool,
    /// The options of the subproblem at the iterate, if it has been solved for a larger radius.
    solved_with: Option<solver::Options>,
    products: Products<S>,
    /// The solution of the last subproblem.
    solution: S::Buffer,
}

impl<S: Space> Newton<S> {
    pub fn new(
        space: &mut S,
        radius: f64,
        forcing: Forcing,
        uses_matrix: bool,
    ) -> Result<Self, Error> {
        let [solution] = allocate(space)?;
        let (radius, products) = (Radius::new(radius), Products::new());
        Ok(Self { radius, forcing, uses_matrix, solved_with: None, products, solution })
    }

    pub fn radius(&self) -> f64 {
        self.radius.value()
    }

    /// Fits the next step, or returns `None` if none moves x. The gradient is yet to shrink by the
    /// factor `goal`.
    pub fn propose(
        &mut self,
        problem: &mut Problem<S>,
        (engine, matrix): (&mut Subsolver<S>, &mut Bfgs<S>),
        path: &mut Path<S>,
        goal: f64,
    ) -> Fallible<Option<Step>> {
        let options = self.solved_with.unwrap_or_else(|| {
            let mut options = self.forcing.options(problem.n(), goal, problem.has_hessian());
            problem.adjust(&mut options);
            options
        });
        problem.space.combine(
            &mut self.solution,
            1.0,
            problem.projected_gradient(path.current()),
            0.0,
        );
        let Some(solved) = self.solve(problem, (engine, matrix), path, options)? else {
            return Ok(None);
        };
        self.follow(problem, path, &solved, 1.0)
    }

    /// Fits a step along the most negative curvature, or returns `None` if there is none.
    pub fn escape(
        &mut self,
        problem: &mut Problem<S>,
        (engine, matrix): (&mut Subsolver<S>, &mut Bfgs<S>),
        path: &mut Path<S>,
    ) -> Fallible<Option<Step>> {
        let tolerance = problem.noise().epsilon().sqrt();
        let mut options = solver::Options { tolerance, ..solver::Options::default() };
        let most = LEAST_ITERATIONS + ITERATIONS_PER_VARIABLE * problem.n();
        options.max_iterations = options.max_iterations.min(most as usize);
        problem.adjust(&mut options);
        options.global = true;
        // With g = 0 the solution is the leftmost eigenvector, or 0.
        problem.space.combine(&mut self.solution, 0.0, &path.current().x, 0.0);
        let Some(mut solved) = self.solve(problem, (engine, matrix), path, options)? else {
            return Ok(None);
        };
        let share = problem.space.dot(problem.projected_gradient(path.current()), &self.solution);
        let [slope] = sum(problem.space, Ok([share]))?;
        solved.objective += slope;
        let downhill = if slope > 0.0 { -1.0 } else { 1.0 };
        // Curvature so faint that the gradient stays within the tolerance does not make a saddle.
        let tolerance = problem.options.gradient_tolerance;
        let is_clear = |step: &Step| 2.0 * (step.decrease + step.slope) > tolerance * step.distance;
        // A bound may close one way out and leave the other open.
        let ways = if problem.region().is_some() { 2 } else { 1 };
        for sign in [downhill, -downhill].into_iter().take(ways) {
            if let Some(step) = self.follow(problem, path, &solved, sign)?.filter(is_clear) {
                return Ok(Some(step));
            }
        }
        Ok(None)
    }

    /// Solves for the gradient that `solution` holds. `None` if the model allows no step.
    fn solve(
        &mut self,
        problem: &mut Problem<S>,
        (engine, matrix): (&mut Subsolver<S>, &mut Bfgs<S>),
        path: &Path<S>,
        options: solver::Options,
    ) -> Fallible<Option<solver::Report>> {
        self.radius.limit(if self.uses_matrix { f64::MAX } else { problem.reach().radius() });
        if !self.radius().is_normal() {
            return Ok(None);
        }
        problem.renew(path.current())?;
        let matrix = self.uses_matrix.then_some(matrix);
        let model = Model { at: path.current(), products: &mut self.products, matrix };
        let task = (&options, self.radius.value(), self.solved_with.take().is_some());
        let solved = engine.solve(problem, model, task, &mut self.solution)?;
        self.solved_with = Some(options);
        Ok(Some(solved))
    }

    /// Fits a step along the solution, or with the sign −1 against it.
    fn follow(
        &mut self,
        problem: &mut Problem<S>,
        path: &mut Path<S>,
        solved: &solver::Report,
        sign: f64,
    ) -> Fallible<Option<Step>> {
        let Self { products, solution, .. } = self;
        let mut share = 1.0_f64;
        if self.uses_matrix || (problem.has_metric() && !problem.has_preconditioner()) {
            // The caller does not know this norm, and it may give a variable far too large a unit.
            share = share.min(problem.nearby(path.current(), solution)?);
        }
        let is_held_back = solved.on_boundary || share < 1.0;
        let ray = Ray {
            direction: &**solution,
            multiple: sign * share,
            length: solved.norm,
            is_held_back,
        };
        path.fit(problem, &ray, |problem, from, step, placed| {
            let Placed { multiple, slope, .. } = *placed;
            if !placed.is_bent {
                // Along the ray the model is a parabola, whose value at the solution is known.
                let linear = if multiple == 1.0 { 0.0 } else { slope * (multiple - 1.0) };
                return Ok(linear - multiple * multiple * solved.objective);
            }
            let [mut product] = allocate(problem.space)?;
            let called = products.multiply(problem, from, step, &mut product);
            let [curvature] = problem.sum(called.map(|()| [problem.space.dot(step, &product)]))?;
            Ok(-slope - 0.5 * curvature)
        })
    }

    /// `new_face` is whether an accepted step has changed the number of active bounds.
    pub fn adapt(&mut self, verdict: &Verdict, new_face: bool) {
        self.radius.adapt(verdict);
        if verdict.is_accepted {
            self.forcing.accept(verdict.ratio, new_face);
            self.renew();
        }
    }

    /// Announces another iterate.
    pub fn renew(&mut self) {
        self.solved_with = None;
    }
}
