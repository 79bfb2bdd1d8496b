//! The spaces of slices: their loops against plain ones, and the same bits on any pool.

use std::cell::Cell;
use std::fmt::Debug;
use std::panic::{RefUnwindSafe, UnwindSafe};
use trlib::{Buffer, Dense, Outcome, Solver, Space};

type Task<'a> = dyn Fn(usize) + Sync + 'a;

/// On each side of the lengths at which a loop is cut, goes to threads, and has pieces of two strips.
const LENGTHS: [usize; 11] = [0, 1, 15, 16, 17, 8192, 8193, 32_768, 32_769, 100_003, 2_097_169];
const POOLS: [fn(usize, &Task); 5] = [
    |count, task| on_threads(2, count, task),
    |count, task| on_threads(3, count, task),
    |count, task| (0..count).rev().for_each(task),
    // Two that break their promise.
    |count, task| (0..count).step_by(3).for_each(task),
    |count, task| (0..count + 2).chain(0..count).for_each(task),
];

fn on_threads(threads: usize, count: usize, task: &Task) {
    std::thread::scope(|scope| {
        for first in 0..threads {
            scope.spawn(move || (first..count).step_by(threads).for_each(task));
        }
    });
}

/// Columns with entries in [−1, 1), or with whole ones, on which all arithmetic is exact.
fn columns(len: usize, whole: bool) -> Vec<Buffer> {
    let mut space = Dense::new(len);
    let column = |seed| {
        let mut x = space.allocate().unwrap();
        space.randomize(&mut x, seed);
        x.iter_mut().filter(|_| whole).for_each(|x| *x = f64::from((4.0 * *x) as i8));
        x
    };
    (0..7).map(column).collect()
}

/// Every operation in turn, with the first `split` columns in a call of their own.
fn exercise(
    space: &impl Space<Vector = [f64], Buffer = Buffer>,
    x: &[Buffer],
    split: usize,
) -> ([f64; 4], Vec<f64>, Vec<f64>) {
    let (mut s, mut p) = (x[0].to_vec(), vec![f64::NAN; x[0].len()]);
    space.combine(&mut p, 3.0, &x[1], 0.0);
    let first = space.add_and_square(&mut s, &x[2], 3.0, &p);
    let second = space.recur_and_square((&mut p, 3.0), (&s, -1.0), (&x[3], 2.0));
    let third = space.recur_and_square((&mut s, -1.0), (&p, 1.0), (&x[3], 0.0));
    space.step_and_turn((&mut s, 3.0), (&mut p, -1.0), &x[4]);
    space.add_four(&mut s, [1.0, -2.0, 3.0, 5.0], [&x[0], &x[1], &x[2], &x[3]]);
    let a = [3.0, -1.0, 2.0, 5.0, -3.0, 1.0, 7.0];
    let coefficients = a.map(|a| [a, if a > 2.0 { -1.0 } else { 3.0 }]);
    for part in [0..split, split..a.len()] {
        space.add_all(&mut p, &a[part.clone()], &x[part]);
    }
    for part in [0..split, split..a.len()] {
        space.step_and_turn_all((&mut s, &mut p), &coefficients[part.clone()], &x[part]);
    }
    ([first, second, third, space.dot(&s, &x[5])], s, p)
}

/// Only what a space must have, in the plainest way.
struct Plain;

impl Space for Plain {
    type Vector = [f64];
    type Buffer = Buffer;

    fn allocate(&mut self) -> Option<Buffer> {
        None
    }

    fn bytes(&self) -> usize {
        0
    }

    fn dot(&self, x: &[f64], y: &[f64]) -> f64 {
        x.iter().zip(y).map(|(x, y)| x * y).sum()
    }

    fn combine(&self, y: &mut [f64], a: f64, x: &[f64], b: f64) {
        y.iter_mut().zip(x).for_each(|(y, x)| *y = a * x + if b == 0.0 { 0.0 } else { b * *y });
    }

    fn randomize(&self, _: &mut [f64], _: u64) {}
}

#[test]
fn fused_loops_compute_what_plain_ones_do() {
    for len in LENGTHS {
        let x = columns(len, true);
        assert!(exercise(&Dense::new(len), &x, 0) == exercise(&Plain, &x, 0), "{len}");
    }
}

#[test]
fn bits_depend_neither_on_the_pool_nor_on_the_split_of_the_columns() {
    for len in LENGTHS {
        let (space, x) = (Dense::new(len), columns(len, false));
        let expected = exercise(&space, &x, 0);
        for (split, pool) in (1..).zip(POOLS) {
            let found = exercise(&space.with_parallel_for(pool), &x, split);
            assert!(found == expected, "length {len}, pool {split}");
        }
    }
}

/// The problem is 2000 copies of that of examples/c/one_call.c, whose secular equation gives the
/// minimum.
#[test]
fn a_solve_on_threads_has_the_bits_of_one_without() {
    const N: usize = 40_000;
    fn solve(space: impl Space<Vector = [f64]>, budget: usize) -> Vec<f64> {
        let mut solver = Solver::new(space, |x: &[f64], hx: &mut [f64]| {
            (0..N).for_each(|i| hx[i] = ((i % 20) as f64 - 1.0) * x[i]);
            Ok(())
        });
        solver.options.memory_budget = budget;
        let (step, report) = solver.solve(&vec![1.0; N], 2000_f64.sqrt()).unwrap();
        assert_eq!(report.outcome, Outcome::Converged);
        assert!((report.objective / 2000.0 + 2.75048825556).abs() < 1e-9);
        step.to_vec()
    }
    let expected = solve(Dense::new(N), usize::MAX);
    for (pool, vectors) in POOLS.into_iter().zip([100, 0, 5, 100, 100]) {
        let calls = Cell::new(0);
        let space = Dense::new(N).with_parallel_for(|count, task| {
            calls.set(calls.get() + 1);
            pool(count, task);
        });
        assert!(solve(space, vectors * N * size_of::<f64>()) == expected);
        assert!(calls.get() > 20);
    }
}

/// Programs rely on these.
const _: () = {
    const fn shared<T: Debug + Send + Sync + Unpin + UnwindSafe + RefUnwindSafe>() {}
    const fn copied<T: Copy>() {}
    shared::<Buffer>();
    shared::<Dense>();
    copied::<Dense>();
};
