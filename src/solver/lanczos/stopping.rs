//! What ends the Lanczos process: the tolerance, the caller's limits, or the *floor*, which is the
//! least residual that the errors of the products allow.

use super::Lanczos;
use super::monitor::ResidualMonitor;
use crate::solver::context::Context;
use crate::solver::problem::Ending;
use crate::solver::{Error, Space};

/// A solve that seems to have reached the floor may take this many steps, and half as many again as
/// it has taken. That is about what a repair would cost, so trying it first at most doubles that.
const PATIENCE: usize = 8;

impl<S: Space> Lanczos<S> {
    /// Whether to end after the newest step, and why.
    pub(super) fn judge(
        &mut self,
        cx: &mut Context<S>,
        monitor: &mut ResidualMonitor,
    ) -> Result<Option<Ending>, Error> {
        if cx.limits.early_stop {
            monitor.follow_trend(&mut self.reduced, &self.interior)?;
        }
        let error = self.least_error();
        if !self.policy.needs_true_residual {
            // T's definiteness is H's while even the high estimate of the floor is below ‖g‖.
            let low_over_high = error / self.observed().product_error;
            monitor.ignore_floor_below(self.gradient_norm() * low_over_high);
        }
        let mut ending = monitor.judge(&mut self.reduced, &self.interior, error)?;
        if ending == Some(Ending::Finished) && self.patient_until.is_none() && self.may_pass_floor()
        {
            ending = self.doubt_floor(monitor)?;
        }
        if ending.is_some() {
            return Ok(ending);
        }
        if cx.ops.is_observed() {
            let estimate = monitor.solution(&mut self.reduced, &self.interior)?;
            if cx.is_stopped(estimate.progress(self.rows()))? {
                return Ok(Some(Ending::Stopped));
            }
        }
        Ok((self.rows() >= cx.limits.max_iterations).then_some(Ending::IterationLimit))
    }

    /// Rounding seldom does as much harm to the residual as its estimate says. So a solve that ends
    /// short of the tolerance goes on for a while, before it is left to a repair.
    fn doubt_floor(&mut self, monitor: &mut ResidualMonitor) -> Result<Option<Ending>, Error> {
        let error = self.asymmetry.lowest(self.reduced.hessian_norm());
        let ending = monitor.judge(&mut self.reduced, &self.interior, error)?;
        self.patient_until = ending.is_none().then_some(self.rows() + self.rows() / 2 + PATIENCE);
        Ok(ending)
    }

    /// The error of a product with a unit vector that sets the floor.
    pub(super) fn least_error(&self) -> f64 {
        let hessian_norm = self.reduced.hessian_norm();
        if self.patient_until.is_some_and(|rows| self.rows() < rows) && self.may_pass_floor() {
            return self.asymmetry.lowest(hessian_norm);
        }
        self.asymmetry.low(hessian_norm, self.coupling.is_on(), self.coupling.growth())
    }

    /// Whether the errors seen may be rounding alone, and the answer would gain from a lower floor.
    fn may_pass_floor(&self) -> bool {
        self.asymmetry.is_rounding() && self.policy.needs_true_residual
    }
}
