//! Hard cases in global mode: the promises, and what their check costs.

use super::case::{Case, Metric, diagonal};
use super::judge::{Mode, Setting};
use super::operator::Operator;
use super::{draw, in_every_family};
use crate::support::dense::{Matrix, dot, scaled};
use crate::support::problem::Problem;
use crate::support::random::Random;
use crate::support::{Verdict, assert_none, failures};
use std::cell::Cell;
use std::ops::ControlFlow;
use trlib::{Dense, Outcome, Report, Solver};

const GLOBAL: Setting = Setting { mode: Mode::Global, ..Setting::PLAIN };

/// g has no share in the leftmost eigenvector. The other eigenvalues reach up to 10¹⁰.
fn hard(random: &mut Random) -> (Problem, f64) {
    let (n, top) = (random.integer(2, 24), random.uniform(0.0, 10.0));
    let (pole, size) = (random.magnitude(-6.0, 1.0), random.magnitude(-3.0, 1.0));
    let mut values: Vec<_> = (0..n).map(|_| random.magnitude(-2.0, top) - pole).collect();
    let mut gradient = random.vector(n, -size, size);
    (values[0], gradient[0]) = (-pole, 0.0);
    let hessian = Matrix::diagonal(&values);
    let problem = if random.coin() {
        Problem::rotated(&hessian, &gradient, random)
    } else {
        Problem::new(hessian, gradient)
    };
    (problem, random.magnitude(-1.0, 4.0))
}

#[test]
fn hard_cases_and_their_re_solves_keep_the_promises() {
    let check = |random: &mut Random| -> Verdict {
        for fixed in &draw(hard, random) {
            for operator in [Operator::Exact, Operator::ALL[random.integer(1, 4)]] {
                let tolerance = if random.coin() { 1e-8 } else { 1e-4 };
                let (setting, mut case) =
                    (Setting { operator, tolerance, ..GLOBAL }, fixed.clone());
                let mut solver = setting.solver(Dense::new(case.gradient.len()), fixed);
                let answer = solver.solve(&case.gradient, case.radius);
                setting.judge(&case, answer.map_err(|error| error.to_string())?)?;
                case.radius *= random.magnitude(-1.5, 1.0);
                let answer = solver.resolve(case.radius);
                setting.judge(&case, answer.map_err(|error| error.to_string())?)?;
            }
        }
        Ok(())
    };
    assert_none([failures("hard cases", check)]);
}

/// The products that were no step of either Krylov space, and the report of a re-solve.
fn beyond_the_steps(case: &Case, tolerance: f64, verify: bool) -> (usize, Report) {
    let (setting, seen) = (Setting { tolerance, ..GLOBAL }, Cell::new(0));
    let solver = setting.solver(Dense::new(case.gradient.len()), case);
    let mut solver = solver.with_progress(|progress| {
        seen.set(progress.iterations);
        ControlFlow::Continue(())
    });
    solver.options.verify = verify;
    let (s, report) = solver.solve(&case.gradient, case.radius).unwrap();
    assert_eq!(setting.judge(case, (s, report)), Ok(()));
    assert!(report.hard_case && report.outcome == Outcome::Converged, "{report:?}");
    // The callback sees every step but the search's last.
    (report.hessian_products - (seen.get() + 1), solver.resolve(0.9 * case.radius).unwrap().1)
}

/// 200 eigenvalues from 1 to `top`, beside a hidden −1.
fn hidden_below(top: f64, radius: f64) -> Case {
    let value = |i| if i == 0 { -1.0 } else { 1.0 + (top - 1.0) * f64::from(i - 1) / 199.0 };
    let gradient: Vec<_> = (0..=200).map(|i| f64::from(i.min(1))).collect();
    diagonal(&(0..=200).map(value).collect::<Vec<_>>(), &gradient, radius)
}

#[test]
fn a_safe_hard_case_and_its_re_solves_are_not_measured() {
    for tolerance in [1e-4, 1e-8] {
        let (extra, again) = beyond_the_steps(&hidden_below(10.0, 10.0), tolerance, true);
        assert_eq!((extra, again.hessian_products, again.hard_case), (0, 0, true));
    }
}

/// The first step, the eigenvector and their sum are all in doubt here.
#[test]
fn a_doubtful_hard_case_is_measured_once_unless_verify_is_off() {
    for verify in [true, false] {
        let (extra, _) = beyond_the_steps(&hidden_below(1e3, 1.0), 1e-13, verify);
        assert_eq!(extra, usize::from(verify));
    }
}

#[test]
fn a_hard_case_has_its_objective_in_any_units() {
    for unit in [1e-296, 1e-150, 1e150, 1e290] {
        let mut solver = Solver::new(Dense::new(2), |x: &[f64], y: &mut [f64]| {
            y.copy_from_slice(&[-unit * x[0], unit * x[1]]);
            Ok(())
        });
        solver.options.global = true;
        // The minimiser is (±√15/2, −1/2).
        let report = solver.solve(&[0.0, unit], 2.0).unwrap().1;
        assert!((report.objective / unit / -2.25 - 1.0).abs() < 1e-8, "{unit:e}: {report:?}");
    }
}

/// Rounding at the scale of ‖H‖ would hide these eigenvalues. They decide the objective, so the
/// search must be checked, and must go on to a repair.
#[test]
fn curvature_far_below_the_size_of_h_is_found() {
    for pole in [1e-3, 1e-6, 1e-9] {
        let case = diagonal(&[-pole, 1.0, 3e4, 1e12], &[0.0, 1.0, 1.0, 1.0], 10.0 / pole.sqrt());
        let objective = GLOBAL.solve(&case).unwrap().0;
        assert!((objective / -50.5 - 1.0).abs() < 1e-3, "{pole}: {objective}");
    }
}

/// A search from a λ that rounding has left too large would miss these eigenvalues.
#[test]
fn curvature_just_beyond_the_multiplier_is_found() {
    in_every_family(|family, random| {
        let (problem, radius) = family(random);
        let mut case = Case::new(&problem.hessian, &problem.gradient, radius);
        let pole = 1.05 * Setting::PLAIN.solve(&case)?.1.multiplier;
        case.append(&Matrix::diagonal(&[-pole]), &[0.0], Metric::Identity, random);
        GLOBAL.solve(&case).map(drop)
    });
}

/// The Laplacian of a path of n nodes, with g in its range.
fn path(n: usize, radius: f64) -> Case {
    let degrees: Vec<_> = (0..n).map(|i| if i % (n - 1) == 0 { 1.0 } else { 2.0 }).collect();
    let path = Matrix::tridiagonal(&degrees, &vec![-1.0; n - 1]);
    Case::new(&path, &path.apply(&Random(0).vector(n, -1.0, 1.0)), radius)
}

/// The tolerance asks for more than rounding leaves of the eigenvalue 0, but the objective does not.
#[test]
fn a_null_vector_is_not_taken_for_negative_curvature() {
    for n in 3..40 {
        let report = Setting { tolerance: 1e-12, ..GLOBAL }.solve(&path(n, 1e4)).unwrap().1;
        assert!(!report.hard_case && !report.on_boundary, "{n}: {report:?}");
    }
}

/// Here the objective would notice rounding, so the search is repaired. Each Krylov space takes n
/// products, and a round at most 2n. One round may gain, and the next shows that nothing is left.
#[test]
fn the_repair_of_a_search_does_not_chase_a_null_vector() {
    let (mut products, mut orders) = (0, 0);
    for n in 20..80 {
        products += GLOBAL.solve(&path(n, 1e10)).unwrap().1.hessian_products;
        orders += n;
    }
    assert!(products < 6 * orders, "{products} for {orders}");
}

/// The search may meet the null vector first, and only its repair the eigenvalue.
#[test]
fn curvature_just_beyond_a_null_space_is_found() {
    let check = |random: &mut Random| -> Verdict {
        let (n, pole) = (random.integer(3, 10), 1e-14);
        let rank = random.integer(1, n - 1);
        let rows: Vec<_> = (0..n).map(|_| random.vector(rank, -1.0, 1.0)).collect();
        let singular = Matrix::from_fn(n, |i, j| dot(&rows[i], &rows[j]));
        let gradient = singular.apply(&random.vector(n, -1.0, 1.0));
        let mut case = Case::new(&singular, &gradient, 1e9);
        case.append(&Matrix::diagonal(&[-pole]), &[0.0], Metric::Identity, random);
        GLOBAL.solve(&case).map(drop)
    };
    assert_none([failures("beside a null space", check)]);
}

/// The eigenvector gives nearly all of the decrease, so how little g gives does not matter.
#[test]
fn a_tiny_gradient_does_not_prolong_the_search() {
    let case = hidden_below(100.0, 10.0);
    let mut solver = GLOBAL.solver(Dense::new(201), &case);
    solver.options.absolute_tolerance = 1e-2;
    let [small, tiny] =
        [1e-4, 1e-9].map(|size| solver.solve(&scaled(size, &case.gradient), 10.0).unwrap().1);
    assert!(small.hard_case && tiny.hard_case);
    assert_eq!(small.hessian_products, tiny.hessian_products);
}
