//! Success does not depend on the units of f or x, and looks along the softest directions.

use crate::kit::problem::Problem;
use crate::kit::term::sum;
use crate::kit::trial::Mode;
use crate::support::{ALL, Case, Ending, WITH_GRADIENT, check, nist, rosenbrock};

#[test]
fn a_variable_may_have_any_unit() {
    let cases = [1e8, 1e12, 1e4, 1e-8].map(|unit| {
        let problem = Problem::new(&[0.0], |x| (x[0] - 1.0).square());
        Case::new(unit, problem).with(|case| case.disguise.units[0] = unit)
    });
    check(cases, ALL, |end| end.succeeds_at(&[1.0], 1e-5));
}

#[test]
fn f_may_have_any_unit() {
    let cases = [1e-9, 1e-30, 1e-4, 1e9, 1e30].map(|scale| {
        let problem = Problem::new(&[-1.2, 1.0], rosenbrock);
        Case::new(scale, problem).with(|case| case.disguise.scale = scale)
    });
    check(cases, ALL, |end| end.succeeds_at(&[1.0, 1.0], 1e-4));
}

#[test]
fn a_weak_variable_reaches_its_minimum() {
    let cases = [1e-8, 1e-6, 1e-10, 1e-12].map(|weight| {
        let problem =
            Problem::new(&[0.0, 0.0], |x| (x[0] - 1.0).square() + weight * (x[1] - 3.0).square());
        Case::new(weight, problem)
    });
    check(cases, ALL, |end| end.succeeds_at(&[1.0, 3.0], 1e-3));
}

#[test]
fn a_line_through_time_stamps_is_found_or_the_run_fails() {
    let cases = [1.7e9, 2e3, 1e6, 1e8].map(|epoch| {
        let problem = Problem::new(&[0.0, 0.0], |p| {
            sum([0.0, 1.0, 2.0].map(|k| (p[0] * (epoch + k) + p[1] - k).square()))
        });
        Case::new(epoch, problem)
    });
    // Differences of values cannot see a direction that is more than 1e10 times softer than another.
    let [late, early, later, latest] = cases;
    let is_honest = |end: &mut Ending| end.f <= 1e-6 || end.outcome.is_some() && !end.succeeds();
    check([early], ALL, is_honest);
    check([late, later, latest], WITH_GRADIENT, is_honest);
}

#[test]
fn a_long_curved_valley_in_raw_units_is_followed_to_its_end() {
    let fit = nist("MGH10");
    let is_right = |f: f64| (f - 87.945855171).abs() <= 1e-4;
    let cases = [1, 2].map(|start| Case::new(start, fit.problem(start)));
    check(cases, WITH_GRADIENT, |end| end.succeeds() && is_right(end.f));
    let mut exact = fit.problem(1);
    exact.tape.gauss_newton = false;
    check([Case::new("exact", exact)], &[Mode::Hessian], |end| end.succeeds() && is_right(end.f));
}
