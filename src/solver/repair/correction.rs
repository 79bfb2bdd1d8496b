//! Newton's correction d to a step: conjugate gradients on (H + λM)d = −r.
//!
//! On the boundary d is kept orthogonal to s, which makes it the step of sequential quadratic
//! programming. Each coefficient comes from the vectors at hand, so an inexact operator costs
//! accuracy but never derails the iteration.

use crate::solver::Space;
use crate::solver::operators::{Failure, HESSIAN_PRODUCT, Operators, PRECONDITIONER_PRODUCT};
use crate::solver::paired::Paired;

pub struct Correction<'a, S: Space> {
    /// What is added to H, in units of M.
    pub shift: f64,
    /// s and ⟨s,Ms⟩, if d must be orthogonal to it.
    pub normal: Option<(&'a Paired<S>, f64)>,
    /// The residual to reach, and a length beyond which d is of no use. Both are in r's unit.
    pub goal: f64,
    pub reach: f64,
    /// An estimate of ‖H + λM‖. d is held times this.
    pub size: f64,
}

impl<S: Space> Correction<'_, S> {
    /// Sets d, given r's dual, and leaves the last direction in p. `is_interrupted` is asked before
    /// each product. Returns whether p blocked the way, by little or negative curvature.
    pub fn solve(
        &self,
        ops: &mut Operators<S>,
        [d, p, r, image]: [&mut Paired<S>; 4],
        mut is_interrupted: impl FnMut(&mut Operators<S>) -> bool,
    ) -> Result<bool, Failure> {
        let mut square = self.project(ops, r)?;
        d.combine(ops.space, 0.0, r, 0.0);
        // p has unit length, and is the usual direction divided by `length`.
        let (mut length, mut beta, mut dd, mut dp) = (0.0, 0.0, 0.0, 0.0);
        // The interruption bounds this loop.
        while square.sqrt() > self.goal {
            if is_interrupted(ops) {
                break;
            }
            let carried = beta * length;
            length = (square + carried * carried).sqrt();
            p.combine(ops.space, -1.0 / length, r, carried / length);
            dp *= carried / length;
            let image = image.dual_mut();
            ops.hessian(p.primal(), image)?;
            ops.space.combine(image, self.shift / self.size, p.dual(), 1.0 / self.size);
            let [curvature] = ops.sum([ops.space.dot(p.primal(), image)], HESSIAN_PRODUCT)?;
            let alpha = square / length / curvature;
            dd += alpha * (2.0 * dp + alpha);
            if curvature <= 0.0 || dd.sqrt() / self.size > self.reach {
                return Ok(true);
            }
            dp += alpha;
            d.combine(ops.space, alpha, p, 1.0);
            ops.space.combine(r.dual_mut(), alpha, image, 1.0);
            let next = self.project(ops, r)?;
            (beta, square) = (next / square, next);
        }
        Ok(false)
    }

    /// Removes from r its part along s, sets its primal, and returns its square.
    fn project(&self, ops: &mut Operators<S>, r: &mut Paired<S>) -> Result<f64, Failure> {
        if let Some((s, square)) = self.normal {
            let [along] = ops.sum([s.inner(ops.space, r)], HESSIAN_PRODUCT)?;
            ops.space.combine(r.dual_mut(), -along / square, s.dual(), 1.0);
        }
        r.derive_primal(ops)?;
        ops.sum([r.inner(ops.space, r)], PRECONDITIONER_PRODUCT).map(|[square]| square.max(0.0))
    }
}
