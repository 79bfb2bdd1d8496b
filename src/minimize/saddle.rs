//! The step away from a saddle point or a maximum: along the most negative curvature.

use super::model::{Model, Question};
use super::point::{Point, Trial};
use super::problem::{Problem, projected_gradient};
use super::step::Step;
use crate::solver::arithmetic::sum;
use crate::solver::{self, Error, Space};

/// The limit on the search. Products that are not symmetric would keep it from ever converging.
const LEAST_ITERATIONS: f64 = 1000.0;
const ITERATIONS_PER_VARIABLE: f64 = 50.0;

/// Sets the trial point, or returns `None` if the stationary point is a minimum as far as the
/// Hessian shows. `again` says that a longer step from this point has just been rejected.
pub fn propose<S: Space>(
    problem: &mut Problem<S>,
    model: &mut Model<S>,
    from: &Point<S>,
    radius: f64,
    again: bool,
    trial: &mut Trial<S>,
) -> Result<Option<Step>, Error> {
    let tolerance = problem.accuracy().epsilon.sqrt();
    let mut options = solver::Options { tolerance, ..solver::Options::default() };
    let most = LEAST_ITERATIONS + ITERATIONS_PER_VARIABLE * problem.n;
    options.max_iterations = options.max_iterations.min(most as usize);
    problem.function.objective.adjust(&mut options);
    options.global = true;
    let question = if again { Question::Again } else { Question::Curvature };
    let Some(mut solved) = model.solve(problem, from, question, radius, &options)? else {
        return Ok(None);
    };
    let gradient = projected_gradient(&problem.feasible, from);
    let share = problem.space.dot(gradient, model.solution());
    let [slope] = sum(problem.space, Ok([share]))?;
    // The subproblem left the gradient out.
    solved.objective += slope;
    let downhill = if slope > 0.0 { -1.0 } else { 1.0 };
    // A bound may close one way out and leave the other open.
    let ways = if problem.feasible.is_some() { 2 } else { 1 };
    for sign in [downhill, -downhill].into_iter().take(ways) {
        let step = model.follow(problem, from, &solved, sign, trial)?;
        // Curvature so faint that the gradient stays within the tolerance does not make a saddle.
        let is_clear = |step: &Step| {
            2.0 * (step.decrease + step.slope) > problem.options.gradient_tolerance * step.distance
        };
        if step.as_ref().is_some_and(is_clear) {
            return Ok(step);
        }
    }
    Ok(None)
}
