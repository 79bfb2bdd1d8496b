//! The operator's error at a step, from products that must agree if H is linear.

use crate::solver::Space;
use crate::solver::operators::{Failure, Operators};
use crate::solver::paired::Paired;
use crate::solver::step::{Model, Residual, Step, dual_norm};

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

/// Measures a step, its uncertainty included.
pub fn measure<S: Space>(
    ops: &mut Operators<S>,
    model: &Model<S>,
    (step, residual): (&mut Step<S>, &mut Residual<S>),
    [image, argument, other, error]: [&mut Paired<S>; 4],
) -> Result<(), Failure> {
    ops.hessian(step.vector.primal(), image.dual_mut())?;
    ops.space.combine(residual.vector.dual_mut(), 1.0, image.dual(), 0.0);
    step.evaluate(ops, model, residual)?;
    let (x, image, s) = (step.vector.primal(), image.dual(), &mut step.estimate);
    let (ratio, mut largest) = (step.unit / residual.unit, 0.0);
    // The residual's own terms are rounded too.
    let terms =
        model.slope + (s.multiplier.abs() + model.problem.shift.abs()) * s.norm + s.residual;
    for multiple in MULTIPLES {
        ops.space.combine(argument.primal_mut(), multiple, x, 0.0);
        ops.hessian(argument.primal(), error.dual_mut())?;
        ops.space.combine(error.dual_mut(), ratio, image, -ratio / multiple);
        largest = (dual_norm(ops, error)? * residual.unit).max(largest);

        if (model.error > TILT_NOISE * model.size || !model.sampled) && model.slope > 0.0 {
            let tilt =
                multiple * TILT * (s.norm / step.unit) * (model.gradient_scale / model.slope);
            ops.space.combine(argument.dual_mut(), tilt, model.gradient, 0.0);
            argument.derive_primal(ops)?;
            ops.hessian(argument.primal(), error.dual_mut())?;
            ops.space.combine(argument.primal_mut(), 1.0, x, 1.0);
            ops.hessian(argument.primal(), other.dual_mut())?;
            ops.space.recur_and_square(
                (error.dual_mut(), ratio),
                (image, ratio),
                (other.dual(), -ratio),
            );
            let sample = dual_norm(ops, error)? * residual.unit;
            if sample > TILT_NOISE * model.size * s.norm {
                largest = sample.max(largest);
            }
        }
        s.uncertainty = MARGIN * (largest + f64::EPSILON * terms);
        if s.objective_error() <= NEGLIGIBLE * s.objective.abs() {
            break;
        }
    }
    Ok(())
}
