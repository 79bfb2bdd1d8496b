//! The operator's error at a step, from products that must agree if H is linear.

use crate::solver::context::Context;
use crate::solver::operators::Operators;
use crate::solver::paired::Paired;
use crate::solver::step::{KrylovModel, Residual, ScaledStep};
use crate::solver::{Error, Space};

/// Multiplying by these changes the rounding of a product, and a negative one also the sign of an
/// error of even order.
const MULTIPLES: [f64; 3] = [-0.7, 0.9, -1.3];
/// A difference quotient normalises its argument, and so rounds a multiple as it does the vector.
/// Adding this share of another direction is enough to change that, as its own ε is about 2⁻²⁶.
const TILT: f64 = 1.0 / (1 << 22) as f64;
/// The error of the product with the tilt alone, as a share of ‖H‖‖s‖, is below this even in single
/// precision. An operator whose error is that small needs no tilt.
const TILT_NOISE: f64 = 16.0 * TILT * f32::EPSILON as f64;
/// A difference of two products is a sample of their error, and may be small by chance. With this
/// margin the uncertainty is a few times the floor, within the ten times that are promised.
const MARGIN: f64 = 2.0;
/// One sample will do if a thousand times the error would still leave the objective its sign.
const NEGLIGIBLE: f64 = 1e-3;

/// Room for the products that are compared.
pub struct NoiseProbe<'a, S: Space> {
    /// H times the step, in the unit of its residual.
    pub image: &'a mut S::Vector,
    pub argument: &'a mut Paired<S>,
    pub other_image: &'a mut S::Vector,
    pub error: &'a mut Paired<S>,
}

impl<S: Space> NoiseProbe<'_, S> {
    /// Measures a step, its uncertainty included.
    pub fn measure(
        mut self,
        cx: &mut Context<S>,
        quadratic: &KrylovModel<S>,
        step: &mut ScaledStep<S>,
        residual: &mut Residual<S>,
    ) -> Result<(), Error> {
        cx.ops.hessian(step.vector.primal(), self.image)?;
        cx.ops.space.combine(residual.vector.dual_mut(), 1.0, self.image, 0.0);
        step.evaluate(cx, quadratic, residual)?;

        let s = step.estimate;
        let ratio = step.unit / residual.unit;
        cx.ops.space.combine(self.image, 0.0, quadratic.gradient, ratio);
        cx.ops.project_surely(self.image)?;
        let tilt_noise = TILT_NOISE * quadratic.observed.hessian_norm;
        let needs_tilt = quadratic.gradient_norm > 0.0
            && (quadratic.observed.product_error > tilt_noise || !quadratic.is_error_known);
        // The residual's own terms are rounded too.
        let shift = s.multiplier.abs() + cx.problem.shift.abs();
        let epsilon = cx.ops.epsilon().max(cx.ops.leak().noise);
        let rounding = epsilon * (quadratic.gradient_norm + shift * s.norm + s.residual);
        let mut largest = 0.0;
        for multiple in MULTIPLES {
            largest =
                (self.scaling_error(cx.ops, step, multiple, ratio)? * residual.unit).max(largest);
            if needs_tilt {
                let sample =
                    self.tilting_error(cx.ops, quadratic, step, multiple, ratio)? * residual.unit;
                if sample > tilt_noise * s.norm {
                    largest = sample.max(largest);
                }
            }
            step.estimate.uncertainty = MARGIN * (largest + rounding);
            if step.estimate.objective_error() <= NEGLIGIBLE * s.objective.abs() {
                break;
            }
        }
        Ok(())
    }

    /// `ratio`·‖Hx − H(cx)/c‖ for the step's vector x and the multiple c.
    fn scaling_error(
        &mut self,
        ops: &mut Operators<S>,
        step: &ScaledStep<S>,
        multiple: f64,
        ratio: f64,
    ) -> Result<f64, Error> {
        ops.space.combine(self.argument.primal_mut(), multiple, step.vector.primal(), 0.0);
        multiply(ops, self.argument.primal(), self.error.dual_mut(), ratio)?;
        ops.space.combine(self.error.dual_mut(), 1.0, self.image, -1.0 / multiple);
        self.error.derive_norm(ops)
    }

    /// `ratio`·‖Hx + Ht − H(x + t)‖, where t is a small multiple of M⁻¹g.
    fn tilting_error(
        &mut self,
        ops: &mut Operators<S>,
        quadratic: &KrylovModel<S>,
        step: &ScaledStep<S>,
        multiple: f64,
        ratio: f64,
    ) -> Result<f64, Error> {
        let to_unit_length = quadratic.gradient_unit / quadratic.gradient_norm;
        let tilt = multiple * TILT * (step.estimate.norm / step.unit) * to_unit_length;
        ops.space.combine(self.argument.dual_mut(), tilt, quadratic.gradient, 0.0);
        self.argument.derive_primal(ops)?;
        multiply(ops, self.argument.primal(), self.error.dual_mut(), ratio)?;
        ops.space.combine(self.argument.primal_mut(), 1.0, step.vector.primal(), 1.0);
        multiply(ops, self.argument.primal(), self.other_image, ratio)?;
        ops.space.recur_and_square(
            (self.error.dual_mut(), 1.0),
            (self.image, 1.0),
            (self.other_image, -1.0),
        );
        self.error.derive_norm(ops)
    }
}

/// Sets y = `ratio`·PHx. Each product is projected by itself, so that the errors of P count as well.
fn multiply<S: Space>(
    ops: &mut Operators<S>,
    x: &S::Vector,
    y: &mut S::Vector,
    ratio: f64,
) -> Result<(), Error> {
    ops.hessian(x, y)?;
    ops.space.combine(y, 0.0, x, ratio);
    ops.project_surely(y)
}
