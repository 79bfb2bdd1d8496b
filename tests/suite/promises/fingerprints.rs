//! Hashes of many answers, to show that a change leaves every result as it is.

use super::case::Case;
use super::judge::{Mode, Setting};
use super::operator::Operator;
use super::{combinations, draw};
use crate::one_call_control::on_one_rank;
use crate::support::dense::dot;
use crate::support::ill_conditioned;
use crate::support::random::Random;
use std::fmt::Debug;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::ops::ControlFlow;
use trlib::minimize::{Minimizer, Objective};
use trlib::{CallbackError, Dense, Space};

/// Debug output of a float tells all of its bits.
fn note(hasher: &mut DefaultHasher, answer: impl Debug) {
    format!("{answer:?}").hash(hasher);
}

fn cases(count: u64) -> impl Iterator<Item = (Case, Random)> {
    (0..count).zip(ill_conditioned::ALL.iter().cycle()).flat_map(|(seed, (_, family))| {
        let mut random = Random(seed);
        draw(*family, &mut random).map(|case| (case, Random(random.bits())))
    })
}

/// Plain solves in every mode and with every operator, and then options and calls in combination.
pub fn of_solver() -> u64 {
    let mut hasher = DefaultHasher::new();
    for (case, _) in cases(350) {
        for (mode, operator) in combinations() {
            note(&mut hasher, Setting { mode, operator, tolerance: 1e-8 }.solve(&case));
        }
    }
    for (case, mut random) in cases(2100) {
        let n = case.gradient.len();
        match random.coin() {
            true => on_one_rank(n, |space| mixed_calls(space, &case, &mut random, &mut hasher)),
            false => mixed_calls(Dense::new(n), &case, &mut random, &mut hasher),
        }
    }
    hasher.finish()
}

fn mixed_calls(
    space: impl Space<Vector = [f64]>,
    case: &Case,
    random: &mut Random,
    hasher: &mut DefaultHasher,
) {
    let (mode, operator) = (Mode::ALL[random.integer(0, 3)], Operator::ALL[random.integer(0, 4)]);
    let tolerance = random.magnitude(-12.0, -1.0);
    let mut solver = Setting { mode, operator, tolerance }.solver(space, case);
    if random.integer(0, 3) == 0 {
        let last = random.integer(1, 40);
        solver = solver.with_progress(move |progress| match progress.iterations == last {
            true => ControlFlow::Break(()),
            false => ControlFlow::Continue(()),
        });
    }
    let options = &mut solver.options;
    options.equality = random.integer(0, 4) == 0;
    options.global |= random.integer(0, 3) == 0;
    options.early_stop = random.integer(0, 3) == 0;
    options.verify = random.integer(0, 4) > 0;
    options.max_iterations = [2, 10, 1000, 1000][random.integer(0, 3)];
    if random.coin() {
        options.memory_budget = 8 * case.gradient.len() * random.integer(0, 8);
    }
    let zero = vec![0.0; case.gradient.len()];
    let gradient = if random.integer(0, 9) == 0 { &zero } else { &case.gradient };
    note(hasher, solver.solve(gradient, case.radius));
    for _ in 0..3 {
        let size = random.magnitude(-2.0, 2.0);
        let answer = match random.integer(0, 3) {
            0 => solver.regularize(size),
            1 => solver.find_regularization(1.0, size..=2.0 * size),
            _ => solver.resolve(size * case.radius),
        };
        note(hasher, answer);
    }
}

/// The case's quadratic plus ¼Σxᵢ⁴, which has a minimum.
struct Quartic<'a> {
    case: &'a Case,
    has_hessian: bool,
}

impl Objective for Quartic<'_> {
    fn value(&mut self, x: &[f64]) -> Result<f64, CallbackError> {
        let quadratic = 0.5 * dot(x, &self.case.hessian.apply(x)) + dot(x, &self.case.gradient);
        Ok(quadratic + x.iter().map(|x| 0.25 * x * x * x * x).sum::<f64>())
    }

    fn gradient(&mut self, x: &[f64], gradient: &mut [f64]) -> Result<(), CallbackError> {
        for (i, product) in self.case.hessian.apply(x).iter().enumerate() {
            gradient[i] = product + self.case.gradient[i] + x[i] * x[i] * x[i];
        }
        Ok(())
    }

    fn hessian(
        &mut self,
        x: &[f64],
        v: &[f64],
        hv: &mut [f64],
    ) -> Option<Result<(), CallbackError>> {
        self.has_hessian.then(|| {
            for (i, product) in self.case.hessian.apply(v).iter().enumerate() {
                hv[i] = product + 3.0 * x[i] * x[i] * v[i];
            }
            Ok(())
        })
    }

    fn precondition(&mut self, v: &[f64], image: &mut [f64]) -> Option<Result<(), CallbackError>> {
        self.case.preconditioned.then(|| {
            image.copy_from_slice(&self.case.inverse.apply(v));
            Ok(())
        })
    }
}

/// Runs with a Hessian and without, and with and without the search for saddles.
pub fn of_minimiser() -> u64 {
    let mut hasher = DefaultHasher::new();
    for (case, mut random) in cases(210) {
        let mut x = random.vector(case.gradient.len(), -1.0, 1.0);
        let mut minimizer = Minimizer::new(Dense::new(x.len()));
        minimizer.options.max_iterations = Some(60);
        minimizer.options.leave_saddles = random.coin();
        let mut objective = Quartic { case: &case, has_hessian: random.coin() };
        let ending = minimizer.minimize(&mut objective, &mut x);
        note(&mut hasher, (ending, x));
    }
    hasher.finish()
}
