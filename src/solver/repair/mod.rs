//! The repair of a step that breaks a promise, by Hager's sequential subspace method.
//!
//! Each round minimises exactly over s and six directions, from fresh products. It keeps the result
//! only if a measurement confirms it, so nothing here rests on a recurrence. `rounds.rs` has the loop.

mod allowance;
mod correction;
mod noise;
mod rounds;
mod small;
mod subspace;

use super::context::Context;
use super::operators::Operators;
use super::paired::Paired;
use super::policy::Policy;
use super::problem::{Ending, Estimate};
use super::step::{KrylovModel, Residual, ScaledStep};
use super::{Error, Space};
use rounds::Rounds;
use subspace::{Direction, Subspace};

/// A step must reach this share of the Cauchy decrease, as documented.
const CAUCHY_SHARE: f64 = 0.999;

/// What a repair starts from, beside the step.
pub struct Start<'a, S: Space> {
    pub cauchy: Estimate,
    /// A vector near the leftmost eigenvector.
    pub leftmost: Option<&'a Paired<S>>,
    /// λ from the Krylov space, if that gave no step.
    pub multiplier: Option<f64>,
    /// The Lanczos steps so far.
    pub iterations: usize,
    pub policy: Policy,
}

/// The vectors of a repair. They are allocated when first needed, and kept for the next.
pub struct Repair<S: Space> {
    residual: Residual<S>,
    trial: ScaledStep<S>,
    trial_residual: Residual<S>,
    subspace: Subspace<S>,
}

/// Whether even the worst case of `step` has the promised share of the Cauchy decrease.
pub fn beats_cauchy(step: &Estimate, cauchy: &Estimate) -> bool {
    step.worst_objective() <= CAUCHY_SHARE * cauchy.objective
}

impl<S: Space> Repair<S> {
    pub fn new() -> Self {
        Self {
            residual: Residual::new(),
            trial: ScaledStep::new(),
            trial_residual: Residual::new(),
            subspace: Subspace::new(),
        }
    }

    /// A vector that holds nothing between repairs.
    pub fn lend_residual(
        &mut self,
        ops: &mut Operators<S>,
        finite: &S::Vector,
    ) -> Result<&mut Residual<S>, Error> {
        self.residual.vector.reserve(ops, finite)?;
        ops.agree()?;
        Ok(&mut self.residual)
    }

    /// Replaces `step` by the best one seen. The context's limits bound all steps of conjugate
    /// gradients together.
    pub fn run(
        &mut self,
        cx: &mut Context<S>,
        quadratic: &KrylovModel<S>,
        step: &mut ScaledStep<S>,
        start: Start<S>,
    ) -> Result<Ending, Error> {
        cx.ops.count_repair();
        self.reserve(cx.ops, quadratic.gradient)?;
        if let Some(leftmost) = start.leftmost {
            self.subspace.set(Direction::Leftmost, true).combine(cx.ops.space, 1.0, leftmost, 0.0);
        }
        Rounds::new(self, quadratic, step, &start).run(cx)
    }

    fn reserve(&mut self, ops: &mut Operators<S>, finite: &S::Vector) -> Result<(), Error> {
        self.residual.vector.reserve(ops, finite)?;
        self.trial.vector.reserve(ops, finite)?;
        self.trial_residual.vector.reserve(ops, finite)?;
        self.subspace.reset(ops, finite)?;
        ops.agree()
    }
}
