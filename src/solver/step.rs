//! A step as a vector, and its measurement by a product with H.

use super::arithmetic::power_of_two;
use super::context::Context;
use super::operators::{HESSIAN_PRODUCT, Operators};
use super::paired::Paired;
use super::problem::Estimate;
use super::{Error, Space};

pub const STEP: &str = "the step";
/// The same, where M⁻¹ has just been applied to get it.
pub const PRECONDITIONED_STEP: &str = "the step or a product with the preconditioner";
/// In a smaller unit no step overflows, as the squares of its vector are finite.
const LARGE_UNIT: f64 = 1e150;
/// The relative error in ‖s‖ that is left alone, as documented.
const LENGTH_SLACK: f64 = 1e-8;

/// What products with H have shown about it.
#[derive(Clone, Copy, Default)]
pub struct Observed {
    /// An estimate of ‖H‖.
    pub hessian_norm: f64,
    /// A bound on the error of a product with a unit vector.
    pub product_error: f64,
}

/// The function ½⟨s,Hs⟩ + ⟨g,s⟩: its gradient at 0, and what is known about H.
pub struct KrylovModel<'a, S: Space> {
    /// g is `gradient_unit` times this.
    pub gradient: &'a S::Vector,
    pub gradient_unit: f64,
    pub gradient_norm: f64,
    pub observed: Observed,
    /// Whether the error of a product has been sampled more than once.
    pub is_error_known: bool,
}

/// s = unit·vector. Squares of the vector neither overflow nor underflow, whatever the units are.
pub struct ScaledStep<S: Space> {
    pub vector: Paired<S>,
    pub unit: f64,
    pub estimate: Estimate,
}

/// Hs + λMs + g = unit·vector, held as the dual.
pub struct Residual<S: Space> {
    pub vector: Paired<S>,
    pub unit: f64,
}

impl<S: Space> Residual<S> {
    pub fn new() -> Self {
        Self { vector: Paired::new(), unit: 1.0 }
    }
}

impl<S: Space> ScaledStep<S> {
    pub fn new() -> Self {
        Self { vector: Paired::new(), unit: 1.0, estimate: Estimate::default() }
    }

    /// ⟨x,Mx⟩ for the vector x as it is stored.
    pub fn stored_square(&self) -> f64 {
        (self.estimate.norm / self.unit).powi(2)
    }

    /// Fails if s would overflow. The radius rules that out only in the norm of the space.
    pub fn check_range(&self, ops: &mut Operators<S>) -> Result<(), Error> {
        if self.unit < LARGE_UNIT || !ops.is_preconditioned() {
            return Ok(());
        }
        let x = self.vector.primal();
        let [square] = ops.sum([ops.space.dot(x, x)], STEP)?;
        if (square.sqrt() * self.unit).is_finite() { Ok(()) } else { Err(Error::NotFinite(STEP)) }
    }

    /// Sets s to the multiple of −M⁻¹g that `estimate` describes.
    pub fn set_along_gradient(
        &mut self,
        ops: &mut Operators<S>,
        quadratic: &KrylovModel<S>,
        estimate: Estimate,
    ) -> Result<(), Error> {
        let to_unit_length = -quadratic.gradient_unit / quadratic.gradient_norm;
        let factor = if estimate.norm > 0.0 { to_unit_length } else { 0.0 };
        self.unit = if factor == 0.0 { 1.0 } else { estimate.norm };
        self.estimate = estimate;
        ops.space.combine(self.vector.dual_mut(), factor, quadratic.gradient, 0.0);
        // The sum shows a failure of M⁻¹, or a result that is not finite.
        self.vector.derive_square(ops).map(drop)
    }

    /// Scales s to the boundary if it is beyond it, or should be on it.
    pub fn fit(&mut self, radius: f64, gradient_norm: f64) {
        let Estimate { norm, linear, objective, residual, uncertainty, .. } = self.estimate;
        let factor = radius / norm;
        let too_short = self.estimate.on_boundary && factor > 1.0 + LENGTH_SLACK;
        if factor.is_finite() && (too_short || factor < 1.0 - LENGTH_SLACK) {
            self.unit *= factor;
            self.estimate = Estimate {
                norm: factor * norm,
                linear: factor * linear,
                objective: factor * (linear + factor * (objective - linear)),
                residual: factor * residual + (1.0 - factor).abs() * gradient_norm,
                uncertainty: factor * uncertainty,
                on_boundary: true,
                ..self.estimate
            };
        }
    }

    /// Takes the norm from the vector and fits s to the region. The other figures need measuring.
    pub fn measure_and_fit(&mut self, cx: &mut Context<S>) -> Result<(), Error> {
        let [square] = cx.ops.sum([self.vector.inner(cx.ops.space, &self.vector)], STEP)?;
        self.estimate.norm = square.max(0.0).sqrt() * self.unit;
        self.fit(cx.problem.radius, 0.0);
        Ok(())
    }

    /// Replaces the estimate by a measurement, with the multiplier that gives the least residual.
    pub fn measure(
        &mut self,
        cx: &mut Context<S>,
        quadratic: &KrylovModel<S>,
        residual: &mut Residual<S>,
    ) -> Result<(), Error> {
        cx.ops.hessian(self.vector.primal(), residual.vector.dual_mut())?;
        self.evaluate(cx, quadratic, residual)
    }

    /// The same, given H times the vector in the residual's dual.
    pub fn evaluate(
        &mut self,
        cx: &mut Context<S>,
        quadratic: &KrylovModel<S>,
        residual: &mut Residual<S>,
    ) -> Result<(), Error> {
        let Context { ops, problem, .. } = cx;
        let Self { vector: x, unit, .. } = &*self;
        let others = [x.dual(), residual.vector.dual(), quadratic.gradient];
        let dots = others.map(|other| ops.space.dot(x.primal(), other));
        let [square, curvature, along] = ops.sum(dots, HESSIAN_PRODUCT)?;
        let curvature = curvature + problem.shift * square;
        let along = along * quadratic.gradient_unit;
        let fitted = -(curvature + along / unit) / square;
        let active = self.estimate.on_boundary && square > 0.0;
        let multiplier = if active { fitted.max(problem.least_multiplier()) } else { 0.0 };

        // This unit is within a factor 1/ε of the largest residual that such a step can have.
        let shifted_norm = quadratic.observed.hessian_norm + problem.shift.abs();
        residual.unit =
            power_of_two(quadratic.gradient_norm.max(ops.epsilon() * shifted_norm * unit));
        let ratio = unit / residual.unit;
        ops.space.recur_and_square(
            (residual.vector.dual_mut(), ratio),
            (quadratic.gradient, quadratic.gradient_unit / residual.unit),
            (x.dual(), (multiplier + problem.shift) * ratio),
        );
        let [length, hidden] = residual.vector.derive_square_or_error(ops)?.map(|x| x.abs().sqrt());
        self.estimate = Estimate {
            norm: square.max(0.0).sqrt() * unit,
            linear: along * unit,
            curvature: curvature / square,
            objective: (along + 0.5 * curvature * unit) * unit,
            multiplier,
            residual: length * residual.unit,
            hidden: hidden * residual.unit,
            ..self.estimate
        };
        Ok(())
    }
}
