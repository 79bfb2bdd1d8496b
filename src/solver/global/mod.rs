//! Global mode: turns a stationary point into the global minimiser, the hard case included.
//!
//! By the paper's Theorem 4 and Corollary 5, a stationary point is the minimiser if H + λM is positive
//! semidefinite. The *pole* is the least λ for which that holds. If the step's λ is below the pole,
//! λ must rise to it, and the leftmost eigenvector takes the step to the boundary.

mod curvature;
mod question;
mod search;

use super::context::{Context, Limits};
use super::gltr::{Gltr, ROUNDED_TERMS};
use super::problem::{Ending, Trust, TrustProblem};
use super::repair::Repair;
use super::{Error, Space};
use curvature::Curvature;
use question::{EigenQuestion, GAP};
use search::Search;

pub struct Global<S: Space> {
    /// The result of the last search that was not interrupted. Re-solves use it again.
    curvature: Option<Curvature<S>>,
    hard_case: bool,
}

/// Whether the check of this step may wait for the search, which may replace the step. It may if the
/// objective would not notice the change in λ that a repair could make.
pub fn check_can_wait<S: Space>(gltr: &Gltr<S>, problem: &TrustProblem) -> bool {
    let s = gltr.estimate();
    gltr.trust() >= Trust::Predicted
        && problem.is_solved_by(&s)
        && s.objective_error() <= -GAP * s.objective
}

impl<S: Space> Global<S> {
    pub fn new() -> Self {
        Self { curvature: None, hard_case: false }
    }

    /// Forgets what was said about the step of the last call.
    pub fn begin_call(&mut self) {
        self.hard_case = false;
    }

    /// Whether an eigenvector completes the step.
    pub fn is_hard_case(&self) -> bool {
        self.hard_case
    }

    /// Replaces the stationary point in `gltr` by the global minimiser, and checks that. With g = 0 it
    /// also sets the problem's tolerances, which are then relative to ‖H‖Δ.
    pub fn find_minimum(
        &mut self,
        cx: &mut Context<S>,
        gltr: &mut Gltr<S>,
        repair: &mut Repair<S>,
    ) -> Result<Ending, Error> {
        set_tolerances_without_gradient(cx, gltr);
        let known = self.curvature.take().filter(|known| known.covers(gltr, &cx.problem));
        let (curvature, ending) = if let Some(known) = known {
            (known, Ending::Finished)
        } else if let Some(searched) = search(cx, gltr, repair)? {
            searched
        } else {
            // M⁻¹ is zero, or vectors have no entries, so s = 0 is all there is.
            if lacks_multiplier(gltr, &cx.problem) {
                gltr.miss_boundary();
            }
            return Ok(Ending::Finished);
        };
        let last = self.use_curvature(cx, gltr, repair, &curvature, ending)?;
        self.curvature = (ending == Ending::Finished).then_some(curvature);
        Ok(last)
    }

    /// Completes the step if it lies below the pole, and repairs it if it is then not good enough.
    fn use_curvature(
        &mut self,
        cx: &mut Context<S>,
        gltr: &mut Gltr<S>,
        repair: &mut Repair<S>,
        curvature: &Curvature<S>,
        ending: Ending,
    ) -> Result<Ending, Error> {
        let below_pole = lacks_multiplier(gltr, &cx.problem)
            || curvature.has_pole_beyond(gltr.estimate().multiplier);
        let mut sound = true;
        if let Some(pair) = curvature.eigenpair().filter(|_| below_pole) {
            self.hard_case = true;
            sound = gltr.complete(cx, &pair)?;
            cx.allow_for_rounding(|epsilon| gltr.rounded_terms(epsilon));
        }
        if sound && gltr.trust() < Trust::Checked {
            gltr.confirm(cx, repair)?;
            sound = gltr.keeps_promises(cx, ending);
        }
        let s = gltr.estimate();
        let near_minimum =
            ending != Ending::Finished || curvature.gap(&s, &cx.problem) <= GAP * s.objective.abs();
        if sound && near_minimum {
            return Ok(ending);
        }
        let tight = EigenQuestion::new(&cx.problem, &s, 0.0).slack(0.0) * cx.problem.radius;
        let problem = cx.problem.map_tolerances(|t| if near_minimum { t } else { t.min(tight) });
        gltr.improve(&mut cx.with_problem(problem), repair, ending, curvature.flattest())
    }
}

/// Searches for curvature below −λ. Returns `None` if there is no direction to search in.
fn search<S: Space>(
    cx: &mut Context<S>,
    gltr: &mut Gltr<S>,
    repair: &mut Repair<S>,
) -> Result<Option<(Curvature<S>, Ending)>, Error> {
    let s = gltr.estimate();
    let Some(mut search) = Search::start(cx, gltr, repair)? else { return Ok(None) };
    gltr.learn_norm(search.first_step(cx, s.multiplier)?);
    set_tolerances_without_gradient(cx, gltr);
    let question = EigenQuestion::new(&cx.problem, &s, gltr.observed().hessian_norm)
        .with_equality(lacks_multiplier(gltr, &cx.problem));
    let shown = Some(s.progress(gltr.iterations()));
    let limits = Limits { shown, early_stop: false, ..cx.limits };
    let (curvature, ending) = search.finish(&mut cx.with_limits(limits), repair, question)?;
    gltr.learn(curvature.observed);
    Ok(Some((curvature, ending)))
}

/// With g = 0 under equality, s = 0 is infeasible and has no multiplier.
fn lacks_multiplier<S: Space>(gltr: &Gltr<S>, problem: &TrustProblem) -> bool {
    gltr.gradient_norm() == 0.0 && problem.equality
}

/// With g = 0 a tolerance relative to ‖g‖ means nothing, so it is taken relative to ‖H‖Δ.
fn set_tolerances_without_gradient<S: Space>(cx: &mut Context<S>, gltr: &Gltr<S>) {
    if gltr.gradient_norm() == 0.0 {
        let relative = cx.options.relative(true) * gltr.observed().hessian_norm * cx.problem.radius;
        cx.problem.tolerances = [cx.options.absolute_tolerance.max(relative); 2];
        let terms = gltr.observed().hessian_norm * cx.problem.radius;
        cx.allow_for_rounding(|_| ROUNDED_TERMS * terms);
    }
}
