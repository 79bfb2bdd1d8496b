//! One gradient's Krylov space and the step in it.
//!
//! This file grows the space and builds the step. `check.rs` decides whether to believe that step,
//! and `regularize.rs` and `hard_case.rs` build other steps in the same space.

mod check;
mod hard_case;
mod regularize;

pub use check::ROUNDED_TERMS;
pub use hard_case::NullVector;
pub use regularize::Shift;

use super::context::Context;
use super::lanczos::{Lanczos, Solution};
use super::operators::Operators;
use super::policy::Policy;
use super::problem::{Ending, Estimate, Trust};
use super::step::{KrylovModel, Observed, ScaledStep};
use super::{Error, Options, Space};

pub struct Gltr<S: Space> {
    lanczos: Lanczos<S>,
    step: ScaledStep<S>,
    trust: Trust,
    /// What other Krylov spaces have shown about H.
    elsewhere: Observed,
    /// Room to project the gradient in, and the error of that as a share of the result.
    spare: Vec<S::Buffer>,
    projection_error: f64,
}

impl<S: Space> Gltr<S> {
    pub fn new(policy: Policy) -> Self {
        Self {
            lanczos: Lanczos::new(policy),
            step: ScaledStep::new(),
            trust: Trust::Lost,
            elsewhere: Observed::default(),
            spare: Vec::new(),
            projection_error: 0.0,
        }
    }

    /// Starts a new space. It stores `most` columns, or fewer if the budget says so.
    pub fn start(
        &mut self,
        ops: &mut Operators<S>,
        options: &Options,
        gradient: &S::Vector,
        most: usize,
    ) -> Result<(), Error> {
        self.elsewhere = Observed::default();
        self.projection_error = 0.0;
        self.step.vector.reserve(ops, gradient)?;
        ops.notice_precision(gradient, self.step.vector.spare())?;
        if !ops.is_projected() && !ops.has_metric() {
            return self.lanczos.start(ops, options, gradient, most);
        }
        ops.fill_with_zeros(&mut self.spare, 1, gradient)?;
        ops.prepare_projections(gradient)?;
        let projected = self.step.vector.dual_mut();
        self.projection_error = ops.project_gradient(gradient, projected, &mut self.spare[0])?;
        self.lanczos.start(ops, options, projected, most)
    }

    /// Starts again from the same gradient, which the first column still holds.
    pub fn restart(
        &mut self,
        ops: &mut Operators<S>,
        options: &Options,
        most: usize,
    ) -> Result<(), Error> {
        let KrylovModel { gradient, gradient_unit, .. } = self.lanczos.quadratic(self.observed());
        ops.space.combine(self.step.vector.dual_mut(), gradient_unit, gradient, 0.0);
        self.lanczos.start(ops, options, self.step.vector.dual(), most)
    }

    pub fn gradient_norm(&self) -> f64 {
        self.lanczos.gradient_norm()
    }

    /// A multiple of g, for whoever needs some vector with finite entries.
    pub fn finite_vector(&self) -> &S::Vector {
        self.lanczos.first_column()
    }

    /// The dimension of the Krylov space.
    pub fn iterations(&self) -> usize {
        self.lanczos.rows()
    }

    /// The smallest eigenvalue of the shifted H on the Krylov space.
    pub fn leftmost(&self) -> f64 {
        self.lanczos.leftmost()
    }

    /// What this space and others have shown about H.
    pub fn observed(&self) -> Observed {
        let here = self.lanczos.observed();
        Observed {
            hessian_norm: here.hessian_norm.max(self.elsewhere.hessian_norm),
            product_error: here.product_error.max(self.elsewhere.product_error),
        }
    }

    /// Takes note of what another space has shown about H.
    pub fn learn(&mut self, elsewhere: Observed) {
        self.elsewhere = elsewhere;
    }

    /// Takes note of a lower bound on ‖H‖.
    pub fn learn_norm(&mut self, hessian_norm: f64) {
        self.elsewhere.hessian_norm = self.elsewhere.hessian_norm.max(hessian_norm);
    }

    /// Frees the vectors that an earlier, longer solve left, and says how many more columns the
    /// memory budget allows.
    pub fn trim(&mut self) -> usize {
        self.lanczos.trim()
    }

    /// Frees half of the stored columns and says how many are left, unless only the first is stored.
    /// [`Self::start`] or [`Self::restart`] must follow.
    pub fn shed(&mut self) -> Option<usize> {
        self.lanczos.shed()
    }

    /// The figures of the step.
    pub fn estimate(&self) -> Estimate {
        self.step.estimate
    }

    pub fn trust(&self) -> Trust {
        self.trust
    }

    /// Takes as many Lanczos steps as the problem needs. The gradient must not be zero.
    pub fn grow(&mut self, cx: &mut Context<S>) -> Result<(Solution, Ending), Error> {
        self.lanczos.solve(cx)
    }

    /// Makes the step of a solution, and fits it to the region: once the basis has lost its
    /// orthogonality, ‖s‖ differs from ‖h‖.
    pub fn build_step(&mut self, cx: &mut Context<S>, solution: Solution) -> Result<(), Error> {
        self.assemble(cx.ops, solution)?;
        self.step.fit(cx.problem.radius, self.gradient_norm());
        Ok(())
    }

    fn assemble(&mut self, ops: &mut Operators<S>, solution: Solution) -> Result<(), Error> {
        self.trust = self.lanczos.assemble(ops, solution, &mut self.step)?;
        Ok(())
    }

    /// Sets s = 0.
    pub fn clear(&mut self, ops: &mut Operators<S>) -> Result<(), Error> {
        let estimate = Estimate { residual: self.gradient_norm(), ..Estimate::default() };
        self.trust = Trust::Checked;
        self.step.set_along_gradient(ops, &self.lanczos.quadratic(self.observed()), estimate)
    }

    /// Records that s = 0 is the only vector there is, so that it cannot lie on the boundary.
    pub fn miss_boundary(&mut self) {
        self.step.estimate.residual = f64::INFINITY;
    }

    pub fn into_step(self) -> ScaledStep<S> {
        self.step
    }

    /// Fails if the step is too large to deliver.
    pub fn check_range(&self, ops: &mut Operators<S>) -> Result<(), Error> {
        self.step.check_range(ops)
    }

    /// Scales the step's vector to s itself. The next call must build a new step.
    pub fn deliver(&mut self, space: &S) -> &S::Vector {
        debug_assert!(self.trust > Trust::Lost);
        let ScaledStep { vector, unit, .. } = &mut self.step;
        space.combine(vector.primal_mut(), 0.0, self.lanczos.first_column(), *unit);
        vector.primal()
    }
}
