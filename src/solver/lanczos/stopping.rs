//! What ends the Lanczos process: the tolerance, the floor that the operator's error sets, or the
//! caller's limits.

use super::asymmetry::Asymmetry;
use super::monitor::Monitor;
use super::process::Lanczos;
use crate::solver::Space;
use crate::solver::limits::Limits;
use crate::solver::operators::{Failure, Operators};
use crate::solver::problem::Ending;

/// A solve that seems to have reached the floor may take this many steps, and half as many again as
/// it has taken. That is about what a repair would cost, so trying it first at most doubles that.
const PATIENCE: usize = 8;

impl<S: Space> Lanczos<S> {
    #[inline]
    pub(super) fn judge(
        &mut self,
        ops: &mut Operators<S>,
        monitor: &mut Monitor,
        limits: Limits,
    ) -> Result<Option<Ending>, Failure> {
        if limits.early_stop {
            monitor.follow_trend(&mut self.projected, &self.interior)?;
        }
        let noise = self.least_error();
        if self.is_search {
            monitor.harmless = self.projected.slope * (noise / self.product_error());
        }
        let mut ending = monitor.judge(&mut self.projected, &self.interior, noise)?;
        if ending == Some(Ending::Finished) && self.patient_until.is_none() && self.may_be_exact() {
            ending = self.doubt_floor(monitor)?;
        }
        if ending.is_some() {
            return Ok(ending);
        }
        if ops.observer.is_some() {
            let estimate = monitor.solution(&mut self.projected, &self.interior)?;
            if limits.is_stopped(ops, estimate.progress(self.rows())) {
                return Ok(Some(Ending::Stopped));
            }
        }
        Ok((self.rows() >= limits.max_iterations).then_some(Ending::IterationLimit))
    }

    /// Rounding seldom does as much harm to the residual as to the asymmetry. So a solve that ends
    /// short of the tolerance goes on for a while, before it is left to a repair.
    #[inline(never)]
    fn doubt_floor(&mut self, monitor: &mut Monitor) -> Result<Option<Ending>, Failure> {
        let (rows, noise) = (self.rows(), Asymmetry::lowest(self.projected.size));
        let ending = monitor.judge(&mut self.projected, &self.interior, noise)?;
        self.patient_until = ending.is_none().then_some(rows + rows / 2 + PATIENCE);
        Ok(ending)
    }

    /// The error of a product with a unit vector that sets the floor.
    #[inline]
    pub(super) fn least_error(&self) -> f64 {
        if self.patient_until.is_some_and(|rows| self.rows() < rows) && self.may_be_exact() {
            return Asymmetry::lowest(self.projected.size);
        }
        self.asymmetry.low(self.projected.size, self.coupling.is_on(), self.coupling.growth())
    }

    /// Whether the errors seen may be rounding alone, and a step is to gain from that.
    fn may_be_exact(&self) -> bool {
        !(self.asymmetry.inexact || self.is_search)
    }
}
