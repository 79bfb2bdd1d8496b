use super::{Bfgs, Products, Response, Survey};
use crate::Dense;
use crate::minimize::fixture::{Setup, assert_close, hiss, take, vector};
use crate::minimize::path::Path;
use crate::minimize::problem::{Point, Problem};

fn dot(x: &[f64], y: &[f64]) -> f64 {
    x.iter().zip(y).map(|(x, y)| x * y).sum()
}

/// Has the matrix learn that the gradient changes by y over s.
fn teach(problem: &mut Problem<Dense>, matrix: &mut Bfgs<Dense>, s: &[f64], y: &[f64]) -> bool {
    let mut at = |gradient| Point { gradient, ..Point::new(problem.space).unwrap() };
    let (from, to) = (at(vector(&vec![0.0; s.len()])), at(vector(y)));
    matrix.learn(problem, &from, &to, &mut vector(s)).unwrap().is_some()
}

fn times(problem: &mut Problem<Dense>, matrix: &mut Bfgs<Dense>, v: &[f64]) -> Vec<f64> {
    let mut product = vector(v);
    matrix.apply(problem, v, &mut product).unwrap();
    product.to_vec()
}

fn random(n: usize, seed: usize) -> Vec<f64> {
    (0..n).map(|i| hiss((1 + i + n * seed) as f64)).collect()
}

#[test]
fn the_matrix_is_the_dense_bfgs_update_of_a_multiple_of_the_identity() {
    const N: usize = 5;
    let hessian = |s: &[f64]| s.iter().map(|v| 2.0 * v + s.iter().sum::<f64>()).collect::<Vec<_>>();
    let pairs: Vec<_> = (0..3).map(|k| (random(N, k), hessian(&random(N, k)))).collect();
    let (s, y) = &pairs[2];
    let mut dense = [[0.0; N]; N];
    (0..N).for_each(|i| dense[i][i] = dot(s, y) / dot(y, y));
    for (s, y) in &pairs {
        let (image, rho) = (dense.map(|row| dot(&row, y)), 1.0 / dot(s, y));
        let weight = rho * (1.0 + rho * dot(y, &image));
        for (i, j) in (0..N * N).map(|k| (k / N, k % N)) {
            dense[i][j] += weight * s[i] * s[j] - rho * (s[i] * image[j] + image[i] * s[j]);
        }
    }
    Setup::bowl(&[1.0; N], &[1.0; N]).run(|problem, _| {
        let matrix = &mut Bfgs::new(problem).unwrap();
        assert!(pairs.iter().all(|(s, y)| teach(problem, matrix, s, y)));
        assert!(!teach(problem, matrix, &[1.0; N], &[-1.0; N]), "a concave pair is dropped");
        let v = random(N, 9);
        for (found, row) in times(problem, matrix, &v).into_iter().zip(dense) {
            assert_close(found, dot(&row, &v), 1e-12);
        }
        (0..N).for_each(|i| assert_close(times(problem, matrix, y)[i], s[i], 1e-12));
    });
}

/// The seed's diagonal after pairs of a diagonal Hessian, and whether it is made of units.
fn learnt(curvatures: [f64; 4], steps: impl Iterator<Item = Vec<f64>>) -> (Vec<f64>, bool) {
    Setup::bowl(&[1.0; 4], &curvatures).run(|problem, _| {
        let matrix = &mut Bfgs::new(problem).unwrap();
        for s in steps {
            let y: Vec<_> = s.iter().zip(curvatures).map(|(s, h)| s * h).collect();
            assert!(teach(problem, matrix, &s, &y));
        }
        let uses_units = matrix.strip().uses_units();
        (times(problem, matrix, &[1.0; 4]), uses_units)
    })
}

#[test]
fn units_are_learnt_only_where_they_differ() {
    let curvatures = [1e-4, 1.0, 1e2, 1e4_f64];
    let step = |k| random(4, k).iter().zip(curvatures).map(|(v, h)| v / h.sqrt()).collect();
    let (seed, uses_units) = learnt(curvatures, (0..60).map(step));
    assert!(uses_units);
    seed.iter().zip(curvatures).for_each(|(entry, h)| assert_close(entry * h, 1.0, 0.1));
    assert!(!learnt([1.0, 1.1, 1.2, 1.3], (0..60).map(|k| random(4, k))).1);
}

#[test]
fn a_variable_that_takes_no_part_in_the_steps_keeps_its_unit() {
    Setup::bowl(&[1.0; 2], &[1.0; 2]).run(|problem, _| {
        let matrix = &mut Bfgs::new(problem).unwrap();
        matrix.strip().assume(1.0);
        matrix.strip().adopt(problem.space, vector(&[1.0, 1e6])).unwrap();
        assert!(teach(problem, matrix, &[1.0, 1e-16], &[1.0, 1e-13]));
        matrix.strip();
        assert_close(times(problem, matrix, &[0.0, 1.0])[1], 1e6, 1e-6);
    });
}

#[test]
fn with_a_preconditioner_the_seed_follows_the_curvature_that_the_pairs_do_not_know() {
    let setup = Setup::bowl(&[1.0; 3], &[1e4, 1.0, 1.0]);
    setup.with(|setup| setup.preconditioner = Some(vec![1.0; 3])).run(|problem, _| {
        let matrix = &mut Bfgs::new(problem).unwrap();
        assert!(teach(problem, matrix, &[1.0, 0.0, 0.0], &[1e4, 0.0, 0.0]));
        assert!(teach(problem, matrix, &[1.0, 1.0, 0.0], &[1e4, 1.0, 0.0]));
        assert_close(times(problem, matrix, &[0.0, 0.0, 1.0])[2], 1.0, 1e-6);
    });
}

fn product(problem: &mut Problem<Dense>, path: &Path<Dense>, v: &[f64]) -> Vec<f64> {
    let mut product = vector(v);
    Products::new().multiply(problem, path.current(), v, &mut product).unwrap();
    product.to_vec()
}

#[test]
fn a_product_by_differences_works_in_a_corner_of_the_box() {
    Setup::bowl(&[1.0; 2], &[2.0, 3.0]).within(&[0.0; 2], &[1.0; 2]).run(|problem, path| {
        let found = product(problem, path, &[1.0, -1.0]);
        assert_close(found[0], 2.0, 1e-6);
        assert_close(found[1], -3.0, 1e-6);
    });
}

#[test]
fn a_product_by_differences_is_as_fine_as_the_steps_have_been() {
    Setup::scalar(1e-9, |x| [(1e9 * x).exp(), 1e9 * (1e9 * x).exp()]).run(|problem, path| {
        assert!(take(problem, path, &[-1e-9], 1.0).is_accepted);
        assert_close(product(problem, path, &[1.0])[0], 1e18, 1e-5);
    });
}

/// The inverse Hessian's diagonal by a survey that starts from I.
fn survey(problem: &mut Problem<Dense>, path: &mut Path<Dense>, energy: f64) -> Vec<f64> {
    let (mut matrix, mut pair) =
        (Bfgs::new(problem).unwrap(), Response::new(problem.space).unwrap());
    let (at, probe) = path.with_probe();
    let mut survey = Survey::new(problem, at, matrix.seed_mut(), energy).unwrap();
    survey.settle(problem, at, Some(probe), &mut pair).unwrap();
    survey.result(problem.space).map_or(vec![1.0; at.x.len()], |entries| entries.to_vec())
}

#[test]
fn a_survey_measures_each_unit_even_on_a_bound() {
    let curvatures = [1e-8, 1.0, 1e8, 1e12, 1e12, 1e12, 1e12, 1e12];
    let free = Setup::bowl(&[0.0; 8], &curvatures);
    for setup in [free, Setup::bowl(&[0.0; 8], &curvatures).within(&[0.0; 8], &[1.0; 8])] {
        let found = setup.run(|problem, path| survey(problem, path, 1e-10));
        found.iter().zip(curvatures).for_each(|(entry, h)| assert_close(entry * h, 1.0, 1e-6));
    }
}

#[test]
fn a_survey_follows_a_constant_slope_beyond_the_size_of_a_variable() {
    let setup = Setup::scalar(0.0, |x| [(1e-9 * x - 1.0).powi(2), 2e-9 * (1e-9 * x - 1.0)]);
    let width = setup.run(|problem, path| (1e-4 * survey(problem, path, 1e-4)[0]).sqrt());
    assert!(width > 1e4, "{width}");
}

#[test]
fn a_survey_stops_short_of_a_wall() {
    let f = |x: f64| if x.abs() < 1e-3 { [1.1, 1e-30] } else { [f64::NAN; 2] };
    let entry = Setup::scalar(0.0, f).run(|problem, path| survey(problem, path, 1e-10)[0]);
    let width = (1e-10 * entry).sqrt();
    assert!((1e-4..2e-3).contains(&width), "{width}");
}

#[test]
fn surveys_and_products_keep_within_the_largest_radius() {
    let setup = Setup::bowl(&[0.0; 2], &[1.0; 2]).with(|setup| setup.options.max_radius = 1e-10);
    let visits = setup.visits.clone();
    setup.run(|problem, path| (survey(problem, path, 1.0), product(problem, path, &[1.0; 2])));
    assert!(visits.borrow().iter().all(|x| x[0].hypot(x[1]) <= 1.000_001e-10));
}
