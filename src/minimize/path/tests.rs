use super::{Ray, Step};
use crate::minimize::fixture::{Setup, assert_close, hiss, take};

/// The step along d and where it leads, for a linear f with x₀ ≥ 0. `keeps` gives the share of the
/// slope that the model keeps at a multiple of d.
fn fitted(x: f64, gradient: [f64; 2], d: [f64; 2], keeps: fn(f64) -> f64) -> (Step, f64) {
    let f = move |x: &[f64]| (gradient[0] * x[0] + gradient[1] * x[1], gradient.to_vec());
    Setup::new(&[x, 0.0], f).within(&[0.0, -1e3], &[1e3; 2]).run(|problem, path| {
        let ray = Ray { direction: &d[..], multiple: 1.0, length: 1.0, is_held_back: false };
        let step = path.fit(problem, &ray, |_, _, _, at| Ok(-at.slope * keeps(at.multiple)));
        (step.unwrap().unwrap(), path.previous().x[0])
    })
}

#[test]
fn a_step_that_the_box_bends_is_kept_while_it_leads_down() {
    let (step, end) = fitted(3.0, [1.0, -1.0], [-10.0, 4.0], |_| 1.0);
    assert_eq!([step.length, step.slope, step.distance, end], [1.0, -7.0, 5.0, 0.0]);
}

#[test]
fn one_that_is_bent_uphill_ends_exactly_on_the_bound() {
    for x in (0..50).map(|k| 2.6 + 0.037 * f64::from(k)) {
        let (step, end) = fitted(x, [1.0, 5.0], [-9.7, 1.0], |_| 1.0);
        assert_close(step.length, x / 9.7, 1e-8);
        assert_eq!(end, 0.0);
    }
}

#[test]
fn a_bent_step_must_lower_the_model_and_a_near_bound_does_not_cut_it_short() {
    let (step, _) = fitted(1e-9, [1.0, -1.0], [-1.0, 1.0], |t| 1.0 - t);
    assert!(step.decrease > 0.0 && (0.1..1.0).contains(&step.length));
}

#[test]
fn no_step_is_fitted_beyond_the_largest_radius() {
    Setup::bowl(&[9.0], &[1.0]).with(|setup| setup.options.max_radius = 2.0).run(
        |problem, path| {
            let ray =
                Ray { direction: &[-8.0][..], multiple: 1.0, length: 8.0, is_held_back: false };
            let step = path.fit(problem, &ray, |_, _, _, at| Ok(-at.slope)).unwrap().unwrap();
            assert_eq!([step.distance, step.length, step.decrease], [2.0, 2.0, 18.0]);
        },
    );
}

#[test]
fn the_values_judge_a_step_that_they_can_see() {
    Setup::bowl(&[2.0], &[1.0]).run(|problem, path| {
        let overshoot = take(problem, path, &[-5.0], 5.0);
        assert!(overshoot.ratio == -0.5 && !overshoot.is_accepted);
        assert_eq!((overshoot.parabola_minimum(), problem.counts().gradients), (0.4, 1));
        let good = take(problem, path, &[-1.0], 2.0);
        assert!(good.ratio == 0.75 && good.is_accepted && path.current().x[0] == 1.0);
    });
}

#[test]
fn the_gradient_judges_a_step_over_which_f_stands_still() {
    for value in [1e20, 0.0] {
        Setup::scalar(2.0, move |x| [value, x]).run(|problem, path| {
            assert_eq!(take(problem, path, &[-5.0], 5.0).ratio, -0.5);
            assert_eq!(take(problem, path, &[-1.0], 2.0).ratio, 0.75);
        });
    }
}

#[test]
fn a_level_step_goes_by_the_values_where_they_bear_the_model_out() {
    let setup = Setup::scalar(2.0, |x| [0.5 * x * x, x + 9.0 * (x - 2.0)]);
    setup.with(|setup| setup.options.noise = 1.0).run(|problem, path| {
        let verdict = take(problem, path, &[-1.0], 1.5);
        assert!(verdict.is_level && verdict.ratio == 1.0);
    });
}

#[test]
fn a_decrease_that_underflows_is_judged_by_the_gradients_norm() {
    Setup::bowl(&[1e-170], &[1.0]).run(|problem, path| {
        assert_close(take(problem, path, &[-0.75e-170], 0.0).ratio, 0.75, 1e-12);
    });
}

#[test]
fn an_infinite_slope_of_a_fixed_variable_does_not_spoil_the_judgement() {
    let setup = Setup::new(&[0.0, 2.0], |x| (1e20, vec![f64::INFINITY, x[1]]));
    setup.within(&[0.0, -9.0], &[9.0; 2]).run(|problem, path| {
        assert_eq!(take(problem, path, &[0.0, -1.0], 2.0).ratio, 0.75);
    });
}

#[test]
fn a_gradient_that_is_not_finite_rejects_the_step() {
    Setup::scalar(1.0, |x| [x, 0.0 * x.sqrt() + 1.0]).run(|problem, path| {
        let verdict = take(problem, path, &[-2.0], 2.0);
        assert!(!verdict.is_accepted && verdict.obstacle == Some("the gradient"));
    });
}

/// f rises by 0.4 times its noise over a unit step, while a growing gradient says that it falls.
fn misleading() -> Setup {
    Setup::scalar(0.0, |x| [1.1 + 4e-4 * x, -1e-4 * (1.0 + 0.1 * x)])
        .with(|setup| setup.options.noise = 5e-4)
}

#[test]
fn rises_within_the_noise_do_not_add_up() {
    misleading().run(|problem, path| {
        let accepted = [(); 3].map(|()| take(problem, path, &[1.0], 1e-4).is_accepted);
        assert_eq!(accepted, [true, true, false]);
    });
}

#[test]
fn the_path_keeps_its_best_point_and_one_way_back() {
    misleading().run(|problem, path| {
        assert!((0..2).all(|_| take(problem, path, &[1.0], 1e-4).is_accepted));
        assert_eq!([path.current().x[0], path.best().x[0]], [2.0, 0.0]);
        assert!(path.go_back(problem, "H").unwrap().is_some() && path.current().x[0] == 1.0);
        assert!(path.go_back(problem, "H").unwrap().is_none());
    });
}

/// Of 40 runs of sound steps that noise of this size hides, those in which one of the steps is level.
fn recognised(noise: f64, steps: &[f64]) -> usize {
    let is_recognised = |&k: &i32| {
        let start = 0.01 * f64::from(k);
        let f = move |x: f64| [1.1 - 0.1 * noise * x + noise * (hiss(x) - 1.0).abs(), -0.1 * noise];
        // The start has the luck of the lowest noise.
        let lucky = move |x: f64| if x == start { [1.1 - 0.1 * noise * x, f(x)[1]] } else { f(x) };
        Setup::scalar(start, lucky).run(|problem, path| {
            steps.iter().any(|&s| take(problem, path, &[s], 0.1 * noise * s).is_level)
        })
    };
    (1..=40).filter(is_recognised).count()
}

#[test]
fn noise_is_measured_at_once_if_cancellation_explains_it() {
    assert!(recognised(1e-10, &[0.1]) >= 25);
}

#[test]
fn larger_noise_is_measured_once_a_shorter_step_does_worse() {
    assert_eq!(recognised(1e-4, &[0.1]), 0);
    assert!(recognised(1e-4, &[0.1, 1e-3]) >= 25);
}

#[test]
fn no_noise_is_measured_for_a_step_that_the_gradient_rejects_too() {
    Setup::bowl(&[1e-5], &[1.0]).run(|problem, path| {
        assert!(!take(problem, path, &[-3e-5], 1e-10).is_accepted);
        assert_eq!(problem.counts().evaluations, 2);
    });
}

#[test]
fn a_rise_just_above_the_measured_noise_has_it_measured_again() {
    misleading().run(|problem, path| {
        let (at, probe) = path.with_probe();
        problem.measure_noise(at, (&[1.0], 0.0), 1e-3, probe).unwrap();
        let [far_above, just_above] = [20.0, 5.0].map(|s| {
            let before = problem.counts().evaluations;
            assert!(!take(problem, path, &[s], 1e-4 * s).is_accepted);
            problem.counts().evaluations - before
        });
        assert!(far_above == 1 && just_above > 5);
    });
}
