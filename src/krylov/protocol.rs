//! What goes into a call and what comes out.

/// How a call ended. The values are also the stored form.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Status {
    Boundary = 0,
    Interior = 1,
    /// An invariant subspace is exhausted, or a later block's eigenvector completed the step.
    Hard = 2,
    /// The first block's eigenvector completed the step.
    NearHard = 4,
    /// CG has exhausted an invariant subspace.
    Exhausted = 5,
    Unbounded = 6,
    Early = 7,
    Continue = 10,
    IterationLimit = -1,
    Indefinite = -3,
    Numeric = -5,
    SubproblemFailed = -7,
    PreconditionerIndefinite = -8,
    UnexpectedInterior = -9,
}

impl Status {
    pub(super) const ENDINGS: [Self; 13] = [
        Self::Boundary,
        Self::Interior,
        Self::Hard,
        Self::NearHard,
        Self::Exhausted,
        Self::Unbounded,
        Self::Early,
        Self::IterationLimit,
        Self::Indefinite,
        Self::Numeric,
        Self::SubproblemFailed,
        Self::PreconditionerIndefinite,
        Self::UnexpectedInterior,
    ];

    pub fn is_failure(self) -> bool {
        (self as i8) < 0
    }
}

/// The vector operation that the caller does next.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Action {
    Nothing = 0,
    Initialise = 1,
    Rebuild = 2,
    UpdateStep = 3,
    UpdateGradient = 4,
    UpdateDirection = 5,
    NewBlock = 6,
    MeasureResidual = 7,
    MeasureObjective = 8,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Method {
    Cg = 1,
    Lanczos = 2,
}

/// Fits in registers; the action's operands stay in the [`super::Engine`].
#[derive(Clone, Copy)]
pub struct Reply {
    pub status: Status,
    pub action: Action,
}

#[derive(Clone, Copy)]
pub enum Entry {
    Start,
    Continue,
    Again(Reentry),
}

/// A new problem on the Krylov space of a finished solve.
#[derive(Clone, Copy, PartialEq)]
pub enum Reentry {
    Radius,
    Gradient,
    Convexified,
    /// `radius` carries the shift.
    Shifted,
    /// `radius` carries a guess at the shift, and the relative tolerances its window.
    FindShift,
}

/// What to do when the Krylov space turns out to be invariant.
#[derive(Clone, Copy, PartialEq)]
pub enum Explore {
    Never,
    UntilConverged,
    Fully,
}

/// A negative `relative` names a rule; see [`super::start`].
#[derive(Clone, Copy)]
pub struct Tolerance {
    pub relative: f64,
    pub absolute: f64,
}

#[derive(Clone, Copy)]
pub struct EngineOptions {
    pub radius: f64,
    pub equality: bool,
    pub lanczos_limit: usize,
    pub interior: Tolerance,
    pub boundary: Tolerance,
    /// Curvatures and squared gradient norms up to this count as zero.
    pub zero: f64,
    /// The objective at which to give up; a positive value means never.
    pub objective_floor: f64,
    pub explore: Explore,
    pub convexify: bool,
    pub early_stop: bool,
}

/// The caller's ⟨g,g⟩, ⟨v,g⟩ and ⟨p,Hp⟩. Only those that the last action asked for are read.
#[derive(Clone, Copy, Default)]
pub struct Dots {
    pub gg: f64,
    pub vg: f64,
    pub php: f64,
}

/// A refused argument, and what is wrong with it.
#[derive(Clone, Copy, Debug)]
pub struct Invalid(pub &'static str, pub &'static str);

/// Names the first value that is NaN or infinite.
#[inline(always)]
pub fn all_finite(values: &[(&'static str, f64)]) -> Result<(), Invalid> {
    match values.iter().find(|(_, value)| !value.is_finite()) {
        Some((name, _)) => Err(Invalid(name, "is not finite")),
        None => Ok(()),
    }
}
