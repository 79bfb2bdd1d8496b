//! Runs within bounds. `Function::run` fails each of them on any call outside the box.

use crate::support::*;
use crate::wells::Wells;
use trlib::minimize::{Minimizer, Outcome};
use trlib::{Dense, Error};

const INF: f64 = f64::INFINITY;

fn distance_to(centre: fn(usize) -> f64) -> Function {
    Function::separable(move |i, x| [(x - centre(i)).powi(2), 2.0 * (x - centre(i)), 2.0])
}

#[test]
fn every_kind_of_bound_from_a_start_outside() {
    let (lower, upper) = ([0.1, -INF, 0.3, -INF, -1.0], [INF, -0.7, 0.3, INF, 1.0]);
    for way in WAYS {
        let found =
            distance_to(|_| 0.05).minimize_within(way, &[-9.0, 9.0, 9.0, 9.0, 9.0], &lower, &upper);
        found.assert_near(&[0.1, -0.7, 0.3, 0.05, 0.05], 1e-7);
        assert_eq!(found.x[..3], [0.1, -0.7, 0.3]);
        assert!(found.report.gradient_norm <= 1e-7);
    }
}

#[test]
fn all_variables_may_be_fixed() {
    for way in WAYS {
        let found = rosenbrock().minimize_within(way, &[0.0; 2], &[2.0, 3.0], &[2.0, 3.0]);
        found.assert_near(&[2.0, 3.0], 0.0);
        assert_eq!((found.report.values, found.report.iterations), (1, 0));
    }
}

#[test]
fn narrow_ranges_from_a_corner() {
    for (way, width) in WAYS.into_iter().flat_map(|way| [(way, 1e-9), (way, f64::EPSILON)]) {
        let function = distance_to(|i| [0.0, 2.0, 3.0][i]);
        let (lower, upper) = ([1.0, 1.0, 0.0], [1.0 + width, 1.0 + width, 9.0]);
        let found = function.minimize_within(way, &[1.0 + width, 1.0, 0.0], &lower, &upper);
        found.assert_near(&[1.0, 1.0, 3.0], 1e-7);
        assert_eq!(found.x[..2], [1.0, 1.0 + width]);
    }
}

#[test]
fn logarithms_and_roots() {
    // The entropy's gradient is −∞ on the bound, and its minima are at exp(−3i).
    let entropy = Function::separable(|i, x| {
        let price = 3.0 * i as f64;
        [if x > 0.0 { x * (x.ln() - 1.0 + price) } else { 0.0 }, x.ln() + price, 1.0 / x]
    });
    // The root's gradient is +∞ on the bound, where the first variable ends.
    let root = Function::separable(|i, x| match i {
        0 => [x.sqrt(), 0.5 / x.sqrt(), -0.25 / x.powf(1.5)],
        _ => [(x - 2.0).cosh(), (x - 2.0).sinh(), (x - 2.0).cosh()],
    });
    for way in WAYS {
        let found = entropy.minimize_within(way, &[0.5; 4], &[0.0; 4], &[INF; 4]);
        found.assert_near(&build(4, |i| (-3.0 * i as f64).exp()), 1e-6);
        let found = root.minimize_within(way, &[0.5, 9.0], &[0.0; 2], &[INF; 2]);
        found.assert_near(&[0.0, 2.0], 1e-6);
        assert_eq!(found.x[0], 0.0);
    }
}

/// A convex problem that is built around its conditions for optimality. Its variables are in turn
/// free, on the lower bound, on the upper, and on the lower with a multiplier of 0.
fn check_a_built_problem(seed: u64, digits: f64, way: Way) {
    let (mut random, n) = (Random::new(seed), 16);
    let units = build(n, |_| 10_f64.powf(random.uniform(-digits, digits)));
    let best = build(n, |i| random.normal() * units[i]);
    let mut room = |i: usize| random.uniform(0.1, 2.0) * units[i];
    let lower = build(n, |i| if i % 2 == 1 { best[i] } else { best[i] - room(i) });
    let upper = build(n, |i| if i % 4 == 2 { best[i] } else { best[i] + room(i) });
    let multipliers = build(n, |i| [0.0, 1.0, -1.0, 0.0][i % 4] / units[i]);
    let rows = build(2 * n, |_| build(n, |i| random.normal() / units[i]));
    let data = build(2 * n, |k| dot(&rows[k], &best));
    let mut function = least_squares(rows.clone(), data.clone());
    let (squares, centre) = (least_squares(rows, data).evaluate, best.clone());
    function.evaluate = Box::new(move |x| {
        let (value, gradient) = squares(x);
        let linear = dot(&multipliers, &build(n, |i| x[i] - centre[i]));
        (value + linear, build(n, |i| gradient[i] + multipliers[i]))
    });
    let start = build(n, |i| 3.0 * random.normal() * units[i]);
    let Found { outcome, report, x } = function.minimize_within(way, &start, &lower, &upper);
    assert_eq!(outcome, Outcome::Converged, "seed {seed}, {way:?}: {report:?}");
    for i in 0..n {
        let allowed = if matches!(i % 4, 1 | 2) { 0.0 } else { 1e-4 * units[i] };
        assert!((x[i] - best[i]).abs() <= allowed, "seed {seed}, {way:?}, variable {i}");
    }
}

#[test]
fn degenerate_problems() {
    for seed in 0..20 {
        WAYS.into_iter().for_each(|way| check_a_built_problem(seed, 0.5, way));
    }
}

#[test]
fn badly_scaled_problems() {
    for seed in 0..20 {
        check_a_built_problem(seed, 6.0, Way::Gradient);
        check_a_built_problem(seed, 2.0, Way::Diagonal);
    }
}

#[test]
fn bounds_that_are_never_met_change_nothing() {
    let start = build(10, |i| [-1.2, 1.0][i % 2]);
    for (way, far) in WAYS.into_iter().flat_map(|way| [(way, 1e3), (way, f64::MAX), (way, INF)]) {
        let free = rosenbrock().minimize(way, &start);
        let boxed = rosenbrock().minimize_within(way, &start, &[-far; 10], &[far; 10]);
        assert_eq!(boxed.outcome, Outcome::Converged);
        assert_eq!((boxed.work(way), boxed.x), (free.work(way), free.x));
    }
}

#[test]
fn thousands_of_bounds_change_in_one_step() {
    let (n, function) = (9000, distance_to(|i| [-1.0, 0.5, 2.0][i % 3]));
    let (start, bounds) = (build(n, |i| [1.0, 0.0, 0.0][i % 3]), [vec![0.0; n], vec![1.0; n]]);
    for way in [Way::Gradient, Way::Hessian] {
        let options = options(|options| options.initial_radius = Some(200.0));
        let found = function.run(way, &start, Some([&bounds[0], &bounds[1]]), options);
        found.assert_near(&build(n, |i| [0.0, 0.5, 1.0][i % 3]), 1e-8);
        assert!(found.report.iterations <= 4, "{:?}", found.report);
    }
}

#[test]
fn a_distant_bound_is_reached() {
    let function = Function::separable(|_, x| [-x, -1.0, 0.0]);
    for way in [Way::Gradient, Way::Hessian] {
        function.minimize_within(way, &[0.0], &[0.0], &[1e25]).assert_near(&[1e25], 0.0);
        assert_eq!(
            function.minimize_within(way, &[0.0], &[0.0], &[INF]).outcome,
            Outcome::Unbounded
        );
    }
}

#[test]
fn saddles_are_left_only_where_the_box_allows() {
    // Both variables have negative curvature, but the gradient holds the second on its bound.
    let function = Function::separable(|i, x| {
        let [pull, bend] = [[0.0, 1.0], [9.0, 5.0]][i];
        [pull * x - bend * x * x, pull - 2.0 * bend * x, -2.0 * bend]
    });
    let options = options(|options| options.leave_saddles = true);
    for (way, side) in WAYS.into_iter().flat_map(|way| [(way, -1.0_f64), (way, 1.0)]) {
        let (lower, upper) = ([side.min(0.0), 0.0], [side.max(0.0), 0.5]);
        function.minimize_within(way, &[0.0; 2], &lower, &upper).assert_near(&[0.0; 2], 0.0);
        function
            .run(way, &[0.0; 2], Some([&lower, &upper]), options)
            .assert_near(&[side, 0.0], 0.0);
    }
}

#[test]
fn a_bad_bound_is_named_before_any_call() {
    let cases: [(&[f64], &[f64], usize); 6] = [
        (&[0.0, 2.0, 0.0], &[1.0; 3], 1),
        (&[0.0; 3], &[1.0, 1.0, f64::NAN], 2),
        (&[INF, 0.0, 0.0], &[INF; 3], 0),
        (&[-INF; 3], &[0.0, -INF, 0.0], 1),
        (&[0.0; 2], &[1.0; 3], 2),
        (&[0.0; 3], &[1.0; 4], 3),
    ];
    for (lower, upper, expected) in cases {
        let (mut wells, mut x) = (Wells::new(0..3, true), [5.0; 3]);
        wells.fails_at = 1;
        let error = Minimizer::new(Dense::new(3)).minimize_within(&mut wells, &mut x, lower, upper);
        assert!(
            matches!(error, Err(Error::InvalidBound { index, .. }) if index == expected),
            "{error:?}"
        );
        assert_eq!(x, [5.0; 3]);
    }
}
