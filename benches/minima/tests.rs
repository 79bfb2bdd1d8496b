//! Checks the yardstick itself.

use crate::families::{HELD_OUT, TUNING};
use crate::kit::disguise::Disguise;
use crate::kit::polish::polish;
use crate::kit::problem::Problem;
use crate::kit::random::Random;
use crate::kit::trial::{Mode, Trial};
use crate::kit::verdict::{climbs, excess};
use trlib::minimize::Objective;

fn problems() -> impl Iterator<Item = (String, Problem)> {
    TUNING.iter().chain(HELD_OUT).flat_map(|family| {
        let names = (0..4).map(|seed| format!("{}/{seed}", family.0));
        names.map(|name| (name.clone(), family.1(&mut Random::named(&name))))
    })
}

#[test]
fn derivatives_agree_with_differences() {
    for (name, problem) in problems() {
        let random = &mut Random::named(&name);
        let (n, i) = (problem.n(), random.below(problem.n()));
        let disguise = Disguise::draw("x-units", &problem, random);
        let h = 1e-6 * problem.sizes[i].min(1.0) * disguise.units[i];
        let mut trial = Trial::new(problem, Disguise { scale: 3.0, ..disguise }, Mode::Diagonal);
        let x = trial.x.clone();
        let mut at = |shift: f64| {
            let (mut point, mut gradient) = (x.clone(), vec![0.0; n]);
            point[i] += shift;
            trial.gradient(&point, &mut gradient).unwrap();
            (trial.value(&point).unwrap(), gradient)
        };
        let (left, middle, right) = (at(-h), at(0.0), at(h));
        let agree = |a: f64, b: f64, change: f64| {
            (b - a - change).abs() <= 1e-4 * change.abs() + 1e-12 * a.abs()
        };
        assert!(agree(left.0, right.0, 2.0 * h * middle.1[i]), "{name}");
        let (mut v, mut product, mut diagonal) = (vec![0.0; n], vec![0.0; n], vec![0.0; n]);
        v[i] = 2.0 * h;
        trial.hessian(&x, &v, &mut product).unwrap().unwrap();
        trial.diagonal(&x, &mut diagonal).unwrap();
        assert!(agree(left.1[i], right.1[i], product[i]), "{name}");
        assert!(agree(0.0, v[i] * diagonal[i], product[i]), "{name}");
    }
}

#[test]
fn the_polish_reaches_the_known_minima() {
    for (name, mut problem) in problems() {
        let Some(minimum) = problem.minimum else { continue };
        problem.sizes.iter_mut().for_each(|size| *size *= 100.0);
        let start = problem.start.clone();
        let found = polish(&mut problem, &start, f64::NEG_INFINITY);
        let allowed = 1e-8 * minimum.abs().max(problem.unit);
        assert!((found - minimum).abs() <= allowed, "{name}: {found} for {minimum}");
    }
}

#[test]
fn a_saddle_is_false_and_the_higher_of_two_minima_is_right() {
    let excess_at = |x: f64| {
        let wells = Problem::new(&[x, 0.0], |x| {
            let y = x[0];
            (3.0 * y.square() - 4.0 * y - 12.0) * y.square() + x[1].square()
        });
        excess(&mut Trial::new(wells, Disguise::plain(2), Mode::Gradient))
    };
    assert!(excess_at(-1.0) <= 1.0 && excess_at(2.0) <= 1.0);
    assert!(excess_at(0.0) > 1.0 && excess_at(2.01) > 1.0);
}

#[test]
fn a_rise_is_a_climb_unless_rounding_hides_it() {
    for (offset, expected) in [(0.0, true), (1e9, false)] {
        let disguise = Disguise { offset, ..Disguise::plain(1) };
        let mut trial = Trial::new(Problem::new(&[1.0], |x| x[0].square()), disguise, Mode::Values);
        trial.accept(&[0.0]);
        trial.accept(&[1e-4]);
        assert_eq!(climbs(&trial), expected);
    }
}
