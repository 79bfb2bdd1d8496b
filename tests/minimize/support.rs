//! Objectives from closures, and the ways of handing their derivatives to the minimiser.

use trlib::minimize::{Minimizer, Objective, Options, Outcome, Report};
use trlib::{CallbackError, Dense};

type Called = Result<(), CallbackError>;
type Evaluation = dyn Fn(&[f64]) -> (f64, Vec<f64>);
type Product = dyn Fn(&[f64], &[f64]) -> Vec<f64>;

/// What the minimiser is given besides f and its gradient.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Way {
    Gradient,
    Hessian,
    /// The diagonal alone, so that products are differences.
    Diagonal,
    /// The Hessian, and an M⁻¹ that couples all variables.
    Preconditioner,
}

pub const WAYS: [Way; 4] = [Way::Gradient, Way::Hessian, Way::Diagonal, Way::Preconditioner];

pub struct Function {
    pub evaluate: Box<Evaluation>,
    product: Option<Box<Product>>,
}

pub struct Found {
    pub outcome: Outcome,
    pub report: Report,
    pub x: Vec<f64>,
}

impl Function {
    /// `evaluate` returns the value and the gradient.
    pub fn new(evaluate: impl Fn(&[f64]) -> (f64, Vec<f64>) + 'static) -> Self {
        Self { evaluate: Box::new(evaluate), product: None }
    }

    pub fn with_hessian(self, product: impl Fn(&[f64], &[f64]) -> Vec<f64> + 'static) -> Self {
        Self { product: Some(Box::new(product)), ..self }
    }

    /// Σ φ(i, xᵢ), where `term` returns φ and its two derivatives.
    pub fn separable(term: impl Fn(usize, f64) -> [f64; 3] + Copy + 'static) -> Self {
        let part = move |x: &[f64], k: usize| build(x.len(), |i| term(i, x[i])[k]);
        Self::new(move |x| (part(x, 0).iter().sum(), part(x, 1)))
            .with_hessian(move |x, v| part(x, 2).iter().zip(v).map(|(h, v)| h * v).collect())
    }

    /// The Hessian at x times v.
    pub fn times(&self, x: &[f64], v: &[f64]) -> Vec<f64> {
        self.product.as_ref().expect("the function has a Hessian")(x, v)
    }

    pub fn minimize(&self, way: Way, start: &[f64]) -> Found {
        self.run(way, start, None, Options::default())
    }

    pub fn minimize_within(&self, way: Way, start: &[f64], lower: &[f64], upper: &[f64]) -> Found {
        self.run(way, start, Some([lower, upper]), Options::default())
    }

    /// Panics if a callback sees a point outside the bounds, or if the report is wrong about x.
    pub fn run(
        &self,
        way: Way,
        start: &[f64],
        bounds: Option<[&[f64]; 2]>,
        options: Options,
    ) -> Found {
        let plain = Minimizer::new(Dense::new(start.len()));
        let mut minimizer = if way == Way::Diagonal { plain.with_diagonal() } else { plain };
        minimizer.options = options;
        let mut caller = Caller { function: self, way, bounds, last_value_at: Vec::new() };
        let mut x = start.to_vec();
        let result = match bounds {
            Some([lower, upper]) => minimizer.minimize_within(&mut caller, &mut x, lower, upper),
            None => minimizer.minimize(&mut caller, &mut x),
        };
        let (outcome, report) = result.unwrap();
        caller.check(&x);
        assert_eq!(report.value, (self.evaluate)(&x).0);
        let is_active = |&i: &usize| bounds.is_some_and(|[l, u]| x[i] == l[i] || x[i] == u[i]);
        assert_eq!(report.active_bounds, (0..x.len()).filter(is_active).count());
        Found { outcome, report, x }
    }
}

impl Found {
    #[track_caller]
    pub fn assert_near(&self, expected: &[f64], tolerance: f64) {
        assert_eq!(self.outcome, Outcome::Converged, "{:?}", self.report);
        let near = self.x.iter().zip(expected).all(|(x, best)| (x - best).abs() <= tolerance);
        assert!(near, "{:?} is not {expected:?}", self.x);
    }

    /// The gradients, and the products that were none.
    pub fn work(&self, way: Way) -> usize {
        let exact = matches!(way, Way::Hessian | Way::Preconditioner);
        self.report.gradients + if exact { self.report.hessian_products } else { 0 }
    }
}

struct Caller<'a> {
    function: &'a Function,
    way: Way,
    bounds: Option<[&'a [f64]; 2]>,
    last_value_at: Vec<f64>,
}

impl Caller<'_> {
    fn check(&self, x: &[f64]) {
        let Some([lower, upper]) = self.bounds else { return };
        assert!((0..x.len()).all(|i| lower[i] <= x[i] && x[i] <= upper[i]), "{x:?} is outside");
    }

    fn has_hessian(&self) -> bool {
        matches!(self.way, Way::Hessian | Way::Preconditioner)
    }

    fn product(&self, x: &[f64], v: &[f64]) -> Vec<f64> {
        self.check(x);
        self.function.times(x, v)
    }
}

impl Objective for Caller<'_> {
    fn value(&mut self, x: &[f64]) -> Result<f64, CallbackError> {
        self.check(x);
        self.last_value_at = x.to_vec();
        Ok((self.function.evaluate)(x).0)
    }

    fn gradient(&mut self, x: &[f64], gradient: &mut [f64]) -> Called {
        self.check(x);
        assert!(!self.has_hessian() || x == self.last_value_at, "a gradient without its value");
        gradient.copy_from_slice(&(self.function.evaluate)(x).1);
        Ok(())
    }

    fn hessian(&mut self, x: &[f64], v: &[f64], product: &mut [f64]) -> Option<Called> {
        self.has_hessian().then(|| {
            product.copy_from_slice(&self.product(x, v));
            Ok(())
        })
    }

    fn diagonal(&mut self, x: &[f64], diagonal: &mut [f64]) -> Called {
        for (i, entry) in diagonal.iter_mut().enumerate() {
            *entry = self.product(x, &build(x.len(), |j| f64::from(i == j)))[i];
        }
        Ok(())
    }

    fn precondition(&mut self, v: &[f64], product: &mut [f64]) -> Option<Called> {
        (self.way == Way::Preconditioner).then(|| {
            let mean = v.iter().sum::<f64>() / v.len() as f64;
            product.iter_mut().zip(v).for_each(|(product, v)| *product = v + mean);
            Ok(())
        })
    }
}

pub fn build<T>(n: usize, entry: impl FnMut(usize) -> T) -> Vec<T> {
    (0..n).map(entry).collect()
}

pub fn dot(x: &[f64], y: &[f64]) -> f64 {
    x.iter().zip(y).map(|(x, y)| x * y).sum()
}

/// The default options, as changed by `change`.
pub fn options(change: impl FnOnce(&mut Options)) -> Options {
    let mut options = Options::default();
    change(&mut options);
    options
}

/// Rosenbrock's chain and its gradient, with every term rounded by `round`.
pub fn chain(x: &[f64], round: fn(f64) -> f64) -> (f64, Vec<f64>) {
    let (mut value, mut gradient) = (0.0, vec![0.0; x.len()]);
    for i in 1..x.len() {
        let (before, here) = (round(x[i - 1]), round(x[i]));
        let (bend, miss) = (round(here - round(before * before)), before - 1.0);
        value = round(value + 100.0 * bend * bend + miss * miss);
        gradient[i - 1] = round(gradient[i - 1] + 2.0 * miss - 400.0 * before * bend);
        gradient[i] = round(200.0 * bend);
    }
    (value, gradient)
}

pub const DOUBLE: fn(f64) -> f64 = |x| x;
pub const SINGLE: fn(f64) -> f64 = |x| f64::from(x as f32);

pub fn rosenbrock() -> Function {
    Function::new(|x| chain(x, DOUBLE)).with_hessian(|x, v| {
        let mut product = vec![0.0; x.len()];
        for i in 1..x.len() {
            let corner = 1200.0 * x[i - 1] * x[i - 1] - 400.0 * x[i] + 2.0;
            product[i - 1] += corner * v[i - 1] - 400.0 * x[i - 1] * v[i];
            product[i] = 200.0 * v[i] - 400.0 * x[i - 1] * v[i - 1];
        }
        product
    })
}

/// ½‖Ax − b‖² for the rows of A.
pub fn least_squares(rows: Vec<Vec<f64>>, data: Vec<f64>) -> Function {
    let same_rows = rows.clone();
    Function::new(move |x| {
        let residuals = build(rows.len(), |k| dot(&rows[k], x) - data[k]);
        (0.5 * dot(&residuals, &residuals), combination(&rows, &residuals))
    })
    .with_hessian(move |_, v| {
        combination(&same_rows, &build(same_rows.len(), |k| dot(&same_rows[k], v)))
    })
}

/// Σ weightₖ·rowₖ.
pub fn combination(rows: &[Vec<f64>], weights: &[f64]) -> Vec<f64> {
    build(rows[0].len(), |i| rows.iter().zip(weights).map(|(row, weight)| weight * row[i]).sum())
}

/// Solves a positive definite system by Gaussian elimination.
pub fn solve(mut matrix: Vec<Vec<f64>>, mut x: Vec<f64>) -> Vec<f64> {
    let n = x.len();
    for pivot in 0..n {
        for row in (0..n).filter(|&row| row != pivot) {
            let factor = matrix[row][pivot] / matrix[pivot][pivot];
            matrix[row] = build(n, |column| matrix[row][column] - factor * matrix[pivot][column]);
            x[row] -= factor * x[pivot];
        }
    }
    build(n, |i| x[i] / matrix[i][i])
}

/// Σ weightₖ·rowₖ·rowₖᵀ.
pub fn gram(rows: &[Vec<f64>], weights: &[f64]) -> Vec<Vec<f64>> {
    build(rows[0].len(), |i| combination(rows, &build(rows.len(), |k| weights[k] * rows[k][i])))
}

/// Knuth's linear congruential generator.
pub struct Random(u64);

impl Random {
    pub fn new(seed: u64) -> Self {
        Self(seed.wrapping_add(1).wrapping_mul(0x9e37_79b9_7f4a_7c15))
    }

    pub fn uniform(&mut self, low: f64, high: f64) -> f64 {
        self.0 =
            self.0.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1_442_695_040_888_963_407);
        low + (high - low) * (self.0 >> 11) as f64 / (1_u64 << 53) as f64
    }

    /// Nearly a standard normal number.
    pub fn normal(&mut self) -> f64 {
        (0..3).map(|_| self.uniform(-1.0, 1.0)).sum()
    }
}
