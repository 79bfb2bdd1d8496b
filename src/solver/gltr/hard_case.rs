//! The step of the hard case, s(pole) + αy on the boundary, as in the paper's Theorem 8.

use super::Gltr;
use crate::solver::arithmetic::power_of_two;
use crate::solver::context::Context;
use crate::solver::lanczos::Solution;
use crate::solver::problem::{Estimate, Trust};
use crate::solver::step::{STEP, ScaledStep};
use crate::solver::{Error, Space};
use crate::tridiagonal::quadratic;

/// A vector y with (H + pole·M)y ≈ 0.
pub struct NullVector<'a, S: Space> {
    pub vector: &'a ScaledStep<S>,
    pub pole: f64,
    /// ⟨y,Hy⟩/‖y‖².
    pub rayleigh: f64,
    /// ‖(H + pole·M)y‖/‖y‖.
    pub residual: f64,
}

impl<S: Space> Gltr<S> {
    /// Completes the step with the eigenvector. Returns `false` if rounding has left the Krylov space
    /// without an s(pole) inside the region; the step is then feasible, but may be poor.
    pub fn complete(&mut self, cx: &mut Context<S>, pair: &NullVector<S>) -> Result<bool, Error> {
        let radius = cx.problem.radius;
        let mut outward = 0.0;
        if self.gradient_norm() > 0.0 {
            let shifted = self.lanczos.solve_shifted(pair.pole);
            let usable = |s: &Estimate| s.norm < radius && self.lanczos.trust() > Trust::Lost;
            let Some(estimate) = shifted.filter(usable) else { return Ok(false) };
            outward = self.lanczos.outward();
            self.assemble(cx.ops, Solution::on_t(estimate))?;
            if self.trust == Trust::Lost || self.step.estimate.norm >= radius {
                self.clear(cx.ops)?;
                return Ok(false);
            }
        }
        self.add_eigenvector(cx, pair, outward)?;
        Ok(true)
    }

    /// Adds the multiple of y that takes s to the boundary. The residual of s is `outward` times the
    /// newest column.
    fn add_eigenvector(
        &mut self,
        cx: &mut Context<S>,
        pair: &NullVector<S>,
        outward: f64,
    ) -> Result<(), Error> {
        let radius = cx.problem.radius;
        let y = pair.vector;
        let product_error = self.observed().product_error.max(y.estimate.product_error());
        let s = &mut self.step;
        let y_norm = y.estimate.norm / y.unit;
        let duals = [s.vector.dual(), self.lanczos.newest_column()];
        let dots = duals.map(|dual| cx.ops.space.dot(y.vector.primal(), dual));
        let [overlap, along_newest] = cx.ops.sum(dots, STEP)?;
        // Both are shares of the radius.
        let along = overlap / y_norm * (s.unit / radius);
        let length = s.estimate.norm / radius;
        let alpha = radius * quadratic::to_boundary(along, (1.0 - length) * (1.0 + length));

        let unit = power_of_two(radius);
        s.vector.combine(cx.ops.space, alpha / unit / y_norm, &y.vector, s.unit / unit);
        s.unit = unit;
        // This is the objective's derivative along y, as Hs + g is the residual less pole·Ms.
        let slope = outward * along_newest / y_norm - pair.pole * along * radius;
        s.estimate = Estimate {
            norm: radius,
            objective: s.estimate.objective + alpha * (slope + 0.5 * alpha * pair.rayleigh),
            multiplier: pair.pole,
            residual: s.estimate.residual + alpha.abs() * pair.residual,
            uncertainty: s.estimate.uncertainty + alpha.abs() * product_error,
            on_boundary: true,
            ..s.estimate
        };
        self.trust = self.lanczos.trust();
        Ok(())
    }
}
