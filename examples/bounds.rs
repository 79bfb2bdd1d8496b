//! Minimises Σ (xᵢ − tᵢ)² with each xᵢ between 0 and 1.
use trlib::minimize::{Minimizer, Objective};
use trlib::{CallbackError, Dense};

struct Distance([f64; 3]);

impl Objective for Distance {
    fn value(&mut self, x: &[f64]) -> Result<f64, CallbackError> {
        Ok(x.iter().zip(self.0).map(|(x, target)| (x - target).powi(2)).sum())
    }

    fn gradient(&mut self, x: &[f64], g: &mut [f64]) -> Result<(), CallbackError> {
        (0..3).for_each(|i| g[i] = 2.0 * (x[i] - self.0[i]));
        Ok(())
    }
}

fn main() -> Result<(), trlib::Error> {
    let (mut distance, mut x) = (Distance([-1.0, 0.25, 2.0]), [0.5; 3]);
    let mut minimizer = Minimizer::new(Dense::new(3));
    let (outcome, report) =
        minimizer.minimize_within(&mut distance, &mut x, &[0.0; 3], &[1.0; 3])?;
    println!("{outcome:?} at {x:.6?}, with {} active bounds", report.active_bounds);
    Ok(())
}
