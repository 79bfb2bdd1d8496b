//! Single problems that mislead the recurrences, and what checking costs on those that do not.

use super::case::{Case, diagonal};
use super::judge::{Mode, Setting};
use super::operator::Operator;
use crate::support::dense::{Matrix, norm};
use trlib::{Dense, Outcome, Solver};

fn gauss_newton() -> Case {
    let rows = [[1.0, -2.0, -1.0], [-2.0, 5.0, 1.0], [-1.0, 1.0, 2.0]];
    Case::new(&Matrix(rows.map(Vec::from).into()), &[1.000001, -2.0, -1.0], 10.0)
}

fn well_conditioned(radius: f64) -> Case {
    diagonal(&(0..500).map(|i| 1.0 + 0.1 * f64::from(i)).collect::<Vec<_>>(), &[1.0; 500], radius)
}

#[test]
fn singular_and_graded_matrices_give_their_minima() {
    let path = Matrix::tridiagonal(&[1.0, 2.0, 2.0, 1.0], &[-1.0; 3]);
    for (case, minimum) in [
        (gauss_newton(), -0.500009),
        (Case::new(&path, &[1.0, -1.0 + 1e-7, 0.0, 0.0], 100.0), -0.500005),
        (diagonal(&[0.0, 1e9], &[1.0, 1.0], 1.0), -1.0),
        (diagonal(&[0.0, 1.0], &[1e-4, 1.0], 1e6), -100.5),
        (diagonal(&[1e20, -1.0], &[1.0, 1.0], 1.0), -1.5),
    ] {
        for mode in Mode::ALL {
            let (objective, report) = Setting { mode, ..Setting::PLAIN }.solve(&case).unwrap();
            assert!((objective / minimum - 1.0).abs() < 1e-5, "{objective}: {mode:?}, {report:?}");
            assert_eq!(report.outcome, Outcome::Converged, "{minimum}, {mode:?}");
        }
    }
}

#[test]
fn a_second_pass_that_goes_astray_is_replaced() {
    let value = |i| 1e-4 * 1e7f64.powf(f64::from(i) / 199.0) * if i % 2 == 0 { -1e-3 } else { 1.0 };
    let case = diagonal(&(0..200).map(value).collect::<Vec<_>>(), &[1.0; 200], 1000.0);
    let setting = Setting { mode: Mode::NoBudget, operator: Operator::Varying, tolerance: 1e-8 };
    let mut solver = setting.solver(Dense::new(200), &case);
    let (s, report) = solver.solve(&case.gradient, case.radius).unwrap();
    assert_eq!(report.outcome, Outcome::Converged);
    assert!(case.residual(s, report.multiplier) <= 1e-8 * norm(&case.gradient));

    let shift = 2.0 * report.multiplier;
    let (s, report) = solver.regularize(shift).unwrap();
    assert_eq!((report.outcome, report.multiplier), (Outcome::Converged, shift));
    assert!(case.residual(s, shift) <= 1e-8 * norm(&case.gradient));
    assert!((report.objective / case.objective(s) - 1.0).abs() < 1e-12);
}

/// Left to run, such a pass grows without bound.
#[test]
fn a_second_pass_ends_before_it_overflows() {
    let values: Vec<_> = (0..60).map(|i| 1.4f64.powi(i) - 2.0).collect();
    let case = diagonal(&values, &[1.0; 60], 1.0);
    let mut product = Operator::Varying.product(&case);
    let mut solver = Solver::new(Dense::new(60), |x: &[f64], y: &mut [f64]| {
        assert!(norm(x) < 1e6);
        product(x, y);
        Ok(())
    });
    solver.options.memory_budget = 0;
    let setting = Setting { operator: Operator::Varying, ..Setting::PLAIN };
    assert_eq!(setting.judge(&case, solver.solve(&case.gradient, 1.0).unwrap()), Ok(()));
}

#[test]
fn products_in_single_precision_never_leave_its_range() {
    for size in [1e-25, 1e25] {
        let values: Vec<_> = (0..30).map(|i| size * (f64::from(i) - 1.0)).collect();
        for gradient in [1e-60, 1e-4 * size, 1e60] {
            let case = diagonal(&values, &[gradient; 30], 10.0 * gradient / size);
            let setting =
                Setting { operator: Operator::Float32, tolerance: 1e-4, ..Setting::PLAIN };
            assert_eq!(setting.solve(&case).unwrap().1.outcome, Outcome::Converged);
        }
    }
}

#[test]
fn squares_may_overflow_and_underflow() {
    for (of_hessian, of_gradient) in
        [(1e-170, 1e-170), (1e170, 1e170), (1.0, 1e-170), (1e-200, 1.0)]
    {
        let mut solver = Solver::new(Dense::new(3), |x: &[f64], y: &mut [f64]| {
            (0..3).for_each(|i| y[i] = of_hessian * (i + 1) as f64 * x[i]);
            Ok(())
        });
        let unit = of_gradient / of_hessian;
        // With λ = 1 the step is −(1/2, 1/3, 1/4).
        for (radius, lambda) in [(10.0, 0.0), (61f64.sqrt() / 12.0, 1.0)] {
            let (s, report) = solver.solve(&[of_gradient; 3], radius * unit).unwrap();
            assert_eq!(report.outcome, Outcome::Converged);
            assert!((0..3).all(|i| (s[i] / unit + 1.0 / (i as f64 + 1.0 + lambda)).abs() < 1e-12));
        }
    }
}

#[test]
fn a_safe_solve_and_its_re_solves_are_not_measured() {
    for radius in [1.0, 100.0] {
        let case = well_conditioned(radius);
        let mut solver = Setting::PLAIN.solver(Dense::new(500), &case);
        let report = solver.solve(&case.gradient, radius).unwrap().1;
        assert_eq!(report.hessian_products, report.iterations);
        assert_eq!(solver.resolve(0.5).unwrap().1.hessian_products, 0);
    }
}

#[test]
fn an_inexact_operator_costs_one_product_unless_verify_is_off() {
    let case = well_conditioned(1.0);
    let setting = Setting { operator: Operator::Float32, tolerance: 1e-4, ..Setting::PLAIN };
    let mut solver = setting.solver(Dense::new(500), &case);
    for verify in [true, false] {
        solver.options.verify = verify;
        let report = solver.solve(&case.gradient, 1.0).unwrap().1;
        assert_eq!(report.outcome, Outcome::Converged);
        assert_eq!(report.hessian_products, report.iterations + usize::from(verify));
    }
}

#[test]
fn a_tolerance_out_of_reach_ends_promptly() {
    for (operator, radius) in Operator::ALL.into_iter().flat_map(|o| [(o, 1.0), (o, 100.0)]) {
        let case = well_conditioned(radius);
        let setting = Setting { operator, tolerance: 0.0, ..Setting::PLAIN };
        let mut solver = setting.solver(Dense::new(500), &case);
        let (s, report) = solver.solve(&case.gradient, radius).unwrap();
        assert_eq!(report.outcome, Outcome::Inaccurate);
        let floor = norm(&operator.floor(&case, s)) + f64::EPSILON * norm(&case.gradient);
        assert!(case.residual(s, report.multiplier) <= 10.0 * floor, "{operator:?}, {report:?}");
        // Chebyshev's bound for condition 51 is 130 steps to reach ε.
        assert!(report.hessian_products <= 200, "{operator:?}, {report:?}");
    }
}

/// Conjugate gradients, as trlib 0.4 runs them, take 2,741 and 1,225 products.
#[test]
fn ill_conditioning_alone_needs_no_repair() {
    let spectrum = |n: i32, low: f64| {
        (0..n).map(move |i| low * (1e3 / low).powf(f64::from(i) / f64::from(n - 1)))
    };
    let long: Vec<_> = [-1e-2].into_iter().chain(spectrum(4999, 1e-2)).collect();
    for (values, tolerance, products) in
        [(long, 1e-9, 2741), (spectrum(200, 1e-4).collect(), 1e-8, 1225)]
    {
        let case = diagonal(&values, &vec![1.0; values.len()], 1e3);
        let report = Setting { tolerance, ..Setting::PLAIN }.solve(&case).unwrap().1;
        assert_eq!(report.outcome, Outcome::Converged);
        assert!(report.hessian_products <= report.iterations + 1, "{report:?}");
        assert!(report.iterations <= products, "{report:?}");
    }
}

/// The reciprocal of these radii overflows.
#[test]
fn a_subnormal_step_costs_no_more_than_any_other() {
    let values: Vec<_> = (-1..7).map(f64::from).collect();
    let first = diagonal(&values, &[1.0; 8], 1.0).minimiser()[0];
    for unit in [1e-310, 1e-315] {
        let case = diagonal(&values, &[unit; 8], unit);
        let mut solver = Setting::PLAIN.solver(Dense::new(8), &case);
        let (s, report) = solver.solve(&case.gradient, unit).unwrap();
        assert_eq!((report.outcome, report.hessian_products), (Outcome::Converged, 8));
        assert!((s[0] / unit - first).abs() < 1e-7, "{unit:e}: {s:?}");
    }
}
