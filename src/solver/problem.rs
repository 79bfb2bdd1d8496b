//! The scalars that pose a trust-region problem, and those that describe an answer to it.

use super::Progress;

/// min ½⟨s,(H + shift·M)s⟩ + ⟨g,s⟩ over ‖s‖ ≤ radius. Steps are in the norm of M, and gradients
/// and residuals in that of M⁻¹.
#[derive(Clone, Copy)]
pub struct Problem {
    pub radius: f64,
    pub equality: bool,
    pub shift: f64,
    /// The residuals to reach inside the region and on its boundary.
    pub tolerances: [f64; 2],
}

impl Problem {
    pub fn tolerance(&self, on_boundary: bool) -> f64 {
        self.tolerances[usize::from(on_boundary)]
    }

    pub fn least_multiplier(&self) -> f64 {
        if self.equality { f64::NEG_INFINITY } else { 0.0 }
    }

    pub fn is_solved_by(&self, step: &Estimate) -> bool {
        step.residual <= self.tolerance(step.on_boundary)
    }
}

/// What is known about a step s, by recurrence or by measurement.
#[derive(Clone, Copy, Default)]
pub struct Estimate {
    pub norm: f64,
    /// ⟨g,s⟩.
    pub linear: f64,
    /// ⟨s,Hs⟩/‖s‖², with the problem's shift. Set only by a measurement.
    pub curvature: f64,
    pub objective: f64,
    pub multiplier: f64,
    pub residual: f64,
    /// How far the Hs that these figures rest on may be from the true one.
    pub uncertainty: f64,
    pub on_boundary: bool,
}

impl Estimate {
    pub fn objective_error(&self) -> f64 {
        0.5 * self.uncertainty * self.norm
    }

    /// The error that a product with a unit vector near s has.
    pub fn noise(&self) -> f64 {
        if self.norm > 0.0 { self.uncertainty / self.norm } else { 0.0 }
    }

    /// Whether the residual is no more than the error of its measurement.
    pub fn is_at_floor(&self) -> bool {
        self.residual <= self.uncertainty
    }

    /// An upper bound on the true objective.
    pub fn worst_objective(&self) -> f64 {
        self.objective + self.objective_error()
    }

    pub fn progress(&self, iterations: usize) -> Progress {
        let Self { multiplier, objective, residual, .. } = *self;
        Progress { iterations, multiplier, objective, residual }
    }
}

/// Why an iteration ended. Whether its step meets the tolerance is a separate question.
#[derive(Clone, Copy, PartialEq)]
pub enum Ending {
    /// It has met the tolerance, or gained all that rounding lets it.
    Finished,
    IterationLimit,
    Stopped,
    EarlyStop,
}

impl Ending {
    /// The first interruption, if there is one.
    pub fn then(self, later: Self) -> Self {
        if self == Self::Finished { later } else { self }
    }
}

/// The power of two at or below x, or 1 if x is zero. Scaling by it is exact.
pub fn power_of_two(x: f64) -> f64 {
    if x == 0.0 {
        return 1.0;
    }
    let exponent = ((x.to_bits() >> 52) & 0x7ff).clamp(1, 2045);
    f64::from_bits(exponent << 52)
}
