//! The Newton step: the model's minimiser within the trust region, fitted into the box.

use super::forcing::Forcing;
use super::model::{Model, Question};
use super::point::{Point, Trial};
use super::problem::Problem;
use super::step::Step;
use crate::solver::arithmetic::norm;
use crate::solver::{self, Error, Space};

/// The bytes for the Lanczos basis in a run that takes quasi-Newton steps, which is expected to need
/// little memory. Only a step that ends on the boundary pays for the vectors that do not fit.
const BUDGET_BESIDE_PAIRS: usize = 64 << 20;

pub struct Newton {
    forcing: Forcing,
    /// The options of the subproblem at the iterate, if it has been solved for a larger radius.
    solved_with: Option<solver::Options>,
}

impl Newton {
    pub fn new() -> Self {
        Self { forcing: Forcing::FIRST, solved_with: None }
    }

    /// Announces a new iterate.
    pub fn renew(&mut self) {
        self.solved_with = None;
    }

    /// `new_face` is whether the step has changed the number of active bounds.
    pub fn accept(&mut self, ratio: f64, new_face: bool) {
        self.forcing.accept(ratio);
        if new_face {
            self.forcing.loosen();
        }
    }

    /// Announces that the model is accurate to this relative error.
    pub fn expect(&mut self, error: f64) {
        self.forcing.tighten(error);
    }

    /// Sets the trial point. `None` if no step moves x, or if the model has just turned to pairs.
    pub fn propose<S: Space>(
        &mut self,
        problem: &mut Problem<S>,
        model: &mut Model<S>,
        from: &Point<S>,
        radius: f64,
        trial: &mut Trial<S>,
    ) -> Result<Option<Step>, Error> {
        let question = if self.solved_with.is_some() { Question::Again } else { Question::Descent };
        let options = self.solved_with.unwrap_or_else(|| {
            let goal = problem.options.gradient_tolerance / from.gradient_norm;
            let goal = if problem.is_stationary(from) { 0.0 } else { goal };
            let mut options = self.forcing.options(problem.n, goal);
            options.verify = !model.is_differenced();
            if model.pairs().is_some() {
                options.memory_budget = BUDGET_BESIDE_PAIRS;
            }
            problem.function.objective.adjust(&mut options);
            options
        });
        let Some(solved) = model.solve(problem, from, question, radius, &options)? else {
            return Ok(None);
        };
        self.solved_with = Some(options);
        let mut multiple = 1.0;
        if model.pairs().is_some() {
            // The caller knows nothing of this M, so the largest radius is a distance.
            let distance = norm(problem.space, model.solution(), &mut problem.scratch)?;
            multiple = (problem.options.max_radius / distance).min(1.0);
        }
        model.follow(problem, from, &solved, multiple, trial)
    }
}
