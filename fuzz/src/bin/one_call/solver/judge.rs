//! The promises of docs/one-call.md about a step and its figures.

use super::problem::Arithmetic;
use super::request::{AMPLE, Task};
use super::truth::{LEAK, Truth};
use crate::dense::{norm, scaled};
use trlib::{Options, Outcome, Report};

/// An answer in plain units.
pub struct Judge<'a> {
    truth: &'a Truth,
    options: Options,
    s: Vec<f64>,
    report: Report,
}

impl<'a> Judge<'a> {
    pub fn new(truth: &'a Truth, mut options: Options, s: &[f64], mut report: Report) -> Self {
        let units = truth.problem.units;
        options.absolute_tolerance /= units.residual();
        report.multiplier /= units.multiplier();
        report.objective /= units.objective();
        report.residual /= units.residual();
        report.norm /= units.length();
        Self { truth, options, s: scaled(1.0 / units.step(), s), report }
    }

    pub fn judge(&self, task: Task) {
        let units = self.truth.problem.units;
        self.check_constraints();
        match task {
            Task::Solve { radius } | Task::Resolve { radius } => {
                let radius = radius / units.length();
                self.check_region(radius);
                if self.is_verified() {
                    self.check_figures(radius);
                    self.check_decrease(radius);
                }
            }
            Task::Regularize { shift } => {
                assert_eq!(self.report.multiplier, shift / units.multiplier(), "the shift");
            }
            Task::FindRegularization { low, high, .. } => {
                let ratio = self.report.multiplier / self.report.norm;
                let [low, high] = [low, high].map(|x| x / units.multiplier() * units.length());
                let slack = self.length_slack();
                let fits = (low / slack..=high * slack).contains(&ratio);
                // The shift is chosen on T, which describes s only as far as that has converged.
                let is_sure = self.is_verified() && self.report.outcome == Outcome::Converged;
                assert!(fits || !is_sure, "a ratio out of bounds: {ratio:e}, {low:e}");
            }
        }
        if matches!(task, Task::Regularize { .. } | Task::FindRegularization { .. })
            && self.is_verified()
        {
            self.check_figures(0.0);
        }
    }

    /// The errors of a difference quotient can pass for a symmetric matrix, as documented.
    fn is_verified(&self) -> bool {
        self.options.verify && self.truth.problem.arithmetic != Arithmetic::Difference
    }

    /// The factor by which the residual lets ‖s‖ differ from that of the exact regularised step.
    fn length_slack(&self) -> f64 {
        let least = (self.truth.leftmost() + self.report.multiplier).max(0.0);
        let error = self.truth.residual(&self.s, self.report.multiplier) + 10.0 * self.floor();
        1.0 + 1e-6 + error / (least * self.report.norm)
    }

    fn check_constraints(&self) {
        let violation = self.truth.violation(&self.s) / norm(&self.s).max(f64::MIN_POSITIVE);
        assert!(violation <= 100.0 * LEAK, "outside the null space: {violation:e}");
    }

    fn check_region(&self, radius: f64) {
        let Self { truth, options, s, report } = self;
        let share = truth.length(s) / radius;
        assert!(share <= 1.0 + 2e-8, "infeasible: {share}");
        let must_reach = report.on_boundary || options.equality && truth.freedom() > 0;
        assert!(!must_reach || share >= 1.0 - 2e-8, "short of the boundary: {share}");
        assert!(options.equality || report.multiplier >= 0.0, "a negative multiplier");
        assert!(report.on_boundary || report.multiplier == 0.0, "a multiplier inside");
    }

    /// τ, which for g = 0 is relative to ‖H‖Δ.
    fn tolerance(&self, radius: f64) -> f64 {
        let Self { truth, options, report, .. } = self;
        let slope = truth.gradient_norm();
        let on_boundary = report.on_boundary || truth.is_stationary();
        let relative = options.boundary_tolerance.filter(|_| on_boundary);
        let scale =
            if truth.is_stationary() { slope + truth.hessian_norm() * radius } else { slope };
        options.absolute_tolerance.max(relative.unwrap_or(options.tolerance) * scale)
    }

    /// The floor, with the rounding of λMs.
    fn floor(&self) -> f64 {
        let Self { truth, s, report, .. } = self;
        // Where |H||s| all but vanishes, the square of a residual underflows.
        let shift = report.multiplier.abs() + f64::EPSILON * truth.hessian_norm();
        truth.floor(s) + f64::EPSILON * shift * report.norm
    }

    fn check_figures(&self, radius: f64) {
        let Self { truth, s, report, .. } = self;
        let (length, objective) = (truth.length(s), truth.objective(s));
        assert!((report.norm - length).abs() <= 1e-8 * length, "a false norm: {length:e}");
        let allowed = 1e-8 * objective.abs() + 2.0 * truth.blur(s);
        let error = (report.objective - objective).abs();
        assert!(error <= allowed, "a false objective: {objective:e}, {:e}", error / allowed);

        let claimed = if report.outcome == Outcome::Converged { 0.0 } else { report.residual };
        let allowed = 10.0 * (claimed + self.tolerance(radius) + self.floor());
        let residual = truth.residual(s, report.multiplier);
        assert!(residual <= allowed, "a false residual: {residual:e}, not {allowed:e}");
    }

    fn check_decrease(&self, radius: f64) {
        let Self { truth, options, s, report } = self;
        if truth.freedom() == 0 {
            return;
        }
        let objective = truth.objective(s);
        let cauchy = truth.cauchy_point(radius);
        let promised = 0.999 * truth.objective(&cauchy) + truth.blur(&cauchy);
        assert!(
            options.equality || objective <= promised,
            "no Cauchy decrease: {objective:e}, not {promised:e}"
        );
        assert!(
            report.outcome != Outcome::IterationLimit || options.max_iterations < AMPLE,
            "no end"
        );
        if !matches!(report.outcome, Outcome::Converged | Outcome::Inaccurate) {
            return;
        }
        let best = truth.minimiser(radius, options.equality);
        let minimum = truth.objective(&best);
        let near = minimum + 0.01 * minimum.abs();
        let (residual, floor) = (truth.residual(s, report.multiplier), self.floor());
        assert!(
            report.outcome == Outcome::Converged || objective <= near || residual <= 10.0 * floor,
            "gave up: {objective:e}, not {near:e}, at {residual:e} over {floor:e}"
        );
        // Negative curvature within the operator's error is not followed.
        let mut near = near + 10.0 * truth.blur(&best);
        near += 10.0 * (f64::EPSILON * radius).powi(2) * truth.hessian_norm();
        if truth.is_stationary() {
            // With g = 0 the tolerance alone says what curvature counts.
            near += 4.0 * self.tolerance(radius) * radius;
        }
        assert!(!options.global || objective <= near, "not global: {objective:e}, not {near:e}");
    }
}
