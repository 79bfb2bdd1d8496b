//! The ratio of actual to predicted decrease, where f is known only up to noise.
//!
//! Conn, Gould and Toint (Trust-Region Methods, 17.4.2) add a constant to both decreases, which
//! passes any small step. Here the gradient judges such a step: by the trapezoidal rule the decrease
//! is −½⟨g + g₊, s⟩, which does not suffer from cancellation in f. For a smooth f that is half as
//! far again from the prediction as the true decrease, to leading order. So where it is nearer, the
//! fault lies with f.

use super::point::{Point, Trial};
use super::problem::Problem;
use super::record::Record;
use super::step::Step;
use crate::solver::arithmetic::sum;
use crate::solver::{Error, Space};

/// What may be found not to be finite.
pub const VALUE: &str = "the value";
pub const GRADIENT: &str = "the gradient";

/// Rounding may spoil the last fifth of the digits of f. In double precision that is about the
/// 1000 ulps of the same book, and in single precision 24.
const SOUND_DIGITS: f64 = 0.8;

/// How well f is known.
#[derive(Clone, Copy)]
pub struct Accuracy {
    /// The relative rounding error of its arithmetic.
    pub epsilon: f64,
    /// The caller's bound on any other error.
    pub noise: f64,
}

impl Accuracy {
    /// A fall in f from `value` that is surely more than noise, unless its terms cancel.
    pub fn measurable(&self, value: f64) -> f64 {
        2.0 * self.noise + self.epsilon.powf(SOUND_DIGITS) * value.abs()
    }

    /// A change in f that may be noise, however its terms cancel. The bound is generous, because it
    /// only allows the gradient a say. `largest` is the greatest |f| of any iterate.
    fn doubtful(&self, value: f64, largest: f64, step: &Step) -> f64 {
        // The curvature along a full step, times ‖x‖², is the size of a quadratic's terms.
        let quadratic =
            if step.is_held_back { 0.0 } else { step.decrease / step.relative_distance.powi(2) };
        // A sum of small squares loses up to half of its digits before it is at rounding level.
        self.measurable(largest.max(quadratic)) + self.epsilon.sqrt() * value.abs()
    }
}

#[derive(Clone, Copy)]
pub enum Verdict {
    /// NaN for a step that was not worth an evaluation.
    Ratio(f64),
    /// The ratio of a step over which f is level to its noise. The trial point has its gradient.
    Level(f64),
    /// What is not finite at the trial point.
    NotFinite(&'static str),
}

impl Verdict {
    pub fn ratio(self) -> f64 {
        if let Self::Ratio(ratio) | Self::Level(ratio) = self { ratio } else { f64::NAN }
    }

    pub fn is_level(self) -> bool {
        matches!(self, Self::Level(_))
    }

    pub fn obstacle(self) -> Option<&'static str> {
        if let Self::NotFinite(what) = self { Some(what) } else { None }
    }
}

/// Evaluates the trial point. If the step will be accepted, the point gets its gradient too.
pub fn judge<S: Space>(
    problem: &mut Problem<S>,
    from: &Point<S>,
    step: &Step,
    Trial { point: to, displacement }: &mut Trial<S>,
    record: &Record,
) -> Result<Verdict, Error> {
    if !(step.decrease >= 0.0 && to.x_norm.is_finite()) {
        return Ok(Verdict::Ratio(f64::NAN));
    }
    problem.evaluate(to)?;
    if !to.value.is_finite() {
        return Ok(Verdict::NotFinite(VALUE));
    }
    let by_value = (from.value - to.value) / step.decrease;
    let noise = problem.accuracy().doubtful(from.value, record.largest(), step);
    // The rise is from the lowest f, so that a wrong gradient cannot lead uphill step by step.
    let in_doubt = step.decrease.max(to.value - record.lowest()) <= noise || to.value == from.value;
    if !(in_doubt || by_value > problem.options.acceptance) {
        return Ok(Verdict::Ratio(by_value));
    }
    problem.differentiate(to)?;
    if !to.gradient_norm.is_finite() {
        return Ok(Verdict::NotFinite(GRADIENT));
    }
    if !in_doubt {
        return Ok(Verdict::Ratio(by_value));
    }
    if step.decrease < f64::MIN_POSITIVE {
        // The decrease has underflowed, which leaves only the gradient's norm to go by.
        return Ok(Verdict::Level(1.0 - to.gradient_norm / from.gradient_norm));
    }
    let Problem { space, feasible, scratch, .. } = problem;
    let mut gradient = &*to.gradient;
    if let Some(feasible) = feasible {
        // A fixed variable has not moved, but its gradient may be infinite.
        space.combine(scratch, 1.0, gradient, 0.0);
        feasible.restrict(space, scratch);
        gradient = scratch;
    }
    let [end_slope] = sum(*space, Ok([space.dot(gradient, displacement)]))?;
    let by_gradient = -0.5 * (step.slope + end_slope) / step.decrease;
    let trusts_gradient = (by_gradient - 1.0).abs() < (by_value - 1.0).abs();
    Ok(Verdict::Level(if trusts_gradient { by_gradient } else { by_value }))
}
