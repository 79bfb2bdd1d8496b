//! Notices where plain conjugate gradients beat quasi-Newton steps.
//!
//! On a quadratic with a uniform seed, both search the same Krylov space. Conjugate gradients search
//! it exactly, and with a quarter of the passes over memory, which is what long vectors cost.

use super::point::Point;
use super::step::Step;
use crate::solver::Space;

/// From this many variables on, the pairs no longer fit into a processor's inner caches.
const LONG: f64 = 20_000.0;
/// f is quadratic along a step if the trapezoidal rule gives its fall to this relative error.
pub const ERROR: f64 = 1e-2;
/// So many such steps in a row are taken to show that it is quadratic all around.
const ENOUGH: usize = 20;

#[derive(Default)]
pub struct Quadratic {
    steps_in_a_row: usize,
}

impl Quadratic {
    /// Takes note of an accepted step, whose ⟨s,y⟩ is `curvature` if that is positive.
    pub fn observe<S: Space>(
        &mut self,
        from: &Point<S>,
        to: &Point<S>,
        step: &Step,
        curvature: Option<f64>,
    ) {
        let fall = from.value - to.value;
        let fits = |curvature: f64| (fall + step.slope + 0.5 * curvature).abs() <= ERROR * fall;
        let holds = curvature.is_some_and(fits) && from.active_bounds == to.active_bounds;
        self.steps_in_a_row = if holds { self.steps_in_a_row + 1 } else { 0 };
    }

    /// Whether a problem with n variables should take a Newton step without a preconditioner.
    pub fn favours_newton(&self, n: f64) -> bool {
        n >= LONG && self.steps_in_a_row >= ENOUGH
    }
}
