//! What a solution on T can be trusted for. This is our own; docs/method.md derives it.
//!
//! Rounding moves T's eigenvalues by up to the *drift* ν. That can give T a negative eigenvalue which
//! H lacks, so that the step goes uphill, and ghost copies of an eigenvalue, so that Qh has any length.

use super::Engine;
use super::subproblem::Target;
use super::workspace::{Array, Word};
use crate::tridiagonal::secular::{TriCase, TriSolution};

/// A relative error in ‖s‖ or the objective that needs no cure: √ε, which is all that Lanczos
/// vectors without reorthogonalisation can promise.
pub(super) const NEGLIGIBLE: f64 = 1.5e-8;
/// The error in ‖s‖ at which the tests call a step infeasible. Beyond it, a step that has not
/// converged is the lesser evil. It is also the least gain for which a doubtful step is risked.
pub(super) const TOLERABLE: f64 = 1e-2;

/// The solution on a leading submatrix.
#[derive(Clone, Copy)]
pub(super) struct Candidate {
    pub rows: usize,
    lambda: f64,
    pub drift: f64,
    /// The objective that it can be trusted for, and the size of that objective's terms.
    pub value: f64,
    pub size: f64,
    pub residual: f64,
    pub converged: bool,
    /// It follows negative curvature that is within the drift.
    pub doubtful: bool,
    /// The drift could outweigh its decrease.
    pub at_risk: bool,
}

impl Engine<'_> {
    /// ν = ε‖T‖·Σκⱼ for the first `rows` rows, where κⱼ = ‖pⱼ‖²/‖vⱼ‖² in CG and 1 in Lanczos.
    ///
    /// While CG lasts, the pivots of T are curvatures that the caller measured, and in a badly scaled
    /// problem they are far more accurate than that. So the sum starts only at a pivot within its own
    /// rounding, counts only once a pivot is negative, and has moved no eigenvalue to below −λ.
    pub(super) fn drift(&mut self, rows: usize, lambda: f64, noise: f64) -> f64 {
        let unit = f64::EPSILON * self.pose(rows, Target::Spare).matrix.size();
        let cg_rows = rows.min(self.ws[Word::Switch] as usize);
        let alphas = self.ws.array(Array::Alpha, cg_rows).iter().skip(1);
        let (mut growth, mut sum, mut counts) = (1.0, 0.0, cg_rows < rows);
        for (alpha, beta) in alphas.zip(self.ws.array(Array::Beta, cg_rows)) {
            growth = 1.0 + beta * growth;
            counts |= alpha.abs() * unit * growth >= 1.0;
            if counts {
                sum += growth;
            }
        }
        if cg_rows < rows {
            return unit * (rows as f64 + sum);
        }
        let is_definite = || self.ws.array(Array::Alpha, rows).iter().all(|&alpha| alpha > 0.0);
        let sum = if sum == 0.0 || is_definite() { 0.0 } else { sum };
        noise + (unit * sum).min(2.0 * lambda.abs())
    }

    pub(super) fn appraise(&mut self, rows: usize, h: Array, solution: TriSolution) -> Candidate {
        let TriSolution { kind, lambda, objective, gap, .. } = solution;
        let drift = self.drift(rows, lambda, solution.noise);
        let doubtful = !self.options.equality
            && (0.0 < lambda && lambda < drift)
            && self.pose(rows, Target::Spare).matrix.orders_below(0.0).next().is_some();
        let b = self.ws.array(Array::NegativeGradient, self.ws.order());
        let (linear, squared) = (b.iter().zip(self.ws.array(h, rows)))
            .fold((0.0, 0.0), |(linear, squared), (b, h)| (linear - b * h, squared + h * h));
        let (value, size) = if doubtful {
            // The objective with T shifted by −θ₁, so that nothing is gained from θ₁ itself.
            let shifted = if matches!(kind, TriCase::Hard(_)) { 0.0 } else { gap.min(lambda) };
            let value = (1.0 - TOLERABLE) * linear.max(0.5 * (linear - shifted * squared));
            (value, value.abs())
        } else {
            (objective, 0.5 * (linear.abs() + lambda.abs() * squared))
        };
        let ends_block = self.ws.second_block() == Some(rows);
        let coupled = if ends_block { 0.0 } else { self.residual(h, rows) };
        let residual = b[rows..].iter().fold(coupled, |sum, b| sum + b.abs());
        let converged = self.is_within_tolerance(residual, kind == TriCase::Interior);
        let in_lanczos = !self.options.equality && rows > self.ws[Word::Switch] as usize;
        let at_risk = doubtful || (in_lanczos && 0.5 * drift * squared > size);
        Candidate { rows, lambda, drift, value, size, residual, converged, doubtful, at_risk }
    }

    /// Charges a candidate with the relative error of its length, and returns that.
    pub(super) fn discount(&mut self, candidate: &mut Candidate) -> f64 {
        let Candidate { rows, lambda, drift, .. } = *candidate;
        let mut exceeds = |error: f64| self.is_off_by(error, rows, lambda, drift);
        if !exceeds(NEGLIGIBLE) {
            return 0.0;
        }
        // Six bisections of the logarithm find it to a third.
        let (mut low, mut high) = (NEGLIGIBLE, 1.0f64);
        for _ in 0..6 {
            let middle = (low * high).sqrt();
            *(if exceeds(middle) { &mut low } else { &mut high }) = middle;
        }
        // Off the sphere an equality's objective means nothing, so any value that it can take is lost.
        let range = if self.options.equality {
            self.pose(rows, Target::Spare).matrix.size() * self.options.radius.powi(2)
        } else {
            0.0
        };
        candidate.value += high * (candidate.size + range);
        high
    }

    /// The number of rows from which on the discount takes all of a solution's value. It is found
    /// with the least drift of any Lanczos row, and the largest λ.
    pub(super) fn first_worthless(&mut self, lambda: f64) -> Option<usize> {
        let (order, switch) = (self.ws.order(), self.ws[Word::Switch] as usize);
        (switch < order && self.is_one_krylov_space()).then_some(())?;
        let drift = self.drift(switch + 1, lambda, 0.0);
        let ghost = self.pose(order, Target::Spare).matrix.orders_below(drift - lambda).nth(1)?;
        Some(ghost.max(switch + 1))
    }

    /// Whether ν/(λ+θ₂), the relative error of the length of Qh, exceeds `error`.
    pub(super) fn is_off_by(&mut self, error: f64, rows: usize, lambda: f64, drift: f64) -> bool {
        self.pose(rows, Target::Spare).matrix.orders_below(drift / error - lambda).nth(1).is_some()
    }
}
