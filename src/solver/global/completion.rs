//! Global mode: turns a stationary point into the global minimiser, the hard case included.
//!
//! By the paper's Theorem 4 and Corollary 5 that holds once H + λM is positive semidefinite.
//! If it is not, λ must rise to the pole, and the leftmost eigenvector takes the step to the boundary.

use super::search::{Curvature, Search};
use crate::solver::gltr::Gltr;
use crate::solver::lanczos::Solution;
use crate::solver::limits::Limits;
use crate::solver::operators::{Failure, Operators};
use crate::solver::problem::{Ending, Estimate, Problem, power_of_two};
use crate::solver::repair::Repair;
use crate::solver::step::{STEP, Step};
use crate::solver::{Options, Space};
use crate::tridiagonal::quadratic;

/// However loose the tolerance is for this radius, the objective is driven to within a few times
/// this share of the minimum, as documented.
const GAP: f64 = 1e-3;

pub struct Global<S: Space> {
    curvature: Option<Curvature<S>>,
    /// Whether an eigenvector completes the step.
    pub hard_case: bool,
}

impl<S: Space> Global<S> {
    pub fn new() -> Self {
        Self { curvature: None, hard_case: false }
    }

    /// Searches, unless an earlier search covers this step. With g = 0 it also sets the problem's
    /// tolerances, which are then relative to ‖H‖Δ.
    pub fn search(
        &mut self,
        ops: &mut Operators<S>,
        (gltr, repair): (&mut Gltr<S>, &mut Repair<S>),
        (problem, mut limits): (&mut Problem, Limits),
        options: &Options,
    ) -> Result<Ending, Failure> {
        let (s, stationary) = (gltr.step.estimate, gltr.slope() == 0.0);
        // With g = 0 under equality, s = 0 is infeasible and has no multiplier.
        let unanchored = stationary && problem.equality;
        let covered = self.curvature.as_ref().is_some_and(|found| {
            let sharp = stationary || found.slack <= slack(problem, &s, gltr.size());
            s.multiplier >= found.pole + found.slack
                || sharp && (s.multiplier >= found.pole || found.eigenvector().is_some())
        });
        let mut search = None;
        if !covered {
            self.curvature = None;
            let mut started = Search::start(ops, options, &mut gltr.lanczos.basis, repair)?;
            if started.0.slope() == 0.0 {
                // M⁻¹ is zero, or the space is empty: s = 0 is all there is.
                gltr.step.estimate.residual = if unanchored { f64::INFINITY } else { 0.0 };
                return Ok(Ending::Finished);
            }
            gltr.seen.0 = gltr.seen.0.max(started.first_step(ops, s.multiplier)?);
            search = Some(started);
        }
        if stationary {
            let relative = options.relative(true) * gltr.size() * problem.radius;
            problem.tolerances = [options.absolute_tolerance.max(relative); 2];
        }
        let Some(search) = search else { return Ok(Ending::Finished) };
        (limits.settled, limits.early_stop) = (Some(s.progress(gltr.lanczos.rows())), false);
        let question = (s.multiplier, slack(problem, &s, gltr.size()), unanchored);
        let (found, ending) = search.finish(ops, question, limits, repair)?;
        (gltr.seen, self.curvature) = (found.seen, Some(found));
        Ok(ending)
    }

    /// Makes use of what the search has found, and keeps that if the search was finished.
    pub fn improve(
        &mut self,
        ops: &mut Operators<S>,
        (gltr, repair): (&mut Gltr<S>, &mut Repair<S>),
        (problem, limits): (&Problem, Limits),
        ending: Ending,
    ) -> Result<Ending, Failure> {
        let Some(found) = self.curvature.take() else { return Ok(ending) };
        let unanchored = gltr.slope() == 0.0 && problem.equality;
        let below_pole = unanchored || found.pole > gltr.step.estimate.multiplier + found.slack;
        let mut sound = true;
        if let Some(y) = found.eigenvector().filter(|_| below_pole) {
            self.hard_case = true;
            sound = complete(ops, gltr, problem, (&found, y))?;
            if sound {
                gltr.measure(ops, problem, repair)?;
                sound = gltr.keeps_promises(problem, ending);
            }
        }
        let s = gltr.step.estimate;
        let near = ending != Ending::Finished || found.gap(&s, problem) <= GAP * s.objective.abs();
        let mut last = ending;
        if !(sound && near) {
            let tight = slack(problem, &s, 0.0) * problem.radius;
            let tolerances = problem.tolerances.map(|t| if near { t } else { t.min(tight) });
            let leftmost = found.vector.as_ref().map(|y| &y.vector);
            let problem = Problem { tolerances, ..*problem };
            last = gltr.improve(ops, (&problem, limits), ending, (repair, leftmost))?;
        }
        self.curvature = (ending == Ending::Finished).then_some(found);
        Ok(last)
    }
}

impl<S: Space> Curvature<S> {
    fn eigenvector(&self) -> Option<&Step<S>> {
        self.vector.as_ref().filter(|y| y.estimate.on_boundary)
    }

    /// How far the residual of s lets its objective lie above the minimum. Convexity bounds that
    /// by r²/2μ, if the eigenvalues of H + λM are at least μ, and the region does by 2rΔ.
    fn gap(&self, s: &Estimate, problem: &Problem) -> f64 {
        let least = self.margin + (s.multiplier - self.pole);
        let reach = if least > 0.0 { 0.5 * s.residual / least } else { f64::INFINITY };
        s.residual * reach.min(2.0 * problem.radius)
    }
}

/// The error in an eigenvalue that neither the tolerance nor the objective would notice. The floor
/// is far below any rounding, and keeps the search's radius finite.
#[inline(never)]
fn slack(problem: &Problem, s: &Estimate, size: f64) -> f64 {
    let unnoticed = GAP * s.objective.abs() / problem.radius;
    let residual = problem.tolerance(true).min(if unnoticed > 0.0 { unnoticed } else { f64::MAX });
    let slack = (residual / problem.radius).max(f64::EPSILON * f64::EPSILON * size);
    if slack.is_normal() { slack } else { f64::EPSILON }
}

/// Sets s = s(pole) + αy on the boundary, as in the paper's Theorem 8. Fails if rounding has left
/// the Krylov space without that s(pole); the step is then feasible, but may be poor.
fn complete<S: Space>(
    ops: &mut Operators<S>,
    gltr: &mut Gltr<S>,
    problem: &Problem,
    (found, y): (&Curvature<S>, &Step<S>),
) -> Result<bool, Failure> {
    let radius = problem.radius;
    if gltr.slope() > 0.0 {
        let shifted = gltr.lanczos.projected.solve_shifted(found.pole);
        let Some(estimate) = shifted.filter(|s| s.norm < radius && !gltr.lanczos.lost) else {
            return Ok(false);
        };
        gltr.assemble(ops, Solution { estimate, by_recurrence: false })?;
        if gltr.lanczos.lost || gltr.step.estimate.norm >= radius {
            return gltr.clear(ops, problem).map(|()| false);
        }
    }
    let (s, y_norm) = (&mut gltr.step, y.estimate.norm / y.unit);
    let [overlap] = ops.sum([s.vector.inner(ops.space, &y.vector)], STEP)?;
    let (along, share) = (overlap / y_norm * (s.unit / radius), s.estimate.norm / radius);
    let alpha = radius * quadratic::to_boundary(along, (1.0 - share) * (1.0 + share));
    let unit = power_of_two(radius);
    s.vector.combine(ops.space, alpha / unit / y_norm, &y.vector, s.unit / unit);
    s.estimate.residual += alpha.abs() * found.residual;
    (s.unit, s.estimate.norm, s.estimate.on_boundary) = (unit, radius, true);
    Ok(true)
}
