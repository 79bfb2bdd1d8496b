//! The settings of a minimisation.

use crate::solver::Error;

/// The most pairs that a caller may ask for. Their products with each other take 8 MB.
const MOST_PAIRS: usize = 1000;

/// How the gradient is measured.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Norm {
    /// √⟨g,g⟩.
    #[default]
    Euclidean,
    /// The largest entry in size. It needs a space that shows its entries.
    Largest,
    /// √⟨g,M⁻¹g⟩, which does not depend on the mesh if the preconditioner is the Riesz map.
    Dual,
}

/// Settings of a minimisation.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Options {
    /// The norm of the gradient to reach. Default 1e-7, which counts as not set.
    pub gradient_tolerance: f64,
    /// Whether `gradient_tolerance` is a mere default. The run then succeeds only where f cannot be
    /// lowered notably nearby. It goes on until the gradient is within the tolerance too, unless
    /// rounding prevents that.
    ///
    /// Default `None`, which is `true` while `gradient_tolerance` has its default value, and `false`
    /// for any other. Set `Some(false)` to insist on exactly 1e-7.
    pub accept_rounding: Option<bool>,
    /// Succeed once the norm of the gradient is this share of that at the start. It takes the place
    /// of a `gradient_tolerance` that is not set. Default `None`.
    pub relative_tolerance: Option<f64>,
    /// Succeed also once a step lowers f by no more than this times max(|f|, 1). Default `None`.
    pub value_tolerance: Option<f64>,
    /// The norm for the tolerances and the report.
    pub norm: Norm,
    /// The limit on steps in one call, rejected ones included. Default `None`, which is 1000 n
    /// but at least 10,000.
    pub max_iterations: Option<usize>,
    /// The limit on [`Report::evaluations`](super::Report::evaluations) in one call. Default `None`.
    pub max_evaluations: Option<usize>,
    /// The pairs of vectors that quasi-Newton steps remember, from 1 to 1000. Default `None`, which
    /// leaves the number to the method.
    pub pairs: Option<usize>,
    /// In the norm of M. Default `None`, for a first step of about max(1/√n, 1e-4·‖x‖) in length.
    pub initial_radius: Option<f64>,
    /// No step or probe is longer. Default 1e20.
    pub max_radius: f64,
    /// The share of the predicted decrease that a step must gain, in [0, 0.25). Default 0.01.
    pub acceptance: f64,
    /// A bound on the error in f, if there is more than rounding. Default 0.
    pub noise: f64,
    /// The machine epsilon of the arithmetic in which f is computed. Default `f64::EPSILON`.
    pub precision: f64,
    /// Where the run would succeed, search for negative curvature and follow it. Default `false`.
    pub leave_saddles: bool,
    /// Print a line for each iteration to standard output. Default `false`.
    pub table: bool,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            gradient_tolerance: 1e-7,
            accept_rounding: None,
            relative_tolerance: None,
            value_tolerance: None,
            norm: Norm::Euclidean,
            max_iterations: None,
            max_evaluations: None,
            pairs: None,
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
    fn accepts_rounding(&self) -> bool {
        self.accept_rounding
            .unwrap_or(self.gradient_tolerance == Self::default().gradient_tolerance)
    }

    /// Whether the gradient alone decides on success, as the caller has set a tolerance for it.
    pub(super) fn is_strict(&self) -> bool {
        !self.accepts_rounding() || self.relative_tolerance.is_some()
    }

    /// The norm of the gradient to reach, if it was `first` at the start.
    pub(super) fn tolerance(&self, first: f64) -> f64 {
        match self.relative_tolerance {
            Some(share) if self.accepts_rounding() => share * first,
            Some(share) => self.gradient_tolerance.max(share * first),
            None => self.gradient_tolerance,
        }
    }

    pub(crate) fn check(&self) -> Result<(), Error> {
        let positive = |radius: f64| radius > 0.0 && radius.is_finite();
        let tolerance = |tolerance: f64| (0.0..f64::INFINITY).contains(&tolerance);
        let pairs = |pairs: usize| (1..=MOST_PAIRS).contains(&pairs);
        let rules = [
            (self.gradient_tolerance >= 0.0, "the gradient tolerance is not at least 0"),
            (
                self.relative_tolerance.is_none_or(tolerance),
                "the relative tolerance is negative or not finite",
            ),
            (
                self.value_tolerance.is_none_or(tolerance),
                "the tolerance on f is negative or not finite",
            ),
            (self.max_evaluations != Some(0), "the limit on evaluations is 0"),
            (self.pairs.is_none_or(pairs), "the number of pairs is not from 1 to 1000"),
            (self.initial_radius.is_none_or(positive), "the radius is not positive and finite"),
            (positive(self.max_radius), "the largest radius is not positive and finite"),
            ((0.0..0.25).contains(&self.acceptance), "the acceptance is not in [0, 0.25)"),
            (tolerance(self.noise), "the noise is negative or not finite"),
            ((f64::EPSILON..1.0).contains(&self.precision), "the precision is not in [2^-52, 1)"),
        ];
        rules.iter().find(|rule| !rule.0).map_or(Ok(()), |rule| Err(Error::InvalidInput(rule.1)))
    }

    /// Each option that steers the method, with what to say if the ranks differ in it.
    pub(super) fn steering(&self) -> [(f64, &'static str); 14] {
        let number = |option: Option<f64>| option.unwrap_or(-1.0);
        let count = |option: Option<usize>| option.map_or(-1.0, |count| count as f64);
        [
            (self.gradient_tolerance, "the ranks differ in the gradient tolerance"),
            (self.accepts_rounding().into(), "the ranks differ in whether a tolerance is set"),
            (number(self.relative_tolerance), "the ranks differ in the relative tolerance"),
            (number(self.value_tolerance), "the ranks differ in the tolerance on f"),
            (f64::from(self.norm as u8), "the ranks differ in the norm"),
            (count(self.max_iterations), "the ranks differ in the limit on steps"),
            (count(self.max_evaluations), "the ranks differ in the limit on evaluations"),
            (count(self.pairs), "the ranks differ in the number of pairs"),
            (number(self.initial_radius), "the ranks differ in the first radius"),
            (self.max_radius, "the ranks differ in the largest radius"),
            (self.acceptance, "the ranks differ in the acceptance"),
            (self.noise, "the ranks differ in the noise"),
            (self.precision, "the ranks differ in the precision"),
            (self.leave_saddles.into(), "the ranks differ in whether to leave saddles"),
        ]
    }
}
