//! How accurately each subproblem is solved: the forcing term of an inexact Newton method.
//!
//! A residual far below the model's own error buys nothing. The last step's |1 − ratio| measures
//! that error, in no units and in any norm, and goes to 0 with the step. The constants were
//! compared with others by `benches/cutest/run --methods minimize`.

use crate::solver::Options;

/// The loosest relative residual, as in Table 1 of the paper.
const LOOSEST: f64 = 0.5;
/// One ratio may be near 1 by chance, so the term falls to no less than this share at a time.
const FASTEST_FALL: f64 = 0.3;
/// The residual is the model's next gradient, so there is no use in going far below the tolerance.
const SHARE_OF_TOLERANCE: f64 = 0.5;
/// A step that would land within this factor of the tolerance goes all the way, as one more step
/// would start a new Krylov space.
const FINISH_WITHIN: f64 = 1000.0;
/// Without orthogonality, Lanczos can need several times n iterations.
const ITERATIONS_PER_VARIABLE: f64 = 10.0;
/// Orthogonalising costs O(n²) a step at most, as does a dense product, and is cheap up to here.
const REORTHOGONALIZE_UP_TO: f64 = 200.0;

/// With so few variables a full solve takes hardly more products. It saves evaluations, and it finds
/// the soft directions that a loose one would leave out step after step.
const EXACT_UP_TO: f64 = 10.0;
const EXACT: f64 = 1e-14;

pub struct Forcing(f64);

impl Forcing {
    pub const FIRST: Self = Self(LOOSEST);

    /// For a model whose relative error is known to be at most this.
    pub fn expecting(error: f64) -> Self {
        Self(error.min(LOOSEST))
    }

    /// While the active bounds change, an accurate step on the present face is wasted.
    pub fn accept(&mut self, ratio: f64, new_face: bool) {
        let error = if new_face { LOOSEST } else { (1.0 - ratio).abs() };
        self.0 = error.max(FASTEST_FALL * self.0).min(LOOSEST);
    }

    /// The gradient is yet to shrink by the factor `goal`.
    pub fn options(&self, n: f64, goal: f64, has_hessian: bool) -> Options {
        let usual = Options::default();
        if has_hessian && n <= EXACT_UP_TO {
            return Options {
                tolerance: EXACT,
                max_iterations: (ITERATIONS_PER_VARIABLE * n) as usize,
                reorthogonalize: true,
                verify: false,
                ..usual
            };
        }
        let enough = SHARE_OF_TOLERANCE * goal;
        let interior = if self.0 < FINISH_WITHIN * goal { enough } else { self.0.max(enough) };
        Options {
            tolerance: interior,
            boundary_tolerance: Some(self.0.sqrt().min(LOOSEST).max(enough)),
            max_iterations: (ITERATIONS_PER_VARIABLE * n) as usize,
            reorthogonalize: n <= REORTHOGONALIZE_UP_TO,
            early_stop: true,
            // No check of a step could mend the error of differences.
            verify: has_hessian,
            // A run without a Hessian is expected to need little memory.
            memory_budget: if has_hessian || n <= REORTHOGONALIZE_UP_TO {
                usual.memory_budget
            } else {
                1
            },
            ..usual
        }
    }
}
