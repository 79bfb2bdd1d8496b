//! The stopping tests of a step whose solution is not the CG iterate.
//!
//! Solving for h costs O(i), but nearly every step needs only to know that it is not the last. A
//! ladder proves that in O(1). The exact solve runs when the ladder cannot, and builds a new one.
//! A ladder never ends a solve, so it changes the cost and not the decisions.

use super::subproblem::Target;
use super::table::Row;
use super::workspace::{Array, Flag, Scalar, Word};
use super::{Engine, Explore, Method, Reply, Status};
use crate::log::Log;
use crate::tridiagonal::Tridiagonal;
use crate::tridiagonal::ladder::{self, Ladder};
use crate::tridiagonal::secular::{Kind, Solution};

/// The rungs' heights above λ, in units of residual/Δ. The step solves a problem whose H differs by
/// that much, so λ seldom grows by more.
const RUNG_HEIGHTS: [f64; ladder::RUNGS] = [0.0, 1.0 / 64.0, 1.0 / 8.0, 1.0];
/// That unit is at least this many times the rounding error of λ, to keep the rungs apart.
const LEAST_HEIGHT: f64 = 4096.0;
/// Early termination looks back over this many steps.
const WINDOW: usize = 10;

impl Engine<'_> {
    /// The reply that ends the solve at this step, if it does end.
    #[inline(always)]
    pub(super) fn judge(&mut self, row: Row) -> Option<Reply> {
        if self.log.is_on() {
            self.print_solved_row(row);
        }
        let Some(interior) = self.climb() else {
            return self.judge_exactly();
        };
        (!interior && self.stops_early()).then(|| self.solve_and_end(Status::Early))
    }

    /// Adds this step's row to the ladder. If that proves that the step has neither converged nor
    /// reached the objective's floor, says whether the solution is interior.
    #[inline(always)]
    fn climb(&mut self) -> Option<bool> {
        if self.ws[Scalar::LadderKey] != self.ladder_key() {
            self.ws[Scalar::LadderKey] = f64::NAN;
            return None;
        }
        let (i, radius) = (self.ws.step(), self.options.radius);
        let (delta, gamma) =
            (self.ws[(Array::Delta, i)], self.ws[(Array::Gamma, i.checked_sub(1)?)]);
        let store = self.ws.ladder()?;
        let mut ladder = Ladder::load(store);
        ladder.push(delta, gamma);
        ladder.save(store);

        let bounds = ladder.bounds()?;
        let interior = bounds.shift == 0.0 && !self.options.equality;
        let reach = self.ws[(Array::Gamma, i)] * radius;
        let slope = self.ws[(Array::NegativeGradient, 0)].abs();
        let lowest_objective = -radius * (slope + 0.5 * bounds.shift.max(0.0) * radius);
        if self.is_within_tolerance(reach * bounds.low, interior) && self.tests_convergence()
            || self.is_unbounded(lowest_objective)
        {
            return None;
        }
        let unit = reach / self.history_unit(interior);
        self.record_residual(unit * bounds.low, unit * bounds.high);
        Some(interior)
    }

    #[inline(always)]
    fn ladder_key(&self) -> f64 {
        if self.options.equality { -self.options.radius } else { self.options.radius }
    }

    /// The best guess at λ for the rows stored so far.
    pub(super) fn lambda_guess(&mut self) -> f64 {
        let (current, last) =
            (self.ws[Scalar::LadderKey] == self.ladder_key(), self.ws[Scalar::Lambda]);
        match self.ws.ladder() {
            Some(store) if current => Ladder::load(store).estimate(),
            _ if last == 0.0 => f64::NAN,
            _ => last,
        }
    }

    #[inline(never)]
    fn judge_exactly(&mut self) -> Option<Reply> {
        let solution = match self.solve() {
            Ok(solution) => solution,
            Err(status) => return Some(self.end(status)),
        };
        let residual = self.residual(Array::H, self.ws.order());
        let ending = self.judge_residual(residual);
        if ending.is_none() {
            self.build_ladder(&solution, residual);
        }
        ending
    }

    pub(super) fn judge_measured(&mut self, residual: f64) -> Option<Reply> {
        self.print_stored_row(Row::Lanczos, residual);
        self.judge_residual(residual)
    }

    /// The tests on the stored solution, in their order of precedence.
    fn judge_residual(&mut self, residual: f64) -> Option<Reply> {
        let interior = self.is_interior();
        let scaled = residual / self.history_unit(interior);
        self.record_residual(scaled, scaled);
        let status = if self.is_within_tolerance(residual, interior) && self.tests_convergence() {
            match self.ws.method() {
                Method::Cg if !interior => Status::Boundary,
                _ => self.subproblem_status(),
            }
        } else if !interior && self.stops_early() {
            Status::Early
        } else if self.is_unbounded(self.ws[Scalar::Objective]) {
            Status::Unbounded
        } else {
            return None;
        };
        Some(self.end(status))
    }

    fn build_ladder(&mut self, solution: &Solution, residual: f64) {
        let (order, radius) = (self.ws.order(), self.options.radius);
        self.ws[Scalar::LadderKey] = f64::NAN;
        if self.ws.has(Flag::DenseGradient) || !radius.is_normal() {
            return;
        }
        let height = (residual / radius).max(LEAST_HEIGHT * solution.noise);
        let matrix = Tridiagonal::new(
            self.ws.array(Array::Delta, order),
            self.ws.array(Array::Gamma, order),
        );
        let pull = self.ws[(Array::NegativeGradient, 0)].abs() / radius;
        let ladder = Ladder::new(matrix, pull, RUNG_HEIGHTS.map(|h| solution.lambda + h * height));
        if let Some(store) = self.ws.ladder() {
            ladder.save(store);
            self.ws[Scalar::LadderKey] = self.ladder_key();
        }
    }

    /// Whether the stored solution is interior.
    pub(super) fn is_interior(&self) -> bool {
        self.ws.is(Word::Live) || self.ws[Word::SubproblemStatus] == Status::Interior as _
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

    /// Whether an invariant space with this residual is the last to be explored.
    pub(super) fn has_converged(&self, residual: f64) -> bool {
        self.options.explore != Explore::Fully
            && self.is_within_tolerance(residual, self.is_interior())
    }

    #[inline(always)]
    pub(super) fn is_unbounded(&self, objective: f64) -> bool {
        let floor = self.options.objective_floor;
        (objective <= floor && floor <= 0.0) || objective.is_nan()
    }

    /// The history mixes two units, as trlib 0.4's does; early termination depends on that.
    #[inline(always)]
    fn history_unit(&self, interior: bool) -> f64 {
        self.ws[if interior { Scalar::InteriorToleranceSquared } else { Scalar::BoundaryTolerance }]
    }

    #[inline(always)]
    pub(super) fn record_residual(&mut self, low: f64, high: f64) {
        let i = self.ws.step();
        (self.ws[(Array::HistoryLow, i)], self.ws[(Array::HistoryHigh, i)]) = (low, high);
        if i > 0 && low > self.ws[(Array::HistoryHigh, i - 1)] {
            self.ws.set_count(Word::LastRise, i);
        }
    }

    /// Whether the residual has not risen in the last ten steps.
    #[inline(always)]
    fn stops_early(&mut self) -> bool {
        let i = self.ws.step();
        self.options.early_stop
            && i > WINDOW
            && self.ws[Word::LastRise] as usize <= i - WINDOW
            && self.ws[Scalar::BoundaryTolerance] > 0.0
            && self.window_is_monotone()
    }

    /// Settles, newest first, the comparisons that the ladder's bounds left open.
    #[inline(never)]
    fn window_is_monotone(&mut self) -> bool {
        let i = self.ws.step();
        let mut guess = self.lambda_guess();
        for j in (i + 1 - WINDOW..=i).rev() {
            for step in [j, j - 1] {
                if self.ws[(Array::HistoryHigh, j)] > self.ws[(Array::HistoryLow, j - 1)] {
                    self.sharpen_history(step, &mut guess);
                }
                if self.ws[(Array::HistoryLow, j)] > self.ws[(Array::HistoryHigh, j - 1)] {
                    self.ws.set_count(Word::LastRise, j);
                    return false;
                }
            }
        }
        self.ws[(Array::HistoryHigh, i - WINDOW)] > 0.1 * self.ws[(Array::HistoryLow, i)]
    }

    /// Replaces the bounds on an earlier step's residual by its value.
    fn sharpen_history(&mut self, step: usize, guess: &mut f64) {
        if self.ws[(Array::HistoryLow, step)] == self.ws[(Array::HistoryHigh, step)] {
            return;
        }
        let radius = self.options.radius;
        if let Ok(solution) = self.solve_rows(step + 1, radius, *guess, Target::Spare, Log::SILENT)
        {
            let unit = self.history_unit(solution.kind == Kind::Interior);
            let scaled = self.residual(Array::SpareH, step + 1) / unit;
            (self.ws[(Array::HistoryLow, step)], self.ws[(Array::HistoryHigh, step)]) =
                (scaled, scaled);
            *guess = solution.lambda;
        }
    }
}
