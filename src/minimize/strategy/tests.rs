use super::course::{Course, Situation};
use super::forcing::Forcing;
use super::radius::Radius;
use super::{Strategy, Subsolver};
use crate::Dense;
use crate::minimize::fixture::{Setup, assert_close, verdict};
use crate::minimize::model::Bfgs;
use crate::minimize::path::{Path, Verdict};
use crate::minimize::problem::Problem;
use crate::minimize::restart::Restart;
use crate::solver::Subproblem;

#[test]
fn the_radius_follows_the_ratios() {
    let after = |ratios: &[f64]| {
        let mut radius = Radius::new(1.0);
        ratios.iter().for_each(|&ratio| radius.adapt(&verdict(ratio)));
        radius.value()
    };
    assert_eq!([after(&[0.1]), after(&[0.5]), after(&[0.8])], [0.5, 1.0, 2.0]);
    assert_eq!([after(&[1.0]), after(&[0.5, 1.0])], [4.0, 2.0]);
    // The parabola with the slope −2 that rises by 0.5 has its bottom at 0.4.
    assert_eq!([after(&[-0.5]), after(&[-99.0]), after(&[f64::NAN])], [0.4, 0.25, 0.25]);
}

#[test]
fn a_subproblem_is_solved_as_well_as_the_model_deserves() {
    let tolerance = |forcing: &Forcing, n, goal| forcing.options(n, goal, true).tolerance;
    let mut forcing = Forcing::FIRST;
    assert!(tolerance(&forcing, 100.0, 1e-9) == 0.5 && tolerance(&forcing, 3.0, 1e-9) < 1e-10);
    forcing.accept(1.0, false);
    assert!((0.1..0.5).contains(&tolerance(&forcing, 100.0, 1e-9)), "one ratio may be luck");
    assert!(tolerance(&forcing, 100.0, 0.01) < 0.01, "the goal is near");
    forcing.accept(1.0, true);
    assert_eq!(tolerance(&forcing, 100.0, 1e-9), 0.5, "the face has changed");
}

fn bowl() -> Setup {
    Setup::bowl(&[3.0, 4.0], &[1.0; 2])
}

fn with_hessian(setup: &mut Setup) {
    setup.curvatures = Some(|x| vec![1.0; x.len()]);
}

fn with_preconditioner(setup: &mut Setup) {
    setup.preconditioner = Some(vec![1e-6; 2]);
}

fn restart(problem: &mut Problem<Dense>, path: &Path<Dense>, it: &mut Course<Dense>, why: Restart) {
    let matrix = &mut Bfgs::new(problem).unwrap();
    it.restart(problem, Situation { at: path.current(), matrix, distance: 1.0 }, why).unwrap();
}

fn is_secant_after(setup: Setup, causes: &[Restart]) -> bool {
    setup.run(|problem, path| {
        let mut course = Course::new(problem, path.current()).unwrap();
        causes.iter().for_each(|&cause| restart(problem, path, &mut course, cause));
        course.is_secant()
    })
}

#[test]
fn steps_are_quasi_newton_without_a_hessian_unless_an_option_needs_more() {
    let preconditioned = || bowl().with(with_preconditioner);
    assert!(is_secant_after(bowl(), &[]) && is_secant_after(preconditioned(), &[]));
    assert!(!is_secant_after(bowl().with(with_hessian), &[]));
    assert!(!is_secant_after(bowl().with(|setup| setup.is_global = true), &[]));
    assert!(!is_secant_after(preconditioned().with(|setup| setup.options.max_radius = 1.0), &[]));
}

#[test]
fn the_kind_of_step_that_has_failed_gives_way() {
    use Restart::{Resumption, StoppedShort, Stuck};
    assert!(!is_secant_after(bowl(), &[Stuck]) && is_secant_after(bowl(), &[Stuck, Stuck]));
    assert!(is_secant_after(bowl(), &[StoppedShort]));
    assert!(is_secant_after(bowl().with(with_hessian), &[StoppedShort]));
    assert!(!is_secant_after(bowl().with(with_hessian), &[StoppedShort, StoppedShort]));
    assert!(is_secant_after(bowl(), &[Stuck, Resumption]));
}

#[test]
fn a_spell_ends_unless_it_proves_itself() {
    bowl().run(|problem, path| {
        let mut course = Course::new(problem, path.current()).unwrap();
        let (value, good) = (path.current().value, &verdict(1.0));
        restart(problem, path, &mut course, Restart::Slow(1.0));
        assert!(!course.pass(good, false, 0, value) && course.pass(good, false, 99, value));
        assert!(
            !course.pass(good, false, 99, value - 1.0) && !course.pass(good, false, 999, value)
        );
        restart(problem, path, &mut course, Restart::Quadratic);
        assert!(!course.pass(good, false, 0, value) && course.pass(good, true, 0, value));
        assert!(course.pass(&verdict(0.8), false, 0, value));
    });
}

/// The first steps of the strategy alone, each with the first variable of the iterate after it.
fn steps(setup: Setup, count: usize) -> Vec<(Verdict, f64)> {
    setup.run(|problem, path| {
        let mut strategy = Strategy::new(problem, path).unwrap();
        let engine = &mut Subsolver { subproblem: &mut Subproblem::new(), observer: None };
        let step = |_| {
            assert!(strategy.propose(problem, engine, path, 1e-9).unwrap());
            let verdict = path.try_step(problem).unwrap().unwrap();
            strategy.learn(problem, path, &verdict).unwrap();
            (verdict, path.current().x[0])
        };
        (0..count).map(step).collect()
    })
}

fn distances(setup: Setup, count: usize) -> Vec<f64> {
    steps(setup, count).iter().map(|(verdict, _)| verdict.step.distance).collect()
}

#[test]
fn the_first_step_has_its_length_in_any_norm() {
    let setup = bowl().with(with_hessian).with(with_preconditioner);
    assert_close(distances(setup, 1)[0], 0.5_f64.sqrt(), 1e-9);
}

#[test]
fn steps_grow_down_a_slope_as_far_as_the_largest_radius() {
    let slope = Setup::scalar(1.0, |x| [-x, -1.0]).with(|setup| setup.options.max_radius = 20.0);
    assert_eq!(distances(slope, 5), [1.0, 4.0, 16.0, 20.0, 20.0]);
    let slope = Setup::scalar(1.0, |x| [-x, -1.0]).with(|it| it.preconditioner = Some(vec![1.0]));
    assert_close(distances(slope, 40)[39], 1e20, 1e-9);
}

#[test]
fn steps_halve_the_way_to_a_wall() {
    let f = |x: f64| [if x < 1.95 { -x } else { f64::NAN }, -1.0];
    for (found, expected) in distances(Setup::scalar(1.0, f), 3).into_iter().zip([1.0, 0.1, 0.45]) {
        assert_close(found, expected, 1e-12);
    }
}

#[test]
fn each_rejection_in_a_row_cuts_deeper() {
    let f = |x: f64| [if x < 1e-14 { -x } else { f64::NAN }, -1.0];
    assert!(steps(Setup::scalar(0.0, f), 6)[5].0.is_accepted);
}

#[test]
fn a_quasi_newton_step_moves_a_variable_by_a_growing_multiple_of_its_size() {
    let f = |x: f64| [1e-9 * (x - 1e9).powi(2), 2e-9 * (x - 1e9)];
    let path = steps(Setup::scalar(0.0, f), 7);
    let shares: Vec<_> =
        path.windows(2).map(|two| (two[1].1 - two[0].1) / (two[0].1 + 1.0)).collect();
    assert!(shares[0] < 2.0 && shares[5] > 4.0 && shares[5] < 20.0, "{shares:?}");
}

#[test]
fn a_diagonal_does_not_throw_a_weak_variable_far() {
    let f = |x: &[f64]| (1e-6 * x[0] + 0.5 * x[1] * x[1], vec![1e-6, x[1]]);
    let mut setup = Setup::new(&[0.0, 1.0], f);
    setup.curvatures = Some(|_| vec![1e-20, 1.0]);
    setup.has_diagonal = true;
    setup.options.initial_radius = Some(1.0);
    assert!(distances(setup, 1)[0] < 10.0);
}

#[test]
fn curvature_too_faint_to_matter_makes_no_saddle() {
    let escapes = |curvatures: fn(&[f64]) -> Vec<f64>| {
        let setup = Setup::bowl(&[0.0; 2], &curvatures(&[]));
        setup.with(|setup| setup.curvatures = Some(curvatures)).run(|problem, path| {
            let engine = &mut Subsolver { subproblem: &mut Subproblem::new(), observer: None };
            Strategy::new(problem, path).unwrap().escape(problem, engine, path).unwrap()
        })
    };
    assert!(escapes(|_| vec![1e-4, -1e-5]) && !escapes(|_| vec![1e-8, -1e-9]));
}

#[test]
fn the_way_off_a_saddle_starts_without_the_matrix() {
    bowl().run(|problem, path| {
        let mut strategy = Strategy::new(problem, path).unwrap();
        strategy.lend_matrix(problem).strip().assume(1.0);
        strategy.restart(problem, path, Restart::Saddle).unwrap();
        assert!(strategy.lend_matrix(problem).seed().is_blank());
    });
}

#[test]
fn a_direction_that_the_box_has_closed_gives_way_to_another() {
    let setup = Setup::new(&[0.0; 2], |x| (-x[0] * (1.0 + x[1]), vec![-1.0 - x[1], -x[0]]));
    let taken = steps(setup.within(&[-9.0; 2], &[0.5, 9.0]), 2);
    assert!(taken.iter().all(|(verdict, x)| verdict.is_accepted && *x == 0.5));
}

#[test]
fn a_difference_that_leaves_the_domain_is_no_fault_of_the_callers() {
    let setup = Setup::scalar(1.0, |x| [x, if x == 1.0 { 1.0 } else { f64::NAN }]);
    setup.with(|setup| setup.is_global = true).run(|problem, path| {
        let engine = &mut Subsolver { subproblem: &mut Subproblem::new(), observer: None };
        let mut strategy = Strategy::new(problem, path).unwrap();
        assert!(!strategy.propose(problem, engine, path, 1e-9).unwrap());
    });
}

#[test]
fn a_review_adopts_units_only_if_they_were_far_off_and_promise_more() {
    let adopts = |curvature, fall| {
        Setup::bowl(&[1.0, 0.0], &[1.0, curvature]).run(|problem, path| {
            let mut strategy = Strategy::new(problem, path).unwrap();
            strategy.lend_matrix(problem).strip().assume(1.0);
            strategy.review(problem, path, 1e-8, fall).unwrap();
            strategy.lend_matrix(problem).seed().uses_units()
        })
    };
    assert!(adopts(1e10, 0.0) && !adopts(1e4, 0.0) && !adopts(1e10, 9.0));
}
