//! The calls of the caller's function: which to make, how many there have been, and their limit.
//!
//! An error is this rank's alone, until a sum makes it known to the others.

use super::halt::{Fallible, Halt};
use crate::minimize::objective::Objective;
use crate::minimize::report::Report;
use crate::solver::Error;
use crate::solver::arithmetic::blame;

#[derive(Default)]
pub struct Calls {
    evaluations: usize,
    values: usize,
    gradients: usize,
    products: usize,
    limit: usize,
    /// Whether one call gives the value and the gradient. `None` before the first.
    is_combined: Option<bool>,
}

impl Calls {
    /// Allows so many more evaluations, or any number.
    pub fn allow(&mut self, more: Option<usize>) {
        self.limit = self.evaluations.saturating_add(more.unwrap_or(usize::MAX));
    }

    /// Counts the evaluation at a new point that is about to be made.
    pub fn spend(&mut self) -> Fallible<()> {
        if self.evaluations >= self.limit {
            return Err(Halt::Exhausted);
        }
        self.evaluations += 1;
        Ok(())
    }

    pub fn is_combined(&self) -> bool {
        self.is_combined == Some(true)
    }

    /// This rank's share of f(x). If calls are combined, this also sets the gradient.
    pub fn value<V: ?Sized>(
        &mut self,
        objective: &mut dyn Objective<V>,
        x: &V,
        gradient: &mut V,
    ) -> Result<f64, Error> {
        if self.is_combined != Some(false) {
            let called = objective.value_and_gradient(x, gradient);
            self.is_combined = Some(called.is_some());
            if let Some(called) = called {
                self.values += 1;
                self.gradients += 1;
                return called.map_err(blame("value"));
            }
        }
        self.value_alone(objective, x)
    }

    pub fn value_alone<V: ?Sized>(
        &mut self,
        objective: &mut dyn Objective<V>,
        x: &V,
    ) -> Result<f64, Error> {
        self.values += 1;
        objective.value(x).map_err(blame("value"))
    }

    pub fn gradient<V: ?Sized>(
        &mut self,
        objective: &mut dyn Objective<V>,
        x: &V,
        gradient: &mut V,
    ) -> Result<(), Error> {
        self.gradients += 1;
        objective.gradient(x, gradient).map_err(blame("gradient"))
    }

    pub fn count_gradient(&mut self) {
        self.gradients += 1;
    }

    pub fn count_product(&mut self) {
        self.products += 1;
    }

    /// A report that holds the counts.
    pub fn report(&self) -> Report {
        let Self { evaluations, values, gradients, products, .. } = *self;
        Report { evaluations, values, gradients, hessian_products: products, ..Report::default() }
    }
}
