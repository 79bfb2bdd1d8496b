//! Runs with no ordinary minimum to find end promptly, and say what they found.

use crate::kit::problem::Problem;
use crate::kit::random::Random;
use crate::kit::tape::Curve;
use crate::kit::term::{dot, sum};
use crate::kit::trial::Mode;
use crate::support::{ALL, Case, Ending, check};
use trlib::minimize::Outcome;

fn is_prompt(end: &Ending) -> bool {
    // Differences smooth a kink over, so that it is not recognised.
    let each = if end.trial.mode == Mode::Values { 250 } else { 150 };
    end.outcome.is_some() && end.trial.iterations <= each * end.x.len().max(3)
}

#[test]
fn a_flat_minimum_ends_promptly() {
    let settings = [(4, 0.0, 1), (4, 1.0, 1), (6, 0.0, 1), (4, 0.0, 5), (4, -2.0, 20)];
    let cases = settings.map(|(power, centre, n)| {
        let problem = Problem::new(&Random::named("flat").vector(n, 2.0, 4.0), |x| {
            let squares = x.iter().map(|&x| (x - centre).square());
            sum(squares.map(|y| if power == 4 { y.square() } else { y * y.square() }))
        });
        Case::new((power, centre, n), problem)
    });
    check(cases, ALL, |end| end.succeeds() && end.f <= 1e-6 && end.trial.iterations <= 200);
}

#[test]
fn an_infimum_at_infinity_ends_promptly() {
    let separable = |n: usize| {
        let mut random = Random::named("separable");
        let problem = Problem::new(&vec![0.0; n], |x| {
            sum((0..10 * n).map(|_| {
                let features = random.vector(n, -1.0, 1.0);
                (dot(&features, x) * -features.iter().sum::<f64>().signum()).softplus()
            }))
        });
        Case::new(n, problem)
    };
    let decay = Case::new("decay", Problem::new(&[0.0], |x| (-x[0]).exp()));
    let cases = [separable(1), separable(3), separable(10), decay];
    check(cases, ALL, |end| end.f <= 1e-5 && end.outcome.is_some() && end.trial.iterations <= 200);
}

#[test]
fn a_singular_quadratic_with_a_slope_is_unbounded() {
    let cases = [(4, 1.0), (2, 1.0), (10, 1.0), (4, 1e-6), (7, 1e4)].map(|(n, force)| {
        let problem = Problem::new(&vec![0.0; n], |x| {
            0.5 * sum(x.windows(2).map(|x| (x[1] - x[0]).square())) - force * x[0]
        });
        Case::new((n, force), problem)
    });
    check(cases, ALL, |end| end.outcome == Some(Outcome::Unbounded) && is_prompt(end));
}

fn separable(curve: Curve, n: usize) -> Problem {
    let start = Random::named("separable").vector(n, -5.0, 5.0);
    Problem::new(&start, |x| sum(x.iter().map(|x| x.map(curve))))
}

#[test]
fn a_gradient_that_is_off_by_a_factor_ends_promptly() {
    let curves: [(&str, Curve); 3] = [
        ("200", |x, _| [(x - 1.0).powi(2) / 200.0, 2.0 * (x - 1.0), 2.0]),
        ("1e4", |x, _| [(x - 1.0).powi(2) / 1e4, 2.0 * (x - 1.0), 2.0]),
        ("-1", |x, _| [(x - 1.0).powi(2), -2.0 * (x - 1.0), 2.0]),
    ];
    let cases = curves.into_iter().flat_map(|(factor, curve)| {
        [1, 5, 200].map(|n| Case::new((factor, n), separable(curve, n)))
    });
    check(cases, &[Mode::Gradient, Mode::Hessian], |end| {
        is_prompt(end) && (!end.succeeds() || end.succeeds_at(&vec![1.0; end.x.len()], 1e-3))
    });
}

#[test]
fn a_kink_ends_promptly() {
    let curves: [(&str, Curve); 2] = [
        ("at 0", |x, _| [x.abs(), if x == 0.0 { 0.0 } else { x.signum() }, 0.0]),
        ("at 1", |x, _| [(x - 1.0).abs(), (x - 1.0).signum(), 0.0]),
    ];
    let cases = curves.into_iter().flat_map(|(place, curve)| {
        [1, 2, 5, 20].map(|n| Case::new((place, n), separable(curve, n)))
    });
    check(cases, &[Mode::Values, Mode::Gradient], |end| {
        is_prompt(end) && (!end.succeeds() || end.f <= 1e-5)
    });
}
