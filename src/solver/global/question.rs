//! How exactly the leftmost eigenvalue must be known, for a given stationary point.

use crate::solver::problem::{Estimate, Problem};

/// However loose the tolerance is for this radius, the objective is driven to within a few times
/// this share of the minimum, as documented.
pub const GAP: f64 = 1e-3;

/// What a search is to find out about the eigenvalues of H + shift·M.
#[derive(Clone, Copy)]
pub struct Question {
    pub shift: f64,
    /// Whether the leftmost eigenvector is wanted whatever its sign.
    pub equality: bool,
    /// The error in an eigenvalue that the tolerance would not notice.
    pub tolerated: f64,
    /// The objective over Δ², without its sign.
    depth: f64,
    /// The least slack. It is far below any rounding, and keeps the search's radius finite.
    floor: f64,
}

impl Question {
    /// `size` is an estimate of ‖H‖.
    #[inline(never)]
    pub fn new(problem: &Problem, s: &Estimate, size: f64) -> Self {
        let floor = f64::EPSILON * f64::EPSILON * size;
        let tolerated = (problem.tolerance(true) / problem.radius).max(floor);
        Self {
            shift: s.multiplier,
            equality: false,
            tolerated: if tolerated.is_normal() { tolerated } else { f64::EPSILON },
            depth: s.objective.abs() / problem.radius / problem.radius,
            floor,
        }
    }

    /// The error that the objective would not notice, if H has an eigenvalue at or below −pole. The
    /// minimum is then below −½·pole·Δ², and half of its gap is left to the Krylov space of g.
    pub fn unnoticed(&self, pole: f64) -> f64 {
        GAP * self.depth.max(0.25 * pole)
    }

    /// The error that neither would notice. At s = 0 the tolerance alone counts.
    #[inline(never)]
    pub fn slack(&self, pole: f64) -> f64 {
        let slack = self.unnoticed(pole).max(self.floor);
        if self.depth > 0.0 && slack.is_normal() {
            slack.min(self.tolerated)
        } else {
            self.tolerated
        }
    }
}
