//! A step as a vector, and its measurement by a product with H.

use super::Space;
use super::operators::{Failure, HESSIAN_PRODUCT, Operators, PRECONDITIONER_PRODUCT};
use super::paired::Paired;
use super::problem::{Estimate, Problem, power_of_two};

pub const STEP: &str = "the step";
/// The relative error in ‖s‖ that is left alone, as documented.
const LENGTH_SLACK: f64 = 1e-8;

/// A problem with its vectors.
pub struct Model<'a, S: Space> {
    pub problem: Problem,
    /// g is `gradient_scale` times this.
    pub gradient: &'a S::Vector,
    pub gradient_scale: f64,
    /// ‖g‖.
    pub slope: f64,
    /// An estimate of ‖H‖.
    pub size: f64,
    /// A bound on the error of a product with a unit vector.
    pub error: f64,
    /// Whether that rests on more than one sample.
    pub sampled: bool,
}

/// s = unit·vector. Squares of the vector neither overflow nor underflow, whatever the units are.
pub struct Step<S: Space> {
    pub vector: Paired<S>,
    pub unit: f64,
    pub estimate: Estimate,
}

/// Hs + λMs + g = unit·vector, held as the dual.
pub struct Residual<S: Space> {
    pub vector: Paired<S>,
    pub unit: f64,
}

impl<S: Space> Step<S> {
    pub fn new() -> Self {
        Self { vector: Paired::new(), unit: 1.0, estimate: Estimate::default() }
    }

    /// Sets s to the multiple of −M⁻¹g that `estimate` describes.
    #[inline(never)]
    pub fn set_along_gradient(
        &mut self,
        ops: &mut Operators<S>,
        model: &Model<S>,
        estimate: Estimate,
    ) -> Result<(), Failure> {
        let factor = if estimate.norm > 0.0 { -model.gradient_scale / model.slope } else { 0.0 };
        (self.unit, self.estimate) = (if factor == 0.0 { 1.0 } else { estimate.norm }, estimate);
        ops.space.combine(self.vector.dual_mut(), factor, model.gradient, 0.0);
        self.vector.derive_primal(ops)?;
        ops.agree()
    }

    /// Scales s to the boundary if it is beyond it, or should be on it. `slope` is ‖g‖.
    #[inline(never)]
    pub fn fit(&mut self, radius: f64, slope: f64) {
        let Estimate { norm, linear, objective, residual, uncertainty, .. } = self.estimate;
        let factor = radius / norm;
        let too_short = self.estimate.on_boundary && factor > 1.0 + LENGTH_SLACK;
        if factor.is_finite() && (too_short || factor < 1.0 - LENGTH_SLACK) {
            self.unit *= factor;
            self.estimate = Estimate {
                norm: factor * norm,
                linear: factor * linear,
                objective: factor * (linear + factor * (objective - linear)),
                residual: factor * residual + (1.0 - factor).abs() * slope,
                uncertainty: factor * uncertainty,
                on_boundary: true,
                ..self.estimate
            };
        }
    }

    /// Takes the norm from the vector, and scales s to the boundary if it is off.
    pub fn measure_and_fit(&mut self, ops: &mut Operators<S>, radius: f64) -> Result<(), Failure> {
        let [square] = ops.sum([self.vector.inner(ops.space, &self.vector)], STEP)?;
        self.estimate.norm = square.max(0.0).sqrt() * self.unit;
        self.fit(radius, 0.0);
        Ok(())
    }

    /// Replaces the estimate by a measurement, with the multiplier that fits best.
    pub fn measure(
        &mut self,
        ops: &mut Operators<S>,
        model: &Model<S>,
        residual: &mut Residual<S>,
    ) -> Result<(), Failure> {
        ops.hessian(self.vector.primal(), residual.vector.dual_mut())?;
        self.evaluate(ops, model, residual)
    }

    /// The same, given H times the vector in the residual's dual.
    #[inline(never)]
    pub fn evaluate(
        &mut self,
        ops: &mut Operators<S>,
        model: &Model<S>,
        residual: &mut Residual<S>,
    ) -> Result<(), Failure> {
        let (x, unit, problem) = (&self.vector, self.unit, &model.problem);
        let others = [x.dual(), residual.vector.dual(), model.gradient];
        let dots = others.map(|other| ops.space.dot(x.primal(), other));
        let [square, curvature, along] = ops.sum(dots, HESSIAN_PRODUCT)?;
        let (curvature, along) = (curvature + problem.shift * square, along * model.gradient_scale);
        let fitted = -(curvature + along / unit) / square;
        let active = self.estimate.on_boundary && square > 0.0;
        let multiplier = if active { fitted.max(problem.least_multiplier()) } else { 0.0 };

        residual.unit = model.residual_unit(unit);
        let (r, ratio) = (residual.vector.dual_mut(), unit / residual.unit);
        let pull = (model.gradient, model.gradient_scale / residual.unit);
        let push = (x.dual(), (multiplier + problem.shift) * ratio);
        ops.space.recur_and_square((r, ratio), pull, push);
        self.estimate = Estimate {
            norm: square.max(0.0).sqrt() * unit,
            linear: along * unit,
            curvature: curvature / square,
            objective: (along + 0.5 * curvature * unit) * unit,
            multiplier,
            residual: dual_norm(ops, &mut residual.vector)? * residual.unit,
            ..self.estimate
        };
        Ok(())
    }
}

impl<S: Space> Model<'_, S> {
    /// A unit for the residuals of steps of this length: within 1/ε of the largest one possible.
    #[inline(never)]
    pub fn residual_unit(&self, length: f64) -> f64 {
        let size = self.size + self.problem.shift.abs();
        power_of_two(self.slope.max(f64::EPSILON * size * length))
    }
}

/// Sets the primal of `vector` from its dual, and returns its norm.
#[inline(never)]
pub fn dual_norm<S: Space>(ops: &mut Operators<S>, vector: &mut Paired<S>) -> Result<f64, Failure> {
    vector.derive_primal(ops)?;
    let [square] = ops.sum([vector.inner(ops.space, vector)], PRECONDITIONER_PRODUCT)?;
    Ok(square.max(0.0).sqrt())
}
