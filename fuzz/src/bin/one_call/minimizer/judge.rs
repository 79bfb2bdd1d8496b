//! The promises of docs/minimize.md about a run that has ended without an error.

use super::case::{AMPLE, Case};
use super::function::Term;
use crate::dense::{Matrix, norm};
use trlib::minimize::{Options, Outcome, Report};

pub struct Judge<'a> {
    pub case: &'a Case,
    pub x: &'a [f64],
    pub gradient: &'a [f64],
    pub outcome: Outcome,
    pub report: Report,
    /// Whether a callback has given one result that is not finite.
    pub was_spoilt: bool,
    pub shows_entries: bool,
}

impl Judge<'_> {
    pub fn judge(&self) {
        let Case { function, region, start, options, .. } = self.case;
        let first = region.nearest(start);
        assert!(region.contains(self.x), "the result is outside the box");
        assert!(Some(self.report.iterations) <= options.max_iterations, "too many steps");
        if matches!(self.outcome, Outcome::NotFinite(_)) && self.x == first {
            let is_smooth = function.term != Term::Logarithm && self.is_ordinary();
            assert!(self.was_spoilt || !is_smooth, "not finite without cause");
            return;
        }
        self.check_figures();
        // A step may rise by the error of f.
        let rise = self.report.value - function.value(&first);
        let allowed =
            10.0 * (self.report.iterations as f64) * self.error(&first).max(self.error(self.x));
        // Where a change in f may be noise the gradient decides, so a wrong one can lead uphill.
        let is_misled = function.slip != 1.0;
        assert!(
            rise <= allowed || is_misled || self.case.is_odd,
            "worse than the start: by {rise:e}"
        );
        self.check_outcome();
    }

    /// The error of f(x) that the minimiser has been told of.
    fn error(&self, x: &[f64]) -> f64 {
        let Case { function, options, .. } = self.case;
        options.noise + options.precision * function.value_size(x)
    }

    /// Whether the derivatives are right, and no number is near the end of its range.
    fn is_ordinary(&self) -> bool {
        let Case { function, is_odd, .. } = self.case;
        let mut units = function.units.iter().chain([&function.scale]);
        !is_odd
            && function.slip == 1.0
            && units.all(|unit| (1e-20..1e20).contains(unit))
            && self.case.region.nearest(&self.case.start).iter().all(|x| x.abs() < 1e30)
    }

    /// Whether f is strongly convex and in plain units, and nothing holds the method back.
    fn is_easy(&self) -> bool {
        let Case { function, options, subproblem, .. } = self.case;
        let is_convex = matches!(function.term, Term::Zero | Term::Quartic | Term::Hyperbola);
        is_convex
            && function.leftmost >= 0.1
            && function.has_plain_units()
            && self.is_ordinary()
            && !self.was_spoilt
            && subproblem.is_none()
            && options.max_radius == Options::default().max_radius
            && options.max_iterations == Some(AMPLE)
            && self.case.region.nearest(&self.case.start).iter().all(|x| x.abs() < 1e5)
    }

    fn gradient_norm(&self) -> f64 {
        norm(&self.case.region.project(self.x, self.gradient))
    }

    fn check_figures(&self) {
        let Self { case, x, gradient, report, .. } = self;
        assert_eq!(report.value, case.function.value(x), "a false value");
        // The entry of a fixed variable need not be finite.
        let is_true =
            |(&own, true_one): (&f64, f64)| own == true_one || !own.is_finite() && self.was_spoilt;
        assert!(gradient.iter().zip(case.function.gradient(x)).all(is_true), "a false gradient");
        let error = (report.gradient_norm - self.gradient_norm()).abs();
        assert!(error <= 1e-12 * self.gradient_norm() + 1e-320, "a false norm of the gradient");
        assert_eq!(report.active_bounds, case.region.count_active(x), "a false count of bounds");
    }

    fn check_outcome(&self) {
        let Self { case, report, outcome, .. } = self;
        let Case { function, options, .. } = case;
        let has_cause = match outcome {
            Outcome::Converged if report.at_rounding => {
                let is_default =
                    options.gradient_tolerance == Options::default().gradient_tolerance;
                self.check_no_fall_is_left();
                options.accept_rounding.unwrap_or(is_default)
            }
            Outcome::Converged => {
                self.check_no_saddle();
                self.gradient_norm() <= options.gradient_tolerance * (1.0 + 1e-12)
            }
            Outcome::IterationLimit => {
                // Towards a minimum at 0 the gradient falls on and on, and never meets a tolerance of 0.
                let is_beyond_reach =
                    options.gradient_tolerance == 0.0 && self.gradient_norm() <= 1e-7;
                Some(report.iterations) == options.max_iterations
                    && (!self.is_easy() || is_beyond_reach)
            }
            Outcome::Stopped => report.iterations == case.patience,
            Outcome::Unbounded => {
                let is_bounded = function.leftmost > 0.0 || function.term == Term::Quartic;
                !(is_bounded && self.is_ordinary())
            }
            Outcome::NoProgress => !self.is_easy() || self.gradient_norm() <= 1e-7,
            _ => !self.is_easy(),
        };
        assert!(has_cause, "{outcome:?} without cause: the gradient is {:e}", self.gradient_norm());
    }

    /// A run that claims to be at the minimum to rounding must leave no notable fall along any axis
    /// on which the slope is above the tolerance.
    fn check_no_fall_is_left(&self) {
        let Self { case, x, gradient, report, .. } = self;
        // Without entries the minimiser has only norms, in which a steep variable hides the others.
        let has_one_unit = case.function.units.windows(2).all(|pair| pair[0] == pair[1]);
        if !(self.is_ordinary() && (self.shows_entries || has_one_unit)) {
            return;
        }
        let fall_so_far = case.function.value(&case.region.nearest(&case.start)) - report.value;
        let allowed = 1e3 * (self.error(x) + case.options.precision * fall_so_far.abs());
        let hessian = case.function.hessian(x).0;
        let is_steep = |i: usize| gradient[i].abs() > case.options.gradient_tolerance;
        for i in (0..x.len()).filter(|&i| hessian[i][i] > 0.0 && is_steep(i)) {
            // Rounding x to the stated precision changes f too.
            let grain = hessian[i][i] * (case.options.precision * x[i]).powi(2);
            let mut moved = x.to_vec();
            moved[i] -= gradient[i] / hessian[i][i];
            let fall = report.value - case.function.value(&case.region.nearest(&moved));
            let is_notable = fall > allowed + 1e3 * grain;
            assert!(!is_notable, "a false success: x{i} gains {fall:e}, not {allowed:e}");
        }
    }

    /// If asked to, a run leaves marked negative curvature among the variables that have room.
    fn check_no_saddle(&self) {
        let Self { case, x, .. } = self;
        let Case { function, region, options, .. } = case;
        let is_plain = function.has_plain_units() && self.is_ordinary() && !self.was_spoilt;
        let is_sharp = options.gradient_tolerance <= 1e-6 && self.error(x) <= 1e-8;
        if !(options.leave_saddles && is_plain && is_sharp && case.subproblem.is_none()) {
            return;
        }
        let has_room = |&i: &usize| (x[i] - region.lower[i]).min(region.upper[i] - x[i]) > 0.1;
        let free: Vec<_> = (0..x.len()).filter(has_room).collect();
        let hessian = function.hessian(x).0;
        let values = Matrix::from_fn(free.len(), |i, j| hessian[free[i]][free[j]]).eigen().0;
        assert!(values.iter().all(|&value| value > -0.05), "a saddle point: {values:?}");
    }
}
