//! The smallest eigenvalue θ₁, as the zero of Parlett and Reid's last pivot d(θ) of T−θI (the paper's
//! section 3.4, with the models of 4.5).
//!
//! Given the smallest eigenvalue θ̂ of T without its last row, steps come from a model of the
//! lifted function (θ−θ̂)·d(θ). The same sweep yields the derivatives of det(T−θI), and with them
//! Laguerre's step, which never passes θ₁. That and bisection take over when θ̂ is absent or false.

use super::scale::Scale;
use super::{EPS, Tridiagonal, quadratic};

/// Differences below this share of the largest entry count as rounding, even in a zero block.
/// Its inverse fourth power must not overflow.
const NOISE_FLOOR: f64 = 1e-60;
/// Bisection alone reaches the floor in 200 steps, and at least every other step bisects.
const STEP_LIMIT: usize = 500;
/// The relative error to allow for in a step that bounds θ₁ from above, which is never tested.
/// It is a ratio of sums of n positive terms, so nε for n up to a few million.
const STEP_ERROR: f64 = 1e-9;
/// A true θ̂ has done its work after this many steps, as the models converge at least
/// quadratically and 2⁶ exceeds 53 bits. A false one must not cost more.
const MODEL_STEPS: usize = 6;

/// How to model the lifted function.
#[derive(Clone, Copy)]
pub enum LiftedModel {
    /// Asymptotic while the bracket is wide, then Taylor.
    Adaptive,
    /// A quadratic with the leading coefficient that holds far to the left.
    Asymptotic,
    /// A quadratic from two derivatives.
    Taylor,
    Linear,
}

/// Knowledge that may save steps. It need not be true.
#[derive(Clone, Copy)]
pub enum Hint {
    None,
    /// A value below θ₁.
    Below(f64),
    /// θ̂, and how to use it.
    Minor(f64, LiftedModel),
}

#[derive(Clone, Copy)]
pub struct Leftmost {
    pub value: f64,
    /// Just below `value`, where T−θI was seen to be positive definite.
    pub definite_at: f64,
    /// How far rounding in T's entries can move the eigenvalue.
    pub noise: f64,
    pub converged: bool,
    pub steps: usize,
}

/// Finds θ₁ of a finite matrix.
pub fn leftmost(matrix: Tridiagonal, hint: Hint) -> Leftmost {
    let scale = Scale::to_unit(matrix.size());
    let hint = match hint {
        Hint::None => Hint::None,
        Hint::Below(theta) => Hint::Below(scale.apply(theta)),
        Hint::Minor(theta, model) => Hint::Minor(scale.apply(theta), model),
    };
    let found = leftmost_scaled(matrix.scaled(scale), hint);
    Leftmost {
        value: scale.undo(found.value),
        definite_at: scale.undo(found.definite_at),
        noise: scale.undo(found.noise),
        ..found
    }
}

/// The same for a matrix whose entries are at most of order 1.
pub(super) fn leftmost_scaled(matrix: Tridiagonal, hint: Hint) -> Leftmost {
    let mut bracket = Bracket::new(matrix);
    let mut trial = bracket.first_trial(matrix, hint);
    let (mut steps, mut converged) = (0, false);
    while !converged && steps < STEP_LIMIT {
        steps += 1;
        let (width, was_cautious) = (bracket.high - bracket.low, trial <= bracket.low);
        let sweep = Sweep::at(matrix, trial);
        bracket.narrow(trial, &sweep, matrix.order() as f64);
        converged = bracket.high - bracket.definite_at <= 4.0 * bracket.noise;
        let modelled = match (hint, sweep.last_pivot) {
            (Hint::Minor(minor, model), Some(pivot)) if steps <= MODEL_STEPS => {
                // The paper's rule, but without its absolute floor.
                let wide = bracket.high - bracket.low >= 0.1 * trial.abs();
                model_zero(model, wide, trial - minor, pivot).map(|step| trial + step)
            }
            _ => None,
        };
        let slow = was_cautious && bracket.high - bracket.low > 0.5 * width;
        trial = bracket.next_trial(modelled, slow);
    }
    let value = bracket.estimate.min(bracket.high);
    Leftmost {
        value: if value.abs() <= 4.0 * NOISE_FLOOR { 0.0 } else { value },
        definite_at: bracket.definite_at,
        noise: bracket.noise,
        converged,
        steps,
    }
}

/// definite_at ≤ low ≤ θ₁ ≤ high. Only the first was put to the test.
struct Bracket {
    definite_at: f64,
    low: f64,
    high: f64,
    estimate: f64,
    noise: f64,
    /// How far to step back when rounding has pushed `low` past θ₁.
    retreat: f64,
}

impl Bracket {
    fn new(matrix: Tridiagonal) -> Self {
        let (estimate, high) = matrix.leftmost_bounds();
        // Strict diagonal dominance by more than rounding needs no test. Rounding is at most 4ε of
        // each of three entries, which are below 4 in these units.
        let low = estimate - 64.0 * EPS;
        Self { definite_at: low, low, high, estimate, noise: NOISE_FLOOR, retreat: EPS }
    }

    fn first_trial(&self, matrix: Tridiagonal, hint: Hint) -> f64 {
        let trial = match (hint, matrix.rows().last()) {
            (Hint::Below(theta), _) => theta,
            // T is bounded below by the 2×2 matrix of θ̂ and the last row.
            (Hint::Minor(minor, _), Some((delta, gamma))) => {
                let half = 0.5 * (minor - delta);
                delta + half - (half * half + gamma * gamma).sqrt() - 4.0 * EPS
            }
            _ => self.low,
        };
        if self.low < trial && trial < self.high { trial } else { self.low }
    }

    fn narrow(&mut self, trial: f64, sweep: &Sweep, n: f64) {
        if let Some(excess) = sweep.excess {
            self.high =
                self.high.min(trial - ((1.0 - STEP_ERROR) * excess - 4.0 * self.retreat).max(0.0));
            if self.high <= self.low {
                self.retreat *= 2.0;
                self.low = self.definite_at.max(self.high - self.retreat);
            }
            return;
        }
        let (first, second) = (sweep.trace, sweep.trace_of_square);
        let laguerre = n / (first + ((n - 1.0) * (n * second - first * first)).max(0.0).sqrt());
        self.noise = (EPS * sweep.weighted_trace / first).max(NOISE_FLOOR);
        self.retreat = self.noise;
        self.definite_at = trial;
        self.estimate = trial + laguerre;
        self.high = self.high.min(trial + (1.0 + STEP_ERROR) * first / second + self.noise);
        self.low = (self.estimate.min(self.high) - self.noise).max(trial);
    }

    fn next_trial(&self, modelled: Option<f64>, slow: bool) -> f64 {
        match modelled.map(|zero| zero - self.noise) {
            Some(trial) if self.low < trial && trial < self.high => trial,
            _ if slow || self.low <= self.definite_at => 0.5 * (self.low + self.high),
            _ => self.low,
        }
    }
}

/// What the pivots of T−θI tell. The traces are those of its inverse.
#[derive(Default)]
struct Sweep {
    /// If a pivot was not positive: θ−θ₁ is at least this, by a Rayleigh quotient.
    excess: Option<f64>,
    trace: f64,
    trace_of_square: f64,
    /// With row j weighted by |δⱼ|+|θ|.
    weighted_trace: f64,
    /// d(θ), d′(θ) and d″(θ), if the earlier pivots were positive.
    last_pivot: Option<[f64; 3]>,
}

impl Sweep {
    fn at(matrix: Tridiagonal, theta: f64) -> Self {
        let mut sweep = Self::default();
        // Of the row above: u = −d′/d, w = −d″/d, and v, which is u with weights.
        let (mut pivot, mut u, mut w, mut v) = (1.0, 0.0, 0.0, 0.0);
        for (j, (delta, gamma)) in matrix.rows().enumerate() {
            let schur = gamma * gamma / pivot;
            let (slope, bend) = (1.0 + schur * u, schur * (2.0 * u * u + w));
            pivot = (delta - theta) - schur;
            if j + 1 == matrix.order() {
                sweep.last_pivot = Some([pivot, -slope, -bend]);
            }
            if pivot <= 0.0 {
                // The quotient is only as good as the pivot above it.
                let excess = if (slope * pivot).is_finite() { -pivot / slope } else { 0.0 };
                return Self { excess: Some(excess), ..sweep };
            }
            let inverse = 1.0 / pivot;
            (u, w) = (slope * inverse, bend * inverse);
            v = (delta.abs() + theta.abs() + schur * v) * inverse;
            sweep.trace += u;
            sweep.trace_of_square += u * u + w;
            sweep.weighted_trace += v;
        }
        Self { excess: (!sweep.trace_of_square.is_finite()).then_some(0.0), ..sweep }
    }
}

/// The step to the model's left zero, from a point `offset` to the right of θ̂.
fn model_zero(model: LiftedModel, wide: bool, offset: f64, [d, d1, d2]: [f64; 3]) -> Option<f64> {
    let (value, slope) = (offset * d, d + offset * d1);
    let leading = match model {
        LiftedModel::Linear => return Some(-value / slope),
        LiftedModel::Asymptotic => -1.0,
        LiftedModel::Adaptive if wide => -1.0,
        LiftedModel::Adaptive | LiftedModel::Taylor => d1 + 0.5 * offset * d2,
    };
    let (left, right) = quadratic::roots(value / leading, slope / leading)?;
    Some(if leading < 0.0 { left } else { right })
}
