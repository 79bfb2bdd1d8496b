//! Newton's correction d to a step: conjugate gradients on (H + λM)d = −r.
//!
//! On the boundary d is kept orthogonal to s, which makes it the step of sequential quadratic
//! programming. Each coefficient comes from the vectors at hand, so an inexact operator costs
//! accuracy but never derails the iteration.

use crate::solver::context::Context;
use crate::solver::operators::{HESSIAN_PRODUCT, Operators};
use crate::solver::paired::Paired;
use crate::solver::step::ScaledStep;
use crate::solver::{Error, Space};

pub struct Correction<'a, S: Space> {
    /// What is added to H, in units of M.
    pub shift: f64,
    /// s, if d must be orthogonal to it.
    pub normal: Option<&'a ScaledStep<S>>,
    /// The residual to reach, and a length beyond which d is of no use. Both are in r's unit.
    pub goal: f64,
    pub reach: f64,
    /// An estimate of ‖H + λM‖. d is held times this.
    pub matrix_norm: f64,
}

/// The vectors of conjugate gradients.
pub struct Vectors<'a, S: Space> {
    pub d: &'a mut Paired<S>,
    pub p: &'a mut Paired<S>,
    pub r: &'a mut Paired<S>,
    /// Room for a product.
    pub image: &'a mut S::Vector,
}

impl<S: Space> Correction<'_, S> {
    /// Sets d, given r's dual, and leaves the last direction in p. `is_interrupted` is asked before
    /// each product. Returns whether p blocked the way, by little or negative curvature.
    pub fn solve(
        &self,
        cx: &mut Context<S>,
        Vectors { d, p, r, image }: Vectors<S>,
        mut is_interrupted: impl FnMut(&mut Context<S>) -> Result<bool, Error>,
    ) -> Result<bool, Error> {
        let mut square = self.deflate(cx.ops, r)?;
        d.combine(cx.ops.space, 0.0, r, 0.0);
        // p has unit length, and is the usual direction divided by `length`.
        let mut length = 0.0;
        let mut beta = 0.0;
        // ⟨d,Md⟩ and ⟨d,Mp⟩, by their recurrences.
        let [mut dd, mut dp] = [0.0; 2];
        // The interruption bounds this loop.
        while square.sqrt() > self.goal {
            if is_interrupted(cx)? {
                break;
            }
            let ops = &mut *cx.ops;
            let carried = beta * length;
            length = (square + carried * carried).sqrt();
            p.combine(ops.space, -1.0 / length, r, carried / length);
            dp *= carried / length;
            ops.hessian(p.primal(), image)?;
            ops.space.combine(
                image,
                self.shift / self.matrix_norm,
                p.dual(),
                1.0 / self.matrix_norm,
            );
            let [curvature] = ops.sum([ops.space.dot(p.primal(), image)], HESSIAN_PRODUCT)?;
            let alpha = square / length / curvature;
            dd += alpha * (2.0 * dp + alpha);
            if curvature <= 0.0 || dd.sqrt() / self.matrix_norm > self.reach {
                return Ok(true);
            }
            dp += alpha;
            d.combine(ops.space, alpha, p, 1.0);
            ops.space.combine(r.dual_mut(), alpha, image, 1.0);
            let next = self.deflate(ops, r)?;
            beta = next / square;
            square = next;
        }
        Ok(false)
    }

    /// Removes from r its part along s, sets its primal, and returns its square.
    fn deflate(&self, ops: &mut Operators<S>, r: &mut Paired<S>) -> Result<f64, Error> {
        if let Some(s) = self.normal {
            let [along] = ops.sum([s.vector.inner(ops.space, r)], HESSIAN_PRODUCT)?;
            ops.space.combine(r.dual_mut(), -along / s.stored_square(), s.vector.dual(), 1.0);
        }
        Ok(r.derive_square(ops)?.max(0.0))
    }
}
