//! Notices where plain conjugate gradients beat quasi-Newton steps.
//!
//! On a quadratic with a uniform seed, both search the same Krylov space. Conjugate gradients search
//! it exactly, and with a quarter of the passes over memory, which is what long vectors cost.

use crate::minimize::path::Step;

/// From this many variables on, the pairs no longer fit into a processor's inner caches.
const LONG: f64 = 20_000.0;
/// f is quadratic along a step if the trapezoidal rule gives its fall to this relative error.
pub const ERROR: f64 = 1e-2;
/// So many such steps in a row are taken to show that it is quadratic all around.
const ENOUGH: usize = 20;

#[derive(Default)]
pub struct Streak {
    steps: usize,
}

impl Streak {
    /// Takes note of an accepted step that lowered f by `fall`. Its ⟨s,y⟩ is `curvature`, if that is
    /// positive and the step has stayed on one face of the box.
    pub fn observe(&mut self, step: &Step, fall: f64, curvature: Option<f64>) {
        let fits = |curvature: f64| (fall + step.slope + 0.5 * curvature).abs() <= ERROR * fall;
        self.steps = if curvature.is_some_and(fits) { self.steps + 1 } else { 0 };
    }

    /// Whether a problem with n variables should take Newton steps without a preconditioner.
    pub fn favours_newton(&self, n: f64) -> bool {
        n >= LONG && self.steps >= ENOUGH
    }
}

/// Whether a Newton step with this ratio shows f to be quadratic still.
pub fn holds(ratio: f64) -> bool {
    (ratio - 1.0).abs() <= 3.0 * ERROR
}
