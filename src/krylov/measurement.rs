//! Steps whose decrease is within the drift, checked against what the caller measured.
//!
//! T cannot tell whether H is flat along such a step, so that it is right, or slightly convex, so
//! that it goes uphill. Where a measurement shows the second, the step is shortened.

use super::subproblem::Target;
use super::workspace::{Array, Extra, Flag, Scalar, Word};
use super::{Action, Engine, Reply, Status};
use crate::log::Log;

/// A minimiser along s beyond this share of it gains only (1/0.9 − 1)², about 1%, and is not sought.
const LARGEST_SHARE: f64 = 0.9;

impl Engine<'_> {
    /// Whether the caller is to measure the objective of the stored h.
    pub(super) fn must_measure(&self, status: Status) -> bool {
        self.options.convexify
            && self.ws.has(Flag::AtRisk)
            && (!status.is_failure() || status == Status::IterationLimit)
    }

    /// Ends with the minimiser along s of the true objective, if that is inside the region.
    #[cold]
    pub(super) fn judge_risk(&mut self, status: Status) -> Reply {
        let (objective, linear) = (self.dots.gg, self.linear_term());
        let answered = objective.is_finite() && objective != self.ws[Extra::GgBeforeObjective];
        let share = if answered { 0.5 * linear / (linear - objective) } else { self.share_by_cg() };
        if self.shorten(share) {
            return self.done(self.revised(status, false), Action::Rebuild);
        }
        self.done(status, Action::Nothing)
    }

    fn linear_term(&self) -> f64 {
        let [b, h] = [Array::NegativeGradient, Array::H].map(|a| self.ws.array(a, self.ws.order()));
        -b.iter().zip(h).map(|(b, h)| b * h).sum::<f64>()
    }

    /// The number of leading rows of T that are positive definite beyond the drift, unless all are.
    fn definite_rows(&mut self) -> Option<usize> {
        let order = self.ws.order();
        let drift = self.drift(order, self.ws[Scalar::Lambda], 0.0);
        let matrix = self.pose(order, Target::Spare).matrix;
        Some(order - matrix.order() + matrix.orders_below(drift).next()? - 1)
    }

    /// The length of CG's last step over that of h, if T's pivot at the switch to Lanczos is under
    /// half of the curvature that CG measured there. At a half, the step on T has no decrease left.
    pub(super) fn share_by_cg(&mut self) -> f64 {
        let (order, switch) = (self.ws.order(), self.ws[Word::Switch] as usize);
        if switch >= order
            || !self.ws.is(Word::Definite)
            || self.ws.has(Flag::OtherGradient)
            || self.ws.has(Flag::ZeroGradient)
        {
            return f64::NAN;
        }
        let pivot = self.pose(order, Target::Spare).matrix.factor_rows(0.0).nth(switch);
        let is_low = pivot.is_some_and(|(pivot, _)| pivot * self.ws[(Array::Alpha, switch)] < 0.5);
        let squared = self.ws.array(Array::H, order).iter().map(|h| h * h).sum::<f64>();
        if is_low { (self.ws[Scalar::SMs] / squared).sqrt() } else { f64::NAN }
    }

    /// Stores this share of h, or the solution on the definite rows if that is better. Says whether
    /// the share was one to act on.
    pub(super) fn shorten(&mut self, share: f64) -> bool {
        if !(0.0 < share && share < LARGEST_SHARE) {
            return false;
        }
        // At the minimiser along s the objective is half of its linear term.
        let (objective, rows) = (0.5 * share * self.linear_term(), self.definite_rows());
        self.ws.array_mut(Array::H, self.ws.order()).iter_mut().for_each(|h| *h *= share);
        (self.ws[Scalar::Lambda], self.ws[Scalar::Objective]) = (0.0, objective);
        self.ws.set_flag(Flag::AtRisk, false);
        // One row gives the Cauchy point, whose curvature the caller has measured.
        let rows = rows.unwrap_or(0).max(1);
        match self.solve_rows(rows, self.options.radius, 0.0, Target::Spare, Log::SILENT) {
            Ok(definite) if definite.objective < objective => self.adopt(rows, definite),
            _ => {}
        }
        true
    }
}
