//! Minimises ½sᵀHs + gᵀs over ‖s‖ ≤ 2, for H = diag(0, 1, 2, 3) and g = (1, 2, 3, 4).
use trlib::{Dense, Outcome, Solver};

fn main() -> Result<(), trlib::Error> {
    let mut solver = Solver::new(Dense::new(4), |x: &[f64], hx: &mut [f64]| {
        (0..x.len()).for_each(|i| hx[i] = i as f64 * x[i]);
        Ok(())
    });
    let (step, report) = solver.solve(&[1.0, 2.0, 3.0, 4.0], 2.0)?;
    println!("{step:.3?}"); // [-1.000, -1.000, -1.000, -1.000]
    assert_eq!(report.outcome, Outcome::Converged);
    assert!((report.objective + 7.0).abs() < 1e-9);
    Ok(())
}
