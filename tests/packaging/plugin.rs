//! Someone else's shared library, which depends on the crate.

use trlib::{Dense, Solver};

/// The minimum for H = diag(-2, 1), g = (3, 16) and radius 5. It is -74, at s = (-3, -4).
#[unsafe(no_mangle)]
pub extern "C" fn plugin_minimum() -> f64 {
    let mut solver = Solver::new(Dense::new(2), |x: &[f64], hx: &mut [f64]| {
        hx.copy_from_slice(&[-2.0 * x[0], x[1]]);
        Ok(())
    });
    solver.solve(&[3.0, 16.0], 5.0).map_or(f64::NAN, |(_, report)| report.objective)
}
