//! Faults of the one-call solver that `fuzz/run one_call` has found.

use std::cell::Cell;
use trlib::{CallbackError, Dense, Error, Outcome, Solver, Space};

type Done = Result<(), CallbackError>;

fn diagonal<const N: usize>(entries: [f64; N]) -> impl Fn(&[f64], &mut [f64]) -> Done {
    move |x, y| {
        (0..N).for_each(|i| y[i] = entries[i] * x[i]);
        Ok(())
    }
}

/// The projection onto the vectors whose entries add up to zero.
fn less_mean(x: &[f64], y: &mut [f64]) -> Done {
    let mean = x.iter().sum::<f64>() / x.len() as f64;
    y.iter_mut().zip(x).for_each(|(y, x)| *y = x - mean);
    Ok(())
}

/// A single rank of a distributed space, which can allocate so many more vectors.
struct Rank(Dense, usize);

impl Space for Rank {
    type Vector = [f64];
    type Buffer = trlib::Buffer;

    fn allocate(&mut self) -> Option<trlib::Buffer> {
        self.1 = self.1.checked_sub(1)?;
        self.0.allocate()
    }

    fn bytes(&self) -> usize {
        self.0.bytes()
    }

    fn dot(&self, x: &[f64], y: &[f64]) -> f64 {
        self.0.dot(x, y)
    }

    fn combine(&self, y: &mut [f64], a: f64, x: &[f64], b: f64) {
        self.0.combine(y, a, x, b);
    }

    fn randomize(&self, x: &mut [f64], seed: u64) {
        self.0.randomize(x, seed);
    }

    fn is_distributed(&self) -> bool {
        true
    }
}

#[test]
fn a_lasting_shortage_ends_a_solve_that_cannot_even_start() {
    let hessian = diagonal([1.0, 2.0, 3.0, 4.0]);
    let mut shortages = 0;
    for vectors in 0..20 {
        let mut solver = Solver::new(Rank(Dense::new(4), vectors), &hessian);
        if solver.solve(&[1.0; 4], 10.0).is_ok() {
            // The projection needs more vectors before the old basis is given up.
            let mut solver = solver.with_projection(less_mean);
            match solver.solve(&[1.0, 0.0, 0.0, 0.0], 10.0) {
                Ok((_, report)) => assert_eq!(report.outcome, Outcome::Converged),
                Err(Error::OutOfMemory) => shortages += 1,
                Err(error) => panic!("{error}"),
            }
        }
    }
    assert!(shortages > 0);
}

/// Harms each call of a preconditioner in turn, and returns the errors of those solves.
fn errors_after(
    harm: impl Fn(&mut [f64]) -> Done,
    inverse: impl Fn(&[f64], &mut [f64]) -> Done,
    gradient: [f64; 3],
) -> Vec<Error> {
    let mut errors = Vec::new();
    for victim in 1.. {
        let calls = Cell::new(0);
        let mut solver =
            Solver::new(Dense::new(3), diagonal([1.0, 2.0, 3.0])).with_preconditioner(|x, y| {
                inverse(x, y)?;
                calls.set(calls.get() + 1);
                if calls.get() == victim { harm(y) } else { Ok(()) }
            });
        let result = solver.solve(&gradient, 0.1);
        if calls.get() < victim {
            break;
        }
        errors.push(result.expect_err("the harm has gone unnoticed"));
    }
    errors
}

#[test]
fn every_failure_of_a_preconditioner_that_is_a_projection_ends_the_solve() {
    let errors = errors_after(|_| Err("no".into()), less_mean, [1e6 + 1.1, 1e6, 1e6 + 0.3]);
    assert!(errors.len() > 5);
    assert!(errors.iter().all(|e| matches!(e, Error::Callback { name: "preconditioner", .. })));
}

#[test]
fn every_nan_from_a_preconditioner_is_blamed_on_it() {
    let spoil = |y: &mut [f64]| {
        y[0] = f64::NAN;
        Ok(())
    };
    let errors = [
        errors_after(spoil, diagonal([3.0, 1.0, 2.0]), [1.0; 3]),
        errors_after(spoil, diagonal([3.0, 1.0, 2.0]), [0.0; 3]),
        errors_after(spoil, less_mean, [1e6 + 1.1, 1e6, 1e6 + 0.3]),
    ];
    for error in errors.iter().flatten() {
        let is_named = matches!(error, Error::NotFinite(what) if what.contains("preconditioner"));
        assert!(is_named, "{error}");
    }
}

#[test]
fn a_step_that_overflows_is_an_error_and_one_that_nearly_does_is_not() {
    // A step of length Δ in the norm of M has the entry 1e50·Δ.
    let mut solver =
        Solver::new(Dense::new(1), diagonal([0.0])).with_preconditioner(diagonal([1e100]));
    assert!(matches!(solver.solve(&[1e-45], 1e260), Err(Error::NotFinite("the step"))));
    let (s, _) = solver.solve(&[1e-45], 1e257).unwrap();
    assert!((s[0] / -1e307 - 1.0).abs() < 1e-12);
}

#[test]
fn without_a_gradient_a_wider_region_searches_again_if_the_tolerance_is_absolute() {
    let mut solver = Solver::new(Dense::new(2), diagonal([1.0, -1e-3]));
    solver.options.global = true;
    solver.options.absolute_tolerance = 1e-9;
    solver.solve(&[0.0; 2], 1e-12).unwrap();
    let (_, report) = solver.resolve(1.0).unwrap();
    assert!((report.objective / -5e-4 - 1.0).abs() < 1e-6, "{report:?}");
    // The answer of that search serves a smaller region.
    assert!(solver.resolve(0.5).unwrap().1.hessian_products <= 1);
}
