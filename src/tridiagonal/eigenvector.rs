//! Eigenvectors by inverse iteration (the paper's section 3.5). No start vector is random, so results
//! repeat. The multiples of ε are the rounding of a row of the scaled T, whose sum is below 6.

use super::scale::{Scale, normalize};
use super::{EPS, Tridiagonal, Work};

/// Stands in for a zero pivot. Its inverse square must not overflow.
const TINY_PIVOT: f64 = 1e-120;
/// Rayleigh quotient iteration converges cubically, so in 4 steps once it has picked its eigenvalue.
const RAYLEIGH_STEPS: usize = 10;

/// The result of [`nearest`].
pub struct Eigenpair {
    pub value: f64,
    /// The rounding error to expect in `value`.
    pub noise: f64,
    pub steps: usize,
}

/// Writes a unit eigenvector for the eigenvalue near `theta` into `work.x`, in at most `limit`
/// steps but at least one. `work.second` may be one entry short.
pub fn nearest(matrix: Tridiagonal, theta: f64, limit: usize, work: &mut Work) -> Eigenpair {
    let scale = Scale::to_unit(matrix.size().max(theta.abs()));
    let (matrix, mut theta) = (matrix.scaled(scale), scale.apply(theta));
    let mut steps = 0;
    while steps < limit.clamp(1, RAYLEIGH_STEPS) {
        let mut shift = theta;
        let mut twist = twisted(matrix, shift, work);
        if twist.residual > 8.0 * EPS {
            // Midway between two close eigenvalues no eₖ is any good, so stand off to one side.
            shift = theta - 6.0 * EPS;
            twist = twisted(matrix, shift, work);
        }
        let previous = std::mem::replace(&mut theta, shift + twist.correction);
        steps += 1;
        if (theta - previous).abs() <= 4.0 * EPS * theta.abs() {
            break;
        }
    }
    Eigenpair { value: scale.undo(theta), noise: scale.undo(16.0 * EPS), steps }
}

pub(super) struct Twist {
    /// k, where the vector is largest.
    pub row: usize,
    residual: f64,
    /// The Rayleigh quotient less θ.
    correction: f64,
}

/// One step of inverse iteration from the best unit vector eₖ, found by factoring T−θI from both
/// ends (Parlett and Dhillon). Writes it into `work.x` at unit length. The matrix is scaled.
pub(super) fn twisted(matrix: Tridiagonal, theta: f64, work: &mut Work) -> Twist {
    let n = matrix.order();
    let (down, up, v) = (&mut *work.first, &mut *work.second, &mut work.x[..n]);
    let gamma = |j: usize| matrix.off[j] * matrix.unit;
    let nonzero = |pivot: f64| if pivot.abs() < TINY_PIVOT { TINY_PIVOT } else { pivot };
    let mut pivot = 1.0;
    for (j, (delta, above)) in matrix.rows().enumerate() {
        pivot = nonzero((delta - theta) - above * above / pivot);
        down[j] = pivot;
    }
    // up[j] is the pivot of row j+1, counted from the bottom.
    let (mut peak, mut twist, mut schur) = (n - 1, down[n - 1], 0.0);
    for j in (0..n - 1).rev() {
        up[j] = nonzero((matrix.diag[j + 1] * matrix.unit - theta) - schur);
        schur = gamma(j) * gamma(j) / up[j];
        if (down[j] - schur).abs() <= twist.abs() {
            (peak, twist) = (j, down[j] - schur);
        }
    }
    v[peak] = 1.0;
    for j in (0..peak).rev() {
        v[j] = -gamma(j) / down[j] * v[j + 1];
    }
    for j in peak..n - 1 {
        v[j + 1] = -gamma(j) / up[j] * v[j];
    }
    let length = normalize(v);
    Twist { row: peak, residual: twist.abs() / length, correction: twist / length / length }
}
