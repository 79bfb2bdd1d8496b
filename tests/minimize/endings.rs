//! Runs that do not end by the tolerance: unbounded functions, rounding, and wrong gradients.

use crate::support::*;
use trlib::minimize::{Cause, Outcome};

#[test]
fn an_unbounded_function_is_named_promptly() {
    let slope =
        Function::separable(|i, x| if i == 0 { [-x, -1.0, 0.0] } else { [x * x, 2.0 * x, 2.0] });
    let cliff = Function::separable(|_, x| [-x.exp(); 3]);
    let cubic = Function::separable(|_, x| [x * x * x, 3.0 * x * x, 6.0 * x]);
    for way in [Way::Gradient, Way::Hessian] {
        for (function, start) in [(&slope, &[1.0; 1000][..]), (&cliff, &[2.0]), (&cubic, &[-1.0])] {
            let Found { outcome, report, .. } = function.minimize(way, start);
            assert!(
                outcome == Outcome::Unbounded && report.iterations <= 300,
                "{outcome:?} {report:?}"
            );
        }
    }
}

#[test]
fn a_distant_minimum_is_not_taken_for_none() {
    let function = Function::separable(|_, x| [x * (0.5e-19 * x - 1.0), 1e-19 * x - 1.0, 1e-19]);
    for way in [Way::Gradient, Way::Hessian] {
        function.minimize(way, &[0.0]).assert_near(&[1e19], 1e13);
    }
}

/// Least squares with data near `level`, and its solution by the normal equations.
fn large_data(seed: u64, level: f64) -> (Function, Vec<f64>) {
    let mut random = Random::new(seed);
    let rows = build(20_000, |_| build(4, |_| random.normal()));
    let data = build(rows.len(), |_| level + random.normal());
    let best = solve(gram(&rows, &vec![1.0; rows.len()]), combination(&rows, &data));
    (least_squares(rows, data), best)
}

#[test]
fn a_minimum_to_rounding_is_a_success_unless_a_tolerance_is_set() {
    let mut at_rounding = 0;
    for (seed, way) in (0..8).zip([Way::Hessian, Way::Gradient].into_iter().cycle()) {
        // At the lower level some runs meet the tolerance by chance.
        let level = if seed < 4 { 3e5 } else { 3e8 };
        let (function, best) = large_data(seed, level);
        let found = function.minimize(way, &[0.0; 4]);
        found.assert_near(&best, 1e-13 * level);
        assert_eq!(found.report.at_rounding, found.report.gradient_norm > 1e-7);
        at_rounding += usize::from(found.report.at_rounding);
        let insisting = options(|options| options.accept_rounding = Some(false));
        for strict in [insisting, options(|options| options.gradient_tolerance = 1e-12)] {
            let Found { outcome, report, .. } = function.run(way, &[0.0; 4], None, strict);
            let met = report.gradient_norm <= strict.gradient_tolerance;
            assert!((outcome == Outcome::Converged) == met && !report.at_rounding);
        }
    }
    assert!(at_rounding >= 4);
}

#[test]
fn a_saddle_at_rounding_level_is_left_on_request() {
    let function = Function::separable(|i, x| {
        let cubic = [x * x * x / 3.0 - 2.0 * x, x * x - 2.0, 2.0 * x];
        (if i == 0 { cubic } else { [x.cos(), -x.sin(), -x.cos()] }).map(|term| 1e12 * term)
    });
    for way in [Way::Gradient, Way::Hessian] {
        let mut found =
            function.run(way, &[3.0, 0.0], None, options(|options| options.leave_saddles = true));
        found.x[1] = found.x[1].abs();
        found.assert_near(&[2_f64.sqrt(), std::f64::consts::PI], 1e-12);
    }
}

#[test]
fn a_wrong_gradient_ends_soon_and_never_passes_for_rounding() {
    let mistakes: [fn(usize, f64, f64) -> f64; 5] = [
        |_, _, g| -g,
        |i, _, g| if i == 0 { 1.0 - g } else { g },
        |_, _, _| 1.0,
        |_, x, g| g + 0.1 * x,
        |i, x, g| g + (1e9 * x + i as f64).cos(),
    ];
    for (mistake, way) in mistakes.into_iter().flat_map(|m| [(m, Way::Gradient), (m, Way::Hessian)])
    {
        let mut function = rosenbrock();
        function.evaluate = Box::new(move |x| {
            let (value, gradient) = chain(x, DOUBLE);
            (value, build(x.len(), |i| mistake(i, x[i], gradient[i])))
        });
        let found = function.minimize(way, &[1.3, 0.7, 0.8, 1.9, 1.2]);
        assert!(!found.report.at_rounding && found.work(way) <= 10_000, "{:?}", found.report);
    }
}

#[test]
fn a_kink_does_not_pass_for_rounding() {
    // The floor of this valley slopes down to (5, 5).
    let function = Function::new(|x| {
        let (across, along) = (x[0] - x[1], x[0] + x[1] - 10.0);
        let (wall, floor) = (1.0_f64.copysign(across), 2e-3 * along);
        (across.abs() + 1e-3 * along * along, vec![floor + wall, floor - wall])
    });
    let Found { outcome, report, .. } = function.minimize(Way::Gradient, &[1.0, 2.0]);
    let is_honest = report.value <= 1e-14 || report.cause == Some(Cause::NotSmooth);
    assert!(is_honest && report.gradients <= 1000, "{outcome:?} {report:?}");
}

#[test]
fn a_start_at_the_edge_of_the_domain() {
    let function = Function::separable(|_, x| [x * x.ln() - x, x.ln(), 1.0 / x]);
    function.minimize(Way::Gradient, &[1e-9, 30.0]).assert_near(&[1.0; 2], 1e-6);
}
