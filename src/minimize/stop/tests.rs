use super::conjugate::Descent;
use super::examination::measure_rounding;
use super::examiner::{Examiner, Occasion};
use super::goal::Goal;
use super::line::{Answer, Line, Walk};
use super::notable::Yardstick;
use super::pace::{Pace, Pacer};
use super::record::Record;
use super::{Next, Stop};
use crate::Dense;
use crate::minimize::fixture::{Setup, assert_close, hiss, point, take, vector, verdict};
use crate::minimize::model::{Bfgs, Response};
use crate::minimize::path::{Step, Verdict};
use crate::minimize::problem::Problem;
use crate::minimize::report::{Cause, Outcome};
use crate::minimize::restart::Restart;

fn plain() -> Setup {
    Setup::bowl(&[0.1], &[1.0])
}

#[test]
fn a_notable_fall_is_a_share_of_f_or_of_its_fall_and_never_nothing() {
    plain().run(|problem, _| {
        let notable = |first, value| Yardstick::new(first).notable(problem, value);
        assert!((1e-13..1e-11).contains(&notable(2.0, 1.0)));
        assert_close(notable(2e-30, 1e-30), 1e-30 * notable(2.0, 1.0), 1e-9);
        assert_eq!(notable(1e6, 1.0), notable(2.0, 1.0), "a high start does not coarsen it");
        assert_eq!(notable(1e6 + 1.0, 1e6), problem.noise().at(1e6), "nor does an offset");
        assert!((1e-25..1e-18).contains(&notable(1.0, 0.0)), "f may tend to 0");
    });
}

/// The judgements other than "brisk" in 200 steps, after each of which f and ‖g‖ are as given.
fn judgements(after: fn(f64) -> [f64; 2]) -> Vec<Pace> {
    let at = |steps: usize| point(0.0, after(steps as f64)[0], after(steps as f64)[1]);
    let mut pacer = Pacer::new(&at(0));
    plain().run(|problem, _| {
        let paces = (1..200).map(|k| pacer.observe(problem, k, &at(k)));
        paces.filter(|&pace| pace != Pace::Brisk).collect()
    })
}

#[test]
fn the_pace_tells_a_brisk_run_from_a_slow_one_and_from_a_kink() {
    assert!(
        matches!(judgements(|k| [(-k).exp(); 2])[..], [Pace::Slow(_)]),
        "units are checked once"
    );
    let slow = judgements(|k| [-k, 1.0]);
    assert!(slow.len() >= 3 && slow.iter().all(|pace| matches!(pace, Pace::Slow(_))));
    assert!(matches!(judgements(|k| [(-k).exp(), 1.0]).last(), Some(Pace::Fading(_))));
    // After a plunge, a steady fall has not faded.
    let steady = judgements(|k| [1e9 * (30.0 - k).max(0.0) - k, 1.0]);
    assert!(steady.iter().all(|pace| matches!(pace, Pace::Slow(_))));
}

#[test]
fn a_step_with_far_more_products_than_variables_is_laboured() {
    plain().run(|problem, path| {
        let mut pacer = Pacer::new(path.current());
        let paces = [(1, 10), (2, 5), (3, 5)].map(|(steps, products)| {
            (0..products).for_each(|_| problem.count_product());
            pacer.observe(problem, steps, path.current())
        });
        assert!(paces == [Pace::Laboured, Pace::Brisk, Pace::Laboured]);
    });
}

/// The steps after which a run with f = 1 has stalled, if each has this verdict and shrinks ‖g‖ so.
fn patience(before: usize, verdict: Verdict, shrinking: f64) -> Option<usize> {
    plain().run(|problem, _| {
        let mut record = Record::new(&point(1.0, 1.0, 1.0));
        (1..1000).find(|&k| {
            record.observe(problem, &verdict, &point(1.0, 1.0, shrinking.powi(k as i32)), 1e-9);
            record.has_stalled(before + k)
        })
    })
}

#[test]
fn a_run_has_stalled_when_neither_f_nor_the_gradient_falls() {
    let level = Verdict { is_level: true, ..verdict(1.0) };
    let usual = patience(0, level, 1.0).unwrap();
    assert_eq!(patience(0, level, 0.8), None);
    assert!(patience(1000, level, 1.0).unwrap() > 2 * usual, "a long run has more patience");
    let tiny = Verdict { step: Step { distance: 1e-16, ..level.step }, ..level };
    for blind in [tiny, Verdict { is_accepted: false, ..level }] {
        assert!(2 * patience(0, blind, 1.0).unwrap() < usual);
    }
}

/// Whether 30 steps beyond 1e25, after which f has these values, show it to be unbounded.
fn seems_endless(setup: Setup, value: fn(f64) -> f64) -> bool {
    setup.run(|problem, path| {
        let mut record = Record::new(path.current());
        for k in (1..30).map(f64::from) {
            record.observe(problem, &verdict(1.0), &point(1e25 * k, value(k), 1.0), 1e-9);
        }
        record.is_endless()
    })
}

#[test]
fn f_is_endless_if_it_falls_steadily_beyond_all_bounds_and_radii() {
    assert!(seems_endless(plain(), |k| -k) && !seems_endless(plain(), |k| -1.0 - 1e-6 * k));
    assert!(!seems_endless(plain().within(&[0.0], &[1e30]), |k| -k));
    assert!(!seems_endless(plain().with(|setup| setup.options.max_radius = 1e30), |k| -k));
}

fn goal_after(problem: &Problem<Dense>, verdict: Verdict, steepness: f64) -> Goal {
    let (from, to) = (point(0.0, 1.0, 1.0), point(1.0, 0.999, steepness));
    let mut goal = Goal::new(&from);
    goal.observe(problem, &verdict, [&from, &to]);
    goal
}

#[test]
fn a_point_is_examined_only_when_the_next_step_promises_little() {
    plain().run(|problem, _| {
        let at = &point(1.0, 0.999, 1e-8);
        assert!(!goal_after(problem, verdict(1.0), 0.5).seems_reached(problem, at));
        assert!(goal_after(problem, verdict(1.0), 1e-12).seems_reached(problem, at));
        let small = Verdict { step: Step { decrease: 1e-30, ..verdict(0.0).step }, ..verdict(0.0) };
        assert!(goal_after(problem, small, 1.0).seems_reached(problem, at));
        assert!(!goal_after(problem, small, 1.0).seems_reached(problem, &point(1.0, 0.999, 1.0)));
        assert!(goal_after(problem, verdict(1.0), 0.5).distance(problem, at) < 1e-6);
    });
    plain().with(|setup| setup.has_gradient = false).run(|problem, _| {
        let goal = goal_after(problem, verdict(1.0), 1e-12);
        assert!(goal.seems_reached(problem, &point(1.0, 0.999, 1.0)), "values can see no more");
    });
}

#[test]
fn a_step_that_was_held_back_does_not_meet_the_tolerance_on_f() {
    plain().with(|setup| setup.options.value_tolerance = Some(0.01)).run(|problem, path| {
        let (free, at) = (verdict(1.0), path.current());
        let held = Verdict { step: Step { is_held_back: true, ..free.step }, ..free };
        assert!(goal_after(problem, free, 1.0).is_reached(problem, at, false));
        assert!(!goal_after(problem, held, 1.0).is_reached(problem, at, false));
    });
}

/// What f says to a model with this curvature at 0, where a fall of 1e-8 is notable.
fn answer(setup: Setup, curvature: f64) -> Answer {
    setup.run(|problem, path| {
        let line = Line { direction: vector(&[1.0]), curvature, is_modelled: true, trusted: 0.0 };
        let yardstick = Yardstick::new(path.current().value).coarsened(1e-8);
        Walk::new(problem, path.with_probe(), yardstick, &line).unwrap().ask().unwrap()
    })
}

/// Where f is lower, if anywhere.
fn lower_at(f: fn(f64) -> [f64; 2], curvature: f64) -> Option<f64> {
    match answer(Setup::scalar(0.0, f), curvature) {
        Answer::Lower { multiple, .. } => Some(multiple),
        _ => None,
    }
}

#[test]
fn f_confirms_or_refutes_a_claim() {
    assert_eq!(lower_at(|x| [(x - 0.3).powi(2), 2.0 * (x - 0.3)], 2.0), Some(0.3));
    assert!(matches!(answer(Setup::scalar(0.0, |x| [x * x, 2.0 * x]), 2.0), Answer::Level));
    assert!(matches!(answer(Setup::scalar(0.0, |x| [x.abs(), 1.0]), 2.0), Answer::Broken));
    // This model claims four notable falls, which is within its roughness.
    assert!(matches!(answer(Setup::scalar(0.0, |x| [x * x, 4e-4]), 2.0), Answer::Level));
}

#[test]
fn values_find_a_fall_that_the_model_has_missed() {
    let is_near = |found: Option<f64>, x: f64| found.is_some_and(|t| (t / x - 1.0).abs() < 0.8);
    assert!(is_near(lower_at(|x| [(x - 0.3).powi(2), 0.0], 1e12), 0.3), "the model is too stiff");
    assert!(is_near(lower_at(|x| [(x - 2e-4).powi(2), 1e-12], 2.0), 2e-4), "its slope is wrong");
    assert!(lower_at(|x| [x.min(0.0).abs() - x.max(0.0).powi(2), 1e-12], -2.0).unwrap() > 1.0);
}

#[test]
fn a_faint_slope_is_followed_beyond_what_is_nearby_but_not_beyond_the_radius() {
    let faint = |x: f64| [-1e-9 * x, -1e-9];
    assert!(lower_at(faint, 0.0).unwrap() > 10.0);
    let limited = Setup::scalar(0.0, faint).with(|setup| setup.options.max_radius = 5.0);
    assert!(matches!(answer(limited, 0.0), Answer::Level));
}

#[test]
fn noise_does_not_pass_for_a_fall() {
    let is_level = |&k: &i32| {
        let centre = 0.01 * f64::from(k);
        let f = move |x: f64| [1.1 + (x - centre).powi(2) + 1e-5 * hiss(x), 2.0 * (x - centre)];
        matches!(answer(Setup::scalar(centre, f), 2.0), Answer::Level)
    };
    assert!((1..=20).filter(is_level).count() >= 16);
}

/// Examines the start for each occasion in turn. A lower point is not moved to.
fn examined<T>(
    setup: Setup,
    occasions: &[Occasion],
    ask: fn(&Examiner, &Problem<Dense>) -> T,
) -> T {
    setup.run(|problem, path| {
        let yardstick = Yardstick::new(path.current().value);
        let (mut examiner, mut matrix) =
            (Examiner::new(path.current()), Bfgs::new(problem).unwrap());
        for &occasion in occasions {
            examiner.examine(problem, (path, &mut matrix), yardstick, occasion).unwrap();
        }
        ask(&examiner, problem)
    })
}

fn is_minimum(setup: Setup, occasions: &[Occasion]) -> bool {
    examined(setup, occasions, |examiner, _| examiner.has_found_minimum())
}

fn gives_up(setup: Setup, occasions: &[Occasion]) -> bool {
    examined(setup, occasions, |examiner, _| examiner.has_given_up())
}

#[test]
fn an_examination_tells_a_minimum_in_any_units() {
    let bowl = |x| Setup::bowl(&[1e-12, x], &[1.0, 1e-16]);
    assert!(is_minimum(bowl(1e-3), &[Occasion::Promise]));
    assert!(!is_minimum(bowl(1e6), &[Occasion::Promise]));
    assert!(!is_minimum(bowl(1e-3), &[Occasion::Slow(1.0)]), "slow steps may yet do better");
    assert!(is_minimum(Setup::bowl(&[0.0], &[-1.0]), &[]), "a start without a slope is kept");
}

#[test]
fn an_examination_sees_a_saddle_that_the_gradient_does_not_point_off() {
    let saddle = || Setup::bowl(&[1e-12, 0.0], &[1.0, -1.0]);
    assert!(!is_minimum(saddle(), &[Occasion::Promise]));
    let preconditioned = saddle().with(|setup| setup.preconditioner = Some(vec![1.0; 2]));
    assert!(!is_minimum(preconditioned, &[Occasion::Promise]));
}

#[test]
fn an_examination_keeps_within_the_largest_radius() {
    for curvature in [1.0, 1e-9, -1.0] {
        let mut setup = Setup::bowl(&[1.0, 1.0], &[curvature, 1e-12]);
        setup.options.max_radius = 1e-9;
        let visits = setup.visits.clone();
        is_minimum(setup, &[Occasion::Promise]);
        assert!(visits.borrow().iter().all(|x| (x[0] - 1.0).hypot(x[1] - 1.0) <= 1.001e-9));
    }
}

#[test]
fn fruitless_examinations_end_a_run_with_a_cause() {
    let (kink, promise) = (|| Setup::scalar(0.0, |x| [1.1 + x.abs(), 1.1]), Occasion::Promise);
    assert!(!gives_up(kink(), &[promise]) && gives_up(kink(), &[promise; 2]));
    assert!(gives_up(kink(), &[Occasion::Fading(1e-9)]));
    assert!(!gives_up(plain(), &[promise; 2]) && gives_up(plain(), &[promise; 3]));
    let wrong = || Setup::scalar(0.1, |x| [x * x, 0.2 * x]);
    assert!(gives_up(wrong(), &[Occasion::Slow(1.0); 2]));
    let cause = |setup| examined(setup, &[promise], |it, problem| it.cause(problem, 1.0, 1.0));
    let minimum = || Setup::bowl(&[1e-12], &[1.0]);
    assert_eq!([cause(wrong()), cause(minimum())], [Cause::WrongDerivative, Cause::Rounding]);
    assert_eq!(cause(minimum().with(|setup| setup.options.noise = 1e-6)), Cause::Noise);
}

/// How a run fails whose examinations find nothing, after a step from 0 to 1 and these verdicts.
fn failure(setup: Setup, verdicts: &[Verdict]) -> Outcome {
    setup.run(|problem, path| {
        let (mut stop, mut matrix) = (Stop::new(path.current()), Bfgs::new(problem).unwrap());
        stop.allow(problem);
        assert!(take(problem, path, &[1.0], 1.0).is_accepted);
        verdicts.iter().for_each(|verdict| stop.observe(problem, path, verdict));
        for _ in 0..4 {
            stop.examine(problem, (path, &mut matrix), Occasion::Promise).unwrap();
        }
        let Next::End(outcome) = stop.next(problem, path) else { panic!("the run goes on") };
        outcome
    })
}

#[test]
fn a_failure_is_named_by_what_stood_in_the_way() {
    let pit = |depth: f64| {
        Setup::scalar(0.0, move |x| {
            [
                if x == 0.0 { 0.0 } else { depth * ((x - 1.0).abs() - 1.1) },
                if x == 0.0 { -1.0 } else { depth },
            ]
        })
    };
    assert_eq!(failure(pit(1e12), &[]), Outcome::Unbounded);
    assert_eq!(failure(pit(1e12).within(&[0.0], &[2.0]), &[]), Outcome::NoProgress);
    let (free, wall) = (verdict(1.0), Verdict::refusal(verdict(1.0).step, Some("the value")));
    let held = Verdict { step: Step { is_held_back: true, ..free.step }, ..free };
    assert_eq!(failure(pit(1.0), &[wall, held]), Outcome::NotFinite("the value"));
    assert_eq!(failure(pit(1.0), &[wall, free]), Outcome::NoProgress);
    let f = |x: f64| {
        [1e12 * ((x - 1.0).powi(2) - 1.0), if x == 0.0 { -1.0 } else { 2e12 * (x - 1.0) + 1e-3 }]
    };
    let strict = Setup::scalar(0.0, f).with(|setup| setup.options.gradient_tolerance = 1e-9);
    assert_eq!(failure(strict, &[]), Outcome::NoProgress, "a minimum is not unbounded");
}

#[test]
fn a_point_whose_curvature_cannot_be_measured_is_no_minimum() {
    let setup = Setup::scalar(1.0, |x| [x, if x == 1.0 { 1.0 } else { f64::NAN }]);
    let setup = setup.with(|setup| setup.preconditioner = Some(vec![1.0]));
    assert!(!is_minimum(setup, &[Occasion::Promise]));
}

/// The products that an examination takes, in a run that has taken so many gradients.
fn directions(curvatures: &[f64], gradients: usize) -> usize {
    let mut setup = Setup::bowl(&vec![1e-8; curvatures.len()], curvatures);
    setup.preconditioner = Some(vec![1.0; curvatures.len()]);
    setup.run(|problem, path| {
        (0..gradients).for_each(|_| path.differentiate_again(problem).unwrap());
        let (mut stop, mut matrix) = (Stop::new(path.current()), Bfgs::new(problem).unwrap());
        stop.examine(problem, (path, &mut matrix), Occasion::Promise).unwrap();
        problem.counts().hessian_products
    })
}

#[test]
fn an_examination_costs_a_share_of_the_run_and_stops_once_it_is_complete() {
    let spread: Vec<_> = (1..=300).map(|k| f64::from(k * k)).collect();
    let [early, late] = [0, 400].map(|gradients| directions(&spread, gradients));
    assert!(early < 30 && (60..200).contains(&late), "{early} {late}");
    let two_values: Vec<_> = (0..300).map(|k| 1.3 + f64::from(k % 2)).collect();
    assert!(directions(&two_values, 400) < 8);
}

/// Whether the run gives up that shrinks x tenfold after each of four examinations.
fn gives_up_between_steps(start: f64, are_its_own: bool) -> bool {
    Setup::bowl(&[start], &[1.0]).run(|problem, path| {
        let (at, matrix) = (path.current(), &mut Bfgs::new(problem).unwrap());
        let (mut examiner, yardstick) = (Examiner::new(at), Yardstick::new(at.value));
        (0..4).any(|_| {
            examiner.examine(problem, (path, matrix), yardstick, Occasion::Promise).unwrap();
            let x = path.current().x[0];
            assert!(take(problem, path, &[-0.9 * x], 0.495 * x * x).is_accepted);
            assert!(!are_its_own || examiner.arrive(path.current()));
            examiner.has_given_up()
        })
    })
}

#[test]
fn a_run_goes_on_while_its_steps_gain_and_not_only_its_examinations() {
    assert!(!gives_up_between_steps(1.0, false) && !gives_up_between_steps(1e-9, false));
    assert!(gives_up_between_steps(1.0, true));
}

#[test]
fn noise_in_the_last_digits_of_x_is_put_to_use() {
    let noisy = || Setup::scalar(0.3, |x| [1.1 + x * x + 1e-12 * hiss(x), 2.0 * x]);
    noisy().run(|problem, path| {
        let (mut stop, mut matrix) = (Stop::new(path.current()), Bfgs::new(problem).unwrap());
        let cause =
            stop.examine(problem, (path, &mut matrix), Occasion::Stall { was_misled: true });
        assert_eq!(cause.unwrap(), Some(Restart::Resumption), "the gradient can lead on");
    });
    noisy().with(|setup| setup.has_gradient = false).run(|problem, path| {
        assert!(measure_rounding(problem, path).unwrap());
        assert_eq!(problem.counts().gradients, 2, "the differences are taken again");
    });
    let values = plain().with(|setup| setup.has_gradient = false);
    assert!(examined(values, &[Occasion::Promise], |_, problem| problem
        .noise()
        .is_measured(1.005)));
}

#[test]
fn a_run_that_a_derivative_bars_is_neither_reviewed_nor_examined() {
    plain().run(|problem, path| {
        let after = |what, steps| {
            let (mut stop, wall) = (Stop::new(path.current()), verdict(0.0).step);
            stop.allow(problem);
            (0..steps)
                .for_each(|_| stop.observe(problem, path, &Verdict::refusal(wall, Some(what))));
            stop.next(problem, path)
        };
        let first = (1..30).find(|&steps| matches!(after("the value", steps), Next::Review { .. }));
        assert!(matches!(after("the gradient", first.unwrap()), Next::Propose(_)));
        assert!(matches!(after("the value", 200), Next::Examine(_)));
        assert!(matches!(after("the gradient", 200), Next::End(Outcome::NotFinite(_))));
    });
}

#[test]
fn the_search_for_a_way_off_a_saddle_ends_when_its_steps_stall() {
    let setup = Setup::bowl(&[0.0], &[-1.0]).with(|setup| setup.options.leave_saddles = true);
    setup.run(|problem, path| {
        let mut stop = Stop::new(path.current());
        assert!(matches!(stop.next(problem, path), Next::Escape));
        stop.dead_end();
        assert!(matches!(stop.next(problem, path), Next::End(Outcome::Converged)));
    });
}

/// The curvature that an examination in one variable leaves in the matrix, without a survey.
fn curvature_found(setup: Setup) -> f64 {
    setup.with(|setup| setup.preconditioner = Some(vec![1.0])).run(|problem, path| {
        let (mut stop, mut matrix) = (Stop::new(path.current()), Bfgs::new(problem).unwrap());
        stop.examine(problem, (path, &mut matrix), Occasion::Promise).unwrap();
        let mut inverse = vector(&[0.0]);
        matrix.apply(problem, &[1.0], &mut inverse).unwrap();
        1.0 / inverse[0]
    })
}

#[test]
fn the_probes_of_an_examination_suit_f_and_the_box() {
    let steep = Setup::scalar(1e-17, |x| [0.1 + (1e10 * x).cosh(), 1e10 * (1e10 * x).sinh()]);
    assert_close(curvature_found(steep), 1e20, 1e-3);
    assert_close(
        curvature_found(Setup::bowl(&[1e-11], &[3.0]).within(&[-1e-10], &[1e-10])),
        3.0,
        1e-3,
    );
}

#[test]
fn a_variable_whose_unit_is_far_beyond_its_size_is_examined_in_that_unit() {
    let f = |x: f64| [1.1 + (1e-20 * x - 1.0).powi(2), 2e-20 * (1e-20 * x - 1.0)];
    assert!(!is_minimum(Setup::scalar(0.0, f), &[Occasion::Promise]));
}

#[test]
fn a_plateau_is_searched_to_its_edge() {
    let f = |x: &[f64]| {
        let well = (-(x[1] - 70.0).powi(2) / 16.0).exp();
        let gradient = vec![2.0 * x[0], (x[1] - 70.0) / 8.0 * well];
        (1.1 + x[0] * x[0] - well, gradient)
    };
    assert!(!is_minimum(Setup::new(&[1e-9, 30.0], f), &[Occasion::Promise]));
}

#[test]
fn the_steps_get_their_turn_after_an_examination_has_moved_the_run() {
    plain().run(|problem, path| {
        let (mut stop, mut matrix) = (Stop::new(path.current()), Bfgs::new(problem).unwrap());
        stop.allow(problem);
        stop.examine(problem, (path, &mut matrix), Occasion::Promise).unwrap();
        let verdict = path.try_step(problem).unwrap().unwrap();
        stop.observe(problem, path, &verdict);
        assert!(path.current().x[0].abs() < 1e-8);
        assert!(matches!(stop.next(problem, path), Next::Propose(_)));
    });
}

#[test]
fn a_fall_that_has_faded_sets_the_scale_of_the_examination() {
    let kink = || Setup::scalar(1e-12, |x| [1.1 + x.abs(), 1.1 * x.signum()]);
    assert!(
        gives_up(kink(), &[Occasion::Fading(1e-6)]) && !gives_up(kink(), &[Occasion::Slow(1e-6)])
    );
}

/// The lines to the model's minimum and along its softest direction, for a seed of this multiple of I.
fn lines(setup: Setup, seed: f64) -> [Option<Line<Dense>>; 2] {
    setup.run(|problem, path| {
        let (mut matrix, room) =
            (Bfgs::new(problem).unwrap(), Response::new(problem.space).unwrap());
        matrix.strip().assume(seed);
        let (at, probe) = path.with_probe();
        let mut descent = Descent::new(problem, at, room, 0.0, (1e-10, false)).unwrap();
        for _ in 0..at.x.len() {
            descent.extend(problem, (at, probe), &mut matrix).unwrap();
        }
        descent.lines(problem, at).unwrap()
    })
}

#[test]
fn conjugate_directions_reach_the_minimum_and_find_a_soft_direction() {
    let [whole, softest] = lines(Setup::bowl(&[1.0, 2.0], &[1.0, 1e-5]), 1.0);
    whole.unwrap().direction.iter().zip([-1.0, -2.0]).for_each(|(&s, x)| assert_close(s, x, 1e-4));
    assert!(softest.is_some_and(|line| line.direction[1].abs() > 1e3 * line.direction[0].abs()));
    // f is asked once, be it for the claim or in its absence.
    assert!(matches!(lines(Setup::bowl(&[1.0, 2.0], &[1.0, 2.0]), 1.0), [Some(_), None]));
    assert!(matches!(lines(Setup::bowl(&[1e-9, 2e-9], &[1.0, 2.0]), 1.0), [None, Some(_)]));
}

#[test]
fn a_line_reaches_as_far_as_its_probes_have_and_is_broken_if_they_overflow() {
    let f = |x: f64| [(1e-20 * x - 1.0).powi(2), 2e-20 * (1e-20 * x - 1.0)];
    let [whole, _] = lines(Setup::scalar(0.0, f), 5e39);
    assert!(whole.is_some_and(|line| line.trusted * line.direction[0] > 1e6));
    let [whole, _] = lines(Setup::bowl(&[1.0], &[1e200]), 1.0);
    assert!(whole.is_some_and(|line| line.curvature.is_nan()));
}

#[test]
fn a_long_run_whose_fall_has_faded_is_examined() {
    Setup::bowl(&[1e-12], &[1.0]).run(|problem, path| {
        let (mut stop, mut matrix) = (Stop::new(path.current()), Bfgs::new(problem).unwrap());
        stop.allow(problem);
        assert!((1..400).any(|steps| {
            if steps % 30 == 0 {
                // This keeps the run from stalling.
                stop.examine(problem, (path, &mut matrix), Occasion::Slow(0.0)).unwrap();
            }
            stop.observe(problem, path, &verdict(1.0));
            matches!(stop.next(problem, path), Next::Examine(Occasion::Fading(_)))
        }));
    });
}

#[test]
fn a_plateau_is_searched_though_another_direction_is_softer() {
    let f = |x: &[f64]| {
        let (well, sum) = ((-(x[2] - 70.0).powi(2) / 16.0).exp(), x[0] + x[1]);
        let gradient = vec![2.0 * sum, 2.0 * sum, (x[2] - 70.0) / 8.0 * well];
        (1.1 + sum * sum - well, gradient)
    };
    assert!(!is_minimum(Setup::new(&[1e-9, 0.0, 30.0], f), &[Occasion::Promise]));
}
