//! Eigenvalues of T that H does not have, and solutions that avoid them.
//!
//! Once a Ritz value has converged, the columns lose orthogonality and T grows a copy of it. In
//! the hard case h is then an arbitrary mix of the copies' eigenvectors, and Qh can have any length.
//! The rows from before the first copy hold the same solution, with its length intact.
//!
//! Lanczos also moves every eigenvalue by many ε‖H‖. For a nearly singular H that can turn one negative,
//! and a large radius then makes the step go uphill.

use super::subproblem::Target;
use super::workspace::{Array, Flag, Scalar};
use super::{Engine, Method};
use crate::log::Log;
use crate::tridiagonal::Tridiagonal;
use crate::tridiagonal::secular::Solution;

/// Eigenvalues this close to −λ, in units of its rounding error, mix in h.
const MIXING_DISTANCE: f64 = 1e8;
/// Copies of an eigenvalue agree to this many units.
const COPY_SPREAD: f64 = 1e4;
/// The number of leading submatrices to try.
const SAMPLES: usize = 16;

/// How far rounding can move T's eigenvalues, when Lanczos goes on from CG's last two gradients.
pub(super) fn lanczos_noise(matrix: Tridiagonal) -> f64 {
    1e-12 * matrix.size()
}

impl Engine<'_> {
    /// Replaces the h just found, if it rests on an eigenvalue that rounding has made.
    #[inline]
    pub(super) fn without_artefacts(&mut self, full: Solution) -> Solution {
        let guarded = self.options.convexify && !self.options.equality && full.lambda > 0.0;
        if guarded && self.ws.method() == Method::Lanczos {
            if let Some(damped) = self.solve_damped(full) {
                return damped;
            }
        }
        if full.gap < MIXING_DISTANCE * full.noise && !self.ws.has(Flag::DenseGradient) {
            return self.solve_before_copy(full).unwrap_or(full);
        }
        full
    }

    /// Solves for T plus its rounding error, if that error could outweigh the decrease.
    fn solve_damped(&mut self, full: Solution) -> Option<Solution> {
        let (order, radius) = (self.ws.order(), self.options.radius);
        let noise = lanczos_noise(self.pose(order, Target::Spare).matrix);
        let in_doubt = 0.5 * noise * radius * radius > -full.objective;
        let solved = in_doubt
            .then(|| self.solve_rows(order, radius, 0.0, Target::DampedAnswer, Log::SILENT))?;
        solved
            .or_else(|_| self.solve_rows(order, radius, full.lambda, Target::Answer, Log::SILENT))
            .ok()
    }

    #[cold]
    fn solve_before_copy(&mut self, full: Solution) -> Option<Solution> {
        let (order, radius) = (self.ws.order(), self.options.radius);
        let matrix = self.pose(order, Target::Spare).matrix;
        let (first, second) = matrix.first_two_below(MIXING_DISTANCE * full.noise - full.lambda)?;
        let skipped = order - matrix.order();
        let spread = COPY_SPREAD * full.noise;
        let mut best = (self.ws[Scalar::BoundaryTolerance].max(spread * radius), None);
        for rows in (first + skipped..second + skipped).step_by((second - first).div_ceil(SAMPLES))
        {
            let part =
                self.solve_rows(rows, radius, full.lambda, Target::Spare, Log::SILENT).ok()?;
            let residual = self.residual(Array::SpareH, rows);
            if residual <= best.0 && (part.lambda - full.lambda).abs() <= spread {
                best = (residual, Some(part));
                let arrays = self.ws.arrays(order);
                arrays.h[..rows].copy_from_slice(&arrays.spare_h[..rows]);
                arrays.h[rows..].fill(0.0);
            }
        }
        best.1
    }
}
