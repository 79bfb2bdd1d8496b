//! What a minimisation takes and gives.

use crate::solver::{self, CallbackError, Error};
use std::ops::ControlFlow;

/// The function to minimise. Only `value` and `gradient` are required.
///
/// A result that is not finite rejects the step that led there. An `Err` ends the run.
#[allow(unused_variables)]
pub trait Objective<V: ?Sized = [f64]> {
    /// f(x), or this rank's share of it.
    ///
    /// # Errors
    /// Any error ends the run. To reject x, return a value that is not finite.
    fn value(&mut self, x: &V) -> Result<f64, CallbackError>;

    /// Sets `gradient` to ∇f(x). x is that of the last `value`, except in the differences that a
    /// run without a Hessian takes.
    ///
    /// # Errors
    /// Any error ends the run.
    fn gradient(&mut self, x: &V, gradient: &mut V) -> Result<(), CallbackError>;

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

    /// Announces the x of the products that follow: the place to assemble H, or to renew M.
    /// Quasi-Newton steps take no products, and are not announced.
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

/// Settings of a minimisation.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Options {
    /// The norm of the gradient to reach; M plays no part in it. Default 1e-7.
    pub gradient_tolerance: f64,
    /// Whether the tolerance is a mere default. A minimum that is reached as closely as rounding
    /// allows then counts as converged, though the gradient is above the tolerance. And a run goes
    /// on below the tolerance if the gradient is small only because of its units.
    ///
    /// Default `None`, which is `true` while `gradient_tolerance` has its default value, and `false`
    /// for any other. Set `Some(false)` to insist on exactly 1e-7.
    pub accept_rounding: Option<bool>,
    /// The limit on steps, rejected ones included. Default `None`, which is 1000 n.
    pub max_iterations: Option<usize>,
    /// In the norm of M. Default `None`, for a first step of about max(1/√n, 1e-4·‖x‖) in length.
    pub initial_radius: Option<f64>,
    /// The radius grows no further. Default 1e20.
    pub max_radius: f64,
    /// The share of the predicted decrease that a step must gain, in [0, 0.25). Default 0.01.
    pub acceptance: f64,
    /// A bound on the error in f, if there is more than rounding. Default 0.
    pub noise: f64,
    /// The machine epsilon of the arithmetic in which f is computed. Default `f64::EPSILON`.
    pub precision: f64,
    /// Where the gradient is small enough, search for negative curvature and follow it.
    /// Default `false`.
    pub leave_saddles: bool,
    /// Print a line for each iteration to standard output. Default `false`.
    pub table: bool,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            gradient_tolerance: 1e-7,
            accept_rounding: None,
            max_iterations: None,
            initial_radius: None,
            max_radius: 1e20,
            acceptance: 0.01,
            noise: 0.0,
            precision: f64::EPSILON,
            leave_saddles: false,
            table: false,
        }
    }
}

impl Options {
    pub(super) fn accepts_rounding(&self) -> bool {
        self.accept_rounding
            .unwrap_or(self.gradient_tolerance == Self::default().gradient_tolerance)
    }

    pub(crate) fn check(&self) -> Result<(), Error> {
        let positive = |radius: f64| radius > 0.0 && radius.is_finite();
        let rules = [
            (self.gradient_tolerance >= 0.0, "the gradient tolerance is not at least 0"),
            (self.initial_radius.is_none_or(positive), "the radius is not positive and finite"),
            (positive(self.max_radius), "the largest radius is not positive and finite"),
            ((0.0..0.25).contains(&self.acceptance), "the acceptance is not in [0, 0.25)"),
            ((0.0..f64::INFINITY).contains(&self.noise), "the noise is negative or not finite"),
            ((f64::EPSILON..1.0).contains(&self.precision), "the precision is not in [2^-52, 1)"),
        ];
        rules.iter().find(|rule| !rule.0).map_or(Ok(()), |rule| Err(Error::InvalidInput(rule.1)))
    }
}

/// Why a run ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Outcome {
    /// The gradient tolerance was met, or else [`Report::at_rounding`] is set.
    Converged,
    /// `max_iterations` was reached first.
    IterationLimit,
    /// The progress callback stopped the run first.
    Stopped,
    /// Neither f nor its gradient falls any more: rounding hides the gain, or a derivative is wrong.
    NoProgress,
    /// The named quantity is not finite at the start, or wherever the run tries to go.
    NotFinite(&'static str),
    /// f seems to be unbounded below.
    Unbounded,
}

/// What is known about an iterate.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct Report {
    /// f(x).
    pub value: f64,
    /// ‖∇f(x)‖, without the entries that push a variable against a bound that it is on.
    pub gradient_norm: f64,
    /// That of the next Newton step.
    pub radius: f64,
    /// The last step's decrease over the predicted one; NaN if there is none.
    pub ratio: f64,
    /// Steps tried.
    pub iterations: usize,
    /// Calls of [`Objective::value`].
    pub values: usize,
    /// Calls of [`Objective::gradient`], those for differences included.
    pub gradients: usize,
    /// Products with the Hessian, those by differences included.
    pub hessian_products: usize,
    /// Variables that are on a bound, over all ranks.
    pub active_bounds: usize,
    /// Whether the run has converged by [`Options::accept_rounding`], and not by the tolerance.
    pub at_rounding: bool,
}
