//! Minimises Rosenbrock's function, with products by differences of the gradient.
use trlib::minimize::{Minimizer, Objective};
use trlib::{CallbackError, Dense};

struct Rosenbrock;

impl Objective for Rosenbrock {
    fn value(&mut self, x: &[f64]) -> Result<f64, CallbackError> {
        Ok(100.0 * (x[1] - x[0] * x[0]).powi(2) + (1.0 - x[0]).powi(2))
    }

    fn gradient(&mut self, x: &[f64], g: &mut [f64]) -> Result<(), CallbackError> {
        g[1] = 200.0 * (x[1] - x[0] * x[0]);
        g[0] = -2.0 * (x[0] * g[1] + 1.0 - x[0]);
        Ok(())
    }
}

fn main() -> Result<(), trlib::Error> {
    let mut x = [-1.2, 1.0];
    let (outcome, _) = Minimizer::new(Dense::new(2)).minimize(&mut Rosenbrock, &mut x)?;
    println!("{outcome:?} at {:.6} {:.6}", x[0], x[1]);
    Ok(())
}
