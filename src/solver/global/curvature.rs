//! What a search has found out about the left end of H's spectrum.

use super::question::EigenQuestion;
use crate::solver::Space;
use crate::solver::gltr::{Gltr, NullVector};
use crate::solver::paired::Paired;
use crate::solver::problem::{Estimate, TrustProblem};
use crate::solver::step::{Observed, ScaledStep};

pub struct Curvature<S: Space> {
    /// The smallest eigenvalue of H + pole·M is at least `margin`, or else at least −`slack`.
    pub pole: f64,
    pub margin: f64,
    pub slack: f64,
    /// An error in the pole that was not checked, because the objective would not notice it.
    pub pole_error: f64,
    /// A vector along which H + pole·M is singular or nearly so, unless there is a margin. If it is
    /// on the search's boundary, it is an eigenvector for −pole.
    pub vector: Option<ScaledStep<S>>,
    /// The Rayleigh quotient of that eigenvector, and its residual at unit length.
    pub rayleigh: f64,
    pub residual: f64,
    pub observed: Observed,
}

impl<S: Space> Curvature<S> {
    pub fn eigenpair(&self) -> Option<NullVector<'_, S>> {
        let vector = self.vector.as_ref().filter(|y| y.estimate.on_boundary)?;
        Some(NullVector {
            vector,
            pole: self.pole,
            rayleigh: self.rayleigh,
            residual: self.residual,
        })
    }

    /// The direction of least curvature, if the search has built one.
    pub fn flattest(&self) -> Option<&Paired<S>> {
        self.vector.as_ref().map(|y| &y.vector)
    }

    /// Whether the pole is surely above this multiplier.
    pub fn has_pole_beyond(&self, multiplier: f64) -> bool {
        self.pole > multiplier + self.slack + self.pole_error
    }

    /// Whether this is all that a new search would tell about the step in `gltr`.
    pub fn covers(&self, gltr: &Gltr<S>, problem: &TrustProblem) -> bool {
        let s = gltr.estimate();
        if s.multiplier >= self.pole + self.slack + self.pole_error {
            return true;
        }
        let has_eigenvector = self.eigenpair().is_some();
        let pole = if has_eigenvector { self.pole + self.slack } else { 0.0 };
        let needed = EigenQuestion::new(problem, &s, gltr.observed().hessian_norm).slack(pole);
        // With g = 0 a relative tolerance asks for the same slack at any radius, but for its rounding.
        let allowed = if gltr.gradient_norm() == 0.0 { 2.0 * needed } else { needed };
        let exact_enough = self.slack <= allowed;
        exact_enough && (s.multiplier >= self.pole || has_eigenvector)
    }

    /// How far the residual r of s lets its objective lie above the minimum. Convexity bounds that
    /// by r²/2μ, if the eigenvalues of H + λM are at least μ, and the region does by 2rΔ.
    pub fn gap(&self, s: &Estimate, problem: &TrustProblem) -> f64 {
        let least = self.margin + (s.multiplier - self.pole);
        let reach = if least > 0.0 { 0.5 * s.residual / least } else { f64::INFINITY };
        s.residual * reach.min(2.0 * problem.radius)
    }
}
