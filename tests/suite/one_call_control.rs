//! How the one-call solver stops, fails and spends memory, seen through a space of the test's own.

use crate::one_call::solver_for;
use crate::support::dense::{Matrix, dot, norm, plus};
use crate::support::problem::Problem;
use std::cell::Cell;
use std::ops::ControlFlow;
use std::sync::{Barrier, Mutex};
use std::thread::sleep;
use std::time::Duration;
use trlib::{CallbackError, Callbacks, Dense, Error, Outcome, Solver, Space, Workspace};

const N: usize = 200;

fn diagonal(i: usize) -> f64 {
    0.5 * i as f64 - 1.0
}

fn problem() -> Problem {
    Problem::new(Matrix::diagonal(&(0..N).map(diagonal).collect::<Vec<_>>()), vec![1.0; N])
}

/// Two threads that sum their values as ranks would.
struct Ranks {
    barrier: Barrier,
    shares: Mutex<[Vec<f64>; 2]>,
}

/// Only the required methods, on boxed vectors, with a limit on allocations.
pub struct Plain<'a> {
    len: usize,
    allocations_left: &'a Cell<usize>,
    rank: Option<(usize, &'a Ranks)>,
}

impl Space for Plain<'_> {
    type Vector = [f64];
    type Buffer = Box<[f64]>;

    fn allocate(&mut self) -> Option<Box<[f64]>> {
        self.allocations_left.set(self.allocations_left.get().checked_sub(1)?);
        Some(vec![1e30; self.len].into())
    }

    fn bytes(&self) -> usize {
        8 * self.len
    }

    fn dimension(&self) -> Option<usize> {
        Some(self.len)
    }

    fn dot(&self, x: &[f64], y: &[f64]) -> f64 {
        dot(x, y)
    }

    fn combine(&self, y: &mut [f64], a: f64, x: &[f64], b: f64) {
        y.iter_mut().zip(x).for_each(|(y, x)| *y = a * x + if b == 0.0 { 0.0 } else { b * *y });
    }

    fn randomize(&self, x: &mut [f64], seed: u64) {
        Dense::new(self.len).randomize(x, seed + self.rank.map_or(0, |(rank, _)| rank as u64));
    }

    fn is_distributed(&self) -> bool {
        self.rank.is_some()
    }

    fn sum(&mut self, values: &mut [f64]) -> Result<(), CallbackError> {
        let Some((rank, ranks)) = self.rank else { return Ok(()) };
        ranks.shares.lock().unwrap()[rank] = values.to_vec();
        ranks.barrier.wait();
        let [first, second] = ranks.shares.lock().unwrap().clone();
        ranks.barrier.wait();
        assert!(second.is_empty() || first.len() == second.len());
        values.iter_mut().zip(first.iter().zip(&second)).for_each(|(sum, (a, b))| *sum = a + b);
        Ok(())
    }
}

/// Runs `body` with a distributed space whose other ranks hold nothing.
pub fn on_one_rank<T>(len: usize, body: impl FnOnce(Plain) -> T) -> T {
    let ranks = Ranks { barrier: Barrier::new(1), shares: Mutex::default() };
    body(Plain { len, allocations_left: &Cell::new(usize::MAX), rank: Some((0, &ranks)) })
}

/// Runs `body` on two ranks, each with its number and so many entries.
pub fn on_two_ranks(len: usize, body: impl Fn(usize, Plain) + Sync) {
    let ranks = &Ranks { barrier: Barrier::new(2), shares: Mutex::default() };
    let run = |rank| {
        body(
            rank,
            Plain { len, allocations_left: &Cell::new(usize::MAX), rank: Some((rank, ranks)) },
        )
    };
    std::thread::scope(|scope| {
        scope.spawn(|| run(1));
        run(0);
    });
}

/// Runs `body` with a space that is not distributed.
pub fn on_its_own<T>(len: usize, body: impl FnOnce(Plain) -> T) -> T {
    body(Plain { len, allocations_left: &Cell::new(usize::MAX), rank: None })
}

pub fn rows_from(first: usize) -> impl FnMut(&[f64], &mut [f64]) -> Result<(), CallbackError> {
    move |x, y| {
        (0..x.len()).for_each(|i| y[i] = diagonal(first + i) * x[i]);
        Ok(())
    }
}

#[test]
fn an_interrupted_solve_says_so_and_can_go_on() {
    let (problem, seen) = (problem(), Cell::new(0.0));
    let mut solver = solver_for(&problem).with_progress(|progress| {
        assert!(progress.objective <= seen.replace(progress.objective) * (1.0 - 1e-12));
        if progress.iterations == 12 { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    });
    let (s, report) = solver.solve(&problem.gradient, 2.0).unwrap();
    assert_eq!(
        (report.outcome, report.iterations, report.hessian_products),
        (Outcome::Stopped, 12, 12)
    );
    assert!((problem.objective(s) / seen.get() - 1.0).abs() < 1e-12);
    assert!((problem.residual(s, report.multiplier) / report.residual - 1.0).abs() < 1e-9);

    let mut solver = solver_for(&problem);
    solver.options.max_iterations = 5;
    let (s, report) = solver.solve(&problem.gradient, 2.0).unwrap();
    assert_eq!((report.outcome, report.hessian_products), (Outcome::IterationLimit, 5));
    assert!(norm(s) <= 2.0 && problem.objective(s) < 0.0);
    solver.options.max_iterations = 1000;
    let (s, report) = solver.resolve(2.0).unwrap();
    assert_eq!(
        (report.outcome, report.hessian_products),
        (Outcome::Converged, report.iterations - 5)
    );
    assert_eq!(problem.judge(s, report.multiplier, (2.0, false), 2e-8), Ok(()));

    solver.options.early_stop = true;
    assert_eq!(solver.solve(&problem.gradient, 2.0).unwrap().1.outcome, Outcome::EarlyStop);
    // The same space is enough for a small radius, which status 7 would not tell.
    assert_eq!(solver.resolve(1e-3).unwrap().1.outcome, Outcome::Converged);
}

#[test]
fn bad_input_is_named_and_leaves_the_last_solve_intact() {
    let problem = problem();
    let mut solver = solver_for(&problem);
    assert!(matches!(solver.resolve(1.0), Err(Error::NoSolve)));
    solver.solve(&problem.gradient, 1.0).unwrap();
    for radius in [0.0, -1.0, f64::NAN, f64::INFINITY] {
        assert!(solver.resolve(radius).unwrap_err().to_string().contains("radius"));
    }
    assert!(solver.solve(&[1.0], 1.0).unwrap_err().to_string().contains("wrong size"));
    assert!(solver.find_regularization(1.0, 2.0..=1.0).unwrap_err().to_string().contains("bounds"));
    assert_eq!(solver.resolve(0.5).unwrap().1.hessian_products, 0);
    assert!(solver.solve(&[f64::NAN; N], 1.0).unwrap_err().to_string().contains("gradient"));
    assert!(matches!(solver.resolve(1.0), Err(Error::NoSolve)));
}

#[test]
fn faulty_operators_end_the_solve_with_their_cause() {
    let solve = |fault: fn(&mut [f64]) -> Result<(), CallbackError>| {
        let mut calls = 0;
        let mut solver = Solver::new(Dense::new(N), |x, y| {
            calls += 1;
            assert!(calls <= 4);
            rows_from(0)(x, y)?;
            if calls == 4 { fault(y) } else { Ok(()) }
        });
        solver.solve(&[1.0; N], 1.0).unwrap_err().to_string()
    };
    assert_eq!(solve(|_| Err("disk full".into())), "the Hessian callback failed: disk full");
    let poison = |y: &mut [f64]| {
        y[7] = f64::INFINITY;
        Ok(())
    };
    assert_eq!(solve(poison), "a product with the Hessian is not finite");
    let mut indefinite = Solver::new(Dense::new(N), rows_from(3)).with_preconditioner(|x, y| {
        (0..N).for_each(|i| y[i] = if i % 3 == 0 { -x[i] } else { x[i] });
        Ok(())
    });
    assert!(matches!(indefinite.solve(&[1.0; N], 1.0), Err(Error::IndefinitePreconditioner)));
}

#[test]
fn without_a_budget_a_few_vectors_suffice_and_one_fewer_is_an_error() {
    let best = problem().oracle.minimum(2.0, false).0;
    // A tolerance of 0 asks for a repair.
    let table = [
        (false, 1e-8, [8, 10]),
        (false, 0.0, [17, 28]),
        (true, 1e-8, [17, 22]),
        (true, 0.0, [25, 38]),
    ];
    for ((global, tolerance, needed), preconditioned) in
        table.into_iter().flat_map(|row| [(row, false), (row, true)])
    {
        let needed = needed[usize::from(preconditioned)];
        for allowed in 0..=needed {
            let space = Plain { len: N, allocations_left: &Cell::new(allowed), rank: None };
            let mut solver = Solver::new(space, rows_from(0));
            if preconditioned {
                solver = solver.with_preconditioner(|x, y| {
                    y.copy_from_slice(x);
                    Ok(())
                });
            }
            (solver.options.memory_budget, solver.options.global) = (0, global);
            solver.options.tolerance = tolerance;
            match solver.solve(&[1.0; N], 2.0) {
                Ok((_, report)) => {
                    assert!(allowed == needed && (report.objective / best - 1.0).abs() < 1e-10)
                }
                Err(error) => assert!(allowed < needed && matches!(error, Error::OutOfMemory)),
            }
        }
    }
}

#[test]
fn ranks_agree_on_the_answer_and_fail_together() {
    let best = problem().oracle.minimum(2.0, false).0;
    for (allocations, products) in
        [(usize::MAX, usize::MAX), (1, usize::MAX), (9, usize::MAX), (usize::MAX, 70)]
    {
        let ranks = &Ranks { barrier: Barrier::new(2), shares: Mutex::default() };
        let run = move |rank: usize, first: usize, len: usize| {
            let limit = |limit: usize| if rank == 1 { limit } else { usize::MAX };
            let space = Plain {
                len,
                allocations_left: &Cell::new(limit(allocations)),
                rank: Some((rank, ranks)),
            };
            let mut calls = 0;
            let mut solver = Solver::new(space, |x, y| {
                calls += 1;
                if calls > limit(products) { Err("broken".into()) } else { rows_from(first)(x, y) }
            });
            (solver.options.memory_budget, solver.options.global) = (8000, true);
            solver.solve(&vec![1.0; len], 2.0).map(|(_, report)| report)
        };
        let (first, second) = std::thread::scope(|scope| {
            let second = scope.spawn(move || run(1, 30, N - 30));
            (run(0, 0, 30), second.join().unwrap())
        });
        match (first, second, allocations.min(products)) {
            (Ok(first), Ok(second), usize::MAX) => {
                assert_eq!(
                    (first.objective, first.hessian_products),
                    (second.objective, second.hessian_products)
                );
                assert!((first.objective / best - 1.0).abs() < 1e-10);
            }
            (Err(Error::OtherRank), Err(Error::OutOfMemory), 1 | 9) => {}
            (Err(Error::OtherRank), Err(Error::Callback { .. }), 70) => {}
            other => panic!("{other:?}"),
        }
    }
}

#[test]
fn across_ranks_a_step_takes_one_sum_and_no_more_products() {
    let solve = |rank, ranks: Option<&Ranks>, limit| {
        let len = if rank == 0 { N } else { 0 };
        let space =
            Plain { len, allocations_left: &Cell::new(999), rank: ranks.map(|r| (rank, r)) };
        let mut solver = Solver::new(space, rows_from(0));
        solver.options.max_iterations = limit;
        solver.solve(&vec![1.0; len], 2.0).map(|(s, report)| (s.to_vec(), report)).unwrap()
    };
    let [short, long, whole] = [10, 30, 1000].map(|limit| {
        let ranks = Some(&Ranks { barrier: Barrier::new(2), shares: Mutex::default() });
        let (s, report) = std::thread::scope(|scope| {
            scope.spawn(|| solve(1, ranks, limit));
            solve(0, ranks, limit)
        });
        let alone = solve(0, None, limit);
        assert_eq!(report.hessian_products, alone.1.hessian_products);
        assert!(norm(&plus(&s, -1.0, &alone.0)) <= 1e-12 * norm(&s));
        report
    });
    assert_eq!(long.reductions - short.reductions, 20);
    assert!(5 * whole.reductions <= 6 * whole.iterations, "{whole:?}");
}

#[test]
fn a_workspace_refuses_to_continue_in_another_norm() {
    let mut workspace = Workspace::new(Dense::new(N));
    let plain = || Callbacks::new(rows_from(0));
    workspace.solve(plain(), &[1.0; N], 2.0).unwrap();
    let refused = workspace.resolve(plain().with_preconditioner(rows_from(3)), 1.0).unwrap_err();
    assert!(refused.to_string().contains("preconditioner"));
    let (s, report) = workspace.resolve(plain(), 1.0).unwrap();
    assert_eq!(problem().judge(s, report.multiplier, (1.0, false), 2e-7), Ok(()));
    let shown = format!("{:?}", Solver::from_callbacks(Dense::new(N), plain()));
    assert!(
        shown.contains("tolerance: 1e-8") && shown.contains("preconditioner: false"),
        "{shown}"
    );
}

/// Slices that claim to be large, and take a while to allocate.
struct Slow(Dense, Duration);

impl Space for Slow {
    type Vector = [f64];
    type Buffer = trlib::Buffer;

    fn allocate(&mut self) -> Option<trlib::Buffer> {
        sleep(self.1);
        self.0.allocate()
    }

    fn bytes(&self) -> usize {
        4 << 20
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
}

#[test]
fn only_a_first_solve_with_a_cheap_operator_computes_the_basis_twice() {
    // With rows from 3 on, H is definite and the larger radius interior, which takes no second pass.
    for (first_row, radius) in [(0, 2.0), (3, 100.0)] {
        let solve_twice = |allocation, product| {
            let space = Slow(Dense::new(N), Duration::from_millis(allocation));
            let mut solver = Solver::new(space, |x, y| {
                sleep(Duration::from_millis(product));
                rows_from(first_row)(x, y)
            });
            solver.options.max_iterations = 20;
            [(); 2].map(|()| {
                let (s, report) = solver.solve(&[1.0; N], radius).unwrap();
                (s.to_vec(), report.hessian_products)
            })
        };
        let ([cheap, again], [dear, _]) = (solve_twice(10, 0), solve_twice(1, 20));
        assert!(cheap.0 == dear.0 && again.0 == dear.0, "the bits differ");
        assert_eq!((cheap.1 > 20, again.1, dear.1), (first_row == 0, 20, 20));
    }
}
