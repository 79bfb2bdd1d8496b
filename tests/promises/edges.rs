//! Minima at or near the edge of a box, or of the region where f is finite.

use crate::kit::problem::Problem;
use crate::kit::random::Random;
use crate::kit::tape::Curve;
use crate::kit::term::{dot, sum};
use crate::support::{ALL, Case, WITH_GRADIENT, check};

#[test]
fn a_maximum_on_a_bound_is_left() {
    for (well, start, n) in [(0.2, 1.0, 1), (0.2, 0.5, 1), (0.05, 1.0, 1), (0.2, 1.0, 4)] {
        let problem = Problem::new(&vec![start; n], |x| {
            sum(x.iter().map(|x| (x.square() - well * well).square()))
        });
        // A negative unit makes it an upper bound.
        let cases = [1.0, -1.0].map(|unit| {
            Case::new((well, start, n, unit), problem.clone().above(0.0))
                .with(|case| case.disguise.units.fill(unit))
        });
        check(cases, ALL, |end| end.succeeds_at(&vec![well; n], 1e-4));
    }
}

fn two_barriers(weight: f64, start: [f64; 2]) -> Case {
    let problem = Problem::new(&start, |p| {
        let (x, y) = (p[0], p[1]);
        let walls =
            (y - 8.0 * x * x.square()).barrier() + (y - (1.0 - x) * (1.0 - x).square()).barrier();
        y.map(|y, _| [y.abs().sqrt(), 0.5 / y.sqrt(), -0.25 / (y * y.sqrt())]) + weight * walls
    });
    Case::new((weight, start), problem)
}

#[test]
fn a_narrow_valley_along_a_barrier_is_followed() {
    let case = two_barriers(1e-4, [0.0, 10.0]);
    check([case], WITH_GRADIENT, |end| end.succeeds() && (end.f - 0.546206).abs() <= 1e-6);
    let others = [(1e-2, [0.0, 10.0]), (1e-3, [0.5, 3.0]), (1e-4, [-0.5, 5.0])];
    check(others.map(|(weight, start)| two_barriers(weight, start)), WITH_GRADIENT, |end| {
        end.is_right()
    });
}

/// The minimum is at a point without a gradient, so the outcome is left open.
#[test]
fn a_slope_that_is_not_finite_on_a_bound_does_not_hold_the_other_variables() {
    let roots: [(&str, Curve); 2] = [
        ("NaN", |x, _| [x.sqrt(), 0.5 * x.sqrt() / x, -0.25 * x.sqrt() / (x * x)]),
        ("infinite", |x, _| [x.sqrt(), 0.5 / x.sqrt(), -0.25 / (x * x.sqrt())]),
    ];
    let cases = roots.into_iter().flat_map(|(slope, root)| {
        [[0.1, 1.1], [2.0, -3.0]].map(|start| {
            let mut problem = Problem::new(&start, |x| x[0].map(root) + (x[1] - 1.0).square());
            problem.lower[0] = 0.0;
            Case::new((slope, start), problem)
        })
    });
    check(cases, ALL, |end| end.x[0] <= 1e-10 && (end.x[1] - 1.0).abs() <= 1e-3);
}

#[test]
fn an_entropy_is_minimised_though_its_curvature_is_huge_on_the_bound() {
    for (seed, bound) in (0..12).zip([1e-100, 1e-100, 1e-12, 1e-300].into_iter().cycle()) {
        let mut random = Random::named(&format!("entropy {seed}"));
        let logs: Vec<_> = (0..20).map(|_| 3.0 * random.normal()).collect();
        let problem =
            Problem::new(&[1.0; 20], |x| sum(x.iter().map(|x| x.entropy())) - dot(&logs, x));
        check([Case::new((seed, bound), problem.above(bound))], WITH_GRADIENT, |end| {
            end.succeeds() && end.x.iter().zip(&logs).all(|(x, log)| (x.ln() - log).abs() <= 1e-2)
        });
    }
}
