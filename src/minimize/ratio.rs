//! The ratio of actual to predicted decrease, where f is known only up to noise.
//!
//! Conn, Gould and Toint (Trust-Region Methods, 17.4.2) add a constant to both decreases, which
//! passes any small step. Here the gradient judges such a step: by the trapezoidal rule the decrease
//! is −½⟨g + g₊, s⟩, which does not suffer from cancellation in f. For a smooth f that is half as
//! far again from the prediction as the true decrease, to leading order. So where it is nearer, the
//! fault lies with f.

use super::Options;

/// The rounding error of f, in units of its precision times the size of its terms; the same book's.
const ULPS: f64 = 1000.0;

/// A step, and what the model says of it.
#[derive(Clone, Copy)]
pub struct Step {
    /// The predicted decrease.
    pub decrease: f64,
    /// ⟨g,s⟩.
    pub slope: f64,
    /// ‖s‖ in the norm of M.
    pub length: f64,
    /// ‖s‖/‖x‖, without M.
    pub relative_length: f64,
    pub on_boundary: bool,
}

/// A fall in f from `value` that is surely more than noise, unless its terms cancel.
pub fn measurable(options: &Options, value: f64) -> f64 {
    2.0 * options.noise + ULPS * options.precision * value.abs()
}

/// A change in f that may be noise, however its terms cancel. The bound is generous, because it
/// only allows the gradient a say. `largest` is the greatest |f| of any iterate.
pub fn doubtful(options: &Options, value: f64, largest: f64, step: &Step) -> f64 {
    // The curvature along a Newton step, times ‖x‖², is the size of a quadratic's terms.
    let quadratic =
        if step.on_boundary { 0.0 } else { step.decrease / step.relative_length.powi(2) };
    // A sum of small squares loses up to half of its digits before it is itself at rounding level.
    measurable(options, largest.max(quadratic)) + options.precision.sqrt() * value.abs()
}

/// Whichever ratio is nearer to 1.
pub fn likelier(by_value: f64, by_gradient: f64) -> f64 {
    if (by_value - 1.0).abs() <= (by_gradient - 1.0).abs() { by_value } else { by_gradient }
}
