//! A solve that runs out of memory goes on with a second pass, and leaves the host some.

use std::cell::Cell;
use std::ops::{Deref, DerefMut};
use trlib::{CallbackError, Dense, Error, Outcome, Solver, Space};

fn hessian(x: &[f64], y: &mut [f64]) -> Result<(), CallbackError> {
    let n = x.len() as f64;
    (0..x.len()).for_each(|i| y[i] = (101.0 * i as f64 / n - 1.0) * x[i]);
    Ok(())
}

/// The minimum for g of all ones, by bisection on the secular equation.
fn minimum(n: usize, radius: f64) -> f64 {
    let shifted = |lambda: f64| (0..n).map(move |i| 101.0 * i as f64 / n as f64 - 1.0 + lambda);
    let [mut low, mut high] = [1.0, 1e3];
    for _ in 0..60 {
        let middle = 0.5 * (low + high);
        let square: f64 = shifted(middle).map(|d| 1.0 / (d * d)).sum();
        *(if square > radius * radius { &mut low } else { &mut high }) = middle;
    }
    -0.5 * (shifted(high).map(f64::recip).sum::<f64>() + high * radius * radius)
}

/// A space with room for so many vectors at a time.
struct Limited<'a>(Dense, &'a Cell<usize>);

struct Counted<'a>(trlib::Buffer, &'a Cell<usize>);

impl Deref for Counted<'_> {
    type Target = [f64];

    fn deref(&self) -> &[f64] {
        &self.0
    }
}

impl DerefMut for Counted<'_> {
    fn deref_mut(&mut self) -> &mut [f64] {
        &mut self.0
    }
}

impl Drop for Counted<'_> {
    fn drop(&mut self) {
        self.1.set(self.1.get() + 1);
    }
}

impl<'a> Space for Limited<'a> {
    type Vector = [f64];
    type Buffer = Counted<'a>;

    fn allocate(&mut self) -> Option<Counted<'a>> {
        self.1.set(self.1.get().checked_sub(1)?);
        Some(Counted(self.0.allocate()?, self.1))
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
}

#[test]
fn whatever_suffices_for_a_budget_of_0_suffices_for_any_budget() {
    for (global, tolerance, needed) in [(false, 1e-8, 8), (false, 0.0, 17), (true, 0.0, 25)] {
        for room in (0..needed + 20).chain([60, 100, 200]) {
            let free = Cell::new(room);
            let mut solver = Solver::new(Limited(Dense::new(300), &free), hessian);
            solver.options.global = global;
            solver.options.tolerance = tolerance;
            // The second radius needs many more steps, so memory runs out in a re-solve too.
            let first = solver.solve(&[1.0; 300], 0.01).map(|(_, report)| report);
            match first.and_then(|_| solver.resolve(5.0).map(|(_, report)| report)) {
                Ok(report) => assert!((report.objective / minimum(300, 5.0) - 1.0).abs() < 1e-10),
                Err(error) => {
                    assert!(matches!(error, Error::OutOfMemory) && room < needed, "{room}");
                    assert_eq!(free.get(), room, "a solver that has failed keeps no vector");
                }
            }
        }
    }
}

/// The limit would hit the other tests too, so this one runs itself again in a process of its own.
#[cfg(target_os = "linux")]
#[test]
fn under_a_limit_on_the_address_space_solves_converge_and_the_host_can_allocate() {
    if std::env::var_os("TRLIB_CHILD").is_none() {
        let mut child = std::process::Command::new(std::env::current_exe().unwrap());
        let output = child.arg("under_a_limit").env("TRLIB_CHILD", "1").output().unwrap();
        let printed = String::from_utf8_lossy(&output.stdout);
        return assert!(output.status.success() && printed.contains("1 passed"), "{printed}");
    }
    let limit = libc::rlimit { rlim_cur: 300_000 << 10, rlim_max: 300_000 << 10 };
    // SAFETY: the pointer is to a whole `rlimit`.
    assert_eq!(unsafe { libc::setrlimit(libc::RLIMIT_AS, &limit) }, 0);
    let n = 100_000;
    let gradient = vec![1.0; n];
    let mut solver = Solver::new(Dense::new(n), hessian);
    for _ in 0..3 {
        let report = solver.solve(&gradient, 300.0).unwrap().1;
        assert_eq!(report.outcome, Outcome::Converged);
        assert!((report.objective / minimum(n, 300.0) - 1.0).abs() < 1e-10);
        assert!(report.hessian_products > report.iterations + 2, "there was no second pass");
        assert!(Vec::<u8>::new().try_reserve_exact(30 << 20).is_ok());
    }
}
