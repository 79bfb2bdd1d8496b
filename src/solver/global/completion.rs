//! Global mode: turns a stationary point into the global minimiser, the hard case included.
//!
//! By the paper's Theorem 4 and Corollary 5 that holds once H + λM is positive semidefinite.
//! If it is not, λ must rise to the pole, and the leftmost eigenvector takes the step to the boundary.

use super::question::{GAP, Question};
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
            let pole = found.eigenvector().map_or(0.0, |_| found.pole + found.slack);
            let sharp =
                stationary || found.slack <= Question::new(problem, &s, gltr.size()).slack(pole);
            s.multiplier >= found.pole + found.slack + found.blur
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
        let mut question = Question::new(problem, &s, gltr.size());
        question.equality = unanchored;
        let (found, ending) = search.finish(ops, question, limits, repair)?;
        (gltr.seen, self.curvature) = (found.seen, Some(found));
        Ok(ending)
    }

    /// Makes use of what the search has found, and keeps that if the search was finished. Checks the
    /// step, if it is or becomes `unchecked`.
    pub fn improve(
        &mut self,
        ops: &mut Operators<S>,
        (gltr, repair): (&mut Gltr<S>, &mut Repair<S>),
        (problem, limits): (&Problem, Limits),
        (ending, mut unchecked): (Ending, bool),
    ) -> Result<Ending, Failure> {
        let Some(found) = self.curvature.take() else { return Ok(ending) };
        let unanchored = gltr.slope() == 0.0 && problem.equality;
        let below_pole =
            unanchored || found.pole > gltr.step.estimate.multiplier + found.slack + found.blur;
        let mut sound = true;
        if let Some(y) = found.eigenvector().filter(|_| below_pole) {
            sound = complete(ops, gltr, problem, (&found, y))?;
            (self.hard_case, unchecked) = (true, sound);
        }
        if unchecked {
            gltr.confirm(ops, problem, repair)?;
            sound = gltr.keeps_promises(problem, ending);
        }
        let s = gltr.step.estimate;
        let near = ending != Ending::Finished || found.gap(&s, problem) <= GAP * s.objective.abs();
        let mut last = ending;
        if !(sound && near) {
            let tight = Question::new(problem, &s, 0.0).slack(0.0) * problem.radius;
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

/// Whether the check of this step may wait for the search, which may replace it. It may if the
/// objective would not notice the change in λ that a repair could make.
pub fn check_can_wait<S: Space>(gltr: &Gltr<S>, problem: &Problem) -> bool {
    let s = &gltr.step.estimate;
    !gltr.lanczos.varies && problem.is_solved_by(s) && s.objective_error() <= -GAP * s.objective
}

/// Sets s = s(pole) + αy on the boundary, as in the paper's Theorem 8. Fails if rounding has left
/// the Krylov space without that s(pole); the step is then feasible, but may be poor.
fn complete<S: Space>(
    ops: &mut Operators<S>,
    gltr: &mut Gltr<S>,
    problem: &Problem,
    (found, y): (&Curvature<S>, &Step<S>),
) -> Result<bool, Failure> {
    let (radius, mut outward) = (problem.radius, 0.0);
    if gltr.slope() > 0.0 {
        let shifted = gltr.lanczos.projected.solve_shifted(found.pole);
        let Some(estimate) = shifted.filter(|s| s.norm < radius && !gltr.lanczos.lost) else {
            return Ok(false);
        };
        outward = gltr.lanczos.outward(gltr.lanczos.projected.h[gltr.lanczos.rows() - 1]);
        gltr.assemble(ops, Solution { estimate, by_recurrence: false })?;
        if gltr.lanczos.lost || gltr.step.estimate.norm >= radius {
            return gltr.clear(ops, problem).map(|()| false);
        }
    }
    let (error, last) = (gltr.product_error(), gltr.lanczos.basis.column(gltr.lanczos.rows()));
    let (s, y_norm) = (&mut gltr.step, y.estimate.norm / y.unit);
    let dots = [s.vector.dual(), last].map(|dual| ops.space.dot(y.vector.primal(), dual));
    let [overlap, along_last] = ops.sum(dots, STEP)?;
    let (along, share) = (overlap / y_norm * (s.unit / radius), s.estimate.norm / radius);
    let alpha = radius * quadratic::to_boundary(along, (1.0 - share) * (1.0 + share));
    let unit = power_of_two(radius);
    s.vector.combine(ops.space, alpha / unit / y_norm, &y.vector, s.unit / unit);
    // Hs + g is the residual less pole·Ms.
    let slope = outward * along_last / y_norm - found.pole * along * radius;
    s.unit = unit;
    s.estimate = Estimate {
        norm: radius,
        objective: s.estimate.objective + alpha * (slope + 0.5 * alpha * found.rayleigh),
        multiplier: found.pole,
        residual: s.estimate.residual + alpha.abs() * found.residual,
        uncertainty: s.estimate.uncertainty + alpha.abs() * error.max(y.estimate.noise()),
        on_boundary: true,
        ..s.estimate
    };
    Ok(true)
}
