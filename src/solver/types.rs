//! What a solve takes and gives.

/// What a callback fails with.
pub type CallbackError = Box<dyn std::error::Error + Send + Sync>;

/// Settings of a solve. Re-solves keep those of their solve, except for `max_iterations`.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Options {
    /// The residual ‖Hs + λMs + g‖ to reach, relative to ‖g‖, both in the norm of M⁻¹. Default 1e-8.
    pub tolerance: f64,
    /// Replaces `tolerance` for solutions on the boundary. Default `None`.
    pub boundary_tolerance: Option<f64>,
    /// A residual that is small enough whatever ‖g‖ is. Default 0.
    pub absolute_tolerance: f64,
    /// The limit on the dimension of a Krylov space. Default 100,000.
    pub max_iterations: usize,
    /// Require ‖s‖ = Δ. The multiplier may then be negative. Default `false`.
    pub equality: bool,
    /// Also search for negative curvature that g does not reveal: the hard case. Default `false`.
    pub global: bool,
    /// Seeds the start vector of that search. Default 0.
    pub seed: u64,
    /// Orthogonalise each new vector against all earlier ones, for as long as those fit in
    /// `memory_budget`. Default `false`.
    pub reorthogonalize: bool,
    /// Stop on the boundary after ten iterations without a rise in the residual, and never iterate
    /// in a re-solve. Ignored with `global`. Default `false`.
    pub early_stop: bool,
    /// Bytes for the basis. Vectors beyond that are computed a second time. Default 1 GiB.
    pub memory_budget: usize,
    /// Measure a doubtful step with a product, and repair it if need be. Default `true`.
    pub verify: bool,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            tolerance: 1e-8,
            boundary_tolerance: None,
            absolute_tolerance: 0.0,
            max_iterations: 100_000,
            equality: false,
            global: false,
            seed: 0,
            reorthogonalize: false,
            early_stop: false,
            memory_budget: 1 << 30,
            verify: true,
        }
    }
}

impl Options {
    pub(crate) fn check(&self) -> Result<(), Error> {
        let tolerances = [self.tolerance, self.relative(true), self.absolute_tolerance];
        if !tolerances.iter().all(|tolerance| (0.0..f64::INFINITY).contains(tolerance)) {
            return Err(Error::InvalidInput("a tolerance is negative or not finite"));
        }
        if self.max_iterations == 0 {
            return Err(Error::InvalidInput("the iteration limit is 0"));
        }
        Ok(())
    }

    /// The settings that all ranks must share. Each may have its own budget and seed.
    pub(super) fn steering(&self) -> impl Iterator<Item = f64> {
        let flags =
            [self.equality, self.global, self.reorthogonalize, self.early_stop, self.verify];
        let limit = self.max_iterations as f64;
        let numbers = [self.tolerance, self.relative(true), self.absolute_tolerance, limit];
        numbers.into_iter().chain(flags.map(f64::from))
    }

    pub(super) fn relative(&self, on_boundary: bool) -> f64 {
        self.boundary_tolerance.filter(|_| on_boundary).unwrap_or(self.tolerance)
    }
}

/// Whether the tolerance was met, and if not why. The step is finite and feasible in every case.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Outcome {
    /// The tolerance was met.
    Converged,
    /// `max_iterations` was reached first.
    IterationLimit,
    /// The progress callback stopped the solve first.
    Stopped,
    /// `early_stop` ended the solve first.
    EarlyStop,
    /// The errors of the products or of the projection do not allow the tolerance, or the Krylov space
    /// is too small for a regularised problem.
    Inaccurate,
}

/// What is known about a step.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Report {
    /// Whether the tolerance was met.
    pub outcome: Outcome,
    /// λ, or the shift of a regularised problem.
    pub multiplier: f64,
    /// ½⟨s,Hs⟩ + ⟨g,s⟩.
    pub objective: f64,
    /// ‖Hs + λMs + g‖ in the norm of M⁻¹: measured, unless its recurrence is surely good enough.
    pub residual: f64,
    /// ‖s‖ in the norm of M.
    pub norm: f64,
    /// Whether the constraint is active.
    pub on_boundary: bool,
    /// Whether an eigenvector found by `global` completes the step.
    pub hard_case: bool,
    /// Whether this call had to repair a step, which takes products beyond those of the iterations.
    pub repaired: bool,
    /// Whether the outcome is [`Outcome::Inaccurate`] because the preconditioner's errors are large
    /// beside the gradient. For a constraint preconditioner, giving the metric mends that.
    pub needs_metric: bool,
    /// The dimension of the Krylov space of g.
    pub iterations: usize,
    /// Products with H in this call.
    pub hessian_products: usize,
    /// Products with M⁻¹ in this call.
    pub preconditioner_products: usize,
    /// Calls of the projection in this call.
    pub projections: usize,
    /// Products with M in this call.
    pub metric_products: usize,
    /// Calls of [`crate::Space::sum`] in this call.
    pub reductions: usize,
}

/// The minimiser so far, as the progress callback sees it.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Progress {
    /// Iterations so far, those of the search for the hard case included.
    pub iterations: usize,
    /// As in [`Report`].
    pub multiplier: f64,
    /// As in [`Report`].
    pub objective: f64,
    /// As in [`Report`].
    pub residual: f64,
}

/// Why there is no step.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// An argument or option is out of range.
    #[error("invalid input: {0}")]
    InvalidInput(&'static str),
    /// A bound of a minimisation is not valid.
    #[error("invalid input: the bounds at index {index} (from 0) {fault}")]
    InvalidBound {
        /// The variable, from 0 on this rank.
        index: usize,
        /// What is wrong.
        fault: &'static str,
    },
    /// A re-solve was asked for, but the last solve failed or there was none.
    #[error("there is no solve to continue")]
    NoSolve,
    /// A callback failed.
    #[error("the {name} callback failed: {source}")]
    Callback {
        /// Which one.
        name: &'static str,
        /// What it returned.
        source: CallbackError,
    },
    /// Another rank of a distributed space has failed.
    #[error("another rank has failed")]
    OtherRank,
    /// An allocation failed.
    #[error("out of memory")]
    OutOfMemory,
    /// The named quantity holds NaN or infinity, or its square overflows.
    #[error("{0} is not finite")]
    NotFinite(&'static str),
    /// ⟨g, M⁻¹g⟩ was negative.
    #[error("the preconditioner is not positive semidefinite")]
    IndefinitePreconditioner,
    /// The preconditioner does not undo a product with the metric.
    #[error("the preconditioner does not invert the metric: it is too inexact, or for another M")]
    MetricMismatch,
    /// The projection keeps changing its own result.
    #[error("the projection changes its own result: it is too inexact, or it is a preconditioner")]
    NotAProjection,
    /// H + βM is not positive definite for the shift given, or no shift fits the bounds given.
    #[error("the regularised problem has no solution")]
    NoRegularization,
}
