//! Early termination, which ends a solve whose residual has not risen in ten steps. The rule and its
//! constants are trlib 0.4's; the paper does not have it.
//!
//! Most steps know only bounds on their residual. One rise that the bounds prove is enough to go
//! on, so residuals are computed only when there is none.

use super::Engine;
use super::subproblem::Target;
use super::workspace::{Array, Scalar, Word};
use crate::log::Log;
use crate::tridiagonal::ladder::RUNGS;
use crate::tridiagonal::secular::TriCase;

const WINDOW: usize = 10;
/// Rungs for looking back, below the present λ, in units of its recent growth. They change
/// only the cost, which the SLEQP and SciPy columns of `benches/library/run random` show.
const RUNG_DEPTHS: [f64; RUNGS] = [1.0, 0.4, 0.1, 0.0];

impl Engine<'_> {
    /// The history mixes two units, as trlib 0.4's does; early termination depends on that.
    #[inline(always)]
    fn history_unit(&self, interior: bool) -> f64 {
        self.ws[if interior { Scalar::InteriorToleranceSquared } else { Scalar::BoundaryTolerance }]
    }

    #[inline(always)]
    pub(super) fn record_residual(&mut self, (low, high): (f64, f64), interior: bool) {
        let i = self.ws.step();
        if !self.options.early_stop {
            // Nothing is recorded, so no window may start before the next step.
            return self.ws.set_count(Word::LastRise, i + 1);
        }
        let unit = self.history_unit(interior);
        self.set_bounds(i, low / unit, high / unit);
        if i > self.ws[Word::LastRise] as usize && self.has_risen(i) {
            self.ws.set_count(Word::LastRise, i);
        }
    }

    #[inline(always)]
    fn set_bounds(&mut self, step: usize, low: f64, high: f64) {
        (self.ws[(Array::HistoryLow, step)], self.ws[(Array::HistoryHigh, step)]) = (low, high);
    }

    #[inline(always)]
    fn bounds(&self, step: usize) -> (f64, f64) {
        (self.ws[(Array::HistoryLow, step)], self.ws[(Array::HistoryHigh, step)])
    }

    #[inline(always)]
    fn has_risen(&self, step: usize) -> bool {
        self.ws[(Array::HistoryLow, step)] > self.ws[(Array::HistoryHigh, step - 1)]
    }

    /// Whether no rise is known in the last ten steps.
    #[inline(always)]
    pub(super) fn may_stop_early(&self) -> bool {
        let i = self.ws.step();
        self.options.early_stop
            && i > WINDOW
            && self.ws[Word::LastRise] as usize <= i - WINDOW
            && self.ws[Scalar::BoundaryTolerance] > 0.0
    }

    /// Whether there was none indeed. `lambdas` are an earlier λ, and a bound on the present one.
    pub(super) fn window_is_monotone(&mut self, lambdas: (f64, f64)) -> bool {
        let (i, mut guess) = (self.ws.step(), lambdas.1);
        let fell = self.look_back(lambdas);
        for j in (i + 1 - WINDOW..=i).rev().filter(|j| !fell[i - j]) {
            for step in [j, j - 1] {
                if !self.has_risen(j) && self.bounds(j).1 > self.bounds(j - 1).0 {
                    self.sharpen(step, &mut guess);
                }
            }
            if self.has_risen(j) {
                self.ws.set_count(Word::LastRise, j);
                return false;
            }
        }
        self.bounds(i - WINDOW).1 > 0.1 * self.bounds(i).0
    }

    /// Tightens the window's bounds by a ladder through the λ that its steps had. Returns, newest
    /// first, the steps at which the residual surely fell.
    fn look_back(&mut self, (earlier, present): (f64, f64)) -> [bool; WINDOW + 1] {
        let (i, unit) = (self.ws.step(), self.options.radius / self.history_unit(false));
        let shifts = RUNG_DEPTHS.map(|depth| present - depth * (present - earlier).abs());
        let (mut fell, mut on_boundary) = ([false; WINDOW + 1], false);
        self.replay(shifts, |engine, step, ladder| {
            let Some(bounds) = (step + WINDOW >= i).then(|| ladder.bounds()).flatten() else {
                return;
            };
            let gamma = engine.ws[(Array::Gamma, step)];
            // At a fixed shift the residual changes by γᵢ₊₁/dᵢ, and λ's growth only lowers it.
            fell[i - step] = on_boundary && gamma * bounds.inverse <= 1.0;
            on_boundary |= !bounds.inverse.is_nan();
            let (low, high) = engine.bounds(step);
            if low < high {
                let unit = gamma * unit;
                engine.set_bounds(step, low.max(unit * bounds.low), high.min(unit * bounds.high));
            }
        });
        fell
    }

    /// Replaces the bounds on an earlier step's residual by its value.
    fn sharpen(&mut self, step: usize, guess: &mut f64) {
        let ((low, high), radius) = (self.bounds(step), self.options.radius);
        if low == high {
            return;
        }
        if let Ok(solution) = self.solve_rows(step + 1, radius, *guess, Target::Spare, Log::SILENT)
        {
            let unit = self.history_unit(solution.kind == TriCase::Interior);
            let scaled = self.residual(Array::SpareH, step + 1) / unit;
            self.set_bounds(step, scaled, scaled);
            *guess = solution.lambda;
        }
    }
}
