//! What a minimisation gives.

/// Why a run ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Outcome {
    /// A tolerance that the caller has set was met, or f cannot be lowered notably nearby.
    Converged,
    /// `max_iterations` was reached first.
    IterationLimit,
    /// The progress callback stopped the run first.
    Stopped,
    /// Neither f nor its gradient falls any more. [`Report::cause`] says why.
    NoProgress,
    /// The named quantity is not finite at the start, or wherever the run tries to go.
    NotFinite(&'static str),
    /// f seems to be unbounded below.
    Unbounded,
    /// `max_evaluations` was reached first.
    EvaluationLimit,
}

/// Why a run made no progress.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Cause {
    /// x is a minimum as closely as rounding allows, but the tolerance asks for more.
    Rounding,
    /// f or its gradient scatters by far more than rounding explains, which hides any further fall.
    Noise,
    /// The values of f contradict the gradient.
    WrongDerivative,
    /// f is not like a quadratic even close by: it has a kink, a jump or a very narrow valley.
    NotSmooth,
}

/// What is known about an iterate. Counts include the calls that a run was resumed from.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct Report {
    /// f(x).
    pub value: f64,
    /// ‖∇f(x)‖ in the chosen norm, without the entries that push a variable against its bound.
    pub gradient_norm: f64,
    /// That of the next Newton step, or the length of the last quasi-Newton step.
    pub radius: f64,
    /// The last step's decrease over the predicted one; NaN if there is none.
    pub ratio: f64,
    /// Steps tried.
    pub iterations: usize,
    /// Points at which f, its gradient or both were asked for, differences and probes included.
    pub evaluations: usize,
    /// Values of f, those for differences included.
    pub values: usize,
    /// Gradients, those for differences and those by differences included.
    pub gradients: usize,
    /// Products with the Hessian, those by differences included.
    pub hessian_products: usize,
    /// Variables that are on a bound, over all ranks.
    pub active_bounds: usize,
    /// Whether the run has converged though rounding or noise keeps the gradient above the default
    /// tolerance.
    pub at_rounding: bool,
    /// Set if the outcome is [`Outcome::NoProgress`].
    pub cause: Option<Cause>,
}
