//! Which of two recurrences makes the next Lanczos vector.
//!
//! A coupled step is one of conjugate gradients, the paper's Algorithm 2: it multiplies
//! pⱼ = qⱼ − lⱼpⱼ₋₁, and so finds the pivots of T = LDLᵀ directly. Rounding then perturbs each
//! eigenvalue of a definite H by a share of itself, not of ‖H‖. On badly scaled problems that saves
//! up to half the products. A three-term step needs one pass over memory and one sum less, and
//! divides by no pivot. A solve starts coupled, and changes over for good.

use super::reduced::Reduced;
use crate::solver::Space;
use crate::solver::arithmetic::power_of_two;
use crate::solver::operators::Precision;

/// Up to this length a step's four vectors fit in 256 KiB of cache, so the extra pass is cheap.
const SHORT: f64 = 8192.0;
/// An eigenvalue far above the rest converges first, so it shows within a few steps.
const TRIAL_STEPS: usize = 4;
/// It shows as a γ this far below the spectrum's width. On a spectrum without gaps γ tends to a
/// quarter of that width.
const GRADED: f64 = 16.0;
/// One a little above the rest takes longer. At 1.2 times their width its share grows 2.4-fold a step,
/// so among 10⁶ others it stands out after eight steps, and has converged a few later. Three-term
/// steps would give T spurious copies of it sooner, for a few percent more products.
const LONG_TRIAL_STEPS: usize = 12;
/// Once it has converged, the sums along T's rows fall. Without a gap they fall by at most (√2 − 1)γ.
const FALL: f64 = 0.5;
/// While T is definite, γ²/d is at most δ. A step in which it is this many times ‖T‖ leaves the
/// next column orthogonal only to √ε, and is taken again with three terms.
const GROWTH: f64 = 1e4;
/// The same in single precision.
const SINGLE_GROWTH: f64 = 50.0;

/// What a coupled step costs beyond a three-term one.
#[derive(Clone, Copy, Default)]
pub enum Cost {
    #[default]
    Little,
    /// A pass over memory.
    Pass,
    /// A sum across ranks.
    Sum,
}

impl Cost {
    pub fn of(space: &impl Space, dimension: f64) -> Self {
        if space.is_distributed() {
            Self::Sum
        } else if dimension > SHORT {
            Self::Pass
        } else {
            Self::Little
        }
    }
}

#[derive(Default)]
pub struct Coupling {
    cost: Cost,
    most_growth: f64,
    root_of_epsilon: f64,
    ended: bool,
    /// The last d, and ‖p‖² in that step.
    pivot: f64,
    square: f64,
    /// The square of the column of that step, times its weight in the next.
    weighted: f64,
    /// The largest ‖p‖ so far.
    longest: f64,
    /// A lower bound on the width of the spectrum, and whether it is graded.
    width: f64,
    graded: bool,
    /// The largest sum along a row of T, less δ₀, and whether an eigenvalue has split off.
    edge: f64,
    split: bool,
}

impl Coupling {
    pub fn new(cost: Cost, precision: Precision) -> Self {
        let most_growth = if precision == Precision::Single { SINGLE_GROWTH } else { GROWTH };
        Self { cost, most_growth, root_of_epsilon: precision.epsilon().sqrt(), ..Self::default() }
    }

    pub fn is_on(&self) -> bool {
        !self.ended
    }

    pub fn end(&mut self) {
        self.ended = true;
    }

    /// By how much long directions have magnified the errors of their products.
    pub fn growth(&self) -> f64 {
        self.longest.max(1.0)
    }

    /// The share of the last direction in the next, if that step is coupled: CG's β, given the
    /// square of the newest column.
    #[inline]
    pub fn turn(&self, rows: usize, square: f64) -> Option<f64> {
        self.is_on().then(|| if rows == 0 { 0.0 } else { square / self.weighted })
    }

    /// The weights of Hp and of the column in the next column, which keep that of order 1. They are
    /// CG's α and 1, times a power of two. So each column has the bits of CG's gradient, and rounding
    /// delays convergence exactly as in trlib 0.4. `norm` and `square` are those of the column.
    #[inline]
    pub fn weights(
        &mut self,
        hessian_norm: f64,
        norm: f64,
        square: f64,
        curvature: f64,
    ) -> [f64; 2] {
        // These two divisions do not wait for each other, which matters to a short step.
        let alpha = square / curvature;
        let share = curvature.abs() / (curvature.abs().max(hessian_norm * square) * norm);
        let [a, b] = if alpha.is_normal() && share.is_normal() {
            let b = power_of_two(share).copysign(-curvature);
            [-alpha * b, b]
        } else {
            let a = 1.0 / (hessian_norm.max(self.pivot.abs()) * norm);
            [a, -self.pivot * a]
        };
        self.weighted = square * b;
        [a, b]
    }

    /// The next δ, given the curvature along p, or `None` if the step must be taken again.
    #[inline]
    pub fn add_row(&mut self, reduced: &Reduced, curvature: f64) -> Option<f64> {
        if self.ended {
            return Some(curvature);
        }
        let gamma = reduced.gamma().last().copied().unwrap_or(0.0);
        let l = if reduced.rows() == 0 { 0.0 } else { gamma / self.pivot };
        let delta = curvature + l * gamma;
        self.ended = (l * gamma).abs() > self.most_growth * reduced.hessian_norm().max(delta.abs());
        if self.ended {
            return None;
        }
        self.pivot = curvature;
        self.square = 1.0 + l * l * self.square;
        self.longest = self.longest.max(self.square.sqrt());
        Some(delta)
    }

    /// Decides on the next step, once the newest row has its γ. If the operator seems exact,
    /// `affordable` is the longest ‖p‖ whose rounding the tolerance would not notice.
    #[inline]
    pub fn review(&mut self, reduced: &Reduced, affordable: Option<f64>) {
        debug_assert!(self.is_on());
        let rows = reduced.rows();
        let gamma = reduced.last_coupling();
        let delta = reduced.delta();
        self.width = self.width.max(gamma).max((delta[rows - 1] - delta[0]).abs());
        self.graded |= GRADED * gamma < self.width;
        let cheap = match self.cost {
            Cost::Little => true,
            Cost::Pass => self.has_split(reduced) || rows < LONG_TRIAL_STEPS,
            Cost::Sum => false,
        };
        // On an indefinite H directions grow long, and their errors give T spurious eigenvalues
        // to the left of the true ones.
        let safe = affordable.is_some_and(|most| self.graded || cheap && self.longest <= most);
        let pivot = if safe { self.pivot.abs() } else { self.pivot };
        // For a definite H, l² is below its condition number; beyond 1/ε the pivot is rounding.
        let usable = pivot > self.root_of_epsilon * gamma;
        self.ended = !(usable && (cheap || self.graded || rows < TRIAL_STEPS));
    }

    /// Whether an eigenvalue has split off the top of the spectrum, up to the newest row.
    fn has_split(&mut self, reduced: &Reduced) -> bool {
        let j = reduced.rows() - 1;
        let delta = reduced.delta();
        let above = if j > 0 { reduced.coupling(j) } else { 0.0 };
        let gamma = reduced.last_coupling();
        let edge = (delta[j] - delta[0]) + (above + gamma);
        self.edge = self.edge.max(edge);
        self.split |= self.edge - edge > FALL * gamma;
        self.split
    }
}
