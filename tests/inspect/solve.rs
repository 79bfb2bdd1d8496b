use crate::dense::Matrix;
use crate::fits::Fit;
use crate::kit::disguise::{Disguise, Rounding};
use crate::kit::problem::Problem;
use crate::kit::tape::Curve;
use crate::kit::trial::{Mode, Trial};
use crate::support::{Faults, exact_hessian, go_to_minimum, inverse, trials};
use trlib::minimize::Solved;

const MODES: [Mode; 3] = [Mode::Hessian, Mode::Gradient, Mode::Values];

/// The inverse on the free variables from an eigendecomposition, and the least eigenvalue of the
/// matrix with a unit diagonal.
fn exact_inverse(trial: &mut Trial) -> (Matrix, f64) {
    let hessian = exact_hessian(trial).0;
    let is_free = |i: usize| trial.lower[i] < trial.x[i] && trial.x[i] < trial.upper[i];
    let scale = |i: usize| if is_free(i) { hessian[i][i].abs().sqrt().recip() } else { 0.0 };
    let n = hessian.len();
    let scaled = Matrix::from_fn(n, |i, j| match is_free(i) && is_free(j) {
        true => scale(i) * hessian[i][j] * scale(j),
        false => f64::from(i == j),
    });
    if !scaled.0.concat().iter().all(|entry| entry.is_finite()) {
        return (scaled, 0.0);
    }
    let (values, vectors) = scaled.eigen();
    let entry = |i: usize, j: usize| {
        (0..n).map(|k| vectors.0[k][i] * vectors.0[k][j] / values[k]).sum::<f64>()
    };
    (
        Matrix::from_fn(n, |i, j| scale(i) * entry(i, j) * scale(j)),
        values.iter().fold(1.0, |a, &b| b.min(a)),
    )
}

/// The largest error in an entry, relative to the diagonal entries of its row and column.
fn error(found: &[Vec<f64>], right: &Matrix) -> f64 {
    let size = |i: usize| right.0[i][i].abs().sqrt().max(1e-150);
    let errors = Matrix::from_fn(found.len(), |i, j| {
        (found[i][j] - right.0[i][j]).abs() / size(i) / size(j)
    });
    errors
        .0
        .concat()
        .into_iter()
        .fold(0.0, |a, b| if b.is_nan() { f64::INFINITY } else { a.max(b) })
}

#[test]
fn the_inverse_at_a_minimum_is_right_or_says_that_it_may_not_be() {
    let mut faults: [[Faults; 2]; 3] = Default::default();
    trials(Mode::Hessian, |name, mut trial, _| {
        go_to_minimum(&mut trial);
        let (right, least) = exact_inverse(&mut trial);
        // Rounding and an offset in f take the digits that differences of values need.
        let is_exact = trial.disguise.rounding == Rounding::Double && trial.disguise.offset == 0.0;
        for (mode, [untrue, lost]) in MODES.into_iter().zip(&mut faults) {
            trial.mode = mode;
            let (solved, found) = inverse(&mut trial);
            let error = error(&found, &right);
            let describe = || {
                format!(
                    "{name}/{}: {solved:?}, error {error:.1e}, least {least:.1e}",
                    mode.letter()
                )
            };
            untrue.note(solved == Solved::Accurately && error > 3e-4, describe);
            if least > 1e-3 && is_exact {
                lost.note(solved != Solved::Accurately, describe);
            }
        }
    });
    for [untrue, lost] in faults {
        untrue.allow(1, "wrongly called accurate");
        lost.allow(2, "well conditioned, but not accurate");
    }
}

#[test]
fn a_saddle_has_no_standard_errors() {
    for mode in MODES {
        let saddle =
            Problem::new(&[1.0, 2.0], |x| x[0].square() + x[1].square() + x[0] * x[1] * 3.0);
        let (solved, found) = inverse(&mut Trial::new(saddle, Disguise::plain(2), mode));
        assert_eq!(solved, Solved::NotDefinite);
        assert!(found.concat().iter().all(|entry| entry.is_nan()));
    }
}

/// Steps in proportion to x would see only the square, whose curvature is half of the whole.
#[test]
fn an_offset_in_x_does_not_hide_a_bend() {
    for (mode, unit) in MODES.into_iter().flat_map(|mode| [(mode, 1.0), (mode, 1e-6)]) {
        let bent = Problem::new(&[1e4 * unit], |x| {
            let square = (x[0] / unit - 1e4).square();
            (square + 1.0).sqrt() + square * 0.5
        });
        let (solved, found) = inverse(&mut Trial::new(bent, Disguise::plain(1), mode));
        assert_eq!(solved, Solved::Accurately);
        assert!((found[0][0] / unit / unit - 0.5).abs() <= 1e-6, "{mode:?} {unit} {found:?}");
    }
}

/// Short steps see only the term in double precision.
#[test]
fn a_term_in_single_precision_does_not_vanish_unnoticed() {
    let single: Curve = |x, _| [f64::from((x as f32).powi(2)), f64::from(2.0 * x as f32), 2.0];
    let mixed = Problem::new(&[1.1], |x| x[0].square() + x[0].map(single));
    let (solved, found) = inverse(&mut Trial::new(mixed, Disguise::plain(1), Mode::Gradient));
    assert!(solved == Solved::Roughly || (found[0][0] - 0.25).abs() <= 1e-4, "{found:?}");
}

/// The numbers of a fit's line in the data.
fn numbers(fit: &Fit, key: &str) -> Vec<f64> {
    let data = include_str!("../../benches/nist/data.txt");
    let block = data.split_once(&format!("name {}\n", fit.name)).unwrap().1;
    let line = block.lines().find_map(|line| line.strip_prefix(&format!("{key} "))).unwrap();
    line.split(' ').map(|number| number.parse().unwrap()).collect()
}

fn at_certified(fit: &Fit, mode: Mode) -> Trial {
    let problem = Problem { start: fit.certified().to_vec(), ..fit.problem(1) };
    Trial::new(problem, Disguise::plain(fit.certified().len()), mode)
}

/// NIST certifies s²(JᵀJ)⁻¹, and the Gauss-Newton product is with 2JᵀJ.
#[test]
fn standard_errors_of_nist_fits_have_four_digits() {
    for fit in Fit::all() {
        let (solved, found) = inverse(&mut at_certified(&fit, Mode::Hessian));
        let variance = fit.certified_squares() / (numbers(&fit, "y").len() - found.len()) as f64;
        let each = numbers(&fit, "deviation").into_iter().enumerate();
        let errors =
            each.map(|(i, right)| ((2.0 * variance * found[i][i]).sqrt() / right - 1.0).abs());
        let error = errors.fold(0.0, f64::max);
        assert!(solved == Solved::Accurately && error <= 1e-4, "{}: {solved}, {error:e}", fit.name);
    }
}

/// Differences give the whole Hessian, which is 2JᵀJ only where the residuals are small.
#[test]
fn differences_give_the_inverse_hessian_of_nist_fits() {
    for mode in [Mode::Gradient, Mode::Values] {
        for fit in Fit::all() {
            let mut trial = at_certified(&fit, mode);
            trial.problem.tape.gauss_newton = false;
            let (solved, found) = inverse(&mut trial);
            let error = error(&found, &exact_inverse(&mut trial).0);
            // Its matrix has a condition number of 3e9, even with a unit diagonal.
            let is_hard = fit.name == "Bennett5";
            assert!(error <= if is_hard { 1e-2 } else { 1e-4 }, "{}: {error:e}", fit.name);
            // At 1e8 the estimate of the error, which errs upwards, is near four digits.
            let is_close = mode == Mode::Values && fit.name.starts_with("Lanczos");
            assert!(
                solved == Solved::Accurately || is_hard || is_close,
                "{} {mode:?}: {solved}",
                fit.name
            );
        }
    }
}
