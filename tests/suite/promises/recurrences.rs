//! Which vectors the solver multiplies, beside those of conjugate gradients. Where they have
//! the same bits, rounding delays convergence by the same number of steps.

use crate::one_call_control::on_its_own;
use crate::support::dense::{dot, norm, plus};
use crate::support::random::Random;
use trlib::Solver;

/// Beyond the length up to which steps stay coupled whatever the spectrum is.
const LONG: usize = 9000;

fn times(values: &[f64], x: &[f64]) -> Vec<f64> {
    values.iter().zip(x).map(|(value, x)| value * x).collect()
}

/// The arguments of all products in an interior solve with g all ones, and its iterations.
fn multiplied(values: &[f64]) -> (Vec<Vec<f64>>, usize) {
    let mut arguments = Vec::new();
    let report = on_its_own(values.len(), |space| {
        let mut solver = Solver::new(space, |x: &[f64], y: &mut [f64]| {
            arguments.push(x.to_vec());
            y.copy_from_slice(&times(values, x));
            Ok(())
        });
        solver.solve(&vec![1.0; values.len()], 1e3).unwrap().1
    });
    (arguments, report.iterations)
}

fn steps_of_conjugate_gradients(values: &[f64]) -> usize {
    let (mut r, mut steps) = (vec![1.0; values.len()], 0);
    let (mut p, goal) = (r.clone(), 1e-8 * norm(&r));
    while norm(&r) > goal {
        let (image, square) = (times(values, &p), dot(&r, &r));
        r = plus(&r, -square / dot(&p, &image), &image);
        (p, steps) = (plus(&r, dot(&r, &r) / square, &p), steps + 1);
    }
    steps
}

fn gapless() -> Vec<f64> {
    Random(0).vector(LONG, 1.0, 1e3)
}

#[test]
fn long_vectors_take_the_steps_of_conjugate_gradients_if_the_spectrum_has_a_gap() {
    let with_outlier = |value| [vec![value], gapless()].concat();
    let graded = (0..LONG as i32).map(|i| 30f64.powi(i % 7) + f64::from(i % 3)).collect();
    let compact = (1..=LONG).map(|i| 1.0 + 1e4 / i as f64).collect();
    for values in [graded, compact, with_outlier(1.3e3), with_outlier(5e3)] {
        assert_eq!(multiplied(&values).1, steps_of_conjugate_gradients(&values));
    }
}

/// Lanczos vectors are orthogonal, and the directions of conjugate gradients far from it.
#[test]
fn without_a_gap_they_take_as_many_cheaper_ones() {
    let (arguments, iterations) = multiplied(&gapless());
    let cosine = |pair: &[Vec<f64>]| dot(&pair[0], &pair[1]) / norm(&pair[0]) / norm(&pair[1]);
    assert!(arguments[12..iterations].windows(2).all(|pair| cosine(pair).abs() < 1e-10));
    assert_eq!(iterations, steps_of_conjugate_gradients(&gapless()));
}
