//! The choice of h at the end of a solve, where rounding has spoilt the later rows of T.
//!
//! The paper names the trouble in section 4.9, and its cure there is in [`super::ending`]. Ours is
//! that the solutions on leading submatrices compete, each at its [appraisal](super::appraisal).

use super::appraisal::{NEGLIGIBLE, TOLERABLE};
use super::subproblem::{Posed, Target};
use super::workspace::{Array, Flag, Scalar, Word};
use super::{Engine, Method, Reply, Status};
use crate::log::Log;
use crate::tridiagonal::secular::TriSolution;

/// Each candidate has this share fewer rows than the last, so all cost as much as 16 full solves.
const STRIDE: usize = 16;

impl Engine<'_> {
    /// Ends with `full`, the solution just stored, or with a better one on fewer rows.
    #[inline]
    pub(super) fn conclude(&mut self, full: TriSolution, status: Status) -> Reply {
        // The usual case, without a pass over T: the drift is the noise, and does no harm.
        let is_sound = self.ws.method() == Method::Cg
            && self.ws[Scalar::FLATTEST] > 2.0 * f64::EPSILON * full.size
            && full.noise <= NEGLIGIBLE * full.gap
            && (full.noise <= full.lambda
                || full.lambda == 0.0 && self.ws[Scalar::SMs] <= self.options.radius.powi(2));
        let status = if is_sound { status } else { self.truncate(full, status) };
        self.end(status)
    }

    /// Stores the best candidate, and returns what becomes of `status`.
    pub(super) fn truncate(&mut self, full: TriSolution, status: Status) -> Status {
        let drift = self.drift(self.ws.order(), full.lambda, full.noise);
        let suspect = drift > NEGLIGIBLE * full.gap || (0.0 < full.lambda && full.lambda < drift);
        let chosen = suspect.then(|| self.choose_rows(full)).flatten();
        let converged = self.reach_boundary().or(chosen);
        // Without `convexify` the caller may not be asked, but CG has measured one curvature.
        let unmeasured = self.ws.has(Flag::AtRisk) && !self.options.convexify;
        if unmeasured {
            let share = self.share_by_cg();
            if self.shorten(share) {
                return self.revised(status, false);
            }
        }
        converged.map_or(status, |converged| self.revised(status, converged))
    }

    /// The status for an h that has replaced the one which `status` describes.
    pub(super) fn revised(&self, status: Status, converged: bool) -> Status {
        match status {
            Status::Boundary | Status::Interior | Status::NearHard if converged => {
                self.subproblem_status()
            }
            Status::Boundary | Status::Interior | Status::NearHard => Status::Early,
            Status::Unbounded if !self.is_unbounded(self.ws[Scalar::Objective]) => Status::Early,
            _ => status,
        }
    }

    /// If the stored solution is interior although CG has left the region, T's entries have lost a
    /// tiny pivot in their rounding. CG's recurrence for ‖s‖ has kept it, and is the one to believe.
    /// So this stores the solution on the boundary, and says whether that has converged.
    fn reach_boundary(&mut self) -> Option<bool> {
        let radius = self.options.radius;
        let has_left = self.is_interior()
            && self.ws[Scalar::SMs] > ((1.0 + TOLERABLE) * radius).powi(2)
            && self.ws.is(Word::Definite)
            && !self.ws.has(Flag::OtherGradient)
            && !self.ws.is(Word::Interrupted)
            // The recurrence includes the row of the switch, which T may have been left without.
            && self.ws[Word::Switch] as usize != self.ws.order();
        has_left.then_some(())?;
        let rows = self.ws.order().min((self.ws[Word::Switch] as usize).saturating_add(1));
        self.options.equality = true;
        let found = self.solve_rows(rows, radius, 0.0, Target::Spare, Log::SILENT);
        self.options.equality = false;
        // T's multiplier is off by what was lost. The curvature along h is next to nothing.
        let objective = -self.ws[(Array::NegativeGradient, 0)] * self.ws[(Array::SpareH, 0)];
        let solution =
            TriSolution { lambda: -objective / radius / radius, objective, ..found.ok()? };
        (objective < self.ws[Scalar::Objective]).then(|| {
            self.adopt(rows, solution);
            self.is_within_tolerance(self.residual(Array::H, rows), false)
        })
    }

    /// If fewer rows are better, stores their solution and says whether it has converged.
    #[cold]
    fn choose_rows(&mut self, full: TriSolution) -> Option<bool> {
        let (order, radius) = (self.ws.order(), self.options.radius);
        let mut best = self.appraise(order, Array::H, full);
        self.ws.set_flag(Flag::AtRisk, best.at_risk);
        let unusable = best.doubtful || self.is_off_by(TOLERABLE, order, full.lambda, best.drift);
        let fewest = if unusable { 1 } else { self.fewest_rows_to_converge(full.lambda) };
        if fewest == order || self.discount(&mut best) == 0.0 && !unusable {
            return None;
        }
        let worthless = self.first_worthless(full.lambda).unwrap_or(order);
        let (mut rows, mut guess) = (order, full.lambda);
        while rows > fewest {
            rows -= (rows / STRIDE).max(1);
            if rows >= worthless {
                continue;
            }
            let Ok(part) = self.solve_rows(rows, radius, guess, Target::Spare, Log::SILENT) else {
                break;
            };
            guess = part.lambda;
            let mut next = self.appraise(rows, Array::SpareH, part);
            let slack = NEGLIGIBLE * next.size;
            // Fewer rows cannot have a lower objective.
            if part.objective > best.value + slack {
                break;
            }
            if !(unusable || next.converged) {
                continue;
            }
            self.discount(&mut next);
            let slack = if next.residual < best.residual { slack } else { -slack };
            if next.value < best.value + slack {
                best = next;
                self.adopt(rows, part);
            }
        }
        self.ws.set_flag(Flag::AtRisk, best.at_risk);
        (best.rows < order).then_some(best.converged)
    }

    /// No solution on fewer rows than this has converged. Fewer rows have a smaller λ, and so a
    /// larger residual than at this one.
    fn fewest_rows_to_converge(&mut self, lambda: f64) -> usize {
        if !self.is_one_krylov_space() {
            return 1;
        }
        let tolerance = self.ws[Scalar::InteriorToleranceSquared].sqrt();
        let tolerance = tolerance.max(self.ws[Scalar::BoundaryTolerance]);
        let Posed { matrix, b, .. } = self.pose(self.ws.order(), Target::Spare);
        let mut residual = b[0].abs();
        let above = matrix.factor_rows(lambda).skip(1).take_while(|(_, lower)| {
            residual *= lower;
            residual > tolerance
        });
        above.count() + 1
    }

    /// Stores the spare solution on the first `rows` rows, padded with zeros.
    pub(super) fn adopt(&mut self, rows: usize, part: TriSolution) {
        let arrays = self.ws.arrays(self.ws.order());
        arrays.h[..rows].copy_from_slice(&arrays.spare_h[..rows]);
        arrays.h[rows..].fill(0.0);
        self.store(part);
    }
}
