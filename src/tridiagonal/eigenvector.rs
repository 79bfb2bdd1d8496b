//! Eigenvectors by inverse iteration. No start vector is random, so results repeat.

use super::matrix::solve_factored;
use super::scale::{Scale, normalize};
use super::{EPS, Tridiagonal, Work};

/// Stands in for a zero pivot. Its inverse square must not overflow.
const TINY_PIVOT: f64 = 1e-120;
/// Rayleigh quotient iteration converges cubically.
const RAYLEIGH_STEPS: usize = 10;
/// The blunt shift lies this many times the eigenvalue's noise away from it.
const BLUNT_DISTANCE: f64 = 4e9;
const BLUNT_STEPS: usize = 12;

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
        let (_, correction) = twisted(matrix, theta, work);
        (theta, steps) = (theta + correction, steps + 1);
        if correction.abs() <= 2.0 * EPS * theta.abs() {
            break;
        }
    }
    Eigenpair { value: scale.undo(theta), noise: scale.undo(16.0 * EPS), steps }
}

/// Writes the unit eigenvector of the smallest eigenvalue into `work.x`, and returns a row of the
/// block that it lives in. The matrix is scaled, and T−θI is barely positive definite.
pub(super) fn leftmost(matrix: Tridiagonal, theta: f64, noise: f64, work: &mut Work) -> usize {
    let (peak, _) = twisted(matrix, theta, work);
    let start = matrix.off[..peak].iter().rposition(|&gamma| gamma == 0.0).map_or(0, |j| j + 1);
    let end = matrix.off[peak..].iter().position(|&gamma| gamma == 0.0);
    let rows = start..end.map_or(matrix.order(), |j| peak + j + 1);
    let v = &mut work.x[rows.clone()];
    if !project_first_row(matrix.block(rows), theta, noise, v, work.first, work.second) {
        twisted(matrix, theta, work);
    }
    peak
}

/// Inverse iteration from e₁ with a shift too blunt to tell close copies of an eigenvalue apart.
///
/// A Lanczos process that has lost orthogonality makes such copies. Of all the vectors that they
/// span, only the projection of e₁ keeps its length when it is mapped back through the basis.
/// Fails if a distinct eigenvalue is too near or e₁ has no share in the eigenvector.
fn project_first_row(
    matrix: Tridiagonal,
    theta: f64,
    noise: f64,
    v: &mut [f64],
    pivots: &mut [f64],
    lower: &mut [f64],
) -> bool {
    let distance = BLUNT_DISTANCE * noise;
    v.fill(0.0);
    v[0] = 1.0;
    if !matrix.factor(distance - theta, pivots, lower) {
        return false;
    }
    let mut settled = 0;
    for _ in 0..BLUNT_STEPS {
        solve_factored(pivots, lower, v);
        let above_theta = 1.0 / normalize(v) - distance;
        settled = if above_theta.abs() <= 8.0 * noise { settled + 1 } else { 0 };
        if settled >= 2 && residual(matrix, theta, v) <= 8.0 * noise {
            return true;
        }
    }
    false
}

/// ‖(T−θI)v‖.
fn residual(matrix: Tridiagonal, theta: f64, v: &[f64]) -> f64 {
    let coupling = |j: usize, k: usize| matrix.off[j.min(k)] * matrix.unit * v[k];
    let row = |j: usize| {
        let above = if j > 0 { coupling(j, j - 1) } else { 0.0 };
        let below = if j + 1 < v.len() { coupling(j, j + 1) } else { 0.0 };
        (matrix.diag[j] * matrix.unit - theta) * v[j] + above + below
    };
    (0..v.len()).map(|j| row(j) * row(j)).sum::<f64>().sqrt()
}

/// One step of inverse iteration from the best unit vector eₖ, found by factoring T−θI from both
/// ends (Parlett and Dhillon). Returns k and the Rayleigh quotient's correction to θ.
fn twisted(matrix: Tridiagonal, theta: f64, work: &mut Work) -> (usize, f64) {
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
    (peak, twist / length / length)
}
