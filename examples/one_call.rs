//! Minimises ½sᵀHs + gᵀs over ‖s‖ ≤ 1, for H = diag(−1, 0, …, 18) and g = (1, …, 1).
use trlib::{Dense, Solver};

fn main() -> Result<(), trlib::Error> {
    let mut solver = Solver::new(Dense::new(20), |x: &[f64], hx: &mut [f64]| {
        (0..x.len()).for_each(|i| hx[i] = (i as f64 - 1.0) * x[i]);
        Ok(())
    });
    let (step, report) = solver.solve(&[1.0; 20], 1.0)?;
    println!("{:?}: objective {:.8}, s[0] {:.6}", report.outcome, report.objective, step[0]);
    Ok(())
}
