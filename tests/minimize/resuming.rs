//! Runs that reach a limit, and are resumed.

use crate::support::{DOUBLE, build, chain, rosenbrock};
use trlib::minimize::{Minimizer, Objective, Outcome, Report};
use trlib::{CallbackError, Dense};

type Called = Result<(), CallbackError>;

const N: usize = 4;

#[derive(Clone, Copy, Debug, PartialEq)]
enum Given {
    Values,
    Gradient,
    Preconditioner,
    Hessian,
    Diagonal,
}

/// Rosenbrock's chain.
struct Chain {
    given: Given,
    /// The points that were asked for, without immediate repetitions.
    visits: Vec<Vec<f64>>,
}

impl Chain {
    fn visit(&mut self, x: &[f64]) -> (f64, Vec<f64>) {
        if self.visits.last().is_none_or(|last| last != x) {
            self.visits.push(x.to_vec());
        }
        chain(x, DOUBLE)
    }
}

impl Objective for Chain {
    fn value(&mut self, x: &[f64]) -> Result<f64, CallbackError> {
        Ok(self.visit(x).0)
    }

    fn gradient(&mut self, x: &[f64], gradient: &mut [f64]) -> Called {
        gradient.copy_from_slice(&self.visit(x).1);
        Ok(())
    }

    fn has_gradient(&self) -> bool {
        self.given != Given::Values
    }

    fn hessian(&mut self, x: &[f64], v: &[f64], product: &mut [f64]) -> Option<Called> {
        matches!(self.given, Given::Hessian | Given::Diagonal).then(|| {
            product.copy_from_slice(&rosenbrock().times(x, v));
            Ok(())
        })
    }

    fn precondition(&mut self, v: &[f64], product: &mut [f64]) -> Option<Called> {
        (self.given == Given::Preconditioner).then(|| {
            (0..N).for_each(|i| product[i] = v[i] / (1 + i) as f64);
            Ok(())
        })
    }

    fn diagonal(&mut self, x: &[f64], diagonal: &mut [f64]) -> Called {
        (0..N)
            .for_each(|i| diagonal[i] = rosenbrock().times(x, &build(N, |j| f64::from(i == j)))[i]);
        Ok(())
    }
}

struct Run {
    minimizer: Minimizer<Dense>,
    chain: Chain,
    x: Vec<f64>,
    is_bounded: bool,
}

impl Run {
    /// One for each choice of derivatives, with bounds and without.
    fn all() -> impl Iterator<Item = Self> {
        use Given::{Diagonal, Gradient, Hessian, Preconditioner, Values};
        let new = |given, is_bounded| {
            let plain = Minimizer::new(Dense::new(N));
            let minimizer = if given == Diagonal { plain.with_diagonal() } else { plain };
            let chain = Chain { given, visits: Vec::new() };
            Self { minimizer, chain, x: vec![-0.2, 0.4, 0.1, -0.3], is_bounded }
        };
        let choices = [Values, Gradient, Preconditioner, Hessian, Diagonal];
        choices.into_iter().flat_map(move |given| [new(given, false), new(given, true)])
    }

    fn begin(&mut self) -> (Outcome, Report) {
        let upper = if self.is_bounded { 0.7 } else { f64::INFINITY };
        let lower = [f64::NEG_INFINITY; N];
        self.minimizer.minimize_within(&mut self.chain, &mut self.x, &lower, &[upper; N]).unwrap()
    }

    fn resume(&mut self) -> (Outcome, Report) {
        self.minimizer.resume(&mut self.chain, &mut self.x).unwrap()
    }
}

#[test]
fn a_run_that_is_resumed_after_every_step_gives_the_same_bits() {
    for (mut whole, mut pieces) in Run::all().zip(Run::all()) {
        let expected = whole.begin();
        assert!(expected.0 == Outcome::Converged && expected.1.iterations > 5);
        pieces.minimizer.options.max_iterations = Some(1);
        let mut ending = pieces.begin();
        for steps in 1..expected.1.iterations {
            assert_eq!((ending.0, ending.1.iterations), (Outcome::IterationLimit, steps));
            ending = pieces.resume();
        }
        assert_eq!(format!("{ending:?}"), format!("{expected:?}"));
        assert!(pieces.x == whole.x && pieces.chain.visits == whole.chain.visits);
    }
}

#[test]
fn the_limit_on_evaluations_is_never_exceeded_and_a_run_goes_on_from_it() {
    for (mut whole, mut run) in Run::all().zip(Run::all()) {
        let (start, needed) = (whole.x.clone(), whole.begin().1.evaluations);
        // Every limit at the start and in the last examination, and some between.
        for limit in (1..needed).filter(|&k| k < 20 || k + 20 > needed || k % 37 == 0) {
            (run.x, run.chain.visits) = (start.clone(), Vec::new());
            run.minimizer.options.max_evaluations = Some(limit);
            let (outcome, report) = run.begin();
            assert_eq!((outcome, report.evaluations), (Outcome::EvaluationLimit, limit));
            assert!(run.chain.visits.len() <= limit && report.value == chain(&run.x, DOUBLE).0);
            run.minimizer.options.max_evaluations = None;
            assert_eq!(run.resume().0, Outcome::Converged, "{:?} {limit}", run.chain.given);
            assert!(run.x.iter().zip(&whole.x).all(|(x, best)| (x - best).abs() < 1e-5));
        }
    }
}

#[test]
fn a_preconditioner_without_a_hessian_takes_about_one_gradient_a_step() {
    for mut run in Run::all().filter(|run| run.chain.given == Given::Preconditioner) {
        run.minimizer.options.max_iterations = Some(10);
        let (_, report) = run.begin();
        assert_eq!((report.hessian_products, report.evaluations), (0, 11));
    }
}
