//! The search for curvature below −λ that the Krylov space of g does not reveal.
//!
//! It solves the trust-region problem for H + λM, a random gradient z and a huge radius. If the
//! solution y is interior, its residual bounds z's share in any eigenvector that would break
//! definiteness. If not, y is the leftmost eigenvector. Neither case needs a breakdown, nor
//! orthogonality to the first space, as the paper's section 4.6.1 does.

use super::curvature::Curvature;
use super::question::EigenQuestion;
use crate::solver::context::{Context, Limits};
use crate::solver::gltr::Gltr;
use crate::solver::policy::Policy;
use crate::solver::problem::{Ending, Trust, TrustProblem};
use crate::solver::repair::Repair;
use crate::solver::{Error, Space};

/// The share of z in an eigenvector below which that eigenvector may be missed, as documented.
const MISSED_SHARE: f64 = 1e-10;

pub struct Search<S: Space> {
    gltr: Gltr<S>,
}

impl<S: Space> Search<S> {
    /// Draws z, and returns `None` if its norm is zero. The search gets what the `first` space leaves
    /// of the memory budget.
    pub fn start(
        cx: &mut Context<S>,
        first: &mut Gltr<S>,
        repair: &mut Repair<S>,
    ) -> Result<Option<Self>, Error> {
        let most = first.trim();
        let z = repair.lend_residual(cx.ops, first.finite_vector())?.vector.dual_mut();
        cx.ops.space.randomize(z, cx.options.seed);
        let mut gltr = Gltr::new(Policy::SEARCH);
        gltr.start(cx.ops, cx.options, z, most)?;
        Ok((gltr.gradient_norm() > 0.0).then_some(Self { gltr }))
    }

    /// Takes one step, and returns the estimate of ‖H‖ that it gives.
    pub fn first_step(&mut self, cx: &mut Context<S>, shift: f64) -> Result<f64, Error> {
        let problem =
            TrustProblem { radius: 1.0, equality: false, shift, tolerances: [f64::INFINITY; 2] };
        let limits = Limits { max_iterations: 1, early_stop: false, shown: None };
        self.gltr.grow(&mut cx.with_problem(problem).with_limits(limits))?;
        Ok(self.gltr.observed().hessian_norm)
    }

    /// The problem whose solution gives the leftmost eigenvalue to within `slack`.
    fn problem(&self, question: &EigenQuestion, slack: f64) -> TrustProblem {
        let z_norm = self.gltr.gradient_norm();
        // On the boundary, z and the residual then each add a quarter of the slack to ‖(H+λM)y‖/‖y‖.
        TrustProblem {
            radius: 4.0 * z_norm / slack,
            equality: question.equality,
            shift: question.shift,
            tolerances: [MISSED_SHARE * z_norm, z_norm],
        }
    }

    /// Goes on until the question is answered.
    pub fn finish(
        mut self,
        cx: &mut Context<S>,
        repair: &mut Repair<S>,
        question: EigenQuestion,
    ) -> Result<(Curvature<S>, Ending), Error> {
        let shift = question.shift;
        let mut slack = question.tolerated;
        let cx = &mut cx.with_problem(self.problem(&question, slack));
        let (mut solution, mut ending) = self.gltr.grow(cx)?;
        let mut leftmost = self.gltr.leftmost();
        // The objective may need less slack than the tolerance. That depends on the pole, which the
        // first solve has bounded from below.
        let needed = question.slack(shift - leftmost);
        if needed < slack && ending == Ending::Finished {
            slack = needed;
            cx.problem = self.problem(&question, slack);
            (solution, ending) = self.gltr.grow(cx)?;
            leftmost = self.gltr.leftmost();
        }

        let observed = self.gltr.observed();
        let error = observed.product_error;
        let margin = if solution.estimate.on_boundary { 0.0 } else { (leftmost - error).max(0.0) };
        let mut found = Curvature {
            pole: shift,
            margin,
            slack,
            pole_error: 0.0,
            vector: None,
            rayleigh: 0.0,
            residual: 0.0,
            observed,
        };
        if margin == 0.0 && (ending == Ending::Finished || question.equality) {
            self.gltr.build_step(cx, solution)?;
            // A step that y completes is checked itself, so y needs a check only if the pole does.
            if self.gltr.trust() < Trust::Predicted || error > question.unnoticed(shift - leftmost)
            {
                ending = self.gltr.check(cx, repair, ending)?;
            } else {
                found.pole_error = error;
            }
            self.describe_vector(&mut found);
        }
        Ok((found, ending))
    }

    /// Hands over y, and moves the pole from the search's shift by y's multiplier.
    fn describe_vector(self, found: &mut Curvature<S>) {
        let y = self.gltr.estimate();
        let rayleigh = 2.0 * (y.objective - y.linear) / y.norm / y.norm - found.pole;
        found.pole += y.multiplier;
        found.residual = (y.residual + self.gltr.gradient_norm()) / y.norm;
        // The bound takes over if the objective has overflowed.
        found.rayleigh = rayleigh.max(-found.pole - found.residual);
        found.vector = Some(self.gltr.into_step());
    }
}
