//! Eigenvalues of T that H does not have, and solutions that avoid them.
//!
//! Once a Ritz value has converged, the columns lose orthogonality and T grows a copy of it. In
//! the hard case h is then an arbitrary mix of the copies' eigenvectors, and Qh can have any length.
//! The rows from before the first copy hold the same solution, with its length intact.
//!
//! Lanczos also moves every eigenvalue by many ε‖H‖. For a nearly singular H that can turn one negative,
//! and a large radius then makes the step go uphill.

use super::subproblem::Target;
use super::workspace::{Array, Flag, Scalar, Word};
use super::{Engine, Method, Status};
use crate::log::Log;
use crate::tridiagonal::secular::Solution;

/// Eigenvalues this close to −λ, in units of its rounding error, mix in h.
const MIXING_DISTANCE: f64 = 1e8;
/// Copies of an eigenvalue agree to this many units.
const COPY_SPREAD: f64 = 1e4;
/// The number of leading submatrices to try.
const SAMPLES: usize = 16;
/// How far rounding can move T's eigenvalues, relative to its size: in Lanczos from the start, and
/// in Lanczos that goes on from two CG gradients, which are far less orthogonal.
const LANCZOS_NOISE: [f64; 2] = [1e-14, 1e-8];

impl Engine<'_> {
    /// Replaces the solution just stored, if it rests on an eigenvalue that rounding has made.
    #[inline]
    pub(super) fn without_artefacts(&mut self, full: Solution) -> Solution {
        if self.ws.has(Flag::DenseGradient) {
            return full;
        }
        let guarded = !self.options.equality && full.lambda > 0.0;
        if guarded && self.ws.method() == Method::Lanczos && self.ws.second_block().is_none() {
            if let Some(part) = self.solve_before_noise(full) {
                return part;
            }
        }
        if full.gap < MIXING_DISTANCE * full.noise {
            return self.solve_before_copy(full).unwrap_or(full);
        }
        full
    }

    /// If rounding could outweigh the decrease, keeps to the rows that are clearly definite or come
    /// from CG. More rows will not help, so this ends the solve as early termination does.
    #[cold]
    fn solve_before_noise(&mut self, full: Solution) -> Option<Solution> {
        let (order, radius, switch) = (self.ws.order(), self.options.radius, self.ws[Word::Switch]);
        let matrix = self.pose(order, Target::Spare).matrix;
        let size = matrix.size();
        if 0.5 * LANCZOS_NOISE[usize::from(switch > 0)] * size * radius * radius <= -full.objective
        {
            return None;
        }
        let rows = (matrix.orders_below(f64::EPSILON * size).next()? - 1)
            .max(switch as usize)
            .clamp(1, order);
        let part = self.solve_rows(rows, radius, f64::NAN, Target::Spare, Log::SILENT).ok()?;
        self.adopt(rows, part);
        self.ws.set_status(Word::SubproblemStatus, Status::Early);
        Some(part)
    }

    #[cold]
    fn solve_before_copy(&mut self, full: Solution) -> Option<Solution> {
        let (order, radius) = (self.ws.order(), self.options.radius);
        let matrix = self.pose(order, Target::Spare).matrix;
        let mut orders = matrix.orders_below(MIXING_DISTANCE * full.noise - full.lambda);
        let (first, second) = orders.next().zip(orders.next())?;
        drop(orders);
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
                self.adopt(rows, part);
            }
        }
        best.1
    }

    /// Stores the spare solution on the first `rows` rows, padded with zeros.
    fn adopt(&mut self, rows: usize, part: Solution) {
        let arrays = self.ws.arrays(self.ws.order());
        arrays.h[..rows].copy_from_slice(&arrays.spare_h[..rows]);
        arrays.h[rows..].fill(0.0);
        self.store(part);
    }
}
