//! How exactly the leftmost eigenvalue must be known, for a given stationary point.

use crate::solver::problem::{Estimate, TrustProblem};

/// However loose the tolerance is for this radius, the objective is driven to within a few times
/// this share of the minimum, as documented.
pub const GAP: f64 = 1e-3;

/// What a search is to find out about the eigenvalues of H + shift·M.
#[derive(Clone, Copy)]
pub struct EigenQuestion {
    pub shift: f64,
    /// Whether the leftmost eigenvector is wanted whatever the sign of its eigenvalue.
    pub equality: bool,
    /// The error in an eigenvalue that the tolerance would not notice.
    pub tolerated: f64,
    /// The objective over Δ², without its sign.
    depth: f64,
    /// It is far below any rounding, and only keeps the search's radius finite.
    least_slack: f64,
}

impl EigenQuestion {
    pub fn new(problem: &TrustProblem, s: &Estimate, hessian_norm: f64) -> Self {
        let least_slack = f64::EPSILON * f64::EPSILON * hessian_norm;
        let tolerated = (problem.tolerance(true) / problem.radius).max(least_slack);
        Self {
            shift: s.multiplier,
            equality: false,
            tolerated: if tolerated.is_normal() { tolerated } else { f64::EPSILON },
            depth: s.objective.abs() / problem.radius / problem.radius,
            least_slack,
        }
    }

    pub fn with_equality(self, equality: bool) -> Self {
        Self { equality, ..self }
    }

    /// The error that the objective would not notice, if H has an eigenvalue at or below −pole. The
    /// minimum is then below −½·pole·Δ², and half of its gap is left to the Krylov space of g.
    pub fn unnoticed(&self, pole: f64) -> f64 {
        GAP * self.depth.max(0.25 * pole)
    }

    /// The error that neither the tolerance nor the objective would notice. At s = 0 the tolerance
    /// alone counts.
    pub fn slack(&self, pole: f64) -> f64 {
        let slack = self.unnoticed(pole).max(self.least_slack);
        if self.depth > 0.0 && slack.is_normal() {
            slack.min(self.tolerated)
        } else {
            self.tolerated
        }
    }
}
