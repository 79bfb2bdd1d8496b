//! Minimises ½sᵀHs + gᵀs over ‖s‖ ≤ 100 on two threads, for H = diag(−1, 0, …, 18, −1, 0, …) and
//! g = (1, …, 1).
use trlib::{Dense, Solver};

fn main() -> Result<(), trlib::Error> {
    let n = 200_000;
    let space = Dense::new(n).with_parallel_for(|count, task| {
        std::thread::scope(|scope| {
            scope.spawn(|| (count / 2..count).for_each(task));
            (0..count / 2).for_each(task);
        })
    });
    let mut solver = Solver::new(space, |x: &[f64], hx: &mut [f64]| {
        (0..n).for_each(|i| hx[i] = ((i % 20) as f64 - 1.0) * x[i]);
        Ok(())
    });
    let (_, report) = solver.solve(&vec![1.0; n], 100.0)?;
    println!("{:?}: objective {:.4}", report.outcome, report.objective);
    Ok(())
}
