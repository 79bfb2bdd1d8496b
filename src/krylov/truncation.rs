//! The choice of h at the end of a solve, where rounding has spoilt the later rows of T.
//!
//! The paper names the trouble in section 4.9, and its cure there is in [`super::ending`]. This
//! module is our own; docs/method.md derives it. Rounding moves T's eigenvalues by up to the *drift*
//! ν. That can give T a negative eigenvalue which H lacks, so that the step goes uphill, and ghost
//! copies of an eigenvalue, so that Qh has any length. The rows from before then have neither. So
//! the solutions on leading submatrices compete, each with the objective that it can be trusted for.

use super::subproblem::Target;
use super::workspace::{Array, Flag, Scalar, Word};
use super::{Engine, Method, Reply, Status};
use crate::log::Log;
use crate::tridiagonal::secular::{Kind, Solution};

/// A relative error in ‖s‖ or the objective that needs no cure: √ε, which is all that Lanczos
/// vectors without reorthogonalisation can promise.
const NEGLIGIBLE: f64 = 1.5e-8;
/// The error in ‖s‖ at which the tests call a step infeasible. Beyond it, a step that has not
/// converged is the lesser evil. It is also the least gain for which a doubtful step is risked.
const TOLERABLE: f64 = 1e-2;
/// Each candidate has this share fewer rows than the last, so all cost as much as 16 full solves.
const STRIDE: usize = 16;

/// The solution on a leading submatrix.
#[derive(Clone, Copy)]
struct Candidate {
    rows: usize,
    lambda: f64,
    drift: f64,
    /// The objective that it can be trusted for, and the size of that objective's terms.
    value: f64,
    size: f64,
    residual: f64,
    converged: bool,
    /// It follows negative curvature that is within the drift.
    doubtful: bool,
    /// The drift could outweigh its decrease.
    at_risk: bool,
}

impl Engine<'_> {
    /// Ends with `full`, the solution just stored, or with a better one on fewer rows.
    #[inline]
    pub(super) fn conclude(&mut self, full: Solution, status: Status) -> Reply {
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
    #[inline(never)]
    pub(super) fn truncate(&mut self, full: Solution, status: Status) -> Status {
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
            && !self.ws.is(Word::Interrupted);
        has_left.then_some(())?;
        let rows = self.ws.order().min((self.ws[Word::Switch] as usize).saturating_add(1));
        self.options.equality = true;
        let found = self.solve_rows(rows, radius, 0.0, Target::Spare, Log::SILENT);
        self.options.equality = false;
        // T's multiplier is off by what was lost. The curvature along h is next to nothing.
        let objective = -self.ws[(Array::NegativeGradient, 0)] * self.ws[(Array::SpareH, 0)];
        let solution = Solution { lambda: -objective / radius / radius, objective, ..found.ok()? };
        (objective < self.ws[Scalar::Objective]).then(|| {
            self.adopt(rows, solution);
            self.is_within_tolerance(self.residual(Array::H, rows), false)
        })
    }

    /// If fewer rows are better, stores their solution and says whether it has converged.
    #[cold]
    fn choose_rows(&mut self, full: Solution) -> Option<bool> {
        let (order, radius) = (self.ws.order(), self.options.radius);
        let mut best = self.appraise(order, Array::H, full);
        let error = self.discount(&mut best);
        let unusable = best.doubtful || error >= TOLERABLE;
        let (mut rows, mut guess) = (order, full.lambda);
        while rows > 1 && (unusable || error > 0.0) {
            rows -= (rows / STRIDE).max(1);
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

    /// ν = ε‖T‖·Σκⱼ for the first `rows` rows, where κⱼ = ‖pⱼ‖²/‖vⱼ‖² in CG and 1 in Lanczos.
    ///
    /// While CG lasts, the pivots of T are curvatures that the caller measured, and in a badly scaled
    /// problem they are far more accurate than that. So the sum starts only at a pivot within its own
    /// rounding, counts only once a pivot is negative, and has moved no eigenvalue to below −λ.
    pub(super) fn drift(&mut self, rows: usize, lambda: f64, noise: f64) -> f64 {
        let unit = f64::EPSILON * self.pose(rows, Target::Spare).matrix.size();
        let cg_rows = rows.min(self.ws[Word::Switch] as usize);
        let alphas = self.ws.array(Array::Alpha, cg_rows).iter().skip(1);
        let (mut growth, mut sum, mut counts) = (1.0, 0.0, cg_rows < rows);
        for (alpha, beta) in alphas.zip(self.ws.array(Array::Beta, cg_rows)) {
            growth = 1.0 + beta * growth;
            counts |= alpha.abs() * unit * growth >= 1.0;
            if counts {
                sum += growth;
            }
        }
        if cg_rows < rows {
            return unit * (rows as f64 + sum);
        }
        let is_definite = || self.ws.array(Array::Alpha, rows).iter().all(|&alpha| alpha > 0.0);
        let sum = if sum == 0.0 || is_definite() { 0.0 } else { sum };
        noise + (unit * sum).min(2.0 * lambda.abs())
    }

    fn appraise(&mut self, rows: usize, h: Array, solution: Solution) -> Candidate {
        let Solution { kind, lambda, objective, gap, .. } = solution;
        let drift = self.drift(rows, lambda, solution.noise);
        let doubtful = !self.options.equality
            && (0.0 < lambda && lambda < drift)
            && self.pose(rows, Target::Spare).matrix.orders_below(0.0).next().is_some();
        let b = self.ws.array(Array::NegativeGradient, self.ws.order());
        let (linear, squared) = (b.iter().zip(self.ws.array(h, rows)))
            .fold((0.0, 0.0), |(linear, squared), (b, h)| (linear - b * h, squared + h * h));
        let (value, size) = if doubtful {
            // The objective with T shifted by −θ₁, so that nothing is gained from θ₁ itself.
            let shifted = if matches!(kind, Kind::Hard(_)) { 0.0 } else { gap.min(lambda) };
            let value = (1.0 - TOLERABLE) * linear.max(0.5 * (linear - shifted * squared));
            (value, value.abs())
        } else {
            (objective, 0.5 * (linear.abs() + lambda.abs() * squared))
        };
        let ends_block = self.ws.second_block() == Some(rows);
        let coupled = if ends_block { 0.0 } else { self.residual(h, rows) };
        let residual = b[rows..].iter().fold(coupled, |sum, b| sum + b.abs());
        let converged = self.is_within_tolerance(residual, kind == Kind::Interior);
        let in_lanczos = !self.options.equality && rows > self.ws[Word::Switch] as usize;
        let at_risk = doubtful || (in_lanczos && 0.5 * drift * squared > size);
        Candidate { rows, lambda, drift, value, size, residual, converged, doubtful, at_risk }
    }

    /// Charges a candidate with ν/(λ+θ₂), the relative error of its length, and returns that.
    fn discount(&mut self, candidate: &mut Candidate) -> f64 {
        let Candidate { rows, lambda, drift, .. } = *candidate;
        let matrix = self.pose(rows, Target::Spare).matrix;
        let exceeds = |error: f64| matrix.orders_below(drift / error - lambda).nth(1).is_some();
        if !exceeds(NEGLIGIBLE) {
            return 0.0;
        }
        // Six bisections of the logarithm find it to a third.
        let (mut low, mut high) = (NEGLIGIBLE, 1.0f64);
        for _ in 0..6 {
            let middle = (low * high).sqrt();
            *(if exceeds(middle) { &mut low } else { &mut high }) = middle;
        }
        // Off the sphere an equality's objective means nothing, so any value that it can take is lost.
        let range = matrix.size();
        let range = if self.options.equality { range * self.options.radius.powi(2) } else { 0.0 };
        candidate.value += high * (candidate.size + range);
        high
    }

    /// Stores the spare solution on the first `rows` rows, padded with zeros.
    pub(super) fn adopt(&mut self, rows: usize, part: Solution) {
        let arrays = self.ws.arrays(self.ws.order());
        arrays.h[..rows].copy_from_slice(&arrays.spare_h[..rows]);
        arrays.h[rows..].fill(0.0);
        self.store(part);
    }
}
