//! The options and callbacks, on a function with many minima.

use std::ops::ControlFlow;
use std::thread;
use trlib::minimize::{Minimizer, Objective, Outcome, Report};
use trlib::{CallbackError, Dense, Error};

type Called = Result<(), CallbackError>;

/// Σ wᵢ(xᵢ² − 1)²/4, which is least where each |xᵢ| is 1, and has a maximum at 0.
#[derive(Default)]
pub struct Wells {
    pub weights: Vec<f64>,
    pub has_hessian: bool,
    pub lacks_gradient: bool,
    /// Calls of the value, the gradient and the Hessian so far, and the one of them that fails.
    calls: usize,
    pub fails_at: usize,
    pub stops_at: usize,
    subproblem_limit: Option<usize>,
}

impl Wells {
    pub fn new(indices: std::ops::Range<usize>, has_hessian: bool) -> Self {
        let weights = indices.map(|i| 1.5_f64.powi(i as i32)).collect();
        Self { weights, has_hessian, ..Self::default() }
    }

    fn set(&mut self, out: &mut [f64], entry: impl Fn(usize) -> f64) -> Called {
        (0..out.len()).for_each(|i| out[i] = self.weights[i] * entry(i));
        self.calls += 1;
        if self.calls == self.fails_at { Err("on purpose".into()) } else { Ok(()) }
    }
}

impl Objective for Wells {
    fn value(&mut self, x: &[f64]) -> Result<f64, CallbackError> {
        let mut terms = x.to_vec();
        self.set(&mut terms, |i| (x[i] * x[i] - 1.0).powi(2) / 4.0).map(|()| terms.iter().sum())
    }

    fn gradient(&mut self, x: &[f64], gradient: &mut [f64]) -> Called {
        self.set(gradient, |i| (x[i] * x[i] - 1.0) * x[i])
    }

    fn has_gradient(&self) -> bool {
        !self.lacks_gradient
    }

    fn hessian(&mut self, x: &[f64], v: &[f64], product: &mut [f64]) -> Option<Called> {
        self.has_hessian.then(|| self.set(product, |i| (3.0 * x[i] * x[i] - 1.0) * v[i]))
    }

    fn diagonal(&mut self, x: &[f64], diagonal: &mut [f64]) -> Called {
        self.set(diagonal, |i| 3.0 * x[i] * x[i] - 1.0)
    }

    fn adjust(&mut self, subproblem: &mut trlib::Options) {
        subproblem.max_iterations = self.subproblem_limit.unwrap_or(subproblem.max_iterations);
    }

    fn progress(&mut self, _: &[f64], _: &[f64], report: &Report) -> ControlFlow<()> {
        let stops = report.iterations == self.stops_at;
        if stops { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    }
}

pub const N: usize = 20;

pub fn assert_at_a_minimum(outcome: Outcome, x: &[f64]) {
    assert_eq!(outcome, Outcome::Converged);
    assert!(x.iter().all(|x| (x.abs() - 1.0).abs() <= 1e-7), "{x:?}");
}

fn products(mut minimizer: Minimizer<Dense>, has_hessian: bool) -> usize {
    let (mut wells, mut x) = (Wells::new(0..N, has_hessian), [3.0; N]);
    let (outcome, report) = minimizer.minimize(&mut wells, &mut x).unwrap();
    assert_at_a_minimum(outcome, &x);
    let mut gradient = [0.0; N];
    wells.gradient(&x, &mut gradient).unwrap();
    assert_eq!(minimizer.gradient(), Some(&gradient[..]));
    assert_eq!(report.value, wells.value(&x).unwrap());
    report.hessian_products
}

#[test]
fn differences_cost_little_and_the_diagonal_saves_much() {
    let new = || Minimizer::new(Dense::new(N));
    let exact = products(new(), true);
    assert!(products(new(), false) <= 2 * exact);
    assert!(products(new().with_diagonal(), true) <= exact / 2);
}

#[test]
fn leaves_a_maximum_only_on_request() {
    let (mut minimizer, mut x) = (Minimizer::new(Dense::new(N)), [0.0; N]);
    let mut wells = Wells::new(0..N, true);
    assert_eq!(minimizer.minimize(&mut wells, &mut x).unwrap().0, Outcome::Converged);
    assert_eq!(x, [0.0; N]);
    (minimizer.options.leave_saddles, minimizer.options.max_iterations) = (true, Some(0));
    assert_eq!(minimizer.minimize(&mut wells, &mut x).unwrap().0, Outcome::IterationLimit);
    minimizer.options.max_iterations = None;
    assert_at_a_minimum(minimizer.minimize(&mut wells, &mut x).unwrap().0, &x);
}

#[test]
fn the_objective_may_adjust_the_subproblem() {
    let mut minimizer = Minimizer::new(Dense::new(N));
    minimizer.options.max_iterations = Some(50);
    let mut wells = Wells { subproblem_limit: Some(1), ..Wells::new(0..N, true) };
    let (outcome, report) = minimizer.minimize(&mut wells, &mut [3.0; N]).unwrap();
    // A few more products tell whether there is a Hessian, and measure the units.
    assert!(outcome == Outcome::IterationLimit && report.hessian_products <= 60);
}

#[test]
fn bad_input_is_refused_before_any_call() {
    let (mut minimizer, mut wells) = (Minimizer::new(Dense::new(N)), Wells::new(0..N, true));
    let mut refuses = |minimizer: &mut Minimizer<Dense>, x: &mut [f64]| {
        matches!(minimizer.minimize(&mut wells, x), Err(Error::InvalidInput(_)))
    };
    assert!(refuses(&mut minimizer, &mut [1.0; N + 1]));
    assert!(refuses(&mut minimizer, &mut [f64::NAN; N]));
    minimizer.options.noise = -1.0;
    assert!(refuses(&mut minimizer, &mut [1.0; N]));
    assert_eq!(wells.calls, 0);
}

#[test]
fn moves_between_threads_and_prints() {
    let minimizer = Minimizer::new(Dense::new(N)).with_diagonal();
    assert!(format!("{minimizer:?}").contains("gradient_tolerance: 1e-7"));
    assert!(thread::spawn(|| products(minimizer, true)).join().unwrap() > 0);
}
