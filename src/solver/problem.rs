//! The scalars that pose a trust-region problem, and those that describe an answer to it.

use super::{Error, Options, Progress};

/// The options are checked and the products finite, so a small dense problem can only overflow.
pub const OVERFLOW: Error = Error::NotFinite("the tridiagonal problem");

/// min ½⟨s,(H + shift·M)s⟩ + ⟨g,s⟩ over ‖s‖ ≤ radius. Steps are in the norm of M, and gradients
/// and residuals in that of M⁻¹.
#[derive(Clone, Copy)]
pub struct TrustProblem {
    pub radius: f64,
    pub equality: bool,
    pub shift: f64,
    /// The residuals to reach inside the region and on its boundary.
    pub tolerances: [f64; 2],
}

impl TrustProblem {
    /// The caller's problem, for a gradient of this norm.
    pub fn new(options: &Options, radius: f64, gradient_norm: f64) -> Self {
        let tolerance = |on_boundary| {
            options.absolute_tolerance.max(options.relative(on_boundary) * gradient_norm)
        };
        let tolerances = [false, true].map(tolerance);
        Self { radius, equality: options.equality, shift: 0.0, tolerances }
    }

    /// The same problem with `change` applied to both tolerances.
    pub fn map_tolerances(self, change: impl Fn(f64) -> f64) -> Self {
        Self { tolerances: self.tolerances.map(change), ..self }
    }

    #[inline]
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
#[derive(Clone, Copy, Debug, Default)]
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
    /// A residual that the errors of a preconditioner without its metric may hide.
    pub hidden: f64,
    pub on_boundary: bool,
}

impl Estimate {
    pub fn objective_error(&self) -> f64 {
        0.5 * self.uncertainty * self.norm
    }

    /// The error of a product with a unit vector near s.
    pub fn product_error(&self) -> f64 {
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

/// How far a step's figures can be trusted, from least to most.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Trust {
    /// A second pass has drifted so far from the first that there is no step, only its multiplier.
    Lost,
    /// The recurrences say nothing sure, as when a second pass has given other bits than the first.
    Doubtful,
    /// The figures come from the recurrences, and hold to within their uncertainty.
    Predicted,
    /// The figures have been measured, or their uncertainty has been found harmless.
    Checked,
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
