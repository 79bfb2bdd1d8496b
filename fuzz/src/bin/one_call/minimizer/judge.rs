//! The promises of docs/minimize.md about a run that has ended without an error.

use super::case::{AMPLE, Case, Traits, Way};
use super::function::Term;
use crate::dense::{Matrix, norm, plus};
use trlib::minimize::{Norm, Options, Outcome, Report};

/// The share of the fall so far that a success must not leave. The method aims much lower.
const NOTABLE: f64 = 1e-8;

pub struct Judge<'a> {
    pub case: &'a Case,
    pub x: &'a [f64],
    pub gradient: &'a [f64],
    pub outcome: Outcome,
    pub report: Report,
    /// Whether a callback has given one result that is not finite.
    pub was_spoilt: bool,
    pub traits: Traits,
}

impl Judge<'_> {
    pub fn judge(&self) {
        let Case { function, region, start, options, .. } = self.case;
        let first = region.nearest(start);
        assert!(region.contains(self.x), "the result is outside the box");
        assert!(Some(self.report.iterations) <= options.max_iterations, "too many steps");
        assert!(self.report.evaluations <= options.max_evaluations.unwrap_or(usize::MAX));
        assert_eq!(self.report.cause.is_some(), self.outcome == Outcome::NoProgress, "no cause");
        if self.outcome == Outcome::EvaluationLimit && self.report.gradient_norm.is_nan() {
            assert!(self.x == first, "the limit has left an iterate without a gradient");
            return;
        }
        if matches!(self.outcome, Outcome::NotFinite(_)) && self.x == first {
            let is_smooth = function.term != Term::Logarithm && self.case.is_ordinary();
            assert!(self.was_spoilt || !is_smooth, "not finite without cause");
            return;
        }
        self.check_figures();
        self.check_outcome();
    }

    /// Whether f is strongly convex and in plain units, and nothing holds the method back.
    fn is_easy(&self) -> bool {
        let Case { function, options, subproblem, .. } = self.case;
        let is_convex = matches!(function.term, Term::Zero | Term::Quartic | Term::Hyperbola);
        is_convex
            && function.leftmost >= 0.1
            && function.has_plain_units()
            && self.case.is_ordinary()
            && !self.was_spoilt
            && subproblem.is_none()
            && options.max_radius == Options::default().max_radius
            && options.max_iterations == Some(AMPLE)
            && self.case.region.nearest(&self.case.start).iter().all(|x| x.abs() < 1e5)
    }

    fn gradient_norm(&self) -> f64 {
        self.measure(self.x, self.gradient).unwrap_or(self.report.gradient_norm)
    }

    /// The chosen norm of a gradient, unless the library makes the metric.
    fn measure(&self, x: &[f64], gradient: &[f64]) -> Option<f64> {
        let projected = self.case.region.project(x, gradient);
        Some(match (self.case.options.norm, &self.case.inverse) {
            (Norm::Largest, _) => crate::dense::largest(&projected),
            (Norm::Dual, _) if self.traits.has_diagonal => return None,
            (Norm::Dual, Some(inverse)) => {
                norm(&projected.iter().zip(inverse).map(|(g, m)| g * m.sqrt()).collect::<Vec<_>>())
            }
            _ => norm(&projected),
        })
    }

    /// Whether the gradient meets a tolerance, as far as that can be told.
    fn meets_tolerance(&self) -> bool {
        let Case { function, region, start, options, way, .. } = self.case;
        let first = region.nearest(start);
        let is_known = *way != Way::ValuesAlone && !self.was_spoilt;
        let at_first = self.measure(&first, &function.gradient(&first)).filter(|_| is_known);
        let relative = options
            .relative_tolerance
            .map(|share| at_first.map_or(f64::INFINITY, |norm| share * norm));
        self.gradient_norm()
            <= options.gradient_tolerance.max(relative.unwrap_or(0.0)) * (1.0 + 1e-9)
    }

    fn check_figures(&self) {
        let Self { case, x, gradient, report, .. } = self;
        assert_eq!(report.value, case.function.value(x), "a false value");
        // One that is not finite on a bound is taken from just inside.
        let is_true = |(&own, true_one): (&f64, f64)| own == true_one || self.was_spoilt;
        let is_true = gradient.iter().zip(case.function.gradient(x)).all(is_true);
        assert!(is_true || case.way == Way::ValuesAlone, "a false gradient");
        let error = (report.gradient_norm - self.gradient_norm()).abs();
        assert!(
            error <= 1e-12 * self.gradient_norm() + f64::MIN_POSITIVE,
            "a false norm of the gradient"
        );
        assert_eq!(report.active_bounds, case.region.count_active(x), "a false count of bounds");
    }

    fn check_outcome(&self) {
        let Self { case, report, outcome, .. } = self;
        let Case { function, options, .. } = case;
        let has_cause = match outcome {
            Outcome::Converged if options.value_tolerance.is_some() => true,
            Outcome::Converged => {
                if !case.is_strict() {
                    self.check_no_fall_is_left();
                }
                if !report.at_rounding {
                    self.check_no_saddle();
                }
                if report.at_rounding { !case.is_strict() } else { self.meets_tolerance() }
            }
            Outcome::EvaluationLimit => options.max_evaluations.is_some(),
            Outcome::IterationLimit => {
                // Towards a minimum at 0 the gradient falls on and on, and never meets a tolerance of 0.
                let is_beyond_reach = (options.gradient_tolerance == 0.0
                    || options.relative_tolerance == Some(0.0))
                    && self.gradient_norm() <= 1e-7;
                Some(report.iterations) == options.max_iterations
                    && (!self.is_easy() || is_beyond_reach)
            }
            Outcome::Stopped => report.iterations == case.patience,
            Outcome::Unbounded => {
                let is_bounded = function.leftmost > 0.0 || function.term == Term::Quartic;
                !(is_bounded && self.case.is_ordinary())
            }
            Outcome::NoProgress => {
                let is_beyond_differences = case.way == Way::ValuesAlone && case.is_strict();
                !self.is_easy() || self.gradient_norm() <= 1e-7 || is_beyond_differences
            }
            _ => !self.is_easy(),
        };
        assert!(has_cause, "{outcome:?} without cause: the gradient is {:e}", self.gradient_norm());
    }

    /// A success without a tolerance leaves no notable fall nearby: along any axis, or along Newton's
    /// direction on the variables that are not on a bound.
    fn check_no_fall_is_left(&self) {
        let Self { case, x, report, .. } = self;
        let Case { function, region, options, .. } = case;
        // Without entries the minimiser has only norms, in which a steep variable hides the others.
        let has_one_unit = function.units.windows(2).all(|pair| pair[0] == pair[1]);
        if !(self.case.is_ordinary() && (self.traits.shows_entries || has_one_unit))
            || self.was_spoilt
        {
            return;
        }
        let fall_so_far = function.value(&region.nearest(&case.start)) - report.value;
        let (gradient, hessian) = (function.gradient(x), function.hessian(x).0);
        // Rounding x to the stated precision changes f too.
        let grain: f64 =
            (0..x.len()).map(|i| hessian[i][i].abs() * (options.precision * x[i]).powi(2)).sum();
        let allowed = 1e3 * (self.case.error(x) + grain) + NOTABLE * fall_so_far.abs();
        let along_axis = |i: usize| {
            (0..x.len()).map(|j| if i == j { gradient[i] / hessian[i][i] } else { 0.0 }).collect()
        };
        let newton =
            function.solve(x, |i| region.lower[i] < x[i] && x[i] < region.upper[i], &gradient);
        for step in (0..x.len()).map(along_axis).chain(newton.map(|(step, _)| step)) {
            let step: Vec<f64> = step;
            let in_units =
                norm(&(0..x.len()).map(|i| step[i] / function.units[i]).collect::<Vec<_>>());
            let share = (0.1 / in_units).min(options.max_radius / norm(&step)).min(1.0);
            let fall = report.value - function.value(&region.nearest(&plus(x, -share, &step)));
            let is_notable = fall > allowed && in_units.is_finite();
            assert!(!is_notable, "a false success: {step:?} gains {fall:e}, not {allowed:e}");
        }
    }

    /// If asked to, a run leaves marked negative curvature among the variables that have room.
    fn check_no_saddle(&self) {
        let Self { case, x, .. } = self;
        let Case { function, region, options, .. } = case;
        let is_plain = function.has_plain_units() && self.case.is_ordinary() && !self.was_spoilt;
        let is_sharp = options.gradient_tolerance <= 1e-6
            && options.relative_tolerance.is_none()
            && self.case.error(x) <= 1e-8;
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
