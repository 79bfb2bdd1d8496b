//! Noise in f neither fakes a minimum nor hides one.

use crate::kit::disguise::Rounding;
use crate::kit::polish::polish;
use crate::kit::problem::Problem;
use crate::kit::term::{Term, sum};
use crate::support::{ALL, Case, WITH_GRADIENT, check, rosenbrock};

#[test]
fn a_value_that_was_printed_leads_to_the_minimum() {
    for (digits, centre) in [(6, 5.0), (6, -40.0), (4, 5.0), (9, 0.3)] {
        let problem = Problem::new(&[0.0], |x| (x[0] - centre).square());
        let case = Case::new((digits, centre), problem)
            .with(|case| case.disguise.rounding = Rounding::Printed(digits));
        check([case], ALL, |end| end.succeeds_at(&[centre], 1e-3));
    }
}

#[test]
fn a_large_offset_costs_no_more_than_its_rounding() {
    let cases = [1e8, -1e8, 1e4, 1e10].map(|offset| {
        let problem = Problem::new(&[-1.2, 1.0], rosenbrock).with_minimum(0.0);
        Case::new(offset, problem).with(|case| case.disguise.offset = offset)
    });
    check(cases, ALL, |end| end.is_right());
}

/// The negative log-likelihood of u² on [0, 1], by the logarithms of a variance and a length.
fn gaussian_process<'a>(p: &[Term<'a>], points: usize, nugget: f64) -> Term<'a> {
    let u = |i: usize| i as f64 / (points - 1) as f64;
    let kernel = |i, j| (p[0] - 0.5 * (u(i) - u(j)).powi(2) * (-2.0 * p[1]).exp()).exp();
    let less = |first: Term<'a>, a: &[Term<'a>], b: &[Term<'a>]| {
        a.iter().zip(b).fold(first, |rest, (&a, &b)| rest - a * b)
    };
    let (mut factor, mut whitened) = (Vec::<Vec<Term>>::new(), Vec::new());
    for i in 0..points {
        let mut row = Vec::new();
        for (j, earlier) in factor.iter().enumerate() {
            row.push(less(kernel(i, j), &row, earlier) / earlier[j]);
        }
        row.push(less(kernel(i, i) + nugget, &row, &row).sqrt());
        whitened.push(less(0.0 * p[0] + u(i) * u(i), &row, &whitened) / row[i]);
        factor.push(row);
    }
    sum((0..points).map(|i| 0.5 * whitened[i].square() + factor[i][i].ln()))
}

#[test]
fn the_noise_of_a_cholesky_factor_is_recognised() {
    let settings = [(8, 1e-6), (6, 1e-6), (12, 1e-6), (8, 1e-5), (10, 1e-7)];
    let cases = settings.into_iter().flat_map(|(points, nugget)| {
        [[0.0, 0.0], [1.0, -1.0]].map(|start| {
            let problem = Problem::new(&start, |p| gaussian_process(p, points, nugget));
            Case::new((points, nugget, start), problem)
        })
    });
    // The running bound on the rounding error of a factorisation is far too large to judge by.
    check(cases, WITH_GRADIENT, |end| {
        let least = polish(&mut end.trial.problem, &end.x, f64::NEG_INFINITY);
        end.succeeds() && end.f - least <= 1e-6 * least.abs()
    });
}
