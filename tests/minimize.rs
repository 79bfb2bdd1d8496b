//! The minimiser through its Rust interface, alone and with threads for ranks.

use std::ops::ControlFlow;
use std::sync::{Barrier, Mutex};
use std::thread;
use trlib::minimize::{Minimizer, Objective, Outcome, Report};
use trlib::{Buffer, CallbackError, Dense, Error, Space};

type Called = Result<(), CallbackError>;

/// Σ wᵢ(xᵢ² − 1)²/4, which is least where each |xᵢ| is 1, and has a maximum at 0.
#[derive(Default)]
struct Wells {
    weights: Vec<f64>,
    has_hessian: bool,
    /// Calls of the value, the gradient and the Hessian so far, and the one of them that fails.
    calls: usize,
    fails_at: usize,
    stops_at: usize,
    subproblem_limit: Option<usize>,
}

impl Wells {
    fn new(indices: std::ops::Range<usize>, has_hessian: bool) -> Self {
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

const N: usize = 20;

fn assert_at_a_minimum(outcome: Outcome, x: &[f64]) {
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
    assert!(outcome == Outcome::IterationLimit && report.hessian_products <= 50);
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

/// The slices of three ranks, one of them empty.
const CUTS: [usize; 4] = [0, 7, 7, N];
const RANKS: usize = CUTS.len() - 1;

struct Rank<'a> {
    index: usize,
    dense: Dense,
    board: &'a (Mutex<[Vec<f64>; RANKS]>, Barrier),
}

impl Space for Rank<'_> {
    type Vector = [f64];
    type Buffer = Buffer;

    fn allocate(&mut self) -> Option<Buffer> {
        self.dense.allocate()
    }

    fn bytes(&self) -> usize {
        self.dense.bytes()
    }

    fn dot(&self, x: &[f64], y: &[f64]) -> f64 {
        self.dense.dot(x, y)
    }

    fn combine(&self, y: &mut [f64], a: f64, x: &[f64], b: f64) {
        self.dense.combine(y, a, x, b);
    }

    fn randomize(&self, x: &mut [f64], seed: u64) {
        self.dense.randomize(x, seed + self.index as u64);
    }

    fn is_distributed(&self) -> bool {
        true
    }

    fn sum(&mut self, values: &mut [f64]) -> Called {
        let (shares, barrier) = self.board;
        shares.lock().unwrap()[self.index] = values.to_vec();
        barrier.wait();
        let all = shares.lock().unwrap().clone();
        barrier.wait();
        assert!(all.iter().all(|share| share.len() == values.len()), "the ranks are out of step");
        (0..values.len()).for_each(|i| values[i] = all.iter().map(|share| share[i]).sum());
        Ok(())
    }
}

/// Each rank's outcome and slice of x. `spoil` gets the last rank's objective.
fn on_ranks(
    (has_hessian, diagonal, start): (bool, bool, f64),
    spoil: impl Fn(&mut Wells) + Sync,
) -> Vec<(Result<Outcome, Error>, Vec<f64>)> {
    let board = (Mutex::default(), Barrier::new(RANKS));
    let run = |index: usize| {
        let mut wells = Wells::new(CUTS[index]..CUTS[index + 1], has_hessian);
        let mut x = vec![start; wells.weights.len()];
        if index + 1 == RANKS {
            spoil(&mut wells);
        }
        let plain = Minimizer::new(Rank { index, dense: Dense::new(x.len()), board: &board });
        let mut minimizer = if diagonal { plain.with_diagonal() } else { plain };
        minimizer.options.leave_saddles = start == 0.0;
        (minimizer.minimize(&mut wells, &mut x).map(|(outcome, _)| outcome), x)
    };
    thread::scope(|scope| {
        let threads: Vec<_> = (0..RANKS).map(|index| scope.spawn(move || run(index))).collect();
        threads.into_iter().map(|thread| thread.join().unwrap()).collect()
    })
}

const SETUPS: [(bool, bool, f64); 4] =
    [(true, false, 3.0), (false, false, 3.0), (true, true, 3.0), (true, true, 0.0)];

#[test]
fn ranks_converge_and_stop_together() {
    for setup in SETUPS {
        for (outcome, x) in on_ranks(setup, |_| {}) {
            assert_at_a_minimum(outcome.unwrap(), &x);
        }
        for (outcome, _) in on_ranks(setup, |wells| wells.stops_at = 2) {
            assert_eq!(outcome.unwrap(), Outcome::Stopped);
        }
    }
}

#[test]
fn ranks_fail_together() {
    for (setup, call) in SETUPS.into_iter().flat_map(|setup| (1..12).map(move |call| (setup, call)))
    {
        let ends = on_ranks(setup, |wells| wells.fails_at = call);
        let errors: Vec<_> = ends.into_iter().map(|(outcome, _)| outcome.unwrap_err()).collect();
        assert!(
            matches!(errors[..], [Error::OtherRank, Error::OtherRank, Error::Callback { .. }]),
            "{errors:?}"
        );
    }
}
