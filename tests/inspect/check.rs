use crate::kit::disguise::Disguise;
use crate::kit::problem::Problem;
use crate::kit::trial::{Mode, Trial};
use crate::support::{Faults, Slip, check, exact_hessian, go_to_minimum, trials};
use trlib::minimize::Check;

#[test]
fn right_derivatives_raise_no_alarm_at_a_start_or_a_minimum() {
    let (mut alarms, mut unclear) = (Faults::default(), Faults::default());
    trials(Mode::Hessian, |name, mut trial, _| {
        for place in ["start", "minimum"] {
            let check = check(&mut trial, None);
            alarms.note(matches!(check, Check::Wrong(_)), || format!("{name}/{place}: {check}"));
            if place == "start" {
                unclear.note(check != Check::Agrees, || format!("{name}: {check}"));
                go_to_minimum(&mut trial);
            }
        }
    });
    // In these, rounding or noise hides a variable.
    unclear.allow(12, "unclear");
    alarms.allow(0, "false alarms");
}

fn names(check: Check, slip: Slip, right: f64) -> bool {
    let Check::Wrong(found) = check else { return false };
    (found.entry, found.column) == (slip.entry, slip.column)
        && (found.given - right - slip.by).abs() <= 1e-9 * (right.abs() + slip.by.abs())
        && (found.expected - right).abs() <= 0.2 * slip.by.abs()
}

/// An entry that is left out, has the wrong sign, lacks a factor of 2, or is 1% off.
const SLIPS: [f64; 4] = [-1.0, -2.0, -0.5, 0.01];

#[test]
fn a_wrong_entry_of_the_gradient_is_named() {
    let (mut missed, mut passed) = (Faults::default(), Faults::default());
    trials(Mode::Gradient, |name, mut trial, random| {
        let (entry, u) = (random.below(trial.x.len()), trial.point());
        let right = trial.disguise.slope(entry, trial.problem.tape.gradient(&u)[entry]);
        let slip = Slip { entry, column: None, by: right * random.pick(&SLIPS) };
        if right != 0.0 && trial.lower[entry] < trial.upper[entry] {
            let check = check(&mut trial, Some(slip));
            missed.note(!names(check, slip, right), || {
                format!("{name}: {slip:?} {right:e}: {check}")
            });
            passed.note(check == Check::Agrees, || name);
        }
    });
    missed.allow(4, "missed");
    passed.allow(0, "passed");
}

#[test]
fn a_wrong_entry_of_the_hessian_is_named() {
    let mut missed = Faults::default();
    trials(Mode::Hessian, |name, mut trial, random| {
        let hessian = exact_hessian(&mut trial).0;
        let column = random.below(trial.x.len());
        // Some entries are only the rounding errors of a zero.
        let size = |row: usize| (hessian[row][row] * hessian[column][column]).abs().sqrt();
        let is_notable = |&row: &usize| hessian[row][column].abs() > 1e-6 * size(row);
        let rows: Vec<_> = (0..hessian.len()).filter(is_notable).collect();
        if !rows.is_empty() && trial.lower[column] < trial.upper[column] {
            let entry = random.pick(&rows);
            let right = hessian[entry][column];
            let slip = Slip { entry, column: Some(column), by: right * random.pick(&SLIPS) };
            let check = check(&mut trial, Some(slip));
            missed.note(!names(check, slip, right), || {
                format!("{name}: {slip:?} {right:e}: {check}")
            });
        }
    });
    missed.allow(2, "missed");
}

fn plain(problem: Problem) -> Trial {
    let n = problem.n();
    Trial::new(problem, Disguise::plain(n), Mode::Hessian)
}

/// Long steps see only x², and would confirm a gradient that leaves the sine out.
#[test]
fn a_small_term_beside_a_large_one_is_not_overlooked() {
    for x in [0.0, 1e-20, 1.0, 1e3] {
        let mut trial = plain(Problem::new(&[x], |x| x[0].square() + x[0].sin()));
        let slip = Slip { entry: 0, column: None, by: -x.cos() };
        assert!(matches!(check(&mut trial, Some(slip)), Check::Wrong(_)), "{x}");
        assert_eq!(check(&mut trial, None), Check::Agrees, "{x}");
    }
}

/// At 0 nothing hints at the width of the ripple, and long steps see a plain line.
#[test]
fn a_narrow_feature_raises_no_alarm() {
    for width in [1e-6, 1e-12, 1e-20, 1e-30] {
        let mut trial = plain(Problem::new(&[0.0], |x| x[0] + (x[0] / width).atan() * width));
        assert_eq!(check(&mut trial, None), Check::Agrees, "{width:e}");
    }
}

#[test]
fn an_entry_that_should_be_zero_is_named() {
    let steep = |x: &[_]| Problem::new(x, |x| x[0].exp() * 1e3 + x[1].square());
    for (entry, column) in [(2, None), (0, Some(1))] {
        let slip = Slip { entry, column, by: 1.0 };
        assert!(names(check(&mut plain(steep(&[1.0; 3])), Some(slip)), slip, 0.0), "{slip:?}");
    }
}

/// The offset of f hides all steps shorter than the bend, beyond which the slope is 1 and not −0.6.
#[test]
fn a_bend_that_only_long_steps_see_past_raises_no_alarm() {
    let bent = Problem::new(&[1e7], |x| ((x[0] - (1e7 + 0.75)).square() + 1.0).sqrt() + 1e15);
    assert_eq!(check(&mut plain(bent), None), Check::Unclear(0));
}

#[test]
fn derivatives_that_vanish_agree() {
    let quartic =
        Problem::new(&[0.0, 1.0, 5.0], |x| x[0].square().square() + (x[1] - 1.0).square());
    assert_eq!(check(&mut plain(quartic), None), Check::Agrees);
}

#[test]
fn a_variable_that_rounding_hides_is_unclear() {
    let hidden = Problem::new(&[1.0, 1.0], |x| x[0].square() + x[1].sin() * 1e-17);
    assert_eq!(check(&mut plain(hidden), None), Check::Unclear(1));
}
