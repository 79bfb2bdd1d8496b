//! The Krylov space of one gradient, and the solution in it.
//!
//! The Lanczos process gives a basis Q and a tridiagonal T = QᵀHQ. A step is s = Qh, where h solves
//! the trust-region problem for T. `process.rs` has the loop, `stopping.rs` its end, and
//! `assemble.rs` forms s.

mod assemble;
mod asymmetry;
mod basis;
mod columns;
mod coupling;
mod interior;
mod iterate;
mod monitor;
mod pace;
mod process;
mod reduced;
mod stopping;

use super::arithmetic::{clipped, dimension_from, dimension_shares};
use super::operators::Operators;
use super::policy::Policy;
use super::problem::{Estimate, Trust, TrustProblem};
use super::step::{KrylovModel, Observed};
use super::{Error, Options, Space};
use asymmetry::Asymmetry;
use basis::Basis;
use coupling::{Cost, Coupling};
use interior::Interior;
use iterate::Iterate;
use reduced::Reduced;

/// The solution on the Krylov space, not yet a vector.
#[derive(Clone, Copy)]
pub struct Solution {
    pub estimate: Estimate,
    /// Whether it is the iterate of conjugate gradients, and not the h that T was last solved for.
    is_iterate: bool,
}

impl Solution {
    /// The h that T was last solved for.
    pub fn on_t(estimate: Estimate) -> Self {
        Self { estimate, is_iterate: false }
    }
}

pub struct Lanczos<S: Space> {
    policy: Policy,
    basis: Basis<S>,
    reduced: Reduced,
    interior: Interior,
    iterate: Iterate<S>,
    asymmetry: Asymmetry,
    coupling: Coupling,
    /// What a step from this basis deserves. It only ever falls.
    trust: Trust,
    /// The newest γ is this times the newest column's β.
    column_scale: f64,
    /// An estimate of ‖H‖ by which new columns are divided, which keeps them of order 1.
    divisor: f64,
    /// The order of T up to which the floor is doubted, once it has seemed to be reached.
    patient_until: Option<usize>,
    /// The last λ, or NaN.
    multiplier: f64,
    /// The scalars have room for this many rows of T.
    room: usize,
}

impl<S: Space> Lanczos<S> {
    pub fn new(policy: Policy) -> Self {
        Self {
            policy,
            basis: Basis::new(),
            reduced: Reduced::default(),
            interior: Interior::default(),
            iterate: Iterate::new(),
            asymmetry: Asymmetry::new(1.0, f64::EPSILON),
            coupling: Coupling::default(),
            trust: Trust::Predicted,
            column_scale: 0.0,
            divisor: 0.0,
            patient_until: None,
            multiplier: f64::NAN,
            room: 0,
        }
    }

    /// Starts the space of a new gradient. It stores `most` columns, or fewer if the budget says so.
    pub fn start(
        &mut self,
        ops: &mut Operators<S>,
        options: &Options,
        gradient: &S::Vector,
        most: usize,
    ) -> Result<(), Error> {
        self.reduced.reset(0.0);
        self.interior.reset();
        self.iterate.reset();
        self.trust = Trust::Predicted;
        self.divisor = 0.0;
        self.patient_until = None;
        self.multiplier = f64::NAN;
        self.room = 0;
        self.basis.reset(ops, gradient, options.reorthogonalize)?;
        self.reserve(ops, 1)?;

        // All ranks must keep the same columns, as a second pass calls H. So the budget is pooled.
        let square = clipped(ops.space.dot(gradient, gradient));
        let [entries, unknown] = dimension_shares(ops.space);
        let shares =
            [options.memory_budget as f64, ops.space.bytes() as f64, square, entries, unknown];
        let [budget, bytes, square, entries, unknown] = ops.sum(shares, "the memory budget")?;
        let kept = ((budget / bytes.max(1.0)) as usize).min(most);
        let dimension = dimension_from([entries, unknown]);
        self.asymmetry = Asymmetry::new(dimension, ops.epsilon());
        self.coupling = Coupling::new(Cost::of(ops.space, dimension), ops.precision());
        self.reduced.reset(self.basis.start(ops, gradient, square, kept)?);
        Ok(())
    }

    pub fn policy(&self) -> Policy {
        self.policy
    }

    pub fn trust(&self) -> Trust {
        self.trust
    }

    /// The order of T.
    pub fn rows(&self) -> usize {
        self.reduced.rows()
    }

    pub fn gradient_norm(&self) -> f64 {
        self.reduced.gradient_norm()
    }

    /// The error that M⁻¹ has been seen to make in ‖g‖, as a share of it.
    pub fn gradient_error(&self) -> f64 {
        self.basis.gradient_error()
    }

    /// A multiple of g.
    pub fn first_column(&self) -> &S::Vector {
        self.basis.column(0)
    }

    /// The column that leads out of the space. Every residual is a multiple of it.
    pub fn newest_column(&self) -> &S::Vector {
        self.basis.column(self.rows())
    }

    /// What the recurrences have shown about H.
    pub fn observed(&self) -> Observed {
        let hessian_norm = self.reduced.hessian_norm();
        Observed { hessian_norm, product_error: self.asymmetry.high(hessian_norm) }
    }

    /// How far coupled steps may have moved an eigenvalue of T: the curvature along p has the error
    /// of a product times ‖p‖².
    pub fn coupling_error(&self) -> f64 {
        self.observed().product_error * (self.coupling.growth().powi(2) - 1.0)
    }

    /// The most columns that are stored.
    pub fn kept(&self) -> usize {
        self.basis.kept()
    }

    /// The function that is minimised, with all that has been `observed` about H.
    pub fn quadratic(&self, observed: Observed) -> KrylovModel<'_, S> {
        KrylovModel {
            gradient: self.first_column(),
            gradient_unit: self.basis.gradient_unit(),
            gradient_norm: self.gradient_norm(),
            observed,
            is_error_known: self.asymmetry.samples() > 1,
        }
    }

    /// The minimiser along −M⁻¹g.
    pub fn cauchy_point(&self, problem: &TrustProblem) -> Estimate {
        self.reduced.cauchy_point(problem)
    }

    /// The smallest eigenvalue of T.
    pub fn leftmost(&self) -> f64 {
        self.reduced.leftmost()
    }

    /// Solves for T + shift·I without constraint, if that matrix is positive definite.
    pub fn solve_shifted(&mut self, shift: f64) -> Option<Estimate> {
        self.reduced.solve_shifted(shift)
    }

    /// The same for a shift whose ratio to ‖h‖ lies between the bounds.
    pub fn find_shift(&mut self, guess: f64, bounds: [f64; 2]) -> Option<Estimate> {
        self.reduced.find_shift(guess, bounds)
    }

    /// Frees the vectors that an earlier, longer solve left, and says how many more columns the
    /// memory budget allows.
    pub fn trim(&mut self) -> usize {
        self.basis.trim()
    }

    /// Frees half of the stored columns and says how many are left, unless only the first is stored.
    /// The space must then be started again.
    pub fn shed(&mut self) -> Option<usize> {
        (self.basis.kept() > 1).then(|| self.basis.shed())
    }
}
