//! Whether to believe a step's figures, to measure them, or to repair the step.

use super::Gltr;
use crate::solver::context::{Context, Limits};
use crate::solver::operators::Operators;
use crate::solver::paired::Paired;
use crate::solver::problem::{Ending, Estimate, Trust, TrustProblem};
use crate::solver::repair::{Repair, Start, beats_cauchy};
use crate::solver::{Error, Space};

/// The error up to which an objective from the recurrences is reported: a tenth of the documented
/// accuracy, as the error is itself an estimate.
const OBJECTIVE_ACCURACY: f64 = 1e-9;
/// The share of the decrease that an error in the projected gradient may put in doubt, as documented.
const GRADIENT_EFFECT: f64 = 1e-3;
/// A residual is rounded in the columns, in their sum, and in the product that measures it.
pub const ROUNDED_TERMS: f64 = 8.0;

impl<S: Space> Gltr<S> {
    /// Whether the step meets the tolerance, for a gradient that is known well enough to tell. An error
    /// e in g changes the objective by up to e‖s‖.
    pub fn has_converged(&self, ops: &Operators<S>, problem: &TrustProblem) -> bool {
        let s = &self.step.estimate;
        let share =
            self.projection_error.max(self.lanczos.gradient_error()).max(ops.swamped_share());
        // If rounding has made ‖g‖ zero, this is NaN and fails both tests.
        let error = share * self.gradient_norm() + s.hidden;
        let is_harmless = error <= problem.tolerance(s.on_boundary)
            || error * s.norm < GRADIENT_EFFECT * s.objective.abs();
        // A repair that has run into K's errors may have followed them off the constraints.
        let may_violate = ops.was_swamped()
            && (ops.may_violate() || ops.counts().repairs > 0 && ops.was_swamped_by_truncation());
        problem.is_solved_by(s) && is_harmless && !may_violate
    }

    /// Whether the preconditioner's errors put the gradient or the residual in doubt.
    pub fn is_swamped(&self, ops: &Operators<S>) -> bool {
        ops.has_shown_errors() || self.lanczos.gradient_error() > ops.epsilon().sqrt()
    }

    /// The size of the terms in the step's residual, as far as their rounding may excuse it. ‖H‖‖s‖ may
    /// be far above the terms of Hs, so half of the digits of g are always required.
    pub fn rounded_terms(&self, epsilon: f64) -> f64 {
        let (g, s) = (self.gradient_norm(), &self.step.estimate);
        let terms = g + (self.observed().hessian_norm + s.multiplier.abs()) * s.norm;
        (ROUNDED_TERMS * terms).min(g / epsilon.sqrt())
    }

    /// Makes sure of the step's figures, and repairs a step that breaks a promise. `ending` is that
    /// of the iteration so far, and the result that of the whole.
    pub fn check(
        &mut self,
        cx: &mut Context<S>,
        repair: &mut Repair<S>,
        ending: Ending,
    ) -> Result<Ending, Error> {
        if self.trust == Trust::Lost {
            return self.rebuild(cx, repair, ending);
        }
        self.confirm(cx, repair)?;
        if self.keeps_promises(cx, ending) || cx.ops.was_swamped() {
            return Ok(ending);
        }
        self.improve(cx, repair, ending, None)
    }

    /// Measures the step if it is in doubt, and otherwise lets its figures stand.
    pub fn confirm(&mut self, cx: &mut Context<S>, repair: &mut Repair<S>) -> Result<(), Error> {
        if self.trust == Trust::Checked {
            return Ok(());
        } else if self.is_in_doubt(cx) {
            return self.measure(cx, repair);
        }
        self.step.estimate.uncertainty = 0.0;
        self.trust = Trust::Checked;
        Ok(())
    }

    /// Whether the recurrences are too doubtful to stand for the step's true figures.
    pub(super) fn is_in_doubt(&self, cx: &Context<S>) -> bool {
        let s = &self.step.estimate;
        let residual_holds = s.uncertainty <= cx.problem.tolerance(s.on_boundary).max(s.residual);
        let objective_holds = !self.lanczos.policy().reports_objective
            || s.objective_error() <= OBJECTIVE_ACCURACY * s.objective.abs();
        cx.options.verify && !(self.trust >= Trust::Predicted && residual_holds && objective_holds)
    }

    /// Replaces the step's figures by those of one product.
    pub(super) fn measure(
        &mut self,
        cx: &mut Context<S>,
        repair: &mut Repair<S>,
    ) -> Result<(), Error> {
        debug_assert!(self.trust > Trust::Lost);
        let quadratic = self.lanczos.quadratic(self.observed());
        let residual = repair.lend_residual(cx.ops, quadratic.gradient)?;
        let Estimate { residual: predicted, hidden, uncertainty, .. } = self.step.estimate;
        self.step.measure(cx, &quadratic, residual)?;
        // A product that agrees with the prediction cannot be far off.
        let s = &mut self.step.estimate;
        s.uncertainty = (quadratic.observed.product_error * s.norm).min(s.residual + predicted);
        if self.trust >= Trust::Predicted {
            // The recurrences still bound a residual that cannot be measured.
            s.hidden = s.hidden.min(predicted + hidden + uncertainty);
        }
        self.trust = Trust::Checked;
        Ok(())
    }

    /// Whether the step has the Cauchy decrease, and the tolerance unless the solve was cut short.
    pub fn keeps_promises(&self, cx: &Context<S>, ending: Ending) -> bool {
        let s = &self.step.estimate;
        let accurate =
            cx.problem.is_solved_by(s) || ending != Ending::Finished || !cx.options.verify;
        accurate
            && (cx.problem.equality || beats_cauchy(s, &self.lanczos.cauchy_point(&cx.problem)))
    }

    /// Repairs the step. An interrupted solve gets no further iterations for that. `leftmost` is a
    /// vector near the leftmost eigenvector.
    pub fn improve(
        &mut self,
        cx: &mut Context<S>,
        repair: &mut Repair<S>,
        ending: Ending,
        leftmost: Option<&Paired<S>>,
    ) -> Result<Ending, Error> {
        let start = Start { leftmost, ..self.repair_start(cx) };
        let last = self.run_repair(&mut limited(cx, ending, 0), repair, start)?;
        Ok(ending.then(last))
    }

    /// Finds the step anew from its multiplier, in place of a second pass that was lost. An
    /// interrupted solve gets as many iterations for that as the pass would have taken.
    pub(super) fn rebuild(
        &mut self,
        cx: &mut Context<S>,
        repair: &mut Repair<S>,
        ending: Ending,
    ) -> Result<Ending, Error> {
        let multiplier = Some(self.step.estimate.multiplier);
        let start = Start { multiplier, ..self.repair_start(cx) };
        let quadratic = self.lanczos.quadratic(self.observed());
        self.step.set_along_gradient(cx.ops, &quadratic, start.cauchy)?;
        let last = self.run_repair(&mut limited(cx, ending, self.iterations()), repair, start)?;
        Ok(ending.then(last))
    }

    fn repair_start<'a>(&self, cx: &Context<S>) -> Start<'a, S> {
        Start {
            cauchy: self.lanczos.cauchy_point(&cx.problem),
            leftmost: None,
            multiplier: None,
            iterations: self.iterations(),
            policy: self.lanczos.policy(),
        }
    }

    fn run_repair(
        &mut self,
        cx: &mut Context<S>,
        repair: &mut Repair<S>,
        start: Start<S>,
    ) -> Result<Ending, Error> {
        self.trust = Trust::Checked;
        repair.run(cx, &self.lanczos.quadratic(self.observed()), &mut self.step, start)
    }
}

/// The context, with only so many iterations left if the solve has been interrupted.
fn limited<'c, 'a, S: Space>(
    cx: &'c mut Context<'_, 'a, S>,
    ending: Ending,
    iterations: usize,
) -> Context<'c, 'a, S> {
    let interrupted = ending != Ending::Finished;
    let max_iterations = if interrupted { iterations } else { cx.limits.max_iterations };
    cx.with_limits(Limits { max_iterations, ..cx.limits })
}
