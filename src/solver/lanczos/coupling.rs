//! Which of two recurrences makes the next Lanczos vector.
//!
//! A coupled step is one of conjugate gradients, the paper's Algorithm 2: it multiplies
//! pⱼ = qⱼ − lⱼpⱼ₋₁, and so finds the pivots of T = LDLᵀ directly. Rounding then perturbs each
//! eigenvalue of a definite H by a share of itself, not of ‖H‖. On badly scaled problems that saves
//! up to half the products. A three-term step needs one pass over memory and one sum less, and
//! divides by no pivot. A solve starts coupled, and changes over for good.

use super::projected::Projected;

/// Up to this length a step's four vectors fit in 256 KiB of cache, so the extra pass is cheap.
pub const SHORT: f64 = 8192.0;
/// An eigenvalue far above the rest converges first, so it shows within a few steps.
const TRIAL_STEPS: usize = 4;
/// It shows as a γ this far below the spectrum's width. On a spectrum without gaps γ tends to a
/// quarter of that width.
const GRADED: f64 = 16.0;
/// While T is definite, γ²/d is at most δ. A step in which it is this many times ‖T‖ has lost six
/// bits to cancellation, and is taken again with three terms.
const GROWTH: f64 = 64.0;

#[derive(Default)]
pub struct Coupling {
    ended: bool,
    /// The last d, and ‖p‖² in that step.
    pivot: f64,
    square: f64,
    /// The largest ‖p‖ so far.
    longest: f64,
    /// A lower bound on the width of the spectrum, and whether it is graded.
    width: f64,
    graded: bool,
}

impl Coupling {
    pub fn is_on(&self) -> bool {
        !self.ended
    }

    /// By how much long directions have magnified the errors of their products.
    pub fn growth(&self) -> f64 {
        self.longest.max(1.0)
    }

    /// The share of the last direction in the next, if that step is coupled.
    #[inline]
    pub fn turn(&self, projected: &Projected, norms: &[f64]) -> Option<f64> {
        let turn = |i: usize| -projected.gamma[i] / self.pivot * (norms[i + 1] / norms[i]);
        self.is_on().then(|| projected.rows().checked_sub(1).map_or(0.0, turn))
    }

    /// The next δ, given the curvature along p, or `None` if the step must be taken again.
    #[inline]
    pub fn add_row(&mut self, projected: &Projected, curvature: f64) -> Option<f64> {
        if self.ended {
            return Some(curvature);
        }
        let (gamma, l) =
            projected.gamma.last().map_or((0.0, 0.0), |&gamma| (gamma, gamma / self.pivot));
        let delta = curvature + l * gamma;
        self.ended = (l * gamma).abs() > GROWTH * projected.size.max(delta.abs());
        if self.ended {
            return None;
        }
        (self.pivot, self.square) = (curvature, 1.0 + l * l * self.square);
        self.longest = self.longest.max(self.square.sqrt());
        Some(delta)
    }

    /// Decides on the next step, once the newest row has its γ. Coupling is `cheap` if it is worth
    /// keeping on any definite H, and `safe` if long directions do the products no harm.
    #[inline]
    pub fn review(&mut self, projected: &Projected, cheap: bool, safe: bool) {
        if self.ended {
            return;
        }
        let (rows, gamma) = (projected.rows(), projected.coupling(projected.rows()));
        self.width =
            self.width.max(gamma).max((projected.delta[rows - 1] - projected.delta[0]).abs());
        self.graded |= GRADED * gamma < self.width;
        // For a definite H, l² is below its condition number; beyond 1/ε the pivot is rounding.
        let pivot = if self.graded && safe { self.pivot.abs() } else { self.pivot };
        let usable = pivot > f64::EPSILON.sqrt() * gamma;
        self.ended = !(usable && (cheap || self.graded || rows < TRIAL_STEPS));
    }
}
