//! The stopping tests (the paper's section 4.8) of a step whose solution is not the CG iterate.
//!
//! Solving for h costs O(i), but nearly every step needs only to know that it is not the last. A
//! ladder proves that in O(1). The exact solve runs when the ladder cannot, and builds a new one.
//! A ladder never ends a solve, so it changes the cost and not the decisions.

use super::table::LogRow;
use super::workspace::{Array, Extra, Flag, Scalar, Word};
use super::{Engine, Explore, Method, Reply, Status};
use crate::tridiagonal::ladder::{self, EntryBounds, Ladder};

impl Engine<'_> {
    /// Whether the ladder proves that none of the stopping tests is met.
    #[inline(always)]
    pub(super) fn surely_goes_on(&mut self) -> bool {
        let Some(bounds) = self.climb() else { return false };
        let (i, radius) = (self.ws.step(), self.options.radius);
        let interior = bounds.shift == 0.0 && !self.options.equality;
        let reach = self.ws[(Array::Gamma, i)] * radius;
        let high = if interior { bounds.low } else { bounds.high };
        self.record_residual((reach * bounds.low, reach * high), interior);
        let gradient_norm = self.ws[(Array::NegativeGradient, 0)].abs();
        let lowest_objective = -radius * (gradient_norm + 0.5 * bounds.shift.abs() * radius);
        !(self.is_within_tolerance(reach * bounds.low, interior) && self.tests_convergence()
            || !interior && self.may_stop_early()
            || self.is_unbounded(lowest_objective))
    }

    /// Adds this step's row to the ladder, if there is one for this radius.
    #[inline(always)]
    pub(super) fn climb(&mut self) -> Option<EntryBounds> {
        if self.ws[Scalar::LadderKey] != self.ladder_key() {
            self.ws[Scalar::LadderKey] = f64::NAN;
            return None;
        }
        let i = self.ws.step();
        let (delta, gamma) =
            (self.ws[(Array::Delta, i)], self.ws[(Array::Gamma, i.checked_sub(1)?)]);
        let mut ladder = Ladder(self.ws.ladder()?);
        ladder.push(delta, gamma);
        ladder.bounds()
    }

    #[inline(always)]
    fn ladder_key(&self) -> f64 {
        if self.options.equality { -self.options.radius } else { self.options.radius }
    }

    /// The best guess at λ for the rows stored so far; NaN if there is none.
    pub(super) fn lambda_guess(&mut self) -> f64 {
        let current = self.ws[Scalar::LadderKey] == self.ladder_key();
        match self.ws.ladder() {
            Some(store) if current => Ladder(store).estimate(),
            _ => {
                self.ws[Extra::LambdaIntercept] + self.ws[Scalar::LambdaSlope] / self.options.radius
            }
        }
    }

    /// The reply that ends the solve at this step, if it does end.
    pub(super) fn judge_exactly(&mut self) -> Option<Reply> {
        let earlier = self.ws[Scalar::Lambda];
        let solution = match self.solve() {
            Ok(solution) => solution,
            Err(status) => return Some(self.end(status)),
        };
        let residual = self.residual(Array::H, self.ws.order());
        // The top rung of a ladder with no height is clear of λ's rounding.
        let [.., above] = ladder::rungs(solution.lambda, 0.0, solution.noise);
        let ending = self.judge_residual(residual, (earlier, above));
        if ending.is_none() {
            let height = residual / self.options.radius;
            self.build_ladder(ladder::rungs(solution.lambda, height, solution.noise));
        }
        ending.map(|status| self.conclude(solution, status))
    }

    pub(super) fn judge_measured(&mut self, residual: f64) -> Option<Reply> {
        self.print_stored_row(LogRow::Lanczos, residual);
        self.judge_residual(residual, (f64::NAN, f64::NAN)).map(|status| self.solve_and_end(status))
    }

    /// The tests on the stored solution, in their order of precedence.
    fn judge_residual(&mut self, residual: f64, recent_lambdas: (f64, f64)) -> Option<Status> {
        let interior = self.is_interior();
        self.record_residual((residual, residual), interior);
        let status = if self.is_within_tolerance(residual, interior) && self.tests_convergence() {
            match self.ws.method() {
                Method::Cg if !interior => Status::Boundary,
                _ => self.subproblem_status(),
            }
        } else if !interior && self.may_stop_early() && self.window_is_monotone(recent_lambdas) {
            Status::Early
        } else if self.is_unbounded(self.ws[Scalar::Objective]) {
            Status::Unbounded
        } else {
            return None;
        };
        Some(status)
    }

    fn build_ladder(&mut self, shifts: [f64; ladder::RUNGS]) {
        self.ws[Scalar::LadderKey] = f64::NAN;
        let ladder = self.replay(shifts, |_, _, _| ());
        if let (Some(ladder), Some(store)) = (ladder, self.ws.ladder()) {
            *store = ladder;
            self.ws[Scalar::LadderKey] = self.ladder_key();
        }
    }

    /// A new ladder for all rows, shown to `visit` after each. Fails where none applies.
    #[inline(always)]
    pub(super) fn replay(
        &mut self,
        shifts: [f64; ladder::RUNGS],
        mut visit: impl FnMut(&mut Self, usize, &Ladder),
    ) -> Option<[f64; ladder::SIZE]> {
        (self.is_one_krylov_space() && self.options.radius.is_normal()).then(|| {
            // No rung need lie below the least λ that the constraint allows.
            let floor = if self.options.equality { f64::NEG_INFINITY } else { 0.0 };
            let mut store = ladder::empty(shifts.map(|shift| shift.max(floor)));
            let mut ladder = Ladder(&mut store);
            let mut coupling = self.ws[(Array::NegativeGradient, 0)].abs() / self.options.radius;
            for step in 0..self.ws.order() {
                ladder.push(self.ws[(Array::Delta, step)], coupling);
                visit(self, step, &ladder);
                coupling = self.ws[(Array::Gamma, step)];
            }
            store
        })
    }

    /// Whether T is one block and b a multiple of e₁. Only then does λ grow with every row.
    #[inline(always)]
    pub(super) fn is_one_krylov_space(&self) -> bool {
        !self.ws.has(Flag::OtherGradient) && self.ws.second_block().is_none()
    }

    /// Whether the stored solution is interior.
    pub(super) fn is_interior(&self) -> bool {
        self.ws.is(Word::CgIterate) || self.ws[Word::SubproblemStatus] == Status::Interior as _
    }

    #[inline(always)]
    pub(super) fn is_within_tolerance(&self, residual: f64, interior: bool) -> bool {
        if interior {
            residual <= self.ws[Scalar::InteriorToleranceSquared].sqrt()
        } else {
            residual <= self.ws[Scalar::BoundaryTolerance]
        }
    }

    /// A small residual does not rule out the hard case.
    #[inline(always)]
    pub(super) fn tests_convergence(&self) -> bool {
        self.options.explore != Explore::Fully || self.ws.method() == Method::Cg
    }

    #[inline(always)]
    pub(super) fn is_unbounded(&self, objective: f64) -> bool {
        let floor = self.options.objective_floor;
        (objective <= floor && floor <= 0.0) || objective.is_nan()
    }
}
