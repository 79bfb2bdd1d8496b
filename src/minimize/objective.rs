//! The function to minimise, as the caller gives it.

use super::report::Report;
use crate::solver::{self, CallbackError, Error};
use std::ops::ControlFlow;

/// The function to minimise. Give `value` and `gradient`, or `value_and_gradient`, or `value` and
/// `has_gradient`. The rest is optional.
///
/// A result that is not finite rejects the step that led there. An `Err` ends the run.
#[allow(unused_variables)]
pub trait Objective<V: ?Sized = [f64]> {
    /// f(x), or this rank's share of it.
    ///
    /// # Errors
    /// Any error ends the run. The default is one. To reject x, return a value that is not finite.
    fn value(&mut self, x: &V) -> Result<f64, CallbackError> {
        Err(Error::InvalidInput("the objective has no value").into())
    }

    /// Sets `gradient` to ∇f(x). x is that of the last `value`, except in the differences that a
    /// run without a Hessian takes.
    ///
    /// # Errors
    /// Any error ends the run. The default is one.
    fn gradient(&mut self, x: &V, gradient: &mut V) -> Result<(), CallbackError> {
        Err(Error::InvalidInput("the objective has no gradient").into())
    }

    /// Does the work of both `value` and `gradient`, which are then never called. `None`, the
    /// default, means that they are.
    fn value_and_gradient(
        &mut self,
        x: &V,
        gradient: &mut V,
    ) -> Option<Result<f64, CallbackError>> {
        None
    }

    /// With `false`, each gradient comes from about 2n calls of `value`. That needs a space that
    /// shows its entries and is not distributed. Default `true`.
    fn has_gradient(&self) -> bool {
        true
    }

    /// Sets `product` to ∇²f(x)·v. With `None`, the default, the run does without: it takes
    /// quasi-Newton steps, and differences of the gradient where it needs a product.
    fn hessian(&mut self, x: &V, v: &V, product: &mut V) -> Option<Result<(), CallbackError>> {
        None
    }

    /// Sets `product` to M⁻¹v, for a positive definite M. `None`, the default, means M = I.
    fn precondition(&mut self, v: &V, product: &mut V) -> Option<Result<(), CallbackError>> {
        None
    }

    /// Sets `diagonal` to that of ∇²f(x). Called only by a minimiser
    /// [`with_diagonal`](super::Minimizer::with_diagonal), which needs it.
    ///
    /// # Errors
    /// Any error ends the run. The default is one.
    fn diagonal(&mut self, x: &V, diagonal: &mut V) -> Result<(), CallbackError> {
        Err(Error::InvalidInput("the objective has no diagonal").into())
    }

    /// Announces the x of the products with H and M⁻¹ that follow: the place to assemble either.
    ///
    /// # Errors
    /// Any error ends the run.
    fn renew(&mut self, x: &V) -> Result<(), CallbackError> {
        Ok(())
    }

    /// May change the options that the method has chosen for a subproblem.
    fn adjust(&mut self, subproblem: &mut solver::Options) {}

    /// Sees the iterate after each iteration. A break on any rank stops the run.
    fn progress(&mut self, x: &V, gradient: &V, report: &Report) -> ControlFlow<()> {
        ControlFlow::Continue(())
    }
}
