//! A space whose vectors are in single precision, as on a GPU, beside the same problem on arrays.

use crate::support::dense::{Matrix, Oracle, dot, norm, plus, scaled};
use crate::support::random::Random;
use crate::support::{assert_none, ensure, failures};
use std::cell::Cell;
use trlib::{Dense, Outcome, Report, Solver, Space};

struct Single(usize);

impl Space for Single {
    type Vector = [f32];
    type Buffer = Box<[f32]>;

    fn allocate(&mut self) -> Option<Box<[f32]>> {
        Some(vec![0.0; self.0].into())
    }

    fn bytes(&self) -> usize {
        4 * self.0
    }

    fn dot(&self, x: &[f32], y: &[f32]) -> f64 {
        x.iter().zip(y).map(|(x, y)| x * y).sum::<f32>().into()
    }

    fn combine(&self, y: &mut [f32], a: f64, x: &[f32], b: f64) {
        let [a, b] = [a as f32, b as f32];
        y.iter_mut().zip(x).for_each(|(y, x)| *y = a * x + if b == 0.0 { 0.0 } else { b * *y });
    }

    fn randomize(&self, x: &mut [f32], seed: u64) {
        x.copy_from_slice(&narrow(&Random(seed).vector(self.0, -1.0, 1.0)));
    }
}

fn narrow(x: &[f64]) -> Vec<f32> {
    x.iter().map(|&x| x as f32).collect()
}

fn widen(x: &[f32]) -> Vec<f64> {
    x.iter().map(|&x| x.into()).collect()
}

fn solver(hessian: &Matrix) -> Solver<'_, Single> {
    let space = Single(hessian.0.len());
    let rows: Vec<_> = hessian.0.iter().map(|row| narrow(row)).collect();
    Solver::new(space, move |x, y| {
        y.iter_mut().zip(&rows).for_each(|(y, row)| *y = Single(0).dot(row, x) as f32);
        Ok(())
    })
}

fn on_arrays(hessian: &Matrix, gradient: &[f64], radius: f64) -> Report {
    let mut solver = Solver::new(Dense::new(gradient.len()), |x, y| {
        y.copy_from_slice(&hessian.apply(x));
        Ok(())
    });
    solver.solve(gradient, radius).unwrap().1
}

/// H, g and Δ, with a condition up to 100, and at times in units whose squares are out of range.
fn draw(random: &mut Random) -> (Matrix, Vec<f64>, f64) {
    let n = random.integer(2, 40);
    let range = if random.integer(0, 3) == 0 { 25.0 } else { 2.0 };
    let unit = random.magnitude(-range, range);
    let lowest = if random.coin() { -0.5 } else { random.magnitude(-2.0, 0.0) };
    let values = scaled(unit, &random.vector(n, lowest, 1.0));
    let hessian = Matrix::diagonal(&values).congruent(&Matrix::orthogonal(n, random));
    let gradient = widen(&narrow(&random.vector(n, -unit, unit)));
    (hessian, gradient, random.magnitude(-2.0, 1.5))
}

#[test]
fn single_precision_converges_to_its_rounding_in_as_few_products_as_arrays() {
    let products = Cell::new([0; 2]);
    assert_none([failures("single", |random| {
        let (hessian, gradient, radius) = draw(random);
        let mut solver = solver(&hessian);
        let (s, report) = solver.solve(&narrow(&gradient), radius).map_err(|e| e.to_string())?;
        let (s, oracle) = (widen(s), Oracle::new(&hessian, &gradient));
        let image = hessian.apply(&s);
        let objective = 0.5 * dot(&s, &image) + dot(&s, &gradient);
        let residual = norm(&plus(&plus(&image, report.multiplier, &s), 1.0, &gradient));
        let terms = norm(&gradient) + (norm(&oracle.values) + report.multiplier) * norm(&s);
        ensure!(report.outcome == Outcome::Converged, "{report:?}");
        ensure!(norm(&s) <= radius * (1.0 + 1e-6) && residual <= 1e-6 * terms, "{report:?}");
        ensure!(objective <= 0.9999 * oracle.minimum(radius, false).0, "{report:?}");
        let arrays = on_arrays(&hessian, &gradient, radius).hessian_products;
        ensure!(report.hessian_products <= 3 * arrays + 6, "{arrays}: {report:?}");
        products.set([products.get()[0] + report.hessian_products, products.get()[1] + arrays]);
        Ok(())
    })]);
    // A step takes fewer iterations, and then as a rule one product to measure it.
    let [single, arrays] = products.get();
    println!("{single} products, and {arrays} on arrays");
    assert!(10 * single <= 11 * arrays);
}

#[test]
fn single_precision_does_not_claim_a_tighter_tolerance_than_the_default() {
    let hessian = Matrix::diagonal(&(1..=30).map(f64::from).collect::<Vec<_>>());
    let mut solver = solver(&hessian);
    solver.options.tolerance = 1e-12;
    let (_, report) = solver.solve(&narrow(&Random(0).vector(30, 1.0, 2.0)), 0.1).unwrap();
    assert_eq!(report.outcome, Outcome::Inaccurate);
    assert!(report.residual < 1e-5 && report.hessian_products < 25, "{report:?}");
}

#[test]
fn single_precision_leaves_a_saddle_point() {
    let hessian = Matrix::diagonal(&[2.0, -1.0, 3.0, 0.5]);
    let mut solver = solver(&hessian);
    assert_eq!(solver.solve(&[0.0; 4], 2.0).unwrap().0, [0.0; 4]);
    solver.options.global = true;
    let (s, report) = solver.solve(&[0.0; 4], 2.0).unwrap();
    assert!((s[1].abs() - 2.0).abs() < 1e-5 && report.outcome == Outcome::Converged, "{report:?}");
}
